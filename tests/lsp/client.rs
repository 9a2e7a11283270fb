//! A server in a folder of its own, and an editor's side of the conversation.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

/// Only a hang takes this long.
pub const HANG: Duration = Duration::from_secs(120);

pub struct Editor {
    folder: TempDir,
    server: Child,
    messages: Receiver<Value>,
    /// What arrived while something else was awaited.
    heard: Vec<Value>,
    /// The text of each file, as the editor has it.
    pub texts: BTreeMap<String, String>,
    sent: i64,
}

fn read_message(input: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        input.read_line(&mut header).ok().filter(|&read| read > 0)?;
    }
    let length = header.trim().strip_prefix("Content-Length: ")?.parse().ok()?;
    let mut body = vec![0; length];
    input.read_exact(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}

impl Editor {
    /// With these files on disk, and nothing yet said.
    pub fn start(files: &[(&str, &str)]) -> Self {
        let folder = TempDir::with_prefix("é #").unwrap();
        for (name, text) in files {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let mut command = Command::new(env!("CARGO_BIN_EXE_tracefine"));
        let mut server =
            command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, (sender, messages)) =
            (BufReader::new(server.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            std::iter::from_fn(|| read_message(&mut output)).try_for_each(|it| sender.send(it))
        });
        let texts = files.iter().map(|&(name, text)| (name.to_owned(), text.to_owned())).collect();
        Self { folder, server, messages, heard: Vec::new(), texts, sent: 0 }
    }

    pub fn with(files: &[(&str, &str)]) -> Self {
        let mut editor = Self::start(files);
        let capabilities = json!({
            "textDocument": {
                "hover": { "contentFormat": ["markdown"] },
                "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
            },
            "workspace": { "codeLens": { "refreshSupport": true } },
            "window": { "showDocument": { "support": true } },
        });
        editor
            .ask("initialize", json!({ "capabilities": capabilities, "rootUri": editor.uri("") }));
        editor
    }

    /// With `m.csp` open, and nothing on disk.
    pub fn editing(text: &str) -> Self {
        let mut editor = Self::with(&[]);
        editor.open("m.csp", text);
        editor
    }

    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.folder.path().canonicalize().unwrap().join(name)
    }

    pub fn uri(&self, name: &str) -> String {
        format!("file://{}", self.path(name).display()).replace("é #", "%C3%A9%20%23")
    }

    pub fn name(&self, uri: &str) -> String {
        uri.strip_prefix(&self.uri("")).unwrap().to_owned()
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.server.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn frame(&mut self, body: &str) {
        self.write(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    }

    pub fn tell(&mut self, method: &str, params: Value) {
        self.frame(&json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    /// Sends a request, and gives its id.
    pub fn send(&mut self, method: &str, params: Value) -> i64 {
        self.sent += 1;
        self.frame(
            &json!({ "jsonrpc": "2.0", "id": self.sent, "method": method, "params": params })
                .to_string(),
        );
        self.sent
    }

    /// The first message, not yet taken, that is wanted.
    #[track_caller]
    pub fn hear(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            if let Some(at) = self.heard.iter().position(&is_wanted) {
                return self.heard.remove(at);
            }
            let Ok(message) = self.messages.recv_timeout(HANG) else {
                panic!("heard only {:#?}", self.heard)
            };
            self.heard.push(message);
        }
    }

    #[track_caller]
    pub fn response(&mut self, id: impl Into<Value>) -> Value {
        let id = id.into();
        self.hear(|it| it.get("method").is_none() && it["id"] == id)
    }

    /// The result of a request, or the error in its place.
    #[track_caller]
    pub fn try_ask(&mut self, method: &str, params: Value) -> Result<Value, Value> {
        let id = self.send(method, params);
        let response = self.response(id);
        response.get("result").cloned().ok_or(response["error"].clone())
    }

    #[track_caller]
    pub fn ask(&mut self, method: &str, params: Value) -> Value {
        self.try_ask(method, params).unwrap()
    }

    pub fn open(&mut self, name: &str, text: &str) {
        self.texts.insert(name.to_owned(), text.to_owned());
        let document =
            json!({ "uri": self.uri(name), "languageId": "cspm", "version": 0, "text": text });
        self.tell("textDocument/didOpen", json!({ "textDocument": document }));
    }

    pub fn open_saved(&mut self, name: &str) {
        self.open(name, &self.texts[name].clone());
    }

    /// Replaces the first `old` by `new`, and sends only that change.
    pub fn edit(&mut self, name: &str, old: &str, new: &str) {
        let (text, start) = (&self.texts[name], self.texts[name].find(old).unwrap());
        let range =
            json!({ "start": position(text, start), "end": position(text, start + old.len()) });
        self.apply(name, &json!([{ "range": range, "newText": new }]));
        self.sent += 1;
        let document = json!({ "uri": self.uri(name), "version": self.sent });
        let changes = json!([{ "range": range, "text": new }]);
        self.tell(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": changes }),
        );
    }

    /// Makes edits to the editor's own text.
    pub fn apply(&mut self, name: &str, edits: &Value) {
        let text = self.texts.get_mut(name).unwrap();
        for edit in edits.as_array().unwrap().iter().rev() {
            let range = offset(text, &edit["range"]["start"])..offset(text, &edit["range"]["end"]);
            text.replace_range(range, edit["newText"].as_str().unwrap());
        }
    }

    /// The parameters of a question about the place of the `‸` in `marked`, which is part of a file.
    pub fn at(&self, name: &str, marked: &str) -> Value {
        let (text, mark) = (&self.texts[name], marked.find('‸').unwrap());
        let at = position(text, text.find(&marked.replace('‸', "")).unwrap() + mark);
        json!({ "textDocument": { "uri": self.uri(name) }, "position": at, "range": { "start": at, "end": at } })
    }

    /// As in `m.csp:3 text`, with the line counted from 1.
    pub fn show(&self, uri: &Value, range: &Value) -> String {
        let name = self.name(uri.as_str().unwrap());
        let (text, line) = (&self.texts[&name], range["start"]["line"].as_u64().unwrap() + 1);
        format!(
            "{name}:{line} {}",
            &text[offset(text, &range["start"])..offset(text, &range["end"])]
        )
    }

    /// The next diagnostics to be published for a file, each as its place and its message.
    #[track_caller]
    pub fn diagnostics(&mut self, name: &str) -> Vec<String> {
        let uri = json!(self.uri(name));
        let published = self.hear(|it| {
            it["method"] == "textDocument/publishDiagnostics" && it["params"]["uri"] == uri
        });
        let show = |it: &Value| {
            format!("{}: {}", self.show(&uri, &it["range"]), it["message"].as_str().unwrap())
        };
        published["params"]["diagnostics"].as_array().unwrap().iter().map(show).collect()
    }

    /// Closes the server's input, and gives its exit status.
    pub fn leave(&mut self) -> Option<i32> {
        self.server.wait().unwrap().code()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}

fn position(text: &str, offset: usize) -> Value {
    let line = text[..offset].rsplit('\n').next().unwrap();
    json!({ "line": text[..offset].matches('\n').count(), "character": line.encode_utf16().count() })
}

fn offset(text: &str, at: &Value) -> usize {
    let mut boundaries = (0..=text.len()).filter(|&it| text.is_char_boundary(it));
    boundaries.find(|&it| position(text, it) == *at).unwrap()
}
