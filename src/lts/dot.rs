//! Graphs for Graphviz to draw.

use std::io::{self, Write};

use super::{Label, Lts, State};

/// Characters on a line of a state's name.
const WIDTH: usize = 32;
/// Longer names are cut, as they would swamp the drawing.
const LONGEST_STATE_NAME: usize = 400;
const LONGEST_LABEL: usize = 120;
/// Lines on one arrow.
const MOST_LABELS: usize = 8;

const DEADLOCK: &str = r##", xlabel="deadlock", color="#c21f2b", fontcolor="#c21f2b", penwidth=2"##;

const PREAMBLE: &str = r##"digraph lts {
  node [shape=box, style=rounded, fontname="Helvetica", fontsize=11, margin="0.15,0.07"];
  edge [fontname="Helvetica", fontsize=10, arrowsize=0.7];
  start [shape=point, style=solid, width=0.1];
  start -> 0;
  0 [style="rounded,bold,filled", fillcolor="#e8f0fa"];"##;

/// What a drawing says beyond the shape of its graph.
pub(crate) trait Legend {
    fn state(&self, state: State) -> String;

    /// Asked only of visible labels.
    fn event(&self, label: Label) -> String;

    /// The events that the taus between two states were, if that is known.
    fn hidden(&self, from: State, to: State) -> &[String];

    fn is_deadlocked(&self, state: State) -> bool;
}

/// Writes `lts` in the DOT language.
///
/// The visible edges between two states share an arrow. A tau has a dashed one of its own.
pub(crate) fn write_dot(
    lts: &Lts,
    legend: &impl Legend,
    out: &mut impl io::Write,
) -> io::Result<()> {
    let mut out = io::BufWriter::new(out);
    writeln!(out, "{PREAMBLE}")?;
    for state in lts.states() {
        let name = printable(&legend.state(state), LONGEST_STATE_NAME);
        let lines: Vec<_> = wrap(&name).map(escape).collect();
        let mark = if legend.is_deadlocked(state) { DEADLOCK } else { "" };
        writeln!(out, "  {} [label=\"{}\"{mark}];", state.0, lines.join("\\n"))?;
    }
    for state in lts.states() {
        let (taus, visible) = lts.split_row(state);
        for tau in taus {
            let names = legend.hidden(state, tau.target);
            let shown = names
                .iter()
                .take(MOST_LABELS)
                .map(|name| format!(" ({}) \\l", escape(&printable(name, LONGEST_LABEL))));
            let more = (names.len() > MOST_LABELS)
                .then(|| format!(" and {} more \\l", names.len() - MOST_LABELS));
            let label =
                if names.is_empty() { " τ ".to_owned() } else { shown.chain(more).collect() };
            let style = "style=dashed, color=gray50, fontcolor=gray40";
            writeln!(out, "  {} -> {} [label=\"{label}\", {style}];", state.0, tau.target.0)?;
        }
        let mut visible = visible.to_vec();
        visible.sort_by_key(|edge| edge.target);
        for parallel in visible.chunk_by(|a, b| a.target == b.target) {
            let shown = if parallel.len() > MOST_LABELS { MOST_LABELS - 1 } else { parallel.len() };
            write!(out, "  {} -> {} [label=\"", state.0, parallel[0].target.0)?;
            for edge in &parallel[..shown] {
                write!(
                    out,
                    " {} \\l",
                    escape(&printable(&legend.event(edge.label), LONGEST_LABEL))
                )?;
            }
            if shown < parallel.len() {
                write!(out, " and {} more \\l", parallel.len() - shown)?;
            }
            writeln!(out, "\"];")?;
        }
    }
    writeln!(out, "}}")?;
    out.flush()
}

/// The first `most` characters of `text`, with those that no drawing can hold spelled out.
fn printable(text: &str, most: usize) -> String {
    let mut printable = String::new();
    let mut characters = text.chars();
    for character in characters.by_ref().take(most) {
        if character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}') {
            printable.extend(character.escape_default());
        } else {
            printable.push(character);
        }
    }
    printable.extend(characters.next().map(|_| '…'));
    printable
}

/// Breaks `text` into lines, after a space or a comma where there is one.
fn wrap(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let end = match text.char_indices().nth(WIDTH) {
            Some((limit, _)) => text[..limit].rfind([' ', ',']).map_or(limit, |at| at + 1),
            None => text.len(),
        };
        let line;
        (line, text) = text.split_at(end);
        (end > 0).then(|| line.trim_end())
    })
}

/// Graphviz reads both backslash escapes and HTML entities in a quoted string.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('<', "&lt;")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lts::testing::graph;

    impl Legend for &str {
        fn state(&self, _: State) -> String {
            self.to_string()
        }

        fn event(&self, label: Label) -> String {
            format!("c.{}", label.0)
        }

        fn hidden(&self, _: State, _: State) -> &[String] {
            &[]
        }

        fn is_deadlocked(&self, _: State) -> bool {
            false
        }
    }

    fn drawn(lts: &Lts, state_name: &str) -> String {
        let mut out = Vec::new();
        write_dot(lts, &state_name, &mut out).unwrap();
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn parallel_edges_share_an_arrow_and_taus_do_not() {
        let few = [(0, 0, 1), (0, 1, 1), (0, 2, 0), (0, 3, 1)];
        let dot = drawn(&graph(few.into_iter().chain((1..=20).map(|label| (1, label, 0)))), "P");
        assert!(dot.contains(r#"0 -> 1 [label=" c.1 \l c.3 \l"];"#), "{dot}");
        assert!(dot.contains(r#"0 -> 1 [label=" τ ", style=dashed"#), "{dot}");
        assert!(dot.contains(r#" c.7 \l and 13 more \l"];"#), "{dot}");
    }

    #[test]
    fn names_stay_text() {
        let dot = drawn(&graph([]), "\\N \"a\" &lt; <b>\0\n\\");
        assert!(dot.contains(r#"0 [label="\\N \"a\" &amp;lt; &lt;b>\\u{0}\\n\\"];"#), "{dot}");
    }

    #[test]
    fn long_names_are_wrapped_and_cut() {
        let dot = drawn(&graph([]), "Buffer(first_message, second_message, third)");
        assert!(dot.contains(r#""Buffer(first_message,\nsecond_message, third)""#), "{dot}");
        let dot = drawn(&graph([]), &"é".repeat(5000));
        assert_eq!(dot.matches('é').count(), LONGEST_STATE_NAME);
        assert!(dot.contains(&format!("\\n{}\\n", "é".repeat(WIDTH))) && dot.contains("é…\""));
    }
}
