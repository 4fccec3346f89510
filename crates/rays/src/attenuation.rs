//! What a uniform piece of a ray lets through.

/// Below this optical depth a series is faster than the exponential, and keeps the digits that it would lose.
const THIN: f64 = 0.05;

/// Of a piece of optical depth τ, along which s runs from 0 to 1.
#[derive(Clone, Copy)]
pub(crate) struct Attenuation {
    /// e⁻ᵗᵃᵘ
    pub(crate) passed: f64,
    /// The means of exp(−τs) and of s exp(−τs).
    pub(crate) mean: f64,
    pub(crate) moment: f64,
    /// 1 − `mean`
    pub(crate) mean_loss: f64,
}

/// 1/(n + 2)!
const TERMS: [f64; 14] = {
    let (mut terms, mut n) = ([0.5; 14], 1);
    while n < terms.len() {
        (terms[n], n) = (terms[n - 1] / (n + 2) as f64, n + 1);
    }
    terms
};

impl Attenuation {
    /// Up to this depth, [`Attenuation::of_thin`] is exact to round-off.
    pub(crate) const LIMIT_OF_THIN: f64 = 0.5;

    #[inline(always)]
    pub(crate) fn of(depth: f64) -> Self {
        if depth < THIN {
            Self::by_series(depth, &TERMS[..8])
        } else {
            let (passed, inverse) = ((-depth).exp(), 1.0 / depth);
            let mean = (1.0 - passed) * inverse;
            Self { passed, mean, moment: (mean - passed) * inverse, mean_loss: 1.0 - mean }
        }
    }

    /// It has no branch, so a loop over it is vectorised.
    #[inline(always)]
    pub(crate) fn of_thin(depth: f64) -> Self {
        Self::by_series(depth, &TERMS)
    }

    /// (1 − mean)/τ is the sum of (−τ)ⁿ/(n + 2)!.
    #[inline(always)]
    fn by_series(depth: f64, terms: &[f64]) -> Self {
        let series = terms.iter().rev().fold(0.0, |sum, term| term - depth * sum);
        let mean = 1.0 - depth * series;
        Self { passed: 1.0 - depth * mean, mean, moment: mean - series, mean_loss: depth * series }
    }
}

#[test]
fn the_series_meets_the_exponential() {
    let [thin, thick] = [THIN * (1.0 - 1e-15), THIN].map(Attenuation::of);
    assert!((thin.passed - thick.passed).abs() < 1e-15 && (thin.mean - thick.mean).abs() < 1e-14);
    assert!((thin.moment - thick.moment).abs() < 1e-13);
    let [series, exact] =
        [Attenuation::of_thin, Attenuation::of].map(|of| of(Attenuation::LIMIT_OF_THIN));
    assert!((series.moment - exact.moment).abs() < 1e-15);
    let void = Attenuation::of(0.0);
    assert_eq!([void.passed, void.mean, void.moment, void.mean_loss], [1.0, 1.0, 0.5, 0.0]);
}
