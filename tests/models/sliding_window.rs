//! From stop-and-wait to cumulative acknowledgements. The lengths and state counts pinned here are
//! from an independent enumeration.

use std::collections::BTreeSet;

use insta::assert_snapshot;
use tracefine::{Model, Verdict};

use crate::support::{check, checker, explain, explain_assertion, load, run, shortest};

const ONE_VALUE: (&str, &str) = ("Data", "{0}");

#[test]
fn the_specifications_are_ordered_as_they_claim() {
    assert_snapshot!("buffer", check("buffer.csp", &[]).summary());
    check("buffer.csp", &[("N", "3"), ("Data", "{0..2}")]);
}

#[test]
fn stop_and_wait_is_a_buffer_until_something_is_lost() {
    let checked = check("sawp.csp", &[]);
    assert_eq!(checked.counterexample("not OverLossyMedia :[deadlock free]").trace, ["in.0"]);
    assert_snapshot!("sawp", checked.summary());
}

#[test]
fn the_alternating_bit_is_safe_but_deadlocks_over_blocking_media() {
    let checked = check("abp.csp", &[]);
    let trace = |assertion| &checked.counterexample(assertion).trace;
    assert_eq!(trace("not ABP(S, M.3) :[deadlock free [F]]"), &["in.0"]);
    assert_eq!(trace("not ABP(S2, M.2) :[deadlock free [F]]"), &["in.0", "out.0"]);
    assert_eq!(trace("not ABP(S2, M.3) :[deadlock free [F]]"), &["in.0", "out.0"]);
    assert_snapshot!("abp", checked.summary());
}

#[test]
fn the_alternating_bit_keeps_its_verdicts_at_other_bounds() {
    check("abp.csp", &[ONE_VALUE, ("K", "2")]);
    check("abp.csp", &[("Data", "{0..2}"), ("K", "5")]);
}

#[test]
fn a_window_of_two_holds_exactly_four_messages() {
    let checked = check("swp.csp", &[]);
    assert_eq!(checked.counterexample("not Buffer(W + 1) [T= MAIN").trace, ["in.0"; 4]);
    assert_snapshot!("swp", checked.summary());
}

#[test]
fn other_windows_hold_two_more_messages_than_they_have_lanes() {
    for lanes in [1, 3] {
        let checked = check("swp.csp", &[("W", &lanes.to_string())]);
        assert_eq!(checked.length("not Buffer(W + 1) [T= MAIN"), lanes + 2);
    }
}

#[test]
fn an_unreduced_window_has_the_known_number_of_states() {
    for (lanes, states) in [("1", 1_392), ("2", 189_120)] {
        let script = load("swp.csp", &[("W", lanes)]);
        let [window, buffer] = ["MAIN", "Buffer(W + 2)"].map(|name| script.process(name).unwrap());
        let outcome = checker().reduce(false).refines(&window, &buffer, Model::Traces);
        assert_eq!((outcome.verdict, outcome.states), (Verdict::Pass, states));
    }
}

#[test]
fn a_governed_window_is_still_a_buffer() {
    assert_snapshot!("swp-gov", check("swp-gov.csp", &[]).summary());
}

#[test]
fn fill_fails_as_published_and_needs_both_parts_of_its_repair() {
    let checked = check("swp-fill.csp", &[]);
    for (system, length) in [
        ("Published", 13),
        ("FILL(W, S2, Cells)", 13),
        ("FILL(V, S2, M.2)", 13),
        ("FILL(W, S2, M.2)", 13),
        ("FILL(V, S2, M.3)", 13),
        ("OneValue(FILL(W, S2, M.3))", 13),
        ("FilterOnly(W, S2)", 11),
        ("FilterOnly(W, S3)", 11),
        ("SharedOnly(V, S3)", 9),
        ("SharedOnly(W, S3)", 9),
    ] {
        assert_eq!(checked.length(&format!("not Buffer(W + 2) [T= {system}")), length, "{system}");
    }
    assert_snapshot!("swp-fill", checked.summary());
}

#[test]
fn fill_fails_as_published_with_three_lanes_too() {
    let script = load("swp-fill.csp", &[("W", "3"), ONE_VALUE]);
    let [fill, buffer] = ["Published", "Buffer(5)"].map(|name| script.process(name).unwrap());
    assert_eq!(shortest(&checker().refines(&fill, &buffer, Model::Traces)).trace.len(), 14);
}

/// No model of CSP can say this, as it is about what a state can still do. Branching bisimulation
/// preserves it.
fn can_always_output_again(fill: &str) -> bool {
    let operand = format!("models/swp-fill.csp:{fill}");
    let graph = run(&["lts", &operand, "--set", "Data={0}", "--minimise", "branching"], 0);
    let edges: Vec<[&str; 3]> = graph
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(|field| field.trim_matches(['(', ')', '"', ' '])))
        .map(|fields| fields.collect::<Vec<_>>().try_into().unwrap())
        .collect();
    assert!(!edges.is_empty());

    let mut live = BTreeSet::new();
    while let Some([source, ..]) = edges.iter().find(|[source, event, target]| {
        !live.contains(source) && (*event == "out.0" || live.contains(target))
    }) {
        live.insert(source);
    }
    edges.iter().all(|[source, _, target]| live.contains(source) && live.contains(target))
}

#[test]
fn repaired_fill_can_always_output_again_if_its_senders_always_listen() {
    assert!(can_always_output_again("Repaired(1, S3, 2)"));
    assert!(can_always_output_again("Repaired(2, S3, 2)"));
    assert!(!can_always_output_again("Repaired(1, S2, 2)"));
}

#[test]
fn the_explanation_shows_fill_acknowledge_a_message_that_has_not_arrived() {
    let [fill, buffer] = ["models/swp-fill.csp:Numbered", "models/buffer.csp:Buffer(4)"];
    let text = explain(&["refine", fill, buffer, "--set", "Data={0..8}"], 1);
    assert_snapshot!("swp-fill-explained", text);
}

#[test]
fn the_explanations_show_both_deadlocks_over_the_papers_medium() {
    let deadlock = |sender| {
        explain_assertion("abp.csp", &format!("not ABP({sender}, M.3) :[deadlock free [F]]"))
    };
    assert_snapshot!("abp-lost-packet-explained", deadlock("S"));
    assert_snapshot!("abp-full-ring-explained", deadlock("S2"));
}
