//! A hash table from short lists of words to words, in one flat array.

use hashbrown::HashTable;

use super::intern::ValueId;

/// Where a record begins.
#[derive(Clone, Copy)]
pub(in crate::eval) struct Place(u32);

/// A record is its value, the length of its key, and its key. Keys are compared whole.
#[derive(Clone, Default)]
pub(in crate::eval) struct Records {
    words: Vec<ValueId>,
    /// Each place beside its key's hash, so that neither a miss nor a resize reads the words.
    places: HashTable<(u32, Place)>,
}

#[inline(always)]
pub(in crate::eval) fn hash(key: &[ValueId]) -> u32 {
    let mix = |hash: u64, word: &ValueId| {
        (hash.rotate_left(26) ^ u64::from(word.0)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    (key.iter().fold(key.len() as u64, mix) >> 32) as u32
}

/// The table reads both ends of a hash.
#[inline(always)]
pub(in crate::eval) fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Records {
    #[inline(always)]
    pub(in crate::eval) fn find(&self, key: &[ValueId]) -> Option<u32> {
        let hash = hash(key);
        // Keys are too short for a call of `memcmp` to pay.
        let is_same = |other: &[ValueId]| {
            other.len() == key.len() && other.iter().zip(key).all(|(a, b)| a == b)
        };
        let (_, place) =
            self.places.find(spread(hash), |it| it.0 == hash && is_same(self.key(it.1)))?;
        Some(self.words[place.0 as usize].0)
    }

    /// The key must be new.
    #[inline]
    pub(in crate::eval) fn insert(&mut self, key: &[ValueId], value: u32) -> Place {
        let (hash, place) = (hash(key), Place(self.words.len() as u32));
        self.words.extend([value, key.len() as u32].map(ValueId));
        self.words.extend_from_slice(key);
        self.places.insert_unique(spread(hash), (hash, place), |it| spread(it.0));
        place
    }

    #[inline(always)]
    pub(in crate::eval) fn key(&self, place: Place) -> &[ValueId] {
        let at = place.0 as usize + 2;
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
