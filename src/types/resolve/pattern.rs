//! Resolves patterns, and checks the rules on their form.

use super::scope::Meaning;
use super::{Place, Resolver};
use crate::stack::deeper;
use crate::syntax::Diagnostic;
use crate::syntax::decl::Name;
use crate::syntax::tree::{Literal, Node, Pattern, PatternId};
use crate::types::Builtin;
use crate::types::program::{PatternName, Reference, Resolved, VarId};

type Bound<'s> = Vec<(&'s Name, VarId)>;

impl<'s> Resolver<'s, '_> {
    /// Runs `body` with the number of local names so far, and then forgets those that it bound.
    pub(super) fn scoped<T>(&mut self, body: impl FnOnce(&mut Self, usize) -> T) -> T {
        let start = self.locals.len();
        let result = body(self, start);
        self.locals.truncate(start);
        result
    }

    /// Brings a pattern's variables into scope. None may repeat a local name from `start` on.
    pub(super) fn binder(&mut self, pattern: PatternId, start: usize) -> PatternId {
        let mut bound = Vec::new();
        let pattern = self.pattern(pattern, &mut bound);
        let place = Place { block: Some(start), ..self.place };
        for (name, var) in bound {
            self.bind(name, Meaning::Value(Reference::Var(var)), place);
        }
        pattern
    }

    pub(super) fn binders(&mut self, patterns: &[PatternId], start: usize) -> Vec<PatternId> {
        patterns.iter().map(|&pattern| self.binder(pattern, start)).collect()
    }

    pub(super) fn pattern(&mut self, pattern: PatternId, bound: &mut Bound<'s>) -> PatternId {
        let Node { kind, span } = &self.script.tree.patterns[pattern];
        self.count_node(match kind {
            Pattern::Name(name) => &name.text,
            Pattern::Literal(Literal::String(text)) => text,
            _ => "",
        });
        let kind = deeper(|| match kind {
            Pattern::Wildcard => Pattern::Wildcard,
            Pattern::Literal(literal) => Pattern::Literal(literal.clone()),
            Pattern::Name(name) => self.pattern_name(name, bound),
            Pattern::Tuple(parts) => Pattern::Tuple(self.patterns(parts, bound)),
            Pattern::Sequence(parts) => Pattern::Sequence(self.patterns(parts, bound)),
            Pattern::Concat(parts) => {
                self.check_lengths(parts);
                Pattern::Concat(self.patterns(parts, bound))
            }
            Pattern::Dot(parts) => Pattern::Dot(self.patterns(parts, bound)),
            Pattern::Set(element) => {
                Pattern::Set(element.map(|element| self.pattern(element, bound)))
            }
            Pattern::Both(left, right) => {
                Pattern::Both(self.pattern(*left, bound), self.pattern(*right, bound))
            }
        });
        self.program.tree.patterns.push(Node { kind, span: *span })
    }

    fn patterns(&mut self, patterns: &[PatternId], bound: &mut Bound<'s>) -> Vec<PatternId> {
        patterns.iter().map(|&pattern| self.pattern(pattern, bound)).collect()
    }

    fn pattern_name(&mut self, name: &'s Name, bound: &mut Bound<'s>) -> Pattern<Resolved> {
        if !name.is_qualified() {
            match self.find(&name.text) {
                Some(Meaning::Value(Reference::Head(_))) => {}
                Some(Meaning::Value(Reference::Builtin(
                    truth @ (Builtin::True | Builtin::False),
                ))) => {
                    return Pattern::Literal(Literal::Bool(truth == Builtin::True));
                }
                _ => {
                    let var = self.program.vars.push(name.text.to_string());
                    bound.push((name, var));
                    return Pattern::Name(PatternName::Bind(var));
                }
            }
        }
        match self.value(name) {
            Some(Reference::Head(head)) => return Pattern::Name(PatternName::Head(head)),
            Some(_) => {
                let message = format!("`{}` is not a channel or a constructor", name.text);
                self.error(name.span, message);
            }
            None => {}
        }
        Pattern::Wildcard
    }

    fn check_lengths(&mut self, parts: &[PatternId]) {
        let mut open = parts.iter().filter(|&&part| !self.has_known_length(part));
        if let (Some(&first), Some(&second)) = (open.next(), open.next()) {
            let span = |part| self.script.tree.patterns[part].span;
            self.errors.add(
                Diagnostic::at(
                    span(second),
                    "a `^` pattern may have only one part of unknown length",
                )
                .with_related(span(first), "this part's length is unknown too"),
            );
        }
    }

    fn has_known_length(&self, pattern: PatternId) -> bool {
        deeper(|| match &self.script.tree.patterns[pattern].kind {
            Pattern::Sequence(_) | Pattern::Literal(Literal::String(_)) => true,
            Pattern::Concat(parts) => parts.iter().all(|&part| self.has_known_length(part)),
            Pattern::Both(left, right) => {
                self.has_known_length(*left) || self.has_known_length(*right)
            }
            _ => false,
        })
    }

    /// Refuses `@@` among the dotted parts of a field's pattern.
    pub(super) fn check_field_pattern(&mut self, pattern: PatternId) {
        let Node { kind, span } = &self.script.tree.patterns[pattern];
        match kind {
            Pattern::Both(..) => self.error(*span, "`@@` cannot be used in a field of a prefix"),
            Pattern::Dot(parts) => {
                parts.iter().for_each(|&part| deeper(|| self.check_field_pattern(part)));
            }
            _ => {}
        }
    }
}
