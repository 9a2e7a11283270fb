//! Every name of a script, and every place that mentions it.

use super::program::Reference;
use crate::index::{Table, index_type};
use crate::syntax::Span;

index_type!(SymbolId);

#[derive(Default)]
pub(crate) struct Glossary {
    pub(crate) symbols: Table<SymbolId, Symbol>,
    /// In source order, and one for each place, once [`Glossary::sort`] has run.
    pub(crate) mentions: Vec<Mention>,
    /// What can be named from the top level, such as `P` and `M::x`.
    pub(crate) public: Vec<(String, SymbolId)>,
}

/// One declared name. The instances of a module share the symbols of its text.
pub(crate) struct Symbol {
    pub(crate) name: String,
    /// Absent for what is built in.
    pub(crate) declared: Option<Span>,
    /// Where the bare name means it, unless that is the whole script.
    pub(crate) reach: Option<Span>,
    pub(crate) sense: Sense,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sense {
    Value(Reference),
    Module,
    /// A name in text that could not be parsed, which is presumably bound there.
    Unread,
}

#[derive(Clone, Copy)]
pub(crate) struct Mention {
    /// Of one segment, if the name is qualified.
    pub(crate) span: Span,
    pub(crate) symbol: SymbolId,
    /// What it means here, which tells one instance from another.
    pub(crate) sense: Sense,
}

impl Glossary {
    /// Of the mentions at one place, keeps a declaration, or else the first.
    pub(crate) fn sort(&mut self) {
        let symbols = &self.symbols;
        self.mentions.sort_by_key(|it| (it.span, symbols[it.symbol].declared != Some(it.span)));
        self.mentions.dedup_by_key(|it| it.span);
    }

    /// The mention that holds `place`, or ends at it.
    pub(crate) fn at(&self, place: Span) -> Option<Mention> {
        let starts_by = |it: &Mention| (it.span.file, it.span.start) <= (place.file, place.start);
        let before = &self.mentions[..self.mentions.partition_point(starts_by)];
        before.last().copied().filter(|it| it.span.contains(place))
    }
}
