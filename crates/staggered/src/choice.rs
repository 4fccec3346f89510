//! The choice between short and long steps. It rests on counted work and never on a clock, so that
//! runs repeat bit for bit.

use radpn_physics::Matter;
use radpn_scheme::{Archive, Estimate, Limit, Outcome, StepControl};

use crate::discretisation::Discretisation;

/// At the explicit limit a step may have this many times the tolerance. What is left of the estimate
/// there comes from waves that the mesh does not resolve either.
const LENIENCE: f64 = 10.0;
/// P_N can ring without end in a void, which holds the estimate of short steps up. Once light has crossed
/// the mesh this often, a long step is tried all the same.
const TRIAL_CROSSINGS: f64 = 3.0;
/// A trial also waits until short steps have cost this many long ones.
const TRIAL_SPACING: f64 = 8.0;
/// Each long step that does not pay doubles the wait for the next, up to this factor.
const MOST_PATIENCE: f64 = 64.0;

/// The work of the parts of a step, in about nanoseconds for each cell.
struct Costs {
    short_step: f64,
    block_solve: f64,
    transport_iteration: f64,
    /// What every long step costs besides its iterations.
    long_step: f64,
}

impl Costs {
    fn new(discretisation: &Discretisation, matter: &Matter) -> Self {
        let even = discretisation.layouts.even.components as f64;
        let sweeps = 1.5 * (even + discretisation.layouts.odd.components as f64);
        let (solve, solves) = if matter.is_thermal() { (40.0, 4.0) } else { (12.0, 2.0) };
        let (stiff_solve, cycle, set_up) = match discretisation.dimension() {
            1 => (15.0, even * (4.0 + even), even * even * (3.0 + 0.5 * even)),
            _ => (100.0, 6.0 * even, 12.0 * even),
        };
        Self {
            short_step: sweeps + solves * solve,
            block_solve: solve + stiff_solve,
            transport_iteration: sweeps + cycle,
            long_step: 2.0 * set_up + 4.0 * (sweeps + cycle),
        }
    }

    /// How many short steps a long one costs.
    fn ratio(&self, Counts { solves, transport_iterations }: Counts) -> f64 {
        (self.long_step
            + solves as f64 * self.block_solve
            + transport_iterations as f64 * self.transport_iteration)
            / self.short_step
    }
}

/// The work that a long step took.
#[derive(Clone, Copy)]
pub(crate) struct Counts {
    pub(crate) solves: u64,
    pub(crate) transport_iterations: u64,
}

/// How a step went.
pub(crate) struct Report {
    pub(crate) step: f64,
    pub(crate) outcome: Outcome,
    /// Its work, if it was a long one.
    pub(crate) long: Option<Counts>,
    pub(crate) estimate: Option<Estimate>,
}

pub(crate) struct StepChoice {
    /// Whether long steps may be chosen.
    pub(crate) may_go_long: bool,
    /// δ, the explicit limit.
    pub(crate) limit: f64,
    costs: Costs,
    /// The time in which light crosses the mesh.
    mesh_crossing: f64,
    preferred: f64,
    /// How many short steps a long one costs.
    ratio: f64,
    /// The time since the last long step, and how many long steps' worth of it must pass before the next.
    waited: f64,
    patience: f64,
}

impl StepChoice {
    pub(crate) fn new(
        discretisation: &Discretisation,
        matter: &Matter,
        control: &StepControl,
        may_go_long: bool,
    ) -> Self {
        let costs = Costs::new(discretisation, matter);
        let typical = Counts {
            solves: if matter.is_thermal() { 10 } else { 4 },
            transport_iterations: if discretisation.dimension() == 1 { 2 } else { 20 },
        };
        Self {
            may_go_long,
            limit: f64::INFINITY,
            ratio: costs.ratio(typical),
            costs,
            mesh_crossing: discretisation.grid().longest_side() / matter.medium().scaling().speed,
            preferred: control.next(),
            waited: 0.0,
            patience: 0.0,
        }
    }

    /// The shortest long step that pays.
    fn break_even(&self) -> f64 {
        self.ratio * self.limit
    }

    /// See [`Integrator::preferred_step`](radpn_scheme::Integrator::preferred_step).
    pub(crate) fn preferred(
        &self,
        control: &StepControl,
        longest: f64,
        remaining: f64,
    ) -> (f64, Limit) {
        let (trial, room) = (2.0 * self.break_even(), longest.min(remaining));
        let wait = (TRIAL_CROSSINGS * self.mesh_crossing).max(TRIAL_SPACING * self.break_even())
            * self.patience.max(1.0);
        let is_long = self.may_go_long && room >= 0.5 * self.break_even();
        match self.preferred {
            _ if control.seeks_steady_state() && is_long => (control.next(), Limit::Error),
            step if step < self.limit || step > self.limit && is_long => (step, Limit::Error),
            _ if self.may_go_long
                && self.waited >= wait
                && longest.min(0.25 * remaining) >= trial =>
            {
                (trial, Limit::Error)
            }
            _ => (self.limit, Limit::Stability),
        }
    }

    /// Whether the estimate asks for a long step.
    pub(crate) fn would_go_long(&self) -> bool {
        self.preferred > self.limit
    }

    /// Whether a long step is one that the estimate of short steps did not ask for.
    fn is_trial(&self, is_long: bool) -> bool {
        is_long && self.preferred <= self.limit
    }

    /// How many times the tolerance a step's estimate may be.
    pub(crate) fn allowance(&self, step: f64, is_long: bool) -> f64 {
        match is_long {
            true if self.is_trial(true) => LENIENCE / 3.0,
            true => 1.0,
            false => (LENIENCE * (step / self.limit).powi(2)).max(1.0),
        }
    }

    /// Learns from a step that `control` has judged.
    pub(crate) fn learn(&mut self, control: &StepControl, report: &Report) {
        let &Report { step, outcome, long, estimate } = report;
        if let Some(counts) = long {
            let was_trial = self.is_trial(true);
            if estimate.is_some() {
                self.ratio = 0.5 * (self.ratio + self.costs.ratio(counts));
            }
            // Going back costs little, so the step may fall somewhat below what pays.
            let pays = control.next() >= 0.7 * self.break_even();
            self.preferred = if pays { control.next() } else { control.next().min(self.limit) };
            self.waited = 0.0;
            if !pays {
                self.patience = (2.0 * self.patience).clamp(1.0, MOST_PATIENCE);
            } else if outcome == Outcome::Taken && !was_trial {
                self.patience = 0.0;
            }
            return;
        }
        let Some(estimate) =
            estimate.filter(|_| outcome == Outcome::Taken && self.limit.is_finite())
        else {
            self.preferred = control.next().min(self.limit);
            return;
        };
        self.waited += step;
        let ahead = (self.limit / step).max(1.0);
        let at_limit =
            ahead <= 2.0 && estimate.whole * ahead * ahead < LENIENCE * control.tolerance();
        let ideal = control.ideal(step, estimate.error(f64::INFINITY));
        self.preferred = match at_limit {
            // Short steps only filled a gap between long ones.
            true if self.preferred > self.limit => self.preferred,
            true if ideal >= self.break_even()
                && self.waited >= self.patience * self.break_even() =>
            {
                ideal.min(2.0 * self.break_even())
            }
            true => self.limit,
            false => control.next().min(self.limit),
        };
    }

    /// Takes a new explicit limit. A step that stood at the old one stays at the limit.
    pub(crate) fn set_limit(&mut self, limit: f64) {
        if self.preferred <= self.limit {
            self.preferred = if self.preferred == self.limit && limit.is_finite() {
                limit
            } else {
                self.preferred.min(limit)
            };
        }
        self.limit = limit;
    }

    /// Starts again from the control's step, after a source or a wall has jumped.
    pub(crate) fn restart(&mut self, control: &StepControl) {
        (self.preferred, self.waited, self.patience) = (control.next().min(self.limit), 0.0, 0.0);
    }

    pub(crate) fn persist(&mut self, archive: &mut dyn Archive) {
        let Self { limit, preferred, ratio, waited, patience, .. } = self;
        archive.numbers("step choice", &mut [limit, preferred, ratio, waited, patience]);
    }
}
