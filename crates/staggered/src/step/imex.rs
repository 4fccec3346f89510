//! The IMEX step, up to the stability limit: the P1 system is implicit, and the higher moments leapfrog.
//!
//! ```text
//!                              t             t + Δt/2          t + Δt
//! 1. higher even moments ──────┼────────────────▶ ╌╌╌╌╌╌╌╌╌╌╌╌╌╌╌┤   the rest merges with the next step
//! 2. P1 system                 ├─────────────────────────────────▶
//! 3. higher odd moments        ├─────────────────────────────────▶
//! ```

use radpn_physics::Fault;
use radpn_transport::{Context, Phase, Stage};

use super::GroupWork;
use crate::Staggered;
use crate::discretisation::{Degrees, Parity};
use crate::transport::Advanced;

impl Staggered {
    /// The first stage takes part 1. The second keeps the streaming that this gave.
    pub(crate) fn begin_imex_stage(&mut self, context: Context<'_>, stage: Stage) {
        let to_middle = self.field.even_delay + 0.5 * context.length(context.step.duration);
        self.advanced = Advanced::Even;
        self.with_groups(context, |group| {
            if stage.is_first() {
                group.advance_higher_moments(Parity::Even, to_middle);
            }
            let (length, source, moments) =
                (group.coefficients(stage).length, group.fixed_source(), &*group.moments);
            let GroupWork { p1, opacities, .. } = group.work;
            let faces = &mut opacities.patches.faces;
            if stage.is_first() {
                p1.begin_stage(group.discretisation, length, moments, &moments.even, faces, source);
            } else {
                let phi = [&group.start.phi.groups()[group.index][..], group.phi];
                p1.begin_second_stage(stage, length, phi, &moments.odd, faces, source);
            }
            group.accounts.lap(Phase::Assembly);
        });
    }

    /// Part 3, at the opacities of the middle of the step.
    pub(crate) fn commit_imex(&mut self, mut context: Context<'_>) -> Result<(), Fault> {
        let length = context.length(context.step.duration);
        if self.field.discretisation.order() > 2 {
            self.each_group(context.again(), |group| {
                let (conditions, earlier) = (group.conditions(0.5), &group.start.temperature[..]);
                group.work.opacities.refresh(
                    group.discretisation,
                    conditions,
                    Some(earlier),
                    |at| at.is_odd(),
                )?;
                group.accounts.lap(Phase::Matter);
                Ok(false)
            })?;
        }
        self.with_groups(context, |group| {
            group.advance_higher_moments(Parity::Odd, length);
            let GroupWork { p1, opacities, .. } = group.work;
            p1.store(group.phi, group.moments, &mut opacities.patches.faces);
            group.moments.odd.exchange();
            group.accounts.lap(Phase::Assembly);
        });
        Ok(())
    }

    /// Undoes part 1 by inverting its update.
    pub(crate) fn rewind_even_moments(&mut self, context: Context<'_>) {
        let length = self.field.even_delay + 0.5 * context.length(context.step.duration);
        self.with_groups(context, |group| group.rewind(Parity::Even, Degrees::Higher, length));
    }
}
