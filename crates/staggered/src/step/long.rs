//! The long step, beyond the explicit limit: SDIRK2 for all the moments.
//!
//! A stage takes turns. The block and T settle with the tail frozen, and then the even system is solved
//! for all that this has left. The block has the last word, so energy is conserved to round-off.

use radpn_physics::Fault;
use radpn_scheme::{Archive, Flow, GAMMA, Phase, just_before_end};

use super::group::{Group, GroupWork};
use super::{Attempt, Step};
use crate::block::Stage;
use crate::discretisation::{Discretisation, Parity};
use crate::even_system::{Equations, EvenSystem, Goal};
use crate::state::{Moments, Radiation};

/// T settles only this well before the tail has been solved for.
const PROVISIONAL: f64 = 1e-3;
/// The tail is solved to the tolerance, which leaves φ far less error since the block follows. In a
/// fixed step and on the way to a steady state no other error covers that one, so this is wanted.
const FINE_TAIL: f64 = 1e-7;
const MOST_TURNS: usize = 40;

/// What a group needs for long steps. It is made for the first of them.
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

impl Group<'_> {
    /// Its work space for long steps, and its state.
    fn long(&mut self) -> (&mut LongWork, &mut Radiation) {
        (self.work.long.get_or_insert_with(|| LongWork::new(self.discretisation)), self.radiation)
    }

    /// Solves the even system for what the block has left. Returns the number of iterations.
    fn correct_tail(self, stage: Stage, time: f64, goal: Goal) -> Result<u64, Fault> {
        let (discretisation, backdrop, conditions) =
            (self.discretisation, self.backdrop(), self.conditions_at_start(time));
        let GroupWork {
            block,
            opacities,
            sweep,
            tail_is_stale,
            long: Some(LongWork { iterate, start, system, .. }),
        } = self.work
        else {
            return Ok(0);
        };
        if std::mem::take(tail_is_stale) {
            opacities.refresh(discretisation, conditions, None, |at| at.normal().is_none())?;
        }
        self.accounts.lap(Phase::Matter);
        let least_opacity =
            if backdrop.is_empty() { 0.0 } else { self.matter.smallest_opacity_of(self.index) };
        let mut equations = Equations {
            discretisation,
            stage,
            block,
            opacities,
            sweep,
            backdrop,
            least_opacity,
            accounts: self.accounts,
        };
        system.find_residual(&mut equations, start, iterate);
        system.correct(&mut equations, iterate, goal)
    }
}

impl Step<'_> {
    /// Solves the step beside the state. [`Step::keep_long`] makes it the state.
    pub(crate) fn try_long(&mut self) -> Result<Attempt, Fault> {
        let (first_end, end) =
            (self.time + GAMMA * self.duration, just_before_end(self.time, self.duration));
        let delay = std::mem::take(&mut self.state.even_delay);
        let ahead = if self.control.seeks_steady_state() { 0.0 } else { GAMMA * self.duration };
        self.with_groups(|mut group| {
            if delay > 0.0 {
                group.advance_tail(Parity::Even, delay);
            }
            let (long, radiation) = group.long();
            long.iterate.even.combine(
                (1.0, &radiation.even),
                (if long.has_trend { ahead } else { 0.0 }, &long.trend),
            );
            std::mem::swap(radiation, &mut long.start);
            long.system.built_for = None;
            group.accounts.lap(Phase::Tail);
        });
        self.guess_temperature();
        let first = self.solve_stage(GAMMA, first_end);
        for (radiation, work) in self.state.radiation.iter_mut().zip(&mut self.work.groups) {
            work.long.iter_mut().for_each(|long| std::mem::swap(radiation, &mut long.start));
        }
        let first = first?;

        let second = self.choose_second_stage(end)?;
        self.with_groups(|mut group| {
            // On one axis the preconditioner is the exact inverse, which is worth renewing for the only group.
            let renews = group.discretisation.dimension() == 1 && group.shared.is_none();
            let (long, radiation) = group.long();
            long.system.built_for.take_if(|_| renews);
            for parity in [Parity::Even, Parity::Odd] {
                let (before, after) = (&radiation[parity], &long.iterate[parity]);
                long.start[parity]
                    .combine((1.0 - second.extrapolation, before), (second.extrapolation, after));
            }
            if second.share == GAMMA {
                long.iterate.even.update(1.0 / GAMMA, 1.0 - 1.0 / GAMMA, &radiation.even);
            }
            group.accounts.lap(Phase::Tail);
        });
        let flow = self.solve_stage(second.share, end)?;
        Ok(self.conclude(first, second, flow))
    }

    pub(crate) fn keep_long(&mut self) {
        let rate = 1.0 / self.duration;
        self.with_groups(|mut group| {
            let (long, radiation) = group.long();
            std::mem::swap(radiation, &mut long.iterate);
            long.trend.combine((rate, &radiation.even), (-rate, &long.iterate.even));
            long.has_trend = true;
            group.accounts.lap(Phase::Tail);
        });
        self.accounts.long_steps += 1;
    }

    /// One backward-Euler stage from `start` to `iterate`, whose even degrees are the guess.
    fn solve_stage(&mut self, share: f64, time: f64) -> Result<Flow, Fault> {
        let (stage, mut iterations) = (Stage { is_stiff: true, ..self.stage(share) }, 0);
        let required = self.control.tolerance();
        let is_final = self.control.is_fixed() || self.control.seeks_steady_state();
        let wanted = if is_final { FINE_TAIL.min(required) } else { required };
        let goal = Goal { required, wanted, negligible: self.control.negligible() };
        for turn in 0..MOST_TURNS {
            self.with_groups(|group| {
                let source = group.source();
                let GroupWork { block, opacities, long: Some(long), .. } = group.work else {
                    return;
                };
                block.begin_stage(
                    group.discretisation,
                    stage,
                    &long.start,
                    &long.iterate.even,
                    &mut opacities.patches.faces,
                    source,
                );
                group.accounts.lap(Phase::Block);
            });
            let is_provisional = turn == 0 && self.state.matter.is_thermal();
            let tolerance = if is_provisional { PROVISIONAL } else { stage.precision };
            let flow = self.settle_temperature(stage, time, tolerance, &mut iterations)?;
            let corrections = self.each_group(|group| group.correct_tail(stage, time, goal))?;
            if corrections == 0 && !is_provisional {
                let all = self.work.groups.iter_mut().filter_map(|work| work.long.as_mut());
                all.for_each(|long| long.iterate.odd.exchange());
                return Ok(flow);
            }
        }
        let cause = "the radiation and the temperature did not settle together";
        let systems =
            self.work.groups.iter().filter_map(|work| work.long.as_ref()).map(|long| &long.system);
        Err(EvenSystem::failure(systems, self.discretisation, cause))
    }
}
