//! The engine agrees with the naive reference, down every one of its paths.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use super::reference::{Expected, expected};
use super::{generate, load};
use crate::limits::Thresholds;
use crate::testing::seeded;
use crate::{Checker, Fault, Outcome, Verdict};

/// Every network inside a sequential process comes apart, and every round uses every thread.
pub(super) fn eager() -> Thresholds {
    Thresholds { phase_states: 1, words_per_thread: 1, ..quick() }
}

/// The defaults, but that an infinite component is soon left to the search.
pub(super) fn quick() -> Thresholds {
    Thresholds { leaf_work: 20_000, first_completion: 60_000, ..Thresholds::default() }
}

/// Reduction comes before any search, and keeps every group that it tries.
pub(super) fn greedy() -> Thresholds {
    Thresholds { group_gain: 0.0, spread: 4, first_search: 0, restart_gain: 1.01, ..eager() }
}

pub(super) fn checker(thresholds: Thresholds) -> Checker {
    // The limit only turns a hang into a failure that shows its script.
    let mut checker = Checker::new().threads(1).time_limit(Duration::from_secs(60));
    *checker.thresholds_mut() = thresholds;
    checker
}

/// The steps of a counterexample, which must not depend on the threads.
pub(super) fn fingerprint(outcome: &Outcome) -> String {
    format!(
        "{} {} {} {:?}",
        outcome.verdict, outcome.states, outcome.transitions, outcome.counterexample
    )
}

/// Holds `checker` against the reference on random scripts, and counts what came up.
fn agrees(cases: u32, checker: &Checker, twin: Option<&Checker>) -> BTreeMap<&'static str, u32> {
    agrees_with_any(cases, Just((checker.clone(), twin.cloned())))
}

/// The same for checkers that vary. Each comes with a twin that must say just the same, or none.
fn agrees_with_any(
    cases: u32,
    checkers: impl Strategy<Value = (Checker, Option<Checker>)>,
) -> BTreeMap<&'static str, u32> {
    let seen = RefCell::new(BTreeMap::new());
    let count = |what| *seen.borrow_mut().entry(what).or_insert(0) += 1;
    let result = TestRunner::new(seeded(cases)).run(
        &(generate::script(), checkers),
        |(text, (checker, twin))| {
            for assertion in load(&text).assertions() {
                let Some(expected) = expected(&assertion, checker.settings.allows_termination)
                else {
                    break;
                };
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
                // A search that is not patient reports an error without waiting for a counterexample
                // at the same depth, and a trace without waiting for an error.
                let Thresholds { patience, error_patience, recovery, .. } =
                    checker.settings.limits.thresholds;
                let is_hasty = match (found, expected) {
                    (Expected::Error, Expected::Fail(_)) => patience.min(error_patience) == 0,
                    (Expected::Pass, Expected::Error) => {
                        patience == 0 && claim.contains("has trace [T]")
                    }
                    // A counterexample stands, though an error may have come before it.
                    (Expected::Fail(_), Expected::Error) => {
                        recovery == 0
                            && outcome.counterexample.as_ref().is_some_and(|it| !it.shortest)
                    }
                    _ => false,
                };
                prop_assert!(found == expected || is_hasty, "{found:?}, not {expected:?}: {claim}");
                if let Some(error) = &outcome.error {
                    prop_assert!(
                        error.location.is_some() || error.message.contains("cycle of taus"),
                        "{}",
                        claim
                    );
                }
                prop_assert!(
                    !claim.contains("internal error") && outcome.verdict != Verdict::Unknown,
                    "{}",
                    claim
                );
                if let Some(twin) = &twin {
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
                    Some(Fault::Observation { .. }) => "observation",
                    Some(Fault::Temporal { .. } | Fault::Evaluation) => "other",
                });
                if outcome.groupings.iter().any(|group| group.members.len() > 1) {
                    count(if outcome.verdict == Verdict::Fail { "mapped back" } else { "reduced" });
                }
            }
            Ok(())
        },
    );
    if let Err(proptest::test_runner::TestError::Fail(why, (text, (checker, _)))) = &result {
        panic!("{why}\n{text}\n{checker:?} {:?}", checker.settings.limits.thresholds);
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
    agrees(150, &checker(quick()), None);
}

/// A checker whose thresholds start from `base`, and are forced where `is_forced` says.
pub(super) fn forced(
    mut base: Thresholds,
    is_forced: impl Fn(usize) -> bool,
    reduces: bool,
) -> (Checker, Option<Checker>) {
    let forcings = Thresholds::FORCINGS.iter().enumerate();
    forcings.filter(|(at, _)| is_forced(*at)).for_each(|(_, force)| force(&mut base));
    let one = checker(base).reduce(reduces);
    (one.clone(), Some(one.threads(2)))
}

#[test]
fn with_each_threshold_forced_in_turn() {
    let (count, turn) = (Thresholds::FORCINGS.len(), std::cell::Cell::new(0));
    let checkers = any::<bool>().no_shrink().prop_map(|is_greedy| {
        let turn = turn.replace(turn.get() + 1) % count;
        forced(if is_greedy { greedy() } else { eager() }, |at| at == turn, true)
    });
    agrees_with_any(3 * count as u32, checkers.no_shrink());
}

#[test]
fn with_thresholds_forced_together() {
    let choices = (prop::collection::vec(any::<bool>(), Thresholds::FORCINGS.len()), any::<bool>());
    agrees_with_any(
        200,
        choices.prop_map(|(chosen, reduces)| forced(quick(), |at| chosen[at], reduces)),
    );
}

#[test]
fn with_every_network_taken_apart_and_at_one_and_two_threads() {
    let one = checker(eager()).reduce(false).allow_termination(true);
    agrees(150, &one, Some(&one.clone().threads(2)));
}

#[test]
fn with_and_without_tables_and_the_log() {
    let plain = checker(Thresholds { dense_variants: 0, near_states: 0, ..eager() })
        .reduce(false)
        .threads(3);
    agrees(150, &plain, Some(&checker(Thresholds { near_states: 0, ..eager() }).reduce(false)));
}

#[test]
fn with_components_and_specifications_explored_on_demand() {
    let lazy = checker(Thresholds { leaf_work: 60, normalisation: 0, ..eager() }).reduce(false);
    agrees(150, &lazy, Some(&lazy.clone().threads(2)));
}

#[test]
fn with_too_many_rules_to_take_networks_apart() {
    agrees(100, &checker(Thresholds { phase_rules: 4, ..eager() }), None);
}

#[test]
fn with_every_group_reduced() {
    let seen = agrees(300, &checker(greedy()), None);
    assert!(seen["reduced"] > 50 && seen["mapped back"] > 50, "{seen:?}");
}

#[test]
fn with_reduction_and_search_starved_in_turn() {
    let seen = agrees(
        200,
        &checker(Thresholds {
            group_states: 12,
            group_work: 100,
            leaf_work: 200,
            first_reduction: 30_000,
            normalisation: 100,
            ..greedy()
        }),
        None,
    );
    assert!(seen["reduced"] > 10 && seen["mapped back"] > 10, "{seen:?}");
}

#[test]
fn with_the_probe_ahead_of_the_search() {
    let diving = Thresholds { first_search: 0, probe_from: 0, first_reduction: 0, ..eager() };
    agrees(150, &checker(diving), Some(&checker(diving).threads(2)));
    let seen = agrees(
        150,
        &checker(Thresholds { recovery: 0, leaf_work: 60, normalisation: 0, ..diving }),
        None,
    );
    assert!(seen["not shortest"] > 50, "{seen:?}");
}

#[test]
fn with_compressions_put_off_and_components_that_never_seem_to_end() {
    let late = Thresholds {
        compression_work: 300,
        leaf_work: 60,
        small_leaf: 0,
        first_completion: 0,
        ..greedy()
    };
    let seen = agrees(200, &checker(late), None);
    assert!(seen["reduced"] > 10 && seen["mapped back"] > 10, "{seen:?}");
    agrees(100, &checker(Thresholds { leaf_work: 60_000, ..late }).reduce(false), None);
}

#[test]
fn with_no_time_to_recover_a_shortest_counterexample() {
    let seen = agrees(200, &checker(Thresholds { recovery: 0, ..greedy() }), None);
    assert!(seen["not shortest"] > 10, "{seen:?}");
}
