//! The set of states seen: whole packed states in open-addressed tables, with no fingerprints.
//!
//! The top bits of a state's hash choose its shard, and the next bits its slot. So one thread can
//! own a shard without locks, and a shard that doubles is rewritten from front to back.

use smallvec::SmallVec;

use crate::limits::{Halt, Pace, Watch};
use crate::network::{Width, hash};
use crate::pages::Pages;
use crate::prefetch::prefetch;

/// States are taken in so many at a time, and each is fetched so far ahead.
const BATCH: usize = 512;
const LOOKAHEAD: usize = 24;
/// The count of a state that is known to lie on no cycle of taus.
const RELEASED: u32 = u32::MAX;

pub(super) struct Shard {
    /// The slots, and then, if taus are counted, a 32-bit count for each.
    pages: Pages,
    capacity: usize,
    len: usize,
}

/// What to do with a state that arrives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrival {
    /// Add it if it is new, with a count of one.
    Add,
    /// The same, and raise the count of one that is known.
    AddCounting,
    /// Lower its count. It is reported when that reaches zero.
    Release,
}

/// How states are spread over shards.
#[derive(Clone, Copy)]
pub(super) struct Sharding {
    bits: u32,
    counts: bool,
}

impl Sharding {
    /// Which of `workers` threads owns a hash.
    #[inline(always)]
    pub(super) fn worker(self, hash: u64, workers: usize) -> usize {
        (self.shard(hash) * workers) >> self.bits
    }

    #[inline(always)]
    fn shard(self, hash: u64) -> usize {
        (hash >> (64 - self.bits)) as usize
    }
}

pub(super) struct Store {
    shards: Vec<Shard>,
    pub(super) sharding: Sharding,
}

/// The shards that one thread owns.
pub(super) struct Share<'a> {
    shards: &'a mut [Shard],
    first: usize,
    sharding: Sharding,
}

impl Store {
    /// With `counts`, it keeps for each state how many taus lead to it.
    pub(super) fn new(threads: usize, counts: bool) -> Self {
        let count = if threads.is_power_of_two() {
            threads.max(8)
        } else {
            8 * threads.next_power_of_two()
        };
        let shard = |_| Shard { pages: Pages::default(), capacity: 0, len: 0 };
        Self {
            shards: (0..count).map(shard).collect(),
            sharding: Sharding { bits: count.ilog2(), counts },
        }
    }

    pub(super) fn len(&self) -> usize {
        self.shards.iter().map(|shard| shard.len).sum()
    }

    pub(super) fn divide(&mut self, workers: usize) -> impl Iterator<Item = Share<'_>> {
        let (sharding, count) = (self.sharding, self.shards.len());
        let mut rest = &mut self.shards[..];
        (0..workers).filter_map(move |worker| {
            let [first, end] =
                [worker, worker + 1].map(|worker| (worker * count).div_ceil(workers));
            Some(Share { shards: rest.split_off_mut(..end - first)?, first, sharding })
        })
    }

    /// The states whose counts have not reached zero.
    pub(super) fn unreleased(&mut self, words: usize, watch: &Watch) -> Result<Vec<u64>, Halt> {
        let mut states = Vec::new();
        for shard in &mut self.shards {
            watch.check()?;
            let table = shard.table(words, self.sharding);
            let slots = table.slots.chunks_exact(words).zip(table.counts.iter());
            states.extend(
                slots.filter(|(slot, count)| slot[0] != 0 && **count != RELEASED).flat_map(|s| s.0),
            );
        }
        Ok(states)
    }
}

/// The slots in a bucket: as many as share a cache line.
#[inline(always)]
fn lanes(words: usize) -> usize {
    (8 / words.next_power_of_two()).max(1)
}

#[inline(always)]
fn is_same(a: &[u64], b: &[u64]) -> bool {
    a.iter().zip(b).fold(0, |differences, (a, b)| differences | (a ^ b)) == 0
}

struct Table<'a> {
    slots: &'a mut [u64],
    counts: &'a mut [u32],
    len: &'a mut usize,
    mask: usize,
    shift: u32,
}

impl Table<'_> {
    /// The first slot of the bucket that a hash picks.
    #[inline(always)]
    fn home(&self, hash: u64, words: usize) -> usize {
        (hash >> self.shift) as usize & self.mask & !(lanes(words) - 1)
    }

    #[inline(always)]
    fn bucket(&self, at: usize, words: usize) -> &[u64] {
        &self.slots[at * words..][..lanes(words) * words]
    }

    /// The slot that holds `state`, or else the empty one where it belongs.
    #[inline(always)]
    fn find(&self, state: &[u64], hash: u64) -> Result<usize, usize> {
        let (words, lanes) = (state.len(), lanes(state.len()));
        let mut at = self.home(hash, words);
        loop {
            let slots = || self.bucket(at, words).chunks_exact(words);
            let same =
                slots().rev().fold(0u32, |same, slot| same << 1 | u32::from(is_same(slot, state)));
            if same != 0 {
                return Ok(at + same.trailing_zeros() as usize);
            }
            let used: usize = slots().map(|slot| (slot[0] >> 63) as usize).sum();
            if used < lanes {
                return Err(at + used);
            }
            at = (at + lanes) & self.mask;
        }
    }

    #[inline(always)]
    fn put(&mut self, at: usize, state: &[u64], count: u32) {
        self.slots[at * state.len()..][..state.len()].copy_from_slice(state);
        *self.len += 1;
        if let Some(slot) = self.counts.get_mut(at) {
            *slot = count;
        }
    }
}

impl Shard {
    fn table(&mut self, words: usize, sharding: Sharding) -> Table<'_> {
        let (slots, counts) = self.pages.words_mut().split_at_mut(self.capacity * words);
        Table {
            slots,
            counts: bytemuck::cast_slice_mut(counts),
            len: &mut self.len,
            mask: self.capacity.saturating_sub(1),
            shift: 64 - sharding.bits - self.capacity.max(1).ilog2(),
        }
    }

    /// Keeps the load low enough for short probes, and a slot free whatever a batch holds.
    #[inline(always)]
    fn is_tight(&self, arriving: usize) -> bool {
        self.len > self.capacity / 16 * 11 || self.len + arriving >= self.capacity
    }

    #[inline(never)]
    fn grow<W: Width>(
        &mut self,
        width: W,
        arriving: usize,
        sharding: Sharding,
        watch: &Watch,
    ) -> Result<(), Halt> {
        let capacity = (2 * self.capacity).max(self.len + arriving + 1).max(16).next_power_of_two();
        let (words, counts) = (width.words(), if sharding.counts { capacity / 2 } else { 0 });
        watch.reserve((capacity * words + counts) * size_of::<u64>())?;
        let mut larger = Shard {
            pages: Pages::new(capacity * words + counts).ok_or(Halt::Memory)?,
            capacity,
            len: 0,
        };
        let (old, mut new) = (self.table(words, sharding), larger.table(words, sharding));
        let mut pace = Pace::default();
        for (at, state) in
            old.slots.chunks_exact(words).enumerate().filter(|(_, state)| state[0] != 0)
        {
            pace.step(watch)?;
            if let Err(free) = new.find(state, hash(state)) {
                new.put(free, state, old.counts.get(at).copied().unwrap_or(0));
            }
        }
        *self = larger;
        Ok(())
    }
}

impl Share<'_> {
    /// Takes in states that this share owns, and appends to `fresh` those that it must report.
    pub(super) fn absorb<W: Width>(
        &mut self,
        width: W,
        states: &[u64],
        arrival: Arrival,
        fresh: &mut Vec<u64>,
        watch: &Watch,
    ) -> Result<(), Halt> {
        let (words, sharding, first) = (width.words(), self.sharding, self.first);
        let (places, mut pace) = (&mut [0; BATCH], Pace::default());
        for batch in states.chunks(BATCH * words) {
            pace.steps(batch.len() / 8, watch)?;
            let arriving = batch.len() / words;
            for shard in self.shards.iter_mut().filter(|shard| shard.is_tight(arriving)) {
                shard.grow(width, arriving, sharding, watch)?;
            }
            let mut tables: SmallVec<[_; 8]> =
                self.shards.iter_mut().map(|s| s.table(words, sharding)).collect();
            let tables = &mut tables[..];
            let unknown =
                sift(width, batch, tables, (sharding, first), arrival == Arrival::Add, places);
            for state in unknown.iter().map(|&at| &batch[usize::from(at) * words..][..words]) {
                let hash = hash(state);
                let table = &mut tables[sharding.shard(hash) - first];
                match (table.find(state, hash), arrival) {
                    (Ok(_), Arrival::Add) | (Err(_), Arrival::Release) => {}
                    (Ok(known), Arrival::AddCounting) => {
                        let count = &mut table.counts[known];
                        *count = count.saturating_add(1);
                    }
                    (Ok(known), Arrival::Release) => {
                        let count = &mut table.counts[known];
                        *count -= u32::from(*count != RELEASED);
                        if *count == 0 {
                            *count = RELEASED;
                            fresh.extend_from_slice(state);
                        }
                    }
                    (Err(free), _) => {
                        table.put(free, state, 1);
                        fresh.extend_from_slice(state);
                    }
                }
            }
        }
        Ok(())
    }
}

/// Fetches the bucket of each state, and gives the positions of those that need a closer look:
/// with `skips_known`, all but the ones found there.
///
/// Most states are known, but which ones cannot be guessed. So nothing here branches on what it
/// loads, and the processor can run ahead to the next misses.
#[inline(never)]
fn sift<'a, W: Width>(
    width: W,
    batch: &[u64],
    tables: &[Table],
    (sharding, first): (Sharding, usize),
    skips_known: bool,
    places: &'a mut [u16; BATCH],
) -> &'a [u16] {
    let (words, count, mut kept) = (width.words(), batch.len() / width.words(), 0);
    let mut buckets: [&[u64]; 32] = [&[]; 32];
    for ahead in 0..count + LOOKAHEAD.min(count) {
        if let Some(state) = batch.get(ahead * words..(ahead + 1) * words) {
            let hash = hash(state);
            let table = &tables[sharding.shard(hash) - first];
            let home = table.home(hash, words);
            let bucket = table.bucket(home, words);
            prefetch(bucket, 0);
            if bucket.len() != 8 {
                prefetch(bucket, bucket.len() - 1);
            }
            if !skips_known && sharding.counts {
                prefetch(table.counts, home);
            }
            buckets[ahead % 32] = bucket;
        }
        if let Some(at) = ahead.checked_sub(LOOKAHEAD.min(count)) {
            let (state, bucket) =
                (&batch[at * words..][..words], &buckets[at % 32][..lanes(words) * words]);
            let found =
                bucket.chunks_exact(words).fold(false, |found, slot| found | is_same(slot, state));
            // A state that is not in a full bucket may be in the next.
            let is_full = bucket[bucket.len() - words] >> 63 != 0;
            prefetch(bucket, usize::from(is_full & !found) * (2 * bucket.len() - 1));
            places[kept % BATCH] = at as u16;
            kept += usize::from(!(found & skips_known));
        }
    }
    &places[..kept]
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;
    use crate::limits::Limits;
    use crate::network::AnyWidth;

    proptest! {
        #![proptest_config(crate::testing::seeded(24))]

        #[test]
        fn reports_each_state_once_as_a_set_does(
            states in prop::collection::vec((1..40u64, 0..60u64), 0..6000),
            workers in 1..4usize,
        ) {
            let (watch, mut store) = (Watch::new(Limits::default()), Store::new(workers, false));
            let (sharding, mut fresh) = (store.sharding, Vec::new());
            for (worker, mut share) in store.divide(workers).enumerate() {
                let own = states.iter().map(|&(a, b)| [a | 1 << 63, b]);
                let own: Vec<_> = own.filter(|s| sharding.worker(hash(s), workers) == worker).flatten().collect();
                share.absorb(AnyWidth(2), &own, Arrival::Add, &mut fresh, &watch).unwrap();
            }
            let mut reported: Vec<_> = fresh.chunks(2).map(|state| (state[0] << 1 >> 1, state[1])).collect();
            reported.sort_unstable();
            prop_assert_eq!(store.len(), reported.len());
            prop_assert_eq!(reported, Vec::from_iter(BTreeSet::from_iter(states)));
        }
    }
}
