//! The choice of the next step from the error of the last. Nothing here depends on when a run ends.

use radpn_physics::{Fault, Medium};

use crate::{Archive, Estimate, Schedule};

/// The default bound on the estimated error of a step.
pub const TOLERANCE: f64 = 1e-3;
/// The first step is this share of the light crossing of a cell.
const FIRST_STEP: f64 = 0.01;
/// A step that is within this share of the ideal one is kept, and its matrix with it.
const CLOSE_ENOUGH: f64 = 0.05;
/// A step is taken again if its estimate exceeds the tolerance by this factor.
const REJECTION: f64 = 3.0;
/// An estimate that does not fall though the step has been cut by this factor is that of a jump.
const JUMP_CUT: f64 = 1e-6;
/// A failed iteration is retried until the step has been cut by this factor.
const DEEPEST_CUT: f64 = 1e-10;
/// On the way to a steady state, a step grows by a factor within this range,
const STEADY_GROWTH: [f64; 2] = [2.0, 100.0];
/// or by this one if there is no iteration on T that could fail. Those steps start at once from this many
/// light crossings of a cell.
const LINEAR_STEADY_GROWTH: f64 = 1e3;
const LINEAR_STEADY_START: f64 = 1e9;
/// The search for a steady state is given up after this many failed steps.
const MOST_STEADY_FAILURES: f64 = 5000.0;

/// What became of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The state has advanced.
    Taken,
    /// The state is as it was, and the scheme now prefers a shorter step.
    Rejected,
}

/// The tolerance, and the step that meets it.
#[derive(Clone, Debug)]
pub struct StepControl {
    tolerance: f64,
    /// Whether the user has fixed the step, so that none may be shortened.
    fixed: bool,
    steady: bool,
    /// Whether the equations are linear, so that no step is too long to be solved.
    linear: bool,
    crossing: f64,
    /// The width of the narrowest cell over the mean one.
    grading: f64,
    negligible: f64,
    next: f64,
    /// While steps are being rejected: the first that was, and the error of the last. Otherwise 0.
    first_rejected: f64,
    rejected_error: f64,
    /// The steps that have failed on the way to a steady state.
    failures: f64,
}

impl StepControl {
    /// The control at the start of a run.
    pub fn new(schedule: &Schedule, medium: &Medium) -> Self {
        let crossing = medium.metric().smallest_width() / medium.scaling().speed;
        Self {
            tolerance: schedule.tolerance.unwrap_or(TOLERANCE),
            fixed: schedule.step.is_some(),
            steady: false,
            linear: medium.model() == radpn_physics::Model::Linear,
            crossing,
            grading: medium.metric().smallest_width() / medium.grid().smallest_spacing(),
            negligible: 0.0,
            next: FIRST_STEP * crossing,
            first_rejected: 0.0,
            rejected_error: 0.0,
            failures: 0.0,
        }
    }

    /// The step to try next.
    pub fn next(&self) -> f64 {
        self.next
    }

    /// Whether the user has fixed the step.
    pub fn is_fixed(&self) -> bool {
        self.fixed
    }

    /// Whether a fixed step is being taken again, at first order.
    pub fn retries_at_first_order(&self) -> bool {
        self.fixed && self.first_rejected > 0.0
    }

    /// The bound on the estimate.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The time in which light crosses the narrowest cell.
    pub fn crossing(&self) -> f64 {
        self.crossing
    }

    /// The time in which it crosses a cell of the mean width.
    pub fn mean_crossing(&self) -> f64 {
        self.crossing / self.grading
    }

    /// The φ that is too small to matter.
    pub fn negligible(&self) -> f64 {
        self.negligible
    }

    /// Sets [`StepControl::negligible`].
    pub fn neglect(&mut self, phi: f64) {
        self.negligible = phi;
    }

    /// From now on only the steady state matters, and not the way to it.
    pub fn seek_steady_state(&mut self) {
        if !self.steady && !self.fixed && self.linear {
            self.next = self.next.max(LINEAR_STEADY_START * self.crossing);
        }
        self.steady = !self.fixed;
    }

    /// See [`StepControl::seek_steady_state`].
    pub fn seeks_steady_state(&self) -> bool {
        self.steady
    }

    /// Saves or restores what it has learnt.
    pub fn persist(&mut self, archive: &mut dyn Archive) {
        let mut steady = f64::from(self.steady);
        let Self { next, first_rejected, rejected_error, failures, .. } = self;
        archive.numbers(
            "next step",
            &mut [next, first_rejected, rejected_error, &mut steady, failures],
        );
        self.steady = steady == 1.0 && !self.fixed;
    }

    /// Goes back to the first step, after a source or a wall has jumped.
    pub fn restart(&mut self) {
        self.next = self.next.min(FIRST_STEP * self.crossing);
    }

    /// The step whose estimate would be the tolerance. The estimate grows as the square of the step.
    pub fn ideal(&self, step: f64, error: f64) -> f64 {
        step * (self.tolerance / error).sqrt()
    }

    /// Judges a step by its estimated error, of which it may have `allowance` times the tolerance, or
    /// by its failure. `crossings` counts those of the narrowest cell: see [`Estimate::error`].
    /// A fault that no shorter step can cure is passed on.
    pub fn judge(
        &mut self,
        step: f64,
        attempt: Result<Estimate, Fault>,
        crossings: f64,
        allowance: f64,
    ) -> Result<Outcome, Fault> {
        let cut = step / self.first_rejected;
        let estimate = match attempt {
            Err(fault) if self.fixed || fault.key.is_some() || cut < DEEPEST_CUT => {
                return Err(fault);
            }
            Err(fault) if self.failures >= MOST_STEADY_FAILURES => return Err(fault),
            Err(_) => {
                self.failures += f64::from(self.steady);
                return Ok(self.reject(step, 0.25, f64::INFINITY));
            }
            Ok(estimate) => estimate,
        };
        let (error, overshoots) =
            (estimate.error(crossings * self.grading), estimate.at_cliff > self.tolerance);
        if overshoots && self.fixed && !self.retries_at_first_order() {
            return Ok(self.reject(step, 1.0, error));
        }
        let allowance = if overshoots { 1.0 } else { allowance };
        let ideal = self.ideal(1.0, error);
        let growth = if self.steady {
            let [least, most] = STEADY_GROWTH;
            if self.linear { LINEAR_STEADY_GROWTH } else { error.sqrt().recip().clamp(least, most) }
        } else if self.fixed || error <= REJECTION * allowance * self.tolerance {
            match ideal {
                _ if (ideal - 1.0).abs() <= CLOSE_ENOUGH => 1.0,
                // Far below the tolerance, as at the start, the step may grow faster.
                4.0.. => (0.5 * ideal).min(4.0),
                _ => ideal.clamp(0.5, 2.0),
            }
        } else if cut < JUMP_CUT && error > 0.5 * self.rejected_error {
            1.0
        } else {
            return Ok(self.reject(step, ideal.clamp(0.1, 0.9), error));
        };
        (self.next, self.first_rejected, self.rejected_error) = (step * growth, 0.0, 0.0);
        Ok(Outcome::Taken)
    }

    fn reject(&mut self, step: f64, factor: f64, error: f64) -> Outcome {
        self.first_rejected = self.first_rejected.max(step);
        (self.next, self.rejected_error) = (step * factor, error);
        Outcome::Rejected
    }
}
