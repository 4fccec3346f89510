//! One unknown in each cell, linked to its neighbours by conductances g ≥ 0:
//!
//! ```text
//! (m + wall) x + Σ over the cell's faces of g (x − x of the neighbour)
//! ```
//!
//! A cell holds the conductance of its lower face along each axis. Every axis wraps round, and one
//! that is not periodic has zero conductance where it does. Where cells differ in volume, each equation
//! is multiplied by that, and residuals are measured per volume.

mod stencil;

use radpn_mesh::{Mesh, Metric};
use radpn_parallel::{Aligned, Repeats, lanewise};

use crate::operator::next_revision;
use crate::vectors::row_dot;
use crate::{Layout, Operator, Shape, Structure, Symmetry};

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
    /// One over the volumes, as a line and a factor for each row. Both are empty if those are all 1.
    per_volume: [Vec<f64>; 2],
    mesh: Option<Mesh>,
    repeats: Repeats,
    stiffness: f64,
    revision: u64,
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
            per_volume: Default::default(),
            mesh: None,
            repeats: Repeats::new(shape.rows()),
            stiffness: 1.0,
            revision: 0,
        }
    }

    /// The zero operator on the cells of a mesh.
    pub fn on(metric: &Metric, periodic: [bool; 3]) -> Self {
        let mut operator = Self::new(Shape::of(metric.grid(), periodic));
        if !metric.mesh().is_uniform() {
            operator.mesh = Some(metric.mesh().clone());
            operator.per_volume = [
                metric.axis(0).volumes.iter().map(|volume| volume.recip()).collect(),
                (0..metric.grid().rows()).map(|row| metric.volumes(row).0.recip()).collect(),
            ];
        }
        operator
    }

    /// The square of the norm of some cells of a row, from `first` on.
    #[inline]
    fn squared_norm(&self, row: usize, first: usize, values: &[f64]) -> f64 {
        let Some(across) = self.per_volume[1].get(row) else { return row_dot(values, values) };
        let [sum] = lanewise!(values.len(), read[values, along = &self.per_volume[0][first..]], sum[squares], {
            squares = squares + (values * along) * (values * along);
        });
        across * across * sum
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

    /// The whole mesh, unless its cells are all alike.
    pub fn mesh(&self) -> Option<&Mesh> {
        self.mesh.as_ref()
    }

    /// m + wall in every cell.
    pub fn mass(&self) -> &[f64] {
        &self.mass
    }

    /// The conductance of every cell's lower face along an axis.
    pub fn conductance(&self, axis: usize) -> &[f64] {
        &self.conductance[axis]
    }
}

impl Operator for DiffusionOperator {
    fn apply(&self, x: &[f64], product: &mut [f64]) {
        self.layout().row_loop().for_each(&mut *product, |row, out| self.product_row(x, row, out));
        self.shape.partition.exchange(product);
    }

    fn apply_and_dot(&self, x: &[f64], product: &mut [f64]) -> f64 {
        let dot = self.layout().sum(&mut *product, |row, out| {
            self.product_row(x, row, out);
            row_dot(self.layout().row(x, row), out)
        });
        self.shape.partition.exchange(product);
        dot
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
        let layout = self.layout();
        layout.sum((), |row, ()| self.squared_norm(row, 0, layout.row(residual, row))).sqrt()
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
                    sum += self.squared_norm(row, from, &rhs[from..i])
                        + self.squared_norm(row, i, &[kept * rhs[i]]);
                }
                from = i + 1;
            }
            sum + self.squared_norm(row, from, &rhs[from..])
        };
        layout.sum((), of_row).sqrt()
    }

    fn precondition(&self, residual: &[f64], correction: &mut [f64]) {
        self.layout()
            .row_loop()
            .for_each(correction, |row, out| self.sweep_row_from_zero(1.0, residual, row, out));
    }

    fn relax(&self, rhs: &[f64], x: &[f64], next: &mut [f64]) -> f64 {
        // With this weight a smooth error goes in one sweep, and a rough one still shrinks fourfold.
        let weight = if self.stiffness < 1.25 { 0.5 * (1.0 + self.stiffness) } else { 1.0 };
        let squares = self
            .layout()
            .sum(&mut *next, |row, out| self.sweep_row(weight, rhs, x, row, None, out));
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
