//! One unknown in each cell, linked to its neighbours by conductances g ≥ 0:
//!
//! ```text
//! (m + wall) x + Σ over the cell's faces of g (x − x of the neighbour)
//! ```
//!
//! A cell holds the conductance of its lower face along each axis. Every axis wraps round, and one
//! that is not periodic has zero conductance where it does.

use radpn_mesh::ranks::Partition;
use radpn_mesh::simd::{Simd, Span, View};
use radpn_mesh::{Aligned, Grid, Repeats, lanewise, vectorised};

use crate::operator::next_revision;
use crate::vectors::row_dot;
use crate::{Layout, Operator, Structure, Symmetry};

/// The cells of a box that wraps round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    /// The number of axes.
    pub dimension: usize,
    /// The number of cells along each.
    pub cells: [usize; 3],
    /// Their width along each.
    pub spacing: [f64; 3],
    /// Whether conductances may link the two ends of each.
    pub periodic: [bool; 3],
    /// How the last axis is divided among ranks.
    pub partition: Partition,
}

impl Shape {
    /// The cells of a grid.
    pub fn of(grid: &Grid, periodic: [bool; 3]) -> Self {
        let (cells, spacing) =
            ([0, 1, 2].map(|k| grid.cells(k)), [0, 1, 2].map(|k| grid.spacing(k)));
        Self { dimension: grid.dimension(), cells, spacing, periodic, partition: *grid.partition() }
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.cells[1] * self.cells[2]
    }

    /// How a vector is cut into rows.
    #[inline]
    pub fn layout(&self) -> Layout {
        Layout::new(self.rows(), self.cells[0], self.partition)
    }

    /// The index of a row along y or z.
    #[inline(always)]
    pub fn index(&self, row: usize, axis: usize) -> usize {
        match (axis, self.dimension) {
            (1, 3) => row % self.cells[1],
            (1, _) => row,
            (_, 3) => row / self.cells[1],
            _ => 0,
        }
    }

    /// Zeroes the lower faces of a row that lie on a wall.
    #[inline(always)]
    pub fn close_wall(&self, axis: usize, row: usize, faces: &mut [f64]) {
        match axis {
            _ if self.periodic[axis] => {}
            0 => faces[0] = 0.0,
            _ if self.index(row, axis) == 0 => faces.fill(0.0),
            _ => {}
        }
    }

    /// The rows before and after one along y or z.
    #[inline(always)]
    pub fn beside(&self, row: usize, axis: usize) -> [usize; 2] {
        let (stride, last) = (if axis == 1 { 1 } else { self.cells[1] }, self.cells[axis] - 1);
        let index = self.index(row, axis);
        [
            if index == 0 { row + last * stride } else { row - stride },
            if index == last { row - last * stride } else { row + stride },
        ]
    }
}

/// The operator in one, two or three dimensions. It is symmetric positive definite.
#[derive(Debug)]
pub struct DiffusionOperator {
    shape: Shape,
    /// m + wall
    mass: Aligned,
    /// Empty for an axis that the shape lacks.
    conductance: [Aligned; 3],
    /// One over the diagonal.
    inverse: Aligned,
    /// The cells with a wall term, each with m/(m + wall).
    walls: Vec<(usize, f64)>,
    repeats: Repeats,
    stiffness: f64,
    revision: u64,
}

/// One row's unknowns and conductances, with those beside it along y and z.
struct Near<'a> {
    x: &'a [f64],
    mass: &'a [f64],
    along: &'a [f64],
    across: [[&'a [f64]; 2]; 4],
    /// For a Jacobi sweep: its weight, the right-hand side and one over the diagonal.
    sweep: Option<(f64, [&'a [f64]; 2])>,
}

impl DiffusionOperator {
    /// The zero operator.
    pub fn new(shape: Shape) -> Self {
        let zeros = |wanted: bool| Aligned::zeros(if wanted { shape.layout().len() } else { 0 }, 0);
        let conductance = [0, 1, 2].map(|axis| zeros(axis < shape.dimension));
        Self {
            shape,
            mass: zeros(true),
            conductance,
            inverse: zeros(true),
            walls: Vec::new(),
            repeats: Repeats::new(shape.rows()),
            stiffness: 1.0,
            revision: 0,
        }
    }

    /// m and the conductances, to set anew. Then add the walls, and call [`Self::finish`].
    pub fn coefficients(&mut self) -> (&mut [f64], [&mut [f64]; 3]) {
        self.walls.clear();
        self.repeats.forget();
        (&mut self.mass, self.conductance.each_mut().map(|values| &mut values[..]))
    }

    /// Links a cell to a fixed value beyond a wall.
    #[inline]
    pub fn add_wall(&mut self, cell: usize, conductance: f64) {
        self.walls.push((cell, self.mass[cell] / (self.mass[cell] + conductance)));
        self.mass[cell] += conductance;
    }

    /// Makes the coefficients ready for use.
    pub fn finish(&mut self) {
        self.walls.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        if self.shape.partition.is_divided() {
            let Shape { partition, dimension, .. } = self.shape;
            self.conductance
                .iter_mut()
                .chain([&mut self.mass])
                .for_each(|field| partition.exchange(field));
            // The rank's own layers wrap round too, and must not be linked there.
            self.conductance[dimension - 1][..self.mass.len() / partition.held()].fill(0.0);
        }
        let (layout, mut inverse) = (self.shape.layout(), std::mem::take(&mut self.inverse));
        let of_row = |row: usize, inverse: &mut [f64]| {
            let (mass, along) =
                (layout.row(&self.mass, row), layout.row(&self.conductance[0], row));
            let last = inverse.len() - 1;
            // `inverse` first holds the diagonal.
            lanewise!(last, read[mass, along, east = &along[1..]], write[inverse], { inverse = mass + along + east; });
            inverse[last] = mass[last] + along[last] + along[0];
            for axis in 1..self.shape.dimension {
                let [lower, upper] = [row, self.shape.beside(row, axis)[1]]
                    .map(|row| layout.row(&self.conductance[axis], row));
                lanewise!(last + 1, read[lower, upper], write[inverse], { inverse = inverse + (lower + upper); });
            }
            lanewise!(last + 1, read[mass], write[inverse], max[most], {
                inverse = 1.0 / inverse;
                most = (0.0 - mass * inverse).max(most);
            })[0]
        };
        // Gershgorin's bounds on the eigenvalues after Jacobi scaling
        self.stiffness = -2.0 / layout.largest(&mut inverse[..], of_row) - 1.0;
        self.shape.partition.exchange(&mut inverse);
        (self.inverse, self.revision) = (inverse, next_revision());
    }

    /// Speeds up an operator that will be applied many times, by finding the rows that repeat.
    pub fn find_repeats(&mut self) {
        let [x, y, z] = &self.conductance;
        self.repeats.find(self.shape.rows(), &[&self.mass, x, y, z, &self.inverse]);
    }

    /// The cells.
    #[inline]
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// m + wall in every cell.
    pub fn mass(&self) -> &[f64] {
        &self.mass
    }

    /// The conductance of every cell's lower face along an axis.
    pub fn conductance(&self, axis: usize) -> &[f64] {
        &self.conductance[axis]
    }

    /// For a slab: the entries that link cell `i` to the one before, itself and the one after.
    #[inline(always)]
    pub fn line_entries(&self, i: usize) -> [f64; 3] {
        let along = &self.conductance[0];
        let (before, after) = (along[i], along[if i + 1 < along.len() { i + 1 } else { 0 }]);
        [-before, self.mass[i] + before + after, -after]
    }

    /// Writes one row of A `x`, or of the iterate after a Jacobi sweep. For that it returns the sum
    /// of the squared residuals.
    #[inline]
    fn apply_row(
        &self,
        x: &[f64],
        sweep: Option<(f64, &[f64])>,
        row: usize,
        out: &mut [f64],
    ) -> f64 {
        let layout = self.shape.layout();
        let (own, like) = (layout.row(x, row), self.repeats.of(row));
        let (mass, along) = (layout.row(&self.mass, like), layout.row(&self.conductance[0], like));
        let sweep = sweep
            .map(|(weight, rhs)| (weight, [layout.row(rhs, row), layout.row(&self.inverse, like)]));
        let mut near = Near { x: own, mass, along, across: [[own; 2]; 4], sweep };
        for axis in 1..self.shape.dimension {
            let ([before, after], conductance) =
                (self.shape.beside(row, axis), &self.conductance[axis]);
            near.across[2 * axis - 2] = [layout.row(conductance, like), layout.row(x, before)];
            near.across[2 * axis - 1] =
                [layout.row(conductance, self.repeats.of(after)), layout.row(x, after)];
        }
        vectorised!(|simd| match self.shape.dimension {
            1 => near.apply::<_, 0>(simd, out),
            2 => near.apply::<_, 2>(simd, out),
            _ => near.apply::<_, 4>(simd, out),
        })
    }

    /// A Jacobi sweep that moves by `weight` of the full correction.
    pub fn smooth(&self, weight: f64, rhs: &[f64], x: &[f64], next: &mut [f64]) {
        self.layout()
            .row_loop()
            .for_each(&mut *next, |row, out| _ = self.apply_row(x, Some((weight, rhs)), row, out));
        self.shape.partition.exchange(next);
    }

    /// Sets `x` to `weight` times `rhs` over the diagonal: a sweep from zero.
    pub fn smooth_from_zero(&self, weight: f64, rhs: &[f64], x: &mut [f64]) {
        let layout = self.shape.layout();
        layout.row_loop().for_each(x, |row, x| {
            let [rhs, inverse] = [rhs, &self.inverse].map(|v| layout.row(v, row));
            lanewise!(x.len(), read[rhs, inverse], write[x], { x = weight * rhs * inverse; });
        });
    }
}

impl Near<'_> {
    #[inline(always)]
    fn apply<S: Simd, const ACROSS: usize>(&self, simd: S, out: &mut [f64]) -> f64 {
        let whole = Span::within(simd, out.len());
        self.over::<_, ACROSS>(whole, out) + self.over::<_, ACROSS>(whole.remainder(out.len()), out)
    }

    #[inline(always)]
    fn over<S: Simd, const ACROSS: usize>(&self, span: Span<S>, out: &mut [f64]) -> f64 {
        let (cells, width) = (span.values(), out.len());
        if cells.is_empty() {
            return 0.0;
        }
        let (x, mass, along) = (span.read(self.x), span.read(self.mass), span.read(self.along));
        let mut across: [(View<'_, S>, View<'_, S>); ACROSS] = [(x, x); ACROSS];
        for k in 0..ACROSS {
            across[k] = (span.read(self.across[k][0]), span.read(self.across[k][1]));
        }
        let (weight, [rhs, inverse]) = self.sweep.unwrap_or((0.0, [self.x; 2]));
        let (rhs, inverse) = (span.read(rhs), span.read(inverse));
        let (mut out, mut squares, sweeps) =
            (span.write(out), span.splat(0.0), self.sweep.is_some());
        // The flows through lower faces along x: of this register, and of the cell beyond the span.
        // Differences come first, so that a large conductance does not magnify round-off.
        let before = span.splat(self.x[cells.start.checked_sub(1).unwrap_or(width - 1)]);
        let mut flow = along.at(0) * (x.at(0) - x.at(0).predecessors(before));
        let beyond = if cells.end < width { cells.end } else { 0 };
        let last_flow = span.splat(self.along[beyond] * (self.x[beyond] - self.x[cells.end - 1]));
        for i in span.steps() {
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
            if sweeps {
                let residual = rhs.at(i) - sum;
                squares = squares + residual * residual;
                sum = residual.mul_add(inverse.at(i) * weight, own).flushed();
            }
            out.set(i, sum);
        }
        squares.sum()
    }
}

impl Operator for DiffusionOperator {
    fn apply(&self, x: &[f64], product: &mut [f64]) {
        self.layout()
            .row_loop()
            .for_each(&mut *product, |row, out| _ = self.apply_row(x, None, row, out));
        self.shape.partition.exchange(product);
    }

    fn for_each_entry(&self, visit: &mut dyn FnMut(usize, usize, f64)) {
        let width = self.shape.cells[0];
        for (cell, &mass) in self.mass.iter().enumerate() {
            visit(cell, cell, mass);
            let (i, row) = (cell % width, cell / width);
            for axis in 0..self.shape.dimension {
                let other = if axis == 0 {
                    row * width + (i + width - 1) % width
                } else {
                    self.shape.beside(row, axis)[0] * width + i
                };
                let g = self.conductance[axis][cell];
                // A wall that is not periodic would only add fill to a factorisation.
                if other < cell || other > cell && self.shape.periodic[axis] {
                    [(cell, cell, g), (other, other, g), (cell, other, -g), (other, cell, -g)]
                        .into_iter()
                        .for_each(|(a, b, g)| visit(a, b, g));
                }
            }
        }
    }

    fn symmetry(&self) -> Symmetry {
        Symmetry::PositiveDefinite
    }

    fn row_sign(&self, _: usize) -> f64 {
        1.0
    }

    fn revision(&self) -> u64 {
        self.revision
    }

    fn norm(&self, residual: &[f64]) -> f64 {
        self.layout().dot(residual, residual).sqrt()
    }

    fn scale(&self, rhs: &[f64]) -> f64 {
        let (layout, width) = (self.layout(), self.shape.cells[0]);
        let of_row = |row: usize, ()| {
            let (rhs, mut from, mut sum) = (layout.row(rhs, row), 0, 0.0);
            let first = self.walls.partition_point(|wall| wall.0 < row * width);
            for &(cell, kept) in
                self.walls[first..].iter().take_while(|wall| wall.0 < (row + 1) * width)
            {
                let i = cell - row * width;
                if i >= from {
                    sum += row_dot(&rhs[from..i], &rhs[from..i]) + (kept * rhs[i]).powi(2);
                }
                from = i + 1;
            }
            sum + row_dot(&rhs[from..], &rhs[from..])
        };
        layout.sum((), of_row).sqrt()
    }

    fn precondition(&self, residual: &[f64], correction: &mut [f64]) {
        self.smooth_from_zero(1.0, residual, correction);
    }

    fn relax(&self, rhs: &[f64], x: &[f64], next: &mut [f64]) -> f64 {
        // With this weight a smooth error goes in one sweep, and a rough one still shrinks fourfold.
        let weight = if self.stiffness < 1.25 { 0.5 * (1.0 + self.stiffness) } else { 1.0 };
        let squares = self
            .layout()
            .sum(&mut *next, |row, out| self.apply_row(x, Some((weight, rhs)), row, out));
        self.shape.partition.exchange(next);
        squares.sqrt()
    }

    fn stiffness(&self) -> f64 {
        self.stiffness
    }

    fn layout(&self) -> Layout {
        self.shape.layout()
    }

    fn structure(&self) -> Structure<'_> {
        Structure::Diffusion(self)
    }
}
