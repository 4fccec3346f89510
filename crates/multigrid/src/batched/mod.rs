//! One V-cycle for many diffusion operators on one grid, as a preconditioner.
//!
//! Each operator has its own coefficients. Eight go through a register together, in single precision.
//! Lines along x are solved exactly, and y and z are halved. A cycle is symmetric, and the same on any
//! number of threads and ranks.

mod batch;
mod halving;
mod level;
mod line;

use radpn_linear::Shape;
use radpn_parallel::rows::{RowLoop, work_spaces};
use radpn_parallel::vectorised;

use crate::transfer::gathered;
use batch::{Field, LANES, Stored};
use halving::Halving;
use level::Level;

/// A level whose links across lines are at most this many times its mass needs no coarser one.
const RELAXATION_SUFFICES: f64 = 1.0;
/// A larger mass is scaled down to this, to stay within single precision.
const LARGEST_MASS: f64 = 1e12;
/// Single precision cannot tell a smaller mass from none: beside a point's links, and at all.
const LEAST_MASS: [f64; 2] = [1e-10, 1e-18];

/// One operator along one row, m x + Σ g (x − x of the neighbour). All lines start as zeros.
pub struct Coefficients {
    /// m. A point with none is held at zero.
    pub mass: Vec<f64>,
    /// g between each point and the one before it, along each axis.
    pub links: [Vec<f64>; 3],
    /// Work space.
    pub spare: Vec<f64>,
}

/// The way from one level to the next. A level too small to divide is gathered on every rank.
enum Transfer {
    Halve(Halving),
    Gather,
}

/// The operators, and their coarser levels.
pub struct Batched {
    operators: usize,
    /// Of which the first `depth` are in use.
    levels: Vec<Level>,
    transfers: Vec<Transfer>,
    depth: usize,
    /// The cycle works on S A S/`unit` for these diagonal S, and on solutions over `size`.
    scales: Field,
    unit: f64,
    size: f64,
    scratch: Vec<Coefficients>,
}

impl Batched {
    /// Room for some operators on a plane or a volume.
    pub fn new(shape: Shape, operators: usize) -> Self {
        let (batches, line) = (operators.div_ceil(LANES), || vec![0.0; shape.cells[0]]);
        Self {
            operators,
            levels: vec![Level::new(shape, batches)],
            transfers: Vec::new(),
            depth: 1,
            scales: Field::zeros(shape.rows(), batches * shape.cells[0]),
            unit: 1.0,
            size: 1.0,
            scratch: work_spaces(|| Coefficients {
                mass: line(),
                links: [line(), line(), line()],
                spare: line(),
            }),
        }
    }

    /// Sets the operators from `fill(row, operator, coefficients)`. `unit` is a typical coefficient.
    pub fn build(&mut self, unit: f64, fill: impl Fn(usize, usize, &mut Coefficients) + Sync) {
        let (Level { shape, mass, links, .. }, batches) =
            (&mut self.levels[0], self.operators.div_ceil(LANES));
        let (width, [x, y, z]) = (shape.cells[0], links.each_mut().map(Field::all_mut));
        let each = |row: usize,
                    ((mass, scales), (x, y, z)): (
            (Line<'_>, Line<'_>),
            (Line<'_>, Line<'_>, Line<'_>),
        ),
                    lines: &mut Coefficients| {
            for operator in 0..batches * LANES {
                lines.links.iter_mut().chain([&mut lines.mass]).for_each(|line| line.fill(0.0));
                if operator < self.operators && shape.layout().owns(row) {
                    fill(row, operator, lines);
                }
                let (first, lane) = (operator / LANES * width, operator % LANES);
                let store = |values: &[f64], to: &mut [Stored]| {
                    to.iter_mut()
                        .skip(first)
                        .zip(values)
                        .for_each(|(to, value)| to[lane] = *value as f32);
                };
                vectorised!(|_| lines.fit_single_precision(unit));
                store(&lines.mass, mass);
                store(&lines.spare, scales);
                lines
                    .links
                    .iter()
                    .zip([&mut *x, &mut *y, &mut *z])
                    .for_each(|(links, to)| store(links, to));
            }
        };
        let data = ((mass.all_mut(), self.scales.all_mut()), (x, y, z));
        RowLoop::new(shape.rows(), 8 * width * self.operators).reduce_with(
            &mut self.scratch,
            data,
            each,
            |(), ()| (),
        );
        (self.unit, self.depth) = (unit, 1);
        while self.levels[self.depth - 1].finish() > RELAXATION_SUFFICES {
            self.add_level(batches);
        }
    }

    fn add_level(&mut self, batches: usize) {
        if self.depth == self.levels.len() {
            let fine = &self.levels[self.depth - 1];
            let (transfer, shape) = match Halving::new(fine, batches) {
                Some((halving, shape)) => (Transfer::Halve(halving), shape),
                None => (Transfer::Gather, gathered(&fine.shape)),
            };
            self.transfers.push(transfer);
            self.levels.push(Level::new(shape, batches));
        }
        let [.., fine, coarse] = &mut self.levels[..=self.depth] else { return };
        match &mut self.transfers[self.depth - 1] {
            Transfer::Halve(halving) => halving.coarsen(fine, coarse, batches),
            Transfer::Gather => {
                gather(&fine.shape, &fine.mass, &mut coarse.mass);
                let links = fine.links.iter().zip(&mut coarse.links).take(fine.shape.dimension);
                links.for_each(|(part, whole)| gather(&fine.shape, part, whole));
            }
        }
        self.depth += 1;
    }

    /// Runs a cycle on `rhs(row, operator)`, for solutions of at most about `size`.
    pub fn cycle<'a>(&mut self, size: f64, rhs: impl Fn(usize, usize) -> &'a [f64] + Sync) {
        self.size = size.max(1e-280);
        let (width, factor) = (self.levels[0].shape.cells[0], 1.0 / (self.unit * self.size));
        self.levels[0].rewrite(
            |level| &mut level.rhs,
            |_, row, out| {
                let lines =
                    out.chunks_exact_mut(width).zip(self.scales.row(row).chunks_exact(width));
                for (batch, (out, scales)) in lines.enumerate() {
                    // The spare lanes of the last batch have no scale.
                    let rhs: [_; LANES] = std::array::from_fn(|lane| {
                        &rhs(row, (batch * LANES + lane).min(self.operators - 1))[..width]
                    });
                    vectorised!(|_| for i in 0..width {
                        out[i] = std::array::from_fn(|lane| {
                            (rhs[lane][i] * factor * f64::from(scales[i][lane])) as f32
                        });
                    });
                }
            },
        );
        cycle(&mut self.levels[..self.depth], &self.transfers);
    }

    /// Writes one row of the last cycle's results, with `pitch` values from one operator's to the next.
    pub fn write_solution(&self, row: usize, out: &mut [f64], pitch: usize) {
        let width = self.levels[0].shape.cells[0];
        let (solution, scales) = (self.levels[0].solution(row), self.scales.row(row));
        vectorised!(|_| for (operator, out) in
            out.chunks_mut(pitch).take(self.operators).enumerate()
        {
            let (first, lane) = (operator / LANES * width, operator % LANES);
            let points = solution[first..][..width].iter().zip(&scales[first..]);
            out.iter_mut().zip(points).for_each(|(out, (x, scale))| {
                *out = f64::from(x[lane]) * f64::from(scale[lane]) * self.size
            });
        });
    }
}

type Line<'a> = &'a mut [Stored];

impl Coefficients {
    /// Divides by `unit`, and bounds the mass. Leaves each point's scale in `spare`.
    #[inline(always)]
    fn fit_single_precision(&mut self, unit: f64) {
        let (Self { mass, links: [x, y, z], spare }, factor) = (self, 1.0 / unit);
        for ((((mass, x), y), z), scale) in mass.iter_mut().zip(x).zip(y).zip(z).zip(spare) {
            (*x, *y, *z) = (*x * factor, *y * factor, *z * factor);
            let (own, least) = (*mass * factor, LEAST_MASS[0] * (*x + *y + *z) + LEAST_MASS[1]);
            let bounded = if own > 0.0 && own < LARGEST_MASS { own } else { LARGEST_MASS };
            *scale = if own > 0.0 { (bounded / own).sqrt() } else { 0.0 };
            *mass = if bounded > least { bounded } else { least };
        }
    }
}

/// Every rank adds zeros to the others' values, which leaves a pair of singles as it is.
fn gather(shape: &Shape, part: &Field, whole: &mut Field) {
    shape.partition.replicate(&part.doubles, &mut whole.doubles);
}

fn cycle(levels: &mut [Level], transfers: &[Transfer]) {
    let Some((fine, coarser)) = levels.split_first_mut() else { return };
    match (coarser.first_mut(), transfers.first()) {
        (Some(whole), Some(Transfer::Gather)) => {
            gather(&fine.shape, &fine.rhs, &mut whole.rhs);
            cycle(coarser, &transfers[1..]);
            let (whole, last) = (&coarser[0], fine.shape.dimension - 1);
            let per_layer = fine.shape.rows() / fine.shape.cells[last];
            fine.set_solution(|fine, row| {
                whole.solution(fine.index(row, last) * per_layer + row % per_layer)
            });
        }
        (Some(coarse), Some(Transfer::Halve(halving))) => {
            fine.relax_down();
            fine.find_residual();
            halving.restrict(fine, coarse);
            cycle(coarser, &transfers[1..]);
            halving.interpolate(&coarser[0], fine);
            fine.relax_up();
        }
        _ => {
            fine.relax_down();
            fine.relax_up();
        }
    }
}
