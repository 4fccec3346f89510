//! What the course of a run gives reason to warn of.

use radpn_mesh::{Mesh, rounded};
use radpn_parallel::lanewise;
use radpn_physics::{Matter, Timeline};
use radpn_scheme::{Accounts, Archive, Method};

/// A temperature is worth a warning below this share of the problem's scale, taken negative.
const NEGATIVE_SHARE: f64 = 1e-4;
/// Fixed steps are too long if the mean over time of their estimated error exceeds this,
const LARGE_ERROR: f64 = 0.02;
/// or if a drive moves by this many hundredths of its range within one.
const MOST_STRIDES: usize = 50;

/// A warning that may grow starts with its subject and this, and then replaces the earlier one.
pub(crate) const AFTER_SUBJECT: &str = ": ";

/// The order is too low if the two highest degrees over φ exceed this times N + 1, which is about the error
/// where the light has edges in angle,
const LARGE_DEGREES: f64 = 0.075;
/// or if this share of the radiation's energy is negative.
const MUCH_NEGATIVE: f64 = 0.005;

/// The warning for the share of the highest degrees, and for that of the energy which is negative.
pub(crate) fn doubt_about_order(method: &Method, highest: f64, negative: f64) -> Option<String> {
    let sign = if negative > MUCH_NEGATIVE {
        format!("{:.1} % of the radiation's energy is negative", 100.0 * negative)
    } else if highest > LARGE_DEGREES * (method.angular_order + 1) as f64 {
        format!("the highest degrees are {:.0} % as large as the energy density", 100.0 * highest)
    } else {
        return None;
    };
    Some(format!(
        "P{} may be too low an order{AFTER_SUBJECT}{sign}; `radpn converge` estimates the error, and a higher `method.angular_order` or a `method.filter` lowers it",
        method.angular_order
    ))
}

#[derive(Default)]
pub(crate) struct Doubts {
    /// The highest T so far.
    pub(crate) hottest: f64,
    /// The lowest T over the highest until then, and its T, time and cell of the whole mesh.
    coldest: [f64; 4],
    /// The largest mean error of fixed steps at a snapshot, and that time.
    error: [f64; 2],
    /// The end of the first fixed step in which a drive moved too far, or 0.
    hasty_step: f64,
}

impl Doubts {
    /// Looks at the temperatures after a step.
    pub(crate) fn note_temperatures(&mut self, matter: &Matter, time: f64) {
        let (grid, temperature) = (matter.medium().grid(), matter.temperature());
        let Some(own) = temperature.get(grid.owned_cells()).filter(|own| !own.is_empty()) else {
            return;
        };
        let extremes = lanewise!(own.len(), read[own], max[above, below], {
            (above, below) = (own.max(above), (0.0 - own).max(below));
        });
        let [above, below] = grid.partition().maxima(extremes);
        self.hottest = self.hottest.max(above).max(matter.medium().hottest()).max(below);
        if below > NEGATIVE_SHARE.max(-self.coldest[0]) * self.hottest {
            let cell = grid.owned_cells().find(|&cell| temperature[cell] == -below);
            let cell =
                grid.partition().largest(cell.map_or(0, |cell| grid.global_cell(cell)) as f64);
            self.coldest = [-below / self.hottest, -below, time, cell];
        }
    }

    /// Looks at a step of the user's choice.
    pub(crate) fn note_fixed_step(&mut self, timeline: &Timeline, [from, to]: [f64; 2]) {
        if self.hasty_step == 0.0 && timeline.strides(from, to) > MOST_STRIDES {
            self.hasty_step = to;
        }
    }

    /// Looks at the errors of all such steps up to a snapshot.
    pub(crate) fn note_fixed_steps(&mut self, accounts: &Accounts, time: f64) {
        if accounts.error_integral / time > LARGE_ERROR.max(self.error[0]) {
            self.error = [accounts.error_integral / time, time];
        }
    }

    pub(crate) fn warnings(&self, mesh: &Mesh) -> Vec<String> {
        let ([share, temperature, time, cell], [error, until]) = (self.coldest, self.error);
        let mut warnings = Vec::new();
        if share < 0.0 {
            warnings.push(format!(
                "a temperature is negative{AFTER_SUBJECT}at t = {:?}, in {}, T = {temperature:.2e}, which is {:.2} % of the highest; P_N has made the light negative there, or a source has taken too much, and a filter or a higher order helps against the first",
                rounded(time),
                mesh.describe_cell(cell as usize),
                -100.0 * share
            ));
        }
        if error > 0.0 {
            warnings.push(format!(
                "time.step is too long{AFTER_SUBJECT}the estimated error of a step averages {:.0} % up to t = {until:?}; shorten it, or leave it out",
                100.0 * error
            ));
        }
        if self.hasty_step > 0.0 {
            warnings.push(format!(
                "time.step is too long for a source, wall or opacity, which changes by much of its range within the step that ends at t = {:?}",
                self.hasty_step
            ));
        }
        warnings
    }

    pub(crate) fn persist(&mut self, archive: &mut dyn Archive) {
        let Self {
            hottest,
            coldest: [share, temperature, time, cell],
            error: [error, until],
            hasty_step,
        } = self;
        archive.numbers(
            "doubts",
            &mut [hottest, share, temperature, time, cell, error, until, hasty_step],
        );
    }
}
