//! Normal forms for traces and failures: a subset construction, then strong bisimulation.

use fixedbitset::FixedBitSet;

use super::acceptances::keep_minimal;
use super::bisimulation::tallied_quotient;
use super::meter::Tally;
use super::slices::Slices;
use super::{Bisimulation, Edge, Label, Lts, Meter, State};
use crate::index::{Index, Table};

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) enum NormalForm {
    /// The least deterministic graph without taus that has the same traces.
    Traces,
    /// Keeps the traces, stable failures and divergences, with no chaos after a divergence.
    ///
    /// A node that accepts all its initials and cannot diverge is a plain stable state. Any other
    /// also has a tau to a stable state for each minimal acceptance, and a tau self-loop if it
    /// diverges.
    Failures,
}

/// The normal form of `lts`, or `None` if the subset construction passes `most` nodes.
///
/// Graphs with the same behaviour have equal normal forms, down to the numbers of their states.
pub(crate) fn normal_form<M: Meter>(
    lts: &Lts,
    kind: NormalForm,
    most: usize,
    meter: &mut M,
) -> Result<Option<Lts>, M::Stop> {
    Tally::run(meter, |tally| {
        // This shrinks the subsets, and leaves self-loops as the only tau cycles.
        let reduced;
        let lts = if lts.has_taus() {
            let bisimulation = match kind {
                NormalForm::Traces => Bisimulation::Branching,
                NormalForm::Failures => Bisimulation::DivergencePreserving,
            };
            reduced = tallied_quotient(lts, bisimulation, tally)?.lts;
            &reduced
        } else {
            lts
        };
        let mut subsets = Subsets::new(lts);
        let Some(mut graph) = subsets.determinise(most, tally)? else { return Ok(None) };
        if kind == NormalForm::Failures {
            graph = subsets.add_failures(&graph, tally)?;
        }
        drop(subsets);
        Ok(Some(tallied_quotient(&graph, Bisimulation::Strong, tally)?.lts))
    })
}

/// The sets of states that a graph can be in after a trace.
struct Subsets<'a> {
    lts: &'a Lts,
    /// Each node's states, sorted and closed under tau.
    nodes: Slices<State>,
    /// Sets with an unstable state, so that the closure of each is taken once.
    seeds: Slices<State>,
    node_of_seed: Vec<State>,
    /// Scratch space, empty between closures.
    in_closure: FixedBitSet,
}

impl<'a> Subsets<'a> {
    fn new(lts: &'a Lts) -> Self {
        Self {
            lts,
            nodes: Slices::new(),
            seeds: Slices::new(),
            node_of_seed: Vec::new(),
            in_closure: FixedBitSet::with_capacity(lts.state_count()),
        }
    }

    /// The graph of nodes, numbered breadth-first.
    fn determinise<M: Meter>(
        &mut self,
        most: usize,
        tally: &mut Tally<M>,
    ) -> Result<Option<Lts>, M::Stop> {
        let mut graph = Lts::default();
        let (mut edges, mut row) = (Vec::<Edge>::new(), Vec::new());
        let mut seed = vec![State::INITIAL];
        self.node(&mut seed, tally)?;
        while graph.state_count() < self.nodes.len() {
            edges.clear();
            for &state in self.nodes.get(graph.state_count()) {
                let (_, visible) = self.lts.split_row(state);
                tally.add(1 + visible.len())?;
                edges.extend(visible);
            }
            edges.sort_unstable();
            edges.dedup();
            for alike in edges.chunk_by(|a, b| a.label == b.label) {
                seed.clear();
                seed.extend(alike.iter().map(|edge| edge.target));
                row.push(Edge { label: alike[0].label, target: self.node(&mut seed, tally)? });
                if self.nodes.len() > most {
                    return Ok(None);
                }
            }
            graph.push_row(&mut row);
        }
        Ok((self.nodes.len() <= most).then_some(graph))
    }

    /// The node for the tau closure of `states`, which are sorted and may be overwritten.
    fn node<M: Meter>(
        &mut self,
        states: &mut Vec<State>,
        tally: &mut Tally<M>,
    ) -> Result<State, M::Stop> {
        if states.iter().all(|&state| self.lts.is_stable(state)) {
            return Ok(State::from(self.nodes.intern(states)));
        }
        if let Some(&node) = self.node_of_seed.get(self.seeds.intern(states)) {
            return Ok(node);
        }
        self.in_closure.extend(states.iter().map(|state| state.index()));
        let mut at = 0;
        while let Some(&state) = states.get(at) {
            let taus = self.lts.taus(state);
            tally.add(1 + taus.len())?;
            let targets = taus.iter().map(|edge| edge.target);
            states.extend(targets.filter(|target| !self.in_closure.put(target.index())));
            at += 1;
        }
        for state in &*states {
            self.in_closure.remove(state.index());
        }
        states.sort_unstable();
        let node = State::from(self.nodes.intern(states));
        self.node_of_seed.push(node);
        Ok(node)
    }

    /// Adds to `graph` the taus and stable states that express each node's refusals and divergence.
    fn add_failures<M: Meter>(&self, graph: &Lts, tally: &mut Tally<M>) -> Result<Lts, M::Stop> {
        let lts = self.lts;
        let mut offers = Slices::new();
        let mut offer_of = Table::<State, Option<usize>>::default();
        let mut labels = Vec::new();
        for state in lts.states() {
            labels.clear();
            labels.extend(lts.row(state).iter().map(|edge| edge.label));
            tally.add(1 + labels.len())?;
            labels.dedup();
            offer_of.push(lts.is_stable(state).then(|| offers.intern(&labels)));
        }

        let tau_to = |target| Edge { label: Label::TAU, target };
        let mut result = Lts::default();
        // The rows of the added states, which follow the nodes.
        let mut stable_rows = Slices::new();
        let (mut acceptances, mut row, mut stable_row) = (Vec::new(), Vec::new(), Vec::new());
        for node in graph.states() {
            let (states, visible) = (self.nodes.get(node.index()), graph.row(node));
            tally.add(states.len() + visible.len())?;
            acceptances.clear();
            acceptances.extend(states.iter().filter_map(|&s| Some(offers.get(offer_of[s]?))));
            keep_minimal(&mut acceptances, tally)?;

            row.extend(visible);
            if states.iter().any(|&state| lts.taus(state).binary_search(&tau_to(state)).is_ok()) {
                row.push(tau_to(node));
            } else if matches!(acceptances[..], [only] if only.len() == visible.len()) {
                acceptances.clear();
            }
            for acceptance in &acceptances {
                stable_row.clear();
                stable_row.extend(
                    acceptance
                        .iter()
                        .map(|&label| visible[visible.partition_point(|edge| edge.label < label)]),
                );
                row.push(tau_to(State::from(
                    graph.state_count() + stable_rows.intern(&stable_row),
                )));
            }
            result.push_row(&mut row);
        }
        for number in 0..stable_rows.len() {
            row.extend(stable_rows.get(number));
            tally.add(1 + row.len())?;
            result.push_row(&mut row);
        }
        Ok(result)
    }
}

#[cfg(test)]
mod tests;
