//! The sentences that every form of report shares. They are plain text, not yet escaped.

use std::time::Duration;

use crate::outcome::{Counterexample, Fault, Outcome, Property, Step, Verdict};

pub(crate) const TAU: &str = "τ";
pub(crate) const TICK: &str = "✓";
pub(crate) const MAY_BE_LONGER: &str =
    "A shorter counterexample may exist; `--reduce none` finds the shortest.";

/// One sentence on what an outcome means. A plain pass needs none.
pub(crate) fn explanation(outcome: &Outcome) -> Option<String> {
    let is_truth = outcome.property == Property::Truth;
    match (outcome.verdict, &outcome.counterexample) {
        (Verdict::Unknown | Verdict::Error, _) => outcome.reason.as_deref().map(sentence),
        (_, Some(counterexample)) => Some(fault(counterexample)),
        (Verdict::Pass, None) => None,
        (Verdict::Fail, None) => Some(sentence(match (outcome.is_negated, is_truth) {
            (true, false) => "the property holds, but the assertion says that it does not",
            (true, true) => "the expression after `not` is true",
            (false, _) => "the expression is false",
        })),
    }
}

/// One sentence on what goes wrong.
pub(crate) fn fault(counterexample: &Counterexample) -> String {
    let property = counterexample.property;
    let Counterexample { fault, trace, .. } = counterexample;
    let (who, last) = (subject(property), trace.last().map_or("", String::as_str));
    let when = match lead_up(counterexample).len() {
        0 => "At the start".to_owned(),
        events => format!("After {}", counted(events as u64, "event")),
    };
    let what = match fault {
        Fault::Trace { .. } => format!("can perform {last}, which the specification forbids"),
        Fault::MissingTrace { .. } => format!("cannot perform {last}"),
        Fault::Refusal { required, .. } if required.is_empty() => {
            "can come to rest, which the specification never does there".to_owned()
        }
        Fault::Refusal { accepts, required } => {
            let missing = refused(accepts, required);
            match (&missing[..], &accepts[..]) {
                ([event], _) => format!("can refuse {event}, which it must offer"),
                (_, []) => "can refuse everything, which the specification cannot".to_owned(),
                _ => "can offer less than the specification requires".to_owned(),
            }
        }
        Fault::Deadlock { terminated: true } => {
            "has terminated successfully, which counts as a deadlock unless you pass \
             --allow-termination"
                .to_owned()
        }
        Fault::Deadlock { .. } => "can deadlock: no event is possible".to_owned(),
        Fault::Divergence { loop_start } => {
            let length = counterexample.steps.len().saturating_sub(*loop_start) as u64;
            format!("can diverge: a loop of {} can run for ever", counted(length, "hidden step"))
        }
        Fault::Nondeterminism { event, .. } => format!("can both perform and refuse {event}"),
    };
    format!("{when}, the {who} {what}.")
}

/// What the process under test is called.
pub(crate) fn subject(property: Property) -> &'static str {
    if property == Property::Refinement { "implementation" } else { "process" }
}

/// The visible events before the fault.
pub(crate) fn lead_up(counterexample: &Counterexample) -> &[String] {
    match (&counterexample.fault, &counterexample.trace[..]) {
        (Fault::Trace { .. } | Fault::MissingTrace { .. }, [before @ .., _]) => before,
        (_, whole) => whole,
    }
}

/// The required events that are not offered, each once.
pub(crate) fn refused<'a>(accepts: &[String], required: &'a [Vec<String>]) -> Vec<&'a String> {
    let offered: rustc_hash::FxHashSet<_> = accepts.iter().collect();
    let missing = required.iter().flatten().filter(|event| !offered.contains(event));
    missing.collect::<indexmap::IndexSet<_>>().into_iter().collect()
}

/// What marks the last step of a run, or for a divergence its loop.
pub(crate) fn mark(fault: &Fault) -> &'static str {
    match fault {
        Fault::Trace { .. } => "forbidden",
        Fault::MissingTrace { .. } => "can go no further",
        Fault::Refusal { .. } | Fault::Nondeterminism { .. } => "refuses here",
        Fault::Deadlock { terminated: true } => "terminated",
        Fault::Deadlock { .. } => "deadlocked",
        Fault::Divergence { .. } => "repeats for ever",
    }
}

/// What the trace of a holding `assert not` shows.
pub(crate) fn witness(fault: &Fault) -> &'static str {
    match fault {
        Fault::Trace { .. } => "As asserted, the specification forbids",
        Fault::MissingTrace { .. } => "As asserted, the process cannot perform",
        Fault::Refusal { .. } => "As asserted, a refusal follows",
        Fault::Deadlock { terminated: true } => "As asserted, a deadlock, by termination, follows",
        Fault::Deadlock { .. } => "As asserted, a deadlock follows",
        Fault::Divergence { .. } => "As asserted, a divergence follows",
        Fault::Nondeterminism { .. } => "As asserted, nondeterminism follows",
    }
}

/// A step's event under its own name, or tau if it has none.
pub(crate) fn event(step: &Step) -> &str {
    step.event.as_deref().unwrap_or(TAU)
}

/// As in `2 passed, 1 failed`.
pub(crate) fn tally<'a>(outcomes: impl Iterator<Item = &'a Outcome> + Clone) -> String {
    let part = |(verdict, words)| {
        let count = outcomes.clone().filter(|outcome| outcome.verdict == verdict).count();
        (count > 0).then(|| format!("{} {words}", number(count as u64)))
    };
    let kinds = [
        (Verdict::Pass, "passed"),
        (Verdict::Fail, "failed"),
        (Verdict::Unknown, "undecided"),
        (Verdict::Error, "in error"),
    ];
    kinds.into_iter().filter_map(part).collect::<Vec<_>>().join(", ")
}

/// The size and time of a check.
pub(crate) fn figures(outcome: &Outcome) -> String {
    let (states, transitions) =
        (counted(outcome.states, "state"), counted(outcome.transitions, "transition"));
    format!("{states}, {transitions}, {}", duration(outcome.duration))
}

pub(crate) fn duration(time: Duration) -> String {
    format!("{:.*} s", if time.as_secs() == 0 { 3 } else { 1 }, time.as_secs_f64())
}

/// As in `1 state` and `1,024 states`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", number(count), if count == 1 { "" } else { "s" })
}

pub(crate) fn number(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

/// A reason that opens with a place or a name keeps its spelling.
fn sentence(words: &str) -> String {
    words.strip_prefix("the ").map_or_else(|| words.to_owned(), |rest| format!("The {rest}."))
}
