//! States as *keys* of one word, and keys scattered over their range. Both are one to one.

use super::halves::Halves;
use crate::limits::{Halt, Watch};
use crate::network::Packing;

/// Odd, so each has an inverse.
const FACTORS: [u64; 2] = [0x9e37_79b9_7f4a_7c15, 0xd6e8_feb8_6659_fd93];
const INVERSES: [u64; 2] = [inverse(FACTORS[0]), inverse(FACTORS[1])];

/// Newton's method, which doubles the correct bits each time.
const fn inverse(odd: u64) -> u64 {
    let (mut guess, mut correct) = (odd, 3);
    while correct < 64 {
        guess = guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess)));
        correct *= 2;
    }
    guess
}

/// A hash that can be undone. It takes a key of so many bits to as many at the top of a word.
#[derive(Clone, Copy, Debug)]
pub(in crate::search) struct Scatter {
    pub(super) bits: u32,
}

impl Scatter {
    /// Twice over, this changes nothing.
    #[inline(always)]
    fn fold(self, hash: u64) -> u64 {
        hash ^ hash >> self.bits.div_ceil(2) & !0 << (64 - self.bits)
    }

    #[inline(always)]
    pub(in crate::search) fn hash(self, key: u64) -> u64 {
        let half = self.fold((key << (64 - self.bits)).wrapping_mul(FACTORS[0]));
        self.fold(half.wrapping_mul(FACTORS[1]))
    }

    #[inline(always)]
    pub(super) fn key(self, hash: u64) -> u64 {
        let half = self.fold(hash).wrapping_mul(INVERSES[1]);
        self.fold(half).wrapping_mul(INVERSES[0]) >> (64 - self.bits)
    }
}

/// A state of one word is its own key. A wider one is the numbers of its two halves.
///
/// Which half gets which number depends on timing, so nothing may go by the order of keys.
pub(in crate::search) struct Keys {
    pub(in crate::search) words: usize,
    pub(in crate::search) scatter: Scatter,
    halves: Option<[Halves; 2]>,
}

impl Keys {
    pub(in crate::search) fn new(packing: &Packing, threads: usize) -> Self {
        let (words, fields) = (packing.words, packing.fields.values().iter());
        let used = fields.chain([&packing.rider]).map(|field| field.shift + field.bits).max();
        let parts = [0..words / 2, words / 2..words];
        Self {
            words,
            // Enough is left for a slot after the shard and the line have taken theirs.
            scatter: Scatter { bits: if words == 1 { used.unwrap_or(0).max(32) } else { 64 } },
            halves: (words > 1).then(|| parts.map(|part| Halves::new(part, words, threads))),
        }
    }

    /// `buffer` is for the keys of wide states.
    #[inline]
    pub(in crate::search) fn of<'a>(
        &self,
        states: &'a [u64],
        buffer: &'a mut Vec<u64>,
        watch: &Watch,
    ) -> Result<&'a [u64], Halt> {
        let Some(halves) = &self.halves else { return Ok(states) };
        buffer.clear();
        buffer.resize(states.len() / self.words, 0);
        halves.iter().try_for_each(|half| half.number(states, buffer, watch))?;
        Ok(buffer)
    }

    /// Replaces keys by their states.
    #[inline]
    pub(in crate::search) fn open(&self, keys: &mut Vec<u64>, buffer: &mut Vec<u64>) {
        if let Some([high, low]) = &self.halves {
            buffer.clear();
            buffer.resize(keys.len() * self.words, 0);
            high.fill(keys.iter().map(|key| (key >> 32) as u32), buffer);
            low.fill(keys.iter().map(|&key| key as u32), buffer);
            std::mem::swap(keys, buffer);
        }
    }
}
