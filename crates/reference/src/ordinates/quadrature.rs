//! The directions of one quadrant, or in a slab of one half.

use std::f64::consts::FRAC_PI_2;

use radpn_moments::gauss_legendre;
use radpn_parallel::simd::WIDEST;

/// Directions with positive cosines, padded to whole registers with directions of no weight.
/// The weights of all quadrants together sum to 1.
pub(super) struct Quadrature {
    /// Ω_x and Ω_y.
    pub(super) cosines: [Vec<f64>; 2],
    pub(super) weights: Vec<f64>,
}

impl Quadrature {
    /// Gauss points in the polar cosine, times twice as many evenly spaced azimuths in a plane.
    pub(super) fn new(dimension: usize, polar_points: usize) -> Self {
        let half = polar_points.div_ceil(2);
        let mut directions = Vec::new();
        for (mu, weight) in gauss_legendre(2 * half).into_iter().skip(half) {
            if dimension == 1 {
                directions.push([mu, 0.0, 0.5 * weight]);
                continue;
            }
            for step in 0..half {
                let (sine, cosine) = (FRAC_PI_2 * (step as f64 + 0.5) / half as f64).sin_cos();
                let across = (1.0 - mu * mu).sqrt();
                directions.push([across * cosine, across * sine, weight / (4 * half) as f64]);
            }
        }
        directions.resize(directions.len().next_multiple_of(WIDEST), [0.0; 3]);
        let [x, y, weights] =
            [0, 1, 2].map(|k| directions.iter().map(|direction| direction[k]).collect());
        Self { cosines: [x, y], weights }
    }

    /// Those of a slab, and then the pole, which has no weight.
    pub(super) fn with_pole(polar_points: usize) -> Self {
        let (mut quadrature, pole) = (Self::new(1, polar_points), polar_points.div_ceil(2));
        let Self { cosines: [x, y], weights } = &mut quadrature;
        [&mut *x, y, weights]
            .into_iter()
            .for_each(|line| line.resize((pole + 1).next_multiple_of(WIDEST), 0.0));
        x[pole] = 1.0;
        quadrature
    }

    pub(super) fn len(&self) -> usize {
        self.weights.len()
    }

    /// The weighted sum of Ωₖ times `values` over the quadrant.
    pub(super) fn current(&self, axis: usize, values: impl Fn(usize) -> f64) -> f64 {
        (0..self.len()).map(|m| self.weights[m] * self.cosines[axis][m] * values(m)).sum()
    }
}
