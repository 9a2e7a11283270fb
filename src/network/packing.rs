//! Packs the states of the components into machine words.

use smallvec::SmallVec;

use super::model::{ComponentId, Graph, Network};
use crate::index::Table;
use crate::limits::Thresholds;
use crate::lts::State;

/// Some bits of one word.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Field {
    pub(crate) word: usize,
    pub(crate) shift: u32,
    pub(crate) bits: u32,
    mask: u64,
}

impl Field {
    pub(super) fn new(word: usize, shift: u32, bits: u32) -> Self {
        Self { word, shift: if bits == 0 { 0 } else { shift }, bits, mask: (1 << bits) - 1 }
    }

    #[inline(always)]
    pub(crate) fn get(&self, state: &[u64]) -> State {
        // The test folds away when the width is known, and with it the bounds check.
        let word = if state.len() == 1 { state[0] } else { state[self.word] };
        State((word >> self.shift & self.mask) as u32)
    }

    #[inline(always)]
    pub(crate) fn set(&self, state: &mut [u64], value: State) {
        let word = if state.len() == 1 { &mut state[0] } else { &mut state[self.word] };
        *word = *word & !self.in_place() | u64::from(value.0) << self.shift;
    }

    #[inline(always)]
    pub(super) fn in_place(&self) -> u64 {
        self.mask << self.shift
    }
}

#[derive(Clone)]
pub(crate) struct Packing {
    pub(crate) words: usize,
    pub(crate) fields: Table<ComponentId, Field>,
    /// Room for the caller's own use, which successors carry along unchanged.
    pub(crate) rider: Field,
}

impl Packing {
    /// With no rider, and room for any growing component to have as many states as it can.
    pub(crate) fn roomy(network: &Network) -> Self {
        Self::with_room(network, Some(1), (32, [64; 2]))
    }

    /// `riders` is how many values the rider must hold, if that is known. A growing component gets
    /// all the room that costs no further word, and at least some thirty times what it has now.
    pub(crate) fn tight(network: &Network, riders: Option<usize>, thresholds: &Thresholds) -> Self {
        let packing = Self::narrowest(network, riders, thresholds.growing_bits);
        let fields = packing.fields.values().iter().chain([&packing.rider]);
        let (bits, words) = (fields.map(|it| it.bits).sum::<u32>(), packing.words);
        let growing = network.growing().next().map_or(0, |id| packing.fields[id].bits);
        if thresholds.word_bits < 64 {
            return Self::with_room(network, riders, (growing, [thresholds.word_bits; 2]));
        }
        // The store numbers the halves of a wide state, and gains most if neither is nearly all of
        // it. But one of 32 bits needs no numbering, which is worth a little unevenness.
        let uneven =
            (words == 2 && bits <= 80).then_some([[32, 64], [64, 32]]).into_iter().flatten();
        let even = (bits.div_ceil(words as u32)..64).filter(|_| (2..8).contains(&words));
        let rooms = uneven.chain(even.map(|room| [room; 2]));
        let mut packings = rooms.map(|room| Self::with_room(network, riders, (growing, room)));
        packings.find(|it| it.words == words).unwrap_or(packing)
    }

    fn narrowest(network: &Network, riders: Option<usize>, least_bits: u32) -> Self {
        let growing = network.components.values().iter().filter(|it| it.graph.whole().is_none());
        let Some(most) = growing.map(|it| it.graph.state_count()).max() else {
            return Self::with_room(network, riders, (0, [64; 2]));
        };
        let least = (most.next_power_of_two().ilog2() + least_bits.min(5)).clamp(least_bits, 32);
        let tightest = Self::with_room(network, riders, (least, [64; 2]));
        let wider = (least + 1..=32).map(|bits| Self::with_room(network, riders, (bits, [64; 2])));
        wider.take_while(|packing| packing.words == tightest.words).last().unwrap_or(tightest)
    }

    /// With so many bits for each growing component, and so many to use in the first word and in the others.
    fn with_room(
        network: &Network,
        riders: Option<usize>,
        (growing_bits, room): (u32, [u32; 2]),
    ) -> Self {
        let bits = |count: usize| count.next_power_of_two().ilog2();
        // The next free bit of each word. Only the last few words are tried, to keep neighbours close.
        let mut used = vec![0];
        let mut place = |bits: u32| {
            let fits = (used.len().saturating_sub(4)..used.len())
                .find(|&at| used[at] + bits <= room[at.min(1)]);
            let word = fits.unwrap_or_else(|| {
                used.push(0);
                used.len() - 1
            });
            used[word] += bits;
            Field::new(word, used[word] - bits, bits)
        };
        let width =
            |graph: &Graph| graph.whole().map_or(growing_bits, |lts| bits(lts.state_count()));
        let components = network.components.values().iter();
        let fields = components.map(|component| place(width(&component.graph))).collect();
        let rider = place(riders.map_or(32, bits));
        Self { words: used.len(), fields, rider }
    }

    pub(crate) fn initial(&self, network: &Network) -> Vec<u64> {
        let mut state = vec![0; self.words];
        for (id, component) in network.components.iter() {
            self.fields[id].set(&mut state, component.initial);
        }
        state
    }
}

/// The number of words in a state, which hot loops are compiled for.
pub(crate) trait Width: Copy + Send + Sync {
    type Words: AsRef<[u64]> + AsMut<[u64]>;

    fn words(self) -> usize;
    fn blank(self) -> Self::Words;
}

#[derive(Clone, Copy)]
pub(crate) struct FixedWidth<const WORDS: usize>;

#[derive(Clone, Copy)]
pub(crate) struct AnyWidth(pub(crate) usize);

impl<const WORDS: usize> Width for FixedWidth<WORDS> {
    type Words = [u64; WORDS];

    #[inline(always)]
    fn words(self) -> usize {
        WORDS
    }

    #[inline(always)]
    fn blank(self) -> Self::Words {
        [0; WORDS]
    }
}

impl Width for AnyWidth {
    type Words = SmallVec<[u64; 16]>;

    #[inline(always)]
    fn words(self) -> usize {
        self.0
    }

    #[inline(always)]
    fn blank(self) -> Self::Words {
        smallvec::smallvec![0; self.0]
    }
}

/// Evaluates `$body` with `$width` bound to the best [`Width`] for `$words`.
macro_rules! with_width {
    ($words:expr, |$width:ident| $body:expr) => {
        with_width!($words, $width, $body, 1 2 3 4)
    };
    ($words:expr, $width:ident, $body:expr, $($fixed:literal)*) => {
        match $words {
            $($fixed => {
                let $width = $crate::network::FixedWidth::<$fixed>;
                $body
            })*
            words => {
                let $width = $crate::network::AnyWidth(words);
                $body
            }
        }
    };
}
pub(crate) use with_width;

/// The same on every machine, since the processes of a cluster divide states by it.
#[inline(always)]
pub(crate) fn hash(state: &[u64]) -> u64 {
    let fold = |hash: u64, word: &u64| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        (product >> 64) as u64 ^ product as u64
    };
    state.iter().fold(0x243f_6a88_85a3_08d3, fold).wrapping_mul(0xd6e8_feb8_6659_fd93)
}
