//! Finds a cycle of taus in a finished level, in linear time and without recursion.
//!
//! The store counts the taus into each state. Peeling off the states that no remaining tau leads
//! to (Kahn, 1962) leaves something exactly when there is a cycle. A peel is an ordinary round, so
//! it runs on every thread and process.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::dive::Packed;
use super::expand::Violation;
use super::levels::Search;
use super::round::Task;
use super::store::{Arrival, Pile};
use crate::index::Index;
use crate::limits::Halt;
use crate::lts::{Edge, Label, Rows, divergent, tau_lasso};
use crate::network::{AnyWidth, Network, Scratch};
use crate::symmetry::Ranks;

impl Search<'_> {
    pub(super) fn find_divergence(&mut self, network: &Network) -> Result<(), Halt> {
        if self.tau_kernel.is_none() {
            return Ok(());
        }
        // The level's first states were given one count that no tau stands behind.
        let (log, first) =
            (std::mem::take(&mut self.log.pile), std::mem::take(&mut self.level_start.0));
        let mut count = self.round(network, Task::Deliver, Arrival::Release, log.blocks(first))?;
        self.log.pile = log;
        let mut left = self.counts.states - self.level_start.1;
        loop {
            self.resources.work.spend(10 * count + 50)?;
            if count == 0 {
                break;
            }
            left -= count;
            let mut peeled = Pile::default();
            self.gather(&mut peeled);
            count = self.round(network, Task::FollowTaus, Arrival::Release, peeled.all())?;
        }
        self.level_start.1 = self.counts.states;
        if left > 0 { self.pick_cycle(network) } else { Ok(()) }
    }

    /// Picks a short cycle among the states that could not be peeled.
    fn pick_cycle(&mut self, network: &Network) -> Result<(), Halt> {
        let (words, mut work) = (self.kernel.packing.words, self.resources.work);
        let mut own = self.store.unreleased(&work.watch)?;
        self.keys.open(&mut own, &mut Vec::new());
        let all = self.resources.peers.share(own)?;
        work.watch.reserve(all.iter().map(|states| states.len() / words * 16).sum())?;
        let mut left: Vec<&[u64]> = all.iter().flat_map(|all| all.chunks_exact(words)).collect();
        work.sort_by(&mut left, Ord::cmp)?;
        // A cycle is seldom far, so the graph is built outwards from the least and tried as it grows.
        let (mut states, mut seeds) = (IndexSet::<usize, FxBuildHasher>::default(), 0..left.len());
        let (mut taus, mut row, mut scratch) = (Rows::default(), Vec::new(), Scratch::default());
        let (mut places, ranks) = (Vec::new(), &mut Ranks::default());
        let kernel = self.tau_kernel.as_ref().unwrap_or(&self.kernel);
        for next in 0..left.len() {
            while states.len() == next
                && let Some(seed) = seeds.next()
            {
                states.insert(seed);
            }
            kernel.successors(
                AnyWidth(words),
                network,
                left[states[next]],
                &mut scratch,
                &work.watch,
                |_, _, target| {
                    let mut target = Packed::from_slice(target);
                    self.sorter
                        .iter()
                        .for_each(|it| it.represent(AnyWidth(words), &mut target, ranks));
                    places.extend(left.binary_search(&&target[..]));
                },
            )?;
            places.sort_unstable();
            let number = |place| states.insert_full(place).0.into();
            row.extend(
                places.drain(..).map(number).map(|target| Edge { label: Label::TAU, target }),
            );
            work.spend(20 * (1 + row.len() as u64))?;
            taus.set(next.into(), &mut row);
            if (next < work.thresholds.cycle_states || !next.is_power_of_two())
                && next + 1 < left.len()
            {
                continue;
            }
            let graph = taus.to_lts(states.len(), &mut work)?;
            if let Some(start) = divergent(&graph, &mut work)?.ones().next()
                && let Some((_, cycle)) = tau_lasso(&graph, start.into(), &mut work)?
            {
                self.cycle =
                    cycle.iter().map(|edge| left[states[edge.target.index()]].to_vec()).collect();
                break;
            }
        }
        // Something is left only if there is a cycle, so without one the run will fail its replay.
        let state = self.cycle.last().map_or(left[0], Vec::as_slice);
        self.keep_best(Violation::Divergence.encode(state));
        Ok(())
    }
}
