//! The paper's step size, capped where it would be unstable.

use radpn_mesh::Grid;
use radpn_method::{Schedule, Scheme};
use radpn_physics::{Matter, Scaling};

/// The Courant number of the paper.
const PAPER_CFL: f64 = 0.4;

pub(super) struct StepRule {
    scaling: Scaling,
    spacing: f64,
    /// Σₖ 1.5/Δxₖ
    streaming: f64,
    cfl: f64,
    scheme: Scheme,
}

impl StepRule {
    pub(super) fn new(grid: &Grid, scaling: &Scaling, scheme: Scheme, schedule: &Schedule) -> Self {
        let streaming = (0..grid.dimension()).map(|axis| 1.5 / grid.spacing(axis)).sum();
        let cfl = schedule.cfl.unwrap_or(PAPER_CFL);
        Self { scaling: *scaling, spacing: grid.smallest_spacing(), streaming, cfl, scheme }
    }

    /// The time that light takes to cross a cell, εΔx/c.
    fn crossing(&self) -> f64 {
        self.spacing / self.scaling.speed
    }

    /// 1/(c′ (Σₖ 1.5/Δxₖ − σ′_min/2)), a fit below the Fourier limit. Thick cells have none.
    fn fourier_limit(&self, matter: &Matter) -> f64 {
        1.0 / (self.scaling.speed * (self.streaming - 0.5 * matter.smallest_opacity()).max(0.0))
    }

    /// CεΔx/c if ε > Δx. Otherwise CΔx/c for `imex-im` and Cσ_min Δx²/c for `imex-ex`, but no
    /// more than is stable.
    fn rule(&self, cfl: f64, matter: &Matter) -> f64 {
        let kinetic = cfl * self.crossing();
        // Explicit dissipation of φ, at the speed ε, has a limit of its own.
        if self.scaling.epsilon > self.spacing {
            return kinetic
                / if self.scheme == Scheme::ImexEx { self.scaling.epsilon.max(1.0) } else { 1.0 };
        }
        let diffusive = (kinetic / self.scaling.epsilon).min(self.fourier_limit(matter));
        if self.scheme == Scheme::ImexEx {
            return diffusive.min(kinetic * (matter.smallest_opacity() * self.spacing).max(1.0));
        }
        diffusive
    }

    pub(super) fn preferred(&self, matter: &Matter) -> f64 {
        self.rule(self.cfl, matter)
    }

    pub(super) fn stable(&self, matter: &Matter) -> f64 {
        let beyond_rule =
            if self.scheme == Scheme::ImexEx { 0.0 } else { self.fourier_limit(matter) };
        self.rule(PAPER_CFL, matter).max(beyond_rule)
    }
}
