//! The whole transition system of a process, for export.

use super::question::Question;
use super::reason::{doing, reason};
use super::settings::Settings;
use super::subject::Subject;
use crate::compile::{Compiled, Hints};
use crate::eval::{ERROR, Events};
use crate::index::{Index, Table};
use crate::limits::{Halt, Phase, Work};
use crate::lts::{Bisimulation, Label, Lts, NormalForm, State, normal_form, quotient};
use crate::network::{Explorer, System};
use crate::outcome::{Diagnostic, Model, Property, Stopped, Undecided};
use crate::search::Alone;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Minimise {
    Strong,
    Branching,
    Traces,
}

type Names = Table<State, String>;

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

    /// As in the source, or else its number.
    pub(crate) fn state_name(&self, state: State) -> String {
        self.names.values().get(state.index()).cloned().unwrap_or_else(|| state.0.to_string())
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
                let (Some(error), Some(trace)) = (found.error, found.error_trace) else {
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
    let mut merge = |kind| {
        let merged = quotient(&lts, kind, &mut work)?;
        let mut firsts = Vec::new();
        merged.blocks.iter().for_each(|(state, block)| {
            firsts.extend((block.index() == firsts.len()).then_some(state))
        });
        Ok::<_, Halt>((merged.lts, firsts))
    };
    let (lts, originals) = match minimise {
        Some(Minimise::Strong) => merge(Bisimulation::Strong)?,
        Some(Minimise::Branching) => merge(Bisimulation::Branching)?,
        Some(Minimise::Traces) => (
            normal_form(&lts, NormalForm::Traces, usize::MAX, &mut work)?.ok_or(Halt::Memory)?,
            Vec::new(),
        ),
        None => {
            let all = lts.states().collect();
            (lts, all)
        }
    };
    let mut names = Table::default();
    for state in originals.into_iter().filter(|_| named) {
        work.spend(100)?;
        let fields = explorer.kernel.packing.fields.values().iter();
        let locals: Vec<_> = fields.map(|field| field.get(explorer.packed(state))).collect();
        let description = compiled.term_of(&locals)?.map(|term| {
            let parts = compiled.processes.parts(term, name).into_iter();
            parts
                .map(|part| compiled.processes.describe(part.state))
                .collect::<Vec<_>>()
                .join(" | ")
        });
        names.push(description.unwrap_or_else(|| names.len().to_string()));
    }
    Ok(Some((lts, names)))
}
