//! Quotients by bisimulation.

use super::divergence::TauComponents;
use super::meter::Tally;
use super::partition::Block;
use super::signatures::{Taus, coarsest_partition};
use super::{Edge, Lts, Meter, State};
use crate::index::Table;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) enum Bisimulation {
    Strong,
    Branching,
    /// Branching, and a state that can take taus for ever inside its block differs from one that
    /// cannot.
    DivergencePreserving,
}

pub(crate) struct Quotient {
    pub(crate) lts: Lts,
    /// The state of the quotient that each original state belongs to.
    pub(crate) blocks: Table<State, State>,
}

/// Merges the bisimilar states of `lts`, numbering the blocks in order of first occurrence.
///
/// The branching kinds drop taus inside a block, except that
/// [`Bisimulation::DivergencePreserving`] leaves a self-loop on a block that diverges.
pub(crate) fn quotient<M: Meter>(
    lts: &Lts,
    kind: Bisimulation,
    meter: &mut M,
) -> Result<Quotient, M::Stop> {
    Tally::run(meter, |tally| tallied_quotient(lts, kind, tally))
}

pub(super) fn tallied_quotient<M: Meter>(
    lts: &Lts,
    kind: Bisimulation,
    tally: &mut Tally<M>,
) -> Result<Quotient, M::Stop> {
    if kind == Bisimulation::Strong || !lts.has_taus() {
        return merge(lts, Taus::Observed, lts.states(), tally);
    }
    let components = TauComponents::new(lts, tally)?;
    let collapsed = components.collapse(lts, kind == Bisimulation::DivergencePreserving, tally)?;
    merge(&collapsed, Taus::Inert, components.of.values().iter().copied(), tally)
}

/// The quotient of a graph whose states, in order, have these `images` in `lts`.
fn merge<M: Meter>(
    lts: &Lts,
    taus: Taus,
    images: impl Iterator<Item = State>,
    tally: &mut Tally<M>,
) -> Result<Quotient, M::Stop> {
    let partition = coarsest_partition(lts, taus, tally)?;
    let mut order = Table::<State, Block>::default();
    let mut numbers = Table::<Block, Option<State>>::from(vec![None; partition.block_count()]);
    let mut number = |state| {
        let block = partition.block_of(state);
        *numbers[block].get_or_insert_with(|| order.push(block))
    };
    let blocks = images.map(&mut number).collect();
    let merged: Table<State, State> = lts.states().map(number).collect();

    let mut quotient = Lts::default();
    let mut row = Vec::new();
    // The lowest state of a block has no inert tau, so it has all the block's edges itself.
    for &lowest in order.values().iter().filter_map(|&block| partition.members(block).iter().min())
    {
        row.extend(
            lts.row(lowest).iter().map(|&edge| Edge { target: merged[edge.target], ..edge }),
        );
        tally.add(1 + row.len())?;
        quotient.push_row(&mut row);
    }
    Ok(Quotient { lts: quotient, blocks })
}

#[cfg(test)]
mod tests;
