//! One level: its operators, and their relaxation by lines along x.
//!
//! Lines are red and black like a chessboard. A pass solves those of one colour exactly, and reads the
//! others from another field, so that threads can share it.
//!
//! A volume can be relaxed by whole planes instead, all at once, each by a cycle of lines. Every row is then red.

use radpn_linear::Shape;
use radpn_parallel::rows::{RowLoop, Rows};
use radpn_parallel::vectorised;

use super::batch::{Batch, Field, Stored};
use super::{Layers, Lines, line};
use radpn_parallel::ranks::Partition;

/// The share of the planes' correction that is taken.
const PLANE_WEIGHT: f32 = 0.75;

/// How a level is relaxed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Lines,
    Planes,
    /// By lines, in planes that have no links between them.
    LinesInPlanes,
}

pub(crate) struct Level<T> {
    pub(crate) shape: Shape,
    pub(super) batches: usize,
    pub(super) kind: Kind,
    /// Along each axis that is graded, for each kind of point.
    pub(super) layers: [Vec<Layers>; 3],
    pub(super) planes: Option<Box<Lines<T>>>,
    pub(crate) mass: Field<T>,
    /// Along each axis: the link of a point to the one before.
    pub(crate) links: [Field<T>; 3],
    inverse_pivots: Field<T>,
    /// Only if x wraps round.
    wrap: Field<T>,
    pub(super) rhs: Field<T>,
    /// The red lines on the way down.
    pub(super) red: Field<T>,
    /// The black lines on the way down, and the red ones of the result.
    between: Field<T>,
    /// The residual on red lines, and the black ones of the result.
    pub(super) last: Field<T>,
}

/// Adds the product of two rows to a third.
#[inline(always)]
pub(super) fn add_product<T: Stored>(a: &[T], b: &[T], out: &mut [T]) {
    out.iter_mut()
        .zip(a)
        .zip(b)
        .for_each(|((out, &a), &b)| *out = (Batch(*out) + Batch(a) * Batch(b)).0);
}

#[inline(always)]
pub(super) fn add<T: Stored>(a: &[T], out: &mut [T]) {
    out.iter_mut().zip(a).for_each(|(out, &a)| *out = (Batch(*out) + Batch(a)).0);
}

/// Clears the outermost ghost layers. Rows wrap round, so those lie beside the wall of the first and the
/// last rank, where nothing may link to them.
pub(super) fn clear_outer_ghosts<T: Stored>(shape: &Shape, field: &mut Field<T>) {
    let (values, [lower, upper]) = (&mut field.doubles, shape.partition.cuts());
    let (len, per_layer) = (values.len(), values.len() / shape.partition.held());
    values[..per_layer * usize::from(lower)].fill(0.0);
    values[len - per_layer * usize::from(upper)..].fill(0.0);
}

impl<T: Stored> Level<T> {
    pub(super) fn new(shape: Shape, batches: usize, kind: Kind, layers: [Vec<Layers>; 3]) -> Self {
        let field = |wanted: bool| {
            Field::zeros(if wanted { shape.rows() } else { 0 }, batches * shape.cells[0])
        };
        let [mass, rhs, red, between, last] = [true; 5].map(field);
        let links = [0, 1, 2]
            .map(|axis| field(axis < shape.dimension && (axis, kind) != (2, Kind::LinesInPlanes)));
        let by_lines = kind != Kind::Planes;
        let (inverse_pivots, wrap) =
            (field(by_lines), field(by_lines && shape.periodic[0] && shape.cells[0] > 1));
        // A rank relaxes its ghost planes too, so that it need not wait for the others.
        let own = Shape { partition: Partition::whole(shape.cells[2]), ..shape };
        let planes = (!by_lines)
            .then(|| Box::new(Lines::new(own, batches, Kind::LinesInPlanes, layers.clone())));
        Self {
            shape,
            batches,
            kind,
            layers,
            planes,
            mass,
            links,
            inverse_pivots,
            wrap,
            rhs,
            red,
            between,
            last,
        }
    }

    /// The number of axes along which it has links.
    #[inline]
    pub(super) fn linked(&self) -> usize {
        if self.kind == Kind::LinesInPlanes { 2 } else { self.shape.dimension }
    }

    /// The axes across which it is relaxed.
    #[inline]
    pub(super) fn across(&self) -> std::ops::Range<usize> {
        1 + usize::from(self.kind == Kind::Planes)..self.linked()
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
        match (self.kind, self.linked()) {
            (Kind::Planes, _) => true,
            (_, 3) => (self.index(row, 1) + self.index(row, 2)).is_multiple_of(2),
            _ => self.index(row, 1).is_multiple_of(2),
        }
    }

    /// Runs `each` on the rows that are not ghosts.
    pub(super) fn for_each_row<D: Rows>(
        shape: &Shape,
        batches: usize,
        data: D,
        each: impl Fn(usize, D) + Sync,
    ) {
        let layout = shape.layout();
        RowLoop::new(shape.rows(), batches * shape.cells[0] * Field::<T>::DOUBLES).for_each(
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
        field: fn(&mut Self) -> &mut Field<T>,
        each: impl Fn(&Self, usize, &mut [T]) + Sync,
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
    pub(super) fn neighbours(&self, row: usize, axis: usize) -> [(usize, &[T]); 2] {
        let [before, after] = self.shape.beside(row, axis);
        [(before, self.links[axis].row(row)), (after, self.links[axis].row(after))]
    }

    /// Writes one over the pivots of a row's lines, with their links along some of the other axes.
    #[inline(always)]
    pub(super) fn factor_row(&self, row: usize, axes: std::ops::Range<usize>, out: &mut [T]) {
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
        let shape = self.shape;
        for axis in 1..self.linked() {
            if self.count(axis) == 1 {
                self.links[axis].doubles.fill(0.0);
            }
        }
        self.links
            .iter_mut()
            .chain([&mut self.mass])
            .for_each(|field| shape.partition.exchange(&mut field.doubles));
        clear_outer_ghosts(&shape, &mut self.links[shape.dimension - 1]);
        if self.planes.is_some() {
            self.build_planes()
        } else {
            self.factor_lines()
        }
        shape.layout().largest((), |row, ()| {
            let mut most = Batch::<T>::splat(0.0);
            vectorised!(|_| for (_, link) in
                self.across().flat_map(|axis| self.neighbours(row, axis))
            {
                link.iter()
                    .zip(self.mass.row(row))
                    .for_each(|(&link, &mass)| most = most.max(Batch(link) / Batch(mass)));
            });
            most.largest()
        })
    }

    fn build_planes(&mut self) {
        let Some(mut planes) = self.planes.take() else { return };
        let finest = planes.finest();
        finest
            .links
            .iter_mut()
            .zip(&self.links)
            .take(2)
            .for_each(|(own, links)| own.doubles.copy_from_slice(&links.doubles));
        finest.rewrite(
            |level| &mut level.mass,
            |_, row, out| {
                out.copy_from_slice(self.mass.row(row));
                vectorised!(|_| self
                    .neighbours(row, 2)
                    .into_iter()
                    .for_each(|(_, link)| add(link, out)));
            },
        );
        planes.build();
        self.planes = Some(planes);
    }

    fn factor_lines(&mut self) {
        let width = self.shape.cells[0];
        self.rewrite(
            |level| &mut level.inverse_pivots,
            |level, row, out| vectorised!(|_| level.factor_row(row, level.across(), out)),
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
    }

    /// Adds to a row what its neighbours pull on it, from their red lines and their black ones.
    #[inline(always)]
    fn add_pull(
        &self,
        row: usize,
        red: Option<&Field<T>>,
        black: Option<&Field<T>>,
        out: &mut [T],
    ) {
        for axis in self.across() {
            for (other, link) in self.neighbours(row, axis) {
                if let Some(field) = if self.is_red(other) { red } else { black } {
                    add_product(link, field.row(other), out);
                }
            }
        }
    }

    /// Solves the lines of a row, with those beside it as they are.
    fn relax(&self, row: usize, red: Option<&Field<T>>, black: Option<&Field<T>>, out: &mut [T]) {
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

    /// Corrects by planes: from zero into `red`, or from there, given its residual, into the result.
    fn relax_planes(&mut self, is_first: bool) {
        let Some(mut planes) = self.planes.take() else { return };
        let rhs = if is_first { &self.rhs } else { &self.last };
        planes.cycle(|row, out| out.copy_from_slice(rhs.row(row)));
        self.rewrite(
            if is_first { |level| &mut level.red } else { |level| &mut level.between },
            |level, row, out| {
                let (weight, kept) = (
                    Batch::<T>::splat(PLANE_WEIGHT),
                    if is_first { &[] } else { level.red.row(row) },
                );
                vectorised!(|_| {
                    out.iter_mut()
                        .zip(planes.solution(row))
                        .for_each(|(out, &x)| *out = (weight * Batch(x)).0);
                    add(kept, out);
                });
            },
        );
        self.planes = Some(planes);
    }

    /// Writes the residual of `red` along a row. Differences come first, so that large links do not
    /// magnify round-off.
    #[inline(always)]
    fn residual_row(&self, row: usize, out: &mut [T]) {
        let (x, rhs, mass, width) =
            (self.red.row(row), self.rhs.row(row), self.mass.row(row), self.shape.cells[0]);
        let pull = |out: &mut [T], links: &[T], own: &[T], other: &[T]| {
            for (((out, &link), &own), &other) in out.iter_mut().zip(links).zip(own).zip(other) {
                *out = (Batch(*out) + Batch(link) * (Batch(other) - Batch(own))).0;
            }
        };
        out.iter_mut()
            .zip(rhs)
            .zip(mass.iter().zip(x))
            .for_each(|((out, &b), (&m, &x))| *out = (Batch(b) - Batch(m) * Batch(x)).0);
        for ((out, x), links) in out
            .chunks_exact_mut(width)
            .zip(x.chunks_exact(width))
            .zip(self.links[0].row(row).chunks_exact(width))
        {
            let last = width - 1;
            pull(&mut out[1..], &links[1..], &x[1..], x);
            pull(out, &links[1..], x, &x[1..]);
            pull(&mut out[..1], links, x, &x[last..]);
            pull(&mut out[last..], links, &x[last..], x);
        }
        for (other, links) in (1..3).flat_map(|axis| self.neighbours(row, axis)) {
            pull(out, links, x, self.red.row(other));
        }
    }

    /// Relaxes the red lines and then the black ones, from zero.
    pub(super) fn relax_down(&mut self) {
        if self.planes.is_some() {
            return self.relax_planes(true);
        }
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
                if level.kind == Kind::Planes {
                    vectorised!(|_| level.residual_row(row, out));
                } else if level.is_red(row) {
                    out.fill(Batch::<T>::splat(0.0).0);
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
        if self.planes.is_some() {
            self.find_residual();
            return self.relax_planes(false);
        }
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
    pub(super) fn solution(&self, row: usize) -> &[T] {
        if self.is_red(row) { self.between.row(row) } else { self.last.row(row) }
    }

    /// Takes the result of a cycle from another level.
    pub(super) fn set_solution<'a>(&mut self, row_of: impl Fn(&Self, usize) -> &'a [T] + Sync) {
        self.rewrite(
            |level| &mut level.between,
            |level, row, out| out.copy_from_slice(row_of(level, row)),
        );
        self.last.doubles.copy_from_slice(&self.between.doubles);
    }
}
