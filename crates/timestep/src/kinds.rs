//! The choice among explicit, IMEX and implicit steps. It rests on counted work and never on a clock, so that
//! runs repeat bit for bit.

use radpn_physics::Matter;
use radpn_transport::{Archive, Explicit, StabilityLimits, Step, StepKind};
use radpn_tuning::TUNING;

use crate::Limit;
use crate::error_control::ErrorControl;
use crate::estimate::Estimate;

pub(crate) struct KindChoice {
    /// Whether implicit steps may be chosen, and whether there is memory for them.
    may_choose_implicit: bool,
    pub(crate) has_memory: bool,
    /// δ is the one of IMEX steps.
    pub(crate) limits: StabilityLimits,
    /// The time in which light crosses the mesh.
    mesh_crossing: f64,
    preferred: f64,
    /// How many steps at δ an implicit one costs.
    cost: f64,
    /// The time since the last implicit step, and how many break-even steps of it must pass before the next.
    waited: f64,
    backoff: f64,
}

impl KindChoice {
    pub(crate) fn new(
        transport: &mut dyn Explicit,
        matter: &Matter,
        first_step: f64,
        may_choose_implicit: bool,
    ) -> Self {
        let (limits, medium) = (transport.stability_limits(matter), matter.medium());
        Self {
            may_choose_implicit,
            has_memory: true,
            limits,
            mesh_crossing: medium.grid().longest_side() / medium.scaling().speed,
            preferred: first_step.min(limits.imex),
            cost: transport.implicit_cost(None),
            waited: 0.0,
            backoff: 0.0,
        }
    }

    /// Whether steps may be as long as they like.
    pub(crate) fn has_no_limit(&self) -> bool {
        self.may_choose_implicit && self.has_memory || self.limits.imex.is_infinite()
    }

    /// The shortest implicit step that pays.
    fn break_even(&self) -> f64 {
        self.cost * self.limits.imex
    }

    /// The step to take next, and why. It will be cut to `longest`, and `remaining` is left to the next stop.
    pub(crate) fn preferred(
        &self,
        control: &ErrorControl,
        longest: f64,
        remaining: f64,
    ) -> (f64, Limit) {
        let (limit, break_even) = (self.limits.imex, self.break_even());
        let is_allowed = self.may_choose_implicit && self.has_memory;
        let has_room = is_allowed && longest.min(remaining) >= 0.5 * break_even;
        let wait =
            (TUNING.trial_crossings * self.mesh_crossing).max(TUNING.trial_spacing * break_even);
        let trial = 2.0 * break_even;
        let is_trial_due =
            self.waited >= wait * self.backoff.max(1.0) && longest.min(0.25 * remaining) >= trial;
        match self.preferred {
            _ if control.accuracy.is_steady && self.has_no_limit() => (control.next, Limit::Error),
            step if step < limit || step > limit && has_room => (step, Limit::Error),
            _ if is_allowed && is_trial_due => (trial, Limit::Error),
            _ => (limit, Limit::Stability),
        }
    }

    /// The cheapest kind that is stable at the opacities of a step's start.
    pub(crate) fn cheapest(&self, step: f64) -> StepKind {
        let margin = TUNING.limit_margins[0];
        if step > margin * self.limits.imex {
            return StepKind::Implicit;
        }
        if step <= margin * self.limits.explicit { StepKind::Explicit } else { StepKind::Imex }
    }

    /// Whether an IMEX step is still stable at the opacities of its end.
    pub(crate) fn is_stable_at_end(&self, step: f64) -> bool {
        step <= TUNING.limit_margins[1] * self.limits.imex
    }

    /// Whether the estimate asks for an implicit step.
    pub(crate) fn wants_implicit(&self) -> bool {
        self.preferred > self.limits.imex
    }

    /// How many times the tolerance a step's estimate may be. An implicit step that it did not ask for is a trial.
    pub(crate) fn allowance(&self, step: Step) -> f64 {
        let at_limit = TUNING.allowance_at_limit;
        match step.kind {
            StepKind::Implicit if self.wants_implicit() => 1.0,
            StepKind::Implicit => at_limit / TUNING.rejection_allowance,
            _ => (at_limit * (step.duration / self.limits.imex).powi(2)).max(1.0),
        }
    }

    /// Learns from an implicit step that `control` has judged, and from its cost if it was solved.
    pub(crate) fn learn_from_implicit(
        &mut self,
        control: &ErrorControl,
        cost: Option<f64>,
        is_accepted: bool,
    ) {
        let was_trial = !self.wants_implicit();
        self.cost = cost.map_or(self.cost, |cost| 0.5 * (self.cost + cost));
        let pays = control.next >= TUNING.implicit_hysteresis * self.break_even();
        self.preferred = if pays { control.next } else { control.next.min(self.limits.imex) };
        self.waited = 0.0;
        if !pays {
            self.backoff = (2.0 * self.backoff).clamp(1.0, TUNING.longest_backoff);
        } else if is_accepted && !was_trial {
            self.backoff = 0.0;
        }
    }

    /// Learns from a step of another kind, and from its estimate if it was accepted.
    pub(crate) fn learn(&mut self, control: &ErrorControl, step: f64, accepted: Option<Estimate>) {
        let (limit, break_even) = (self.limits.imex, self.break_even());
        let Some(estimate) = accepted.filter(|_| limit.is_finite()) else {
            self.preferred = control.next.min(limit);
            return;
        };
        self.waited += step;
        let (ahead, allowed) =
            ((limit / step).max(1.0), TUNING.allowance_at_limit * control.accuracy.tolerance);
        let is_at_limit = ahead <= 2.0 && estimate.whole * ahead * ahead < allowed;
        let ideal = control.ideal(step, estimate.error(f64::INFINITY));
        self.preferred = match is_at_limit {
            // This step only filled a gap between implicit ones.
            true if self.wants_implicit() => self.preferred,
            true if ideal >= break_even && self.waited >= self.backoff * break_even => {
                ideal.min(2.0 * break_even)
            }
            true => limit,
            false => control.next.min(limit),
        };
    }

    /// Follows opacities that may have changed. A step that stood at the old limit stays at the limit.
    pub(crate) fn refresh_limits(&mut self, transport: &mut dyn Explicit, matter: &Matter) {
        if !matter.medium().opacity_varies() {
            return;
        }
        let old = std::mem::replace(&mut self.limits, transport.stability_limits(matter)).imex;
        if self.preferred == old && self.limits.imex.is_finite() {
            self.preferred = self.limits.imex;
        } else if self.preferred <= old {
            self.preferred = self.preferred.min(self.limits.imex);
        }
    }

    /// Starts again from the control's step, after a source or a wall has jumped.
    pub(crate) fn restart(&mut self, control: &ErrorControl) {
        (self.preferred, self.waited, self.backoff) =
            (control.next.min(self.limits.imex), 0.0, 0.0);
    }

    pub(crate) fn persist(&mut self, archive: &mut dyn Archive) {
        let Self { limits, preferred, cost, waited, backoff, .. } = self;
        archive.numbers("step choice", &mut [&mut limits.imex, preferred, cost, waited, backoff]);
    }
}
