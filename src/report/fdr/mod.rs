//! Results as FDR's `refines` writes them, for the programs that already read that.

mod behaviour;
mod check;
mod document;
mod encode;
mod text;

pub(crate) use check::render;
pub(crate) use document::Document;

use self::document::{Decision, Event, Events, Print};
use crate::outcome::{Diagnostic, Divided, Location, Printed};
use crate::syntax::reprint_assertion;

/// Callers find a version here by `Version ([\d.]+)`.
pub(crate) const NOTICE: &str = concat!(
    "tracefine Version ",
    env!("CARGO_PKG_VERSION"),
    ", standing in for FDR's refines. It is not FDR."
);

/// How much is told of a counterexample.
#[derive(Clone, Copy)]
pub(crate) struct Detail {
    pub(crate) is_brief: bool,
    pub(crate) divides: bool,
    pub(crate) reveals_taus: bool,
}

/// What one document is to hold.
#[derive(Default)]
pub(crate) struct Findings {
    /// Why the script could not be used.
    pub(crate) errors: Vec<Diagnostic>,
    pub(crate) warnings: Vec<String>,
    pub(crate) prints: Vec<Printed>,
    pub(crate) results: Vec<Divided>,
}

/// Builds the documents of one call, in which an event has one number throughout.
pub(crate) struct Transcript {
    detail: Detail,
    events: Events,
}

impl Transcript {
    pub(crate) fn new(detail: Detail) -> Self {
        Self { detail, events: Events::default() }
    }

    pub(crate) fn document<'a>(&mut self, file: &'a str, findings: &'a Findings) -> Document<'a> {
        let results = findings.results.iter().map(|divided| self.decision(divided)).collect();
        let print = |it: &'a Printed| Print { location: extent(&it.location), ..Print::new(it) };
        let mut event_map = self.events.take_map();
        event_map.insert(Event::NONE, "0".to_owned());
        Document {
            copyright_notice: Some(NOTICE),
            license_type: Some(env!("CARGO_PKG_LICENSE")),
            file_name: file,
            results,
            print_statement_results: findings.prints.iter().map(print).collect(),
            event_map,
            warnings: findings.warnings.clone(),
            errors: findings.errors.iter().map(ToString::to_string).collect(),
        }
    }

    fn decision<'a>(&mut self, divided: &'a Divided) -> Decision<'a> {
        let found = match self.detail.is_brief {
            true => None,
            false => behaviour::counterexample(divided, self.detail, &mut self.events),
        };
        let mut decision = Decision::new(&divided.outcome, found);
        decision.assertion_string = reprint_assertion(&divided.outcome.assertion).into();
        decision.search.take_if(|_| decision.result.is_none());
        decision
    }
}

/// As in `test.csp:1:1-10`, which ends with the column after the last.
fn extent(location: &Location) -> String {
    let width = location.text.get(location.range.clone()).map_or(0, |text| text.chars().count());
    format!("{location}-{}", location.column + width)
}
