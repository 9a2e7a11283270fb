//! How states and components are written.

use std::collections::{HashMap, HashSet};

use insta::assert_snapshot;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tracefine::{Checker, Script, Stepper};

use crate::support::{Folder, run};

fn told(position: usize) -> String {
    run(&format!("check states --only {position}")).text()
}

#[test]
fn a_state_has_its_values_put_in() {
    assert_snapshot!("values", told(1));
}

#[test]
fn a_choice_keeps_its_variables() {
    assert_snapshot!("choice", told(2));
}

#[test]
fn a_field_that_has_been_chosen_is_put_in_too() {
    let folder = Folder::new().with("m.csp", "channel c : {0..2}.{0..2}");
    for (process, state) in [
        ("c$x$y -> c.y.x -> STOP", "c.1.2 -> c.2.1 -> STOP\n"),
        ("c$x:({1,2})?y -> c.y.x -> STOP", "c.2?y -> c.y.2 -> STOP\n"),
    ] {
        folder.run_with("explore", &[&format!("m:{process}")]).ends(0).says(state);
    }
}

#[test]
fn what_follows_a_semicolon_stays_in_view() {
    assert_snapshot!("sequence", told(3));
}

#[test]
fn parameters_are_named_once_and_then_only_their_changes_are_shown() {
    assert_snapshot!("parameters", told(4));
}

#[test]
fn a_component_is_named_after_the_nearest_definition() {
    assert_snapshot!("names", told(5));
}

#[test]
fn chased_steps_are_shown_also_before_the_first_event() {
    assert_snapshot!("chase", told(6));
    let session = Folder::new().feed("explore states:Eager", "work\nhistory\n");
    assert_snapshot!("chase-explored", session.ends(0).out);
}

#[test]
fn an_evaluation_error_has_a_run_and_states() {
    assert_snapshot!("error", told(7));
    let document = run("check states --only 7 --format json").ends(2).json();
    let error = &document["results"][0]["error"];
    let events = error["run"].as_array().unwrap().iter().map(|step| &step["event"]);
    assert_eq!(Vec::from_iter(events), ["work", "put.0", "work", "put.2", "work"]);
    assert_eq!(error["components"][0]["state"]["description"], "put!4 -> Meter(6)");
}

#[test]
fn the_specification_stands_beside_the_run_with_all_its_alternatives() {
    assert_snapshot!("specification", told(8) + &told(9));
}

#[test]
fn the_stepper_follows_the_specification_there_and_back() {
    let ran = Folder::new().feed("explore states --assertion 8", "back\nback\n").ends(0);
    let lines = ran.out.lines().filter_map(|line| line.split_once("The specification is in"));
    assert_eq!(
        Vec::from_iter(lines.map(|line| line.1.trim())),
        ["none: it does not allow this trace", "note -> Either", "Either"]
    );
}

#[test]
fn a_partner_that_stays_as_it_is_shows_no_state_again() {
    let script = "channel read : {0..9}
        Cell(v) = read!v -> Cell(v)
        Reader = read?x -> read?y -> STOP
        assert read?x -> STOP [T= Cell(7) [| {| read |} |] Reader";
    let ran = Folder::new().with("m.csp", script).run("check m").ends(1);
    ran.says("1  read.7          Cell(7)        Cell(v = 7)\n")
        .says("2  read.7          Cell(7)\n");
}

#[test]
fn states_whose_texts_are_the_same_are_numbered() {
    let script = "channel a, b
        P(n) = let Q = n > 0 & a -> P(n - 1) within b -> Q
        assert P(2) :[deadlock free]";
    let document = Folder::new().with("m.csp", script).run("check m --format json").json();
    let steps = document["results"][0]["counterexample"]["run"].as_array().unwrap();
    let states = steps.iter().map(|step| step["changes"][0]["state"]["description"].to_string());
    assert_eq!((steps.len(), HashSet::<String>::from_iter(states).len()), (5, 5), "{document}");
}

#[test]
fn parameters_that_differ_only_at_their_far_ends_still_show_their_change() {
    let script = "channel a
        P(s, n) = n < 4 & a -> P(s, n + 1)
        assert P(<1000..1020>, 0) ||| STOP :[deadlock free]";
    let folder = Folder::new().with("m.csp", script);
    folder.run("check m").ends(1).says("P: n 1 → 2").says("P: n 2 → 3");
}

#[test]
fn no_line_in_a_pipe_is_wider_than_100_columns() {
    let name = "a_rather_long_name_for_a_channel";
    let script = format!(
        "channel {name} : {{0..40}}
         P(s, n) = {name}?x:{{n..40}} -> P(s ^ <x, x, x>, n + 20) [] n > 99 & {name}!n -> {name}!n -> STOP
         Q(s, n) = {name}?x -> {name}!x -> {name}!x -> {name}!(x + 41) -> Q(s, n)
         assert P(<1..30>, 0) [| {{| {name} |}} |] {name}.3 -> STOP :[deadlock free]
         assert {name}?x -> STOP [F= Q(<1..30>, 0)
         assert Q(<>, 0) :[deadlock free]"
    );
    let folder = Folder::new().with("m.csp", script);
    let checked = folder.run("check m --full").ends(2).says("2 failed, 1 in error");
    let explored = folder.feed("explore m --assertion 1", "state\nhistory\nback\n").ends(0);
    for line in checked.out.lines().chain(explored.out.lines()) {
        assert!(line.chars().count() <= 100, "{line}");
    }
}

/// A small sequential process over the variables `x` and `y`, which may call `P`.
fn process() -> impl Strategy<Value = String> {
    let value = || prop::sample::select(&["x", "y", "1"]);
    let call = (value(), value()).prop_map(|(x, y)| format!("a -> P({x}, {y})"));
    let finite = value().prop_map(|value| format!("c!{value} -> SKIP"));
    let last = prop_oneof![call, value().prop_map(|value| format!("d!{value} -> STOP"))];
    last.prop_recursive(3, 8, 2, move |inner| {
        let choice = prop::sample::select(&["[]", "|~|", "[>"]);
        prop_oneof![
            (prop::sample::select(&["c?x", "c?y", "d!x", "d!y"]), inner.clone())
                .prop_map(|(event, then)| format!("{event} -> {then}")),
            (inner.clone(), choice, inner.clone()).prop_map(|(p, op, q)| format!("({p} {op} {q})")),
            (finite.clone(), inner.clone()).prop_map(|(p, q)| format!("({p} ; {q})")),
            (inner.clone(), inner).prop_map(|(p, q)| format!("(if x == y then {p} else {q})")),
        ]
    })
}

/// The description and the events of every state, going no further from a description seen before.
fn describe_all(stepper: &mut Stepper, seen: &mut HashMap<String, Vec<Option<String>>>) {
    let (state, transitions) =
        (stepper.components().unwrap().remove(0).1, stepper.transitions().unwrap());
    let mut events = Vec::from_iter(transitions.iter().map(|it| it.event.clone()));
    events.dedup();
    if seen.insert(state.description, events).is_none() {
        for transition in transitions {
            stepper.take(&transition).unwrap();
            describe_all(stepper, seen);
            stepper.back();
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn two_states_never_read_alike_and_no_number_stands_in_for_a_value(body in process()) {
        let text = format!("channel a\nchannel c, d : {{0..2}}\nP(x, y) = c?x -> {body}");
        let process = Script::from_text("m.csp", &text).unwrap().process("P(0, 2)").unwrap();
        let (checker, mut seen) = (Checker::new().threads(1), HashMap::new());
        describe_all(&mut checker.stepper(&process).unwrap(), &mut seen);
        prop_assert_eq!(seen.len(), checker.list(&process).unwrap().state_count(), "{:#?}", seen);
        for (description, events) in seen.iter().filter(|it| !it.0.contains('…')) {
            let namesake = description.split(" #").next().unwrap();
            prop_assert_eq!(events, &seen[namesake], "{}", description);
        }
    }
}

#[test]
fn an_operand_keeps_the_brackets_that_it_needs() {
    let script = "channel a, b, c\nchannel d : Bool
P = (a -> d?x -> if x then b -> SKIP else SKIP) ; (b -> STOP [] c -> STOP)
assert a -> STOP [T= P";
    let text = Folder::new().with("m.csp", script).run("check m").ends(1).out;
    assert!(
        text.contains("(d?x -> if x then b -> SKIP else SKIP) ; (b -> STOP [] c -> STOP)"),
        "{text}"
    );
}
