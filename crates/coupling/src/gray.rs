//! One group: Newton's method, with the opacities one iteration behind T.

use radpn_physics::{Exchange, Fault, Matter};
use radpn_transport::{Stage, StageEquations, State};

use crate::aitken::Aitken;
use crate::iteration::{Acceleration, Progress};
use crate::jumps::Jumps;

pub(crate) struct Gray {
    /// Only opacities that depend on T need these.
    lagged: Option<(Aitken, Jumps)>,
}

impl Gray {
    pub(crate) fn new(matter: &Matter) -> Self {
        let is_lagged = matter.medium().opacity_follows_temperature();
        Self { lagged: is_lagged.then(|| (Aitken::new(matter), Jumps::default())) }
    }
}

impl Acceleration for Gray {
    fn begin_stage(&mut self, _: &mut State, stage: Stage) {
        self.lagged.iter_mut().for_each(|(_, jumps)| jumps.begin_stage(stage.time));
    }

    fn exchange(
        &mut self,
        state: &mut State,
        equations: &dyn StageEquations,
        stage: Stage,
    ) -> Result<Exchange, Fault> {
        let h = equations.exchange_time(&state.matter, stage);
        state.matter.exchange(h, &mut state.phi.groups_mut()[0])
    }

    fn advance(&mut self, state: &mut State, _: Stage, progress: &Progress) -> bool {
        let is_close = progress.is_within(progress.tolerance);
        let Some((aitken, jumps)) = &mut self.lagged else { return is_close };
        let has_converged = !jumps.follow(&state.matter, aitken.earlier(), progress) && is_close;
        if !has_converged {
            aitken.relax(&mut state.matter, progress.iterations);
        }
        has_converged
    }

    fn opacities_are_frozen(&self) -> bool {
        self.lagged.as_ref().is_some_and(|(_, jumps)| jumps.are_frozen)
    }

    fn hold_opacities(&self, matter: &mut Matter) {
        self.lagged.iter().for_each(|(_, jumps)| jumps.hold(matter));
    }
}
