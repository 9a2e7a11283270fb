//! The set of states seen. It is exact, though a state takes only a few bytes.
//!
//! A state becomes a key, and the key a hash that can be undone. The top bits of the hash choose
//! a shard, so one thread can own a shard without locks, and shards grow one at a time.

mod bitmap;
mod halves;
mod keys;
mod pile;
mod recent;
mod shard;
#[cfg(test)]
mod tests;

pub(super) use bitmap::Bitmap;
pub(super) use keys::{Keys, Scatter};
pub(super) use pile::{Blocks, Pile};
pub(super) use recent::Recent;
pub(super) use shard::Arrival;
use shard::{Line, Shard, Table};
use smallvec::SmallVec;

use crate::limits::{Halt, Pace, Watch};
use crate::prefetch::prefetch;

/// Hashes are taken in so many at a time, and each is fetched so far ahead.
const BATCH: usize = 512;
const LOOKAHEAD: usize = 24;

/// How hashes are spread over shards.
#[derive(Clone, Copy)]
pub(super) struct Sharding {
    bits: u32,
    scatter: Scatter,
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
    pub(super) fn new(scatter: Scatter, threads: usize, counts: bool) -> Self {
        let count = if threads.is_power_of_two() {
            threads.max(16)
        } else {
            8 * threads.next_power_of_two()
        };
        let bits = count.ilog2();
        // Their sizes differ, so that they grow at different times and are never all half empty.
        let shard = |at: usize| Shard::new(24 + at as u64 % 8, 64 - scatter.bits + bits, counts);
        Self { shards: (0..count).map(shard).collect(), sharding: Sharding { bits, scatter } }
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

    /// The keys whose counts have not reached zero.
    pub(super) fn unreleased(&mut self, watch: &Watch) -> Result<Vec<u64>, Halt> {
        let (Sharding { bits, scatter }, mut keys) = (self.sharding, Vec::new());
        for (shard, top) in self.shards.iter_mut().zip(0u64..) {
            shard.table().for_each(watch, |hash, count| {
                keys.extend((count > 0).then(|| scatter.key(top << (64 - bits) | hash >> bits)));
            })?;
        }
        Ok(keys)
    }
}

impl Share<'_> {
    /// Takes in hashes that this share owns, and appends to `fresh` the keys that it must report.
    pub(super) fn absorb(
        &mut self,
        hashes: &[u64],
        arrival: Arrival,
        fresh: &mut Vec<u64>,
        watch: &Watch,
    ) -> Result<(), Halt> {
        let (sharding, first) = (self.sharding, self.first);
        let (unknown, mut pace) = (&mut [0; BATCH], Pace::default());
        for batch in hashes.chunks(BATCH) {
            pace.steps(batch.len() / 8, watch)?;
            for shard in self.shards.iter_mut() {
                while shard.len >= shard.most {
                    shard.grow(watch)?;
                }
            }
            let mut tables: SmallVec<[_; 16]> = self.shards.iter_mut().map(Shard::table).collect();
            let tables = &mut tables[..];
            let unknown = sift(batch, tables, (sharding, first), arrival == Arrival::Add, unknown);
            for &hash in unknown {
                tables[sharding.shard(hash) - first].prefetch_far(hash << sharding.bits);
            }
            for &hash in unknown {
                if tables[sharding.shard(hash) - first].take(hash << sharding.bits, arrival) {
                    fresh.push(sharding.scatter.key(hash));
                }
            }
        }
        Ok(())
    }
}

/// Fetches the line of each hash, and gives those that need a closer look: with `skips_known`, all
/// but the ones found there.
///
/// Most states are known, but which ones cannot be guessed. So nothing here branches on what it
/// loads, and the processor can run ahead to the next misses.
#[inline(never)]
fn sift<'a>(
    batch: &[u64],
    tables: &[Table],
    (sharding, first): (Sharding, usize),
    skips_known: bool,
    unknown: &'a mut [u64; BATCH],
) -> &'a [u64] {
    let (lead, mut kept) = (LOOKAHEAD.min(batch.len()), 0);
    let mut fetched: [(&Table, &Line); 32] = [(&tables[0], &tables[0].lines[0]); 32];
    for ahead in 0..batch.len() + lead {
        if let Some(&hash) = batch.get(ahead) {
            let table = &tables[sharding.shard(hash) - first];
            let home = table.layout.home(hash << sharding.bits);
            prefetch(table.lines, home);
            if !skips_known {
                table.prefetch_counts(home);
            }
            fetched[ahead % 32] = (table, &table.lines[home]);
        }
        if let Some(at) = ahead.checked_sub(lead) {
            let (hash, (Table { layout, .. }, line)) = (batch[at], fetched[at % 32]);
            let found = layout.surely_has(line, layout.remainder(hash << sharding.bits));
            // One that is not in a full line may be in the next.
            prefetch(std::slice::from_ref(line), usize::from(layout.is_full(line) & !found));
            unknown[kept % BATCH] = hash;
            kept += usize::from(!(found & skips_known));
        }
    }
    &unknown[..kept]
}
