//! The types of patterns.

use super::Checker;
use super::class::Classes;
use super::store::{Shape, Ty, Types};
use crate::stack::deeper;
use crate::syntax::Span;
use crate::syntax::tree::{Node, Pattern, PatternId};
use crate::types::program::PatternName;
use crate::types::resolve::Item;

impl Checker<'_> {
    pub(super) fn check_pattern(&mut self, pattern: PatternId, expected: Ty) {
        let Node { kind, span } = &self.program.tree.patterns[pattern];
        if let Pattern::Name(PatternName::Bind(var)) = kind {
            self.vars[*var] = expected;
            return;
        }
        let found = self.pattern(pattern);
        let Some(mut error) = self.mismatch(expected, found, *span) else { return };
        if let Pattern::Name(PatternName::Head(head)) = kind {
            let head = &self.program.heads[*head];
            let noun = if head.datatype.is_some() { "constructor" } else { "channel" };
            let help = format!("`{}` is a {noun}, so here it is matched and not bound", head.name);
            error = error.with_help(help);
        }
        self.add(error);
    }

    pub(super) fn pattern(&mut self, pattern: PatternId) -> Ty {
        let &Node { ref kind, span } = &self.program.tree.patterns[pattern];
        deeper(|| match kind {
            Pattern::Wildcard => self.fresh(),
            Pattern::Literal(literal) => self.literal(literal, span),
            Pattern::Name(PatternName::Bind(var)) => {
                self.vars[*var] = self.fresh();
                self.vars[*var]
            }
            Pattern::Name(PatternName::Head(head)) => self.instantiate(Item::Head(*head), span),
            Pattern::Tuple(parts) => {
                let parts: Types = parts.iter().map(|&part| self.pattern(part)).collect();
                self.store.make(Shape::Tuple, &parts, span)
            }
            Pattern::Sequence(parts) | Pattern::Concat(parts) => {
                let element = self.fresh();
                let sequence = self.store.make(Shape::Sequence, &[element], span);
                let each = if matches!(kind, Pattern::Concat(_)) { sequence } else { element };
                parts.iter().for_each(|&part| self.check_pattern(part, each));
                sequence
            }
            Pattern::Dot(_) => {
                let mut parts = Vec::new();
                self.dotted_parts(pattern, true, &mut parts);
                self.dotted(&parts, span)
            }
            Pattern::Set(only) => {
                let element =
                    self.store.var(if only.is_some() { Classes::EQ } else { Classes::SET });
                only.iter().for_each(|&only| self.check_pattern(only, element));
                self.store.make(Shape::Set, &[element], span)
            }
            Pattern::Both(left, right) => {
                let ty = self.pattern(*left);
                self.check_pattern(*right, ty);
                ty
            }
        })
    }

    /// Adds the types of a pattern's dotted parts. A variable takes one field, except that the last
    /// takes all that remain if the pattern `is_last`.
    pub(super) fn dotted_parts(
        &mut self,
        pattern: PatternId,
        is_last: bool,
        types: &mut Vec<(Ty, Span)>,
    ) {
        let Node { kind, span } = &self.program.tree.patterns[pattern];
        if let Pattern::Dot(parts) = kind {
            for (position, &part) in parts.iter().enumerate() {
                deeper(|| self.dotted_parts(part, is_last && position + 1 == parts.len(), types));
            }
            return;
        }
        let ty = self.pattern(pattern);
        if !is_last && self.store.shape(ty) == Shape::Var {
            self.require(ty, Classes::SINGLE, *span);
        }
        types.push((ty, *span));
    }
}
