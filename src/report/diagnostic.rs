//! Errors and warnings, with the source lines that they are about.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::style::printable;
use crate::outcome::{Diagnostic, Location};

pub(crate) fn error(diagnostic: &Diagnostic) -> String {
    let mut main = Group::with_title(Level::ERROR.primary_title(printable(&diagnostic.message)));
    if let Some(location) = &diagnostic.location {
        main = quote(main, location, AnnotationKind::Primary);
    }
    if let Some(help) = &diagnostic.help {
        main = main.element(Level::HELP.message(printable(help)));
    }
    let related = diagnostic.related.iter().map(|(location, note)| {
        let note = Group::with_title(Level::NOTE.secondary_title(printable(note)));
        quote(note, location, AnnotationKind::Context)
    });
    render(&std::iter::once(main).chain(related).collect::<Vec<_>>())
}

pub(crate) fn warning(message: &str) -> String {
    render(&[Group::with_title(Level::WARNING.primary_title(printable(message)))])
}

fn render(groups: &[Group]) -> String {
    Renderer::styled().render(groups) + "\n"
}

fn quote<'a>(group: Group<'a>, location: &Location, kind: AnnotationKind) -> Group<'a> {
    let Location { file, line, column, text, range } = location;
    let offset = |at| printable(&text[..text.floor_char_boundary(at)]).len();
    let (start, shown) = (offset(range.start), printable(text));
    // The renderer counts columns in what it is given, which may be escaped or only part of a line.
    let counts_truly = shown[..start].chars().count() + 1 == *column;
    let snippet =
        Snippet::source(shown).line_start(*line).annotation(kind.span(start..offset(range.end)));
    if counts_truly {
        group.element(snippet.path(printable(file)))
    } else {
        group
            .element(Origin::path(printable(file)).line(*line).char_column(*column))
            .element(snippet)
    }
}
