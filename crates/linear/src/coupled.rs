//! A density p and its flux v, both at cell centres, coupled by central differences:
//!
//! ```text
//! m p + Σₖ dₖ (vₖ₊ − vₖ₋) + Σₖ μₖ (2p − p₊ − p₋)
//! m vⱼ +   gⱼ (p₊ − p₋)   + Σₖ νₖ (2vⱼ − vⱼ₊ − vⱼ₋)
//! ```
//!
//! Vectors are stored `[row][component][x]`, with p first. Beyond a wall the last cell repeats.

use std::sync::{Mutex, PoisonError};

use radpn_mesh::simd::{self, Simd, Span};
use radpn_mesh::{Grid, Side, vectorised};

use crate::operator::next_revision;
use crate::{Layout, Operator, Structure, Symmetry};

/// The weights that are the same in every cell. Those of an axis that the grid lacks are zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CoupledStencil {
    /// dₖ
    pub divergence: [f64; 2],
    /// gₖ
    pub gradient: [f64; 2],
    /// μₖ, then νₖ for each component of v.
    pub dissipation: [[f64; 2]; 3],
    /// By side: whether v's normal component is zero on the wall, rather than that of the cell.
    pub closed: [bool; 4],
    /// By side and component: what the wall adds to the diagonal of its cells.
    pub leak: [[f64; 3]; 4],
}

impl CoupledStencil {
    /// The stencil with every weight multiplied by `factor`.
    pub fn scaled(&self, factor: f64) -> Self {
        let times = |weight: f64| factor * weight;
        Self {
            divergence: self.divergence.map(times),
            gradient: self.gradient.map(times),
            dissipation: self.dissipation.map(|weights| weights.map(times)),
            closed: self.closed,
            leak: self.leak.map(|weights| weights.map(times)),
        }
    }
}

/// The operator on a grid of one or two dimensions.
#[derive(Debug)]
pub struct CoupledOperator {
    grid: Grid,
    periodic: [bool; 2],
    stencil: CoupledStencil,
    mass: Vec<f64>,
    /// One over the diagonal.
    inverse: Vec<f64>,
    /// The preconditioner's p, which neighbouring rows read.
    scratch: Mutex<Vec<f64>>,
    revision: u64,
}

/// The values that one component of one row reads.
#[derive(Clone, Copy)]
struct Neighbourhood<'a> {
    own: &'a [f64],
    own_across: [&'a [f64]; 2],
    dissipation: [f64; 2],
    along: &'a [f64],
    across: [&'a [f64]; 2],
    central: [f64; 2],
}

impl CoupledOperator {
    /// The zero operator.
    pub fn new(grid: &Grid, periodic: [bool; 2]) -> Self {
        assert!(grid.dimension() <= 2);
        let len = grid.cell_count() * (grid.dimension() + 1);
        let (mass, inverse) = (vec![0.0; len], vec![0.0; len]);
        let (stencil, scratch) =
            (CoupledStencil::default(), Mutex::new(vec![0.0; grid.cell_count()]));
        Self { grid: *grid, periodic, stencil, mass, inverse, scratch, revision: next_revision() }
    }

    /// Sets the stencil, and lets `fill` write each row of m along with that row of `extra`.
    pub fn assemble(
        &mut self,
        stencil: CoupledStencil,
        extra: &mut [f64],
        fill: impl Fn(usize, &mut [f64], &mut [f64]) + Sync,
    ) {
        (self.stencil, self.revision) = (stencil, next_revision());
        let (mut mass, mut inverse) =
            (std::mem::take(&mut self.mass), std::mem::take(&mut self.inverse));
        let data = (&mut mass[..], &mut inverse[..], extra);
        self.layout().row_loop().for_each(data, |row, (mass, inverse, extra)| {
            fill(row, mass, extra);
            let lines = inverse.chunks_exact_mut(self.width()).zip(mass.chunks_exact(self.width()));
            for (component, (inverse, mass)) in lines.enumerate() {
                let shift = 2.0 * stencil.dissipation[component].iter().sum::<f64>();
                vectorised!(|_| for (inverse, mass) in inverse.iter_mut().zip(mass) {
                    *inverse = 1.0 / (mass + shift);
                });
                self.for_each_wall(row, |side, cells| {
                    let leak = stencil.leak[side.index()][component];
                    inverse[cells].iter_mut().for_each(|value| *value /= 1.0 + leak * *value);
                });
            }
        });
        (self.mass, self.inverse) = (mass, inverse);
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Whether an axis wraps round.
    pub fn is_periodic(&self, axis: usize) -> bool {
        self.periodic[axis]
    }

    #[inline]
    fn width(&self) -> usize {
        self.grid.cells(0)
    }

    #[inline]
    fn components(&self) -> usize {
        self.grid.dimension() + 1
    }

    #[inline(always)]
    fn line<'a>(&self, vector: &'a [f64], row: usize, component: usize) -> &'a [f64] {
        &vector[(row * self.components() + component) * self.width()..][..self.width()]
    }

    /// The cells before and after `index` along an axis.
    #[inline(always)]
    fn neighbours(&self, axis: usize, index: usize) -> [usize; 2] {
        let last = self.grid.cells(axis) - 1;
        let beyond = if self.periodic[axis] { [last, 0] } else { [0, last] };
        [
            index.checked_sub(1).unwrap_or(beyond[0]),
            if index < last { index + 1 } else { beyond[1] },
        ]
    }

    /// Visits each wall that a row touches, with the cells of the row that touch it.
    #[inline(always)]
    fn for_each_wall(&self, row: usize, mut visit: impl FnMut(Side, std::ops::Range<usize>)) {
        if !self.periodic[0] {
            visit(Side::X_MIN, 0..1);
            visit(Side::X_MAX, self.width() - 1..self.width());
        }
        if self.grid.dimension() == 2 && !self.periodic[1] {
            for (side, edge) in [(Side::Y_MIN, 0), (Side::Y_MAX, self.grid.rows() - 1)] {
                if row == edge {
                    visit(side, 0..self.width());
                }
            }
        }
    }

    /// What closing a wall adds to the p row of its cells, for each unit of normal v.
    #[inline]
    fn closure(&self, side: Side) -> f64 {
        let closed = f64::from(self.stencil.closed[side.index()]);
        -2.0 * closed * side.outward() * self.stencil.divergence[side.axis()]
    }

    /// The components whose differences along x and y enter a component's row, with their weights.
    #[inline(always)]
    fn partners(&self, component: usize) -> ([usize; 2], [f64; 2]) {
        match component {
            0 => ([1, self.grid.dimension()], self.stencil.divergence),
            1 => ([0, 0], [self.stencil.gradient[0], 0.0]),
            _ => ([0, 0], [0.0, self.stencil.gradient[1]]),
        }
    }

    /// Writes all but the m term of one component of one row of A `x`.
    pub fn transport(&self, x: &[f64], row: usize, component: usize, out: &mut [f64]) {
        let [below, above] = self.neighbours(1, row);
        let (partner, central) = self.partners(component);
        let near = Neighbourhood {
            own: self.line(x, row, component),
            own_across: [self.line(x, below, component), self.line(x, above, component)],
            dissipation: self.stencil.dissipation[component],
            along: self.line(x, row, partner[0]),
            across: [self.line(x, below, partner[1]), self.line(x, above, partner[1])],
            central,
        };
        let inner = self.width().saturating_sub(2);
        if inner > 0 {
            vectorised!(|simd| {
                let span = Span::within(simd, inner);
                near.difference(span, 1, [0, 2], out);
                near.difference(span.remainder(inner), 1, [0, 2], out);
            });
        }
        for edge in [0, self.width() - 1] {
            near.difference(Span::within(simd::Scalar, 1), edge, self.neighbours(0, edge), out);
        }
        self.for_each_wall(row, |side, cells| {
            let leak = self.stencil.leak[side.index()][component];
            let closure = if component == 0 { self.closure(side) } else { 0.0 };
            let normal = self.line(x, row, 1 + side.axis());
            cells.for_each(|i| out[i] += leak * near.own[i] + closure * normal[i]);
        });
    }

    /// The sum over this rank's cells of the p component of [`Self::transport`], from the walls alone.
    pub fn outflow(&self, x: &[f64]) -> f64 {
        let mut total = 0.0;
        for row in (0..self.grid.rows()).filter(|&row| self.grid.owns_row(row)) {
            self.for_each_wall(row, |side, cells| {
                let open = 2.0 * side.outward() * self.stencil.divergence[side.axis()];
                let (leak, carried) =
                    (self.stencil.leak[side.index()][0], open + self.closure(side));
                let (p, v) = (self.line(x, row, 0), self.line(x, row, 1 + side.axis()));
                total += cells.map(|i| leak * p[i] + carried * v[i]).sum::<f64>();
            });
        }
        total
    }

    /// For a slab: the 2 × 2 blocks that link cell `i` to the one before, itself and the one after.
    #[inline(always)]
    pub fn line_blocks(&self, i: usize) -> [[[f64; 2]; 2]; 3] {
        let CoupledStencil { divergence: [d, _], gradient: [g, _], dissipation, leak, .. } =
            self.stencil;
        let (mu, nu, width) = (dissipation[0][0], dissipation[1][0], self.width());
        let own = [[self.mass[i] + 2.0 * mu, 0.0], [0.0, self.mass[width + i] + 2.0 * nu]];
        let mut blocks = [[[-mu, -d], [-g, -nu]], own, [[-mu, d], [g, -nu]]];
        if !self.periodic[0] && (i == 0 || i == width - 1) {
            for (side, edge, beyond) in [(Side::X_MIN, 0, 0), (Side::X_MAX, width - 1, 2)] {
                if i == edge {
                    let (repeated, leak) =
                        (std::mem::take(&mut blocks[beyond]), leak[side.index()]);
                    let wall = [[leak[0], self.closure(side)], [0.0, leak[1]]];
                    for (a, b) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                        blocks[1][a][b] += repeated[a][b] + wall[a][b];
                    }
                }
            }
        }
        blocks
    }

    /// How much of an error in a v row reaches the p rows, apart from the factor 1/diagonal.
    #[inline]
    fn flux_weight(&self) -> f64 {
        1.0 + 2.0 * (self.stencil.gradient[0] + self.stencil.gradient[1])
    }

    /// The square of one line's part of the norm.
    #[inline(always)]
    fn squared_norm(&self, row: usize, component: usize, residual: &[f64]) -> f64 {
        let inverse = &self.line(&self.inverse, row, component)[..residual.len()];
        if component == 0 {
            return vectorised!(|simd| crate::vectors::row_dot(simd, residual, residual));
        }
        let sum =
            vectorised!(|_| simd::sum(residual.len(), |i| (residual[i] * inverse[i]).powi(2)));
        sum * self.flux_weight().powi(2)
    }

    /// Calls `each(i, [before, after])` along a row, in a form that the compiler vectorises.
    #[inline(always)]
    fn along_row(&self, mut each: impl FnMut(usize, [usize; 2])) {
        let last = self.width() - 1;
        each(0, self.neighbours(0, 0));
        for i in 1..last {
            each(i, [i - 1, i + 1]);
        }
        if last > 0 {
            each(last, self.neighbours(0, last));
        }
    }

    /// The weights dₖ gₖ of the wide Laplacian that eliminating v leaves in the p rows.
    fn schur_weights(&self) -> [f64; 2] {
        [0, 1].map(|k| self.stencil.divergence[k] * self.stencil.gradient[k])
    }
}

impl Neighbourhood<'_> {
    /// The stencil on the span's cells from `first` on, whose x neighbours start at `sides`.
    #[inline(always)]
    fn difference<S: Simd>(&self, span: Span<S>, first: usize, sides: [usize; 2], out: &mut [f64]) {
        let own = span.read(&self.own[first..]);
        let (west, east) = (span.read(&self.own[sides[0]..]), span.read(&self.own[sides[1]..]));
        let south = span.read(&self.own_across[0][first..]);
        let north = span.read(&self.own_across[1][first..]);
        let (before, after) =
            (span.read(&self.along[sides[0]..]), span.read(&self.along[sides[1]..]));
        let (below, above) =
            (span.read(&self.across[0][first..]), span.read(&self.across[1][first..]));
        let (damp_x, damp_y) = (span.splat(self.dissipation[0]), span.splat(self.dissipation[1]));
        let (along, across) = (span.splat(self.central[0]), span.splat(self.central[1]));
        let mut out = span.write(&mut out[first..]);
        for i in span.steps() {
            let twice = own.at(i) + own.at(i);
            let x = (twice - (west.at(i) + east.at(i)))
                .mul_add(damp_x, (after.at(i) - before.at(i)) * along);
            let y = (twice - (south.at(i) + north.at(i)))
                .mul_add(damp_y, (above.at(i) - below.at(i)) * across);
            out.set(i, x + y);
        }
    }
}

impl Operator for CoupledOperator {
    fn apply(&self, x: &[f64], product: &mut [f64]) {
        self.layout().row_loop().for_each(&mut *product, |row, product| {
            for (component, out) in product.chunks_exact_mut(self.width()).enumerate() {
                self.transport(x, row, component, out);
                let (mass, x) =
                    (self.line(&self.mass, row, component), self.line(x, row, component));
                vectorised!(|_| for ((out, mass), x) in out.iter_mut().zip(mass).zip(x) {
                    *out += mass * x;
                });
            }
        });
        self.grid.partition().exchange(product);
    }

    fn for_each_entry(&self, visit: &mut dyn FnMut(usize, usize, f64)) {
        let at = |[i, row]: [usize; 2], component| {
            (row * self.components() + component) * self.width() + i
        };
        for row in 0..self.grid.rows() {
            for component in 0..self.components() {
                let (partner, central) = self.partners(component);
                for cell in (0..self.width()).map(|i| [i, row]) {
                    let own = at(cell, component);
                    visit(own, own, self.mass[own]);
                    for axis in 0..self.grid.dimension() {
                        let dissipation = self.stencil.dissipation[component][axis];
                        for (index, sign) in
                            self.neighbours(axis, cell[axis]).into_iter().zip([-1.0, 1.0])
                        {
                            let mut other = cell;
                            other[axis] = index;
                            visit(own, own, dissipation);
                            visit(own, at(other, component), -dissipation);
                            if component == 0 || component == 1 + axis {
                                visit(own, at(other, partner[axis]), sign * central[axis]);
                            }
                        }
                    }
                }
            }
            self.for_each_wall(row, |side, cells| {
                for cell in cells.map(|i| [i, row]) {
                    visit(at(cell, 0), at(cell, 1 + side.axis()), self.closure(side));
                    for component in 0..self.components() {
                        let own = at(cell, component);
                        visit(own, own, self.stencil.leak[side.index()][component]);
                    }
                }
            });
        }
    }

    fn symmetry(&self) -> Symmetry {
        let CoupledStencil { divergence, gradient, closed, .. } = self.stencil;
        let adjoint = |side: Side| self.periodic[side.axis()] || closed[side.index()];
        if divergence == gradient && self.grid.sides().all(adjoint) {
            Symmetry::QuasiDefinite
        } else {
            Symmetry::General
        }
    }

    fn row_sign(&self, row: usize) -> f64 {
        if (row / self.width()).is_multiple_of(self.components()) { 1.0 } else { -1.0 }
    }

    fn revision(&self) -> u64 {
        self.revision
    }

    fn norm(&self, residual: &[f64]) -> f64 {
        let of_row = |row, ()| {
            (0..self.components())
                .map(|c| self.squared_norm(row, c, self.line(residual, row, c)))
                .sum()
        };
        self.layout().sum((), of_row).sqrt()
    }

    fn scale(&self, rhs: &[f64]) -> f64 {
        let of_row = |row, ()| {
            let [density, mass, inverse] =
                [rhs, &self.mass, &self.inverse].map(|v| self.line(v, row, 0));
            let kept = |i: usize| (density[i] * mass[i] * inverse[i]).powi(2);
            let flux: f64 = (1..self.components())
                .map(|c| self.squared_norm(row, c, self.line(rhs, row, c)))
                .sum();
            flux + vectorised!(|_| simd::sum(self.width(), kept))
        };
        self.layout().sum((), of_row).sqrt()
    }

    /// Block elimination of v, with the diagonals of the v rows and of what is left for p.
    fn precondition(&self, residual: &[f64], correction: &mut [f64]) {
        let (width, last) = (self.width(), self.grid.dimension());
        let ([dx, dy], [sx, sy]) = (self.stencil.divergence, self.schur_weights());
        let density = |row: usize, out: &mut [f64]| {
            let across = self.neighbours(1, row);
            let [r, rx] = [0, 1].map(|c| self.line(residual, row, c));
            let [own, ix] = [0, 1].map(|c| self.line(&self.inverse, row, c));
            let ry = across.map(|row| self.line(residual, row, last));
            let iy = across.map(|row| self.line(&self.inverse, row, last));
            let out = &mut out[..width];
            vectorised!(|_| self.along_row(
                #[inline(always)]
                |i, [west, east]| {
                    let carried = dx * (rx[east] * ix[east] - rx[west] * ix[west])
                        + dy * (ry[1][i] * iy[1][i] - ry[0][i] * iy[0][i]);
                    let spread = sx * (ix[west] + ix[east]) + sy * (iy[0][i] + iy[1][i]);
                    out[i] = (r[i] - carried) * own[i] / (1.0 + spread * own[i]);
                }
            ));
        };
        let mut scratch = self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        self.layout().row_loop().for_each(&mut scratch[..], density);
        let p = |row: usize| &scratch[row * width..][..width];
        self.layout().row_loop().for_each(&mut *correction, |row, out| {
            out[..width].copy_from_slice(p(row));
            for (axis, out) in out[width..].chunks_exact_mut(width).enumerate() {
                let [r, inverse] = [residual, &self.inverse].map(|v| self.line(v, row, 1 + axis));
                let (g, own, across) =
                    (self.stencil.gradient[axis], p(row), self.neighbours(1, row).map(p));
                vectorised!(|_| self.along_row(
                    #[inline(always)]
                    |i, [west, east]| {
                        let rise = if axis == 0 {
                            own[east] - own[west]
                        } else {
                            across[1][i] - across[0][i]
                        };
                        out[i] = (r[i] - g * rise) * inverse[i];
                    }
                ));
            }
        });
        self.grid.partition().exchange(correction);
    }

    fn relax(&self, rhs: &[f64], x: &[f64], next: &mut [f64]) -> f64 {
        let of_row = |row: usize, next: &mut [f64]| {
            let mut squares = 0.0;
            for (c, out) in next.chunks_exact_mut(self.width()).enumerate() {
                self.transport(x, row, c, out);
                let lines = [rhs, x, &self.mass, &self.inverse].map(|v| self.line(v, row, c));
                let [plain, scaled] = vectorised!(|simd| {
                    let span = Span::within(simd, out.len());
                    let (most, rest) =
                        (jacobi(span, lines, out), jacobi(span.remainder(out.len()), lines, out));
                    [most[0] + rest[0], most[1] + rest[1]]
                });
                squares += if c == 0 { plain } else { scaled * self.flux_weight().powi(2) };
            }
            squares
        };
        let squares = self.layout().sum(&mut *next, of_row);
        self.grid.partition().exchange(next);
        squares.sqrt()
    }

    fn stiffness(&self) -> f64 {
        let ([sx, sy], last) = (self.schur_weights(), self.grid.dimension());
        let of_row = |row: usize, ()| {
            let [own, ix, iy] = [0, 1, last].map(|c| self.line(&self.inverse, row, c));
            let [mass, flux_mass] = [0, 1].map(|c| self.line(&self.mass, row, c));
            let density = |i: usize| (1.0 / own[i] + 2.0 * (sx * ix[i] + sy * iy[i])) / mass[i];
            let ratio = |i: usize| density(i).max(1.0 / (ix[i] * flux_mass[i]));
            vectorised!(|_| simd::largest(self.width(), ratio))
        };
        2.0 * self.layout().largest((), of_row) - 1.0
    }

    fn layout(&self) -> Layout {
        Layout::new(self.grid.rows(), self.components() * self.width(), *self.grid.partition())
    }

    fn structure(&self) -> Structure<'_> {
        Structure::Coupled(self)
    }
}

/// Turns the transport term in `out` into the next iterate. Returns the sums of the squared
/// residuals and of the squared corrections.
#[inline(always)]
fn jacobi<S: Simd>(
    span: Span<S>,
    [rhs, x, mass, inverse]: [&[f64]; 4],
    out: &mut [f64],
) -> [f64; 2] {
    let (rhs, x, mass, inverse) =
        (span.read(rhs), span.read(x), span.read(mass), span.read(inverse));
    let (mut out, mut plain, mut scaled) = (span.write(out), span.splat(0.0), span.splat(0.0));
    for i in span.steps() {
        let residual = rhs.at(i) - mass.at(i).mul_add(x.at(i), out.at(i));
        let correction = residual * inverse.at(i);
        plain = residual.mul_add(residual, plain);
        scaled = correction.mul_add(correction, scaled);
        out.set(i, (x.at(i) + correction).flushed());
    }
    [plain.sum(), scaled.sum()]
}
