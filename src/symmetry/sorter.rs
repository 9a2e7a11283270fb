//! The hot loop of symmetry: takes a packed state to the representative of its orbit.
//!
//! Each member gets a key that no permutation changes, by adding up what every component has to do
//! with it. The members are then sorted by swapping neighbours, and the state goes along. Members
//! with one key are often *twins*, whose swap changes nothing. Other ties are broken by refinement,
//! which weighs each component by the ranks of the members that it has to do with, and failing
//! that by picking one (after Gibson-Robinson and Lowe, "Symmetry reduction in CSP model
//! checking", 2019).
//!
//! Only swaps are ever applied, so the result is in the orbit whatever the keys are. If a pick was
//! between members that really differ, an orbit has several representatives, which is harmless.

use std::sync::Arc;

use super::orbits::{BLOCK, Swap, Symmetry};
use crate::lts::{Label, State};
use crate::network::{Field, Packing, Width};

pub(crate) struct Sorter {
    symmetry: Arc<Symmetry>,
    /// Each component that can change, with its field and its first local.
    movers: Vec<(usize, Field, u32)>,
    blocks: usize,
    /// For each lane, the first of its family.
    first_ranks: Vec<u32>,
}

/// Buffers for one thread.
#[derive(Default)]
pub(crate) struct Ranks {
    locals: Vec<u32>,
    /// For each lane, its rank, and in the low half what breaks a tie.
    keys: Vec<u32>,
    sums: Vec<[u16; BLOCK]>,
    weights: Vec<[u16; BLOCK]>,
}

/// Swaps by their lanes, in the order in which they are applied.
pub(crate) type Word = Vec<usize>;

impl Swap {
    #[inline(always)]
    fn apply(&self, locals: &mut [u32]) {
        for [a, b] in self.pairs.iter().map(|pair| pair.map(|it| it as usize)) {
            (locals[a], locals[b]) =
                (self.images[locals[b] as usize], self.images[locals[a] as usize]);
        }
    }

    #[inline(always)]
    fn keeps(&self, locals: &[u32]) -> bool {
        let image = |at: u32| self.images[locals[at as usize] as usize];
        self.pairs.iter().all(|&[a, b]| image(a) == locals[b as usize])
    }
}

/// Odd, so that to multiply by it loses nothing.
#[inline(always)]
fn scramble(value: u16) -> u16 {
    (u32::from(value ^ 0x5bd1).wrapping_mul(0x9e37_79b1).wrapping_mul(u32::from(value) | 1 << 16)
        >> 16) as u16
        | 1
}

impl Sorter {
    pub(crate) fn new(symmetry: Arc<Symmetry>, packing: &Packing) -> Self {
        let field = |at: usize| packing.fields.values().get(at).copied().unwrap_or(packing.rider);
        let first_ranks =
            symmetry.families.iter().flat_map(|it| it.clone().map(|_| it.start as u32));
        Self {
            movers: symmetry.movers.iter().map(|&at| (at, field(at), symmetry.bases[at])).collect(),
            blocks: symmetry.swaps.len().div_ceil(BLOCK),
            first_ranks: first_ranks.collect(),
            symmetry,
        }
    }

    /// About the work for one state.
    pub(crate) fn cost(&self) -> u64 {
        (4 + self.movers.len() * self.blocks / 2) as u64
    }

    /// Replaces each of these states by its representative.
    #[inline(never)]
    pub(crate) fn represent<W: Width>(&self, width: W, states: &mut [u64], ranks: &mut Ranks) {
        for state in states.chunks_exact_mut(width.words()) {
            let mut has_changed = false;
            self.unpack(state, ranks);
            self.settle(ranks, |_| has_changed = true);
            if has_changed {
                self.pack(ranks, state);
            }
        }
    }

    /// The same for one state, with the swaps that it took.
    pub(crate) fn trace(&self, state: &mut [u64], ranks: &mut Ranks) -> Word {
        let mut word = Word::new();
        self.unpack(state, ranks);
        self.settle(ranks, |lane| word.push(lane));
        self.pack(ranks, state);
        word
    }

    pub(crate) fn permuted(&self, word: &[usize], state: &[u64]) -> Vec<u64> {
        let (mut state, ranks) = (state.to_vec(), &mut Ranks::default());
        self.unpack(&state, ranks);
        self.swaps(word).for_each(|swap| swap.apply(&mut ranks.locals));
        self.pack(ranks, &mut state);
        state
    }

    pub(crate) fn permuted_event(&self, word: &[usize], event: Label) -> Label {
        self.swaps(word).fold(event, |event, swap| swap.events[event])
    }

    /// A word of the fewest swaps that permutes the members as this one does.
    pub(crate) fn shortest(&self, word: &[usize]) -> Word {
        let (mut members, mut undoing) = (Vec::from_iter(0..self.first_ranks.len()), Word::new());
        word.iter().for_each(|&lane| members.swap(lane, lane + 1));
        for next in 1..members.len() {
            for lane in (0..next).rev() {
                if members[lane] > members[lane + 1] {
                    members.swap(lane, lane + 1);
                    undoing.push(lane);
                }
            }
        }
        undoing.reverse();
        undoing
    }

    /// The ways to permute the members of a state, less those among twins.
    pub(super) fn orbit_size(&self, state: &[u64], ranks: &mut Ranks) -> f64 {
        self.unpack(state, ranks);
        self.settle(ranks, |_| ());
        let mut size = 1.0;
        for family in &self.symmetry.families {
            let mut twins = 1.0;
            for (swap, count) in self.symmetry.swaps[family.clone()].iter().flatten().zip(2..) {
                twins = if swap.keeps(&ranks.locals) { twins + 1.0 } else { 1.0 };
                size = (size * f64::from(count) / twins).min(f64::MAX.sqrt());
            }
        }
        size
    }

    fn swaps<'s>(&'s self, word: &'s [usize]) -> impl Iterator<Item = &'s Swap> {
        word.iter().filter_map(|&lane| self.symmetry.swaps[lane].as_ref())
    }

    #[inline(always)]
    fn unpack(&self, state: &[u64], ranks: &mut Ranks) {
        ranks.locals.resize(self.symmetry.bases.len(), 0);
        for &(at, field, base) in &self.movers {
            ranks.locals[at] = base + field.get(state).0;
        }
    }

    #[inline(always)]
    fn pack(&self, ranks: &Ranks, state: &mut [u64]) {
        for &(at, field, base) in &self.movers {
            field.set(state, State(ranks.locals[at] - base));
        }
    }

    #[inline(always)]
    fn settle(&self, ranks: &mut Ranks, mut swapped: impl FnMut(usize)) {
        ranks.sums.clear();
        for block in 0..self.blocks {
            let mut sum = [0u16; BLOCK];
            for &(at, ..) in &self.movers {
                let row = &self.symmetry.colours[ranks.locals[at] as usize * self.blocks + block];
                sum = std::array::from_fn(|lane| sum[lane].wrapping_add(row[lane]));
            }
            ranks.sums.push(sum);
        }
        let keys = self.first_ranks.iter().zip(ranks.sums.as_flattened());
        ranks.keys.clear();
        ranks.keys.extend(keys.map(|(rank, &sum)| rank << 16 | u32::from(sum)));
        self.sort(ranks, &mut swapped);
        // Each turn makes one more rank at least, so this ends.
        while let Some(tie) = self.first_tie(ranks) {
            if self.refine(ranks) {
                self.sort(ranks, &mut swapped);
            } else {
                let first = ranks.keys.partition_point(|&key| key < ranks.keys[tie]);
                let key = ranks.keys[first];
                let rest = ranks.keys[first + 1..].iter_mut().take_while(|it| **it == key);
                rest.for_each(|it| *it += 1 << 16);
            }
        }
    }

    /// By insertion, as a successor of a representative is nearly in order.
    #[inline(always)]
    fn sort(&self, ranks: &mut Ranks, swapped: &mut impl FnMut(usize)) {
        let Ranks { keys, locals, .. } = ranks;
        for next in 1..keys.len() {
            let mut at = next;
            while at > 0
                && keys[at - 1] > keys[at]
                && let Some(swap) = &self.symmetry.swaps[at - 1]
            {
                at -= 1;
                keys.swap(at, at + 1);
                swap.apply(locals);
                swapped(at);
            }
        }
    }

    /// The first lane that has the key of the next and is not its twin.
    #[inline(always)]
    fn first_tie(&self, ranks: &Ranks) -> Option<usize> {
        ranks.keys.windows(2).zip(&self.symmetry.swaps).position(|(keys, swap)| {
            keys[0] == keys[1] && swap.as_ref().is_some_and(|swap| !swap.keeps(&ranks.locals))
        })
    }

    /// Makes ranks of the sorted keys, and breaks their ties afresh. False if it breaks none.
    #[inline(never)]
    fn refine(&self, ranks: &mut Ranks) -> bool {
        let Ranks { locals, keys, sums, weights } = ranks;
        weights.resize(self.blocks, [0; BLOCK]);
        let (mut rank, mut last) = (0, keys[0]);
        for ((key, weight), lane) in keys.iter_mut().zip(weights.as_flattened_mut()).zip(0..) {
            rank = if std::mem::replace(&mut last, *key) == *key { rank } else { lane };
            (*key, *weight) = (u32::from(rank) << 16, scramble(rank));
        }
        sums.fill([0; BLOCK]);
        for &(at, ..) in &self.movers {
            let row = &self.symmetry.colours[locals[at] as usize * self.blocks..][..self.blocks];
            let products = row.as_flattened().iter().zip(weights.as_flattened());
            let weight =
                scramble(products.fold(0, |sum: u16, (a, b)| sum.wrapping_add(a.wrapping_mul(*b))));
            for (sum, row) in sums.iter_mut().zip(row) {
                *sum = std::array::from_fn(|at| sum[at].wrapping_add(row[at].wrapping_mul(weight)));
            }
        }
        keys.iter_mut().zip(sums.as_flattened()).for_each(|(key, &sum)| *key |= u32::from(sum));
        keys.windows(2).any(|keys| keys[0] != keys[1] && keys[0] >> 16 == keys[1] >> 16)
    }
}
