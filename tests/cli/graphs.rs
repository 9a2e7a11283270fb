//! `lts`, and `.aut` files as operands.

use std::process::Command;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::{Folder, finish, has_tool, run};

#[test]
fn aut_spells_tau_and_termination() {
    let ran = Folder::new().run_with("lts", &["faults:(coin -> tea -> SKIP) \\ {tea}"]).ends(0);
    assert_eq!(ran.out, "des (0,3,4)\n(0,\"coin\",1)\n(1,\"tau\",2)\n(2,\"✓\",3)\n");
}

#[test]
fn a_visible_event_that_would_read_as_tau_is_refused() {
    let folder = Folder::new().with("m.csp", "channel i\nMAIN = i -> STOP");
    assert_eq!(folder.run("lts m").ends(2).tells("`i`").out, "");
    folder.run("lts m --format dot").ends(0);
}

#[test]
fn i_is_an_event_in_a_file_that_has_tau_and_draws_a_warning_in_quotes_without() {
    let folder = Folder::new()
        .with("m.csp", "channel a\nMAIN = a -> MAIN")
        .with("both.aut", "des (0,3,3)\n(0,\"i\",1)\n(1,\"tau\",2)\n(2,\"a\",0)")
        .with("quoted.aut", "des (0,2,2)\n(0,\"i\",1)\n(1,\"a\",0)");
    assert_eq!(folder.run("refine both.aut m").ends(1).says("<i>").err, "");
    folder
        .run("refine quoted.aut m --format json")
        .ends(0)
        .says("quoted.aut:2:4")
        .tells("internal step");
    folder.run("lts quoted.aut").ends(0).says("\"tau\"").tells("internal step");
}

#[test]
fn each_equivalence_merges_more_than_the_last() {
    let graph = "des (0,7,8)\n(0,a,1)\n(0,a,2)\n(1,i,3)\n(3,b,4)\n(2,b,5)\n(0,a,6)\n(0,a,7)\n";
    let folder = Folder::new().with("g.aut", graph);
    folder.run("lts g.aut").says("des (0,7,8)");
    folder.run("lts g.aut --minimise strong").says("des (0,5,4)");
    folder.run("lts g.aut --minimise branching").says("des (0,3,3)");
    folder.run("lts g.aut --minimise traces").says("des (0,2,3)");
}

#[test]
fn graphviz_draws_states_under_their_source_names() {
    let dot = run("lts buffers:Chain --format dot").ends(0).says("digraph").out;
    if has_tool("dot", "-V") {
        let mut command = Command::new("dot");
        command.arg("-Tsvg");
        let drawn = finish(command, &dot).ends(0).says("Cell(in, mid)").says("out.1");
        assert_eq!(drawn.err, "");
    }
}

/// A process that may call `Loop` and `Spin`, which diverges.
fn process() -> impl Strategy<Value = String> {
    let leaves = prop::sample::select(&["STOP", "SKIP", "Loop", "Spin", "c?x -> STOP"][..]);
    let binary = ["[]", "|~|", ";", "|||", "[| {a} |]", "/\\", "[>", "[| {b} |>"];
    let unary = [("a ->", ""), ("b ->", ""), ("c.1 ->", ""), ("", "\\ {a}"), ("", "[[a <- b]]")];
    leaves.prop_map(str::to_owned).prop_recursive(4, 12, 2, move |inner| {
        prop_oneof![
            (inner.clone(), prop::sample::select(binary.to_vec()), inner.clone())
                .prop_map(|(left, operator, right)| format!("({left}) {operator} ({right})")),
            (prop::sample::select(unary.to_vec()), inner)
                .prop_map(|((before, after), inner)| format!("{before} ({inner}) {after}")),
        ]
    })
}

proptest! {
    #![proptest_config(Config {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_process_written_and_read_back_is_equivalent_to_itself(process in process()) {
        let prelude = "channel a, b\nchannel c : {0, 1}\nLoop = a -> b -> Loop\nSpin = Loop \\ {a, b}";
        let mut folder = Folder::new().with("m.csp", format!("{prelude}\nMAIN = {process}"));
        for (minimise, models) in [
            ("", &["F", "FD"][..]),
            ("--minimise strong", &["FD"]),
            ("--minimise branching", &["T"]),
            ("--minimise traces", &["T"]),
        ] {
            let graph = folder.run(&format!("lts m {minimise}")).ends(0).out;
            folder = folder.with("m.aut", graph);
            for model in models {
                folder.run(&format!("refine m.aut m.csp --model {model}")).ends(0);
                folder.run(&format!("refine m.csp m.aut --model {model}")).ends(0);
            }
        }
    }
}
