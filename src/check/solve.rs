//! Lets the search and automatic reduction take turns, so that neither waits long for the other.
//!
//! The search's allowance doubles at each turn, and reduction gets a fixed share of it. When
//! reduction has gained enough, the search begins again on the smaller network.

use crate::eval::ERROR;
use crate::index::Index;
use crate::limits::{Halt, Phase, Work};
use crate::lts::Label;
use crate::network::{Compiled, ComponentId, Effect, Key, Network, Run, System, Tuning};
use crate::reduce::{Appetite, Preserve, Reduced, Reducer};
use crate::search::{
    Checks, Counts, Demands, Monitor, Node, Outcome, Peers, Resources, Search, Specification,
    Systems, Violation,
};

use super::outcome::Grouping;

/// Every budget of the engine, in units of work. Tests move them to force each path.
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    pub(super) tuning: Tuning,
    pub(super) appetite: Appetite,
    /// For the search's first turn, in which most checks end.
    pub(super) first_search: u64,
    /// For reduction's first turn. Later it gets a fifth of what the search is known to need.
    pub(super) first_reduction: u64,
    /// The gain for which a search that has had a second turn is given up.
    pub(super) restart_gain: f64,
    /// For normalising the specification in full before the search.
    pub(super) normalisation: u64,
    /// For finding a shortest counterexample after hiding has lost it.
    pub(super) recovery: u64,
    pub(super) states_per_thread: usize,
    pub(super) log_words: u64,
    pub(super) dense: bool,
}

impl Default for Effort {
    fn default() -> Self {
        Self {
            tuning: Tuning::default(),
            appetite: Appetite::default(),
            first_search: 2_000_000,
            first_reduction: 10_000_000,
            restart_gain: 3.0,
            normalisation: 3_000_000,
            recovery: 250_000_000,
            states_per_thread: 4096,
            log_words: 1 << 21,
            dense: true,
        }
    }
}

/// What the implementation is held against.
pub(super) enum Standard {
    Monitor(Monitor),
    /// The specification's side, normalised.
    Process(Demands),
}

/// The implementation or the specification, and how far it has been reduced.
pub(super) struct Side<'p> {
    pub(super) compiled: Compiled<'p>,
    reducer: Option<Reducer>,
    reduced: Option<Reduced>,
    is_exhausted: bool,
}

impl<'p> Side<'p> {
    pub(super) fn new(compiled: Compiled<'p>) -> Self {
        Self { compiled, reducer: None, reduced: None, is_exhausted: false }
    }

    fn system(&mut self) -> &mut dyn System {
        match &mut self.reduced {
            Some(reduced) => &mut reduced.network,
            None => &mut self.compiled,
        }
    }

    fn reduce(
        &mut self,
        preserve: Preserve,
        hidden: &[Label],
        appetite: Appetite,
        work: &Work,
    ) -> Result<(), Halt> {
        if self.reducer.is_none() {
            self.compiled.complete()?;
            let (network, hides) =
                (self.compiled.network(), |event| hidden.binary_search(&event).is_ok());
            work.spend(10 * network.rules.len() as u64)?;
            self.reducer =
                Reducer::new(network, self.compiled.next_key(), preserve, &hides, appetite);
        }
        self.reducer.as_mut().map_or(Ok(()), |reducer| reducer.run(work))?;
        self.is_exhausted = true;
        Ok(())
    }

    /// Moves to the reduced network, if that has gained enough.
    fn adopt(&mut self, least_gain: f64) -> bool {
        let reducer = self.reducer.as_mut().filter(|reducer| reducer.gain() >= least_gain);
        reducer.map(|reducer| self.reduced = Some(reducer.snapshot())).is_some()
    }

    /// Adds what was grouped, numbering the groups after those already there.
    pub(super) fn groupings(&self, all: &mut Vec<Grouping>) {
        let (first_key, before) = (self.compiled.next_key().index(), all.len());
        let name = |key: Key| match key.index().checked_sub(first_key) {
            Some(merge) => format!("group {}", before + merge + 1),
            None => self.compiled.component_name(ComponentId(key.0)),
        };
        for merge in self.reduced.iter().flat_map(|reduced| &reduced.merges) {
            let ((before, after), members) =
                (merge.sizes(), merge.members.iter().copied().map(name).collect());
            all.push(Grouping { name: name(merge.key), members, before, after });
        }
    }
}

pub(super) struct Solver<'a, 'p> {
    pub(super) implementation: &'a mut Side<'p>,
    pub(super) specification: Option<&'a mut Side<'p>>,
    pub(super) standard: Standard,
    pub(super) checks: Checks,
    pub(super) preserve: Preserve,
    pub(super) reduces: bool,
    pub(super) threads: usize,
    pub(super) effort: Effort,
    pub(super) peers: &'a dyn Peers,
    pub(super) work: &'a Work,
    /// Of the latest search, finished or not.
    pub(super) counts: Counts,
}

pub(super) struct Solution {
    pub(super) outcome: Outcome,
    /// The run to the violation, or for a goal that was not reached, as far as it went.
    pub(super) witness: Option<(Run, Node)>,
    /// The visible events that the run shows as taus, sorted.
    pub(super) hidden: Vec<Label>,
}

enum Stage<'a> {
    Normalising(Specification),
    Searching(Box<Search<'a>>),
}

impl<'a> Solver<'a, '_> {
    /// With `may_hide`, reduction hides the events that the standard cannot observe.
    pub(super) fn solve(&mut self, may_hide: bool) -> Result<Solution, Halt> {
        let side = &mut *self.implementation;
        (side.reducer, side.reduced, side.is_exhausted) = (None, None, false);
        let (work, effort) = (self.work, self.effort);
        let (mut stage, mut hidden) = (Stage::Normalising(self.new_specification()), Vec::new());
        let (mut allowed, mut searched, mut reduced) = (effort.first_search, 0, 0);
        for turn in 0.. {
            work.watch.enter(Phase::Searching);
            let specification_is_open =
                self.specification.as_ref().is_some_and(|side| !side.is_exhausted)
                    && !stage.specification().is_whole();
            let may_reduce =
                self.reduces && (!self.implementation.is_exhausted || specification_is_open);
            let (start, budget) =
                (work.done(), if may_reduce { allowed.saturating_sub(searched) } else { u64::MAX });
            if let Some(outcome) = work.within(budget, || self.search(&mut stage))? {
                hidden.retain(|_| self.implementation.reduced.is_some());
                return Ok(Solution { outcome, witness: self.witness(stage, outcome)?, hidden });
            }
            searched += work.done() - start;

            work.watch.enter(Phase::Reducing);
            if may_hide && self.implementation.reducer.is_none() {
                hidden = self.unobserved(stage.specification());
            }
            let (start, credit) =
                (work.done(), (effort.first_reduction + allowed / 5).saturating_sub(reduced));
            if let Some(side) = self
                .specification
                .as_mut()
                .filter(|side| !side.is_exhausted && !stage.specification().is_whole())
            {
                let share = if self.implementation.is_exhausted { credit } else { credit / 2 };
                work.within(share, || side.reduce(self.preserve, &[], effort.appetite, work))?;
            }
            if !self.implementation.is_exhausted {
                let rest = credit.saturating_sub(work.done() - start);
                work.within(rest, || {
                    self.implementation.reduce(self.preserve, &hidden, effort.appetite, work)
                })?;
            }
            reduced += work.done() - start;

            let least_gain = if turn == 0 { effort.appetite.gain } else { effort.restart_gain };
            let is_smaller = self.implementation.adopt(least_gain);
            if self.specification.as_mut().is_some_and(|side| side.adopt(least_gain)) {
                stage = Stage::Normalising(self.new_specification());
            } else if is_smaller && let Stage::Searching(search) = stage {
                stage = Stage::Normalising(search.into_specification());
            }
            allowed = allowed.saturating_mul(2).max(1);
        }
        Err(Halt::Budget)
    }

    fn new_specification(&mut self) -> Specification {
        match (&self.standard, &mut self.specification) {
            (Standard::Process(demands), Some(side)) => {
                Specification::new(side.system().network(), *demands)
            }
            (Standard::Monitor(monitor), _) => monitor.clone().into(),
            (Standard::Process(_), None) => Monitor::default().into(),
        }
    }

    fn with_systems<T>(&mut self, job: impl FnOnce(&mut Systems) -> T) -> T {
        let none = &mut Network::default();
        let specification =
            self.specification.as_mut().map_or(none as &mut dyn System, |side| side.system());
        job(&mut Systems { implementation: self.implementation.system(), specification })
    }

    fn search(&mut self, stage: &mut Stage<'a>) -> Result<Outcome, Halt> {
        let (Effort { states_per_thread, log_words, dense, normalisation, .. }, work) =
            (self.effort, self.work);
        if let Stage::Normalising(specification) = stage {
            self.with_systems(|systems| {
                specification.begin(systems.specification, normalisation, work)
            })?;
            let specification = std::mem::replace(specification, Monitor::default().into());
            let resources = Resources {
                threads: self.threads,
                states_per_thread,
                log_words,
                dense,
                peers: self.peers,
                work,
            };
            let network = self.implementation.system().network();
            *stage = Stage::Searching(Box::new(Search::new(
                network,
                specification,
                self.checks,
                resources,
            )));
        }
        let Stage::Searching(search) = stage else { return Err(Halt::Budget) };
        let outcome = self.with_systems(|systems| search.run(systems));
        self.counts = search.counts();
        outcome
    }

    /// The events that could be hidden without changing the verdict, sorted.
    fn unobserved(&self, specification: &Specification) -> Vec<Label> {
        let network = self.implementation.compiled.network();
        // Whether an error or a counterexample comes first depends on the visible depth.
        let is_plain = |effect| matches!(effect, Effect::Event(event) if event != ERROR);
        let only_needs_an_event =
            matches!(self.standard, Standard::Monitor(_)) && !self.checks.seeks_goal;
        if self.checks.divergence
            || (self.checks.refusals && !only_needs_an_event)
            || !specification.is_whole()
            || !network.rules.values().iter().all(|rule| is_plain(rule.effect))
        {
            return Vec::new();
        }
        let mut events = network.events();
        events.retain(|&event| specification.monitor.ignores(event));
        events
    }

    fn witness(&mut self, stage: Stage, outcome: Outcome) -> Result<Option<(Run, Node)>, Halt> {
        let needs_explaining = match outcome {
            Outcome::Exhausted => self.checks.seeks_goal,
            Outcome::Found { violation, .. } => violation != Violation::Goal,
        };
        let (Stage::Searching(search), true) = (stage, needs_explaining) else {
            return Ok(None);
        };
        self.work.watch.enter(Phase::Explaining);
        let keys = self.implementation.reduced.as_ref().map(|reduced| reduced.keys.clone());
        let key = |id: ComponentId| keys.as_ref().map_or(Key(id.0), |keys| keys[id]);
        let work = self.work;
        work.unbudgeted(|| {
            let Some((mut run, node)) =
                self.with_systems(|systems| search.into_run(systems, &key))?
            else {
                return Ok(None);
            };
            let is_mapped = self
                .implementation
                .reduced
                .as_ref()
                .map_or(Ok(true), |reduced| reduced.map_back(&mut run, work))?;
            Ok(is_mapped.then_some((run, node)))
        })
    }
}

impl Stage<'_> {
    fn specification(&self) -> &Specification {
        match self {
            Stage::Normalising(specification) => specification,
            Stage::Searching(search) => search.specification(),
        }
    }
}
