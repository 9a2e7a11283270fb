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

enum Half {
    /// It is this word, and so small that it is its own number.
    Plain(usize),
    Numbered(Box<Halves>),
}

/// A state of one word is its own key. A wider one is the numbers of its two halves.
///
/// Which half gets which number depends on timing, so nothing may go by the order of keys.
pub(in crate::search) struct Keys {
    pub(in crate::search) words: usize,
    pub(in crate::search) scatter: Scatter,
    halves: Option<[Half; 2]>,
}

impl Keys {
    pub(in crate::search) fn new(packing: &Packing, threads: usize) -> Self {
        let (words, mut used) = (packing.words, vec![0; packing.words]);
        for field in packing.fields.values().iter().chain([&packing.rider]) {
            used[field.word] = used[field.word].max(field.shift + field.bits);
        }
        let half = |part: std::ops::Range<usize>| match used[part.clone()] {
            [..=32] => Half::Plain(part.start),
            _ => Half::Numbered(Halves::new(part, words, threads).into()),
        };
        Self {
            words,
            // Enough is left for a slot after the shard and the line have taken theirs.
            scatter: Scatter { bits: if words == 1 { used[0].max(32) } else { 64 } },
            halves: (words > 1).then(|| [0..words / 2, words / 2..words].map(half)),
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
        for half in halves {
            match half {
                Half::Numbered(halves) => halves.number(states, buffer, watch)?,
                Half::Plain(word) => {
                    let both = buffer.iter_mut().zip(states.chunks_exact(self.words));
                    both.for_each(|(key, state)| *key = *key << 32 | state[*word]);
                }
            }
        }
        Ok(buffer)
    }

    /// Replaces keys by their states.
    #[inline]
    pub(in crate::search) fn open(&self, keys: &mut Vec<u64>, buffer: &mut Vec<u64>) {
        if let Some(halves) = &self.halves {
            buffer.clear();
            buffer.resize(keys.len() * self.words, 0);
            for (half, shift) in halves.iter().zip([32, 0]) {
                let numbers = keys.iter().map(|key| (key >> shift) as u32);
                match half {
                    Half::Numbered(halves) => halves.fill(numbers, buffer),
                    Half::Plain(word) => {
                        let both = buffer.chunks_exact_mut(self.words).zip(numbers);
                        both.for_each(|(state, number)| state[*word] = number.into());
                    }
                }
            }
            std::mem::swap(keys, buffer);
        }
    }
}
