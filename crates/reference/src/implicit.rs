//! The time stepping that the implicit references share: SDIRK2 under error control.

use radpn_linear::{DiffusionOperator, Solver};
use radpn_physics::{Drive, Fault, Matter, Setup, Source};
use radpn_scheme::{
    Accounts, Archive, Census, Estimate, Flow, GAMMA, GroupStages, Inputs, Integrator, Limit,
    Outcome, Phase, Schedule, SecondStage, SolvedGroup, Stages, StepControl, solve_on_cells,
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
        solve_on_cells(&mut *self.solver, operator, rhs, x, tolerance, accounts)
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

    /// Starts the second stage from u° + `extrapolation` (u₁ − u°), for whatever it keeps besides φ.
    fn begin_second_stage(&mut self, _extrapolation: f64) {}

    /// Ends a step, by keeping its result or by dropping it.
    fn finish(&mut self, _outcome: Outcome) {}

    /// Saves or restores whatever it keeps besides φ.
    fn persist(&mut self, _matter: &Matter, _archive: &mut dyn Archive) {}

    /// If there are several groups: what they share, and their last solutions.
    fn groups(&mut self) -> Option<(&mut GroupStages, Vec<SolvedGroup<'_>>)> {
        None
    }

    /// One group's φ, if there are several.
    fn phi_of_group(&self, _group: usize) -> Option<&[f64]> {
        None
    }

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
        let (stages, control) = (Stages::new(&matter), StepControl::new(schedule, matter.medium()));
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

    /// Returns the step's flow, its second stage and its estimated error.
    fn attempt(
        &mut self,
        time: f64,
        step: f64,
        accounts: &mut Accounts,
    ) -> Result<(Flow, SecondStage, Estimate), Fault> {
        self.shared.source.as_mut().map_or(Ok(()), |source| source.sample(time + 0.5 * step))?;
        self.shared.start.copy_from_slice(&self.shared.phi);
        if let Some((shared, groups)) = self.discretisation.groups() {
            let grid = *self.shared.matter.medium().grid();
            shared.begin(|group, row| grid.row(groups[group].phi, row));
            shared.guess_first(&mut self.shared.matter, step);
        }
        let first = self.stage(time + GAMMA * step, GAMMA * step, accounts)?;
        let Shared { phi, start, matter, .. } = &mut self.shared;
        let second = self.stages.begin_second(phi, matter, &self.control, step);
        start
            .iter_mut()
            .zip(phi)
            .for_each(|(start, phi)| *start += second.extrapolation * (*phi - *start));
        if let Some((shared, groups)) = self.discretisation.groups() {
            shared.begin_second(&self.stages, second, matter, &groups);
        }
        self.discretisation.begin_second_stage(second.extrapolation);
        let mut flow =
            self.stage(radpn_scheme::just_before_end(time, step), second.share * step, accounts)?;
        flow.add(second.extrapolation, first);
        let Shared { phi, matter, drives, .. } = &self.shared;
        let estimate = self.stages.estimate(phi, matter, drives, &self.control, step);
        let groups = self.discretisation.groups();
        Ok((
            flow,
            second,
            groups.map_or(estimate, |(shared, groups)| {
                shared.estimate(&self.stages, &groups, estimate)
            }),
        ))
    }
}

impl<D: Discretisation> Integrator for Implicit<D> {
    fn preferred_step(&self, _: f64, _: f64) -> (f64, Limit) {
        (self.control.next(), Limit::Error)
    }

    fn control(&mut self) -> Option<&mut StepControl> {
        Some(&mut self.control)
    }

    fn restart(&mut self) {
        self.control.restart();
    }

    fn advance(&mut self, time: f64, step: f64, accounts: &mut Accounts) -> Result<Outcome, Fault> {
        let grid = *self.shared.matter.medium().grid();
        self.shared.matter.refresh_opacity(time + GAMMA * step)?;
        self.stages.begin(|row| grid.row(&self.shared.phi, row), &mut self.shared.matter);
        let attempt = self.attempt(time, step, accounts);
        let crossings = step / self.control.crossing();
        let judged = attempt.clone().map(|(.., estimate)| estimate);
        let outcome = self.control.judge(step, judged, crossings, 1.0)?;
        if let (Outcome::Taken, Ok((flow, second, estimate))) = (outcome, attempt) {
            accounts.took(flow, second, step * estimate.whole, &self.control);
            if let Some((shared, _)) = self.discretisation.groups() {
                shared.keep(&self.stages, second, &self.shared.matter, step, accounts);
            }
        } else {
            self.stages.undo(&mut self.shared.matter);
            self.shared.phi.copy_from_slice(self.stages.phi());
        }
        self.discretisation.finish(outcome);
        accounts.lap(Phase::Control);
        Ok(outcome)
    }

    fn matter(&self) -> &Matter {
        &self.shared.matter
    }

    fn inputs(&mut self) -> Inputs<'_> {
        let Shared { matter, source, drives, .. } = &mut self.shared;
        Inputs { matter, source, drives: drives.iter_mut().flatten().collect() }
    }

    fn phi(&self, row: usize) -> &[f64] {
        let width = self.shared.matter.medium().grid().cells(0);
        &self.shared.phi[row * width..][..width]
    }

    fn phi_of_group(&self, group: usize, row: usize) -> &[f64] {
        self.shared
            .matter
            .medium()
            .grid()
            .row(self.discretisation.phi_of_group(group).unwrap_or(&self.shared.phi), row)
    }

    fn persist(&mut self, archive: &mut dyn Archive) {
        self.control.persist(archive);
        archive.matter_and_solver(&mut self.shared.matter, &mut *self.shared.solver);
        archive.field("phi", vec![&mut self.shared.phi]);
        self.discretisation.persist(&self.shared.matter, archive);
    }

    fn flux(&self, axis: usize) -> Vec<f64> {
        self.discretisation.flux(&self.shared, axis)
    }

    fn census(&self) -> Census {
        Census::of_field(&self.shared.matter, &self.shared.phi)
    }
}
