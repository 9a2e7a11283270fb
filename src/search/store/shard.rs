//! A set of hashes that keeps only the bits of each which its place does not give (Cleary, 1984).
//!
//! Hashes are spread in order over lines of 64 bytes. One lies in the first line with room of the
//! few from its own on, or failing that in a map of whole hashes. So those in a line lie in a short range,
//! where their low bits, the *remainder*, tell them apart. A line has the low byte of each remainder
//! first, to be compared all at once, then the rest of each, and in its last byte their number.
//! Three spare bits there tell which of the line's own hashes may lie past the next line.

use rustc_hash::FxHashMap;
use wide::u8x16;

use crate::limits::{Halt, Pace, Watch};
use crate::pages::Pages;

pub(super) type Line = [u8x16; 4];

#[inline(always)]
fn bytes(line: &Line) -> &[u8; 64] {
    bytemuck::cast_ref(line)
}

#[inline(always)]
fn used(line: &Line) -> usize {
    usize::from(bytes(line)[63] % 32)
}

/// The bit that is set in a hash's own line if it lies past the next.
#[inline(always)]
fn far_mark(remainder: u64) -> u8 {
    32 << ((remainder % 256 * 3) >> 8)
}

#[inline(always)]
fn may_be_far(line: &Line, remainder: u64) -> bool {
    bytes(line)[63] & far_mark(remainder) != 0
}

/// The lines that a hash may lie in, a power of two.
const REACH: usize = 4;

const MOST_SLOTS: usize = 16;
/// The share of its slots, in hundredths, that a shard fills before it grows by two fifths.
const LOAD: usize = 90;
/// A count that stands for this much, and what [`Shard::excess`] has.
const MANY: u8 = u8::MAX;

/// What to do with a state that arrives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::search) enum Arrival {
    /// Add it if it is new, with a count of one.
    Add,
    /// The same, and raise the count of one that is known, unless that has reached zero.
    AddCounting,
    /// Lower its count. It is reported when that reaches zero.
    Release,
}

/// The sizes in a shard. Its hashes have their bits at the top of a word.
#[derive(Clone, Copy, Default)]
pub(super) struct Layout {
    /// Those that a hash can pick. The reach of the last comes after them.
    lines: u64,
    /// The low bits of a word that no hash uses.
    unused: u32,
    remainder_mask: u64,
    slots: usize,
    rest_bits: usize,
}

pub(super) struct Shard {
    pub(super) layout: Layout,
    /// The lines, and then, if taus are counted, a byte for each slot.
    pages: Pages,
    has_counts: bool,
    pub(super) len: usize,
    /// It is to grow when it has so many.
    pub(super) most: usize,
    /// Those whose lines are all full, with their counts.
    spilled: FxHashMap<u64, u8>,
    excess: FxHashMap<u64, u64>,
}

/// A shard at work.
pub(super) struct Table<'s> {
    pub(super) layout: Layout,
    pub(super) lines: &'s mut [Line],
    pub(super) counts: &'s mut [u8],
    len: &'s mut usize,
    spilled: &'s mut FxHashMap<u64, u8>,
    excess: &'s mut FxHashMap<u64, u64>,
}

impl Layout {
    fn new(lines: u64, unused: u32) -> Self {
        let bits = (64 + REACH.ilog2() - unused).saturating_sub(lines.ilog2()).max(8) as usize;
        let slots = MOST_SLOTS.min(8 * 63 / bits);
        Self { lines, unused, remainder_mask: (1 << bits) - 1, slots, rest_bits: bits - 8 }
    }

    #[inline(always)]
    pub(super) fn home(&self, hash: u64) -> usize {
        ((u128::from(hash) * u128::from(self.lines)) >> 64) as usize
    }

    #[inline(always)]
    pub(super) fn remainder(&self, hash: u64) -> u64 {
        hash >> self.unused & self.remainder_mask
    }

    #[inline(always)]
    pub(super) fn is_full(&self, line: &Line) -> bool {
        used(line) == self.slots
    }

    /// The eight bytes that have a slot's rest, by where they begin, and its shift in them.
    #[inline(always)]
    fn place(&self, slot: usize) -> (usize, u32) {
        let bit = 8 * self.slots + slot * self.rest_bits;
        let byte = (bit / 8).min(56);
        (byte, (bit - 8 * byte) as u32)
    }

    #[inline(always)]
    fn get(&self, line: &Line, slot: usize) -> u64 {
        let (line, (byte, shift)) = (bytes(line), self.place(slot));
        let rest = u64::from_le_bytes(bytemuck::pod_read_unaligned(&line[byte..byte + 8]));
        (rest.wrapping_shr(shift) << 8 | u64::from(line[slot % MOST_SLOTS])) & self.remainder_mask
    }

    /// The slots that have the low byte of `remainder`, as bits.
    #[inline(always)]
    fn candidates(line: &Line, remainder: u64) -> u32 {
        let used = (1 << used(line)) - 1;
        line[0].simd_eq(u8x16::splat(remainder as u8)).to_bitmask() & used
    }

    /// Whether the first candidate is it. This has no branch.
    #[inline(always)]
    pub(super) fn surely_has(&self, line: &Line, remainder: u64) -> bool {
        let slots = Self::candidates(line, remainder);
        (slots != 0) & (self.get(line, slots.trailing_zeros() as usize % MOST_SLOTS) == remainder)
    }

    #[inline(always)]
    fn find(&self, line: &Line, remainder: u64) -> Option<usize> {
        let mut slots = Self::candidates(line, remainder);
        while slots != 0 && self.get(line, slots.trailing_zeros() as usize) != remainder {
            slots &= slots - 1;
        }
        (slots != 0).then_some(slots.trailing_zeros() as usize)
    }

    /// Into a line that is not full. Gives the slot.
    #[inline(always)]
    fn push(&self, line: &mut Line, remainder: u64) -> usize {
        let line: &mut [u8; 64] = bytemuck::cast_mut(line);
        let slot = usize::from(line[63]) % MOST_SLOTS;
        let (byte, shift) = self.place(slot);
        let old = u64::from_le_bytes(bytemuck::pod_read_unaligned(&line[byte..byte + 8]));
        line[byte..byte + 8].copy_from_slice(&(old | (remainder >> 8) << shift).to_le_bytes());
        line[slot] = remainder as u8;
        line[63] = slot as u8 + 1;
        slot
    }

    /// The least hash that can lie in a line, shifted down as a remainder is.
    fn floor(&self, line: usize) -> u64 {
        let before = (line.saturating_sub(REACH - 1) as u128) << (64 - self.unused);
        before.div_ceil(self.lines.into()) as u64
    }
}

impl Shard {
    /// It has no room until it first grows, to about this many `lines`.
    pub(super) fn new(lines: u64, unused: u32, has_counts: bool) -> Self {
        let (pages, spilled, excess) = Default::default();
        let layout = Layout::new(lines, unused);
        Self { layout, pages, has_counts, len: 0, most: 0, spilled, excess }
    }

    #[inline]
    pub(super) fn table(&mut self) -> Table<'_> {
        let room: &mut [u8x16] = match self.pages.words_mut() {
            [] => &mut [],
            words => bytemuck::cast_slice_mut(words),
        };
        let (lines, counts) =
            room.split_at_mut(room.len().min(4 * (self.layout.lines as usize + REACH)));
        let counts = bytemuck::cast_slice_mut(counts);
        let (len, spilled, excess) = (&mut self.len, &mut self.spilled, &mut self.excess);
        Table {
            layout: self.layout,
            lines: bytemuck::cast_slice_mut(lines),
            counts,
            len,
            spilled,
            excess,
        }
    }

    /// Hashes keep their order, so the larger table is written from front to back.
    #[inline(never)]
    pub(super) fn grow(&mut self, watch: &Watch) -> Result<(), Halt> {
        let Layout { lines, unused, .. } = self.layout;
        let lines = if lines < 1 << 13 { 2 * lines } else { lines + lines * 2 / 5 };
        let mut larger = Shard::new(lines, unused, self.has_counts);
        let bytes = (lines as usize + REACH) * (64 + usize::from(self.has_counts) * MOST_SLOTS);
        watch.reserve(bytes)?;
        larger.pages = Pages::new(bytes / size_of::<u64>()).ok_or(Halt::Memory)?;
        larger.most = lines as usize * larger.layout.slots * LOAD / 100;
        let mut new = larger.table();
        self.table().for_each(
            watch,
            #[inline(always)]
            |hash, count| new.add(hash, count),
        )?;
        *self = Shard { excess: std::mem::take(&mut self.excess), ..larger };
        Ok(())
    }
}

impl Table<'_> {
    /// Gives `visit` each hash and its count.
    #[inline(always)]
    pub(super) fn for_each(
        &self,
        watch: &Watch,
        mut visit: impl FnMut(u64, u8),
    ) -> Result<(), Halt> {
        let (layout, mut pace) = (self.layout, Pace::default());
        for (at, line) in self.lines.iter().enumerate() {
            pace.steps(4, watch)?;
            let floor = layout.floor(at);
            for slot in 0..used(line) {
                let above = layout.get(line, slot).wrapping_sub(floor) & layout.remainder_mask;
                let count = self.counts.get(at * MOST_SLOTS + slot).copied().unwrap_or(0);
                visit((floor + above) << layout.unused, count);
            }
        }
        for (&hash, &count) in self.spilled.iter() {
            pace.step(watch)?;
            visit(hash, count);
        }
        Ok(())
    }

    /// For a hash that is not there.
    #[inline(always)]
    fn add(&mut self, hash: u64, count: u8) {
        let (layout, home) = (self.layout, self.layout.home(hash));
        let mut at = home + usize::from(layout.is_full(&self.lines[home]));
        *self.len += 1;
        while at < home + REACH && layout.is_full(&self.lines[at]) {
            bytemuck::cast_mut::<_, [u8; 64]>(&mut self.lines[home])[63] |=
                far_mark(layout.remainder(hash));
            at += 1;
        }
        if at == home + REACH {
            self.spilled.insert(hash, count);
        } else {
            let slot = layout.push(&mut self.lines[at], layout.remainder(hash));
            self.counts.get_mut(at * MOST_SLOTS + slot).into_iter().for_each(|it| *it = count);
        }
    }

    /// Whether the hash is to be reported.
    #[inline(always)]
    pub(super) fn take(&mut self, hash: u64, arrival: Arrival) -> bool {
        let (layout, home) = (self.layout, self.layout.home(hash));
        let found = 'found: {
            for at in home..home + REACH {
                if let Some(slot) = layout.find(&self.lines[at], layout.remainder(hash)) {
                    break 'found Some(self.counts.get_mut(at * MOST_SLOTS + slot));
                } else if !layout.is_full(&self.lines[at])
                    || (at > home && !may_be_far(&self.lines[home], layout.remainder(hash)))
                {
                    break 'found None;
                }
            }
            self.spilled.get_mut(&hash).map(Some)
        };
        match (found, arrival) {
            (None, Arrival::Add | Arrival::AddCounting) => {
                self.add(hash, 1);
                return true;
            }
            (None | Some(None | Some(0)), _) | (_, Arrival::Add) => {}
            (Some(Some(&mut MANY)), Arrival::AddCounting) => {
                *self.excess.entry(hash).or_default() += 1
            }
            (Some(Some(count)), Arrival::AddCounting) => *count += 1,
            (Some(Some(&mut MANY)), Arrival::Release)
                if let Some(more @ 1..) = self.excess.get_mut(&hash) =>
            {
                *more -= 1;
            }
            (Some(Some(count)), Arrival::Release) => {
                *count -= 1;
                return *count == 0;
            }
        }
        false
    }

    /// For a hash whose own line, and if that is full the next, have been fetched.
    #[inline(always)]
    pub(super) fn prefetch_far(&self, hash: u64) {
        let (layout, home) = (self.layout, self.layout.home(hash));
        let is_full = |at: usize| usize::from(layout.is_full(&self.lines[at]));
        let last = home + is_full(home);
        crate::prefetch::prefetch(self.lines, last + is_full(last));
    }

    pub(super) fn prefetch_counts(&self, home: usize) {
        crate::prefetch::prefetch(self.counts, home * MOST_SLOTS);
    }
}
