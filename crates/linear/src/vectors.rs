//! Threaded vector arithmetic, with sums in a fixed order.

use radpn_parallel::lanewise;
use radpn_parallel::ranks::Partition;
use radpn_parallel::rows::{RowLoop, Rows};

/// How the vectors of one operator are cut into rows.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    rows: usize,
    row_len: usize,
    partition: Partition,
}

impl Layout {
    /// Vectors of `rows` rows, each with `row_len` values.
    #[inline]
    pub fn new(rows: usize, row_len: usize, partition: Partition) -> Self {
        Self { rows, row_len, partition }
    }

    /// How the rows are divided among ranks.
    #[inline]
    pub fn partition(&self) -> &Partition {
        &self.partition
    }

    /// Whether a row is not one of ghosts.
    #[inline]
    pub fn owns(&self, row: usize) -> bool {
        !self.partition.is_divided()
            || self.partition.owned(self.rows / self.partition.held()).contains(&row)
    }

    /// Runs `each` on every row, and sums over the rows of all ranks.
    #[inline]
    pub fn sum<D: Rows>(&self, data: D, each: impl Fn(usize, D) -> f64 + Sync) -> f64 {
        self.partition.total(
            self.row_loop().sum(data, |row, data| {
                Some(each(row, data)).filter(|_| self.owns(row)).unwrap_or(0.0)
            }),
        )
    }

    /// Runs `each` on every row, and finds the largest result in the rows of all ranks.
    #[inline]
    pub fn largest<D: Rows>(&self, data: D, each: impl Fn(usize, D) -> f64 + Sync) -> f64 {
        let owned = |row, data| {
            Some(each(row, data)).filter(|_| self.owns(row)).unwrap_or(f64::NEG_INFINITY)
        };
        self.partition.largest(self.row_loop().reduce(data, owned, f64::max))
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
        self.sum((), |row, ()| row_dot(self.row(a, row), self.row(b, row)))
    }

    /// Sets `y` to `keep · y + weight · x`.
    pub fn combine(self, y: &mut [f64], keep: f64, weight: f64, x: &[f64]) {
        self.row_loop().for_each(y, |row, y| {
            lanewise!(y.len(), read[x = self.row(x, row)], write[y], {
                y = keep * y + weight * x;
            });
        });
    }

    /// Copies a vector.
    pub fn copy(self, from: &[f64], to: &mut [f64]) {
        self.row_loop().for_each(to, |row, to| to.copy_from_slice(self.row(from, row)));
    }
}

#[inline]
pub(crate) fn row_dot(a: &[f64], b: &[f64]) -> f64 {
    lanewise!(a.len(), read[a, b], sum[total], { total = total + a * b; })[0]
}
