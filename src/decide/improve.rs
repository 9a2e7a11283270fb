//! The planner's turns between those of the search: what they may spend on a better network, and
//! when the search is given up for it.

use super::side::{Side, Task};
use super::solve::{Against, Solver, Stage};
use crate::limits::{Halt, Phase, Restart};
use crate::lts::Label;
use crate::network::{Network, System};
use crate::search::{Counts, Demands};

/// How many times its allowance reduction may spend in one turn by going on because it is gaining.
const ENCORES: u64 = 8;

impl Solver<'_, '_> {
    /// Gives completion, symmetry and reduction their turns, and takes up what they have gained. True if the
    /// search must then begin again.
    pub(super) fn improve(&mut self) -> Result<bool, Halt> {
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
    pub(super) fn symmetry_turn(&mut self) -> Result<bool, Halt> {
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
    pub(super) fn settle_divergence(&mut self, most: usize, budget: u64) -> Result<(), Halt> {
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
}
