//! Numbers the halves of wide states, of which there are far fewer than states (after Laarman,
//! van de Pol and Weber, "Parallel recursive state compression for free", 2011).
//!
//! All threads look up and add at once. A half is written under a new number before an entry shows
//! that number, and an entry never changes. Only to grow does a thread keep the others out.

use std::ops::Range;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use crate::limits::{Halt, Pace, Watch};
use crate::network::{Width, hash, with_width};
use crate::prefetch::prefetch;

/// So many are fetched together.
const BATCH: usize = 128;

pub(super) struct Halves {
    /// Which of a state's words it is, and how many those are in all.
    part: Range<usize>,
    words: usize,
    /// The room that the batches under way may need.
    reserve: usize,
    table: RwLock<Table>,
}

#[derive(Default)]
struct Table {
    /// Each is 32 bits of a hash and a number from 1, or else 0.
    entries: Vec<AtomicU64>,
    /// The words of each half, by number.
    halves: Vec<AtomicU64>,
    count: Count,
}

/// Apart from what is only read, so that adding a half does not evict that.
#[derive(Default)]
#[repr(align(128))]
struct Count(AtomicUsize);

impl Halves {
    pub(super) fn new(part: Range<usize>, words: usize, threads: usize) -> Self {
        Self { part, words, reserve: 2 * BATCH * threads, table: RwLock::default() }
    }

    /// Shifts the number of each state's half into its key.
    pub(super) fn number(
        &self,
        states: &[u64],
        keys: &mut [u64],
        watch: &Watch,
    ) -> Result<(), Halt> {
        for (states, keys) in states.chunks(BATCH * self.words).zip(keys.chunks_mut(BATCH)) {
            let table = self.with_room(watch)?;
            let halves = states.chunks_exact(self.words).map(|state| &state[self.part.start..]);
            with_width!(self.part.len(), width, table.number(width, halves, keys), 1 2);
        }
        Ok(())
    }

    /// Puts the halves with these numbers into `states`.
    pub(super) fn fill(&self, numbers: impl Iterator<Item = u32>, states: &mut [u64]) {
        let table = self.table.read().unwrap_or_else(PoisonError::into_inner);
        for (number, state) in numbers.zip(states.chunks_exact_mut(self.words)) {
            let words =
                state[self.part.clone()].iter_mut().zip(table.half(number, self.part.len()));
            words.for_each(|(word, kept)| *word = kept.load(Relaxed));
        }
    }

    fn with_room(&self, watch: &Watch) -> Result<RwLockReadGuard<'_, Table>, Halt> {
        let words = self.part.len();
        loop {
            let table = self.table.read().unwrap_or_else(PoisonError::into_inner);
            let needed = table.count.0.load(Relaxed) + self.reserve;
            if needed * words <= table.halves.len() && needed <= table.entries.len() / 4 * 3 {
                return Ok(table);
            }
            drop(table);
            self.table
                .write()
                .unwrap_or_else(PoisonError::into_inner)
                .grow(needed, words, watch)?;
        }
    }
}

impl Table {
    #[inline(always)]
    fn half(&self, number: u32, words: usize) -> &[AtomicU64] {
        &self.halves[number as usize * words..][..words]
    }

    #[inline(always)]
    fn home(&self, entry: u64) -> usize {
        (entry >> 32) as usize & (self.entries.len() - 1)
    }

    #[inline(always)]
    fn number<'s, W: Width>(
        &self,
        width: W,
        halves: impl Iterator<Item = &'s [u64]> + Clone,
        keys: &mut [u64],
    ) {
        let (words, mut marks) = (width.words(), [0; BATCH]);
        for (half, mark) in halves.clone().zip(&mut marks) {
            *mark = hash(&half[..words]) >> 32 << 32;
            prefetch(&self.entries, self.home(*mark));
        }
        for &mark in &marks[..keys.len()] {
            let number = self.entries[self.home(mark)].load(Relaxed) as u32;
            prefetch(&self.halves, number as usize * words);
        }
        for ((half, mark), key) in halves.zip(marks).zip(keys) {
            *key = *key << 32 | u64::from(self.find_or_add(&half[..words], mark));
        }
    }

    #[inline(always)]
    fn find_or_add(&self, half: &[u64], mark: u64) -> u32 {
        let (mut at, mut own) = (self.home(mark), None);
        loop {
            let mut entry = self.entries[at].load(Acquire);
            if entry == 0 {
                // If another thread adds the same half first, this number is never used.
                let number = *own.get_or_insert_with(|| self.write(half));
                match self.entries[at].compare_exchange(
                    0,
                    mark | u64::from(number),
                    AcqRel,
                    Acquire,
                ) {
                    Ok(_) => return number,
                    Err(first) => entry = first,
                }
            }
            let kept = || self.half(entry as u32, half.len()).iter().map(|it| it.load(Relaxed));
            if entry >> 32 == mark >> 32 && kept().eq(half.iter().copied()) {
                return entry as u32;
            }
            at = (at + 1) & (self.entries.len() - 1);
        }
    }

    fn write(&self, half: &[u64]) -> u32 {
        let number = 1 + self.count.0.fetch_add(1, Relaxed) as u32;
        self.half(number, half.len())
            .iter()
            .zip(half)
            .for_each(|(to, &word)| to.store(word, Relaxed));
        number
    }

    #[cold]
    fn grow(&mut self, needed: usize, words: usize, watch: &Watch) -> Result<(), Halt> {
        if needed > u32::MAX as usize / 4 * 3 {
            return Err(Halt::Memory);
        }
        if needed * words > self.halves.len() {
            watch.reserve(needed * words)?;
            self.halves.resize_with((needed + needed / 8) * words, AtomicU64::default);
        }
        if needed > self.entries.len() / 4 * 3 {
            let (size, mut pace) = ((needed / 3 * 4 + 4).next_power_of_two(), Pace::default());
            watch.reserve(size * size_of::<u64>())?;
            let mut larger = Vec::from_iter((0..size).map(|_| AtomicU64::default()));
            for entry in self.entries.iter().map(|it| it.load(Relaxed)).filter(|&it| it != 0) {
                pace.step(watch)?;
                let mut at = (entry >> 32) as usize;
                while *larger[at & (size - 1)].get_mut() != 0 {
                    at += 1;
                }
                *larger[at & (size - 1)].get_mut() = entry;
            }
            self.entries = larger;
        }
        Ok(())
    }
}
