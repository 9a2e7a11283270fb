//! A path through a process, one move of the firing rules at a time, in the names of the source.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::eval::{ERROR, TermId};
use crate::limits::{Halt, Work};
use crate::lts::Label;
use crate::outcome::{ComponentState, Diagnostic, Location};
use crate::process::{Move, Part, Processes};

/// Of a state with more hidden moves than this, each is named only when it is detailed.
const MOST_HIDDEN_NAMES: usize = 256;

pub(crate) struct Walk<'a, 'p> {
    processes: &'a mut Processes<'p>,
    /// What the process is called while it is not yet several components.
    name: &'a str,
    start: TermId,
    taken: Vec<Move>,
    described: FxHashMap<TermId, Arc<ComponentState>>,
}

/// A move, as a user would tell of it.
pub(crate) struct Choice {
    /// Its own name, even if it is hidden. None for an internal choice or a timeout.
    pub(crate) event: Option<String>,
    pub(crate) visible: bool,
    /// The names of those that take part.
    pub(crate) components: Vec<String>,
    pub(crate) step: Move,
}

/// The evaluation error of a state, if it has one.
pub(crate) fn state_error(
    processes: &mut Processes,
    state: TermId,
) -> Result<Option<Diagnostic>, Halt> {
    let error = processes.error(state)?;
    Ok(error.map(|error| Diagnostic::located(&processes.machine.program.sources, error)))
}

/// The names of a set of events, in an order that suits reading: `c.9` before `c.10`.
pub(crate) fn names(processes: &Processes, events: impl IntoIterator<Item = Label>) -> Vec<String> {
    let mut names: Vec<_> =
        events.into_iter().map(|event| processes.machine.events.name(event)).collect();
    names.sort_by_cached_key(|name| reading_order(name));
    names.dedup();
    names
}

fn reading_order(name: &str) -> Vec<(Option<i64>, String)> {
    name.split('.').map(|field| (field.parse().ok(), field.to_owned())).collect()
}

impl<'a, 'p> Walk<'a, 'p> {
    pub(crate) fn new(
        processes: &'a mut Processes<'p>,
        name: &'a str,
        start: TermId,
        taken: Vec<Move>,
    ) -> Self {
        Self { processes, name, start, taken, described: FxHashMap::default() }
    }

    pub(super) fn work(&self) -> &'p Work {
        self.processes.machine.work
    }

    /// Its evaluator, its first state and the moves so far.
    pub(super) fn run(&mut self) -> (&mut Processes<'p>, TermId, &[Move]) {
        (self.processes, self.start, &self.taken)
    }

    fn state_after(&self, moves: usize) -> TermId {
        moves.checked_sub(1).map_or(self.start, |last| self.taken[last].target)
    }

    fn state(&self) -> TermId {
        self.state_after(self.taken.len())
    }

    fn parts(&self, state: TermId) -> Vec<Part> {
        self.processes.parts(state, self.name)
    }

    /// Tells of a move from `state`, or gives none if the rules allow no such move.
    fn tell(&mut self, state: TermId, step: Move) -> Result<Option<Choice>, Halt> {
        let Some(derivation) = self.processes.derive(state, step)? else { return Ok(None) };
        let visible = step.event != Label::TAU;
        let event = if visible { Some(step.event) } else { derivation.hidden };
        let movers = self.parts(state).into_iter().filter(|part| part.moves_in(&derivation));
        let event = event.map(|event| self.processes.machine.events.name(event));
        Ok(Some(Choice {
            event,
            visible,
            components: movers.map(|part| part.name).collect(),
            step,
        }))
    }

    /// Takes a move, and tells of it.
    pub(super) fn follow(&mut self, step: Move) -> Result<Option<Choice>, Halt> {
        let choice = self.tell(self.state(), step)?;
        self.taken.extend(choice.is_some().then_some(step));
        Ok(choice)
    }

    /// What can happen now: the visible events, then the hidden ones, each in reading order.
    ///
    /// Telling of one move costs a pass over them all, so the rest waits for [`Self::detail`].
    pub(crate) fn choices(&mut self) -> Result<Vec<Choice>, Halt> {
        let (moves, mut choices) = (self.processes.moves(self.state())?, Vec::new());
        let hidden = moves.iter().filter(|step| step.event == Label::TAU).count();
        for step in moves.into_iter().filter(|step| step.event != ERROR) {
            let visible = step.event != Label::TAU;
            let event = visible.then(|| self.processes.machine.events.name(step.event));
            let mut choice = Choice { event, visible, components: Vec::new(), step };
            if !visible && hidden <= MOST_HIDDEN_NAMES {
                self.detail(&mut choice)?;
            }
            choices.push(choice);
        }
        choices.sort_by_cached_key(|choice| {
            (!choice.visible, choice.event.is_none(), choice.event.as_deref().map(reading_order))
        });
        Ok(choices)
    }

    /// Fills in who takes part in one of the current choices, and its name if it is hidden.
    pub(crate) fn detail(&mut self, choice: &mut Choice) -> Result<(), Halt> {
        if let Some(told) = self.tell(self.state(), choice.step)? {
            *choice = told;
        }
        Ok(())
    }

    pub(crate) fn allows(&mut self, step: Move) -> Result<bool, Halt> {
        Ok(self.processes.moves(self.state())?.contains(&step))
    }

    /// Takes one of the current [`choices`](Self::choices).
    pub(crate) fn take(&mut self, choice: &Choice) {
        self.taken.push(choice.step);
    }

    /// Undoes the last move, if there is one.
    pub(crate) fn back(&mut self) -> bool {
        self.taken.pop().is_some()
    }

    /// The moves so far.
    pub(crate) fn history(&mut self) -> Result<Vec<Choice>, Halt> {
        let told = (0..self.taken.len()).map(|at| self.tell(self.state_after(at), self.taken[at]));
        told.filter_map(Result::transpose).collect()
    }

    /// The evaluation error of the current state, if it has one.
    pub(crate) fn error(&mut self) -> Result<Option<Diagnostic>, Halt> {
        let state = self.state();
        state_error(self.processes, state)
    }

    /// The components that are running now, with their states.
    pub(crate) fn components(&mut self) -> Vec<(String, Arc<ComponentState>)> {
        let (parts, processes) = (self.parts(self.state()), &*self.processes);
        let describe = |state| {
            let location = processes
                .place(state)
                .map(|span| Location::new(&processes.machine.program.sources, span));
            Arc::new(ComponentState { description: processes.describe(state), location })
        };
        let state = |part: Part| {
            (
                part.name,
                self.described.entry(part.state).or_insert_with(|| describe(part.state)).clone(),
            )
        };
        parts.into_iter().map(state).collect()
    }

    /// The events that each running component is ready for, under its own names.
    pub(crate) fn readiness(&mut self) -> Result<Vec<(String, Vec<String>)>, Halt> {
        let parts = self.parts(self.state());
        let ready = |part: Part| {
            let events = self.processes.moves(part.state)?.into_iter().map(|step| step.event);
            Ok((part.name, names(self.processes, events.filter(|&event| event != ERROR))))
        };
        parts.into_iter().map(ready).collect()
    }
}
