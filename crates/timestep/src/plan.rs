//! The length of each step: the error's, the scheme's, the drives' and the user's bounds, and the next stop.

use radpn_method::Schedule;
use radpn_physics::{Fault, Timeline};
use radpn_transport::Archive;
use radpn_tuning::TUNING;

use crate::Clock;

/// What kept a step from being longer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// The scheme's rule for stability.
    Stability,
    /// The estimate of the error in time, or growth from a short step.
    Error,
    /// A source, a wall or an opacity that changes with time.
    Drive,
    /// The user's fixed step or bound.
    User,
    /// The next output time.
    Output,
}

impl Limit {
    /// The name of each in a summary, in their order.
    pub const NAMES: [&'static str; 5] = ["stability", "error", "drive", "user", "output"];
}

/// The steps so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// Those that were accepted.
    pub steps: u64,
    /// Those that were not.
    pub rejected: u64,
    /// The accepted ones that each [`Limit`] decided.
    pub limited_by: [u64; Limit::NAMES.len()],
    /// The length of the last.
    pub last_step: f64,
}

impl Tally {
    /// Saves or restores the counts.
    pub(crate) fn persist(&mut self, archive: &mut dyn Archive) {
        archive.counts("steps taken", &mut [&mut self.steps, &mut self.rejected]);
        // The third place is for a second kind of error, which only format 1 counted.
        let ([stability, error, drive, user, output], mut lag) = (&mut self.limited_by, 0);
        archive.counts("limits", &mut [stability, error, &mut lag, drive, user, output]);
        *error += lag;
    }
}

/// A step that is yet to be attempted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub(crate) duration: f64,
    pub(crate) limit: Limit,
    /// The clock at its end, and whether a source, a wall or an opacity jumps there.
    pub(crate) end: Clock,
    pub(crate) ends_at_jump: bool,
}

/// What bounds the steps, whatever the scheme.
pub(crate) struct Planner {
    pub(crate) timeline: Timeline,
    fixed: Option<f64>,
    longest: f64,
}

impl Planner {
    pub(crate) fn new(schedule: &Schedule) -> Self {
        let longest = schedule.max_step.unwrap_or(f64::INFINITY);
        Self { timeline: Timeline::default(), fixed: schedule.step, longest }
    }

    /// The next step toward `target`. If it `is_free`, the user's step and bound do not count, nor the bound `of_beams`.
    /// `preferred(longest, remaining)` gives the scheme's own choice.
    pub(crate) fn plan(
        &self,
        clock: Clock,
        last_step: f64,
        (target, is_free): (f64, bool),
        of_beams: f64,
        preferred: impl FnOnce(f64, f64) -> (f64, Limit),
    ) -> Result<Plan, Fault> {
        let (stop, jumps) = self.timeline.next_stop(clock.time, target);
        let remaining = clock.until(stop);
        // A steady state does not depend on the steps that lead to it.
        let (fixed, longest, of_beams) = if is_free {
            (None, f64::INFINITY, f64::INFINITY)
        } else {
            (self.fixed, self.longest, of_beams)
        };
        let (wanted, limit) = fixed.map(|step| (step, Limit::User)).unwrap_or_else(|| {
            let shorter = |a: (f64, Limit), b: (f64, Limit)| if b.0 < a.0 { b } else { a };
            let bound = shorter(
                (self.timeline.longest_step(clock.time).min(of_beams), Limit::Drive),
                (longest, Limit::User),
            );
            shorter(preferred(bound.0, remaining), bound)
        });
        if wanted <= 1e-15 * clock.elapsed {
            return Err(Fault::new(
                0,
                format!("a step of {wanted:.1e} is too short to move the time"),
            ));
        }
        // Equal steps land on the stop without a sliver, and let a solver keep its factors.
        let count = (remaining / wanted - 1e-6).ceil().max(1.0);
        let equal = if count < TUNING.equal_steps { remaining / count } else { wanted };
        let duration = if (equal - last_step).abs() < 1e-11 * equal { last_step } else { equal };
        let end = match count < TUNING.equal_steps {
            true => clock.before(stop, (count - 1.0) * equal),
            false => clock.after(duration),
        };
        let limit = if duration < 0.75 * wanted { Limit::Output } else { limit };
        Ok(Plan { duration, limit, end, ends_at_jump: jumps && end.time == stop })
    }
}
