//! The expressions that their first token identifies.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{not, opt};
use nom::sequence::{preceded, separated_pair, terminated};

use super::block;
use super::combinator::{
    ParseResult, brackets, commas, commas_until, expected, literal, name, refuse, require, token,
};
use super::expression::{expression, holding};
use super::input::Input;
use super::pattern::pattern;
use super::{precedence, process};
use crate::syntax::Diagnostic;
use crate::syntax::decl::Parsed;
use crate::syntax::token::Kind;
use crate::syntax::tree::{Collection, Expr, ExprId, Items, Statement};

pub(super) fn operand(input: Input<'_>) -> ParseResult<'_, ExprId> {
    let rule: fn(Input<'_>) -> ParseResult<'_, Expr<Parsed>> = match input.kind() {
        Kind::OpenParen => return bracketed(input),
        Kind::Name => |input| name.map(Expr::Name).parse(input),
        Kind::Number | Kind::Character | Kind::Text | Kind::True | Kind::False => {
            |input| literal.map(Expr::Literal).parse(input)
        }
        Kind::OpenBrace => |input| collection(input, Collection::Set, Kind::CloseBrace),
        Kind::Less => |input| collection(input, Collection::Sequence, Kind::Greater),
        Kind::OpenProductions => {
            |input| collection(input, Collection::Productions, Kind::CloseProductions)
        }
        Kind::OpenMap => map,
        Kind::If => conditional,
        Kind::Let => local_declarations,
        Kind::Backslash => lambda,
        Kind::Parallel => process::replicated_alphabetised,
        Kind::ExternalChoice
        | Kind::InternalChoice
        | Kind::Interleave
        | Kind::Semicolon
        | Kind::OpenParallel
        | Kind::OpenSyncChoice
        | Kind::OpenSquare => process::replicated,
        _ => unary,
    };
    Ok(input.expr(rule(input)?))
}

fn unary(input: Input<'_>) -> ParseResult<'_, Expr<Parsed>> {
    let Some((level, op)) = precedence::unary(input.kind()) else {
        return expected(input, "an expression");
    };
    holding(level.right_operand()).map(|operand| Expr::Unary(op, operand)).parse(input.advance())
}

/// `(e)`, which leaves no node of its own, or a tuple.
fn bracketed(input: Input<'_>) -> ParseResult<'_, ExprId> {
    let (rest, parts) =
        brackets(Kind::OpenParen, commas(expression), Kind::CloseParen).parse(input)?;
    Ok(match parts[..] {
        [only] => (rest, only),
        _ => input.expr((rest, Expr::Tuple(parts))),
    })
}

fn collection(
    input: Input<'_>,
    collection: Collection,
    close: Kind,
) -> ParseResult<'_, Expr<Parsed>> {
    let items = |inside| {
        // A comprehension with nothing before its bar is empty.
        if token(Kind::Bar).parse(inside).is_ok() {
            return Ok((inside, Items::Listed(Vec::new())));
        }
        let (rest, listed) = commas_until(close, expression).parse(inside)?;
        match listed[..] {
            [from] if rest.kind() == Kind::Range && collection != Collection::Productions => {
                opt(preceded(not(alt((token(close), token(Kind::Bar)))), expression))
                    .map(|to| Items::Range(from, to))
                    .parse(rest.advance())
            }
            _ => Ok((rest, Items::Listed(listed))),
        }
    };
    brackets(input.kind(), (items, qualifiers), close)
        .map(|(items, statements)| Expr::Collection(collection, items, statements))
        .parse(input)
}

fn map(input: Input<'_>) -> ParseResult<'_, Expr<Parsed>> {
    let entry = separated_pair(expression, require(Kind::Yields), expression);
    let entries = commas_until(Kind::CloseMap, entry);
    brackets(Kind::OpenMap, entries, Kind::CloseMap).map(Expr::Map).parse(input)
}

fn conditional(input: Input<'_>) -> ParseResult<'_, Expr<Parsed>> {
    let condition = brackets(Kind::If, expression, Kind::Then);
    (condition, terminated(expression, require(Kind::Else)), expression)
        .map(|(condition, then, otherwise)| Expr::If(condition, then, otherwise))
        .parse(input)
}

fn local_declarations(input: Input<'_>) -> ParseResult<'_, Expr<Parsed>> {
    (brackets(Kind::Let, block::local, Kind::Within), expression)
        .map(|(declarations, body)| Expr::Let(declarations, body))
        .parse(input)
}

fn lambda(input: Input<'_>) -> ParseResult<'_, Expr<Parsed>> {
    separated_pair(commas(pattern), require(Kind::At), expression)
        .map(|(parameters, body)| Expr::Lambda(parameters, body))
        .parse(input.advance())
}

/// `| statements`, or nothing.
pub(super) fn qualifiers(input: Input<'_>) -> ParseResult<'_, Vec<Statement>> {
    opt(preceded(token(Kind::Bar), commas(statement))).map(Option::unwrap_or_default).parse(input)
}

pub(super) fn statement(input: Input<'_>) -> ParseResult<'_, Statement> {
    let draws = || alt((token(Kind::Draw), token(Kind::Colon)));
    if let Ok((rest, pattern)) = terminated(pattern, draws()).parse(input) {
        return expression.map(|source| Statement::Generator(pattern, source)).parse(rest);
    }
    let (rest, condition) = expression(input)?;
    if draws().parse(rest).is_ok() {
        let message = format!("expected a pattern before `{}`, found an expression", rest.text());
        return refuse(rest, Diagnostic::at(input.span_to(rest), message));
    }
    Ok((rest, Statement::Condition(condition)))
}
