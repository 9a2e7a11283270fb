//! Watchdogs, which turn a refinement into a question about one process (Goldsmith, Moffat,
//! Roscoe, Whitworth and Zakiuddin, "Watchdog Transformations for Property-Oriented
//! Model-Checking", 2003).

use std::collections::BTreeMap;

use super::Processes;
use crate::eval::{ERROR, EvalError, Op, TICK, TermId, Watchdog};
use crate::limits::{Halt, try_sort};
use crate::lts::{Label, minimal_sets};

impl Processes<'_> {
    /// A watchdog follows the watched process's traces, and raises its alarm after any other.
    pub(super) fn watchdog_moves(
        &mut self,
        state: TermId,
        watchdog: Watchdog,
        states: &[TermId],
    ) -> Result<Vec<(Label, TermId)>, EvalError> {
        let states =
            states.iter().map(|&state| self.settle(state)).collect::<Result<Vec<_>, _>>()?;
        let closure = self.closure(&states)?;
        let mut next = BTreeMap::new();
        let alarm = self.machine.compose(Op::After(watchdog.alarm, 1), [TermId::STOP])?;
        next.extend(
            self.machine.members(watchdog.watched)?.into_iter().map(|event| (event, alarm)),
        );
        for (&event, targets) in &closure.after {
            let target = match event {
                TICK | ERROR => targets[0],
                _ => self.machine.compose(Op::Watchdog(watchdog), targets.iter().copied())?,
            };
            next.insert(event, target);
        }
        let mut moves: Vec<_> = next.iter().map(|(&event, &target)| (event, target)).collect();
        if watchdog.failures {
            // It also offers, in turn, each least set that the watched process cannot refuse.
            let demands = self.transversals(closure.offers)?;
            moves.extend(demands.is_empty().then_some((Label::TAU, state)));
            for demand in demands {
                let offer = |event| self.machine.compose(Op::After(event, 1), [next[&event]]);
                let mut offers = demand.into_iter().map(offer).collect::<Result<Vec<_>, _>>()?;
                // A `chase` can see the order of the branches, and events are numbered as they are met.
                try_sort(&mut offers, &mut |&a, &b| self.machine.precedence(a, b))?;
                moves.push((Label::TAU, self.machine.compose(Op::ExternalChoice(None), offers)?));
            }
        }
        Ok(moves)
    }

    /// The least sets that meet every one of `sets`.
    fn transversals(&self, sets: Vec<Vec<Label>>) -> Result<Vec<Vec<Label>>, Halt> {
        let (mut found, mut work) = (vec![Vec::new()], self.machine.work);
        for set in minimal_sets(sets, &mut work)? {
            let with = |sorted: &Vec<Label>, event: Label| {
                let mut wider = sorted.clone();
                if let Err(at) = wider.binary_search(&event) {
                    wider.insert(at, event);
                }
                wider
            };
            let mut wider = Vec::new();
            for old in &found {
                work.spend((set.len() * (8 + old.len())) as u64)?;
                wider.extend(set.iter().map(|&event| with(old, event)));
            }
            found = minimal_sets(wider, &mut work)?;
        }
        Ok(found)
    }
}
