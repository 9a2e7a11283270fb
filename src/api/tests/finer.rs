//! The revivals and refusal-testing models.

use std::cell::Cell;

use proptest::prelude::*;

use super::agreement::{checker, eager, fingerprint, greedy};
use super::reference::{Expected, expected};
use super::{generate, load};
use crate::testing::seeded;
use crate::{Checker, Fault, Verdict};

/// The verdicts of `specification [M= implementation` in F, V and R.
fn verdicts(specification: &str, implementation: &str) -> [bool; 3] {
    let claims =
        ["F", "V", "R"].map(|model| format!("assert {specification} [{model}= {implementation}\n"));
    let script = load(&format!("{}{}", generate::DECLARATIONS, claims.concat()));
    [0, 1, 2].map(|at| {
        let [plain, reduced] =
            [Checker::new(), checker(greedy())].map(|it| it.check(&script.assertions()[at]));
        assert_eq!(plain.verdict, reduced.verdict);
        assert!(matches!(plain.verdict, Verdict::Pass | Verdict::Fail), "{:?}", plain.reason);
        plain.verdict == Verdict::Pass
    })
}

#[test]
fn revivals_tell_a_stable_offer_from_an_unstable_one() {
    assert_eq!(verdicts("(a -> STOP) [> STOP", "a -> STOP"), [true, false, false]);
    assert_eq!(verdicts("(a -> STOP) |~| STOP", "a -> STOP"), [true, true, true]);
}

#[test]
fn refusal_testing_remembers_an_earlier_offer() {
    let specification = "(a -> b -> STOP) [> a -> c -> STOP";
    assert_eq!(verdicts(specification, "a -> b -> STOP"), [true, true, false]);
    assert_eq!(verdicts(specification, "(a -> b -> STOP) [> a -> c -> STOP"), [true; 3]);
}

#[test]
fn a_scripts_normal_form_does_not_blur_the_finer_models() {
    for compression in ["normal", "diamond"] {
        let unstable = format!("{compression}((a -> STOP) [> STOP)");
        assert_eq!(verdicts(&unstable, "a -> STOP"), [true, false, false]);
        assert_eq!(
            verdicts("(a -> STOP) [> STOP", &format!("{compression}(a -> STOP |~| STOP)")),
            [true, false, false]
        );
    }
}

/// Specifications with the failures of the implementation, or more, but not always its stable steps.
const NEAR: &[&str] = &[
    "Impl [> STOP",
    "(Impl [> %P) |~| %Q",
    "(Impl /\\ DIV) |~| CHAOS({| a, b, c, d, tock |})",
    "(Impl ||| (%P \\ Events)) |~| (Impl [| %A |] STOP)",
    "Impl [| %A |] Shy",
    "Impl [| %A |] (Shy |~| %E -> RUN(%A))",
];

#[test]
fn the_engine_agrees_with_the_definitions_where_failures_cannot_tell() {
    let observations = Cell::new(0);
    let scripts = (
        generate::definitions(),
        generate::standard(),
        generate::filled(NEAR, generate::standard()),
    );
    proptest!(seeded(120), |((definitions, implementation, specification) in scripts)| {
        let claims = ["V", "VD", "R", "RD"].map(|model| format!("assert Spec [{model}= Impl\n")).concat();
        let shy = "Shy = ([] x : Events @ x -> Shy) [> STOP";
        let text = format!("{definitions}{shy}\nImpl = {implementation}\nSpec = {specification}\n{claims}");
        for assertion in load(&text).assertions() {
            let Some(expected) = expected(&assertion, false) else { break };
            for one in [checker(eager()).reduce(false), checker(greedy())] {
                let outcome = one.check(&assertion);
                let found = match (outcome.verdict, &outcome.counterexample) {
                    (Verdict::Pass, _) => Expected::Pass,
                    (_, Some(found)) => Expected::Fail(found.trace.len()),
                    _ => Expected::Error,
                };
                prop_assert_eq!(found, expected, "{}: {:?}\n{}", assertion.text(), outcome.reason, text);
                prop_assert_eq!(fingerprint(&outcome), fingerprint(&one.threads(2).check(&assertion)));
                let is_fine = outcome.counterexample.is_some_and(|it| matches!(it.fault, Fault::Observation { .. }));
                observations.update(|count| count + u32::from(is_fine));
            }
        }
    });
    assert!(observations.get() > 50, "{}", observations.get());
}
