//! Opacities that jump with T.
//!
//! A cell that absorbs below some T and not above it has no solution on either side, and the iteration
//! on T oscillates for ever. The solution stands at the jump, with an opacity between the two, which is
//! found by bisection. If the iteration oscillates even so, all opacities stand still for the rest of the stage.

use radpn_physics::{Matter, Opacity};
use radpn_tuning::TUNING;

use crate::iteration::Progress;

/// This many halvings bring any bracket to round-off.
const MOST_HALVINGS: usize = 45;

fn log_ratio(a: f64, b: f64) -> f64 {
    (a.max(f64::MIN_POSITIVE).ln() - b.max(f64::MIN_POSITIVE).ln()).abs()
}

/// The T of a jump between two temperatures, and the opacity on its two sides. `pick` makes that of the opacities.
fn find_jump(
    matter: &Matter,
    (cell, time): (usize, f64),
    range: [f64; 2],
    pick: fn(Opacity) -> f64,
) -> Option<(f64, [f64; 2])> {
    let medium = matter.medium();
    let point = |t: f64| Some([t, pick(medium.opacities_in([0, cell], time, t).ok()?)]);
    let height = |a: [f64; 2], b: [f64; 2]| log_ratio(a[1], b[1]);
    let [mut a, mut b] = [point(medium.floored(range[0]))?, point(medium.floored(range[1]))?];
    for _ in 0..60 {
        if height(a, b) < TUNING.jump_height {
            return None;
        }
        let middle = point(a[0].sqrt() * b[0].sqrt())?;
        if (a[0] - b[0]).abs() <= TUNING.jump_width * a[0] {
            return Some((middle[0], [a[1].min(b[1]), a[1].max(b[1])]));
        }
        if height(a, middle) > height(middle, b) { b = middle } else { a = middle }
    }
    None
}

/// Whether a cell's absorption has gone over a jump, or changed far faster than its T, since it had the given ones.
pub fn has_crossed_jump(
    matter: &Matter,
    (cell, time): (usize, f64),
    absorption: f64,
    temperature: f64,
) -> bool {
    let (now, range) = (matter.absorption()[cell], [temperature, matter.temperature()[cell]]);
    let [from, to] = range.map(|t| matter.medium().floored(t));
    (now - absorption).abs() > TUNING.steep_change * now.max(absorption)
        && (log_ratio(now, absorption) > TUNING.steep_power * log_ratio(from, to)
            || find_jump(matter, (cell, time), range, |opacity| opacity.absorption).is_some())
}

/// A cell whose absorption is being sought.
struct Held {
    cell: usize,
    /// The T of the jump.
    temperature: f64,
    bracket: [f64; 2],
    halvings: usize,
}

impl Held {
    fn absorption(&self) -> f64 {
        let [low, high] = self.bracket;
        if low > 0.0 { low.sqrt() * high.sqrt() } else { 0.5 * high }
    }
}

/// The jumps that one stage has met.
#[derive(Default)]
pub(crate) struct Jumps {
    time: f64,
    /// By rising cell.
    held: Vec<Held>,
    pub(crate) are_frozen: bool,
}

impl Jumps {
    pub(crate) fn begin_stage(&mut self, time: f64) {
        self.held.clear();
        (self.time, self.are_frozen) = (time, false);
    }

    pub(crate) fn hold(&self, matter: &mut Matter) {
        self.held.iter().for_each(|held| matter.override_absorption(held.cell, held.absorption()));
    }

    /// Takes the search one iteration further, given the change of T before the last. Returns whether it has
    /// more to do on any rank.
    pub(crate) fn follow(&mut self, matter: &Matter, earlier: &[f64], progress: &Progress) -> bool {
        if progress.iterations < TUNING.jump_search_delay || self.are_frozen {
            return false;
        }
        let (temperatures, mut is_open) = (matter.temperature(), false);
        for held in self.held.iter_mut().filter(|held| held.halvings < MOST_HALVINGS) {
            let (temperature, own) = (temperatures[held.cell], held.absorption());
            if (temperature - held.temperature).abs() > 2.0 * TUNING.jump_width * held.temperature {
                let wanted = matter.medium().opacities_in([0, held.cell], self.time, temperature);
                held.bracket[usize::from(wanted.is_ok_and(|wanted| wanted.absorption < own))] = own;
                (held.halvings, is_open) = (held.halvings + 1, true);
            }
        }
        for (cell, (&moved, &now)) in matter.moved().iter().zip(temperatures).enumerate() {
            if moved * earlier[cell] < 0.0
                && moved.abs() > progress.tolerance * progress.exchange.hottest
                && let Err(place) = self.held.binary_search_by_key(&cell, |held| held.cell)
                && let Some((temperature, bracket)) =
                    find_jump(matter, (cell, self.time), [now - moved, now], |own| own.absorption)
            {
                self.held.insert(place, Held { cell, temperature, bracket, halvings: 0 });
                is_open = true;
            }
        }
        let is_stuck = progress.iterations >= TUNING.jump_freeze_delay
            && self.is_near_jump(matter, progress.exchange.cell);
        let [is_open, is_stuck] =
            matter.medium().grid().partition().maxima([is_open, is_stuck].map(f64::from));
        self.are_frozen = is_stuck > 0.0;
        is_open > 0.0 && !self.are_frozen
    }

    /// Whether a cell's opacity has a jump within the temperatures of it and of its neighbours.
    fn is_near_jump(&self, matter: &Matter, cell: usize) -> bool {
        let (grid, own) = (matter.medium().grid(), matter.temperature()[cell]);
        let strides = [0, 1, grid.cells(0), grid.cells(0) * grid.cells(1)];
        let around =
            strides.into_iter().flat_map(|stride| [cell.wrapping_sub(stride), cell + stride]);
        let others = around.filter_map(|other| matter.temperature().get(other).copied());
        let reach = 4.0 * TUNING.jump_width;
        let mut ends =
            others.chain([own - matter.moved()[cell], own * (1.0 - reach), own * (1.0 + reach)]);
        let total = |opacity: Opacity| opacity.rosseland + opacity.scattering;
        ends.any(|end| find_jump(matter, (cell, self.time), [own, end], total).is_some())
    }
}
