//! `--format json`. These types are the wire format: a field may be added, but none changed.

use serde::Serialize;

use super::{Report, wording};
use crate::outcome::{self, Fault, Location, Outcome, Printed, Stopped};

const SCHEMA: u32 = 1;

pub(crate) fn render(report: &Report) -> String {
    serialise(&Document {
        schema: SCHEMA,
        errors: report.errors.iter().map(Diagnostic::new).collect(),
        warnings: &report.warnings,
        lints: report.lints.iter().map(Lint::new).collect(),
        prints: report.prints.iter().map(Print::new).collect(),
        results: report.results.iter().map(Decision::new).collect(),
    })
}

/// One line of JSON that is also safe on a terminal.
pub(super) fn serialise(document: &impl Serialize) -> String {
    // Only a map whose keys cannot be strings would fail.
    let raw = serde_json::to_string(document).unwrap_or_default();
    let mut line = String::with_capacity(raw.len() + 1);
    for character in raw.chars() {
        if character.is_control() {
            line += &format!("\\u{:04x}", u32::from(character));
        } else {
            line.push(character);
        }
    }
    line + "\n"
}

/// Serialises each public type as the part of `--format json` that tells of it.
macro_rules! serialise_as {
    ($($type:ty => $wire:expr,)*) => {
        $(/// In the shape that `--format json` gives it.
        impl Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                $wire(self).serialize(serializer)
            }
        })*
    };
}

serialise_as! {
    Outcome => Decision::new,
    outcome::Counterexample => Counterexample::new,
    Fault => Kind::new,
    outcome::Step => Step::new,
    outcome::ComponentState => State::new,
    outcome::Diagnostic => Diagnostic::new,
    outcome::Error => outcome::Error::diagnostics,
    Location => |location| Place::new(Some(location)),
    outcome::Verdict => ToString::to_string,
    outcome::Model => ToString::to_string,
}

#[derive(Serialize)]
struct Document<'a> {
    schema: u32,
    errors: Vec<Diagnostic<'a>>,
    warnings: &'a [String],
    lints: Vec<Lint<'a>>,
    prints: Vec<Print<'a>>,
    results: Vec<Decision<'a>>,
}

#[derive(Serialize)]
struct Lint<'a> {
    code: String,
    #[serde(flatten)]
    note: Note<'a>,
}

impl<'a> Lint<'a> {
    fn new(lint: &'a outcome::Lint) -> Self {
        Self { code: lint.code.to_string(), note: Diagnostic::new(&lint.diagnostic).note }
    }
}

#[derive(Serialize)]
struct Idle<'a> {
    text: &'a str,
    #[serde(flatten)]
    place: Place<'a>,
}

#[derive(Serialize)]
struct Place<'a> {
    file: Option<&'a str>,
    line: Option<usize>,
    column: Option<usize>,
}

impl<'a> Place<'a> {
    fn new(location: Option<&'a Location>) -> Self {
        Self {
            file: location.map(|at| &*at.file),
            line: location.map(|at| at.line),
            column: location.map(|at| at.column),
        }
    }
}

#[derive(Serialize)]
struct Diagnostic<'a> {
    #[serde(flatten)]
    note: Note<'a>,
    help: Option<&'a str>,
    related: Vec<Note<'a>>,
}

#[derive(Serialize)]
struct Note<'a> {
    message: &'a str,
    #[serde(flatten)]
    place: Place<'a>,
}

impl<'a> Diagnostic<'a> {
    fn new(diagnostic: &'a outcome::Diagnostic) -> Self {
        let note = |message, location| Note { message, place: Place::new(location) };
        Self {
            note: note(&diagnostic.message, diagnostic.location.as_ref()),
            help: diagnostic.help.as_deref(),
            related: diagnostic.related.iter().map(|(at, words)| note(words, Some(at))).collect(),
        }
    }
}

#[derive(Serialize)]
struct Print<'a> {
    expression: &'a str,
    #[serde(flatten)]
    place: Place<'a>,
    value: Option<&'a str>,
    reason: Option<String>,
}

impl<'a> Print<'a> {
    fn new(printed: &'a Printed) -> Self {
        Self {
            expression: &printed.expression,
            place: Place::new(Some(&printed.location)),
            value: printed.value.as_deref().ok(),
            reason: no_value(printed),
        }
    }
}

/// Why a `print` statement has no value, if it has none.
pub(super) fn no_value(printed: &Printed) -> Option<String> {
    printed.value.as_ref().err().map(|stopped| match stopped {
        Stopped::Error(error) => format!("{error:#}"),
        Stopped::Limit(reason) => reason.clone(),
    })
}

#[derive(Serialize)]
struct Decision<'a> {
    index: usize,
    assertion: &'a str,
    #[serde(flatten)]
    place: Place<'a>,
    verdict: String,
    negated: bool,
    states: u64,
    transitions: u64,
    seconds: f64,
    reason: Option<&'a str>,
    error: Option<Reached<'a>>,
    counterexample: Option<Counterexample<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    witness: Option<Counterexample<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    for_any: Option<ForAny<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    other_counterexamples: Vec<Counterexample<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    never: Option<Vec<Idle<'a>>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    holds_reversed: bool,
}

#[derive(Serialize)]
struct ForAny<'a> {
    set: &'a str,
    size: usize,
    rule: Option<&'static str>,
}

/// An evaluation error, and the trace that led to it.
#[derive(Serialize)]
struct Reached<'a> {
    #[serde(flatten)]
    diagnostic: Diagnostic<'a>,
    trace: Option<&'a [String]>,
    components: Option<Vec<Component<'a>>>,
    run: Option<Vec<Step<'a>>>,
}

impl<'a> Decision<'a> {
    fn new(outcome: &'a Outcome) -> Self {
        let reached = |error| Reached {
            diagnostic: Diagnostic::new(error),
            trace: outcome.error_run.as_ref().map(|run| &run.trace[..]),
            components: outcome.error_run.as_ref().map(components),
            run: outcome.error_run.as_ref().map(|run| run.steps.iter().map(Step::new).collect()),
        };
        Self {
            index: outcome.position,
            assertion: &outcome.assertion,
            place: Place::new(outcome.location.as_ref()),
            verdict: outcome.verdict.to_string(),
            negated: outcome.is_negated,
            states: outcome.states,
            transitions: outcome.transitions,
            seconds: outcome.duration.as_micros() as f64 / 1e6,
            reason: outcome.reason.as_deref(),
            error: outcome.error.as_ref().map(reached),
            counterexample: outcome.counterexample.as_ref().map(Counterexample::new),
            other_counterexamples: outcome
                .other_counterexamples
                .iter()
                .map(Counterexample::new)
                .collect(),
            never: outcome.never.as_ref().map(|all| {
                all.iter().map(|(text, at)| Idle { text, place: Place::new(Some(at)) }).collect()
            }),
            holds_reversed: outcome.holds_reversed,
            for_any: outcome.generality.as_ref().map(|it| ForAny {
                set: &it.set,
                size: it.size,
                rule: it.rule.map(|rule| {
                    if rule == outcome::SizeRule::TwoValues { "two-values" } else { "threshold" }
                }),
            }),
            witness: outcome.witness.as_ref().map(|run| Counterexample {
                explanation: wording::temporal(run, true),
                ..Counterexample::new(run)
            }),
        }
    }
}

#[derive(Serialize)]
struct Counterexample<'a> {
    #[serde(flatten)]
    kind: Kind<'a>,
    /// Only for a formula, and then null if no loop is needed.
    #[serde(skip_serializing_if = "Option::is_none")]
    r#loop: Option<Option<Vec<&'a str>>>,
    trace: &'a [String],
    shortest: bool,
    explanation: String,
    components: Vec<Component<'a>>,
    run: Vec<Step<'a>>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Kind<'a> {
    Trace {
        allowed: &'a [String],
    },
    #[serde(rename = "trace")]
    MissingTrace {
        possible: &'a [String],
    },
    Refusal {
        accepts: &'a [String],
        required: &'a [Vec<String>],
    },
    Deadlock {
        terminated: bool,
    },
    Divergence {
        loop_start: usize,
    },
    Nondeterminism {
        event: &'a str,
        accepts: &'a [String],
    },
    Evaluation,
    Observation {
        offers: &'a [Option<Vec<String>>],
    },
    Temporal {
        loop_start: Option<usize>,
        obligation: &'a str,
        since: usize,
        eventual: bool,
        premises: &'a [String],
    },
}

#[derive(Serialize)]
struct Component<'a> {
    name: &'a str,
    initial: Option<State<'a>>,
    state: Option<State<'a>>,
    waiting: Option<&'a [String]>,
}

#[derive(Serialize)]
struct State<'a> {
    description: &'a str,
    #[serde(flatten)]
    place: Place<'a>,
    source: Option<&'a str>,
}

impl<'a> State<'a> {
    fn new(state: &'a outcome::ComponentState) -> Self {
        let location = state.location.as_ref();
        let source = location.map(|at| &*at.text);
        Self { description: &state.description, place: Place::new(location), source }
    }
}

#[derive(Serialize)]
struct Step<'a> {
    event: Option<&'a str>,
    visible: bool,
    components: Vec<&'a str>,
    changes: Vec<Change<'a>>,
}

#[derive(Serialize)]
struct Change<'a> {
    component: &'a str,
    state: Option<State<'a>>,
}

impl<'a> Kind<'a> {
    fn new(fault: &'a Fault) -> Self {
        match fault {
            Fault::Trace { allowed } => Kind::Trace { allowed },
            Fault::MissingTrace { possible } => Kind::MissingTrace { possible },
            Fault::Refusal { accepts, required } => Kind::Refusal { accepts, required },
            &Fault::Deadlock { terminated } => Kind::Deadlock { terminated },
            &Fault::Divergence { loop_start } => Kind::Divergence { loop_start },
            Fault::Evaluation => Kind::Evaluation,
            Fault::Observation { accepts } => Kind::Observation { offers: accepts },
            &Fault::Temporal { ref obligation, since, is_eventual, loop_start, ref premises } => {
                Kind::Temporal { loop_start, obligation, since, eventual: is_eventual, premises }
            }
            Fault::Nondeterminism { event, accepts } => Kind::Nondeterminism { event, accepts },
        }
    }
}

impl<'a> Step<'a> {
    fn new(step: &'a outcome::Step) -> Self {
        let name = |component: &usize| step.names.0.get(*component).map_or("", String::as_str);
        Self {
            event: step.event.as_deref(),
            visible: step.visible,
            components: step.components.iter().map(name).collect(),
            changes: (step.changes.iter())
                .map(|(component, state)| Change {
                    component: name(component),
                    state: state.as_deref().map(State::new),
                })
                .collect(),
        }
    }
}

impl<'a> Counterexample<'a> {
    fn new(found: &'a outcome::Counterexample) -> Self {
        Self {
            kind: Kind::new(&found.fault),
            r#loop: matches!(found.fault, Fault::Temporal { .. }).then(|| found.repeats()),
            trace: &found.trace,
            shortest: found.shortest,
            explanation: wording::fault(found),
            components: components(found),
            run: found.steps.iter().map(Step::new).collect(),
        }
    }
}

fn components(found: &outcome::Counterexample) -> Vec<Component<'_>> {
    // A forbidden event is the last step, and the fault is in the state that offers it.
    let is_forbidden = matches!(found.fault, Fault::Trace { .. });
    let end = found.steps.len().saturating_sub(usize::from(is_forbidden));
    let states = found.states_after(0).into_iter().zip(found.states_after(end));
    let mut components: Vec<_> = (found.components.iter().zip(states))
        .map(|(name, (initial, state))| Component {
            name,
            initial: initial.map(State::new),
            state: state.map(State::new),
            waiting: None,
        })
        .collect();
    for (component, events) in &found.waiting {
        components[*component].waiting = Some(events);
    }
    components
}
