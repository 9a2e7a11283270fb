//! Processes that no script defines: graphs, and state machines written in Rust.

use super::Processes;
use crate::eval::{Events, ExternalId, TICK, Term, TermId};
use crate::index::Index;
use crate::limits::{Halt, Work};
use crate::lts::{Aut, Edge, Label, State};

/// Such a process during one check. Its states are numbered from [`State::INITIAL`].
pub(crate) trait External {
    /// The edges of a state, labelled with events. They are the same at each call.
    fn edges(&mut self, state: State, events: &Events, work: &Work) -> Result<Vec<Edge>, Halt>;

    fn describe(&self, state: State) -> String;
}

/// An external process, as one of the parts of a process.
pub(super) struct Guest<'p> {
    pub(super) name: &'p str,
    pub(super) process: Box<dyn External + 'p>,
    /// A graph may go on after ✓, and alone it is taken at its word. An operand has ended there.
    ends_at_tick: bool,
}

pub(crate) struct ExternalGraph<'p> {
    graph: &'p Aut,
    /// The event of each of its labels.
    events: Vec<Label>,
}

impl<'p> ExternalGraph<'p> {
    pub(crate) fn new(graph: &'p Aut, events: &Events) -> Self {
        let visible = graph.names.iter().skip(1).map(|name| events.number(name));
        Self { graph, events: std::iter::once(Label::TAU).chain(visible).collect() }
    }
}

impl External for ExternalGraph<'_> {
    fn edges(&mut self, state: State, _: &Events, _: &Work) -> Result<Vec<Edge>, Halt> {
        let edge = |edge: &Edge| Edge { label: self.events[edge.label.index()], ..*edge };
        Ok(self.graph.lts.row(state).iter().map(edge).collect())
    }

    fn describe(&self, state: State) -> String {
        format!("state {}", self.graph.numbers[state])
    }
}

impl<'p> Processes<'p> {
    /// The first state of an external process.
    pub(crate) fn admit(
        &mut self,
        name: &'p str,
        process: Box<dyn External + 'p>,
        is_operand: bool,
    ) -> Result<TermId, Halt> {
        let id = self.guests.push(Guest { name, process, ends_at_tick: is_operand });
        self.machine.intern_term(Term::External(id, State::INITIAL))
    }

    pub(super) fn external_moves(
        &mut self,
        id: ExternalId,
        state: State,
    ) -> Result<Vec<(Label, TermId)>, Halt> {
        let (guest, machine) = (&mut self.guests[id], &mut self.machine);
        let edges = guest.process.edges(state, machine.events, machine.work)?;
        let target = |Edge { label, target }| match label {
            TICK if guest.ends_at_tick => Ok((label, TermId::STOP)),
            _ => Ok((label, machine.intern_term(Term::External(id, target))?)),
        };
        edges.into_iter().map(target).collect()
    }
}
