//! Ganapol's solutions for a unit pulse in an infinite, purely scattering medium with c = σₛ = 1
//! (Ganapol et al., report LA-UR-01-1854, 2001).

use std::f64::consts::PI;

use num_complex::Complex64;
use radpn_moments::gauss_legendre;

/// Nodes and weights of a composite Gauss rule.
fn composite_rule([from, to]: [f64; 2], panels: usize) -> Vec<(f64, f64)> {
    let (rule, radius) = (gauss_legendre(6), 0.5 * (to - from) / panels as f64);
    let panel = |panel: usize| {
        rule.iter().map(move |&(x, w)| (from + (2.0 * panel as f64 + 1.0 + x) * radius, w * radius))
    };
    (0..panels).flat_map(panel).collect()
}

/// The plane pulse: with η = x/t, q = (1 + η)/(1 − η) and ξ = (ln q + iu)/(η + i tan(u/2)),
///
/// ```text
/// φ = e⁻ᵗ/2t + e⁻ᵗ (1 − η²)/8π ∫₀^π sec²(u/2) Re[ξ² exp(t (1 − η²) ξ/2)] du
/// ```
pub fn plane(x: f64, t: f64) -> f64 {
    let eta = (x / t).abs();
    if eta >= 1.0 {
        return 0.0;
    }
    let (inside, log_q) = (1.0 - eta * eta, 2.0 * eta.atanh());
    let integrand = |(u, weight): (f64, f64)| {
        let xi = Complex64::new(log_q, u) / Complex64::new(eta, (0.5 * u).tan());
        weight * (xi * xi * (0.5 * t * inside * xi - t).exp()).re / (0.5 * u).cos().powi(2)
    };
    (-t).exp() / (2.0 * t)
        + inside / (8.0 * PI)
            * composite_rule([0.0, PI], 24).into_iter().map(integrand).sum::<f64>()
}

/// The solutions at one time for a pulse that starts as a Gaussian.
pub struct GaussianPulse {
    time: f64,
    deviation: f64,
    /// Positions, with the plane pulse there times the weight of the position.
    samples: Vec<(f64, f64)>,
}

impl GaussianPulse {
    /// How many standard deviations of the Gaussian count.
    const REACH: f64 = 8.0;

    /// The pulse whose initial variance along each axis is `variance`.
    pub fn new(variance: f64, time: f64) -> Self {
        let deviation = variance.sqrt();
        let rule = composite_rule([-time, time], (2.0 * time / deviation).ceil() as usize);
        Self {
            time,
            deviation,
            samples: rule.into_iter().map(|(x, weight)| (x, weight * plane(x, time))).collect(),
        }
    }

    /// The plane pulse, convolved with the Gaussian times `factor(distance)`.
    fn convolved(&self, x: f64, factor: impl Fn(f64) -> f64) -> f64 {
        let [from, to] = [-Self::REACH, Self::REACH]
            .map(|side| self.samples.partition_point(|s| s.0 < x + side * self.deviation));
        let term = |&(at, value): &(f64, f64)| {
            value * factor(x - at) * (-0.5 * ((x - at) / self.deviation).powi(2)).exp()
        };
        self.samples[from..to].iter().map(term).sum::<f64>() / (self.deviation * (2.0 * PI).sqrt())
    }

    /// φ of the plane source.
    pub fn plane(&self, x: f64) -> f64 {
        self.convolved(x, |_| 1.0)
    }

    /// φ of the point source, −φ′(r)/2πr in terms of the plane source.
    pub fn point(&self, radius: f64) -> f64 {
        self.convolved(radius, |distance| distance / self.deviation.powi(2)) / (2.0 * PI * radius)
    }

    /// φ of the line source: the point source, integrated along the line.
    pub fn line(&self, radius: f64) -> f64 {
        let length =
            ((self.time + Self::REACH * self.deviation).powi(2) - radius * radius).max(0.0).sqrt();
        let rule = composite_rule([0.0, length], (0.5 * length / self.deviation).ceil() as usize);
        rule.into_iter().map(|(s, weight)| 2.0 * weight * self.point(radius.hypot(s))).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    // The published values are from the tables in github.com/wbennett39/transport_benchmarks.

    #[test]
    fn the_plane_pulse_has_the_published_values() {
        for (t, x, published) in [
            (1.0, 0.0, 0.6754654),
            (1.0, 0.79975992, 0.34417349),
            (5.0, 2.4994998, 0.081883341),
            (10.0, 2.9985998, 0.078643382),
        ] {
            assert!(
                (plane(x, t) / published - 1.0).abs() < 1e-6,
                "t = {t}, x = {x}: {}",
                plane(x, t)
            );
        }
    }

    #[test]
    fn a_narrow_line_pulse_has_the_published_values() {
        for (t, r, published) in [
            (1.0, 0.0, 0.39375922),
            (1.0, 0.79996002, 0.26566797),
            (5.0, 2.49945, 0.019743981),
            (10.0, 2.9879758, 0.012708206),
        ] {
            let value = GaussianPulse::new(1e-5 * t * t, t).line(r);
            assert!((value / published - 1.0).abs() < 5e-4, "t = {t}, r = {r}: {value}");
        }
    }

    #[test]
    fn both_pulses_hold_unit_energy() {
        let pulse = GaussianPulse::new(3.2e-4, 0.5);
        let rule = composite_rule([0.0, 0.7], 40);
        let total =
            |f: &dyn Fn(f64) -> f64| rule.iter().map(|&(x, weight)| weight * f(x)).sum::<f64>();
        assert!((total(&|x| 2.0 * pulse.plane(x)) - 1.0).abs() < 1e-6);
        assert!((total(&|r| 2.0 * PI * r * pulse.line(r)) - 1.0).abs() < 1e-6);
    }
}
