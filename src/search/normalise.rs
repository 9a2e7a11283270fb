//! Makes a monitor from a specification by the subset construction, a node at a time as the search
//! asks (Roscoe, "Model-checking CSP", 1994). The taus after an event are followed only once the
//! implementation has performed it, so an infinite specification is seen no further than that goes.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::monitor::{FAULTY, FORBIDDEN, IGNORED, Monitor, Node, Offers, UNCLOSED};
use super::views::Views;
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
    Failures(Until),
    /// Also to do no more, from a stable state, than it can from one that refuses as much.
    Revivals(Until),
    /// Also to go on from there as it can, at every step.
    RefusalTesting(Until),
    /// To offer, when stable, everything that it can do after that trace.
    EveryEvent,
}

/// How long a specification's demands last.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Until {
    TheEnd,
    Divergence,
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
    /// The sorted sets of states that events lead to, in the order of [`Monitor::closures`].
    unclosed: IndexSet<Box<[State]>, FxBuildHasher>,
    /// Where each state is in the closure at hand, if it is there.
    places: Vec<u32>,
    has_begun: bool,
}

impl Demands {
    /// None unless they are about the specification's refusals.
    fn until(self) -> Option<Until> {
        match self {
            Demands::Nothing | Demands::EveryEvent => None,
            Demands::Failures(until)
            | Demands::Revivals(until)
            | Demands::RefusalTesting(until) => Some(until),
        }
    }
}

impl From<Monitor> for Specification {
    fn from(monitor: Monitor) -> Self {
        Self { monitor, subsets: None, work_done: 0 }
    }
}

impl Specification {
    pub(crate) fn new(network: &Network, demands: Demands, work: &Work) -> Result<Self, Halt> {
        let (explorer, (sets, unclosed)) = (Explorer::new(network, work)?, Default::default());
        let subsets =
            Subsets { explorer, demands, sets, unclosed, places: Vec::new(), has_begun: false };
        let mut monitor = Monitor::default();
        if let Demands::RefusalTesting(_) = demands {
            monitor.views = Some(Views::ByOffer(FxHashMap::default()));
        }
        Ok(Self { monitor, subsets: Some(subsets), work_done: 0 })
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
        let first = subsets.target(vec![State::INITIAL], &mut self.monitor)?;
        subsets.close(first, &mut self.monitor, system, work)?;
        // Which views there are depends on the implementation, so such a monitor is never whole.
        if self.monitor.views.is_some() {
            subsets.has_begun = true;
            return Ok(());
        }
        let speculate = || subsets.finish(&mut self.monitor, system, work);
        let whole = work.aside(|| work.within(budget, speculate))?;
        subsets.has_begun = true;
        if let Some(monitor) = whole {
            *self = monitor.into();
        }
        Ok(())
    }

    /// The whole monitor, minimised, or none if it has views. It takes what budget there is, and
    /// goes on from there the next time. A search that uses this one is not disturbed.
    pub(crate) fn whole(
        &mut self,
        system: &mut dyn System,
        work: &Work,
    ) -> Result<Option<Monitor>, Halt> {
        self.begin(system, work)?;
        match &mut self.subsets {
            _ if self.monitor.views.is_some() => Ok(None),
            Some(subsets) => subsets.finish(&mut self.monitor, system, work).map(Some),
            None => Ok(Some(self.monitor.clone())),
        }
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.subsets.is_none()
    }

    /// How many nodes there will ever be, if that is known.
    pub(super) fn size(&self) -> Option<usize> {
        self.is_whole().then_some(self.monitor.nodes.len())
    }

    /// The monitor's steps for the first so many `events`, with that number, if they are few.
    pub(super) fn table(&self, events: usize, work: &Work) -> Option<(Vec<State>, usize)> {
        let steps =
            self.is_whole().then(|| self.monitor.table(events, work.thresholds.monitor_entries));
        Some((steps??, events))
    }

    /// The node that the target of an edge stands for, or [`IGNORED`].
    pub(super) fn close(
        &mut self,
        target: State,
        system: &mut dyn System,
        work: &Work,
    ) -> Result<State, Halt> {
        let (start, Some(subsets)) = (work.done(), &mut self.subsets) else { return Ok(target) };
        let node = subsets.close(target, &mut self.monitor, system, work);
        self.work_done += work.done() - start;
        node
    }

    pub(super) fn work_out(&mut self, node: State, work: &Work) -> Result<(), Halt> {
        let (start, Some(subsets)) = (work.done(), &mut self.subsets) else { return Ok(()) };
        let done = subsets.work_out(node, &mut self.monitor, work);
        self.work_done += work.done() - start;
        done
    }
}

impl Specification {
    /// Adds the view of a node from a stable state with this offer: its own stable states that
    /// offer no more.
    pub(super) fn add_view(
        &mut self,
        node: State,
        offer: &[Label],
        work: &Work,
    ) -> Result<(), Halt> {
        let Some(subsets) = &mut self.subsets else { return Ok(()) };
        let offers_no_more = |state: &State| {
            subsets.explorer.row(*state).iter().all(|edge| offer.binary_search(&edge.label).is_ok())
        };
        let states = &subsets.sets[node.index()];
        work.spend(20 + 4 * states.len() as u64)?;
        let view = subsets
            .node(states.iter().copied().filter(offers_no_more).collect(), &mut self.monitor);
        subsets.work_out(view, &mut self.monitor, work)?;
        if let Some(Views::ByOffer(views)) = &mut self.monitor.views {
            views.entry(offer.into()).or_default().insert(node, view);
        }
        Ok(())
    }
}

impl Subsets {
    /// Works out every node, and gives the result minimised.
    fn finish(
        &mut self,
        monitor: &mut Monitor,
        system: &mut dyn System,
        work: &Work,
    ) -> Result<Monitor, Halt> {
        let (mut node, mut target) = (0, 0);
        while node < monitor.nodes.len() {
            self.work_out(node.into(), monitor, work)?;
            node += 1;
            while let Some(&unclosed) = monitor.closures.get(target) {
                self.close(unclosed, monitor, system, work)?;
                target += 1;
            }
        }
        minimised(monitor, work)
    }

    /// The node of a sorted set of states that is closed under tau.
    fn node(&mut self, states: Vec<State>, monitor: &mut Monitor) -> State {
        let (node, is_new) = self.sets.insert_full(states.into());
        monitor.nodes.extend(is_new.then_some(None));
        monitor.missing += usize::from(is_new);
        node.into()
    }

    fn work_out(&mut self, node: State, monitor: &mut Monitor, work: &Work) -> Result<(), Halt> {
        if monitor.node(node).is_some() {
            return Ok(());
        }
        let (mut visible, mut stable) = (Vec::new(), Vec::new());
        let wants_offers = self.demands.until().is_some();
        for &state in &self.sets[node.index()] {
            let row = self.explorer.row(state);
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
            work.spend(10 + same.len() as u64)?;
            edges.push((same[0].label, self.target(targets, monitor)?));
        }
        let offers = match self.demands {
            Demands::Nothing => Offers::Anything,
            Demands::EveryEvent => Offers::OneOf(vec![edges.iter().map(|edge| edge.0).collect()]),
            Demands::Revivals(_) => {
                work.sort_by(&mut stable, Ord::cmp)?;
                stable.dedup();
                Offers::UnionOf(stable)
            }
            _ => Offers::OneOf(minimal_sets(stable, &mut { work })?),
        };
        monitor.nodes[node.index()] =
            Some(Node { edges: edges.into(), otherwise: FORBIDDEN, offers, is_faulty });
        monitor.missing -= 1;
        Ok(())
    }

    /// What an edge to a sorted set of states leads to.
    fn target(&mut self, states: Vec<State>, monitor: &mut Monitor) -> Result<State, Halt> {
        let (at, is_new) = self.unclosed.insert_full(states.into());
        if at >= FAULTY.index() - UNCLOSED.index() {
            return Err(Halt::Memory);
        }
        monitor.closures.extend(is_new.then_some(State(UNCLOSED.0 + at as u32)));
        Ok(monitor.closures[at])
    }

    fn close(
        &mut self,
        target: State,
        monitor: &mut Monitor,
        system: &mut dyn System,
        work: &Work,
    ) -> Result<State, Halt> {
        let target = monitor.closed(target);
        if !(UNCLOSED..FAULTY).contains(&target) {
            return Ok(target);
        }
        let at = target.index() - UNCLOSED.index();
        let (mut states, mut done) = (self.unclosed[at].to_vec(), 0);
        self.places.resize(self.explorer.state_count(), 0);
        states.iter().zip(0..).for_each(|(state, place)| self.places[state.index()] = place);
        let keeps_taus = self.demands.until() == Some(Until::Divergence);
        let (mut taus, mut row, mut is_faulty) = (Lts::default(), Vec::new(), false);
        while done < states.len() {
            let visited = self.explorer.visit(system, &states[done..], work)?;
            self.places.resize(self.explorer.state_count(), 0);
            for at in done..done + visited {
                for edge in
                    self.explorer.row(states[at]).iter().take_while(|edge| edge.label <= ERROR)
                {
                    let place = &mut self.places[edge.target.index()];
                    is_faulty |= edge.label == ERROR;
                    if edge.label == Label::TAU && states.get(*place as usize) != Some(&edge.target)
                    {
                        *place = states.len() as u32;
                        states.push(edge.target);
                    }
                    row.extend(
                        (edge.label == Label::TAU)
                            .then_some(Edge { target: State(*place), ..*edge }),
                    );
                }
                work.spend(2 + 2 * row.len() as u64)?;
                if keeps_taus { taus.push_row(&mut row) } else { row.clear() }
            }
            done += visited;
        }
        if states.len() > self.places.len() / 32 {
            let is_member =
                |state: &State| states.get(self.places[state.index()] as usize) == Some(state);
            states = (0..self.places.len()).map(State::from).filter(is_member).collect();
        } else {
            states.sort_unstable();
        }
        let may_diverge = taus.has_taus() && !is_faulty;
        let node = if may_diverge && !divergent(&taus, &mut { work })?.is_clear() {
            IGNORED
        } else {
            self.node(states, monitor)
        };
        monitor.closures[at] = node;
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
        let edges = node.edges.iter().map(|&(event, to)| (event, monitor.closed(to)));
        let ignored: Vec<_> = edges.clone().filter(|edge| edge.1 == IGNORED).collect();
        let kind = kinds.insert_full((&node.offers, node.is_faulty, ignored)).0 as u32;
        let onward = edges.filter(|edge| edge.1 != IGNORED);
        let mut row: Vec<_> = onward.map(|(label, target)| Edge { label, target }).collect();
        row.push(Edge { label: Label(u32::MAX - 1 - kind), target: at.into() });
        graph.push_row(&mut row);
    }
    let merged = quotient(&graph, Bisimulation::Strong, &mut work)?;
    let mut minimal = Monitor::default();
    minimal.nodes = vec![None; merged.lts.state_count()];
    for (node, block) in nodes.into_iter().zip(merged.blocks.values()) {
        let onward = |&(event, to): &(Label, State)| {
            let to = monitor.closed(to);
            (event, if to == IGNORED { to } else { merged.blocks[to] })
        };
        minimal.nodes[block.index()].get_or_insert_with(|| Node {
            edges: node.edges.iter().map(onward).collect(),
            ..node.clone()
        });
    }
    Ok(minimal)
}
