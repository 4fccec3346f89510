//! The traits that a transport implements.

use radpn_linear::DiffusionOperator;
use radpn_mesh::Side;
use radpn_physics::{Fault, Matter, WallResponse};

use crate::{Archive, BySide, Context, Counts, Stage, State, Step};

/// The unknowns of a scheme besides φ.
pub trait Radiation: Send {
    /// Makes the attempted step the state. If this fails, [`Radiation::roll_back`] can still follow.
    fn commit(&mut self, _context: Context<'_>) -> Result<(), Fault> {
        Ok(())
    }

    /// Returns to the start of the step, however far the attempt got. φ is already back there.
    fn roll_back(&mut self, _context: Context<'_>) {}

    /// Saves or restores φ, and all else of its own that steers later steps.
    fn persist(&mut self, state: &mut State, archive: &mut dyn Archive);

    /// The flux ∫ Ωₖ I dΩ at the centre of a cell.
    fn flux(&self, state: &State, axis: usize, cell: usize) -> f64;

    /// The net flux of one group out through a face of an open wall.
    fn wall_flux(&self, state: &State, group: usize, face: WallFace) -> f64;

    /// The net power per volume that the radiation gives to the material of a cell, besides what beams do.
    fn heating(&self, state: &State, cell: usize) -> f64 {
        let [absorbed, emitted] = state.exchange_rates(cell);
        absorbed - emitted
    }

    /// The force per volume on the material of a cell, along the first axis. Only a transport whose cells can move has it.
    fn force(&self, _state: &State, _cell: usize) -> f64 {
        0.0
    }

    /// The highest degree L by which it scatters. For beams and detectors, the rest counts as no scattering.
    fn scattering_degree(&self) -> usize {
        0
    }

    /// The moments of one group from degree 1 to that, in the order of [`radpn_rays::Beams::directed`].
    fn scattering_moments(&self, _group: usize) -> Vec<f64> {
        Vec::new()
    }

    /// For P_N: the summed squares of the two highest degrees, in each cell of a row.
    fn highest_degrees(&self, _row: usize) -> Option<Vec<f64>> {
        None
    }
}

/// The face of a cell on an open wall.
#[derive(Clone, Copy)]
pub struct WallFace {
    /// The wall.
    pub side: Side,
    /// The cell.
    pub cell: usize,
    /// What it does to the group.
    pub response: WallResponse,
}

/// Where the iteration on T stands.
#[derive(Clone, Copy, Debug, Default)]
pub struct Iteration {
    /// The iterations that the stage has made, and those since the last [`StageEquations::correct`].
    pub done: usize,
    /// See [`Iteration::done`].
    pub inner: usize,
    /// Whether the opacities are those of the last iteration.
    pub opacities_are_frozen: bool,
    /// Whether φ has been accelerated, and is a better guess than the last solve's own solution.
    pub phi_is_accelerated: bool,
    /// Whether T is so near its limit that this iteration may be the last.
    pub is_closing: bool,
}

/// The conductance between a cell and what shines on it.
#[derive(Clone, Copy)]
pub struct WallLink {
    /// The wall.
    pub side: Side,
    /// The cell.
    pub cell: usize,
    /// As in the group's operator.
    pub conductance: f64,
}

/// The diffusion that stands for one group's transport in the last solve.
#[derive(Clone, Copy)]
pub struct LowOrder<'a> {
    /// Its matrix.
    pub operator: &'a DiffusionOperator,
    /// Its open walls, in the same order for all groups.
    pub walls: &'a [WallLink],
}

/// The radiation's equations in one implicit stage, as the iteration on T sees them.
pub trait StageEquations {
    /// Solves them with the exchange linearised about the present T. It writes each group's outflow, and in
    /// place of its φ the φ* that transport alone would leave. Returns whether its own iteration has converged.
    fn solve(
        &mut self,
        context: Context<'_>,
        stage: Stage,
        iteration: Iteration,
    ) -> Result<bool, Fault>;

    /// What accelerates the iteration with several groups: an entry for each.
    fn low_order(&self) -> Vec<LowOrder<'_>> {
        Vec::new()
    }

    /// The net flux of a group out through each face of a side in the last solve. Only one that takes thick walls has it.
    fn wall_fluxes(&self, _group: usize, _side: Side) -> &[f64] {
        &[]
    }

    /// The relative distance from its limit at which T has converged in a step.
    fn precision(&self, step: Step) -> f64 {
        step.accuracy.precision
    }

    /// The time for which radiation and material exchange energy in a stage.
    fn exchange_time(&self, _matter: &Matter, stage: Stage) -> f64 {
        stage.duration
    }

    /// Whether [`StageEquations::solve`] holds unknowns fixed in this step, for [`StageEquations::correct`].
    fn needs_correction(&self, _step: Step) -> bool {
        false
    }

    /// Corrects those once T has converged. Returns whether they moved, so that T must converge again.
    fn correct(&mut self, _context: Context<'_>, _stage: Stage) -> Result<bool, Fault> {
        Ok(false)
    }

    /// A failure of the iteration, at the cell where the last correction found most to do.
    fn failure(&self, cause: &str) -> Fault {
        Fault::new(0, cause)
    }
}

/// A discretisation in space and angle, which SDIRK2 advances.
pub trait Transport: Radiation + StageEquations {
    /// Prepares a step of any kind, once the sources, walls and opacities have been sampled for it.
    fn begin_step(&mut self, _context: Context<'_>) -> Result<(), Fault> {
        Ok(())
    }

    /// Starts a stage from u° + `stage.extrapolation` (u − u°), where u is the result of the stage before.
    fn begin_stage(&mut self, context: Context<'_>, stage: Stage);

    /// Whether its φ is never negative, unless there is a sink. The step then sees to it that T is not either.
    fn stays_positive(&self) -> bool {
        false
    }

    /// Whether a stage of any length is as easily solved as a short one. A step toward the steady state is then one
    /// stage, and an endless one leaves nothing.
    fn solves_steady_states(&self) -> bool {
        false
    }

    /// The cheaper kinds of step, if it has them.
    fn explicit(&mut self) -> Option<&mut dyn Explicit> {
        None
    }
}

/// The longest stable step of each kind that leaves streaming explicit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StabilityLimits {
    /// It is 0 if explicit steps are not to be taken.
    pub explicit: f64,
    /// It is infinite if every cell is thick.
    pub imex: f64,
}

/// What explicit and IMEX steps need of a transport.
pub trait Explicit {
    /// The limits at the present opacities.
    fn stability_limits(&mut self, matter: &Matter) -> StabilityLimits;

    /// How many steps at the limit an implicit one costs: one with these counts, or a typical one.
    fn implicit_cost(&self, counts: Option<Counts>) -> f64;

    /// What moves φ in each half of an explicit step.
    fn streaming(&self) -> &dyn Streaming;

    /// With φ at the middle of an explicit step, takes the flux to its end. Returns what left through
    /// each side. If it fails, nothing has moved.
    fn advance_flux(&mut self, context: Context<'_>) -> Result<BySide, Fault>;
}

/// The divergence of the present flux.
pub trait Streaming: Sync {
    /// Writes φ less `length` times that along a row, and returns φ.
    fn stream_row(&self, row: usize, length: f64, out: &mut [f64]) -> &[f64];
}
