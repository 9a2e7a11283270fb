//! The product of a network with the automaton of a negated formula, explored on the fly.
//!
//! Threads find the edges of the network, once for each state whatever its modes, and these are
//! kept. Each time the product has grown some fourfold, it is searched for a fair cycle. So a
//! counterexample near the start is found early, even in a process that is infinite.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;

use super::automaton::{ArcId, Automaton, Letter, Mode};
use super::cycles::Cycles;
use super::graph::{Finding, Observed, run_along, shortest};
use super::negation::Negation;
use super::topics::Topics;
use crate::eval::ERROR;
use crate::index::Index;
use crate::limits::{Halt, Work};
use crate::lts::{Edge, Label, State};
use crate::network::{End, Explorer, Network};
use crate::search::Counts;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Pair {
    pub(super) state: State,
    pub(super) mode: Mode,
}

/// A step of the product.
#[derive(Clone, Copy)]
pub(super) struct Hop {
    /// None where a state that has no move repeats.
    pub(super) event: Option<Label>,
    pub(super) arc: ArcId,
    pub(super) to: Pair,
}

impl Hop {
    pub(super) fn edge(&self) -> Option<Edge> {
        self.event.map(|label| Edge { label, target: self.to.state })
    }
}

/// For each mode, some states.
#[derive(Default)]
pub(super) struct Pairs(pub(super) Vec<FixedBitSet>);

impl Pairs {
    /// True if it is new.
    #[inline]
    fn insert(&mut self, Pair { state, mode }: Pair) -> bool {
        if self.0.len() <= mode.index() {
            self.0.resize(mode.index() + 1, FixedBitSet::new());
        }
        let states = &mut self.0[mode.index()];
        if states.len() <= state.index() {
            states.grow(2 * state.index() + 64);
        }
        !states.put(state.index())
    }

    fn contains(&self, Pair { state, mode }: Pair) -> bool {
        self.0.get(mode.index()).is_some_and(|states| states.contains(state.index()))
    }
}

pub(crate) struct Product<'f> {
    pub(super) explorer: Explorer,
    pub(super) automaton: Automaton<'f>,
    seen: Pairs,
    pub(super) expanded: Pairs,
    waiting: VecDeque<Pair>,
    /// The first pair whose state could not be evaluated.
    faulty: Option<Pair>,
    /// How many pairs have been expanded, and at how many cycles are next looked for.
    progress: u64,
    next_look: u64,
    pub(crate) counts: Counts,
}

impl<'f> Product<'f> {
    pub(crate) fn new(
        network: &Network,
        negation: &'f Negation,
        work: &Work,
    ) -> Result<Self, Halt> {
        let mut product = Self {
            explorer: Explorer::new(network, work)?,
            automaton: Automaton::new(negation),
            seen: Pairs::default(),
            expanded: Pairs::default(),
            waiting: VecDeque::new(),
            faulty: None,
            progress: 0,
            next_look: work.thresholds.first_cycle_search,
            counts: Counts { states: 1, ..Counts::default() },
        };
        product.seen.insert(product.first());
        product.waiting.push_back(product.first());
        Ok(product)
    }

    pub(super) fn first(&self) -> Pair {
        Pair { state: State::INITIAL, mode: self.automaton.first }
    }

    /// Looks for a run that satisfies the negation. If a budget stops it, it can be run again to go on.
    pub(crate) fn run(&mut self, system: &mut dyn Observed, work: &Work) -> Result<Finding, Halt> {
        loop {
            let is_done = self.seen.0.first().is_some_and(|states| !states.is_clear());
            if is_done {
                return work.unbudgeted(|| self.prefix(system, work));
            }
            if self.waiting.is_empty() || self.progress >= self.next_look {
                self.next_look = self.progress.saturating_mul(4).max(1);
                let found = work.unbudgeted(|| self.conclude(system, work))?;
                if self.waiting.is_empty() || !matches!(found, Finding::Nothing) {
                    return Ok(found);
                }
            }
            self.expand(system, work)?;
        }
    }

    /// Expands a batch of the pairs that wait.
    fn expand(&mut self, system: &mut dyn Observed, work: &Work) -> Result<(), Halt> {
        let count = self.waiting.len().min(work.thresholds.listing_batch);
        let states = self.waiting.iter().take(count).map(|pair| pair.state);
        let mut states = Vec::from_iter(states.filter(|&state| !self.explorer.has_row(state)));
        states.sort_unstable();
        states.dedup();
        let mut rest = &states[..];
        while !rest.is_empty() {
            rest = &rest[self.explorer.visit(system, rest, work)?..];
        }
        let (topics, mut hops, before) = (system.topics(), Vec::new(), self.counts.transitions);
        work.unbudgeted(|| {
            for _ in 0..count {
                let Some(pair) = self.waiting.pop_front() else { break };
                if self.explorer.row(pair.state).iter().any(|edge| edge.label == ERROR) {
                    self.faulty.get_or_insert(pair);
                    continue;
                }
                self.hops(pair, topics, &mut hops, work)?;
                self.expanded.insert(pair);
                self.counts.transitions += hops.len() as u64;
                for hop in &hops {
                    if self.seen.insert(hop.to) {
                        self.waiting.push_back(hop.to);
                    }
                }
            }
            Ok(())
        })?;
        self.progress += count as u64;
        self.counts.states = self.progress + self.waiting.len() as u64;
        work.watch.searched(self.counts.states, 0);
        work.spend(count as u64 + self.counts.transitions - before)
    }

    /// Replaces `hops` with the steps from a pair whose state has its row.
    #[inline]
    pub(super) fn hops(
        &mut self,
        Pair { state, mode }: Pair,
        topics: &mut Topics,
        hops: &mut Vec<Hop>,
        work: &Work,
    ) -> Result<(), Halt> {
        hops.clear();
        let (row, automaton) = (self.explorer.row(state), &mut self.automaton);
        let enabled = topics.enabled(row);
        let edges = row.iter().map(|edge| (Some(edge.label), edge.target));
        let (mut letter, mut arcs) = (None, 0..0);
        for (event, state) in edges.chain(row.is_empty().then_some((None, state))) {
            let next = Letter { enabled, taken: event.map(|event| topics.of(event)) };
            if letter.replace(next) != Some(next) {
                arcs = automaton.arcs_from(mode, next, topics, work)?;
            }
            for arc in arcs.clone().map(ArcId) {
                hops.push(Hop { event, arc, to: Pair { state, mode: automaton.arcs[arc].target } });
            }
        }
        Ok(())
    }

    /// A shortest path from the first pair to one that `is_goal`, through those that are expanded.
    pub(super) fn stem(
        &mut self,
        topics: &mut Topics,
        is_goal: impl Fn(Pair) -> bool,
        work: &Work,
    ) -> Result<Option<Vec<Hop>>, Halt> {
        if is_goal(self.first()) {
            return Ok(Some(Vec::new()));
        }
        let mut hops = Vec::new();
        shortest(self.first(), work, |pair, leads| {
            if self.expanded.contains(pair) {
                self.hops(pair, topics, &mut hops, work)?;
                leads.extend(hops.iter().map(|&hop| (hop, hop.to, is_goal(hop.to))));
            }
            Ok(())
        })
    }

    /// A run after which nothing is left to do.
    fn prefix(&mut self, system: &mut dyn Observed, work: &Work) -> Result<Finding, Halt> {
        let Some(hops) = self.stem(system.topics(), |pair| pair.mode == Mode::DONE, work)? else {
            return Ok(Finding::Run(None, None));
        };
        let end = if hops.iter().all(|hop| hop.event.is_some()) { End::Here } else { End::Stable };
        let edges = hops.iter().filter_map(Hop::edge);
        Ok(Finding::Run(run_along(&self.explorer, system, edges, end, work)?, None))
    }

    /// What the pairs that are expanded so far show. A counterexample comes before an error.
    fn conclude(&mut self, system: &mut dyn Observed, work: &Work) -> Result<Finding, Halt> {
        let mut cycles = Cycles::new(self, system.topics(), work)?;
        let knots = cycles.fair_knots()?;
        if !knots.is_empty() {
            let Some((stem, cycle)) = cycles.lasso(&knots)? else {
                return Ok(Finding::Run(None, None));
            };
            let is_endless = cycle.iter().all(|hop| hop.event.is_some());
            let end = if is_endless { End::Loop(stem.len()) } else { End::Stable };
            let edges = stem.iter().chain(&cycle).filter_map(Hop::edge);
            return Ok(Finding::Run(run_along(&self.explorer, system, edges, end, work)?, None));
        }
        let Some(faulty) = self.faulty else { return Ok(Finding::Nothing) };
        let Some(hops) = self.stem(system.topics(), |pair| pair == faulty, work)? else {
            return Ok(Finding::Error(None));
        };
        let error = self.explorer.row(faulty.state).iter().find(|edge| edge.label == ERROR);
        let edges = hops.iter().filter_map(Hop::edge).chain(error.copied());
        Ok(Finding::Error(run_along(&self.explorer, system, edges, End::Here, work)?))
    }
}
