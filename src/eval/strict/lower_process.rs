//! Compiles the choices, guards and prefixes of a process.

use super::lower::Lowering;
use super::node::{Extent, Field, Node, Offer, Pattern, Point, Process};
use crate::eval::interpret::slots::choices;
use crate::eval::value::forms::Kind;
use crate::syntax::tree::{self, Expr, ExprId, Operator, PatternId};
use crate::types::Builtin;
use crate::types::program::{DefKind, Reference};

impl Lowering<'_> {
    fn offer(&mut self, site: ExprId) -> Option<Box<Offer>> {
        let Expr::Prefix { event, fields, then } = self.kind(site) else { return None };
        let (start, mut lowered) = (self.needed(*event), Vec::new());
        for (at, field) in fields.iter().enumerate() {
            match *field {
                tree::Field::Output(value) => lowered.push(Field::Output(self.needed(value))),
                tree::Field::Input(pattern, Some(set)) => {
                    lowered.push(Field::Draw(self.pattern(pattern)?, self.needed(set)))
                }
                tree::Field::Input(ref pattern, None) => {
                    let kind = |pattern: PatternId| &self.code.program.tree.patterns[pattern].kind;
                    let parts = if let tree::Pattern::Dot(parts) = kind(*pattern) {
                        &parts[..]
                    } else {
                        std::slice::from_ref(pattern)
                    };
                    for (place, &part) in parts.iter().enumerate() {
                        let is_last = at + 1 == fields.len() && place + 1 == parts.len();
                        lowered.push(match self.pattern(part)? {
                            Pattern::Is(value) => Field::Output(Node::Known(value)),
                            Pattern::Form(header, none)
                                if none.is_empty() && header < Kind::Tuple.header(0) =>
                            {
                                return None;
                            }
                            pattern => Field::Input(
                                pattern,
                                if is_last { Extent::Rest } else { Extent::Next },
                            ),
                        });
                    }
                }
                tree::Field::Choose(..) => return None,
            }
        }
        let then = self.within(lowered.len(), |lowering| Some(lowering.successor(*then)))?;
        (!self.is_timed(site)).then(|| Offer { event: start, fields: lowered.into(), then }.into())
    }

    fn at(&self, point: fn(ExprId) -> Point, expr: ExprId) -> Process {
        Process::At(point(expr), self.slots(self.code.slotting.live(expr)))
    }

    /// What follows a prefix, as far as a point.
    fn successor(&mut self, expr: ExprId) -> Process {
        self.within(1, |lowering| lowering.control(expr, Self::successor))
            .unwrap_or_else(|| self.at(Point::Deferred, expr))
    }

    /// A process that is running.
    pub(super) fn process(&mut self, expr: ExprId) -> Process {
        let lower = |lowering: &mut Self| match lowering.kind(expr) {
            Expr::Prefix { fields, .. } if choices(fields) > 0 => None,
            Expr::Prefix { .. } => Some(Process::Prefix(
                expr,
                lowering.slots(lowering.code.slotting.live(expr)),
                lowering.offer(expr),
            )),
            _ => lowering.control(expr, Self::process).or_else(|| lowering.choice(expr)),
        };
        self.within(1, lower).unwrap_or(Process::Other)
    }

    /// A process that is no operator, or that only decides which of the `inner` ones to be.
    fn control(
        &mut self,
        expr: ExprId,
        inner: fn(&mut Self, ExprId) -> Process,
    ) -> Option<Process> {
        let defs = &self.code.program.defs;
        Some(match *self.kind(expr) {
            Expr::Prefix { ref fields, .. } if choices(fields) == 0 => self.at(Point::Prefix, expr),
            _ if self.is_timed(expr) => return None,
            Expr::Name(Reference::Builtin(Builtin::Stop)) => Process::Stop,
            Expr::Name(Reference::Def(def))
                if defs[def].is_process && !matches!(defs[def].kind, DefKind::Function(_)) =>
            {
                Process::At(Point::Call(def), self.inputs(def, &[], Self::needed))
            }
            Expr::Apply(function, ref arguments) => match *self.kind(function) {
                Expr::Name(Reference::Def(def))
                    if defs[def].is_process && self.code.clauses(def).is_some() =>
                {
                    Process::At(Point::Call(def), self.inputs(def, arguments, Self::needed))
                }
                _ => return None,
            },
            Expr::If(condition, yes, no) => {
                Process::If(self.needed(condition), [yes, no].map(|side| inner(self, side)).into())
            }
            Expr::Guard(condition, process) => {
                Process::If(self.needed(condition), [inner(self, process), Process::Stop].into())
            }
            Expr::Let(_, body) => {
                let (slots, body) = self.block(expr, |lowering| inner(lowering, body))?;
                Process::Block(slots, body.into())
            }
            _ => return None,
        })
    }

    fn choice(&mut self, expr: ExprId) -> Option<Process> {
        let (operator, statements, branches) = match self.kind(expr) {
            _ if self.is_timed(expr) => return None,
            Expr::Compose(Operator::ExternalChoice, ..) => {
                let (mut left, mut branches) = (expr, Vec::new());
                while let Expr::Compose(Operator::ExternalChoice, further, right) = *self.kind(left)
                {
                    branches.push(right);
                    left = further;
                }
                (
                    &Operator::ExternalChoice,
                    &[][..],
                    branches.into_iter().chain([left]).rev().collect(),
                )
            }
            Expr::Compose(operator, left, right) => (operator, &[][..], vec![*left, *right]),
            Expr::Replicated(operator, statements, body) => {
                (operator, &statements[..], vec![*body])
            }
            _ => return None,
        };
        self.within(statements.len(), |lowering| {
            let (steps, branches) =
                (lowering.steps(statements, Self::needed)?, branches.into_iter());
            let mut deferred = |branch| match *lowering.kind(branch) {
                Expr::Name(Reference::Def(def)) if lowering.code.program.defs[def].is_process => {
                    lowering.process(branch)
                }
                _ => lowering.at(Point::Deferred, branch),
            };
            match operator {
                Operator::InternalChoice => {
                    Some(Process::Internal(steps, branches.map(&mut deferred).collect()))
                }
                Operator::ExternalChoice => Some(Process::External(
                    steps,
                    branches.map(|branch| lowering.process(branch)).collect(),
                )),
                _ => None,
            }
        })
    }
}
