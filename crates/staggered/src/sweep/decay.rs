//! The exact decay of a moment over one update, in registers.

use radpn_parallel::simd::{Lanes, Simd};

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
}
