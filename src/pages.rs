//! Room for a large hash table. On huge pages, a probe misses only the cache, and not the table of pages too.

use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;
const CACHE_LINE: usize = 64;
/// Bytes. A larger table is mapped, so that its room goes back to the system when it is outgrown.
const SMALL: usize = 1 << 16;

/// Words that begin as zero, at the start of a cache line.
pub(crate) enum Pages {
    Small { room: Vec<u64>, start: usize, words: usize },
    Huge { map: MmapMut, start: usize, bytes: usize },
}

impl Pages {
    /// None if the system has no room.
    pub(crate) fn new(words: usize) -> Option<Self> {
        let bytes = words * size_of::<u64>();
        if bytes < SMALL {
            return Some(Self::small(words));
        }
        let map = MmapMut::map_anon(bytes + 2 * HUGE_PAGE).ok()?;
        let start = map.as_ptr().align_offset(HUGE_PAGE);
        // Without huge pages a table is slower, and no less right. One that it would not nearly
        // fill is not asked for.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(memmap2::Advice::HugePage, start, bytes + HUGE_PAGE / 4);
        Some(Pages::Huge { map, start, bytes })
    }

    pub(crate) fn small(words: usize) -> Self {
        let room = vec![0; words + CACHE_LINE / size_of::<u64>()];
        Pages::Small {
            start: room.as_ptr().align_offset(CACHE_LINE).min(room.len() - words),
            room,
            words,
        }
    }

    #[inline(always)]
    pub(crate) fn words(&self) -> &[u64] {
        match self {
            Pages::Small { room, start, words } => &room[*start..][..*words],
            Pages::Huge { map, start, bytes } => bytemuck::cast_slice(&map[*start..][..*bytes]),
        }
    }

    #[inline(always)]
    pub(crate) fn words_mut(&mut self) -> &mut [u64] {
        match self {
            Pages::Small { room, start, words } => &mut room[*start..][..*words],
            Pages::Huge { map, start, bytes } => {
                bytemuck::cast_slice_mut(&mut map[*start..][..*bytes])
            }
        }
    }
}

impl Default for Pages {
    fn default() -> Self {
        Pages::Small { room: Vec::new(), start: 0, words: 0 }
    }
}

impl Clone for Pages {
    fn clone(&self) -> Self {
        let mut copy = Self::small(self.words().len());
        copy.words_mut().copy_from_slice(self.words());
        copy
    }
}
