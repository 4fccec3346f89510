//! The error that one cause leaves, from three runs at successive levels.
//!
//! From each level to the next, the error shrinks by a ratio r and turns by an angle θ, as a vector of all its
//! values. So it is multiplied by z = r·exp(iθ), and the differences between the runs are too. Two differences
//! give z, and the distance D to a run k levels finer gives the error D/|1 − zᵏ|. With θ = 0 that is
//! Richardson's extrapolation. Ripples that move from run to run have θ near 90°, and an error near D.

use std::sync::Arc;

use super::quantity::{Kind, Quantity, cell_means, weighted_size};
use crate::Solution;

/// With a ratio above this, no order of convergence shows yet. It is then taken to be the second value.
const NO_ORDER: f64 = 0.85;
const MOST_RATIO: f64 = 0.75;
/// Differences below this share are round-off, or the precision of the solvers.
const NOISE: f64 = 1e-6;
/// The margin on the error of a staircase, whose differences scatter about those of first order.
const STAIRCASE_MARGIN: f64 = 1.5;

/// Three runs from coarse to fine.
pub(super) struct Ladder {
    pub(super) runs: [Arc<Solution>; 3],
    /// Which of them is the one whose error is wanted.
    pub(super) own: usize,
    pub(super) highest_order: f64,
    /// Whether the outline of a material differs from run to run.
    pub(super) has_staircase: bool,
}

pub(super) struct Share {
    pub(super) error: f64,
    /// The observed order, if the runs differ and it shows.
    pub(super) order: Option<f64>,
    pub(super) is_settled: bool,
    /// The size of the error of each of the run's values.
    pub(super) band: Vec<f64>,
}

/// r and cos θ, from two successive differences.
fn shrinkage([first, second]: &[Vec<f64>; 2], weights: &[f64]) -> [f64; 2] {
    let [before, after] = [first, second].map(|difference| weighted_size(difference, weights));
    // Square roots make this the cosine of the L1 norm, which a few large values do not rule.
    let products = first
        .iter()
        .zip(second)
        .zip(weights)
        .map(|((a, b), weight)| weight * (a.abs().sqrt() * b.abs().sqrt()).copysign(a * b));
    let cosine = products.sum::<f64>() / (before.sqrt() * after.sqrt() + f64::MIN_POSITIVE);
    [after / (before + f64::MIN_POSITIVE), cosine.clamp(-1.0, 1.0)]
}

/// The error over the distance to the finest run, or for that run itself over the distance to the one before.
fn factor([ratio, cosine]: [f64; 2], own: usize) -> f64 {
    let from_one = |ratio: f64, cosine: f64| (1.0 - 2.0 * ratio * cosine + ratio * ratio).sqrt();
    match own {
        0 => 1.0 / from_one(ratio * ratio, 2.0 * cosine * cosine - 1.0),
        1 => 1.0 / from_one(ratio, cosine),
        _ => ratio / from_one(ratio, cosine),
    }
}

/// The same for a staircase, whose error is of first order at worst. A single value may agree between two meshes
/// by chance, so then the difference that implies the larger error counts.
fn staircase_factor(ratio: f64, own: usize, is_single: bool) -> f64 {
    let by_coarser_pair = if is_single && own > 0 { 0.5 / ratio.max(NOISE) } else { 1.0 };
    STAIRCASE_MARGIN * factor([0.5, 1.0], own) * by_coarser_pair.max(1.0)
}

impl Ladder {
    pub(super) fn share(&self, quantity: &Quantity, speed: f64) -> Share {
        let Self { runs, own, highest_order, has_staircase } = self;
        let difference = |[a, b]: [usize; 2], frame: &Solution| -> Vec<f64> {
            let [a, b] = [a, b].map(|run| quantity.values(&runs[run], frame));
            a.iter().zip(b).map(|(a, b)| a - b).collect()
        };
        let differences = [[0, 1], [1, 2]].map(|pair| difference(pair, &runs[0]));
        let [ratio, cosine] = shrinkage(&differences, &quantity.weights(&runs[0]));
        let least_ratio = 0.5_f64.powf(*highest_order);
        let factor = match has_staircase {
            true => staircase_factor(ratio, *own, differences[0].len() == 1),
            false => factor([ratio.clamp(least_ratio, MOST_RATIO), cosine], *own),
        };

        // The cells and groups of the coarser run are the frame.
        let frame = &runs[(*own).min(1)];
        let distance = difference([(*own).min(1), 2], frame);
        let error = factor * weighted_size(&distance, &quantity.weights(frame))
            / quantity.size(&runs[2], frame, speed);
        let mut band: Vec<_> = difference(
            [(*own).min(1), 2],
            if quantity.kind == Kind::Probe { &runs[*own] } else { frame },
        );
        band.iter_mut().for_each(|value| *value = factor * value.abs());
        if quantity.kind == Kind::Field && band.len() == frame.last().mesh().grid().cell_count() {
            band = cell_means(&band, frame.last().mesh(), runs[*own].last().mesh());
        }
        let order = (error > NOISE && ratio < NO_ORDER).then(|| -ratio.max(least_ratio).log2());
        let is_settled = error <= NOISE || order.is_some() || *has_staircase;
        Share { error, order, is_settled, band }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_that_shrinks_or_flips_at_a_steady_rate_is_found_exactly() {
        for rate in [0.25, 0.5, 0.7, -0.4] {
            let errors = [1.0_f64, rate, rate * rate];
            let found = shrinkage(
                &[0, 1]
                    .map(|k| [3.0, -1.0].map(|shape| shape * (errors[k] - errors[k + 1])).to_vec()),
                &[1.0, 2.0],
            );
            for own in 0..3 {
                let estimate = factor(found, own) * (errors[own.min(1)] - errors[2]).abs();
                assert!((estimate / errors[own].abs() - 1.0).abs() < 1e-6, "{rate} {own}");
            }
        }
    }
}
