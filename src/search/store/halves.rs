//! Numbers the halves of wide states, of which there are far fewer than states (after Laarman,
//! van de Pol and Weber, "Parallel recursive state compression for free", 2011).
//!
//! All threads look up and add at once. A half is written under a new number before an entry shows
//! that number, and an entry never changes. Only to grow does a thread keep the others out.

use std::ops::Range;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use fixedbitset::FixedBitSet;

use crate::limits::{Halt, Pace, Watch};
use crate::network::{Width, hash, with_width};
use crate::prefetch::prefetch;

/// So many are fetched together.
const BATCH: usize = 128;
/// The eighths of the entries that may be used.
const LOAD: usize = 5;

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
    /// Each is a number from 1, under the bits of a hash that there is room for, or else 0.
    entries: Vec<AtomicU32>,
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
            with_width!(self.part.len(), width, table.number(width, halves, keys), 1 2 3 4);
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
            if needed * words <= table.halves.len() && needed <= table.entries.len() / 8 * LOAD {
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

    /// The bits of an entry that are its number, and of the top half of a hash that are its place.
    #[inline(always)]
    fn mask(&self) -> u32 {
        (self.entries.len() - 1) as u32
    }

    #[inline(always)]
    fn number<'s, W: Width>(
        &self,
        width: W,
        halves: impl Iterator<Item = &'s [u64]> + Clone,
        keys: &mut [u64],
    ) {
        let (words, mask, mut marks) = (width.words(), self.mask(), [0; BATCH]);
        for (half, mark) in halves.clone().zip(&mut marks) {
            *mark = mark_of(&half[..words]);
            prefetch(&self.entries, (*mark & mask) as usize);
        }
        for &mark in &marks[..keys.len()] {
            let number = self.entries[(mark & mask) as usize].load(Relaxed) & mask;
            prefetch(&self.halves, number as usize * words);
        }
        for ((half, mark), key) in halves.zip(marks).zip(keys) {
            *key = *key << 32 | u64::from(self.find_or_add(&half[..words], mark));
        }
    }

    #[inline(always)]
    fn find_or_add(&self, half: &[u64], mark: u32) -> u32 {
        let (mask, mut at, mut own) = (self.mask(), mark, None);
        loop {
            let place = &self.entries[(at & mask) as usize];
            let mut entry = place.load(Acquire);
            if entry == 0 {
                // If another thread adds the same half first, this number is never used.
                let number = *own.get_or_insert_with(|| self.write(half));
                match place.compare_exchange(0, mark & !mask | number, AcqRel, Acquire) {
                    Ok(_) => return number,
                    Err(first) => entry = first,
                }
            }
            let kept = || self.half(entry & mask, half.len()).iter().map(|it| it.load(Relaxed));
            if (entry ^ mark) & !mask == 0 && kept().eq(half.iter().copied()) {
                return entry & mask;
            }
            at = at.wrapping_add(1);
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
        if needed > u32::MAX as usize / 2 {
            return Err(Halt::Memory);
        }
        if needed * words > self.halves.len() {
            watch.reserve(needed * words / 2)?;
            self.halves.resize_with((needed + needed / 16) * words, AtomicU64::default);
        }
        if needed <= self.entries.len() / 8 * LOAD {
            return Ok(());
        }
        let (size, mut pace) = ((needed / LOAD * 8 + 8).next_power_of_two(), Pace::default());
        watch.reserve(size * size_of::<u32>())?;
        let mut is_used = FixedBitSet::with_capacity(needed + self.entries.len());
        self.entries
            .iter()
            .for_each(|it| is_used.insert((it.load(Relaxed) & self.mask()) as usize));
        let (mut larger, mask, mut half) = (vec![0; size], (size - 1) as u32, Vec::new());
        for number in is_used.ones().map(|it| it as u32).filter(|&number| number != 0) {
            pace.step(watch)?;
            half.splice(.., self.half(number, words).iter().map(|it| it.load(Relaxed)));
            let (mark, mut at) = (mark_of(&half), mark_of(&half));
            while larger[(at & mask) as usize] != 0 {
                at = at.wrapping_add(1);
            }
            larger[(at & mask) as usize] = mark & !mask | number;
        }
        self.entries = larger.into_iter().map(AtomicU32::new).collect();
        Ok(())
    }
}

#[inline(always)]
fn mark_of(half: &[u64]) -> u32 {
    (hash(half) >> 32) as u32
}
