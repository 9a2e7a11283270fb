//! Text to a tree with spans. Knows nothing of what names mean.

pub(crate) mod decl;
mod diagnostic;
mod source;
pub(crate) mod tree;

pub(crate) use decl::Script;
pub(crate) use diagnostic::Diagnostic;
pub(crate) use source::{FileId, Sources, Span};
