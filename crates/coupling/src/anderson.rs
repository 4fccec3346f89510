//! Anderson acceleration of a fixed-point iteration. On a linear problem it is GMRES.

use radpn_direct::dense::{self, Mat};
use radpn_linear::Layout;
use radpn_tuning::TUNING;

/// The history of one iteration.
#[derive(Default)]
pub struct Anderson {
    /// Each iterate's correction, and the iterate plus that.
    history: Vec<[Vec<f64>; 2]>,
}

impl Anderson {
    /// Replaces `x` by the mixture of corrected iterates whose correction would be smallest.
    pub fn advance(&mut self, space: Layout, x: &mut [f64], correction: &[f64]) {
        space.combine(x, 1.0, 1.0, correction);
        if self.history.len() > TUNING.anderson_depth {
            self.history.remove(0);
        }
        let count = self.history.len();
        let change = |earlier: &[Vec<f64>; 2]| {
            correction.iter().zip(&earlier[0]).map(|(new, old)| new - old).collect()
        };
        let changes: Vec<Vec<f64>> = self.history.iter().map(change).collect();
        // A slightly heavier diagonal keeps nearly parallel changes from cancelling wildly.
        let gram = Mat::from_fn(count, count, |i, j| {
            space.dot(&changes[i], &changes[j]) * if i == j { 1.0 + 1e-12 } else { 1.0 }
        });
        let projections = Mat::from_fn(count, 1, |i, _| space.dot(&changes[i], correction));
        let shares = dense::solve(gram.as_ref(), projections.as_ref());
        self.history.push([correction.to_vec(), x.to_vec()]);
        if shares.col_as_slice(0).iter().all(|share| share.is_finite()) {
            for (earlier, &share) in self.history.iter().zip(shares.col_as_slice(0)) {
                space.combine(x, 1.0, share, &earlier[1]);
                space.combine(x, 1.0, -share, &self.history[count][1]);
            }
        }
    }
}
