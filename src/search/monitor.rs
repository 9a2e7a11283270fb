//! What an assertion allows, as a deterministic machine in plain tables that threads share.

use super::views::Views;
use crate::eval::{ERROR, TICK};
use crate::index::Index;
use crate::limits::{Halt, Work};
use crate::lts::{Label, State};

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
