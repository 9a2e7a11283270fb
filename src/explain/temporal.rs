//! Confirms a run against a formula, and says what it leaves undone.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::judge::{Blame, Judgement, Truth, Word};
use super::survey::Survey;
use super::trail::{Steps, Trail, confirm};
use crate::compile::Compiled;
use crate::eval::{Events, TICK};
use crate::limits::{Halt, Work};
use crate::lts::Label;
use crate::network::End;
use crate::outcome::{Fault, Undecided};
use crate::syntax::formula::{Fairness, Formula, PartId, Shape};
use crate::temporal::{Culprit, Strategy, Topics};

/// More premises than this are no longer a hint.
const MOST_PREMISES: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Temporal<'a> {
    pub(crate) strategy: &'a Strategy,
    pub(crate) topics: &'a Topics,
    /// What the labelling has found, for a CTL formula that no single run settles.
    pub(crate) culprit: Option<Culprit>,
}

impl Temporal<'_> {
    /// Also cuts from `trail` what is not needed to show the fault.
    pub(super) fn fault(
        self,
        trail: &mut Trail,
        compiled: &mut Compiled,
    ) -> Result<Fault, Undecided> {
        let (formula, work) = (&self.strategy.formula, compiled.processes.machine.work);
        let (blame, verdict) = match self.culprit {
            Some(culprit) => (self.survey(culprit, trail, compiled)?, culprit.verdict),
            None => (self.judge(trail, compiled)?, self.strategy.seeks_witness),
        };
        let (events, offers) = (trail.events(), trail.offers(compiled)?);
        let word = Word {
            events: &events,
            offers: &offers,
            loop_start: trail.loop_start(),
            topics: self.topics,
        };
        let is_fair_game = self.culprit.is_none() && !verdict;
        let names = compiled.processes.machine.events;
        Ok(Fault::Temporal {
            obligation: text(formula, blame.part, blame.wanted != verdict),
            since: blame.point.min(events.len()),
            is_eventual: blame.is_eventual,
            loop_start: word.loop_start,
            premises: if is_fair_game { premises(word, names, work)? } else { Vec::new() },
        })
    }

    fn judge(self, trail: &mut Trail, compiled: &mut Compiled) -> Result<Blame, Undecided> {
        let (formula, work) = (&self.strategy.formula, compiled.processes.machine.work);
        trail.tighten_loop(compiled.start);
        let (events, offers, loop_start) =
            (trail.events(), trail.offers(compiled)?, trail.loop_start());
        let judge = |steps: usize| {
            let (events, offers) = (&events[..steps], &offers[..=steps]);
            Judgement::new(Word { events, offers, loop_start, topics: self.topics }, formula, work)
        };
        let shown = Truth::from(self.strategy.seeks_witness);
        // What a beginning of the run settles, all longer ones do. So halving finds the shortest.
        let (mut least, mut enough) =
            (if loop_start.is_some() { events.len() } else { 0 }, events.len());
        while least < enough {
            let middle = least.midpoint(enough);
            if judge(middle)?.verdict() == shown { enough = middle } else { least = middle + 1 }
        }
        trail.truncate(enough);
        let judgement = judge(enough)?;
        confirm("the formula", (judgement.verdict() == shown).then_some(()))?;
        Ok(judgement.blame(!self.strategy.seeks_witness))
    }

    /// Checks the labelling on the firing rules, if the process is small enough.
    fn survey(
        self,
        culprit: Culprit,
        trail: &mut Trail,
        compiled: &mut Compiled,
    ) -> Result<Blame, Undecided> {
        if let Some(event) = culprit.overshoot {
            trail.truncate(confirm(
                "the last event",
                trail.events().iter().rposition(|&it| it == event),
            )?);
        }
        let Compiled { processes, start, .. } = compiled;
        let (formula, work) = (&self.strategy.formula, processes.machine.work);
        if let Steps::Replayed(moves) = &trail.steps {
            let last = moves.last().map_or(*start, |step| step.target);
            let agrees = work.within(work.thresholds.closure_work, || {
                let survey = Survey::new(processes, *start)?;
                let values =
                    survey.values(formula, |x, event| self.topics.includes(x, event), work)?;
                let at_last = survey.states.get_index_of(&last).map(|at| values[culprit.part][at]);
                Ok(values[formula.root()][0] == culprit.verdict && at_last == Some(culprit.value))
            })?;
            confirm("the formula", (agrees != Some(false)).then_some(()))?;
        }
        let point = match trail.end {
            End::Loop(start) => start,
            _ => trail.events().len(),
        };
        Ok(Blame {
            part: culprit.part,
            wanted: !culprit.value,
            point,
            is_eventual: culprit.is_lasting,
        })
    }
}

/// `c`, `c.1` and `c.1.2`, for that event. A field in brackets or quotes is not split.
fn starts(event: &str) -> impl Iterator<Item = &str> {
    let plain = event.find(['(', '{', '<', '"', '\'']).unwrap_or(event.len());
    event[..plain].match_indices('.').map(|(at, _)| &event[..at]).chain([event])
}

/// A part as it is written, or else its negation.
fn text(formula: &Formula, part: PartId, is_positive: bool) -> String {
    let part = &formula.parts[part];
    match part.shape {
        _ if is_positive => part.text.clone(),
        Shape::Constant(_) | Shape::Atom(_) | Shape::Fair(..) => format!("not {}", part.text),
        _ => format!("not ({})", part.text),
    }
}

/// Premises of fairness, each of which the run's loop breaks. Each names as few of an event's fields as
/// it can. Those about the formula's own topics come first, and then the weak ones.
fn premises(word: Word, names: &Events, work: &Work) -> Result<Vec<String>, Halt> {
    let events = word.offered_in_loop().into_iter().filter(|&event| event != TICK);
    let events = Vec::from_iter(events.map(|event| (event, names.name(event))));
    let mut completions = FxHashMap::<&str, Vec<Label>>::default();
    for (event, name) in &events {
        starts(name).for_each(|start| completions.entry(start).or_default().push(*event));
    }
    let mut starved = FxHashMap::default();
    for (start, events) in completions {
        work.spend(word.offers.iter().map(|offer| 1 + offer.len() as u64).sum())?;
        let is_foreign = !events.iter().any(|&event| word.topics.mentions(event));
        let sense = word.starves(|event| events.binary_search(&event).is_ok());
        starved.extend(sense.map(|sense| (start, (is_foreign, sense, start))));
    }
    let shortest =
        |(_, name): &(Label, String)| starts(name).find_map(|start| starved.get(start).copied());
    let all = BTreeSet::from_iter(events.iter().filter_map(shortest));
    let premise =
        |(_, sense, name)| format!("{}F({name})", if sense == Fairness::Weak { 'W' } else { 'S' });
    Ok(all.into_iter().take(MOST_PREMISES).map(premise).collect())
}
