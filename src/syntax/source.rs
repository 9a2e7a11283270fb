//! The decoded text of a script's files, and places in it.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::index::{Table, index_type};

index_type!(FileId);

/// A range of bytes in one file's decoded text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Span {
    pub(crate) file: FileId,
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Span {
    /// From the start of this one to the end of `last`.
    pub(crate) fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    /// What lies between this one and `next`.
    pub(crate) fn gap_to(self, next: Span) -> Span {
        Span { start: self.end, end: next.start.max(self.end), ..self }
    }

    /// The empty span at its start.
    pub(crate) fn before(self) -> Span {
        Span { end: self.start, ..self }
    }

    /// The empty span at its end.
    pub(crate) fn after(self) -> Span {
        Span { start: self.end, ..self }
    }

    pub(crate) fn contains(self, inner: Span) -> bool {
        self.file == inner.file && self.start <= inner.start && inner.end <= self.end
    }

    pub(crate) fn overlaps(self, other: Span) -> bool {
        self.file == other.file && self.start < other.end && other.start < self.end
    }
}

#[derive(Debug)]
struct File {
    name: String,
    text: String,
    line_starts: Vec<u32>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Sources {
    files: Table<FileId, Arc<File>>,
}

/// Of the texts alone, whatever the files are called.
impl Hash for Sources {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.files.values().iter().for_each(|file| file.text.hash(hasher));
    }
}

impl Sources {
    /// Adds text whose lines end in `\n`.
    pub(crate) fn add(&mut self, name: String, text: String) -> FileId {
        let breaks = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        self.files.push(Arc::new(File { name, text, line_starts }))
    }

    /// Adds the files of `other`, and gives what that adds to their numbers.
    pub(crate) fn append(&mut self, other: &Sources) -> u32 {
        let offset = self.files.len() as u32;
        self.files.extend(other.files.values().iter().cloned());
        offset
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = FileId> + use<> {
        self.files.ids()
    }

    /// Where each of a file's lines starts.
    pub(crate) fn line_starts(&self, file: FileId) -> &[u32] {
        &self.files[file].line_starts
    }

    pub(crate) fn name(&self, file: FileId) -> &str {
        &self.files[file].name
    }

    pub(crate) fn contents(&self, file: FileId) -> &str {
        &self.files[file].text
    }

    pub(crate) fn text(&self, span: Span) -> &str {
        &self.contents(span.file)[span.start as usize..span.end as usize]
    }

    /// The line and the column, in characters, at which `span` starts. Both count from 1.
    pub(crate) fn position(&self, span: Span) -> (usize, usize) {
        let file = &self.files[span.file];
        let line = file.line_starts.partition_point(|&start| start <= span.start);
        let before = &file.text[file.line_starts[line - 1] as usize..span.start as usize];
        (line, before.chars().count() + 1)
    }

    /// The whole lines that `span` touches, without the last line end.
    pub(crate) fn lines(&self, span: Span) -> Span {
        let text = self.contents(span.file);
        let start = text[..span.start as usize].rfind('\n').map_or(0, |at| at + 1);
        let end =
            text[span.end as usize..].find('\n').map_or(text.len(), |at| at + span.end as usize);
        Span { start: start as u32, end: end as u32, ..span }
    }

    /// The `--` lines directly above the line on which `span` starts, with their line ends.
    pub(crate) fn comment_lines_above(&self, span: Span) -> Span {
        let line = self.lines(span).before();
        let above = self.contents(span.file)[..line.start as usize].split_inclusive('\n').rev();
        let comments = above.take_while(|line| line.trim_start().starts_with("--"));
        Span { start: line.start - comments.map(str::len).sum::<usize>() as u32, ..line }
    }

    /// The whole line on which `span` starts.
    pub(crate) fn line(&self, span: Span) -> &str {
        let file = &self.files[span.file];
        let line = file.line_starts.partition_point(|&start| start <= span.start);
        file.text[file.line_starts[line - 1] as usize..].lines().next().unwrap_or("")
    }
}
