//! Between rounds, grows the components and the monitor as far as the search needs, in a fixed order.

use rustc_hash::FxHashSet;

use super::levels::{Search, Systems};
use super::monitor::UNCLOSED;
use crate::index::Index;
use crate::limits::{Halt, Pace, Work};
use crate::lts::{Label, State};
use crate::network::{ComponentId, Effect, Network, Packing, Rule, System, hash};

/// A system whose states the search needs, so that to break one's evaluation off would only repeat it.
struct Needed<'a>(&'a mut dyn System, &'a Work);

impl System for Needed<'_> {
    fn network(&self) -> &Network {
        self.0.network()
    }

    fn grow(&mut self, states: &[(ComponentId, State)]) -> Result<(), Halt> {
        self.1.unbudgeted(|| self.0.grow(states))
    }
}

/// Nodes go under a component's number that none has, and so sort last.
const MONITOR: ComponentId = ComponentId(u32::MAX);

impl Search<'_> {
    /// For the next round. False if the search must [begin again](Self::catch_up).
    pub(super) fn prepare(&mut self, systems: &mut Systems) -> Result<bool, Halt> {
        let (monitor, packing) = (&self.specification.monitor, &self.kernel.packing);
        if monitor.missing == 0 && !self.kernel.may_grow() {
            return self.add_views(systems.implementation.network()).map(|()| true);
        }
        let (work, mut pace, mut wanted) = (self.resources.work, Pace::default(), Vec::new());
        self.frontier().for_each(&self.keys, |states| {
            for state in states.chunks_exact(packing.words) {
                self.kernel.unexplored(systems.implementation.network(), state, &mut wanted);
                let node = (MONITOR, packing.rider.get(state));
                if monitor.node(node.1).is_none() && wanted.last() != Some(&node) {
                    wanted.push(node);
                }
            }
            pace.steps(states.len(), &work.watch)
        })?;
        let wanted = self.wanted_by_all(wanted)?;
        let (states, nodes) = wanted.split_at(wanted.partition_point(|local| local.0 != MONITOR));
        for states in states.chunks(work.thresholds.listing_batch) {
            Needed(systems.implementation, work).grow(states)?;
            work.spend(0)?;
        }
        for &(_, node) in nodes {
            self.specification.work_out(node, work)?;
        }
        let network = systems.implementation.network();
        Ok(self.catch_up(network)? && self.add_views(network).map(|()| true)?)
    }

    /// Takes in what the network has gained. False if the search must begin again, because a
    /// component no longer fits the packing, or the first tau has turned up.
    pub(super) fn catch_up(&mut self, network: &Network) -> Result<bool, Halt> {
        let is_hidden = |rule: &Rule| rule.effect == Effect::Event(Label::TAU);
        if self.kernel.is_outgrown(network)
            || (!self.has_taus && self.kernel.new_rules(network).iter().any(is_hidden))
        {
            return Ok(false);
        }
        let events =
            self.kernel.new_rules(network).iter().map(|rule| rule.event().index() + 1).max();
        if let Some(events) =
            events.filter(|&events| self.steps.as_ref().is_some_and(|steps| steps.1 < events))
        {
            self.steps = self.specification.table(2 * events, self.resources.work);
        }
        for kernel in std::iter::once(&mut self.kernel).chain(&mut self.tau_kernel) {
            kernel.catch_up(network, self.resources.work)?;
        }
        Ok(true)
    }

    /// Chooses leaders by the states at hand, if trying moves has cost far more than that will.
    pub(super) fn tune(&mut self, network: &Network) -> Result<(), Halt> {
        let (work, words) = (self.resources.work, self.kernel.packing.words);
        let most = work.thresholds.sample_states;
        let cost = (network.edge_count() + 50 * network.rules.len()) as u64
            + most * 50 * network.components.len() as u64;
        if self.effort < self.tuned_at.max(cost * most / 4) {
            return Ok(());
        }
        self.tuned_at = self.effort.saturating_mul(16);
        // By hash, so that it does not matter which thread or process has a state.
        let bound = (u64::MAX / self.frontier_size.max(1)).saturating_mul(most);
        let mut own = Vec::new();
        self.frontier().for_each(&self.keys, |states| {
            let chosen = states.chunks_exact(words).filter(|it| hash(it).rotate_left(24) <= bound);
            own.extend(chosen.flatten());
            work.watch.check()
        })?;
        let sample = self.resources.peers.share(own)?.concat();
        for kernel in std::iter::once(&mut self.kernel).chain(&mut self.tau_kernel) {
            kernel.tune(network, sample.clone(), work)?;
        }
        Ok(())
    }

    /// Finds the monitor's nodes for the states that wait for the next level.
    pub(super) fn close_nodes(&mut self, systems: &mut Systems) -> Result<(), Halt> {
        if self.specification.is_whole() {
            return Ok(());
        }
        let (work, Packing { words, rider, .. }) = (self.resources.work, &self.kernel.packing);
        let (mut wanted, mut pace, size) =
            (FxHashSet::default(), Pace::default(), self.block_states());
        for worker in &mut self.workers {
            worker.waiting.seal(size);
            worker.waiting.all().for_each(&self.keys, |states| {
                let nodes = states.chunks_exact(*words).map(|state| rider.get(state));
                wanted.extend(nodes.filter(|&node| node >= UNCLOSED).map(|node| (MONITOR, node)));
                pace.steps(states.len(), &work.watch)
            })?;
        }
        for (_, node) in self.wanted_by_all(wanted.into_iter().collect())? {
            self.specification.close(node, &mut Needed(systems.specification, work), work)?;
        }
        Ok(())
    }

    /// What any process wants, sorted.
    fn wanted_by_all(
        &self,
        mut wanted: Vec<(ComponentId, State)>,
    ) -> Result<Vec<(ComponentId, State)>, Halt> {
        let (work, peers) = (self.resources.work, self.resources.peers);
        // Pairs of numbers sort at once in any number that a round of growth could get through.
        wanted.sort_unstable_by_key(|&(id, state)| u64::from(id.0) << 32 | u64::from(state.0));
        wanted.dedup();
        if peers.count() > 1 {
            let own =
                wanted.drain(..).map(|(id, state)| u64::from(id.0) << 32 | u64::from(state.0));
            let all = peers.share(own.collect())?.into_iter().flatten();
            wanted.extend(all.map(|word| (ComponentId((word >> 32) as u32), State(word as u32))));
            work.sort_by(&mut wanted, Ord::cmp)?;
            wanted.dedup();
        }
        Ok(wanted)
    }

    /// Whether a component that has become whole lets a state take fewer words, while little is lost.
    pub(crate) fn is_worth_repacking(&self, network: &Network) -> bool {
        let thresholds = &self.resources.work.thresholds;
        self.counts.states < thresholds.repacked_states
            && Packing::tight(network, self.specification.size(), thresholds).words
                < self.kernel.packing.words
    }
}
