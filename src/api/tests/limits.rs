//! A check that cannot be finished says so, and never passes for having given up.

use std::time::Duration;

use super::outcomes;
use crate::{Cancel, Checker, Model, Outcome, Process, Script, Verdict};

/// Each would take hours, or all the memory there is, inside one loop.
const ENDLESS: &[(&str, &str)] = &[
    (
        "the successors of one state",
        "channel a, b, c
        P = a -> b -> STOP [] a -> c -> STOP
        assert ([| {a} |] i : {1..40} @ P) :[divergence free]",
    ),
    (
        "the same, under a priority",
        "channel a, b, c
        external prioritise
        P = a -> b -> STOP [] a -> c -> STOP
        assert prioritise([| {a} |] i : {1..40} @ P, <{a}, {b}>) [T= STOP",
    ),
    (
        "a chase",
        "channel go
        channel carry : {0..50}
        external chase
        Bit(i) = carry.i -> carry.i -> carry.(i + 1) -> Bit(i)
        Source = carry.0 -> Source
        A(i) = if i == 50 then {go, carry.0} else {carry.i, carry.(i + 1)}
        C(i) = if i == 50 then go -> Source else Bit(i)
        assert chase((|| i : {0..50} @ [A(i)] C(i)) \\ {| carry |}) :[divergence free]",
    ),
    (
        "spelling an event",
        "datatype Tree = Leaf | Node.Tree.Tree
        channel c : Tree
        big(n) = if n == 0 then Leaf else let t = big(n - 1) within Node.t.t
        assert c!big(50) -> STOP :[divergence free]",
    ),
    (
        "showing a value",
        "datatype Tree = Leaf | Node.Tree.Tree
        big(n) = if n == 0 then Leaf else let t = big(n - 1) within Node.t.t
        assert null(show(big(50)))",
    ),
    (
        "the least sets that a watchdog offers",
        "channel c : {0..39}.{0..1}
        channel alarm
        external failure_watchdog
        assert failure_watchdog(|~| i : {0..39} @ c.i?x -> STOP, {| c |}, alarm) :[deadlock free [F]]",
    ),
    (
        "generators that match nothing",
        "S = {(0, y) | y <- {0..99999}}
        assert empty({x | a <- S, b <- S, (1, x) <- S})",
    ),
];

#[test]
fn a_limit_ends_any_loop() {
    for (what, script) in ENDLESS {
        let checker = Checker::new().time_limit(Duration::from_millis(150));
        let Outcome { verdict, reason, .. } = outcomes(&checker, script).remove(0);
        assert!(verdict == Verdict::Unknown && reason.unwrap().contains("limit"), "{what}");
    }
}

#[test]
fn a_cancellation_ends_the_rebuilding_of_a_counterexample() {
    let script = "channel b, t
        Count(n) = if n == 150000 then b -> STOP else t -> Count(n + 1)
        assert STOP [T= Count(0) \\ {t}";
    let cancel = Cancel::new();
    let checker = Checker::new().cancel_with(&cancel).on_progress(move |progress| {
        if progress.phase == crate::Phase::Explaining {
            cancel.cancel();
        }
    });
    let reason = outcomes(&checker, script).remove(0).reason.unwrap();
    assert!(reason.ends_with("while a counterexample was being rebuilt"), "{reason}");
}

#[test]
fn the_reason_names_the_side_that_was_growing() {
    let script = "channel a, b
        Count(n) = a -> Count(n + 1)
        Guess(n) = a -> Guess(n) [] b -> Guess(n) [] a -> Wait(n)
        Wait(n) = n > 0 & (a -> Wait(n - 1) [] b -> Wait(n - 1))
        assert Count(0) [T= RUN({a})
        assert RUN({a}) [T= Count(0)
        assert Count(0) \\ {a} [T= STOP
        assert Guess(40) [T= RUN({a, b})";
    let checker = Checker::new().time_limit(Duration::from_millis(500));
    let sides = [
        "the specification `Count(0)`",
        "the implementation `Count(0)`",
        "the specification `Count(0) \\ {a}`",
        "the specification `Guess(40)`",
    ];
    for (outcome, side) in outcomes(&checker, script).into_iter().zip(sides) {
        let reason = outcome.reason.unwrap();
        assert!(reason.contains(side), "{reason}");
    }
}

#[test]
fn a_trace_is_not_taken_for_certain_while_its_level_is_unfinished() {
    let script = "channel a, t
        Count(n) = n < 3000 & t -> Count(n + 1)
        Round(n) = t -> Round((n + 1) % 3000)
        assert (a -> STOP [] t -> Count(0)) \\ {t} :[has trace [F]]: <a>
        assert (a -> STOP [] t -> Round(0)) \\ {t} :[has trace [FD]]: <a>
        assert (a -> STOP [] t -> Count(0)) \\ {t} :[has trace [T]]: <a>";
    let mut hasty = Checker::new().reduce(false);
    let thresholds = hasty.thresholds_mut();
    (thresholds.patience, thresholds.leaf_work, thresholds.first_search) = (0, 60, u64::MAX / 4);
    let verdicts = outcomes(&hasty, script).into_iter().map(|outcome| outcome.verdict);
    assert_eq!(Vec::from_iter(verdicts), [Verdict::Fail, Verdict::Fail, Verdict::Pass]);
}

#[test]
fn a_graph_that_terminates_has_counterexamples_like_any_process() {
    let specification = Script::from_text("test.csp", "channel a\nMAIN = a -> STOP").unwrap();
    let graph = Process::from_transitions("G", 0, [(0, Some("a"), 1), (1, Some("✓"), 2)]);
    let checker = Checker::new();
    let found = checker.refines(&graph, &specification.process("MAIN").unwrap(), Model::Traces);
    assert_eq!(found.counterexample.unwrap().trace, ["a", "✓"]);
    assert_eq!(
        checker.deadlock_free(&graph, Model::Failures).counterexample.unwrap().trace,
        ["a", "✓"]
    );
}

#[test]
fn an_error_keeps_its_text_and_place_on_either_side_under_compressions_too_many_to_open() {
    let script = "transparent sbisim
        channel go
        channel out : {0..9}
        Part(i) = go -> (if i == 7 then out!(9 / (i - 7)) -> STOP else STOP)
        Row(r) = sbisim([| {go} |] i : {40 * r .. 40 * r + 39} @ Part(i))
        All = sbisim([| {go} |] r : {0..39} @ Row(r))
        assert All :[divergence free]
        assert All [T= go -> go -> STOP";
    for outcome in outcomes(&Checker::new(), script) {
        assert_eq!(
            outcome.reason.unwrap(),
            "test.csp:4:46: 9 is divided by zero, after the trace <go>"
        );
    }
}
