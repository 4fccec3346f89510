//! How far each point advances. Times are held as the distance c·t that light goes in them.
//!
//! A point of degree l ≥ 1 is stable up to its own step δ, so it advances by min(Δt, δ) while φ and
//! T advance by Δt. That adds inertia to the flux, and changes no steady state.

use radpn_mesh::Grid;
use radpn_parallel::lanewise;
use radpn_parallel::simd::{Lanes, Simd};

/// The share of the stability limit that is used.
const MARGIN: f64 = 0.9;

/// x/artanh(x) = 1 − x²/(3 − 4x²/(5 − 9x²/...)), as one polynomial in x² over another. Cutting it
/// short errs on the stable side.
const FRACTION: [[f64; 7]; 2] = {
    let (mut above, mut below, mut k) = ([0.0; 7], [0.0; 7], 12.0);
    (above[0], below[0]) = (25.0, 1.0);
    while k > 0.0 {
        let (mut next, mut power) = ([0.0; 7], 0);
        while power < 7 {
            next[power] = (2.0 * k - 1.0) * above[power]
                - if power > 0 { k * k * below[power - 1] } else { 0.0 };
            power += 1;
        }
        (above, below, k) = (next, above, k - 1.0);
    }
    [above, below]
};

/// The rule for a point's own step.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// 1/ρ, with ρ = 2√(Σₖ 1/Δxₖ²).
    crossing: f64,
    /// σ/ρ from which any step is stable. For P_1 that is always.
    unlimited_from: f64,
    /// What the filter adds to the opacity of degree 1, and at least that to any other.
    filter: f64,
}

impl Pace {
    pub(super) fn new(grid: &Grid, order: usize, filter: f64) -> Self {
        let rho =
            2.0 * (0..grid.dimension()).map(|axis| grid.spacing(axis).powi(-2)).sum::<f64>().sqrt();
        Self {
            crossing: 1.0 / rho,
            unlimited_from: if order == 1 { f64::NEG_INFINITY } else { 1.1 },
            filter,
        }
    }

    /// The least opacity that any degree sees, without the filter.
    #[inline(always)]
    pub(super) fn least_opacity([total, scattering, cosine]: [f64; 3]) -> f64 {
        (total - scattering * cosine.max(cosine * cosine)).max(0.0)
    }

    /// Writes cδ along a row, from σₐ + σₛ, and with anisotropy σₛ and its mean cosine.
    pub(super) fn own_steps(&self, [total, scattering, cosine]: [&[f64]; 3], out: &mut [f64]) {
        let count = out.len();
        out.copy_from_slice(&total[..count]);
        for ((out, &scattering), &cosine) in out.iter_mut().zip(scattering).zip(cosine) {
            *out = Self::least_opacity([*out, scattering, cosine]);
        }
        lanewise!(count, write[out], {
            out = self.own_step(out);
        });
    }

    /// cδ = 0.9 (2/σ) artanh(σ/ρ), with σ/ρ held to 0.99.
    #[inline(always)]
    pub(super) fn own_step<S: Simd>(&self, least_opacity: Lanes<S>) -> Lanes<S> {
        let splat = |value| Lanes::splat(least_opacity.simd(), value);
        let x = (least_opacity + self.filter) * self.crossing;
        let squared = x.min(0.99) * x.min(0.99);
        let (mut above, mut below) = (splat(FRACTION[0][6]), splat(FRACTION[1][6]));
        for power in (0..6).rev() {
            (above, below) = (
                above.mul_add(squared, FRACTION[0][power]),
                below.mul_add(squared, FRACTION[1][power]),
            );
        }
        x.if_below(
            self.unlimited_from,
            below * (2.0 * MARGIN * self.crossing) / above,
            f64::INFINITY,
        )
    }
}

/// An update that completes one step and begins the next.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Stretch {
    /// The step to complete.
    pub(super) taken: f64,
    /// The step of which half has been done. It was longer than `taken` if it was rejected.
    pub(super) begun: f64,
    /// The step of which to do the first half.
    pub(super) next: f64,
}

impl Stretch {
    /// The distance ch for points whose own step is `own`.
    #[inline(always)]
    pub(super) fn length<S: Simd>(&self, own: Lanes<S>) -> Lanes<S> {
        (own.min(self.taken) - 0.5 * own.min(self.begun)).max(0.0) + 0.5 * own.min(self.next)
    }
}

/// From this z on, e⁻ᶻ is round-off.
const FADED: f64 = 40.0;

/// How often [`decay`] must halve z for its series to be exact, if z is at most `largest`.
pub(super) fn halvings(largest: f64) -> u32 {
    (0..8).find(|&count| largest * f64::from(1 << (8 - count)) <= FADED).unwrap_or(8)
}

/// e⁻ᶻ and (1 − e⁻ᶻ)/z for z ≥ 0: a series at a small z, which is then doubled again.
#[inline(always)]
pub(super) fn decay<S: Simd>(z: Lanes<S>, halvings: u32) -> [Lanes<S>; 2] {
    let one = Lanes::splat(z.simd(), 1.0);
    let (small, mut mean) = (z.min(FADED) * (1.0 / f64::from(1 << halvings)), one);
    for k in [11.0, 10.0, 9.0, 8.0, 7.0, 6.0, 5.0, 4.0, 3.0, 2.0] {
        mean = mean.mul_add(small * (-1.0 / k), one);
    }
    // With m = 1 − e⁻ᶻ, doubling z multiplies m by 2 − m.
    let mut lost = small * mean;
    for _ in 0..halvings {
        let factor = lost.mul_add(-0.5, one);
        (mean, lost) = (mean * factor, (lost + lost) * factor);
    }
    [(one - lost).max(0.0), mean * FADED / z.max(FADED)]
}

#[cfg(test)]
mod tests {
    use radpn_parallel::simd::Scalar;

    use super::*;

    #[test]
    fn decay_is_the_exponential() {
        for z in [1e-300, 1e-9, 0.01, 0.156, 0.31, 0.7, 5.0, 39.0, 41.0, 1e30] {
            let [kept, mean] = decay(Lanes::splat(Scalar, z), halvings(z)).map(Lanes::sum);
            assert!(
                (kept - (-z).exp()).abs() < 1e-15
                    && (mean * z / -(-z).exp_m1() - 1.0).abs() < 1e-14,
                "{z}"
            );
        }
    }

    #[test]
    fn the_own_step_is_just_below_its_formula() {
        let pace = Pace::new(&Grid::new(&[0.0], &[2.0], &[1]).unwrap(), 3, 0.0);
        let own = |sigma: f64| pace.own_step(Lanes::splat(Scalar, sigma)).sum();
        for sigma in [1e-6_f64, 0.3, 0.9, 0.99, 1.05] {
            let ratio = own(sigma) / (1.8 * sigma.min(0.99).atanh() / sigma.min(0.99));
            assert!(
                (if sigma < 0.95 { 0.9999 } else { 0.97 }..1.0 + 1e-12).contains(&ratio),
                "{sigma}: {ratio}"
            );
        }
        assert_eq!(own(1.1), f64::INFINITY);
    }
}
