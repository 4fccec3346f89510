//! What keeps a sweep's intensities from going negative.

use radpn_parallel::simd::{Fourfold, Lanes};

use super::elimination::Balance;

/// Raises the corners that are below their floor to it, at the cost of those that are `above`, and so keeps the
/// cell's balance. If there is too little for that, as under a sink, it is those above that come down to the floor.
#[inline(always)]
pub(super) fn fix_up<S: Fourfold, const D: usize, const C: usize>(
    balance: &Balance<S, D, C>,
    above: [Lanes<S>; C],
    chi: &mut [Lanes<S>; C],
) {
    let zero = Lanes::splat(chi[0].simd(), 0.0);
    let (mut surplus, mut deficit) = ([zero; 2], [zero; 2]);
    for c in 0..C {
        // The corner's column of the matrix adds up to what collides there or leaves from there.
        let mut weight = balance.diagonal[c];
        for axis in 0..D {
            let link = balance.links[axis][c & 1];
            weight = if c >> axis & 1 == 1 { weight + link } else { weight - link };
        }
        surplus[c & 1] = weight.mul_add(above[c].max(0.0), surplus[c & 1]);
        deficit[c & 1] = deficit[c & 1].less_product(weight, above[c].min(0.0));
    }
    let (surplus, deficit) = (surplus[0] + surplus[1], deficit[0] + deficit[1]);
    let ratio = surplus.min(deficit).max(0.0) / surplus.max(deficit).max(f64::MIN_POSITIVE);
    let (of_positive, of_negative) = (surplus.if_below(deficit, 1.0, ratio), surplus.if_below(deficit, ratio, 1.0));
    for c in 0..C {
        chi[c] = chi[c].less_product(above[c], above[c].if_below(0.0, of_negative, of_positive));
    }
}
