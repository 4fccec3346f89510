//! Threaded vector arithmetic, with sums in a fixed order.

use radpn_mesh::rows::RowLoop;
use radpn_mesh::simd::Span;
use radpn_mesh::{simd, vectorised};

/// How the vectors of one operator are cut into rows.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    rows: usize,
    row_len: usize,
}

impl Layout {
    /// Vectors of `rows` rows, each with `row_len` values.
    pub fn new(rows: usize, row_len: usize) -> Self {
        Self { rows, row_len }
    }

    pub(crate) fn len(self) -> usize {
        self.rows * self.row_len
    }

    /// A loop over the rows.
    #[inline]
    pub fn row_loop(self) -> RowLoop {
        RowLoop::new(self.rows, self.row_len)
    }

    /// One row of a vector.
    #[inline(always)]
    pub fn row(self, vector: &[f64], row: usize) -> &[f64] {
        &vector[row * self.row_len..][..self.row_len]
    }

    /// The inner product.
    pub fn dot(self, a: &[f64], b: &[f64]) -> f64 {
        self.row_loop().sum((), |row, ()| {
            vectorised!(|simd| row_dot(simd, self.row(a, row), self.row(b, row)))
        })
    }

    /// Sets `y` to `keep · y + Σ weight · vector`.
    pub fn combine<const N: usize>(self, y: &mut [f64], keep: f64, terms: [(f64, &[f64]); N]) {
        self.row_loop().for_each(y, |row, y| {
            let terms = terms.map(|(weight, vector)| (weight, &self.row(vector, row)[..y.len()]));
            vectorised!(|_| for i in 0..y.len() {
                let mut sum = keep * y[i];
                for (weight, vector) in terms {
                    sum += weight * vector[i];
                }
                y[i] = sum;
            });
        });
    }

    /// Copies a vector.
    pub fn copy(self, from: &[f64], to: &mut [f64]) {
        self.row_loop().for_each(to, |row, to| to.copy_from_slice(self.row(from, row)));
    }
}

#[inline(always)]
pub(crate) fn row_dot<S: simd::Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    #[inline(always)]
    fn over<S: simd::Simd>(span: Span<S>, a: &[f64], b: &[f64]) -> f64 {
        let (a, b, mut sum) = (span.read(a), span.read(b), span.splat(0.0));
        for i in span.steps() {
            sum = sum + a.at(i) * b.at(i);
        }
        sum.sum()
    }
    let span = Span::within(simd, a.len());
    over(span, a, b) + over(span.remainder(a.len()), a, b)
}
