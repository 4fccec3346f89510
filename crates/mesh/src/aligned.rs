//! Buffers that start on a cache line. A SIMD store that straddles a boundary costs several.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

/// Values to a cache line.
const LINE: usize = 8;
/// From this many values on, a buffer asks for huge pages. A stencil reads a dozen lines at once,
/// each on a small page of its own.
const HUGE: usize = 1 << 20;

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
    fn zeros(len: usize) -> Self {
        match (len >= HUGE).then(|| MmapMut::map_anon(len * size_of::<f64>())) {
            Some(Ok(map)) => {
                // Without them the buffer works all the same.
                #[cfg(target_os = "linux")]
                let _ = map.advise(memmap2::Advice::HugePage);
                Self::Mapped(map)
            }
            _ => Self::Heap(vec![0.0; len]),
        }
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
        let storage = Storage::zeros(len + LINE);
        let start =
            (LINE - (storage.values().as_ptr().addr() / size_of::<f64>() + first) % LINE) % LINE;
        Self { storage, start, len }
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
