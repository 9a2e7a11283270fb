//! `chase` and `deter`, which commit to one tau at a time until none is left.
//!
//! The tau taken is the one whose target is least in an order on the content of terms, so every
//! engine takes the same. They stop at a state with an evaluation error, which has been reached.

use rustc_hash::FxHashSet;

use super::{Move, Processes};
use crate::eval::{ERROR, EvalError, Op, TermId};
use crate::limits::Halt;
use crate::lts::Label;
use crate::stack::deeper;

impl Processes<'_> {
    /// Runs every `chase` in a state to its end.
    #[inline]
    pub(crate) fn settle(&mut self, state: TermId) -> Result<TermId, Halt> {
        if self.facts(state).has_chase { deeper(|| self.settle_within(state)) } else { Ok(state) }
    }

    pub(crate) fn is_settled(&mut self, state: TermId) -> Result<bool, Halt> {
        Ok(self.settle(state)? == state)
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

    pub(super) fn least_tau(&mut self, state: TermId) -> Result<Option<TermId>, Halt> {
        let mut moves = self.unsettled_moves(state)?;
        if moves.iter().any(|step| step.event == ERROR) {
            return Ok(None);
        }
        moves.retain(|step| step.event == Label::TAU);
        for step in &mut moves {
            step.target = self.settle(step.target)?;
        }
        (!moves.is_empty()).then(|| self.least_target(&moves)).transpose()
    }

    /// Of one or more moves. If their targets cannot be compared, it is an error state.
    pub(super) fn least_target(&mut self, moves: &[Move]) -> Result<TermId, Halt> {
        let least = moves[1..].iter().try_fold(moves[0].target, |least, step| {
            let is_less = self.machine.precedence(step.target, least)?.is_lt();
            Ok(if is_less { step.target } else { least })
        });
        self.machine.or_error(least)
    }

    /// The state of a `chase` whose taus go round in a circle.
    pub(crate) fn endless_chase(&mut self) -> Result<TermId, Halt> {
        let message =
            "`chase` or `deter` follows a cycle of taus, and never reaches a stable state";
        self.machine.or_error(Err(EvalError::new(message)))
    }
}
