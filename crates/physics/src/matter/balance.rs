//! The scalar equation of the exchange in one cell: U(T) + b T|T|³ = R, where with groups b depends on T.

use radpn_formula::raise;
use radpn_parallel::lanewise;
use radpn_parallel::simd::{Lanes, Simd};

use crate::heat::Curve;

/// A Newton step this small, relative to T, leaves an error of round-off.
const CONVERGED: f64 = 1e-8;
/// The same for a step of Halley's method.
const HALLEY_CONVERGED: f64 = 3e-6;
/// Beside a jump Newton's method crawls, so after this many steps the bracket is only halved.
const MOST_NEWTON_STEPS: usize = 40;

/// The root T with U(T), by Newton's method within a bracket, from `guess` > 0. Both are NaN if
/// there is none. `emission` gives the second term, and T times its derivative.
pub(crate) fn solve(
    curve: &Curve<'_>,
    emission: impl Fn(f64) -> [f64; 2],
    total: f64,
    guess: f64,
) -> [f64; 2] {
    let target = total.abs();
    if target < f64::MIN_POSITIVE {
        return [0.0, total];
    }
    let (mut t, mut below, mut above) = (guess, 0.0_f64, f64::INFINITY);
    for iteration in 0..400 {
        let [energy, capacity] = curve.at(t);
        let [emitted, gain] = emission(t);
        // The sum, and T times its derivative
        let (sum, rise) = (energy + emitted, capacity * t + gain);
        if sum.is_nan() {
            break;
        }
        let step = (target - sum) / rise;
        if step.abs() <= 1e-13 || above - below <= 4.0 * f64::EPSILON * t {
            // U takes up what is left, so energy is conserved even at a jump in it or in C_v.
            let at_jump = step.abs() > 1e-13;
            let step = if at_jump { 0.0 } else { step };
            let energy = if emitted < energy || at_jump {
                target - (emitted + gain * step)
            } else {
                energy + capacity * t * step
            };
            return [t * (1.0 + step), energy].map(|value| value * total.signum());
        }
        (below, above) = if sum < target { (t, above) } else { (below, t) };
        // Far from the root, Newton's method in logarithms solves a power law in one step.
        let next = t * if step.abs() < 0.05 { 1.0 + step } else { (target / sum).powf(sum / rise) };
        t = match (below > 0.0, above.is_finite()) {
            _ if below < next && next < above && iteration < MOST_NEWTON_STEPS => next,
            (true, true) if above < 2.0 * below => 0.5 * (below + above),
            (true, true) => below.sqrt() * above.sqrt(),
            (true, false) => 1e3 * t,
            (false, _) => 1e-3 * t,
        };
        if t < f64::MIN_POSITIVE {
            return [0.0, total];
        }
    }
    [f64::NAN; 2]
}

/// Newton's method for U = kT on a few cells at once, from `t`. Where it has not converged in a few
/// steps it writes NaN, and [`solve`] must take over.
pub(crate) fn solve_constant_capacity([k, quartic, total]: [&[f64]; 3], t: &mut [f64]) {
    // Each pass runs over all the cells, so that their divisions overlap.
    for pass in 1..=4 {
        let [worst] = lanewise!(widely: t.len(), read[k, quartic, total], write[t], max[worst], {
            let cubic = quartic * (t * t) * t.abs();
            let step = (total - (k + cubic) * t) / cubic.mul_add(4.0, k);
            let (next, allowed) = (t + step, (t.abs() * CONVERGED).max(f64::MIN_POSITIVE));
            worst = step.abs().if_below(allowed, 0.0, 1.0).max(worst);
            t = if pass == 4 { step.abs().if_below(allowed, next, f64::NAN) } else { next };
        });
        if worst == 0.0 {
            break;
        }
    }
}

/// Halley's method for C_v = k Tᵖ on a few cells at once, from `t` and its energy `u`. The cells may be anchored by `stiffness`.
/// Where it has not converged in a few steps it writes NaN for T, and [`solve`] must take over.
pub(crate) fn solve_power_law(
    power: f64,
    [k, stiffness, quartic, total]: [&[f64]; 4],
    t: &mut [f64],
    u: &mut [f64],
) {
    let beta = power + 1.0;
    for pass in 1..=4 {
        if pass > 1 {
            lanewise!(t.len(), read[t], write[u], {
                u = (0.0 - t).if_below(0.0, t, 1.0);
            });
            raise(u, beta);
            lanewise!(t.len(), read[k], write[u], {
                u = u * k * (1.0 / beta);
            });
        }
        let [worst] = lanewise!(widely: t.len(), read[stiffness, quartic, total], write[t, u], max[worst], {
            let (emitted, anchored) = (quartic * (t * t) * (t * t), stiffness * t);
            // The lack, and the first two derivatives by the share x that T grows by
            let (lack, rise, bend) = (total - u - emitted - anchored, beta * u + 4.0 * emitted + anchored, beta * power * u + 12.0 * emitted);
            let newton = (lack / rise).max(-0.3).min(1.0);
            let x = newton / (1.0 + 0.5 * newton * bend / rise);
            let is_ordinary = (0.0 - t.min(total).min(rise)).if_below(-1e-280, 1.0, 0.0);
            let is_open = x.abs().if_below(HALLEY_CONVERGED, 0.0, 1.0);
            worst = (is_open * is_ordinary).max(worst);
            // U takes up what is left, unless that is lost beside the emission.
            let gained = emitted * x * (4.0 + 6.0 * x) + anchored * x;
            u = u + (emitted + anchored).if_below(u, lack - gained, beta * u * x * (1.0 + 0.5 * power * x));
            t = (if pass == 4 { is_ordinary - is_open } else { is_ordinary }).if_below(0.5, f64::NAN, t + t * x);
        });
        if worst == 0.0 {
            break;
        }
    }
}

/// T|T|³
#[inline(always)]
pub(crate) fn signed_fourth_power<S: Simd>(t: Lanes<S>) -> Lanes<S> {
    (t * t) * (t * t.abs())
}
