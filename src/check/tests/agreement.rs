//! The engine agrees with the naive reference, down every one of its paths.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use super::reference::{Expected, expected};
use super::{generate, load};
use crate::check::solve::Effort;
use crate::network::Tuning;
use crate::reduce::Appetite;
use crate::testing::seeded;
use crate::{Checker, Fault, Outcome, Verdict};

/// Every network inside a sequential process comes apart, and every round uses every thread.
fn eager() -> Effort {
    Effort {
        tuning: Tuning { phase_states: 1, leaf_work: 60_000, ..Tuning::default() },
        words_per_thread: 1,
        ..Effort::default()
    }
}

/// Reduction comes before any search, and keeps every group that it tries.
fn greedy() -> Effort {
    let appetite = Appetite { gain: 0.0, spread: 4, ..Appetite::default() };
    Effort { appetite, first_search: 0, restart_gain: 1.01, ..eager() }
}

fn checker(effort: Effort) -> Checker {
    // The limit only turns a hang into a failure that shows its script.
    Checker { effort, ..Checker::new().threads(1).time_limit(Duration::from_secs(60)) }
}

/// The steps of a counterexample, which must not depend on the threads.
fn fingerprint(outcome: &Outcome) -> String {
    format!(
        "{} {} {} {:?}",
        outcome.verdict, outcome.states, outcome.transitions, outcome.counterexample
    )
}

/// Holds `checker` against the reference on random scripts, and counts what came up.
fn agrees(cases: u32, checker: &Checker, twin: Option<&Checker>) -> BTreeMap<&'static str, u32> {
    let seen = RefCell::new(BTreeMap::new());
    let count = |what| *seen.borrow_mut().entry(what).or_insert(0) += 1;
    let result = TestRunner::new(seeded(cases)).run(&generate::script(), |text| {
        for assertion in load(&text).assertions() {
            let Some(expected) = expected(&assertion, checker.allows_termination) else { break };
            let outcome = checker.check(&assertion);
            let claim = format!("{}: {:?}", assertion.text(), outcome.reason);
            let found = match (outcome.verdict, &outcome.counterexample, expected) {
                (Verdict::Pass, None, _) => Expected::Pass,
                (Verdict::Fail, Some(found), Expected::Fail(least)) if !found.shortest => {
                    count("not shortest");
                    Expected::Fail(found.trace.len().min(least))
                }
                (Verdict::Fail, Some(found), _) => Expected::Fail(found.trace.len()),
                _ => Expected::Error,
            };
            prop_assert_eq!(found, expected, "{}", claim);
            prop_assert!(
                !claim.contains("internal error") && outcome.verdict != Verdict::Unknown,
                "{}",
                claim
            );
            if let Some(twin) = twin {
                prop_assert_eq!(
                    fingerprint(&outcome),
                    fingerprint(&twin.check(&assertion)),
                    "{}",
                    claim
                );
            }
            count(match outcome.counterexample.as_ref().map(|found| &found.fault) {
                None if outcome.verdict == Verdict::Pass => "pass",
                None => "error",
                Some(Fault::Trace { .. }) => "trace",
                Some(Fault::MissingTrace { .. }) => "missing trace",
                Some(Fault::Refusal { .. }) => "refusal",
                Some(Fault::Deadlock { .. }) => "deadlock",
                Some(Fault::Divergence { .. }) => "divergence",
                Some(Fault::Nondeterminism { .. }) => "nondeterminism",
            });
            if outcome.groupings.iter().any(|group| group.members.len() > 1) {
                count(if outcome.verdict == Verdict::Fail { "mapped back" } else { "reduced" });
            }
        }
        Ok(())
    });
    if let Err(proptest::test_runner::TestError::Fail(why, text)) = &result {
        panic!("{why}\n{text}");
    }
    result.unwrap();
    let seen = seen.into_inner();
    for kind in [
        "pass",
        "error",
        "trace",
        "missing trace",
        "refusal",
        "deadlock",
        "divergence",
        "nondeterminism",
    ] {
        assert!(seen.contains_key(kind), "no case was a {kind}: {seen:?}");
    }
    seen
}

#[test]
fn with_the_default_budgets() {
    let effort =
        Effort { tuning: Tuning { leaf_work: 60_000, ..Tuning::default() }, ..Effort::default() };
    agrees(150, &checker(effort), None);
}

#[test]
fn with_every_network_taken_apart_and_at_one_and_two_threads() {
    let one = checker(eager()).reduce(false).allow_termination(true);
    agrees(150, &one, Some(&one.clone().threads(2)));
}

#[test]
fn with_and_without_tables_and_the_log() {
    let plain = checker(Effort { dense: false, log_states: 0, ..eager() }).reduce(false).threads(3);
    agrees(150, &plain, Some(&checker(Effort { log_states: 200, ..eager() }).reduce(false)));
}

#[test]
fn with_components_and_specifications_explored_on_demand() {
    let tuning = Tuning { leaf_work: 60, ..eager().tuning };
    let lazy = checker(Effort { tuning, normalisation: 0, ..eager() }).reduce(false);
    agrees(150, &lazy, Some(&lazy.clone().threads(2)));
}

#[test]
fn with_too_many_rules_to_take_networks_apart() {
    agrees(
        100,
        &checker(Effort { tuning: Tuning { rules: 4, ..eager().tuning }, ..eager() }),
        None,
    );
}

#[test]
fn with_every_group_reduced() {
    let seen = agrees(300, &checker(greedy()), None);
    assert!(seen["reduced"] > 50 && seen["mapped back"] > 50, "{seen:?}");
}

#[test]
fn with_reduction_and_search_starved_in_turn() {
    let appetite = Appetite { states: 12, step_work: 100, ..greedy().appetite };
    let tuning = Tuning { leaf_work: 200, ..eager().tuning };
    let seen = agrees(
        200,
        &checker(Effort {
            appetite,
            tuning,
            first_reduction: 30_000,
            normalisation: 100,
            ..greedy()
        }),
        None,
    );
    assert!(seen["reduced"] > 10 && seen["mapped back"] > 10, "{seen:?}");
}

#[test]
fn with_no_time_to_recover_a_shortest_counterexample() {
    let seen = agrees(200, &checker(Effort { recovery: 0, ..greedy() }), None);
    assert!(seen["not shortest"] > 10, "{seen:?}");
}
