//! A message about a place in a script.

use super::Span;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Diagnostic {
    pub(crate) message: String,
    /// Absent when the fault is in no file, as with a file that cannot be read.
    pub(crate) span: Option<Span>,
    /// Other places that bear on the fault, each with what it shows.
    pub(crate) related: Vec<(Span, String)>,
    pub(crate) help: Option<String>,
    /// The change that `help` describes, where there is just one to make.
    pub(crate) mend: Option<Box<Mend>>,
}

/// New text for a span. An empty span inserts, and an empty text deletes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Mend {
    pub(crate) span: Span,
    pub(crate) text: String,
}

impl Diagnostic {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), span: None, related: Vec::new(), help: None, mend: None }
    }

    pub(crate) fn at(span: Span, message: impl Into<String>) -> Self {
        Self { span: Some(span), ..Self::new(message) }
    }

    pub(crate) fn with_related(mut self, span: Span, note: impl Into<String>) -> Self {
        self.related.push((span, note.into()));
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self.mend = None;
        self
    }

    /// Follows the help that it carries out.
    pub(crate) fn with_mend(mut self, span: Span, text: impl Into<String>) -> Self {
        self.mend = Some(Box::new(Mend { span, text: text.into() }));
        self
    }
}
