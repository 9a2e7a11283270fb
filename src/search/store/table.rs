//! Looks a batch of hashes up in one shard, and adds those that are new.
//!
//! Most states are known, but which ones cannot be guessed, and nearly every line misses the
//! cache. So hashes go 64 at a time through short loops that each do one thing, and hand on a word
//! with a bit for each. The processor then has many misses under way, and no branch to get wrong.
//! Those that find their home full go through the same loops again, for the next line.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::line::{Layout, Line, MOST_SLOTS, REACH, candidates, set_used, used};
use crate::prefetch::prefetch;

const CHUNK: usize = u64::BITS as usize;
/// A count that stands for this much, and what [`Table::excess`] has.
const MANY: u8 = u8::MAX;

/// What to do with a state that arrives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::search) enum Arrival {
    /// Add it if it is new, with a count of one.
    Add,
    /// The same, and raise the count of one that is known, unless that has reached zero.
    AddCounting,
    /// Lower its count. It is reported when that reaches zero.
    Release,
}

/// A shard at work.
pub(super) struct Table<'s> {
    pub(super) layout: Layout,
    pub(super) lines: &'s mut [Line],
    /// One for each slot, or none.
    pub(super) counts: &'s mut [u8],
    pub(super) len: &'s mut usize,
    /// The hashes whose lines are all full, with their counts.
    pub(super) spilled: &'s mut FxHashMap<u64, u8>,
    pub(super) excess: &'s mut FxHashMap<u64, u64>,
}

/// The places of the bits that are set.
#[inline(always)]
fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let at = (bits != 0).then_some(bits.trailing_zeros() as usize % CHUNK);
        bits &= bits.wrapping_sub(1);
        at
    })
}

/// Changes the count of a hash that is known, and says whether it is to be reported.
#[inline(always)]
fn recount(count: &mut u8, excess: &mut FxHashMap<u64, u64>, hash: u64, arrival: Arrival) -> bool {
    match (*count, arrival) {
        (0, _) | (_, Arrival::Add) => {}
        (MANY, Arrival::AddCounting) => *excess.entry(hash).or_default() += 1,
        (_, Arrival::AddCounting) => *count += 1,
        (MANY, Arrival::Release) if let Some(more @ 1..) = excess.get_mut(&hash) => *more -= 1,
        (_, Arrival::Release) => {
            *count -= 1;
            return *count == 0;
        }
    }
    false
}

impl Table<'_> {
    /// Asks for the homes of the first of `hashes`.
    #[inline(always)]
    pub(super) fn fetch(&self, hashes: &[u64], arrival: Arrival) {
        for &hash in hashes.iter().take(CHUNK) {
            self.fetch_line(self.layout.home(hash), arrival);
        }
    }

    #[inline(always)]
    fn fetch_line(&self, at: usize, arrival: Arrival) {
        prefetch(self.lines, at);
        if arrival != Arrival::Add {
            prefetch(self.counts, at * MOST_SLOTS);
        }
    }

    /// Appends to `reported` those of `hashes` that must be, and overwrites `hashes`.
    #[inline(never)]
    pub(super) fn absorb(
        &mut self,
        mut hashes: &mut [u64],
        arrival: Arrival,
        reported: &mut Vec<u64>,
    ) {
        for step in 0..REACH {
            let mut kept = 0;
            for start in (0..hashes.len()).step_by(CHUNK) {
                let end = hashes.len().min(start + CHUNK);
                if step == 0 {
                    self.fetch(&hashes[end..], arrival);
                }
                for at in ones(self.try_lines(&hashes[start..end], step, arrival, reported)) {
                    hashes[kept] = hashes[start + at];
                    self.fetch_line(self.layout.home(hashes[kept]) + step + 1, arrival);
                    kept += 1;
                }
            }
            hashes = &mut hashes[..kept];
        }
        for &mut hash in hashes {
            match self.spilled.entry(hash) {
                Entry::Occupied(count) => {
                    let is_due = recount(count.into_mut(), self.excess, hash, arrival);
                    reported.extend(is_due.then_some(hash));
                }
                Entry::Vacant(_) if arrival == Arrival::Release => {}
                Entry::Vacant(count) => {
                    count.insert(1);
                    *self.len += 1;
                    reported.push(hash);
                }
            }
        }
    }

    /// Deals with each hash in the line `step` past its home. Gives those that must try the next.
    #[inline(always)]
    fn try_lines(
        &mut self,
        hashes: &[u64],
        step: usize,
        arrival: Arrival,
        reported: &mut Vec<u64>,
    ) -> u64 {
        let (layout, mut absent, mut full) = (self.layout, 0u64, 0u64);
        let (mut slots, mut lengths) = ([0; CHUNK], [0; CHUNK]);
        for ((&hash, slots), length) in hashes.iter().zip(&mut slots).zip(&mut lengths).rev() {
            let line = &self.lines[layout.home(hash) + step];
            (*slots, *length) = (candidates(line, layout.remainder(hash)), used(line));
            absent = absent << 1 | u64::from(*slots == 0);
            full = full << 1 | u64::from(*length == layout.slots);
        }
        for at in ones(!absent & (!0 >> (CHUNK - hashes.len()))) {
            let line = layout.home(hashes[at]) + step;
            absent |= u64::from(!self.meet(line, slots[at], hashes[at], arrival, reported)) << at;
        }
        let mut onward = absent & full;
        for at in ones(if arrival == Arrival::Release { 0 } else { absent & !full }) {
            let (hash, mut length) = (hashes[at], lengths[at]);
            let line = layout.home(hash) + step;
            if used(&self.lines[line]) != length {
                // An earlier hash of this chunk has gone there, and it may be the same.
                std::hint::cold_path();
                length = used(&self.lines[line]);
                let slots = candidates(&self.lines[line], layout.remainder(hash));
                if self.meet(line, slots, hash, arrival, reported) {
                    continue;
                } else if length == layout.slots {
                    onward |= 1 << at;
                    continue;
                }
            }
            self.put(line, length, hash, 1);
            set_used(&mut self.lines[line], length + 1);
            *self.len += 1;
            reported.push(hash);
        }
        onward
    }

    /// Whether the hash is in one of these `slots` of a line. If so, it has arrived.
    #[inline(always)]
    fn meet(
        &mut self,
        line: usize,
        slots: u16,
        hash: u64,
        arrival: Arrival,
        reported: &mut Vec<u64>,
    ) -> bool {
        let Some(slot) = self.layout.find(&self.lines[line], slots, hash) else { return false };
        if arrival != Arrival::Add
            && let Some(count) = self.counts.get_mut(line * MOST_SLOTS + slot)
            && recount(count, self.excess, hash, arrival)
        {
            reported.push(hash);
        }
        true
    }

    #[inline(always)]
    pub(super) fn put(&mut self, line: usize, slot: u8, hash: u64, count: u8) {
        self.layout.put(&mut self.lines[line], slot.into(), hash);
        if let Some(kept) = self.counts.get_mut(line * MOST_SLOTS + usize::from(slot)) {
            *kept = count;
        }
    }

    /// For a hash that is not there, but is counted in the length.
    pub(super) fn add(&mut self, hash: u64, count: u8) {
        let mut reach = (self.layout.home(hash)..).take(REACH);
        if let Some(line) = reach.find(|&line| used(&self.lines[line]) < self.layout.slots) {
            let length = used(&self.lines[line]);
            self.put(line, length, hash, count);
            set_used(&mut self.lines[line], length + 1);
        } else {
            self.spilled.insert(hash, count);
        }
    }
}
