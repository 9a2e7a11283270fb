//! The start and the end of a session, and what is not well formed.

use serde_json::{Value, json};

use crate::client::Editor;

#[track_caller]
fn still_answers(editor: &mut Editor) {
    let hover = editor.ask("textDocument/hover", editor.at("m.csp", "‸size"));
    assert!(hover["contents"]["value"].as_str().unwrap().contains("size :: Int"));
}

#[test]
fn requests_are_served_only_between_initialize_and_shutdown() {
    let mut editor = Editor::start(&[]);
    let code = |editor: &mut Editor, method| {
        editor
            .try_ask(method, json!({ "capabilities": {}, "query": "" }))
            .err()
            .map(|it| it["code"].clone())
    };
    assert_eq!(code(&mut editor, "workspace/symbol"), Some(json!(-32002)));
    assert_eq!(code(&mut editor, "initialize"), None);
    assert_eq!(code(&mut editor, "initialize"), Some(json!(-32600)));
    assert_eq!(code(&mut editor, "workspace/symbol"), None);
    assert_eq!(code(&mut editor, "shutdown"), None);
    assert_eq!(code(&mut editor, "workspace/symbol"), Some(json!(-32600)));
    editor.tell("exit", Value::Null);
    assert_eq!(editor.leave(), Some(0));
    assert_eq!(Editor::with(&[]).leave(), Some(1));
}

#[test]
fn an_editor_with_few_or_strange_capabilities_gets_the_plainest_answers() {
    let mut editor = Editor::start(&[]);
    let strange =
        json!({ "textDocument": { "hover": { "contentFormat": ["braille"] } }, "window": 7 });
    editor.ask("initialize", json!({ "capabilities": strange, "rootUri": "not a URI" }));
    editor.open("m.csp", "-- How many.\nsize = 1\nassert size == 1");
    let hover = editor.ask("textDocument/hover", editor.at("m.csp", "‸size"));
    assert_eq!(
        hover["contents"],
        json!({ "kind": "plaintext", "value": "size :: Int\n\nHow many." })
    );
    let symbols = editor.ask("textDocument/documentSymbol", editor.at("m.csp", "‸"));
    assert_eq!(symbols[0]["location"]["uri"], editor.uri("m.csp"));

    let mut line = editor.at("m.csp", "‸assert");
    line["context"] = json!({ "diagnostics": [] });
    for (action, message) in [(0, "pass: size == 1"), (1, "The report is in ")] {
        let command = editor.ask("textDocument/codeAction", line.clone())[action]["command"].take();
        editor.ask("workspace/executeCommand", command);
        let told = editor.hear(|it| it["method"] == "window/showMessage");
        assert!(told["params"]["message"].as_str().unwrap().starts_with(message), "{told}");
    }
    editor.leave();
}

#[test]
fn a_malformed_message_is_refused_and_ends_nothing() {
    let mut editor = Editor::editing("size = 1");
    for (body, id, code) in [
        ("{\"id\": 7, ", Value::Null, -32700),
        (&"[".repeat(100_000), Value::Null, -32700),
        ("[1, 2]", Value::Null, -32600),
        (r#"{"id": "a", "method": 3}"#, json!("a"), -32600),
        (r#"{"id": 1e30, "method": "shutdown"}"#, json!(1e30), -32600),
        (r#"{"id": "b", "method": "textDocument/levitate"}"#, json!("b"), -32601),
        (
            r#"{"id": "c", "method": "textDocument/hover", "params": {"position": -1}}"#,
            json!("c"),
            -32602,
        ),
    ] {
        editor.frame(body);
        assert_eq!(editor.response(id)["error"]["code"], code);
        still_answers(&mut editor);
    }
    for bytes in [
        &b"no header\r\n\r\n\xff\xfe"[..],
        b"Content-Length: many\r\n\r\n{}",
        b"Content-Length: 99999999999999999\r\n\r\n",
        b"content-length:2\nContent-Type: text\n\n{} and more",
    ] {
        editor.write(bytes);
        still_answers(&mut editor);
    }
    editor.tell("textDocument/didChange", json!({ "textDocument": 3 }));
    editor.tell("$/cancelRequest", json!({ "id": 999 }));
    still_answers(&mut editor);
}

#[test]
fn a_position_past_the_end_is_the_end() {
    let mut editor = Editor::editing("size = 1\r\nother = size");
    let (uri, far) = (editor.uri("m.csp"), json!({ "line": 0, "character": u32::MAX }));
    let change = json!({ "range": { "start": far, "end": far }, "text": " == 2" });
    editor.tell(
        "textDocument/didChange",
        json!({ "textDocument": { "uri": uri, "version": 1 }, "contentChanges": [change] }),
    );
    let end =
        json!({ "textDocument": { "uri": uri }, "position": { "line": u32::MAX, "character": 0 } });
    assert_eq!(
        editor.ask("textDocument/hover", end)["contents"]["value"],
        "```cspm\nsize :: Bool\n```"
    );
}

#[test]
fn a_buffer_with_no_file_and_half_a_surrogate_pair_is_read() {
    let mut editor = Editor::with(&[]);
    editor.frame(
        r#"{"method": "textDocument/didOpen", "params": {"textDocument":
        {"uri": "untitled:One", "languageId": "cspm", "version": 4, "text": "n = {- \ud83d \ud83d\ude00 \\ud83d -} m"}}}"#,
    );
    let published = &editor.hear(|it| it["method"] == "textDocument/publishDiagnostics")["params"];
    assert_eq!((&published["uri"], &published["version"]), (&json!("untitled:One"), &json!(4)));
    assert_eq!(
        published["diagnostics"][0]["range"]["start"],
        json!({ "line": 0, "character": 22 })
    );
}
