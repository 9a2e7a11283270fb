//! A counterexample as text: what was expected, the run, and where it leaves the components.

use super::columns::{Folder, Table, line};
use super::steps::{self, StepRow, StepTable};
use super::style::{BAD, DOUBTFUL, FAINT, PLAIN};
use super::wording::{self, counted};
use crate::outcome::{ComponentState, Counterexample, Fault, Property, Step};

/// A longer run loses its early hidden steps.
const LONGEST_RUN: usize = 50;
/// The steps at the end of a run that are always shown.
const LAST_STEPS: usize = 15;
/// The visible events that a folded run keeps from its start, and again before its last steps.
const KEPT_EVENTS: usize = 20;
const MOST_ALTERNATIVES: usize = 6;

/// Paragraphs, each after an empty line.
pub(super) fn explain(found: &Counterexample, folder: &mut Folder) -> String {
    let mut text = format!("\n{}", comparison(found, folder));
    text.extend(wording::fairness(&found.fault).map(|hint| line(PLAIN, &hint)));
    if !found.shortest && found.property != Property::Temporal {
        text += &line(DOUBTFUL, wording::MAY_BE_LONGER);
    }
    if !found.steps.is_empty() {
        text += &format!("\n{}", run(found, folder));
    }
    if let Fault::Deadlock { terminated: false }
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
        Fault::Deadlock { .. } | Fault::Divergence { .. } | Fault::Temporal { .. } => {}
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
    let shown = shown_steps(&found.steps, loop_start, folder);
    let mut table = StepTable::new("step", count, found.components.len() > 1);
    let (mut states, mut unshown_from) = (found.states_after(0), 0);
    for (at, is_shown) in shown.into_iter().enumerate() {
        let row = advance(found, at, &mut states);
        if !is_shown {
            continue;
        }
        if let folded @ [_, ..] = &found.steps[unshown_from..at] {
            let noun = if folded.iter().any(|step| step.visible) { "step" } else { "hidden step" };
            let words = format!("… {}", counted(folded.len() as u64, noun));
            table.remark(margins(unshown_from)[1], FAINT, &words);
        }
        table.step(&row, margins(at), folder);
        unshown_from = at + 1;
    }
    let (margin, arrow) = if loop_start.is_some() { ("└", "") } else { ("", "^ ") };
    table.remark(margin, BAD, &format!("{arrow}{}", wording::mark(&found.fault)));
    table.render()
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
        number: at + 1,
        event: step.event.as_deref(),
        visible: step.visible,
        movers,
        starters,
    }
}

/// Whether each step is shown.
fn shown_steps(steps: &[Step], loop_start: Option<usize>, folder: &mut Folder) -> Vec<bool> {
    if !folder.folds(steps.len(), LONGEST_RUN) {
        return vec![true; steps.len()];
    }
    let ending = steps.len() - LAST_STEPS;
    let mut shown: Vec<_> = (0..steps.len()).map(|at| at >= ending).collect();
    let visible = || (0..ending).filter(|&at| steps[at].visible);
    let events = visible().take(KEPT_EVENTS).chain(visible().rev().take(KEPT_EVENTS));
    events.chain(loop_start).for_each(|at| shown[at] = true);
    shown
}

fn standing(found: &Counterexample, folder: &mut Folder) -> String {
    if found.waiting.is_empty() {
        return String::new();
    }
    let states = found.states_after(found.steps.len());
    let running = found.waiting.iter().filter_map(|(component, ready)| {
        Some((&*found.components[*component], states[*component]?, &ready[..]))
    });
    line(PLAIN, "In that state:") + &steps::components(&running.collect::<Vec<_>>(), folder)
}
