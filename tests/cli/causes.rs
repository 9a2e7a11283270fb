//! What an explanation makes of the causes of a failure.

use insta::assert_snapshot;
use serde_json::json;

use crate::support::{Folder, run};

#[test]
fn a_deadlock_shows_its_circle_and_folds_what_that_does_not_depend_on() {
    assert_snapshot!("circle", run("check causes --only 1").ends(1).text());
    assert_eq!(run("check causes --only 1 --full").out.matches("(tick)").count(), 25);
}

#[test]
fn each_exchange_reads_in_one_piece() {
    assert_snapshot!("exchanges", run("check causes --only 2").ends(1).text());
}

#[test]
fn free_values_are_chosen_so_that_they_can_be_told_apart() {
    let document = run("check causes --only 3 --format json").ends(1).json();
    let trace = &document["results"][0]["counterexample"]["trace"];
    assert_eq!(trace, &json!(["in.0", "in.1", "in.2", "in.3"]));
}

#[test]
fn a_deadlock_with_no_circle_gives_each_wait_once() {
    assert_snapshot!("waits", run("check causes --only 4").ends(1).text());
}

#[test]
fn several_counterexamples_end_differently_and_stop_when_there_are_no_more() {
    assert_snapshot!("several", run("check causes --only 5 --counterexamples 2").ends(1).text());
    let document = run("check causes --only 5 --counterexamples 9 --format json").ends(1).json();
    let result = &document["results"][0];
    let others = result["other_counterexamples"].as_array().unwrap();
    let all = std::iter::once(&result["counterexample"]).chain(others);
    let mut last = Vec::from_iter(all.map(|found| found["trace"][1].as_str().unwrap()));
    last.sort_unstable();
    assert_eq!(last, ["bad", "out.0", "out.1"]);

    let alone = run("check causes --only 5 --format json").json();
    assert_eq!(alone["results"][0].get("other_counterexamples"), None);
    run("check causes --counterexamples 0").ends(2);
}

#[test]
fn several_deadlocks_are_in_different_states() {
    let script = "channel a : {0..2}\nchannel b : {0..2}
        assert a?x -> b!x -> STOP [| {| b |} |] STOP :[deadlock free]";
    let folder = Folder::new().with("m.csp", script);
    let ran = folder.run("check m --counterexamples 3").ends(1).says("Counterexample 3");
    ran.says("in state   b!0 -> STOP")
        .says("in state   b!1 -> STOP")
        .says("in state   b!2 -> STOP");
}

#[test]
fn dot_names_hidden_events_and_marks_a_deadlock_but_not_termination() {
    let script = "channel a, b, c\nStuck = (a -> b -> STOP) \\ {a}\nDone = c -> SKIP";
    let folder = Folder::new().with("m.csp", script);
    let stuck = folder.run("lts m:Stuck --format dot").ends(0).says("(a)");
    assert_eq!(stuck.out.matches("deadlock").count(), 1, "{}", stuck.out);
    assert!(!folder.run("lts m:Done --format dot").ends(0).says("✓").out.contains("deadlock"));
}

#[test]
fn a_lock_waits_for_the_worker_that_holds_it() {
    let script = "channel lock, unlock : {0, 1}
Lock(m) = lock.m -> unlock.m -> Lock(m)
Worker(a, b) = lock.a -> lock.b -> unlock.b -> unlock.a -> Worker(a, b)
assert (Worker(0, 1) ||| Worker(1, 0)) [| Events |] (Lock(0) ||| Lock(1)) :[deadlock free]";
    let text = Folder::new().with("m.csp", script).run("check m").ends(1).out;
    let circle = text.lines().filter(|line| line.contains("to join in"));
    assert_eq!(
        Vec::from_iter(circle.map(|line| Vec::from_iter(line.split_whitespace()).join(" "))),
        [
            "Worker(0, 1) waits for Lock(1) to join in lock.1",
            "Lock(1) waits for Worker(1, 0) to join in unlock.1",
            "Worker(1, 0) waits for Lock(0) to join in lock.0",
            "Lock(0) waits for Worker(0, 1) to join in unlock.0",
        ]
    );
}
