//! Finds the proof of a move: who took part, and what a tau was before it was hidden.

use super::moves::Premises;
use super::{Move, Processes};
use crate::eval::{Op, TICK, Term, TermId};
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
    pub(crate) movers: Vec<Mover>,
    /// The move of each operand on the way to those, each before those that it rests on.
    pub(crate) premises: Vec<Premise>,
    /// Whether it is to follow every proof, and not only the first.
    is_exhaustive: bool,
    all_hidden: Vec<Label>,
}

pub(crate) struct Mover {
    pub(super) path: Path,
    pub(crate) term: TermId,
    /// Under its own name.
    pub(crate) event: Label,
    /// False for a prefix that only idles, or picks its `$` fields.
    pub(crate) performs: bool,
}

/// A step that a `chase` takes unasked, and the whole state before and after it.
pub(crate) struct Chased {
    pub(crate) derivation: Derivation,
    pub(crate) states: [TermId; 2],
}

/// No more of the steps of one chase are told.
const MOST_CHASED: usize = 1_000;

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
        Ok(self.derive_unsettled(state, step)?.map(|found| found.0))
    }

    /// The same, and then the steps that are chased after it.
    pub(crate) fn derive_chased(
        &mut self,
        state: TermId,
        step: Move,
    ) -> Result<Option<(Derivation, Vec<Chased>)>, Halt> {
        let Some((derivation, state)) = self.derive_unsettled(state, step)? else {
            return Ok(None);
        };
        Ok(Some((derivation, self.chased_from(state)?)))
    }

    /// The steps that were chased to reach a first state.
    pub(crate) fn chased_before(&mut self, start: TermId) -> Result<Vec<Chased>, Halt> {
        self.chased_from(self.openings.get(&start).copied().unwrap_or(start))
    }

    fn chased_from(&mut self, mut state: TermId) -> Result<Vec<Chased>, Halt> {
        let mut all = Vec::new();
        while all.len() < MOST_CHASED
            && let mut derivation = Derivation::default()
            && let Some(next) = self.chase_once(state, &mut Path::new(), &mut derivation)?
        {
            all.push(Chased { derivation, states: [std::mem::replace(&mut state, next), next] });
        }
        Ok(all)
    }

    /// Derivations that between them hold every mover of every proof of a move, and of what it chases.
    pub(crate) fn derive_all(
        &mut self,
        state: TermId,
        step: Move,
    ) -> Result<Vec<Derivation>, Halt> {
        let chased =
            if self.facts(step.target).has_chase { self.derive_chased(state, step)? } else { None };
        let mut all =
            Vec::from_iter(chased.into_iter().flat_map(|it| it.1).map(|it| it.derivation));
        for &candidate in self.operand_moves(state, true)?.iter() {
            if candidate.event == step.event && self.settle(candidate.target)? == step.target {
                let mut derivation = Derivation { is_exhaustive: true, ..Derivation::default() };
                self.descend(state, candidate, &mut Path::new(), &mut derivation)?;
                all.push(derivation);
            }
        }
        Ok(all)
    }

    /// The events that the taus from one state to another stand for.
    pub(crate) fn hidden_events(
        &mut self,
        state: TermId,
        target: TermId,
    ) -> Result<Vec<Label>, Halt> {
        let all = self.derive_all(state, Move { event: Label::TAU, target })?;
        Ok(all.into_iter().filter(|it| it.is_exhaustive).flat_map(|it| it.all_hidden).collect())
    }

    /// Takes the first tau that is due to be chased, in the order in which [`Self::settle`] would.
    fn chase_once(
        &mut self,
        state: TermId,
        path: &mut Path,
        found: &mut Derivation,
    ) -> Result<Option<TermId>, Halt> {
        let settled = self.settle(state)?;
        let is_due = settled != state && !matches!(self.machine.term(settled), Term::Error(_));
        let Some((id, op, mut operands)) = self.split(state).filter(|_| is_due) else {
            return Ok(None);
        };
        for at in 0..op.running(operands.len()) {
            path.push(at);
            let mut next = deeper(|| self.chase_once(operands[at], path, found))?;
            if let (None, Op::Chase | Op::Deter) = (next, &*op)
                && let Some(target) = self.least_tau(operands[at])?
                && let Some((derivation, target)) =
                    self.derive_unsettled(operands[at], Move { event: Label::TAU, target })?
            {
                *found = derivation;
                found
                    .movers
                    .iter_mut()
                    .for_each(|mover| _ = mover.path.splice(..0, path.iter().copied()));
                next = Some(target);
            }
            path.pop();
            if let Some(next) = next {
                operands[at] = next;
                return self.rebuild(state, id, operands).map(Some);
            }
        }
        Ok(None)
    }

    /// With the state that it leads to before anything is chased.
    fn derive_unsettled(
        &mut self,
        state: TermId,
        step: Move,
    ) -> Result<Option<(Derivation, TermId)>, Halt> {
        let is_plain =
            self.is_settled(step.target)? && self.moves_toward(state, step.target)?.contains(&step);
        for candidate in if is_plain { vec![step] } else { self.unsettled_moves(state)? } {
            if candidate.event == step.event && self.settle(candidate.target)? == step.target {
                let mut derivation = Derivation::default();
                let follows = self.descend(state, candidate, &mut Path::new(), &mut derivation)?;
                return Ok(follows.then_some((derivation, candidate.target)));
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
        let mut proofs = Vec::new();
        for toward in [Some(step.target), None] {
            self.each_move(state, toward, &mut |_, candidate, rests_on| {
                if candidate == step && (proofs.is_empty() || found.is_exhaustive) {
                    proofs.push(rests_on.to_vec());
                }
                Ok(())
            })?;
            if !proofs.is_empty() {
                break;
            }
        }
        let mut follows = !proofs.is_empty();
        for premises in &proofs {
            follows &= self.descend_through(state, step, premises, path, found)?;
        }
        Ok(follows)
    }

    fn descend_through(
        &mut self,
        state: TermId,
        step: Move,
        premises: &Premises,
        path: &mut Path,
        found: &mut Derivation,
    ) -> Result<bool, Halt> {
        let (Some((_, op, operands)), [_, ..]) = (self.split(state), premises) else {
            let idles = step.target == state && self.machine.idles_on(state, step.event);
            let performs = step.event != Label::TAU && !idles;
            found.movers.push(Mover {
                path: path.clone(),
                term: state,
                event: step.event,
                performs,
            });
            return Ok(true);
        };
        let inner = premises[0].1.event;
        // The ✓ that a sequential process passes through `;` is nothing to tell of.
        let is_told = inner != TICK || *op != Op::Sequence || self.has_parallel(state);
        if step.event == Label::TAU && inner != Label::TAU && is_told {
            found.hidden = Some(inner);
            found.all_hidden.push(inner);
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
