//! What the planner makes of compressions, growing components, divergence and huge levels.

use std::sync::{Arc, Mutex};

use proptest::prelude::*;

use super::scale::TABLE;
use super::{generate, load, outcomes};
use crate::limits::{Restart, Thresholds};
use crate::testing::seeded;
use crate::{Checker, Fault, Outcome, Verdict};

fn check(script: &str) -> Outcome {
    outcomes(&Checker::new(), script).remove(0)
}

#[track_caller]
fn passes_within(states: u64, script: &str) -> Outcome {
    let outcome = check(script);
    assert!(outcome.verdict == Verdict::Pass && outcome.states <= states, "{outcome:?}");
    outcome
}

fn table(seats: u32, rest: &str) -> String {
    TABLE.replace("N = 7", &format!("N = {seats}")) + rest
}

/// Thirty counters that can wander for ever, with more states than any search could hold.
const WANDERERS: &str = "
    transparent sbisim, normal
    channel up, down : {0..29}
    channel a, b, bad
    Counter(i, n) = n < 9 & up.i -> Counter(i, n + 1) [] n > 0 & down.i -> Counter(i, n - 1)
    Counters = ||| i : {0..29} @ Counter(i, 0)
";

#[test]
fn a_compression_that_only_its_context_bounds_is_put_off() {
    let bounded = "sbisim(normal(Counters) ||| RUN({a})) [| {| up, down |} |] up.3 -> STOP";
    passes_within(2, &format!("{WANDERERS}assert {bounded} :[deadlock free]"));
}

#[test]
fn a_compression_that_was_put_off_is_done_once_the_search_has_proved_long() {
    let script = "transparent normal
        channel left, right, tick : {0..7}
        Cell(i) = left.i -> tick.i -> right.i -> Cell(i)
        Quiet(i) = normal((Cell(i) ||| Cell(i) ||| Cell(i)) \\ {tick.i, right.i})
        assert (||| i : {0..7} @ Quiet(i)) :[deadlock free]";
    let mut checker = Checker::new().reduce(false);
    checker.thresholds_mut().compression_work = 100;
    let outcome = outcomes(&checker, script).remove(0);
    assert_eq!((outcome.verdict, outcome.states), (Verdict::Pass, 1));
    assert_eq!(
        Vec::from_iter(outcome.groupings.iter().map(|it| (it.before, it.after))),
        [(27, 1); 8]
    );
}

#[test]
fn plain_deadlock_freedom_is_reduced_as_in_the_failures_model() {
    passes_within(100_000, &table(40, "assert Table :[deadlock free]"));
    passes_within(100_000, &table(40, "assert Table \\ {| up, down |} :[deadlock free]"));
    let spinning = check(&table(40, "assert Table \\ {| up, down, eat.7 |} :[deadlock free]"));
    assert!(matches!(spinning.counterexample.unwrap().fault, Fault::Divergence { .. }));
}

#[test]
fn hidden_cycles_that_a_partner_bounds_do_not_stand_in_the_way() {
    // Each side alone could go round for ever, but not both together.
    let knot = "channel x, y, z
        Knot = ((x -> y -> Left) [| {x, y, go} |] Right) \\ {x, y}
        Left = x -> y -> Left [] go -> Left
        Right = x -> (x -> Right [] y -> go -> Right)
        assert Table ||| Knot :[deadlock free]";
    passes_within(100_000, &table(40, knot));
}

#[test]
fn an_infinite_component_does_not_keep_the_others_from_being_reduced() {
    let counted = "Count(n) = go -> Count(n + 1) [] n > 0 & stop -> Count(n - 1)
        Gate = go -> stop -> Gate
        assert Table ||| (Count(0) [| {go, stop} |] Gate) :[deadlock free [F]]";
    passes_within(100_000, &table(40, counted));
}

#[test]
fn a_reduction_is_given_up_when_a_growing_component_meets_it_anew() {
    let late = "Count(n) = if n < 30000 then go -> Count(n + 1) else stop -> Count(n + 1)
        Late = eat.0 -> Late [] stop -> up.0.0 -> STOP
        Quiet = (Late [| {eat.0} |] Clock) \\ {eat.0}
        Clock = eat.0 -> eat.0 -> Clock
        assert RUN({go, stop}) [T= Count(0) [| {stop} |] Quiet";
    let mut checker = Checker::new();
    let thresholds = checker.thresholds_mut();
    (thresholds.first_search, thresholds.first_completion, thresholds.leaf_work) = (0, 0, 1000);
    let found = outcomes(&checker, &table(7, late)).remove(0).counterexample.unwrap();
    assert_eq!((found.trace.len(), found.trace.last().unwrap().as_str()), (30_002, "up.0.0"));
}

#[test]
fn components_under_a_priority_are_reduced() {
    let script = "external prioritise
        channel tock
        channel step : {0..24}
        Busy(i) = step.i -> step.i -> step.i -> tock -> Busy(i)
        Clock = tock -> Clock
        assert Clock [FD= prioritise(([| {tock} |] i : {0..24} @ Busy(i)) \\ {| step |}, <{}, {tock}>)";
    passes_within(100, script);
}

/// No search could finish the first level, and the reduction is given nothing to work with.
fn behind_a_huge_level(assertion: &str) -> crate::Counterexample {
    let mut checker = Checker::new();
    let thresholds = checker.thresholds_mut();
    (thresholds.group_states, thresholds.recovery) = (1, 1_000_000);
    outcomes(&checker, &format!("{WANDERERS}assert {assertion}")).remove(0).counterexample.unwrap()
}

#[test]
fn the_probe_finds_what_lies_behind_a_huge_level_and_says_that_it_may_not_be_shortest() {
    let found = behind_a_huge_level(
        "RUN({a, b}) [T= (Counters \\ {| up, down |}) ||| a -> b -> bad -> STOP",
    );
    assert_eq!(
        (found.trace, found.steps.len(), found.shortest),
        (["a", "b", "bad"].map(String::from).into(), 3, false)
    );
}

#[test]
fn the_probe_finds_a_loop_in_a_huge_level() {
    let found = behind_a_huge_level("Counters \\ {| up, down |} :[divergence free]");
    assert!(
        found.shortest
            && found.steps.len() == 2
            && found.fault == Fault::Divergence { loop_start: 0 }
    );
}

#[test]
fn a_specification_is_not_followed_past_an_event_that_the_implementation_lacks() {
    passes_within(
        3,
        "channel a, b, t\nSpin(n) = t -> Spin(n + 1)\nassert a -> a -> STOP [] b -> Spin(0) \\ {t} [T= a -> a -> STOP",
    );
}

#[test]
fn progress_names_the_part_at_hand_and_why_the_count_starts_again() {
    let told = Arc::new(Mutex::new(Vec::new()));
    let heard = told.clone();
    let mut checker = Checker::new().on_activity(move |progress, activity| {
        heard.lock().unwrap().push((progress.restarts, activity.restart, activity.part.clone()));
    });
    checker.thresholds_mut().progress_interval = std::time::Duration::ZERO;
    outcomes(&checker, &table(12, "assert Table \\ {| up, down |} :[deterministic]"));
    let told = told.lock().unwrap();
    assert!(
        told.iter().any(|it| it.2.as_ref().is_some_and(|part| part.contains("Phil("))),
        "{told:?}"
    );
    assert!(told.iter().any(|it| it.0 == 1 && it.1 == Some(Restart::Reduced)), "{told:?}");
    assert!(told.iter().all(|it| (it.0 == 0) == it.1.is_none()));
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_result_is_what_it_would_be_alone(text in generate::script(), budget in 0u64..20_000) {
        let checker = || {
            let mut checker = Checker::new().threads(1);
            *checker.thresholds_mut() = Thresholds {
                shelved_work: 0,
                first_search: 0,
                first_reduction: budget,
                group_work: 100,
                compression_work: budget / 4,
                phase_states: 1,
                ..super::agreement::quick()
            };
            checker
        };
        let (shared, script) = (checker(), load(&text));
        let assertions = script.assertions();
        prop_assume!(assertions.iter().all(|it| super::reference::expected(it, false).is_some()));
        for assertion in assertions.iter().chain(assertions.iter().rev()) {
            let [after_others, alone] = [&shared, &checker()].map(|checker| {
                format!("{:?}", Outcome { duration: Default::default(), ..checker.check(assertion) })
            });
            prop_assert_eq!(after_others, alone);
        }
    }
}
