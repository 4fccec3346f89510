//! The implicit equation of one point on open walls, (1 + a (σₗ + D)) u = r.
//!
//! The point owns half a cell, and Marshak's condition becomes the damping D = Σₖ (2/Δxₖ) Lₖ⁻¹ over
//! the walls that it lies on. With isotropic scattering D is diagonalised once, filter included.
//! Otherwise σₗ varies with both point and degree, and the matrix is factored where it changes.

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, Mat, Par, Side};
use radpn_moments::HalfRangeBlock;

pub(super) enum WallDamping {
    /// D = Q Λ Qᵀ. Vectors are held as Qᵀu.
    Modal { modes: Mat<f64>, rates: Vec<f64> },
    /// Vectors are held as they are.
    Factored { matrix: Mat<f64>, degrees: Vec<i32>, factor: Mat<f64>, factored_for: [f64; 4] },
}

impl WallDamping {
    /// From each wall's Lₖ and Δxₖ, and each moment's degree and filter opacity.
    pub(super) fn new(
        walls: &[(&HalfRangeBlock, f64)],
        moments: &[(usize, f64)],
        anisotropic: bool,
    ) -> Self {
        let size = moments.len();
        let mut matrix = Mat::from_fn(size, size, |i, j| if i == j { moments[i].1 } else { 0.0 });
        for (block, spacing) in walls {
            matrix += Mat::from_fn(size, size, |i, j| 0.5 * spacing * block.matrix[i * size + j])
                .partial_piv_lu()
                .inverse();
        }
        match (!anisotropic).then(|| matrix.self_adjoint_eigen(Side::Lower)) {
            Some(Ok(eigen)) => Self::Modal {
                modes: eigen.U().to_owned(),
                rates: eigen.S().column_vector().iter().copied().collect(),
            },
            _ => {
                let degrees = moments.iter().map(|moment| moment.0 as i32).collect();
                Self::Factored {
                    factor: matrix.clone(),
                    matrix,
                    degrees,
                    factored_for: [f64::NAN; 4],
                }
            }
        }
    }

    /// Turns columns of moments into the vectors that [`WallDamping::solve`] takes.
    pub(super) fn encode(&self, moments: &Mat<f64>, vectors: &mut Mat<f64>) {
        match self {
            Self::Modal { modes, .. } => {
                matmul(vectors, Accum::Replace, modes.transpose(), moments, 1.0, Par::Seq)
            }
            Self::Factored { .. } => vectors.copy_from(moments),
        }
    }

    /// The inverse of [`WallDamping::encode`].
    pub(super) fn decode(&self, vectors: &Mat<f64>, moments: &mut Mat<f64>) {
        match self {
            Self::Modal { modes, .. } => {
                matmul(moments, Accum::Replace, modes, vectors, 1.0, Par::Seq)
            }
            Self::Factored { .. } => moments.copy_from(vectors),
        }
    }

    /// Turns r into u, for a = `length` and the point's σₐ + σₛ, σₛ and mean cosine.
    #[inline]
    pub(super) fn solve(
        &mut self,
        length: f64,
        [total, scattering, cosine]: [f64; 3],
        x: &mut [f64],
    ) {
        match self {
            Self::Modal { rates, .. } => {
                x.iter_mut().zip(rates).for_each(|(x, rate)| *x /= 1.0 + length * (total + *rate))
            }
            Self::Factored { matrix, degrees, factor, factored_for } => {
                if std::mem::replace(factored_for, [length, total, scattering, cosine])
                    != [length, total, scattering, cosine]
                {
                    let own = |i: usize| {
                        1.0 + length * (total - scattering * cosine.powi(degrees[i])).max(0.0)
                    };
                    cholesky(factor, |i, j| {
                        length * matrix[(i, j)] + if i == j { own(i) } else { 0.0 }
                    });
                }
                for j in 0..x.len() {
                    let column = factor.col_as_slice(j);
                    x[j] = (x[j] - dot(&column[..j], x)) / column[j];
                }
                for j in (0..x.len()).rev() {
                    let (column, solved) = (factor.col_as_slice(j), x[j] / factor[(j, j)]);
                    x[j] = solved;
                    x[..j].iter_mut().zip(column).for_each(|(x, entry)| *x -= entry * solved);
                }
            }
        }
    }
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Writes the upper triangle R of RᵀR = A. faer's routine would need scratch space for matrices
/// that mostly have about ten rows.
fn cholesky(factor: &mut Mat<f64>, entry: impl Fn(usize, usize) -> f64) {
    for j in 0..factor.ncols() {
        for i in 0..=j {
            let rest = entry(i, j) - dot(&factor.col_as_slice(i)[..i], factor.col_as_slice(j));
            factor[(i, j)] = if i == j { rest.sqrt() } else { rest / factor[(i, i)] };
        }
    }
}
