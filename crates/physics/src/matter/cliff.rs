//! Opacities that jump with T.
//!
//! A cell that absorbs below some T and not above it has no solution on either side, and the iteration
//! on T swings for ever. The solution stands on the cliff, with an opacity between the two, which is
//! found by bisection. If the iteration swings even so, as when the T of a face crosses the cliff, all
//! opacities stand still for the rest of the stage.

use super::{Exchange, Matter};
use crate::Opacity;

/// The iterations of a stage after which cliffs are looked for, and after which opacities stand still.
const PATIENCE: usize = 8;
const LAST_RESORT: usize = 70;
/// At a cliff the opacity changes by this share of itself, within this share of T.
const HEIGHT: f64 = 0.05;
const WIDTH: f64 = 1e-4;
const MOST_HALVINGS: usize = 45;
/// An opacity is steep if it changes faster than this power of T.
const STEEP_POWER: f64 = 8.0;

fn log_ratio(a: f64, b: f64) -> f64 {
    (a.max(f64::MIN_POSITIVE).ln() - b.max(f64::MIN_POSITIVE).ln()).abs()
}

/// A cell whose absorption is being sought.
struct Held {
    cell: usize,
    /// The cliff's T.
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

/// What the stage that ends at `time` has met.
#[derive(Default)]
pub(super) struct Cliffs {
    time: f64,
    /// By rising cell.
    held: Vec<Held>,
    are_frozen: bool,
}

impl Cliffs {
    /// Forgets those of another stage, and says whether opacities stand still.
    pub(super) fn are_frozen_at(&mut self, time: f64) -> bool {
        if std::mem::replace(&mut self.time, time) != time {
            self.held.clear();
            self.are_frozen = false;
        }
        self.are_frozen
    }

    pub(super) fn hold(&self, absorption: &mut [f64]) {
        self.held.iter().for_each(|held| absorption[held.cell] = held.absorption());
    }
}

impl Matter {
    /// Lets the opacities stand still, or follow T again. They do so in any case in the next stage.
    pub fn freeze_opacities(&mut self, are_frozen: bool) {
        self.cliffs.are_frozen = are_frozen;
    }

    /// Whether opacities stand still, between cells too.
    pub fn opacities_are_frozen(&self) -> bool {
        self.cliffs.are_frozen
    }

    /// Whether a cell's absorption has gone over a cliff, or changed far faster than its T, since it had
    /// the given ones.
    #[inline]
    pub fn is_steep(&self, cell: usize, absorption: f64, temperature: f64) -> bool {
        let (now, range) = (self.absorption()[cell], [temperature, self.temperature[cell]]);
        let [from, to] = range.map(|t| self.medium.floored(t));
        (now - absorption).abs() > 0.3 * now.max(absorption)
            && (log_ratio(now, absorption) > STEEP_POWER * log_ratio(from, to)
                || self.find_cliff(cell, range, |opacity| opacity.absorption).is_some())
    }

    /// The T of a cliff between two temperatures, and the opacity on its two sides. `pick` makes that
    /// of the opacities.
    fn find_cliff(
        &self,
        cell: usize,
        range: [f64; 2],
        pick: fn(Opacity) -> f64,
    ) -> Option<(f64, [f64; 2])> {
        let point = |t: f64| {
            Some([t, pick(self.medium.opacities_in([0, cell], self.cliffs.time, t).ok()?)])
        };
        let height = |a: [f64; 2], b: [f64; 2]| log_ratio(a[1], b[1]);
        let [mut a, mut b] =
            [point(self.medium.floored(range[0]))?, point(self.medium.floored(range[1]))?];
        for _ in 0..60 {
            if height(a, b) < HEIGHT {
                return None;
            }
            let middle = point(a[0].sqrt() * b[0].sqrt())?;
            if (a[0] - b[0]).abs() <= WIDTH * a[0] {
                return Some((middle[0], [a[1].min(b[1]), a[1].max(b[1])]));
            }
            if height(a, middle) > height(middle, b) { b = middle } else { a = middle }
        }
        None
    }

    /// Takes the search one iteration further. Returns whether it has more to do on any rank.
    pub(super) fn follow_cliffs(
        &mut self,
        exchange: &Exchange,
        iterations: usize,
        tolerance: f64,
    ) -> bool {
        if !self.opacity_varies[1]
            || self.medium.groups() > 1
            || iterations < PATIENCE
            || self.cliffs.are_frozen
        {
            return false;
        }
        let mut is_open = false;
        for held in self.cliffs.held.iter_mut().filter(|held| held.halvings < MOST_HALVINGS) {
            let (temperature, own) = (self.temperature[held.cell], held.absorption());
            if (temperature - held.temperature).abs() > 2.0 * WIDTH * held.temperature {
                let wanted =
                    self.medium.opacities_in([0, held.cell], self.cliffs.time, temperature);
                held.bracket[usize::from(wanted.is_ok_and(|wanted| wanted.absorption < own))] = own;
                (held.halvings, is_open) = (held.halvings + 1, true);
            }
        }
        for cell in 0..self.moved.len() {
            let (moved, now) = (self.moved[cell], self.temperature[cell]);
            if moved * self.settling.earlier[cell] < 0.0
                && moved.abs() > tolerance * exchange.hottest
                && let Err(place) = self.cliffs.held.binary_search_by_key(&cell, |held| held.cell)
                && let Some((temperature, bracket)) =
                    self.find_cliff(cell, [now - moved, now], |opacity| opacity.absorption)
            {
                self.cliffs.held.insert(place, Held { cell, temperature, bracket, halvings: 0 });
                is_open = true;
            }
        }
        let is_stuck = iterations >= LAST_RESORT && self.has_cliff_near(exchange.cell);
        let [is_open, is_stuck] =
            self.medium.grid().partition().maxima([is_open, is_stuck].map(f64::from));
        self.cliffs.are_frozen = is_stuck > 0.0;
        is_open > 0.0 && !self.cliffs.are_frozen
    }

    /// Whether a cell's opacity has a cliff within the temperatures of it and of its neighbours.
    fn has_cliff_near(&self, cell: usize) -> bool {
        let grid = self.medium.grid();
        let strides = [0, 1, grid.cells(0), grid.cells(0) * grid.cells(1)];
        let around =
            strides.into_iter().flat_map(|stride| [cell.wrapping_sub(stride), cell + stride]);
        let own = self.temperature[cell];
        let others = around.filter_map(|other| self.temperature.get(other).copied());
        let mut ends = others.chain([
            own - self.moved[cell],
            own * (1.0 - 4.0 * WIDTH),
            own * (1.0 + 4.0 * WIDTH),
        ]);
        ends.any(|end| {
            self.find_cliff(cell, [own, end], |opacity| opacity.rosseland + opacity.scattering)
                .is_some()
        })
    }
}
