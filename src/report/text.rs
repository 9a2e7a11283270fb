//! Results as a person reads them.

use super::style::{BAD, DOUBTFUL, FAINT, GOOD, PLAIN, STRONG, paint};
use super::{Report, diagnostic, wording};
use crate::check::{Outcome, Printed, Stopped, Verdict};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    Folded,
    Full,
}

pub(crate) fn result(position: usize, outcome: &Outcome, detail: Detail) -> String {
    let style = match outcome.verdict {
        Verdict::Pass => GOOD,
        Verdict::Unknown => DOUBTFUL,
        Verdict::Fail | Verdict::Error => BAD,
    };
    let verdict = paint(style, &outcome.verdict.to_string());
    let mut text = format!("{position}. {verdict}  {}\n", paint(STRONG, &outcome.assertion));
    text += &format!("   {}\n", paint(FAINT, &wording::figures(outcome)));
    text.extend(wording::explanation(outcome).map(|why| format!("   {}\n", paint(PLAIN, &why))));
    text.extend(outcome.error.iter().map(diagnostic::error));
    if let Some(found) = &outcome.counterexample {
        text += &format!("   <{}>\n", paint(PLAIN, &found.trace.join(", ")));
        for step in found.steps.iter().filter(|_| detail == Detail::Full) {
            text += &format!("     {}\n", paint(PLAIN, wording::event(step)));
        }
    }
    text
}

pub(crate) fn printed(printed: &Printed) -> String {
    let value = match &printed.value {
        Ok(value) => paint(PLAIN, value),
        Err(Stopped::Limit(reason)) => paint(DOUBTFUL, reason),
        Err(Stopped::Error(_)) => paint(BAD, "error"),
    };
    format!("print {}: {value}\n", paint(STRONG, &printed.expression))
}

pub(crate) fn groupings(position: usize, outcome: &Outcome) -> String {
    let lines = outcome.groupings.iter().map(|group| {
        let members = group.members.join(", ");
        let line =
            format!("{position}. {} = {members}: {} to {}", group.name, group.before, group.after);
        paint(PLAIN, &line) + "\n"
    });
    lines.collect()
}

pub(crate) fn summary(report: &Report) -> String {
    wording::tally(report.results.iter().map(|(_, outcome)| outcome)) + "\n"
}
