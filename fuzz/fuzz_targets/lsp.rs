//! No input ends the language server, and it answers every request that it can read.
//!
//! The first byte chooses between raw input and a session of edits and questions about a buffer.
#![no_main]

use serde_json::{Value, json};

const URI: &str = "untitled:fuzz";
const TEXT: &str = "datatype M = A | B.{0..2}\r\nchannel c : M.Bool -- 😀\r\nmodule N(k)\r\nexports\r\nf(x) = k\r\nendmodule\r\n\
    instance I = N(1)\r\nP :: Proc\r\nP = let q(y) = c?m!y -> P within q(true)\r\nassert P |= LTL: \"G ([c.A] => F [c.A])\"\r\n";
const PIECES: &[&str] = &[
    "", " ", "\n", "\r\n", "\r", "😀", "é", "\u{feff}", "\u{1a}", "x", "P", "c", "B", "I::", "1", ".", "!", "?", ":", "=", "==", "->",
    "→", "|", ";", ",", "..", "(", ")", "{", "}", "[", "]", "\"", "--", "{-", "-}", "//", " let ", " within ", " if ",
    "\nchannel ", "\ndatatype ", "\nassert ", "\nmodule ", "\nTimed {", "\nQ = ", " :[deadlock free]",
];
const METHODS: &[&str] = &[
    "hover", "definition", "references", "documentHighlight", "prepareRename", "rename", "completion", "documentSymbol",
    "codeLens", "codeAction",
];

fn frame(mut message: Value) -> Vec<u8> {
    message["jsonrpc"] = "2.0".into();
    let body = message.to_string();
    format!("Content-Length: {}\r\n\r\n{body}", body.len()).into_bytes()
}

/// An edit and a question for every six bytes.
fn session(bytes: &[u8]) -> Vec<u8> {
    let step = |(id, &[line, column, length, piece, method, aim]): (usize, &[u8; 6])| {
        let at = |column: u8| json!({ "line": line % 16, "character": column });
        let range = json!({ "start": at(column % 64), "end": at(column % 64 + length % 8) });
        let document = json!({ "uri": URI, "version": id });
        let change = json!({ "range": range, "text": PIECES[usize::from(piece) % PIECES.len()] });
        let edit = json!({ "textDocument": document, "contentChanges": [change] });
        let context = json!({ "includeDeclaration": true, "diagnostics": [], "triggerKind": 1 });
        let question = json!({ "textDocument": document, "position": at(aim % 64), "range": range, "context": context, "newName": "z" });
        let method = format!("textDocument/{}", METHODS[usize::from(method) % METHODS.len()]);
        [
            frame(json!({ "method": "textDocument/didChange", "params": edit })),
            frame(json!({ "id": id, "method": method, "params": question })),
        ]
    };
    bytes.as_chunks().0.iter().take(40).enumerate().flat_map(step).flatten().collect()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&mode, rest)) = bytes.split_first() else { return };
    let is_raw = mode % 4 == 0;
    // These would read whatever file the fuzzer happened to name.
    if is_raw && ["include", "file:", "\\u00"].iter().any(|word| String::from_utf8_lossy(rest).contains(word)) {
        return;
    }
    let opened = json!({ "textDocument": { "uri": URI, "languageId": "cspm", "version": 0, "text": TEXT } });
    let input = [
        frame(json!({ "id": "first", "method": "initialize", "params": { "capabilities": {} } })),
        frame(json!({ "method": "textDocument/didOpen", "params": opened })),
        if is_raw { rest.to_vec() } else { session(rest) },
        frame(json!({ "id": "last", "method": "shutdown" })),
    ];
    let output = String::from_utf8(tracefine::fuzz_language_server(input.concat())).unwrap();
    let bodies = output.split("Content-Length: ").filter_map(|it| serde_json::from_str::<Value>(it.split_once("\r\n\r\n")?.1).ok());
    let answers = Vec::from_iter(bodies.filter(|it| it.get("method").is_none()));
    // Raw input may claim a length that swallows all that follows.
    if !is_raw {
        assert_eq!(answers.len(), (rest.len() / 6).min(40) + 2, "{output}");
        assert!(answers.iter().all(|it| it["error"].is_null() || it["error"]["code"] == -32803), "{output}");
    }
});
