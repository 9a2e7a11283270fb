//! The algebraic laws of CSP, which check the firing rules against something other than themselves.

use proptest::prelude::*;

use super::reference::expected;
use super::{generate, load};
use crate::testing::seeded;
use crate::{Checker, Verdict};

/// Both sides are equal in these models.
const LAWS: &[(&str, &str, &str)] = &[
    ("T F FD", "P [] Q", "Q [] P"),
    ("T F FD", "P [] STOP", "P"),
    ("T F FD", "P |~| P", "P"),
    ("T", "P |~| Q", "P [] Q"),
    ("T F FD", "P [] (Q |~| R)", "(P [] Q) |~| (P [] R)"),
    ("T F FD", "a -> P [] a -> Q", "a -> (P |~| Q)"),
    ("T F FD", "P [> Q", "(P [] Q) |~| Q"),
    ("T F FD", "P [| A |] Q", "Q [| A |] P"),
    ("T F FD", "(P [| A |] Q) [| A |] R", "P [| A |] (Q [| A |] R)"),
    ("T F FD", "P ||| SKIP", "P"),
    ("T F FD", "P ||| Q", "P [| {} |] Q"),
    ("T F FD", "P [Events || Events] Q", "P [| Events |] Q"),
    (
        "T F FD",
        "P [A || B] Q",
        "(P [| diff(Events, A) |] SKIP) [| inter(A, B) |] (Q [| diff(Events, B) |] SKIP)",
    ),
    ("T F FD", "P [a <-> a] Q", "(P [| {a} |] Q) \\ {a}"),
    ("T F FD", "(P \\ A) \\ B", "P \\ union(A, B)"),
    ("T F FD", "P |\\ A", "P \\ diff(Events, A)"),
    ("T F FD", "(P ||| Q) \\ A", "(P \\ A) ||| (Q \\ A)"),
    ("T F FD", "(a -> P) \\ {a}", "P \\ {a}"),
    ("T F FD", "P [[a <- b, b <- a]] [[a <- b, b <- a]]", "P"),
    ("T F FD", "P [[a <- b]] \\ {b}", "P \\ {a, b}"),
    ("T F FD", "(a -> P) [[a <- b, a <- c]]", "[] e : {b, c} @ e -> P [[a <- b, a <- c]]"),
    ("T F FD", "SKIP ; P", "P"),
    ("T F FD", "(P ; Q) ; R", "P ; (Q ; R)"),
    ("T F FD", "(a -> P) ; Q", "a -> (P ; Q)"),
    ("T F FD", "P /\\ STOP", "P"),
    ("T F FD", "(a -> P) /\\ b -> Q", "a -> (P /\\ b -> Q) [] b -> Q"),
    ("T F FD", "P [| {} |> Q", "P"),
    ("T F FD", "(a -> P) [| {a} |> Q", "a -> Q"),
    ("T F FD", "P [+ {} +] Q", "P [] Q"),
    ("T F FD", "(a -> P) [+ {a} +] (a -> Q)", "a -> (P [+ {a} +] Q)"),
    ("T F FD", "(a -> P) /+ {a} +\\ (a -> Q)", "a -> (P /+ {a} +\\ Q)"),
    ("T F FD", "sbisim(P) [] normal(Q) [] dbisim(R) [] diamond(P)", "P [] Q [] R [] P"),
];

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn hold_for_random_processes(
        definitions in generate::definitions(),
        [p, q, r] in [generate::standard(), generate::standard(), generate::standard()],
        [a, b] in [generate::events(), generate::events()],
    ) {
        let mut text = format!("{definitions}P = {p}\nQ = {q}\nR = {r}\nA = {a}\nB = {b}\nassert P ||| Q ||| R [T= P ||| Q ||| R\n");
        for (models, left, right) in LAWS {
            for model in models.split(' ') {
                text += &format!("assert {left} [{model}= {right}\nassert {right} [{model}= {left}\n");
            }
        }
        let assertions = load(&text).assertions();
        prop_assume!(expected(&assertions[0], false).is_some());
        for assertion in assertions {
            prop_assert_eq!(Checker::new().check(&assertion).verdict, Verdict::Pass, "{}", assertion.text());
        }
    }

    #[test]
    fn watchdogs_decide_refinement(
        definitions in generate::definitions(),
        [spec, other] in [generate::standard(), generate::standard()],
    ) {
        // Termination would count as a deadlock.
        let text = format!("{definitions}channel alarm
            A = diff(Events, {{alarm}})
            Spec = {spec} ; STOP
            Impl = {other} ; STOP
            assert Spec [F= Impl
            assert Spec [T= Impl
            assert STOP [T= (Impl [| A |] trace_watchdog(Spec, A, alarm)) \\ A
            assert Impl [| A |] failure_watchdog(Spec, A, alarm) :[deadlock free [F]]"
        ).replace("Events", "{| a, b, c, d, tock |}");
        let assertions = load(&text).assertions();
        prop_assume!(expected(&assertions[0], false).is_some());
        let passes: Vec<_> = assertions.iter().map(|a| Checker::new().check(a).verdict == Verdict::Pass).collect();
        prop_assert_eq!(passes[1], passes[2]);
        prop_assert_eq!(passes[0], passes[2] && passes[3]);
    }
}
