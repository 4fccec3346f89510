//! Opacities that jump with T.
//!
//! A cell that absorbs below some T and not above it has no solution on either side, and the iteration
//! on T oscillates for ever. The solution stands at the jump, with an opacity between the two, which is
//! found by bisection.

use radpn_physics::Matter;
use radpn_tuning::TUNING;

use crate::iteration::Progress;

/// This many halvings bring any bracket to round-off.
const MOST_HALVINGS: usize = 45;
/// A side that does not absorb counts as absorbing this share of the other, so that it has a logarithm.
const CLEAREST: f64 = 1e-16;

fn log_ratio(a: f64, b: f64) -> f64 {
    (a.max(f64::MIN_POSITIVE).ln() - b.max(f64::MIN_POSITIVE).ln()).abs()
}

/// The temperatures just below and just above a jump of the absorption between two others, in any group.
fn find_jump(matter: &Matter, (cell, time): (usize, f64), range: [f64; 2]) -> Option<[f64; 2]> {
    let medium = matter.medium();
    (0..medium.groups()).find_map(|group| {
        let point =
            |t: f64| Some([t, medium.opacities_in([group, cell], time, t).ok()?.absorption]);
        let height = |a: [f64; 2], b: [f64; 2]| log_ratio(a[1], b[1]);
        let [mut a, mut b] = [point(medium.floored(range[0]))?, point(medium.floored(range[1]))?];
        while height(a, b) >= TUNING.jump_height {
            if (a[0] - b[0]).abs() <= TUNING.jump_width * a[0] {
                return Some([a[0].min(b[0]), a[0].max(b[0])]);
            }
            let middle = point(a[0].sqrt() * b[0].sqrt()).filter(|own| own[0].is_finite())?;
            if height(a, middle) > height(middle, b) { b = middle } else { a = middle }
        }
        None
    })
}

/// Whether a cell's absorption has gone over a jump since it had the given absorption and T.
pub fn has_crossed_jump(
    matter: &Matter,
    (cell, time): (usize, f64),
    absorption: f64,
    temperature: f64,
) -> bool {
    let (now, range) = (matter.absorption()[cell], [temperature, matter.temperature()[cell]]);
    (now - absorption).abs() > TUNING.steep_change * now.max(absorption)
        && find_jump(matter, (cell, time), range).is_some()
}

/// A cell whose absorption is being sought.
struct Held {
    cell: usize,
    /// The temperatures on the two sides of the jump.
    sides: [f64; 2],
    /// The range that is left of the way from the absorption below the jump to that above, in the logarithm.
    bracket: [f64; 2],
    halvings: usize,
}

impl Held {
    fn share(&self) -> f64 {
        0.5 * (self.bracket[0] + self.bracket[1])
    }

    fn absorption(&self, matter: &Matter, group: usize, time: f64) -> Option<f64> {
        let on_side = |t| matter.medium().opacities_in([group, self.cell], time, t).ok();
        let [below, above] =
            [on_side(self.sides[0])?.absorption, on_side(self.sides[1])?.absorption];
        let least = CLEAREST * below.max(above);
        Some(below.max(least).powf(1.0 - self.share()) * above.max(least).powf(self.share()))
    }
}

/// The jumps that one stage has met.
pub(crate) struct Jumps {
    time: f64,
    /// By rising cell.
    held: Vec<Held>,
    /// The change of T before the last. It is empty unless an opacity depends on T.
    earlier: Vec<f64>,
}

impl Jumps {
    pub(crate) fn new(matter: &Matter) -> Self {
        let may_jump = matter.medium().opacity_follows_temperature();
        let earlier = vec![0.0; if may_jump { matter.temperature().len() } else { 0 }];
        Self { time: 0.0, held: Vec::new(), earlier }
    }

    pub(crate) fn begin_stage(&mut self, time: f64) {
        self.held.clear();
        self.time = time;
    }

    /// Corrects opacities that have just been evaluated.
    pub(crate) fn hold(&self, matter: &mut Matter) {
        for held in &self.held {
            for group in 0..matter.medium().groups() {
                if let Some(absorption) = held.absorption(matter, group, self.time) {
                    matter.override_absorption([group, held.cell], absorption);
                }
            }
        }
    }

    /// Takes the search one iteration further. Returns whether it has more to do on any rank.
    pub(crate) fn follow(&mut self, matter: &Matter, progress: &Progress) -> bool {
        let iterations = progress.iterations;
        if iterations + 1 < TUNING.jump_search_delay || self.earlier.is_empty() {
            return false;
        }
        let is_open = iterations >= TUNING.jump_search_delay
            && self.bisect(matter) | self.find(matter, progress);
        self.earlier.copy_from_slice(matter.moved());
        matter.medium().grid().partition().largest(f64::from(is_open)) > 0.0
    }

    /// Moves the absorption of each held cell toward that of the side on which it stands. Returns whether any stands off its jump.
    fn bisect(&mut self, matter: &Matter) -> bool {
        let mut is_open = false;
        for held in self.held.iter_mut().filter(|held| held.halvings < MOST_HALVINGS) {
            let offset = matter.temperature()[held.cell] / held.sides[0] - 1.0;
            if offset.abs() > 2.0 * TUNING.jump_width {
                held.bracket[usize::from(offset < 0.0)] = held.share();
                (held.halvings, is_open) = (held.halvings + 1, true);
            }
        }
        is_open
    }

    /// Holds the cells that swing across a jump. Returns whether any is new.
    fn find(&mut self, matter: &Matter, progress: &Progress) -> bool {
        let known = self.held.len();
        for (cell, (&moved, &now)) in matter.moved().iter().zip(matter.temperature()).enumerate() {
            if moved * self.earlier[cell] < 0.0
                && moved.abs() > progress.tolerance * progress.exchange.hottest
                && let Err(place) = self.held.binary_search_by_key(&cell, |held| held.cell)
                && let Some(sides) = find_jump(matter, (cell, self.time), [now - moved, now])
            {
                self.held.insert(place, Held { cell, sides, bracket: [0.0, 1.0], halvings: 0 });
            }
        }
        self.held.len() > known
    }
}
