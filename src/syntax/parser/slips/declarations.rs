//! Comments, lists and line ends as other languages have them.

use super::{Scene, at_this_depth};
use crate::syntax::parser::input::{Enclosure, Input};
use crate::syntax::parser::precedence::infix;
use crate::syntax::token::Kind::{self, *};
use crate::syntax::{Diagnostic, Span};

/// `// …`, `# …`, `/* … */` and `(* … *)`.
pub(super) fn foreign_comment(scene: &Scene) -> Option<Diagnostic> {
    let at = scene.at;
    // After an expression, the first character passes for an operator.
    let starts = at.back().filter(|_| at.is_adjacent()).into_iter().chain([at]);
    let (start, mark) = starts.into_iter().find_map(|start| {
        let rest = &at.source()[start.span().start as usize..];
        let is_comment = |mark: &&str| match *mark {
            "#" | "%" => start.index() == at.index() && (at.peek().starts_line || *mark == "#"),
            _ => true,
        };
        let mut marks = ["//", "/*", "(*", "#", "%"].into_iter().filter(is_comment);
        marks.find(|mark| rest.starts_with(mark)).map(|mark| (start, mark))
    })?;
    // `#s` is more likely to be a length with no operator before it.
    if mark == "#" && !at.peek().starts_line && at.advance().is_adjacent() {
        return None;
    }
    let span = Span { end: start.span().start + mark.len() as u32, ..start.span() };
    let error = Diagnostic::at(span, format!("`{mark}` does not begin a comment"));
    let close = match mark {
        "/*" => "*/",
        "(*" => "*)",
        _ => return Some(error.with_help("a comment begins with `--`").with_mend(span, "--")),
    };
    let error = error.with_help("a comment goes between `{-` and `-}`");
    Some(match at.source()[span.end as usize..].split_once(close) {
        Some((inside, _)) => {
            let whole = Span { end: span.end + inside.len() as u32 + 2, ..span };
            error.with_mend(whole, format!("{{-{inside}-}}"))
        }
        None => error,
    })
}

/// A `;` at the end of a declaration.
pub(super) fn terminator(scene: &Scene) -> Option<Diagnostic> {
    let at = scene.at;
    let semicolon = match at.kind() {
        Semicolon => at,
        // The `;` took the start of the next declaration for its operand.
        Define => unfinished_line(at)?,
        kind if kind == End || kind.declares() => at.back()?,
        _ => return None,
    };
    (semicolon.kind() == Semicolon && semicolon.advance().peek().starts_line).then(|| {
        Diagnostic::at(semicolon.span(), "a declaration does not end in `;`")
            .with_help("remove it; `;` only runs one process after another")
            .with_mend(semicolon.span(), "")
    })
}

/// `0..3`, `[0..3]` and `(0..3)`.
pub(super) fn bare_range(scene: &Scene) -> Option<Diagnostic> {
    let at = scene.at;
    if at.kind() != Range {
        return None;
    }
    let is_arithmetic = |at: &Input| {
        matches!(at.kind(), Name | Number | Plus | Minus | Star | Slash | Percent | Hash)
            || matches!(at.kind(), OpenParen | CloseParen)
    };
    let on_line = at.earlier().take_while(|at| !at.advance().peek().starts_line);
    let first = at_this_depth(on_line, -1).take_while(is_arithmetic).last()?;
    let last = at_this_depth(at.rest_of_line().skip(1), 1).take_while(is_arithmetic).last()?;
    let (open, close) = (first.back()?, last.advance());
    let is_call = open.back().is_some_and(|callee| callee.kind() == Name);
    let span = match (open.kind(), close.kind()) {
        (OpenSquare, CloseSquare) => open.span().to(close.span()),
        (OpenParen, CloseParen) if !is_call => open.span().to(close.span()),
        (OpenProductions, _) | (Comma, CloseBrace | Greater) => return None,
        _ => first.span().to(last.span()),
    };
    // `{-` would open a comment.
    let space = if first.kind() == Minus { " " } else { "" };
    Some(
        Diagnostic::at(span, "a range needs braces")
            .with_help("`{m..n}` is the set of the numbers from `m` to `n`")
            .with_mend(span, format!("{{{space}{}}}", first.text_to(close))),
    )
}

/// The fields of a channel, or the constructors of a datatype, between commas.
pub(super) fn list(scene: &Scene) -> Option<Diagnostic> {
    let at = scene.at;
    let keyword = scene.declaration()?.kind();
    let rest = || at_this_depth(at.rest_of_line(), 1);
    let rejoined = |separator: &str| {
        let commas = Vec::from_iter(rest().filter(|at| at.kind() == Comma));
        let (first, last) = (commas.first()?.back()?, commas.last()?.advance());
        let items = commas.windows(2).map(|pair| pair[0].advance().text_to(pair[1]));
        let text = String::from_iter(items.flat_map(|item| [item, separator]));
        (!last.peek().starts_line)
            .then(|| (first.span().gap_to(last.span()), separator.to_owned() + &text))
    };
    let (help, mend) = match (keyword, at.kind()) {
        (Channel, Comma) if rest().any(|at| at.kind() == Colon) => {
            ("channels of different types each need a `channel` line of their own", None)
        }
        (Channel, Comma) => ("the fields of a channel are joined with dots", rejoined(".")),
        (Datatype, Comma) => ("constructors are separated by `|`", rejoined(" | ")),
        (Datatype, OpenBrace) if scene.before() == Some(Define) => {
            let is_listed = |at: &Input| matches!(at.kind(), Name | Comma);
            let inside = Vec::from_iter(at.rest_of_line().skip(1).take_while(is_listed));
            match inside.last().map(|last| last.advance()).filter(|end| end.kind() == CloseBrace) {
                Some(close) => {
                    let names = inside.iter().filter(|at| at.kind() == Name).map(|at| at.text());
                    let mend = (at.span().to(close.span()), Vec::from_iter(names).join(" | "));
                    ("a datatype lists its constructors between bars, with no braces", Some(mend))
                }
                None => (
                    "a name for a set is a `nametype`",
                    Some((scene.declaration()?.span(), "nametype".into())),
                ),
            }
        }
        (Nametype, Bar) => {
            let mend = (scene.declaration()?.span(), "datatype".into());
            ("a type with constructors of its own is a `datatype`", Some(mend))
        }
        _ => return None,
    };
    Some(match mend {
        Some((span, text)) => scene.help(help).with_mend(span, text),
        None => scene.help(help),
    })
}

/// Names that cannot be, and declarations that begin or end where they were not meant to.
pub(super) fn layout(scene: &Scene) -> Option<Diagnostic> {
    let at = scene.at;
    let is_keyword = at.kind() != Name && at.text().starts_with(char::is_alphabetic);
    Some(scene.help(match (at.kind(), scene.wanted()) {
        _ if is_underscored(at) || at.back().is_some_and(is_underscored) => {
            "a name must start with a letter"
        }
        (Wildcard, _) => "`_` stands only in patterns",
        (Define, _) if unfinished_line(at).is_some() => {
            "the line before this one is unfinished, so this one continues it"
        }
        (Arrow | Query | Bang | Guard, Some(Define)) => {
            "this line begins a new declaration; is an operator missing before it?"
        }
        (_, Some(Define)) if at.back().is_some_and(|name| name.text().contains("::")) => {
            "a type annotation needs spaces around `::`"
        }
        (Minus, _) if at.peek().starts_line && at.scope.enclosure == Enclosure::Declarations => {
            "to continue a subtraction, put the `-` at the end of the line before"
        }
        (_, Some(Exports)) => "a module needs `exports`, even with nothing before it",
        (_, Some(Name)) if is_keyword => "a keyword cannot be used as a name",
        (Text, _) if at.back().is_some_and(|word| word.text() == "include") => {
            "an `include` takes a line of its own, between whole declarations"
        }
        _ => return None,
    }))
}

/// Whether something like `_x` starts here.
fn is_underscored(at: Input<'_>) -> bool {
    at.kind() == Wildcard && at.advance().kind() == Name && at.advance().is_adjacent()
}

/// The operator that ends the line before, if the `=` here is the first on a line that starts in
/// the margin.
pub(super) fn unfinished_line(at: Input<'_>) -> Option<Input<'_>> {
    let start = at.earlier().find(|at| at.peek().starts_line || at.kind() == Define)?;
    let asks_for_more = |kind| kind == Define || !Kind::closes(kind) && infix(kind).is_some();
    start
        .back()
        .filter(|last| start.kind() == Name && !start.is_indented() && asks_for_more(last.kind()))
}
