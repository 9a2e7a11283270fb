//! The Aldebaran format: a header `des (initial, transitions, states)`, then a line
//! `(source, label, target)` for each transition.
//!
//! A label is all the text between a line's first comma and its last, less one pair of quotes.
//! There are no escapes, so quotes, commas and backslashes in a label stand for themselves.
//!
//! mCRL2 writes an internal step as `tau`, and CADP as `i`. So unless the user says which labels
//! are internal, `i` is one only in a file that has no `tau`.

pub(super) mod label;

use std::borrow::Cow;
use std::collections::hash_map::Entry;
use std::io::{self, Write};
use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Edge, Label, Lts, State};
use crate::index::Table;

const TAU: &str = "tau";
const CADP_TAU: &str = "i";

/// Each transition may bring a new state, and both are counted in a `u32`.
const MOST_TRANSITIONS: u64 = u32::MAX as u64 - 2;

const PROBABILISTIC: &str =
    "this is a probabilistic transition system, and CSP's models have no probabilities";

#[derive(Clone, Debug)]
pub(crate) struct Aut {
    pub(crate) lts: Lts,
    /// The name of each label. The first is `tau`. Two labels with one name are one event.
    pub(crate) names: Vec<String>,
    /// Each state's number in the file.
    pub(crate) numbers: Table<State, u64>,
    /// The first `"i"` that was read as tau, though its quotes suggest an event.
    pub(crate) doubtful: Option<Range<usize>>,
}

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct AutError {
    /// In bytes, on character boundaries.
    pub(crate) range: Range<usize>,
    pub(crate) message: String,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum WriteAutError {
    #[error("the visible event `{0}` would be read back from an .aut file as tau")]
    ReadsAsTau(String),
    #[error("the event {0:?} has a line break, which an .aut file cannot hold")]
    LineBreak(String),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Reads the part of a file that its initial state reaches, numbering it breadth-first.
/// The labels in `internal` are tau, if there are any.
pub(crate) fn read_aut(text: &str, internal: &[String]) -> Result<Aut, AutError> {
    let file = File { text };
    let body = text.strip_prefix('\u{feff}').unwrap_or(text);
    let mut lines = body.lines().map(str::trim).filter(|line| !line.is_empty());

    let header = lines.next().unwrap_or(&body[..0]);
    let shape = "a header such as `des (0, 5, 3)`: the initial state, then the numbers of \
                 transitions and states";
    let [initial, promise, states] = header
        .strip_prefix("des")
        .and_then(fields)
        .ok_or_else(|| file.error(header, format!("expected {shape}")))?;
    let (promised, state_count) = (file.number(promise)?, file.number(states)?);
    let initial = file.state(initial, state_count)?;
    if promised > MOST_TRANSITIONS {
        let message = format!("a graph can have at most {MOST_TRANSITIONS} transitions");
        return Err(file.error(promise, message));
    }

    let (mut transitions, mut quoted) = (Vec::new(), None);
    for line in lines {
        let [source, label, target] = fields(line).ok_or_else(|| {
            file.error(line, "expected a transition such as `(0, \"label\", 1)`".into())
        })?;
        quoted = quoted.or((label == "\"i\"").then(|| file.range(label)));
        transitions.push(Transition {
            source: file.state(source, state_count)?,
            name: file.label(label)?,
            target: file.state(target, state_count)?,
        });
    }
    if transitions.len() as u64 != promised {
        let found = transitions.len();
        let message = format!(
            "the header gives the number of transitions as {promised}, but the file has {found}"
        );
        return Err(file.error(promise, message));
    }
    if !internal.is_empty() {
        let internal = Vec::from_iter(internal.iter().map(|name| label::canonical(name)));
        return Ok(reachable(initial, transitions, &internal));
    }
    let has_tau = transitions.iter().any(|transition| transition.name == TAU);
    let graph = reachable(initial, transitions, &[if has_tau { TAU } else { CADP_TAU }.into()]);
    Ok(Aut { doubtful: quoted.filter(|_| !has_tau), ..graph })
}

struct Transition<'a> {
    source: u64,
    name: &'a str,
    target: u64,
}

/// The three fields of `(first, middle, last)`, of which only the middle may have commas.
fn fields(text: &str) -> Option<[&str; 3]> {
    let (first, rest) = text.trim_start().strip_prefix('(')?.strip_suffix(')')?.split_once(',')?;
    let (middle, last) = rest.rsplit_once(',')?;
    Some([first, middle, last].map(str::trim))
}

/// Reads fields, each of them a slice of `text`.
struct File<'a> {
    text: &'a str,
}

impl<'a> File<'a> {
    fn range(&self, part: &'a str) -> Range<usize> {
        let start = part.as_ptr().addr() - self.text.as_ptr().addr();
        start..start + part.len()
    }

    fn error(&self, part: &'a str, message: String) -> AutError {
        AutError { range: self.range(part), message }
    }

    fn number(&self, field: &'a str) -> Result<u64, AutError> {
        if field.is_empty() || !field.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(self.error(field, "expected a number".into()));
        }
        field.parse().map_err(|_| self.error(field, "this number is too large".into()))
    }

    fn state(&self, field: &'a str, count: u64) -> Result<u64, AutError> {
        // In a state's place, mCRL2 writes a distribution: `0 1/2 1`.
        if field.split_whitespace().nth(1).is_some_and(|second| second.contains('/')) {
            return Err(self.error(field, PROBABILISTIC.into()));
        }
        let state = self.number(field)?;
        if state >= count {
            let message =
                format!("there is no state {state}: the header allows only numbers below {count}");
            return Err(self.error(field, message));
        }
        Ok(state)
    }

    fn label(&self, field: &'a str) -> Result<&'a str, AutError> {
        let name = match field.strip_prefix('"') {
            Some(rest) => rest
                .strip_suffix('"')
                .ok_or_else(|| self.error(field, "this label does not end with a quote".into())),
            None if field.is_empty() => Err(self.error(field, "expected a label".into())),
            None => Ok(field),
        }?;
        match label::has_probability(name) {
            true => Err(self.error(field, PROBABILISTIC.into())),
            false => Ok(name),
        }
    }
}

fn reachable(initial: u64, mut transitions: Vec<Transition>, internal: &[Cow<str>]) -> Aut {
    transitions.sort_by_key(|transition| transition.source);
    let mut numbers = IndexSet::<u64, FxBuildHasher>::from_iter([initial]);
    let mut visible = IndexSet::<Cow<str>, FxBuildHasher>::default();
    let mut lts = Lts::default();
    let mut row = Vec::new();
    while let Some(&number) = numbers.get_index(lts.state_count()) {
        let first = transitions.partition_point(|transition| transition.source < number);
        for &Transition { name, target, .. } in
            transitions[first..].iter().take_while(|transition| transition.source == number)
        {
            let label = match label::canonical(name) {
                name if internal.contains(&name) => Label::TAU,
                name => (visible.insert_full(name).0 + 1).into(),
            };
            row.push(Edge { label, target: numbers.insert_full(target).0.into() });
        }
        lts.push_row(&mut row);
    }
    let names = std::iter::once(TAU.into()).chain(visible).map(Cow::into_owned).collect();
    Aut { lts, names, numbers: numbers.into_iter().collect(), doubtful: None }
}

/// Writes `lts`, or nothing if a label would not read back. `name` is asked only of visible labels.
/// Tau is written as the first of `internal`, if there are any.
pub(crate) fn write_aut(
    lts: &Lts,
    internal: &[String],
    name: impl Fn(Label) -> String,
    out: &mut impl io::Write,
) -> Result<(), WriteAutError> {
    let tau = internal.first().map_or(TAU, String::as_str);
    let reads_as_tau = |name: &String| match internal {
        [] => name == TAU || (name == CADP_TAU && !lts.has_taus()),
        _ => internal.contains(name),
    };
    let mut names = FxHashMap::from_iter([(Label::TAU, tau.to_owned())]);
    for edge in lts.edges() {
        if let Entry::Vacant(entry) = names.entry(edge.label) {
            match name(edge.label) {
                name if reads_as_tau(&name) => return Err(WriteAutError::ReadsAsTau(name)),
                name if name.contains('\n') => return Err(WriteAutError::LineBreak(name)),
                name => entry.insert(name),
            };
        }
    }
    let mut out = io::BufWriter::new(out);
    writeln!(out, "des (0,{},{})", lts.edge_count(), lts.state_count())?;
    for state in lts.states() {
        for edge in lts.row(state) {
            writeln!(out, "({},\"{}\",{})", state.0, names[&edge.label], edge.target.0)?;
        }
    }
    Ok(out.flush()?)
}

#[cfg(test)]
mod tests;
