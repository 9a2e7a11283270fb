//! The rules that one label of one component leads, in a trie on their other moves.
//!
//! When many components each have several ways to join an event, its rules multiply. They share
//! their first moves, so one move that is not possible rules out a whole subtree.

use rustc_hash::FxHashMap;

use super::model::{ComponentId, RuleId};
use crate::limits::{Halt, Thresholds};
use crate::lts::Label;

type Move = (ComponentId, Label);

#[derive(Default)]
pub(super) struct Partners {
    /// The rules that have at most one move left, which their own firing tests.
    rules: Vec<RuleId>,
    branches: Vec<(Move, Partners)>,
    /// The places in `branches`, once they are too many to look through.
    index: Option<Box<FxHashMap<Move, usize>>>,
}

impl Partners {
    pub(super) fn is_empty(&self) -> bool {
        self.rules.is_empty() && self.branches.is_empty()
    }

    pub(super) fn add(
        &mut self,
        rule: RuleId,
        moves: impl Iterator<Item = Move>,
        thresholds: &Thresholds,
    ) {
        let (mut node, mut moves) = (self, moves.take(thresholds.trie_depth).peekable());
        while let Some(step) = moves.next().filter(|_| moves.peek().is_some()) {
            let at = node.place_of(step, thresholds.trie_branches);
            node = &mut node.branches[at].1;
        }
        node.rules.push(rule);
    }

    fn place_of(&mut self, step: Move, indexed_from: usize) -> usize {
        if self.branches.len() == indexed_from && self.index.is_none() {
            self.index =
                Some(Box::new(self.branches.iter().map(|branch| branch.0).zip(0..).collect()));
        }
        let next = self.branches.len();
        let at = match &mut self.index {
            Some(index) => *index.entry(step).or_insert(next),
            None => self.branches.iter().position(|branch| branch.0 == step).unwrap_or(next),
        };
        self.branches.extend((at == next).then(|| (step, Partners::default())));
        at
    }

    /// Visits every rule that may be enabled, and skips many that are not.
    #[inline(always)]
    pub(super) fn each_enabled(
        &self,
        is_possible: impl Fn(Move) -> bool,
        mut visit: impl FnMut(RuleId) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let mut pending = smallvec::SmallVec::<[&Partners; 16]>::new();
        let mut node = self;
        loop {
            node.rules.iter().try_for_each(|&rule| visit(rule))?;
            for (step, rest) in &node.branches {
                if is_possible(*step) {
                    pending.push(rest);
                }
            }
            let Some(next) = pending.pop() else { return Ok(()) };
            node = next;
        }
    }
}
