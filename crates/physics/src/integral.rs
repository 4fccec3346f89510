//! The integral of a heat capacity over T, by adaptive Gauss–Lobatto–Kronrod quadrature (Gander and
//! Gautschi, 2000). A panel is also halved if a peak, such as a latent heat, may hide between its nodes.

use radpn_formula::Interval;

/// Bounds the work on a heat capacity that is rough everywhere.
pub(crate) const MOST_PANELS: usize = 20_000;
/// A formula's bounds may exceed its values by this share. They are often a little too wide.
const SLACK: f64 = 0.03;
/// What may hide in a panel is negligible below this share of the energy.
const NEGLIGIBLE: f64 = 1e-7;
/// A closure has no bounds, so its panels span no more than this share of T, down to the depth at
/// which they hold this share of the energy.
const WIDEST_PANEL: f64 = 5e-3;
const CLOSURE_DEPTH: f64 = 1e-5;

pub(crate) struct Integral<Values, Bounds> {
    pub(crate) values: Values,
    pub(crate) bounds: Bounds,
    pub(crate) budget: usize,
}

impl<Values: Fn([f64; 7]) -> [f64; 7], Bounds: Fn(Interval) -> Option<Interval>>
    Integral<Values, Bounds>
{
    /// The integral, and the value at the interval's end. The error is small beside `scale` plus the result.
    pub(crate) fn over(&mut self, [from, to]: [f64; 2], scale: f64) -> (f64, f64) {
        let (middle, radius) = (0.5 * (from + to), 0.5 * (to - from));
        let (outer, inner) = ((2.0_f64 / 3.0).sqrt() * radius, 0.2_f64.sqrt() * radius);
        let y = (self.values)([
            from,
            middle - outer,
            middle - inner,
            middle,
            middle + inner,
            middle + outer,
            to,
        ]);
        let (ends, outers, inners) = (y[0] + y[6], y[1] + y[5], y[2] + y[4]);
        let fine = radius * (77.0 * ends + 432.0 * outers + 625.0 * inners + 672.0 * y[3]) / 1470.0;
        let coarse = radius * (ends + 5.0 * inners) / 6.0;
        let (scale, width) = (scale.max(fine.abs()), (to - from).abs());
        let may_hide = || match (self.bounds)(Interval::around([from, to])) {
            Some(bounds) => {
                let seen = Interval::around(y);
                let excess = bounds.excess_over(seen);
                excess > SLACK * seen.high && excess * width > NEGLIGIBLE * scale
            }
            None => width > WIDEST_PANEL * middle && fine.abs() > CLOSURE_DEPTH * scale,
        };
        let in_doubt = (fine - coarse).abs() > 1e-13 * scale || may_hide();
        if !in_doubt || self.budget == 0 || middle == from || middle == to {
            return (fine, y[6]);
        }
        self.budget -= 1;
        (self.over([from, middle], scale).0 + self.over([middle, to], scale).0, y[6])
    }
}
