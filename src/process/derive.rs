//! Finds the proof of a move: who took part, and what a tau was before it was hidden.

use super::{Move, Processes};
use crate::eval::{Op, TICK, TermId};
use crate::limits::Halt;
use crate::lts::Label;
use crate::stack::deeper;

/// The positions of the operands that lead from a state down to a term inside it.
pub(super) type Path = Vec<usize>;

#[derive(Default)]
pub(crate) struct Derivation {
    /// The event that a tau stands for, if it is one that was hidden.
    pub(crate) hidden: Option<Label>,
    /// The terms whose own moves it rests on.
    pub(super) movers: Vec<Path>,
    /// The move of each operand on the way to those, each before those that it rests on.
    pub(crate) premises: Vec<Premise>,
}

pub(crate) struct Premise {
    /// How many operators are around the operand.
    pub(crate) depth: usize,
    /// Its position in the nearest.
    pub(crate) operand: usize,
    pub(crate) step: Move,
}

impl Processes<'_> {
    /// None if `state` has no such move.
    pub(crate) fn derive(&mut self, state: TermId, step: Move) -> Result<Option<Derivation>, Halt> {
        let is_plain =
            self.is_settled(step.target)? && self.moves_toward(state, step.target)?.contains(&step);
        for candidate in if is_plain { vec![step] } else { self.unsettled_moves(state)? } {
            if candidate.event == step.event && self.settle(candidate.target)? == step.target {
                let mut derivation = Derivation::default();
                let follows = self.descend(state, candidate, &mut Path::new(), &mut derivation)?;
                return Ok(follows.then_some(derivation));
            }
        }
        Ok(None)
    }

    fn descend(
        &mut self,
        state: TermId,
        step: Move,
        path: &mut Path,
        found: &mut Derivation,
    ) -> Result<bool, Halt> {
        let mut premises = None;
        for toward in [Some(step.target), None] {
            self.each_move(state, toward, &mut |_, candidate, rests_on| {
                if candidate == step && premises.is_none() {
                    premises = Some(rests_on.to_vec());
                }
                Ok(())
            })?;
            if premises.is_some() {
                break;
            }
        }
        let (Some((_, op, operands)), Some(premises @ [_, ..])) =
            (self.split(state), premises.as_deref())
        else {
            found.movers.push(path.clone());
            return Ok(premises.is_some());
        };
        let inner = premises[0].1.event;
        // The ✓ that a sequential process passes through `;` is nothing to tell of.
        let is_told = inner != TICK || *op != Op::Sequence || self.has_parallel(state);
        if step.event == Label::TAU && inner != Label::TAU && is_told {
            found.hidden = Some(inner);
        }
        for &(at, premise) in premises {
            path.push(at);
            found.premises.push(Premise { depth: path.len(), operand: at, step: premise });
            if !deeper(|| self.descend(operands[at], premise, path, found))? {
                return Ok(false);
            }
            path.pop();
        }
        Ok(true)
    }
}
