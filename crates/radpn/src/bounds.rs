//! The bounds that the true answer obeys. Results of `auto` are held to them, which can only bring them nearer to it.

use radpn_mesh::Mesh;
use radpn_physics::{Drive, Problem};
use radpn_transport::{Archive, State};

pub(crate) struct Bounds {
    /// The lowest T taken negative, and the highest. The first is infinite once there has been a sink, and the second if
    /// there is a source, matter that moves, or light that is no black body's.
    extremes: [f64; 2],
}

impl Bounds {
    pub(crate) fn new(problem: &Problem, state: &State) -> Self {
        let is_bounded = state.source.is_none()
            && state.beams.is_none()
            && problem.first_moving_key().is_none()
            && !state.matter.medium().has_given_temperature()
            && problem.is_lit_by_black_bodies();
        let mut bounds = Self {
            extremes: [
                0.0,
                if is_bounded { state.matter.medium().hottest() } else { f64::INFINITY },
            ],
        };
        bounds.follow(state);
        bounds
    }

    /// Takes in the source and the drives of a step.
    pub(crate) fn follow(&mut self, state: &State) {
        let brightest = state
            .drives
            .iter()
            .flatten()
            .flat_map(|drive| drive.values())
            .fold(0.0, |most, own| own.max(most));
        let touched = state
            .drives
            .iter()
            .flatten()
            .flat_map(Drive::contact)
            .fold(0.0, |most, own| own[1].max(most));
        let has_sinks = state.source.as_ref().is_some_and(|source| source.has_sinks());
        let now = [
            if has_sinks { f64::INFINITY } else { 0.0 },
            state.matter.medium().scaling().temperature_of(brightest).max(touched),
        ];
        self.extremes =
            state.grid().partition().maxima([0, 1].map(|k| self.extremes[k].max(now[k])));
    }

    /// Energy has come from elsewhere, so that T has no highest value.
    pub(crate) fn lift(&mut self) {
        self.extremes[1] = f64::INFINITY;
    }

    pub(crate) fn hold_temperature(&self, temperature: &mut [f64]) {
        temperature
            .iter_mut()
            .for_each(|own| *own = own.max(0.0 - self.extremes[0]).min(self.extremes[1]));
    }

    /// Raises what is negative to zero, at the cost of one factor on the rest.
    pub(crate) fn hold_light(&self, mesh: &Mesh, phi: &mut [f64]) {
        if self.extremes[0] == 0.0 && phi.iter().any(|&own| own < 0.0) {
            let volumes = mesh.volumes();
            let sum = |phi: &[f64]| {
                phi.iter().zip(&volumes).map(|(own, volume)| own * volume).sum::<f64>()
            };
            let total = sum(phi).max(0.0);
            phi.iter_mut().for_each(|own| *own = own.max(0.0));
            let factor = total / (sum(phi) + f64::MIN_POSITIVE);
            phi.iter_mut().for_each(|own| *own *= factor);
        }
    }

    pub(crate) fn persist(&mut self, archive: &mut dyn Archive) {
        archive.numbers("bounds", &mut self.extremes.each_mut());
    }
}
