//! A hash table from short lists of words to words, in one flat array.

use super::intern::ValueId;
use crate::pages::Pages;
use crate::prefetch::prefetch;

/// Where the key of a record begins. It is never zero.
#[derive(Clone, Copy)]
pub(in crate::eval) struct Place(u32);

/// A record is its value, the length of its key, and its key. Keys are compared whole.
#[derive(Clone, Default)]
pub(in crate::eval) struct Records {
    words: Vec<ValueId>,
    /// Open-addressed: each place under its key's hash, so that neither a miss nor a resize reads the
    /// words. It is not a crate's table, since those cannot fetch a slot ahead of its use.
    slots: Pages,
    /// The bits of a hash that pick no slot.
    shift: u32,
    count: usize,
}

#[inline(always)]
pub(in crate::eval) fn hash(key: &[ValueId]) -> u32 {
    let mix = |hash: u64, word: &ValueId| {
        (hash.rotate_left(26) ^ u64::from(word.0)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    (key.iter().fold(key.len() as u64, mix) >> 32) as u32
}

impl Records {
    #[inline(always)]
    pub(in crate::eval) fn find(&self, key: &[ValueId]) -> Option<u32> {
        self.find_hashed(key, hash(key))
    }

    #[inline(always)]
    pub(in crate::eval) fn prefetch(&self, hash: u32) {
        prefetch(self.slots.words(), (hash >> self.shift) as usize);
    }

    #[inline(always)]
    pub(in crate::eval) fn find_hashed(&self, key: &[ValueId], hash: u32) -> Option<u32> {
        let (slots, mut at) = (self.slots.words(), (hash >> self.shift) as usize);
        loop {
            let slot = *slots.get(at).filter(|&&slot| slot != 0)?;
            if (slot >> 32) as u32 == hash {
                let record = &self.words[slot as u32 as usize - 2..];
                // Keys are too short for a call of `memcmp` to pay.
                if record[1].0 as usize == key.len()
                    && record[2..].iter().zip(key).all(|(a, b)| a == b)
                {
                    return Some(record[0].0);
                }
            }
            at = (at + 1) & (slots.len() - 1);
        }
    }

    /// The key must be new.
    #[inline]
    pub(in crate::eval) fn insert(&mut self, key: &[ValueId], value: u32) -> Place {
        if self.count >= self.slots.words().len() / 8 * 5 {
            self.grow();
        }
        self.words.reserve(2 + key.len());
        self.words.extend([value, key.len() as u32].map(ValueId));
        let place = Place(self.words.len() as u32);
        self.words.extend(key.iter().copied());
        put(self.slots.words_mut(), self.shift, u64::from(hash(key)) << 32 | u64::from(place.0));
        self.count += 1;
        place
    }

    #[cold]
    fn grow(&mut self) {
        let size = (2 * self.slots.words().len()).max(8);
        let (mut slots, shift) =
            (Pages::new(size).unwrap_or_else(|| Pages::small(size)), 32 - size.ilog2());
        let larger = slots.words_mut();
        self.slots
            .words()
            .iter()
            .filter(|&&slot| slot != 0)
            .for_each(|&slot| put(larger, shift, slot));
        (self.slots, self.shift) = (slots, shift);
    }

    #[inline(always)]
    pub(in crate::eval) fn key(&self, place: Place) -> &[ValueId] {
        let at = place.0 as usize;
        &self.words[at..at + self.words[at - 1].0 as usize]
    }

    pub(in crate::eval) fn word_count(&self) -> usize {
        self.words.len()
    }

    /// Whether further records might not have places of 32 bits.
    pub(in crate::eval) fn is_full(&self) -> bool {
        self.words.len() > u32::MAX as usize / 4 * 3
    }
}

#[inline(always)]
fn put(slots: &mut [u64], shift: u32, slot: u64) {
    let mut at = (slot >> 32 >> shift) as usize;
    while slots[at] != 0 {
        at = (at + 1) & (slots.len() - 1);
    }
    slots[at] = slot;
}
