//! Tests of whole checks.

mod agreement;
mod any_type;
mod compiled;
mod composition;
mod finer;
mod generate;
mod laws;
mod limits;
mod operators;
mod planning;
mod reference;
mod scale;
mod symmetry;
mod temporal;

use crate::{Checker, Outcome, Script, Verdict};

fn load(text: &str) -> Script {
    Script::from_text("test.csp", text).unwrap_or_else(|error| panic!("{error}\nin\n{text}"))
}

fn outcomes(checker: &Checker, text: &str) -> Vec<Outcome> {
    load(text).assertions().iter().map(|assertion| checker.check(assertion)).collect()
}

/// Every assertion of the script passes, and there is at least one.
#[track_caller]
fn holds(text: &str) {
    let outcomes = outcomes(&Checker::new(), text);
    assert!(!outcomes.is_empty());
    for Outcome { assertion, verdict, reason, counterexample, .. } in outcomes {
        let trace = counterexample.map(|found| found.trace);
        assert_eq!(verdict, Verdict::Pass, "{assertion}: {reason:?} {trace:?}\nin\n{text}");
    }
}
