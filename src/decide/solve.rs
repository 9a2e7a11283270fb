//! Lets the search and automatic reduction take turns, so that neither waits long for the other.
//!
//! The search's allowance doubles at each turn, and reduction gets a fixed share of it. When
//! reduction has gained enough, the search begins again on the smaller network.

use super::side::Side;
use crate::eval::ERROR;
use crate::index::Index;
use crate::limits::{Halt, Phase, Work};
use crate::lts::Label;
use crate::network::{ComponentId, Network, System};
use crate::reduce::Preserve;
use crate::search::{
    Checks, Counts, Demands, Ending, Growth, Monitor, Peers, Resources, Search, Specification,
    Systems, Witness,
};

/// What the implementation is held against.
pub(super) enum Against {
    Monitor(Monitor),
    /// The specification's side, normalised.
    Specification(Demands),
}

pub(super) struct Solver<'a, 'p> {
    pub(super) implementation: &'a mut Side<'p>,
    pub(super) specification: Option<&'a mut Side<'p>>,
    pub(super) against: Against,
    pub(super) checks: Checks,
    pub(super) preserve: Preserve,
    pub(super) reduces: bool,
    pub(super) peers: &'a dyn Peers,
    pub(super) work: &'a Work,
    /// Of the latest search, finished or not.
    pub(super) counts: Counts,
    /// How far the specification had got, if it is what most of the searching has gone on.
    pub(super) growth: Option<Growth>,
}

pub(super) struct Solution {
    pub(super) ending: Ending,
    /// The run to the violation, or for a goal that was not reached, as far as it went.
    pub(super) witness: Option<Witness>,
    /// The visible events that the run shows as taus, sorted.
    pub(super) hidden: Vec<Label>,
}

enum Stage<'a> {
    Normalising(Box<Specification>),
    Searching(Box<Search<'a>>),
}

impl<'a> Solver<'a, '_> {
    /// With `may_hide`, reduction hides the events that the against cannot observe.
    pub(super) fn solve(&mut self, may_hide: bool) -> Result<Solution, Halt> {
        self.implementation.reset(self.reduces);
        let (work, thresholds) = (self.work, &self.work.thresholds);
        let mut stage = Stage::Normalising(self.new_specification()?.into());
        // What the search may have spent by the end of this turn, and what each has spent.
        let (mut allowed, mut searched, mut improved) = (thresholds.first_search, 0, 0);
        let (mut credit, mut least_gain) = (0, thresholds.group_gain);
        loop {
            work.watch.enter(Phase::Searching);
            let is_last_turn =
                self.implementation.is_final && !self.can_improve_specification(&stage);
            let (start, budget) = (work.done(), allowed.saturating_sub(searched));
            let ending = match is_last_turn {
                true => self.search(&mut stage).map(Some),
                false => work.within(budget, || self.search(&mut stage)),
            };
            searched += work.done() - start;
            self.growth =
                stage.specification().growth().filter(|growth| growth.work >= searched / 2);
            if let Some(ending) = ending? {
                return self.explain(stage, ending);
            }

            work.watch.enter(Phase::Reducing);
            // The search is known to need `allowed`, and far more if it is still widening fast.
            let share = if stage.is_widening() { 2 } else { 12 };
            let floor = self.implementation.least_states().min(allowed.saturating_mul(4));
            credit = credit.max(thresholds.first_reduction + (allowed / share).max(floor));
            let start = work.done();
            self.improve(&stage, may_hide, credit.saturating_sub(improved))?;
            improved += work.done() - start;

            let is_better = self.implementation.adopt(least_gain);
            if self.specification.as_mut().is_some_and(|side| side.adopt(least_gain)) {
                stage = Stage::Normalising(self.new_specification()?.into());
            } else if is_better && let Stage::Searching(search) = stage {
                stage = Stage::Normalising(search.into_specification().into());
            }
            (allowed, least_gain) = (allowed.saturating_mul(2).max(1), thresholds.restart_gain);
        }
    }

    /// A specification that is already normalised in full has nothing to gain.
    fn can_improve_specification(&self, stage: &Stage) -> bool {
        let is_open = self.specification.as_ref().is_some_and(|side| !side.is_final);
        self.reduces && is_open && !stage.specification().is_whole()
    }

    /// Shares `budget` between the sides.
    fn improve(&mut self, stage: &Stage, may_hide: bool, budget: u64) -> Result<(), Halt> {
        let (work, start, preserve) =
            (self.work, self.work.done(), self.reduces.then_some(self.preserve));
        if self.can_improve_specification(stage)
            && let Some(side) = &mut self.specification
        {
            let share = if self.implementation.is_final { budget } else { budget / 2 };
            work.within(share, || side.improve(preserve, |_| Ok(Vec::new()), work))?;
        }
        let only_needs_an_event =
            matches!(self.against, Against::Monitor(_)) && !self.checks.seeks_goal;
        let may_hide =
            may_hide && !self.checks.divergence && (!self.checks.refusals || only_needs_an_event);
        let unobserved = |network: &Network| match may_hide {
            true => unobserved(network, stage.specification(), work),
            false => Ok(Vec::new()),
        };
        let rest = budget.saturating_sub(work.done() - start);
        work.within(rest, || self.implementation.improve(preserve, unobserved, work))?;
        Ok(())
    }

    fn new_specification(&mut self) -> Result<Specification, Halt> {
        match (&self.against, &mut self.specification) {
            (Against::Specification(demands), Some(side)) => {
                Specification::new(side.system().network(), *demands, self.work)
            }
            (Against::Monitor(monitor), _) => Ok(monitor.clone().into()),
            (Against::Specification(_), None) => Ok(Monitor::default().into()),
        }
    }

    fn with_systems<T>(&mut self, job: impl FnOnce(&mut Systems) -> T) -> T {
        let none = &mut Network::default();
        let specification =
            self.specification.as_mut().map_or(none as &mut dyn System, |side| side.system());
        job(&mut Systems { implementation: self.implementation.system(), specification })
    }

    fn search(&mut self, stage: &mut Stage<'a>) -> Result<Ending, Halt> {
        let work = self.work;
        if let Stage::Normalising(specification) = stage {
            self.with_systems(|systems| specification.begin(systems.specification, work))?;
            let specification = std::mem::replace(&mut **specification, Monitor::default().into());
            let resources = Resources { keeps_log: false, peers: self.peers, work };
            let network = self.implementation.system().network();
            *stage = Stage::Searching(
                Search::new(network, specification, self.checks, resources)?.into(),
            );
        }
        let Stage::Searching(search) = stage else { return Err(Halt::Budget) };
        let ending = self.with_systems(|systems| search.run(systems));
        self.counts = search.counts();
        ending
    }

    fn explain(&mut self, stage: Stage, ending: Ending) -> Result<Solution, Halt> {
        let hidden = self.implementation.hidden().to_vec();
        let (Stage::Searching(search), Ending::Missed(_) | Ending::Found { .. }) = (stage, ending)
        else {
            return Ok(Solution { ending, witness: None, hidden });
        };
        self.work.watch.enter(Phase::Explaining);
        let (keys, work) = (self.implementation.keys(), self.work);
        let key = |id: ComponentId| keys[id.index()];
        work.unbudgeted(|| {
            let (ending, mut witness) =
                self.with_systems(|systems| search.explain(ending, systems, &key))?;
            if let Some((run, _)) = &mut witness
                && !self.implementation.map_back(run, work)?
            {
                witness = None;
            }
            Ok(Solution { ending, witness, hidden })
        })
    }
}

/// The events that a monitor of traces or of deadlock cannot tell from taus, sorted.
fn unobserved(
    network: &Network,
    specification: &Specification,
    work: &Work,
) -> Result<Vec<Label>, Halt> {
    // Whether an error or a counterexample comes first depends on the visible depth.
    if !specification.is_whole() || !network.is_plain() || network.performs(ERROR) {
        return Ok(Vec::new());
    }
    specification.monitor.ignored(network.events(), work)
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
