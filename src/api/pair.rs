//! The two operands of a refinement on the command line, where a graph may spell its events as
//! another tool does, and some events are to be hidden in both.
//!
//! A label is only ever given a spelling that no other label of its graph has or gets. So the graph
//! stays the same but for its names, and no two of its events become one.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::process::Process;
use crate::decide::Source;
use crate::eval::{Declared, Events, Machine, stems};
use crate::limits::{Limits, Work};
use crate::lts::{Action, Dialect, multi_action};

pub(crate) struct Pair {
    /// With their labels matched, and nothing yet hidden.
    pub(crate) sides: [Process; 2],
    pub(crate) warnings: Vec<String>,
    /// What to hide: the names that were given, and their spellings after matching.
    hidden: IndexSet<String>,
}

impl Pair {
    pub(crate) fn new(sides: [Process; 2], hide: &[String]) -> Self {
        let mut pair = Self { sides, warnings: Vec::new(), hidden: hide.iter().cloned().collect() };
        let idle = hide.iter().filter(|name| !pair.sides.iter().any(|side| may_have(side, name)));
        let warn = |name| format!("neither operand has a channel or action `{name}` to hide");
        pair.warnings = idle.map(warn).collect();
        (0..2).for_each(|side| pair.hide_within_multi_actions(side, hide));
        (0..2).for_each(|side| pair.match_labels(side, hide));
        // Matching may have brought in a name that a multi-action uses.
        let hide = Vec::from_iter(pair.hidden.iter().cloned());
        (0..2).for_each(|side| pair.hide_within_multi_actions(side, &hide));
        pair
    }

    /// The sides as they are checked.
    pub(crate) fn processes(&self) -> [Process; 2] {
        self.sides.each_ref().map(|side| {
            let names = Vec::from_iter(self.hidden.iter().filter(|name| may_have(side, name)));
            if names.is_empty() { side.clone() } else { side.hide(names).named(side.name()) }
        })
    }

    /// As in mCRL2, `a|b` with `a` hidden is `b`, and it is internal once both are.
    fn hide_within_multi_actions(&mut self, side: usize, hide: &[String]) {
        let mut changes = Vec::new();
        for (at, label) in labels(&self.sides[side]) {
            let Some(all) = multi_action(label) else { continue };
            let is_shown = |action: &&str| !hide.iter().any(|name| covers(name, action));
            let shown = Vec::from_iter(all.iter().copied().filter(is_shown));
            if shown.is_empty() {
                self.hidden.insert(label.to_owned());
            } else if shown.len() < all.len() {
                changes.push((at, shown.join("|")));
            }
        }
        respell(&mut self.sides[side], changes);
    }

    /// Gives each label of one side the other side's spelling of it, if there is just one.
    fn match_labels(&mut self, side: usize, hide: &[String]) {
        let (own, other) = (&self.sides[side], &self.sides[1 - side]);
        let distinct = IndexSet::<&str>::from_iter(labels(own).map(|(_, label)| label));
        let readings = readings(&distinct, other);
        // A label lays claim to its own spelling too.
        let mut claims = FxHashMap::<&str, IndexSet<&str>>::default();
        for (&label, events) in distinct.iter().zip(&readings) {
            for event in events.iter().map(String::as_str).chain([label]) {
                claims.entry(event).or_default().insert(label);
            }
        }
        let (mut matched, mut doubts) = (FxHashMap::default(), Vec::new());
        for (&label, events) in distinct.iter().zip(&readings) {
            match &events[..] {
                [] => {}
                [event] => match claims[&**event].iter().find(|&&rival| rival != label) {
                    Some(rival) => {
                        doubts.push(format!("`{label}` and `{rival}` could both be `{event}`"))
                    }
                    None => _ = matched.insert(label, event),
                },
                [first, second, ..] => {
                    doubts.push(format!("`{label}` could be `{first}` or `{second}`"))
                }
            }
        }
        self.warnings.extend(doubts.first().map(|doubt| {
            let rest = if doubts.len() > 1 { ", as does each other label in doubt" } else { "" };
            format!("in `{}`, {doubt}, so it keeps its own spelling{rest}", own.name())
        }));
        let mut changes = Vec::new();
        for (at, label) in labels(own) {
            let Some(&event) = matched.get(label) else { continue };
            let names = hide.iter().filter(|name| covers(name, label));
            self.hidden.extend(names.map(|name| same_stem(name, event).to_owned()));
            changes.push((at, event.clone()));
        }
        respell(&mut self.sides[side], changes);
    }
}

/// The visible labels of a graph, with their numbers. A script has none.
fn labels(process: &Process) -> impl Iterator<Item = (usize, &str)> {
    let names = match &process.subject.source {
        Source::Graph(graph) => &graph.names[..],
        _ => &[],
    };
    names.iter().map(String::as_str).enumerate().skip(1)
}

fn respell(process: &mut Process, changes: Vec<(usize, String)>) {
    if let Source::Graph(graph) = &mut process.subject.source {
        changes.into_iter().for_each(|(at, name)| Arc::make_mut(graph).names[at] = name);
    }
}

fn covers(name: &str, label: &str) -> bool {
    stems(label).any(|stem| stem == name)
}

/// The start of `event` that has as many words as `name`.
fn same_stem<'a>(name: &str, event: &'a str) -> &'a str {
    let words = Action::parse(name).map_or(usize::MAX, |action| action.words.len());
    let is_as_long = |stem: &&str| Action::parse(stem).is_some_and(|it| it.words.len() == words);
    stems(event).find(is_as_long).unwrap_or(event)
}

/// Whether a name may stand for an event of this process, or for a part of one.
fn may_have(process: &Process, name: &str) -> bool {
    match &process.subject.source {
        Source::Script(code, _) => {
            let channels = code.program.channels.iter().map(|&id| &code.program.heads[id].name);
            channels.into_iter().any(|channel| name.split('.').next() == Some(channel))
        }
        _ => labels(process).any(|(_, label)| {
            let parts = multi_action(label).unwrap_or_default();
            covers(name, label) || parts.iter().any(|action| covers(name, action))
        }),
    }
}

/// For each label, the events of `other` that it could be. None if it is one as it stands.
fn readings(own: &IndexSet<&str>, other: &Process) -> Vec<Vec<String>> {
    let each = |find: &mut dyn FnMut(&str, &Action) -> Vec<String>| {
        let read = |label: &&str| {
            let foreign = Action::parse(label).filter(|action| action.dialect != Dialect::Cspm);
            let events = foreign.map(|action| find(label, &action)).unwrap_or_default();
            if events.iter().any(|event| event == label) { Vec::new() } else { events }
        };
        own.iter().map(read).collect()
    };
    if let Source::Script(code, _) = &other.subject.source {
        let (events, work) = (Events::default(), Work::new(Limits::default()));
        let mut declared = Declared::new(Machine::new(code, &events, &work));
        return each(&mut |_, action| declared.events(action));
    }
    let key = |action: &Action| action.words.join(".").to_ascii_uppercase();
    let spelled = FxHashSet::from_iter(labels(other).map(|(_, label)| label));
    let mut similar = FxHashMap::<_, Vec<_>>::default();
    for label in IndexSet::<&str>::from_iter(labels(other).map(|(_, label)| label)) {
        // CADP's spelling has lost its case, so it is the one to give way.
        if let Some(action) = Action::parse(label).filter(|it| it.dialect != Dialect::Cadp) {
            similar.entry(key(&action)).or_default().push((label, action.words));
        }
    }
    each(&mut |label, action| {
        let candidates = similar.get(&key(action)).filter(|_| !spelled.contains(label));
        let fits = |words: &[&str]| (0..).zip(words).all(|(at, word)| action.reads_as(at, word));
        let found = candidates.into_iter().flatten().filter(|(_, words)| fits(words));
        found.map(|&(event, _)| event.to_owned()).collect()
    })
}
