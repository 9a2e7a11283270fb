//! Scalable Reliable Multicast. The lengths, state counts and worst cases pinned here are from an
//! independent enumeration.

use insta::assert_snapshot;
use tracefine::{Model, Verdict};

use crate::support::{check, checker, load, shortest};

#[test]
fn srm_refines_rm_and_its_mutants_do_not() {
    let checked = check("multicast.csp", &[]);
    for (assertion, length) in [
        ("not RM(<2, 0>) [T= SRM(<2, 0>, {Direct, Improper})", 8),
        ("not RM(<2, 0>) [T= SRM(<2, 0>, {Direct, Unordered})", 8),
        ("not RM(<2, 0>) [T= SRM(<2, 0>, {Direct, Stale})", 13),
        ("not RMActiveOnly(<2, 0>) [T= SRM(<2, 0>, {Direct})", 7),
        ("not RMWithoutDuplicates(<2, 0>) [T= SRM(<2, 0>, {Direct})", 7),
        ("not RM(<2, 0>) [T= Showing(RQST, System(<2, 0>, {Direct}))", 11),
        ("not RM(<2, 0>) [T= Showing(REPL, NoChurn(System(<2, 0>, {Direct, Advertise})))", 7),
        ("not RM(<3, 0>) [T= Showing(REPL, NoChurn(System(<3, 0>, {Direct})))", 8),
        ("not RM(<2, 0, 0>) [T= Showing(REPL, NoChurn(System(<2, 0, 0>, {Direct})))", 9),
    ] {
        assert_eq!(checked.length(assertion), length, "{assertion}");
    }
    assert_snapshot!("multicast", checked.summary());
}

#[test]
fn unreduced_srm_has_the_known_number_of_states() {
    let script = load("multicast.csp", &[]);
    let anything = script.process("RUN(Interface)").unwrap();
    for (system, states) in [
        ("SRM(<2, 0>, {Direct})", 8_534),
        ("SRM(<2, 0>, {Direct, Improper})", 9_798),
        ("SRM(<2, 0>, {Direct, Stale})", 4_185),
        ("NoChurn(SRM(<2, 0>, {Direct, Advertise}))", 1_121),
        ("NoChurn(SRM(<3, 0>, {Direct}))", 4_019),
        ("NoChurn(SRM(<2, 0, 0>, {Direct}))", 24_835),
        ("SRM(<1, 1>, {}) [| Interface |] RM(<1, 1>)", 21_283),
    ] {
        let process = script.process(system).unwrap();
        let outcome = checker().reduce(false).refines(&process, &anything, Model::Traces);
        assert_eq!((outcome.verdict, outcome.states), (Verdict::Pass, states), "{system}");
    }
}

#[test]
fn timed_srm_meets_the_papers_bound_without_stopping_the_clock() {
    let checked = check("multicast-timed.csp", &[]);
    assert_snapshot!("multicast_timed", checked.summary());
}

/// Under these constants the paper allows `bound` ticks from noticing a loss to delivery, and the
/// slowest run takes exactly `worst`.
fn assert_recovery_times(constants: &[(&str, &str)], bound: usize, worst: usize) {
    let script = load("multicast-timed.csp", constants);
    let allowed = checker().evaluate(&script, "Delta - DetBound").unwrap();
    assert_eq!(allowed, bound.to_string(), "{constants:?}");

    let srm = script.process("MAIN").unwrap();
    let within = |ticks: usize| {
        let deadline = script.process(&format!("RM(DetBound + {ticks})")).unwrap();
        checker().refines(&srm, &deadline, Model::Traces)
    };
    assert_eq!(within(worst).verdict, Verdict::Pass, "{constants:?}");
    let late = within(worst - 1);
    let ticks = shortest(&late).trace.iter().filter(|event| *event == "tock").count();
    assert_eq!(ticks, 1 + worst, "{constants:?}");
}

#[test]
fn fixed_timers_recover_in_the_known_times() {
    for (drops, bound, worst) in [("1", 17, 5), ("2", 33, 9), ("3", 65, 17)] {
        assert_recovery_times(&[("K", drops)], bound, worst);
    }
}

#[test]
fn random_timers_recover_in_the_known_times() {
    for (drops, bound, worst) in [("1", 24, 6), ("2", 48, 12), ("3", 96, 24)] {
        assert_recovery_times(&[("K", drops), ("C2", "1"), ("D1", "0"), ("D2", "1")], bound, worst);
    }
}

#[test]
fn a_second_receiver_does_not_delay_recovery() {
    let constants = [("Receivers", "2"), ("K", "2"), ("C2", "1"), ("D1", "0"), ("D2", "1")];
    assert_recovery_times(&constants, 48, 12);
}
