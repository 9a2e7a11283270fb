//! The built-in functions that give processes.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::operators::Tock;
use super::{Buffer, Op, Order, TermId, Watchdog};
use crate::eval::Machine;
use crate::eval::error::{Eval, EvalError};
use crate::eval::value::Value;
use crate::eval::value::set::Set;
use crate::lts::Label;
use crate::syntax::tree::ExprId;
use crate::types::Builtin;

impl Machine<'_> {
    pub(in crate::eval) fn process_builtin(
        &mut self,
        builtin: Builtin,
        tock: Tock,
        arguments: &[Value],
    ) -> Eval<TermId> {
        use Builtin as B;
        use Value::{Int, Process, Set as S};
        let op = match (builtin, arguments) {
            (B::Run, [S(events)]) => Op::Run(self.offered_alphabet(events.clone())?),
            (B::Chaos, [S(events)]) => Op::Chaos(self.offered_alphabet(events.clone())?),
            (
                B::Buffer | B::WeakBuffer | B::SignalBuffer,
                [Int(capacity), signals @ .., S(pairs)],
            ) => self.buffer(*capacity, signals, pairs)?,
            (B::Wait, [Int(tocks)]) => {
                let skip = self.skip(tock)?;
                let Some(tock) = tock.filter(|_| *tocks > 0) else { return Ok(skip) };
                let op = Op::After(self.tock_event(tock)?, *tocks as u64);
                return Ok(self.compose(op, [skip])?);
            }
            (B::Compress(kind), [Process(_)]) => Op::Compress(kind),
            (B::Chase, [Process(_)]) => Op::Chase,
            (B::Deter, [Process(_)]) => Op::Deter,
            (B::Loop, [Process(_)]) => Op::Loop,
            (B::TimedPriority, [Process(_)]) => {
                let tock = Set::productions(tock.map(|tock| self.bare(tock)).into_iter().collect());
                self.below_tau(tock)?
            }
            (B::Prioritise, [Process(_), Value::Seq(levels)]) => {
                let levels = self.flatten(levels.clone())?.into_iter();
                let level =
                    |level| self.force(level)?.into_set().and_then(|set| self.alphabet(set));
                let levels = levels.map(level).collect::<Eval<Box<_>>>()?;
                if levels.is_empty() {
                    return Err(EvalError::new("`prioritise` needs at least one set of events"));
                }
                Op::Prioritise(Order::Levels(levels))
            }
            (B::PrioritisePo, [Process(_), S(events), S(pairs), S(maximal)]) => {
                Op::Prioritise(self.partial_order(events, pairs, maximal)?)
            }
            (B::TraceWatchdog | B::FailureWatchdog, [Process(_), S(watched), alarm]) => {
                Op::Watchdog(Watchdog {
                    failures: builtin == B::FailureWatchdog,
                    watched: self.offered_alphabet(watched.clone())?,
                    alarm: self.event(alarm.clone())?,
                })
            }
            _ => return Err(EvalError::expected("other arguments")),
        };
        let operand = arguments.first().and_then(|first| first.clone().into_process().ok());
        Ok(self.compose(op, operand)?)
    }

    fn below_tau(&mut self, events: Rc<Set>) -> Eval<Op> {
        let levels = [self.alphabet(Set::of_sorted([]))?, self.alphabet(events)?];
        Ok(Op::Prioritise(Order::Levels(levels.into())))
    }

    /// `process` under the option `:[tau priority]: events`.
    pub(crate) fn with_tau_priority(
        &mut self,
        process: TermId,
        events: ExprId,
    ) -> Result<TermId, EvalError> {
        let op = self.at_top(events, |machine, events| machine.below_tau(events.into_set()?))?;
        Ok(self.compose(op, [process])?)
    }

    fn event_pairs(&mut self, pairs: &Rc<Set>) -> Eval<Vec<(Label, Label)>> {
        let pairs = self.pairs_in(pairs)?.into_iter();
        pairs.map(|(a, b)| Ok((self.event(a)?, self.event(b)?))).collect()
    }

    fn buffer(&mut self, capacity: i64, signals: &[Value], pairs: &Rc<Set>) -> Eval<Op> {
        if capacity < 1 {
            return Err(EvalError::new(format!(
                "a buffer's capacity must be at least 1, not {capacity}"
            )));
        }
        let pairs = self.event_pairs(pairs)?;
        let signals =
            signals.iter().map(|event| self.event(event.clone())).collect::<Eval<Vec<_>>>()?;
        let mut seen = FxHashSet::default();
        let mut events = pairs.iter().flat_map(|&(a, b)| [a, b]).chain(signals.iter().copied());
        if let Some(twice) = events.find(|&event| !seen.insert(event)) {
            let event = self.events.name(twice);
            return Err(EvalError::new(format!("`{event}` has two roles in this buffer")));
        }
        let (overflow, signals) = match signals[..] {
            [overflow] => (Some(overflow), None),
            [full, empty] => (None, Some((full, empty))),
            _ => (None, None),
        };
        let buffer = Buffer { capacity: capacity as usize, pairs: pairs.into(), overflow, signals };
        Ok(Op::Buffer(Rc::new(buffer), Box::default()))
    }

    /// The order of `prioritisepo`, in which a pair's first event outranks its second.
    fn partial_order(
        &mut self,
        events: &Rc<Set>,
        pairs: &Rc<Set>,
        maximal: &Rc<Set>,
    ) -> Eval<Order> {
        let (ordered, top) = (self.alphabet(events.clone())?, self.alphabet(maximal.clone())?);
        let mut direct: Vec<_> =
            self.event_pairs(pairs)?.iter().map(|&(high, low)| (low, high)).collect();
        direct.sort_unstable();
        let refuse = |machine: &Self, event, problem: &str| {
            Err(EvalError::new(format!(
                "in `prioritisepo`, `{}` {problem}",
                machine.events.name(event)
            )))
        };
        let outside = self.diff(maximal, events)?;
        if !self.is_empty(&outside)? {
            let outside = self.describe(&Value::Set(outside));
            return Err(EvalError::new(format!(
                "in `prioritisepo`, the maximal events {outside} are not among the events"
            )));
        }
        let mut above = Vec::new();
        for edges in direct.chunk_by(|a, b| a.0 == b.0) {
            let low = edges[0].0;
            let (mut seen, mut pending) = (FxHashSet::default(), vec![low]);
            while let Some(event) = pending.pop() {
                self.work.spend(4)?;
                if !self.includes(ordered, event) {
                    return refuse(self, event, "is in the order but not among the events");
                }
                let first = direct.partition_point(|pair| pair.0 < event);
                let higher = direct[first..].iter().take_while(|pair| pair.0 == event);
                pending.extend(higher.map(|pair| pair.1).filter(|&high| seen.insert(high)));
            }
            if seen.contains(&low) {
                return refuse(self, low, "outranks itself");
            }
            if self.includes(top, low) {
                return refuse(self, low, "is called maximal, but another event outranks it");
            }
            above.extend(seen.into_iter().map(|high| (low, high)));
        }
        above.sort_unstable();
        let below_tau = self.diff(events, maximal)?;
        Ok(Order::Partial { below_tau: self.alphabet(below_tau)?, above: above.into() })
    }
}
