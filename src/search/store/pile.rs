//! Keys that are only ever read in turn: sorted in runs, and kept as differences of a byte or two.

use std::ops::Range;

use super::keys::Keys;

/// From so many on, keys are sorted sooner by their digits than by comparison.
const RADIX_KEYS: usize = 1000;

#[derive(Default)]
pub(in crate::search) struct Pile {
    /// Keys that have yet to be [sealed](Self::seal), and are in no block.
    pub(in crate::search) loose: Vec<u64>,
    /// Differences in base 128, from the low end, with the top bit set in all digits but the last.
    /// Where neighbours mostly agree in their low fields, the first digit begins with how many
    /// nibbles of zeros are left out. A block's first byte is the bits that this takes, 0 or 3.
    bytes: Vec<u8>,
    /// Where each block ends, and how many keys come before that.
    ends: Vec<(usize, u64)>,
}

/// Some blocks of a pile.
#[derive(Clone)]
pub(in crate::search) struct Blocks<'p> {
    pile: &'p Pile,
    range: Range<usize>,
}

impl Pile {
    /// Puts the loose keys, less their repeats, into blocks of at most `size`.
    pub(in crate::search) fn seal(&mut self, size: usize) {
        if self.loose.len() < RADIX_KEYS {
            self.loose.sort_unstable();
        } else {
            radsort::sort(&mut self.loose);
        }
        self.loose.dedup();
        for block in self.loose.chunks(size) {
            let sample = block.windows(2).take(16);
            let zeros: u32 = sample.map(|it| (it[1] - it[0]).trailing_zeros().min(28) / 4).sum();
            let (count_bits, most) = if zeros > 12 { (3, 7) } else { (0, 0) };
            self.bytes.push(count_bits);
            let (mut last, mut at) = (0, self.bytes.len());
            self.bytes.resize(at + 10 * block.len(), 0);
            let room = &mut self.bytes[..];
            for &key in block {
                let difference = key - std::mem::replace(&mut last, key);
                let zeros = (difference.trailing_zeros() / 4).min(most);
                let difference = difference >> (4 * zeros);
                let (mut digit, mut rest) = (
                    (difference as u8) << count_bits | zeros as u8,
                    difference >> (7 - count_bits),
                );
                while rest != 0 {
                    room[at] = digit | 128;
                    (digit, rest, at) = (rest as u8, rest >> 7, at + 1);
                }
                room[at] = digit & 127;
                at += 1;
            }
            self.bytes.truncate(at);
            self.ends.push((at, self.start(self.ends.len()).1 + block.len() as u64));
        }
        self.loose.clear();
    }

    /// Takes the blocks of `other`, which keeps only a little of its room.
    pub(in crate::search) fn append(&mut self, other: &mut Pile) {
        let (bytes, keys) = self.start(self.ends.len());
        self.ends.extend(other.ends.drain(..).map(|end| (bytes + end.0, keys + end.1)));
        self.bytes.append(&mut other.bytes);
        other.bytes.shrink_to(1 << 16);
    }

    fn start(&self, block: usize) -> (usize, u64) {
        block.checked_sub(1).map_or((0, 0), |before| self.ends[before])
    }

    pub(in crate::search) fn block_count(&self) -> usize {
        self.ends.len()
    }

    pub(in crate::search) fn blocks(&self, range: Range<usize>) -> Blocks<'_> {
        Blocks { pile: self, range }
    }

    pub(in crate::search) fn all(&self) -> Blocks<'_> {
        self.blocks(0..self.ends.len())
    }
}

impl<'p> Blocks<'p> {
    pub(in crate::search) fn count(&self) -> usize {
        self.range.len()
    }

    pub(in crate::search) fn key_count(&self) -> u64 {
        self.pile.start(self.range.end).1 - self.pile.start(self.range.start).1
    }

    /// Takes off the first blocks, with about this many keys, and at least one if there is one.
    pub(in crate::search) fn split_off_first(&mut self, keys: u64) -> Self {
        let (start, end) = (self.range.start, self.pile.start(self.range.start).1 + keys);
        let more = self.pile.ends[self.range.clone()].partition_point(|it| it.1 <= end);
        self.range.start = (start + more.max(1)).min(self.range.end);
        Self { pile: self.pile, range: start..self.range.start }
    }

    /// Replaces `keys` by those of one block. False if there are not so many blocks.
    #[inline]
    pub(in crate::search) fn read(&self, block: usize, keys: &mut Vec<u64>) -> bool {
        if block >= self.range.len() {
            return false;
        }
        let [start, end] = [0, 1].map(|it| self.pile.start(self.range.start + block + it));
        keys.clear();
        keys.resize((end.1 - start.1) as usize, 0);
        // No branch depends on a digit: each is added, and only a key's last moves on.
        let (count_bits, keys) = (self.pile.bytes[start.0], &mut keys[..]);
        let (mut key, mut shift, mut at, mut is_first) = (0u64, 0, 0, true);
        for &byte in &self.pile.bytes[start.0 + 1..end.0] {
            let skipped = count_bits * u8::from(is_first);
            shift = shift * u8::from(!is_first) + 4 * (byte & ((1 << skipped) - 1));
            key += u64::from((byte & 127) >> skipped) << shift;
            keys[at] = key;
            (is_first, shift) = (byte < 128, shift + 7 - skipped);
            at += usize::from(is_first);
        }
        true
    }

    /// Gives `visit` the states of one block after another.
    pub(in crate::search) fn for_each<E>(
        &self,
        keys: &Keys,
        mut visit: impl FnMut(&[u64]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut states, mut buffer, mut block) = (Vec::new(), Vec::new(), 0);
        while self.read(block, &mut states) {
            keys.open(&mut states, &mut buffer);
            visit(&states)?;
            block += 1;
        }
        Ok(())
    }
}
