//! Patterns. From the loosest, their operators are `@@`, `.` and `^`.

use nom::Parser;
use nom::combinator::{not, opt, peek};
use nom::multi::separated_list1;
use nom::sequence::preceded;

use super::combinator::{
    ParseResult, brackets, commas, commas_until, expected, literal, name, refuse, require, token,
};
use super::input::Input;
use crate::syntax::Diagnostic;
use crate::syntax::decl::Parsed;
use crate::syntax::token::Kind;
use crate::syntax::tree::{Literal, Pattern, PatternId};

pub(super) fn pattern(input: Input<'_>) -> ParseResult<'_, PatternId> {
    let (rest, (left, right)) = (dotted, opt(preceded(token(Kind::Both), dotted))).parse(input)?;
    Ok(right.map_or((rest, left), |right| input.pattern((rest, Pattern::Both(left, right)))))
}

fn dotted(input: Input<'_>) -> ParseResult<'_, PatternId> {
    chain(input, Kind::Dot, concatenation, Pattern::Dot)
}

fn concatenation(input: Input<'_>) -> ParseResult<'_, PatternId> {
    chain(input, Kind::Caret, simple, Pattern::Concat)
}

/// Parts joined by `operator`, into one flat node however they are parenthesised.
fn chain<'a>(
    input: Input<'a>,
    operator: Kind,
    part: fn(Input<'a>) -> ParseResult<'a, PatternId>,
    build: fn(Vec<PatternId>) -> Pattern<Parsed>,
) -> ParseResult<'a, PatternId> {
    let (rest, first) = part(input)?;
    if rest.kind() != operator {
        return Ok((rest, first));
    }
    let (rest, others) = separated_list1(token(operator), part).parse(rest.advance())?;
    let mut flat = Vec::new();
    for part in std::iter::once(first).chain(others) {
        match (&mut input.loader().tree.borrow_mut().patterns[part].kind, operator) {
            (Pattern::Dot(inner), Kind::Dot) | (Pattern::Concat(inner), Kind::Caret) => {
                flat.extend(std::mem::take(inner));
            }
            _ => flat.push(part),
        }
    }
    Ok(input.pattern((rest, build(flat))))
}

fn simple(input: Input<'_>) -> ParseResult<'_, PatternId> {
    let parsed = match input.kind() {
        Kind::Name => name.map(Pattern::Name).parse(input)?,
        Kind::Wildcard => (input.advance(), Pattern::Wildcard),
        Kind::Minus => preceded(peek(require(Kind::Number)), literal)
            .map(|number| match number {
                Literal::Int(magnitude) => Pattern::Literal(Literal::Int(-magnitude)),
                other => Pattern::Literal(other),
            })
            .parse(input.advance())?,
        open @ Kind::OpenParen => {
            let (rest, parts) = brackets(open, commas(pattern), Kind::CloseParen).parse(input)?;
            match parts[..] {
                [only] => return Ok((rest, only)),
                _ => (rest, Pattern::Tuple(parts)),
            }
        }
        open @ Kind::Less => brackets(open, commas_until(Kind::Greater, pattern), Kind::Greater)
            .map(Pattern::Sequence)
            .parse(input)?,
        open @ Kind::OpenBrace => brackets(open, element, Kind::CloseBrace).parse(input)?,
        _ => match opt(literal).parse(input)? {
            (rest, Some(literal)) => (rest, Pattern::Literal(literal)),
            (_, None) => return expected(input, "a pattern"),
        },
    };
    Ok(input.pattern(parsed))
}

/// The inside of `{}` or `{p}`.
fn element(input: Input<'_>) -> ParseResult<'_, Pattern<Parsed>> {
    let (rest, element) = opt(preceded(not(token(Kind::CloseBrace)), pattern)).parse(input)?;
    if rest.kind() == Kind::Comma {
        let message = "a set pattern holds at most one element";
        return refuse(rest, Diagnostic::at(rest.span(), message));
    }
    Ok((rest, Pattern::Set(element)))
}
