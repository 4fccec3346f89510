//! The paper's step size, capped where it would be unstable.

use radpn_mesh::Grid;
use radpn_physics::{Matter, Scaling};
use radpn_scheme::Schedule;

/// The Courant number of the paper.
const PAPER_CFL: f64 = 0.4;

pub(super) struct StepRule {
    scaling: Scaling,
    spacing: f64,
    /// Σₖ 1.5/Δxₖ
    streaming: f64,
    cfl: f64,
}

impl StepRule {
    pub(super) fn new(grid: &Grid, scaling: &Scaling, schedule: &Schedule) -> Self {
        let streaming = (0..grid.dimension()).map(|axis| 1.5 / grid.spacing(axis)).sum();
        let cfl = schedule.cfl.unwrap_or(PAPER_CFL);
        Self { scaling: *scaling, spacing: grid.smallest_spacing(), streaming, cfl }
    }

    /// The time that light takes to cross a cell, εΔx/c.
    fn crossing(&self) -> f64 {
        self.spacing / self.scaling.speed
    }

    /// 1/(c′ (Σₖ 1.5/Δxₖ − σ′_min/2)), a fit below the Fourier limit. Thick cells have none.
    fn fourier_limit(&self, matter: &Matter) -> f64 {
        1.0 / (self.scaling.speed * (self.streaming - 0.5 * matter.smallest_opacity()).max(0.0))
    }

    /// CεΔx/c if ε > Δx. Otherwise CΔx/c, but no more than is stable.
    pub(super) fn preferred(&self, matter: &Matter) -> f64 {
        let kinetic = self.cfl * self.crossing();
        if self.scaling.epsilon > self.spacing {
            return kinetic;
        }
        (kinetic / self.scaling.epsilon).min(self.fourier_limit(matter))
    }

    pub(super) fn stable(&self, matter: &Matter) -> f64 {
        self.fourier_limit(matter).max(PAPER_CFL * self.crossing())
    }
}
