//! Results as a person reads them.

use super::columns::{Detail, Folder, INDENT, Table, line};
use super::style::{BAD, DOUBTFUL, FAINT, GOOD, PLAIN, STRONG, paint};
use super::width::PIPE;
use super::wording::{self, counted, number};
use super::{Report, counterexample, diagnostic};
use crate::outcome::{Counterexample, Diagnostic, Outcome, Printed, Property, Stopped, Verdict};

/// A result. Its size and time are on its second line, and nowhere else.
pub(crate) fn result(outcome: &Outcome, detail: Detail) -> String {
    format!("{}. {}", outcome.position, unnumbered(outcome, detail))
}

pub(crate) fn unnumbered(outcome: &Outcome, detail: Detail) -> String {
    let verdict = paint(style(outcome.verdict), &outcome.verdict.to_string());
    let place = outcome.location.as_ref().filter(|_| outcome.verdict != Verdict::Pass);
    let place = place.map(|at| paint(FAINT, &format!("  ({}:{})", at.file, at.line)));
    let assertion = paint(STRONG, &outcome.assertion);
    let mut text = format!("{verdict}  {assertion}{}\n", place.unwrap_or_default());
    text += &line(FAINT, &wording::figures(outcome));

    text.extend(wording::generality(outcome).map(|sentence| line(PLAIN, &sentence)));

    let mut folder = Folder::new(detail);
    text += &coverage(outcome);
    match (&outcome.error, &outcome.counterexample) {
        (Some(error), _) => text += &evaluation_error(error, outcome, &mut folder),
        (_, Some(witness)) if outcome.verdict == Verdict::Pass && detail == Detail::Folded => {
            let trace = folder.trace(&witness.trace).concat();
            return text + &line(PLAIN, &format!("{} {trace}", wording::witness(&witness.fault)));
        }
        _ if let (Some(witness), Verdict::Pass, Detail::Folded) =
            (&outcome.witness, outcome.verdict, detail) =>
        {
            let trace = folder.trace(&witness.trace).concat();
            return text
                + &line(PLAIN, &format!("A witness is the run of {trace}; --full shows it."));
        }
        (_, found) => {
            text.extend(wording::explanation(outcome).map(|sentence| line(PLAIN, &sentence)));
            let Some(found) = found.as_ref().or(outcome.witness.as_ref()) else { return text };
            text += &counterexample::explain(found, &mut folder);
            for (other, number) in outcome.other_counterexamples.iter().zip(2..) {
                text += &format!("\n{}", line(STRONG, &format!("Counterexample {number}")));
                text += &line(PLAIN, &wording::fault(other));
                text += &counterexample::explain(
                    &Counterexample { shortest: true, ..other.clone() },
                    &mut folder,
                );
            }
            if outcome.holds_reversed {
                let hint = "The refinement holds the other way round. Are the operands swapped? The implementation comes first.";
                text += &format!("\n{}", line(DOUBTFUL, hint));
            }
        }
    }
    if folder.has_folded {
        text += &format!("\n{}", line(FAINT, "What is folded (…) is shown by --full."));
    }
    text + "\n"
}

/// What a run shows, for someone who is about to step through it from its end.
pub(crate) fn synopsis(outcome: &Outcome) -> String {
    let run = outcome.run();
    let cycle = run.and_then(|run| {
        let (first, last) = (run.fault.loop_start()? + 1, run.steps.len());
        Some(format!("The loop is steps {first} to {last}, which have just been taken once."))
    });
    let fairness = run.and_then(|run| wording::fairness(&run.fault));
    let sentences = [wording::explanation(outcome), cycle, fairness].into_iter().flatten();
    sentences.map(|sentence| line(PLAIN, &sentence)).collect()
}

fn style(verdict: Verdict) -> anstyle::Style {
    match verdict {
        Verdict::Pass => GOOD,
        Verdict::Unknown => DOUBTFUL,
        Verdict::Fail | Verdict::Error => BAD,
    }
}

fn evaluation_error(error: &Diagnostic, outcome: &Outcome, folder: &mut Folder) -> String {
    let quoted: String = diagnostic::error_within(error, PIPE - INDENT.len())
        .lines()
        .flat_map(|it| [INDENT, it, "\n"])
        .collect();
    quoted
        + &outcome
            .error_run
            .as_ref()
            .map(|run| counterexample::explain(run, folder))
            .unwrap_or_default()
}

fn coverage(outcome: &Outcome) -> String {
    let never = outcome.never.as_ref().filter(|_| outcome.property != Property::Truth);
    let Some(never) = never else { return String::new() };
    let mut table = Table::default();
    for (text, at) in never {
        table.row([(FAINT, &*format!("{}:{}:{}", at.file, at.line, at.column)), (PLAIN, text)]);
    }
    let heading = if never.is_empty() { "Every prefix is performed." } else { "Never performed:" };
    line(PLAIN, heading) + &table.render()
}

pub(crate) fn printed(printed: &Printed) -> String {
    let value = match &printed.value {
        Ok(value) => paint(PLAIN, value),
        Err(Stopped::Limit(reason)) => paint(DOUBTFUL, reason),
        Err(Stopped::Error(_)) => paint(BAD, "error"),
    };
    let expression = printed.expression.split_whitespace().collect::<Vec<_>>().join(" ");
    format!("print {}: {value}\n", paint(STRONG, &expression))
}

/// What automatic reduction did for one check.
pub(crate) fn groupings(outcome: &Outcome, detail: Detail) -> String {
    let position = outcome.position;
    let groups = counted(outcome.groupings.len() as u64, "group");
    let (mut table, mut folder) = (Table::default(), Folder::new(detail));
    if !outcome.groupings.is_empty() {
        table.row(["group", "composed", "minimised", "members"].map(|text| (FAINT, text)));
    }
    for group in &outcome.groupings {
        let [before, after] = [group.before, group.after].map(|states| number(states as u64));
        let cells = [&*group.name, &format!("{before:>8}"), &format!("{after:>9}")];
        table.entry(&cells.map(|text| (PLAIN, text)), &folder.set(&group.members));
    }
    let mut families = Table::default();
    for (name, members) in &outcome.families {
        families.entry(&[(FAINT, "symmetric in"), (PLAIN, name)], &folder.set(members));
    }
    format!("{position}. reduction made {groups}\n{}{}", table.render(), families.render())
}

/// The last line. A script that did not load has none.
pub(crate) fn summary(report: &Report) -> String {
    let outcomes = report.results.iter();
    match report.results.len() as u64 {
        0 if !report.errors.is_empty() => String::new(),
        0 => paint(DOUBTFUL, "Nothing was checked.") + "\n",
        count => {
            let tally = format!("{}: {}.", counted(count, "assertion"), wording::tally(outcomes));
            paint(STRONG, &tally) + "\n"
        }
    }
}
