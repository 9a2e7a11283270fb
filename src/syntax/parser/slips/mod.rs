//! Common mistakes, recognised by the tokens around a syntax error.
//!
//! Nothing here changes what is accepted: it only rewords an error, and offers a mend.

mod assertions;
mod declarations;
mod operators;

use super::block::{LINE_END, begins_declaration};
use super::error::Expected;
use super::input::Input;
use crate::syntax::token::Kind;
use crate::syntax::{Diagnostic, Span};

/// Gives `plain`, the error at `at`, with advice, or a better error in its place.
pub(super) fn advise(at: Input<'_>, expected: Expected, plain: Diagnostic) -> Diagnostic {
    let scene = Scene { at, expected, plain };
    let recognisers = [
        declarations::foreign_comment,
        assertions::misspelt,
        declarations::terminator,
        declarations::bare_range,
        declarations::list,
        operators::long_token,
        operators::foreign,
        declarations::layout,
        operators::missing,
    ];
    recognisers.iter().find_map(|recognise| recognise(&scene)).unwrap_or(scene.plain)
}

struct Scene<'a> {
    /// The first token that was not accepted.
    at: Input<'a>,
    expected: Expected,
    plain: Diagnostic,
}

impl<'a> Scene<'a> {
    fn wanted(&self) -> Option<Kind> {
        match self.expected {
            Expected::Token(kind) => Some(kind),
            Expected::Phrase(_) => None,
        }
    }

    fn before(&self) -> Option<Kind> {
        self.at.back().map(Input::kind)
    }

    /// Whether a whole expression comes before the error.
    fn ends_expression(&self) -> bool {
        self.expected == Expected::Phrase(LINE_END) || self.wanted().is_some_and(Kind::closes)
    }

    /// The first token of the declaration that holds the error.
    fn declaration(&self) -> Option<Input<'a>> {
        self.at.earlier().find(|&at| begins_declaration(at))
    }

    fn help(&self, help: &str) -> Diagnostic {
        self.plain.clone().with_help(help)
    }

    /// An error that says `span` is a wrong spelling of `right`.
    fn respell(&self, span: Span, right: &str, help: &str) -> Diagnostic {
        let wrong = &self.at.source()[span.start as usize..span.end as usize];
        Diagnostic::at(span, format!("`{}` cannot be used here", on_one_line(wrong)))
            .with_help(help)
            .with_mend(span, spaced(self.at, span, right))
    }
}

fn on_one_line(text: &str) -> String {
    Vec::from_iter(text.split_whitespace().take(8)).join(" ")
}

/// `text`, to go in the place of `span`, with the spaces that keep a word from its neighbours.
pub(super) fn spaced(at: Input<'_>, span: Span, text: &str) -> String {
    if !text.starts_with(char::is_alphabetic) {
        return text.to_owned();
    }
    let (before, after) = (&at.source()[..span.start as usize], &at.source()[span.end as usize..]);
    let touches = |next: char| !next.is_whitespace() && next != '(';
    let pad = |is_needed: bool| if is_needed { " " } else { "" };
    let follows = after.starts_with(|next: char| !next.is_whitespace() && next != ')');
    [pad(before.ends_with(touches)), text, pad(follows)].concat()
}

/// The tokens on one side of a place that are inside no further brackets, up to the bracket that
/// encloses the place. `direction` is 1 going forwards, and -1 going back.
fn at_this_depth<'a>(
    places: impl Iterator<Item = Input<'a>>,
    direction: i32,
) -> impl Iterator<Item = Input<'a>> {
    let depths = places.scan(0, move |depth, at| {
        let before = *depth;
        *depth += direction * at.kind().nesting();
        (*depth >= 0).then_some((at, before.min(*depth)))
    });
    depths.filter(|&(_, depth)| depth == 0).map(|(at, _)| at)
}
