//! The text of each kind of result.

use insta::assert_snapshot;

use crate::support::{Folder, run};

fn fault(positions: &str) -> String {
    run(&format!("check faults --only {positions}")).ends(1).text()
}

#[test]
fn a_forbidden_event_is_shown_with_the_hidden_steps_before_it() {
    assert_snapshot!("trace", run("check buffers").ends(1).text());
}

#[test]
fn a_refusal_is_shown_beside_what_was_required() {
    assert_snapshot!("refusal", fault("2,3,13"));
}

#[test]
fn a_deadlock_shows_what_each_component_waits_for() {
    assert_snapshot!("deadlock", fault("4"));
}

#[test]
fn termination_is_told_from_other_deadlocks() {
    assert_snapshot!("termination", fault("5"));
}

#[test]
fn a_divergence_has_its_loop_bracketed() {
    assert_snapshot!("divergence", fault("6"));
}

#[test]
fn nondeterminism_names_its_event() {
    assert_snapshot!("nondeterminism", fault("8"));
}

#[test]
fn a_missing_trace_shows_how_far_it_goes() {
    assert_snapshot!("has_trace", fault("9,10"));
}

#[test]
fn a_negated_assertion_shows_its_witness_or_says_that_the_property_holds() {
    assert_snapshot!("negation", fault("11,12"));
    run("check faults --only 12 --full").ends(0).says("waits for");
}

#[test]
fn an_evaluation_error_shows_its_line_and_its_trace() {
    assert_snapshot!("error", run("check verdicts --only 4").ends(2).text());
}

#[test]
fn long_runs_and_sets_are_folded() {
    assert_snapshot!("folded", run("check long --only 1,2").ends(1).text());
    run("check long --only 3").says("… 19 more\n").says("… 6 more components").says("--full");
}

#[test]
fn full_folds_nothing() {
    let ran = run("check long --full").says("pick.99").says("{wait.24}");
    assert_eq!(ran.out.matches("(tick)").count(), 59);
    assert!(!ran.out.contains('…'));
}

#[test]
fn thousands_of_visible_events_fit_on_a_page() {
    let script = "channel a\nP(n) = n < 5000 & a -> P(n + 1)\nassert P(0) :[deadlock free [F]]";
    let ran = Folder::new().with("p.csp", script).run("check p").ends(1);
    let ran = ran
        .says("… 4,940 more …")
        .says("… 4,992 steps")
        .says("4997  a               P(n = 4997)")
        .says(">  5000  a");
    assert!(ran.out.lines().count() < 80, "{}", ran.out);
}

#[test]
fn a_long_chain_of_causes_keeps_the_nearest() {
    let script = "channel a, b, bad
        P(n) = if n < 500 then a -> b -> P(n + 1) else bad -> STOP
        assert STOP [T= P(0) \\ {a, b}";
    let ran = Folder::new().with("p.csp", script).run("check p").ends(1);
    ran.says("… 881 hidden steps\n").says(" 882  (b)  ").says(">  1001  bad");
}
