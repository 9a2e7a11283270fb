//! Large, deep and endless input.

use std::time::Duration;

use super::{holds, outcomes};
use crate::{Checker, Verdict};

pub(super) const TABLE: &str = "
    N = 7
    Ids = {0..N-1}
    channel up, down : Ids.Ids
    channel eat : Ids
    channel go, stop
    external chase, prioritise
    first(i) = if i == 0 then 1 else i
    second(i) = if i == 0 then 0 else (i+1) % N
    Phil(i) = up.i.first(i) -> up.i.second(i) -> eat.i -> down.i.second(i) -> down.i.first(i) -> Phil(i)
    Fork(f) = [] i : {f, (f+N-1) % N} @ up.i.f -> down.i.f -> Fork(f)
    Table = (||| i : Ids @ Phil(i)) [| {| up, down |} |] (||| f : Ids @ Fork(f))
";

#[test]
fn a_network_stays_a_network_under_other_operators() {
    use crate::compile::Compiled;
    use crate::network::System;

    for process in [
        "go -> Table",
        "(go -> SKIP) ; Table",
        "Table ; P",
        "Table [] go -> P",
        "Table /\\ stop -> P",
        "Table [| {eat.0} |> P",
        "prioritise(Table, <{| eat |}, {| up |}>)",
        "chase(Table \\ {| eat |})",
    ] {
        let script = super::load(&format!("{TABLE}P = {process}\nassert P :[deadlock free]"));
        let question = script.assertions()[0].question().0;
        let (events, work) = (Default::default(), crate::limits::Work::new(Default::default()));
        let mut compiled = Compiled::new(question.implementation.processes(&events, &work));
        assert!(
            Checker::new()
                .settings
                .compile(
                    &mut compiled,
                    &question.implementation,
                    &question,
                    crate::compile::Hints::Weighed
                )
                .is_ok()
        );
        let components = compiled.network().components.values();
        let is_small =
            |graph: &crate::network::Graph| graph.whole().is_some_and(|lts| lts.state_count() < 8);
        assert!(
            (14..=17).contains(&components.len()) && components.iter().all(|c| is_small(&c.graph)),
            "{process}"
        );
    }
}

#[test]
fn a_ring_too_large_to_search_is_reduced() {
    let script = format!("{}assert Table :[deadlock free [F]]", TABLE.replace("N = 7", "N = 40"));
    let outcome = outcomes(&Checker::new(), &script).remove(0);
    assert!(outcome.verdict == Verdict::Pass && outcome.states < 100_000, "{outcome:?}");
}

#[test]
fn a_flat_choice_and_a_chain_of_ten_thousand_work() {
    let events = || (0..10_000).map(|at| format!("c.{at}"));
    let choice = events().map(|event| event + " -> Choice").collect::<Vec<_>>().join(" [] ");
    let chain = events().collect::<Vec<_>>().join(" -> ");
    let steps = events().map(|event| event + " -> SKIP").collect::<Vec<_>>().join(" ; ");
    holds(&format!(
        "channel c : {{0..9999}}\nChoice = {choice}\nChain = {chain} -> STOP
        assert Choice [T= Chain
        Steps = {steps}
        assert Chain [FD= Steps ; STOP
        assert not Chain :[deadlock free]"
    ));
}

#[test]
fn a_channel_is_not_listed_to_fire_one_event() {
    holds(
        "channel c : Int.Int
        channel done
        P = c.1.1000000 -> done -> STOP
        assert done -> STOP [FD= (P [| {| c |} |] c!1?x:{1000000} -> STOP) \\ diff(Events, {done})",
    );
}

#[test]
fn a_limit_names_what_was_growing_and_later_assertions_still_run() {
    let script = "channel a\nCount(n) = a -> Count(n + 1)\nassert Count(0) :[deadlock free]\nassert STOP [T= STOP";
    for (checker, limit) in [
        (Checker::new().time_limit(Duration::from_millis(400)), "time limit"),
        (Checker::new().memory_limit(40 << 20), "memory limit"),
    ] {
        let outcome = outcomes(&checker, script).remove(0);
        let reason = outcome.reason.unwrap();
        assert!(
            outcome.verdict == Verdict::Unknown
                && reason.contains(limit)
                && reason.contains("Count"),
            "{reason}"
        );
    }
    assert_eq!(
        outcomes(&Checker::new().time_limit(Duration::from_millis(400)), script)[1].verdict,
        Verdict::Pass
    );
}

#[test]
fn an_endless_run_of_taus_does_not_hide_a_counterexample() {
    let script = "channel a, b\nCount(n) = a -> Count(n + 1)\nassert STOP [T= (Count(0) \\ {a}) ||| b -> STOP";
    assert_eq!(outcomes(&Checker::new(), script)[0].counterexample.as_ref().unwrap().trace, ["b"]);
}

#[test]
fn a_long_loop_of_taus_needs_no_deep_stack() {
    let script = "channel a\nRound(n) = a -> Round((n + 1) % 60000)\nassert Round(0) \\ {a} :[divergence free]";
    assert_eq!(
        outcomes(&Checker::new().reduce(false), script)[0]
            .counterexample
            .as_ref()
            .unwrap()
            .steps
            .len(),
        60_000
    );
}

#[test]
fn nested_compressions_decide_a_network_too_large_to_list() {
    let script = "transparent normal
        channel left, right
        Row(0) = left -> right -> Row(0)
        Row(n) = normal(Row(n - 1) [right <-> left] Row(n - 1)) [| {left, right} |] Row(0)
        assert left -> STOP [T= Row(80)
        assert Row(80) [| {right} |] STOP :[deadlock free]";
    let traces = outcomes(&Checker::new(), script)
        .into_iter()
        .map(|outcome| outcome.counterexample.unwrap().trace);
    assert_eq!(traces.collect::<Vec<_>>(), [&["left", "right"][..], &["left"]]);
}
