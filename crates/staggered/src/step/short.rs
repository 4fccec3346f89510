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

use super::{Attempt, Step, Work};
use crate::discretisation::Parity;
use crate::opacity::{Conditions, for_each_patch};
use crate::sweep::{Rule, Update};

impl Step<'_> {
    /// Goes as far as the step can be judged. [`Step::keep_short`] or [`Step::undo_short`] must follow.
    pub(crate) fn try_short(&mut self) -> Result<Attempt, Fault> {
        let (first_end, end) =
            (self.time + GAMMA * self.duration, just_before_end(self.time, self.duration));
        self.advance_tail(Parity::Even, self.state.even_delay + 0.5 * self.length());

        let stage = self.stage(GAMMA);
        let (radiation, Work { block, opacities, forcing, .. }) =
            (&self.state.radiation, &mut *self.work);
        block.begin_stage(
            self.discretisation,
            stage,
            radiation,
            &radiation.even,
            &mut opacities.patches.faces,
            forcing.source.as_ref(),
        );
        self.accounts.lap(Phase::Block);
        let first = self.settle_temperature(stage, first_end, stage.precision, &mut 0)?;

        let second = self.choose_second_stage(end)?;
        let stage = self.stage(second.share);
        let (odd, Work { block, opacities, forcing, stages, .. }) =
            (&self.state.radiation.odd, &mut *self.work);
        block.begin_second_stage(
            stage,
            second,
            stages.phi(),
            odd,
            &mut opacities.patches.faces,
            forcing.source.as_ref(),
        );
        self.accounts.lap(Phase::Block);
        let flow = self.settle_temperature(stage, end, stage.precision, &mut 0)?;
        Ok(self.conclude(first, second, flow))
    }

    /// Completes the step with the odd tail, at the opacities of its middle.
    pub(crate) fn keep_short(&mut self) -> Result<(), Fault> {
        let Work { opacities, forcing, stages, .. } = &mut *self.work;
        if self.discretisation.order() > 2 {
            let (matter, time) = (&self.state.matter, self.time + 0.5 * self.duration);
            let middle = Conditions { matter, phi: stages.phi(), drives: &forcing.drives, time };
            opacities.refresh(self.discretisation, middle, Some(stages.temperature()), |at| {
                at.is_odd()
            })?;
            self.accounts.lap(Phase::Matter);
        }
        self.advance_tail(Parity::Odd, self.length());
        self.work.block.store(&mut self.state.radiation, &mut self.work.opacities.patches.faces);
        self.state.radiation.odd.exchange();
        self.state.even_delay = 0.5 * self.length();
        self.accounts.lap(Phase::Block);
        Ok(())
    }

    /// Takes the even tail back to the start of the step. The update is inverted, so that no copy of
    /// the moments is needed.
    pub(crate) fn undo_short(&mut self) {
        let (half, delay) = (0.5 * self.length(), std::mem::take(&mut self.state.even_delay));
        let Work { sweep, opacities, .. } = &mut *self.work;
        let (even, odd) = self.state.radiation.split(Parity::Even);
        sweep.run(
            self.discretisation,
            &opacities.points,
            Update::new(Rule::Rewind, Parity::Even, half, odd),
            even,
        );
        // Patches still hold their start, and only go less far.
        let update = Update::new(Rule::Exact, Parity::Even, delay, odd);
        for_each_patch(&mut opacities.patches.tail.even, (), |patch, ()| {
            patch.apply(&opacities.points, &update)
        });
        opacities.patches.tail.even.iter().for_each(|patch| patch.store(even, true));
        even.exchange();
        self.accounts.lap(Phase::Tail);
    }

    /// Advances the tail of one parity by c times a time, with the other parity frozen.
    pub(super) fn advance_tail(&mut self, parity: Parity, length: f64) {
        let (own, other) = self.state.radiation.split(parity);
        let Work { sweep, opacities, .. } = &mut *self.work;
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
