//! How far each point advances. Times are held as the distance c·t that light goes in them.
//!
//! A point of degree l ≥ 1 is stable up to its own step δ, so it advances by min(Δt, δ) while φ and
//! T advance by Δt. That adds inertia to the flux, and changes no steady state.

use radpn_mesh::simd::{Lanes, Scalar, Simd, Span};
use radpn_mesh::{Grid, vectorised};

/// The share of the stability limit that is used.
const MARGIN: f64 = 0.9;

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
        #[inline(always)]
        fn over<S: Simd>(pace: &Pace, simd: S, span: Span<S>, out: &mut [f64]) {
            let mut out = span.write(out);
            for i in span.steps() {
                out.set(i, pace.own_step(simd, out.at(i)));
            }
        }
        let count = out.len();
        out.copy_from_slice(&total[..count]);
        for ((out, &scattering), &cosine) in out.iter_mut().zip(scattering).zip(cosine) {
            *out = Self::least_opacity([*out, scattering, cosine]);
        }
        vectorised!(|simd| {
            let span = Span::within(simd, count);
            over(self, simd, span, out);
            over(self, Scalar, span.remainder(count), out);
        });
    }

    /// cδ = 0.9 (2/σ) artanh(σ/ρ), with σ/ρ held to 0.99.
    #[inline(always)]
    pub(super) fn own_step<S: Simd>(&self, simd: S, least_opacity: Lanes<S>) -> Lanes<S> {
        let splat = |value| Lanes::splat(simd, value);
        let x = (least_opacity + self.filter) * self.crossing;
        let squared = x.min(splat(0.99)) * x.min(splat(0.99));
        // x/artanh(x) = 1 − x²/(3 − 4x²/(5 − 9x²/...)). Cutting it short errs on the stable side.
        let (mut above, mut below) = (splat(25.0), splat(1.0));
        for k in [12.0, 11.0, 10.0, 9.0, 8.0, 7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0] {
            (above, below) =
                (above.mul_add(splat(2.0 * k - 1.0), squared * below * (-k * k)), above);
        }
        x.if_below(
            splat(self.unlimited_from),
            below * (2.0 * MARGIN * self.crossing) / above,
            splat(f64::INFINITY),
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
    pub(super) fn length<S: Simd>(&self, simd: S, own: Lanes<S>) -> Lanes<S> {
        let paced = |step: f64| own.min(Lanes::splat(simd, step));
        (paced(self.taken) - paced(self.begun) * 0.5).max(Lanes::splat(simd, 0.0))
            + paced(self.next) * 0.5
    }
}

/// e⁻ᶻ and (1 − e⁻ᶻ)/z for z ≥ 0: a series at z/256, then eight doublings.
#[inline(always)]
pub(super) fn decay<S: Simd>(simd: S, z: Lanes<S>) -> [Lanes<S>; 2] {
    let (one, faded) = (Lanes::splat(simd, 1.0), Lanes::splat(simd, 40.0));
    let (small, mut mean) = (z.min(faded) * (1.0 / 256.0), one);
    for k in [11.0, 10.0, 9.0, 8.0, 7.0, 6.0, 5.0, 4.0, 3.0, 2.0] {
        mean = mean.mul_add(small * (-1.0 / k), one);
    }
    // With m = 1 − e⁻ᶻ, doubling z multiplies m by 2 − m.
    let mut lost = small * mean;
    for _ in 0..8 {
        let factor = lost.mul_add(Lanes::splat(simd, -0.5), one);
        (mean, lost) = (mean * factor, (lost + lost) * factor);
    }
    [(one - lost).max(Lanes::splat(simd, 0.0)), mean * faded / z.max(faded)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decay_is_the_exponential() {
        for z in [1e-300, 1e-9, 0.01, 0.7, 5.0, 39.0, 41.0, 1e30] {
            let [kept, mean] = decay(Scalar, Lanes::splat(Scalar, z)).map(Lanes::sum);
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
        let own = |sigma: f64| pace.own_step(Scalar, Lanes::splat(Scalar, sigma)).sum();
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
