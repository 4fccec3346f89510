//! What solvers ask of the coupled operator: products, entries, norms and a preconditioner.

use std::ops::Range;
use std::sync::PoisonError;

use radpn_mesh::Side;
use radpn_parallel::lanewise;

use super::{CoupledOperator, CoupledStencil};
use crate::vectors::row_dot;
use crate::{Layout, Operator, Structure, Symmetry};

impl CoupledOperator {
    /// How much of an error in a v row reaches the p rows, apart from the factor 1/diagonal.
    #[inline]
    fn flux_weight(&self) -> f64 {
        1.0 + 2.0 * (self.stencil.gradient[0] + self.stencil.gradient[1])
    }

    /// The square of one line's part of the norm.
    #[inline(always)]
    fn squared_norm(&self, row: usize, component: usize, residual: &[f64]) -> f64 {
        if component == 0 {
            return row_dot(residual, residual);
        }
        let [_, inverse] = self.diagonal(row, component);
        let [sum] = lanewise!(residual.len(), read[residual, inverse], sum[squares], {
            squares = squares + (residual * inverse) * (residual * inverse);
        });
        sum * self.flux_weight().powi(2)
    }

    /// Cuts a row into its ends and its middle: the cells of each, and where their neighbours start.
    #[inline(always)]
    fn parts_of_row(&self) -> impl Iterator<Item = (Range<usize>, [usize; 2])> {
        let last = self.width() - 1;
        [0..1, 1..last, last.max(1)..last + 1]
            .into_iter()
            .filter(|cells| !cells.is_empty())
            .map(|cells| (cells.clone(), self.neighbours(0, cells.start)))
    }

    /// The weights dₖ gₖ of the wide Laplacian that eliminating v leaves in the p rows.
    fn schur_weights(&self) -> [f64; 2] {
        [0, 1].map(|k| self.stencil.divergence[k] * self.stencil.gradient[k])
    }
}

impl Operator for CoupledOperator {
    fn apply(&self, x: &[f64], product: &mut [f64]) {
        self.layout().row_loop().for_each(&mut *product, |row, product| {
            for (component, out) in product.chunks_exact_mut(self.width()).enumerate() {
                self.transport(x, row, component, out);
                let ([mass, _], x) = (self.diagonal(row, component), self.line(x, row, component));
                lanewise!(out.len(), read[mass, x], write[out], { out = out + mass * x; });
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
            let (density, [mass, inverse]) = (self.line(rhs, row, 0), self.diagonal(row, 0));
            let flux: f64 = (1..self.components())
                .map(|c| self.squared_norm(row, c, self.line(rhs, row, c)))
                .sum();
            let [kept] = lanewise!(self.width(), read[density, mass, inverse], sum[squares], {
                squares = squares + (density * mass * inverse) * (density * mass * inverse);
            });
            flux + kept
        };
        self.layout().sum((), of_row).sqrt()
    }

    /// Block elimination of v, with the diagonals of the v rows and of what is left for p.
    fn precondition(&self, residual: &[f64], correction: &mut [f64]) {
        let (width, last) = (self.width(), self.grid.dimension());
        let ([dx, dy], [sx, sy]) = (self.stencil.divergence, self.schur_weights());
        let density = |row: usize, out: &mut [f64]| {
            let [below, above] = self.neighbours(1, row);
            for (cells, [west, east]) in self.parts_of_row() {
                let (first, out) = (cells.start, &mut out[cells]);
                // The residual and one over the diagonal: of p, and of v on each side.
                let at = |row: usize, component: usize, first: usize| {
                    [
                        &self.line(residual, row, component)[first..],
                        &self.diagonal(row, component)[1][first..],
                    ]
                };
                let ([r, own], [rw, iw], [re, ie]) =
                    (at(row, 0, first), at(row, 1, west), at(row, 1, east));
                let ([rs, is], [rn, inn]) = (at(below, last, first), at(above, last, first));
                lanewise!(out.len(), read[r, own, rw, iw, re, ie, rs, is, rn, inn], write[out], {
                    let carried = dx * (re * ie - rw * iw) + dy * (rn * inn - rs * is);
                    let spread = sx * (iw + ie) + sy * (is + inn);
                    out = (r - carried) * own / (1.0 + spread * own);
                });
            }
        };
        let mut scratch = self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        self.layout().row_loop().for_each(&mut scratch[..], density);
        let p = |row: usize| &scratch[row * width..][..width];
        self.layout().row_loop().for_each(&mut *correction, |row, out| {
            out[..width].copy_from_slice(p(row));
            for (axis, out) in out[width..].chunks_exact_mut(width).enumerate() {
                let (r, [_, inverse]) =
                    (self.line(residual, row, 1 + axis), self.diagonal(row, 1 + axis));
                let (g, across) = (self.stencil.gradient[axis], self.neighbours(1, row));
                for (cells, along) in self.parts_of_row() {
                    let [before, after] = match axis {
                        0 => along.map(|first| &p(row)[first..]),
                        _ => across.map(|row| &p(row)[cells.start..]),
                    };
                    let (r, inverse, out) =
                        (&r[cells.start..], &inverse[cells.start..], &mut out[cells]);
                    lanewise!(out.len(), read[r, inverse, before, after], write[out], {
                        out = (r - g * (after - before)) * inverse;
                    });
                }
            }
        });
        self.grid.partition().exchange(correction);
    }

    fn relax(&self, rhs: &[f64], x: &[f64], next: &mut [f64]) -> f64 {
        let of_row = |row: usize, next: &mut [f64]| {
            let mut squares = 0.0;
            for (c, out) in next.chunks_exact_mut(self.width()).enumerate() {
                self.transport(x, row, c, out);
                let ([rhs, x], [mass, inverse]) =
                    ([rhs, x].map(|v| self.line(v, row, c)), self.diagonal(row, c));
                let [plain, scaled] = lanewise!(out.len(), read[rhs, x, mass, inverse], write[out], sum[plain, scaled], {
                    let residual = rhs - mass.mul_add(x, out);
                    let correction = residual * inverse;
                    (plain, scaled) = (plain + residual * residual, scaled + correction * correction);
                    out = (x + correction).flushed();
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
            let [[mass, own], [flux_mass, ix], [_, iy]] =
                [0, 1, last].map(|c| self.diagonal(row, c));
            lanewise!(self.width(), read[own, ix, iy, mass, flux_mass], max[most], {
                let density = (1.0 / own + 2.0 * (sx * ix + sy * iy)) / mass;
                most = density.max((1.0 / (ix * flux_mass)).max(most));
            })[0]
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
