//! The owner of the step.

use radpn_coupling::{Columns, Coupling, Motion, Need};
use radpn_linear::Solver;
use radpn_method::Schedule;
use radpn_parallel::rows::RowLoop;
use radpn_physics::{Fault, Matter, Setup, Timeline};
use radpn_transport::{
    Archive, Beams, Flow, Lit, Phase, Radiation, State, Step, StepKind, Transport,
};
use radpn_tuning::TUNING;

use crate::error_control::{ErrorControl, Verdict};
use crate::kinds::KindChoice;
use crate::plan::{Plan, Planner};
use crate::sdirk::{Attempt, Sdirk};
use crate::time_scale::slowest_time_scale;
use crate::{Census, Clock, Limit, Tally, log};

/// About as many as a transport of low order has for each group.
const VALUES_OF_A_CELL: usize = 32;

/// The times at which beams are looked at, to learn how bright they get.
const FORESEEN_TIMES: usize = 16;

/// A scheme whose stages are its own, as the paper's are. A rule sets its steps, and none is repeated.
pub trait OwnStages: Radiation {
    /// The step that the rule gives.
    fn preferred_step(&self, matter: &Matter) -> f64;

    /// The longest that is known to be stable.
    fn stable_step(&self, matter: &Matter) -> f64;

    /// Whether it keeps what [`Radiation::roll_back`] needs.
    fn can_roll_back(&self) -> bool;

    /// Learns that a source, a wall or an opacity has just jumped.
    fn restart(&mut self);

    /// Attempts `state.step`, and returns the energy that came and went in it.
    fn attempt(&mut self, state: &mut State, coupling: &mut Coupling) -> Result<Flow, Fault>;
}

/// What an [`Integrator`] advances.
pub enum Scheme {
    /// By SDIRK2, under the control of its error.
    Transport(Box<dyn Transport>),
    /// By its own stages.
    OwnStages(Box<dyn OwnStages>),
}

enum Stages {
    Sdirk(Box<Sdirk>),
    Own(Box<dyn OwnStages>),
}

impl Stages {
    fn radiation(&mut self) -> &mut dyn Radiation {
        match self {
            Self::Sdirk(sdirk) => &mut *sdirk.transport,
            Self::Own(own) => &mut **own,
        }
    }
}

/// A scheme on its way through time.
pub struct Integrator {
    state: State,
    stages: Stages,
    coupling: Coupling,
    planner: Planner,
    control: ErrorControl,
    clock: Clock,
    tally: Tally,
    census: Census,
}

impl Integrator {
    /// A problem at t = 0. `solver` is called if the coupling needs one of its own.
    pub fn new(
        setup: Setup,
        scheme: Scheme,
        schedule: &Schedule,
        solver: &mut dyn FnMut(Need) -> Box<dyn Solver>,
    ) -> Self {
        let coupling = Coupling::new(&setup, schedule.tolerance_in_force(), solver);
        let mut state = State::new(setup);
        coupling.start(&mut state);
        let is_fixed = schedule.step.is_some() || matches!(scheme, Scheme::OwnStages(_));
        let control = ErrorControl::new(schedule, state.matter.medium(), is_fixed);
        let stages = match scheme {
            Scheme::Transport(own) => {
                Stages::Sdirk(Box::new(Sdirk::new(own, &state.matter, schedule, &control)))
            }
            Scheme::OwnStages(own) => Stages::Own(own),
        };
        let (planner, census, (clock, tally)) =
            (Planner::new(schedule), Census::take(&state), Default::default());
        Self { state, stages, coupling, planner, control, clock, tally, census }
    }

    /// Gives a problem at t = 0 its beams, which only a [`Scheme::Transport`] takes.
    pub fn with_beams(mut self, beams: Option<Beams>) -> Self {
        self.state.beams = beams;
        self
    }

    /// Tries one step toward a time, or with infinity toward the steady state. Returns whether it was accepted.
    /// If it was not, or if it fails, the state is that of the last good step.
    pub fn step_toward(&mut self, target: f64) -> Result<bool, Fault> {
        let (grid, groups) = (self.state.grid(), self.state.phi.groups().len());
        let cost = VALUES_OF_A_CELL * groups * grid.cells(0);
        RowLoop::new(grid.rows(), cost).repeatedly(|| self.take_step(target))
    }

    fn take_step(&mut self, target: f64) -> Result<bool, Fault> {
        self.state.accounts.restart_clock();
        let plan = self.plan(target).map_err(|fault| {
            self.motion().and_then(|own| own.impasse(self.clock.elapsed)).unwrap_or(fault)
        })?;
        let counts = self.state.accounts.counts;

        self.state.save_start();
        let attempt = self.attempt(&plan);
        let mut verdict = self.judge(&attempt);
        if let (Verdict::Accept, Ok(attempt)) = (&verdict, &attempt) {
            verdict = self.commit(&plan, attempt).map_or_else(Verdict::Fail, |()| Verdict::Accept);
        }
        if verdict != Verdict::Accept {
            self.roll_back(attempt.as_ref().ok());
        }

        let (work, estimate) =
            (self.state.accounts.counts.since(counts), attempt.ok().map(|own| own.estimate));
        log::step(self.state.step, plan.limit, work, estimate, &verdict);
        let is_accepted = match verdict {
            Verdict::Fail(fault) => return Err(fault),
            verdict => verdict == Verdict::Accept,
        };
        self.tally.rejected += u64::from(!is_accepted);
        if let Stages::Sdirk(sdirk) = &mut self.stages {
            sdirk.learn(&self.state, &self.control, estimate.map(|own| (own, work)), is_accepted);
        }
        if is_accepted && plan.ends_at_jump {
            self.restart();
        }
        self.state.accounts.lap(Phase::Control);
        Ok(is_accepted)
    }

    fn plan(&mut self, target: f64) -> Result<Plan, Fault> {
        let is_free = target == f64::INFINITY && matches!(self.stages, Stages::Sdirk(_));
        if is_free {
            self.control.seek_steady_state(self.endless_step(), self.solves_steady_states());
            self.control.next = self.control.next.min(self.longest_resolved_step());
        }
        self.planner.plan(
            self.clock,
            self.tally.last_step,
            (target, is_free),
            self.state
                .beams
                .as_ref()
                .map_or(f64::INFINITY, |own| own.longest_step(self.control.accuracy.tolerance)),
            |longest, remaining| match &self.stages {
                Stages::Sdirk(sdirk) => {
                    let own = sdirk.preferred(&self.control, longest, remaining);
                    let of_flow = self
                        .motion()
                        .map(|flow| flow.longest_step(self.clock.elapsed))
                        .filter(|&step| step < own.0);
                    of_flow.map_or(own, |step| (step, Limit::Stability))
                }
                Stages::Own(own) => (own.preferred_step(&self.state.matter), Limit::Stability),
            },
        )
    }

    fn attempt(&mut self, plan: &Plan) -> Result<Attempt, Fault> {
        let (Self { state, stages, coupling, control, clock, .. }, duration) =
            (self, plan.duration);
        let (kind, mut accuracy) = (StepKind::Imex, control.accuracy);
        if let Some(motion) = &coupling.motion {
            accuracy.negligible = accuracy.negligible.max(motion.negligible_light(&state.matter));
        }
        state.step = Step { time: clock.time, duration, kind, accuracy, stays_positive: false };
        state.accounts.lap(Phase::Control);
        match stages {
            Stages::Sdirk(sdirk) => sdirk.attempt(state, coupling, control.wants_first_order()),
            Stages::Own(own) => {
                own.attempt(state, coupling).map(|flow| Attempt { flow, ..Attempt::default() })
            }
        }
    }

    fn judge(&mut self, attempt: &Result<Attempt, Fault>) -> Verdict {
        match (&self.stages, attempt) {
            (Stages::Sdirk(sdirk), _) => sdirk.judge(&mut self.control, self.state.step, attempt),
            (Stages::Own(_), Ok(_)) => Verdict::Accept,
            (Stages::Own(_), Err(fault)) => Verdict::Fail(fault.clone()),
        }
    }

    /// Makes an attempt the state. All that can fail comes first.
    fn commit(&mut self, plan: &Plan, attempt: &Attempt) -> Result<(), Fault> {
        let census = self.census.after(&self.state, &attempt.flow)?;
        self.state.accounts.lap(Phase::Control);
        self.stages.radiation().commit(self.state.lend())?;
        self.coupling.commit(&mut self.state, self.stages.radiation());
        self.state
            .beams
            .iter_mut()
            .for_each(|beams| beams.commit(&mut self.state.accounts.leaving));

        let (accounts, tally) = (&mut self.state.accounts, &mut self.tally);
        accounts.flow.add(1.0, attempt.flow);
        accounts.error_integral += plan.duration * attempt.estimate.whole;
        accounts.first_order_steps +=
            u64::from(attempt.is_first_order && !self.control.accuracy.is_steady);
        tally.limited_by[plan.limit as usize] += 1;
        (tally.steps, tally.last_step) = (tally.steps + 1, plan.duration);
        (self.census, self.clock) = (census, plan.end);
        Ok(())
    }

    fn roll_back(&mut self, attempt: Option<&Attempt>) {
        attempt.inspect(|attempt| self.census.note_undone(&attempt.flow));
        self.coupling.roll_back(&mut self.state);
        self.stages.radiation().roll_back(self.state.lend());
    }

    /// Starts small again, after a source, a wall or an opacity has jumped.
    fn restart(&mut self) {
        self.clock.restart();
        self.control.restart();
        match &mut self.stages {
            Stages::Sdirk(sdirk) => {
                sdirk.kinds.iter_mut().for_each(|kinds| kinds.restart(&self.control))
            }
            Stages::Own(own) => own.restart(),
        }
    }

    /// Lets steps respect the jumps and the pace of what changes with time.
    pub fn follow(&mut self, timeline: Timeline) {
        self.control.accuracy.negligible = timeline.negligible();
        self.state
            .beams
            .iter_mut()
            .for_each(|beams| beams.foresee(&timeline.telling_times(FORESEEN_TIMES)));
        self.planner.timeline = timeline;
    }

    /// Lets the steps that follow ignore light below some φ, until a new timeline is followed.
    pub fn neglect_light(&mut self, phi: f64) {
        self.control.accuracy.negligible = self.control.accuracy.negligible.max(phi);
    }

    /// What it follows.
    pub fn timeline(&self) -> &Timeline {
        &self.planner.timeline
    }

    /// Keeps within the stability limit, because implicit steps would not fit in memory.
    pub fn forgo_implicit_steps(&mut self) {
        if let Stages::Sdirk(sdirk) = &mut self.stages {
            sdirk.kinds.iter_mut().for_each(|kinds| kinds.has_memory = false);
        }
    }

    /// Whether the next step would be implicit, but for that.
    pub fn misses_implicit_steps(&self) -> bool {
        let Stages::Sdirk(sdirk) = &self.stages else { return false };
        sdirk.kinds.as_ref().is_some_and(|kinds| !kinds.has_memory && kinds.wants_implicit())
    }

    /// A step so long that nothing of the present state would be left after it, whatever the heat capacities are.
    pub fn endless_step(&self) -> f64 {
        let factor = TUNING.endless_factors[usize::from(self.solves_steady_states())];
        (factor * slowest_time_scale(&self.state)).min(self.longest_resolved_step())
    }

    /// In a longer step, T would be lost in the round-off of what beams give and the material gives back.
    fn longest_resolved_step(&self) -> f64 {
        let State { beams: Some(beams), matter, phi, .. } = &self.state else {
            return f64::INFINITY;
        };
        TUNING.most_turnovers * beams.turnover_time(matter, phi.total())
    }

    /// See [`Transport::solves_steady_states`].
    pub fn solves_steady_states(&self) -> bool {
        matches!(&self.stages, Stages::Sdirk(sdirk) if sdirk.transport.solves_steady_states())
    }

    /// Whether its steps can grow that long.
    pub fn can_take_endless_steps(&self) -> bool {
        let Stages::Sdirk(sdirk) = &self.stages else { return false };
        sdirk.kinds.as_ref().is_none_or(KindChoice::has_no_limit)
    }

    /// Whether a step that fails leaves the last good state.
    pub fn can_roll_back(&self) -> bool {
        !matches!(&self.stages, Stages::Own(own) if !own.can_roll_back())
    }

    /// Brings the source and the drives to the end of the last step, for the rates that are reported there.
    pub fn sample_present(&mut self) -> Result<(), Fault> {
        let time = self.state.step.time_at(1.0);
        self.state.sample_source(time).and_then(|()| self.state.sample_drives(time))
    }

    /// The longest step that is known to be stable now.
    pub fn stable_step(&self) -> f64 {
        match &self.stages {
            Stages::Sdirk(_) => f64::INFINITY,
            Stages::Own(own) => own.stable_step(&self.state.matter),
        }
    }

    /// Lets a host change the material, the source or the drives. The ledger books the change of energy
    /// as a source, and the clock counts from it.
    pub fn change(
        &mut self,
        change: impl FnOnce(&mut State) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        change(&mut self.state)?;
        let total = Census::take(&self.state).total;
        self.state.accounts.flow.source += total - std::mem::replace(&mut self.census.total, total);
        self.clock.restart();
        Ok(())
    }

    /// The material, φ and the accounts.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// The scheme's other unknowns.
    pub fn radiation(&self) -> &dyn Radiation {
        match &self.stages {
            Stages::Sdirk(sdirk) => &*sdirk.transport,
            Stages::Own(own) => &**own,
        }
    }

    /// The powers at the end of the last step: what given temperatures take, and what is conducted out through each side.
    pub fn conducted(&self) -> Flow {
        self.coupling.conducted()
    }

    /// The flow, if matter moves.
    pub fn motion(&self) -> Option<&Motion> {
        self.coupling.motion.as_ref()
    }

    /// The walls that are of a substance, if any are.
    pub fn columns(&self) -> Option<&Columns> {
        self.coupling.columns.as_ref()
    }

    /// The time.
    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// The steps so far.
    pub fn tally(&self) -> Tally {
        self.tally
    }

    /// The energy.
    pub fn census(&self) -> Census {
        self.census
    }

    /// Takes the temperatures and the radiation of another run as its state at t = 0.
    pub fn start_from(&mut self, archive: &mut dyn Archive) -> Result<(), Fault> {
        let (grid, mut temperature) =
            (*self.state.grid(), self.state.matter.temperature().to_vec());
        archive.cells("temperature", &grid, &mut temperature);
        self.state.matter.set_temperature(&temperature);
        self.stages.radiation().persist(&mut self.state, archive);
        self.state.phi.add_up();
        self.state.matter.refresh_opacity(0.0)?;
        if let Some(beams) = self.state.beams.as_mut().filter(|_| archive.has("beam light")) {
            beams.fill(Lit {
                matter: &mut self.state.matter,
                source: None,
                drives: &mut self.state.drives,
            })?;
        }
        self.census = Census::take(&self.state);
        Ok(())
    }

    /// Saves or restores all that steers later steps.
    pub fn persist(&mut self, archive: &mut dyn Archive) {
        let Self {
            state, clock, tally, census: Census { initial, total, smallest_phi, most }, ..
        } = self;
        archive.numbers(
            "loop",
            &mut [&mut clock.time, &mut tally.last_step, initial, total, most, smallest_phi],
        );
        clock.persist(archive);
        tally.persist(archive);
        state.accounts.persist(archive);
        self.coupling.persist_places(state, clock.time, archive);
        let grid = *state.grid();
        for (name, values) in state.matter.state_mut() {
            archive.cells(name, &grid, values);
        }
        self.stages.radiation().persist(state, archive);
        state.phi.add_up();
        if archive.format() < 3 {
            let before = Census::take(state).total;
            state.matter.recount_tabulated_energies();
            let shift = Census::take(state).total - before;
            (*initial, *total) = (*initial + shift, *total + shift);
        }
        self.coupling.persist(state, archive);
        state
            .beams
            .iter_mut()
            .for_each(|beams| beams.persist(&mut |name, values| archive.list(name, values)));
        if let Stages::Sdirk(sdirk) = &mut self.stages {
            sdirk.persist(state, &mut self.control, archive);
        }
    }
}
