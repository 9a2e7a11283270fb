//! Looks up the blocks that some states' edges lead to. This is the part of a signature that misses
//! the cache, and that needs no other state's signature first, so threads share it.

use super::partition::{Block, Partition};
use super::{Label, Lts, State};

/// One entry of a signature.
pub(super) fn entry(label: Label, target: u32) -> u64 {
    u64::from(label.0) << 32 | u64::from(target)
}

#[derive(Default)]
pub(super) struct Sightings {
    outer: Vec<u64>,
    inert: Vec<State>,
    /// Where each state's share of those ends.
    ends: Vec<(usize, usize)>,
    row: Vec<u64>,
}

impl Sightings {
    /// A tau to another state of `inert_in` is inert.
    pub(super) fn fill(
        &mut self,
        lts: &Lts,
        partition: &Partition,
        states: &[State],
        inert_in: Option<Block>,
    ) {
        self.outer.clear();
        self.inert.clear();
        self.ends.clear();
        for &state in states {
            for edge in lts.row(state) {
                let target = partition.block_of(edge.target);
                if edge.label == Label::TAU && Some(target) == inert_in && edge.target != state {
                    self.inert.push(edge.target);
                } else {
                    self.row.push(entry(edge.label, target.0));
                }
            }
            self.row.sort_unstable();
            self.row.dedup();
            self.outer.append(&mut self.row);
            self.ends.push((self.outer.len(), self.inert.len()));
        }
    }

    /// For the state at this position, the sorted entries of its edges that are not inert, and the
    /// targets of those that are.
    #[inline]
    pub(super) fn of(&self, at: usize) -> (&[u64], &[State]) {
        let (start, end) =
            (at.checked_sub(1).map_or((0, 0), |before| self.ends[before]), self.ends[at]);
        (&self.outer[start.0..end.0], &self.inert[start.1..end.1])
    }
}
