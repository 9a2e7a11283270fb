//! Networks of labelled transition systems (Lang, "Exp.Open 2.0", 2005), with resets for the
//! operators that start and discard components, and negative premises for priority.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::eval::ERROR;
use crate::index::{Index, Table, index_type};
use crate::limits::Halt;
use crate::lts::{Edge, Label, Lts, Rows, State};

index_type!(ComponentId);
index_type!(RuleId);
index_type!(
    /// Events that hold others back under one `prioritise`.
    Class
);

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Network {
    pub(crate) components: Table<ComponentId, Component>,
    pub(crate) rules: Table<RuleId, Rule>,
    pub(crate) chases: Vec<Chase>,
    /// For each class, that of tau in the same `prioritise`.
    pub(crate) tau_classes: Table<Class, Class>,
}

/// Its labels are its own, and dense. Only rules give them meaning.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Component {
    pub(crate) graph: Graph,
    pub(crate) initial: State,
    /// For each `prioritise` around it, the class that its taus are probed as.
    pub(crate) priorities: Vec<Class>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Graph {
    Whole(Arc<Lts>),
    /// Too large or infinite alone, so explored as the search reaches it.
    Growing(Rows),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Rule {
    /// Each of these components follows an edge with its label. Sorted.
    pub(crate) moves: SmallVec<[(ComponentId, Label); 2]>,
    /// Then each of these is put in its state. Sorted.
    pub(crate) resets: Vec<(ComponentId, State)>,
    pub(crate) effect: Effect,
    /// The rule waits while a probe of one of these classes could fire.
    pub(crate) yields_to: Vec<Class>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Effect {
    Event(Label),
    /// Never fires, but shows that an event of this class is possible inside a `prioritise`.
    Probe(Class),
    /// A tau that the chase at this position takes after every step.
    Chased(usize),
    /// Never fires, but shows an evaluation error, at which the chase at this position stops.
    Stuck(usize),
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Chase {
    pub(crate) components: Range<usize>,
    /// Each component's states, ranked as their terms are ordered.
    pub(crate) ranks: Vec<Table<State, u32>>,
    /// The error state that a cycle of taus leads to.
    pub(crate) endless: Vec<(ComponentId, State)>,
}

/// A network, and the means to explore its growing components further.
pub(crate) trait System {
    fn network(&self) -> &Network;

    /// Gives these states their rows, adding states and rules as need be.
    fn grow(&mut self, states: &[(ComponentId, State)]) -> Result<(), Halt>;
}

impl System for Network {
    fn network(&self) -> &Network {
        self
    }

    fn grow(&mut self, _: &[(ComponentId, State)]) -> Result<(), Halt> {
        Ok(())
    }
}

impl Network {
    pub(crate) fn is_whole(&self) -> bool {
        self.growing().next().is_none()
    }

    pub(crate) fn growing(&self) -> impl Iterator<Item = ComponentId> {
        self.components.iter().filter(|(_, it)| it.graph.whole().is_none()).map(|(id, _)| id)
    }

    /// Whether it has no priorities and no chase, so that a rule depends only on its own moves.
    pub(crate) fn is_plain(&self) -> bool {
        self.chases.is_empty()
            && self.rules.values().iter().all(|rule| matches!(rule.effect, Effect::Event(_)))
    }

    /// The edges of its whole components.
    pub(crate) fn edge_count(&self) -> usize {
        self.components
            .values()
            .iter()
            .filter_map(|part| part.graph.whole())
            .map(|lts| lts.edge_count())
            .sum()
    }

    /// The events of its rules, sorted.
    pub(crate) fn events(&self) -> Vec<Label> {
        let mut events: Vec<_> = self.rules.values().iter().map(Rule::event).collect();
        events.sort_unstable();
        events.dedup();
        events
    }

    pub(crate) fn digest(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.hash(&mut hasher);
        hasher.finish()
    }

    pub(crate) fn performs(&self, event: Label) -> bool {
        self.rules.values().iter().any(|rule| rule.effect == Effect::Event(event))
    }
}

impl Rule {
    pub(crate) fn new(moves: SmallVec<[(ComponentId, Label); 2]>, event: Label) -> Self {
        Self { moves, resets: Vec::new(), effect: Effect::Event(event), yields_to: Vec::new() }
    }

    /// The event that it performs; tau for a probe or a chased rule.
    pub(crate) fn event(&self) -> Label {
        match self.effect {
            Effect::Event(event) => event,
            Effect::Probe(_) | Effect::Chased(_) => Label::TAU,
            Effect::Stuck(_) => ERROR,
        }
    }

    /// The components that it moves or resets, some perhaps twice.
    pub(crate) fn components(&self) -> impl Iterator<Item = ComponentId> {
        self.moves.iter().map(|step| step.0).chain(self.resets.iter().map(|reset| reset.0))
    }
}

impl Graph {
    pub(crate) fn whole(&self) -> Option<&Arc<Lts>> {
        match self {
            Graph::Whole(lts) => Some(lts),
            Graph::Growing(_) => None,
        }
    }

    /// So far, if it is growing.
    pub(crate) fn state_count(&self) -> usize {
        match self {
            Graph::Whole(lts) => lts.state_count(),
            Graph::Growing(rows) => rows.state_count(),
        }
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.edges().len()
    }

    fn edges(&self) -> &[Edge] {
        match self {
            Graph::Whole(lts) => lts.edges(),
            Graph::Growing(rows) => rows.edges(),
        }
    }

    /// For each label, its edges per explored state.
    pub(crate) fn densities(&self) -> Vec<f64> {
        let states = match self {
            Graph::Whole(lts) => lts.state_count(),
            Graph::Growing(rows) => rows.row_count(),
        };
        let mut counts = Vec::new();
        for edge in self.edges() {
            counts.resize(counts.len().max(edge.label.index() + 1), 0u32);
            counts[edge.label.index()] += 1;
        }
        counts.into_iter().map(|count| f64::from(count) / states as f64).collect()
    }

    /// Sorted. Empty for a state that is not explored yet.
    #[inline]
    pub(crate) fn row(&self, state: State) -> &[Edge] {
        match self {
            Graph::Whole(lts) => lts.row(state),
            Graph::Growing(rows) => rows.get(state).unwrap_or(&[]),
        }
    }

    pub(crate) fn is_explored(&self, state: State) -> bool {
        match self {
            Graph::Whole(lts) => state.index() < lts.state_count(),
            Graph::Growing(rows) => rows.get(state).is_some(),
        }
    }
}
