//! Errors and warnings, with the source lines that they are about.

use annotate_snippets::renderer::DEFAULT_TERM_WIDTH;
use annotate_snippets::{AnnotationKind, Group, Level, Origin, Patch, Renderer, Snippet, Title};

use super::style::printable;
use crate::outcome::{Diagnostic, Lint, Location, Mend};

pub(crate) fn error(diagnostic: &Diagnostic) -> String {
    error_within(diagnostic, DEFAULT_TERM_WIDTH)
}

/// With the source cut down to so many columns around the place.
pub(super) fn error_within(diagnostic: &Diagnostic, width: usize) -> String {
    in_full(Level::ERROR.primary_title(printable(&diagnostic.message)), diagnostic, width)
}

pub(crate) fn lint(Lint { code, diagnostic }: &Lint) -> String {
    let title = Level::WARNING.primary_title(printable(&diagnostic.message));
    in_full(title.id(code.to_string()), diagnostic, DEFAULT_TERM_WIDTH)
}

fn in_full(title: Title, diagnostic: &Diagnostic, width: usize) -> String {
    let mut main = Group::with_title(title);
    if let Some(location) = &diagnostic.location {
        main = quote(main, location, AnnotationKind::Primary);
    }
    let mended = diagnostic.help.as_ref().zip(diagnostic.mend.as_deref());
    if let Some(help) = diagnostic.help.as_ref().filter(|_| mended.is_none()) {
        main = main.element(Level::HELP.message(printable(help)));
    }
    let related = diagnostic.related.iter().map(|(location, note)| {
        let note = Group::with_title(Level::NOTE.secondary_title(printable(note)));
        quote(note, location, AnnotationKind::Context)
    });
    let mended = mended.map(|(help, mend)| {
        Group::with_title(Level::HELP.secondary_title(printable(help))).element(patch(mend))
    });
    render(&std::iter::once(main).chain(related).chain(mended).collect::<Vec<_>>(), width)
}

fn patch<'a>(Mend { file, line, lines, range, text }: &Mend) -> Snippet<'a, Patch<'a>> {
    let shown = |text: &str| Vec::from_iter(text.split('\n').map(printable)).join("\n");
    let range = shown(&lines[..range.start]).len()..shown(&lines[..range.end]).len();
    let snippet = Snippet::source(shown(lines)).line_start(*line).path(printable(file));
    snippet.patch(Patch::new(range, shown(text)))
}

pub(crate) fn warning(message: &str) -> String {
    render(
        &[Group::with_title(Level::WARNING.primary_title(printable(message)))],
        DEFAULT_TERM_WIDTH,
    )
}

fn render(groups: &[Group], width: usize) -> String {
    Renderer::styled().term_width(width).render(groups) + "\n"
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use crate::Script;

    #[test]
    fn a_lint_shows_its_code_and_its_mend() {
        let text = "datatype Vote = Commit | Abort\nchannel vote : Vote\nchannel poll : {0..2}\n\
                    Voter(me) = poll?me -> vote?Comit -> Voter(me)\n\
                    weight(other) = 0\nweight(Abort) = 1";
        let lints = Script::from_text("vote.csp", text).unwrap().lints();
        let shown = String::from_iter(lints.iter().map(super::lint));
        insta::assert_snapshot!("lints", anstream::adapter::strip_str(&shown).to_string());
    }

    const PIECES: &[&str] = &[
        "\n",
        "\n",
        "\nP = ",
        "\nassert ",
        "\nchannel c : ",
        "\ndatatype T = ",
        " ",
        " ",
        "\t",
        "a",
        "c",
        "P",
        "1",
        "..",
        ".",
        ",",
        ";",
        "|",
        "||",
        "&",
        "!",
        "?",
        "=",
        "==",
        "->",
        "[",
        "]",
        ":[",
        "(",
        ")",
        "{",
        "}",
        "<",
        ">",
        "^",
        "+",
        "//",
        "/*",
        "*/",
        "#",
        "→",
        "—",
        "“",
        "¬",
        "漢",
        "\u{301}",
        "\u{1b}",
        " if ",
        " then ",
        " in ",
        "T",
        "deadlock",
        "terminates",
    ];

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 10_000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn every_error_and_its_mend_can_be_shown(
            pieces in prop::collection::vec(prop::sample::select(PIECES), 0..10),
        ) {
            if let Err(error) = Script::from_text("soup.csp", &format!("Q = a{}", pieces.concat())) {
                prop_assert!(error.to_string().contains("--> soup.csp:"));
            }
        }
    }
}
