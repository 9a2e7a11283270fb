//! Why a parser stopped, and how to say so to the user.

use nom::Err;
use nom::error::{ErrorKind, ParseError};

use super::block::begins_declaration;
use super::input::Input;
use super::slips;
use crate::syntax::lookalike::{lookalike, replacement};
use crate::syntax::token::Kind;
use crate::syntax::{Diagnostic, Span};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Expected {
    Token(Kind),
    Phrase(&'static str),
}

/// Made for every alternative that is passed over, so it is worded only when it is reported.
pub(super) struct SyntaxError<'a> {
    place: Input<'a>,
    cause: Cause,
}

enum Cause {
    /// With the token that began the construct which the expected token would end.
    Unexpected(Expected, Option<(Kind, Span)>),
    Explained(Box<Diagnostic>),
}

impl<'a> ParseError<Input<'a>> for SyntaxError<'a> {
    fn from_error_kind(input: Input<'a>, _: ErrorKind) -> Self {
        Self::unexpected(input, Expected::Phrase("something else"))
    }

    fn append(_: Input<'a>, _: ErrorKind, other: Self) -> Self {
        other
    }
}

impl<'a> SyntaxError<'a> {
    pub(super) fn unexpected(place: Input<'a>, expected: Expected) -> Self {
        Self { place, cause: Cause::Unexpected(expected, None) }
    }

    pub(super) fn explained(place: Input<'a>, diagnostic: Diagnostic) -> Self {
        Self { place, cause: Cause::Explained(diagnostic.into()) }
    }

    /// The error in the `error` of a parser that began at `start`.
    pub(super) fn of(error: Err<Self>, start: Input<'a>) -> Self {
        match error {
            Err::Error(error) | Err::Failure(error) => error,
            Err::Incomplete(_) => Self::from_error_kind(start, ErrorKind::Complete),
        }
    }

    /// The first token that was not accepted.
    pub(super) fn place(&self) -> Input<'a> {
        self.place
    }

    /// Notes the `opener` of the innermost construct, if the error is that it is not closed.
    pub(super) fn inside(mut self, opener: Input<'a>) -> Self {
        if let Cause::Unexpected(Expected::Token(kind), noted @ None) = &mut self.cause
            && (kind.closes() || matches!(kind, Kind::Exports | Kind::EndModule))
        {
            *noted = Some((opener.kind(), opener.span()));
        }
        self
    }

    pub(super) fn explain(self) -> Diagnostic {
        match self.cause {
            Cause::Explained(diagnostic) => *diagnostic,
            Cause::Unexpected(expected, opener) => malformed(self.place).unwrap_or_else(|| {
                slips::advise(self.place, expected, mismatch(self.place, expected, opener))
            }),
        }
    }
}

/// The error for text that is no token.
fn malformed(at: Input<'_>) -> Option<Diagnostic> {
    let span = at.span();
    Some(match at.kind() {
        Kind::UnclosedComment => {
            let opener = Span { end: span.start + 2, ..span };
            let error = Diagnostic::at(opener, "this comment is never closed");
            if at.text()[2..].starts_with(|next: char| next.is_ascii_alphanumeric()) {
                error
                    .with_help(
                        "`{-` always opens a comment; for a set, add a space, as in `{ -1..1}`",
                    )
                    .with_mend(opener, "{ -")
            } else {
                error
                    .with_help("end it with `-}`; comments nest, so each `{-` inside needs its own")
            }
        }
        Kind::UnclosedText => Diagnostic::at(span, "this string is not closed on its line"),
        Kind::Stray => stray(at, at.text().chars().next()?),
        _ => return None,
    })
}

fn stray(at: Input<'_>, character: char) -> Diagnostic {
    let (span, code) = (at.span(), format!("U+{:04X}", u32::from(character)));
    if let Some((name, spelling)) = lookalike(character) {
        let message = format!("`{character}` ({code}) is {name}, which CSPM does not use");
        let spelling = if is_arrow_shaft(at) { "-" } else { spelling };
        let error = Diagnostic::at(span, message).with_help(format!("type `{spelling}` instead"));
        return match retyped(at) {
            Some((span, text)) => error.with_mend(span, text),
            None => error,
        };
    }
    if character == '\'' {
        return Diagnostic::at(span, "expected one character between single quotes")
            .with_help("a string takes double quotes, and primes go at the end of a name");
    }
    let message = format!("unexpected character `{}` ({code})", character.escape_debug());
    let help =
        character.is_alphabetic().then_some("names are made of ASCII letters, digits and `_`");
    Diagnostic { help: help.map(String::from), ..Diagnostic::at(span, message) }
}

/// A word processor makes a long dash of the `-` in `->`.
fn is_arrow_shaft(at: Input<'_>) -> bool {
    matches!(at.text(), "—" | "―") && at.advance().kind() == Kind::Greater
}

/// The rest of the line in plain characters, up to its last foreign one. They come in numbers, and
/// only the first is reported.
fn retyped(first: Input<'_>) -> Option<(Span, String)> {
    let (mut span, mut text) = (first.span().before(), String::new());
    for at in first.rest_of_line().filter(|at| at.kind() == Kind::Stray) {
        let plain = at.text().chars().next().and_then(replacement);
        let Some(plain) = is_arrow_shaft(at).then_some("-").or(plain) else { break };
        text += &at.source()[span.end as usize..at.span().start as usize];
        text += &slips::spaced(at, at.span(), plain);
        span = span.to(at.span());
        if plain == "--" {
            break;
        }
    }
    (!text.is_empty()).then_some((span, text))
}

fn mismatch(at: Input<'_>, expected: Expected, opener: Option<(Kind, Span)>) -> Diagnostic {
    let wanted = match expected {
        Expected::Token(kind) => kind.description(),
        Expected::Phrase(phrase) => phrase,
    };
    let found = match at.kind() {
        Kind::Name | Kind::Number if at.text().len() <= 60 => format!("`{}`", at.text()),
        kind => kind.description().to_owned(),
    };
    let message = format!("expected {wanted}, found {found}");
    match opener {
        Some((kind, span)) if at.kind() == Kind::End || begins_declaration(at) => {
            let error = Diagnostic::at(
                span,
                format!("this {} has no matching {wanted}", kind.description()),
            )
            .with_related(at.span(), message);
            match at.back().filter(|_| kind.nesting() == 1) {
                Some(last) => error
                    .with_help("close it before the next declaration")
                    .with_mend(last.span().after(), wanted.trim_matches('`')),
                None => error,
            }
        }
        Some((kind, span)) => Diagnostic::at(at.span(), message)
            .with_related(span, format!("to match this {}", kind.description())),
        None => Diagnostic::at(at.span(), message),
    }
}
