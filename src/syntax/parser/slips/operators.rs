//! Operators that are missing, run together, or spelled as in other languages.

use super::declarations::unfinished_line;
use super::{Scene, at_this_depth};
use crate::syntax::Diagnostic;
use crate::syntax::parser::block::begins_declaration;
use crate::syntax::parser::error::Expected;
use crate::syntax::parser::input::Input;
use crate::syntax::token::Kind::*;

/// Where the longest match made one token of two.
pub(super) fn long_token(scene: &Scene) -> Option<Diagnostic> {
    let at = scene.at;
    let spaced_out = "`>=` is one symbol; put a space after the `>` that closes a sequence";
    let is_value = matches!(at.kind(), Name | Number | Hash);
    Some(match (scene.before(), at.kind(), scene.wanted()) {
        (Some(GreaterEqual), Define, _) => {
            scene.help(spaced_out).with_mend(at.back()?.span().to(at.span()), "> ==")
        }
        (_, GreaterEqual, Some(Greater)) => scene.help(spaced_out).with_mend(at.span(), "> ="),
        (Some(Greater), ..) if is_value && !at.peek().starts_line => scene.help(
            "inside a sequence `>` closes it; put a comparison in parentheses, as in `(x > 2)`",
        ),
        (_, Draw, _) if at.advance().is_adjacent() && at.advance().kind() == Number => scene
            .help("`<-` is one symbol; put a space before a negative number, as in `< -1`")
            .with_mend(at.span(), "< -"),
        _ => return None,
    })
}

pub(super) fn foreign(scene: &Scene) -> Option<Diagnostic> {
    let (at, wanted) = (scene.at, scene.wanted());
    let (here, both) = (at.span(), at.back().map_or(at.span(), |last| last.span().to(at.span())));
    let wants_operand = scene.expected == Expected::Phrase("an expression");
    let (span, right, help) = match (scene.before(), at.kind()) {
        (Some(Guard), Guard) => (both, "and", "conditions are joined with `and`"),
        (Some(Less), Greater) | (Some(Slash), Define) if at.is_adjacent() => {
            (both, "!=", "\"is not equal to\" is written `!=`")
        }
        (Some(Minus), Greater) => (both, "->", "the arrow of a prefix is `->`, with no space"),
        (Some(OpenSquare), CloseSquare) => (both, "[]", "external choice is `[]`, with no space"),
        (_, Bang) if wants_operand && !follows_arrow(at) => {
            (here, "not", "a condition is negated with `not`; `!` outputs on a channel")
        }
        (_, Parallel | Bar) if scene.ends_expression() && is_in_condition(scene) => {
            (here, "or", "alternative conditions are joined with `or`")
        }
        (_, Parallel) => {
            return Some(scene.help(
                "say which events are shared, as in `P [| A |] Q` or `P [A || B] Q`; `P ||| Q` shares none",
            ));
        }
        (_, Bar) if scene.ends_expression() => (
            here,
            "[]",
            "a choice is `[]` if the environment makes it, and `|~|` if the process does",
        ),
        (_, Yields) if wanted == Some(Then) => (here, ">=", "\"is at least\" is written `>=`"),
        (_, Yields) if scene.ends_expression() || wanted == Some(Arrow) => {
            (here, "->", "the arrow of a prefix is `->`")
        }
        (_, Equal) if wanted == Some(Define) => {
            (here, "=", "`==` compares values; define a name with `=`")
        }
        (before, Define)
            if before != Some(Define)
                && !wants_operand
                && matches!(wanted, None | Some(Then | CloseParen | CloseBrace | Greater | At))
                && unfinished_line(at).is_none() =>
        {
            if at.advance().kind() == Less && at.advance().is_adjacent() && wanted == Some(Then) {
                (here.to(at.advance().span()), "<=", "\"is at most\" is written `<=`")
            } else {
                (here, "==", "`=` defines a name; compare values with `==`")
            }
        }
        (Some(Name | CloseParen), Name) if at.text() == "in" && wanted == Some(At) => {
            (here, ":", "a replicated operator ranges over a set with `:`, as in `[] x : S @ P`")
        }
        _ => return None,
    };
    Some(scene.respell(span, right, help))
}

/// In `a -> !x -> P`, what is missing is a channel.
fn follows_arrow(at: Input<'_>) -> bool {
    let next = at.rest_of_line().map(Input::kind).find(|kind| matches!(kind, Arrow | Guard | Then));
    next == Some(Arrow)
}

/// Whether what comes before the error is a condition rather than a process.
fn is_in_condition(scene: &Scene) -> bool {
    let at = scene.at;
    let mut before = at_this_depth(at.earlier(), -1).map(Input::kind);
    let compares = |kind| {
        matches!(kind, Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual)
            || matches!(kind, And | Or | Not | True | False)
    };
    let nearest = before
        .find(|&kind| compares(kind) || matches!(kind, Define | Arrow | Guard | Then | Else | At));
    let closing = at_this_depth(at.rest_of_line(), 1).last().map(Input::advance);
    let guards =
        closing.is_some_and(|end| end.kind() == CloseParen && end.advance().kind() == Guard);
    scene.wanted() == Some(Then) || guards || nearest.is_some_and(compares)
}

pub(super) fn missing(scene: &Scene) -> Option<Diagnostic> {
    let at = scene.at;
    let end = at.back()?.span().after();
    let starts_operand = matches!(at.kind(), Name | If | Let) && !begins_declaration(at);
    Some(match (scene.before()?, at.kind(), scene.wanted()) {
        (_, _, Some(Arrow)) => {
            let error = scene.help("an event with `?`, `!` or `$` stands only before `->`");
            if starts_operand { error.with_mend(end, " ->") } else { error }
        }
        (_, _, Some(Else)) => without_else(scene)?,
        (_, _, Some(At)) => {
            let error = scene
                .help("an operator with nothing to its left is replicated, as in `[] x : S @ P`");
            let ranges = at_this_depth(at.earlier(), -1).take_while(|at| at.kind() != Define);
            let ranges = ranges.map(Input::kind).any(|kind| matches!(kind, Colon | Draw));
            if starts_operand && ranges {
                error.with_help("`@` comes between the range and the process").with_mend(end, " @")
            } else {
                error
            }
        }
        (Name | Number | CloseParen, Name, _)
            if !at.peek().starts_line && scene.ends_expression() =>
        {
            let error = scene.help("is `->` or another operator missing before it?");
            let is_process = |at: Input| at.kind() == Arrow || matches!(at.text(), "STOP" | "SKIP");
            if at.rest_of_line().any(is_process) { error.with_mend(end, " ->") } else { error }
        }
        _ => return None,
    })
}

fn without_else(scene: &Scene) -> Option<Diagnostic> {
    let (at, mut elses) = (scene.at, 0);
    let keyword = at.earlier().find(|at| {
        elses += i32::from(at.kind() == Else) - i32::from(at.kind() == If);
        elses < 0
    })?;
    let help = "every `if` has an `else`; for a process, `condition & P` needs none";
    if !(at.kind() == End || at.kind().closes() || begins_declaration(at)) {
        return Some(scene.help(help));
    }
    let error = Diagnostic::at(keyword.span(), "this `if` has no `else`").with_help(help);
    let mut branch = at.earlier().take_while(|at| at.index() > keyword.index());
    Some(match branch.any(|at| at.kind() == Arrow || matches!(at.text(), "STOP" | "SKIP")) {
        true => error.with_mend(at.back()?.span().after(), " else STOP"),
        false => error,
    })
}
