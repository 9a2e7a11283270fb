//! The planner. The search, the deep probe, the completing of components, the search for symmetry
//! and reduction take turns, so that none waits long for another.
//!
//! The search's allowance doubles at each turn, and each of the others gets a fixed share of it.
//! When reduction has gained enough, the search begins again on the smaller network.

use indexmap::IndexSet;

use super::scope::Scope;
use super::side::{Aim, Side};
use super::symmetric::Seeker;
use crate::eval::stems;
use crate::index::Index;
use crate::limits::{Halt, Phase, Restart, Work};
use crate::lts::Label;
use crate::network::{ComponentId, Network, System};
use crate::search::{
    Checks, Counts, Demands, Ending, Growth, Monitor, Passed, Peers, Resources, Search,
    Specification, Spelling, Systems, Witness,
};

/// What the implementation is held against.
pub(super) enum Against {
    Monitor(Monitor),
    /// The specification's side, normalised.
    Specification(Demands),
    /// A formula with a search of its own, which [`Solver::take_turns_with`] runs.
    Formula,
}

pub(super) struct Solver<'a, 'p> {
    pub(super) implementation: &'a mut Side<'p>,
    pub(super) specification: Option<&'a mut Side<'p>>,
    pub(super) against: Against,
    pub(super) checks: Checks,
    pub(super) aim: Aim<'a>,
    /// Whether reduction may hide the events that the check cannot observe.
    pub(super) may_hide: bool,
    pub(super) formula: Option<Scope<'a>>,
    pub(super) peers: &'a dyn Peers,
    pub(super) work: &'a Work,
    pub(super) turns: Turns<'a>,
    pub(super) seeker: Seeker,
    /// What the user should know of how it went.
    pub(super) warnings: Vec<String>,
}

/// How far the turns have got.
#[derive(Default)]
pub(super) struct Turns<'a> {
    pub(super) stage: Stage<'a>,
    pub(super) taken: u32,
    /// What the search may have spent by the end of this turn.
    pub(super) allowed: u64,
    /// What each has spent.
    pub(super) searched: u64,
    probed: u64,
    pub(super) completed: u64,
    pub(super) compressed: u64,
    pub(super) reduced: u64,
    /// Whether the test for divergence has said all that it can of the network in use.
    pub(super) has_tested_divergence: bool,
    /// Of the latest search, finished or not.
    pub(super) counts: Counts,
    /// How far the specification had got, if it is what most of the searching has gone on.
    pub(super) growth: Option<Growth>,
    /// The violations of the network in use that a search has found, and the next is to pass over.
    passed: Vec<Passed>,
}

#[derive(Default)]
pub(super) enum Stage<'a> {
    #[default]
    Beginning,
    Normalising(Box<Specification>),
    Searching(Box<Search<'a>>),
}

pub(super) struct Solution {
    pub(super) ending: Ending,
    /// The run to the violation, or for a goal that was not reached, as far as it went.
    pub(super) witness: Option<Witness>,
    /// The visible events that the run shows as taus, sorted.
    pub(super) hidden: Vec<Label>,
    /// Whether it came by the probe or by hiding, so that [`Solver::shorten`] may better it.
    pub(super) is_provisional: bool,
}

pub(super) enum Shortened {
    /// There is no shorter counterexample.
    Proved,
    Better(Solution),
    GaveUp,
}

impl Solver<'_, '_> {
    pub(super) fn solve(&mut self) -> Result<Solution, Halt> {
        self.implementation.unreduce();
        self.turns.allowed = self.work.thresholds.first_search;
        self.settle_divergence(0, self.turns.allowed)?;
        if self.seeker.named.is_some() {
            self.implementation.complete(self.work.thresholds.first_completion, self.work)?;
            self.begin()?;
            if self.symmetry_turn()? {
                self.turns.stage = Stage::Beginning;
            }
        }
        loop {
            if let Some(ending) = self.search_turn(u64::MAX, u64::MAX)? {
                return self.explain(ending);
            }
            if let Some(solution) = self.probe_turn()? {
                return Ok(solution);
            }
            self.improve()?;
            // A small model gets its search, and so its counts, all the same.
            if let (Against::Monitor(monitor), true) = (&self.against, self.aim.is_automatic)
                && let Some(ending) =
                    Ending::foregone(self.implementation.network(), monitor, self.checks)
            {
                return self.solution(ending, None, false);
            }
        }
    }

    /// Lets another kind of search take turns with reduction. It is told when it must begin again.
    pub(super) fn take_turns_with<T>(
        &mut self,
        mut search: impl FnMut(&mut Self, bool) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        let (work, mut is_new) = (self.work, true);
        self.turns.allowed = work.thresholds.first_search;
        loop {
            work.watch.enter(Phase::Searching);
            let (start, left) =
                (work.done(), self.turns.allowed.saturating_sub(self.turns.searched));
            let budget = if self.is_final() { u64::MAX } else { left };
            if let Some(found) = work.within(budget, || search(self, is_new))? {
                return Ok(found);
            }
            self.turns.searched += work.done() - start;
            is_new = self.improve()?;
        }
    }

    /// Searches on, with nothing hidden, for a counterexample whose trace is shorter than `length`.
    pub(super) fn shorten(&mut self, length: usize) -> Result<Shortened, Halt> {
        let (work, thresholds) = (self.work, &self.work.thresholds);
        if !self.implementation.hidden().is_empty() {
            self.implementation.unreduce();
            self.turns = Turns { allowed: thresholds.first_search, ..Turns::default() };
            work.watch.searching_again(Restart::Shortening);
        } else if self.may_hide {
            self.implementation.reduce_afresh();
        }
        self.turns.passed.clear();
        self.may_hide = false;
        // A forbidden event at a level makes a trace one longer than a refusal there does.
        let asks_only_traces = !self.checks.refusals && !self.checks.divergence;
        let until = (length as u64).saturating_sub(asks_only_traces.into());
        let (mut end, mut deepest) = (work.done() + thresholds.recovery, self.turns.counts.depth);
        while self.turns.counts.depth < until {
            if work.done() >= end {
                return Ok(Shortened::GaveUp);
            }
            let budget = end - work.done();
            let is_last_turn =
                self.turns.allowed.saturating_sub(self.turns.searched) >= budget || self.is_final();
            if let Some(ending) = self.search_turn(budget, until)? {
                return self.explain(ending).map(Shortened::Better);
            }
            let depth = self.turns.counts.depth;
            if depth > deepest && depth + thresholds.recovery_levels >= until {
                (end, deepest) = (work.done() + thresholds.recovery, depth);
            } else if is_last_turn && depth < until {
                return Ok(Shortened::GaveUp);
            }
            if depth < until {
                self.improve()?;
            }
        }
        Ok(Shortened::Proved)
    }

    /// Searches the network in use again, for at most `budget`, past the violations that it has found.
    pub(super) fn another(&mut self, budget: u64) -> Result<Option<Solution>, Halt> {
        (self.turns.stage, self.turns.counts) = (Stage::Beginning, Counts::default());
        let ending = self.work.within(budget, || self.search(u64::MAX))?;
        let found = ending.filter(|ending| matches!(ending, Ending::Found { .. }));
        found.map(|ending| self.explain(ending)).transpose()
    }

    /// For each event, a number that it shares with the rest of its channel.
    fn channels(&self) -> Vec<usize> {
        let mut names = IndexSet::new();
        let events = self.implementation.compiled.processes.machine.events.spellings();
        events.map(|event| names.insert_full(stems(&event).next().map(str::to_owned)).0).collect()
    }

    /// Whether neither side can be improved.
    fn is_final(&self) -> bool {
        self.implementation.is_final(self.aim) && !self.can_improve_specification()
    }

    /// A specification that is already normalised in full has nothing to gain.
    pub(super) fn can_improve_specification(&self) -> bool {
        let is_open = self.specification.as_ref().is_some_and(|side| !side.is_final(self.aim));
        is_open && !self.turns.stage.specification().is_some_and(Specification::is_whole)
    }

    /// Searches for at most this `budget`, and no further than the level `until`.
    fn search_turn(&mut self, mut budget: u64, until: u64) -> Result<Option<Ending>, Halt> {
        let (work, start) = (self.work, self.work.done());
        work.watch.enter(Phase::Searching);
        let probes = self.aim.is_automatic && until == u64::MAX;
        if probes || !self.is_final() {
            budget = budget.min(self.turns.allowed.saturating_sub(self.turns.searched));
        }
        let ending = work.within(budget, || self.search(until));
        self.turns.searched += work.done() - start;
        let growth = self.turns.stage.specification().and_then(Specification::growth);
        self.turns.growth = growth.filter(|it| {
            it.work >= self.turns.searched / 2 || it.nodes > self.turns.counts.states / 2
        });
        ending
    }

    /// Gives a search that is yet to begin its specification.
    fn begin(&mut self) -> Result<(), Halt> {
        let work = self.work;
        if let Stage::Beginning = self.turns.stage {
            self.turns.stage =
                Stage::Normalising(Box::new(match (&self.against, &self.specification) {
                    _ if let Some(group) = &self.implementation.group => {
                        group.monitor.clone().into()
                    }
                    (Against::Specification(demands), Some(side)) => {
                        Specification::new(side.network(), *demands, work)?
                    }
                    (Against::Monitor(monitor), _) => monitor.clone().into(),
                    _ => Monitor::default().into(),
                }));
        }
        Ok(())
    }

    fn search(&mut self, until: u64) -> Result<Ending, Halt> {
        self.begin()?;
        let (work, none) = (self.work, &mut Network::default());
        let symmetry = self.implementation.symmetry.as_ref().map(|it| it.symmetry.clone());
        let mut systems = systems(self.implementation, &mut self.specification, none);
        if let Stage::Normalising(specification) = &mut self.turns.stage {
            specification.begin(systems.specification, work)?;
        }
        if let Stage::Normalising(specification) = &mut self.turns.stage {
            let specification = std::mem::replace(&mut **specification, Monitor::default().into());
            // If this fails, an empty monitor must not be left in the specification's place.
            self.turns.stage = Stage::Beginning;
            let resources = Resources { peers: self.peers, work };
            let mut search = Search::new(
                systems.implementation.network(),
                specification,
                symmetry,
                self.checks,
                resources,
            )?;
            search.passed.clone_from(&self.turns.passed);
            self.turns.stage = Stage::Searching(search.into());
        }
        let Stage::Searching(search) = &mut self.turns.stage else { return Err(Halt::Budget) };
        let ending = search.run(&mut systems, until);
        self.turns.counts = search.counts();
        ending
    }

    fn probe_turn(&mut self) -> Result<Option<Solution>, Halt> {
        let (work, start, keys) = (self.work, self.work.done(), self.implementation.keys());
        if !self.aim.is_automatic || self.turns.allowed < work.thresholds.probe_from {
            return Ok(None);
        }
        let (channels, key) = (self.channels(), |id: ComponentId| keys[id.index()]);
        let Stage::Searching(search) = &mut self.turns.stage else { return Ok(None) };
        let credit = work.thresholds.first_probe + self.turns.allowed / PROBE_SHARE;
        let none = &mut Network::default();
        let mut systems = systems(self.implementation, &mut self.specification, none);
        let spelling = Spelling { key: &key, channels: &channels };
        let found =
            search.probe(&mut systems, credit.saturating_sub(self.turns.probed), spelling)?;
        self.turns.probed += work.done() - start;
        found.map(|(ending, witness)| self.solution(ending, witness, true)).transpose()
    }

    fn explain(&mut self, ending: Ending) -> Result<Solution, Halt> {
        let (Stage::Searching(search), Ending::Missed(_) | Ending::Found { .. }) =
            (std::mem::take(&mut self.turns.stage), ending)
        else {
            return self.solution(ending, None, false);
        };
        self.work.watch.enter(Phase::Explaining);
        let (keys, channels, none) =
            (self.implementation.keys(), self.channels(), &mut Network::default());
        let spelling = Spelling { key: &|id: ComponentId| keys[id.index()], channels: &channels };
        let mut systems = systems(self.implementation, &mut self.specification, none);
        let (ending, witness) =
            search.explain(ending, &mut systems, spelling, &mut self.turns.passed)?;
        self.solution(ending, witness, false)
    }

    fn solution(
        &self,
        ending: Ending,
        mut witness: Option<Witness>,
        is_probed: bool,
    ) -> Result<Solution, Halt> {
        if let Some((run, _)) = &mut witness {
            self.work.watch.enter(Phase::Explaining);
            if !self.implementation.map_back(run, self.work)? {
                witness = None;
            }
        }
        let hidden = self.implementation.hidden().to_vec();
        Ok(Solution { ending, witness, is_provisional: is_probed || !hidden.is_empty(), hidden })
    }
}

/// The search does this much more work than the deep probe.
const PROBE_SHARE: u64 = 24;

/// `none` stands in for a specification that is not there.
fn systems<'s>(
    implementation: &'s mut Side,
    specification: &'s mut Option<&mut Side>,
    none: &'s mut Network,
) -> Systems<'s> {
    let specification = specification.as_deref_mut().map_or(none as &mut dyn System, |side| side);
    Systems { implementation, specification }
}

impl Stage<'_> {
    pub(super) fn is_widening(&self) -> bool {
        matches!(self, Stage::Searching(search) if search.is_widening())
    }

    pub(super) fn specification(&self) -> Option<&Specification> {
        match self {
            Stage::Beginning => None,
            Stage::Normalising(specification) => Some(specification),
            Stage::Searching(search) => Some(search.specification()),
        }
    }
}
