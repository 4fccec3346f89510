//! The time of a run.

use radpn_transport::Archive;

/// The time, counted from the last jump of a source, a wall or an opacity. Steps after a late jump can then be
/// as short as those after an early one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clock {
    /// The time as the user counts it.
    pub time: f64,
    /// That of the last jump.
    pub origin: f64,
    /// The time since then.
    pub elapsed: f64,
}

impl Clock {
    /// The time that is left until another.
    pub(crate) fn until(self, time: f64) -> f64 {
        (time - self.origin) - self.elapsed
    }

    /// The clock at `left` before a time.
    pub(crate) fn before(self, time: f64, left: f64) -> Self {
        Self { time: time - left, elapsed: (time - self.origin) - left, ..self }
    }

    /// The clock after a step.
    pub(crate) fn after(self, step: f64) -> Self {
        Self { time: self.origin + (self.elapsed + step), elapsed: self.elapsed + step, ..self }
    }

    /// Counts from now on.
    pub(crate) fn restart(&mut self) {
        (self.origin, self.elapsed) = (self.time, 0.0);
    }

    /// Saves or restores all but `time`, which a checkpoint holds elsewhere.
    pub(crate) fn persist(&mut self, archive: &mut dyn Archive) {
        if archive.format() < 3 {
            self.elapsed = self.time;
        } else {
            archive.numbers("clock", &mut [&mut self.origin, &mut self.elapsed]);
        }
    }
}
