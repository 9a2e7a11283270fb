//! Errors and lints as the editor underlines them, and their mends as quick fixes.

use std::collections::{BTreeMap, HashMap};

use lsp_types::{
    CodeAction, CodeActionKind, Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity,
    NumberOrString, Range, TextEdit, WorkspaceEdit,
};

use super::analysis::Analysis;
use super::workspace::Workspace;
use crate::outcome::LintCode;
use crate::syntax::{self, FileId, Span};

pub(super) fn plain(range: Range, severity: DiagnosticSeverity, message: String) -> Diagnostic {
    Diagnostic {
        range,
        severity: Some(severity),
        source: Some("tracefine".into()),
        message,
        ..Diagnostic::default()
    }
}

/// All of a script's, each with the file that it is in.
pub(super) fn of(workspace: &Workspace, analysis: &Analysis) -> Vec<(FileId, Diagnostic)> {
    let own = faults(analysis).map(|(fault, code)| {
        (fault.span.unwrap_or_default().file, convert(workspace, analysis, fault, code))
    });
    own.chain(from_includes(workspace, analysis)).collect()
}

fn faults(analysis: &Analysis) -> impl Iterator<Item = (&syntax::Diagnostic, Option<LintCode>)> {
    let lints = analysis.doubts().iter().map(|it| (&it.diagnostic, Some(it.kind.into())));
    analysis.errors.iter().map(|error| (error, None)).chain(lints)
}

fn convert(
    workspace: &Workspace,
    analysis: &Analysis,
    fault: &syntax::Diagnostic,
    code: Option<LintCode>,
) -> Diagnostic {
    let severity =
        if code.is_some() { DiagnosticSeverity::WARNING } else { DiagnosticSeverity::ERROR };
    let help = fault.help.iter().flat_map(|help| ["\nhelp: ", help]);
    let message = fault.message.clone() + &String::from_iter(help);
    Diagnostic {
        code: code.map(|code| NumberOrString::String(code.to_string())),
        related_information: related(workspace, analysis, fault.related.iter().cloned()),
        ..plain(analysis.range(fault.span.unwrap_or_default()), severity, message)
    }
}

fn related(
    workspace: &Workspace,
    analysis: &Analysis,
    notes: impl Iterator<Item = (Span, String)>,
) -> Option<Vec<DiagnosticRelatedInformation>> {
    let located = notes.filter_map(|(span, message)| {
        Some(DiagnosticRelatedInformation {
            location: workspace.location(analysis, span)?,
            message,
        })
    });
    Some(Vec::from_iter(located)).filter(|all| !all.is_empty())
}

/// An error in a file that is not open could go unseen, so the nearest open `include` tells of it.
fn from_includes(workspace: &Workspace, analysis: &Analysis) -> Vec<(FileId, Diagnostic)> {
    let includers = BTreeMap::from_iter(analysis.includes.iter().map(|&(span, file)| (file, span)));
    let mut hidden: BTreeMap<Span, Vec<(Span, String)>> = BTreeMap::new();
    for (span, error) in analysis.errors.iter().filter_map(|it| Some((it.span?, it))) {
        let mut outwards = std::iter::successors(Some(span), |at| includers.get(&at.file).copied());
        let shown = outwards.find(|at| workspace.document(analysis.path(at.file)).is_some());
        if let Some(include) = shown.filter(|&it| it != span) {
            hidden.entry(include).or_default().push((span, error.message.clone()));
        }
    }
    let tell = |(include, errors): (Span, Vec<(Span, String)>)| {
        let message = format!("this includes an error: {}", errors[0].1);
        let told = plain(analysis.range(include), DiagnosticSeverity::WARNING, message);
        (
            include.file,
            Diagnostic {
                related_information: related(workspace, analysis, errors.into_iter()),
                ..told
            },
        )
    };
    hidden.into_iter().map(tell).collect()
}

/// The mends of the faults on the lines of `selection`.
pub(super) fn quick_fixes(
    workspace: &Workspace,
    analysis: &Analysis,
    selection: Span,
) -> Vec<CodeAction> {
    let (sources, lines) = (analysis.sources(), analysis.sources().lines(selection));
    let fix = |(fault, code): (&syntax::Diagnostic, _)| {
        let (span, mend) = (fault.span?, fault.mend.as_deref()?);
        (span.file == lines.file && span.start <= lines.end && lines.start <= span.end)
            .then_some(())?;
        let document = workspace.document(analysis.path(mend.span.file))?;
        let text = mend.text.replace('\n', document.line_ending());
        let edits = vec![TextEdit::new(analysis.range(mend.span), text)];
        let title = match (brief(sources.text(mend.span)), brief(&mend.text)) {
            (old, new) if old.is_empty() => format!("Insert `{new}`"),
            (old, new) if new.is_empty() => format!("Remove `{old}`"),
            (old, new) => format!("Replace `{old}` with `{new}`"),
        };
        Some(CodeAction {
            title,
            kind: Some(CodeActionKind::QUICKFIX),
            diagnostics: Some(vec![convert(workspace, analysis, fault, code)]),
            edit: Some(WorkspaceEdit::new(HashMap::from([(document.uri.clone(), edits)]))),
            is_preferred: Some(true),
            ..CodeAction::default()
        })
    };
    faults(analysis).filter_map(fix).collect()
}

/// Short enough for a menu.
fn brief(text: &str) -> String {
    let line = Vec::from_iter(text.split_whitespace()).join(" ");
    match line.char_indices().nth(50) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line,
    }
}
