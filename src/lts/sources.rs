//! A graph's edges, backwards.

use super::meter::Tally;
use super::{Edge, Label, Lts, Meter, State};
use crate::index::Index;

/// The sources of the edges into each state.
pub(crate) struct Sources {
    /// Two for each state: where the sources of its taus start, and where the others do.
    starts: Vec<u32>,
    sources: Vec<State>,
}

impl Sources {
    pub(crate) fn of_graph<M: Meter>(lts: &Lts, meter: &mut M) -> Result<Self, M::Stop> {
        Tally::run(meter, |tally| Self::new(lts, tally))
    }

    pub(super) fn new<M: Meter>(lts: &Lts, tally: &mut Tally<M>) -> Result<Self, M::Stop> {
        let slot = |edge: &Edge| 2 * edge.target.index() + usize::from(edge.label != Label::TAU);
        let mut starts = vec![0; 2 * lts.state_count() + 1];
        for edge in lts.edges() {
            starts[slot(edge)] += 1;
        }
        for at in 1..starts.len() {
            starts[at] += starts[at - 1];
        }
        let mut sources = vec![State::INITIAL; lts.edge_count()];
        for state in lts.states() {
            tally.add(1 + lts.row(state).len())?;
            for edge in lts.row(state) {
                starts[slot(edge)] -= 1;
                sources[starts[slot(edge)] as usize] = state;
            }
        }
        Ok(Self { starts, sources })
    }

    /// The sources of the taus into `state`, and those of the visible edges.
    #[inline]
    pub(crate) fn of(&self, state: State) -> (&[State], &[State]) {
        let [start, middle, end] = [0, 1, 2].map(|at| self.starts[2 * state.index() + at] as usize);
        (&self.sources[start..middle], &self.sources[middle..end])
    }
}
