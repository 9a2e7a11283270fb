//! Process operators that carry more than a symbol, fields, and the replicated forms.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt, peek, value};
use nom::multi::many0;
use nom::sequence::{preceded, separated_pair, terminated};

use super::combinator::{
    ParseResult, brackets, commas, expected, opened_by, refuse, require, token,
};
use super::expression::{expression, holding, unchained};
use super::input::Input;
use super::operand::{qualifiers, statement};
use super::pattern::pattern;
use super::precedence::{Holding, Level};
use crate::syntax::Diagnostic;
use crate::syntax::decl::Parsed;
use crate::syntax::token::Kind;
use crate::syntax::tree::{Expr, ExprId, Field, Operator, Pairs, Statement};

pub(super) fn operator(input: Input<'_>) -> ParseResult<'_, Operator> {
    let plain = |operator| Ok((input.advance(), operator));
    match input.kind() {
        Kind::ExternalChoice => plain(Operator::ExternalChoice),
        Kind::InternalChoice => plain(Operator::InternalChoice),
        Kind::SlidingChoice => plain(Operator::SlidingChoice),
        Kind::Semicolon => plain(Operator::Sequence),
        Kind::Interrupt => plain(Operator::Interrupt),
        Kind::Interleave => plain(Operator::Interleave),
        open @ Kind::OpenSyncChoice => brackets(open, expression, Kind::CloseSyncChoice)
            .map(Operator::SynchronisingChoice)
            .parse(input),
        open @ Kind::OpenSyncInterrupt => brackets(open, expression, Kind::CloseSyncInterrupt)
            .map(Operator::SynchronisingInterrupt)
            .parse(input),
        open @ Kind::OpenParallel => opened_by(open, parallel_or_exception).parse(input),
        _ => brackets(Kind::OpenSquare, alphabets_or_links, Kind::CloseSquare).parse(input),
    }
}

fn parallel_or_exception(input: Input<'_>) -> ParseResult<'_, Operator> {
    let (rest, events) = expression(input)?;
    alt((
        value(Operator::Exception(events), token(Kind::CloseException)),
        value(Operator::Parallel(events), require(Kind::CloseParallel)),
    ))
    .parse(rest)
}

fn alphabets_or_links(input: Input<'_>) -> ParseResult<'_, Operator> {
    let (rest, first) = expression(input)?;
    match rest.kind() {
        Kind::Parallel => {
            expression.map(|second| Operator::Alphabetised(first, second)).parse(rest.advance())
        }
        Kind::Link => pairs(rest, first, Kind::Link).map(|(rest, to)| (rest, Operator::Linked(to))),
        _ => expected(rest, "`||` or `<->`"),
    }
}

/// The rest of `first arrow b, c arrow d | statements`.
fn pairs(input: Input<'_>, first: ExprId, arrow: Kind) -> ParseResult<'_, Pairs> {
    let pair = separated_pair(expression, require(arrow), expression);
    (preceded(require(arrow), expression), many0(preceded(token(Kind::Comma), pair)), qualifiers)
        .map(|(second, others, statements)| Pairs {
            pairs: [vec![(first, second)], others].concat(),
            statements,
        })
        .parse(input)
}

/// Ends in two tokens, because `]]` also ends `:[deadlock free [F]]`.
pub(super) fn renaming(input: Input<'_>) -> ParseResult<'_, Pairs> {
    let inner = expression.flat_map(|first| move |rest| pairs(rest, first, Kind::Draw));
    // FDR2 allows a renaming of nothing.
    let nothing = Pairs { pairs: Vec::new(), statements: Vec::new() };
    let inner = alt((value(nothing, peek(token(Kind::CloseSquare))), inner));
    let inner = terminated(inner, require(Kind::CloseSquare));
    brackets(Kind::OpenRename, inner, Kind::CloseSquare).parse(input)
}

/// The fields of a prefix, and its arrow.
pub(super) fn fields(input: Input<'_>) -> ParseResult<'_, Vec<Field>> {
    let dotted = || holding(Holding::From(Level::Dot));
    let restricted = || (pattern, opt(preceded(token(Kind::Colon), dotted())));
    let field = alt((
        preceded(token(Kind::Bang), dotted()).map(Field::Output),
        preceded(token(Kind::Query), restricted()).map(|(bound, set)| Field::Input(bound, set)),
        preceded(token(Kind::Dollar), restricted()).map(|(bound, set)| Field::Choose(bound, set)),
    ));
    terminated(many0(field), require(Kind::Arrow)).parse(input)
}

/// `statements @`
fn range(input: Input<'_>) -> ParseResult<'_, Vec<Statement>> {
    terminated(commas(statement), require(Kind::At)).parse(input)
}

pub(super) fn replicated(input: Input<'_>) -> ParseResult<'_, Expr<Parsed>> {
    let (rest, operator) = operator(input)?;
    if matches!(operator, Operator::Exception(_) | Operator::Alphabetised(..)) {
        let message = "expected a process before this operator, which has no replicated form";
        return refuse(rest, Diagnostic::at(input.span_to(rest), message));
    }
    let (rest, (statements, body)) = (range, expression).parse(rest)?;
    Ok((rest, Expr::Replicated(operator, statements, body)))
}

/// Unlike that of the other replicated forms, its body is an operand of a parallel.
pub(super) fn replicated_alphabetised(input: Input<'_>) -> ParseResult<'_, Expr<Parsed>> {
    let alphabet = cut(brackets(Kind::OpenSquare, expression, Kind::CloseSquare));
    let body = holding(Level::Parallel.right_operand());
    let (rest, (statements, alphabet, body)) = (range, alphabet, body).parse(input.advance())?;
    unchained(rest, Level::Parallel)?;
    Ok((rest, Expr::ReplicatedAlphabetised { statements, alphabet, body }))
}
