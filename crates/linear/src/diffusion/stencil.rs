//! The scalar operator along one row.

use radpn_parallel::simd::{Ahead, Simd, Span, View};
use radpn_parallel::{lanewise, vectorised};

use super::DiffusionOperator;

/// One row's unknowns and conductances, with those beside it along y and z.
struct Near<'a> {
    x: &'a [f64],
    mass: &'a [f64],
    along: &'a [f64],
    across: [[&'a [f64]; 2]; 4],
    rhs: &'a [f64],
    inverse: &'a [f64],
    per_volume: &'a [f64],
    wanted: Wanted,
    /// How many cells ahead to fetch the coefficients, if at all.
    ahead: Option<usize>,
}

/// What a row's loop writes.
#[derive(Clone, Copy)]
enum Wanted {
    Product,
    Residual,
    /// The iterate after a Jacobi sweep of this weight.
    Sweep(f64),
    /// The same, where cells differ in volume.
    GradedSweep(f64),
}

impl DiffusionOperator {
    /// Writes one row of A `x`.
    pub(super) fn product_row(&self, x: &[f64], row: usize, out: &mut [f64]) {
        self.stencil_row(Wanted::Product, [x, x], row, None, out);
    }

    /// Writes one row of `rhs` − A `x`. A pass that finds its own values in cache can fetch the
    /// coefficients that lie some cells `ahead`.
    pub fn residual_row(
        &self,
        rhs: &[f64],
        x: &[f64],
        row: usize,
        ahead: Option<usize>,
        out: &mut [f64],
    ) {
        self.stencil_row(Wanted::Residual, [rhs, x], row, ahead, out);
    }

    /// Writes one row of `x` after a Jacobi sweep that moves by `weight` of the full correction.
    /// Returns the sum of the squared residuals before it.
    pub fn sweep_row(
        &self,
        weight: f64,
        rhs: &[f64],
        x: &[f64],
        row: usize,
        ahead: Option<usize>,
        out: &mut [f64],
    ) -> f64 {
        match self.per_volume[1].get(row) {
            None => self.stencil_row(Wanted::Sweep(weight), [rhs, x], row, ahead, out),
            Some(across) => {
                across
                    * across
                    * self.stencil_row(Wanted::GradedSweep(weight), [rhs, x], row, ahead, out)
            }
        }
    }

    fn stencil_row(
        &self,
        wanted: Wanted,
        [rhs, x]: [&[f64]; 2],
        row: usize,
        ahead: Option<usize>,
        out: &mut [f64],
    ) -> f64 {
        let layout = self.shape.layout();
        let (own, like) = (layout.row(x, row), self.repeats.of(row));
        let (mass, along) = (layout.row(&self.mass, like), layout.row(&self.conductance[0], like));
        let (rhs, inverse) = (layout.row(rhs, row), layout.row(&self.inverse, like));
        let per_volume = if self.per_volume[0].is_empty() { own } else { &self.per_volume[0] };
        let mut near = Near {
            x: own,
            mass,
            along,
            across: [[own; 2]; 4],
            rhs,
            inverse,
            per_volume,
            wanted,
            ahead,
        };
        for axis in 1..self.shape.dimension {
            let ([before, after], conductance) =
                (self.shape.beside(row, axis), &self.conductance[axis]);
            near.across[2 * axis - 2] = [layout.row(conductance, like), layout.row(x, before)];
            near.across[2 * axis - 1] =
                [layout.row(conductance, self.repeats.of(after)), layout.row(x, after)];
        }
        vectorised!(|simd| match (self.shape.dimension, ahead.is_some()) {
            (1, _) => near.apply::<_, 0, false>(simd, out),
            (2, false) => near.apply::<_, 2, false>(simd, out),
            (2, true) => near.apply::<_, 2, true>(simd, out),
            (_, false) => near.apply::<_, 4, false>(simd, out),
            (_, true) => near.apply::<_, 4, true>(simd, out),
        })
    }

    /// Writes one row of `weight` times `rhs` over the diagonal.
    pub fn sweep_row_from_zero(&self, weight: f64, rhs: &[f64], row: usize, out: &mut [f64]) {
        let layout = self.shape.layout();
        let (rhs, inverse) =
            (layout.row(rhs, row), layout.row(&self.inverse, self.repeats.of(row)));
        lanewise!(out.len(), read[rhs, inverse], write[out], { out = weight * rhs * inverse; });
    }
}

impl Near<'_> {
    #[inline(always)]
    fn apply<S: Simd, const ACROSS: usize, const FETCH: bool>(
        &self,
        simd: S,
        out: &mut [f64],
    ) -> f64 {
        let whole = Span::within(simd, out.len());
        self.over::<_, ACROSS, FETCH>(whole, out)
            + self.over::<_, ACROSS, FETCH>(whole.remainder(out.len()), out)
    }

    #[inline(always)]
    fn over<S: Simd, const ACROSS: usize, const FETCH: bool>(
        &self,
        span: Span<S>,
        out: &mut [f64],
    ) -> f64 {
        let (cells, width) = (span.values(), out.len());
        if cells.is_empty() {
            return 0.0;
        }
        let (x, mass, along) = (span.read(self.x), span.read(self.mass), span.read(self.along));
        let mut across: [(View<'_, S>, View<'_, S>); ACROSS] = [(x, x); ACROSS];
        for k in 0..ACROSS {
            across[k] = (span.read(self.across[k][0]), span.read(self.across[k][1]));
        }
        let (rhs, inverse, per_volume) =
            (span.read(self.rhs), span.read(self.inverse), span.read(self.per_volume));
        let (mut out, mut squares, wanted) = (span.write(out), span.splat(0.0), self.wanted);
        // The flows through lower faces along x: of this register, and of the cell beyond the span.
        // Differences come first, so that a large conductance does not magnify round-off.
        let before = span.splat(self.x[cells.start.checked_sub(1).unwrap_or(width - 1)]);
        let mut flow = along.at(0) * (x.at(0) - x.at(0).predecessors(before));
        let beyond = if cells.end < width { cells.end } else { 0 };
        let last_flow = span.splat(self.along[beyond] * (self.x[beyond] - self.x[cells.end - 1]));
        let ahead = [self.mass, self.along, self.across[0][0], self.inverse]
            .map(|line| Ahead::new(before.simd(), line, self.ahead.unwrap_or(0)));
        for i in span.steps() {
            if FETCH {
                ahead.iter().for_each(|ahead| ahead.fetch(i));
            }
            let own = x.at(i);
            let next_flow = if i + 1 < span.steps().end {
                along.at(i + 1) * (x.at(i + 1) - x.at(i + 1).predecessors(own))
            } else {
                last_flow
            };
            let mut sum = mass.at(i) * own;
            for k in 0..ACROSS {
                sum = across[k].0.at(i).mul_add(own - across[k].1.at(i), sum);
            }
            (sum, flow) = (sum + (flow - flow.successors(next_flow)), next_flow);
            match wanted {
                Wanted::Product => out.set(i, sum),
                Wanted::Residual => out.set(i, rhs.at(i) - sum),
                Wanted::Sweep(weight) | Wanted::GradedSweep(weight) => {
                    let residual = rhs.at(i) - sum;
                    let measured = if let Wanted::Sweep(_) = wanted {
                        residual
                    } else {
                        residual * per_volume.at(i)
                    };
                    squares = squares + measured * measured;
                    out.set(i, residual.mul_add(inverse.at(i) * weight, own).flushed());
                }
            }
        }
        squares.sum()
    }
}
