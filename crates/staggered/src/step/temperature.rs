//! The iteration on T within one stage: Newton's method, with the opacities lagged.

use radpn_physics::{Fault, Source};
use radpn_scheme::{Flow, Phase};

use super::{Step, Work};
use crate::block::Stage;
use crate::opacity::Conditions;

/// Surfaces follow T in this many iterations of a stage. Then they stand still, since their resistance
/// can change too steeply for the iteration to settle.
const SURFACE_ITERATIONS: usize = 12;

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
        let (discretisation, matter) = (self.discretisation, &mut self.state.matter);
        let Work { forcing, block, opacities, .. } = &mut *self.work;
        let earlier = *iterations;
        loop {
            matter.refresh_opacity(time)?;
            let conditions = Conditions { matter, phi: &block.phi, drives: &forcing.drives, time };
            if !matter.opacities_are_frozen() {
                opacities.refresh(discretisation, conditions, None, |at| at.normal().is_some())?;
            }
            if (1..=SURFACE_ITERATIONS).contains(iterations) {
                opacities.follow_heat_waves(discretisation, conditions)?;
            }
            self.accounts.lap(Phase::Matter);

            let outflow = block.solve(
                discretisation,
                stage,
                matter,
                opacities,
                &forcing.drives,
                self.accounts,
            )?;
            self.accounts.lap(Phase::Block);

            let exchange = matter.exchange(stage.duration, &mut block.phi)?;
            *iterations += 1;
            let settled = matter.settled_within(tolerance, &exchange, *iterations - earlier)?;
            self.accounts.lap(Phase::Matter);
            if settled {
                return Ok(Flow {
                    source: stage.duration * forcing.source.as_ref().map_or(0.0, Source::sum),
                    absorbed: exchange.absorbed,
                    outflow: discretisation
                        .grid()
                        .partition()
                        .totals(outflow.map(|sum| sum / matter.medium().scaling().speed)),
                });
            }
        }
    }
}
