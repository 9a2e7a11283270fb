//! Operators between operands, by precedence climbing.

use nom::Parser;
use nom::multi::many0;
use nom::sequence::preceded;

use super::combinator::{
    ParseResult, TokenParser, one_deeper, parenthesised, refuse, scoped, token,
};
use super::input::{Enclosure, Input, Scope};
use super::operand::operand;
use super::precedence::{self, Form, Holding, Level};
use super::process;
use crate::syntax::decl::Parsed;
use crate::syntax::token::Kind;
use crate::syntax::tree::{Expr, ExprId};
use crate::syntax::{Diagnostic, limits};

pub(super) fn expression(input: Input<'_>) -> ParseResult<'_, ExprId> {
    climb(input, Holding::From(Level::Hiding))
}

/// An expression that stops before the first operator that `operators` does not admit.
pub(super) fn holding<'a>(operators: Holding) -> impl TokenParser<'a, ExprId> {
    move |input| climb(input, operators)
}

/// `.a.b`, or nothing.
pub(super) fn dotted_parts(input: Input<'_>) -> ParseResult<'_, Vec<ExprId>> {
    many0(preceded(token(Kind::Dot), holding(Level::Dot.right_operand()))).parse(input)
}

fn climb(input: Input<'_>, operators: Holding) -> ParseResult<'_, ExprId> {
    let operands = one_deeper(input, input.scope.operands, limits::OPERAND_DEPTH, "operators")?;
    scoped(input, Scope { operands, ..input.scope }, |start| {
        let (mut rest, mut left) = operand(start)?;
        while let Some((level, form)) = next_operator(rest)
            && operators.admits(level)
        {
            (rest, left) = start.expr(extend(rest, left, level, form)?);
            unchained(rest, level)?;
        }
        Ok((rest, left))
    })
}

/// The operator that continues the expression, if any does.
pub(super) fn next_operator(input: Input<'_>) -> Option<(Level, Form)> {
    let next = input.peek();
    match (input.scope.enclosure, next.kind) {
        (Enclosure::Sequence, Kind::Greater) => None,
        (Enclosure::Declarations, Kind::OpenParen | Kind::Less | Kind::Minus)
            if next.starts_line =>
        {
            None
        }
        (_, kind) => precedence::infix(kind),
    }
}

/// Refuses a second operator of a `level` that does not associate.
pub(super) fn unchained(input: Input<'_>, level: Level) -> ParseResult<'_, ()> {
    match level.unchaining() {
        Some(help) if next_operator(input).is_some_and(|(next, _)| next == level) => {
            let message = format!(
                "`{}` cannot follow another operator of its kind without parentheses",
                input.text()
            );
            refuse(input, Diagnostic::at(input.span(), message).with_help(help))
        }
        _ => Ok((input, ())),
    }
}

/// Reads the operator that follows `left`, and its right operand.
fn extend(
    input: Input<'_>,
    left: ExprId,
    level: Level,
    form: Form,
) -> ParseResult<'_, Expr<Parsed>> {
    let right = holding(level.right_operand());
    let after = input.advance();
    match form {
        Form::Binary(op) => right.map(|right| Expr::Binary(op, left, right)).parse(after),
        Form::Hide => right.map(|events| Expr::Hide(left, events)).parse(after),
        Form::Project => right.map(|events| Expr::Project(left, events)).parse(after),
        Form::Guard => right.map(|process| Expr::Guard(left, process)).parse(after),
        Form::Compose => (process::operator, right)
            .map(|(operator, right)| Expr::Compose(operator, left, right))
            .parse(input),
        Form::Prefix => (process::fields, right)
            .map(|(fields, then)| Expr::Prefix { event: left, fields, then })
            .parse(input),
        Form::Dot => dotted_parts.map(|parts| Expr::Dot([vec![left], parts].concat())).parse(input),
        Form::Apply => arguments.map(|arguments| Expr::Apply(left, arguments)).parse(input),
        Form::Rename => process::renaming.map(|pairs| Expr::Rename(left, pairs)).parse(input),
    }
}

pub(super) fn arguments(input: Input<'_>) -> ParseResult<'_, Vec<ExprId>> {
    parenthesised(expression).parse(input)
}
