//! The sentences that every form of report shares. They are plain text, not yet escaped.

use std::time::Duration;

use crate::outcome::{
    Counterexample, Fault, Generality, Outcome, Property, SizeRule, Step, Verdict,
};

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
        _ if let Some(witness) = &outcome.witness => Some(temporal(witness, true)),
        (Verdict::Pass, None) => None,
        (Verdict::Fail, None) => Some(sentence(match (outcome.is_negated, is_truth) {
            (true, false) => "the property holds, but the assertion says that it does not",
            (true, true) => "the expression after `not` is true",
            (false, true) => "the expression is false",
            (false, false) => "the formula is false at the start; no one run can show why",
        })),
    }
}

/// Under `--for-any`, the size at which the verdict was reached, and why that settles all sizes.
pub(crate) fn generality(outcome: &Outcome) -> Option<String> {
    let Generality { set, size, rule } = outcome.generality.as_ref()?;
    let values = counted(*size as u64, "value");
    Some(match rule {
        None => format!("This is with {values} in `{set}`."),
        Some(SizeRule::TwoValues) => format!(
            "It holds for every non-empty `{set}`: both sides only pass its values on, so {values} decide."
        ),
        Some(SizeRule::Threshold { held, brought }) => format!(
            "It holds for every non-empty `{set}`: a pair of states holds at most {held} of its values and a step \
             brings {brought}, so {values} decide."
        ),
    })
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
        Fault::Observation { accepts } if ends_stable(accepts) => {
            "can offer less than the specification does once it has offered as little on the way"
                .to_owned()
        }
        Fault::Observation { .. } => {
            format!("can perform {last}, which the specification cannot while it offers as little")
        }
        Fault::Evaluation => "reaches a state that cannot be evaluated".to_owned(),
        Fault::Temporal { .. } => return temporal(counterexample, false),
    };
    format!("{when}, the {who} {what}.")
}

/// Whether to say that a shorter one may exist. Only some kinds are ever promised to be shortest.
pub(crate) fn may_be_longer(found: &Counterexample) -> bool {
    !found.shortest && found.property != Property::Temporal
}

/// What a component waits for, to follow its name.
pub(crate) fn wait(found: &Counterexample, event: &str, partners: &[usize]) -> String {
    let names = Vec::from_iter(partners.iter().map(|&partner| &*found.components[partner]));
    match &names[..] {
        [] => format!("is ready for {event}, which the rest will never allow"),
        // It may need all of them, or any one.
        names => format!("waits for {} to join in {event}", names.join(", ")),
    }
}

fn ends_stable(accepts: &[Option<Vec<String>>]) -> bool {
    accepts.last().is_some_and(Option::is_some)
}

/// What a run makes of a formula: the part that it breaks, or as a witness makes true.
pub(crate) fn temporal(run: &Counterexample, is_witness: bool) -> String {
    let Fault::Temporal { obligation, since, is_eventual, loop_start, .. } = &run.fault else {
        return String::new();
    };
    let when = match *since {
        0 => "at the start".to_owned(),
        all if all >= run.steps.len() => "at the end of this run".to_owned(),
        steps => format!("at step {}", steps + 1),
    };
    let onwards = if *since == 0 { String::new() } else { format!(" after step {since}") };
    let ending =
        if loop_start.is_some() { "goes round a loop for ever" } else { "comes to a stop" };
    match (is_witness, is_eventual) {
        (true, true) => format!("`{obligation}` goes on holding{onwards}, as the run {ending}."),
        (true, false) => format!("`{obligation}` holds {when}."),
        (false, true) => {
            format!("`{obligation}` must come to hold{onwards}, and never does: the run {ending}.")
        }
        (false, false) => format!("`{obligation}` must hold {when}, and does not."),
    }
}

/// How a run could be ruled out as unfair, if it can.
pub(crate) fn fairness(fault: &Fault) -> Option<String> {
    let Fault::Temporal { premises, .. } = fault else { return None };
    let (last, others) = premises.split_last()?;
    let others =
        if others.is_empty() { String::new() } else { format!("{} or ", others.join(", ")) };
    Some(format!(
        "The loop starves an event that it enables. The premise {others}{last} would exclude it."
    ))
}

/// The trace of an observation, with what is offered between its events.
pub(crate) fn observation<'a>(
    trace: &'a [String],
    accepts: &'a [Option<Vec<String>>],
) -> impl Iterator<Item = (String, &'a [String])> {
    accepts.iter().enumerate().filter_map(|(at, offer)| {
        let place = trace
            .get(at)
            .map_or("at the end".to_owned(), |it| format!("before event {}, {it},", at + 1));
        Some((format!("{place} it offers only"), offer.as_deref()?))
    })
}

/// What the process under test is called.
pub(crate) fn subject(property: Property) -> &'static str {
    if property == Property::Refinement { "implementation" } else { "process" }
}

/// The visible events before the fault.
pub(crate) fn lead_up(counterexample: &Counterexample) -> &[String] {
    match (&counterexample.fault, &counterexample.trace[..]) {
        (Fault::Trace { .. } | Fault::MissingTrace { .. }, [before @ .., _]) => before,
        (Fault::Observation { accepts }, [before @ .., _]) if !ends_stable(accepts) => before,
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
        Fault::Divergence { .. } | Fault::Temporal { loop_start: Some(_), .. } => {
            "repeats for ever"
        }
        Fault::Observation { accepts } if ends_stable(accepts) => "refuses here",
        Fault::Observation { .. } => "forbidden",
        Fault::Temporal { is_eventual: true, .. } => "stops here",
        Fault::Temporal { .. } => "settled here",
        Fault::Evaluation => "fails here",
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
        Fault::Observation { .. } => "As asserted, the specification cannot offer as little along",
        Fault::Evaluation => "An error follows",
        Fault::Temporal { .. } => "As asserted, the formula fails on a run that begins",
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
