//! `--format fdr-json` of `refine` and `check`. It has fewer fields than FDR's own document, and
//! its readers rely on the shapes that it has.

use super::document::{Behaviour, Counterexample, Decision, Document, End, Events, Kind, Print};
use crate::outcome::{self, Fault, Outcome, Property};
use crate::report::Report;
use crate::report::wording::{self, TAU};

pub(crate) fn render(report: &Report) -> String {
    let mut events = Events::default();
    let mut found = |outcome: &Outcome| {
        outcome.counterexample.as_ref().map(|found| counterexample(found, &mut events))
    };
    let results = report.results.iter().map(|it| Decision::new(it, found(it))).collect();
    let document = Document {
        copyright_notice: None,
        license_type: None,
        file_name: &report.file,
        results,
        print_statement_results: report.prints.iter().map(Print::new).collect(),
        event_map: events.take_map(),
        warnings: report.warnings.clone(),
        errors: report.errors.iter().map(ToString::to_string).collect(),
    };
    document.json()
}

fn counterexample(found: &outcome::Counterexample, events: &mut Events) -> Counterexample<'static> {
    let seen = found.steps.iter().map(|step| if step.visible { wording::event(step) } else { TAU });
    let mut run: Vec<_> = seen.map(|event| events.number(event)).collect();
    let mut before = wording::lead_up(found);
    let plain = || End::Trace { error_event: None };
    let (kind, own, other) = match &found.fault {
        Fault::Trace { .. } | Fault::Evaluation => {
            (Kind::Trace, End::Trace { error_event: run.pop() }, Some(plain()))
        }
        Fault::MissingTrace { .. } => {
            let error_event = found.trace.last().map(|event| events.number(event));
            (Kind::Trace, End::Trace { error_event }, None)
        }
        Fault::Refusal { accepts, required } => {
            let other = required.first().map_or_else(plain, |set| events.accepting(set));
            (Kind::Failure, events.accepting(accepts), Some(other))
        }
        Fault::Observation { accepts } => match accepts.last() {
            Some(Some(offer)) => (Kind::Failure, events.accepting(offer), Some(plain())),
            _ => {
                before = found.trace.split_last().map_or(before, |(_, before)| before);
                (Kind::Trace, End::Trace { error_event: run.pop() }, Some(plain()))
            }
        },
        Fault::Temporal { loop_start, .. } => {
            let end = loop_start.map_or_else(plain, |loop_start| End::Loop { loop_start });
            (Kind::Temporal, end, None)
        }
        Fault::Deadlock { .. } => (Kind::Deadlock, events.accepting(&[]), None),
        &Fault::Divergence { loop_start } if found.property == Property::Refinement => {
            (Kind::RefinementDivergence, End::Loop { loop_start }, Some(plain()))
        }
        &Fault::Divergence { loop_start } => (Kind::Divergence, End::Loop { loop_start }, None),
        Fault::Nondeterminism { event, accepts } => {
            let other = End::Trace { error_event: Some(events.number(event)) };
            (Kind::Determinism, events.accepting(accepts), Some(other))
        }
    };
    Counterexample {
        r#type: kind,
        implementation_behaviour: Behaviour::new(own, run),
        specification_behaviour: other.map(|end| Behaviour::new(end, events.numbers(before))),
    }
}
