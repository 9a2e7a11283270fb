//! The types of the operands of process operators and assertions.

use super::Checker;
use super::class::Classes;
use super::store::{Shape, Ty};
use crate::syntax::Span;
use crate::syntax::tree::{Assertion, Claim, ExprId, Field, Operator, Pairs, Statement};

impl Checker<'_> {
    pub(super) fn process(&mut self, expr: ExprId) {
        self.check_simple(expr, Shape::Proc);
    }

    /// The type of the operation at `span`, which has `operand` as a process.
    pub(super) fn built_on(&mut self, operand: ExprId, span: Span) -> Ty {
        let process = self.simple(Shape::Proc, span);
        self.check(operand, process);
        process
    }

    /// Checks a set or a sequence of events.
    pub(super) fn events(&mut self, expr: ExprId, collection: Shape) {
        let span = self.span(expr);
        let event = self.simple(Shape::Event, span);
        let expected = self.store.make(collection, &[event], span);
        self.check(expr, expected);
    }

    /// Checks what comes before `->`.
    pub(super) fn event(&mut self, start: ExprId, fields: &[Field], then: ExprId) {
        let (mut parts, mut span) = (Vec::new(), self.span(start));
        self.dotted_values(start, &mut parts);
        for (position, field) in fields.iter().enumerate() {
            let last = match *field {
                Field::Output(value) => {
                    self.dotted_values(value, &mut parts);
                    self.span(value)
                }
                Field::Input(pattern, Some(set)) | Field::Choose(pattern, Some(set)) => {
                    let (element, set) = (self.element_of(set, Shape::Set), self.span(set));
                    self.require(element, Classes::COMPLETE, set);
                    self.check_pattern(pattern, element);
                    parts.push((element, set));
                    set
                }
                Field::Input(pattern, None) | Field::Choose(pattern, None) => {
                    self.dotted_parts(pattern, position + 1 == fields.len(), &mut parts);
                    self.program.tree.patterns[pattern].span
                }
            };
            if last.file == span.file {
                span.end = span.end.max(last.end);
            }
        }
        let (found, event) = (self.dotted(&parts, span), self.simple(Shape::Event, span));
        let Some(mut error) = self.mismatch(event, found, span) else { return };
        let (needs, result) = self.store.needs(found);
        if !needs.is_empty() && self.store.shape(result) == Shape::Event {
            error = error.with_help("give each field with `!value`, or input it with `?x`");
            if self.ends_at_arrow(span) {
                error = error.with_mend(span.after(), "?_".repeat(needs.len()));
            }
        } else if self.store.shape(found) == Shape::Proc && fields.is_empty() {
            error = self.mend_symbol(error, span.gap_to(self.span(then)), "->", ";");
        }
        self.add(error);
    }

    fn ends_at_arrow(&self, span: Span) -> bool {
        self.program.sources.contents(span.file)[span.end as usize..].trim_start().starts_with("->")
    }

    pub(super) fn operator(&mut self, operator: &Operator) {
        match operator {
            Operator::ExternalChoice
            | Operator::InternalChoice
            | Operator::SlidingChoice
            | Operator::Sequence
            | Operator::Interrupt
            | Operator::Interleave => {}
            Operator::SynchronisingChoice(set)
            | Operator::SynchronisingInterrupt(set)
            | Operator::Exception(set)
            | Operator::Parallel(set) => self.events(*set, Shape::Set),
            Operator::Alphabetised(left, right) => {
                self.events(*left, Shape::Set);
                self.events(*right, Shape::Set);
            }
            Operator::Linked(links) => self.pairs(links),
        }
    }

    pub(super) fn replicated(&mut self, operator: &Operator, statements: &[Statement]) {
        let is_ordered = matches!(operator, Operator::Sequence | Operator::Linked(_));
        self.statements(statements, if is_ordered { Shape::Sequence } else { Shape::Set });
        self.operator(operator);
    }

    /// Both sides of a renaming or a link must need the same fields to be events.
    pub(super) fn pairs(&mut self, pairs: &Pairs) {
        self.statements(&pairs.statements, Shape::Set);
        for &(left, right) in &pairs.pairs {
            let event = self.simple(Shape::Event, self.span(left));
            let (expected, found) = (self.extends_to(left, event), self.extends_to(right, event));
            if let Some(mut error) = self.mismatch(expected, found, self.span(right)) {
                error.related = vec![(self.span(left), "it is paired with this".into())];
                self.add(error.with_help("both sides of a pair must need the same fields"));
            }
        }
    }

    /// Checks the `x` of a formula's `[x]`: a set of events, or the beginning of an event.
    fn topic(&mut self, expr: ExprId) {
        let (found, span) = (self.infer(expr), self.span(expr));
        let event = self.simple(Shape::Event, span);
        if self.store.shape(found) != Shape::Set {
            self.found_extends_to(found, span, event);
            return;
        }
        let events = self.store.make(Shape::Set, &[event], span);
        if let Some(error) = self.mismatch(events, found, span) {
            self.add(error);
        }
    }

    pub(super) fn assertion(&mut self, assertion: &Assertion) {
        match assertion.claim {
            Claim::Refines { specification, implementation } => {
                self.process(specification);
                self.process(implementation);
            }
            Claim::DeadlockFree(process)
            | Claim::DivergenceFree(process)
            | Claim::Deterministic(process) => {
                self.process(process);
            }
            Claim::HasTrace { process, trace } => {
                self.process(process);
                self.events(trace, Shape::Sequence);
            }
            Claim::Satisfies { process, ref formula } => {
                self.process(process);
                formula.topics.values().iter().for_each(|&topic| self.topic(topic));
            }
            Claim::Holds(condition) => self.check_simple(condition, Shape::Bool),
        }
        if let Some(events) = assertion.tau_priority {
            self.events(events, Shape::Set);
        }
        for &set in assertion.symmetric.iter().flatten() {
            self.element_of(set, Shape::Set);
        }
    }
}
