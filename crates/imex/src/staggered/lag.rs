//! The error of steps beyond the light crossing. The flux then lags, by
//!
//! ```text
//! lag(Δt) = D Σ max(Δt/δ − 1, 0) |∂ₜF| / c  ÷  Σ |φ|
//! ```
//!
//! with D the longest side of the mesh, and ∂ₜF from the last step. Steps are held as cΔt.

use super::faces::Faces;

/// The default bound on the lag.
pub(super) const TOLERANCE: f64 = 1e-2;

pub(super) struct Lag<'a> {
    pub(super) faces: &'a [Faces],
    /// D / (cΔt of the last step · Σ|φ|)
    pub(super) scale: f64,
}

impl Lag<'_> {
    /// The lag of a step, and its derivative.
    pub(super) fn of(&self, step: f64) -> [f64; 2] {
        let sums = self.faces.iter().map(|faces| faces.lagging_change(step));
        let [change, rate] = sums.fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
        [step * rate - change, rate].map(|sum| if sum > 0.0 { self.scale * sum } else { 0.0 })
    }

    /// The longest step from `shortest`, which has no lag, up to `wanted` that meets a tolerance.
    pub(super) fn longest_step(&self, [shortest, wanted]: [f64; 2], tolerance: f64) -> f64 {
        let mut step = wanted;
        // The lag is convex and piecewise linear, so Newton's method comes down on it in a few rounds.
        while tolerance > 0.0 && step > 1.1 * shortest {
            let [lag, slope] = self.of(step);
            if lag <= tolerance {
                return step;
            }
            step = (0.95 * (step - (lag - tolerance) / slope)).max(0.0);
        }
        // So close to the light crossing, a steady step is worth more than a longer one.
        wanted.min(shortest)
    }
}
