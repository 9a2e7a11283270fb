//! Symmetry is found where it is, and changes no verdict whether it is there, nearly there or not.

use std::cell::RefCell;
use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestRunner;

use super::agreement::{checker, fingerprint, forced, greedy, quick};
use super::{load, outcomes};
use crate::limits::Thresholds;
use crate::testing::seeded;
use crate::{Assertion, Cancel, Checker, Fault, Outcome, Verdict};

/// Symmetry is looked for before any search, and used however little it gains.
fn keen(base: Thresholds) -> Thresholds {
    let (symmetry_from, first_symmetry, symmetry_gain) = (0, 1 << 21, 0.01);
    Thresholds { first_search: 0, symmetry_from, first_symmetry, symmetry_gain, ..base }
}

/// Ways for a worker `i`, with a pointer `p` and a datum `x`, to get to `@`.
const ACTS: &[&str] = &[
    "a.i -> @(i, p, x)",
    "b.i -> @(i, Null, x)",
    "get.i?q -> @(i, q, x)",
    "put.i!p -> @(i, i, x)",
    "put.i!i -> @(i, p, x)",
    "p != Null and p != i & pass.i.p.x -> @(i, Null, x)",
    "pass?j:diff(Id, {i})!i?y -> @(i, j, y)",
    "(|~| j : Id @ a.i -> @(i, j, x))",
    "(|~| y : Data @ b.i -> @(i, p, y))",
    "p == i & out.i.x -> @(i, p, x)",
    "out.i.x -> @(i, p, x)",
    "met!{p, i} -> @(i, p, x)",
];

/// Each makes one member, or one datum, a little different.
const ODD_ACTS: &[&str] = &[
    "i == First & a.i -> @(i, p, x)",
    "p == First & b.i -> @(i, p, x)",
    "a.i -> @(i, First, x)",
    "x == 0 & out.i.x -> @(i, p, x)",
    "i == First & get.i?q -> (if q == i then @(i, p, x) else STOP)",
    "p == First and x == 1 & out.i.(x + 1) -> @(i, p, x)",
];

fn script() -> impl Strategy<Value = String> {
    let act = prop_oneof![14 => select(ACTS), 1 => select(ODD_ACTS)];
    let state = prop::collection::vec((act, 0..2usize), 1..4);
    let ids = select(
        &[
            "datatype Ref = Null | A | B\nId = diff(Ref, {Null})\nFirst = A",
            "datatype Ref = A | Null | B | C\nId = {A, B, C}\nFirst = B",
            "Id = {1..3}\nRef = {0..3}\nNull = 0\nFirst = 3",
            "Id = {0..1}\nRef = {0..2}\nNull = 2\nFirst = 0",
        ][..],
    );
    let worker = select(
        &["L0(i, Null, 0)", "L0(i, i, 1)", "sbisim(L0(i, Null, 0))", "normal(L0(i, i, 0))"][..],
    );
    let hidden = prop::sample::subsequence(&["a", "b", "get", "put", "pass", "met"][..], 0..6);
    let around = prop_oneof![
        5 => Just("@"),
        3 => select(&[
            "go -> (@)",
            "(@) /\\ go -> STOP",
            "prioritise(@, <{| a |}, {| b, out |}>)",
            "prioritise(@, <{a.First}, {| b |}>)",
            "(@) [[ a.First <- b.First ]]",
            "(@) [[ a <- b ]]",
            "(@) \\ {out.First.0}",
            "chase(@)",
            "(@) [| {| a |} |] (||| n : {1..2} @ a?i -> go -> STOP)",
        ][..]),
    ];
    let start = select(&["Null", "Null", "First"][..]);
    ([state.clone(), state], ids, worker, hidden, around, start).prop_map(
        |(states, ids, worker, hidden, around, start)| {
            let state = |(at, acts): (usize, &Vec<(&str, usize)>)| {
                let acts = acts.iter().map(|(act, to)| act.replace("@(", &format!("L{to}(")));
                format!("L{at}(i, p, x) = {}\n", Vec::from_iter(acts).join(" [] "))
            };
            let states = String::from_iter(states.iter().enumerate().map(state));
            let inner = format!(
                "(Workers [| {{| get, put |}} |] Cell({start})) \\ {{| {} |}}",
                [&["unused"], &hidden[..]].concat().join(", ")
            );
            let system = around.replace("(@", &format!("({inner}"));
            let system = if around == "@" { inner } else { system };
            format!(
                "transparent sbisim, normal\nexternal chase, prioritise\n{ids}\nData = {{0, 1}}
channel go, unused
channel a, b : Id
channel get, put : Id.Ref
channel pass : Id.Id.Data
channel out : Id.Data
channel met : Set(Ref)
{states}Cell(p) = get?i!p -> Cell(p) [] put?i?q -> Cell(q)
Own(i) = {{| a.i, b.i, get.i, put.i, out.i, pass.i, pass.j.i, met.s | j <- Id, s <- Set(Ref), member(i, s) |}}
Workers = || i : Id @ [Own(i)] {worker}
System = {system}
{CLAIMS}"
            )
        },
    )
}

const CLAIMS: &str = r#"
Rest = diff(Events, {| a, b |})
Turns = a?i -> b.i -> Turns [] b?i -> Turns
Few(s) = card(s) < 2 & a?i -> Few(union(s, {i})) [] b?i -> Few(diff(s, {i}))
Lopsided = a?i:diff(Id, {First}) -> Lopsided [] b?i -> RUN({| a, b |})
Some = |~| i : Id @ (a.i -> Some |~| b.i -> Some)
assert RUN(Events) [T= System
assert System :[deadlock free [F]]
assert System :[divergence free]
assert Turns ||| RUN(Rest) [T= System
assert Few({}) [T= System \ Rest
assert Lopsided [T= System \ Rest
assert Some [F= System \ Rest
assert Some ||| CHAOS(Rest) [FD= System
assert Some [V= System \ Rest
assert System \ Rest :[has trace [T]]: <a.First, b.First>
assert System |= LTL: "G ([a] => not X [a])"
assert System |= LTL: "WF(a.First) => G F [b]"
assert System :[deterministic]
"#;

/// The states of a check, unless they are too many for a quick test. Some have millions.
fn states_if_few(plain: &Checker, assertion: &Assertion) -> Option<u64> {
    const MANY: u64 = 12_000;
    let cancel = Cancel::new();
    let stop = cancel.clone();
    let counter = plain.clone().cancel_with(&cancel).on_progress(move |progress| {
        if progress.states >= MANY {
            stop.cancel();
        }
    });
    let states = counter.check(assertion).states;
    (!cancel.is_cancelled() && states < MANY).then_some(states)
}

/// Holds checkers against one that reduces nothing, and counts what came up under a symmetry.
fn agree(
    cases: u32,
    checkers: impl Strategy<Value = (Checker, Option<Checker>)>,
) -> BTreeMap<&'static str, u32> {
    let (seen, plain) = (RefCell::new(BTreeMap::new()), checker(quick()).reduce(false));
    let result =
        TestRunner::new(seeded(cases)).run(&(script(), checkers), |(text, (own, twin))| {
            let mut assertions = load(&text).assertions();
            let states = states_if_few(&plain, &assertions.remove(0))
                .ok_or_else(|| TestCaseError::reject("too many states"))?;
            // The last is the dearest by far.
            assertions.pop_if(|_| states > 400);
            for assertion in assertions {
                let (found, expected) = (own.check(&assertion), plain.check(&assertion));
                prop_assert_eq!(found.verdict, expected.verdict, "{}", found);
                prop_assert!(!found.to_string().contains("internal error"), "{}", found);
                if let (Some(own), Some(other)) = (&found.counterexample, &expected.counterexample)
                    && own.shortest
                    && other.shortest
                {
                    prop_assert_eq!(own.trace.len(), other.trace.len(), "{}", found);
                }
                if let Some(twin) = &twin {
                    prop_assert_eq!(fingerprint(&found), fingerprint(&twin.check(&assertion)));
                }
                let kind = match found.counterexample.as_ref().map(|it| &it.fault) {
                    _ if found.families.is_empty() => "none",
                    None if found.verdict == Verdict::Error => "error",
                    None if found.groupings.is_empty() => "pass",
                    None => "reduced pass",
                    Some(Fault::Divergence { .. }) => "divergence",
                    Some(Fault::Trace { .. }) => "trace",
                    Some(_) => "refusal",
                };
                *seen.borrow_mut().entry(kind).or_insert(0) += 1;
            }
            Ok(())
        });
    if let Err(proptest::test_runner::TestError::Fail(why, (text, (checker, _)))) = &result {
        panic!("{why}\n{text}\n{:?}", checker.settings.limits.thresholds);
    }
    result.unwrap();
    seen.into_inner()
}

#[test]
fn symmetry_alone_agrees_with_the_whole_search() {
    let alone = Thresholds { first_reduction: 0, group_gain: f64::MAX, ..keen(quick()) };
    let seen = agree(40, Just((checker(alone), None)));
    for kind in ["none", "pass", "trace", "refusal", "divergence"] {
        assert!(seen.contains_key(kind), "{kind}: {seen:?}");
    }
}

#[test]
fn symmetry_with_reduction_agrees_with_the_whole_search() {
    let seen = agree(30, Just((checker(keen(greedy())), None)));
    assert!(seen.contains_key("reduced pass") && seen.contains_key("trace"), "{seen:?}");
}

#[test]
fn symmetry_agrees_with_any_thresholds_and_on_any_number_of_threads() {
    let forcings = prop::collection::vec(prop::bool::weighted(0.1), Thresholds::FORCINGS.len());
    let seen = agree(16, forcings.prop_map(|it| forced(keen(quick()), |at| it[at], true)));
    assert!(seen.len() > 3, "{seen:?}");
}

/// With nothing but symmetry to help.
fn check(text: &str) -> Outcome {
    let alone = Thresholds { first_reduction: 0, group_gain: f64::MAX, ..keen(quick()) };
    outcomes(&checker(Thresholds { probe_from: u64::MAX, ..alone }), text).remove(0)
}

fn families(text: &str) -> Vec<String> {
    let describe = |(name, members): &(String, Vec<_>)| format!("{name}: {}", members.join(" "));
    check(text).families.iter().map(describe).collect()
}

const CYCLES: &str = "Id = {1..6}\nchannel a, b, c : Id\nP(i) = a.i -> b.i -> c.i -> P(i)\n";

#[test]
fn six_processes_of_three_states_have_one_state_for_each_multiset() {
    let outcome = check(&format!("{CYCLES}assert (||| i : Id @ P(i)) :[deterministic]"));
    assert_eq!((outcome.verdict, outcome.states), (Verdict::Pass, 28));
}

#[test]
fn pointers_among_the_members_leave_about_one_state_for_each_shape() {
    // There are 47 functions on five unlabelled points, and 3,125 on labelled ones. Refinement cannot
    // tell a cycle of two from one of three, so the function that has both is kept twice.
    let text = "Id = {1..5}\nchannel set, get : Id.Id
        Cell(i, p) = set.i?q -> Cell(i, q) [] get.i.p -> Cell(i, p)
        assert (||| i : Id @ Cell(i, i)) :[deadlock free [F]]";
    assert_eq!(check(text).states, 48);
}

#[test]
fn one_odd_member_leaves_the_symmetry_of_the_others() {
    for odd in 1..=6 {
        let text = format!(
            "{CYCLES}Q(i) = if i == {odd} then a.i -> c.i -> b.i -> Q(i) else a.i -> b.i -> c.i -> Q(i)
            assert (||| i : Id @ Q(i)) :[deterministic]"
        );
        let rest = Vec::from_iter((1..=6).filter(|&it| it != odd).map(|it| it.to_string()));
        assert_eq!(families(&text), [format!("Id: {}", rest.join(" "))]);
    }
}

#[test]
fn a_member_that_the_specification_singles_out_is_left_out() {
    let text = format!(
        "{CYCLES}Spec = a.4 -> RUN(Events) [] ([] e : diff(Events, {{a.4, c.4}}) @ e -> Spec)
        assert Spec [T= ||| i : Id @ P(i)"
    );
    assert_eq!(families(&text), ["Id: 1 2 3 5 6"]);
}

#[test]
fn sets_with_the_same_numbers_are_told_apart_and_sets_that_share_a_meaning_are_joined() {
    let text = "Threads = {1..3}\nNodes = {1..3}\nPointers = {0..3}
        channel take : Threads.Nodes\nchannel show : Threads.Pointers
        Thread(t, p) = take.t?n -> Thread(t, n) [] show.t.p -> Thread(t, 0)
        assert (||| t : Threads @ Thread(t, 0)) :[deterministic]";
    assert_eq!(families(text), ["Threads: 1 2 3", "Nodes, Pointers: 1 2 3"]);
}

#[test]
fn copies_that_no_event_tells_apart_are_a_family() {
    let text = "channel a, b, c\nP = a -> b -> P\nQ = b -> c -> Q
        assert (||| i : {1..4} @ (P [| {b} |] Q) \\ {b}) :[divergence free]
        Spec = RUN({a, c})";
    let outcome = check(&text.replace(":[divergence free]", "\\ {a} :[deadlock free [F]]"));
    assert_eq!((outcome.families.len(), outcome.families[0].1.len()), (1, 4));
}

#[test]
fn a_ring_is_not_taken_for_a_clique() {
    let text = "Id = {0..4}\nchannel pass : Id
        Node(i, has) = if has then pass.(i + 1) % 5 -> Node(i, false) else pass.i -> Node(i, true)
        assert (|| i : Id @ [{pass.i, pass.(i + 1) % 5}] Node(i, i < 2)) :[deterministic]";
    assert_eq!(families(text), [""; 0]);
}

#[test]
fn a_loop_that_only_permutes_the_members_is_unwound_until_it_closes() {
    let text = "Id = {1..3}\nchannel pass : Id.Id
        Has(i, last) = pass.i?j:diff(Id, {i, last}) -> Lacks(i)
        Lacks(i) = pass?j:diff(Id, {i})!i -> Has(i, j)
        Node(i) = if i == 1 then Has(i, 3) else Lacks(i)
        Ring = || i : Id @ [{| pass.i, pass.j.i | j <- Id |}] Node(i)
        assert Ring \\ Events :[divergence free]";
    let outcome = check(text);
    let found = outcome.counterexample.unwrap();
    let Fault::Divergence { loop_start } = found.fault else { panic!("{found:?}") };
    assert_eq!((outcome.families.len(), found.steps.len() - loop_start), (1, 3));
}

#[test]
fn the_planner_leaves_a_symmetry_that_gains_too_little() {
    let thresholds =
        Thresholds { symmetry_gain: Thresholds::default().symmetry_gain, ..keen(quick()) };
    let text = format!("{CYCLES}assert (P(1) ||| P(2)) :[deterministic]");
    assert!(outcomes(&checker(thresholds), &text)[0].families.is_empty());
}

#[test]
fn a_named_set_is_used_at_once_unless_reduction_is_off() {
    let text =
        format!("{CYCLES}assert (P(1) ||| P(2)) :[deterministic] :[symmetry reduce]: {{1, 2}}");
    let [on, off] = [true, false].map(|it| outcomes(&Checker::new().reduce(it), &text).remove(0));
    assert_eq!((on.states, off.states, on.warnings.len() + off.warnings.len()), (6, 9, 0));
}

#[test]
fn a_named_set_that_is_not_symmetric_is_told_why() {
    let why = |claim: &str| {
        let text = format!(
            "external chase\n{CYCLES}All = ||| i : Id @ P(i)\nCount(n) = a?i -> Count(n + 1)
            assert {claim} :[symmetry reduce]: Id"
        );
        outcomes(&Checker::new(), &text).remove(0).warnings.join("\n")
    };
    let exchange = "`Id` is not symmetric: if `1` and `6` change places, ";
    for (claim, expected) in [
        ("All \\ {c.6} :[deadlock free]", "no component behaves as `P(1)` then would"),
        ("All [[ c.6 <- b.6 ]] :[deadlock free]", "no component behaves as `P(1)` then would"),
        ("RUN(diff(Events, {c.6})) [T= All", "the specification is different"),
    ] {
        let found = why(claim);
        let rest = found.strip_prefix(exchange).unwrap_or_else(|| panic!("{claim}: {found}"));
        assert!(
            rest == expected || rest == "the components are put together differently",
            "{found}"
        );
    }
    assert_eq!(
        why("(P(1) ||| P(2)) :[deadlock free]"),
        "`Id` is not symmetric: no event carries `3`"
    );
    assert!(why("All |= LTL: \"G F [a]\"").contains("as fairness does"));
    assert!(why("STOP [T= Count(0) ||| All").contains("`Count(0)` may be infinite"));
}
