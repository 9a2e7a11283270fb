//! One self-contained page, with a sequence diagram for each counterexample.
//!
//! The template escapes all that it is given, and the page's script only ever sets text.

mod diagram;
mod lifelines;

use askama::Template;

use super::wording;
use crate::outcome::{Diagnostic, Error, Location, Outcome};
use diagram::Diagram;

#[derive(Template)]
#[template(path = "page.html")]
struct Page<'a> {
    title: &'a str,
    tally: String,
    errors: Vec<String>,
    results: Vec<Entry<'a>>,
    /// With one run to show, the list of results gives way to it.
    is_alone: bool,
    style: &'static str,
    script: &'static str,
}

struct Entry<'a> {
    position: usize,
    outcome: &'a Outcome,
    states: String,
    transitions: String,
    time: String,
    explanation: Option<String>,
    /// Where an evaluation error stands.
    error_place: Option<&'a Location>,
    diagrams: Vec<Diagram<'a>>,
}

/// The page that `--report` writes: one HTML file that works offline, with these results and a
/// sequence diagram for each counterexample.
pub fn html_report<'a>(
    title: &str,
    outcomes: impl IntoIterator<Item = &'a Outcome>,
) -> Result<String, Error> {
    page(title, &Vec::from_iter(outcomes), &[])
}

pub(crate) fn page(
    title: &str,
    outcomes: &[&Outcome],
    errors: &[Diagnostic],
) -> Result<String, Error> {
    // Results are told apart by their numbers, and those of separate checks may be the same.
    let are_in_order = outcomes.is_sorted_by(|a, b| a.position < b.position);
    let position = |at: usize| if are_in_order { outcomes[at].position } else { at + 1 };
    let page = Page {
        title,
        tally: wording::tally(outcomes.iter().copied()),
        errors: errors.iter().map(ToString::to_string).collect(),
        results: (0..outcomes.len()).map(|at| entry(position(at), outcomes[at])).collect(),
        is_alone: matches!(outcomes, [only] if only.run().is_some()),
        style: include_str!("page.css"),
        script: include_str!("page.js"),
    };
    page.render()
        .map_err(|error| Diagnostic::new(format!("cannot lay the report out: {error}")).into())
}

fn entry(position: usize, outcome: &Outcome) -> Entry<'_> {
    Entry {
        position,
        outcome,
        states: wording::number(outcome.states),
        transitions: wording::number(outcome.transitions),
        time: wording::duration(outcome.duration),
        explanation: [wording::explanation(outcome), wording::generality(outcome)]
            .into_iter()
            .flatten()
            .reduce(|first, second| format!("{first} {second}")),
        error_place: outcome.error.as_ref().and_then(|error| error.location.as_ref()),
        diagrams: outcome
            .run()
            .into_iter()
            .chain(&outcome.other_counterexamples)
            .map(Diagram::new)
            .collect(),
    }
}
