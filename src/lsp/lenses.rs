//! What is shown at each assertion, and the commands behind it.

use std::path::Path;

use lsp_types::{CodeLens, Command, Diagnostic, DiagnosticSeverity, NumberOrString, Uri};
use serde::{Deserialize, Serialize};

use super::analysis::Analysis;
use super::checks::{Checks, Claim, Status};
use super::diagnostics::plain;
use crate::outcome::{Lint, Location, Outcome, Verdict};
use crate::report::wording;
use crate::syntax::{FileId, Span};

pub(super) const CHECK: &str = "tracefine.check";
pub(super) const CANCEL: &str = "tracefine.cancel";
pub(super) const REPORT: &str = "tracefine.report";

/// A diagnostic shows this many of a trace's last events.
const MAX_EVENTS: usize = 30;

/// The one argument of each command.
#[derive(Serialize, Deserialize)]
pub(super) struct Target {
    pub(super) uri: Uri,
    /// Among the script's assertions, from 0.
    index: usize,
    assertion: String,
}

impl Target {
    /// A lens may be older than the text, so it is the words that say which assertion is meant.
    pub(super) fn claim(&self, analysis: &Analysis) -> Option<Claim> {
        let assertions = analysis.survey.program.assertions.iter().enumerate();
        let alike = assertions.filter(|(_, it)| it.text == self.assertion).map(|(index, _)| index);
        Some(Claim::new(analysis, alike.min_by_key(|index| index.abs_diff(self.index))?))
    }
}

/// The lenses of the assertions that share a line with `within`.
pub(super) fn lenses(
    analysis: &Analysis,
    checks: &Checks,
    uri: &Uri,
    within: Span,
) -> Vec<CodeLens> {
    let (mut lenses, lines) = (Vec::new(), analysis.sources().lines(within));
    let assertions = analysis.survey.program.assertions.iter().enumerate();
    for (index, assertion) in assertions.filter(|(_, it)| it.span.overlaps(lines)) {
        let target = Target { uri: uri.clone(), index, assertion: assertion.text.clone() };
        let arguments = serde_json::to_value(target).ok().map(|it| vec![it]);
        let mut add = |title: String, command: &str| {
            let command = Some(Command::new(title, command.to_owned(), arguments.clone()));
            lenses.push(CodeLens {
                range: analysis.range(assertion.span.before()),
                command,
                data: None,
            });
        };
        match checks.status(&Claim::new(analysis, index)) {
            Status::Unchecked => add("Check".into(), CHECK),
            Status::Waiting => add("Cancel: waiting for another check".into(), CANCEL),
            Status::Running { states: 0 } => add("Cancel: checking".into(), CANCEL),
            Status::Running { states } => {
                add(format!("Cancel: checking, {}", wording::counted(states, "state")), CANCEL)
            }
            Status::Decided(outcome) => {
                add(format!("{}: {}", outcome.verdict, wording::figures(outcome)), CHECK);
                add("Open the report".into(), REPORT);
            }
        }
    }
    lenses
}

/// The assertions that were checked and did not pass or drew a warning, each with its file.
pub(super) fn failures(analysis: &Analysis, checks: &Checks) -> Vec<(FileId, Diagnostic)> {
    let assertions = analysis.survey.program.assertions.iter().enumerate();
    let mut found = Vec::new();
    for (index, assertion) in assertions {
        let Status::Decided(outcome) = checks.status(&Claim::new(analysis, index)) else {
            continue;
        };
        let mut add = |severity, message, code| {
            let told = plain(analysis.range(assertion.span), severity, message);
            found.push((assertion.span.file, Diagnostic { code, ..told }));
        };
        match outcome.verdict {
            Verdict::Pass => {}
            Verdict::Unknown => add(DiagnosticSeverity::WARNING, summary(outcome), None),
            Verdict::Fail | Verdict::Error => {
                add(DiagnosticSeverity::ERROR, summary(outcome), None)
            }
        }
        for Lint { code, diagnostic } in &outcome.lints {
            let is_elsewhere = |at: &&Location| {
                outcome
                    .location
                    .as_ref()
                    .is_none_or(|own| (&own.file, own.line) != (&at.file, at.line))
            };
            let place = diagnostic.location.as_ref().filter(is_elsewhere).map(|at| {
                let file = Path::new(&at.file).file_name().unwrap_or_default();
                format!("{}:{}:{}: ", file.display(), at.line, at.column)
            });
            let help = diagnostic.help.iter().flat_map(|help| ["\nhelp: ", help]);
            let message = format!(
                "{}{}{}",
                place.unwrap_or_default(),
                diagnostic.message,
                String::from_iter(help)
            );
            add(
                DiagnosticSeverity::WARNING,
                message,
                Some(NumberOrString::String(code.to_string())),
            );
        }
    }
    found
}

/// The verdict, why, and the trace that shows it.
pub(super) fn summary(outcome: &Outcome) -> String {
    let why = wording::explanation(outcome).unwrap_or_else(|| outcome.assertion.clone());
    let trace = outcome.run().map(|run| &run.trace);
    let trace = trace.map(|events| {
        let skipped = events.len().saturating_sub(MAX_EVENTS);
        format!(
            "\ntrace: <{}{}>",
            if skipped > 0 { "…, " } else { "" },
            events[skipped..].join(", ")
        )
    });
    format!("{}: {why}{}", outcome.verdict, trace.unwrap_or_default())
}
