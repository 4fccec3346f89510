//! A run on its way: the integrator, and what watches it.

use radpn_io::{Case, Checkpoint, InputError, Summary};
use radpn_mesh::Mesh;
use radpn_method::{Method, Schedule, Scheme};
use radpn_physics::{Fault, Problem, Timeline, Warning, WarningKind};
use radpn_timestep::{Integrator, Limit};
use radpn_transport::{Archive, Phase, Replicated, State};
use radpn_tuning::TUNING;

use crate::Failure;
use crate::bounds::Bounds;
use crate::instruments::{Instrument, instruments};
use crate::ledger::Ledger;
use crate::steady::{SteadyWatch, relax_material};
use crate::watch::Watch;

/// A run warns if more of the light of its beams has been caught between mirrors.
const CAUGHT_SHARE: f64 = 0.01;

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
    /// If a step is under way: the iterations of all kinds that it has made. Otherwise 0.
    pub iterations: u64,
}

pub(crate) struct Run {
    pub(crate) integrator: Integrator,
    /// On this rank's part of the mesh.
    pub(crate) problem: Problem,
    /// The one that results are given on.
    pub(crate) users_mesh: Mesh,
    /// Only under `auto`.
    pub(crate) bounds: Option<Bounds>,
    pub(crate) ledger: Ledger,
    pub(crate) instruments: Vec<Instrument>,
    schedule: Schedule,
    pub(crate) has_sweeps: bool,
    watch: Watch,
    /// From the first step toward a steady state on.
    steady: Option<SteadyWatch>,
}

impl Run {
    pub(crate) fn new(integrator: Integrator, case: &Case) -> Self {
        let Case { problem, schedule, method, .. } = case;
        let mut run = Self {
            users_mesh: case.users_mesh().clone(),
            bounds: case.is_chosen().then(|| Bounds::new(problem, integrator.state())),
            ledger: Ledger::new(problem, integrator.state()),
            instruments: instruments(case),
            integrator,
            problem: problem.clone(),
            schedule: schedule.clone(),
            has_sweeps: method.scheme == Scheme::Sn,
            watch: Watch::new(problem),
            steady: None,
        };
        if !schedule.is_steady() {
            run.trace_drives([0.0, schedule.end]);
        }
        if case.is_chosen() {
            let (state, grid) = (run.state(), run.state().grid());
            let light =
                grid.partition().total(state.matter.medium().metric().sums(state.phi.total())[1]);
            let mean = light / grid.whole().cell_count() as f64;
            run.integrator.neglect_light(TUNING.extinct_share * mean);
        }
        run
    }

    /// Traces what changes with time, over a span that steps will not leave.
    pub(crate) fn trace_drives(&mut self, span: [f64; 2]) {
        self.integrator.follow(Timeline::new(&self.problem, span));
    }

    pub(crate) fn state(&self) -> &State {
        self.integrator.state()
    }

    pub(crate) fn time(&self) -> f64 {
        self.integrator.clock().time
    }

    pub(crate) fn progress(&self) -> Progress {
        let tally = self.integrator.tally();
        Progress {
            time: self.time(),
            end: self.schedule.end,
            step: tally.last_step,
            steps: tally.steps,
            iterations: 0,
        }
    }

    /// Whether the run has come to a time. Infinity stands for the steady state.
    pub(crate) fn has_reached(&self, target: f64) -> bool {
        self.time() >= target || self.steady.as_ref().is_some_and(SteadyWatch::is_steady)
    }

    /// Whether it has left the true course of time, to go to the steady state.
    pub(crate) fn seeks_steady_state(&self) -> bool {
        self.steady.is_some()
    }

    fn watch_for_steady_state(&mut self) -> &mut SteadyWatch {
        let (state, tolerance) = (self.integrator.state(), self.schedule.tolerance_in_force());
        self.steady.get_or_insert_with(|| SteadyWatch::new(state, tolerance))
    }

    /// Tries one step toward `target`.
    pub(crate) fn step_toward(&mut self, target: f64) -> Result<(), Failure> {
        self.try_step(target).map_err(|mut fault| {
            if self.steady.is_some() && fault.key.is_none() {
                let advice = "try a weak `method.filter`, a lower order, another scheme, or a finite `time.end`";
                fault.cause = format!("no steady state was found: {}", fault.cause.replace("try a shorter step", advice));
            }
            Failure::new(self.time(), self.state().matter.medium().metric(), &self.users_mesh, fault)
        })
    }

    fn try_step(&mut self, target: f64) -> Result<(), Fault> {
        if target == f64::INFINITY {
            self.watch_for_steady_state();
        }
        let is_users_step = self.schedule.step.is_some() || self.schedule.cfl.is_some();
        let stable = if is_users_step { self.integrator.stable_step() } else { f64::INFINITY };
        let before = self.integrator.clock();
        let outcome = self.integrator.step_toward(target);
        self.watch.note_stability(self.integrator.state().step.duration, stable);
        if !outcome? {
            return Ok(());
        }
        self.watch.note_step(&self.integrator);
        if self.schedule.step.is_some() && self.steady.is_none() {
            self.watch.note_fixed_step(&self.integrator, before, target);
        }
        if self.time() >= target {
            self.integrator.sample_present()?;
        }
        self.bounds.iter_mut().for_each(|bounds| bounds.follow(self.integrator.state()));
        self.judge_steady_state()
    }

    fn judge_steady_state(&mut self) -> Result<(), Fault> {
        let Some(is_due) = self.steady.as_ref().map(|watch| watch.is_due(&self.integrator)) else {
            return Ok(());
        };
        let power = is_due.then(|| self.power());
        let watch = self.steady.as_mut().zip(power);
        watch.map_or(Ok(()), |(watch, power)| watch.observe(&self.integrator, &power))?;
        let is_open_and_gray = self.state().matter.is_thermal()
            && self.problem.group_count() == 1
            && !self.state().heats_voids()
            && self.problem.open_sides().next().is_some();
        if is_open_and_gray
            && !self.integrator.can_take_endless_steps()
            && !self.has_reached(f64::INFINITY)
        {
            self.integrator.change(|state| {
                relax_material(state);
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Takes the steady state of another run as its own at t = 0.
    pub(crate) fn start_from(&mut self, checkpoint: &mut Checkpoint) -> Result<(), InputError> {
        let mut started = Ok(());
        self.bounds.iter_mut().for_each(Bounds::lift);
        checkpoint.restore(|archive| {
            started = self.with_archive(archive, |run, archive| run.integrator.start_from(archive))
        })?;
        Ok(started.map_err(|fault| fault.into_refusal(self.state().matter.medium().metric()))?)
    }

    /// Ranks that each hold the whole mesh have the same fields, of which a checkpoint holds one.
    fn with_archive<T>(
        &mut self,
        archive: &mut dyn Archive,
        act: impl FnOnce(&mut Self, &mut dyn Archive) -> T,
    ) -> T {
        let partition = self.problem.local_grid().partition();
        let is_replicated = partition.world().ranks() > partition.communicator().ranks();
        if is_replicated { act(self, &mut Replicated(archive)) } else { act(self, archive) }
    }

    /// Saves or restores its state.
    pub(crate) fn persist(&mut self, archive: &mut dyn Archive) {
        self.with_archive(archive, Self::persist_fields);
    }

    fn persist_fields(&mut self, archive: &mut dyn Archive) {
        self.integrator.persist(archive);
        self.bounds.iter_mut().for_each(|bounds| bounds.persist(archive));
        let mut watches = u64::from(self.steady.is_some());
        if archive.format() > 1 {
            self.watch.persist(archive);
            archive.counts("seeks the steady state", &mut [&mut watches]);
        }
        if watches == 1 {
            let grid = *self.state().grid();
            self.watch_for_steady_state().persist(&grid, archive);
        }
    }

    /// The highest temperature that the material has had, or that the radiation has now.
    pub(crate) fn hottest(&self) -> f64 {
        let state = self.state();
        let brightest =
            state.grid().partition().largest(state.phi.total().iter().copied().fold(0.0, f64::max));
        self.watch.hottest.max(state.matter.medium().scaling().temperature_of(brightest))
    }

    /// What the user should know about the steps so far.
    pub(crate) fn warnings(&self) -> Vec<Warning> {
        // A stepper has the least end, and may yet get hot.
        let has_ended =
            self.schedule.end > f64::MIN_POSITIVE && self.has_reached(self.schedule.end);
        let of_substances = self.problem.substance_warnings(
            [&self.watch.hottest_by_material, &self.hottest_walls()],
            has_ended,
        );
        [
            self.watch.warnings(&self.integrator, &self.problem),
            self.warnings_of_beams(),
            self.warnings_of_motion(),
            of_substances,
        ]
        .concat()
    }

    fn warnings_of_beams(&self) -> Vec<Warning> {
        let State { beams: Some(beams), matter, .. } = self.state() else { return Vec::new() };
        let dark = beams.dark().map(|index| format!("beam[{index}] has no light anywhere"));
        let is_idle = !beams.light(beams.laser()).is_empty()
            && matter.laser_absorption().is_empty()
            && self.integrator.columns().is_none();
        let idle =
            is_idle.then(|| "no material has a `laser_absorption`, so lasers heat nothing".into());
        let caught = (beams.caught_share() > CAUGHT_SHARE).then(|| format!(
            "beams are caught between mirrors or periodic sides: {:.0} % of their light was still going when its rays were given up, and counts as scattered there, or a laser's as absorbed",
            100.0 * beams.caught_share()
        ));
        dark.chain(idle)
            .chain(caught)
            .map(|message| WarningKind::StrayBeam.saying(message))
            .collect()
    }

    /// The size of the two highest degrees over that of φ, for a P_N scheme, and the warning that this or
    /// negative energy gives reason for.
    pub(crate) fn judge_order(&self, method: &Method) -> (Option<f64>, Option<Warning>) {
        let share = crate::fields::highest_degree_share(&self.integrator);
        (share, share.and_then(|share| crate::watch::order_warning(method, self.state(), share)))
    }

    /// The warning for a heat wave that the cells do not resolve. `auto` measures that, and the paper's schemes have no cure.
    pub(crate) fn judge_cells(&self, case: &Case) -> Option<Warning> {
        let is_wanted = !case.is_chosen() && !case.method.scheme.is_collocated();
        is_wanted
            .then(|| crate::fronts::warning(&self.state().matter, &self.problem.material_names()))
            .flatten()
    }

    /// Brings the counts and the ledger of a summary up to date.
    pub(crate) fn report(&self, summary: &mut Summary) {
        let (state, census, tally) =
            (self.state(), self.integrator.census(), self.integrator.tally());
        let (accounts, work) = (&state.accounts, state.accounts.counts);
        summary.power = Some(self.power());
        summary.smallest_radiation_energy =
            census.smallest_phi / state.matter.medium().scaling().constants.light_speed;
        (summary.time, summary.steps) = (self.time(), tally.steps);
        self.ledger.report(&self.integrator, summary);
        let counts = [
            ("solves", work.solves),
            ("linear", work.linear_iterations),
            ("factorisations", work.factorisations),
            ("rejected_steps", tally.rejected),
            ("long_steps", accounts.implicit_steps),
            ("first_order_steps", accounts.first_order_steps),
            ("transport", work.transport_iterations),
        ];
        let groups =
            (!accounts.leaving.is_empty()).then_some(("groups", work.temperature_iterations));
        summary
            .iterations
            .extend(counts.into_iter().chain(groups).map(|(name, count)| (name.into(), count)));
        let group_count = self.problem.group_count() as u64;
        summary.sweeps = self.has_sweeps.then(|| work.transport_iterations.div_ceil(group_count));
        let limits = Limit::NAMES.map(String::from).into_iter().zip(tally.limited_by);
        summary.steps_limited_by.extend(limits.filter(|limit| limit.1 > 0));
        summary
            .phase_seconds
            .extend(Phase::NAMES.map(String::from).into_iter().zip(accounts.seconds()));
    }
}
