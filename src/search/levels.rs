//! Searches by visible depth: a level's tau closure is finished, round by round, before the next
//! level begins, so the first violation has the fewest visible events.
//!
//! A round's states do not depend on who found them first, and ties go to the least packed state.
//! So the result is the same at any number of threads or processes.

use std::ops::Range;
use std::sync::Arc;

use super::ending::{Checks, Ending, Findings};
use super::expand::{Passed, Tables, Violation};
use super::log::Log;
use super::monitor::Monitor;
use super::normalise::Specification;
use super::peers::{Peers, least, total};
use super::round::{Task, Worker};
use super::store::{Arrival, Bitmap, Blocks, Keys, Pile, Store};
use crate::eval::ERROR;
use crate::index::Index;
use crate::limits::{Halt, Restart, Thresholds, Work};
use crate::lts::{Label, State};
use crate::network::{Kernel, Network, Packing, Scope, System};
use crate::symmetry::{Sorter, Symmetry};

#[derive(Clone, Copy)]
pub(crate) struct Resources<'a> {
    pub(crate) peers: &'a dyn Peers,
    pub(crate) work: &'a Work,
}

/// What a search may ask to grow.
pub(crate) struct Systems<'a> {
    pub(crate) implementation: &'a mut dyn System,
    pub(crate) specification: &'a mut dyn System,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    pub(crate) states: u64,
    pub(crate) transitions: u64,
    pub(crate) depth: u64,
}

pub(crate) struct Search<'a> {
    pub(super) resources: Resources<'a>,
    pub(super) checks: Checks,
    pub(super) specification: Specification,
    pub(super) kernel: Kernel,
    pub(super) tau_kernel: Option<Kernel>,
    /// With this, every state but the first is the representative of its orbit.
    pub(super) sorter: Option<Sorter>,
    /// The monitor's steps by node and event, with the length of a row.
    pub(super) steps: Option<(Vec<State>, usize)>,
    pub(super) has_taus: bool,
    /// Whether a level may take more than one round, or its states need their nodes closed.
    pub(super) defers_visible: bool,
    pub(super) keys: Keys,
    pub(super) store: Store,
    pub(super) bitmap: Option<Bitmap>,
    pub(super) workers: Vec<Worker>,

    /// The size of the next round, over all processes.
    pub(super) frontier_size: u64,
    /// The blocks of the log that began this level, and how many states there were in all before them.
    pub(super) level_start: (Range<usize>, u64),
    /// How many states may wait for the next level before repeats are removed.
    pub(super) compact_at: u64,
    pub(super) counts: Counts,
    /// The states that have been expanded, and the work that took.
    pub(super) expanded: u64,
    spent: u64,
    /// The moves that were tried in vain, and the number at which leaders are next chosen afresh.
    pub(super) effort: u64,
    pub(super) tuned_at: u64,
    pub(super) log: Log,
    /// The best violation of this level, encoded, and the work done when it was found.
    pub(super) found: Option<(Vec<u64>, u64)>,
    /// The work done when the goal was first reached.
    reached: Option<u64>,
    /// The states of the loop, if that violation is a divergence.
    pub(super) cycle: Vec<Vec<u64>>,
    /// How many dives the probe has made.
    pub(super) dives: u64,
    pub(crate) passed: Vec<Passed>,
}

impl<'a> Search<'a> {
    /// The specification must have begun.
    pub(crate) fn new(
        network: &Network,
        specification: Specification,
        symmetry: Option<Arc<Symmetry>>,
        checks: Checks,
        resources: Resources<'a>,
    ) -> Result<Self, Halt> {
        let (work, thresholds) = (resources.work, &resources.work.thresholds);
        let packing = Packing::tight(network, specification.size(), thresholds);
        let kernel = Kernel::new(network, packing.clone(), Scope::All, work)?;
        let has_taus = network.performs(Label::TAU);
        let events =
            network.rules.values().iter().map(|rule| rule.event().index() + 1).max().unwrap_or(0);
        let (steps, defers_visible) =
            (specification.table(events, work), has_taus || !specification.is_whole());
        let (counts_taus, keys) =
            (checks.divergence && has_taus, Keys::new(&packing, work.threads));
        Ok(Self {
            bitmap: Bitmap::new(&packing, thresholds.bitmap_bits).filter(|_| !counts_taus),
            sorter: symmetry.map(|symmetry| Sorter::new(symmetry, &packing)),
            resources,
            checks,
            specification,
            tau_kernel: counts_taus
                .then(|| Kernel::new(network, packing, Scope::Taus, work))
                .transpose()?,
            kernel,
            steps,
            has_taus,
            defers_visible,
            store: Store::new(keys.scatter, work.threads, counts_taus),
            keys,
            workers: (0..work.threads).map(|_| Worker::default()).collect(),
            frontier_size: 0,
            level_start: (0..0, 0),
            compact_at: thresholds.waiting_states,
            counts: Counts::default(),
            expanded: 0,
            spent: 0,
            effort: 0,
            tuned_at: 0,
            log: Log::default(),
            found: None,
            reached: None,
            cycle: Vec::new(),
            dives: 0,
            passed: Vec::new(),
        })
    }

    pub(crate) fn counts(&self) -> Counts {
        self.counts
    }

    /// Whether a good part of the states so far is still waiting to be expanded.
    pub(crate) fn is_widening(&self) -> bool {
        self.frontier_size >= self.counts.states / 4
    }

    pub(crate) fn specification(&self) -> &Specification {
        &self.specification
    }

    pub(crate) fn specification_mut(&mut self) -> &mut Specification {
        &mut self.specification
    }

    pub(crate) fn into_specification(self) -> Specification {
        self.specification
    }

    /// For when the implementation is known not to diverge.
    pub(crate) fn overlook_divergence(&mut self) {
        (self.checks.divergence, self.tau_kernel) = (false, None);
    }

    /// Searches to an ending. If a budget stops it first, or it comes to the level `until`, it can
    /// be run again to go on.
    pub(crate) fn run(&mut self, systems: &mut Systems, until: u64) -> Result<Ending, Halt> {
        self.begin(systems.implementation.network())?;
        loop {
            while self.frontier_size > 0 {
                if self.counts.depth >= until {
                    return Err(Halt::Budget);
                }
                self.expand(systems)?;
                if let Some(ending) = self.early_ending(systems.implementation.network()) {
                    return Ok(ending);
                }
            }
            let network = systems.implementation.network();
            self.resources.work.unbudgeted(|| self.find_divergence(network))?;
            if let Some(ending) = self.findings().of_whole_level(self.checks, false) {
                return Ok(ending);
            }
            self.close_nodes(systems)?;
            let waiting = self.take_waiting();
            self.admit(systems.implementation.network(), waiting)?;
            if let Some(ending) =
                self.findings().of_whole_level(self.checks, self.frontier_size == 0)
            {
                return Ok(ending);
            }
            self.counts.depth += 1;
        }
    }

    fn begin(&mut self, network: &Network) -> Result<(), Halt> {
        if self.counts.states > 0 || self.specification.monitor.nodes.is_empty() {
            return Ok(());
        }
        let (mut first, watch) = (Pile::default(), &self.resources.work.watch);
        if self.resources.peers.rank() == 0 {
            let state = self.kernel.packing.initial(network);
            first.loose.extend(self.keys.of(&state, &mut Vec::new(), watch)?);
            first.seal(1);
        }
        self.admit(network, first)
    }

    fn findings(&self) -> Findings {
        let violation = self.found.as_ref().map(|(found, _)| Violation::decode(found).0);
        Findings { violation, reaches_goal: self.reached.is_some() }
    }

    /// The ending after a round, if the rest of the level cannot change it or has had its chance.
    fn early_ending(&self, network: &Network) -> Option<Ending> {
        // Without taus, a round is a level.
        if !self.defers_visible {
            return self.findings().of_whole_level(self.checks, false);
        }
        let ending =
            self.findings().of_part_of_level(self.checks).filter(|_| self.frontier_size > 0)?;
        let (work, may_be_endless) = (self.resources.work, self.kernel.may_grow());
        let Thresholds { patience, error_patience, .. } = work.thresholds;
        let patience = match ending {
            Ending::Found { is_shortest: true, .. } => return Some(ending),
            Ending::Found { violation: Violation::Forbidden(_), .. } if !may_be_endless => {
                return None;
            }
            Ending::Found {
                violation: Violation::Error | Violation::SpecificationError, ..
            } if may_be_endless => error_patience,
            Ending::Holds(_) if !may_be_endless && !network.performs(ERROR) => return Some(ending),
            _ => patience,
        };
        let since = self.found.as_ref().map(|found| found.1).or(self.reached)?;
        (work.done() > since + patience).then_some(ending)
    }

    /// Begins a level with those of `states` that are new.
    fn admit(&mut self, network: &Network, states: Pile) -> Result<(), Halt> {
        self.frontier_size = self.round(network, Task::Deliver, Arrival::Add, states.all())?;
        self.workers.iter_mut().for_each(|worker| self.log.pile.append(&mut worker.fresh));
        self.level_start = (self.log.frontier(), self.counts.states);
        self.counts.states += self.frontier_size;
        Ok(())
    }

    /// This process's states for the next round.
    pub(super) fn frontier(&self) -> Blocks<'_> {
        self.log.pile.blocks(self.log.frontier())
    }

    fn expand(&mut self, systems: &mut Systems) -> Result<(), Halt> {
        let (work, peers) = (self.resources.work, self.resources.peers);
        // A round is never left half done, so one that would overrun the budget is not begun.
        let words = self.kernel.packing.words as u64;
        if self.frontier_size.saturating_mul(self.spent / self.expanded.max(1)) > work.left() {
            return Err(Halt::Budget);
        }
        let fits = self.prepare(systems)?;
        let network = systems.implementation.network();
        if !fits {
            work.watch.searching_again(Restart::Repacked);
            let specification =
                std::mem::replace(&mut self.specification, Monitor::default().into());
            let passed = std::mem::take(&mut self.passed);
            *self = Search {
                passed,
                ..Search::new(network, specification, None, self.checks, self.resources)?
            };
            return self.begin(network);
        }
        self.tune(network)?;
        let (frontier, size) = (self.log.frontier(), self.frontier_size);
        self.log.record(size, self.counts.depth);
        let arrival = if self.tau_kernel.is_some() { Arrival::AddCounting } else { Arrival::Add };
        let mut pile = std::mem::take(&mut self.log.pile);
        self.frontier_size = self.round(network, Task::Expand, arrival, pile.blocks(frontier))?;
        self.gather(&mut pile);
        self.log.pile = pile;

        let own =
            self.workers.iter_mut().filter_map(|worker| worker.expansion.violation.take()).min();
        let transitions =
            self.workers.iter_mut().map(|w| std::mem::take(&mut w.expansion.transitions)).sum();
        let reaches_goal = self.workers.iter().any(|worker| worker.expansion.reaches_goal);
        let effort = self.workers.iter_mut().map(|worker| worker.expansion.take_effort()).sum();
        let [transitions, effort, violations, goals] =
            total(peers, [transitions, effort, own.is_some().into(), reaches_goal.into()])?;
        self.reached = self.reached.or((goals > 0).then(|| work.done()));
        if violations > 0
            && let Some(found) = least(peers, own)?
        {
            self.keep_best(found);
        }
        self.expanded += size;
        self.counts.transitions += transitions;
        if self.defers_visible || (self.found.is_none() && self.reached.is_none()) {
            self.counts.states += self.frontier_size;
            self.counts.depth += u64::from(!self.defers_visible && self.frontier_size > 0);
        }
        work.watch.searched(self.counts.states, self.counts.depth);
        let sorting = self.sorter.as_ref().map_or(0, |sorter| transitions * sorter.cost());
        let cost = (size + transitions) * (words + 1) + effort / 2 + sorting;
        self.spent += cost;
        self.effort += effort.saturating_sub(4 * (size + transitions));
        work.unbudgeted(|| work.spend(cost + 50))
    }

    /// A violation from an earlier round stands unless the new one is of a better kind.
    pub(super) fn keep_best(&mut self, found: Vec<u64>) {
        let done = self.resources.work.done();
        if self.found.as_ref().is_none_or(|(best, _)| found[0] < best[0]) {
            self.found = Some((found, done));
        }
    }

    pub(super) fn tables<'t>(&'t self, network: &'t Network) -> Tables<'t> {
        Tables {
            network,
            kernel: &self.kernel,
            monitor: &self.specification.monitor,
            sorter: self.sorter.as_ref(),
            steps: None,
            defers_visible: self.defers_visible,
            seeks_goal: self.checks.seeks_goal,
            passed: &self.passed,
            watch: &self.resources.work.watch,
        }
    }
}
