//! A partition of states that splits in time proportional to its dirty states.

use std::ops::Range;

use super::State;
use crate::index::{Table, index_type};

index_type!(Block);

/// A block's stretch of the members: `start..clean` is dirty and `clean..end` is not.
#[derive(Clone, Copy)]
struct Extent {
    start: u32,
    clean: u32,
    end: u32,
}

pub(super) struct Partition {
    members: Vec<State>,
    places: Table<State, u32>,
    blocks: Table<State, Block>,
    extents: Table<Block, Extent>,
    /// Scratch space for `split`, one for each part.
    cursors: Vec<u32>,
}

impl Partition {
    /// One block, all dirty.
    pub(super) fn new(state_count: usize) -> Self {
        let end = state_count as u32;
        Self {
            members: (0..end).map(State).collect(),
            places: (0..end).collect(),
            blocks: vec![Block(0); state_count].into(),
            extents: vec![Extent { start: 0, clean: end, end }].into(),
            cursors: Vec::new(),
        }
    }

    pub(super) fn block_count(&self) -> usize {
        self.extents.len()
    }

    #[inline]
    pub(super) fn block_of(&self, state: State) -> Block {
        self.blocks[state]
    }

    pub(super) fn members(&self, block: Block) -> &[State] {
        let Extent { start, end, .. } = self.extents[block];
        &self.members[start as usize..end as usize]
    }

    /// The dirty states of `block`, in the order they were marked.
    pub(super) fn dirty(&self, block: Block) -> &[State] {
        let Extent { start, clean, .. } = self.extents[block];
        &self.members[start as usize..clean as usize]
    }

    /// Makes `state` dirty, unless it is alone in its block, and says if it is the block's first.
    #[inline]
    pub(super) fn mark(&mut self, state: State) -> bool {
        let extent = &mut self.extents[self.blocks[state]];
        if extent.end - extent.start == 1 || self.places[state] < extent.clean {
            return false;
        }
        let displaced = self.members[extent.clean as usize];
        self.members.swap(self.places[state] as usize, extent.clean as usize);
        self.places[displaced] = self.places[state];
        self.places[state] = extent.clean;
        extent.clean += 1;
        extent.clean == extent.start + 1
    }

    pub(super) fn unmark_all(&mut self, block: Block) {
        self.extents[block].clean = self.extents[block].start;
    }

    /// Splits `block` into clean blocks, and returns the numbers of the new ones.
    ///
    /// Its `dirty` states go to their `parts`, numbered below `part_count`, and its clean states
    /// make one more part. The largest part keeps the block, so a state moves at most log n times.
    pub(super) fn split(
        &mut self,
        block: Block,
        dirty: &[State],
        parts: &Table<State, u32>,
        part_count: usize,
    ) -> Range<usize> {
        let Extent { mut start, clean, end } = self.extents[block];
        self.cursors.clear();
        self.cursors.resize(part_count, 0);
        for &state in dirty {
            self.cursors[parts[state] as usize] += 1;
        }
        let first_new = self.block_count();
        let mut largest = Extent { start: clean, clean, end };
        for cursor in &mut self.cursors {
            let mut part = Extent { start, clean: start, end: start + *cursor };
            (*cursor, start) = (part.start, part.end);
            if part.end - part.start > largest.end - largest.start {
                std::mem::swap(&mut part, &mut largest);
            }
            if part.start < part.end {
                self.extents.push(part);
            }
        }
        self.extents[block] = largest;
        for &state in dirty {
            let cursor = &mut self.cursors[parts[state] as usize];
            self.members[*cursor as usize] = state;
            self.places[state] = *cursor;
            *cursor += 1;
        }
        for new in (first_new..self.block_count()).map(Block::from) {
            let Extent { start, end, .. } = self.extents[new];
            for &state in &self.members[start as usize..end as usize] {
                self.blocks[state] = new;
            }
        }
        first_new..self.block_count()
    }
}
