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

    /// The whole line on which `span` starts.
    pub(crate) fn line(&self, span: Span) -> &str {
        let file = &self.files[span.file];
        let line = file.line_starts.partition_point(|&start| start <= span.start);
        file.text[file.line_starts[line - 1] as usize..].lines().next().unwrap_or("")
    }
}
