//! The damping on a wall when scattering is anisotropic. σₗ then varies with both point and degree,
//! so no one set of modes diagonalises it, and the matrix is factored wherever it changes.

use radpn_direct::dense::Mat;

use super::dot;
use crate::discretisation::Modes;

pub(super) struct Anisotropic {
    /// Vᵀ diag(gˡ) V, and its g.
    forward: Mat<f64>,
    cosine: f64,
    /// The upper triangle R of RᵀR, and the diagonal and the τσₛ that it is for.
    factor: Mat<f64>,
    diagonal: Vec<f64>,
    depth: f64,
}

impl Anisotropic {
    pub(super) fn new(size: usize) -> Self {
        let [forward, factor] = [(); 2].map(|()| Mat::zeros(size, size));
        Self { forward, cosine: 0.0, factor, diagonal: vec![0.0; size], depth: f64::NAN }
    }

    fn set_cosine(&mut self, modes: &Modes, cosine: f64) {
        if std::mem::replace(&mut self.cosine, cosine) == cosine {
            return;
        }
        self.depth = f64::NAN;
        for j in 0..modes.len() {
            let (column, weighted) = (modes.vectors.col_as_slice(j), &mut self.diagonal);
            (0..column.len())
                .for_each(|a| weighted[a] = column[a] * cosine.powi(modes.degrees[a] as i32));
            (0..column.len())
                .for_each(|i| self.forward[(i, j)] = dot(modes.vectors.col_as_slice(i), weighted));
        }
    }

    /// Takes τσₛ Vᵀ diag(gˡ) V `x` from `out`.
    pub(super) fn subtract(
        &mut self,
        modes: &Modes,
        depth: f64,
        cosine: f64,
        x: &[f64],
        out: &mut [f64],
    ) {
        self.set_cosine(modes, cosine);
        (0..x.len()).for_each(|i| out[i] -= depth * dot(self.forward.col_as_slice(i), x));
    }

    /// Divides `x` by a diagonal matrix less τσₛ Vᵀ diag(gˡ) V.
    pub(super) fn solve(
        &mut self,
        modes: &Modes,
        diagonal: impl Iterator<Item = f64>,
        depth: f64,
        cosine: f64,
        x: &mut [f64],
    ) {
        self.set_cosine(modes, cosine);
        let mut same = std::mem::replace(&mut self.depth, depth) == depth;
        self.diagonal
            .iter_mut()
            .zip(diagonal)
            .for_each(|(old, new)| same &= std::mem::replace(old, new) == new);
        if !same {
            self.factorise();
        }
        for j in 0..x.len() {
            let column = self.factor.col_as_slice(j);
            x[j] = (x[j] - dot(&column[..j], x)) / column[j];
        }
        for j in (0..x.len()).rev() {
            let (column, solved) = (self.factor.col_as_slice(j), x[j] / self.factor[(j, j)]);
            x[j] = solved;
            x[..j].iter_mut().zip(column).for_each(|(x, entry)| *x -= entry * solved);
        }
    }

    /// Cholesky's method. faer's would need scratch space, for matrices of mostly about ten rows.
    fn factorise(&mut self) {
        let factor = &mut self.factor;
        for j in 0..factor.ncols() {
            for i in 0..=j {
                let entry =
                    if i == j { self.diagonal[i] } else { 0.0 } - self.depth * self.forward[(i, j)];
                let rest = entry - dot(&factor.col_as_slice(i)[..i], factor.col_as_slice(j));
                // The 1 of 1 + τσ bounds every pivot from below, even if round-off has lost it.
                factor[(i, j)] = if i == j { rest.max(1.0).sqrt() } else { rest / factor[(i, i)] };
            }
        }
    }
}
