//! A labelled transition system in two flat arrays.

use super::meter::{Meter, Tally};
use crate::index::{Index, index_type};

index_type!(State);
index_type!(
    /// What a transition is labelled with. Only [`Label::TAU`] means anything to a graph.
    Label
);

impl Label {
    pub(crate) const TAU: Label = Label(0);
}

impl State {
    pub(crate) const INITIAL: State = State(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Edge {
    pub(crate) label: Label,
    pub(crate) target: State,
}

/// Starts in [`State::INITIAL`]. Each row is sorted, so its taus come first, and has no repeats.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Lts {
    starts: Vec<u32>,
    edges: Vec<Edge>,
}

impl Default for Lts {
    fn default() -> Self {
        Self { starts: vec![0], edges: Vec::new() }
    }
}

impl Lts {
    pub(super) fn from_parts(starts: Vec<u32>, edges: Vec<Edge>) -> Self {
        Self { starts, edges }
    }

    /// Adds the next state, and leaves `row` empty for reuse.
    pub(crate) fn push_row(&mut self, row: &mut Vec<Edge>) {
        row.sort_unstable();
        row.dedup();
        self.edges.append(row);
        self.starts.push(self.edges.len() as u32);
    }

    pub(crate) fn state_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.edges.len()
    }

    pub(crate) fn states(&self) -> impl DoubleEndedIterator<Item = State> + use<> {
        (0..self.state_count()).map(State::from)
    }

    pub(crate) fn edges(&self) -> &[Edge] {
        &self.edges
    }

    #[inline]
    pub(crate) fn row(&self, state: State) -> &[Edge] {
        let at = state.index();
        &self.edges[self.starts[at] as usize..self.starts[at + 1] as usize]
    }

    /// The same states, with each edge changed or dropped.
    pub(crate) fn map_edges<M: Meter>(
        &self,
        meter: &mut M,
        mut change: impl FnMut(Edge) -> Option<Edge>,
    ) -> Result<Lts, M::Stop> {
        Self::from_rows(self.state_count(), meter, |state, row| {
            row.extend(self.row(state).iter().copied().filter_map(&mut change));
        })
    }

    /// The graph whose rows `fill` gives.
    pub(crate) fn from_rows<M: Meter>(
        states: usize,
        meter: &mut M,
        mut fill: impl FnMut(State, &mut Vec<Edge>),
    ) -> Result<Lts, M::Stop> {
        Tally::run(meter, |tally| {
            let (mut lts, mut row) = (Lts::default(), Vec::new());
            for state in (0..states).map(State::from) {
                fill(state, &mut row);
                tally.add(1 + row.len() / 4)?;
                lts.push_row(&mut row);
            }
            Ok(lts)
        })
    }

    pub(crate) fn is_stable(&self, state: State) -> bool {
        self.row(state).first().is_none_or(|edge| edge.label != Label::TAU)
    }

    /// The row of `state`, as its taus and its visible edges.
    #[inline]
    pub(crate) fn split_row(&self, state: State) -> (&[Edge], &[Edge]) {
        let row = self.row(state);
        row.split_at(row.partition_point(|edge| edge.label == Label::TAU))
    }

    #[inline]
    pub(crate) fn taus(&self, state: State) -> &[Edge] {
        self.split_row(state).0
    }

    pub(crate) fn has_taus(&self) -> bool {
        self.states().any(|state| !self.is_stable(state))
    }
}
