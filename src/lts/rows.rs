//! A graph whose rows are filled in any order.

use super::{Edge, Lts, Meter, State};
use crate::index::Index;

const MISSING: (u32, u32) = (1, 0);

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Rows {
    places: Vec<(u32, u32)>,
    edges: Vec<Edge>,
    /// The rows that are there, and one more than the greatest state that is known.
    rows: usize,
    states: usize,
}

impl Rows {
    #[inline]
    pub(crate) fn get(&self, state: State) -> Option<&[Edge]> {
        let &(start, end) = self.places.get(state.index())?;
        self.edges.get(start as usize..end as usize)
    }

    /// Sorts `row` into place, and leaves it empty for reuse.
    pub(crate) fn set(&mut self, state: State, row: &mut Vec<Edge>) {
        if !row.is_sorted_by(|a, b| a < b) {
            row.sort_unstable();
            row.dedup();
        }
        while self.places.len() <= state.index() {
            self.places.push(MISSING);
        }
        self.rows += 1;
        self.mention(row.iter().map(|edge| edge.target).fold(state, State::max));
        let start = self.edges.len() as u32;
        self.edges.append(row);
        self.places[state.index()] = (start, self.edges.len() as u32);
    }

    /// Makes known a state that no edge may lead to.
    pub(crate) fn mention(&mut self, state: State) {
        self.states = self.states.max(state.index() + 1);
    }

    pub(crate) fn state_count(&self) -> usize {
        self.states
    }

    pub(crate) fn row_count(&self) -> usize {
        self.rows
    }

    pub(crate) fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// Whether another row might not fit in 32-bit offsets.
    pub(crate) fn is_full(&self) -> bool {
        self.edges.len() > u32::MAX as usize / 4 * 3
    }

    /// The same, and if the rows lie in order, without a copy. Then none are left here.
    pub(crate) fn take_lts<M: Meter>(
        &mut self,
        states: usize,
        meter: &mut M,
    ) -> Result<Lts, M::Stop> {
        let mut starts = vec![0];
        for state in 0..states {
            match self.places.get(state).filter(|&&place| place != MISSING) {
                Some(&(start, _)) if start != starts[state] => return self.to_lts(states, meter),
                place => starts.push(place.map_or(starts[state], |place| place.1)),
            }
        }
        Ok(Lts::from_parts(starts, std::mem::take(self).edges))
    }

    /// The first `states` rows, with those that are missing left empty.
    pub(crate) fn to_lts<M: Meter>(&self, states: usize, meter: &mut M) -> Result<Lts, M::Stop> {
        Lts::from_rows(states, meter, |state, row| {
            row.extend_from_slice(self.get(state).unwrap_or(&[]))
        })
    }
}
