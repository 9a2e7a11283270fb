//! The states seen, as one bit each, for a network that is little more than one large component.
//! That one numbers its states densely and as they are met, so the bits are few and stay in the cache.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::index::Index;
use crate::network::{ComponentId, Field, Network, Packing};

pub(in crate::search) struct Bitmap {
    main: (ComponentId, Field),
    /// The bits of a packed state, with the main field cut out, that are in use.
    other_bits: u32,
    words: Vec<AtomicU64>,
}

impl Bitmap {
    /// None unless all but one component, and the monitor, take `most` bits or fewer.
    pub(in crate::search) fn new(packing: &Packing, most: Option<u32>) -> Option<Self> {
        let (id, &field) = packing.fields.iter().max_by_key(|(_, field)| field.bits)?;
        let other_bits =
            packing.fields.values().iter().chain([&packing.rider]).map(|it| it.bits).sum::<u32>()
                - field.bits;
        (packing.words == 1 && other_bits <= most?).then(|| Self {
            main: (id, field),
            other_bits,
            words: Vec::new(),
        })
    }

    /// Makes room for every state that the main component has so far.
    pub(in crate::search) fn cover(&mut self, network: &Network) {
        let bits = network.components[self.main.0].graph.state_count() << self.other_bits;
        self.words.resize_with(self.words.len().max(bits / 64 + 1), AtomicU64::default);
    }

    /// Appends to `fresh` those of `states` that no thread has brought before.
    #[inline]
    pub(in crate::search) fn absorb(&self, states: &[u64], fresh: &mut Vec<u64>) {
        let Field { shift, bits, .. } = self.main.1;
        for &state in states {
            let others = (state & ((1 << shift) - 1) | state >> shift >> bits << shift)
                & ((1 << self.other_bits) - 1);
            let at = self.main.1.get(&[state]).index() << self.other_bits | others as usize;
            let (word, bit) = (&self.words[at / 64], 1 << (at % 64));
            if word.load(Relaxed) & bit == 0 && word.fetch_or(bit, Relaxed) & bit == 0 {
                fresh.push(state);
            }
        }
    }
}
