//! Several groups. Each is solved with the emission of the present T, a gray correction finds the energy that this
//! has left out, and Anderson's method mixes the temperatures that follow.

mod correction;
mod ripples;

use radpn_linear::Solver;
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::{Exchange, Fault, Matter, Setup};
use radpn_transport::{Archive, BySide, Stage, StageEquations, State};
use radpn_tuning::TUNING;

use crate::Anderson;
use crate::conduction::GrayLight;
use crate::forecast::{Forecast, take_guess};
use crate::iteration::{Acceleration, Progress};
use correction::{Correction, add_emission};

pub(crate) struct Multigroup {
    correction: Correction,
    solver: Box<dyn Solver>,
    anderson: Anderson,
    forecast: Forecast,
    /// The T at which the opacities were taken, and how often that was done in this stage.
    sampled: Aligned,
    samplings: usize,
    are_frozen: bool,
    /// The T that the last iteration started from, and its change.
    guess: Aligned,
    change: Aligned,
    /// By group: what has left through this rank's walls in this step.
    leaving: Vec<BySide>,
}

impl Multigroup {
    pub(crate) fn new(setup: &Setup, solver: Box<dyn Solver>) -> Self {
        let [sampled, guess, change] =
            [(); 3].map(|()| Aligned::zeros(setup.grid().cell_count(), 0));
        Self {
            correction: Correction::new(setup.metric(), setup.periodic(), setup.phi.len()),
            solver,
            anderson: Anderson::new(TUNING.anderson_depth),
            forecast: Forecast::new(&setup.matter),
            sampled,
            samplings: 0,
            are_frozen: false,
            guess,
            change,
            leaving: vec![BySide::default(); setup.phi.len()],
        }
    }

    /// Adds the change to the guess, as far as that can be trusted. `plain` is the T that the exchange has found.
    fn move_guess(&mut self, plain: &[f64], hottest: f64) {
        let (guess, [fall, rise]) =
            (&mut self.guess, TUNING.longest_moves.map(|own| own * hottest));
        lanewise!(guess.len(), read[change = &self.change, plain], write[guess], {
            let half = 0.5 * guess.abs();
            let lowest = (guess - half - fall).max(plain.min(0.5 * plain));
            guess = (guess + change).max(lowest).min(guess + half + rise);
        });
    }

    /// Whether T is still so near to that of the opacities that those may stand.
    fn is_near_sampled(&self, matter: &Matter, precision: f64) -> bool {
        let (layout, fields) = (self.correction.layout(), [matter.temperature(), &self.sampled]);
        let distance = layout.largest((), |row, ()| {
            let [now, sampled] = fields.map(|field| layout.row(field, row));
            lanewise!(now.len(), read[now, sampled], max[most], { most = (now - sampled).abs().max(most); })[0]
        });
        let renewals = self.samplings.saturating_sub(TUNING.opacity_renewals);
        let growth = TUNING.opacity_distance_growth.powi(renewals as i32);
        distance <= TUNING.opacity_precision_factor * precision * growth * matter.hottest()
    }
}

impl Acceleration for Multigroup {
    fn begin_stage(&mut self, state: &mut State, stage: Stage) {
        (self.samplings, self.are_frozen) = (0, false);
        self.forecast.write(state, stage, &mut self.guess);
        take_guess(&mut state.matter, &mut self.guess);
    }

    fn exchange(
        &mut self,
        state: &mut State,
        equations: &dyn StageEquations,
        stage: Stage,
        light: Option<&mut GrayLight>,
    ) -> Result<Exchange, Fault> {
        let (partition, h, groups) =
            (*state.grid().partition(), stage.duration, equations.low_order());
        state.phi.groups_mut().iter_mut().for_each(|phi| partition.exchange(phi));
        self.correction.apply(state.lend(), &groups, h, &mut *self.solver)?;
        light.into_iter().for_each(|light| self.correction.describe(&groups, light));
        self.correction.find_ripples(
            state.lend(),
            &groups,
            h,
            self.are_frozen,
            &mut *self.solver,
        )?;
        self.guess.copy_from_slice(state.matter.temperature());
        if !self.are_frozen {
            self.sampled.copy_from_slice(state.matter.temperature());
            self.samplings += 1;
        }
        let scaling = state.matter.medium().scaling();
        let brightest = scaling.planck(state.matter.hottest()) / scaling.speed;
        let negligible = TUNING.negligible_heat * brightest;
        let exchange = state.matter.take_heat(h, &self.correction.heat, negligible)?;
        let ripple = self.correction.ripples.iter().fold(0.0, |most, own| own.abs().max(most));
        Ok(Exchange { change: exchange.change.max(partition.largest(ripple)), ..exchange })
    }

    fn advance(&mut self, state: &mut State, stage: Stage, progress: &Progress) -> bool {
        let (layout, precision) = (self.correction.layout(), state.step.accuracy.precision);
        self.are_frozen = self.is_near_sampled(&state.matter, precision) && !progress.seeks_jump;
        let tolerance = progress.tolerance.max(TUNING.group_precision_factor * precision);
        let has_converged = progress.is_within(tolerance) && self.are_frozen;
        // Earlier iterates say nothing of an equation with other opacities.
        if progress.iterations == 1 || progress.seeks_jump {
            self.anderson.forget();
        }
        if !has_converged {
            self.change.copy_from_slice(state.matter.temperature());
            layout.combine(&mut self.change, 1.0, -1.0, &self.guess);
            self.change
                .iter_mut()
                .zip(&self.correction.ripples)
                .for_each(|(own, ripple)| *own += ripple);
            self.anderson.mix(layout, &self.guess, &mut self.change);
            self.move_guess(state.matter.temperature(), progress.exchange.hottest);
            take_guess(&mut state.matter, &mut self.guess);
        }
        state.matter.refresh_emission();
        add_emission(layout, &state.matter, state.phi.groups_mut(), stage.duration);
        state.phi.add_up();
        has_converged
    }

    fn opacities_are_frozen(&self) -> bool {
        self.are_frozen
    }

    fn end_stage(&mut self, state: &State, stage: Stage) {
        let speed = state.matter.medium().scaling().speed;
        for (group, (leaving, net)) in self.leaving.iter_mut().zip(&state.outflow).enumerate() {
            for (side, drive) in state.drives.iter().enumerate() {
                let entering = drive.as_ref().map_or(0.0, |drive| drive.inflow(group));
                let earlier =
                    if stage.is_first() { 0.0 } else { stage.extrapolation * leaving[side] };
                leaving[side] = net[side] / speed + stage.duration * entering + earlier;
            }
        }
    }

    fn commit(&mut self, state: &mut State) {
        let layout = self.correction.layout();
        self.forecast.commit(state);
        let leaving = self.leaving.as_flattened_mut();
        layout.partition().communicator().sum(leaving);
        let totals = state.accounts.leaving.as_flattened_mut();
        totals.iter_mut().zip(leaving).for_each(|(total, step)| *total += *step);
    }

    fn persist(&mut self, state: &State, archive: &mut dyn Archive) {
        self.forecast.persist(state, archive);
        archive.solver(&mut *self.solver);
    }
}
