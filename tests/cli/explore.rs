//! The stepper, driven through a pipe.

use insta::assert_snapshot;

use crate::support::{Folder, run};

#[test]
fn a_session_takes_events_by_number_name_and_prefix() {
    let input = "in\nin.1\nmid\nstate\n3\nhistory\nback 2\nrestart\nquit\nin.0\n";
    assert_snapshot!("session", Folder::new().feed("explore buffers:Chain", input).ends(0).out);
}

#[test]
fn a_wrong_line_moves_nothing() {
    let ran = Folder::new().feed("explore buffers", "out\n0\n3\nback x\nback\nhelp\nin.1\n");
    assert_eq!(ran.err.lines().count(), 4, "{}", ran.err);
    ran.ends(0).says("undo the last step").says("After 1 step, the trace is  <in.1>");
}

#[test]
fn a_session_can_start_from_a_counterexample() {
    let ran = Folder::new().feed("explore faults --assertion 4", "back\nup.1\n").ends(0);
    ran.says("Deadlock").says("<up.0.0, up.1.1, up.1.2>");
    run("explore buffers --assertion 1").ends(2).tells("no counterexample");
    run("explore buffers --assertion 4").ends(2).tells("no assertion 4");
    run("explore verdicts --assertion 4").ends(2).tells("out of range");
}

#[test]
fn thousands_of_events_are_listed_a_page_at_a_time() {
    let folder = Folder::new().with("m.csp", "channel c : {1..5000}\nMAIN = c?x -> STOP");
    let ran = folder.feed("explore m", "more\nlist c.499\nc.50\n").ends(0);
    let ran = ran.says("4,970 more").says("4,940 more").says("4999  c.4999").says("<c.50>");
    assert!(ran.out.lines().count() < 100);

    let folder =
        folder.with("m.csp", "channel c, d : {1..5000}\nMAIN = (c?x -> d!x -> STOP) \\ {| c |}");
    folder.feed("explore m", "1\nhistory\n").ends(0).says("4,970 more").says("(c.");
}

#[test]
fn an_event_hides_a_command_of_its_name() {
    let folder =
        Folder::new().with("m.csp", "channel back\nMAIN = back -> (SKIP |~| back -> STOP)");
    let ran = folder.feed("explore m", "back\n:back\nback\n1\ntick\n").ends(0);
    assert_eq!(ran.out.matches("After 0 steps").count(), 2);
    ran.says("<back, ✓>").says("has terminated");
}

#[test]
fn an_evaluation_error_is_shown_where_it_is_reached() {
    let ran = Folder::new().feed("explore verdicts:Gauge(2)", "1\nback\n").ends(0);
    assert!(!ran.tells("out of range").out.contains("Deadlock"));
}

/// The trace at each stop of a session.
fn traces(operand: &str, input: &str) -> Vec<String> {
    let ran = Folder::new().feed(&format!("explore {operand}"), input).ends(0);
    ran.out
        .lines()
        .filter_map(|line| Some(line.split_once("the trace is")?.1.trim().into()))
        .collect()
}

#[test]
fn forward_takes_undone_steps_again_until_another_way_is_taken() {
    let stops = traces("buffers", "in.1\nout.1\nin.0\nrestart\nforward\nout.1\nforward 9\n");
    assert_eq!(stops[4..], ["<>", "<in.1>", "<in.1, out.1>", "<in.1, out.1, in.0>"]);
    let ran = Folder::new().feed("explore buffers", "in.1\nback\nin.0\nforward\nforward x\n");
    ran.tells("no step has been undone").tells("`forward` takes a number");
}

#[test]
fn a_random_walk_depends_only_on_its_seed() {
    let walk = |input| traces("buffers", input).pop().unwrap();
    let first = walk("random 10 1\n");
    assert_eq!(first.split(", ").count(), 10, "{first}");
    assert_eq!(walk("random 10 1\n"), first);
    assert_eq!(walk("random 7 2\nrestart\nrandom 4 1\nrandom 6 1\nback 3\nforward 3\n"), first);
    assert_ne!(walk("random 10 2\n"), first);
}

#[test]
fn a_random_walk_stops_where_nothing_is_possible() {
    let folder = Folder::new().with("m.csp", "channel a\nMAIN = a -> a -> STOP");
    let ran =
        folder.feed("explore m", "random\nrandom -1\nrandom 1 2 3\nrandom 99999999999\n").ends(0);
    assert_eq!(ran.err.matches("`random` takes").count(), 3);
    ran.says("After 2 steps").says("Deadlock");
}
