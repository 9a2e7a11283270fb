//! Applies the firing rules to a state.

use std::rc::Rc;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{FiringRule, Move, Processes, Then};
use crate::eval::{ERROR, EvalError, Op, OpId, Operands, Order, TICK, Term, TermId};
use crate::limits::Halt;
use crate::lts::Label;
use crate::stack::deeper;
use crate::syntax::Diagnostic;

/// The moves of operands, each with its position, that a move of their operator rests on.
pub(super) type Premises = [(usize, Move)];

type Visit<'a, 'p> = dyn FnMut(&mut Processes<'p>, Move, &Premises) -> Result<(), Halt> + 'a;

impl<'p> Processes<'p> {
    /// The moves of a state, sorted. An [`ERROR`] move leads to the [`Term::Error`] that says why.
    pub(crate) fn moves(&mut self, state: TermId) -> Result<Vec<Move>, Halt> {
        if let Some(known) = self.remembered.as_ref().and_then(|all| all.get(&state)) {
            self.machine.work.spend(4 + 2 * known.len() as u64)?;
            return Ok(known.clone());
        }
        let mut moves = self.unsettled_moves(state)?;
        for step in &mut moves {
            step.target = self.settle(step.target)?;
        }
        moves.sort_unstable();
        moves.dedup();
        self.remembered.as_mut().map(|all| all.insert(state, moves.clone()));
        Ok(moves)
    }

    /// Whether [`Self::moves`] is to keep its answers.
    pub(crate) fn remember_moves(&mut self, remembers: bool) {
        self.remembered = remembers.then(|| self.remembered.take().unwrap_or_default());
    }

    /// Why a state has an [`ERROR`] move, if it has one.
    pub(crate) fn error(&mut self, state: TermId) -> Result<Option<Diagnostic>, Halt> {
        let moves = self.moves(state)?;
        Ok(moves.iter().find_map(|step| match self.machine.term(step.target) {
            Term::Error(error) if step.event == ERROR => Some(error.as_ref().clone()),
            _ => None,
        }))
    }

    /// The moves, with no `chase` in their targets yet run.
    pub(super) fn unsettled_moves(&mut self, state: TermId) -> Result<Vec<Move>, Halt> {
        if let Some(moves) = self.menu_moves(state)? {
            return Ok(moves);
        }
        let mut moves = Vec::new();
        self.each_move(state, None, &mut |_, step, _| {
            moves.push(step);
            Ok(())
        })?;
        match self.machine.term(state) {
            Term::Op(op, _) => match &*self.machine.op(*op).clone() {
                Op::Prioritise(order) => self.keep_highest(order, &mut moves)?,
                // Only an error leaves taus that are not chased.
                Op::Chase => moves.retain(|step| step.event != Label::TAU),
                Op::Deter => {
                    moves.retain(|step| step.event != Label::TAU);
                    moves.sort_unstable();
                    let least =
                        |same: &[Move]| Ok(Move { target: self.least_target(same)?, ..same[0] });
                    moves = moves
                        .chunk_by(|a, b| a.event == b.event)
                        .map(least)
                        .collect::<Result<_, Halt>>()?;
                }
                _ => {}
            },
            _ => self.machine.work.spend(moves.len() as u64)?,
        }
        Ok(moves)
    }

    /// The commonest state is a prefix or a choice of them, whose moves are just their offers.
    /// None for any other. Each replay checks this against the rules.
    fn menu_moves(&mut self, state: TermId) -> Result<Option<Vec<Move>>, Halt> {
        let branches = match self.machine.term(state) {
            Term::Op(op, branches) if **self.machine.op(*op) == Op::ExternalChoice(None) => {
                branches.clone()
            }
            _ => SmallVec::from_slice(&[state]),
        };
        if !branches.iter().all(|&branch| self.machine.is_plain_prefix(branch)) {
            return Ok(None);
        }
        let mut offers = Vec::with_capacity(16);
        for branch in branches {
            self.add_offers(branch, &mut offers)?;
        }
        self.machine.work.spend(8 * offers.len() as u64)?;
        for (event, next) in &mut offers {
            *next = if *event == ERROR { *next } else { self.resolve_or_error(*next)? };
        }
        Ok(Some(offers.into_iter().map(|(event, target)| Move { event, target }).collect()))
    }

    /// A failure is remembered, since it may have taken until the limit on depth.
    fn add_offers(
        &mut self,
        prefix: TermId,
        offers: &mut Vec<(Label, TermId)>,
    ) -> Result<(), Halt> {
        let (before, mut error) = (offers.len(), self.failed.get(&prefix).copied());
        if error.is_none()
            && let Err(cause) = self.machine.offers(prefix, offers)
        {
            offers.truncate(before);
            error = Some(self.machine.or_error(Err(cause))?);
            self.failed.extend(Some(prefix).zip(error));
        }
        offers.extend(Some(ERROR).zip(error));
        Ok(())
    }

    fn keep_highest(&mut self, order: &Order, moves: &mut Vec<Move>) -> Result<(), Halt> {
        let ranks = moves.iter().map(|step| self.rank(order, step.event));
        let ranks = ranks.collect::<Result<Vec<_>, _>>()?;
        let possible: FxHashSet<u32> = ranks.iter().filter_map(|rank| rank.class).collect();
        let mut waits =
            ranks.iter().map(|rank| rank.yields_to.iter().any(|c| possible.contains(c)));
        moves.retain(|_| waits.next() == Some(false));
        Ok(())
    }

    /// Moves of `state` that lead to `target`, sorted. It may miss those whose operators merge or
    /// are chased on the way, but it builds none of the other successors of a network.
    pub(crate) fn moves_toward(
        &mut self,
        state: TermId,
        target: TermId,
    ) -> Result<Rc<[Move]>, Halt> {
        if state == target || self.alike_operands(state, target).is_none() {
            let moves = self.operand_moves(state, true)?;
            self.machine.work.spend(moves.len() as u64 / 4)?;
            return Ok(moves.iter().copied().filter(|step| step.target == target).collect());
        }
        let mut moves = Vec::new();
        self.each_move(state, Some(target), &mut |_, step, _| {
            moves.extend((step.target == target).then_some(step));
            Ok(())
        })?;
        moves.sort_unstable();
        moves.dedup();
        Ok(moves.into())
    }

    /// The operands of `target`, if it has the operator of `state`, and that is one which stays.
    fn alike_operands(&self, state: TermId, target: TermId) -> Option<Operands> {
        let ((id, op, own), (other, _, operands)) = (self.split(state)?, self.split(target)?);
        let stays = matches!(
            *op,
            Op::Parallel(_)
                | Op::Hide(_)
                | Op::Project(_)
                | Op::Rename(_)
                | Op::Respell(_)
                | Op::Compress(_)
        );
        (stays && id == other && own.len() == operands.len()).then_some(operands)
    }

    /// Every move before priorities are applied, with what it rests on. With `toward`, many that
    /// do not lead there are left out, as in [`Self::moves_toward`].
    pub(super) fn each_move(
        &mut self,
        state: TermId,
        toward: Option<TermId>,
        visit: &mut Visit<'_, 'p>,
    ) -> Result<(), Halt> {
        let own = match self.own_moves(state) {
            Ok(own) => own,
            Err(error) => vec![(ERROR, self.machine.or_error(Err(error))?)],
        };
        for (event, next) in own {
            let target = if event == ERROR { next } else { self.resolve_or_error(next)? };
            visit(self, Move { event, target }, &[])?;
        }
        match self.split(state) {
            Some((id, op, operands)) if !matches!(*op, Op::Watchdog(_)) => {
                // A choice's branches are seldom met again, and there may be millions.
                let keep = *op != Op::ExternalChoice(None);
                let targets = toward.and_then(|target| self.alike_operands(state, target));
                let inner = (0..op.running(operands.len())).map(|at| {
                    deeper(|| match &targets {
                        Some(targets) => self.moves_toward(operands[at], targets[at]),
                        None => self.operand_moves(operands[at], keep),
                    })
                });
                let inner = inner.collect::<Result<SmallVec<[_; 4]>, _>>()?;
                // An operand that is to change must take part.
                let mover = targets.and_then(|targets| {
                    operands.iter().zip(&targets).position(|(from, to)| from != to)
                });
                self.lift(state, id, &operands, (&inner, mover), visit)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn operand_moves(
        &mut self,
        operand: TermId,
        keep: bool,
    ) -> Result<Rc<[Move]>, Halt> {
        if keep && let Some(known) = self.operand_moves.get(&operand) {
            return Ok(known.clone());
        }
        let mut moves = self.unsettled_moves(operand)?;
        moves.sort_unstable();
        moves.dedup();
        let moves: Rc<[Move]> = moves.into();
        if keep {
            self.operand_moves.insert(operand, moves.clone());
        }
        Ok(moves)
    }

    /// The moves that need no operand to move, with targets that are not yet states.
    fn own_moves(&mut self, state: TermId) -> Result<Vec<(Label, TermId)>, EvalError> {
        match *self.machine.term(state) {
            Term::Op(..) => self.operator_moves(state),
            Term::Error(_) => Ok(vec![(ERROR, state)]),
            Term::External(id, at) => Ok(self.external_moves(id, at)?),
            _ => {
                let mut offers = Vec::new();
                self.add_offers(state, &mut offers)?;
                Ok(offers)
            }
        }
    }

    /// Lifts the moves of the running operands through their operator, or only those that
    /// `mover` takes part in.
    fn lift(
        &mut self,
        state: TermId,
        op: OpId,
        operands: &[TermId],
        (inner, mover): (&[Rc<[Move]>], Option<usize>),
        visit: &mut Visit<'_, 'p>,
    ) -> Result<(), Halt> {
        for (at, moves) in
            inner.iter().enumerate().filter(|operand| mover.is_none_or(|at| at == operand.0))
        {
            for &step in moves.iter() {
                self.machine.work.spend(2)?;
                match self.rule(op, operands.len(), at, step.event) {
                    FiringRule::Alone(events, then) => {
                        let target = match then {
                            _ if step.event == ERROR => step.target,
                            _ if events[0] == TICK => TermId::STOP,
                            Then::Stay => self.advance(state, op, operands, &[(at, step)])?,
                            Then::Win => step.target,
                            Then::Start => self.resolve_or_error(operands[1])?,
                        };
                        for event in events {
                            visit(self, Move { event, target }, &[(at, step)])?;
                        }
                    }
                    FiringRule::Together { partners, result }
                        if mover.or(partners.iter().next().map(|first| first.0)) == Some(at) =>
                    {
                        let options = |(other, event): (usize, Label)| {
                            let moves = if other == at {
                                std::slice::from_ref(&step)
                            } else {
                                with_event(&inner[other], event)
                            };
                            (!moves.is_empty()).then_some(moves)
                        };
                        let Some(options) =
                            partners.iter().map(options).collect::<Option<SmallVec<[_; 4]>>>()
                        else {
                            continue;
                        };
                        crate::choices::each(&options, |chosen| {
                            self.machine.work.spend(1)?;
                            let premises: SmallVec<[_; 4]> = partners
                                .iter()
                                .zip(chosen)
                                .map(|(partner, step)| (partner.0, **step))
                                .collect();
                            let target = match result {
                                TICK => TermId::STOP,
                                _ => self.advance(state, op, operands, &premises)?,
                            };
                            visit(self, Move { event: result, target }, &premises)
                        })?;
                    }
                    FiringRule::Blocked if let Some(all) = &mut self.blocked => {
                        all.push(((op, operands.len(), at), operands[at], step));
                    }
                    FiringRule::Together { .. } | FiringRule::Blocked => {}
                }
            }
        }
        Ok(())
    }

    fn advance(
        &mut self,
        state: TermId,
        op: OpId,
        operands: &[TermId],
        premises: &Premises,
    ) -> Result<TermId, Halt> {
        let mut operands = SmallVec::from_slice(operands);
        premises.iter().for_each(|&(at, step)| operands[at] = step.target);
        self.rebuild(state, op, operands)
    }

    /// The state that `state` becomes with these operands. A parallel keeps its operands' names.
    pub(super) fn rebuild(
        &mut self,
        state: TermId,
        op: OpId,
        operands: Operands,
    ) -> Result<TermId, Halt> {
        let next = self.build(op, operands)?;
        if let (Op::Parallel(_), Some(origin)) = (&**self.machine.op(op), self.facts(state).origin)
        {
            self.facts_mut(next).origin.get_or_insert(origin);
        }
        Ok(next)
    }
}

fn with_event(sorted: &[Move], event: Label) -> &[Move] {
    let from = &sorted[sorted.partition_point(|step| step.event < event)..];
    &from[..from.partition_point(|step| step.event == event)]
}
