//! The length of the next step, from the error of the last. Nothing here depends on when a run ends.

use radpn_method::Schedule;
use radpn_parallel::heartbeat;
use radpn_physics::{Fault, Medium, Model};
use radpn_transport::{Accuracy, Archive};
use radpn_tuning::TUNING;

use crate::estimate::Estimate;

/// What becomes of an attempt.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Verdict {
    Accept,
    /// It is taken again, for this reason.
    Retry(Rejection),
    /// No other step can cure this.
    Fail(Fault),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Rejection {
    /// The estimated error, and what was allowed.
    Error(f64, f64),
    /// A fixed step has overshot a jump of the opacity, and is repeated at first order.
    Overshoot,
    /// Its equations were not solved.
    Unsolved(Fault),
}

impl std::fmt::Display for Rejection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Error(error, allowed) => {
                write!(f, "its error of {error:.1e} exceeds {allowed:.1e}")
            }
            Self::Overshoot => f.write_str("it overshot a jump of the opacity"),
            Self::Unsolved(fault) => f.write_str(&fault.cause),
        }
    }
}

/// The tolerance, and the step that meets it.
#[derive(Clone, Debug)]
pub(crate) struct ErrorControl {
    pub(crate) accuracy: Accuracy,
    /// Whether the equations are linear, so that no step is too long to be solved.
    is_linear: bool,
    /// The time in which light crosses the narrowest cell, and the width of that over the mean one.
    pub(crate) crossing: f64,
    grading: f64,
    /// The step to try next.
    pub(crate) next: f64,
    /// While steps are being rejected: the first that was, and the error of the last. Otherwise 0.
    first_rejected: f64,
    rejected_error: f64,
    /// On the way to a steady state: the steps that have failed since one of about the longest length.
    failures: f64,
    longest: f64,
}

/// That of the iterations in a step. It `is_final` if no estimate of its error and no later step covers them.
fn precision(tolerance: f64, is_final: bool) -> f64 {
    let [finest, coarsest] = TUNING.precisions;
    match is_final {
        true => TUNING.fixed_precision,
        false => (TUNING.precision_share * tolerance).clamp(finest, coarsest),
    }
}

impl ErrorControl {
    /// With `is_fixed`, no step may be shortened.
    pub(crate) fn new(schedule: &Schedule, medium: &Medium, is_fixed: bool) -> Self {
        let (narrowest, tolerance) =
            (medium.metric().smallest_width(), schedule.tolerance_in_force());
        let (crossing, precision) =
            (narrowest / medium.scaling().speed, precision(tolerance, is_fixed));
        Self {
            accuracy: Accuracy {
                tolerance,
                precision,
                negligible: 0.0,
                is_fixed,
                is_steady: false,
            },
            is_linear: medium.model() == Model::Linear,
            crossing,
            grading: narrowest / medium.grid().smallest_spacing(),
            next: TUNING.first_step * crossing,
            first_rejected: 0.0,
            rejected_error: 0.0,
            failures: 0.0,
            longest: 0.0,
        }
    }

    /// Whether the next step must end by backward Euler: toward a steady state, and when a fixed one is repeated.
    pub(crate) fn wants_first_order(&self) -> bool {
        self.accuracy.is_steady || self.accuracy.is_fixed && self.first_rejected > 0.0
    }

    /// From now on only the steady state matters, and not the way to it. `endless` is a step that would reach it.
    /// If that `is_exact`, no step need be longer or more precise than usual, and those before it may be rough.
    pub(crate) fn seek_steady_state(&mut self, endless: f64, is_exact: bool) {
        if !self.accuracy.is_steady && self.is_linear {
            self.next = self.next.max(endless);
        }
        let (is_last, tolerance) = (self.next >= 0.5 * endless, self.accuracy.tolerance);
        if is_exact {
            self.next = self.next.min(endless);
        }
        self.accuracy = Accuracy {
            is_steady: true,
            is_fixed: false,
            precision: match (is_exact, is_last) {
                (true, false) => TUNING.rough_precision,
                _ => precision(tolerance, is_last && !is_exact),
            },
            ..self.accuracy
        };
    }

    /// Goes back to the first step, after a source or a wall has jumped.
    pub(crate) fn restart(&mut self) {
        self.next = self.next.min(TUNING.first_step * self.crossing);
    }

    /// The step whose estimate would be the tolerance. The estimate grows as the square of the step.
    pub(crate) fn ideal(&self, step: f64, error: f64) -> f64 {
        step * (self.accuracy.tolerance / error).sqrt()
    }

    /// Judges a step whose equations were not solved.
    pub(crate) fn judge_failure(&mut self, step: f64, fault: &Fault) -> Verdict {
        if self.accuracy.is_fixed
            || heartbeat::is_to_stop()
            || fault.key.is_some()
            || step < TUNING.deepest_cut * self.first_rejected
            || self.failures >= TUNING.most_steady_failures
        {
            return Verdict::Fail(fault.clone());
        }
        self.failures += f64::from(self.accuracy.is_steady);
        self.retry(step, 0.25, f64::INFINITY, Rejection::Unsolved(fault.clone()))
    }

    /// Judges a step by its estimated error, of which it may have `allowance` times the tolerance.
    /// `crossings` counts those of the narrowest cell: see [`Estimate::error`].
    pub(crate) fn judge(
        &mut self,
        step: f64,
        estimate: Estimate,
        crossings: f64,
        allowance: f64,
    ) -> Verdict {
        let Accuracy { tolerance, is_fixed, is_steady, .. } = self.accuracy;
        let (error, overshoots) =
            (estimate.error(crossings * self.grading), estimate.at_jump > tolerance);
        if overshoots && is_fixed && !self.wants_first_order() {
            return self.retry(step, 1.0, error, Rejection::Overshoot);
        }
        let allowed =
            TUNING.rejection_allowance * if overshoots { 1.0 } else { allowance } * tolerance;
        let ideal = self.ideal(1.0, error);
        let growth = if is_steady {
            if step > 10.0 * self.longest {
                (self.longest, self.failures) = (step, 0.0);
            }
            error.sqrt().recip().clamp(TUNING.steady_growth[0], TUNING.steady_growth[1])
        } else if is_fixed || error <= allowed {
            match ideal {
                _ if (ideal - 1.0).abs() <= TUNING.step_dead_band => 1.0,
                // Far below the tolerance, as at the start, the step may grow faster.
                4.0.. => (0.5 * ideal).min(4.0),
                _ => ideal.clamp(0.5, 2.0),
            }
        } else if step < TUNING.cut_at_jump * self.first_rejected
            && error > 0.5 * self.rejected_error
        {
            1.0
        } else {
            return self.retry(
                step,
                ideal.clamp(0.1, 0.9),
                error,
                Rejection::Error(error, allowed),
            );
        };
        (self.next, self.first_rejected, self.rejected_error) = (step * growth, 0.0, 0.0);
        Verdict::Accept
    }

    fn retry(&mut self, step: f64, factor: f64, error: f64, reason: Rejection) -> Verdict {
        self.first_rejected = self.first_rejected.max(step);
        (self.next, self.rejected_error) = (step * factor, error);
        Verdict::Retry(reason)
    }

    /// Saves or restores what it has learnt.
    pub(crate) fn persist(&mut self, archive: &mut dyn Archive) {
        let Self { accuracy, next, first_rejected, rejected_error, failures, longest, .. } = self;
        let mut is_steady = f64::from(accuracy.is_steady);
        archive.numbers(
            "next step",
            &mut [next, first_rejected, rejected_error, &mut is_steady, failures, longest],
        );
        accuracy.is_steady = is_steady == 1.0;
    }
}
