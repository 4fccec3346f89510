//! The exact decay of a moment over one update, in registers.

use radpn_parallel::simd::{Lanes, Simd, Span};

/// From this z on, e⁻ᶻ is round-off.
const FADED: f64 = 40.0;
/// (1 − e⁻ᶻ)/z as a series in z, which is exact up to `FADED`/256. Up to `SLIGHT` its first six terms are.
const SERIES: [f64; 11] = {
    let (mut series, mut k) = ([1.0; 11], 1);
    while k < series.len() {
        series[k] = -series[k - 1] / (k + 1) as f64;
        k += 1;
    }
    series
};
const SLIGHT: f64 = 0.009;

#[inline(always)]
fn sum<S: Simd, const TERMS: usize>(z: Lanes<S>) -> Lanes<S> {
    let mut sum = Lanes::splat(z.simd(), SERIES[TERMS - 1]);
    for k in (0..TERMS - 1).rev() {
        sum = sum.mul_add(z, SERIES[k]);
    }
    sum
}

/// Writes e⁻ᶻ and τ (1 − e⁻ᶻ)/z for z = τ (σ + `shift`) ≥ 0, in whole registers.
#[inline(always)]
pub(super) fn write_decay<S: Simd>(
    span: Span<S>,
    length: f64,
    (sigma, shift): (&[f64], f64),
    [keep, gain]: [&mut [f64]; 2],
) {
    let (sigma, mut keep, mut gain) = (span.read(sigma), span.write(keep), span.write(gain));
    let mut largest = span.splat(0.0);
    for i in span.steps() {
        largest = sigma.at(i).max(largest);
    }
    let largest = length * (largest.largest() + shift);
    if largest <= SLIGHT {
        for i in span.steps() {
            let z = length * (sigma.at(i) + shift);
            let mean = sum::<_, 6>(z);
            span.store(i, [&mut keep, &mut gain], [1.0 - z * mean, length * mean]);
        }
        return;
    }
    // The series is summed at a small z, which is then doubled again.
    let halvings =
        (0..8).find(|&count| largest * f64::from(1 << (8 - count)) <= FADED).unwrap_or(8);
    for i in span.steps() {
        let z = length * (sigma.at(i) + shift);
        let small = z.min(FADED) * (1.0 / f64::from(1 << halvings));
        let mut mean = sum::<_, 11>(small);
        // With m = 1 − e⁻ᶻ, doubling z multiplies m by 2 − m.
        let mut lost = small * mean;
        for _ in 0..halvings {
            let factor = lost.mul_add(-0.5, 1.0);
            (mean, lost) = (mean * factor, (lost + lost) * factor);
        }
        if halvings == 8 {
            mean = mean * FADED / z.max(FADED);
        }
        span.store(i, [&mut keep, &mut gain], [(1.0 - lost).max(0.0), length * mean]);
    }
}

#[cfg(test)]
mod tests {
    use radpn_parallel::simd::Scalar;

    use super::*;

    #[test]
    fn decay_is_the_exponential() {
        for z in [1e-300, 1e-9, SLIGHT, 0.01, 0.156, 0.31, 0.7, 5.0, 39.0, 41.0, 1e30] {
            let (mut kept, mut mean) = ([0.0], [0.0]);
            write_decay(Span::covering(Scalar, 1), 1.0, (&[z], 0.0), [&mut kept, &mut mean]);
            assert!(
                (kept[0] - (-z).exp()).abs() < 1e-15
                    && (mean[0] * z / -(-z).exp_m1() - 1.0).abs() < 1e-14,
                "{z}"
            );
        }
    }
}
