//! Files as they are saved, to text whose lines end in `\n`.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Diagnostic;

/// Reads a text file of at most `limit` bytes, in UTF-8, UTF-16 or Windows-1252.
pub(crate) fn read_text(path: &Path, limit: u64) -> Result<String, Diagnostic> {
    let bytes = match path.is_dir() {
        true => Err(io::Error::other("it is a directory")),
        false => read_bytes(path, limit),
    };
    decode(&path.to_string_lossy(), bytes, limit)
}

/// Reads a script from standard input, as from a file.
pub(crate) fn read_standard_input() -> Result<String, Diagnostic> {
    let limit = super::limits::FILE_SIZE;
    decode("<stdin>", read_at_most(io::stdin(), limit), limit)
}

fn decode(name: &str, bytes: io::Result<Vec<u8>>, limit: u64) -> Result<String, Diagnostic> {
    let refusal = |why: &str| Diagnostic::new(format!("cannot read `{name}`: {why}"));
    let bytes = bytes.map_err(|error| match error.kind() {
        ErrorKind::NotFound => refusal("there is no such file"),
        ErrorKind::FileTooLarge => refusal(&format!("it is larger than {}", size_limit(limit))),
        _ => refusal(&error.to_string()),
    })?;
    let text = encoding_of(&bytes).decode_with_bom_removal(&bytes).0;
    if text.contains('\0') {
        let help = "text must be saved as UTF-8, UTF-16 or Windows-1252";
        return Err(refusal("it is a binary file").with_help(help));
    }
    Ok(normalise(&text))
}

pub(super) fn size_limit(bytes: u64) -> String {
    match bytes % (1 << 20) {
        0 => format!("the limit of {} MB", bytes >> 20),
        _ => format!("the limit of {bytes} bytes"),
    }
}

/// Drops a byte-order mark and the Ctrl-Z with which DOS ends a file, and unifies line ends.
pub(super) fn normalise(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}');
    let before_mark = text.trim_end_matches(['\r', '\n']).strip_suffix('\u{1a}');
    let text = before_mark.unwrap_or(text).trim_end_matches('\u{1a}');
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    }
}

fn read_bytes(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    if file.metadata()?.len() > limit {
        return Err(ErrorKind::FileTooLarge.into());
    }
    read_at_most(file, limit)
}

/// A pipe or a device states no length, so the read is bounded too.
fn read_at_most(stream: impl Read, limit: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if stream.take(limit.saturating_add(1)).read_to_end(&mut bytes)? as u64 > limit {
        return Err(ErrorKind::FileTooLarge.into());
    }
    Ok(bytes)
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    let eight_bit = || if str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
    marked.or_else(|| unmarked_utf16(bytes)).unwrap_or_else(eight_bit)
}

/// UTF-16 is evident when most pairs of bytes spell an ASCII character.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let (units, []) = bytes.as_chunks::<2>() else { return None };
    if !bytes.contains(&0) {
        return None;
    }
    let mostly_ascii = |unit: fn([u8; 2]) -> u16| {
        units.iter().filter(|&&pair| matches!(unit(pair), 9..=13 | 32..=126)).count() * 2
            > units.len()
    };
    if mostly_ascii(u16::from_le_bytes) {
        Some(UTF_16LE)
    } else {
        mostly_ascii(u16::from_be_bytes).then_some(UTF_16BE)
    }
}
