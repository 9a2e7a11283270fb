//! The set of states seen. It is exact, though a state takes only a few bytes.
//!
//! A state becomes a key, and the key a hash that can be undone. The top bits of the hash choose
//! a shard, so one thread can own a shard without locks, and shards grow one at a time.

mod bitmap;
mod halves;
mod keys;
mod line;
mod pile;
mod recent;
mod shard;
mod table;
#[cfg(test)]
mod tests;

pub(super) use bitmap::Bitmap;
pub(super) use keys::{Keys, Scatter};
pub(super) use pile::{Blocks, Pile};
pub(super) use recent::Recent;
use shard::Shard;
pub(super) use table::Arrival;

use crate::limits::{Halt, Pace, Watch};

/// A shard takes in at most so many hashes at a time, and first makes room for them all.
const BATCH: usize = 2048;

/// How keys are spread over shards.
#[derive(Clone, Copy)]
pub(super) struct Sharding {
    bits: u32,
    scatter: Scatter,
}

impl Sharding {
    pub(super) fn shards(self) -> usize {
        1 << self.bits
    }

    /// Which of `workers` threads owns a shard.
    pub(super) fn worker(self, shard: usize, workers: usize) -> usize {
        (shard * workers) >> self.bits
    }

    /// Appends the hash of each key, less the bits that choose its shard, to that shard's outbox.
    #[inline(never)]
    pub(super) fn route(self, keys: &[u64], outboxes: &mut [Vec<u64>]) {
        for hash in keys.iter().map(|&key| self.scatter.hash(key)) {
            outboxes[(hash >> (64 - self.bits)) as usize].push(hash << self.bits);
        }
    }

    #[inline(always)]
    fn key(self, shard: usize, hash: u64) -> u64 {
        self.scatter.key((shard as u64) << (64 - self.bits) | hash >> self.bits)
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
        let (sharding, mut keys) = (self.sharding, Vec::new());
        for (number, shard) in self.shards.iter_mut().enumerate() {
            shard.for_each(watch, |hashes, counts| {
                let left = hashes.iter().zip(counts).filter(|(_, count)| **count > 0);
                keys.extend(left.map(|(&hash, _)| sharding.key(number, hash)));
            })?;
        }
        Ok(keys)
    }
}

impl Share<'_> {
    /// Empties each of its own shards' outboxes that has `least` hashes or more, as [`Self::absorb`] does.
    pub(super) fn absorb_own(
        &mut self,
        outboxes: &mut [Vec<u64>],
        least: usize,
        arrival: Arrival,
        fresh: &mut Vec<u64>,
        watch: &Watch,
    ) -> Result<(), Halt> {
        let own = &mut outboxes[self.first..][..self.shards.len()];
        // A thin round has few for each shard, and these should not wait in turn.
        for (shard, hashes) in self.shards.iter_mut().zip(&*own) {
            if hashes.len() >= least {
                shard.table().fetch(hashes, arrival);
            }
        }
        for (hashes, shard) in own.iter_mut().zip(self.first..) {
            if hashes.len() >= least {
                self.absorb(shard, hashes, arrival, fresh, watch)?;
            }
        }
        Ok(())
    }

    /// Takes in `hashes` for a shard that it owns, and appends to `fresh` the keys to be reported.
    pub(super) fn absorb(
        &mut self,
        number: usize,
        hashes: &mut Vec<u64>,
        arrival: Arrival,
        fresh: &mut Vec<u64>,
        watch: &Watch,
    ) -> Result<(), Halt> {
        let (shard, known) = (&mut self.shards[number - self.first], fresh.len());
        let mut pace = Pace::default();
        for batch in hashes.chunks_mut(BATCH) {
            pace.steps(batch.len() / 8, watch)?;
            shard.reserve(batch.len(), watch)?;
            shard.table().absorb(batch, arrival, fresh);
        }
        hashes.clear();
        fresh[known..].iter_mut().for_each(|hash| *hash = self.sharding.key(number, *hash));
        Ok(())
    }
}
