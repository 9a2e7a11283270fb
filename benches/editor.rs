//! How soon the language server answers after a keystroke in a script of 5,000 lines.

#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../tests/lsp/client.rs"]
mod client;

use std::time::Instant;

use client::Editor;
use serde_json::{Value, json};

const ROUNDS: usize = 50;

/// Ten lines of code, with no comment or blank line among them.
fn link(n: usize) -> String {
    format!(
        "datatype Frame{n} = Sync{n} | Data{n}.Slot.Bool | Ack{n}.Slot
channel send{n}, receive{n} : Node.Frame{n}
next{n}(Data{n}.slot._) = (slot + 1) % card(Slot)
next{n}(_) = 0
Sender{n}(me, queue) = #queue < 3 & input?x -> Sender{n}(me, queue ^ <x>)
  [] not null(queue) & send{n}!me!Data{n}.head(queue).true -> Sender{n}(me, tail(queue))
Wire{n} = send{n}?from?frame -> (receive{n}!from!frame -> Wire{n} |~| Wire{n})
Receiver{n}(seen) = receive{n}?_?frame -> let slot = next{n}(frame) within Receiver{n}(union(seen, {{slot}}))
Link{n} = ((||| me : Node @ Sender{n}(me, <>)) [| {{| send{n} |}} |] Wire{n}) [| {{| receive{n} |}} |] Receiver{n}({{}})
assert Link{n} \\ {{| send{n}, receive{n} |}} :[divergence free]
"
    )
}

fn main() {
    let shared = "Slot = {0..3}\nNode = {0..2}\nchannel input : Slot\n";
    let mut editor = Editor::with(&[]);
    let started = Instant::now();
    editor.open("m.csp", &(shared.to_owned() + &String::from_iter((0..500).map(link))));
    assert_eq!(editor.diagnostics("m.csp"), [""; 0]);
    println!("{:<16} {:>6.1} ms", "opening", started.elapsed().as_secs_f64() * 1e3);

    // `input` is used 500 times.
    let mut question = editor.at("m.csp", "in‸put?x -> Sender250");
    question["context"] =
        json!({ "includeDeclaration": true, "triggerKind": 1, "diagnostics": [] });
    question["newName"] = "given".into();
    let (document, start) =
        (json!({ "uri": editor.uri("m.csp"), "version": 1 }), json!({ "line": 0, "character": 0 }));
    let keystroke = json!({ "textDocument": document, "contentChanges": [{ "range": { "start": start, "end": start }, "text": " " }] });
    let is_published = |it: &Value| it["method"] == "textDocument/publishDiagnostics";
    for method in [
        "diagnostics",
        "hover",
        "definition",
        "completion",
        "references",
        "rename",
        "codeLens",
        "documentSymbol",
    ] {
        let round = |_| {
            let started = Instant::now();
            editor.tell("textDocument/didChange", keystroke.clone());
            let answered = (method != "diagnostics").then(|| {
                let id = editor.send(&format!("textDocument/{method}"), question.clone());
                let response = editor.response(id);
                assert!(!response["result"].is_null());
                started.elapsed()
            });
            editor.hear(is_published);
            answered.unwrap_or_else(|| started.elapsed()).as_secs_f64() * 1e3
        };
        let mut times = Vec::from_iter((0..ROUNDS).map(round));
        times.sort_by(f64::total_cmp);
        println!("{method:<16} {:>6.1} ms, at worst {:>6.1}", times[ROUNDS / 2], times[ROUNDS - 1]);
    }
}
