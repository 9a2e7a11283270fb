//! What is known of one script, and its places as an editor counts them.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_types::{Position, Range};

use super::document::column_offset;
use super::includers::{Stamp, stamp};
use super::unread;
use crate::index::Table;
use crate::syntax::editing::{Partial, Unsaved, identity};
use crate::syntax::{Diagnostic, FileId, Script, Sources, Span, parse_partly};
use crate::types::glossary::Sense;
use crate::types::program::{DefKind, Reference};
use crate::types::{Doubt, Survey};

pub(super) struct Analysis {
    pub(super) root: PathBuf,
    pub(super) script: Arc<Script>,
    pub(super) survey: Survey,
    /// Syntax errors if there are any, since they would cause others.
    pub(super) errors: Vec<Diagnostic>,
    pub(super) includes: Vec<(Span, FileId)>,
    /// Of the texts of all its files.
    pub(super) fingerprint: u64,
    files: Table<FileId, File>,
}

struct File {
    path: PathBuf,
    stamp: Option<Stamp>,
    is_ascii: bool,
}

/// What a name is, as far as an editor's icons go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Variable,
    Constant,
    Function,
    Process,
    Type,
    Channel,
    Constructor,
    Module,
    BuiltIn,
}

impl Analysis {
    pub(super) fn new(root: &Path, unsaved: &Unsaved) -> Self {
        let Partial { script, mut errors, unread, includes } = parse_partly(root, unsaved);
        let mut survey = Survey::of(&script);
        unread::mention_names(&mut survey.glossary, &script.sources, &unread);
        if errors.is_empty() {
            errors = std::mem::take(&mut survey.errors);
        }
        let file = |id| {
            let name = Path::new(script.sources.name(id));
            let path = if id == FileId::default() { root.to_owned() } else { identity(name) };
            File { stamp: stamp(&path), path, is_ascii: script.sources.contents(id).is_ascii() }
        };
        let (files, mut hasher) =
            (script.sources.files().map(file).collect(), DefaultHasher::new());
        script.sources.hash(&mut hasher);
        let (root, fingerprint) = (root.to_owned(), hasher.finish());
        Self { root, script: Arc::new(script), survey, errors, includes, fingerprint, files }
    }

    /// Whether one of its files has been written since it was read.
    pub(super) fn is_stale(&self) -> bool {
        self.files.values().iter().any(|file| stamp(&file.path) != file.stamp)
    }

    pub(super) fn sources(&self) -> &Sources {
        &self.script.sources
    }

    pub(super) fn doubts(&self) -> &[Doubt] {
        if self.errors.is_empty() { &self.survey.program.doubts } else { &[] }
    }

    pub(super) fn path(&self, file: FileId) -> &Path {
        &self.files[file].path
    }

    /// A file that is included twice is there twice.
    pub(super) fn files_at(&self, path: &Path) -> impl Iterator<Item = FileId> {
        self.files.iter().filter(move |(_, file)| file.path == path).map(|(id, _)| id)
    }

    /// The empty span at a position, or at the nearest that there is.
    pub(super) fn place(&self, file: FileId, position: Position) -> Span {
        let text = self.sources().contents(file);
        let offset = match self.sources().line_starts(file).get(position.line as usize) {
            Some(&start) => {
                start + column_offset(&text[start as usize..], position.character) as u32
            }
            None => text.len() as u32,
        };
        Span { file, start: offset, end: offset }
    }

    pub(super) fn range(&self, span: Span) -> Range {
        let starts = self.sources().line_starts(span.file);
        let position = |offset: u32| {
            let line = starts.partition_point(|&start| start <= offset) - 1;
            let before = self.sources().text(Span { start: starts[line], end: offset, ..span });
            let units = if self.files[span.file].is_ascii {
                before.len()
            } else {
                before.encode_utf16().count()
            };
            Position::new(line as u32, units as u32)
        };
        Range::new(position(span.start), position(span.end))
    }

    pub(super) fn role(&self, sense: Sense) -> Role {
        let program = &self.survey.program;
        match sense {
            Sense::Module => Role::Module,
            Sense::Unread | Sense::Value(Reference::Var(_)) => Role::Variable,
            Sense::Value(Reference::Builtin(_)) => Role::BuiltIn,
            Sense::Value(Reference::Head(head)) => match program.heads[head].datatype {
                Some(_) => Role::Constructor,
                None => Role::Channel,
            },
            Sense::Value(Reference::Def(def)) => match program.defs[def].kind {
                DefKind::Datatype(_) | DefKind::Subtype(_) | DefKind::Nametype(_) => Role::Type,
                _ if program.defs[def].is_process => Role::Process,
                DefKind::Function(_) => Role::Function,
                _ => Role::Constant,
            },
        }
    }

    pub(super) fn type_of(&self, sense: Sense) -> Option<String> {
        let Sense::Value(reference) = sense else { return None };
        self.survey.type_of(reference)
    }
}
