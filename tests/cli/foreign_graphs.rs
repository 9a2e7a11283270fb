//! `.aut` files as mCRL2 and CADP write them: `--hide`, `--tau`, and labels with data.

use serde_json::{Value, json};

use crate::support::{Folder, Ran};

/// A graph that performs these labels in turn, for ever.
fn cycle(labels: &[&str]) -> String {
    let count = labels.len();
    let edge = |(at, label)| format!("({at},\"{label}\",{})\n", (at + 1) % count);
    format!("des (0,{count},{count})\n{}", String::from_iter(labels.iter().enumerate().map(edge)))
}

fn with_script(script: &str, labels: &[&str]) -> Folder {
    Folder::new().with("m.csp", script).with("g.aut", cycle(labels))
}

fn with_graphs(one: &[&str], other: &[&str]) -> Folder {
    Folder::new().with("g.aut", cycle(one)).with("m.aut", cycle(other))
}

#[track_caller]
fn assert_equivalent(folder: &Folder, other: &str, options: &str) {
    for operands in [format!("g.aut {other}"), format!("{other} g.aut")] {
        assert_eq!(folder.run(&format!("refine {operands} --model FD {options}")).ends(0).err, "");
    }
}

fn trace(ran: Ran) -> Value {
    ran.ends(1).json()["results"][0]["counterexample"]["trace"].clone()
}

const DATA: &str = "datatype Msg = ack | Data.{ -1..1}.Bool
channel c : {0..2}.Bool
channel send : Msg
channel done
MAIN = c.1.true -> send.Data.-1.false -> send.ack -> done -> MAIN";

#[test]
fn each_tool_s_spelling_matches_the_script_s_events() {
    for labels in [
        ["c(1, true)", "send(Data(-1, false))", "send(ack)", "done"],
        ["C !+1 !TRUE", "SEND !DATA (-1, FALSE)", "SEND !ACK", "DONE"],
    ] {
        let folder = with_script(DATA, &labels);
        assert_equivalent(&folder, "m.csp", "");
        let written = folder.run("lts m.csp").ends(0).out;
        assert_equivalent(&folder.with("m.aut", written), "m.aut", "");
    }
    assert_equivalent(&with_graphs(&["PUT !1", "GET"], &["put(1)", "get"]), "m.aut", "");
}

#[test]
fn a_label_takes_the_script_s_spelling_only_if_that_is_an_event() {
    let found = |label| trace(with_script(DATA, &[label]).run("refine g.aut m --format json"));
    assert_eq!(found("c(2, true)"), json!(["c.2.true"]));
    for label in ["c(3, true)", "c(1)", "c(1, true, 0)", "c(true, 1)", "C(1, true)", "c(1, TRUE)"] {
        assert_eq!(found(label), json!([label]));
    }
}

#[test]
fn a_label_in_doubt_is_left_alone_with_a_warning() {
    let both = "channel c, C : {0, 1}\nMAIN = RUN(Events)";
    with_script(both, &["C !1"]).run("refine g.aut m").ends(1).tells("could be `C.1` or `c.1`");
    with_script(both, &["C", "C(1)"]).run("refine g.aut m").ends(1).says("<C>");
    with_script(both, &["c(1)", "C(1)"]).run("refine g.aut m").ends(0);
    let one = "channel c : {0, 1}\nMAIN = RUN(Events)";
    for rival in ["c.1", "C !1"] {
        let folder = with_script(one, &["c(1)", rival]);
        folder.run("refine g.aut m").ends(1).says("<c(1)>").tells("could both be `c.1`");
    }
    let folder = with_graphs(&["C !1"], &["c(1)", "C(1)"]);
    folder.run("refine g.aut m.aut").ends(1).tells("could be `c(1)` or `C(1)`");
}

#[test]
fn a_name_that_both_sides_spell_alike_is_never_in_doubt() {
    assert_equivalent(&with_script("channel a, A\nMAIN = A -> a -> MAIN", &["A", "a"]), "m", "");
    assert_equivalent(&with_graphs(&["c(1)", "c.1"], &["c(1)", "c.1"]), "m.aut", "");
}

#[test]
fn a_channel_whose_type_fails_gives_that_error_and_no_verdict() {
    let folder = with_script("channel c : {1 / 0}\nMAIN = c?x -> MAIN", &["c(1)"]);
    folder.run("refine g.aut m").ends(2).says("m.csp:1");
}

#[test]
fn the_order_within_a_multi_action_does_not_count() {
    assert_equivalent(&with_graphs(&["a|b(1, 2)|c"], &["c|a|b(1, 2)"]), "m.aut", "");
    with_graphs(&["a|a|b"], &["b|a"]).run("refine g.aut m.aut").ends(1);
}

#[test]
fn hiding_takes_an_action_out_of_a_multi_action() {
    let script = "channel out : {0, 1}\nMAIN = out.1 -> out.1 -> out.0 -> MAIN";
    let folder = with_script(script, &["h(1)|out(1)", "h(0)|k", "out(1)", "out(0)|k"]);
    assert_equivalent(&folder, "m", "--hide h,k");
    let found = trace(folder.run("refine g.aut m --hide h --format json"));
    assert_eq!(found, json!(["out.1", "k"]));
}

#[test]
fn a_protocol_with_its_inner_actions_hidden_is_a_buffer() {
    let lossy = "des (0,10,7)\n(0,\"get(d1)\",1)\n(1,\"wire(d1, true)\",2)\n(2,\"i\",1)\n\
                 (2,\"i\",3)\n(3,\"put(d1)\",0)\n(0,\"get(d2)\",4)\n(4,\"wire(d2, true)\",5)\n\
                 (5,\"i\",4)\n(5,\"i\",6)\n(6,\"put(d2)\",0)";
    let buffer = "datatype D = d1 | d2\nchannel get, put : D\nMAIN = get?x -> put!x -> MAIN";
    let folder = Folder::new().with("g.aut", lossy).with("m.csp", buffer);
    folder.run("refine g.aut m --tau i").ends(1).says("wire(d1, true)");
    assert_eq!(folder.run("refine g.aut m --tau i --hide wire --model F").ends(0).err, "");
    let endless = folder.run("refine g.aut m --tau i --hide wire --model FD").ends(1);
    endless.says("diverge").says("(wire(d1, true))");
    let some = folder.run_with("refine g.aut m --format json --hide", &["wire(d1, true)"]);
    assert_eq!(trace(some), json!(["get.d2", "wire(d2, true)"]));
}

#[test]
fn hiding_reaches_both_operands_under_either_spelling() {
    let script = "channel a, ab\nchannel log : {0..2}\nMAIN = log.2 -> a -> ab -> MAIN";
    let folder = with_script(script, &["A", "LOG !1", "AB"]);
    folder.run("refine g.aut m").ends(1);
    assert_equivalent(&folder, "m", "--hide log");
    assert_equivalent(&folder, "m", "--hide LOG");
    assert_equivalent(&folder, "m", "--hide log.1 --hide log.2");
    folder.run("refine m m:STOP --hide log,a").ends(1).says("<ab>");
    folder.run("refine g.aut m --hide lg").ends(1).tells("`lg` to hide");
    folder.run("refine g.aut m --hide log,").ends(2).tells("expected names");
}

#[test]
fn tau_says_which_labels_are_internal() {
    let folder = with_script("channel a, i\nMAIN = a -> MAIN", &["i", "a", "step(1, 2)"]);
    folder.run_with("refine g.aut m --tau", &["i,step(1, 2)"]).ends(0);
    folder.run("refine g.aut m --tau tau").ends(1).says("<i>");
    folder.feed("explore g.aut --tau tau", "i\nhistory").ends(0).says("1  i");
    let folder = folder.with("g.aut", cycle(&["i", "tau"]));
    folder.run("refine g.aut m --tau i").ends(1).says("<tau>").tells("`tau` is a visible event");
}

#[test]
fn lts_writes_the_first_internal_label() {
    let folder = Folder::new().with("m.csp", "channel a, i\nMAIN = a -> (STOP |~| STOP)");
    folder.run("lts m --tau i,tau").ends(0).says("(1,\"i\",2)");
    assert_eq!(folder.run("lts m --tau i,a").ends(2).tells("`a`").out, "");
    folder.run_with("lts --tau tau", &["m:i -> STOP"]).ends(0).says("(0,\"i\",1)");
}

#[test]
fn a_probabilistic_file_is_refused_as_such() {
    let folder = Folder::new().with("p.aut", "des (0,1,3)\n(0,\"toss\",1 1/2 2)");
    folder.run("refine p.aut buffers").ends(2).tells("probabilistic").tells("p.aut:2:11");
}
