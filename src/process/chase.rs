//! `chase` and `deter`, which commit to one tau at a time until none is left.
//!
//! The tau taken is the one whose target is least in an order on the content of terms, so every
//! engine takes the same.

use std::cmp::Ordering;

use rustc_hash::FxHashSet;

use super::Processes;
use crate::eval::{Fault, Op, Term, TermId};
use crate::limits::Halt;
use crate::lts::Label;
use crate::stack::deeper;

impl Processes<'_> {
    /// Runs every `chase` in a state to its end.
    #[inline]
    pub(super) fn settle(&mut self, state: TermId) -> Result<TermId, Halt> {
        if self.facts(state).has_chase { deeper(|| self.settle_within(state)) } else { Ok(state) }
    }

    fn settle_within(&mut self, state: TermId) -> Result<TermId, Halt> {
        if let Some(&known) = self.settled.get(&state) {
            return Ok(known);
        }
        if !self.settling.insert(state) {
            return self.endless_chase();
        }
        let settled = self.settle_operands(state);
        self.settling.remove(&state);
        self.settled.insert(state, settled?);
        settled
    }

    fn settle_operands(&mut self, state: TermId) -> Result<TermId, Halt> {
        let Some((id, op, mut operands)) = self.split(state) else { return Ok(state) };
        for at in 0..op.running(operands.len()) {
            operands[at] = self.settle(operands[at])?;
        }
        if matches!(*op, Op::Chase | Op::Deter) {
            let mut passed = FxHashSet::default();
            while let Some(next) = self.least_tau(operands[0])? {
                if !passed.insert(next) {
                    return self.endless_chase();
                }
                operands[0] = next;
            }
        }
        self.rebuild(state, id, operands)
    }

    fn least_tau(&mut self, state: TermId) -> Result<Option<TermId>, Halt> {
        let taus = self.unsettled_moves(state)?.into_iter().filter(|step| step.event == Label::TAU);
        let targets = taus.map(|step| self.settle(step.target)).collect::<Result<Vec<_>, _>>()?;
        Ok(targets.into_iter().min_by(|&a, &b| self.order(a, b)))
    }

    /// The state of a `chase` whose taus go round in a circle.
    pub(crate) fn endless_chase(&mut self) -> Result<TermId, Halt> {
        let message =
            "`chase` or `deter` follows a cycle of taus, and never reaches a stable state";
        self.machine.or_error(Err(Fault::new(message)))
    }

    /// A total order on terms. Two with the same operator compare as their operands do.
    pub(crate) fn order(&self, a: TermId, b: TermId) -> Ordering {
        if a == b {
            return Ordering::Equal;
        }
        let (machine, terms) = (&self.machine, [a, b].map(|term| self.machine.term(term)));
        let place = |term: &Term| match term {
            Term::Prefix(site, _) => (0, site.0),
            Term::Chosen(site, ..) => (1, site.0),
            Term::Deferred(site, _) => (2, site.0),
            Term::Call(def, _) => (3, def.0),
            Term::Explicit(state) => (4, state.0),
            Term::Op(_, operands) => (5, operands.len() as u32),
            Term::Error(_) => (6, 0),
        };
        let within = || match terms {
            [Term::Prefix(_, a), Term::Prefix(_, b)]
            | [Term::Deferred(_, a), Term::Deferred(_, b)]
            | [Term::Call(_, a), Term::Call(_, b)] => machine.order_values(a, b),
            [Term::Chosen(_, x, a), Term::Chosen(_, y, b)] => {
                machine.order_values(&[*x], &[*y]).then_with(|| machine.order_values(a, b))
            }
            [Term::Op(x, a), Term::Op(y, b)] => match a.iter().zip(b).find(|(a, b)| a != b) {
                Some((&a, &b)) => deeper(|| self.order(a, b)),
                None => machine.op(*x).cmp(machine.op(*y)),
            },
            [Term::Error(a), Term::Error(b)] => (a.span, &a.message).cmp(&(b.span, &b.message)),
            _ => Ordering::Equal,
        };
        place(terms[0]).cmp(&place(terms[1])).then_with(within).then(a.cmp(&b))
    }
}
