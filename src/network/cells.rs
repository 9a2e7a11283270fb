//! Where a component goes on a label, in one look-up if it is small.

use super::model::{ComponentId, Network};
use super::packing::{Field, Packing};
use crate::index::{Index, Table};
use crate::limits::{Halt, Work};
use crate::lts::{Edge, Label, State};

/// No edge has the label.
pub(super) const NONE: State = State(u32::MAX);
/// Several edges have it.
pub(super) const MANY: State = State(u32::MAX - 1);

/// One move of a rule, with all that it takes to try it.
#[derive(Clone, Copy)]
pub(super) struct Partner {
    pub(super) component: ComponentId,
    pub(super) label: Label,
    pub(super) field: Field,
    /// Where the targets of its label begin among the cells, if they are there.
    column: Option<u32>,
}

/// For each label of each small component, its target from each state.
pub(super) struct Cells {
    targets: Vec<State>,
    /// Where a component's cells begin, with its numbers of states and of labels.
    places: Table<ComponentId, Option<(usize, usize, usize)>>,
    /// For each label of each component, how often it is possible, on some scale.
    densities: Table<ComponentId, Vec<f64>>,
}

impl Cells {
    /// `sample` has packed states, by which to judge how ready each component is.
    pub(super) fn new(
        network: &Network,
        packing: &Packing,
        sample: &[u64],
        work: &Work,
    ) -> Result<Self, Halt> {
        let mut cells =
            Self { targets: Vec::new(), places: Table::default(), densities: Table::default() };
        for (id, component) in network.components.iter() {
            // A state of the sample outweighs all that the graph alone can tell.
            let densities = component.graph.densities();
            let mut seen = vec![0u32; densities.len()];
            for state in sample.chunks_exact(packing.words) {
                component
                    .graph
                    .row(packing.fields[id].get(state))
                    .iter()
                    .for_each(|edge| seen[edge.label.index()] += 1);
            }
            let densities = densities.into_iter().zip(seen);
            let densities: Vec<_> =
                densities.map(|(density, seen)| density + f64::from(seen)).collect();
            work.spend(component.graph.edge_count() as u64 / 4)?;
            let (start, labels) = (cells.targets.len(), densities.len());
            let room = work.thresholds.cell_entries.saturating_sub(start / 8);
            let small = component.graph.whole().filter(|lts| lts.state_count() * labels <= room);
            if let Some(lts) = small {
                cells.targets.resize(start + lts.state_count() * labels, NONE);
                for from in lts.states() {
                    for edge in lts.row(from) {
                        let cell = &mut cells.targets
                            [start + edge.label.index() * lts.state_count() + from.index()];
                        *cell = if *cell == NONE { edge.target } else { MANY };
                    }
                }
            }
            cells.places.push(small.map(|lts| (start, lts.state_count(), labels)));
            cells.densities.push(densities);
        }
        Ok(cells)
    }

    /// How often the component is ready for the label. One that it has yet to show is rare.
    pub(super) fn readiness(&self, (component, label): (ComponentId, Label)) -> f64 {
        self.densities[component].get(label.index()).copied().unwrap_or(0.0)
    }

    pub(super) fn partner(
        &self,
        packing: &Packing,
        (component, label): (ComponentId, Label),
    ) -> Partner {
        let place = self.places[component].filter(|place| label.index() < place.2);
        let column = place.map(|(start, states, _)| (start + label.index() * states) as u32);
        Partner { component, label, field: packing.fields[component], column }
    }

    /// The one target of a move from a packed state, or [`NONE`] or [`MANY`].
    #[inline(always)]
    pub(super) fn target(&self, network: &Network, partner: &Partner, state: &[u64]) -> State {
        match partner.column {
            Some(column) => self.targets[column as usize + partner.field.get(state).index()],
            None => match partner.edges(network, state) {
                [] => NONE,
                [only] => only.target,
                _ => MANY,
            },
        }
    }
}

impl Partner {
    #[inline(always)]
    pub(super) fn edges<'n>(&self, network: &'n Network, state: &[u64]) -> &'n [Edge] {
        let row = network.components[self.component].graph.row(self.field.get(state));
        let from = &row[row.partition_point(|edge| edge.label < self.label)..];
        &from[..from.iter().take_while(|edge| edge.label == self.label).count()]
    }
}
