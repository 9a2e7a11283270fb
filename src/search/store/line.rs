//! How a shard's hashes lie in lines of 64 bytes, with only the bits of each that its place does
//! not give (Cleary, 1984).
//!
//! Hashes are spread in order over the lines. One lies in the first line with room of the few from
//! its *home* on. So those in a line lie in a short range, where their low bits, the *remainder*,
//! tell them apart. A line has the low byte of each remainder first, to be compared all at once,
//! then the rest of each, and in its last byte their number.

use wide::u8x16;

/// The lines that a hash may lie in, a power of two.
pub(super) const REACH: usize = 8;
pub(super) const MOST_SLOTS: usize = 16;

pub(super) type Line = [u8x16; 4];

#[inline(always)]
fn bytes(line: &Line) -> &[u8; 64] {
    bytemuck::cast_ref(line)
}

#[inline(always)]
pub(super) fn used(line: &Line) -> u8 {
    bytes(line)[63]
}

#[inline(always)]
pub(super) fn set_used(line: &mut Line, slots: u8) {
    bytemuck::cast_mut::<_, [u8; 64]>(line)[63] = slots;
}

/// The slots that have the low byte of `remainder`, as bits.
#[inline(always)]
pub(super) fn candidates(line: &Line, remainder: u64) -> u16 {
    let used = (1 << used(line)) - 1;
    (line[0].simd_eq(u8x16::splat(remainder as u8)).to_bitmask() & used) as u16
}

/// The sizes in a shard. Its hashes have their bits at the top of a word.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// Those that can be a home. The reach of the last comes after them.
    pub(super) lines: u64,
    /// The low bits of a word that no hash uses.
    pub(super) unused: u32,
    pub(super) slots: u8,
    remainder_mask: u64,
    rest_bits: usize,
}

impl Layout {
    pub(super) fn new(lines: u64, unused: u32) -> Self {
        let bits = (64 + REACH.ilog2() - unused).saturating_sub(lines.ilog2()).max(8) as usize;
        let slots = MOST_SLOTS.min(8 * 63 / bits) as u8;
        Self { lines, unused, slots, remainder_mask: (1 << bits) - 1, rest_bits: bits - 8 }
    }

    #[inline(always)]
    pub(super) fn home(&self, hash: u64) -> usize {
        ((u128::from(hash) * u128::from(self.lines)) >> 64) as usize
    }

    #[inline(always)]
    pub(super) fn remainder(&self, hash: u64) -> u64 {
        hash >> self.unused & self.remainder_mask
    }

    /// The eight bytes that have a slot's rest, by where they begin, and its shift in them.
    #[inline(always)]
    fn place(&self, slot: usize) -> (usize, u32) {
        let bit = 8 * usize::from(self.slots) + slot * self.rest_bits;
        let byte = (bit / 8).min(56);
        (byte, (bit - 8 * byte) as u32)
    }

    #[inline(always)]
    fn get(&self, line: &Line, slot: usize) -> u64 {
        let (line, (byte, shift)) = (bytes(line), self.place(slot));
        let rest = u64::from_le_bytes(bytemuck::pod_read_unaligned(&line[byte..byte + 8]));
        (rest.wrapping_shr(shift) << 8 | u64::from(line[slot % MOST_SLOTS])) & self.remainder_mask
    }

    /// Into an empty slot.
    #[inline(always)]
    pub(super) fn put(&self, line: &mut Line, slot: usize, hash: u64) {
        let line: &mut [u8; 64] = bytemuck::cast_mut(line);
        let (remainder, (byte, shift)) = (self.remainder(hash), self.place(slot));
        let old = u64::from_le_bytes(bytemuck::pod_read_unaligned(&line[byte..byte + 8]));
        line[byte..byte + 8].copy_from_slice(&(old | (remainder >> 8) << shift).to_le_bytes());
        line[slot % MOST_SLOTS] = remainder as u8;
    }

    /// Which of the [`candidates`] has the hash.
    #[inline(always)]
    pub(super) fn find(&self, line: &Line, mut slots: u16, hash: u64) -> Option<usize> {
        while slots != 0 && self.get(line, slots.trailing_zeros() as usize) != self.remainder(hash)
        {
            slots &= slots - 1;
        }
        (slots != 0).then_some(slots.trailing_zeros() as usize)
    }

    /// The whole hashes of the line that is number `at`. Those past the used slots mean nothing.
    #[inline(always)]
    pub(super) fn open(&self, line: &Line, at: usize, hashes: &mut [u64]) {
        let before = (at.saturating_sub(REACH - 1) as u128) << (64 - self.unused);
        let least = before.div_ceil(self.lines.into()) as u64;
        for (slot, hash) in hashes[..usize::from(self.slots)].iter_mut().enumerate() {
            let above = self.get(line, slot).wrapping_sub(least) & self.remainder_mask;
            *hash = least.wrapping_add(above) << self.unused;
        }
    }
}
