//! The rules that one label of one component leads. If they are many, they are in a trie on their
//! other moves.
//!
//! When many components each have several ways to join an event, its rules multiply. They share
//! their first moves, so one move that is not possible rules out a whole subtree.

use rustc_hash::FxHashMap;

use super::cells::Partner;
use super::model::ComponentId;
use crate::limits::{Halt, Thresholds};
use crate::lts::Label;

#[derive(Default)]
pub(super) struct Partners {
    /// The rules that end here, whose own firing tests the moves that they have left.
    rules: Vec<u32>,
    branches: Vec<(Partner, Partners)>,
    /// The places in `branches`, once they are too many to look through.
    index: Option<Box<FxHashMap<(ComponentId, Label), usize>>>,
}

impl Partners {
    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        self.rules.is_empty() && self.branches.is_empty()
    }

    /// Adds a rule by its number and its other moves, in the order of their components.
    pub(super) fn add(&mut self, rule: u32, moves: &[Partner], thresholds: &Thresholds) {
        let mut node = self;
        for step in moves.iter().take(thresholds.trie_depth.min(moves.len().saturating_sub(1))) {
            if node.branches.is_empty() && node.rules.len() < thresholds.trie_rules {
                break;
            }
            let at = node.place_of(step, thresholds.trie_branches);
            node = &mut node.branches[at].1;
        }
        node.rules.push(rule);
    }

    fn place_of(&mut self, step: &Partner, indexed_from: usize) -> usize {
        let key = |step: &Partner| (step.component, step.label);
        if self.branches.len() == indexed_from && self.index.is_none() {
            self.index = Some(Box::new(
                self.branches.iter().map(|branch| key(&branch.0)).zip(0..).collect(),
            ));
        }
        let next = self.branches.len();
        let at = match &mut self.index {
            Some(index) => *index.entry(key(step)).or_insert(next),
            None => {
                self.branches.iter().position(|branch| key(&branch.0) == key(step)).unwrap_or(next)
            }
        };
        self.branches.extend((at == next).then(|| (*step, Partners::default())));
        at
    }

    /// Visits every rule that may be enabled, and skips many that are not. Gives the number of
    /// moves that it tested.
    #[inline(always)]
    pub(super) fn each_enabled(
        &self,
        is_possible: impl Fn(&Partner) -> bool,
        mut visit: impl FnMut(u32) -> Result<(), Halt>,
    ) -> Result<usize, Halt> {
        let mut pending = smallvec::SmallVec::<[&Partners; 16]>::new();
        let (mut node, mut tests) = (self, 0);
        loop {
            node.rules.iter().try_for_each(|&rule| visit(rule))?;
            tests += node.branches.len();
            for (step, rest) in &node.branches {
                if is_possible(step) {
                    pending.push(rest);
                }
            }
            let Some(next) = pending.pop() else { return Ok(tests) };
            node = next;
        }
    }
}
