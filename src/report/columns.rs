//! Columns, lists and folding, for results and for the stepper.

use anstyle::Style;
use unicode_width::UnicodeWidthStr;

use super::style::{PLAIN, paint, printable};
use super::wording::number;

pub(crate) const INDENT: &str = "   ";
const GAP: usize = 2;
/// A wider cell pushes the rest of its own row along, and leaves the others in line.
const WIDEST_COLUMN: usize = 48;
/// Columns that a list of events fills before it goes on below.
const LIST_WIDTH: usize = 68;
const LONGEST_TEXT: usize = 160;
const LARGEST_SET: usize = 20;
const LONGEST_TRACE: usize = 120;

/// Whether long things are cut short.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    Folded,
    Full,
}

/// Cuts long things short, and remembers whether it has.
pub(crate) struct Folder {
    pub(crate) detail: Detail,
    pub(crate) has_folded: bool,
}

impl Folder {
    pub(crate) fn new(detail: Detail) -> Self {
        Self { detail, has_folded: false }
    }

    /// Whether `count` things are to be folded, where `most` would fit.
    pub(crate) fn folds(&mut self, count: usize, most: usize) -> bool {
        let folds = self.detail == Detail::Folded && count > most;
        self.has_folded |= folds;
        folds
    }

    /// The items to show, and words for the rest.
    pub(crate) fn first<'a, T>(&mut self, all: &'a [T], most: usize) -> (&'a [T], Option<String>) {
        // Folding one item would save nothing.
        let folds = self.folds(all.len(), most + 1);
        if folds { (&all[..most], Some(more(all.len() - most))) } else { (all, None) }
    }

    pub(crate) fn text(&mut self, text: &str) -> String {
        if self.folds(text.chars().count(), LONGEST_TEXT) {
            text.chars().take(LONGEST_TEXT - 1).chain(['…']).collect()
        } else {
            text.to_owned()
        }
    }

    /// As in `{a, b}`, in lines.
    pub(crate) fn set(&mut self, events: &[impl AsRef<str>]) -> Vec<String> {
        let (shown, rest) = self.first(events, LARGEST_SET);
        wrap('{', shown.iter().map(AsRef::as_ref).chain(rest.as_deref()), '}')
    }

    /// As in `<a, b>`, in lines. A long one keeps both its ends.
    pub(crate) fn trace(&mut self, events: &[String]) -> Vec<String> {
        if !self.folds(events.len(), LONGEST_TRACE) {
            return wrap('<', events.iter().map(String::as_str), '>');
        }
        let (start, end) = (LONGEST_TRACE / 6, events.len() - LONGEST_TRACE / 3);
        let middle = [format!("{} …", more(end - start))];
        wrap('<', events[..start].iter().chain(&middle).chain(&events[end..]).map(|e| &**e), '>')
    }
}

fn more(count: usize) -> String {
    format!("… {} more", number(count as u64))
}

fn wrap<'a>(open: char, items: impl Iterator<Item = &'a str>, close: char) -> Vec<String> {
    let (mut lines, mut line) = (Vec::new(), open.to_string());
    for (at, item) in items.enumerate() {
        if at > 0 {
            line.push(',');
            if line.width() + item.width() >= LIST_WIDTH {
                lines.push(std::mem::take(&mut line));
            }
            line.push(' ');
        }
        line.push_str(item);
    }
    line.push(close);
    lines.push(line);
    lines
}

/// Rows of cells in aligned columns. The last cell of a row runs on and widens no column.
#[derive(Default)]
pub(crate) struct Table {
    rows: Vec<Vec<(Style, String)>>,
}

impl Table {
    pub(crate) fn row<'a>(&mut self, cells: impl IntoIterator<Item = (Style, &'a str)>) {
        let mut row: Vec<_> =
            cells.into_iter().map(|(style, text)| (style, printable(text))).collect();
        while row.pop_if(|(_, text)| text.is_empty()).is_some() {}
        self.rows.push(row);
    }

    /// Lines that share their headings, which stand beside the first.
    pub(crate) fn entry(&mut self, headings: &[(Style, &str)], lines: &[String]) {
        for (at, line) in lines.iter().enumerate() {
            let lead = headings.iter().map(|&heading| if at == 0 { heading } else { (PLAIN, "") });
            self.row(lead.chain([(PLAIN, &**line)]));
        }
    }

    pub(crate) fn render(&self) -> String {
        let mut widths = vec![0; self.rows.iter().map(Vec::len).max().unwrap_or(0)];
        for (_, padded) in self.rows.iter().filter_map(|row| row.split_last()) {
            for (width, (_, text)) in widths.iter_mut().zip(padded) {
                *width = text.width().clamp(*width, WIDEST_COLUMN);
            }
        }
        let mut out = String::new();
        for row in &self.rows {
            let mut padding = INDENT.len();
            for ((style, text), &width) in row.iter().zip(&widths) {
                out.extend(std::iter::repeat_n(' ', padding));
                out += &paint(*style, text);
                let is_unused = width == 0 && text.is_empty();
                padding = if is_unused { 0 } else { width.saturating_sub(text.width()) + GAP };
            }
            out.push('\n');
        }
        out
    }
}

/// One indented line.
pub(crate) fn line(style: Style, text: &str) -> String {
    format!("{INDENT}{}\n", paint(style, text))
}
