//! Associated Legendre functions and Gauss quadrature.

use std::num::NonZeroUsize;

/// Nodes and weights of the Gauss rule on [−1, 1], in rising order, with at least one point.
pub fn gauss_legendre(points: usize) -> Vec<(f64, f64)> {
    let points = NonZeroUsize::new(points).unwrap_or(NonZeroUsize::MIN);
    let mut rule = gauss_quad::GaussLegendre::new(points).as_node_weight_pairs().to_vec();
    rule.sort_by(|a, b| a.0.total_cmp(&b.0));
    rule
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
