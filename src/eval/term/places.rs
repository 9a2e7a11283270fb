//! Where a script's prefixes stand, and which way their data go.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::{Term, TermId};
use crate::eval::Machine;
use crate::eval::interpret::slots::{bodies, children};
use crate::lts::Label;
use crate::syntax::Span;
use crate::syntax::tree::{Expr, ExprId, Field};
use crate::types::program::{DefKind, Reference};

/// What the fields of a prefix do, going mostly by the last.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flow {
    Input,
    Output,
    /// It inputs and then outputs, as `read?who!value` does.
    Reply,
    /// It has only dots, or is no prefix.
    Neither,
}

impl Machine<'_> {
    fn site(&self, term: TermId) -> Option<ExprId> {
        match *self.term(term) {
            Term::Prefix(site, _) | Term::Chosen(site, ..) => Some(site),
            _ => None,
        }
    }

    pub(crate) fn flow(&self, term: TermId) -> Flow {
        let Some(Expr::Prefix { fields, .. }) =
            self.site(term).map(|site| &self.program.tree.exprs[site].kind)
        else {
            return Flow::Neither;
        };
        match fields.last() {
            Some(Field::Input(..)) => Flow::Input,
            Some(_) if fields.iter().any(|it| matches!(it, Field::Input(..))) => Flow::Reply,
            Some(Field::Output(_) | Field::Choose(..)) => Flow::Output,
            None => Flow::Neither,
        }
    }

    /// Whether it is a prefix in a `Timed` section, and `event` is that section's `tock`.
    pub(crate) fn idles_on(&self, term: TermId, event: Label) -> bool {
        let tock = self.site(term).and_then(|site| self.tock(site));
        tock.is_some_and(|tock| self.events.find(&self.program.heads[tock].name) == Some(event))
    }

    /// Of the event and its fields, without the arrow.
    pub(crate) fn prefix_place(&self, term: TermId) -> Option<Span> {
        self.event_place(self.site(term)?)
    }

    fn event_place(&self, site: ExprId) -> Option<Span> {
        let node = &self.program.tree.exprs[site];
        let Expr::Prefix { then, .. } = node.kind else { return None };
        let before = Span {
            end: self.program.tree.exprs[then].span.start.max(node.span.start),
            ..node.span
        };
        let text = self.program.sources.text(before);
        let last = self.last_field_end(site).saturating_sub(before.start) as usize;
        let arrow =
            text.get(last..).and_then(|rest| rest.find("->")).map_or(text.len(), |at| last + at);
        Some(Span { end: before.start + text[..arrow].trim_end().len() as u32, ..before })
    }

    fn last_field_end(&self, site: ExprId) -> u32 {
        let tree = &self.program.tree;
        match &tree.exprs[site].kind {
            Expr::Prefix { event, fields, .. } => match fields.last() {
                Some(
                    &(Field::Output(last)
                    | Field::Input(_, Some(last))
                    | Field::Choose(_, Some(last))),
                ) => tree.exprs[last].span.end,
                Some(&(Field::Input(last, None) | Field::Choose(last, None))) => {
                    tree.patterns[last].span.end
                }
                None => tree.exprs[*event].span.end,
            },
            _ => 0,
        }
    }

    /// The places of all the prefixes in these expressions, and in the definitions that they use.
    pub(crate) fn prefixes(&self, mut pending: Vec<ExprId>) -> BTreeSet<Span> {
        let (mut places, mut used) = (BTreeSet::new(), FxHashSet::default());
        while let Some(expr) = pending.pop() {
            places.extend(self.event_place(expr));
            match self.program.tree.exprs[expr].kind {
                Expr::Name(Reference::Def(def)) if used.insert(def) => {
                    let kind = &self.program.defs[def].kind;
                    let kind = if let DefKind::Part { whole, .. } = kind {
                        &self.program.defs[*whole].kind
                    } else {
                        kind
                    };
                    pending.extend(bodies(kind));
                }
                ref kind => pending.extend(children(kind)),
            }
        }
        places
    }
}
