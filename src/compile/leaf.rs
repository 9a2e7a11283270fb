//! A component whose states are terms, numbered as they are met.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::plan::NodeId;
use crate::eval::{States, TermId};
use crate::index::Index;
use crate::limits::Halt;
use crate::lts::{Label, State};
use crate::process::Processes;

/// Leaves what is running, and starts a state of the [`super::plan::Sequential`] at this node.
pub(super) type Jump = (NodeId, TermId);

pub(super) struct Leaf {
    pub(super) states: States,
    labels: IndexSet<(Label, Option<Jump>), FxBuildHasher>,
    /// Some events that do not jump, each with its label, in the place that its number picks.
    recent: [(Label, Label); 32],
    /// How many batches are to be explored on one thread, since the others could do little of the last.
    rests: u8,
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
            states: States::default(),
            recent: [(Label(u32::MAX), Label::TAU); 32],
            rests: 0,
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
    /// What it will take at least to finish, by the states that are known and have no rows.
    pub(super) fn work_left(&self) -> u64 {
        (self.work / self.explored.max(1) as u64)
            .saturating_mul((self.states.count() - self.explored) as u64)
    }

    /// None for the state of not running.
    pub(super) fn term(
        &self,
        state: State,
        processes: &mut Processes,
    ) -> Result<Option<TermId>, Halt> {
        self.states
            .term(&mut processes.machine, state)?
            .map(|term| processes.start(term))
            .transpose()
    }

    /// Whether the next batch is to be tried on all threads.
    pub(super) fn takes_guests(&mut self) -> bool {
        let rests = self.rests;
        self.rests = rests.saturating_sub(1);
        rests == 0
    }

    pub(super) fn note_guests(&mut self, done: usize, given: usize) {
        self.rests = if 2 * done < given { 7 } else { 0 };
    }

    #[inline(always)]
    pub(super) fn plain_label(&mut self, event: Label) -> Label {
        let at = event.index() % self.recent.len();
        if self.recent[at].0 != event {
            self.recent[at] = (event, self.label(event, None));
        }
        self.recent[at].1
    }

    pub(super) fn label(&mut self, event: Label, jump: Option<Jump>) -> Label {
        let label = Label::from(self.labels.insert_full((event, jump)).0);
        self.has_tau |= label == Label::TAU;
        label
    }

    pub(super) fn event(&self, label: Label) -> Option<Label> {
        self.labels.get_index(label.index()).map(|it| it.0)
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
