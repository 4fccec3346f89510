//! What steps cost in memory and in time.

use radpn_mesh::{Geometry, Grid, PointGrid};
use radpn_method::Method;
use radpn_physics::Matter;
use radpn_transport::Counts;

use crate::discretisation::{Discretisation, Layout};

/// The bytes that one group needs, roughly.
pub fn memory(grid: &Grid, geometry: Geometry, method: &Method) -> f64 {
    let (dimension, moments) = (grid.dimension(), count_moments(grid, geometry, method, 1));
    let on_walls: f64 = grid.sides().map(|side| grid.wall_cells(side).len() as f64).sum();
    let per_point = moments + (22 + 7 * dimension + (1 << dimension)) as f64;
    let couplings = if geometry.is_curved() { method.angular_order } else { 1 };
    let stencils = (4 * couplings + 12) as f64 * grid.cells(0) as f64;
    8.0 * (per_point * stored_points(grid)
        + stencils
        + 3.0 * moments * on_walls
        + 1.5 * moments * moments)
}

/// The bytes that its implicit steps need besides, roughly.
pub fn memory_of_implicit_steps(grid: &Grid, geometry: Geometry, method: &Method) -> f64 {
    let [all, even] = [1, 2].map(|stride| count_moments(grid, geometry, method, stride));
    let preconditioner = match grid.dimension() {
        1 => even * even * if geometry.is_curved() { 4.0 } else { 3.0 },
        dimension => (8 + dimension) as f64 * (even / 8.0).ceil() * 8.0,
    };
    8.0 * stored_points(grid) * (2.0 * all + 5.0 * even + preconditioner + 30.0)
}

/// The number of moments in every `stride`th degree.
fn count_moments(grid: &Grid, geometry: Geometry, method: &Method, stride: usize) -> f64 {
    let of_degree = |degree: usize| match (grid.dimension(), geometry) {
        (1, Geometry::Cylindrical) => degree / 2 + 1,
        (1, _) => 1,
        (2, _) => degree + 1,
        _ => 2 * degree + 1,
    };
    (0..=method.angular_order).step_by(stride).map(of_degree).sum::<usize>() as f64
}

fn stored_points(grid: &Grid) -> f64 {
    let points = PointGrid::new(grid, [false; 3]);
    Layout::pitch_on(&points) as f64 * points.rows() as f64
}

/// The work of the parts of a step, in about nanoseconds for each cell and group.
pub(crate) struct Costs {
    imex_step: f64,
    p1_solve: f64,
    transport_iteration: f64,
    /// What every implicit step costs besides its iterations.
    implicit_step: f64,
    /// The solves and the iterations of an implicit step, before any has been taken.
    typical: [u64; 2],
    groups: u64,
}

impl Costs {
    pub(crate) fn new(discretisation: &Discretisation, matter: &Matter) -> Self {
        let even = discretisation.layouts.even.components as f64;
        let updates = 1.5 * (even + discretisation.layouts.odd.components as f64);
        let (solve, solves, typical_solves) =
            if matter.is_thermal() { (40.0, 4.0, 10) } else { (12.0, 2.0, 4) };
        let (stiff_solve, cycle, set_up, typical_iterations) = match discretisation.dimension() {
            1 => (15.0, even * (4.0 + even), even * even * (3.0 + 0.5 * even), 2),
            _ => (100.0, 6.0 * even, 12.0 * even, 20),
        };
        Self {
            imex_step: updates + solves * solve,
            p1_solve: solve + stiff_solve,
            transport_iteration: updates + cycle,
            implicit_step: 2.0 * set_up + 4.0 * (updates + cycle),
            typical: [typical_solves, typical_iterations],
            groups: matter.medium().groups() as u64,
        }
    }

    /// How many IMEX steps an implicit one costs.
    pub(crate) fn ratio(&self, counts: Option<Counts>) -> f64 {
        let per_group = |counts: Counts| {
            [counts.solves, counts.transport_iterations].map(|count| count / self.groups)
        };
        let [solves, iterations] = counts.map_or(self.typical, per_group).map(|count| count as f64);
        (self.implicit_step + solves * self.p1_solve + iterations * self.transport_iteration)
            / self.imex_step
    }
}
