//! A patch's moments, as the stencil update picks them up while their row is in cache.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use radpn_parallel::simd::{WIDEST_OF_ALL, fetch_values};

use super::patch::Patch;
use crate::discretisation::LEAD;

/// The moments of each point in turn. Threads set the points of different rows, so the values
/// are atomic, which costs nothing.
#[derive(Default)]
pub(super) struct Sampled(Vec<AtomicU64>);

impl Sampled {
    pub(super) fn resize(&mut self, len: usize) {
        self.0.resize_with(len, AtomicU64::default);
    }

    /// Hands some values over, and returns whether any is not zero. It leaves zeros for the points
    /// that the next stencil update skips as dark.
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
pub(crate) struct Sampler<'a> {
    /// The index along x of each.
    pub(crate) points: &'a [usize],
    components: &'a [usize],
    start: &'a [AtomicU64],
    streaming: &'a [AtomicU64],
}

impl<'a> Sampler<'a> {
    #[inline]
    pub(super) fn new(patch: &'a Patch, points: Range<usize>) -> Self {
        let (components, held) = (&patch.damping.modes.components[..], patch.held(&points));
        let [start, streaming] = patch.sampled.each_ref().map(|sampled| {
            // A store that misses the cache would hold up all those of the stencil update behind it.
            fetch_values(&sampled.0, held.end * components.len(), points.len() * components.len());
            &sampled.0[held.start * components.len()..]
        });
        fetch_values(&patch.along, points.end + WIDEST_OF_ALL, points.len());
        Self { points: &patch.along[points], components, start, streaming }
    }

    /// From a row of moments before the stencil update.
    pub(crate) fn take_start(&self, row: &[f64], pitch: usize) {
        self.take(self.start, row, pitch);
    }

    /// From the row after it.
    pub(crate) fn take_streaming(&self, row: &[f64], pitch: usize) {
        self.take(self.streaming, row, pitch);
    }

    #[inline]
    fn take(&self, samples: &[AtomicU64], row: &[f64], pitch: usize) {
        for (column, i) in samples.chunks_exact(self.components.len()).zip(self.points) {
            let values = &row[LEAD + i..];
            for (sample, component) in column.iter().zip(self.components) {
                sample.store(values[component * pitch].to_bits(), Relaxed);
            }
        }
    }
}
