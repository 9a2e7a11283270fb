//! The text of an open file, exactly as the editor has it.

use lsp_types::{Position, TextDocumentContentChangeEvent, Uri};

pub(super) struct Document {
    /// As the editor spells it.
    pub(super) uri: Uri,
    pub(super) version: i32,
    pub(super) text: String,
}

impl Document {
    pub(super) fn change(&mut self, change: TextDocumentContentChangeEvent) {
        match change.range {
            Some(range) => {
                let (start, end) = (self.offset(range.start), self.offset(range.end));
                self.text.replace_range(start.min(end)..start.max(end), &change.text);
            }
            None => self.text = change.text,
        }
    }

    fn offset(&self, position: Position) -> usize {
        let mut rest = &*self.text;
        for _ in 0..position.line {
            let Some(end) = line_end(rest) else { return self.text.len() };
            rest = rest[end..].strip_prefix("\r\n").unwrap_or(&rest[end + 1..]);
        }
        self.text.len() - rest.len() + column_offset(rest, position.character)
    }

    /// How its first line ends, which is how new lines should.
    pub(super) fn line_ending(&self) -> &'static str {
        match line_end(&self.text).map(|end| &self.text.as_bytes()[end..]) {
            Some([b'\r', b'\n', ..]) => "\r\n",
            Some([b'\r', ..]) => "\r",
            _ => "\n",
        }
    }
}

fn line_end(text: &str) -> Option<usize> {
    text.bytes().position(|byte| matches!(byte, b'\r' | b'\n'))
}

/// The bytes that so many UTF-16 units take at the start of `text`, or else its whole first line.
pub(super) fn column_offset(text: &str, units: u32) -> usize {
    let mut counted = 0;
    let is_past = |&(_, character): &(usize, char)| {
        counted += character.len_utf16();
        counted > units as usize || matches!(character, '\r' | '\n')
    };
    text.char_indices().find(is_past).map_or(text.len(), |(at, _)| at)
}
