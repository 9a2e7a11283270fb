//! What an assertion allows, as a deterministic machine in plain tables that threads share.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::views::Views;
use crate::eval::{ERROR, TICK};
use crate::index::Index;
use crate::limits::{Halt, Work};
use crate::lts::{Edge, Label, Lts, State};

/// The monitor does not allow the event.
pub(crate) const FORBIDDEN: State = State(u32::MAX);
/// Anything may follow the event, so nothing after it needs searching.
pub(crate) const IGNORED: State = State(u32::MAX - 1);
/// The event is the implementation's [`ERROR`]. Every value from this one up is not a node.
pub(super) const FAULTY: State = State(u32::MAX - 2);

/// From here up to [`FAULTY`], sets of the specification's states whose taus are yet to be followed.
pub(super) const UNCLOSED: State = State(1 << 31);

/// What a stable state must offer.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Offers {
    Anything,
    SomeEvent,
    /// All the events of one of these sets.
    OneOf(Vec<Vec<Label>>),
    /// The same, and each event that it offers must be in one of the sets that it offers all of.
    UnionOf(Vec<Vec<Label>>),
}

#[derive(Clone)]
pub(crate) struct Node {
    /// Sorted.
    pub(super) edges: Box<[(Label, State)]>,
    /// Where every other event leads.
    pub(super) otherwise: State,
    pub(crate) offers: Offers,
    /// Whether evaluating the specification failed here.
    pub(super) is_faulty: bool,
}

/// It starts in its first node. With no nodes at all, it allows everything.
#[derive(Clone, Default)]
pub(crate) struct Monitor {
    /// None for a node that is not worked out yet.
    pub(super) nodes: Vec<Option<Node>>,
    pub(super) missing: usize,
    /// For each [`UNCLOSED`] set, the node that it has turned out to be, or else itself.
    pub(super) closures: Vec<State>,
    /// Whether a tau is an event like those that a node does not name. If not, it changes nothing.
    hears_taus: bool,
    /// None unless a step depends on what else the implementation offers.
    pub(super) views: Option<Views>,
}

impl Node {
    pub(crate) fn new(
        edges: impl Into<Box<[(Label, State)]>>,
        otherwise: State,
        offers: Offers,
    ) -> Self {
        Self { edges: edges.into(), otherwise, offers, is_faulty: false }
    }

    /// The events that it names and does not forbid.
    pub(crate) fn allowed(&self) -> Vec<Label> {
        self.edges.iter().filter(|edge| edge.1 != FORBIDDEN).map(|edge| edge.0).collect()
    }
}

impl Monitor {
    /// Allows every trace. Only the search's own test for divergence can fail it.
    pub(crate) fn any_trace() -> Self {
        Self::of([Node::new([], State::INITIAL, Offers::Anything)])
    }

    pub(crate) fn deadlock_free(allows_termination: bool) -> Self {
        let edges: Vec<_> = allows_termination.then_some((TICK, IGNORED)).into_iter().collect();
        Self::of([Node::new(edges, State::INITIAL, Offers::SomeEvent)])
    }

    /// Follows `trace` alone, and forbids its last event: to find that is to find the trace.
    /// With `must_offer`, a stable state on the way has to offer the next event.
    pub(crate) fn along(trace: &[Label], must_offer: bool) -> Self {
        let node = |(at, &event): (usize, &Label)| {
            let next = if at + 1 < trace.len() { State::from(at + 1) } else { FORBIDDEN };
            let offers =
                if must_offer { Offers::OneOf(vec![vec![event]]) } else { Offers::Anything };
            Node::new([(event, next)], IGNORED, offers)
        };
        Self::of(trace.iter().enumerate().map(node))
    }

    /// For a safety formula. With `masks`, its nodes have [views](Views::ByMask).
    pub(crate) fn of_formula(nodes: Vec<Node>, masks: Option<Vec<u8>>) -> Self {
        let hears_taus = nodes.iter().zip(0..).any(|(node, at)| node.otherwise != State(at));
        Self { hears_taus, views: masks.map(Views::ByMask), ..Self::of(nodes) }
    }

    fn of(nodes: impl IntoIterator<Item = Node>) -> Self {
        Self { nodes: nodes.into_iter().map(Some).collect(), ..Self::default() }
    }

    /// Whether any stable state can offer too little.
    pub(crate) fn sees_refusals(&self) -> bool {
        self.nodes.iter().flatten().any(|node| node.offers != Offers::Anything)
    }

    /// Whether the visible events so far are all that its node depends on.
    pub(crate) fn follows_traces(&self) -> bool {
        !self.hears_taus && self.views.is_none()
    }

    /// Whether it has nodes, and a node and an event are all that a step depends on.
    pub(crate) fn is_plain(&self) -> bool {
        self.views.is_none() && !self.nodes.is_empty()
    }

    pub(crate) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// A graph whose automorphisms are those of a whole monitor, as far as an implementation with
    /// these sorted `events` can tell. The nodes come first. Labels from `first_mark` on stand for
    /// all that is not an event, and a set that must be offered is a state with a loop for each member.
    pub(crate) fn graph(
        &self,
        events: &[Label],
        first_mark: usize,
        work: &Work,
    ) -> Result<Lts, Halt> {
        let edge = |mark: usize, target: usize| Edge {
            label: (first_mark + mark).into(),
            target: target.into(),
        };
        let count = self.nodes.len();
        let is_possible = |it: &Label| *it == Label::TAU || events.binary_search(it).is_ok();
        let target = |to: State| match to {
            FORBIDDEN => count,
            IGNORED => count + 1,
            node => node.index(),
        };
        let (mut rows, mut sets) =
            (vec![Vec::new(); count], IndexSet::<_, FxBuildHasher>::default());
        let mut pending = vec![0];
        while let Some(at) = pending.pop() {
            let Some(node) = self.nodes.get(at).and_then(Option::as_ref) else { continue };
            if !rows[at].is_empty() {
                continue;
            }
            let (kind, offers) = match &node.offers {
                _ if node.is_faulty => (0, &[][..]),
                Offers::Anything => (1, &[][..]),
                Offers::SomeEvent => (2, &[][..]),
                Offers::OneOf(offers) => (3, &offers[..]),
                Offers::UnionOf(offers) => (4, &offers[..]),
            };
            let row = &mut rows[at];
            work.spend(10 + 4 * (node.edges.len() + offers.iter().flatten().count()) as u64)?;
            row.push(edge(kind, target(node.otherwise)));
            let edges = node.edges.iter().filter(|it| is_possible(&it.0));
            row.extend(edges.map(|&(label, to)| Edge { label, target: target(to).into() }));
            pending.extend(row.iter().map(|edge| edge.target.index()));
            let offers = offers.iter().filter(|set| set.iter().all(is_possible));
            row.extend(offers.map(|set| edge(5, count + 2 + sets.insert_full(set).0)));
        }
        rows.extend([vec![edge(6, count)], vec![edge(7, count + 1)]]);
        for set in sets {
            let own = rows.len();
            let loops = set.iter().map(|&label| Edge { label, target: own.into() });
            rows.push(loops.chain([edge(8, own)]).collect());
        }
        let mut graph = Lts::default();
        rows.iter_mut().for_each(|row| graph.push_row(row));
        Ok(graph)
    }

    pub(super) fn allows_everything(&self) -> bool {
        let is_free = |node: &Node| {
            node.edges.is_empty()
                && node.otherwise == State::INITIAL
                && node.offers == Offers::Anything
        };
        self.views.is_none() && self.node(State::INITIAL).is_some_and(is_free)
    }

    pub(crate) fn node(&self, node: State) -> Option<&Node> {
        self.nodes.get(node.index())?.as_ref()
    }

    /// Those of `events` that no node tells from a tau, so that only their refusal could matter.
    pub(crate) fn ignored(&self, mut events: Vec<Label>, work: &Work) -> Result<Vec<Label>, Halt> {
        events.retain(|&event| event > ERROR && self.missing == 0);
        events.retain(|&event| self.view(State::INITIAL, &[event]) == State::INITIAL);
        for node in (0..self.nodes.len()).map(State::from) {
            work.spend(events.len() as u64)?;
            events.retain(|&event| self.step(node, event) == self.step(node, Label::TAU));
        }
        Ok(events)
    }

    #[inline]
    pub(super) fn step(&self, from: State, event: Label) -> State {
        match (event, self.node(from)) {
            (Label::TAU, _) if !self.hears_taus => from,
            (ERROR, _) | (_, None) => FAULTY,
            (_, Some(node)) => match node.edges.binary_search_by_key(&event, |edge| edge.0) {
                Ok(at) => self.closed(node.edges[at].1),
                Err(_) => node.otherwise,
            },
        }
    }

    /// The target of an edge, as far as it is known.
    #[inline]
    pub(super) fn closed(&self, target: State) -> State {
        self.closures.get(target.0.wrapping_sub(UNCLOSED.0) as usize).copied().unwrap_or(target)
    }

    /// [`Self::step`] for every node and each of the first `events`, if those are at `most` so many.
    pub(super) fn table(&self, events: usize, most: usize) -> Option<Vec<State>> {
        let row = |node| (0..events).map(move |event| self.step(State::from(node), event.into()));
        let fits = self.missing == 0 && self.nodes.len() * events <= most;
        fits.then(|| (0..self.nodes.len()).flat_map(row).collect())
    }
}
