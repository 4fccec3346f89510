//! One level: its operators, and their relaxation by lines along x.
//!
//! Lines are red and black like a chessboard. A pass solves those of one colour exactly, and reads the
//! others from another field, so that threads can share it.

use radpn_linear::Shape;
use radpn_parallel::rows::{RowLoop, Rows};
use radpn_parallel::vectorised;

use super::batch::{Batch, Field, LANES, Stored};
use super::line;

pub(super) struct Level {
    pub(super) shape: Shape,
    batches: usize,
    pub(super) mass: Field,
    /// Along each axis: the link of a point to the one before.
    pub(super) links: [Field; 3],
    inverse_pivots: Field,
    /// Only if x wraps round.
    wrap: Field,
    pub(super) rhs: Field,
    /// The red lines on the way down.
    pub(super) red: Field,
    /// The black lines on the way down, and the red ones of the result.
    between: Field,
    /// The residual on red lines, and the black ones of the result.
    pub(super) last: Field,
}

/// Adds the product of two rows to a third.
#[inline(always)]
pub(super) fn add_product(a: &[Stored], b: &[Stored], out: &mut [Stored]) {
    out.iter_mut()
        .zip(a)
        .zip(b)
        .for_each(|((out, &a), &b)| *out = (Batch(*out) + Batch(a) * Batch(b)).0);
}

#[inline(always)]
pub(super) fn add(a: &[Stored], out: &mut [Stored]) {
    out.iter_mut().zip(a).for_each(|(out, &a)| *out = (Batch(*out) + Batch(a)).0);
}

/// Clears the outermost ghost layers. Rows wrap round, so those lie beside the wall of the first and the
/// last rank, where nothing may link to them.
pub(super) fn clear_outer_ghosts(shape: &Shape, field: &mut Field) {
    let (values, [lower, upper]) = (&mut field.doubles, shape.partition.cuts());
    let (len, per_layer) = (values.len(), values.len() / shape.partition.held());
    values[..per_layer * usize::from(lower)].fill(0.0);
    values[len - per_layer * usize::from(upper)..].fill(0.0);
}

impl Level {
    pub(super) fn new(shape: Shape, batches: usize) -> Self {
        let field = |wanted: bool| {
            Field::zeros(if wanted { shape.rows() } else { 0 }, batches * shape.cells[0])
        };
        let [mass, inverse_pivots, rhs, red, between, last] = [true; 6].map(field);
        let links = [0, 1, 2].map(|axis| field(axis < shape.dimension));
        let wrap = field(shape.periodic[0] && shape.cells[0] > 1);
        Self { shape, batches, mass, links, inverse_pivots, wrap, rhs, red, between, last }
    }

    /// A row's index along y or z, among the rows of all ranks.
    #[inline]
    pub(super) fn index(&self, row: usize, axis: usize) -> usize {
        let index = self.shape.index(row, axis);
        if axis + 1 == self.shape.dimension && self.shape.partition.is_divided() {
            self.shape.partition.global(index)
        } else {
            index
        }
    }

    /// The number of rows along y or z on all ranks.
    pub(super) fn count(&self, axis: usize) -> usize {
        if axis + 1 == self.shape.dimension {
            self.shape.partition.layers()
        } else {
            self.shape.cells[axis]
        }
    }

    #[inline]
    pub(super) fn is_red(&self, row: usize) -> bool {
        (self.index(row, 1) + self.index(row, 2)).is_multiple_of(2)
    }

    /// Runs `each` on the rows that are not ghosts.
    pub(super) fn for_each_row<D: Rows>(
        shape: &Shape,
        batches: usize,
        data: D,
        each: impl Fn(usize, D) + Sync,
    ) {
        let layout = shape.layout();
        RowLoop::new(shape.rows(), batches * shape.cells[0] * LANES / 2).for_each(
            data,
            |row, data| {
                if layout.owns(row) {
                    each(row, data);
                }
            },
        );
    }

    /// Rewrites one field row by row from the others, and fills its ghosts.
    pub(super) fn rewrite(
        &mut self,
        field: fn(&mut Self) -> &mut Field,
        each: impl Fn(&Self, usize, &mut [Stored]) + Sync,
    ) {
        let mut taken = std::mem::take(field(self));
        Self::for_each_row(&self.shape, self.batches, taken.all_mut(), |row, out| {
            each(self, row, out)
        });
        self.shape.partition.exchange(&mut taken.doubles);
        *field(self) = taken;
    }

    /// The rows beside one along y or z, each with the link to it.
    #[inline(always)]
    pub(super) fn neighbours(&self, row: usize, axis: usize) -> [(usize, &[Stored]); 2] {
        let [before, after] = self.shape.beside(row, axis);
        [(before, self.links[axis].row(row)), (after, self.links[axis].row(after))]
    }

    /// Writes one over the pivots of a row's lines, with their links along some of the other axes.
    #[inline(always)]
    pub(super) fn factor_row(&self, row: usize, axes: std::ops::Range<usize>, out: &mut [Stored]) {
        out.copy_from_slice(self.mass.row(row));
        axes.flat_map(|axis| self.neighbours(row, axis)).for_each(|(_, link)| add(link, out));
        for (out, links) in out
            .chunks_exact_mut(self.shape.cells[0])
            .zip(self.links[0].row(row).chunks_exact(self.shape.cells[0]))
        {
            line::factor(links, out);
        }
    }

    /// Makes the coefficients ready for use. Returns the largest ratio of the links across lines to the mass.
    pub(super) fn finish(&mut self) -> f64 {
        let (shape, width) = (self.shape, self.shape.cells[0]);
        for axis in 1..shape.dimension {
            if self.count(axis) == 1 {
                self.links[axis].doubles.fill(0.0);
            }
        }
        self.links
            .iter_mut()
            .chain([&mut self.mass])
            .for_each(|field| shape.partition.exchange(&mut field.doubles));
        clear_outer_ghosts(&shape, &mut self.links[shape.dimension - 1]);
        self.rewrite(
            |level| &mut level.inverse_pivots,
            |level, row, out| vectorised!(|_| level.factor_row(row, 1..shape.dimension, out)),
        );
        if !self.wrap.doubles.is_empty() {
            self.rewrite(
                |level| &mut level.wrap,
                |level, row, out| {
                    let [links, pivots] = [&level.links[0], &level.inverse_pivots]
                        .map(|field| field.row(row).chunks_exact(width));
                    vectorised!(|_| for (out, (links, pivots)) in
                        out.chunks_exact_mut(width).zip(links.zip(pivots))
                    {
                        line::find_wrap(links, pivots, out);
                    });
                },
            );
        }
        shape.layout().largest((), |row, ()| {
            let mut most = Batch::ZERO;
            vectorised!(|_| for (_, link) in
                (1..shape.dimension).flat_map(|axis| self.neighbours(row, axis))
            {
                link.iter()
                    .zip(self.mass.row(row))
                    .for_each(|(&link, &mass)| most = most.max(Batch(link) / Batch(mass)));
            });
            most.0.into_iter().fold(0.0, f32::max).into()
        })
    }

    /// Adds to a row what its neighbours pull on it, from their red lines and their black ones.
    #[inline(always)]
    fn add_pull(&self, row: usize, red: Option<&Field>, black: Option<&Field>, out: &mut [Stored]) {
        for axis in 1..self.shape.dimension {
            for (other, link) in self.neighbours(row, axis) {
                if let Some(field) = if self.is_red(other) { red } else { black } {
                    add_product(link, field.row(other), out);
                }
            }
        }
    }

    /// Solves the lines of a row, with those beside it as they are.
    fn relax(&self, row: usize, red: Option<&Field>, black: Option<&Field>, out: &mut [Stored]) {
        let width = self.shape.cells[0];
        vectorised!(|_| {
            out.copy_from_slice(self.rhs.row(row));
            self.add_pull(row, red, black, out);
            for (batch, out) in out.chunks_exact_mut(width).enumerate() {
                let first = batch * width;
                line::substitute(
                    &self.links[0].row(row)[first..],
                    &self.inverse_pivots.row(row)[first..],
                    out,
                );
                if !self.wrap.doubles.is_empty() {
                    line::close(&self.wrap.row(row)[first..], out);
                }
            }
        });
    }

    /// Relaxes the red lines and then the black ones, from zero.
    pub(super) fn relax_down(&mut self) {
        self.rewrite(
            |level| &mut level.red,
            |level, row, out| {
                if level.is_red(row) {
                    level.relax(row, None, None, out);
                }
            },
        );
        self.rewrite(
            |level| &mut level.between,
            |level, row, out| {
                if !level.is_red(row) {
                    level.relax(row, Some(&level.red), None, out);
                }
            },
        );
    }

    /// After that, only red lines have a residual: what their neighbours now pull.
    pub(super) fn find_residual(&mut self) {
        self.rewrite(
            |level| &mut level.last,
            |level, row, out| {
                if level.is_red(row) {
                    out.fill(Batch::ZERO.0);
                    vectorised!(|_| level.add_pull(
                        row,
                        Some(&level.red),
                        Some(&level.between),
                        out
                    ));
                }
            },
        );
    }

    /// Relaxes the black lines and then the red ones, which makes the cycle symmetric.
    pub(super) fn relax_up(&mut self) {
        self.rewrite(
            |level| &mut level.last,
            |level, row, out| {
                if !level.is_red(row) {
                    level.relax(row, Some(&level.red), Some(&level.between), out);
                }
            },
        );
        self.rewrite(
            |level| &mut level.between,
            |level, row, out| {
                if level.is_red(row) {
                    level.relax(row, Some(&level.red), Some(&level.last), out);
                }
            },
        );
    }

    /// One row of the result of a cycle.
    #[inline]
    pub(super) fn solution(&self, row: usize) -> &[Stored] {
        if self.is_red(row) { self.between.row(row) } else { self.last.row(row) }
    }

    /// Takes the result of a cycle from another level.
    pub(super) fn set_solution<'a>(
        &mut self,
        row_of: impl Fn(&Self, usize) -> &'a [Stored] + Sync,
    ) {
        self.rewrite(
            |level| &mut level.between,
            |level, row, out| out.copy_from_slice(row_of(level, row)),
        );
        self.last.doubles.copy_from_slice(&self.between.doubles);
    }
}
