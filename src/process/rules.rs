//! The firing rules (Roscoe, *Understanding Concurrent Systems*, chapter 9), with termination as
//! in FDR: ✓ is an event that can be refused, and all sides of a parallel perform it together.
//!
//! Terms and networks both take their rules from here. Each says what an operator makes of an
//! event that one of its running operands performs.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};

use super::Processes;
use crate::eval::{Alphabet, ERROR, Op, OpId, Order, Synchronisation, TICK};
use crate::limits::Halt;
use crate::lts::Label;

pub(crate) enum FiringRule {
    Blocked,
    /// The operand moves alone, and the operator performs any one of these events.
    Alone(SmallVec<[Label; 2]>, Then),
    /// These operands, this one among them and in order, each perform their event at once.
    Together {
        partners: Partners,
        result: Label,
    },
}

/// Operands by position, each with its event. A parallel may have thousands.
pub(crate) enum Partners {
    All(usize, Label),
    Some(Rc<[usize]>, Label),
    Linked([Label; 2]),
}

impl Partners {
    pub(crate) fn iter(
        &self,
    ) -> impl DoubleEndedIterator<Item = (usize, Label)> + ExactSizeIterator {
        let count = match self {
            Partners::All(count, _) => *count,
            Partners::Some(owners, _) => owners.len(),
            Partners::Linked(_) => 2,
        };
        (0..count).map(move |at| match self {
            Partners::All(_, event) => (at, *event),
            Partners::Some(owners, event) => (owners[at], *event),
            Partners::Linked(events) => (at, events[at]),
        })
    }
}

/// What the operator becomes. After ✓, whatever this says, it is `STOP`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Then {
    /// Itself, around the operand's next state.
    Stay,
    /// The operand's next state alone.
    Win,
    /// Its second operand, which now starts.
    Start,
}

/// Where an event stands under `prioritise`.
#[derive(Default)]
pub(crate) struct Rank {
    /// Its class, if it holds anything back.
    pub(crate) class: Option<u32>,
    /// It waits while an event of one of these classes is possible.
    pub(crate) yields_to: SmallVec<[u32; 4]>,
}

/// The images of `event` in a sorted relation.
pub(super) fn images(relation: &[(Label, Label)], event: Label) -> impl Iterator<Item = Label> {
    let first = relation.partition_point(|pair| pair.0 < event);
    relation[first..].iter().take_while(move |pair| pair.0 == event).map(|pair| pair.1)
}

impl Processes<'_> {
    /// The rule of `op`, with `count` operands, for the one at `operand` performing `event`.
    pub(crate) fn rule(
        &mut self,
        id: OpId,
        count: usize,
        operand: usize,
        event: Label,
    ) -> FiringRule {
        let alone = |result, then| FiringRule::Alone(smallvec![result], then);
        let all = || FiringRule::Together { partners: Partners::All(count, event), result: event };
        // No operator sees an operand's tau or its error.
        if event == Label::TAU || event == ERROR {
            return alone(event, Then::Stay);
        }
        let op = self.machine.op(id).clone();
        let mut within = |alphabet: &Alphabet| self.machine.includes(*alphabet, event);
        match &*op {
            //   P -a-> P'   Q -a-> Q'   a in A
            // ---------------------------------      and the same for /+A+\ and [|A|]
            //   P [+A+] Q -a-> P' [+A+] Q'
            Op::ExternalChoice(Some(shared))
            | Op::Interrupt(Some(shared))
            | Op::Parallel(Synchronisation::Shared(shared))
                if within(shared) =>
            {
                all()
            }
            //    P -a-> P'
            // ---------------      and the same for the left of [> and the right of /\
            //  P [] Q -a-> P'
            Op::ExternalChoice(_) | Op::SlidingChoice => alone(event, Then::Win),
            Op::Interrupt(_) if operand == 1 || event == TICK => alone(event, Then::Win),
            //    P -✓-> P'
            // --------------
            //  P ; Q -τ-> Q
            Op::Sequence if event == TICK => alone(Label::TAU, Then::Start),
            //  P -a-> P'   a in A
            // --------------------
            //  P [|A|> Q -a-> Q
            Op::Exception(thrown) if within(thrown) => alone(event, Then::Start),
            //  P -✓-> P'   Q -✓-> Q'
            // -----------------------
            //    P || Q -✓-> STOP
            Op::Parallel(_) if event == TICK => all(),
            // An event needs exactly the operands whose alphabets hold it.
            Op::Parallel(Synchronisation::Alphabets(alphabets)) => {
                if !within(&alphabets[operand]) {
                    self.has_blocked = true;
                    return FiringRule::Blocked;
                }
                let owners = self.owners(id, alphabets, event);
                FiringRule::Together { partners: Partners::Some(owners, event), result: event }
            }
            //  P -a-> P'   Q -b-> Q'
            // ---------------------------------
            //  P [a<->b] Q -τ-> P' [a<->b] Q'
            Op::Parallel(Synchronisation::Linked(links)) => match images(&links[operand], event)
                .next()
            {
                Some(other) => {
                    let (left, right) = if operand == 0 { (event, other) } else { (other, event) };
                    FiringRule::Together {
                        partners: Partners::Linked([left, right]),
                        result: Label::TAU,
                    }
                }
                None => alone(event, Then::Stay),
            },
            //  P -a-> P'   a in A
            // ---------------------
            //  P \ A -τ-> P' \ A
            Op::Hide(hidden) if hidden.iter().any(&mut within) => alone(Label::TAU, Then::Stay),
            Op::Project(kept) if event != TICK && !within(kept) => alone(Label::TAU, Then::Stay),
            //  P -a-> P'   a R b
            // ----------------------
            //  P[[R]] -b-> P'[[R]]
            Op::Rename(relation) if images(relation, event).next().is_some() => {
                FiringRule::Alone(images(relation, event).collect(), Then::Stay)
            }
            Op::Respell(pairs) => {
                FiringRule::Alone(pairs.images(event, self.machine.events), Then::Stay)
            }
            _ => alone(event, Then::Stay),
        }
    }

    fn owners(&mut self, op: OpId, alphabets: &[Alphabet], event: Label) -> Rc<[usize]> {
        let holding = || {
            let holders = self.holders.entry(op).or_insert_with(|| self.machine.holders(alphabets));
            self.machine.holding(holders, alphabets, event).into()
        };
        self.owners.entry((op, event)).or_insert_with(holding).clone()
    }

    /// Tau and ✓ rank highest. So does an error, since the state might have had a tau.
    pub(crate) fn rank(&mut self, order: &Order, event: Label) -> Result<Rank, Halt> {
        if event <= ERROR {
            return Ok(Rank { class: Some(0), yields_to: SmallVec::new() });
        }
        self.machine.work.spend(match order {
            Order::Levels(levels) => levels.len() as u64,
            Order::Partial { above, .. } => above.len() as u64 / 4,
        })?;
        Ok(match order {
            Order::Levels(levels) => {
                let level = levels.iter().position(|&level| self.machine.includes(level, event));
                level.map_or_else(Rank::default, |level| Rank {
                    class: (level + 1 < levels.len()).then_some(level as u32),
                    yields_to: (0..level as u32).collect(),
                })
            }
            Order::Partial { below_tau, above } => {
                let tau = self.machine.includes(*below_tau, event).then_some(0);
                let yields_to = tau.into_iter().chain(images(above, event).map(|high| high.0));
                let outranks = above.iter().any(|pair| pair.1 == event);
                Rank { class: outranks.then_some(event.0), yields_to: yields_to.collect() }
            }
        })
    }
}
