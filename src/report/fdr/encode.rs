//! A document as JSON, YAML or XML.

use std::io;

use quick_xml::Writer;
use quick_xml::events::BytesText;
use serde_json::Value;

use super::document::Document;
use crate::report::json::serialise;
use crate::report::style::printable;

impl Document<'_> {
    /// On one line.
    pub(crate) fn json(&self) -> String {
        serialise(self)
    }

    /// One document of a stream. Every string is quoted, so that no reader takes `on` for a truth.
    pub(crate) fn yaml(&self) -> io::Result<String> {
        let options = serde_saphyr::ser_options! { quote_all: true };
        let body = serde_saphyr::to_string_with_options(self, options).map_err(io::Error::other)?;
        Ok(format!("---\n{body}"))
    }

    /// One element `file`, on one line.
    pub(crate) fn xml(&self) -> io::Result<String> {
        let mut writer = Writer::new(Vec::new());
        element(&mut writer, "file", &serde_json::to_value(self)?)?;
        String::from_utf8(writer.into_inner()).map(|line| line + "\n").map_err(io::Error::other)
    }
}

fn element(writer: &mut Writer<Vec<u8>>, name: &str, value: &Value) -> io::Result<()> {
    // No element's name can start with a digit, as the keys of `event_map` do.
    let prefix = if name.starts_with(|first: char| first.is_ascii_digit()) { "i_" } else { "" };
    let start = writer.create_element(format!("{prefix}{name}"));
    let written = match value {
        Value::Object(fields) => start.write_inner_content(|writer| {
            fields.iter().try_for_each(|(name, field)| element(writer, name, field))
        }),
        Value::Array(items) => start.write_inner_content(|writer| {
            items.iter().try_for_each(|item| element(writer, "item", item))
        }),
        // XML has no way to hold most control characters, or the last two of the basic plane.
        Value::String(text) => {
            let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
            start.write_text_content(BytesText::new(&text))
        }
        number => start.write_text_content(BytesText::new(&number.to_string())),
    };
    written.map(drop)
}
