//! A patch's moments, as the sweep picks them up while their line is in cache.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use radpn_parallel::simd::fetch_values;

use super::patch::Patch;

/// The moments of each point in turn. Threads set the points of different rows, so the values
/// are atomic, which costs nothing.
#[derive(Default)]
pub(super) struct Sampled(Vec<AtomicU64>);

impl Sampled {
    pub(super) fn resize(&mut self, len: usize) {
        self.0.resize_with(len, AtomicU64::default);
    }

    /// Hands some values over, and returns whether any is not zero. It leaves zeros for the points
    /// that the next sweep skips as dark.
    pub(super) fn move_to(&mut self, first: usize, out: &mut [f64]) -> bool {
        let mut any = 0;
        for (out, sample) in out.iter_mut().zip(&mut self.0[first..]) {
            let bits = std::mem::take(sample.get_mut());
            (*out, any) = (f64::from_bits(bits), any | bits);
        }
        any != 0
    }
}

/// Takes u and f of a patch's points in one row.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sampler<'a> {
    /// The index along x of each.
    pub(crate) points: &'a [usize],
    /// The number of moments at each.
    stride: usize,
    start: &'a [AtomicU64],
    streaming: &'a [AtomicU64],
}

impl<'a> Sampler<'a> {
    #[inline]
    pub(super) fn new(patch: &'a Patch, points: Range<usize>) -> Self {
        let stride = patch.damping.modes.len();
        let [start, streaming] = patch.sampled.each_ref().map(|sampled| {
            // A store that misses the cache would hold up all those of the sweep behind it.
            fetch_values(&sampled.0, points.end * stride, points.len() * stride);
            &sampled.0[points.start * stride..]
        });
        Self { points: &patch.along[points], stride, start, streaming }
    }

    /// `place` is that of the line's component among those of its location.
    #[inline(always)]
    pub(crate) fn take_start(&self, place: usize, line: &[f64]) {
        self.take(self.start, place, line);
    }

    #[inline(always)]
    pub(crate) fn take_streaming(&self, place: usize, line: &[f64]) {
        self.take(self.streaming, place, line);
    }

    #[inline(always)]
    fn take(&self, samples: &[AtomicU64], place: usize, line: &[f64]) {
        for (index, &i) in self.points.iter().enumerate() {
            samples[index * self.stride + place].store(line[i].to_bits(), Relaxed);
        }
    }
}
