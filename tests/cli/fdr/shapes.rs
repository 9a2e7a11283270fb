//! Counterexamples: their types, their padding, and how they are divided.

use insta::assert_snapshot;
use serde_json::{Value, json};

use super::spell;
use crate::support::{Folder, column, run};

fn children(behaviour: &Value) -> &[Value] {
    behaviour["child_behaviours"].as_array().unwrap()
}

/// Writes a behaviour on a line and its children under it, and holds it to what every one obeys.
fn draw(document: &Value, behaviour: &Value, length: usize, depth: usize) -> String {
    let trace = behaviour["trace"].as_array().unwrap();
    assert_eq!(trace.len(), length, "{behaviour}");
    let name = behaviour["machine_name"].as_str().unwrap_or("-");
    let mut line = format!("{}{name} {}", "  ".repeat(depth), behaviour["type"].as_str().unwrap());
    for field in ["trace", "revealed_trace", "error_event", "acceptance", "initials"] {
        line.extend(behaviour.get(field).map(|it| format!(" {field}<{}>", spell(document, it))));
    }
    for set in behaviour["acceptances"].as_array().into_iter().flatten() {
        line += &format!(" {{{}}}", spell(document, set));
    }
    line.extend(behaviour.get("loop_start").map(|start| format!(" from {start}")));
    if let Some(states) = behaviour["states"].as_array() {
        assert_eq!(states.len(), length + 1);
        assert!(trace.iter().zip(&states[1..]).all(|(it, to)| (it == 0) == (to == "<unchanged>")));
        let states = Vec::from_iter(states.iter().map(|state| state.as_str().unwrap()));
        line += &format!(" | {}", states.join(" ").replace("<unchanged>", "="));
    }
    let below = children(behaviour).iter().map(|child| draw(document, child, length, depth + 1));
    line + "\n" + &String::from_iter(below)
}

fn drawn(document: &Value) -> String {
    let mut text = String::new();
    for result in document["results"].as_array().unwrap() {
        for found in result["counterexamples"].as_array().unwrap() {
            let (assertion, kind) = (result["assertion_string"].as_str().unwrap(), &found["type"]);
            text += &format!("{assertion}: {kind}\n");
            let own = &found["implementation_behaviour"];
            let length = own["trace"].as_array().unwrap().len();
            for behaviour in [Some(own), found.get("specification_behaviour")].into_iter().flatten()
            {
                text += &draw(document, behaviour, length, 1);
            }
        }
    }
    text
}

fn divided(script: &str) -> Value {
    Folder::new().feed("fdr - --format json --divide --reveal-taus", script).ends(0).json()
}

#[test]
fn each_fault_has_fdr_s_shape() {
    assert_snapshot!("faults", drawn(&run("fdr faults.csp --format json --divide").json()));
}

#[test]
fn a_divergence_is_named_after_its_assertion() {
    let script = "assert DIV :[deadlock free]\nassert DIV :[deterministic]\n\
                  assert DIV :[divergence free]\nassert STOP [FD= DIV";
    let found = column(&divided(script), "counterexamples");
    for (at, kind) in
        ["deadlock", "determinism", "divergence", "refinement_divergence"].iter().enumerate()
    {
        let found = &found[at][0];
        assert_eq!([&found["type"], &found["implementation_behaviour"]["type"]], [kind, &"loop"]);
        assert_eq!(found.get("specification_behaviour").is_some(), at % 2 == 1);
    }
}

#[test]
fn initials_has_what_no_acceptance_needs() {
    let document = divided("channel a, b\nassert a -> STOP [> b -> STOP [F= STOP");
    let specification = &document["results"][0]["counterexamples"][0]["specification_behaviour"];
    assert_eq!(spell(&document, &specification["initials"]), "a b");
    assert_eq!(spell(&document, &specification["acceptances"][0]), "b");
}

#[test]
fn operands_are_followed_as_they_start_end_and_start_again() {
    let script = "transparent chase, sbisim
        channel a, b, c, go
        A = a -> SKIP
        B = b -> SKIP
        Twin = A
        Rounds(n) = if n == 0 then STOP else go -> (A ||| B) ; Rounds(n - 1)
        Inner = (A [| {a} |] Twin) \\ {a}
        assert Rounds(2) :[deadlock free]
        assert (A ||| B) ; (B ||| c -> STOP) :[deadlock free]
        assert STOP [T= go -> (A ||| B)
        assert STOP [T= Inner ; c -> STOP
        assert a -> STOP [T= A [[a <- c]] ||| STOP
        assert sbisim(A [| {a} |] B) [| {b} |] chase(B |~| B) :[deadlock free]";
    assert_snapshot!("operands", drawn(&divided(script)));
}

#[test]
fn formulas_and_the_richer_models_fit_the_same_shapes() {
    let script = "channel a, b
        P = a -> P [] b -> STOP
        Either = a -> STOP |~| b -> STOP
        Both = a -> STOP [] b -> STOP
        assert P ||| STOP |= LTL: \"F [b]\"
        assert P |= LTL: \"G not deadlock\"
        assert P |= CTL: \"EF deadlock\"
        assert (a -> STOP [> STOP) |~| STOP [V= a -> STOP
        assert Both [V= Either
        assert (a -> STOP [> a -> b -> STOP) [R= a -> STOP";
    let document = divided(script);
    assert_eq!(column(&document, "result"), json!([0, 0, 1, 0, 0, 0]));
    assert_snapshot!("formulas", drawn(&document));
}

#[test]
fn a_vast_network_is_divided_in_part_with_a_warning() {
    let script = "channel a\nP(n) = if n == 0 then STOP else P(n - 1) [| {a} |] P(n - 1)\n\
                  assert P(16) :[deadlock free]";
    let ran = Folder::new().feed("fdr - --divide -f json", script).ends(0);
    ran.says("too large to divide fully").says("P(15)");
}

#[test]
fn a_tree_too_deep_to_write_is_cut_with_a_warning() {
    let script = "channel a\nP(n) = if n == 0 then STOP else STOP [| {a} |] P(n - 1)\n\
                  assert P(3000) :[deadlock free]";
    for format in ["json", "yaml", "xml"] {
        let ran = Folder::new().feed(&format!("fdr - --divide -f {format}"), script).ends(0);
        ran.says("too large to divide fully").says("P(2900)");
    }
}
