//! The two mobile-agent models. The lengths pinned here are from an independent enumeration.

use insta::assert_snapshot;
use tracefine::{Model, Verdict};

use crate::support::{Checked, check, checker, load};

const ROUTING: &str = "mobile-routing.csp";
const DELIVERY: &str = "mobile-delivery.csp";

fn assert_routing_faults(checked: &Checked) {
    assert_eq!(checked.length("not NoCycle [T= Watched(NoStamp)"), 4);
    assert_eq!(checked.length("not Outside(M0) [T= Outside(NoStamp)"), 5);
    assert_eq!(checked.length("not Steps(M1) [T= Steps(NoStamp)"), 8);
    assert_eq!(checked.length("not Ends(NoStamp) :[divergence free]"), 4);
    assert_eq!(checked.length("not Outside(M0) [T= Outside(M4Late)"), 3);
}

fn refines(file: &str, constants: &[(&str, &str)], system: &str, specification: &str) -> Verdict {
    let script = load(file, constants);
    let [system, specification] = [system, specification].map(|text| script.process(text).unwrap());
    checker().refines(&system, &specification, Model::Traces).verdict
}

#[test]
fn routing_refines_step_by_step_and_needs_its_stamps() {
    let checked = check(ROUTING, &[]);
    assert_routing_faults(&checked);
    assert_snapshot!("routing", checked.summary());
}

#[test]
fn routing_on_four_sites_has_the_chapters_own_cycle() {
    let checked = check(ROUTING, &[("N", "4"), ("K", "4")]);
    assert_routing_faults(&checked);
    assert_eq!(
        checked.counterexample("not Watched(M2) [T= Story").trace,
        ["arrive.1", "arrive.2", "arrive.0", "arrive.3", "cycle.<0, 1, 2>"]
    );
}

#[test]
fn routing_without_stamps_takes_three_moves_to_go_wrong() {
    let verdict = |moves| refines(ROUTING, &[("K", moves)], "Steps(NoStamp)", "Steps(M1)");
    assert_eq!(verdict("2"), Verdict::Pass);
    assert_eq!(verdict("3"), Verdict::Fail);
}

#[test]
fn delivery_holds_on_static_graphs_and_on_dynamic_ones_once_repaired() {
    let checked = check(DELIVERY, &[]);
    let length = |specification: &str, size: &str, system: &str| {
        checked.length(&format!("not {specification}({size}) [T= {system}"))
    };
    assert_eq!(length("AtLeastOnce", "TinyPair", "Broadcast(TinyPair)"), 2);
    assert_eq!(length("AtLeastOnce", "TinyLine", "Broadcast(TinyLine)"), 2);
    assert_eq!(length("AtLeastOnce", "TinyFull", "Forwarding(TinyFull, 0)"), 3);
    assert_eq!(length("AtLeastOnce", "TinyFull", "Forwarding(TinyFull, 2)"), 5);
    for (specification, size, design, expected) in [
        ("ExactlyOnce", "TwoMessages", "{}", 5),
        ("ExactlyOnce", "(Line, 1, 2, 1)", "{}", 5),
        ("ExactlyOnce", "(Full, 2, 2, 1)", "{}", 5),
        ("AtLeastOnce", "TwoMessages", "{Drop}", 4),
        ("AtLeastOnce", "TinyPair", "{Unordered}", 2),
        ("AtLeastOnce", "TinyFull", "{Unordered}", 2),
        ("ExactlyOnce", "TinyFull", "{Growing.Printed}", 3),
        ("ExactlyOnce", "TwoAgents", "{Growing.Printed}", 3),
        ("AtLeastOnce", "TwoAgents", "{Growing.Nobody}", 2),
        ("AtLeastOnce", "TwoMessages", "{Growing.Printed}", 5),
        ("AtLeastOnce", "TwoOfEach", "{Growing.Printed}", 7),
        ("AtLeastOnce", "TwoMessages", "{Growing.Current, NoRule8}", 5),
        ("AtLeastOnce", "TwoMessages", "{Growing.Current, NoRule8, HeldArePresent}", 6),
    ] {
        let system = format!("Snapshot({size}, {design})");
        assert_eq!(length(specification, size, &system), expected, "{system}");
    }
    assert_snapshot!("delivery", checked.summary());
}

#[test]
fn both_repairs_deliver_where_the_printed_rule_loses_a_multicast() {
    let constants = [("G", "Fork"), ("A", "2")];
    let verdict = |hold| {
        let system = format!("Snapshot(Size, {{Growing.{hold}}})");
        refines(DELIVERY, &constants, &system, "InOrder(Size)")
    };
    assert_eq!(verdict("Printed"), Verdict::Fail);
    assert_eq!(verdict("Current"), Verdict::Pass);
    assert_eq!(verdict("Everyone"), Verdict::Pass);
}
