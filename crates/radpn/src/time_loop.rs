//! The time loop.

use std::time::Instant;

use radpn_io::{Snapshot, Summary};
use radpn_mesh::Metric;
use radpn_physics::{Fault, Problem, Timeline};
use radpn_scheme::{
    Accounts, Archive, Census, Inputs, Integrator, Limit, Method, Outcome, Phase, Schedule,
    TOLERANCE,
};

use crate::Failure;
use crate::doubts::{Doubts, doubt_about_order};
use crate::ledger::Ledger;
use crate::steady::SteadyWatch;

/// The run has gone unstable when its energy, counted without signs, exceeds the most that it
/// ever held by this factor. The oscillations of P_N stay below 3.
const RUNAWAY: f64 = 100.0;

/// Further from its target than this many steps, a run does not count back from there, which would
/// cost the time its digits.
const EVEN_STEPS: f64 = 1e6;

/// How far a run has got.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The time reached.
    pub time: f64,
    /// The time at which the run ends, or infinity if it goes to the steady state.
    pub end: f64,
    /// The length of the last step.
    pub step: f64,
    /// The number of steps so far.
    pub steps: u64,
}

/// An integrator on its way through a schedule.
pub(crate) struct TimeLoop {
    integrator: Box<dyn Integrator>,
    problem: Problem,
    schedule: Schedule,
    timeline: Timeline,
    accounts: Accounts,
    ledger: Ledger,
    progress: Progress,
    first: Census,
    last: Census,
    most_energy: f64,
    smallest_phi: f64,
    /// The first doubt about a step that the user chose.
    doubt: Option<String>,
    doubts: Doubts,
    /// From the first step toward a steady state on.
    steady: Option<SteadyWatch>,
    rejected: u64,
    /// The number of steps that each [`Limit`] decided.
    limits: [u64; Limit::ALL.len()],
}

impl TimeLoop {
    pub(crate) fn new(
        integrator: Box<dyn Integrator>,
        problem: &Problem,
        schedule: &Schedule,
    ) -> Self {
        let first = integrator.census();
        let mut accounts = Accounts::default();
        if problem.group_count() > 1 {
            accounts.leaving.resize(problem.group_count(), Default::default());
        }
        let mut time_loop = Self {
            problem: problem.clone(),
            schedule: schedule.clone(),
            timeline: Timeline::default(),
            accounts,
            ledger: Ledger::new(problem, &*integrator),
            integrator,
            progress: Progress { time: 0.0, end: schedule.end, step: 0.0, steps: 0 },
            first,
            last: first,
            most_energy: first.magnitude,
            smallest_phi: first.smallest_phi,
            doubt: None,
            doubts: Doubts::default(),
            steady: None,
            rejected: 0,
            limits: Default::default(),
        };
        if !schedule.is_steady() {
            time_loop.trace_drives(schedule.end);
        }
        time_loop
    }

    /// Traces what changes with time, from now to a time that steps will not pass.
    pub(crate) fn trace_drives(&mut self, until: f64) {
        self.timeline = Timeline::new(&self.problem, [self.progress.time, until]);
        if let Some(control) = self.integrator.control() {
            control.neglect(self.timeline.negligible());
        }
    }

    pub(crate) fn traced_until(&self) -> f64 {
        self.timeline.end()
    }

    /// Whether the run has come to a time. Infinity stands for the steady state.
    pub(crate) fn has_reached(&self, target: f64) -> bool {
        self.progress.time >= target || self.steady.as_ref().is_some_and(SteadyWatch::is_steady)
    }

    /// Whether it has left the true course of time, to go to the steady state.
    pub(crate) fn seeks_steady_state(&self) -> bool {
        self.steady.is_some()
    }

    fn new_watch(&self) -> SteadyWatch {
        SteadyWatch::new(&*self.integrator, self.schedule.tolerance.unwrap_or(TOLERANCE))
    }

    /// Lets a host change the material, the source or the drives. The ledger books the change of energy
    /// as a source.
    pub(crate) fn change_inputs(
        &mut self,
        change: impl FnOnce(Inputs<'_>, &mut Problem) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        change(self.integrator.inputs(), &mut self.problem)?;
        let census = self.integrator.census();
        self.accounts.flow.source += census.total - std::mem::replace(&mut self.last, census).total;
        Ok(())
    }

    pub(crate) fn integrator(&self) -> &dyn Integrator {
        &*self.integrator
    }

    /// Saves or restores the state of the loop, and of the integrator.
    pub(crate) fn persist(&mut self, archive: &mut dyn Archive) {
        let Self {
            progress: Progress { time, step, steps, .. },
            first,
            last,
            most_energy,
            smallest_phi,
            ..
        } = self;
        archive.numbers(
            "loop",
            &mut [time, step, &mut first.total, &mut last.total, most_energy, smallest_phi],
        );
        archive.counts("steps taken", &mut [steps, &mut self.rejected]);
        archive.counts("limits", &mut self.limits.each_mut());
        self.accounts.persist(archive);
        self.integrator.persist(archive);
        let mut watches = u64::from(self.steady.is_some());
        if archive.format() > 1 {
            self.doubts.persist(archive);
            archive.counts("seeks the steady state", &mut [&mut watches]);
        }
        if watches == 1 {
            let mut watch = self.steady.take().unwrap_or_else(|| self.new_watch());
            watch.persist(self.integrator.matter().medium().grid(), archive);
            self.steady = Some(watch);
        }
    }

    fn phi(&self) -> Vec<f64> {
        (0..self.integrator.matter().medium().grid().rows())
            .flat_map(|row| self.integrator.phi(row))
            .copied()
            .collect()
    }

    pub(crate) fn progress(&self) -> Progress {
        self.progress
    }

    /// Tries one step toward `target`, and returns the moment at which it ended.
    pub(crate) fn step_toward(&mut self, target: f64) -> Result<Instant, Failure> {
        self.accounts.start_clock();
        self.try_step(target).map_err(|mut fault| {
            if self.steady.is_some() && fault.key.is_none() {
                fault.cause = format!("no steady state was found: {}", fault.cause);
            }
            Failure::new(self.progress.time, self.integrator.matter().medium().metric(), fault)
        })?;
        Ok(self.accounts.lap(Phase::Control))
    }

    /// The longest step that nothing forbids, and what forbids a longer one.
    fn wanted_step(&self, remaining: f64) -> (f64, Limit) {
        if let Some(step) = self.schedule.step {
            return (step, Limit::User);
        }
        let shorter = |a: (f64, Limit), b: (f64, Limit)| if b.0 < a.0 { b } else { a };
        let bound = shorter(
            (self.timeline.longest_step(self.progress.time), Limit::Drive),
            (self.schedule.max_step.unwrap_or(f64::INFINITY), Limit::User),
        );
        shorter(self.integrator.preferred_step(bound.0, remaining), bound)
    }

    fn try_step(&mut self, target: f64) -> Result<(), Fault> {
        let Progress { time, step: last_step, .. } = self.progress;
        if target == f64::INFINITY {
            self.steady = self.steady.take().or_else(|| Some(self.new_watch()));
            self.integrator.control().into_iter().for_each(|control| control.seek_steady_state());
        }
        let (last_target, (target, jumps)) = (target, self.timeline.next_stop(time, target));
        let (wanted, limit) = self.wanted_step(target - time);
        if wanted <= 1e-15 * time {
            return Err(Fault::new(
                0,
                format!("a step of {wanted:.1e} is too short to move the time"),
            ));
        }
        // Equal steps land on the target without a sliver, and let a solver keep its factors.
        let count = ((target - time) / wanted - 1e-6).ceil().max(1.0);
        let even = if count < EVEN_STEPS { (target - time) / count } else { wanted };
        let step = if (even - last_step).abs() < 1e-11 * even { last_step } else { even };
        if self.doubt.is_none() && (self.schedule.step.is_some() || self.schedule.cfl.is_some()) {
            self.doubt = self.integrator.doubt_about(step);
        }
        self.accounts.lap(Phase::Control);
        if self.integrator.advance(time, step, &mut self.accounts)? == Outcome::Rejected {
            self.rejected += 1;
            return Ok(());
        }
        self.check_energy(step)?;
        self.limits[if step < 0.75 * wanted { Limit::Output } else { limit } as usize] += 1;
        if count == 1.0 && jumps {
            self.integrator.restart();
        }
        let time = if count < EVEN_STEPS { target - (count - 1.0) * even } else { time + step };
        self.doubts.note_temperatures(self.integrator.matter(), time);
        if self.schedule.step.is_some() {
            self.doubts.note_fixed_step(&self.timeline, [self.progress.time, time]);
            if time >= last_target {
                self.doubts.note_fixed_steps(&self.accounts, time);
            }
        }
        self.progress = Progress { time, step, steps: self.progress.steps + 1, ..self.progress };
        let (integrator, steps) = (&*self.integrator, self.progress.steps);
        self.steady.as_mut().map_or(Ok(()), |watch| watch.observe(integrator, time, steps))
    }

    fn check_energy(&mut self, step: f64) -> Result<(), Fault> {
        // Sources of both signs give energy that cancels in the total.
        let source = self.integrator.inputs().source.as_ref();
        self.most_energy +=
            step * source.map_or(0.0, |source| source.magnitude() - source.sum().abs());
        let census = self.integrator.census();
        self.most_energy =
            self.most_energy.max(census.total.abs() + self.accounts.flow.source.abs());
        if census.magnitude.is_finite() && census.magnitude <= RUNAWAY * self.most_energy {
            (self.last, self.smallest_phi) = (census, self.smallest_phi.min(census.smallest_phi));
            return Ok(());
        }
        let (phi, grid) = (self.phi(), self.integrator.matter().medium().grid());
        let cell =
            grid.owned_cells().max_by(|&a, &b| phi[a].abs().total_cmp(&phi[b].abs())).unwrap_or(0);
        let cause =
            if census.magnitude.is_finite() { "grows without bound" } else { "is not finite" };
        Err(Fault::at_worst(
            grid.partition(),
            phi[cell].abs(),
            cell,
            format!("the energy {cause}; the step may be too long to be stable"),
        ))
    }

    /// Values of the scheme's cells, on the user's mesh. They are empty on all ranks but the first.
    fn on_users_mesh(&self, values: Vec<f64>) -> Vec<f64> {
        // A scheme may hold a part of the mesh, or cut its cells.
        let (medium, grid) = (self.integrator.matter().medium(), self.problem.mesh().grid());
        let values = medium.grid().partition().collect(values);
        if values.len() == grid.cell_count() {
            values
        } else {
            Metric::from(medium.metric().mesh()).average_onto(grid, values)
        }
    }

    /// E or T as a snapshot has it.
    pub(crate) fn plain_field(&self, name: &str) -> Option<Vec<f64>> {
        let matter = self.integrator.matter();
        let speed = matter.medium().scaling().constants.light_speed;
        match name {
            "radiation_energy" => {
                Some(self.on_users_mesh(self.phi()).iter().map(|phi| phi / speed).collect())
            }
            "temperature" if matter.is_thermal() => {
                Some(self.on_users_mesh(matter.temperature().to_vec()))
            }
            _ => None,
        }
    }

    /// The warning that the present state gives reason for, given [`Integrator::highest_degree_share`].
    pub(crate) fn doubt_about_order(&self, method: &Method, share: Option<f64>) -> Option<String> {
        let (metric, phi) = (self.integrator.matter().medium().metric(), self.phi());
        let [total, magnitude] = metric.grid().partition().totals(metric.sums(&phi));
        doubt_about_order(method, share?, 0.5 * (1.0 - total / magnitude))
    }

    /// The fields now, in the user's units and on the user's mesh.
    pub(crate) fn snapshot(&self) -> Snapshot {
        let matter = self.integrator.matter();
        let (mesh, scaling) = (self.problem.mesh(), matter.medium().scaling());
        let on_grid = |values: Vec<f64>| self.on_users_mesh(values);
        let phi = on_grid(self.phi());
        let energy = phi.iter().map(|phi| phi / scaling.constants.light_speed).collect();
        let mut fields = vec![("radiation_energy".into(), energy)];
        fields.extend(
            mesh.axis_names()
                .iter()
                .enumerate()
                .map(|(axis, name)| (format!("flux_{name}"), on_grid(self.integrator.flux(axis)))),
        );
        if matter.is_thermal() {
            fields.push(("temperature".into(), on_grid(matter.temperature().to_vec())));
            fields.push((
                "radiation_temperature".into(),
                phi.iter().map(|&phi| scaling.temperature_of(phi)).collect(),
            ));
        }
        let snapshot = Snapshot::new(self.progress.time, mesh.clone(), fields);
        let Some(groups) = self.problem.spectrum() else { return snapshot };
        let of_group = |group: usize| {
            let rows = (0..matter.medium().grid().rows())
                .flat_map(|row| self.integrator.phi_of_group(group, row));
            on_grid(rows.map(|phi| phi / scaling.constants.light_speed).collect())
        };
        snapshot.with_groups(groups.edges(), (0..groups.count()).flat_map(of_group).collect())
    }

    /// What the user should know about the steps so far.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        let first_order = (self.accounts.first_order_steps > 0).then(|| {
            "some steps were too long for the material's cooling or for a jump in its opacity, and were finished at first order so as not to overshoot; a shorter step avoids that".into()
        });
        let untraced = self.timeline.untraced().map(|key| {
            format!("{key} changes too often for all of it to be found beforehand; set time.max_step below its shortest pulse")
        });
        let others = [self.integrator.warning(), first_order, untraced].into_iter().flatten();
        self.doubt
            .clone()
            .into_iter()
            .chain(others)
            .chain(self.doubts.warnings(self.problem.mesh()))
            .chain(crate::spectra::doubt_about_edges(&self.problem, self.doubts.hottest))
    }

    /// The columns of the ledger's history.
    pub(crate) fn ledger_columns(&self) -> Vec<String> {
        self.ledger.columns()
    }

    /// The ledger now, in the order of those columns.
    pub(crate) fn ledger_row(&self) -> Vec<f64> {
        self.ledger.row(&*self.integrator, &self.accounts)
    }

    /// For each open side: its key, and the energy that each of several groups has carried out.
    pub(crate) fn leaving(&self) -> impl Iterator<Item = (String, Vec<f64>)> {
        self.ledger.leaving(&self.accounts)
    }

    /// Brings the counts and the ledger of a summary up to date.
    pub(crate) fn report(&self, summary: &mut Summary) {
        let (medium, accounts) = (self.integrator.matter().medium(), &self.accounts);
        self.ledger.report(&*self.integrator, accounts, [self.first, self.last], summary);
        summary.smallest_radiation_energy =
            self.smallest_phi / medium.scaling().constants.light_speed;
        (summary.time, summary.steps) = (self.progress.time, self.progress.steps);
        let counts = [
            ("solves", accounts.solves),
            ("linear", accounts.linear_iterations),
            ("factorisations", accounts.factorisations),
            ("rejected_steps", self.rejected),
            ("long_steps", accounts.long_steps),
            ("first_order_steps", accounts.first_order_steps),
            ("transport", accounts.transport_iterations),
        ];
        summary.iterations.extend(counts.map(|(name, count)| (name.into(), count)));
        summary.iterations.extend(
            (!accounts.leaving.is_empty()).then(|| ("groups".into(), accounts.group_iterations)),
        );
        summary.leaving_by_side = self.leaving().collect();
        let limits = Limit::ALL.map(|(name, limit)| (name.into(), self.limits[limit as usize]));
        summary.steps_limited_by.extend(limits.into_iter().filter(|limit| limit.1 > 0));
        summary.phase_seconds.extend(
            Phase::ALL.map(|(name, phase)| (name.into(), accounts.spent(phase).as_secs_f64())),
        );
    }
}
