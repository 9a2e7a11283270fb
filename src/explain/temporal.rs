//! Confirms a run against a formula, and says what it leaves undone.

use indexmap::IndexMap;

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

/// A part as it is written, or else its negation.
fn text(formula: &Formula, part: PartId, is_positive: bool) -> String {
    let part = &formula.parts[part];
    match part.shape {
        _ if is_positive => part.text.clone(),
        Shape::Constant(_) | Shape::Atom(_) | Shape::Fair(..) => format!("not {}", part.text),
        _ => format!("not ({})", part.text),
    }
}

/// Premises of fairness, each of which the run's loop breaks. One names a whole channel if it can.
/// Those that the formula's own topics call for come first, and then the weak ones.
fn premises(word: Word, names: &Events, work: &Work) -> Result<Vec<String>, Halt> {
    let mut channels = IndexMap::<String, Vec<Label>>::new();
    for event in word.offered_in_loop().into_iter().filter(|&event| event != TICK) {
        let name = names.name(event);
        channels
            .entry(name.split('.').next().unwrap_or_default().to_owned())
            .or_default()
            .push(event);
    }
    let mut all = Vec::new();
    for (channel, events) in channels {
        work.spend((events.len() * word.events.len()) as u64)?;
        let is_foreign = |events: &[Label]| !events.iter().any(|&it| word.topics.mentions(it));
        match word.starves(|event| events.binary_search(&event).is_ok()) {
            Some(sense) => all.push((is_foreign(&events), sense, channel)),
            None => all.extend(events.iter().filter_map(|&event| {
                Some((is_foreign(&[event]), word.starves(|it| it == event)?, names.name(event)))
            })),
        }
    }
    all.sort();
    let premise =
        |(_, sense, name)| format!("{}F({name})", if sense == Fairness::Weak { 'W' } else { 'S' });
    Ok(all.into_iter().take(MOST_PREMISES).map(premise).collect())
}
