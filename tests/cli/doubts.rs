//! Doubts about a pass, and hints beside other verdicts.

use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::support::{Folder, column, run};

const PRELUDE: &str = "channel a, b, c\nchannel d : {0..2}\nP = a -> b -> P\nQ = b -> c -> Q\n";

fn script(rest: &str) -> Folder {
    Folder::new().with("m.csp", format!("{PRELUDE}{rest}"))
}

fn codes(assertion: &str) -> Vec<Value> {
    let document = script(&format!("assert {assertion}")).run("check m --format json").json();
    assert_eq!(document["errors"], json!([]), "{assertion}");
    document["lints"].as_array().unwrap().iter().map(|lint| lint["code"].clone()).collect()
}

#[test]
fn a_pass_by_an_implementation_that_does_nothing_is_vacuous() {
    for assertion in ["P [T= STOP", "P [T= P \\ {a, b}", "P [T= P [| {a, b} |] Q", "P [F= DIV"] {
        assert_eq!(codes(assertion), ["vacuous"], "{assertion}");
    }
    let others = ["STOP [T= STOP", "STOP [T= P \\ Events", "P [T= a -> STOP", "P [F= STOP"];
    for assertion in others.into_iter().chain(["not P [T= STOP", "STOP :[divergence free]"]) {
        assert_eq!(codes(assertion), [""; 0], "{assertion}");
    }
}

#[test]
fn an_event_outside_its_own_alphabet_is_doubted_only_where_it_is_reached() {
    for process in ["P [{a} || {b, c}] Q", "|| i : {0..2} @ [{d.i}] d.(i + 1) % 3 -> STOP"] {
        assert_eq!(codes(&format!("({process}) :[divergence free]")), ["outside-alphabet"]);
    }
    for process in [
        "P [{a, b} || {b, c}] Q",
        "(d?x -> STOP) [{d.0} || {a}] STOP",
        "(a -> c -> STOP) [{a} || {a}] STOP",
    ] {
        assert_eq!(codes(&format!("({process}) :[divergence free]")), [""; 0], "{process}");
    }
}

#[test]
fn a_lint_is_told_once_at_its_place_and_fails_only_when_warnings_are_denied() {
    let folder = script(
        "System = P [{a} || {b, c}] Q\nassert System :[deadlock free]\nassert System :[divergence free]\nassert P [T= STOP",
    );
    assert_snapshot!("lints", folder.run("check m").ends(0).err);
    folder.run("check m --deny-warnings").ends(2).says("3 passed");
    let mut document = folder.run("check m --format json").ends(0).json();
    assert!(document["lints"][0]["message"].take().as_str().unwrap().contains("`b`"));
    assert_eq!(
        [&document["lints"][0], &document["warnings"]],
        [
            &json!({"code": "outside-alphabet", "message": null, "file": "m.csp", "line": 3, "column": 10}),
            &json!([])
        ]
    );
    folder.run("refine m:STOP m:P").ends(0).tells("warning[vacuous]");
}

#[test]
fn lints_are_always_present_and_a_sound_script_has_none_to_deny() {
    for call in ["check buffers --only 1", "refine buffers buffers", "check absent"] {
        assert_eq!(run(&format!("{call} --format json")).json()["lints"], json!([]), "{call}");
    }
    run("check buffers --only 1 --deny-warnings").ends(0);
    run("check buffers --only 2 --deny-warnings").ends(1);
}

const COVERED: &str = "external chase
R(n) = a -> R(n) [] n > 3 & b -> STOP [] d?x -> (if x == 5 then c -> STOP else R(n))
assert R(0) [| {a} |] STOP :[deadlock free]
assert P :[deadlock free]
assert chase(P \\ {a}) :[deadlock free]
assert chase((c -> RUN({a})) \\ {c}) :[deadlock free]
assert not STOP [T= R(0)
assert not R(0) :[deadlock free]
assert STOP [T= P
assert true";

#[test]
fn coverage_lists_the_prefixes_that_no_step_performs() {
    let folder = script(COVERED);
    assert_snapshot!("coverage", folder.run("check m --coverage --only 1,2,8").ends(0).text());
    let plain = folder.run("check m --format json").json();
    assert!(plain["results"].as_array().unwrap().iter().all(|it| it.get("never").is_none()));
}

#[test]
fn every_pass_has_its_coverage_and_nothing_else_has() {
    let never = column(&script(COVERED).run("check m --coverage --format json").json(), "never");
    let place = |text, column| json!({"text": text, "file": "m.csp", "line": 6, "column": column});
    let (a, b, c) = (place("a", 8), place("b", 29), place("c", 65));
    assert_eq!(never, json!([[a, b, c], [], [], [], [b, c], null, null, []]));
}

#[test]
fn a_refinement_that_holds_only_in_reverse_hints_at_swapped_operands() {
    let folder = script("Once = a -> STOP");
    folder.run("refine m:P m:Once").ends(1).says("Are the operands swapped?");
    let reversed = |call| folder.run(call).json()["results"][0].get("holds_reversed").cloned();
    assert_eq!(reversed("refine m:P m:Once --format json"), Some(json!(true)));
    assert_eq!(reversed("refine m:P m:Q --format json"), None);
    assert_eq!(reversed("refine m:P m:Once --model F --format json"), None);
    assert_eq!(reversed("refine m:Once m:P --format json"), None);
}

#[test]
fn an_unknown_names_the_parameter_that_keeps_growing() {
    let folder = script(
        "Up(phase, total) = a -> Up(1 - phase, total + 2)\nassert Up(0, 0) ||| Q :[deadlock free]",
    );
    let document =
        folder.run("check m --memory-limit 60M --threads 1 --format json").ends(3).json();
    let reason = document["results"][0]["reason"].as_str().unwrap();
    assert!(reason.contains("`total` keeps taking new values: 0, 2, 4, …, "), "{reason}");
}

#[test]
fn typecheck_gives_the_warnings_that_need_no_search() {
    let folder = script("R(x) = d?x -> R(0)");
    assert!(folder.run("typecheck m").ends(0).err.contains("warning[shadowed]"));
    folder.run("typecheck m --deny-warnings").ends(2);
    script("").run("typecheck m --deny-warnings").ends(0);
}
