//! Makes a monitor from a specification by the subset construction, a node at a time as the search
//! asks (Roscoe, "Model-checking CSP", 1994).

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::monitor::{FAULTY, FORBIDDEN, IGNORED, Monitor, Node, Offers};
use crate::eval::ERROR;
use crate::index::Index;
use crate::limits::{Halt, Work};
use crate::lts::{Bisimulation, Edge, Label, Lts, State, divergent, minimal_sets, quotient};
use crate::network::{Explorer, Network, System};

/// What a specification asks of an implementation, beyond its traces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Demands {
    Nothing,
    /// To refuse no more than it can.
    Failures,
    /// The same, until the specification diverges, and nothing from then on.
    FailuresUntilDivergence,
    /// To offer, when stable, everything that it can do after that trace.
    EveryEvent,
}

pub(crate) struct Specification {
    pub(crate) monitor: Monitor,
    /// None once every node is worked out.
    subsets: Option<Subsets>,
    work_done: u64,
}

/// The size of a specification that is still being normalised, and the work that it has taken.
#[derive(Clone, Copy)]
pub(crate) struct Growth {
    pub(crate) states: u64,
    pub(crate) nodes: u64,
    pub(crate) work: u64,
}

struct Subsets {
    explorer: Explorer,
    demands: Demands,
    /// Each node's states, sorted and closed under tau.
    sets: IndexSet<Box<[State]>, FxBuildHasher>,
    /// The node that each unclosed set of states has led to, unless it was closed already.
    closures: FxHashMap<Box<[State]>, State>,
    has_begun: bool,
}

impl From<Monitor> for Specification {
    fn from(monitor: Monitor) -> Self {
        Self { monitor, subsets: None, work_done: 0 }
    }
}

impl Specification {
    pub(crate) fn new(network: &Network, demands: Demands, work: &Work) -> Result<Self, Halt> {
        let (explorer, (sets, closures)) = (Explorer::new(network, work)?, Default::default());
        let subsets = Subsets { explorer, demands, sets, closures, has_begun: false };
        Ok(Self { monitor: Monitor::default(), subsets: Some(subsets), work_done: 0 })
    }

    /// How far it has got, unless it is whole.
    pub(crate) fn growth(&self) -> Option<Growth> {
        let states = self.subsets.as_ref()?.explorer.state_count() as u64;
        Some(Growth { states, nodes: self.monitor.nodes.len() as u64, work: self.work_done })
    }

    /// Finds the first node, and then as many as a budget allows. If that is all of them, the
    /// monitor is minimised and its size is known.
    pub(crate) fn begin(&mut self, system: &mut dyn System, work: &Work) -> Result<(), Halt> {
        let start = work.done();
        let begun = self.normalise_within(system, work.thresholds.normalisation, work);
        self.work_done += work.done() - start;
        begun
    }

    fn normalise_within(
        &mut self,
        system: &mut dyn System,
        budget: u64,
        work: &Work,
    ) -> Result<(), Halt> {
        let Some(subsets) = self.subsets.as_mut().filter(|subsets| !subsets.has_begun) else {
            return Ok(());
        };
        subsets.node_of(vec![State::INITIAL], &mut self.monitor, system, work)?;
        let whole = work.within(budget, || {
            let mut next = 0;
            while next < self.monitor.nodes.len() {
                subsets.work_out(next.into(), &mut self.monitor, system, work)?;
                next += 1;
            }
            minimised(&self.monitor, work)
        })?;
        subsets.has_begun = true;
        if let Some(monitor) = whole {
            *self = monitor.into();
        }
        Ok(())
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.subsets.is_none()
    }

    /// How many nodes there will ever be, if that is known.
    pub(super) fn size(&self) -> Option<usize> {
        self.is_whole().then_some(self.monitor.nodes.len())
    }

    pub(super) fn work_out(
        &mut self,
        node: State,
        system: &mut dyn System,
        work: &Work,
    ) -> Result<(), Halt> {
        let (start, Some(subsets)) = (work.done(), &mut self.subsets) else { return Ok(()) };
        let done = subsets.work_out(node, &mut self.monitor, system, work);
        self.work_done += work.done() - start;
        done
    }
}

impl Subsets {
    fn work_out(
        &mut self,
        node: State,
        monitor: &mut Monitor,
        system: &mut dyn System,
        work: &Work,
    ) -> Result<(), Halt> {
        if monitor.node(node).is_some() {
            return Ok(());
        }
        let (mut visible, mut stable) = (Vec::new(), Vec::new());
        let wants_offers =
            matches!(self.demands, Demands::Failures | Demands::FailuresUntilDivergence);
        for &state in &self.sets[node.index()] {
            let row = self.explorer.row(system, state, work)?;
            work.spend(2 + 2 * row.len() as u64)?;
            let taus = row.partition_point(|edge| edge.label == Label::TAU);
            visible.extend_from_slice(&row[taus..]);
            if taus == 0 && wants_offers {
                stable.push(
                    row.chunk_by(|a, b| a.label == b.label).map(|same| same[0].label).collect(),
                );
            }
        }
        work.sort_by(&mut visible, Ord::cmp)?;
        visible.dedup();
        let is_faulty = visible.iter().any(|edge| edge.label == ERROR);
        let mut edges = Vec::new();
        for same in visible.chunk_by(|a, b| a.label == b.label).filter(|_| !is_faulty) {
            let targets = same.iter().map(|edge| edge.target).collect();
            edges.push((same[0].label, self.node_of(targets, monitor, system, work)?));
        }
        let offers = match self.demands {
            Demands::Nothing => Offers::Anything,
            Demands::EveryEvent => Offers::OneOf(vec![edges.iter().map(|edge| edge.0).collect()]),
            _ => Offers::OneOf(minimal_sets(stable, &mut { work })?),
        };
        monitor.nodes[node.index()] =
            Some(Node { edges: edges.into(), otherwise: FORBIDDEN, offers, is_faulty });
        monitor.missing -= 1;
        Ok(())
    }

    /// The node for a sorted set of states.
    fn node_of(
        &mut self,
        seeds: Vec<State>,
        monitor: &mut Monitor,
        system: &mut dyn System,
        work: &Work,
    ) -> Result<State, Halt> {
        work.spend(10 + seeds.len() as u64)?;
        let known = self.sets.get_index_of(&seeds[..]).map(State::from);
        if let Some(node) = known.or_else(|| self.closures.get(&seeds[..]).copied()) {
            return Ok(node);
        }
        let mut states: IndexSet<State, FxBuildHasher> = seeds.iter().copied().collect();
        let (mut taus, mut row, mut is_faulty) = (Lts::default(), Vec::new(), false);
        while let Some(&state) = states.get_index(taus.state_count()) {
            for edge in self
                .explorer
                .row(system, state, work)?
                .iter()
                .take_while(|edge| edge.label <= ERROR)
            {
                is_faulty |= edge.label == ERROR;
                if edge.label == Label::TAU {
                    row.push(Edge {
                        label: Label::TAU,
                        target: states.insert_full(edge.target).0.into(),
                    });
                }
            }
            work.spend(4 + 3 * row.len() as u64)?;
            taus.push_row(&mut row);
        }
        let mut states: Box<[State]> = states.into_iter().collect();
        work.sort_by(&mut states, Ord::cmp)?;
        let is_closed = states.len() == seeds.len();
        let may_diverge =
            self.demands == Demands::FailuresUntilDivergence && taus.has_taus() && !is_faulty;
        let node = if may_diverge && !divergent(&taus, &mut { work })?.is_clear() {
            IGNORED
        } else {
            let (node, is_new) = self.sets.insert_full(states);
            if node >= FAULTY.index() {
                return Err(Halt::Memory);
            }
            monitor.nodes.extend(is_new.then_some(None));
            monitor.missing += usize::from(is_new);
            node.into()
        };
        if !is_closed || node == IGNORED {
            self.closures.insert(seeds.into(), node);
        }
        Ok(node)
    }
}

/// Merges the nodes that allow the same.
fn minimised(monitor: &Monitor, mut work: &Work) -> Result<Monitor, Halt> {
    let nodes: Vec<&Node> = monitor.nodes.iter().flatten().collect();
    if nodes.is_empty() {
        return Ok(Monitor::default());
    }
    // What a node demands becomes a loop, under a label beyond every event's.
    let (mut kinds, mut graph) = (IndexSet::<_, FxBuildHasher>::default(), Lts::default());
    for (at, node) in nodes.iter().enumerate() {
        let ignored: Vec<_> = node.edges.iter().filter(|edge| edge.1 == IGNORED).collect();
        let kind = kinds.insert_full((&node.offers, node.is_faulty, ignored)).0 as u32;
        let onward = node.edges.iter().filter(|edge| edge.1 != IGNORED);
        let mut row: Vec<_> = onward.map(|&(label, target)| Edge { label, target }).collect();
        row.push(Edge { label: Label(u32::MAX - 1 - kind), target: at.into() });
        graph.push_row(&mut row);
    }
    let merged = quotient(&graph, Bisimulation::Strong, &mut work)?;
    let mut minimal = Monitor { nodes: vec![None; merged.lts.state_count()], missing: 0 };
    for (node, block) in nodes.into_iter().zip(merged.blocks.values()) {
        let onward = |&(event, to): &(Label, State)| {
            (event, if to == IGNORED { to } else { merged.blocks[to] })
        };
        minimal.nodes[block.index()].get_or_insert_with(|| Node {
            edges: node.edges.iter().map(onward).collect(),
            ..node.clone()
        });
    }
    Ok(minimal)
}
