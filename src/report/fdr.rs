//! `--format fdr-json`: the shape of `refines --format json`, for tools that already read it.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use serde::Serialize;

use super::Report;
use super::json::{no_value, serialise};
use super::wording::{self, TAU, TICK};
use crate::outcome::{self, Fault, Outcome, Property, Verdict};

pub(crate) fn render(report: &Report) -> String {
    let mut events = Events(IndexSet::from([TAU, TICK]));
    let results = report.results.iter().map(|outcome| events.decision(outcome)).collect();
    let prints = report.prints.iter().map(|printed| Print {
        print_statement: &printed.expression,
        location: printed.location.to_string(),
        result: printed.value.as_deref().ok(),
        errors: no_value(printed).into_iter().collect(),
    });
    serialise(&Document {
        file_name: &report.file,
        results,
        print_statement_results: prints.collect(),
        event_map: (1..).zip(events.0).collect(),
        warnings: &report.warnings,
        errors: report.errors.iter().map(ToString::to_string).collect(),
    })
}

#[derive(Serialize)]
struct Document<'a> {
    file_name: &'a str,
    results: Vec<Decision<'a>>,
    print_statement_results: Vec<Print<'a>>,
    event_map: BTreeMap<usize, &'a str>,
    warnings: &'a [String],
    errors: Vec<String>,
}

#[derive(Serialize)]
struct Print<'a> {
    print_statement: &'a str,
    location: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    result: Option<&'a str>,
    errors: Vec<String>,
}

#[derive(Serialize)]
struct Decision<'a> {
    assertion_string: &'a str,
    result: u8,
    is_negated: u8,
    errors: &'a [String],
    visited_states: u64,
    visited_transitions: u64,
    visited_plys: u64,
    counterexamples: Vec<Counterexample>,
}

#[derive(Serialize)]
struct Counterexample {
    r#type: &'static str,
    implementation_behaviour: Behaviour,
    #[serde(skip_serializing_if = "Option::is_none")]
    specification_behaviour: Option<Behaviour>,
}

#[derive(Serialize)]
struct Behaviour {
    #[serde(flatten)]
    end: End,
    trace: Vec<usize>,
}

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
enum End {
    Trace {
        #[serde(skip_serializing_if = "Option::is_none")]
        error_event: Option<usize>,
    },
    MinAcceptance {
        acceptance: Vec<usize>,
    },
    Loop {
        loop_start: usize,
    },
}

/// Events, numbered from 1 as they are first mentioned.
struct Events<'a>(IndexSet<&'a str>);

impl<'a> Events<'a> {
    fn number(&mut self, event: &'a str) -> usize {
        self.0.insert_full(event).0 + 1
    }

    fn numbers(&mut self, events: &'a [String]) -> Vec<usize> {
        events.iter().map(|event| self.number(event)).collect()
    }

    fn accepting(&mut self, events: &'a [String]) -> End {
        End::MinAcceptance { acceptance: self.numbers(events) }
    }

    fn decision(&mut self, outcome: &'a Outcome) -> Decision<'a> {
        let found = outcome.counterexample.iter();
        Decision {
            assertion_string: &outcome.assertion,
            result: (outcome.verdict == Verdict::Pass).into(),
            is_negated: outcome.is_negated.into(),
            errors: outcome.reason.as_slice(),
            visited_states: outcome.states,
            visited_transitions: outcome.transitions,
            visited_plys: outcome.depth,
            counterexamples: found.map(|it| self.counterexample(outcome.property, it)).collect(),
        }
    }

    fn counterexample(
        &mut self,
        property: Property,
        found: &'a outcome::Counterexample,
    ) -> Counterexample {
        let seen = |step: &'a outcome::Step| if step.visible { wording::event(step) } else { TAU };
        let mut run: Vec<_> = found.steps.iter().map(|step| self.number(seen(step))).collect();
        let plain = || End::Trace { error_event: None };
        let (kind, own, other) = match &found.fault {
            Fault::Trace { .. } => ("trace", End::Trace { error_event: run.pop() }, Some(plain())),
            Fault::MissingTrace { .. } => {
                let error_event = found.trace.last().map(|event| self.number(event));
                ("trace", End::Trace { error_event }, None)
            }
            Fault::Refusal { accepts, required } => {
                let other = required.first().map_or_else(plain, |set| self.accepting(set));
                ("failure", self.accepting(accepts), Some(other))
            }
            Fault::Observation { .. } => ("trace", plain(), Some(plain())),
            &Fault::Temporal { loop_start: Some(loop_start), .. } => {
                ("temporal", End::Loop { loop_start }, None)
            }
            Fault::Temporal { .. } => ("temporal", plain(), None),
            Fault::Deadlock { .. } => ("deadlock", self.accepting(&[]), None),
            &Fault::Divergence { loop_start } if property == Property::Refinement => {
                ("refinement_divergence", End::Loop { loop_start }, Some(plain()))
            }
            &Fault::Divergence { loop_start } => ("divergence", End::Loop { loop_start }, None),
            Fault::Nondeterminism { event, accepts } => {
                let other = End::Trace { error_event: Some(self.number(event)) };
                ("determinism", self.accepting(accepts), Some(other))
            }
        };
        Counterexample {
            r#type: kind,
            implementation_behaviour: Behaviour { end: own, trace: run },
            specification_behaviour: other
                .map(|end| Behaviour { end, trace: self.numbers(wording::lead_up(found)) }),
        }
    }
}
