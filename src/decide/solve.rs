//! The planner. The search, the deep probe, the completing of components and reduction take turns,
//! so that none waits long for another.
//!
//! The search's allowance doubles at each turn, and each of the others gets a fixed share of it.
//! When reduction has gained enough, the search begins again on the smaller network.

use indexmap::IndexSet;

use super::scope::Scope;
use super::side::{Aim, Side, Task};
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
    stage: Stage<'a>,
    taken: u32,
    /// What the search may have spent by the end of this turn.
    allowed: u64,
    /// What each has spent.
    searched: u64,
    probed: u64,
    completed: u64,
    compressed: u64,
    reduced: u64,
    /// Whether the test for divergence has said all that it can of the network in use.
    has_tested_divergence: bool,
    /// Of the latest search, finished or not.
    pub(super) counts: Counts,
    /// How far the specification had got, if it is what most of the searching has gone on.
    pub(super) growth: Option<Growth>,
    /// The violations of the network in use that a search has found, and the next is to pass over.
    passed: Vec<Passed>,
}

#[derive(Default)]
enum Stage<'a> {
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
    fn can_improve_specification(&self) -> bool {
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

    /// Gives completion and reduction their turns, and takes up what they have gained. True if the
    /// search must then begin again.
    fn improve(&mut self) -> Result<bool, Halt> {
        let (work, thresholds, allowed) = (self.work, &self.work.thresholds, self.turns.allowed);
        work.watch.enter(Phase::Compiling);
        let (start, improves_specification) = (work.done(), self.can_improve_specification());
        let budget =
            (thresholds.first_completion + allowed / 8).saturating_sub(self.turns.completed);
        self.implementation.complete(budget, work)?;
        // An infinite specification is seen no further than the implementation goes.
        if let Some(side) = self.specification.as_mut().filter(|_| improves_specification) {
            side.complete(budget / 4, work)?;
        }
        self.turns.completed += work.done() - start;

        work.watch.enter(Phase::Reducing);
        let is_symmetric = self.symmetry_turn()?;
        self.reduction_turn()?;

        let loses_little = self.turns.taken == 0 || is_symmetric;
        let least_gain = if loses_little { thresholds.group_gain } else { thresholds.restart_gain };
        let change = |side: &mut Side| match side.drop_stale() {
            true => Ok(Some(Restart::Unreduced)),
            false => Ok(side.adopt(least_gain, &self.seeker, work)?.then_some(Restart::Reduced)),
        };
        let is_loose = |network| matches!(&self.turns.stage, Stage::Searching(search) if search.is_worth_repacking(network));
        let own = change(self.implementation)?
            .or(is_symmetric.then_some(Restart::Symmetric))
            .or(is_loose(self.implementation.network()).then_some(Restart::Repacked));
        let other = self.specification.as_deref_mut().map(change).transpose()?.flatten();
        if let Some(why) = own.or(other) {
            self.turns.stage = match std::mem::take(&mut self.turns.stage) {
                _ if other.is_some() || self.implementation.group.is_some() => Stage::Beginning,
                Stage::Searching(search) => Stage::Normalising(search.into_specification().into()),
                stage => stage,
            };
            (self.turns.counts, self.turns.has_tested_divergence) = (Counts::default(), false);
            work.watch.searching_again(why);
        }
        (self.turns.allowed, self.turns.taken) =
            (allowed.saturating_mul(2).max(1), self.turns.taken + 1);
        Ok(own.or(other).is_some())
    }

    /// Looks for symmetry, and takes it up if it gains more than the reduction in use. True if so.
    fn symmetry_turn(&mut self) -> Result<bool, Halt> {
        let (work, thresholds, seeker) = (self.work, &self.work.thresholds, &mut self.seeker);
        let is_asked_for = seeker.named.is_some();
        if !self.aim.is_automatic {
            return Ok(false);
        } else if !seeker.is_finished
            && (is_asked_for || self.turns.allowed >= thresholds.symmetry_from)
        {
            // The normal form of a process that is checked against itself is as dear as the search.
            let are_twins = matches!(self.against, Against::Specification(Demands::EveryEvent));
            let share = if is_asked_for || (seeker.is_promising && !are_twins) { 3 } else { 24 };
            let first = thresholds.first_symmetry * if is_asked_for { 16 } else { 1 };
            let budget = (first + self.turns.allowed / share).saturating_sub(seeker.spent);
            let (start, none) = (work.done(), &mut Network::default());
            let system = self.specification.as_deref_mut().map_or(none as &mut dyn System, |it| it);
            let monitor = || match &mut self.turns.stage {
                Stage::Beginning => Err(Halt::Budget),
                Stage::Normalising(specification) => specification.whole(system, work),
                Stage::Searching(search) => search.specification_mut().whole(system, work),
            };
            let found =
                work.within(budget, || seeker.seek(&self.implementation.compiled, monitor, work))?;
            seeker.spent += work.done() - start;
            if let Some(group) = found.flatten() {
                self.implementation.group = Some(group);
                self.implementation.reduce_afresh();
            }
        }
        Ok(self.implementation.adopt_symmetry(is_asked_for))
    }

    fn reduction_turn(&mut self) -> Result<(), Halt> {
        let (work, thresholds, allowed) = (self.work, &self.work.thresholds, self.turns.allowed);
        // The search is known to need `allowed`, and far more if it is still widening fast.
        // A formula's search keeps every edge, so it too has more to gain.
        let is_costly = self.turns.growth.is_some() || matches!(self.against, Against::Formula);
        let share = if self.turns.stage.is_widening() || is_costly { 2 } else { 12 };
        let floor = self.implementation.least_states().min(allowed.saturating_mul(16));
        let credit = thresholds.first_reduction + (allowed / share).max(floor);
        let (budget, start) = (credit.saturating_sub(self.turns.reduced), work.done());
        self.settle_divergence(thresholds.group_states, budget / 4)?;
        self.turns.reduced += work.done() - start;
        // The script's author has most likely seen its compressions pay.
        self.turns.compressed +=
            self.reduce(Task::Compress, allowed.saturating_sub(self.turns.compressed))?;
        let mut before = self.gain_in_hand();
        self.turns.reduced +=
            self.reduce(Task::Group, credit.saturating_sub(self.turns.reduced))?;
        // While it keeps gaining, a search would only be begun to be given up.
        let (encore, mut spent) = (thresholds.first_reduction + allowed / 8, 0);
        while self.gain_in_hand() > before * thresholds.restart_gain && spent < ENCORES * encore {
            before = self.gain_in_hand();
            spent += 1 + self.reduce(Task::Group, encore)?;
        }
        Ok(())
    }

    fn gain_in_hand(&self) -> f64 {
        self.implementation.gain_in_hand()
            * self.specification.as_ref().map_or(1.0, |side| side.gain_in_hand())
    }

    /// If the implementation's components show that it cannot diverge, what is left to check is as
    /// in the failures model, where more can be hidden. `most` bounds the states of a knot.
    fn settle_divergence(&mut self, most: usize, budget: u64) -> Result<(), Halt> {
        let network = self.implementation.network();
        if !self.checks.divergence || self.turns.has_tested_divergence || !network.is_whole() {
            return Ok(());
        }
        let is_free =
            self.work.within(budget, || network.is_surely_divergence_free(most, self.work))?;
        self.turns.has_tested_divergence = is_free.is_some() && most > 0;
        if is_free == Some(true) {
            self.checks.divergence = false;
            if let Stage::Searching(search) = &mut self.turns.stage {
                search.overlook_divergence();
            }
            if self.hides() {
                self.implementation.reduce_afresh();
            }
        }
        Ok(())
    }

    /// A monitor of traces or of deadlock cannot tell some events from taus.
    fn hides(&self) -> bool {
        let only_needs_an_event =
            matches!(self.against, Against::Monitor(_)) && !self.checks.seeks_goal;
        let is_blind = !self.checks.divergence && (!self.checks.refusals || only_needs_an_event);
        self.may_hide && self.aim.is_automatic && is_blind
    }

    /// Shares `budget` between the sides, and tells how much of it they spent.
    fn reduce(&mut self, task: Task, budget: u64) -> Result<u64, Halt> {
        let (work, mut start, aim) = (self.work, self.work.done(), self.aim);
        // Sides that are one process take the same steps, and the second finds them on the shelf.
        let are_twins = matches!(self.against, Against::Specification(Demands::EveryEvent));
        if self.can_improve_specification()
            && let Some(side) = &mut self.specification
        {
            let share =
                if are_twins || self.implementation.is_final(aim) { budget } else { budget / 2 };
            work.within(share, || side.reduce((aim, task), |_| Ok(Vec::new()), |_| false, work))?;
            start = if are_twins { work.done() } else { start };
        }
        if let Some(formula) = &mut self.formula {
            formula.learn(&mut self.implementation.compiled);
        }
        let (formula, hides) = (self.formula.as_ref(), self.hides());
        let unobserved = |mut events: Vec<Label>| match (self.turns.stage.specification(), formula)
        {
            (Some(it), _) if hides && it.is_whole() => it.monitor.ignored(events, work),
            (_, Some(formula)) if hides && matches!(self.against, Against::Formula) => {
                events.retain(|&event| formula.ignores(event));
                Ok(events)
            }
            _ => Ok(Vec::new()),
        };
        let is_watched = |event| formula.is_some_and(|it| it.strategy.watches(event, &it.topics));
        // To list a component that is all there is, is the search itself.
        let is_alone =
            self.implementation.network().components.len() == 1 && self.specification.is_none();
        let rest = if is_alone { 0 } else { budget.saturating_sub(work.done() - start) };
        work.within(rest, || {
            self.implementation.reduce((aim, task), unobserved, is_watched, work)
        })?;
        Ok(work.done() - start)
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

/// How many times its allowance reduction may spend in one turn by going on because it is gaining.
const ENCORES: u64 = 8;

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
    fn is_widening(&self) -> bool {
        matches!(self, Stage::Searching(search) if search.is_widening())
    }

    fn specification(&self) -> Option<&Specification> {
        match self {
            Stage::Beginning => None,
            Stage::Normalising(specification) => Some(specification),
            Stage::Searching(search) => Some(search.specification()),
        }
    }
}
