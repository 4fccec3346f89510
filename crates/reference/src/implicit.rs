//! The time stepping that the implicit references share: SDIRK2 under error control.

use radpn_linear::{DiffusionOperator, Solver};
use radpn_physics::{Drive, Fault, Matter, Setup, Source};
use radpn_scheme::{
    Accounts, Archive, Census, Flow, GAMMA, Integrator, Limit, Outcome, Phase, Schedule, Stages,
    StepControl, solver_fault,
};

/// What every reference keeps.
pub struct Shared {
    pub(crate) matter: Matter,
    pub(crate) source: Option<Source>,
    pub(crate) drives: Vec<Option<Drive>>,
    pub(crate) phi: Vec<f64>,
    /// φ at the start of the stage.
    pub(crate) start: Vec<f64>,
    pub(crate) solver: Box<dyn Solver>,
}

impl Shared {
    pub(crate) fn solve(
        &mut self,
        operator: &DiffusionOperator,
        rhs: &[f64],
        x: &mut [f64],
        tolerance: f64,
        accounts: &mut Accounts,
    ) -> Result<(), Fault> {
        let work = self.solver.solve(operator, rhs, x, tolerance);
        accounts
            .solved(work.map_err(|error| solver_fault(&error, operator, [rhs, x], |cell| cell))?);
        Ok(())
    }
}

/// A discretisation in space and angle.
pub trait Discretisation: Send {
    /// Solves one backward-Euler stage that ends at `time`. Returns what was absorbed and what flowed out.
    fn stage(
        &mut self,
        shared: &mut Shared,
        time: f64,
        h: f64,
        accounts: &mut Accounts,
    ) -> Result<Flow, Fault>;

    /// Starts the second stage from u° + `reach` (u₁ − u°), for whatever it keeps besides φ.
    fn turn(&mut self, _reach: f64) {}

    /// Ends a step, by keeping its result or by dropping it.
    fn finish(&mut self, _outcome: Outcome) {}

    /// Saves or restores whatever it keeps besides φ.
    fn persist(&mut self, _archive: &mut dyn Archive) {}

    /// The flux in every cell.
    fn flux(&self, shared: &Shared, axis: usize) -> Vec<f64>;
}

/// A discretisation with its time stepping.
pub struct Implicit<D> {
    shared: Shared,
    discretisation: D,
    stages: Stages,
    control: StepControl,
}

impl<D: Discretisation> Implicit<D> {
    pub(crate) fn start(
        setup: Setup,
        discretisation: D,
        schedule: &Schedule,
        solver: Box<dyn Solver>,
    ) -> Self {
        let Setup { matter, source, drives, phi, .. } = setup;
        let (stages, control) = (Stages::new(&matter), StepControl::new(schedule, f64::INFINITY));
        Self {
            shared: Shared { matter, source, drives, start: phi.clone(), phi, solver },
            discretisation,
            stages,
            control,
        }
    }

    fn stage(&mut self, time: f64, h: f64, accounts: &mut Accounts) -> Result<Flow, Fault> {
        Drive::sample_all(
            self.shared.matter.medium().grid(),
            self.shared.drives.iter_mut().flatten(),
            time,
        )?;
        let flow = self.discretisation.stage(&mut self.shared, time, h, accounts)?;
        Ok(Flow { source: h * self.shared.source.as_ref().map_or(0.0, Source::sum), ..flow })
    }

    /// Returns the step's flow and its estimated error.
    fn attempt(
        &mut self,
        time: f64,
        step: f64,
        accounts: &mut Accounts,
    ) -> Result<(Flow, f64), Fault> {
        self.shared.source.as_mut().map_or(Ok(()), |source| source.sample(time + 0.5 * step))?;
        self.shared.start.copy_from_slice(&self.shared.phi);
        let first = self.stage(time + GAMMA * step, GAMMA * step, accounts)?;
        let Shared { phi, start, matter, .. } = &mut self.shared;
        let second = self.stages.turn(phi, matter);
        start.iter_mut().zip(phi).for_each(|(start, phi)| *start += second.reach * (*phi - *start));
        self.discretisation.turn(second.reach);
        let mut flow =
            self.stage(radpn_scheme::just_before_end(time, step), second.share * step, accounts)?;
        flow.add(second.reach, first);
        Ok((flow, self.stages.error(&self.shared.phi, &self.shared.matter)))
    }
}

impl<D: Discretisation> Integrator for Implicit<D> {
    fn preferred_step(&self) -> (f64, Limit) {
        (self.control.next(), Limit::Error)
    }

    fn restart(&mut self) {
        self.control.restart();
    }

    fn advance(&mut self, time: f64, step: f64, accounts: &mut Accounts) -> Result<Outcome, Fault> {
        self.stages.begin(&self.shared.phi, &mut self.shared.matter);
        let attempt = self.attempt(time, step, accounts);
        let outcome = self.control.judge(step, attempt.clone().map(|(_, error)| error))?;
        match (outcome, attempt) {
            (Outcome::Taken, Ok((flow, _))) => accounts.flow.add(1.0, flow),
            _ => self.stages.undo(&mut self.shared.phi, &mut self.shared.matter),
        }
        self.discretisation.finish(outcome);
        accounts.lap(Phase::Control);
        Ok(outcome)
    }

    fn matter(&self) -> &Matter {
        &self.shared.matter
    }

    fn phi(&self, row: usize) -> &[f64] {
        let width = self.shared.matter.medium().grid().cells(0);
        &self.shared.phi[row * width..][..width]
    }

    fn persist(&mut self, archive: &mut dyn Archive) {
        self.control.persist(archive);
        archive.matter_and_solver(&mut self.shared.matter, &mut *self.shared.solver);
        archive.field("phi", vec![&mut self.shared.phi]);
        self.discretisation.persist(archive);
    }

    fn flux(&self, axis: usize) -> Vec<f64> {
        self.discretisation.flux(&self.shared, axis)
    }

    fn census(&self) -> Census {
        Census::of_field(&self.shared.matter, &self.shared.phi)
    }
}
