//! Many short slices in one flat array.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxBuildHasher;

/// Numbers distinct slices from 0, in order of arrival. Slices are compared whole.
pub(super) struct Slices<T> {
    starts: Vec<usize>,
    items: Vec<T>,
    /// Each slice's hash, kept so that growing reads no slice, and its number.
    numbers: HashTable<(u32, u32)>,
}

impl<T: Copy + Eq + Hash> Slices<T> {
    pub(super) fn new() -> Self {
        Self { starts: vec![0], items: Vec::new(), numbers: HashTable::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(super) fn get(&self, number: usize) -> &[T] {
        &self.items[self.starts[number]..self.starts[number + 1]]
    }

    pub(super) fn intern(&mut self, slice: &[T]) -> usize {
        let Self { starts, items, numbers } = self;
        let hash = FxBuildHasher.hash_one(slice) as u32;
        // The table reads both ends of a hash.
        let widen = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let is_same = |&(other, number): &(u32, u32)| {
            other == hash && items[starts[number as usize]..starts[number as usize + 1]] == *slice
        };
        match numbers.entry(widen(hash), is_same, |&(hash, _)| widen(hash)) {
            Entry::Occupied(entry) => entry.get().1 as usize,
            Entry::Vacant(entry) => {
                let number = starts.len() - 1;
                entry.insert((hash, number as u32));
                items.extend_from_slice(slice);
                starts.push(items.len());
                number
            }
        }
    }

    /// Takes time in proportion to the contents, however many there once were.
    pub(super) fn clear(&mut self) {
        if self.numbers.capacity() > 256 + 16 * self.len() {
            self.numbers = HashTable::new();
        }
        self.numbers.clear();
        self.starts.truncate(1);
        self.items.clear();
    }
}
