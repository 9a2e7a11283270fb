//! Turns a path of representatives into a real run.
//!
//! A step leads from a representative to a state that some swaps then take to the next. The real
//! run is kept as a word of swaps that takes each representative to the real state: those swaps are
//! undone, and then the word so far applies.

use rustc_hash::FxHashMap;

use super::expand::Violation;
use super::levels::Search;
use super::monitor::FAULTY;
use super::rebuild::Path;
use crate::limits::Halt;
use crate::lts::Label;
use crate::network::Network;
use crate::symmetry::{Ranks, Sorter, Word};

/// A path to a violation, with the position of the state where its loop begins, if it ends in one.
pub(super) struct Route {
    pub(super) states: Path,
    pub(super) violation: Option<Violation>,
    pub(super) loop_start: Option<usize>,
}

impl Search<'_> {
    /// None shows a fault in the engine.
    pub(super) fn unwind(&self, network: &Network, route: Route) -> Result<Option<Route>, Halt> {
        let Some(sorter) = &self.sorter else { return Ok(Some(route)) };
        let Route { states, violation, loop_start } = route;
        let (mut real, mut word) = (states[..1].to_vec(), Word::new());
        // A loop of representatives may take several rounds to come back to the same real state.
        let (mut at, mut rounds) = (0, FxHashMap::default());
        let loop_start = loop {
            if at + 1 == states.len() {
                let Some(start) = loop_start else { break None };
                at = start;
            }
            if Some(at) == loop_start
                && let Some(start) = rounds.insert(real[real.len() - 1].0.clone(), real.len() - 1)
            {
                break Some(start);
            }
            let Some((next, is_visible)) = states.get(at + 1) else { return Ok(None) };
            let swaps = self.swaps_to(network, sorter, [&states[at].0, next], *is_visible)?;
            let Some(swaps) = swaps else { return Ok(None) };
            word.splice(..0, swaps.into_iter().rev());
            self.resources.work.spend(word.len() as u64 * sorter.cost())?;
            let (state, short) = (sorter.permuted(&word, next), sorter.shortest(&word));
            if sorter.permuted(&short, next) == state {
                word = short;
            }
            real.push((state, *is_visible));
            at += 1;
        };
        let violation = violation.map(|violation| match violation {
            Violation::Forbidden(event) => {
                Violation::Forbidden(sorter.permuted_event(&word, event))
            }
            other => other,
        });
        Ok(Some(Route { states: real, violation, loop_start }))
    }

    /// The swaps that take some successor of one representative to another.
    fn swaps_to(
        &self,
        network: &Network,
        sorter: &Sorter,
        [from, to]: [&[u64]; 2],
        is_visible: bool,
    ) -> Result<Option<Word>, Halt> {
        let (rider, ranks) = (self.kernel.packing.rider, &mut Ranks::default());
        let mut steps = self.kernel.steps(network, from, self.resources.work)?.into_iter();
        Ok(steps.find_map(|(event, _, mut target)| {
            let node = self.specification.monitor.step(rider.get(from), event);
            if (event != Label::TAU) != is_visible || node >= FAULTY {
                return None;
            }
            rider.set(&mut target, node);
            Some(sorter.trace(&mut target, ranks)).filter(|_| target == to)
        }))
    }
}
