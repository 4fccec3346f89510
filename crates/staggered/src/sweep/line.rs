//! The streaming into one of the block's moments, along a row of cells.

use radpn_parallel::simd::{Ahead, Span};
use radpn_parallel::{lanewise, vectorised};

use crate::discretisation::{Component, Discretisation};
use crate::state::Moments;

/// Lines of moments lie a whole row apart, so they are fetched this many rows ahead.
const FETCH_ROWS: usize = 2;

/// Asks for a line that a later row will read.
#[inline]
pub(crate) fn fetch_ahead(field: &Moments, row: usize, offset: usize) {
    let (layout, values) = (&field.layout, &field.values[..]);
    let start = layout.newest_row(layout.points.row_of_cells(row) + FETCH_ROWS) + offset;
    vectorised!(|simd| {
        let span = Span::covering(simd, layout.points.grid().cells(0));
        span.steps().for_each(|i| Ahead::new(simd, values, start).fetch(i));
    });
}

/// Adds τ times a component's streaming from the other parity, but for that from φ.
pub(crate) fn add_streaming(
    discretisation: &Discretisation,
    component: &Component,
    other: &Moments,
    row: usize,
    length: f64,
    out: &mut [f64],
) {
    let (location, points) = (component.location, discretisation.points.row_of_cells(row));
    let (sides, slopes) =
        (other.layout.sides(location, points), discretisation.slopes(location, points));
    for term in component.tail_terms() {
        let ([upper, lower], weight) =
            (term.ends(&sides).map(|start| &other.values[start..]), length * term.weight);
        fetch_ahead(other, row, term.offset);
        if term.axis == 0 && !discretisation.axes[0].is_uniform {
            let stencil = discretisation.axes[0].stencil(term.coupling, location.is_on_face(0));
            lanewise!(out.len(), read[upper, lower, slope = &stencil.slope, skew = &stencil.skew], write[out], {
                out = lower.mul_add(skew, (upper - lower) * slope).mul_add(weight, out);
            });
            continue;
        }
        let weight = weight * slopes[term.axis];
        lanewise!(out.len(), read[upper, lower], write[out], { out = (upper - lower).mul_add(weight, out); });
    }
}
