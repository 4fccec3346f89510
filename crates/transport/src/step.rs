//! A step, and its stages.

use radpn_parallel::lanewise;

/// Each stage of the L-stable SDIRK2 method is a backward-Euler step of γΔt, with γ = 1 − 1/√2.
pub const GAMMA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

/// How much of the streaming a step takes implicitly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum StepKind {
    /// None, so that nothing is solved beyond one cell.
    Explicit,
    /// That of φ and the flux.
    Imex,
    /// All.
    #[default]
    Implicit,
}

impl std::fmt::Display for StepKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(["explicit", "IMEX", "implicit"][*self as usize])
    }
}

/// How well the equations of a step are to be solved.
#[derive(Clone, Copy, Debug, Default)]
pub struct Accuracy {
    /// The relative error that the step may have.
    pub tolerance: f64,
    /// That of each stage's solution.
    pub precision: f64,
    /// The φ that is too small to matter.
    pub negligible: f64,
    /// Whether the step's length was not chosen by its error.
    pub is_fixed: bool,
    /// Whether only the steady state matters, and not the way to it.
    pub is_steady: bool,
}

/// The step that is being attempted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Step {
    /// When it starts. Only the user's formulas may depend on this.
    pub time: f64,
    /// Δt
    pub duration: f64,
    /// Its kind.
    pub kind: StepKind,
    /// How well it is to be solved.
    pub accuracy: Accuracy,
    /// Whether E and T are kept from going negative: the transport can do that, and there has been no sink.
    pub stays_positive: bool,
}

impl Step {
    /// The time after a share of it. Its end is taken just inside, so that a jump there belongs to the next step.
    pub fn time_at(&self, share: f64) -> f64 {
        if share < 1.0 {
            return self.time + share * self.duration;
        }
        let end = (self.time + self.duration) * (1.0 - 8.0 * f64::EPSILON);
        (self.time + (1.0 - 1e-9) * self.duration).min(end).max(self.time)
    }
}

/// One backward-Euler solve within a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stage {
    /// The time at which formulas are sampled.
    pub time: f64,
    /// h, and its share of the step.
    pub duration: f64,
    /// See [`Stage::duration`].
    pub share: f64,
    /// It starts from u° + `extrapolation` (u₁ − u°), where u₁ is the result of the first stage.
    pub extrapolation: f64,
}

impl Stage {
    /// The extrapolation of SDIRK2's second stage.
    pub const SDIRK_EXTRAPOLATION: f64 = (1.0 - GAMMA) / GAMMA;

    /// A stage from the start of a step.
    pub fn first(step: Step, share: f64, time: f64) -> Self {
        Self { time, duration: share * step.duration, share, extrapolation: 0.0 }
    }

    /// The second stage of SDIRK2.
    pub fn second(step: Step) -> Self {
        let extrapolation = Self::SDIRK_EXTRAPOLATION;
        Self { extrapolation, ..Self::first(step, GAMMA, step.time_at(1.0)) }
    }

    /// In its place, the rest of the step by backward Euler, which cannot overshoot.
    pub fn first_order_rest(step: Step) -> Self {
        Self { extrapolation: 1.0, ..Self::first(step, 1.0 - GAMMA, step.time_at(1.0)) }
    }

    /// Writes what it starts from, given the values at the start of the step and after the stage before.
    pub fn write_start(&self, start: &[f64], first: &[f64], out: &mut [f64]) {
        lanewise!(out.len(), read[start, first], write[out], { out = start + self.extrapolation * (first - start); });
    }

    /// The share of the step that the stage before has covered.
    pub fn start_share(&self) -> f64 {
        if self.is_first() { 0.0 } else { GAMMA }
    }

    /// The share of the step that has passed at its end.
    pub fn end_share(&self) -> f64 {
        if self.is_first() { self.share } else { 1.0 }
    }

    /// Whether it starts from the start of the step.
    pub fn is_first(&self) -> bool {
        self.extrapolation == 0.0
    }

    /// Whether it is [`Stage::second`].
    pub fn is_second_order(&self) -> bool {
        self.extrapolation == Self::SDIRK_EXTRAPOLATION
    }
}
