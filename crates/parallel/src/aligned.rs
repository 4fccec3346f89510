//! Buffers that start on a cache line. A SIMD store that straddles a boundary costs several.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering};

use memmap2::MmapMut;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

/// Values to a cache line.
const LINE: usize = 8;
/// Values to a huge page. A stencil reads a dozen lines at once, each on a small page of its own.
const HUGE_PAGE: usize = 1 << 18;
/// Buffers on huge pages start this many values further into the page, one after the other, and
/// start over after sixteen. Equal places in all of them would share one set of the cache.
const STAGGER: usize = 33 * LINE;

#[derive(Debug)]
enum Storage {
    Heap(Vec<f64>),
    Mapped(MmapMut),
}

impl Default for Storage {
    fn default() -> Self {
        Self::Heap(Vec::new())
    }
}

impl Storage {
    /// Room for `len` values and one cache line, and where that room starts.
    fn zeros(len: usize) -> (Self, usize) {
        static MAPPED: AtomicUsize = AtomicUsize::new(0);
        let bytes = |values: usize| values * size_of::<f64>();
        let Some(Ok(map)) =
            (len >= HUGE_PAGE).then(|| MmapMut::map_anon(bytes(len + 2 * HUGE_PAGE)))
        else {
            return (Self::Heap(vec![0.0; len + LINE]), 0);
        };
        let page = map.as_ptr().addr().wrapping_neg() % bytes(HUGE_PAGE);
        // Only whole pages, so that no memory is wasted. Without them the buffer works all the same.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(memmap2::Advice::HugePage, page, bytes(len - len % HUGE_PAGE));
        (Self::Mapped(map), page / bytes(1) + MAPPED.fetch_add(1, Ordering::Relaxed) % 16 * STAGGER)
    }

    #[inline(always)]
    fn values(&self) -> &[f64] {
        match self {
            Self::Heap(values) => values,
            Self::Mapped(bytes) => cast_slice(bytes),
        }
    }
}

/// A fixed number of values, zero at first.
#[derive(Debug, Default)]
pub struct Aligned {
    storage: Storage,
    start: usize,
    len: usize,
}

impl Aligned {
    /// `len` zeros, of which the one at index `first` starts a cache line.
    pub fn zeros(len: usize, first: usize) -> Self {
        let (storage, room) = Storage::zeros(len);
        let start = room
            + (LINE - (storage.values()[room..].as_ptr().addr() / size_of::<f64>() + first) % LINE)
                % LINE;
        Self { storage, start, len }
    }

    /// Becomes `len` zeros, unless it has that length.
    pub fn fit(&mut self, len: usize) {
        if self.len != len {
            *self = Self::zeros(len, 0);
        }
    }
}

impl From<&[f64]> for Aligned {
    fn from(values: &[f64]) -> Self {
        let mut copy = Self::zeros(values.len(), 0);
        copy.copy_from_slice(values);
        copy
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage.values()[self.start..][..self.len]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        let values = match &mut self.storage {
            Storage::Heap(values) => values,
            Storage::Mapped(bytes) => cast_slice_mut(bytes),
        };
        &mut values[self.start..][..self.len]
    }
}
