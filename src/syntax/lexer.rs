//! Text to tokens, by longest match. The lexer has no state and never fails.

use std::cmp::Reverse;
use std::sync::LazyLock;

use nom::branch::alt;
use nom::bytes::complete::{is_not, tag, take_till, take_while, take_while1};
use nom::character::complete::{anychar, char, digit1, none_of, satisfy};
use nom::combinator::{fail, opt, recognize, rest, value};
use nom::multi::many0_count;
use nom::sequence::preceded;
use nom::{IResult, Offset, Parser};

use super::token::{Kind, Token};

type Lexed<'a, T> = IResult<&'a str, T, ()>;

pub(crate) fn tokenise(text: &str) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut input = text;
    while let Ok((start, gap)) = blank(input)
        && let Ok((after, kind)) = token(start)
    {
        tokens.push(Token {
            kind,
            starts_line: tokens.is_empty() || gap.bytes().any(|byte| byte == b'\n'),
            start: text.offset(start) as u32,
            end: text.offset(after) as u32,
        });
        input = after;
    }
    tokens
}

fn is_space(character: char) -> bool {
    // Zero-width spaces and stray byte-order marks come with pasted and concatenated text.
    character.is_whitespace() || matches!(character, '\u{200b}' | '\u{2060}' | '\u{feff}')
}

fn blank(input: &str) -> Lexed<'_, &str> {
    let (after, spaces) = take_while(is_space).parse(input)?;
    if !after.starts_with("--") && !after.starts_with("{-") {
        return Ok((after, spaces));
    }
    let line_comment = preceded(tag("--"), take_till(|character| character == '\n'));
    recognize(many0_count(alt((take_while1(is_space), line_comment, block_comment)))).parse(input)
}

/// Counts the nesting instead of recursing, so that it needs no limit.
fn block_comment(input: &str) -> Lexed<'_, &str> {
    let mut step =
        alt((value(1, tag("{-")), value(-1, tag("-}")), value(0, is_not("{-")), value(0, anychar)));
    let (mut inside, mut depth) = value(1, tag("{-")).parse(input)?;
    while depth > 0 {
        let (after, change): (_, i32) = step.parse(inside)?;
        (inside, depth) = (after, depth + change);
    }
    Ok((inside, &input[..input.offset(inside)]))
}

fn token(input: &str) -> Lexed<'_, Kind> {
    let proper = match input.as_bytes() {
        [b'a'..=b'z' | b'A'..=b'Z', ..] => word(input),
        [b'0'..=b'9', ..] => value(Kind::Number, digit1).parse(input),
        [b'"', ..] => string(input),
        [b'\'', ..] => value(Kind::Character, (anychar, quoted("'\\\n"), char('\''))).parse(input),
        [b'{', b'-', ..] => value(Kind::UnclosedComment, rest).parse(input),
        _ => symbol(input),
    };
    proper.or_else(|_| value(Kind::Stray, anychar).parse(input))
}

/// The keywords and symbols that start with the first byte of `text`, longest first.
fn candidates(text: &str) -> impl Iterator<Item = (&'static str, Kind)> {
    static BY_FIRST_BYTE: LazyLock<Vec<Vec<(&str, Kind)>>> = LazyLock::new(|| {
        let mut fixed = Kind::FIXED.to_vec();
        fixed.sort_by_key(|(spelling, _)| Reverse(spelling.len()));
        let starting = |byte| fixed.iter().filter(move |(text, _)| text.as_bytes()[0] == byte);
        (0..=u8::MAX).map(|byte| starting(byte).copied().collect()).collect()
    });
    text.bytes().next().into_iter().flat_map(|byte| &BY_FIRST_BYTE[usize::from(byte)]).copied()
}

fn identifier(input: &str) -> Lexed<'_, &str> {
    recognize((
        satisfy(|first| first.is_ascii_alphabetic()),
        take_while(|next: char| next.is_ascii_alphanumeric() || next == '_'),
        take_while(|next| next == '\''),
    ))
    .parse(input)
}

/// A keyword, or a name with the modules that qualify it.
fn word(input: &str) -> Lexed<'_, Kind> {
    recognize((identifier, many0_count((char(':'), char(':'), identifier))))
        .map(|word| candidates(word).find(|&(keyword, _)| keyword == word))
        .map(|keyword| keyword.map_or(Kind::Name, |(_, kind)| kind))
        .parse(input)
}

fn symbol(input: &str) -> Lexed<'_, Kind> {
    let found = candidates(input).find_map(|(spelling, kind)| {
        let after = input.strip_prefix(spelling)?;
        // Without the space, `(||| x : S @ P)` would open a map.
        (kind != Kind::OpenMap || after.starts_with(is_space)).then_some((after, kind))
    });
    found.map_or_else(|| fail().parse(input), Ok)
}

/// One character between quotes: an escape, or any that is not in `special`.
fn quoted<'a>(special: &'static str) -> impl Parser<&'a str, Output = char, Error = ()> {
    alt((none_of(special), preceded(char('\\'), none_of("\n"))))
}

fn string(input: &str) -> Lexed<'_, Kind> {
    preceded((char('"'), many0_count(quoted("\"\\\n"))), opt(char('"')))
        .map(|quote| if quote.is_some() { Kind::Text } else { Kind::UnclosedText })
        .parse(input)
}
