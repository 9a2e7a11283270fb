//! The events that an operand of an alphabetised parallel is ready for, outside its own alphabet.

use super::{FiringRule, Move, Processes};
use crate::eval::{OpId, TermId};
use crate::limits::Halt;
use crate::lts::Label;
use crate::syntax::Span;

/// An operand, by its operator, the number of operands and its position; its state; and its move.
pub(super) type Blocked = ((OpId, usize, usize), TermId, Move);

impl Processes<'_> {
    /// Whether any event has been stopped so, though perhaps in a state that is never reached.
    pub(crate) fn has_blocked(&self) -> bool {
        self.has_blocked
    }

    /// Begins to keep each such move that [`Self::moves`] comes upon.
    pub(crate) fn note_blocked(&mut self) {
        self.blocked = Some(Vec::new());
    }

    /// The prefixes behind those moves, each with its event. An input that the alphabet only narrows is
    /// a common idiom, and is left out.
    pub(crate) fn take_blocked(&mut self) -> Result<Vec<(Span, Label)>, Halt> {
        let mut found = Vec::new();
        for ((op, count, at), state, step) in self.blocked.take().unwrap_or_default() {
            if !self.judged.insert((op, at, step.event)) {
                continue;
            }
            let step = Move { target: self.settle(step.target)?, ..step };
            for mover in self.derive(state, step)?.unwrap_or_default().movers {
                let Some(place) = self.machine.prefix_place(mover.term) else { continue };
                let offered = self.moves(mover.term)?;
                let mut others = offered.iter().filter(|other| other.event != mover.event);
                let is_renamed = mover.event != step.event;
                if !others.any(|it| {
                    is_renamed || !matches!(self.rule(op, count, at, it.event), FiringRule::Blocked)
                }) {
                    found.push((place, step.event));
                }
            }
        }
        self.note_blocked();
        Ok(found)
    }
}
