//! The states of every round, in order, at a byte or two each. The last are the frontier, and the
//! rest are what the run to a violation is rebuilt from.

use std::ops::Range;

use super::store::{Blocks, Pile};

#[derive(Default)]
pub(super) struct Log {
    /// This process's states.
    pub(super) pile: Pile,
    /// The rounds that have been expanded.
    rounds: Vec<Entry>,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    /// The blocks of this round and of all before it, and their states over all processes.
    blocks: usize,
    states: u64,
    depth: u64,
}

impl Log {
    fn before(&self, round: usize) -> Entry {
        round.checked_sub(1).map_or_else(Entry::default, |before| self.rounds[before])
    }

    /// The blocks that no round has yet.
    pub(super) fn frontier(&self) -> Range<usize> {
        self.before(self.rounds.len()).blocks..self.pile.block_count()
    }

    /// Makes a round of the frontier, which has this many `states` over all processes.
    pub(super) fn record(&mut self, states: u64, depth: u64) {
        let states = states + self.before(self.rounds.len()).states;
        self.rounds.push(Entry { blocks: self.pile.block_count(), states, depth });
    }

    pub(super) fn round(&self, round: usize) -> Blocks<'_> {
        self.pile.blocks(self.before(round).blocks..self.rounds[round].blocks)
    }

    /// The states in these rounds, over all processes.
    pub(super) fn count(&self, rounds: &Range<usize>) -> u64 {
        self.before(rounds.end).states - self.before(rounds.start).states
    }

    /// The rounds of a level.
    pub(super) fn level(&self, depth: u64) -> Range<usize> {
        self.rounds.partition_point(|round| round.depth < depth)
            ..self.rounds.partition_point(|round| round.depth <= depth)
    }
}
