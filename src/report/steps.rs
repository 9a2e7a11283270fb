//! Tables of steps and of components, for counterexamples and for the stepper.

use super::columns::{Folder, Table};
use super::style::{BAD, FAINT, PLAIN, STRONG};
use super::wording::{TAU, TICK};
use crate::outcome::ComponentState;

const MOST_MOVERS: usize = 6;
pub(crate) const MOST_COMPONENTS: usize = 20;

/// A step, or a move that could be one.
pub(crate) struct StepRow<'a> {
    pub(crate) number: usize,
    pub(crate) event: Option<&'a str>,
    pub(crate) visible: bool,
    /// Those that take part, each with its next state, unless it ceases to run.
    pub(crate) movers: Vec<(&'a str, Option<&'a ComponentState>)>,
    /// The components that the step sets running.
    pub(crate) starters: Vec<(&'a str, &'a ComponentState)>,
}

pub(crate) struct StepTable {
    table: Table,
    digits: usize,
    /// A process of one component needs no column to name it.
    names_components: bool,
}

impl StepTable {
    /// `highest` is the greatest number that a row will have.
    pub(crate) fn new(heading: &str, highest: usize, names_components: bool) -> Self {
        let digits = heading.len().max(highest.to_string().len());
        let mut steps = Self { table: Table::default(), digits, names_components };
        let component = if names_components { "component" } else { "" };
        let headings =
            ["", &format!("{heading:>digits$}"), "event (hidden)", component, "moves to"];
        steps.table.row(headings.map(|text| (FAINT, text)));
        steps
    }

    /// `margins` stand to the left of the step's first line and of its others.
    pub(crate) fn step(&mut self, row: &StepRow, margins: [&str; 2], folder: &mut Folder) {
        let name = row.event.unwrap_or(TAU);
        let (style, event) =
            if row.visible { (STRONG, name.to_owned()) } else { (FAINT, format!("({name})")) };
        let (ceased, starters) = match &row.starters[..] {
            _ if row.visible && name == TICK => ("(terminates)", &[][..]),
            [] => ("(ends)", &[][..]),
            starters => ("(is replaced)", starters),
        };
        let movers = (row.movers.iter())
            .map(|&(name, state)| (name, "", state.map_or(ceased, |state| &state.description)));
        let starters = starters.iter().map(|&(name, state)| (name, "+ ", &*state.description));
        let all: Vec<_> = movers.chain(starters).collect();
        let (shown, rest) = folder.first(&all, MOST_MOVERS);

        let number = format!("{:>1$}", row.number, self.digits);
        let mut lead = [(BAD, margins[0]), (FAINT, &*number), (style, &*event)];
        if shown.is_empty() {
            self.table.row(lead);
        }
        for (name, sign, state) in shown {
            let name = if self.names_components { format!("{sign}{name}") } else { String::new() };
            let (name, state) = (folder.text(&name), folder.text(state));
            self.table.row(lead.into_iter().chain([(PLAIN, &*name), (PLAIN, &*state)]));
            lead = [(BAD, margins[1]), (PLAIN, ""), (PLAIN, "")];
        }
        if let Some(rest) = rest {
            self.table.row(lead.into_iter().chain([(FAINT, &*rest)]));
        }
    }

    /// Words in the place of an event.
    pub(crate) fn remark(&mut self, margin: &str, style: anstyle::Style, words: &str) {
        self.table.row([(BAD, margin), (PLAIN, ""), (style, words)]);
    }

    pub(crate) fn render(&self) -> String {
        self.table.render()
    }
}

/// A running component, its state, and the events that it is ready for.
pub(crate) type Standing<'a> = (&'a str, &'a ComponentState, &'a [String]);

pub(crate) fn components(all: &[Standing], folder: &mut Folder) -> String {
    let mut table = Table::default();
    let (shown, rest) = folder.first(all, MOST_COMPONENTS);
    for (name, state, ready) in shown {
        let name = folder.text(name);
        let waiting = if ready.is_empty() {
            vec!["nothing: it has stopped".into()]
        } else {
            folder.set(ready)
        };
        table.entry(&[(STRONG, &name), (FAINT, "waits for")], &waiting);
        table.entry(&[(PLAIN, ""), (FAINT, "in state")], &[folder.text(&state.description)]);
        if let Some(at) = &state.location {
            let source = format!("{}:{} | {}", at.file, at.line, folder.text(at.text.trim()));
            table.entry(&[(PLAIN, ""), (FAINT, "at")], &[source]);
        }
    }
    if let Some(rest) = rest {
        table.row([(FAINT, &*format!("{rest} components"))]);
    }
    table.render()
}
