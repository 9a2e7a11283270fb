//! The moves that an operator makes of its own accord.

use std::rc::Rc;

use super::Processes;
use crate::eval::{Buffer, EvalError, Op, TICK, TermId};
use crate::lts::Label;

impl Processes<'_> {
    pub(super) fn operator_moves(
        &mut self,
        state: TermId,
    ) -> Result<Vec<(Label, TermId)>, EvalError> {
        let Some((_, op, operands)) = self.split(state) else { return Ok(Vec::new()) };
        let machine = &mut self.machine;
        let each =
            |events: Vec<Label>, next| events.into_iter().map(|event| (event, next)).collect();
        Ok(match *op {
            // SKIP -✓-> STOP, and in a timed section SKIP -tock-> SKIP
            Op::Skip(tock) => {
                [(TICK, TermId::STOP)].into_iter().chain(tock.zip(Some(state))).collect()
            }
            // DIV -τ-> DIV
            Op::Div => vec![(Label::TAU, state)],
            // RUN(A) -a-> RUN(A)
            Op::Run(events) => each(machine.members(events)?, state),
            // CHAOS(A) = STOP |~| ([] a : A @ a -> CHAOS(A))
            Op::Chaos(events) => {
                vec![
                    (Label::TAU, TermId::STOP),
                    (Label::TAU, machine.compose(Op::ChaosOffering(events), [])?),
                ]
            }
            Op::ChaosOffering(events) => {
                each(machine.members(events)?, machine.compose(Op::Chaos(events), [])?)
            }
            Op::After(event, 0 | 1) => vec![(event, operands[0])],
            Op::After(event, times) => {
                vec![(event, machine.compose(Op::After(event, times - 1), operands)?)]
            }
            // P |~| Q -τ-> P   and   P |~| Q -τ-> Q
            Op::InternalChoice => operands.iter().map(|&next| (Label::TAU, next)).collect(),
            // P [> Q -τ-> Q
            Op::SlidingChoice => vec![(Label::TAU, operands[1])],
            Op::Buffer(ref buffer, ref held) => self.buffer_moves(state, buffer, held)?,
            Op::Watchdog(watchdog) => self.watchdog_moves(state, watchdog, &operands)?,
            _ => Vec::new(),
        })
    }

    fn buffer_moves(
        &mut self,
        state: TermId,
        buffer: &Rc<Buffer>,
        held: &[u32],
    ) -> Result<Vec<(Label, TermId)>, EvalError> {
        let machine = &mut self.machine;
        let (mut moves, is_full) = (Vec::new(), held.len() == buffer.capacity);
        if let Some((&first, rest)) = held.split_first() {
            let next = machine.compose(Op::Buffer(buffer.clone(), rest.into()), [])?;
            moves.push((buffer.pairs[first as usize].1, next));
        }
        for (item, &(input, _)) in (0..).zip(&buffer.pairs) {
            machine.work.spend((buffer.pairs.len() + held.len()) as u64)?;
            if !is_full {
                let held = [held, &[item]].concat();
                moves.push((input, machine.compose(Op::Buffer(buffer.clone(), held.into()), [])?));
            } else if let Some(overflow) = buffer.overflow {
                moves.push((input, machine.compose(Op::After(overflow, 1), [TermId::STOP])?));
            }
        }
        if let Some((full, empty)) = buffer.signals {
            moves.extend(held.is_empty().then_some((empty, state)));
            moves.extend(is_full.then_some((full, state)));
        }
        Ok(moves)
    }
}
