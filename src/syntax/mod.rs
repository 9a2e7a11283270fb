//! Text to a tree with spans. Knows nothing of what names mean.

pub(crate) mod decl;
mod diagnostic;
pub(crate) mod editing;
pub(crate) mod formula;
mod lexer;
pub(crate) mod limits;
mod load;
mod lookalike;
mod parser;
pub(crate) mod phrase;
mod reprint;
mod source;
#[cfg(test)]
mod tests;
mod text;
pub(crate) mod token;
pub(crate) mod tree;

pub(crate) use decl::Script;
pub(crate) use diagnostic::{Diagnostic, Mend};
pub(crate) use lexer::tokenise;
pub(crate) use load::{Rejection, include_places, parse_file, parse_partly, parse_text};
pub(crate) use reprint::reprint_assertion;
pub(crate) use source::{FileId, Sources, Span};
pub(crate) use text::{read_standard_input, read_text};
