//! Tables of steps and of components, for counterexamples and for the stepper.

use rustc_hash::FxHashMap;

use super::columns::{Folder, Table};
use super::style::{BAD, FAINT, PLAIN, STRONG};
use super::wording::{TAU, TICK, counted};
use crate::outcome::{Allowance, Call, ComponentState};

const MOST_ALTERNATIVES: usize = 2;
/// In characters: a call that is spelled again, and alternatives that are spelled amid a run.
const SHORT_CALL: usize = 32;
const SHORT_ALTERNATIVES: usize = 100;
/// Source that is longer, with its place, starts on a line of its own.
const SHORT_QUOTE: usize = 64;
const MOST_STAGES: usize = 20;

pub(crate) const STOPPED: &str = "nothing: it has stopped";

/// Stands for the specification among components, none of which can have this name.
pub(crate) const SPECIFICATION: &str = "\n";

const MOST_MOVERS: usize = 6;
pub(crate) const MOST_COMPONENTS: usize = 20;

pub(crate) type Movers<'a> = Vec<(&'a str, Option<&'a ComponentState>)>;

/// A step, or a move that could be one.
pub(crate) struct StepRow<'a> {
    /// None for a step that is chased.
    pub(crate) number: Option<usize>,
    pub(crate) event: Option<&'a str>,
    pub(crate) visible: bool,
    /// Those that take part, each with its next state, unless it ceases to run.
    pub(crate) movers: Movers<'a>,
    /// The components that the step sets running.
    pub(crate) starters: Vec<(&'a str, &'a ComponentState)>,
}

pub(crate) struct StepTable {
    table: Table,
    digits: usize,
    /// A process of one component needs no column to name it.
    names_components: bool,
    /// For each component and definition, the values that its parameters were last shown with.
    shown: FxHashMap<(String, String), Vec<(String, String)>>,
    /// For each component, the description of the state that it was last shown in.
    latest: FxHashMap<String, String>,
}

impl StepTable {
    /// `highest` is the greatest number that a row will have.
    pub(crate) fn new(heading: &str, highest: usize, names_components: bool) -> Self {
        let digits = heading.len().max(highest.to_string().len());
        let (table, shown, latest) = Default::default();
        let mut steps = Self { table, digits, names_components, shown, latest };
        let component = if names_components { "component" } else { "" };
        let headings =
            ["", &format!("{heading:>digits$}"), "event (hidden)", component, "moves to"];
        steps.table.row(headings.map(|text| (FAINT, text)));
        steps
    }

    /// A state with the names of its parameters, or after the first time only what has changed.
    pub(crate) fn tell(&mut self, component: &str, state: &ComponentState) -> String {
        self.latest.insert(component.to_owned(), state.description.clone());
        let Some(Call { name, parameters }) =
            state.call.as_ref().filter(|it| !it.parameters.is_empty())
        else {
            return state.description.clone();
        };
        let old = self.shown.insert((component.to_owned(), name.clone()), parameters.clone());
        // Two local definitions may share a name.
        let is_alike = |old: &Vec<(String, String)>| {
            old.iter().map(|it| &it.0).eq(parameters.iter().map(|it| &it.0))
        };
        let Some(old) = old.filter(is_alike) else { return in_full(state) };
        let changed = old.iter().zip(parameters).filter(|(old, new)| old != new);
        let changed = Vec::from_iter(changed.map(|((_, old), (name, new))| match &**name {
            "_" => format!("{old} → {new}"),
            _ => format!("{name} {old} → {new}"),
        }));
        if !changed.is_empty() {
            format!("{name}: {}", changed.join(", "))
        } else if state.description.chars().count() <= SHORT_CALL {
            state.description.clone()
        } else {
            format!("{name}, as before")
        }
    }

    /// The same, but nothing for a partner whose parameters were shown and which stays as it is.
    fn tell_partner(&mut self, component: &str, state: &ComponentState) -> String {
        let has_parameters = state.call.as_ref().is_some_and(|call| !call.parameters.is_empty());
        match has_parameters && self.latest.get(component) == Some(&state.description) {
            true => String::new(),
            false => self.tell(component, state),
        }
    }

    /// Makes the next state of each component a first one.
    pub(crate) fn forget(&mut self) {
        self.shown.clear();
        self.latest.clear();
    }

    /// The same for one component, which has moved unseen.
    pub(crate) fn forget_one(&mut self, component: &str) {
        if self.latest.remove(component).is_some() {
            self.shown.retain(|(owner, _), _| owner != component);
        }
    }

    /// Where the specification stands after the last step.
    pub(crate) fn specification(
        &mut self,
        allowance: &Allowance,
        margin: &str,
        folder: &mut Folder,
    ) {
        let lines = match &allowance.states[..] {
            [only] => vec![self.tell(SPECIFICATION, only)],
            states => {
                let length = states.iter().map(|it| it.description.chars().count()).sum();
                match folder.folds(length, SHORT_ALTERNATIVES) {
                    true => vec![format!("… one of {}", counted(allowance.count as u64, "state"))],
                    false => alternatives(allowance, folder),
                }
            }
        };
        for (at, state) in lines.iter().enumerate() {
            let (name, state) = (if at == 0 { "specification" } else { "" }, folder.text(state));
            let cells =
                if self.names_components { ["", "", name, &state] } else { ["", name, "", &state] };
            self.table.row([(BAD, margin)].into_iter().chain(cells.map(|cell| (FAINT, cell))));
        }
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
        let movers = row.movers.iter().map(|&(name, state)| (name, "", state));
        let starters = starters.iter().map(|&(name, state)| (name, "+ ", Some(state)));
        let all: Vec<_> = movers.chain(starters).collect();
        let (shown, rest) = folder.first(&all, MOST_MOVERS);

        let number = row.number.map_or("chase".to_owned(), |number| number.to_string());
        let number = format!("{number:>0$}", self.digits);
        let mut lead = [(BAD, margins[0]), (FAINT, &*number), (style, &*event)];
        if shown.is_empty() {
            self.table.row(lead);
        }
        for (name, sign, state) in shown {
            let state = &match state {
                None => ceased.to_owned(),
                Some(state) if row.movers.len() > 1 && sign.is_empty() => {
                    self.tell_partner(name, state)
                }
                Some(state) => self.tell(name, state),
            };
            let name = if self.names_components { format!("{sign}{name}") } else { String::new() };
            let (name, state) = (folder.text(&name), folder.text(state));
            self.table.row(lead.into_iter().chain([(PLAIN, &*name), (PLAIN, &*state)]));
            lead = [(BAD, margins[1]), (PLAIN, ""), (PLAIN, "")];
        }
        if let Some(rest) = rest {
            self.table.row(lead.into_iter().chain([(FAINT, &*rest)]));
        }
    }

    /// Steps that are chased. With a `step`, the first of them is that one.
    pub(crate) fn stages(
        &mut self,
        step: Option<&StepRow>,
        stages: &[(Option<&str>, Movers)],
        margins: [&str; 2],
        folder: &mut Folder,
    ) {
        let (shown, rest) = folder.first(stages, MOST_STAGES);
        for (at, (event, movers)) in shown.iter().enumerate() {
            let step = step.filter(|_| at == 0);
            let row = StepRow {
                number: step.and_then(|step| step.number),
                event: *event,
                visible: step.is_some_and(|step| step.visible),
                movers: movers.clone(),
                starters: Vec::new(),
            };
            self.step(&row, [margins[usize::from(at > 0)], margins[1]], folder);
        }
        rest.iter().for_each(|rest| self.remark(margins[1], FAINT, rest));
    }

    /// Words in the place of an event.
    pub(crate) fn remark(&mut self, margin: &str, style: anstyle::Style, words: &str) {
        self.table.row([(BAD, margin), (PLAIN, ""), (style, words)]);
    }

    pub(crate) fn render(&self) -> String {
        self.table.render()
    }
}

/// A state with the names of its parameters.
pub(crate) fn in_full(state: &ComponentState) -> String {
    let Some(call) = state.call.as_ref().filter(|call| !call.parameters.is_empty()) else {
        return state.description.clone();
    };
    let named = |(name, value): &(String, String)| {
        if name == "_" { value.clone() } else { format!("{name} = {value}") }
    };
    format!("{}({})", call.name, Vec::from_iter(call.parameters.iter().map(named)).join(", "))
}

/// The states that a specification may be in, a line each.
pub(crate) fn alternatives(allowance: &Allowance, folder: &mut Folder) -> Vec<String> {
    if allowance.count == 0 {
        return vec!["none: it does not allow this trace".to_owned()];
    } else if allowance.states.is_empty() {
        return vec![format!("one of {}", counted(allowance.count as u64, "state"))];
    }
    let (shown, rest) = folder.first(&allowance.states, MOST_ALTERNATIVES);
    let lines = shown.iter().map(in_full).chain(rest).enumerate();
    lines.map(|(at, line)| if at == 0 { line } else { format!("or {line}") }).collect()
}

/// A running component, its state, and the events that it is ready for.
pub(crate) type Standing<'a> = (&'a str, &'a ComponentState, &'a [String]);

/// `idle` is said of one that is ready for nothing.
pub(crate) fn components(all: &[Standing], idle: &str, folder: &mut Folder) -> String {
    let mut table = Table::default();
    let (shown, rest) = folder.first(all, MOST_COMPONENTS);
    for (name, state, ready) in shown {
        let name = folder.text(name);
        let waiting = if ready.is_empty() { vec![idle.to_owned()] } else { folder.set(ready) };
        table.entry(&[(STRONG, &name), (FAINT, "waits for")], &waiting);
        table.entry(&[(PLAIN, ""), (FAINT, "in state")], &[folder.text(&in_full(state))]);
        if let Some(at) = &state.location {
            let (place, source) = (format!("{}:{}", at.file, at.line), folder.text(at.text.trim()));
            let lines = match place.len() + source.chars().count() <= SHORT_QUOTE {
                true => vec![format!("{place} | {source}")],
                false => vec![place, source],
            };
            table.entry(&[(PLAIN, ""), (FAINT, "at")], &lines);
        }
    }
    if let Some(rest) = rest {
        table.row([(FAINT, &*format!("{rest} components"))]);
    }
    table.render()
}
