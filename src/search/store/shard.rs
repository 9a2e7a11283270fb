//! The room for the hashes that share their top bits, and how it grows.

use rustc_hash::FxHashMap;
use wide::u8x16;

use super::line::{Layout, MOST_SLOTS, REACH, set_used, used};
use super::table::Table;
use crate::limits::{Halt, Pace, Watch};
use crate::pages::Pages;

/// The share of its slots, in hundredths, that a shard fills before it grows by two fifths.
const LOAD: usize = 92;
/// Lines that are read together.
const GROUP: usize = 64;

pub(super) struct Shard {
    layout: Layout,
    /// The lines, and then, if taus are counted, a byte for each slot.
    pages: Pages,
    has_counts: bool,
    pub(super) len: usize,
    /// It has room for so many.
    most: usize,
    spilled: FxHashMap<u64, u8>,
    excess: FxHashMap<u64, u64>,
}

impl Shard {
    /// It has no room until it first grows, to about twice this many `lines`.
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
        Table {
            layout: self.layout,
            lines: bytemuck::cast_slice_mut(lines),
            counts: bytemuck::cast_slice_mut(counts),
            len: &mut self.len,
            spilled: &mut self.spilled,
            excess: &mut self.excess,
        }
    }

    #[inline]
    pub(super) fn reserve(&mut self, more: usize, watch: &Watch) -> Result<(), Halt> {
        while self.len + more > self.most {
            self.grow(watch)?;
        }
        Ok(())
    }

    /// Hashes keep their order, so the larger table is written from front to back.
    #[inline(never)]
    fn grow(&mut self, watch: &Watch) -> Result<(), Halt> {
        let Layout { lines, unused, .. } = self.layout;
        let lines = if lines < 1 << 13 { 2 * lines } else { lines + lines * 2 / 5 };
        let mut larger = Shard::new(lines, unused, self.has_counts);
        let bytes = (lines as usize + REACH) * (64 + usize::from(self.has_counts) * MOST_SLOTS);
        watch.reserve(bytes)?;
        larger.pages = Pages::new(bytes / size_of::<u64>()).ok_or(Halt::Memory)?;
        larger.most = lines as usize * usize::from(larger.layout.slots) * LOAD / 100;

        let (layout, mut new) = (larger.layout, larger.table());
        let (mut taken, mut slots) = (vec![0u8; lines as usize], [0; GROUP * MOST_SLOTS]);
        let mut displaced = Vec::new();
        self.for_each(watch, |hashes, counts| {
            for (&hash, slot) in hashes.iter().zip(&mut slots) {
                let taken = &mut taken[layout.home(hash)];
                (*slot, *taken) = (*taken, layout.slots.min(*taken + 1));
            }
            // Neighbours go into one line, where each would wait for the write before it.
            let stride = hashes.len().div_ceil(8);
            for first in 0..stride {
                for at in (0..8).map(|it| first + it * stride).filter(|&at| at < hashes.len()) {
                    let (hash, count) = (hashes[at], counts.get(at).copied().unwrap_or(0));
                    let home = layout.home(hash);
                    if slots[at] == layout.slots {
                        displaced.push((hash, count));
                    } else {
                        new.put(home, slots[at], hash, count);
                        set_used(&mut new.lines[home], taken[home]);
                    }
                }
            }
        })?;
        let mut pace = Pace::default();
        for (hash, count) in displaced {
            pace.step(watch)?;
            new.add(hash, count);
        }
        *self = Shard { len: self.len, excess: std::mem::take(&mut self.excess), ..larger };
        Ok(())
    }

    /// Gives `visit` all the hashes, some at a time, with their counts if those are kept.
    #[inline(always)]
    pub(super) fn for_each(
        &mut self,
        watch: &Watch,
        mut visit: impl FnMut(&[u64], &[u8]),
    ) -> Result<(), Halt> {
        let (has_counts, table, mut pace) = (self.has_counts, self.table(), Pace::default());
        let (mut hashes, mut counts) = ([0; GROUP * MOST_SLOTS], [0; GROUP * MOST_SLOTS]);
        for (lines, first) in table.lines.chunks(GROUP).zip((0..).step_by(GROUP)) {
            pace.steps(4 * GROUP, watch)?;
            let mut end = 0;
            for (line, at) in lines.iter().zip(first..) {
                table.layout.open(line, at, &mut hashes[end..]);
                if has_counts {
                    let own = &table.counts[at * MOST_SLOTS..][..MOST_SLOTS];
                    counts[end..][..MOST_SLOTS].copy_from_slice(own);
                }
                end += usize::from(used(line));
            }
            visit(&hashes[..end], &counts[..if has_counts { end } else { 0 }]);
        }
        for (&hash, &count) in table.spilled.iter() {
            pace.step(watch)?;
            visit(&[hash], &[count][..usize::from(has_counts)]);
        }
        Ok(())
    }
}
