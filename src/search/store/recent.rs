//! The states that one thread has lately sent on. Neighbours in a sorted round share many successors,
//! and one that is found here costs no miss of the cache, no message and no sorting.

use crate::network::Width;

#[derive(Default)]
pub(in crate::search) struct Recent {
    /// Each slot has the last state that picked it, or else one that picks another.
    slots: Vec<u64>,
    /// The words that it has been shown.
    shown: usize,
}

impl Recent {
    /// Replaces `new` by those of `states` that it does not remember. It grows to about `most` words
    /// as it is used.
    #[inline(never)]
    pub(in crate::search) fn sift<W: Width>(
        &mut self,
        width: W,
        states: &[u64],
        most: usize,
        new: &mut Vec<u64>,
    ) {
        let words = width.words();
        let (count, most) = (self.slots.len() / words, (most / words).next_power_of_two().max(2));
        self.shown += states.len();
        if count < most && self.shown >= 4 * self.slots.len() {
            self.slots = vec![0; (16 * count).clamp(2, most) * words];
            // The state of all zeros picks the first slot, and the factor's top bit keeps this one out.
            self.slots[words - 1] = 1;
        }
        let (shift, mut kept) = (64 - (self.slots.len() / words).ilog2(), 0);
        new.resize(states.len(), 0);
        let (slots, room) = (&mut self.slots[..], &mut new[..]);
        for state in states.chunks_exact(words) {
            let fold = |hash: u64, word: &u64| {
                (hash.rotate_left(26) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            };
            let slot =
                &mut slots[(state.iter().fold(0, fold) >> shift) as usize * words..][..words];
            let differences = slot.iter().zip(state).fold(0, |all, (old, new)| all | (old ^ new));
            slot.copy_from_slice(state);
            room[kept..][..words].copy_from_slice(state);
            kept += words * usize::from(differences != 0);
        }
        new.truncate(kept);
    }
}
