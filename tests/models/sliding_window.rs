//! From stop-and-wait to cumulative acknowledgements. The lengths and state counts pinned here are
//! from an independent enumeration.

use insta::assert_snapshot;
use tracefine::{Model, Verdict};

use crate::support::{check, checker, explain, explain_assertion, load, refines, shortest};

fn are_equal(one: (&str, &str), other: (&str, &str)) -> bool {
    let model = Model::FailuresDivergences;
    refines(one, other, model) && refines(other, one, model)
}

/// The explained run has these steps in this order, among others.
fn assert_run_has(explanation: &str, steps: &str) {
    let mut run = explanation.split_once("moves to").unwrap().1.split_whitespace();
    for step in steps.split(' ') {
        assert!(run.any(|word| word == step), "the run has no {step} there:\n{explanation}");
    }
}

#[test]
fn the_specifications_are_ordered_as_they_claim() {
    assert_snapshot!("buffer", check("buffer.csp", &[]).summary());
    check("buffer.csp", &[("N", "3"), ("Data", "{0..2}")]);
}

#[test]
fn stop_and_wait_is_a_buffer_until_something_is_lost() {
    assert_snapshot!("sawp", check("sawp.csp", &[]).summary());
    let checked = check("variants/sawp.csp", &[]);
    assert_eq!(checked.counterexample("not OverLossyMedia :[deadlock free]").trace, ["in.0"]);
    assert_snapshot!("sawp-variants", checked.summary());
}

#[test]
fn the_alternating_bit_is_safe_as_published_and_live_if_its_sender_always_listens() {
    assert_snapshot!("abp", check("abp.csp", &[]).summary());
}

#[test]
fn the_papers_senders_deadlock_over_the_papers_medium() {
    let checked = check("variants/abp.csp", &[]);
    let trace = |assertion| &checked.counterexample(assertion).trace;
    assert_eq!(trace("not ABP(S, Media(3)) :[deadlock free [F]]"), &["in.0"]);
    assert_eq!(trace("not ABP(S2, Media(2)) :[deadlock free [F]]"), &["in.0", "out.0"]);
    assert_eq!(trace("not ABP(S2, Media(3)) :[deadlock free [F]]"), &["in.0", "out.0"]);
    assert_snapshot!("abp-variants", checked.summary());
}

#[test]
fn the_explanations_show_both_of_those_deadlocks() {
    let deadlock = |sender| {
        let assertion = format!("not ABP({sender}, Media(3)) :[deadlock free [F]]");
        explain_assertion("variants/abp.csp", &assertion)
    };
    assert_snapshot!("abp-lost-packet-explained", deadlock("S"));
    assert_snapshot!("abp-full-ring-explained", deadlock("S2"));
}

#[test]
fn the_alternating_bit_keeps_its_verdicts_at_other_bounds() {
    check("abp.csp", &[("Data", "{0..2}"), ("K", "5")]);
    check("variants/abp.csp", &[("Data", "{0}"), ("K", "2")]);
    check("variants/abp.csp", &[("Data", "{0..2}"), ("K", "5")]);
}

/// A script cannot include another that has a `MAIN` of its own, so it restates what it builds on.
#[test]
fn a_protocol_that_is_restated_in_a_later_file_is_the_same_protocol() {
    assert!(are_equal(("abp.csp", "SAWP"), ("sawp.csp", "SAWP")));
    assert!(are_equal(("swp-gov.csp", "SWP"), ("swp.csp", "SWP")));
    assert!(are_equal(("swp-fill.csp", "SWP"), ("swp.csp", "SWP")));
}

#[test]
fn a_lane_of_a_window_has_as_many_states_and_moves_as_the_alternating_bit() {
    let size = |file, name| {
        let script = load(file, &[]);
        let [link, buffer] = [name, "Buffer(1)"].map(|name| script.process(name).unwrap());
        let outcome = checker().reduce(false).refines(&link, &buffer, Model::Traces);
        (outcome.states, outcome.transitions)
    };
    for (name, lane) in [("Published", "ABP(S, Media(K))"), ("MAIN", "ABP(S3, Media(K))")] {
        assert!(are_equal(("abp.csp", name), ("variants/abp.csp", lane)));
        assert_eq!(size("abp.csp", name), size("variants/abp.csp", lane));
    }
}

#[test]
fn a_window_of_two_holds_exactly_four_messages() {
    let checked = check("swp.csp", &[]);
    assert_eq!(
        checked.counterexample("not Buffer(W + 1) [T= SWP").trace,
        ["in.0", "in.1", "in.0", "in.1"]
    );
    assert_snapshot!("swp", checked.summary());
    assert_snapshot!("swp-variants", check("variants/swp.csp", &[]).summary());
}

#[test]
fn other_windows_hold_two_more_messages_than_they_have_lanes() {
    for lanes in [1, 3] {
        let checked = check("variants/swp.csp", &[("W", &lanes.to_string())]);
        assert_eq!(checked.length("not Buffer(W + 1) [T= OverCells"), lanes + 2);
    }
}

#[test]
fn an_unreduced_window_has_the_known_number_of_states() {
    for (lanes, states) in [("1", 1_392), ("2", 189_120)] {
        let script = load("variants/swp.csp", &[("W", lanes)]);
        let [window, buffer] =
            ["OverCells", "Buffer(W + 2)"].map(|name| script.process(name).unwrap());
        let outcome = checker().reduce(false).refines(&window, &buffer, Model::Traces);
        assert_eq!((outcome.verdict, outcome.states), (Verdict::Pass, states));
    }
}

#[test]
fn a_governed_window_is_safe_as_published_and_live_once_repaired() {
    assert_snapshot!("swp-gov", check("swp-gov.csp", &[]).summary());
}

#[test]
fn a_duplicate_acknowledgement_stops_the_published_governor_after_two_messages() {
    let text = explain_assertion("swp-gov.csp", r#"not Unrepaired |= CTL: "AG EF e(out)""#);
    assert!(text.contains("<in.0, in.0, out.0, out.0>"), "{text}");
    assert_run_has(&text, "(nc.0.Even) (nc.1.Even) (nc.0.Even)");
}

#[test]
fn the_governor_needs_each_of_its_departures() {
    assert_snapshot!("swp-gov-variants", check("variants/swp-gov.csp", &[]).summary());
}

#[test]
fn fill_overfills_as_published_and_is_safe_and_live_once_repaired() {
    let checked = check("swp-fill.csp", &[]);
    assert_eq!(checked.length("not SWP [T= SWPF"), 13);
    assert_eq!(checked.length("not Buffer(W + 2) [T= SWPF"), 13);
    assert_snapshot!("swp-fill", checked.summary());
}

#[test]
fn fill_fails_with_other_senders_and_media_and_needs_each_of_its_departures() {
    let checked = check("variants/swp-fill.csp", &[]);
    for (system, length) in [
        ("With(S2, FILL(V), Cells)", 13),
        ("With(S2, FILL(W), Cells)", 13),
        ("With(S2, FILL(V), Ms(2))", 13),
        ("With(S2, FILL(W), Ms(2))", 13),
        ("With(S2, FILL(V), Ms(3))", 13),
        ("With(S2, FILL(W), Ms(3))", 13),
        ("FilterOnly(W, S2)", 11),
        ("FilterOnly(W, S3)", 11),
        ("SharedOnly(V, S3)", 9),
        ("SharedOnly(W, S3)", 9),
    ] {
        assert_eq!(checked.length(&format!("not Buffer(W + 2) [T= {system}")), length, "{system}");
    }
    assert_snapshot!("swp-fill-variants", checked.summary());
}

#[test]
fn fill_with_timeouts_and_cells_overfills_three_lanes_too() {
    let script = load("variants/swp-fill.csp", &[("W", "3"), ("Data", "{0}")]);
    let [fill, buffer] =
        ["With(S2, FILL(V), Cells)", "Buffer(5)"].map(|name| script.process(name).unwrap());
    assert_eq!(shortest(&checker().refines(&fill, &buffer, Model::Traces)).trace.len(), 14);
}

#[test]
fn fill_with_three_lanes_skips_messages_as_the_manual_tells() {
    let command = "refine models/swp-fill.csp:Numbered models/buffer.csp:Buffer(12) \
                   --set W=3 --set V=2 --set K=2 --set Data={0..11}";
    let text = explain(&command.split(' ').collect::<Vec<_>>(), 1);

    // The steps of the story in docs/protocols.md, in its order.
    let story = "(lm.0.0.Even) (lm.0.0.Even) (lc.0.Even) (nc.0.Even) (lc.0.Even) \
                 (pass.0.3) (pass.1.4) (nc.1.Odd) (rc.0.Odd) (send.0.6) \
                 (nc.0.Even) (rc.2.Odd) (rc.0.Even) (lc.0.Odd) (nc.0.Odd) (rc.1.Even) \
                 (rm.2.8.Even) (rc.2.Even) (rc.0.Odd) (rm.1.10.Odd) (pass.2.11) out.11";
    assert_run_has(&text, story);
    assert!(text.contains("(lm.2.5.Odd)") && !text.contains("(nm.2.5.Odd)"), "{text}");
    assert!(!text.contains("(rm.0.6.Even)"), "{text}");
    assert_snapshot!("swp-fill-skip-explained", text);
}
