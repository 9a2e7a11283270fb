//! Lets the search and automatic reduction take turns, so that neither waits long for the other.
//!
//! The search's allowance doubles at each turn, and reduction gets a fixed share of it. When
//! reduction has gained enough, the search begins again on the smaller network.

use super::side::{Licence, Side};
use crate::eval::ERROR;
use crate::index::Index;
use crate::limits::{Halt, Phase, Work};
use crate::lts::Label;
use crate::network::{ComponentId, Network, Run, System, Tuning};
use crate::reduce::{Appetite, Preserve};
use crate::search::{
    Checks, Counts, Demands, Monitor, Node, Outcome, Peers, Resources, Search, Specification,
    Systems, Violation,
};

/// Every budget of the engine, in units of work. Tests move them to force each path.
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    pub(super) tuning: Tuning,
    pub(super) appetite: Appetite,
    /// For the search's first turn, in which most checks end.
    pub(super) first_search: u64,
    /// For reduction's first turn. Later it gets a share of what the search is known to need.
    pub(super) first_reduction: u64,
    /// The gain for which a search that has had a second turn is given up.
    pub(super) restart_gain: f64,
    /// For normalising the specification in full before the search.
    pub(super) normalisation: u64,
    /// For finding a shortest counterexample after hiding has lost it.
    pub(super) recovery: u64,
    pub(super) words_per_thread: usize,
    pub(super) log_states: u64,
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
            words_per_thread: 8192,
            log_states: 6_000_000,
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
    Normalising(Box<Specification>),
    Searching(Box<Search<'a>>),
}

impl<'a> Solver<'a, '_> {
    /// With `may_hide`, reduction hides the events that the standard cannot observe.
    pub(super) fn solve(&mut self, may_hide: bool) -> Result<Solution, Halt> {
        self.implementation.reset(self.reduces);
        let (work, effort) = (self.work, self.effort);
        let (mut stage, mut hidden) =
            (Stage::Normalising(self.new_specification().into()), Vec::new());
        // What the search may have spent by the end of this turn, and what each has spent.
        let (mut allowed, mut searched, mut improved) = (effort.first_search, 0, 0);
        let (mut credit, mut least_gain) = (0, effort.appetite.gain);
        loop {
            work.watch.enter(Phase::Searching);
            let is_last_turn =
                self.implementation.is_final && !self.can_improve_specification(&stage);
            let (start, budget) = (work.done(), allowed.saturating_sub(searched));
            let outcome = match is_last_turn {
                true => Some(self.search(&mut stage)?),
                false => work.within(budget, || self.search(&mut stage))?,
            };
            if let Some(outcome) = outcome {
                hidden.retain(|_| self.implementation.is_reduced());
                return Ok(Solution { outcome, witness: self.witness(stage, outcome)?, hidden });
            }
            searched += work.done() - start;

            work.watch.enter(Phase::Reducing);
            if may_hide && !self.implementation.has_begun_reducing() {
                hidden = self.unobserved(stage.specification());
            }
            // The search is known to need `allowed`, and far more if it is still widening fast.
            let share = if stage.is_widening() { 2 } else { 12 };
            let floor = self.implementation.least_states().min(allowed.saturating_mul(4));
            credit = credit.max(effort.first_reduction + (allowed / share).max(floor));
            let start = work.done();
            self.improve(&stage, &hidden, credit.saturating_sub(improved))?;
            improved += work.done() - start;

            let is_better = self.implementation.adopt(least_gain);
            if self.specification.as_mut().is_some_and(|side| side.adopt(least_gain)) {
                stage = Stage::Normalising(self.new_specification().into());
            } else if is_better && let Stage::Searching(search) = stage {
                stage = Stage::Normalising(search.into_specification().into());
            }
            (allowed, least_gain) = (allowed.saturating_mul(2).max(1), effort.restart_gain);
        }
    }

    /// A specification that is already normalised in full has nothing to gain.
    fn can_improve_specification(&self, stage: &Stage) -> bool {
        let is_open = self.specification.as_ref().is_some_and(|side| !side.is_final);
        self.reduces && is_open && !stage.specification().is_whole()
    }

    /// Shares `budget` between the sides.
    fn improve(&mut self, stage: &Stage, hidden: &[Label], budget: u64) -> Result<(), Halt> {
        let (work, start) = (self.work, self.work.done());
        let licence =
            Licence { preserve: self.preserve, hidden: &[], appetite: self.effort.appetite };
        if self.can_improve_specification(stage)
            && let Some(side) = &mut self.specification
        {
            let share = if self.implementation.is_final { budget } else { budget / 2 };
            work.within(share, || side.improve(Some(licence), work))?;
        }
        let (rest, licence) =
            (budget.saturating_sub(work.done() - start), Licence { hidden, ..licence });
        work.within(rest, || self.implementation.improve(self.reduces.then_some(licence), work))?;
        Ok(())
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
        let (Effort { words_per_thread, log_states, dense, normalisation, .. }, work) =
            (self.effort, self.work);
        if let Stage::Normalising(specification) = stage {
            self.with_systems(|systems| {
                specification.begin(systems.specification, normalisation, work)
            })?;
            let specification = std::mem::replace(&mut **specification, Monitor::default().into());
            let resources = Resources {
                threads: self.threads,
                words_per_thread,
                log_states,
                keeps_log: false,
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
        let only_needs_an_event =
            matches!(self.standard, Standard::Monitor(_)) && !self.checks.seeks_goal;
        if self.checks.divergence
            || (self.checks.refusals && !only_needs_an_event)
            || !specification.is_whole()
            || !network.is_plain()
            // Whether an error or a counterexample comes first depends on the visible depth.
            || network.performs(ERROR)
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
        let (keys, work) = (self.implementation.keys(), self.work);
        let key = |id: ComponentId| keys[id.index()];
        work.unbudgeted(|| {
            let Some((mut run, node)) =
                self.with_systems(|systems| search.into_run(systems, &key))?
            else {
                return Ok(None);
            };
            Ok(self.implementation.map_back(&mut run, work)?.then_some((run, node)))
        })
    }
}

impl Stage<'_> {
    fn is_widening(&self) -> bool {
        matches!(self, Stage::Searching(search) if search.is_widening())
    }

    fn specification(&self) -> &Specification {
        match self {
            Stage::Normalising(specification) => specification,
            Stage::Searching(search) => search.specification(),
        }
    }
}
