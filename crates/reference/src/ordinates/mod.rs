//! `sn`: discrete ordinates with lumped linear discontinuous elements, which keep the thick
//! diffusion limit (Adams, Nucl. Sci. Eng. 137, 2001).
//!
//! Each corner of a cell is a cell of a grid twice as fine, with a temperature of its own. A stage
//! iterates on φ: a sweep gives the imbalance of energy at each corner, a diffusion solve turns
//! that into a correction, and Anderson acceleration mixes the corrections.

mod acceleration;
mod corners;
mod quadrature;
mod sphere;
mod sweep;

use radpn_linear::Solver;
use radpn_mesh::Grid;
use radpn_method::Method;
use radpn_physics::{Fault, Refusal, Setup};
use radpn_transport::{
    Archive, Context, Iteration, LowOrder, Radiation, Stage, StageEquations, State, Transport,
    WallFace,
};

use corners::Corners;
use quadrature::Quadrature;

/// Discrete ordinates in a slab, a plane or a sphere.
pub struct Ordinates {
    groups: Vec<Corners>,
    solver: Box<dyn Solver>,
}

impl Ordinates {
    /// The parts along each axis that [`Setup::subdivided`] must cut a cell into.
    pub const CORNERS: usize = 2;

    /// The scheme at t = 0.
    pub fn new(setup: &Setup, method: &Method, solver: Box<dyn Solver>) -> Result<Self, Refusal> {
        if !setup.matter.anisotropy().is_empty() {
            let cause = "`sn` scatters isotropically, and a material has `anisotropy`";
            return Err(Refusal::new("method.scheme", cause));
        }
        let groups = (0..setup.phi.len()).map(|group| Corners::new(setup, method, group));
        Ok(Self { groups: groups.collect(), solver })
    }

    /// The bytes that one group needs, roughly.
    pub fn memory(grid: &Grid, method: &Method) -> f64 {
        let (quadrants, directions) =
            (1 << grid.dimension(), Quadrature::new(grid.dimension(), method.angular_order).len());
        8.0 * (3 * quadrants * directions + 70) as f64 * quadrants as f64 * grid.cell_count() as f64
    }
}

impl Transport for Ordinates {
    fn begin_stage(&mut self, context: Context<'_>, stage: Stage) {
        self.groups.iter_mut().for_each(|group| group.begin_stage(&context, stage));
    }
}

impl StageEquations for Ordinates {
    fn solve(
        &mut self,
        mut context: Context<'_>,
        stage: Stage,
        iteration: Iteration,
    ) -> Result<bool, Fault> {
        let takes_guess = iteration.inner == 0 || iteration.phi_is_accelerated;
        self.groups.iter_mut().try_fold(true, |all, group| {
            Ok(group.solve(&mut context, &mut *self.solver, stage, takes_guess)? && all)
        })
    }

    fn low_order(&self) -> Vec<LowOrder<'_>> {
        self.groups.iter().map(Corners::low_order).collect()
    }
}

impl Radiation for Ordinates {
    fn commit(&mut self, _: Context<'_>) -> Result<(), Fault> {
        self.groups.iter_mut().for_each(Corners::commit);
        Ok(())
    }

    fn persist(&mut self, state: &mut State, archive: &mut dyn Archive) {
        archive.solver(&mut *self.solver);
        let name = if self.groups.len() == 1 { "phi" } else { "phi of the groups" };
        archive.field(name, state.phi.groups_mut().iter_mut().map(|phi| &mut phi[..]).collect());
        self.groups.iter_mut().for_each(|group| group.persist(archive));
    }

    fn flux(&self, _: &State, axis: usize, corner: usize) -> f64 {
        self.groups.iter().map(|group| group.flux(axis, corner)).sum()
    }

    fn wall_flux(&self, state: &State, group: usize, face: WallFace) -> f64 {
        self.groups[group].wall_flux(state.phi.groups()[group][face.cell], face)
    }
}
