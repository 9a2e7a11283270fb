//! The keys that one thread has lately sent to the store. Neighbours in a sorted round share many
//! successors, and one that is found here costs neither a miss of the cache nor a message.

#[derive(Default)]
pub(in crate::search) struct Recent {
    /// Each slot has the last key that picked it, or else one that picks another.
    slots: Vec<u64>,
    /// The keys that it has been shown.
    shown: usize,
}

impl Recent {
    /// Replaces `new` by those of `keys` that it does not remember. It grows to `most` slots, a
    /// power of two, as it is used.
    #[inline(never)]
    pub(in crate::search) fn sift(&mut self, keys: &[u64], most: usize, new: &mut Vec<u64>) {
        self.shown += keys.len();
        if self.slots.is_empty() || (self.slots.len() < most && self.shown > 4 * self.slots.len()) {
            self.slots = vec![0; (16 * self.slots.len()).clamp(2, most.max(2))];
            self.slots[0] = 1;
        }
        let (slots, mut kept) = (&mut self.slots[..], 0);
        let shift = 64 - slots.len().ilog2();
        new.resize(keys.len(), 0);
        let room = &mut new[..];
        for &key in keys {
            // The top bit of the factor keeps the key 1 out of the first slot.
            let slot = &mut slots[(key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> shift) as usize];
            room[kept] = key;
            kept += usize::from(std::mem::replace(slot, key) != key);
        }
        new.truncate(kept);
    }
}
