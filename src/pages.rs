//! Room for a large hash table. On huge pages, a probe misses only the cache, and not the table of pages too.

use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;

/// Words that begin as zero.
pub(crate) enum Pages {
    Small(Vec<u64>),
    Huge { map: MmapMut, start: usize, bytes: usize },
}

impl Pages {
    /// None if the system has no room.
    pub(crate) fn new(words: usize) -> Option<Self> {
        let bytes = words * size_of::<u64>();
        if bytes < HUGE_PAGE {
            return Some(Pages::Small(vec![0; words]));
        }
        let map = MmapMut::map_anon(bytes + HUGE_PAGE).ok()?;
        // Without huge pages a table is slower, and no less right.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Some(Pages::Huge { start: map.as_ptr().align_offset(HUGE_PAGE), map, bytes })
    }

    #[inline(always)]
    pub(crate) fn words(&self) -> &[u64] {
        match self {
            Pages::Small(words) => words,
            Pages::Huge { map, start, bytes } => bytemuck::cast_slice(&map[*start..][..*bytes]),
        }
    }

    #[inline(always)]
    pub(crate) fn words_mut(&mut self) -> &mut [u64] {
        match self {
            Pages::Small(words) => words,
            Pages::Huge { map, start, bytes } => {
                bytemuck::cast_slice_mut(&mut map[*start..][..*bytes])
            }
        }
    }
}

impl Default for Pages {
    fn default() -> Self {
        Pages::Small(Vec::new())
    }
}

impl Clone for Pages {
    fn clone(&self) -> Self {
        Pages::Small(self.words().to_vec())
    }
}
