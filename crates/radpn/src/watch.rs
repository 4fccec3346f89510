//! What the course of a run gives reason to warn of.

use radpn_mesh::rounded;
use radpn_method::Method;
use radpn_parallel::lanewise;
use radpn_physics::{Matter, Problem, Warning, WarningKind};
use radpn_timestep::{Clock, Integrator};
use radpn_transport::{Archive, State};

/// A temperature is worth a warning below this share of the problem's scale, taken negative.
const NEGATIVE_SHARE: f64 = 1e-4;
/// Fixed steps are too long if the mean over time of their estimated error exceeds this,
const LARGE_ERROR: f64 = 0.02;
/// or if a drive moves by this many hundredths of its range within one.
const MOST_STRIDES: usize = 50;

/// The order is too low if the two highest degrees over φ exceed this times N + 1, which is about the error
/// where the light has edges in angle,
const LARGE_DEGREES: f64 = 0.075;
/// or if this share of the radiation's energy is negative.
const MUCH_NEGATIVE: f64 = 0.005;

/// The warning for the share of the highest degrees, or for that of the energy which is negative.
pub(crate) fn order_warning(method: &Method, state: &State, highest: f64) -> Option<Warning> {
    let [total, magnitude] =
        state.grid().partition().totals(state.matter.medium().metric().sums(state.phi.total()));
    let negative = 0.5 * (1.0 - total / magnitude);
    let sign = if negative > MUCH_NEGATIVE {
        format!("{:.1} % of the radiation's energy is negative", 100.0 * negative)
    } else if highest > LARGE_DEGREES * (method.angular_order + 1) as f64 {
        format!("the highest degrees are {:.0} % as large as the energy density", 100.0 * highest)
    } else {
        return None;
    };
    Some(WarningKind::LowOrder.saying(format!(
        "P{} may be too low an order: {sign}; `radpn converge` estimates the error, and a higher `method.angular_order` or a `method.filter` lowers it",
        method.angular_order
    )))
}

#[derive(Default)]
pub(crate) struct Watch {
    /// The highest T so far.
    pub(crate) hottest: f64,
    /// That of each material, if any is of a substance.
    pub(crate) hottest_by_material: Vec<f64>,
    /// The lowest T over the highest until then, and its T, time and cell of the whole mesh.
    coldest: [f64; 4],
    /// The largest mean error of fixed steps at a snapshot, and that time.
    error: [f64; 2],
    /// The end of the first fixed step in which a drive moved too far, or 0.
    hasty_step: f64,
    /// The integral of their error up to the last jump of a drive.
    error_before_jump: f64,
    /// The first step of the user's choice that was beyond the stable one, and that.
    unstable: Option<[f64; 2]>,
    misses_implicit_steps: bool,
}

impl Watch {
    pub(crate) fn new(problem: &Problem) -> Self {
        let count = if problem.has_substances() { problem.material_count() } else { 0 };
        Self { hottest_by_material: vec![0.0; count], ..Self::default() }
    }

    /// Looks at a step that has been attempted.
    pub(crate) fn note_stability(&mut self, step: f64, stable: f64) {
        self.unstable = self.unstable.or((step > 1.001 * stable).then_some([step, stable]));
    }

    /// Looks at one that has been accepted.
    pub(crate) fn note_step(&mut self, integrator: &Integrator) {
        self.misses_implicit_steps |= integrator.misses_implicit_steps();
        self.note_temperatures(&integrator.state().matter, integrator.clock().time);
    }

    fn note_temperatures(&mut self, matter: &Matter, time: f64) {
        let (grid, temperature) = (matter.medium().grid(), matter.temperature());
        let Some(own) = temperature.get(grid.owned_cells()).filter(|own| !own.is_empty()) else {
            return;
        };
        for row in 0..if self.hottest_by_material.is_empty() { 0 } else { grid.rows() } {
            for (material, cells) in matter.medium().materials_along(row) {
                let Some(most) = self.hottest_by_material.get_mut(material) else { continue };
                *most = grid.row(temperature, row)[cells].iter().copied().fold(*most, f64::max);
            }
        }
        if !self.hottest_by_material.is_empty() {
            grid.partition().communicator().max(&mut self.hottest_by_material);
        }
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

    /// Looks at a fixed step from `before` toward a snapshot at `target`. Errors are averaged from the last jump of
    /// a drive on, so that a long wait for it cannot hide them.
    pub(crate) fn note_fixed_step(&mut self, integrator: &Integrator, before: Clock, target: f64) {
        let (now, integral) = (integrator.clock(), integrator.state().accounts.error_integral);
        if self.hasty_step == 0.0
            && integrator.timeline().strides(before.time, now.time) > MOST_STRIDES
        {
            self.hasty_step = now.time;
        }
        let mean = (integral - self.error_before_jump) / (now.time - before.origin);
        if (now.time >= target || now.elapsed == 0.0) && mean > LARGE_ERROR.max(self.error[0]) {
            self.error = [mean, now.time];
        }
        if now.elapsed == 0.0 {
            self.error_before_jump = integral;
        }
    }

    pub(crate) fn warnings(&self, integrator: &Integrator, problem: &Problem) -> Vec<Warning> {
        let ([share, temperature, time, cell], [error, until]) = (self.coldest, self.error);
        let (mut warnings, mesh) = (Vec::new(), problem.mesh());
        if let Some([step, limit]) = self.unstable {
            warnings.push(WarningKind::UnstableStep.saying(format!("a step of {step:.3e} is longer than the {limit:.3e} that is known to be stable, so errors may grow")));
        }
        if self.misses_implicit_steps {
            warnings.push(WarningKind::Memory.saying(
                "implicit steps would be faster, but need more memory than this process may have",
            ));
        }
        if integrator.state().accounts.first_order_steps > 0 {
            warnings.push(WarningKind::FirstOrder.saying("some steps were too long for the material's cooling or for a jump in its opacity, and were finished at first order so as not to overshoot; a shorter step avoids that"));
        }
        if let Some(key) = integrator.timeline().untraced() {
            warnings.push(WarningKind::UntracedDrive.saying(format!("{key} changes too often for all of it to be found beforehand; set time.max_step below its shortest pulse")));
        }
        if share < 0.0 {
            warnings.push(WarningKind::NegativeTemperature.saying(format!(
                "a temperature is negative: at t = {:?}, in {}, T = {temperature:.2e}, which is {:.2} % of the highest; P_N has made the light negative there, or a source has taken too much, and a filter or a higher order helps against the first",
                rounded(time),
                mesh.describe_cell(cell as usize),
                -100.0 * share
            )));
        }
        if error > 0.0 {
            warnings.push(WarningKind::LongStep.saying(format!(
                "time.step is too long: the estimated error of a step averages {:.0} % up to t = {until:?}; shorten it, or leave it out",
                100.0 * error
            )));
        }
        if self.hasty_step > 0.0 {
            warnings.push(WarningKind::LongStep.saying(format!(
                "time.step is too long for a source, wall or opacity, which changes by much of its range within the step that ends at t = {:?}",
                self.hasty_step
)));
        }
        warnings.extend(crate::spectra::edge_warning(problem, self.hottest));
        warnings
    }

    pub(crate) fn persist(&mut self, archive: &mut dyn Archive) {
        if !self.hottest_by_material.is_empty() {
            archive.list("hottest by material", &mut self.hottest_by_material);
        }
        let Self {
            hottest,
            coldest: [share, temperature, time, cell],
            error: [error, until],
            hasty_step,
            error_before_jump,
            ..
        } = self;
        archive.numbers(
            "doubts",
            &mut [
                hottest,
                share,
                temperature,
                time,
                cell,
                error,
                until,
                hasty_step,
                error_before_jump,
            ],
        );
    }
}
