//! What keeps a sweep's intensities from going negative.

use radpn_parallel::simd::{Fourfold, Lanes};
use radpn_tuning::TUNING;

use super::cell::Cell;
use super::elimination::Balance;
use crate::equations::{GLOW, PHI};

impl<const D: usize, const C: usize, const CURVED: bool, const UNIFORM: bool> Cell<'_, D, C, CURVED, UNIFORM> {
    /// Raises negative intensities to zero at the cost of the others, which keeps the cell's balance. If that balance
    /// is negative, as under a sink, it is the positive ones that vanish.
    ///
    /// A corner upwind of one that glows may stay as low as that glow makes it. The opposite direction gains as much,
    /// and in a thick cell the two are the diffusive flux. Raising one would let a front leak at the speed of light.
    #[inline(always)]
    pub(super) fn fix_up<S: Fourfold>(&self, balance: &Balance<S, D, C>, chi: &mut [Lanes<S>; C]) {
        let zero = Lanes::splat(chi[0].simd(), 0.0);
        let (mut above, mut weights) = (*chi, balance.diagonal);
        for c in 0..C {
            above[c] = chi[c] + self.at(PHI, c);
            for axis in 0..D {
                let link = balance.links[axis][c & 1];
                weights[c] = if c >> axis & 1 == 1 { weights[c] + link } else { weights[c] - link };
            }
        }
        if TUNING.spares_diffusive_flux && self.lines[GLOW] != [0.0; C] {
            let (mut inverse, mut lit) = ([zero; C], [zero; C]);
            for c in 0..C {
                inverse[c] = 1.0 / balance.diagonal[c];
                lit[c] = inverse[c] * self.weighted(GLOW, c);
            }
            for c in 0..C - 1 {
                let mut drawn = zero;
                for axis in 0..D {
                    if c >> axis & 1 == 0 {
                        drawn = balance.links[axis][c & 1].mul_add(lit[c | 1 << axis], drawn);
                    }
                }
                above[c] = drawn.mul_add(inverse[c], above[c]);
            }
        }
        let (mut surplus, mut deficit) = ([zero; 2], [zero; 2]);
        for c in 0..C {
            surplus[c & 1] = weights[c].mul_add(above[c].max(0.0), surplus[c & 1]);
            deficit[c & 1] = deficit[c & 1].less_product(weights[c], above[c].min(0.0));
        }
        let (surplus, deficit) = (surplus[0] + surplus[1], deficit[0] + deficit[1]);
        let ratio = surplus.min(deficit).max(0.0) / surplus.max(deficit).max(f64::MIN_POSITIVE);
        let (of_positive, of_negative) = (surplus.if_below(deficit, 1.0, ratio), surplus.if_below(deficit, ratio, 1.0));
        for c in 0..C {
            chi[c] = chi[c].less_product(above[c], above[c].if_below(0.0, of_negative, of_positive));
        }
    }
}
