//! Assertions and their options.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{opt, value};
use nom::sequence::terminated;

use super::block::begins_declaration;
use super::combinator::{
    ParseResult, TokenParser, brackets, commas, expected, refuse, token, word,
};
use super::expression::expression;
use super::formula::quoted_formula;
use super::input::Input;
use crate::syntax::Diagnostic;
use crate::syntax::token::Kind;
use crate::syntax::tree::{Assertion, Claim, ExprId, ModelTag};

const MODELS: [(&str, Kind, ModelTag); 7] = [
    ("T", Kind::RefinesT, ModelTag::Traces),
    ("F", Kind::RefinesF, ModelTag::Failures),
    ("FD", Kind::RefinesFD, ModelTag::FailuresDivergences),
    ("V", Kind::RefinesV, ModelTag::Revivals),
    ("VD", Kind::RefinesVD, ModelTag::RevivalsDivergences),
    ("R", Kind::RefinesR, ModelTag::RefusalTesting),
    ("RD", Kind::RefinesRD, ModelTag::RefusalTestingDivergences),
];

/// What follows `assert`.
pub(super) fn assertion(input: Input<'_>) -> ParseResult<'_, Assertion> {
    let (rest, (not, subject)) = (opt(token(Kind::Not)), expression).parse(input)?;
    let refinement = MODELS.iter().find(|&&(_, operator, _)| operator == rest.kind());
    let (rest, (claim, model)) = match refinement {
        Some(&(_, _, model)) => expression
            .map(|implementation| Claim::Refines { specification: subject, implementation })
            .map(|claim| (claim, Some(model)))
            .parse(rest.advance())?,
        None if rest.kind() == Kind::OpenProperty => property(rest, subject)?,
        None if rest.kind() == Kind::Satisfies => quoted_formula
            .map(|formula| (Claim::Satisfies { process: subject, formula: formula.into() }, None))
            .parse(rest.advance())?,
        // Here `not` is the Boolean operator, which in `not a or b` covers only `a`.
        None if not.is_some() => expression.map(|all| (Claim::Holds(all), None)).parse(input)?,
        None => (rest, (Claim::Holds(subject), None)),
    };
    let negated = not.is_some() && !matches!(claim, Claim::Holds(_));
    let (rest, (tau_priority, symmetric)) = options(rest)?;
    let (span, text) = (input.span_to(rest), on_one_line(input, rest));
    Ok((rest, Assertion { span, text, negated, claim, model, tau_priority, symmetric }))
}

fn on_one_line(mut input: Input<'_>, end: Input<'_>) -> String {
    let mut text = String::new();
    while input.index() < end.index() {
        if !text.is_empty() && !input.is_adjacent() {
            text.push(' ');
        }
        text.push_str(input.text());
        input = input.advance();
    }
    text
}

/// `:[inner]` or `:[inner]:`
fn tagged<'a, T>(inner: impl TokenParser<'a, T>) -> impl TokenParser<'a, T> {
    terminated(brackets(Kind::OpenProperty, inner, Kind::CloseSquare), opt(token(Kind::Colon)))
}

/// `[inner]`, or nothing.
fn detail<'a, T>(inner: impl TokenParser<'a, T>) -> impl TokenParser<'a, Option<T>> {
    opt(brackets(Kind::OpenSquare, inner, Kind::CloseSquare))
}

fn property(input: Input<'_>, process: ExprId) -> ParseResult<'_, (Claim, Option<ModelTag>)> {
    let free_of = |error| (word(error), opt(token(Kind::Minus)), word("free"));
    let complete = alt((
        value(Claim::DeadlockFree(process), free_of("deadlock")),
        value(Claim::DivergenceFree(process), alt((free_of("divergence"), free_of("livelock")))),
        value(Claim::Deterministic(process), word("deterministic")),
    ));
    let claim = alt((complete.map(Some), value(None, (word("has"), word("trace"))), |at| {
        expected(at, "`deadlock free`, `divergence free`, `deterministic` or `has trace`")
    }));
    match tagged((claim, detail(model))).parse(input)? {
        (rest, (Some(claim), model)) => Ok((rest, (claim, model))),
        (rest, (None, model)) => {
            expression.map(|trace| (Claim::HasTrace { process, trace }, model)).parse(rest)
        }
    }
}

fn model(input: Input<'_>) -> ParseResult<'_, ModelTag> {
    match MODELS.iter().find(|&&(spelling, ..)| spelling == input.text()) {
        Some(&(_, _, model)) => Ok((input.advance(), model)),
        None => expected(input, "a model such as `T`, `F` or `FD`"),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Setting {
    TauPriority,
    /// It changes no verdict, so it is dropped.
    PartialOrder,
    Symmetry,
}

fn setting(input: Input<'_>) -> ParseResult<'_, Setting> {
    let manner = alt((word("precise"), word("hybrid"), word("fast"), |at| {
        expected(at, "`precise`, `hybrid` or `fast`")
    }));
    let partial_order =
        terminated((word("partial"), word("order"), word("reduce")), detail(manner));
    alt((
        value(Setting::TauPriority, (word("tau"), word("priority"), opt(word("over")))),
        value(Setting::PartialOrder, partial_order),
        value(Setting::Symmetry, (word("symmetry"), word("reduce"))),
        |at| expected(at, "`tau priority`, `partial order reduce` or `symmetry reduce`"),
    ))
    .parse(input)
}

/// The types after `:[symmetry reduce]`, if there are any. On a line of their own,
/// they are indented and declare nothing.
fn symmetric_types(input: Input<'_>) -> ParseResult<'_, Vec<ExprId>> {
    let goes_on = !input.peek().starts_line || (input.is_indented() && !begins_declaration(input));
    match input.kind() {
        Kind::Name | Kind::OpenBrace if goes_on => commas(expression).parse(input),
        _ => Ok((input, Vec::new())),
    }
}

/// Reads every option, and gives the sets of `:[tau priority]` and of `:[symmetry reduce]`.
fn options(mut input: Input<'_>) -> ParseResult<'_, (Option<ExprId>, Option<Vec<ExprId>>)> {
    let (mut given, mut tau_priority, mut symmetric) = (Vec::new(), None, None);
    while let (rest, Some(setting)) = opt(tagged(setting)).parse(input)? {
        if given.contains(&setting) {
            return refuse(rest, Diagnostic::at(input.span_to(rest), "this option is given twice"));
        }
        given.push(setting);
        match setting {
            Setting::TauPriority => (input, tau_priority) = expression.map(Some).parse(rest)?,
            Setting::PartialOrder => input = rest,
            Setting::Symmetry => (input, symmetric) = symmetric_types.map(Some).parse(rest)?,
        }
    }
    Ok((input, (tau_priority, symmetric)))
}
