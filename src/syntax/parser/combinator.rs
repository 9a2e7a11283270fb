//! The small parsers from which the grammar is built.

use nom::combinator::{cut, not, opt, verify};
use nom::multi::separated_list1;
use nom::sequence::{preceded, terminated};
use nom::{Err, IResult, Parser};

use super::error::{Expected, SyntaxError};
use super::input::{Enclosure, Input, Scope};
use crate::stack::deeper;
use crate::syntax::decl::Name;
use crate::syntax::token::{Kind, Token};
use crate::syntax::tree::Literal;
use crate::syntax::{Diagnostic, limits};

pub(super) type ParseResult<'a, T> = IResult<Input<'a>, T, SyntaxError<'a>>;

/// A nom parser over tokens.
pub(super) trait TokenParser<'a, T>:
    Parser<Input<'a>, Output = T, Error = SyntaxError<'a>>
{
}

impl<'a, T, P: Parser<Input<'a>, Output = T, Error = SyntaxError<'a>>> TokenParser<'a, T> for P {}

/// Fails for good, because the next token is not the `what` that must come.
pub(super) fn expected<'a, T>(input: Input<'a>, what: &'static str) -> ParseResult<'a, T> {
    Err(Err::Failure(SyntaxError::unexpected(input, Expected::Phrase(what))))
}

/// Fails for good, for a reason that the caller has worded.
pub(super) fn refuse<T>(input: Input<'_>, diagnostic: Diagnostic) -> ParseResult<'_, T> {
    Err(Err::Failure(SyntaxError::explained(input, diagnostic)))
}

/// A token that may be absent, leaving other alternatives open.
pub(super) fn token<'a>(kind: Kind) -> impl TokenParser<'a, Token> {
    move |input: Input<'a>| match input.peek() {
        next if next.kind == kind => Ok((input.advance(), next)),
        _ => Err(Err::Error(SyntaxError::unexpected(input, Expected::Token(kind)))),
    }
}

/// A token that must come.
pub(super) fn require<'a>(kind: Kind) -> impl TokenParser<'a, Token> {
    cut(token(kind))
}

/// A name that has a meaning of its own in this place only.
pub(super) fn word<'a>(spelling: &'static str) -> impl TokenParser<'a, ()> {
    move |input: Input<'a>| {
        let mut spelled = verify(token(Kind::Name), |_| input.text() == spelling);
        spelled.parse(input).map(|(rest, _)| (rest, ()))
    }
}

/// A name that is being used, so may be qualified.
pub(super) fn name(input: Input<'_>) -> ParseResult<'_, Name> {
    require(Kind::Name).map(|_| input.name()).parse(input)
}

/// A name that is being declared.
pub(super) fn new_name(input: Input<'_>) -> ParseResult<'_, Name> {
    let (rest, name) = name(input)?;
    if name.is_qualified() {
        let message = format!("cannot declare the qualified name `{}`", name.text);
        return refuse(rest, Diagnostic::at(name.span, message));
    }
    Ok((rest, name))
}

pub(super) fn commas<'a, T>(item: impl TokenParser<'a, T>) -> impl TokenParser<'a, Vec<T>> {
    separated_list1(token(Kind::Comma), item)
}

/// Items between commas, or none if `close` comes at once.
pub(super) fn commas_until<'a, T>(
    close: Kind,
    item: impl TokenParser<'a, T>,
) -> impl TokenParser<'a, Vec<T>> {
    opt(preceded(not(token(close)), commas(item))).map(Option::unwrap_or_default)
}

/// `(a, b)` or `()`.
pub(super) fn parenthesised<'a, T>(item: impl TokenParser<'a, T>) -> impl TokenParser<'a, Vec<T>> {
    brackets(Kind::OpenParen, commas_until(Kind::CloseParen, item), Kind::CloseParen)
}

pub(super) fn brackets<'a, T>(
    open: Kind,
    inner: impl TokenParser<'a, T>,
    close: Kind,
) -> impl TokenParser<'a, T> {
    opened_by(open, terminated(inner, require(close)))
}

/// `open`, then `inner`, which includes the closing token.
pub(super) fn opened_by<'a, T>(
    open: Kind,
    inner: impl TokenParser<'a, T>,
) -> impl TokenParser<'a, T> {
    let enclosure = match open {
        Kind::Less => Enclosure::Sequence,
        Kind::Let => Enclosure::Declarations,
        _ => Enclosure::Brackets,
    };
    let mut inner = cut(inner);
    move |input: Input<'a>| {
        let (inside, _) = token(open).parse(input)?;
        let brackets = one_deeper(input, input.scope.brackets, limits::BRACKET_DEPTH, "brackets")?;
        scoped(inside, Scope { enclosure, brackets, ..input.scope }, |inside| inner.parse(inside))
            .map_err(|error| error.map(|error| error.inside(input)))
    }
}

/// Runs `inner` in `scope`. Every recursion of the grammar passes through here.
pub(super) fn scoped<'a, T>(
    input: Input<'a>,
    scope: Scope,
    inner: impl FnOnce(Input<'a>) -> ParseResult<'a, T>,
) -> ParseResult<'a, T> {
    let (rest, value) = deeper(|| inner(input.with_scope(scope)))?;
    Ok((rest.with_scope(input.scope), value))
}

/// `depth + 1`, or a refusal if that passes `limit`.
pub(super) fn one_deeper<'a>(
    input: Input<'a>,
    depth: u32,
    limit: u32,
    what: &str,
) -> Result<u32, Err<SyntaxError<'a>>> {
    if depth < limit {
        return Ok(depth + 1);
    }
    let message = format!("{what} nest deeper than the limit of {limit}");
    Err(Err::Failure(SyntaxError::explained(input, Diagnostic::at(input.span(), message))))
}

/// A literal, if one comes next.
pub(super) fn literal(input: Input<'_>) -> ParseResult<'_, Literal> {
    let text = input.text();
    let literal = match input.kind() {
        Kind::True => Ok(Literal::Bool(true)),
        Kind::False => Ok(Literal::Bool(false)),
        Kind::Number => (text.parse().map(Literal::Int))
            .map_err(|_| format!("this number is larger than the limit of {}", i64::MAX)),
        Kind::Text => unescape(text).map(Literal::String),
        Kind::Character => {
            unescape(text).map(|one| Literal::Char(one.chars().next().unwrap_or_default()))
        }
        _ => return Err(Err::Error(SyntaxError::unexpected(input, Expected::Phrase("a literal")))),
    };
    match literal {
        Ok(literal) => Ok((input.advance(), literal)),
        Err(message) => refuse(input, Diagnostic::at(input.span(), message)),
    }
}

/// The text of a string or character token, without its quotes.
pub(super) fn unquote(quoted: &str) -> &str {
    &quoted[1..quoted.len() - 1]
}

fn unescape(quoted: &str) -> Result<String, String> {
    let mut characters = unquote(quoted).chars();
    std::iter::from_fn(|| {
        Some(match characters.next()? {
            '\\' => match characters.next()? {
                'n' => Ok('\n'),
                'r' => Ok('\r'),
                't' => Ok('\t'),
                itself @ ('\\' | '\'' | '"') => Ok(itself),
                other => Err(format!(
                    r#"unknown escape `\{other}`; the escapes are `\n`, `\r`, `\t`, `\\`, `\'` and `\"`"#
                )),
            },
            plain => Ok(plain),
        })
    })
    .collect()
}
