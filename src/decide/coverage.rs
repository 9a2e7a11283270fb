//! The prefixes of a process that no reachable step performs.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::question::Question;
use super::settings::Settings;
use crate::compile::{Compiled, Hints};
use crate::eval::{Events, TermId};
use crate::limits::{Halt, Work};
use crate::lts::State;
use crate::network::{AnyWidth, Explorer, Scratch, System};
use crate::outcome::{Location, Outcome, Property, Undecided, Verdict};
use crate::process::{Derivation, Move, Processes};
use crate::syntax::Span;

/// The places of the prefixes that have yet to be seen performed.
type Idle = BTreeSet<Span>;

impl Settings {
    /// Gives a pass its coverage where its question has not: under `not`, and for a Boolean.
    pub(crate) fn cover(&self, question: &Question, outcome: &mut Outcome) {
        if !self.wishes.coverage || outcome.verdict != Verdict::Pass {
            return;
        }
        if question.property == Property::Truth {
            outcome.never = Some(Vec::new());
        } else if outcome.is_negated {
            let mut settings = self.clone();
            settings.limits.spent += outcome.duration;
            settings.add_coverage(question, &Work::new(settings.limits.clone()), outcome);
        }
    }

    pub(super) fn add_coverage(&self, question: &Question, work: &Work, outcome: &mut Outcome) {
        outcome.never = self.idle_prefixes(question, work).ok();
        let warning = "its coverage is not known, as a limit was reached in finding it";
        outcome.warnings.extend(outcome.never.is_none().then(|| warning.to_owned()));
    }

    /// Each with its text. Reduction would lose who does what, so this searches the network as it is
    /// written, and stops once nothing is left.
    fn idle_prefixes(
        &self,
        question: &Question,
        work: &Work,
    ) -> Result<Vec<(String, Location)>, Undecided> {
        let mut limits = self.limits.clone();
        (limits.spent, limits.thresholds.compression_work) =
            (limits.spent + work.watch.elapsed(), 0);
        let (events, work, process) =
            (Events::default(), Work::new(limits), &question.implementation);
        let mut compiled = Compiled::new(process.processes(&events, &work));
        let mut idle = compiled.processes.machine.prefixes(process.expressions());
        self.compile(&mut compiled, process, question, Hints::Weighed)?;
        for chased in compiled.processes.chased_before(compiled.start)? {
            strike_movers(&compiled.processes, &chased.derivation, &mut idle);
        }
        // A network does not tell of the steps that it chases, nor of those inside a compression.
        match compiled.network().chases.is_empty() && !compiled.has_compressed() {
            true => search_network(&mut compiled, &mut idle)?,
            false => search_terms(&mut compiled.processes, compiled.start, &mut idle)?,
        }
        let sources = &compiled.processes.machine.program.sources;
        let words = |place| Vec::from_iter(sources.text(place).split_whitespace()).join(" ");
        Ok(idle.into_iter().map(|place| (words(place), Location::new(sources, place))).collect())
    }
}

fn strike(
    processes: &mut Processes,
    state: TermId,
    step: Move,
    idle: &mut Idle,
) -> Result<(), Halt> {
    for derivation in processes.derive_all(state, step)? {
        strike_movers(processes, &derivation, idle);
    }
    Ok(())
}

fn strike_movers(processes: &Processes, derivation: &Derivation, idle: &mut Idle) {
    let performers = derivation.movers.iter().filter(|it| it.performs);
    for place in performers.filter_map(|it| processes.machine.prefix_place(it.term)) {
        idle.remove(&place);
    }
}

fn search_terms(processes: &mut Processes, start: TermId, idle: &mut Idle) -> Result<(), Halt> {
    let (mut states, mut next) = (IndexSet::<_, FxBuildHasher>::from_iter([start]), 0);
    while let Some(&state) = states.get_index(next).filter(|_| !idle.is_empty()) {
        for step in processes.moves(state)? {
            strike(processes, state, step, idle)?;
            states.insert(step.target);
        }
        next += 1;
    }
    Ok(())
}

fn search_network(compiled: &mut Compiled, idle: &mut Idle) -> Result<(), Halt> {
    let work = compiled.processes.machine.work;
    let (mut explorer, mut scratch, mut done) =
        (Explorer::new(compiled.network(), work)?, Scratch::default(), 0);
    let (mut fired, mut fresh) = (FxHashSet::default(), Vec::new());
    while done < explorer.state_count() && !idle.is_empty() {
        let states = Vec::from_iter(
            (done..explorer.state_count()).take(work.thresholds.listing_batch).map(State::from),
        );
        let count = explorer.visit(compiled, &states, work)?;
        let (network, kernel) = (compiled.network(), &explorer.kernel);
        for state in states[..count].iter().map(|&state| explorer.packed(state)) {
            kernel.successors(
                AnyWidth(state.len()),
                network,
                state,
                &mut scratch,
                &work.watch,
                |rule, _, _| {
                    let moves = network.rules[rule]
                        .moves
                        .iter()
                        .map(|&(id, label)| (id, kernel.packing.fields[id].get(state), label));
                    fresh.extend(moves.filter(|&it| fired.insert(it)));
                },
            )?;
        }
        for (component, state, label) in fresh.drain(..) {
            let Some((term, event)) = compiled.leaf_move(component, state, label)? else {
                continue;
            };
            for step in
                compiled.processes.moves(term)?.into_iter().filter(|step| step.event == event)
            {
                strike(&mut compiled.processes, term, step, idle)?;
            }
        }
        done += count;
    }
    Ok(())
}
