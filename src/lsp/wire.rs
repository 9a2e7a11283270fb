//! Messages as bytes.
//!
//! lsp-server's own reader gives up at the first malformed message, and allocates whatever length
//! a header claims. This one reads on from the next `Content-Length`, wherever that is.

use std::io::{self, BufRead, Read, Write};

use lsp_server::{ErrorCode, Message, RequestId};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

const LENGTH: &[u8] = b"content-length:";
/// Room for the largest file that can be loaded, with its escapes.
const MAX_BODY: u64 = 256 << 20;
const MAX_LINE: u64 = 1 << 20;

/// What could not be understood, as the error to answer it with.
pub(super) struct Malformed {
    /// Null, unless one could be made out.
    id: Value,
    code: ErrorCode,
    message: String,
}

pub(super) enum Outgoing {
    Message(Message),
    Result(RequestId, Json),
    Refusal(Malformed),
}

/// A result that is already text. A long one would take several times as long by way of a `Value`.
#[derive(Clone)]
pub(super) struct Json(String);

impl Json {
    pub(super) fn of(result: impl Serialize) -> Self {
        // Only a map whose keys cannot be strings would fail.
        Self(serde_json::to_string(&result).unwrap_or_else(|_| Value::Null.to_string()))
    }
}

/// The next message, or nothing at the end of the input.
pub(super) fn read(input: &mut impl BufRead) -> Option<Result<Message, Malformed>> {
    let (mut line, mut length) = (Vec::new(), None);
    loop {
        line.clear();
        input.take(MAX_LINE).read_until(b'\n', &mut line).ok().filter(|&read| read > 0)?;
        let name = line.windows(LENGTH.len()).rposition(|it| it.eq_ignore_ascii_case(LENGTH));
        match (name, length) {
            (Some(at), _) => {
                let digits = str::from_utf8(line[at + LENGTH.len()..].trim_ascii()).ok();
                length = digits.and_then(|it| it.parse().ok()).filter(|&it| it <= MAX_BODY);
                if length.is_none() {
                    let why = format!("`Content-Length` must be a number up to {MAX_BODY}");
                    return Some(Err(unreadable(why)));
                }
            }
            (None, Some(length)) if line.trim_ascii().is_empty() => {
                let mut body = Vec::new();
                input.take(length).read_to_end(&mut body).ok().filter(|&it| it as u64 == length)?;
                return Some(parse(&body));
            }
            (None, _) => {}
        }
    }
}

fn unreadable(message: String) -> Malformed {
    Malformed { id: Value::Null, code: ErrorCode::ParseError, message }
}

fn parse(body: &[u8]) -> Result<Message, Malformed> {
    let text = String::from_utf8_lossy(body);
    let value: Value = serde_json::from_str(&text)
        .or_else(|_| serde_json::from_str(&without_lone_surrogates(&text)))
        .map_err(|error| unreadable(format!("this is not JSON: {error}")))?;
    let id = value.get("id").filter(|id| id.is_string() || id.is_number());
    match Message::deserialize(&value) {
        // A request whose id is out of range would pass for a notification, and get no answer.
        Ok(message)
            if value.is_object()
                && (id.is_none() || !matches!(message, Message::Notification(_))) =>
        {
            Ok(message)
        }
        _ => Err(Malformed {
            id: id.cloned().unwrap_or_default(),
            code: ErrorCode::InvalidRequest,
            message: "this is not a request, a response or a notification".to_owned(),
        }),
    }
}

/// An editor's text may hold half of a UTF-16 pair, which a Rust string cannot. The replacement
/// character is as wide, so positions stay true.
fn without_lone_surrogates(json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut mended, mut rest) = (String::new(), json);
    while let Some(at) = rest.find('\\') {
        let escape = &rest[at..];
        let (length, is_lone) = match (unit(escape), escape.get(6..).and_then(unit)) {
            (Some(0xD800..0xDC00), Some(0xDC00..0xE000)) => (12, false),
            (Some(0xD800..0xE000), _) => (6, true),
            _ => (if escape.starts_with("\\\\") { 2 } else { 1 }, false),
        };
        mended.extend([&rest[..at], if is_lone { "\u{fffd}" } else { &escape[..length] }]);
        rest = &escape[length..];
    }
    mended + rest
}

pub(super) fn write(output: &mut impl Write, outgoing: &Outgoing) -> io::Result<()> {
    let body = match outgoing {
        Outgoing::Message(message) => return message.write(output),
        Outgoing::Result(id, Json(result)) => {
            format!(r#"{{"jsonrpc":"2.0","id":{},"result":{result}}}"#, json!(id))
        }
        // lsp-server has no response with a null id.
        Outgoing::Refusal(Malformed { id, code, message }) => {
            let error = json!({ "code": *code as i32, "message": message });
            json!({ "jsonrpc": "2.0", "id": id, "error": error }).to_string()
        }
    };
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    output.flush()
}
