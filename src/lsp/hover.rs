//! A name's type, and the comment at its declaration.

use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind};

use super::analysis::{Analysis, Role};
use crate::syntax::{Sources, Span, tokenise};
use crate::types::glossary::{Mention, Sense};
use crate::types::program::Reference;

pub(super) fn hover(analysis: &Analysis, place: Span, kind: MarkupKind) -> Option<Hover> {
    let mention = analysis.survey.glossary.at(place)?;
    let blocks = [("cspm", signature(analysis, mention)), ("text", comment(analysis, mention))];
    let shown = blocks.into_iter().filter_map(|(language, text)| {
        Some(if kind == MarkupKind::Markdown { fenced(language, &text?) } else { text? })
    });
    let value = Some(Vec::from_iter(shown).join("\n\n")).filter(|it| !it.is_empty())?;
    let contents = HoverContents::Markup(MarkupContent { kind, value });
    Some(Hover { contents, range: Some(analysis.range(mention.span)) })
}

/// Inside a fence that is longer than any run of backquotes in it, text is only text.
fn fenced(language: &str, text: &str) -> String {
    let longest = text.split(|it| it != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!("{fence}{language}\n{text}\n{fence}")
}

fn signature(analysis: &Analysis, Mention { span, sense, .. }: Mention) -> Option<String> {
    let (name, program) = (analysis.sources().text(span), &analysis.survey.program);
    if sense == Sense::Module {
        return Some(format!("module {name}"));
    }
    let typed = format!("{name} :: {}", analysis.type_of(sense)?);
    let Sense::Value(Reference::Head(head)) = sense else { return Some(typed) };
    // The type of a field does not tell its range.
    let head = &program.heads[head];
    let fields = head.fields.iter().map(|&it| analysis.sources().text(program.tree.exprs[it].span));
    Some(match (Vec::from_iter(fields).join("."), head.datatype) {
        (fields, _) if fields.is_empty() => typed,
        (fields, None) => format!("{typed}\nchannel {name} : {fields}"),
        (fields, Some(_)) => format!("{typed}\n{name}.{fields}"),
    })
}

fn comment(analysis: &Analysis, mention: Mention) -> Option<String> {
    let (sources, glossary) = (analysis.sources(), &analysis.survey.glossary);
    let declared = glossary.symbols[mention.symbol].declared?;
    if analysis.role(mention.sense) == Role::Variable {
        return None;
    }
    let is_annotation = |it: &&Mention| {
        let after = || {
            sources.contents(it.span.file)[it.span.end as usize..].trim_start_matches([' ', '\t'])
        };
        it.symbol == mention.symbol && after().starts_with(":: ")
    };
    let annotation = || glossary.mentions.iter().find(is_annotation);
    above(sources, declared)
        .or_else(|| above(sources, annotation()?.span))
        .or_else(|| beside(sources, declared))
}

/// The comment that ends on the line before that of `span`.
fn above(sources: &Sources, span: Span) -> Option<String> {
    let lines = sources.comment_lines_above(span);
    let before = sources.contents(span.file)[..lines.end as usize].strip_suffix('\n')?;
    let (start, inside) = match before.trim_end_matches([' ', '\t']).strip_suffix("-}") {
        Some(open) => open.rsplit_once("{-")?,
        None => ("", sources.text(lines)),
    };
    // A block comment after code belongs to that code.
    start.rsplit('\n').next().is_some_and(|it| it.trim().is_empty()).then(|| tidied(inside))?
}

fn beside(sources: &Sources, span: Span) -> Option<String> {
    let rest = sources.text(span.gap_to(sources.lines(span).after()));
    let after_code = &rest[tokenise(rest).last().map_or(0, |last| last.end as usize)..];
    tidied(after_code.trim_start().strip_prefix("--")?)
}

/// Without the dashes that mark or underline a comment.
fn tidied(comment: &str) -> Option<String> {
    let lines = comment.lines().map(|line| {
        let marked = line.trim_start().strip_prefix("--").map(|it| it.trim_start_matches('-'));
        marked.map_or(line.trim(), |it| it.strip_prefix(' ').unwrap_or(it).trim_end())
    });
    Some(Vec::from_iter(lines).join("\n").trim().to_owned()).filter(|it| !it.is_empty())
}
