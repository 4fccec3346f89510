//! The artificial viscosity that spreads a shock over a few cells.

/// The factors of its linear and its quadratic term.
const LINEAR: f64 = 0.5;
const QUADRATIC: f64 = 0.75;

/// Kuropatenko's viscous pressure over the density, in a cell whose edges close at some speed.
#[inline]
pub(crate) fn of_closing(closing: f64, sound_squared: f64) -> f64 {
    let fast = QUADRATIC * closing;
    closing * (fast + (fast * fast + LINEAR * LINEAR * sound_squared).sqrt())
}

/// The share of that which acts, given the gradient of the velocity in the cell before, in this one and in the next. It
/// vanishes where the flow is smooth (Christensen's limiter: Caramana, Shashkov and Whalen, J. Comput. Phys. 144, 1998).
#[inline]
pub(crate) fn share([before, own, after]: [f64; 3]) -> f64 {
    let (lower, upper) = (before / own, after / own);
    1.0 - (0.5 * (lower + upper)).min(2.0 * lower.min(upper)).clamp(0.0, 1.0)
}
