//! A component whose states are terms, explored by the firing rules.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::plan::NodeId;
use crate::eval::TermId;
use crate::index::Index;
use crate::lts::{Label, State};

/// Leaves what is running, and starts a state of the [`super::plan::Sequential`] at this node.
pub(super) type Jump = (NodeId, TermId);

pub(super) struct Leaf {
    /// None is the state of a component that is not running.
    states: IndexSet<Option<TermId>, FxBuildHasher>,
    labels: IndexSet<(Label, Option<Jump>), FxBuildHasher>,
    /// Every state before this one has its row.
    pub(super) explored: usize,
    /// The work that those rows took.
    pub(super) work: u64,
    /// Every label before this one has its rules.
    pub(super) wired: usize,
    /// Whether any edge is a plain tau, which is the first label whether used or not.
    pub(super) has_tau: bool,
    pub(super) tau_wired: bool,
}

impl Default for Leaf {
    fn default() -> Self {
        let labels = [(Label::TAU, None)].into_iter().collect();
        Self {
            states: IndexSet::default(),
            labels,
            explored: 0,
            work: 0,
            wired: 1,
            has_tau: false,
            tau_wired: false,
        }
    }
}

impl Leaf {
    pub(super) fn state_count(&self) -> usize {
        self.states.len()
    }

    /// What it will take at least to finish, by the states that are known and have no rows.
    pub(super) fn work_left(&self) -> u64 {
        (self.work / self.explored.max(1) as u64)
            .saturating_mul((self.state_count() - self.explored) as u64)
    }

    pub(super) fn state(&mut self, term: Option<TermId>) -> State {
        self.states.insert_full(term).0.into()
    }

    pub(super) fn find(&self, term: Option<TermId>) -> Option<State> {
        self.states.get_index_of(&term).map(State::from)
    }

    pub(super) fn term(&self, state: State) -> Option<TermId> {
        self.states[state.index()]
    }

    pub(super) fn label(&mut self, event: Label, jump: Option<Jump>) -> Label {
        let label = Label::from(self.labels.insert_full((event, jump)).0);
        self.has_tau |= label == Label::TAU;
        label
    }

    /// The next label that has no rules yet, with its event and its jump.
    pub(super) fn unwired(&self) -> Option<(Label, Label, Option<Jump>)> {
        let at = if self.has_tau && !self.tau_wired { 0 } else { self.wired };
        self.labels.get_index(at).map(|&(event, jump)| (at.into(), event, jump))
    }

    pub(super) fn mark_wired(&mut self, label: Label) {
        if label == Label::TAU { self.tau_wired = true } else { self.wired += 1 }
    }
}
