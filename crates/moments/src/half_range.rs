//! The half-range matrix L = 2⟨Y_o Y_oᵀ / Ωₖ⟩ over Ωₖ > 0, which states Marshak's wall condition:
//! u_o = ±L A_oe (u_e − e₀ φ_b), with o and e the moments odd and even in Ωₖ.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::{Basis, Moment, gauss_legendre};

/// The part of L between moments of one parity. Those of different parities do not couple.
#[derive(Clone, Debug)]
pub struct HalfRangeBlock {
    /// The moments that the rows and columns stand for, in rising order.
    pub moments: Vec<usize>,
    /// The symmetric positive definite matrix, row by row.
    pub matrix: Vec<f64>,
}

/// L for the walls normal to one axis.
#[derive(Clone, Debug)]
pub struct HalfRange {
    blocks: Vec<HalfRangeBlock>,
}

impl HalfRange {
    /// Integrates L to round-off. Each entry is a polar integral times an azimuthal one.
    pub fn new(basis: &Basis, axis: usize) -> Self {
        let polar = weighted_polar_factors(basis, basis.local_axis(axis));
        let azimuthal = AzimuthalIntegrals::new(basis, basis.local_axis(axis));
        let all = basis.moments();
        let block = |parity: usize| {
            let moments: Vec<_> = (0..all.len()).filter(|&a| basis.parity(a) == parity).collect();
            let size = moments.len();
            let mut matrix = vec![0.0; size * size];
            for (i, &a) in moments.iter().enumerate() {
                for (j, &b) in moments.iter().enumerate().take(i + 1) {
                    let entry = dot(&polar[a], &polar[b]) * azimuthal.between(all[a], all[b]);
                    matrix[i * size + j] = entry;
                    matrix[j * size + i] = entry;
                }
            }
            HalfRangeBlock { moments, matrix }
        };
        let parities = (0..1 << basis.dimension()).filter(|parity| parity >> axis & 1 == 1);
        Self { blocks: parities.map(block).filter(|block| !block.moments.is_empty()).collect() }
    }

    /// The diagonal blocks.
    pub fn blocks(&self) -> &[HalfRangeBlock] {
        &self.blocks
    }

    /// Row `moment` of L as (column, entry). It is empty for a moment that is even in Ωₖ.
    pub fn row(&self, moment: usize) -> impl Iterator<Item = (usize, f64)> {
        self.blocks.iter().flat_map(move |block| {
            let size = block.moments.len();
            let entries = match block.moments.binary_search(&moment) {
                Ok(row) => &block.matrix[row * size..][..size],
                Err(_) => &[],
            };
            block.moments.iter().copied().zip(entries.iter().copied())
        })
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// For each moment, P̄ at the nodes of an exact polar rule, times the root of the weight.
fn weighted_polar_factors(basis: &Basis, axis: usize) -> Vec<Vec<f64>> {
    let points = basis.order() + 1;
    let rule: Vec<(f64, f64)> = if axis == 0 {
        // ∫₀¹ P̄ P̄ / μ dμ
        let half = |(x, w): (f64, f64)| (0.5 * (x + 1.0), w / (x + 1.0));
        gauss_legendre(points).into_iter().map(half).collect()
    } else {
        // ∫₀^π P̄ P̄ dθ, a polynomial in cos θ because m has one parity within a block
        let width = PI / points as f64;
        (0..points).map(|i| (((i as f64 + 0.5) * width).cos(), width)).collect()
    };
    let mut factors = vec![Vec::with_capacity(points); basis.moments().len()];
    for (mu, weight) in rule {
        for (row, value) in factors.iter_mut().zip(basis.polar_factors(mu)) {
            row.push(value * weight.sqrt());
        }
    }
    factors
}

/// (1/2π) ∫ over the half circle of two azimuthal factors, divided by cos ϕ or sin ϕ.
enum AzimuthalIntegrals {
    /// About the polar axis the factors are orthonormal over the whole circle.
    Orthonormal,
    /// Indexed by `2 m + sine` of both factors.
    Table(Vec<Vec<f64>>),
}

impl AzimuthalIntegrals {
    fn new(basis: &Basis, axis: usize) -> Self {
        if axis == 0 {
            return Self::Orthonormal;
        }
        let rule = gauss_legendre(2 * basis.order() + 24);
        let weighted = |index: usize| -> Vec<f64> {
            let moment = Moment { degree: 0, m: index / 2, sine: index % 2 == 1 };
            let at = |&(x, weight): &(f64, f64)| {
                let from_normal = FRAC_PI_2 * x;
                let value = moment.azimuthal(from_normal + FRAC_PI_2 * (axis - 1) as f64);
                value * (0.25 * weight / from_normal.cos()).sqrt()
            };
            rule.iter().map(at).collect()
        };
        let factors: Vec<_> = (0..2 * basis.order() + 2).map(weighted).collect();
        Self::Table(factors.iter().map(|a| factors.iter().map(|b| dot(a, b)).collect()).collect())
    }

    fn between(&self, a: Moment, b: Moment) -> f64 {
        let index = |moment: Moment| 2 * moment.m + usize::from(moment.sine);
        match self {
            Self::Orthonormal => f64::from(index(a) == index(b)),
            Self::Table(table) => table[index(a)][index(b)],
        }
    }
}
