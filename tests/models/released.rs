//! The commands that the first release documents keep their verdicts. Users have copied them, so
//! none may be changed or taken out.

use crate::support::run;

const HOLDS: i32 = 0;
const FAILS: i32 = 1;

fn tracefine(command: &str, status: i32) -> String {
    run(&command.split(' ').collect::<Vec<_>>(), status)
}

fn decide(command: &str, status: i32) -> String {
    tracefine(&format!("{command} --threads 1"), status)
}

#[test]
fn the_link_protocols_still_refine_their_buffers() {
    decide("refine models/abp.csp models/buffer.csp", HOLDS);
    decide("refine models/swp.csp models/buffer.csp:Buffer(5) --set W=3", HOLDS);
    decide("refine models/swp.csp models/buffer.csp:Buffer(14) --set W=12", HOLDS);
    decide("refine models/swp.csp models/buffer.csp:Buffer(13) --set W=12", FAILS);
    decide("refine models/swp-fill.csp models/buffer.csp:Buffer(4)", HOLDS);
    decide("check models/swp.csp --only 1,3 --time-limit 60 --memory-limit 4G", HOLDS);
}

#[test]
fn published_fill_still_overfills() {
    let buffer = "models/buffer.csp:Buffer(4)";
    decide(&format!("refine models/swp-fill.csp:Published {buffer}"), FAILS);
    let numbered =
        format!("refine models/swp-fill.csp:Numbered {buffer} --set Data={{0..8}} --full");
    assert!(
        decide(&numbered, FAILS).contains("After 12 events, the implementation can perform in.8")
    );
}

#[test]
fn three_lanes_keep_their_verdicts_for_each_window() {
    for window in 1..=3 {
        let rest =
            format!("models/buffer.csp:Buffer(5) --set W=3 --set V={window} --set Data={{0}}");
        decide(&format!("refine models/swp-gov.csp {rest}"), HOLDS);
        decide(&format!("refine models/swp-fill.csp {rest}"), HOLDS);
        let published = decide(&format!("refine models/swp-fill.csp:Published {rest}"), FAILS);
        assert!(published.contains("After 13 events"), "{published}");
    }
}

#[test]
fn repaired_fill_still_minimises_to_a_buffer_of_four_places() {
    let graph = tracefine("lts models/swp-fill.csp --set Data={0} --minimise branching", HOLDS);
    assert_eq!(graph.lines().next(), Some("des (0,8,5)"));
}

#[test]
fn the_constants_keep_their_names() {
    assert_eq!(tracefine("eval models/buffer.csp card(Events)", HOLDS), "4\n");
    assert_eq!(tracefine("eval models/swp.csp 2*W-1 --set W=3", HOLDS), "5\n");
}

#[test]
fn sdl_still_has_one_ghost_over_longer_channels() {
    decide("refine models/sdl.csp:Corrupted models/buffer.csp:Ghost(1) --set C=2", HOLDS);
}

#[test]
fn routing_still_holds_with_five_moves() {
    decide("check models/mobile-routing.csp --set N=4 --set K=5", HOLDS);
}

#[test]
fn the_assertions_of_mobile_delivery_keep_their_numbers() {
    let check = |options| decide(&format!("check models/mobile-delivery.csp {options}"), HOLDS);
    let text = check("--only 5,6 --set G=Ring") + &check("--only 27,28 --set G=Fork --set A=2");
    for assertion in [
        "InOrder(Size) [T= Snapshot(Size, {})",
        "ExactlyOnce((G, A, 1, S)) [T= Snapshot((G, A, 1, S), {})",
        "InOrder(OneSource) [T= Snapshot(OneSource, {Growing.Current})",
        "InOrder(OneSource) [T= Snapshot(OneSource, {Growing.Everyone})",
    ] {
        assert!(text.contains(assertion), "{text}");
    }
    check("--only 5,6 --set G=Pair");
    check("--only 5,6 --set G=Line");
    check("--only 5,27 --set M=3");
    check("--only 27 --set A=2 --set M=1");
    check("--only 27 --set G=Fork --set A=2 --set M=3");
}

#[test]
fn delivery_from_several_sources_still_holds() {
    let file = "models/mobile-delivery.csp";
    let operands = format!("{file}:Snapshot(Size,Several) {file}:InOrder(Size)");
    for settings in [
        "--set S=2 --set G=Pair --set A=2",
        "--set S=2 --set G=Line",
        "--set S=2 --set G=Line --set A=2 --set M=1",
        "--set S=2 --set M=1",
        "--set S=3 --set G=Line --set M=1",
    ] {
        decide(&format!("refine {operands} {settings}"), HOLDS);
    }
}

#[test]
fn multicast_still_holds_at_the_larger_instances() {
    let options = "--only 1 --set Quotas=<3,0> --set Options={Direct}";
    assert!(
        decide(&format!("check models/multicast.csp {options}"), HOLDS)
            .contains("RM(Quotas) [T= MAIN")
    );
    let timers = "--set K=3 --set C2=1 --set D1=0 --set D2=1";
    decide(&format!("check models/multicast-timed.csp --set Receivers=2 {timers}"), HOLDS);
    let slowest = format!("eval models/multicast-timed.csp Tightest-DetBound {timers}");
    assert_eq!(tracefine(&slowest, HOLDS), "24\n");
}
