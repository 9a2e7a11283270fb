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
