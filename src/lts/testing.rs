//! Graphs, meters and plain definitions for this stage's tests.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::{Edge, Label, Lts, Meter, State, Tuning};

pub(super) use crate::testing::seeded;

/// The graph with these edges, each a source, a label and a target.
pub(super) fn graph(edges: impl IntoIterator<Item = (u32, u32, u32)>) -> Lts {
    let mut rows = vec![Vec::new()];
    for (source, label, target) in edges {
        rows.resize(rows.len().max(source.max(target) as usize + 1), Vec::new());
        rows[source as usize].push(Edge { label: Label(label), target: State(target) });
    }
    let mut lts = Lts::default();
    rows.iter_mut().for_each(|row| lts.push_row(row));
    lts
}

/// Graphs of up to `most` states, all reachable, with many taus and a few sparse labels.
pub(super) fn graphs(most: u32) -> impl Strategy<Value = Lts> {
    (1..=most, 3..=6usize, any::<bool>()).prop_flat_map(|(count, variety, taus_lead_on)| {
        let label = proptest::sample::select(&[0, 7, 0, 7, u32::MAX, 900][..variety]);
        let tree = (1..count).map(|to| (to.saturating_sub(3)..to, label.clone(), Just(to)));
        let tree: Vec<_> = tree.collect();
        let others = proptest::collection::vec((0..count, label, 0..count), 0..=2 * count as usize);
        (tree, others).prop_map(move |(tree, others)| {
            // Cycles of taus would otherwise swallow most of the larger graphs.
            let is_kept = |&(from, label, to): &_| !taus_lead_on || label != 0 || from <= to;
            graph(tree.into_iter().chain(others).filter(is_kept))
        })
    })
}

pub(super) fn after(lts: &Lts, states: &BTreeSet<State>, label: Label) -> BTreeSet<State> {
    let edges = states.iter().flat_map(|&state| lts.row(state));
    edges.filter(|edge| edge.label == label).map(|edge| edge.target).collect()
}

pub(super) fn tau_closure(lts: &Lts, mut states: BTreeSet<State>) -> BTreeSet<State> {
    while let next = after(lts, &states, Label::TAU)
        && !next.is_subset(&states)
    {
        states.extend(next);
    }
    states
}

/// Whether `from` has a run of taus through `allowed` states so long that it must repeat one.
pub(super) fn diverges_within(lts: &Lts, from: State, allowed: impl Fn(State) -> bool) -> bool {
    let mut level = BTreeSet::from([from]);
    for _ in lts.states() {
        level = after(lts, &level, Label::TAU);
        level.retain(|&state| allowed(state));
    }
    !level.is_empty()
}

/// Lets every job finish, and takes the ways that are meant for large graphs.
pub(super) struct Unmetered;

impl Meter for Unmetered {
    type Stop = std::convert::Infallible;

    fn spend(&mut self, _: u64) -> Result<(), Self::Stop> {
        Ok(())
    }

    fn tuning(&self) -> Tuning {
        Tuning { peeled_share: 0, threads: 2, states_per_thread: 8 }
    }
}

/// Allows this much work.
pub(super) struct Budget(pub(super) u64);

impl Meter for Budget {
    type Stop = ();

    fn spend(&mut self, work: u64) -> Result<(), ()> {
        self.0 = self.0.checked_sub(work).ok_or(())?;
        Ok(())
    }

    fn tuning(&self) -> Tuning {
        Tuning { peeled_share: 2, threads: 1, states_per_thread: 4096 }
    }
}
