//! Associated Legendre functions and Gauss quadrature.

use std::f64::consts::PI;

/// Nodes and weights of the Gauss rule on [−1, 1], in rising order, with at least one point. The crates that
/// have it bring a whole library of linear algebra.
pub fn gauss_legendre(points: usize) -> Vec<(f64, f64)> {
    let (points, n) = (points.max(1), points.max(1) as f64);
    // Pₙ and its slope, by Bonnet's recurrence.
    let legendre = |x: f64| {
        let next =
            |(p, older): (f64, f64), l: f64| (((2.0 * l - 1.0) * x * p - (l - 1.0) * older) / l, p);
        let (p, older) = (1..=points).map(|l| l as f64).fold((1.0, 0.0), next);
        (p, n * (older - x * p) / ((1.0 - x) * (1.0 + x)))
    };
    let node = |i: usize| {
        // Newton's method doubles the digits of this guess each time. As a sine it is exactly odd.
        let mut x = (PI * (i as f64 - 0.5 * (n - 1.0)) / (n + 0.5)).sin();
        for _ in 0..5 {
            let (p, slope) = legendre(x);
            x -= p / slope;
        }
        (x, 2.0 / ((1.0 - x) * (1.0 + x) * legendre(x).1.powi(2)))
    };
    (0..points).map(node).collect()
}

/// The coefficient of P̄ₗᵐ in μ P̄ₗ₋₁ᵐ.
pub(crate) fn recurrence(degree: usize, m: usize) -> f64 {
    let (l, m) = (degree as f64, m as f64);
    ((l * l - m * m) / (4.0 * l * l - 1.0)).sqrt()
}

/// P̄ₗᵐ(μ) for m ≤ l ≤ `order`, indexed `[m][l − m]`, with ∫P̄² dμ/2 = 1 and no sign (−1)ᵐ.
pub(crate) fn associated_legendre(order: usize, largest_m: usize, mu: f64) -> Vec<Vec<f64>> {
    let sine = (1.0 - mu * mu).max(0.0).sqrt();
    let mut diagonal = 1.0;
    let mut table = Vec::with_capacity(largest_m + 1);
    for m in 0..=largest_m {
        if m > 0 {
            diagonal *= sine * (1.0 + 0.5 / m as f64).sqrt();
        }
        let mut column = vec![diagonal];
        for l in m + 1..=order {
            let older = if l > m + 1 { recurrence(l - 1, m) * column[l - m - 2] } else { 0.0 };
            column.push((mu * column[l - m - 1] - older) / recurrence(l, m));
        }
        table.push(column);
    }
    table
}

#[test]
fn a_rule_integrates_every_power_below_twice_its_points() {
    for points in [1, 2, 3, 8, 33, 400] {
        let rule = gauss_legendre(points);
        for power in 0..2 * points as i32 {
            let sum: f64 = rule.iter().map(|(x, weight)| weight * x.powi(power)).sum();
            let exact = if power % 2 == 0 { 2.0 / f64::from(power + 1) } else { 0.0 };
            assert!((sum - exact).abs() < 1e-14, "{points} points, power {power}: {sum}");
        }
    }
}
