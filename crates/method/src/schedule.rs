//! How far a run goes, when it reports, and how its steps are chosen.

use radpn_physics::Refusal;

/// The `[time]` table of a problem file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Schedule {
    /// The time at which the run ends. It starts at 0. For [`Schedule::steady`] this is infinite.
    pub end: f64,
    /// Times of snapshots, besides 0 and the end.
    pub outputs: Vec<f64>,
    /// A fixed step, shortened evenly where that is needed to land on an output time.
    pub step: Option<f64>,
    /// A bound on the steps that the scheme chooses.
    pub max_step: Option<f64>,
    /// The Courant number C in the step rule of the cell-centred schemes; 0.4 by default.
    pub cfl: Option<f64>,
    /// The bound on a step's estimated error, for the schemes that estimate it; 1e-3 by default.
    pub tolerance: Option<f64>,
    /// For `staggered`: with 0, the steps that it chooses stay within the stability limit. Other values
    /// change nothing.
    pub lag_tolerance: Option<f64>,
}

impl Schedule {
    /// A run from 0 to `end`, in steps that the scheme chooses.
    pub fn until(end: f64) -> Self {
        Self {
            end,
            outputs: Vec::new(),
            step: None,
            max_step: None,
            cfl: None,
            tolerance: None,
            lag_tolerance: None,
        }
    }

    /// A run to the steady state, which is its last snapshot.
    pub fn steady() -> Self {
        Self::until(f64::INFINITY)
    }

    /// Whether the run goes to the steady state.
    pub fn is_steady(&self) -> bool {
        self.end == f64::INFINITY
    }

    /// Sets the times of snapshots.
    pub fn outputs(self, times: &[f64]) -> Self {
        Self { outputs: times.to_vec(), ..self }
    }

    /// Fixes the step.
    pub fn step(self, step: f64) -> Self {
        Self { step: Some(step), ..self }
    }

    /// Bounds the step.
    pub fn max_step(self, step: f64) -> Self {
        Self { max_step: Some(step), ..self }
    }

    /// Sets the Courant number.
    pub fn cfl(self, cfl: f64) -> Self {
        Self { cfl: Some(cfl), ..self }
    }

    /// Sets the bound on a step's estimated error.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// With 0, keeps the chosen steps of `staggered` within the stability limit.
    pub fn lag_tolerance(self, tolerance: f64) -> Self {
        Self { lag_tolerance: Some(tolerance), ..self }
    }

    /// The bound on a step's estimated error, as given or by default.
    #[doc(hidden)]
    pub fn tolerance_in_force(&self) -> f64 {
        self.tolerance.unwrap_or(1e-3)
    }

    /// The time of every snapshot, rising from 0 to the end.
    #[doc(hidden)]
    pub fn snapshot_times(&self) -> Vec<f64> {
        let mut times = [&[0.0, self.end], &self.outputs[..]].concat();
        times.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        times.dedup();
        times
    }

    /// Refuses times that cannot be met.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<(), Refusal> {
        let settings = [
            ("end", Some(self.end).filter(|_| !self.is_steady())),
            ("step", self.step),
            ("max_step", self.max_step),
            ("cfl", self.cfl),
            ("tolerance", self.tolerance),
        ];
        for (key, value) in settings {
            value
                .map_or(Ok(()), |value| Refusal::unless_positive(&format!("time.{key}"), value))?;
        }
        if self.lag_tolerance.is_some_and(|tolerance| !(0.0..f64::INFINITY).contains(&tolerance)) {
            return Err(Refusal::new("time.lag_tolerance", "must be finite and not negative"));
        }
        for (key, step) in [("time.step", self.step), ("time.max_step", self.max_step)] {
            if step.is_some_and(|step| step < 1e-14 * self.end) && !self.is_steady() {
                return Err(Refusal::new(key, "is too short ever to reach `end`"));
            }
        }
        if let Some(index) =
            self.outputs.iter().position(|time| !(0.0..=self.end.min(f64::MAX)).contains(time))
        {
            let cause =
                format!("{:?} is not between 0 and `end`, {:?}", self.outputs[index], self.end);
            return Err(Refusal::new(format!("time.outputs[{index}]"), cause));
        }
        Ok(())
    }
}
