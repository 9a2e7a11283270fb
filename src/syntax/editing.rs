//! A script as an editor has it: partly unsaved, and perhaps not yet right.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::lexer::tokenise;
use super::text::normalise;
use super::token::Kind;
use super::{Diagnostic, FileId, Script, Span};

/// Texts that stand in for files, each under the [`identity`] of its path.
#[derive(Clone, Default)]
pub(crate) struct Unsaved(FxHashMap<PathBuf, Arc<str>>);

impl Unsaved {
    pub(crate) fn insert(&mut self, identity: PathBuf, text: &str) {
        // An editor counts a byte-order mark that it sends, and to the lexer that is white space.
        let marks = &text[..text.len() - text.trim_start_matches('\u{feff}').len()];
        self.0.insert(identity, (marks.to_owned() + &normalise(text)).into());
    }

    pub(crate) fn remove(&mut self, identity: &Path) {
        self.0.remove(identity);
    }

    pub(crate) fn get(&self, identity: &Path) -> Option<&str> {
        self.0.get(identity).map(|text| &**text)
    }
}

/// As much of a script as could be read.
pub(crate) struct Partial {
    /// Where a declaration has an error, its names are still declared.
    pub(crate) script: Script,
    pub(crate) errors: Vec<Diagnostic>,
    /// The text of the declarations that have errors.
    pub(crate) unread: Vec<Span>,
    /// Each file that was included, with the string that names it.
    pub(crate) includes: Vec<(Span, FileId)>,
}

/// A path without links, by which one file is told from another. The file need not exist.
pub(crate) fn identity(path: &Path) -> PathBuf {
    let in_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.to_owned())
}

/// The files that `text` includes, as it writes them. This parses nothing.
pub(crate) fn includes_in(text: &str) -> Vec<String> {
    if !text.contains("include") {
        return Vec::new();
    }
    let tokens = tokenise(text);
    let is_include = |pair: &&[super::token::Token]| {
        pair[1].kind == Kind::Text
            && &text[pair[0].start as usize..pair[0].end as usize] == "include"
    };
    let strings = tokens.windows(2).filter(is_include).map(|pair| pair[1]);
    strings.map(|it| text[it.start as usize + 1..it.end as usize - 1].to_owned()).collect()
}
