//! Lays a counterexample out in columns and rows. Column 0 is the environment.

use indexmap::IndexSet;

use crate::outcome::{ComponentState, Counterexample, Fault};
use crate::report::wording;

/// Only the end of a longer run is drawn, so that the page stays quick.
const MAX_ROWS: usize = 4000;

pub(super) struct Diagram<'a> {
    pub(super) counterexample: &'a Counterexample,
    pub(super) lifelines: Vec<Lifeline<'a>>,
    pub(super) rows: Vec<Row<'a>>,
    pub(super) skipped: usize,
    pub(super) hidden: usize,
    pub(super) mark: &'static str,
    /// Whether the fault lies in the last state, so that what each component waits for matters.
    pub(super) is_stuck: bool,
    /// JSON: each distinct state as `[description, place, line]`, then the changes of the start
    /// and of each row as `[column, state or null]`.
    pub(super) states: String,
}

pub(super) struct Lifeline<'a> {
    pub(super) name: &'a str,
    pub(super) last_state: Option<&'a ComponentState>,
    pub(super) waiting: Option<String>,
}

pub(super) struct Row<'a> {
    pub(super) number: usize,
    pub(super) event: &'a str,
    pub(super) classes: String,
    /// The columns that its connection runs between.
    pub(super) from: usize,
    pub(super) to: usize,
    /// The columns that take part, each with the state that it moves to, if that is new.
    pub(super) nodes: Vec<(usize, &'a str)>,
    pub(super) who: String,
    pub(super) is_marked: bool,
}

impl<'a> Diagram<'a> {
    pub(super) fn new(counterexample: &'a Counterexample) -> Self {
        let Counterexample { steps, components, fault, waiting, .. } = counterexample;
        let skipped = steps.len().saturating_sub(MAX_ROWS);
        let order = arrange(counterexample);
        let column = |component: usize| order.get_index_of(&component).map_or(0, |at| at + 1);
        let marked = match fault {
            _ if let Some(start) = fault.loop_start() => start..steps.len(),
            _ if wording::lead_up(counterexample).len() == counterexample.trace.len() => 0..0,
            Fault::Trace { .. } | Fault::Observation { .. } => {
                steps.len().saturating_sub(1)..steps.len()
            }
            _ => 0..0,
        };
        let row = |(at, step): (usize, &'a crate::outcome::Step)| {
            let new_state = |component: usize| {
                let change = step.changes.iter().find(|change| change.0 == component);
                change.and_then(|change| change.1.as_deref()).map_or("", |state| &state.description)
            };
            let mut nodes: Vec<_> =
                step.components.iter().map(|&part| (column(part), new_state(part))).collect();
            nodes.extend(step.visible.then_some((0, "")));
            nodes.sort_unstable();
            let is_loop = fault.loop_start().is_some() && marked.contains(&at);
            let classes = [
                (if step.visible { "visible" } else { "hidden" }, true),
                ("offending", marked.contains(&at)),
                ("loop", is_loop),
                ("loop-start", is_loop && at == marked.start),
                ("loop-end", is_loop && at + 1 == marked.end),
            ];
            Row {
                number: at + 1,
                event: wording::event(step),
                classes: classes
                    .iter()
                    .filter(|class| class.1)
                    .map(|class| class.0)
                    .collect::<Vec<_>>()
                    .join(" "),
                from: nodes.first().map_or(0, |node| node.0),
                to: nodes.last().map_or(0, |node| node.0),
                nodes,
                who: step
                    .components
                    .iter()
                    .map(|&part| &*components[part])
                    .collect::<Vec<_>>()
                    .join(", "),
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
        Self {
            counterexample,
            lifelines: order.iter().map(lifeline).collect(),
            rows: steps.iter().enumerate().skip(skipped).map(row).collect(),
            skipped,
            hidden: steps.iter().filter(|step| !step.visible).count(),
            mark: wording::mark(fault),
            is_stuck: marked.is_empty(),
            states: states(counterexample, skipped, column),
        }
    }
}

fn ready_for(events: &[String]) -> String {
    match events.len() {
        0 => "nothing".to_owned(),
        1..=8 => events.join(", "),
        count => format!("{} and {} more", events[..6].join(", "), count - 6),
    }
}

/// Orders the components as they first take part, and then moves each to wherever its
/// connections are shortest.
fn arrange(counterexample: &Counterexample) -> IndexSet<usize> {
    let steps = &counterexample.steps;
    let mut order: IndexSet<usize> =
        steps.iter().flat_map(|step| &step.components).copied().collect();
    let connections: IndexSet<_> =
        steps.iter().map(|step| (&step.components, step.visible)).collect();
    let length = |order: &IndexSet<usize>| -> usize {
        let span = |&(parts, is_visible): &(&Vec<usize>, bool)| {
            let columns = || parts.iter().filter_map(|part| order.get_index_of(part));
            let (least, most) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
            // A line to the environment may be long: it is drawn boldly and read on its own.
            4 * (most - least) + if is_visible { least } else { 0 }
        };
        connections.iter().map(span).sum()
    };
    let count = if order.len() <= 32 && connections.len() <= 256 { order.len() } else { 0 };
    let mut best = length(&order);
    for (from, to) in (0..2 * count).flat_map(|from| (0..count).map(move |to| (from % count, to))) {
        order.move_index(from, to);
        match length(&order) {
            shorter if shorter < best => best = shorter,
            _ => order.move_index(to, from),
        }
    }
    order.extend(0..counterexample.components.len());
    order
}

fn states(
    counterexample: &Counterexample,
    skipped: usize,
    column: impl Fn(usize) -> usize,
) -> String {
    let mut catalogue = IndexSet::new();
    let mut change = |(component, state): (usize, Option<&ComponentState>)| {
        let entry = state.map(|state| {
            let place = state
                .location
                .as_ref()
                .map(|at| (format!("{}:{}", at.file, at.line), at.text.trim().to_owned()));
            let (place, line) = place.unwrap_or_default();
            catalogue.insert_full([state.description.clone(), place, line]).0
        });
        (column(component), entry)
    };
    let mut changes: Vec<Vec<_>> = vec![
        counterexample.states_after(skipped).into_iter().enumerate().map(&mut change).collect(),
    ];
    for step in &counterexample.steps[skipped..] {
        changes.push(
            step.changes
                .iter()
                .map(|(component, state)| change((*component, state.as_deref())))
                .collect(),
        );
    }
    serde_json::json!([Vec::from_iter(catalogue), changes]).to_string()
}
