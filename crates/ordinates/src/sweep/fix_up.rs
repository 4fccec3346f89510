//! What keeps a sweep's intensities from going negative.

use radpn_parallel::simd::{Fourfold, Lanes};

/// Raises the values that are below their floor to it, at the cost of those that are `above`, and so keeps the
/// cell's balance. If there is too little for that, as under a sink, it is those above that come down to the floor.
/// The second of each pair is for the borders between directions, which only a curved mesh has.
#[inline(always)]
pub(super) fn fix_up<S: Fourfold, const C: usize>(
    losses: [[Lanes<S>; C]; 2],
    above: [[Lanes<S>; C]; 2],
    values: [&mut [Lanes<S>; C]; 2],
    is_curved: bool,
) {
    let (zero, kinds) = (Lanes::splat(above[0][0].simd(), 0.0), 1 + usize::from(is_curved));
    let (mut surplus, mut deficit) = ([zero; 2], [zero; 2]);
    for kind in 0..kinds {
        for c in 0..C {
            surplus[c & 1] = losses[kind][c].mul_add(above[kind][c].max(0.0), surplus[c & 1]);
            deficit[c & 1] = deficit[c & 1].less_product(losses[kind][c], above[kind][c].min(0.0));
        }
    }
    let (surplus, deficit) = (surplus[0] + surplus[1], deficit[0] + deficit[1]);
    let ratio = surplus.min(deficit).max(0.0) / surplus.max(deficit).max(f64::MIN_POSITIVE);
    let (of_positive, of_negative) =
        (surplus.if_below(deficit, 1.0, ratio), surplus.if_below(deficit, ratio, 1.0));
    for kind in 0..kinds {
        for c in 0..C {
            let share = above[kind][c].if_below(0.0, of_negative, of_positive);
            values[kind][c] = values[kind][c].less_product(above[kind][c], share);
        }
    }
}
