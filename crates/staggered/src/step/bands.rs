//! The order in which an explicit step takes the rows. The odd degrees follow the even ones band by band,
//! while those are still in cache, so that the step passes over memory once.

use std::ops::Range;

use radpn_parallel::ranks::GHOSTS;

use crate::discretisation::{ByParity, Layout, Parity};

/// A batch of rows holds about this many values.
const BATCH_VALUES: usize = 1 << 18;
/// With fewer rows, a batch would have too few points on walls for their matrices.
const FEWEST_ROWS: usize = 8;
/// Batches of more values than this do not stay in cache.
const MOST_VALUES: usize = 1 << 20;

pub(super) struct Bands {
    rows: usize,
    /// The rows in a layer, and so how far apart neighbours can be.
    layer: usize,
    /// The rows in a batch, which do not depend on the number of threads, and in a band, which has a batch for each.
    pub(super) batch: usize,
    band: usize,
}

impl Bands {
    pub(super) fn new(layouts: &ByParity<Layout>, threads: usize) -> Self {
        let (rows, layer) = (layouts.even.points.rows(), layouts.even.rows_per_layer());
        let row_len = layouts.even.row_len + layouts.odd.row_len;
        let batch = (BATCH_VALUES / row_len).max(FEWEST_ROWS).next_multiple_of(layer);
        let batch =
            if batch * row_len > MOST_VALUES || (GHOSTS + 2) * batch > rows { rows } else { batch };
        Self { rows, layer, batch, band: batch * threads }
    }

    /// Calls `each` on the rows of both parities in turn, and with `None` once all the even ones are done.
    /// The odd degrees near both ends wait for that, since their neighbours may wrap round or be another rank's.
    pub(super) fn visit(&self, mut each: impl FnMut(Option<(Parity, Range<usize>)>)) {
        let Self { rows, layer, batch, band } = *self;
        let mut visit = |parity, range: Range<usize>| {
            if !range.is_empty() {
                each(Some((parity, range)));
            }
        };
        let head = if batch < rows { (GHOSTS + 1) * layer } else { 0 };
        let (mut even, mut odd) = (if batch < rows { head + layer } else { rows }, head);
        visit(Parity::Even, 0..even);
        while even + band + head <= rows {
            visit(Parity::Even, even..even + band);
            visit(Parity::Odd, odd..odd + band);
            (even, odd) = (even + band, odd + band);
        }
        visit(Parity::Even, even..rows);
        each(None);
        for range in [odd..rows, 0..head].into_iter().filter(|range| !range.is_empty()) {
            each(Some((Parity::Odd, range)));
        }
    }
}
