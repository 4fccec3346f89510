//! One attempt at a step, of either kind. Nothing here knows of files or of when a run ends.

mod long;
mod short;
mod temperature;

use radpn_linear::Solver;
use radpn_physics::{Drive, Fault, Source};
use radpn_scheme::{Accounts, Estimate, Flow, GAMMA, Phase, SecondStage, Stages, StepControl};

use crate::block::{Block, Stage};
use crate::discretisation::Discretisation;
use crate::opacity::{Conditions, Opacities};
use crate::state::State;
use crate::sweep::Sweep;
pub(crate) use long::LongWork;

/// The relative error of each stage's solution: over the tolerance, its bounds, and in a fixed step.
const PRECISION_SHARE: f64 = 1e-3;
const PRECISIONS: [f64; 2] = [1e-10, 1e-5];
const FIXED_PRECISION: f64 = 1e-8;
/// No point has less optical depth than this across the whole mesh, counting 1/τ. A true void would
/// leave the flux undetermined in an endless step.
const LEAST_DEPTH: f64 = 1e-6;
/// At an even order some moments do not stream, and only the square of that depth determines them. A slab
/// sets them apart, and any other mesh takes this.
const LEAST_DEPTH_AT_EVEN_ORDER: f64 = 1e-3;
/// A stage counts as stiff if light crosses more cells than this in it.
const STIFF_CROSSINGS: f64 = 2.0;

/// The source, and by side what shines in.
pub(crate) struct Forcing {
    pub(crate) source: Option<Source>,
    pub(crate) drives: Vec<Option<Drive>>,
}

/// What steps work with. None of it outlasts a step, but for what the solver keeps.
pub(crate) struct Work {
    pub(crate) forcing: Forcing,
    pub(crate) block: Block,
    opacities: Opacities,
    sweep: Sweep,
    stages: Stages,
}

impl Work {
    pub(crate) fn new(
        discretisation: &Discretisation,
        state: &State,
        phi: &[f64],
        forcing: Forcing,
        solver: Box<dyn Solver>,
    ) -> Result<Self, Fault> {
        let conditions =
            Conditions { matter: &state.matter, phi, drives: &forcing.drives, time: 0.0 };
        let opacities = Opacities::new(discretisation, conditions)?;
        Ok(Self {
            block: Block::new(discretisation, solver),
            sweep: Sweep::new(discretisation, opacities.points.is_anisotropic()),
            stages: Stages::new(&state.matter),
            opacities,
            forcing,
        })
    }
}

/// What came of a step that could be solved.
#[derive(Clone, Copy)]
pub(crate) struct Attempt {
    pub(crate) flow: Flow,
    pub(crate) second: SecondStage,
    pub(crate) estimate: Estimate,
}

/// A step from `time`, of Δt = `duration`.
pub(crate) struct Step<'a> {
    pub(crate) discretisation: &'a Discretisation,
    pub(crate) state: &'a mut State,
    pub(crate) work: &'a mut Work,
    pub(crate) control: &'a StepControl,
    pub(crate) accounts: &'a mut Accounts,
    pub(crate) time: f64,
    pub(crate) duration: f64,
}

impl Step<'_> {
    /// cΔt
    fn length(&self) -> f64 {
        self.state.matter.medium().scaling().speed * self.duration
    }

    /// The stage that is `share` of the step.
    fn stage(&self, share: f64) -> Stage {
        let [finest, coarsest] = PRECISIONS;
        let chosen = (PRECISION_SHARE * self.control.tolerance()).clamp(finest, coarsest);
        let is_slab =
            self.discretisation.dimension() == 1 && !self.discretisation.axes[0].is_curved;
        let depth = if is_slab || self.discretisation.order() % 2 == 1 {
            LEAST_DEPTH
        } else {
            LEAST_DEPTH_AT_EVEN_ORDER
        };
        Stage {
            duration: share * self.duration,
            length: share * self.length(),
            floor: (depth / self.discretisation.grid().longest_side()
                - 1.0 / (share * self.length()))
            .max(0.0),
            precision: if self.control.is_fixed() { FIXED_PRECISION } else { chosen },
            is_stiff: share * self.duration > STIFF_CROSSINGS * self.control.crossing(),
        }
    }

    fn sample_drives(&mut self, time: f64) -> Result<(), Fault> {
        Drive::sample_all(
            self.discretisation.grid(),
            self.work.forcing.drives.iter_mut().flatten(),
            time,
        )
    }

    /// Notes the state, finds the surfaces, and brings the opacities of the even degrees to the start
    /// of the step. Both kinds of step begin with this.
    pub(crate) fn prepare(&mut self) -> Result<(), Fault> {
        let (time, first_end) = (self.time, self.time + GAMMA * self.duration);
        self.sample_drives(first_end)?;
        let (State { matter, radiation, .. }, Work { forcing, opacities, stages, .. }) =
            (&mut *self.state, &mut *self.work);
        forcing
            .source
            .as_mut()
            .map_or(Ok(()), |source| source.sample(time + 0.5 * self.duration))?;
        matter.refresh_opacity(first_end)?;
        stages.begin(|row| radiation.even.phi(row), matter);
        let conditions =
            Conditions { matter, phi: stages.phi(), drives: &forcing.drives, time: first_end };
        opacities.begin_step(self.discretisation, conditions)?;
        opacities.refresh(self.discretisation, Conditions { time, ..conditions }, None, |at| {
            !at.is_odd()
        })?;
        self.accounts.lap(Phase::Matter);
        Ok(())
    }

    /// After the first stage: chooses the second, and brings the material and the walls to it.
    fn choose_second_stage(&mut self, end: f64) -> Result<SecondStage, Fault> {
        let second = self.work.stages.begin_second(
            &self.work.block.phi,
            &mut self.state.matter,
            self.control,
            self.duration,
        );
        self.accounts.lap(Phase::Control);
        self.sample_drives(end).map(|()| second)
    }

    /// After the second stage: the flow of the whole step, and its estimated error.
    fn conclude(&mut self, first: Flow, second: SecondStage, mut flow: Flow) -> Attempt {
        flow.add(second.extrapolation, first);
        let Work { stages, block, forcing, .. } = &mut *self.work;
        let estimate = stages.estimate(
            &block.phi,
            &self.state.matter,
            &forcing.drives,
            self.control,
            self.duration,
        );
        self.accounts.lap(Phase::Control);
        Attempt { flow, second, estimate }
    }

    /// Puts the material back as it was at the start.
    pub(crate) fn undo_matter(&mut self) {
        self.work.stages.undo(&mut self.state.matter);
    }
}
