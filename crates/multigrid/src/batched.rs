//! One V-cycle for many diffusion operators on one grid, as a preconditioner.
//!
//! Each operator has its own coefficients. Eight go through a register together, in single precision.

use radpn_linear::Shape;
use radpn_parallel::rows::{RowLoop, work_spaces};
use radpn_parallel::vectorised;

use crate::lines::{Field, Kind, Layers, Level, Lines};

/// The operators in one batch.
const LANES: usize = 8;
type Stored = [f32; LANES];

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

/// The operators, and their coarser levels.
pub struct Batched {
    operators: usize,
    width: usize,
    lines: Lines<Stored>,
    /// The cycle works on S A S/`unit` for these diagonal S, and on solutions over `size`.
    scales: Field<Stored>,
    unit: f64,
    size: f64,
    scratch: Vec<Coefficients>,
}

impl Batched {
    /// Room for some operators on a plane or a volume. Each graded axis has the `layers` of every
    /// kind of point.
    pub fn new(shape: Shape, operators: usize, layers: [Vec<Layers>; 3]) -> Self {
        let needs_planes =
            shape.dimension == 3 && layers[1..].iter().any(|kinds| !kinds.is_empty());
        let (batches, line) = (operators.div_ceil(LANES), || vec![0.0; shape.cells[0]]);
        Self {
            operators,
            width: shape.cells[0],
            lines: Lines::new(
                shape,
                batches,
                if needs_planes { Kind::Planes } else { Kind::Lines },
                layers,
            ),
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
            (self.lines.finest(), self.operators.div_ceil(LANES));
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
        self.unit = unit;
        self.lines.build();
    }

    /// Runs a cycle on `rhs(row, operator)`, for solutions of at most about `size`.
    pub fn cycle<'a>(&mut self, size: f64, rhs: impl Fn(usize, usize) -> &'a [f64] + Sync) {
        self.size = size.max(1e-280);
        let (width, factor) = (self.width, 1.0 / (self.unit * self.size));
        self.lines.cycle(|row, out| {
            let lines = out.chunks_exact_mut(width).zip(self.scales.row(row).chunks_exact(width));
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
        });
    }

    /// Writes one row of the last cycle's results, with `pitch` values from one operator's to the next.
    pub fn write_solution(&self, row: usize, out: &mut [f64], pitch: usize) {
        let width = self.width;
        let (solution, scales) = (self.lines.solution(row), self.scales.row(row));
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
