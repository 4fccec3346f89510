//! One group: Newton's method, with the opacities one iteration behind T.

use radpn_parallel::Aligned;
use radpn_physics::{Exchange, Fault, Matter};
use radpn_transport::{Archive, Stage, StageEquations, State};

use crate::aitken::Aitken;
use crate::conduction::GrayLight;
use crate::forecast::{Forecast, take_guess};
use crate::iteration::{Acceleration, Progress};

pub(crate) struct Gray {
    /// Only opacities that depend on T need this.
    aitken: Option<Aitken>,
    forecast: Forecast,
    guess: Aligned,
}

impl Gray {
    pub(crate) fn new(matter: &Matter) -> Self {
        Self {
            aitken: matter.medium().opacity_follows_temperature().then(|| Aitken::new(matter)),
            forecast: Forecast::new(matter),
            guess: Aligned::zeros(matter.temperature().len(), 0),
        }
    }
}

impl Acceleration for Gray {
    fn begin_stage(&mut self, state: &mut State, stage: Stage) {
        self.forecast.write(state, stage, &mut self.guess);
        take_guess(&mut state.matter, &mut self.guess);
    }

    fn persist(&mut self, state: &State, archive: &mut dyn Archive) {
        if archive.format() > 2 {
            self.forecast.persist(state, archive);
        }
    }

    fn commit(&mut self, state: &mut State) {
        self.forecast.commit(state);
    }

    fn exchange(
        &mut self,
        state: &mut State,
        equations: &dyn StageEquations,
        stage: Stage,
        light: Option<&mut GrayLight>,
    ) -> Result<Exchange, Fault> {
        let h = equations.exchange_time(&state.matter, stage);
        if let Some(light) = light {
            let (matter, only) = (&state.matter, equations.low_order()[0]);
            let exchange = |cell: usize| {
                let (z, t) = (
                    h * matter.absorption()[cell],
                    matter.medium().floored(matter.temperature()[cell]),
                );
                [z, z * 4.0 * matter.medium().scaling().planck(t) / t]
            };
            light.describe(
                only.operator,
                only.walls.iter().map(|link| (link.cell, link.conductance)),
                exchange,
            );
        }
        state.matter.exchange(h, &mut state.phi.groups_mut()[0])
    }

    fn advance(&mut self, state: &mut State, _: Stage, progress: &Progress) -> bool {
        let has_converged = progress.is_within(progress.tolerance) && !progress.seeks_jump;
        if let Some(aitken) = self.aitken.as_mut().filter(|_| !has_converged) {
            aitken.relax(&mut state.matter, progress.iterations);
        }
        has_converged
    }
}
