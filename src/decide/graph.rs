//! The whole transition system of a process, for export.

use rustc_hash::{FxHashMap, FxHashSet};

use super::question::Question;
use super::reason::{doing, reason};
use super::settings::Settings;
use super::subject::Subject;
use crate::compile::{Compiled, Hints};
use crate::eval::{ERROR, Events, TICK};
use crate::index::{Index, Table};
use crate::limits::{Halt, Phase, Work};
use crate::lts::{Bisimulation, Label, Legend, Lts, NormalForm, State, normal_form, quotient};
use crate::network::{Explorer, System};
use crate::outcome::{Diagnostic, Model, Property, Stopped, Undecided};
use crate::search::Alone;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Minimise {
    Strong,
    Branching,
    Traces,
}

/// The hidden events of a graph with more edges than this are not worth naming, as no one can draw it.
const MOST_DRAWN_EDGES: usize = 100_000;

#[derive(Default)]
struct Names {
    states: Table<State, String>,
    /// The events that the taus between two states were.
    hidden: FxHashMap<(State, State), Vec<String>>,
    deadlocks: FxHashSet<State>,
}

pub(crate) struct Graph {
    pub(crate) lts: Lts,
    events: Events,
    /// Empty unless they were asked for and the states still have them.
    names: Names,
}

impl Graph {
    pub(crate) fn event_name(&self, event: Label) -> String {
        self.events.name(event)
    }
}

impl Legend for Graph {
    fn event(&self, label: Label) -> String {
        self.event_name(label)
    }

    /// As in the source, or else its number.
    fn state(&self, state: State) -> String {
        self.names
            .states
            .values()
            .get(state.index())
            .cloned()
            .unwrap_or_else(|| state.0.to_string())
    }

    fn hidden(&self, from: State, to: State) -> &[String] {
        self.names.hidden.get(&(from, to)).map_or(&[], Vec::as_slice)
    }

    /// Whether it can do nothing, and not because it has terminated.
    fn is_deadlocked(&self, state: State) -> bool {
        self.names.deadlocks.contains(&state)
    }
}

impl Settings {
    /// With `named`, each state keeps its name from the source; a merged one, that of its first.
    pub(crate) fn graph(
        &self,
        process: &Subject,
        minimise: Option<Minimise>,
        named: bool,
    ) -> Result<Graph, Stopped> {
        let (events, work) = (Events::default(), Work::new(self.limits.clone()));
        let mut compiled = Compiled::new(process.processes(&events, &work));
        let question = Question::new(Property::DivergenceFree, Model::Failures, process);
        let mut states = None;
        let built = self
            .compile(&mut compiled, process, &question, Hints::Obeyed)
            .and_then(|()| Ok(build(&mut compiled, &process.name, minimise, named, &mut states)?));
        match built {
            Ok(Some((lts, names))) => {
                drop(compiled);
                Ok(Graph { lts, events, names })
            }
            // A search tells which error comes first, and by what trace.
            Ok(None) => {
                let found = self.decide(&question, None, &Alone, |_, _| ());
                let (Some(error), Some(trace)) =
                    (found.error, found.error_run.map(|run| run.trace))
                else {
                    return Err(Stopped::Limit(found.reason.unwrap_or_default()));
                };
                let message = format!("{}, after the trace <{}>", error.message, trace.join(", "));
                Err(Stopped::Error(Diagnostic { message, ..error }.into()))
            }
            Err(Undecided::Error(error, _)) => Err(Stopped::Error((*error).into())),
            Err(Undecided::Halt(halt)) => Err(Stopped::Limit(reason(
                halt,
                &work,
                &Alone,
                Some(doing(&compiled, &format!("`{}`", process.name), states)),
            ))),
        }
    }
}

/// None if a state has an evaluation error.
fn build(
    compiled: &mut Compiled,
    name: &str,
    minimise: Option<Minimise>,
    named: bool,
    states: &mut Option<u64>,
) -> Result<Option<(Lts, Names)>, Halt> {
    let mut work = compiled.processes.machine.work;
    let mut explorer = Explorer::new(compiled.network(), work)?;
    work.watch.enter(Phase::Searching);
    let lts = explorer.explore(compiled, usize::MAX, work);
    *states = Some(explorer.state_count() as u64);
    let Some(lts) = lts?.filter(|lts| lts.edges().iter().all(|edge| edge.label != ERROR)) else {
        return Ok(None);
    };

    work.watch.enter(Phase::Reducing);
    let stopped = lts.edges().iter().filter(|edge| edge.label != TICK).map(|edge| edge.target);
    let stopped =
        stopped.chain([State::INITIAL]).filter(|&state| named && lts.row(state).is_empty());
    let mut names = Names { deadlocks: stopped.collect(), ..Names::default() };
    let mut merge = |kind| {
        let merged = quotient(&lts, kind, &mut work)?;
        names.deadlocks = names.deadlocks.iter().map(|&state| merged.blocks[state]).collect();
        let mut firsts = Vec::new();
        merged.blocks.iter().for_each(|(state, block)| {
            firsts.extend((block.index() == firsts.len()).then_some(state))
        });
        Ok::<_, Halt>((merged.lts, firsts))
    };
    let (lts, originals) = match minimise {
        Some(Minimise::Strong) => merge(Bisimulation::Strong)?,
        Some(Minimise::Branching) => merge(Bisimulation::Branching)?,
        Some(Minimise::Traces) => {
            names.deadlocks.clear();
            (
                normal_form(&lts, NormalForm::Traces, usize::MAX, &mut work)?
                    .ok_or(Halt::Memory)?,
                Vec::new(),
            )
        }
        None => {
            let all = lts.states().collect();
            (lts, all)
        }
    };
    let mut terms = Vec::new();
    for state in originals.into_iter().filter(|_| named) {
        work.spend(100)?;
        let fields = explorer.kernel.packing.fields.values().iter();
        let locals: Vec<_> = fields.map(|field| field.get(explorer.packed(state))).collect();
        terms.push(compiled.term_of(&locals)?);
        let description = terms[terms.len() - 1].map(|term| {
            let parts = compiled.processes.parts(term, name).into_iter();
            parts
                .map(|part| compiled.processes.describe(part.state))
                .collect::<Vec<_>>()
                .join(" | ")
        });
        names.states.push(description.unwrap_or_else(|| names.states.len().to_string()));
    }
    let has_terms = minimise.is_none() && lts.edge_count() <= MOST_DRAWN_EDGES;
    for (from, term) in lts.states().zip(&terms).filter(|_| has_terms) {
        for tau in lts.taus(from) {
            let Some((term, target)) = term.zip(terms[tau.target.index()]) else { continue };
            let hidden = compiled.processes.hidden_events(term, target)?;
            names
                .hidden
                .insert((from, tau.target), crate::explain::names(&compiled.processes, hidden));
        }
    }
    Ok(Some((lts, names)))
}
