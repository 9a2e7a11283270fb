//! Cycles of taus.

use fixedbitset::FixedBitSet;

use super::meter::Tally;
use super::{Edge, Label, Lts, Meter, State};
use crate::index::{Index, Table};

/// The strongly connected components of a graph's taus, numbered so that no tau leads upwards.
pub(super) struct TauComponents {
    /// Each state's component, as a state of the collapsed graph.
    pub(super) of: Table<State, State>,
    /// Every state, in order of component.
    order: Vec<State>,
}

impl TauComponents {
    /// Tarjan's algorithm, with its recursion on the heap.
    pub(super) fn new<M: Meter>(lts: &Lts, tally: &mut Tally<M>) -> Result<Self, M::Stop> {
        const UNSEEN: u32 = 0;
        const CLOSED: u32 = u32::MAX;
        let count = lts.state_count();
        let mut of = Table::from(vec![State::INITIAL; count]);
        let mut order = Vec::with_capacity(count);
        let mut components = 0;
        // A state's height on `open` serves as its depth-first number.
        let mut lowest = Table::<State, u32>::from(vec![UNSEEN; count]);
        let mut open = Vec::new();
        let mut path = Vec::new();
        for root in lts.states() {
            let mut entering = (lowest[root] == UNSEEN).then_some(root);
            loop {
                if let Some(state) = entering.take() {
                    let taus = lts.taus(state);
                    tally.add(1 + taus.len())?;
                    open.push(state);
                    lowest[state] = open.len() as u32;
                    path.push((state, lowest[state], taus));
                }
                let Some(&mut (state, height, ref mut taus)) = path.last_mut() else { break };
                match *taus {
                    [edge, ..] if lowest[edge.target] == UNSEEN => entering = Some(edge.target),
                    [edge, rest @ ..] => {
                        lowest[state] = lowest[state].min(lowest[edge.target]);
                        *taus = rest;
                    }
                    [] => {
                        path.pop();
                        if lowest[state] == height {
                            for member in open.drain(height as usize - 1..) {
                                lowest[member] = CLOSED;
                                of[member] = State(components);
                                order.push(member);
                            }
                            components += 1;
                        }
                    }
                }
            }
        }
        Ok(Self { of, order })
    }

    /// The graph of components. A cycle of taus becomes a self-loop if `keep_loops`, or else nothing.
    pub(super) fn collapse<M: Meter>(
        &self,
        lts: &Lts,
        keep_loops: bool,
        tally: &mut Tally<M>,
    ) -> Result<Lts, M::Stop> {
        let mut collapsed = Lts::default();
        let mut row = Vec::new();
        for members in self.order.chunk_by(|&a, &b| self.of[a] == self.of[b]) {
            for &member in members {
                tally.add(1 + lts.row(member).len())?;
                let self_loop = Edge { label: Label::TAU, target: self.of[member] };
                let edges = lts.row(member).iter();
                let edges = edges.map(|&edge| Edge { target: self.of[edge.target], ..edge });
                row.extend(edges.filter(|&edge| keep_loops || edge != self_loop));
            }
            collapsed.push_row(&mut row);
        }
        Ok(collapsed)
    }

    fn is_on_cycle(&self, lts: &Lts, state: State) -> bool {
        lts.taus(state).iter().any(|edge| self.of[edge.target] == self.of[state])
    }
}

/// A number for each state, the same for two exactly if taus lead from each to the other.
pub(crate) fn tau_components<M: Meter>(
    lts: &Lts,
    meter: &mut M,
) -> Result<Table<State, State>, M::Stop> {
    Tally::run(meter, |tally| Ok(TauComponents::new(lts, tally)?.of))
}

/// The states from which an infinite run of taus starts.
pub(crate) fn divergent<M: Meter>(lts: &Lts, meter: &mut M) -> Result<FixedBitSet, M::Stop> {
    Tally::run(meter, |tally| {
        let components = TauComponents::new(lts, tally)?;
        let mut divergent = FixedBitSet::with_capacity(lts.state_count());
        for &state in &components.order {
            tally.add(1)?;
            let diverges = components.is_on_cycle(lts, state)
                || lts.taus(state).iter().any(|edge| divergent[edge.target.index()]);
            divergent.set(state.index(), diverges);
        }
        Ok(divergent)
    })
}

/// A path, and then a cycle through the state that it reaches.
pub(crate) type Lasso = (Vec<Edge>, Vec<Edge>);

/// A shortest path of taus from `from` to a tau cycle, and then a shortest cycle through the state
/// reached. `None` if `from` does not diverge.
pub(crate) fn tau_lasso<M: Meter>(
    lts: &Lts,
    from: State,
    meter: &mut M,
) -> Result<Option<Lasso>, M::Stop> {
    Tally::run(meter, |tally| {
        let components = TauComponents::new(lts, tally)?;
        let is_on_cycle = |state| components.is_on_cycle(lts, state);
        let stem = if is_on_cycle(from) {
            Some(Vec::new())
        } else {
            tau_path(lts, from, is_on_cycle, tally)?
        };
        let Some(stem) = stem else { return Ok(None) };
        let knot = stem.last().map_or(from, |edge| edge.target);
        Ok(Some(stem).zip(tau_path(lts, knot, |state| state == knot, tally)?))
    })
}

/// A shortest path of one or more taus from `from` to a goal.
fn tau_path<M: Meter>(
    lts: &Lts,
    from: State,
    is_goal: impl Fn(State) -> bool,
    tally: &mut Tally<M>,
) -> Result<Option<Vec<Edge>>, M::Stop> {
    let mut seen = FixedBitSet::with_capacity(lts.state_count());
    // Each state found, with the place in the queue of the one that found it.
    let mut queue = vec![(from, 0)];
    let mut at = 0;
    while let Some(&(state, _)) = queue.get(at) {
        tally.add(1 + lts.taus(state).len())?;
        for &edge in lts.taus(state) {
            if seen.put(edge.target.index()) {
                continue;
            }
            if is_goal(edge.target) {
                let mut path = vec![edge];
                while at != 0 {
                    path.push(Edge { label: Label::TAU, target: queue[at].0 });
                    at = queue[at].1;
                }
                path.reverse();
                return Ok(Some(path));
            }
            queue.push((edge.target, at));
        }
        at += 1;
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;
    use crate::lts::testing::{Unmetered, diverges_within, graph, graphs, seeded};

    /// The fewest taus, and at least one, from `from` to `to`.
    fn distance(lts: &Lts, from: State, to: State) -> Option<usize> {
        let mut level = BTreeSet::from([from]);
        (1..=lts.state_count()).find(|_| {
            level = level.iter().flat_map(|&state| lts.taus(state)).map(|e| e.target).collect();
            level.contains(&to)
        })
    }

    fn follow(lts: &Lts, from: State, path: &[Edge]) -> State {
        path.iter().fold(from, |state, edge| {
            assert!(lts.taus(state).contains(edge));
            edge.target
        })
    }

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn exactly_the_divergent_states_have_a_shortest_lasso(lts in graphs(9)) {
            let Ok(divergent) = divergent(&lts, &mut Unmetered);
            for state in lts.states() {
                let expected = diverges_within(&lts, state, |_| true);
                prop_assert_eq!(divergent[state.index()], expected);
                let Ok(lasso) = tau_lasso(&lts, state, &mut Unmetered);
                prop_assert_eq!(lasso.is_some(), expected);
                let Some((stem, cycle)) = lasso else { continue };
                let knot = follow(&lts, state, &stem);
                prop_assert_eq!(follow(&lts, knot, &cycle), knot);
                prop_assert_eq!(Some(cycle.len()), distance(&lts, knot, knot));
                let nearest = lts
                    .states()
                    .filter(|&other| distance(&lts, other, other).is_some())
                    .filter_map(|to| if to == state { Some(0) } else { distance(&lts, state, to) });
                prop_assert_eq!(Some(stem.len()), nearest.min());
            }
        }
    }

    #[test]
    fn a_long_lasso_needs_no_stack() {
        let lts = graph((0..200_000).map(|at| (at, 0, at + 1)).chain([(200_000, 0, 150_000)]));
        let (stem, cycle) = tau_lasso(&lts, State::INITIAL, &mut Unmetered).unwrap().unwrap();
        assert_eq!((stem.len(), cycle.len()), (150_000, 50_001));
    }
}
