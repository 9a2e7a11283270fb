//! Why a parser stopped, and how to say so to the user.

use nom::Err;
use nom::error::{ErrorKind, ParseError};

use super::block::{LINE_END, begins_declaration};
use super::input::{Enclosure, Input};
use super::precedence::infix;
use crate::syntax::lookalike::lookalike;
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
            Cause::Unexpected(expected, opener) => {
                malformed(self.place).unwrap_or_else(|| mismatch(self.place, expected, opener))
            }
        }
    }
}

/// The error for text that is no token.
fn malformed(at: Input<'_>) -> Option<Diagnostic> {
    let span = at.span();
    Some(match at.kind() {
        Kind::UnclosedComment => {
            let opener = Span { end: span.start + 2, ..span };
            let help = if at.text()[2..].starts_with(|next: char| next.is_ascii_alphanumeric()) {
                "`{-` always opens a comment; for a set, add a space, as in `{ -1..1}`"
            } else {
                "end it with `-}`; comments nest, so each `{-` inside needs its own"
            };
            Diagnostic::at(opener, "this comment is never closed").with_help(help)
        }
        Kind::UnclosedText => Diagnostic::at(span, "this string is not closed on its line"),
        Kind::Stray => stray(at.text().chars().next()?, span),
        _ => return None,
    })
}

fn stray(character: char, span: Span) -> Diagnostic {
    let code = format!("U+{:04X}", u32::from(character));
    if let Some((name, spelling)) = lookalike(character) {
        let message = format!("`{character}` ({code}) is {name}, which CSPM does not use");
        return Diagnostic::at(span, message).with_help(format!("type `{spelling}` instead"));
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
    let diagnostic = match opener {
        Some((kind, span)) if at.kind() == Kind::End || begins_declaration(at) => {
            Diagnostic::at(span, format!("this {} has no matching {wanted}", kind.description()))
                .with_related(at.span(), message)
        }
        Some((kind, span)) => Diagnostic::at(at.span(), message)
            .with_related(span, format!("to match this {}", kind.description())),
        None => Diagnostic::at(at.span(), message),
    };
    Diagnostic { help: slip(at, expected).map(String::from), ..diagnostic }
}

/// Advice, where the tokens around a error show a common mistake.
fn slip(at: Input<'_>, expected: Expected) -> Option<&'static str> {
    use Kind::*;
    let (found, starts_line) = (at.kind(), at.peek().starts_line);
    let before = at.back().map(Input::kind);
    let wanted = match expected {
        Expected::Token(kind) => Some(kind),
        Expected::Phrase(_) => None,
    };
    let is_keyword =
        |at: Input<'_>| at.kind() != Name && at.text().starts_with(char::is_alphabetic);
    let is_value = matches!(found, Name | Number | Hash);
    let ends_expression =
        expected == Expected::Phrase(LINE_END) || wanted.is_some_and(Kind::closes);
    Some(match (before, found, wanted) {
        (Some(GreaterEqual), Define, _) | (_, GreaterEqual, Some(Greater)) => {
            "`>=` is one symbol; put a space after the `>` that closes a sequence"
        }
        (Some(Greater), ..) if is_value && !starts_line => {
            "inside a sequence `>` closes it; put a comparison in parentheses, as in `(x > 2)`"
        }
        (_, Draw, _) if at.advance().is_adjacent() && at.advance().kind() == Number => {
            "`<-` is one symbol; put a space before a negative number, as in `< -1`"
        }
        _ if is_underscored(at) || at.back().is_some_and(is_underscored) => {
            "a name must start with a letter"
        }
        (_, Wildcard, _) => "`_` stands only in patterns",
        (_, Define, _) if follows_unfinished_line(at) => {
            "the line before this one is unfinished, so this one continues it"
        }
        (_, Define, _) if looks_like_refinement(at) => {
            "a refinement is written `[T=`, `[F=` or `[FD=`, with no spaces"
        }
        (_, Define, None | Some(Then | CloseParen | CloseBrace | Greater | At))
            if before != Some(Define) =>
        {
            "`=` defines a name; compare values with `==`"
        }
        (_, Equal, Some(Define)) => "`==` compares values; define a name with `=`",
        (_, Arrow | Query | Bang | Guard, Some(Define)) => {
            "this line begins a new declaration; is an operator missing before it?"
        }
        (_, _, Some(Define)) if at.back().is_some_and(|name| name.text().contains("::")) => {
            "a type annotation needs spaces around `::`"
        }
        (_, Minus, _) if starts_line && at.scope.enclosure == Enclosure::Declarations => {
            "to continue a subtraction, put the `-` at the end of the line before"
        }
        (_, _, Some(Arrow)) => "an event with `?`, `!` or `$` stands only before `->`",
        (_, _, Some(Else)) => "every `if` has an `else`; for a process, `condition & P` needs none",
        (_, _, Some(Exports)) => "a module needs `exports`, even with nothing before it",
        (_, _, Some(At)) => {
            "an operator with nothing to its left is replicated, as in `[] x : S @ P`"
        }
        (_, _, Some(Name)) if is_keyword(at) => "a keyword cannot be used as a name",
        (_, Text, _) if at.back().is_some_and(|word| word.text() == "include") => {
            "an `include` takes a line of its own, between whole declarations"
        }
        (Some(Guard), Guard, _) => "conditions are joined with `and`",
        (_, Parallel, _) => {
            "write `P [| A |] Q`, `P [A || B] Q` or `P ||| Q`; for conditions, `or`"
        }
        (_, Yields, _) => "the arrow of a prefix is `->`",
        (Some(OpenSquare), CloseSquare, _) => "external choice is `[]`, with no space",
        (Some(Name | Number | CloseParen), Name, _) if !starts_line && ends_expression => {
            "is `->` or another operator missing before it?"
        }
        _ => return None,
    })
}

/// Whether something like `_x` starts here.
fn is_underscored(at: Input<'_>) -> bool {
    at.kind() == Kind::Wildcard && at.advance().kind() == Kind::Name && at.advance().is_adjacent()
}

/// Whether the `=` here ends something like `[T =`.
fn looks_like_refinement(at: Input<'_>) -> bool {
    at.back().and_then(Input::back).is_some_and(|open| open.kind() == Kind::OpenSquare)
}

/// Whether the `=` here is the first on a line that starts in the margin, after an operator.
fn follows_unfinished_line(at: Input<'_>) -> bool {
    let start = std::iter::successors(at.back(), |at| at.back())
        .find(|at| at.peek().starts_line || at.kind() == Kind::Define);
    start.is_some_and(|start| {
        let asks_for_more =
            |kind| kind == Kind::Define || !Kind::closes(kind) && infix(kind).is_some();
        start.kind() == Kind::Name
            && !start.is_indented()
            && start.back().map(Input::kind).is_some_and(asks_for_more)
    })
}
