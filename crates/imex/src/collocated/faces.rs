//! Limited linear reconstruction of one moment along one row.
//!
//! A cell with half-slope s has the value u + s on its upper face and u − s on its lower one.
//! With `below` the change of the first from the cell before to this one, and `above` the change
//! of the second from this cell to the next, the two terms of the Lax–Friedrichs flux give
//!
//! ```text
//! 2Δx ∂u          = above + below
//! 2Δx dissipation = above − below
//! ```

use radpn_mesh::HALO;
use radpn_mesh::simd::{Lanes, Simd, Span, View, ViewMut};

/// The limiters, as constants that a kernel can be specialised on.
pub(super) const NO_SLOPE: u8 = 0;
pub(super) const MINMOD: u8 = 1;
pub(super) const MONOTONISED_CENTRAL: u8 = 2;

/// The kernels for one limiter, in a plane or in a slab.
#[derive(Clone, Copy)]
pub(super) struct Faces<S: Simd, const LIMITER: u8, const PLANE: bool> {
    pub(super) simd: S,
    pub(super) width: usize,
}

/// What the row below leaves for the next: this row's half-slope in y, and its `below`.
pub(super) type Carried<'a> = [&'a mut [f64]; 2];

/// A moment's own update, u ← start + Σₖ weightₖ · 2Δxₖ dissipationₖ.
#[derive(Clone, Copy)]
pub(super) struct Dissipation<'a> {
    /// The line that the stage starts from, if not the one that is reconstructed.
    pub(super) start: Option<&'a [f64]>,
    pub(super) weights: [f64; 2],
    /// 1, or 0 to keep only the slopes' part, where the rest is implicit.
    pub(super) with_means: f64,
}

impl<S: Simd, const LIMITER: u8, const PLANE: bool> Faces<S, LIMITER, PLANE> {
    /// Half the limited slope, from the differences before and after a cell.
    #[inline(always)]
    fn half_slope(self, before: Lanes<S>, after: Lanes<S>) -> Lanes<S> {
        let zero = Lanes::splat(self.simd, 0.0);
        let (least, most) = (before.max(after).min(zero), before.min(after).max(zero));
        match LIMITER {
            MONOTONISED_CENTRAL => ((before + after) * 0.25).max(least).min(most),
            MINMOD => (least + most) * 0.5,
            _ => zero,
        }
    }

    /// Writes the values on the upper and the lower face along x, for the cells and one ghost on
    /// each side.
    #[inline(always)]
    pub(super) fn along_x(self, line: &[f64], with_means: f64, [upper, lower]: [&mut [f64]; 2]) {
        let span = Span::covering(self.simd, self.width + 2);
        let (west, own, east) = (span.read(line), span.read(&line[1..]), span.read(&line[2..]));
        let (mut upper, mut lower, with_means) =
            (span.write(upper), span.write(lower), span.splat(with_means));
        for i in span.steps() {
            let slope = self.half_slope(own.at(i) - west.at(i), east.at(i) - own.at(i));
            let mean = own.at(i) * with_means;
            upper.set(i, mean + slope);
            lower.set(i, mean - slope);
        }
    }

    /// Starts the recurrence along y, from the two rows below a slab and its first two.
    #[inline(always)]
    pub(super) fn start_y(self, lines: [&[f64]; 4], with_means: f64, [slope, below]: Carried<'_>) {
        let span = Span::covering(self.simd, self.width);
        let (first, second) = (span.read(&lines[0][HALO..]), span.read(&lines[1][HALO..]));
        let (own, next) = (span.read(&lines[2][HALO..]), span.read(&lines[3][HALO..]));
        let (mut slope, mut below) = (span.write(slope), span.write(below));
        for i in span.steps() {
            let rise = own.at(i) - second.at(i);
            let earlier = self.half_slope(second.at(i) - first.at(i), rise);
            slope.set(i, self.half_slope(rise, next.at(i) - own.at(i)));
            below.set(i, rise.mul_add(span.splat(with_means), slope.at(i) - earlier));
        }
    }

    /// Writes 2Δxₖ ∂ₖu for one row, from [`Self::along_x`] and the `lines` of this row and the two
    /// above it.
    #[inline(always)]
    pub(super) fn differentiate(
        self,
        faces: [&[f64]; 2],
        lines: [&[f64]; 3],
        carried: Carried<'_>,
        out: [&mut [f64]; 2],
    ) {
        let span = Span::covering(self.simd, self.width);
        let own = span.read(&lines[0][HALO..]);
        let mut row = Row::new(span, faces, [lines[1], lines[2]], carried, out);
        for i in span.steps() {
            row.step(self, i, own.at(i), span.splat(1.0));
        }
    }

    /// As [`Self::differentiate`], and replaces the row by its start plus its dissipation. Nothing
    /// reads the old row after this, which is what lets a stage work in place.
    #[inline(always)]
    pub(super) fn differentiate_and_dissipate(
        self,
        faces: [&[f64]; 2],
        (line, above): (&mut [f64], [&[f64]; 2]),
        carried: Carried<'_>,
        out: [&mut [f64]; 2],
        update: Dissipation<'_>,
    ) {
        let span = Span::covering(self.simd, self.width);
        let (mut own, mut row) =
            (span.write(&mut line[HALO..]), Row::new(span, faces, above, carried, out));
        let (along, across) = (span.splat(update.weights[0]), span.splat(update.weights[1]));
        let with_means = span.splat(update.with_means);
        if let Some(start) = update.start {
            let start = span.read(&start[HALO..]);
            for i in span.steps() {
                let [x, y] = row.step(self, i, own.at(i), with_means);
                own.set(i, y.mul_add(across, x.mul_add(along, start.at(i))));
            }
        } else {
            for i in span.steps() {
                let [x, y] = row.step(self, i, own.at(i), with_means);
                own.set(i, y.mul_add(across, x.mul_add(along, own.at(i))));
            }
        }
    }
}

/// The registers that one row's differences read and write.
struct Row<'a, S: Simd> {
    upper: [View<'a, S>; 2],
    lower: [View<'a, S>; 2],
    above: [View<'a, S>; 2],
    slope: ViewMut<'a, S>,
    below: ViewMut<'a, S>,
    out: [ViewMut<'a, S>; 2],
}

impl<'a, S: Simd> Row<'a, S> {
    #[inline(always)]
    fn new(
        span: Span<S>,
        [upper, lower]: [&'a [f64]; 2],
        above: [&'a [f64]; 2],
        [slope, below]: Carried<'a>,
        [along, across]: [&'a mut [f64]; 2],
    ) -> Self {
        Self {
            upper: [span.read(upper), span.read(&upper[1..])],
            lower: [span.read(&lower[1..]), span.read(&lower[2..])],
            above: [span.read(&above[0][HALO..]), span.read(&above[1][HALO..])],
            slope: span.write(slope),
            below: span.write(below),
            out: [span.write(along), span.write(across)],
        }
    }

    /// Stores both derivatives of one register, and returns both dissipations.
    #[inline(always)]
    fn step<const LIMITER: u8, const PLANE: bool>(
        &mut self,
        faces: Faces<S, LIMITER, PLANE>,
        i: usize,
        own: Lanes<S>,
        with_means: Lanes<S>,
    ) -> [Lanes<S>; 2] {
        let (below, above) =
            (self.upper[1].at(i) - self.upper[0].at(i), self.lower[1].at(i) - self.lower[0].at(i));
        self.out[0].set(i, above + below);
        let along = above - below;
        if !PLANE {
            return [along, Lanes::splat(faces.simd, 0.0)];
        }
        let (next, after_next) = (self.above[0].at(i), self.above[1].at(i));
        let slope = faces.half_slope(next - own, after_next - next);
        let (rise, steepening) = ((next - own) * with_means, slope - self.slope.at(i));
        let (below, above) = (self.below.at(i), rise - steepening);
        self.slope.set(i, slope);
        self.below.set(i, rise + steepening);
        self.out[1].set(i, above + below);
        [along, above - below]
    }
}
