//! The long step, beyond the explicit limit: SDIRK2 for all the moments.
//!
//! A stage takes turns. The block and T settle with the tail frozen, and then the even system is solved
//! for all that this has left. The block has the last word, so energy is conserved to round-off.

use radpn_physics::Fault;
use radpn_scheme::{Archive, Flow, GAMMA, Phase, just_before_end};

use super::{Attempt, Step, Work};
use crate::block::Stage;
use crate::discretisation::{Discretisation, Parity};
use crate::even_system::{Equations, EvenSystem, Goal};
use crate::opacity::Conditions;
use crate::state::{Moments, Radiation};

/// T settles only this well before the tail has been solved for.
const PROVISIONAL: f64 = 1e-3;
/// The tail is solved to the tolerance, which leaves φ far less error since the block follows. In a
/// fixed step and on the way to a steady state no other error covers that one, so this is wanted.
const FINE_TAIL: f64 = 1e-7;
const MOST_TURNS: usize = 40;

/// What long steps need besides [`Work`]. It is made for the first of them.
pub(crate) struct LongWork {
    /// The solution of the present stage, and its start. For the first stage the state stands there.
    iterate: Radiation,
    start: Radiation,
    /// The rate of change of the even degrees in the last step, if that was a long one.
    trend: Moments,
    has_trend: bool,
    system: EvenSystem,
}

impl LongWork {
    pub(crate) fn new(discretisation: &Discretisation) -> Self {
        Self {
            iterate: Radiation::zeros(discretisation),
            start: Radiation::zeros(discretisation),
            trend: Moments::zeros(&discretisation.layouts.even),
            has_trend: false,
            system: EvenSystem::new(discretisation),
        }
    }

    pub(crate) fn forget_trend(&mut self) {
        self.has_trend = false;
    }

    /// Saves or restores what steers the next step's iterations.
    pub(crate) fn persist(
        own: &mut Option<Self>,
        discretisation: &Discretisation,
        archive: &mut dyn Archive,
    ) {
        let flags =
            own.as_ref().map_or([false; 3], |work| [true, work.has_trend, work.system.is_slow]);
        let mut flags = flags.map(u64::from);
        archive.counts("long steps", &mut flags.each_mut());
        let [true, has_trend, is_slow] = flags.map(|flag| flag == 1) else { return };
        let work = own.get_or_insert_with(|| Self::new(discretisation));
        (work.has_trend, work.system.is_slow) = (has_trend, is_slow);
        if has_trend {
            work.trend.persist("trend", &discretisation.components.even, 0, archive);
        }
    }
}

impl Step<'_> {
    /// Solves the step beside the state. [`Step::keep_long`] makes it the state.
    pub(crate) fn try_long(&mut self, long: &mut LongWork) -> Result<Attempt, Fault> {
        let (first_end, end) =
            (self.time + GAMMA * self.duration, just_before_end(self.time, self.duration));
        let delay = std::mem::take(&mut self.state.even_delay);
        if delay > 0.0 {
            self.advance_tail(Parity::Even, delay);
        }

        let ahead = if long.has_trend && !self.control.seeks_steady_state() {
            GAMMA * self.duration
        } else {
            0.0
        };
        long.iterate.even.combine((1.0, &self.state.radiation.even), (ahead, &long.trend));
        std::mem::swap(&mut self.state.radiation, &mut long.start);
        let first = self.solve_stage(GAMMA, first_end, long);
        std::mem::swap(&mut self.state.radiation, &mut long.start);
        let first = first?;

        let second = self.choose_second_stage(end)?;
        for parity in [Parity::Even, Parity::Odd] {
            let (before, after) = (&self.state.radiation[parity], &long.iterate[parity]);
            long.start[parity]
                .combine((1.0 - second.extrapolation, before), (second.extrapolation, after));
        }
        if second.share == GAMMA {
            long.iterate.even.update(1.0 / GAMMA, 1.0 - 1.0 / GAMMA, &self.state.radiation.even);
        }
        let flow = self.solve_stage(second.share, end, long)?;
        Ok(self.conclude(first, second, flow))
    }

    pub(crate) fn keep_long(&mut self, long: &mut LongWork) {
        std::mem::swap(&mut self.state.radiation, &mut long.iterate);
        let (rate, radiation) = (1.0 / self.duration, &mut self.state.radiation);
        long.trend.combine((rate, &radiation.even), (-rate, &long.iterate.even));
        long.has_trend = true;
        self.accounts.long_steps += 1;
    }

    /// One backward-Euler stage from `start` to `iterate`, whose even degrees are the guess.
    fn solve_stage(&mut self, share: f64, time: f64, long: &mut LongWork) -> Result<Flow, Fault> {
        let (LongWork { iterate, start, system, .. }, discretisation) = (long, self.discretisation);
        let (stage, mut iterations) = (Stage { is_stiff: true, ..self.stage(share) }, 0);
        let required = self.control.tolerance();
        let is_final = self.control.is_fixed() || self.control.seeks_steady_state();
        let wanted = if is_final { FINE_TAIL.min(required) } else { required };
        let goal = Goal { required, wanted, negligible: self.control.negligible() };
        for turn in 0..MOST_TURNS {
            let Work { block, opacities, forcing, .. } = &mut *self.work;
            block.begin_stage(
                discretisation,
                stage,
                start,
                &iterate.even,
                &mut opacities.patches.faces,
                forcing.source.as_ref(),
            );
            self.accounts.lap(Phase::Block);
            let is_provisional = turn == 0 && self.state.matter.is_gray();
            let tolerance = if is_provisional { PROVISIONAL } else { stage.precision };
            let flow = self.settle_temperature(stage, time, tolerance, &mut iterations)?;

            let (matter, Work { block, opacities, forcing, sweep, .. }) =
                (&self.state.matter, &mut *self.work);
            let conditions = Conditions { matter, phi: &block.phi, drives: &forcing.drives, time };
            opacities.refresh(discretisation, conditions, None, |at| at.normal().is_none())?;
            self.accounts.lap(Phase::Matter);

            let accounts = &mut *self.accounts;
            let mut equations =
                Equations { discretisation, stage, block, opacities, sweep, accounts };
            system.find_residual(&mut equations, start, iterate);
            if turn == 0 {
                system.build_preconditioner(&mut equations);
            }
            if system.correct(&mut equations, iterate, goal)? == 0 && !is_provisional {
                iterate.odd.exchange();
                return Ok(flow);
            }
        }
        Err(system
            .failure(discretisation, "the radiation and the temperature did not settle together"))
    }
}
