//! Lays a counterexample out in columns and rows. Column 0 is the environment.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::lifelines::arrange;
use crate::eval::stems;
use crate::outcome::{Change, ComponentState, Counterexample, Fault, Stage, Step, Wait};
use crate::report::columns::{Detail, Folder};
use crate::report::{steps, wording};

/// Only the end of a longer run is drawn, so that the page stays quick.
const MAX_ROWS: usize = 4000;

pub(super) struct Diagram<'a> {
    pub(super) counterexample: &'a Counterexample,
    /// Sets of events, each with what it is.
    pub(super) facts: Vec<(String, Vec<&'a str>)>,
    /// Who waits for whom, if they do so in a circle.
    pub(super) circle: Vec<String>,
    /// The events that are chased before the first step.
    pub(super) opening: String,
    pub(super) lifelines: Vec<Lifeline<'a>>,
    /// How many components are not drawn, as they do nothing.
    pub(super) idle: usize,
    pub(super) channels: BTreeSet<&'a str>,
    pub(super) rows: Vec<Row<'a>>,
    pub(super) skipped: usize,
    pub(super) hidden: usize,
    /// How many hidden steps the fault does not depend on.
    pub(super) irrelevant: usize,
    pub(super) mark: &'static str,
    /// Whether the fault lies in the last state, so that what each component waits for matters.
    pub(super) is_stuck: bool,
    /// JSON: each distinct state as `[description, place, line]`, then the changes of the start
    /// and of each row as `[column, state or null]`. The specification's are in column 0.
    pub(super) states: String,
}

pub(super) struct Lifeline<'a> {
    pub(super) name: &'a str,
    pub(super) last_state: Option<&'a ComponentState>,
    /// What it is ready for, in brief and in full.
    pub(super) waiting: Option<[String; 2]>,
}

pub(super) struct Row<'a> {
    pub(super) number: usize,
    pub(super) event: &'a str,
    pub(super) channel: &'a str,
    /// The events that are chased after it.
    pub(super) chased: String,
    pub(super) classes: String,
    /// The columns that its connection runs between.
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) nodes: Vec<Node>,
    pub(super) who: String,
    /// The numbers of the steps that it directly depends on.
    pub(super) causes: String,
    pub(super) is_marked: bool,
}

/// A column that takes part in a step.
pub(super) struct Node {
    pub(super) column: usize,
    /// The state that it moves to, if that is new: what has changed, and the whole.
    pub(super) state: [String; 2],
    /// The class of the arrow that comes to it, if one does.
    pub(super) arrow: &'static str,
}

fn channel(step: &Step) -> &str {
    stems(wording::event(step)).next().unwrap_or_default()
}

fn events(stages: &[Stage]) -> String {
    let each = stages.iter().map(|stage| stage.event.as_deref().unwrap_or(wording::TAU));
    Vec::from_iter(each).join(", ")
}

impl<'a> Diagram<'a> {
    pub(super) fn new(counterexample: &'a Counterexample) -> Self {
        let Counterexample { steps, components, fault, waiting, insight, .. } = counterexample;
        let skipped = steps.len().saturating_sub(MAX_ROWS);
        let (order, distances) = (arrange(counterexample), counterexample.distances());
        let column = |component: usize| order.get_index_of(&component).map(|at| at + 1);
        let marked = match fault.loop_start() {
            Some(start) => start..steps.len(),
            None if matches!(fault, Fault::MissingTrace { .. }) => 0..0,
            None if wording::lead_up(counterexample).len() == counterexample.trace.len() => 0..0,
            None => steps.len().saturating_sub(1)..steps.len(),
        };
        let is_irrelevant = |at: usize| distances[at].is_none() && !steps[at].visible;
        let mut teller = steps::StepTable::new("", 0, true);
        let row = |(at, step): (usize, &'a Step)| {
            let from_outside = (step.visible && step.is_received).then_some(0);
            let sender = step.sender.and_then(column).or(from_outside);
            let mut node = |column: usize, part: Option<usize>| {
                let change = step.changes.iter().find(|change| Some(change.0) == part);
                let state = change.and_then(|it| Some((&components[it.0], it.1.as_deref()?)));
                let arrow = match sender.map(|sender| column.cmp(&sender)) {
                    Some(std::cmp::Ordering::Less) => "leftwards",
                    Some(std::cmp::Ordering::Greater) => "rightwards",
                    _ => "",
                };
                let state =
                    state.map(|(name, state)| [teller.tell(name, state), steps::in_full(state)]);
                Node { column, state: state.unwrap_or_default(), arrow }
            };
            let parts =
                step.components.iter().filter_map(|&part| Some((column(part)?, Some(part))));
            let mut nodes = Vec::from_iter(
                parts.chain(step.visible.then_some((0, None))).map(|it| node(it.0, it.1)),
            );
            nodes.sort_by_key(|node| node.column);
            let is_loop = fault.loop_start().is_some() && marked.contains(&at);
            let classes = [
                (if step.visible { "visible" } else { "hidden" }, true),
                ("offending", marked.contains(&at)),
                ("loop", is_loop),
                ("loop-start", is_loop && at == marked.start),
                ("loop-end", is_loop && at + 1 == marked.end),
                ("irrelevant", is_irrelevant(at)),
            ];
            Row {
                number: at + 1,
                event: wording::event(step),
                channel: channel(step),
                chased: events(step.stages.get(1..).unwrap_or_default()),
                classes: Vec::from_iter(classes.iter().filter(|it| it.1).map(|it| it.0)).join(" "),
                from: nodes.first().map_or(0, |node| node.column),
                to: nodes.last().map_or(0, |node| node.column),
                nodes,
                who: Vec::from_iter(step.components.iter().map(|&part| &*components[part]))
                    .join(", "),
                causes: Vec::from_iter(step.causes.iter().map(|cause| (cause + 1).to_string()))
                    .join(" "),
                is_marked: at == marked.start && !marked.is_empty(),
            }
        };
        let last_states = counterexample.states_after(steps.len());
        let lifeline = |&component: &usize| Lifeline {
            name: &components[component],
            last_state: last_states[component],
            waiting: waiting
                .iter()
                .find(|entry| entry.0 == component)
                .map(|entry| ready_for(&entry.1)),
        };
        let wait = |wait: &Wait| wording::wait(counterexample, &wait.event, &wait.partners);
        Self {
            counterexample,
            facts: facts(counterexample),
            circle: insight
                .circle
                .iter()
                .map(|it| format!("{} {}", components[it.component], wait(it)))
                .collect(),
            opening: if skipped == 0 { events(&insight.opening) } else { String::new() },
            lifelines: order.iter().map(lifeline).collect(),
            idle: components.len() - order.len(),
            channels: steps[skipped..].iter().map(channel).collect(),
            rows: steps.iter().enumerate().skip(skipped).map(row).collect(),
            skipped,
            hidden: steps.iter().filter(|step| !step.visible).count(),
            irrelevant: (skipped..steps.len()).filter(|&at| is_irrelevant(at)).count(),
            mark: wording::mark(fault),
            is_stuck: marked.is_empty(),
            states: states(counterexample, skipped, column),
        }
    }
}

fn facts(found: &Counterexample) -> Vec<(String, Vec<&str>)> {
    let offers = format!("The {} offers", wording::subject(found.property));
    let sets: Vec<(String, &[String])> = match &found.fault {
        Fault::Trace { allowed } => vec![("The specification allows".to_owned(), allowed)],
        Fault::MissingTrace { possible } => vec![("It can perform".to_owned(), possible)],
        Fault::Nondeterminism { accepts, .. } => vec![(offers, accepts)],
        Fault::Refusal { accepts, required } => {
            let lead = |at| if at == 0 { "It must offer all of" } else { "or all of" }.to_owned();
            let required = required.iter().enumerate().map(|(at, set)| (lead(at), &set[..]));
            std::iter::once((offers, &accepts[..])).chain(required).collect()
        }
        Fault::Observation { accepts } => wording::observation(&found.trace, accepts).collect(),
        Fault::Temporal { premises, .. } if !premises.is_empty() => {
            vec![("The run is unfair, and is excluded by any one of".to_owned(), premises)]
        }
        _ => Vec::new(),
    };
    let sets = sets.into_iter().map(|(what, set)| (what, set.iter().map(String::as_str).collect()));
    let repeats = found.repeats().filter(|_| matches!(found.fault, Fault::Temporal { .. }));
    repeats.map(|events| ("Then for ever".to_owned(), events)).into_iter().chain(sets).collect()
}

fn ready_for(events: &[String]) -> [String; 2] {
    let brief = match events.len() {
        0 => "nothing".to_owned(),
        1..=8 => events.join(", "),
        count => format!("{} and {} more", events[..6].join(", "), count - 6),
    };
    [brief, events.join(", ")]
}

fn states(
    found: &Counterexample,
    skipped: usize,
    column: impl Fn(usize) -> Option<usize>,
) -> String {
    let texts = |state: &ComponentState| {
        let place = state
            .location
            .as_ref()
            .map(|at| (format!("{}:{}", at.file, at.line), at.text.trim().to_owned()));
        let (place, line) = place.unwrap_or_default();
        [steps::in_full(state), place, line]
    };
    let own = |(component, state): (usize, Option<&ComponentState>)| {
        Some((column(component)?, state.map(texts)))
    };
    let allowed = |events: usize| {
        let lines = found
            .insight
            .specification
            .get(events)
            .map(|it| steps::alternatives(it, &mut Folder::new(Detail::Full)));
        (0, lines.map(|lines| [lines.join("\n"), String::new(), String::new()]))
    };
    let mut events = found.steps[..skipped].iter().filter(|step| step.visible).count();
    let first = found.states_after(skipped).into_iter().enumerate().filter_map(own);
    let mut changes = vec![Vec::from_iter(first.chain([allowed(events)]))];
    for step in &found.steps[skipped..] {
        events += usize::from(step.visible);
        let moved = step
            .changes
            .iter()
            .filter_map(|(component, state): &Change| own((*component, state.as_deref())));
        // After an event that it forbids, the specification stays where it was.
        let follows = step.visible
            && (events < found.trace.len() || events < found.insight.specification.len());
        changes.push(moved.chain(follows.then(|| allowed(events))).collect());
    }
    let mut catalogue = IndexSet::new();
    let mut number = |(column, texts): (usize, Option<[String; 3]>)| {
        (column, texts.map(|it| catalogue.insert_full(it).0))
    };
    let changes = Vec::from_iter(
        changes.into_iter().map(|row| Vec::from_iter(row.into_iter().map(&mut number))),
    );
    serde_json::json!([Vec::from_iter(catalogue), changes]).to_string()
}
