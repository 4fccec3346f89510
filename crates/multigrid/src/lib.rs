//! The back end for a stiff scalar system: conjugate gradients, preconditioned by one V-cycle of
//! semicoarsening multigrid.
//!
//! There are two cycles. That by `points` is the cheaper. That by `lines` serves graded meshes, and
//! takes over wherever the other proves slow.

mod batched;
mod lines;
mod points;

use radpn_krylov::ConjugateGradients;
use radpn_linear::{DiffusionOperator, Goal, Operator, SolveError, Solver, Structure, Work};

pub use batched::{Batched, Coefficients};
pub use lines::Layers;
use lines::{Kind, Lines};
use points::Points;

const MOST_ITERATIONS: usize = 2000;
/// By dimension: the cycle by points gives way if an iteration leaves more than this share of the residual.
const SLOWEST_RATES: [f64; 3] = [f64::INFINITY, 0.25, 0.3];
/// It is then tried again after this many solves.
const RESPITE: u32 = 100;

/// Multigrid-preconditioned conjugate gradients. One solver serves one operator.
#[derive(Default)]
pub struct Multigrid {
    points: Points,
    lines: Option<Lines<f64>>,
    /// The revisions of the operator for which those two were built.
    revisions: [Option<u64>; 2],
    /// The solves that are still to be made by lines.
    respite: u32,
    conjugate: ConjugateGradients,
}

impl Multigrid {
    fn solve_by_points(
        &mut self,
        operator: &DiffusionOperator,
        rhs: &[f64],
        x: &mut [f64],
        goal: Goal,
    ) -> Result<usize, SolveError> {
        if self.revisions[0].replace(operator.revision()) != Some(operator.revision()) {
            self.points.build(operator);
        }
        let goal = Goal { slowest_rate: SLOWEST_RATES[operator.shape().dimension - 1], ..goal };
        self.conjugate.solve(operator, &mut |r, z| self.points.cycle(operator, r, z), rhs, x, goal)
    }

    fn solve_by_lines(
        &mut self,
        operator: &DiffusionOperator,
        rhs: &[f64],
        x: &mut [f64],
        goal: Goal,
    ) -> Result<usize, SolveError> {
        let (shape, layout) = (*operator.shape(), operator.layout());
        let lines = self.lines.get_or_insert_with(|| {
            let layers = |axis| {
                Vec::from_iter(
                    operator.mesh().and_then(|mesh| Layers::of_cells(mesh, &shape, axis)),
                )
            };
            Lines::new(
                shape,
                1,
                if shape.dimension == 3 { Kind::Planes } else { Kind::Lines },
                [0, 1, 2].map(layers),
            )
        });
        if self.revisions[1].replace(operator.revision()) != Some(operator.revision()) {
            let level = lines.finest();
            layout.copy(operator.mass(), &mut level.mass.doubles);
            (0..shape.dimension).for_each(|axis| {
                layout.copy(operator.conductance(axis), &mut level.links[axis].doubles)
            });
            lines.build();
        }
        let mut precondition = |r: &[f64], z: &mut [f64]| {
            lines.cycle(|row, out| out.copy_from_slice(layout.row(r, row)));
            layout.row_loop().for_each(z, |row, z| z.copy_from_slice(lines.solution(row)));
        };
        self.conjugate.solve(operator, &mut precondition, rhs, x, goal)
    }
}

impl Solver for Multigrid {
    fn solve(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<Work, SolveError> {
        let Structure::Diffusion(finest) = operator.structure() else {
            return Err(SolveError::Other("the multigrid solver needs a scalar system".into()));
        };
        let builds = usize::from(!self.revisions.contains(&Some(operator.revision())));
        let (goal, mut wasted) = (Goal::new(operator, rhs, tolerance, MOST_ITERATIONS)?, 0);
        let is_graded = finest.mesh().is_some_and(|mesh| (0..3).any(|axis| mesh.is_graded(axis)));
        if !is_graded && self.respite == 0 {
            match self.solve_by_points(finest, rhs, x, goal) {
                Err(SolveError::NotConverged(iterations)) => {
                    (wasted, self.respite) = (iterations, RESPITE)
                }
                result => return Ok(Work::new(result?, builds)),
            }
        }
        self.respite = self.respite.saturating_sub(1);
        Ok(Work::new(wasted + self.solve_by_lines(finest, rhs, x, goal)?, builds))
    }

    fn memory(&self) -> Vec<f64> {
        Vec::from_iter((self.respite > 0).then_some(self.respite.into()))
    }

    fn recall(&mut self, memory: Vec<f64>) {
        self.respite = if let [solves] = memory[..] { solves as u32 } else { 0 };
    }
}
