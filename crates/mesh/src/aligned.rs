//! Buffers that start on a cache line. A SIMD store that straddles a boundary costs several.

use std::ops::{Deref, DerefMut};

/// Values to a cache line.
const LINE: usize = 8;

/// A fixed number of values, zero at first.
#[derive(Debug, Default)]
pub struct Aligned {
    storage: Vec<f64>,
    start: usize,
    len: usize,
}

impl Aligned {
    /// `len` zeros, of which the one at index `first` starts a cache line.
    pub fn zeros(len: usize, first: usize) -> Self {
        let storage = vec![0.0; len + LINE];
        let start = (LINE - (storage.as_ptr().addr() / size_of::<f64>() + first) % LINE) % LINE;
        Self { storage, start, len }
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage[self.start..][..self.len]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..][..self.len]
    }
}
