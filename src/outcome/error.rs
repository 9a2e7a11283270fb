//! What is wrong with an input, and where.

use std::fmt;

use crate::syntax::{self, Sources, Span};

/// Why a script, a graph or an expression could not be used.
#[derive(Clone, Debug)]
pub struct Error {
    diagnostics: Vec<Diagnostic>,
}

/// One fault in an input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// What is wrong.
    pub message: String,
    /// Where, unless the fault is in no file.
    pub location: Option<Location>,
    /// Other places that bear on it, each with what it shows.
    pub related: Vec<(Location, String)>,
    /// What might mend it.
    pub help: Option<String>,
    /// The change that `help` describes.
    pub(crate) mend: Option<Box<Mend>>,
}

/// A replacement, with the lines that it changes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Mend {
    pub(crate) file: String,
    /// The number of the first of `lines`, from 1.
    pub(crate) line: usize,
    pub(crate) lines: String,
    /// The bytes of `lines` that `text` replaces.
    pub(crate) range: std::ops::Range<usize>,
    pub(crate) text: String,
}

/// A place in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file's path, as it was given.
    pub file: String,
    /// Counted from 1.
    pub line: usize,
    /// Counted from 1, in characters.
    pub column: usize,
    /// The text of the line; of a very long one, the part around the place.
    pub text: String,
    /// The bytes of `text` that are meant.
    pub(crate) range: std::ops::Range<usize>,
}

/// Bytes of a line that are kept on either side of a place.
const CONTEXT: usize = 400;

impl Location {
    pub(crate) fn new(sources: &Sources, span: Span) -> Self {
        let ((line, column), whole) = (sources.position(span), sources.line(span));
        let start = whole.char_indices().nth(column - 1).map_or(whole.len(), |(at, _)| at);
        let from = whole.floor_char_boundary(start.saturating_sub(CONTEXT));
        let text = &whole[from..whole.floor_char_boundary(start + CONTEXT)];
        let end = (start - from + (span.end - span.start) as usize).min(text.len());
        let file = sources.name(span.file).to_owned();
        Self { file, line, column, text: text.to_owned(), range: start - from..end }
    }
}

impl Mend {
    /// Gives nothing if the lines are too long to be worth showing.
    fn new(sources: &Sources, syntax::Mend { span, text }: syntax::Mend) -> Option<Box<Self>> {
        let whole = sources.lines(span);
        let lines =
            Some(sources.text(whole)).filter(|it| it.len().max(text.len()) <= 2 * CONTEXT)?;
        Some(Box::new(Self {
            file: sources.name(span.file).to_owned(),
            line: sources.position(span).0,
            lines: lines.to_owned(),
            range: (span.start - whole.start) as usize..(span.end - whole.start) as usize,
            text,
        }))
    }
}

impl Diagnostic {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self::located(&Sources::default(), syntax::Diagnostic::new(message))
    }

    pub(crate) fn located(sources: &Sources, raw: syntax::Diagnostic) -> Self {
        let related =
            raw.related.into_iter().map(|(span, note)| (Location::new(sources, span), note));
        Self {
            message: raw.message,
            location: raw.span.map(|span| Location::new(sources, span)),
            related: related.collect(),
            help: raw.help,
            mend: raw.mend.and_then(|mend| Mend::new(sources, *mend)),
        }
    }
}

impl Error {
    pub(crate) fn located(
        sources: &Sources,
        raw: impl IntoIterator<Item = syntax::Diagnostic>,
    ) -> Self {
        Self { diagnostics: raw.into_iter().map(|raw| Diagnostic::located(sources, raw)).collect() }
    }

    /// The faults, in the order of the source. There is at least one.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { diagnostics: vec![diagnostic] }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}:{}:{}", self.file, self.line, self.column)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.location.iter().try_for_each(|location| write!(out, "{location}: "))?;
        out.write_str(&self.message)?;
        self.help.iter().try_for_each(|help| write!(out, " ({help})"))
    }
}
