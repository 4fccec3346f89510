//! An approximate solver for a diffusion on corners, at a quarter or an eighth of the unknowns.
//!
//! The corners round a vertex are closely tied, so one value stands for them in a diffusion between vertices. Each
//! vertex then solves for its own corners, with its neighbours at those values.

use radpn_linear::{DiffusionOperator, Operator, Shape, SolveError, Solver, Structure, Work};
use radpn_mesh::{Grid, Mesh, Metric};
use radpn_parallel::Aligned;
use radpn_tuning::TUNING;

/// Wraps the solver of the vertices. It leaves an error whatever the tolerance, so it serves only in an iteration.
pub struct ByVertices {
    solver: Box<dyn Solver>,
    vertices: Option<Vertices>,
}

/// Along one axis: the two corners at a vertex, with 1 for each that exists, and the vertex across the cell of each.
#[derive(Clone, Copy)]
struct Around {
    corners: [usize; 2],
    exists: [f64; 2],
    beyond: [usize; 2],
}

struct Vertices {
    operator: DiffusionOperator,
    revision: Option<u64>,
    around: [Vec<Around>; 3],
    rhs: Aligned,
    values: Aligned,
    /// By vertex: its corners.
    corners: Aligned,
}

impl ByVertices {
    /// The solver for corners on a grid. With one axis that is the given one, which is then exact.
    pub fn wrap(solver: Box<dyn Solver>, grid: &Grid) -> Box<dyn Solver> {
        if grid.dimension() == 1 { solver } else { Box::new(Self { solver, vertices: None }) }
    }
}

/// The mesh with a cell for each vertex. Multigrid reads its grading, and residuals are measured by its volumes.
fn dual(corners: &Mesh, counts: [usize; 3]) -> Option<Mesh> {
    let edges = |axis: usize| -> Vec<f64> {
        let (last, lower, upper) =
            (corners.cells(axis), corners.grid().lower(axis), corners.grid().upper(axis));
        let edge = |vertex: usize| match corners.is_graded(axis) {
            _ if vertex == counts[axis] => upper,
            true => corners.edge(axis, (2 * vertex).saturating_sub(1).min(last)),
            false => lower + (upper - lower) * vertex as f64 / counts[axis] as f64,
        };
        (0..=counts[axis]).map(edge).collect()
    };
    Mesh::new(corners.geometry(), &(0..corners.dimension()).map(edges).collect::<Vec<_>>()).ok()
}

impl Vertices {
    fn new(fine: &DiffusionOperator) -> Self {
        let shape = *fine.shape();
        let around = [0, 1, 2].map(|axis| {
            let (cells, wraps) = (shape.cells[axis] / 2, shape.periodic[axis]);
            let count = cells + usize::from(!wraps);
            let at = |vertex: usize| {
                let exists = [vertex > 0 || wraps, vertex < cells || cells == 0];
                let corners = [(2 * vertex + shape.cells[axis] - 1), 2 * vertex]
                    .map(|i| i % shape.cells[axis]);
                Around {
                    corners,
                    exists: exists.map(f64::from),
                    beyond: [vertex + count - 1, vertex + 1].map(|v| v % count),
                }
            };
            (0..count).map(at).collect::<Vec<_>>()
        });
        let (cells, last) = (around.each_ref().map(Vec::len), shape.dimension - 1);
        let operator = match fine.mesh().and_then(|mesh| dual(mesh, cells)) {
            Some(mesh) => DiffusionOperator::on(&Metric::from(&mesh), shape.periodic),
            None => {
                let partition = radpn_parallel::ranks::Partition::whole(cells[last]);
                DiffusionOperator::new(Shape { cells, partition, ..shape })
            }
        };
        let [rhs, values, corners] =
            [1, 1, 1 << shape.dimension].map(|each| Aligned::zeros(each * operator.unknowns(), 0));
        Self { operator, revision: None, around, rhs, values, corners }
    }

    /// The rows of corners round a row of vertices, each with 1 if it exists.
    #[inline(always)]
    fn layers<const H: usize>(
        around: &[Vec<Around>; 3],
        fine: &Shape,
        row: usize,
    ) -> [(usize, f64); H] {
        let (y, z) = (around[1][row % around[1].len()], around[2][row / around[1].len()]);
        std::array::from_fn(|layer| {
            let [j, k] = [layer & 1, if H > 2 { layer >> 1 } else { 1 }];
            (y.corners[j] + fine.cells[1] * z.corners[k], y.exists[j] * z.exists[k])
        })
    }

    /// Adds a row of corners to one of vertices.
    #[inline(always)]
    fn gather(along: &[Around], weight: f64, value: impl Fn(usize) -> f64, out: &mut [f64]) {
        for (out, Around { corners, exists, .. }) in out.iter_mut().zip(along) {
            *out += weight * (exists[0] * value(corners[0]) + exists[1] * value(corners[1]));
        }
    }

    fn restrict<const H: usize>(
        around: &[Vec<Around>; 3],
        fine: &DiffusionOperator,
        field: &[f64],
        row: usize,
        out: &mut [f64],
    ) {
        out.fill(0.0);
        for (layer, exists) in Self::layers::<H>(around, fine.shape(), row) {
            let line = fine.layout().row(field, layer);
            Self::gather(&around[0], exists, |i| line[i], out);
        }
    }

    /// Between two vertices lie the inside of a cell and half of each of its faces, in series.
    fn coarsen<const H: usize>(&mut self, fine: &DiffusionOperator) {
        let (around, shape, layout, rows) =
            (&self.around, fine.shape(), fine.layout(), self.operator.layout().row_loop());
        let half = |face: f64| if face > 0.0 { 0.5 / face } else { 0.0 };
        let series = |inside: f64, faces: [f64; 2]| {
            inside / (1.0 + inside * (half(faces[0]) + half(faces[1])))
        };
        let (mass, conductances) = self.operator.coefficients();
        rows.for_each(mass, |row, mass| Self::restrict::<H>(around, fine, fine.mass(), row, mass));
        for (axis, conductance) in conductances.into_iter().enumerate().take(shape.dimension) {
            rows.for_each(conductance, |row, out| {
                out.fill(0.0);
                let layers = Self::layers::<H>(around, shape, row).into_iter().enumerate();
                for (_, (layer, exists)) in layers.filter(|(n, _)| (n << 1) >> axis & 1 == 0) {
                    let inside = layout.row(fine.conductance(axis), layer);
                    if axis == 0 {
                        for (out, Around { corners: [own, next], exists: [is, _], .. }) in
                            out.iter_mut().zip(&around[0])
                        {
                            *out += exists
                                * is
                                * series(inside[*own], [inside[own - 1], inside[*next]]);
                        }
                    } else {
                        let [lower, upper] = shape
                            .beside(layer, axis)
                            .map(|row| layout.row(fine.conductance(axis), row));
                        Self::gather(
                            &around[0],
                            exists,
                            |i| series(inside[i], [lower[i], upper[i]]),
                            out,
                        );
                    }
                }
            });
        }
        self.operator.finish();
    }

    /// Solves for the corners of each vertex along a row. Beyond a wall stand those of the other, but no link leads there.
    fn relax<const D: usize, const C: usize, const H: usize>(
        &self,
        fine: &DiffusionOperator,
        rhs: &[f64],
        row: usize,
        out: &mut [f64],
    ) {
        let (around, shape, layout, coarse) =
            (&self.around, fine.shape(), fine.layout(), self.operator.layout());
        let (layers, counts) = (Self::layers::<H>(around, shape, row), self.operator.shape().cells);
        let (y, z) = (around[1][row % counts[1]], around[2][row / counts[1]]);
        let [mass, rhs] =
            [fine.mass(), rhs].map(|field| layers.map(|(layer, _)| layout.row(field, layer)));
        // A corner holds the link on its lower side. For the upper corner at a vertex that is the face.
        let lower: [[&[f64]; H]; D] = std::array::from_fn(|axis| {
            layers.map(|(layer, _)| layout.row(fine.conductance(axis), layer))
        });
        let upper: [[&[f64]; H]; D] = std::array::from_fn(|axis| {
            layers.map(|(layer, _)| {
                layout.row(
                    fine.conductance(axis),
                    if axis == 0 { layer } else { shape.beside(layer, axis)[1] },
                )
            })
        });
        let beyond = [
            [row; 2],
            y.beyond.map(|j| row - row % counts[1] + j),
            z.beyond.map(|k| row % counts[1] + k * counts[1]),
        ]
        .map(|rows| rows.map(|row| coarse.row(&self.values, row)));
        for (vertex, (x, out)) in around[0].iter().zip(out.as_chunks_mut::<C>().0).enumerate() {
            // Each corner's link to what is held fixed, and to the later corners.
            let (mut ground, mut links) = ([0.0; C], [[0.0; C]; C]);
            for c in 0..C {
                let (i, layer) = (x.corners[c & 1], c >> 1);
                let (mut own, mut given) = (mass[layer][i], rhs[layer][i]);
                for axis in 0..D {
                    let is_upper = c >> axis & 1;
                    let inside = if is_upper == 0 {
                        lower[axis][layer][i]
                    } else {
                        upper[axis][layer][i | usize::from(axis == 0)]
                    };
                    own += inside;
                    given += inside
                        * beyond[axis][is_upper]
                            [if axis == 0 { x.beyond[is_upper] } else { vertex }];
                    if is_upper == 1 {
                        links[c ^ 1 << axis][c] = lower[axis][layer][i];
                    }
                }
                (ground[c], out[c]) = (own, given);
            }
            eliminate(ground, links, out);
        }
    }
}

/// Solves a network of links between some nodes and to the ground. It only adds, so weak links lose no digits.
#[inline(always)]
fn eliminate<const C: usize>(
    mut ground: [f64; C],
    mut links: [[f64; C]; C],
    values: &mut [f64; C],
) {
    for i in 0..C {
        let pivot = 1.0 / (i + 1..C).fold(ground[i], |sum, j| sum + links[i][j]);
        for j in i + 1..C {
            let share = links[i][j] * pivot;
            ground[j] += share * ground[i];
            values[j] += share * values[i];
            for k in j + 1..C {
                links[j][k] += share * links[i][k];
            }
            links[i][j] = share;
        }
        values[i] *= pivot;
    }
    for i in (0..C).rev() {
        for j in i + 1..C {
            values[i] += links[i][j] * values[j];
        }
    }
}

impl Solver for ByVertices {
    fn solve(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        x: &mut [f64],
        _: f64,
    ) -> Result<Work, SolveError> {
        let Structure::Diffusion(fine) = operator.structure() else {
            return Err(SolveError::Other("vertices need a scalar system".into()));
        };
        let (own, shape) = (self.vertices.get_or_insert_with(|| Vertices::new(fine)), fine.shape());
        let rows = own.operator.layout().row_loop();
        if own.revision.replace(fine.revision()) != Some(fine.revision()) {
            crate::by_dimension!(shape.dimension, own.coarsen::<H>(fine));
        }
        rows.for_each(&mut own.rhs[..], |row, out| {
            crate::by_dimension!(
                shape.dimension,
                Vertices::restrict::<H>(&own.around, fine, rhs, row, out)
            )
        });
        own.values.fill(0.0);
        let work =
            self.solver.solve(&own.operator, &own.rhs, &mut own.values, TUNING.vertex_tolerance)?;
        let mut corners = std::mem::take(&mut own.corners);
        rows.for_each(&mut corners[..], |row, out| {
            crate::by_dimension!(shape.dimension, own.relax::<D, C, H>(fine, rhs, row, out))
        });
        let (counts, each) = (own.operator.shape().cells, 1 << shape.dimension);
        fine.layout().row_loop().for_each(x, |row, x| {
            // An even corner is the upper one at its vertex.
            let [(j, y), (k, z)] = [1, 2].map(|axis| {
                let index = shape.index(row, axis);
                (
                    index.div_ceil(2) % counts[axis],
                    usize::from(axis < shape.dimension && index % 2 == 0),
                )
            });
            let line = &corners[(j + counts[1] * k) * counts[0] * each + 2 * y + 4 * z..];
            for (cell, pair) in x.as_chunks_mut::<2>().0.iter_mut().enumerate() {
                let next = if cell + 1 == counts[0] { 0 } else { cell + 1 };
                *pair = [line[cell * each + 1], line[next * each]];
            }
        });
        own.corners = corners;
        Ok(work)
    }

    fn memory(&self) -> Vec<f64> {
        self.solver.memory()
    }

    fn recall(&mut self, memory: Vec<f64>) {
        self.solver.recall(memory);
    }
}
