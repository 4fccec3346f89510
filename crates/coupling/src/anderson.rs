//! Anderson acceleration of a fixed-point iteration. On a linear problem it is GMRES.

use radpn_direct::dense::{self, Mat};
use radpn_linear::Layout;
use radpn_parallel::{Aligned, lanewise};

/// The change from one iterate to the next.
#[derive(Default)]
struct Secant {
    /// That of the correction, and of the iterate plus that.
    correction: Aligned,
    result: Aligned,
    /// The products of the first with its like in this secant and each earlier one, by age.
    products: Vec<f64>,
}

/// The history of one iteration.
pub struct Anderson {
    depth: usize,
    /// The first `count` are in use, the newest first. Those keep their room, as do the others.
    secants: Vec<Secant>,
    count: usize,
    /// The last iterate and its correction, if there is one.
    last: [Aligned; 2],
    has_last: bool,
}

impl Anderson {
    /// One that mixes up to some earlier iterates.
    pub fn new(depth: usize) -> Self {
        Self { depth, secants: Vec::new(), count: 0, last: Default::default(), has_last: false }
    }

    /// Starts again.
    pub fn forget(&mut self) {
        (self.count, self.has_last) = (0, false);
    }

    /// Learns that the right-hand side has changed. The secants still hold, but none leads to the next iterate.
    pub fn skip(&mut self) {
        self.has_last = false;
    }

    /// Replaces the correction of `x` by the step to the mixture of corrected iterates whose correction would be smallest.
    pub fn mix(&mut self, space: Layout, x: &[f64], correction: &mut [f64]) {
        if std::mem::replace(&mut self.has_last, true) && self.depth > 0 {
            self.add_secant(space, x, correction);
        }
        for (last, now) in self.last.iter_mut().zip([x, correction]) {
            last.fit(now.len());
            space.copy(now, last);
        }
        let secants = &self.secants[..self.count];
        if secants.is_empty() {
            return;
        }
        let scale = |i: usize| secants[i].products[0].sqrt().recip();
        // A slightly heavier diagonal keeps nearly parallel secants from cancelling wildly.
        let gram = Mat::from_fn(secants.len(), secants.len(), |i, j| match i.abs_diff(j) {
            0 => 1.0 + 1e-12,
            apart => secants[i.min(j)].products[apart] * scale(i) * scale(j),
        });
        let projections = Mat::from_fn(secants.len(), 1, |i, _| {
            space.dot(&secants[i].correction, correction) * scale(i)
        });
        let shares = dense::solve(gram.as_ref(), projections.as_ref());
        if shares.col_as_slice(0).iter().all(|share| share.is_finite()) {
            space.row_loop().for_each(correction, |row, step| {
                for (i, secant) in secants.iter().enumerate() {
                    let share = shares[(i, 0)] * scale(i);
                    lanewise!(
                        step.len(),
                        read[result = space.row(&secant.result, row)],
                        write[step],
                        {
                            step = step.less_product(result, share);
                        }
                    );
                }
            });
        }
    }

    fn add_secant(&mut self, space: Layout, x: &[f64], correction: &[f64]) {
        self.count = (self.count + 1).min(self.depth);
        self.secants.resize_with(self.secants.len().max(self.count), Secant::default);
        self.secants[..self.count].rotate_right(1);
        let [new, earlier @ ..] = &mut self.secants[..self.count] else { return };
        new.correction.fit(x.len());
        new.result.fit(x.len());
        space.row_loop().for_each(
            (&mut new.correction[..], &mut new.result[..]),
            |row, (change, result)| {
                let [x, correction, last_x, last] = [x, correction, &self.last[0], &self.last[1]]
                    .map(|field| space.row(field, row));
                lanewise!(x.len(), read[x, correction, last_x, last], write[change, result], {
                    change = correction - last;
                    result = (x - last_x) + change;
                });
            },
        );
        new.products.clear();
        new.products.push(space.dot(&new.correction, &new.correction));
        new.products
            .extend(earlier.iter().map(|secant| space.dot(&secant.correction, &new.correction)));
    }
}
