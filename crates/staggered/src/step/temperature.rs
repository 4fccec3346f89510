//! The iteration on T within one stage: Newton's method, with the opacities lagged.

use radpn_physics::{Fault, Source};
use radpn_scheme::{Flow, Phase};

use super::group::{Group, GroupWork, solved};
use super::{Step, Work};
use crate::block::Stage;
use crate::opacity::Conditions;

/// Surfaces follow T in this many iterations of a stage. Then they stand still, since their resistance
/// can change too steeply for the iteration to settle.
const SURFACE_ITERATIONS: usize = 12;

impl Group<'_> {
    /// Solves the block at the present T, after `iterations` of its stage.
    fn solve_block(self, stage: Stage, time: f64, iterations: usize) -> Result<(), Fault> {
        let (discretisation, backdrop, conditions) =
            (self.discretisation, self.backdrop(), self.conditions_at_start(time));
        let GroupWork { block, opacities, tail_is_stale, .. } = self.work;
        let conditions = Conditions {
            phi: if backdrop.is_empty() { &block.phi } else { backdrop },
            ..conditions
        };
        let are_frozen = self.matter.opacities_are_frozen();
        if !are_frozen {
            opacities.refresh(discretisation, conditions, None, |at| at.normal().is_some())?;
            *tail_is_stale = true;
        }
        // Several groups start from a guess of T, and may never take their opacities again.
        let follow = if backdrop.is_empty() { iterations > 0 } else { !are_frozen };
        if follow && iterations <= SURFACE_ITERATIONS {
            opacities.follow_heat_waves(discretisation, conditions)?;
        }
        self.accounts.lap(Phase::Matter);
        block.solve(
            discretisation,
            stage,
            self.matter,
            opacities,
            (&self.forcing.drives, backdrop),
            self.accounts,
        )?;
        self.accounts.lap(Phase::Block);
        Ok(())
    }
}

impl Step<'_> {
    /// Solves the block and the exchange together, for a stage that ends at `time`, until T is within
    /// `tolerance` of its limit. `iterations` counts those of the whole stage.
    pub(super) fn settle_temperature(
        &mut self,
        stage: Stage,
        time: f64,
        tolerance: f64,
        iterations: &mut usize,
    ) -> Result<Flow, Fault> {
        let (earlier, h, speed) =
            (*iterations, stage.duration, self.state.matter.medium().scaling().speed);
        loop {
            self.state.matter.refresh_opacity(time)?;
            let done = *iterations;
            self.each_group(|group| {
                if done > earlier && group.shared.is_some() {
                    group.work.block.take_guess();
                }
                group.solve_block(stage, time, done).map(|()| 0)
            })?;
            *iterations += 1;

            let (Work { forcing, groups, shared, .. }, matter) =
                (&mut *self.work, &mut self.state.matter);
            let ended = if let Some(shared) = shared {
                let groups = &mut solved(groups);
                let settled = shared.iterate(
                    matter,
                    groups,
                    [h, tolerance, stage.precision],
                    *iterations - earlier,
                    self.accounts,
                )?;
                settled.then(|| (0.0, shared.outflow(groups, &forcing.drives, [h, speed])))
            } else {
                let exchange = matter.exchange(h, &mut groups[0].block.phi)?;
                let settled = matter.settled_within(tolerance, &exchange, *iterations - earlier)?;
                settled.then_some((exchange.absorbed, groups[0].block.outflow))
            };
            self.accounts.lap(Phase::Matter);
            if let Some((absorbed, outflow)) = ended {
                return Ok(Flow {
                    source: h * forcing.source.as_ref().map_or(0.0, Source::sum),
                    absorbed,
                    outflow: self
                        .discretisation
                        .grid()
                        .partition()
                        .totals(outflow.map(|sum| sum / speed)),
                });
            }
        }
    }
}
