//! A counterexample as text: what was expected, the run, and where it leaves the components.

use std::cmp::Reverse;

use indexmap::IndexMap;

use super::columns::{Folder, Table, line};
use super::steps::{self, Movers, StepRow, StepTable};
use super::style::{BAD, DOUBTFUL, FAINT, PLAIN, STRONG};
use super::wording::{self, counted};
use crate::outcome::{ComponentState, Counterexample, Fault, Insight, Property, Stage, Step};

/// A run this short is shown whole.
const SHORT_RUN: usize = 20;
/// Of the steps that the fault depends on, the nearest so many are shown, or all if they are few more.
const MOST_CAUSES: usize = 120;
const FEW_MORE: usize = 20;
/// The other visible events that a folded run keeps from its start, and again from its end.
const KEPT_EVENTS: usize = 20;
/// Of one step that is repeated many times on end, so many are shown at each end.
const KEPT_REPEATS: usize = 4;
const MOST_WAITS: usize = 20;
const MOST_ALTERNATIVES: usize = 6;

/// Paragraphs, each after an empty line.
pub(super) fn explain(found: &Counterexample, folder: &mut Folder) -> String {
    let mut text = format!("\n{}", comparison(found, folder));
    text.extend(wording::fairness(&found.fault).map(|hint| line(PLAIN, &hint)));
    if wording::may_be_longer(found) {
        text += &line(DOUBTFUL, wording::MAY_BE_LONGER);
    }
    if !found.steps.is_empty() || !found.insight.opening.is_empty() {
        text += &format!("\n{}", run(found, folder));
    }
    text += &waiting(found, folder);
    if let Fault::Deadlock { terminated: false }
    | Fault::Evaluation
    | Fault::Refusal { .. }
    | Fault::Temporal { loop_start: None, .. }
    | Fault::Nondeterminism { .. } = found.fault
    {
        text += &format!("\n{}", standing(found, folder));
    }
    text
}

/// The trace, and what was called for beside what happened.
fn comparison(found: &Counterexample, folder: &mut Folder) -> String {
    let mut table = Table::default();
    let mut entry = |heading: &str, lines: &[String]| table.entry(&[(FAINT, heading)], lines);
    let (who, last) =
        (wording::subject(found.property), &found.trace[wording::lead_up(found).len()..]);
    entry("trace", &folder.trace(&found.trace));
    if let Some(allowance) = found.insight.specification.get(wording::lead_up(found).len()) {
        let lines = steps::alternatives(allowance, folder);
        entry("specification is in", &Vec::from_iter(lines.iter().map(|line| folder.text(line))));
    }
    match &found.fault {
        Fault::Trace { allowed } => {
            entry("specification allows", &folder.set(allowed));
            entry("implementation performs", last);
        }
        Fault::MissingTrace { possible } => {
            entry("next event", last);
            entry("process can perform", &folder.set(possible));
        }
        Fault::Refusal { accepts, required } => {
            let demands = match found.property {
                Property::Refinement => "specification requires",
                _ => "trace needs",
            };
            let (shown, rest) = folder.first(required, MOST_ALTERNATIVES);
            for (at, set) in shown.iter().enumerate() {
                entry(if at == 0 { demands } else { "  or" }, &folder.set(set));
            }
            entry("  or", rest.as_slice());
            entry(&format!("{who} offers"), &folder.set(accepts));
            let refused = wording::refused(accepts, required);
            if !refused.is_empty() && !accepts.is_empty() {
                entry("  and so refuses", &folder.set(&refused));
            }
        }
        Fault::Nondeterminism { event, accepts } => {
            entry("one run can perform", std::slice::from_ref(event));
            entry("this run offers only", &folder.set(accepts));
        }
        Fault::Observation { accepts } => {
            for (place, offer) in wording::observation(&found.trace, accepts) {
                entry(&place, &folder.set(offer));
            }
        }
        Fault::Temporal { loop_start: Some(_), .. } => {
            match &found.repeats().unwrap_or_default()[..] {
                [] => entry("then for ever", &["only hidden steps".to_owned()]),
                events => {
                    let events = Vec::from_iter(events.iter().map(ToString::to_string));
                    entry("then for ever", &folder.trace(&events));
                }
            }
        }
        Fault::Deadlock { .. }
        | Fault::Divergence { .. }
        | Fault::Temporal { .. }
        | Fault::Evaluation => {}
    }
    table.render()
}

fn run(found: &Counterexample, folder: &mut Folder) -> String {
    let count = found.steps.len();
    let loop_start = found.fault.loop_start();
    let margins = |at: usize| match loop_start {
        Some(start) if at == start => ["┌", "│"],
        Some(start) if at > start => ["│", "│"],
        None if at + 1 == count => [">", ""],
        _ => ["", ""],
    };
    let distances = found.distances();
    let shown = shown_steps(&found.steps, &distances, folder);
    let opening = &found.insight.opening;
    let is_chased = !opening.is_empty() || found.steps.iter().any(|step| !step.stages.is_empty());
    let heading = if is_chased { " step" } else { "step" };
    let mut table = StepTable::new(heading, count, found.components.len() > 1);
    table.stages(None, &stages(found, opening), ["", ""], folder);
    let (mut states, mut unshown_from, mut events) = (found.states_after(0), 0, 0);
    let fold = |table: &mut StepTable, steps: std::ops::Range<usize>| {
        let noun = if found.steps[steps.clone()].iter().any(|step| step.visible) {
            "step"
        } else {
            "hidden step"
        };
        let is_idle = distances[steps.clone()].iter().all(Option::is_none);
        let why = if is_idle { " that the fault does not depend on" } else { "" };
        if !steps.is_empty() {
            table.remark(
                margins(steps.start)[1],
                FAINT,
                &format!("… {}{why}", counted(steps.len() as u64, noun)),
            );
        }
    };
    for (at, is_shown) in shown.into_iter().enumerate() {
        let (row, step) = (advance(found, at, &mut states), &found.steps[at]);
        events += usize::from(step.visible);
        if !is_shown {
            let moved = step.changes.iter().map(|change| &*found.components[change.0]);
            moved
                .chain(step.visible.then_some(steps::SPECIFICATION))
                .for_each(|it| table.forget_one(it));
            continue;
        }
        fold(&mut table, unshown_from..at);
        let margins @ [_, rest] = margins(at);
        match &step.stages[..] {
            [] => table.step(&row, margins, folder),
            own => table.stages(Some(&row), &stages(found, own), margins, folder),
        }
        if let Some(allowance) = found.insight.specification.get(events).filter(|_| step.visible) {
            table.specification(allowance, rest, folder);
        }
        unshown_from = at + 1;
    }
    fold(&mut table, unshown_from..count);
    let (margin, arrow) = if loop_start.is_some() { ("└", "") } else { ("", "^ ") };
    table.remark(margin, BAD, &format!("{arrow}{}", wording::mark(&found.fault)));
    table.render()
}

fn stages<'a>(found: &'a Counterexample, all: &'a [Stage]) -> Vec<(Option<&'a str>, Movers<'a>)> {
    let movers = |stage: &'a Stage| {
        stage.movers.iter().map(|(it, state)| (&*found.components[*it], state.as_deref())).collect()
    };
    all.iter().map(|stage| (stage.event.as_deref(), movers(stage))).collect()
}

/// Tells of a step, and brings `states` from before it to after it.
fn advance<'a>(
    found: &'a Counterexample,
    at: usize,
    states: &mut [Option<&'a ComponentState>],
) -> StepRow<'a> {
    let (step, mut starters) = (&found.steps[at], Vec::new());
    let name = |component: usize| &*found.components[component];
    for (component, state) in &step.changes {
        if std::mem::replace(&mut states[*component], state.as_deref()).is_none() {
            starters.extend(state.as_deref().map(|state| (name(*component), state)));
        }
    }
    let movers = step.components.iter().map(|&mover| (name(mover), states[mover])).collect();
    StepRow {
        number: Some(at + 1),
        event: step.event.as_deref(),
        visible: step.visible,
        movers,
        starters,
    }
}

/// Whether each step is shown: the visible events, and what the fault depends on, nearest first.
fn shown_steps(steps: &[Step], distances: &[Option<usize>], folder: &mut Folder) -> Vec<bool> {
    let mut shown = vec![steps.len() <= SHORT_RUN; steps.len()];
    let mut causes =
        Vec::from_iter((0..steps.len()).filter_map(|at| Some((distances[at]?, Reverse(at)))));
    causes.sort_unstable();
    let visible = || (0..steps.len()).filter(|&at| steps[at].visible);
    let events = visible().take(KEPT_EVENTS).chain(visible().rev().take(KEPT_EVENTS));
    if causes.len() > MOST_CAUSES + FEW_MORE {
        causes.truncate(MOST_CAUSES);
    }
    events.chain(causes.iter().map(|cause| cause.1.0)).for_each(|at| shown[at] = true);
    let mut start = 0;
    for repeats in steps.chunk_by(|a, b| (&a.event, &a.components) == (&b.event, &b.components)) {
        let end = start + repeats.len();
        if repeats.len() > SHORT_RUN {
            shown[start + KEPT_REPEATS..end - KEPT_REPEATS].fill(false);
        }
        start = end;
    }
    if folder.folds(shown.iter().filter(|&&is_shown| !is_shown).count(), 1) {
        shown
    } else {
        vec![true; steps.len()]
    }
}

/// Who waits for whom in a deadlock: the circle if there is one, and otherwise every wait.
fn waiting(found: &Counterexample, folder: &mut Folder) -> String {
    let Insight { waits, circle, .. } = &found.insight;
    let (heading, waits) = match &circle[..] {
        [] => ("Who waits for whom:", waits),
        _ => ("Each waits for the next, in a circle:", circle),
    };
    if found.components.len() < 2 || waits.is_empty() {
        return String::new();
    }
    let mut table = Table::default();
    // An input waits for all its events alike, and would crowd the other components out.
    let mut alike = IndexMap::<_, Vec<&str>>::new();
    for wait in waits {
        alike.entry((wait.component, &wait.partners)).or_default().push(&wait.event);
    }
    let alike = Vec::from_iter(alike);
    let (shown, rest) = folder.first(&alike, MOST_WAITS);
    for ((component, partners), events) in shown {
        let (events, more) = folder.first(events, MOST_ALTERNATIVES);
        let events = match events {
            [only] => only.to_string(),
            _ => format!("{{{}}}", [events, more.as_deref().as_slice()].concat().join(", ")),
        };
        table.row([
            (STRONG, &*found.components[*component]),
            (PLAIN, &folder.text(&wording::wait(found, &events, partners))),
        ]);
    }
    rest.iter().for_each(|rest| table.row([(FAINT, &**rest)]));
    format!("\n{}{}", line(PLAIN, heading), table.render())
}

fn standing(found: &Counterexample, folder: &mut Folder) -> String {
    if found.waiting.is_empty() {
        return String::new();
    }
    let states = found.states_after(found.steps.len());
    let running = found.waiting.iter().filter_map(|(component, ready)| {
        Some((&*found.components[*component], states[*component]?, &ready[..]))
    });
    let idle = if found.fault == Fault::Evaluation { "nothing" } else { steps::STOPPED };
    line(PLAIN, "In that state:") + &steps::components(&Vec::from_iter(running), idle, folder)
}
