//! Compiled code agrees with the interpreter, state by state.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use indexmap::IndexSet;
use proptest::prelude::*;
use proptest::sample::select;
use rustc_hash::FxHashMap;

use super::{holds, load};
use crate::Script;
use crate::eval::{Events, Offers, States};
use crate::limits::{Halt, Limits, Thresholds, Work};
use crate::process::{Move, Processes};
use crate::testing::seeded;

/// How many states compiled code expanded, and how many it left to the interpreter.
#[derive(Default, Debug)]
struct Tally {
    compiled: usize,
    left: usize,
}

/// Follows the sequential parts of a process by the firing rules, and holds compiled code to them.
fn compare(
    processes: &mut Processes,
    start: crate::eval::TermId,
    tally: &mut Tally,
) -> Result<(), Halt> {
    let (mut states, mut offers, mut terms) =
        (States::default(), Offers::default(), FxHashMap::default());
    let (mut seen, mut next) = (IndexSet::from([start]), 0);
    while let Some(&term) = seen.get_index(next).filter(|_| next < 150) {
        next += 1;
        if processes.has_parallel(term) {
            seen.extend(processes.parts(term, "").into_iter().map(|part| part.state));
            continue;
        }
        let (moves, state) = (processes.moves(term)?, states.add(&mut processes.machine, term)?);
        seen.extend(moves.iter().map(|step| step.target));
        assert_eq!(*terms.entry(state).or_insert(term), term, "two terms are one state");
        states.offers(&mut processes.machine, &[state], &mut offers)?;
        let Some(found) = offers.of(0) else {
            tally.left += 1;
            continue;
        };
        let mut compiled = BTreeSet::new();
        for offer in found {
            let target = match states.add_target(&mut processes.machine, &offers, offer)? {
                Ok(state) => states.term(&mut processes.machine, state)?.unwrap(),
                Err(term) => term,
            };
            compiled.insert(Move { event: offer.event, target: processes.start(target)? });
        }
        assert_eq!(Vec::from_iter(compiled), moves, "from {}", processes.describe(term));
        tally.compiled += 1;
    }
    Ok(())
}

fn compare_all(script: &Script, thresholds: Thresholds, tally: &mut Tally) {
    for assertion in script.assertions().iter().take(6) {
        let question = assertion.question().0;
        for process in std::iter::once(&question.implementation).chain(&question.specification) {
            let (events, work) =
                (Events::default(), Work::new(Limits { thresholds, ..Limits::default() }));
            let mut processes = process.processes(&events, &work);
            let compared = work.within(3_000_000, || {
                let term = process.term(&mut processes)?;
                let start = processes.start(term)?;
                compare(&mut processes, start, tally)
            });
            compared.unwrap();
        }
    }
}

const HELPERS: &str = "
datatype T = A.{0..2} | B.Bool.{0..1} | C
channel int : Int
channel pick : {0..2}.Bool
channel tag : T
channel go
nth(0, <x>^_) = x
nth(k, <_>^xs) = nth(k - 1, xs)
take(0, _) = <>
take(_, <>) = <>
take(k, <x>^xs) = <x> ^ take(k - 1, xs)
last(_^<x>) = x
from(k) = <k> ^ from(k + 1)
either(b, x, y) = if b then x else y
spin(k) = spin(k + 1)
weight(A.k) = k
weight(B.true.k) = k + 1
weight(_) = 0
only({x}) = x
only(_) = 0
twice(f, x) = f(f(x))
add(x)(y) = x + y
Big = {0..100000}
";

/// For each type, its expressions. `%` and a letter stands for an expression of that type.
const GRAMMAR: &[(char, &[&str], &[&str])] = &[
    (
        'I',
        &["n", "n", "0", "1", "2", "y", "2000000000"],
        &[
            "%I + %I",
            "%I - %I",
            "%I * %I",
            "%I / %I",
            "%I % 3",
            "-%I",
            "card(%S)",
            "#%Q",
            "head(%Q)",
            "nth(%I, %Q)",
            "last(%Q)",
            "mapLookup(%M, %I)",
            "if %B then %I else %I",
            "either(%B, %I, %I)",
            "either(true, %I, 1 / (n - n))",
            "weight(%T)",
            "only(%S)",
            "let y = %I within %I",
            "let (y, z) = (%I, %I) within y + z",
            "let f(k) = k + n within f(%I)",
            "twice(\\ k @ k + y, %I)",
            "add(%I)(%I)",
            "head(from(%I))",
            "let y = head(%Q) within if null(q) then 0 else y",
        ],
    ),
    (
        'B',
        &["true", "false", "n == 0", "null(q)"],
        &[
            "%I < %I",
            "%I == %I",
            "%I >= %I",
            "not %B",
            "%B and %B",
            "%B or %B",
            "member(%I, %S)",
            "member(%I, Big)",
            "empty(%S)",
            "elem(%I, %Q)",
            "%S <= %S",
            "%S > %S",
            "%S == %S",
            "%Q != %Q",
            "%Q <= %Q",
            "%M == %M",
            "mapMember(%M, %I)",
            "%T == %T",
            "(%I, %S) == (%I, %S)",
            "member(%S, {%S, %S})",
            "member(%T, {| A, C |})",
        ],
    ),
    (
        'S',
        &["s", "s", "{}", "{n}", "{0..2}"],
        &[
            "union(%S, %S)",
            "inter(%S, %S)",
            "diff(%S, %S)",
            "inter(Big, %S)",
            "{%I, %I}",
            "{%I % 4..%I % 4}",
            "set(%Q)",
            "Union({%S, %S})",
            "{%I | y <- %S, %B}",
            "{y + z | y <- %S, z <- %S}",
            "{k | (k, _) <- set(mapToList(%M))}",
            "{weight(v) | v <- {%T, %T}}",
            "Union({u | u <- {%S, %S}, card(u) > 1})",
            "{card(u) | u <- Set(inter(%S, {0, 1}))}",
        ],
    ),
    (
        'Q',
        &["q", "q", "<>", "<n>"],
        &[
            "%Q ^ %Q",
            "<%I> ^ %Q",
            "tail(%Q)",
            "seq(%S)",
            "<%I, %I>",
            "<n..2>",
            "take(2, from(%I))",
            "<%I | y <- %Q, %B>",
            "concat(<%Q, %Q>)",
        ],
    ),
    (
        'M',
        &["m", "m", "emptyMap"],
        &[
            "mapUpdate(%M, %I, %I)",
            "mapDelete(%M, %I)",
            "(| %I => %I |)",
            "mapFromList(<(%I, %I)>)",
        ],
    ),
    ('T', &["C", "A.1"], &["A.(%I % 3)", "A.%I", "B.%B.(n % 2)", "if %B then %T else %T"]),
    (
        'N',
        &["P(n, s, q, m)", "STOP", "Q(n, 0)"],
        &[
            "P(%I % 3, s, q, m)",
            "P(n, inter(%S, {0..2}), q, m)",
            "P(n, s, take(2, <y % 2 | y <- %Q>), m)",
            "P(n, s, q, mapUpdate(mapDelete(m, 1), %I % 2, %I % 2))",
            "Q(%I, %I)",
            "R(%S, %Q, %M)",
            "if %B then %N else %N",
            "let y = %I within %N",
            "%P",
        ],
    ),
    (
        'P',
        &["go -> P(n, s, q, m)", "STOP", "SKIP", "Q(n, y)"],
        &[
            "int!%I -> %N",
            "int?y:%S -> %N",
            "pick?y?_ -> %N",
            "pick?y.true -> %N",
            "pick!(n % 3)?b -> if b then %N else %N",
            "tag.%T -> %N",
            "tag?A.y -> %N",
            "tag?v -> int!weight(v) -> %N",
            "int$y:{0, 1} -> %N",
            "%P [] %P",
            "%P [] %P [] %P",
            "%B & %P",
            "%N |~| %N",
            "[] y : %S @ %P",
            "|~| y : %S @ %N",
            "let y = %I within %P",
            "if %B then %P else %P",
        ],
    ),
];

fn expression(kind: char, depth: u32) -> BoxedStrategy<String> {
    let &(_, leaves, shapes) = GRAMMAR.iter().find(|rule| rule.0 == kind).unwrap();
    let leaf = select(leaves).prop_map(|leaf| format!("({leaf})"));
    if depth == 0 {
        return leaf.boxed();
    }
    let fill = move |shape: &'static str| {
        let holes = shape
            .split('%')
            .skip(1)
            .filter_map(|rest| rest.chars().next().filter(char::is_ascii_uppercase));
        let (holes, fillers): (Vec<_>, Vec<_>) =
            holes.map(|hole| (hole, expression(hole, depth - 1))).unzip();
        fillers.prop_map(move |fillers| {
            holes.iter().zip(fillers).fold(format!("({shape})"), |text, (hole, filler)| {
                text.replacen(&format!("%{hole}"), &filler, 1)
            })
        })
    };
    prop_oneof![1 => leaf, 5 => select(shapes).prop_flat_map(fill)].boxed()
}

#[test]
fn on_random_typed_programs() {
    let tally = std::cell::RefCell::new(Tally::default());
    let forcings = prop::collection::vec(prop::bool::weighted(0.15), Thresholds::FORCINGS.len());
    let cases = (expression('P', 4), expression('P', 3), forcings).no_shrink();
    let result = proptest::test_runner::TestRunner::new(seeded(400)).run(&cases, |(first, second, chosen)| {
        let mut thresholds = Thresholds::default();
        Thresholds::FORCINGS.iter().zip(chosen).filter(|it| it.1).for_each(|(force, _)| force(&mut thresholds));
        // An endless sequence is known by its address, which no two evaluations share.
        (thresholds.runs_compiled, thresholds.endless_sequence) = (true, 64);
        let text = format!(
            "{HELPERS}y = 1\nQ(n, unused) = n < 2 & int.n -> Q(n + 1, n)\nR(s, q, m) = int?_:s -> R(s, q, m) [] go -> P(0, {{}}, <>, emptyMap)
            P(n, s, q, m) = {first} [] {second} [] go -> P((n + 1) % 3, union(s, {{n}}), take(2, <n> ^ q), mapUpdate(m, n % 2, n))
            assert P(0, {{}}, <>, emptyMap) :[deadlock free]"
        );
        compare_all(&load(&text), thresholds, &mut tally.borrow_mut());
        Ok(())
    });
    result.unwrap();
    let tally = tally.into_inner();
    assert!(tally.compiled > 2000 && tally.left > 100, "{tally:?}");
}

fn scripts(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path());
    let within = |path: PathBuf| if path.is_dir() { scripts(&path) } else { vec![path] };
    entries.flat_map(within).filter(|path| path.extension().is_some_and(|it| it == "csp")).collect()
}

/// The corpus is taken too, if it is there.
#[test]
fn on_the_scripts_at_hand() {
    let (root, mut tally) = (Path::new(env!("CARGO_MANIFEST_DIR")), Tally::default());
    for path in ["models", "tests/cases", "../shared/corpus"]
        .iter()
        .flat_map(|folder| scripts(&root.join(folder)))
    {
        Script::from_file(path)
            .into_iter()
            .for_each(|script| compare_all(&script, Thresholds::default(), &mut tally));
    }
    assert!(tally.compiled > 5000, "{tally:?}");
}

#[test]
fn a_long_comprehension_has_the_members_that_the_interpreter_gives_it() {
    let definitions = format!("{HELPERS}y = 1\nn = 1\ns = {{0, 2}}\nq = <1, 0>\nm = (| 1 => 2 |)");
    let cases = (expression('S', 2), expression('B', 2), expression('T', 1)).no_shrink();
    let result =
        proptest::test_runner::TestRunner::new(seeded(150)).run(&cases, |(set, truth, tag)| {
            let text = format!(
                "{{({set}, {tag}, <{{0..n}}>) | n <- {{0..3}}, q <- {{<>, <n, 2>}}, {truth}}}"
            );
            let [compiled, interpreted] = [true, false].map(|runs_compiled| {
                let mut checker = crate::Checker::new();
                *checker.thresholds_mut() =
                    Thresholds { runs_compiled, compiled_members: 0, ..Thresholds::default() };
                checker.evaluate(&load(&definitions), &text).map_err(|error| format!("{error:#}"))
            });
            prop_assert_eq!(compiled, interpreted, "{}", text);
            Ok(())
        });
    result.unwrap();
}

#[test]
fn what_laziness_never_needs_changes_nothing() {
    holds(&format!(
        "{HELPERS}
        P(n) = let h = spin(n) within n < 40 & int!either(true, n, spin(n)) -> P(head(from(n + 1))) [] n < 0 & int!h -> STOP
        Plain(n) = n < 40 & int!n -> Plain(n + 1)
        assert Plain(0) [FD= P(0)"
    ));
}

#[test]
fn calls_that_unfold_alike_are_one_state() {
    let script = "channel a : {0..2}
        Whole(n) = a.n -> Alias((n + 1) % 3, n) [] n == 0 & a.1 -> Twice(2)
        Alias(n, unused) = Whole(n)
        Twice(n) = Whole(n) [] STOP [] Whole(n)
        assert Alias(0, 7) :[deadlock free]";
    assert_eq!(super::outcomes(&crate::Checker::new().reduce(false), script)[0].states, 3);
}

#[test]
fn a_choice_that_doubles_at_each_call_is_unfolded_once() {
    holds(
        "channel a : {0..60}\nP(n) = if n == 0 then a.0 -> P(60) else P(n - 1) [] P(n - 1) [] a.n -> P(n - 1)\nassert P(60) :[deadlock free]",
    );
}
