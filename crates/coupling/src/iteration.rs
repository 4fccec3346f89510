//! The iteration itself: solve the transport at the present T, exchange energy with the material, accelerate.

use radpn_linear::Solver;
use radpn_parallel::heartbeat;
use radpn_physics::{Exchange, Fault, Matter, Setup};
use radpn_transport::{
    Accuracy, Archive, BySide, Flow, Iteration, Phase, Radiation, Stage, StageEquations, State,
};
use radpn_tuning::TUNING;

use crate::conduction::{Conduction, GrayLight};
use crate::gray::Gray;
use crate::jumps::Jumps;
use crate::mean_change::MeanChange;
use crate::multigroup::Multigroup;
use crate::positivity::remove_negative_energy;
use crate::{Columns, Motion};

/// What differs with the number of groups. One group's transport carries the exchange in its own
/// equation, which makes the iteration Newton's method. Several groups need a gray correction for that.
pub(crate) trait Acceleration: Send {
    /// Forgets the last stage, and may move T to a guess of this one's result.
    fn begin_stage(&mut self, _state: &mut State, _stage: Stage) {}

    /// Turns each φ* into φ, and finds the T that goes with them. If asked, it also describes the light of all groups together.
    fn exchange(
        &mut self,
        state: &mut State,
        equations: &dyn StageEquations,
        stage: Stage,
        light: Option<&mut GrayLight>,
    ) -> Result<Exchange, Fault>;

    /// Says whether T has converged, and otherwise moves it to where the next iteration starts.
    fn advance(&mut self, state: &mut State, stage: Stage, progress: &Progress) -> bool;

    /// Whether the opacities stand still.
    fn opacities_are_frozen(&self) -> bool {
        false
    }

    /// Notes the result of a stage.
    fn end_stage(&mut self, _state: &State, _stage: Stage) {}

    /// Books a step that has been accepted.
    fn commit(&mut self, _state: &mut State) {}

    /// Saves or restores what steers later steps.
    fn persist(&mut self, _state: &State, _archive: &mut dyn Archive) {}
}

/// How far T is from its limit.
#[derive(Default)]
pub(crate) struct Progress {
    /// The last exchange, and how many there have been.
    pub(crate) exchange: Exchange,
    pub(crate) iterations: usize,
    /// The distance that is asked for, relative to the largest |T|.
    pub(crate) tolerance: f64,
    /// Whether the opacity of a cell at a jump is still being sought.
    pub(crate) seeks_jump: bool,
    /// Whether conduction has moved T after that exchange, or a wall has changed its glow.
    is_held_up: bool,
    /// The largest ratio of a change to the one before.
    rate: f64,
    /// The mean change of the iteration before, if it is known, and the distance that single cells may keep once that is small.
    mean_change: Option<f64>,
    cell_tolerance: f64,
}

impl Progress {
    fn note(&mut self, exchange: Exchange) {
        let before = std::mem::replace(&mut self.exchange, exchange).change;
        self.iterations += 1;
        // After one iteration nothing is known, and as much again is taken to remain.
        self.rate = match self.iterations {
            1 => 0.5,
            2 => (exchange.change / before).min(0.5),
            _ => self.rate.max(exchange.change / before).min(0.5),
        };
    }

    /// Whether the changes that are still to come add up to no more than a share of the largest |T|, or do so in the mean.
    pub(crate) fn is_within(&self, tolerance: f64) -> bool {
        let to_come = self.rate / (1.0 - self.rate);
        let is_settled = self.mean_change.is_some_and(|own| own * self.rate * to_come <= tolerance);
        let allowed = tolerance.max(if is_settled { self.cell_tolerance } else { 0.0 });
        !self.is_held_up && self.exchange.change * to_come <= allowed * self.exchange.hottest
    }

    fn is_closing(&self) -> bool {
        let allowed = TUNING.closing_factor * self.tolerance.max(self.cell_tolerance);
        self.iterations > 0 && self.exchange.change <= allowed * self.exchange.hottest
    }

    fn failure(&self, state: &State, is_solved: bool) -> Fault {
        let (Exchange { change, own_change, cell, .. }, count) = (self.exchange, self.iterations);
        let what = if is_solved { "temperature" } else { "radiation" };
        let cause = format!(
            "the {what} did not converge in {count} iterations and T still moves by {change:.1e}; try a shorter step"
        );
        Fault::at_worst(state.grid().partition(), own_change, cell, cause)
    }
}

/// What the coupling needs of a solver.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// That of the transport will do, which may leave an error whatever the tolerance is.
    Rough,
    /// It must meet its tolerance.
    Exact,
}

/// The coupling of one problem.
pub struct Coupling {
    acceleration: Box<dyn Acceleration>,
    jumps: Jumps,
    mean_change: MeanChange,
    /// If heat is conducted, or a temperature is given.
    conduction: Option<Conduction>,
    /// If matter moves.
    pub motion: Option<Motion>,
    /// If a side is a wall of a substance.
    pub columns: Option<Columns>,
}

impl Coupling {
    /// `solver` is called if there are several groups, for their gray correction, and if heat is conducted. `tolerance` is that of
    /// the steps.
    pub fn new(
        setup: &Setup,
        tolerance: f64,
        solver: &mut dyn FnMut(Need) -> Box<dyn Solver>,
    ) -> Self {
        let acceleration: Box<dyn Acceleration> = match setup.phi.len() {
            1 => Box::new(Gray::new(&setup.matter)),
            _ => Box::new(Multigroup::new(setup, solver(Need::Rough))),
        };
        Self {
            acceleration,
            jumps: Jumps::new(&setup.matter),
            mean_change: MeanChange::new(setup),
            conduction: Conduction::new(setup, &mut || solver(Need::Exact)),
            motion: Motion::new(setup),
            columns: Columns::new(setup, tolerance),
        }
    }

    /// Completes the state at t = 0.
    pub fn start(&self, state: &mut State) {
        state.kinetic_energy = self.motion.as_ref().map_or(0.0, Motion::kinetic_energy);
        self.columns.iter().for_each(|own| own.shine(state));
    }

    /// Solves a stage that the transport and the material have begun. Returns the energy that came and went in it.
    pub fn solve_stage(
        &mut self,
        state: &mut State,
        equations: &mut dyn StageEquations,
        stage: Stage,
    ) -> Result<Flow, Fault> {
        self.jumps.begin_stage(stage.time);
        self.acceleration.begin_stage(state, stage);
        if let Some(columns) = &mut self.columns {
            columns.begin_stage(state, stage, equations.precision(state.step))?;
        }
        let (is_split, mut done) = (equations.needs_correction(state.step), 0);
        for outer in 0..TUNING.most_outer_iterations {
            let is_provisional = is_split && outer == 0 && state.matter.is_thermal();
            let precision = equations.precision(state.step);
            let tolerance = if is_provisional { TUNING.provisional_precision } else { precision };
            let absorbed = self.converge(state, equations, stage, tolerance, &mut done)?;
            let has_moved = is_split && equations.correct(state.lend(), stage)?;
            if !has_moved && !is_provisional {
                let conducted =
                    self.conduction.as_mut().map(|own| own.end_stage(state, stage)).transpose()?;
                state.matter.take_back_heating();
                if state.step.stays_positive {
                    remove_negative_energy(state)?;
                }
                self.acceleration.end_stage(state, stage);
                let source = stage.duration * state.source_power();
                let mut flow = Flow { source, absorbed, outflow: outflow(state) };
                flow.add(1.0, state.end_stage_of_beams(stage.is_first(), stage.share));
                conducted.into_iter().for_each(|own| flow.add(1.0, own));
                return Ok(flow);
            }
        }
        let cause =
            "the radiation and the temperature did not converge together; try a shorter step";
        Err(equations.failure(cause))
    }

    /// Iterates until T is within `tolerance` of its limit, and returns what the linear model absorbed.
    /// `done` counts the iterations of the whole stage.
    fn converge(
        &mut self,
        state: &mut State,
        equations: &mut dyn StageEquations,
        stage: Stage,
        tolerance: f64,
        done: &mut usize,
    ) -> Result<f64, Fault> {
        let Accuracy { is_fixed, is_steady, tolerance: of_step, .. } = state.step.accuracy;
        let cell_tolerance =
            if is_fixed || is_steady { 0.0 } else { TUNING.cell_precision_share * of_step };
        let mut progress = Progress { tolerance, cell_tolerance, ..Progress::default() };
        let mut has_converged = false;
        loop {
            if state.matter.medium().has_given_temperature() {
                state.matter.take_given_temperatures(stage.time)?;
            }
            self.refresh_opacity(&mut state.matter, stage.time)?;
            // The beams have just shone at the opacities that a step begins with.
            if !self.acceleration.opacities_are_frozen()
                && (*done > 0 || !stage.is_first() || state.phi.groups().len() > 1)
            {
                state.refresh_beams()?;
            }
            state.matter.apply_heating(stage.duration);
            let iteration = Iteration {
                done: *done,
                inner: progress.iterations,
                opacities_are_frozen: self.acceleration.opacities_are_frozen(),
                phi_is_accelerated: progress.iterations > 0 && state.phi.groups().len() > 1,
                is_closing: has_converged || progress.is_closing(),
            };
            let exchange_time = equations.exchange_time(&state.matter, stage);
            if let Some(conduction) = &mut self.conduction {
                conduction.anchor(state, stage, exchange_time, iteration)?;
            }
            let is_solved = equations.solve(state.lend(), stage, iteration)?;
            let light = self.conduction.as_mut().and_then(|own| own.note_transport(state));
            let mut exchange = self.acceleration.exchange(state, equations, stage, light)?;
            if state.heats_voids() {
                exchange.hottest = exchange.hottest.max(state.matter.heated_voids()[1]);
            }
            progress.is_held_up = match &mut self.conduction {
                Some(conduction) => conduction.correct(state, &mut exchange, tolerance)?,
                None => false,
            };
            let restless_wall = self
                .columns
                .as_mut()
                .and_then(|own| own.follow(state, equations, stage, tolerance));
            progress.is_held_up |= restless_wall.is_some();
            progress.note(exchange);
            progress.seeks_jump = self.jumps.follow(&state.matter, &progress);
            *done += 1;
            state.accounts.counts.temperature_iterations += 1;
            has_converged = self.acceleration.advance(state, stage, &progress);
            state.accounts.lap(Phase::Matter);
            if has_converged && is_solved {
                return Ok(progress.exchange.absorbed);
            } else if progress.iterations >= TUNING.most_iterations || heartbeat::is_to_stop() {
                let of_wall = |cell| {
                    Fault::new(cell, "the glow of a wall did not converge; try a shorter step")
                };
                return Err(
                    restless_wall.map_or_else(|| progress.failure(state, is_solved), of_wall)
                );
            }
            if cell_tolerance > tolerance && state.matter.is_thermal() {
                let change = self.mean_change.measure(state);
                progress.mean_change = Some(change).filter(|_| progress.iterations > 1);
            }
        }
    }

    /// Brings the opacities to the present T, as far as the iteration of the present stage lets them follow it.
    pub fn refresh_opacity(&self, matter: &mut Matter, time: f64) -> Result<(), Fault> {
        if self.acceleration.opacities_are_frozen() {
            matter.refresh_emission();
        } else {
            matter.refresh_opacity(time)?;
            self.jumps.hold(matter);
        }
        Ok(())
    }

    /// Books a step that has been accepted.
    pub fn commit(&mut self, state: &mut State, radiation: &dyn Radiation) {
        self.acceleration.commit(state);
        self.conduction.iter_mut().for_each(Conduction::commit);
        self.motion.iter_mut().for_each(|own| own.commit(state, radiation));
        self.columns.iter_mut().for_each(|own| own.commit(state));
    }

    /// Returns the state to the start of the step, however far the attempt got.
    pub fn roll_back(&mut self, state: &mut State) {
        let time = state.step.time;
        self.motion.iter_mut().for_each(|own| own.roll_back(state, time));
        self.columns.iter_mut().for_each(|own| own.roll_back(state));
        state.restore_start();
    }

    /// Saves or restores where the matter is at a time. That comes before its state.
    pub fn persist_places(&mut self, state: &mut State, time: f64, archive: &mut dyn Archive) {
        self.motion.iter_mut().for_each(|own| own.persist((state, time), archive));
        self.columns.iter_mut().for_each(|own| own.persist(state, archive));
    }

    /// The powers at the end of that: what given temperatures take, and what is conducted out through each side.
    pub fn conducted(&self) -> Flow {
        self.conduction.as_ref().map_or(Flow::default(), Conduction::powers)
    }

    /// Saves or restores what steers later steps.
    pub fn persist(&mut self, state: &State, archive: &mut dyn Archive) {
        self.acceleration.persist(state, archive);
        self.conduction.iter_mut().for_each(|own| own.persist(archive));
    }
}

/// What all groups have carried out through each side in the last solve, on all ranks.
pub(crate) fn outflow(state: &State) -> BySide {
    let speed = state.matter.medium().scaling().speed;
    let of_side = |side: usize| state.outflow.iter().map(|own| own[side]).sum::<f64>() / speed;
    state.grid().partition().totals(std::array::from_fn(of_side))
}
