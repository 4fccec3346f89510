//! The short step, up to the explicit limit: the block is implicit, and the tail leapfrogs.
//!
//! ```text
//!                        t             t + Δt/2          t + Δt
//! 1. even tail   ────────┼────────────────▶ ╌╌╌╌╌╌╌╌╌╌╌╌╌╌╌┤   the rest merges with the next step
//! 2. block               ├─────────────────────────────────▶
//! 3. odd tail            ├─────────────────────────────────▶
//! ```

use radpn_physics::Fault;
use radpn_scheme::{GAMMA, Phase, just_before_end};

use super::group::{Group, GroupWork};
use super::{Attempt, Step};
use crate::discretisation::Parity;
use crate::opacity::for_each_patch;
use crate::sweep::{Rule, Update};

impl Step<'_> {
    /// Goes as far as the step can be judged. [`Step::keep_short`] or [`Step::undo_short`] must follow.
    pub(crate) fn try_short(&mut self) -> Result<Attempt, Fault> {
        let (first_end, end) =
            (self.time + GAMMA * self.duration, just_before_end(self.time, self.duration));
        let (to_middle, stage) = (self.state.even_delay + 0.5 * self.length(), self.stage(GAMMA));
        self.with_groups(|mut group| {
            group.advance_tail(Parity::Even, to_middle);
            let (source, radiation, GroupWork { block, opacities, .. }) =
                (group.source(), &*group.radiation, group.work);
            block.begin_stage(
                group.discretisation,
                stage,
                radiation,
                &radiation.even,
                &mut opacities.patches.faces,
                source,
            );
            group.accounts.lap(Phase::Block);
        });
        self.guess_temperature();
        let first = self.settle_temperature(stage, first_end, stage.precision, &mut 0)?;

        let second = self.choose_second_stage(end)?;
        let stage = self.stage(second.share);
        self.with_groups(|group| {
            let (start, source, GroupWork { block, opacities, .. }) =
                (group.start(), group.source(), group.work);
            block.begin_second_stage(
                stage,
                second,
                start,
                &group.radiation.odd,
                &mut opacities.patches.faces,
                source,
            );
            group.accounts.lap(Phase::Block);
        });
        let flow = self.settle_temperature(stage, end, stage.precision, &mut 0)?;
        Ok(self.conclude(first, second, flow))
    }

    /// Completes the step with the odd tail, at the opacities of its middle.
    pub(crate) fn keep_short(&mut self) -> Result<(), Fault> {
        let (middle, length) = (self.time + 0.5 * self.duration, self.length());
        self.each_group(|mut group| {
            if group.discretisation.order() > 2 {
                let (conditions, earlier) =
                    (group.conditions_at_start(middle), group.stages.temperature());
                group.work.opacities.refresh(
                    group.discretisation,
                    conditions,
                    Some(earlier),
                    |at| at.is_odd(),
                )?;
                group.accounts.lap(Phase::Matter);
            }
            group.advance_tail(Parity::Odd, length);
            let GroupWork { block, opacities, long, .. } = group.work;
            block.store(group.radiation, &mut opacities.patches.faces);
            group.radiation.odd.exchange();
            long.iter_mut().for_each(super::LongWork::forget_trend);
            group.accounts.lap(Phase::Block);
            Ok(0)
        })?;
        self.state.even_delay = 0.5 * length;
        Ok(())
    }

    /// Takes the even tail back to the start of the step. The update is inverted, so that no copy of
    /// the moments is needed.
    pub(crate) fn undo_short(&mut self) {
        let (half, delay) = (0.5 * self.length(), std::mem::take(&mut self.state.even_delay));
        self.with_groups(|group| {
            let GroupWork { sweep, opacities, .. } = group.work;
            let (even, odd) = group.radiation.split(Parity::Even);
            sweep.run(
                group.discretisation,
                &opacities.points,
                Update::new(Rule::Rewind, Parity::Even, half, odd),
                even,
            );
            // Patches still hold their start, and only go less far.
            let update = Update::new(Rule::Exact, Parity::Even, delay, odd);
            for_each_patch(&mut opacities.patches.tail.even, (), |patch, ()| {
                patch.apply(&opacities.points, &update, &patch.all())
            });
            opacities
                .patches
                .tail
                .even
                .iter()
                .for_each(|patch| patch.store(&patch.all(), even, true));
            even.exchange();
            group.accounts.lap(Phase::Tail);
        });
    }
}

impl Group<'_> {
    /// Advances the tail of one parity by c times a time, with the other parity frozen.
    pub(super) fn advance_tail(&mut self, parity: Parity, length: f64) {
        let (own, other) = self.radiation.split(parity);
        let GroupWork { sweep, opacities, .. } = self.work;
        opacities.update(
            self.discretisation,
            sweep,
            Update::new(Rule::Exact, parity, length, other),
            own,
            self.accounts,
        );
        if parity == Parity::Even {
            own.exchange();
        }
    }
}
