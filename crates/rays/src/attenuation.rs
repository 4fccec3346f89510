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

impl Attenuation {
    #[inline(always)]
    pub(crate) fn of(depth: f64) -> Self {
        if depth < THIN {
            // (1 − mean)/τ is the sum of (−τ)ⁿ/(n + 2)!.
            let series = [362_880.0, 40_320.0, 5040.0, 720.0, 120.0, 24.0, 6.0, 2.0]
                .into_iter()
                .fold(0.0, |sum, factorial: f64| 1.0 / factorial - depth * sum);
            let mean = 1.0 - depth * series;
            Self {
                passed: 1.0 - depth * mean,
                mean,
                moment: mean - series,
                mean_loss: depth * series,
            }
        } else {
            let (passed, inverse) = ((-depth).exp(), 1.0 / depth);
            let mean = (1.0 - passed) * inverse;
            Self { passed, mean, moment: (mean - passed) * inverse, mean_loss: 1.0 - mean }
        }
    }
}

#[test]
fn the_series_meets_the_exponential() {
    let [thin, thick] = [THIN * (1.0 - 1e-15), THIN].map(Attenuation::of);
    assert!((thin.passed - thick.passed).abs() < 1e-15 && (thin.mean - thick.mean).abs() < 1e-14);
    assert!((thin.moment - thick.moment).abs() < 1e-13);
    let void = Attenuation::of(0.0);
    assert_eq!([void.passed, void.mean, void.moment, void.mean_loss], [1.0, 1.0, 0.5, 0.0]);
}
