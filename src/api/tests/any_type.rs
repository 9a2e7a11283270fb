//! `--for-any`: a pass holds at every size.

use std::cell::RefCell;
use std::collections::BTreeMap;

use proptest::prelude::*;

use super::agreement::{checker, quick};
use super::generate::{Text, filled, word};
use super::load;
use crate::outcome::SizeRule;
use crate::testing::seeded;
use crate::{Outcome, Script, Verdict};

const COMMON: &str = "Data = {0, 1}
channel in, out, mid : Data
channel pair : Data.Data
channel three : Data.Data.Data
channel a, b, bad
external prioritise
Copy = in?x -> out!x -> Copy
Any = RUN(diff(Events, {bad}))
";

fn for_any(script: &Script) -> Outcome {
    checker(quick()).check_for_any(script, &script.assertions()[0], "Data")
}

fn at_size(script: &Script, size: usize) -> Verdict {
    let script = script.with_constant("Data", &format!("{{0..{}}}", size - 1)).unwrap();
    checker(quick()).check(&script.assertions()[0]).verdict
}

fn refinement(specification: &str, implementation: &str) -> Script {
    load(&format!("{COMMON}Spec = {specification}\nImpl = {implementation}\nassert Spec [T= Impl"))
}

fn rule(outcome: &Outcome) -> Option<SizeRule> {
    outcome.generality.as_ref()?.rule
}

#[test]
fn two_values_decide_where_data_are_only_passed_on() {
    let chain = "(Copy [[out <- mid]] [| {| mid |} |] Copy [[in <- mid]]) \\ {| mid |}";
    let buffer = "let B(s) = #s < 2 & in?x -> B(s ^ <x>) [] s != <> & out!head(s) -> B(tail(s)) within B(<>)";
    for (specification, implementation) in
        [(buffer, chain), ("Any", "[] x : Data @ in.x -> pair!x?y -> Impl")]
    {
        let outcome = for_any(&refinement(specification, implementation));
        assert_eq!(
            (outcome.verdict, rule(&outcome)),
            (Verdict::Pass, Some(SizeRule::TwoValues)),
            "{:?}",
            outcome.reason
        );
    }
}

#[test]
fn a_test_for_equality_raises_the_size_above_all_that_is_held() {
    let outcome = for_any(&refinement(
        "Any",
        "in?x -> in?y -> (if x == y then a -> Impl else pair!x!y -> Impl)",
    ));
    assert_eq!(
        rule(&outcome),
        Some(SizeRule::Threshold { held: 2, brought: 3 }),
        "{:?}",
        outcome.reason
    );
    assert_eq!(outcome.generality.unwrap().size, 6);
}

#[test]
fn a_failure_comes_with_its_size_and_plain_values() {
    let outcome = for_any(&refinement(
        "Any",
        "in?x -> in?y -> in?z -> x != y and y != z and x != z & bad -> STOP",
    ));
    assert_eq!(outcome.generality.unwrap().size, 3);
    let mut trace = outcome.counterexample.unwrap().trace;
    trace.sort();
    assert_eq!(trace, ["bad", "in.0", "in.1", "in.2"]);
}

#[test]
fn what_holds_for_two_values_and_fails_for_more_never_passes() {
    let some_two_agree = "in?x -> in?y -> in?z ->
        (((mid!x -> STOP ||| mid!y -> STOP ||| mid!z -> STOP) [| {| mid |} |] mid?u -> mid!u -> a -> STOP) \\ {| mid |})";
    let distinct = "x != y and y != z and x != z";
    for (specification, implementation) in [
        ("Any", "in?x -> x == 2 & bad -> STOP"),
        ("Any", "let F(2) = bad -> STOP\n F(_) = STOP within in?x -> F(x)"),
        ("Any", "in?x -> x * x != x & bad -> STOP"),
        ("Any", "in?x -> in?y -> in?z -> x < y and y < z & bad -> STOP"),
        ("Any", "card(Data) > 2 & bad -> STOP"),
        ("Any", "card({| in |}) > 2 & bad -> STOP"),
        ("Any", "#seq(Data) > 2 & bad -> STOP"),
        ("a -> a -> STOP", "||| x : Data @ a -> STOP"),
        ("a -> a -> STOP", "(|| e : {| in |} @ [{e}] e -> STOP) [[in.x <- a | x <- Data]]"),
        ("Any", "in?x -> in?y:diff(Data, {x}) -> in?z:diff(Data, {x, y}) -> bad -> STOP"),
        ("Any", "in?x -> in?y -> in?z -> card({x, y, z}) == 3 & bad -> STOP"),
        ("Any", "in?x -> in?y -> in?z -> not elem(x, <y, z>) and not elem(y, <z>) & bad -> STOP"),
        (
            "Any",
            "in?x -> in?y -> in?z -> #mapToList((| x => 1, y => 1, z => 1 |)) == 3 & bad -> STOP",
        ),
        ("Any", "in?x -> show(x) == \"2\" & bad -> STOP"),
        (
            "Any",
            &format!(
                "not empty({{1 | x <- Data, y <- Data, z <- Data, {distinct}}}) & bad -> STOP"
            ),
        ),
        ("Any", &format!("[] x : Data, y : Data, z : Data @ {distinct} & bad -> STOP")),
        ("Any", &format!("|~| x : Data, y : Data, z : Data @ {distinct} & bad -> STOP")),
        (
            "Any",
            "let P(s) = in?x -> not elem(x, s) & (if #s == 6 then bad -> STOP else P(<x> ^ s)) within P(<>)",
        ),
        (
            "Any",
            "in?x -> in?y -> (RUN({| mid |}) \\ {mid.x, mid.y}) [[mid.z <- bad | z <- diff(Data, {x, y}), x != y]]",
        ),
        (some_two_agree, "in?x -> in?y -> in?z -> a -> STOP"),
        (
            "three?x!x?z -> STOP [] three?x?y!x -> STOP [] three?x?y!y -> STOP",
            "three?x?y?z -> STOP",
        ),
        (
            "RUN({three.x.x.y, three.x.y.x, three.y.x.x | x <- Data, y <- Data})",
            "three?x?y?z -> STOP",
        ),
        (
            "in?x -> (in!x -> in?z -> STOP [] in?y -> (in!x -> STOP [] in!y -> STOP))",
            "in?x -> in?y -> in?z -> STOP",
        ),
        (
            "in?x -> in?y -> if x == y then out?z -> STOP else (out!x -> STOP [] out!y -> STOP)",
            "in?x -> in?y -> out?z -> STOP",
        ),
    ] {
        let script = refinement(specification, implementation);
        let claim = format!("{specification} [T= {implementation}");
        assert_eq!(
            [at_size(&script, 2), at_size(&script, 7)],
            [Verdict::Pass, Verdict::Fail],
            "{claim}"
        );
        let outcome = for_any(&script);
        let is_located =
            outcome.reason.as_ref().is_some_and(|reason| reason.starts_with("test.csp:"));
        assert!(
            outcome.verdict == Verdict::Fail || (outcome.verdict == Verdict::Unknown && is_located),
            "{claim}: {outcome}"
        );
    }
}

#[test]
fn only_what_the_two_sides_use_must_be_independent() {
    let text = "datatype Data = Red | Green\nchannel in, out : Data\nCopy = in?x -> out!x -> Copy\nOdd = out.Red -> STOP\n";
    assert_eq!(for_any(&load(&format!("{text}assert Copy [T= Copy"))).verdict, Verdict::Pass);
    let reason = for_any(&load(&format!("{text}assert RUN(Events) [T= Odd"))).reason.unwrap();
    assert!(
        reason.starts_with("test.csp:4:") && reason.ends_with("Odd = out.Red -> STOP"),
        "{reason}"
    );
    for uncovered in ["Copy [F= Copy", "not Copy [T= STOP", "Copy :[deadlock free]"] {
        assert_eq!(for_any(&load(&format!("{text}assert {uncovered}"))).verdict, Verdict::Unknown);
    }
}

/// The body of a process whose parameters are `x` and `y`.
fn body(next: &'static [&'static str]) -> Text {
    const STEPS: &[&str] = &[
        "in?x -> %P",
        "in?y -> %P",
        "out!x -> %P",
        "out!y -> %P",
        "out?x -> %P",
        "a -> %P",
        "mid!x -> %P",
        "mid?y -> %P",
        "in?x -> %P [] out!y -> %Q",
        "%P |~| %Q",
        "a -> %P [] out!x -> %Q",
        "pair!x?y -> %P",
        "in?z -> out!z -> %P",
        "in?z -> if z == x or z == y then %P else a -> %Q",
        "a -> if x == y then %P else b -> %Q",
        "|~| x : Data @ %P",
    ];
    filled(STEPS, word(next).prop_recursive(2, 4, 2, |inner| filled(STEPS, inner)).boxed())
}

#[test]
fn a_random_script_that_passes_holds_at_larger_sizes() {
    const NEXT: &[&str] = &["P(x, y)", "P(y, x)", "Q(x, y)", "Q(x, x)", "STOP"];
    const SPECIFICATIONS: &[&str] = &[
        "P(x, y) |~| Q(x, y)",
        "P(x, y) |~| P(y, x)",
        "Q(x, y)",
        "RUN(diff(Events, {b}))",
        "RUN(diff(Events, {| out |}))",
        "Last(x)",
        "P(x, y) [| {| out |} |] Last(x)",
    ];
    const IMPLEMENTATIONS: &[&str] = &[
        "P(x, y)",
        "Q(y, x)",
        "(P(x, y) [| {| mid |} |] Q(x, y)) \\ {| mid |}",
        "P(x, y) [| {| in, out |} |] Last(x)",
    ];
    let seen = RefCell::new(BTreeMap::new());
    proptest!(seeded(150), |(p in body(NEXT), q in body(NEXT), spec in word(SPECIFICATIONS), own in word(IMPLEMENTATIONS))| {
        let text = format!(
            "Data = {{0, 1}}\nchannel in, out, mid : Data\nchannel pair : Data.Data\nchannel a, b
            Last(x) = in?y -> Last(y) [] out!x -> Last(x) [] ([] e : {{| a, b, mid, pair |}} @ e -> Last(x))
            P(x, y) = {p}\nQ(x, y) = {q}\nassert pair?x?y -> ({spec}) [T= pair?x?y -> ({own})"
        );
        let script = load(&text);
        let outcome = for_any(&script);
        match outcome.verdict {
            Verdict::Pass => prop_assert!([1, 3, 5].iter().all(|&size| at_size(&script, size) == Verdict::Pass), "{}", text),
            Verdict::Fail => prop_assert_eq!(at_size(&script, outcome.generality.as_ref().unwrap().size), Verdict::Fail),
            verdict => prop_assert_eq!(verdict, Verdict::Unknown, "{:?}\n{}", outcome.reason, text),
        }
        let kind = rule(&outcome).map_or(outcome.verdict.to_string(), |it| format!("{it:?}")[..3].to_owned());
        *seen.borrow_mut().entry(kind).or_insert(0) += 1;
    });
    let seen = seen.into_inner();
    assert!(
        ["Two", "Thr", "fail"].iter().all(|kind| seen.get(*kind).is_some_and(|&count| count >= 5)),
        "{seen:?}"
    );
}
