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
//!
//! The limiter keeps a processor's adders busy, so sums are fused with products wherever they can be.

use radpn_mesh::HALO;
use radpn_parallel::simd::{Ahead, Lanes, Scalar, Simd, Span, View, ViewMut};

/// The limiters, as constants that a kernel can be specialised on.
pub(super) const NO_SLOPE: u8 = 0;
pub(super) const MINMOD: u8 = 1;
pub(super) const MONOTONISED_CENTRAL: u8 = 2;

/// Lines are fetched this far ahead of their first use.
pub(super) const FETCH_LINES: usize = 2;

/// The kernels for one limiter, in a plane or in a slab.
#[derive(Clone, Copy)]
pub(super) struct Faces<S: Simd, const LIMITER: u8, const PLANE: bool> {
    pub(super) simd: S,
    pub(super) width: usize,
}

/// What the row below leaves for the next: this row's half-slope in y, and its `below`.
pub(super) type Carried<'a> = [&'a mut [f64]; 2];

/// The factors of the differences.
#[derive(Clone, Copy)]
pub(super) struct Weights {
    /// ch/2Δxₖ
    pub(super) by_axis: [f64; 2],
    /// 1, or 0 to keep only the slopes' part, where the rest is implicit.
    pub(super) with_means: f64,
}

impl<S: Simd, const LIMITER: u8, const PLANE: bool> Faces<S, LIMITER, PLANE> {
    /// Half the limited slope, from the differences before and after a cell.
    #[inline(always)]
    fn half_slope<T: Simd>(self, before: Lanes<T>, after: Lanes<T>) -> Lanes<T> {
        let zero = Lanes::splat(before.simd(), 0.0);
        let (least, most) = (before.max(after).min(zero), before.min(after).max(zero));
        match LIMITER {
            MONOTONISED_CENTRAL => before.mul_add(0.25, after * 0.25).max(least).min(most),
            MINMOD => (least + most) * 0.5,
            _ => zero,
        }
    }

    /// The values on the upper and the lower face along x, of the cells from `cells[1]` on.
    #[inline(always)]
    fn along_x<T: Simd>(self, simd: T, cells: &[f64], with_means: f64) -> [Lanes<T>; 2] {
        let (west, own, east) = (
            Lanes::load(simd, cells),
            Lanes::load(simd, &cells[1..]),
            Lanes::load(simd, &cells[2..]),
        );
        own.mul_add_and_sub(with_means, self.half_slope(own - west, east - own))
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

    /// Writes ch ∂ₖu for one row, from the `lines` of this row and the two above it.
    #[inline(always)]
    pub(super) fn differentiate(
        self,
        [line, next, after_next]: [&[f64]; 3],
        carried: Carried<'_>,
        out: [&mut [f64]; 2],
        weights: Weights,
    ) {
        let span = Span::covering(self.simd, self.width);
        let mut row =
            Row::new(self, span, (line, weights.with_means), [next, after_next], carried, out);
        for i in span.steps() {
            row.step(self, i, &line[Self::window(i)], weights);
        }
    }

    /// As [`Self::differentiate`], and replaces the row by itself, or by `start`, plus ch times its
    /// dissipation. Nothing reads the old row after this, which is what lets a stage work in place.
    /// This is the longest loop, so it `also` fetches for another.
    #[inline(always)]
    pub(super) fn differentiate_and_dissipate(
        self,
        (line, above): (&mut [f64], [&[f64]; 2]),
        carried: Carried<'_>,
        out: [&mut [f64]; 2],
        weights: Weights,
        start: Option<&[f64]>,
        also: Ahead<S>,
    ) {
        let span = Span::covering(self.simd, self.width);
        let mut row = Row::new(self, span, (line, weights.with_means), above, carried, out);
        if let Some(start) = start {
            let start = span.read(&start[HALO..]);
            for i in span.steps() {
                also.fetch(i);
                let cells = &mut line[Self::window(i)];
                let [x, y] = row.step(self, i, cells, weights);
                (start.at(i) + (x + y)).store(cells);
            }
        } else {
            for i in span.steps() {
                also.fetch(i);
                let cells = &mut line[Self::window(i)];
                let [x, y] = row.step(self, i, cells, weights);
                (Lanes::load(self.simd, cells) + (x + y)).store(cells);
            }
        }
    }

    /// What a step reads of a line: its own register, the next, and one more cell.
    #[inline(always)]
    fn window(step: usize) -> std::ops::Range<usize> {
        let first = HALO + step * Lanes::<S>::COUNT;
        first..first + 2 * Lanes::<S>::COUNT + 1
    }
}

/// The registers that one row's differences read and write.
struct Row<'a, S: Simd> {
    /// Along x: `below`, and the values on the upper and the lower face, of the present register.
    west: Lanes<S>,
    faces: [Lanes<S>; 2],
    above: [View<'a, S>; 2],
    /// The line that comes a little later in the top row, which is the first to read it.
    ahead: Ahead<S>,
    slope: ViewMut<'a, S>,
    below: ViewMut<'a, S>,
    out: [ViewMut<'a, S>; 2],
}

impl<'a, S: Simd> Row<'a, S> {
    #[inline(always)]
    fn new<const LIMITER: u8, const PLANE: bool>(
        kernel: Faces<S, LIMITER, PLANE>,
        span: Span<S>,
        (line, with_means): (&[f64], f64),
        above: [&'a [f64]; 2],
        [slope, below]: Carried<'a>,
        [along, across]: [&'a mut [f64]; 2],
    ) -> Self {
        let ghost = span.splat(kernel.along_x(Scalar, line, with_means)[0].sum());
        let faces = kernel.along_x(kernel.simd, &line[HALO - 1..], with_means);
        Self {
            west: faces[0] - faces[0].predecessors(ghost),
            faces,
            above: [span.read(&above[0][HALO..]), span.read(&above[1][HALO..])],
            ahead: Ahead::new(kernel.simd, above[1], FETCH_LINES * above[1].len()),
            slope: span.write(slope),
            below: span.write(below),
            out: [span.write(along), span.write(across)],
        }
    }

    /// Stores both derivatives of the register that `cells` starts with, and returns both dissipations.
    #[inline(always)]
    fn step<const LIMITER: u8, const PLANE: bool>(
        &mut self,
        kernel: Faces<S, LIMITER, PLANE>,
        i: usize,
        cells: &[f64],
        Weights { by_axis, with_means }: Weights,
    ) -> [Lanes<S>; 2] {
        // The next register is reconstructed now, before the present one is replaced.
        let ([upper, lower], next) =
            (self.faces, kernel.along_x(kernel.simd, &cells[Lanes::<S>::COUNT - 1..], with_means));
        let (below, above) = (self.west, lower.successors(next[1]) - lower);
        (self.west, self.faces) = (next[0] - next[0].predecessors(upper), next);
        let [derivative, along] = above.mul_add_and_sub(by_axis[0], below * by_axis[0]);
        self.out[0].set(i, derivative);
        if !PLANE {
            return [along, Lanes::splat(kernel.simd, 0.0)];
        }
        self.ahead.fetch(i);
        let (own, next, after_next) =
            (Lanes::load(kernel.simd, cells), self.above[0].at(i), self.above[1].at(i));
        let slope = kernel.half_slope(next - own, after_next - next);
        let [next_below, above] =
            (next - own).mul_add_and_sub(with_means, slope - self.slope.at(i));
        let [derivative, across] = above.mul_add_and_sub(by_axis[1], self.below.at(i) * by_axis[1]);
        self.slope.set(i, slope);
        self.below.set(i, next_below);
        self.out[1].set(i, derivative);
        [along, across]
    }
}
