//! What a host program may do to the material between steps. If that fails, nothing has changed.

use super::Matter;
use crate::{Fault, Problem};

impl Matter {
    /// Adds a scaled energy density to each cell, and finds the temperatures that go with it.
    pub fn add_energy(&mut self, added: impl Fn(usize) -> f64) -> Result<(), Fault> {
        let grid = *self.medium.grid();
        let takes_too_much = |cell: usize| added(cell) < 0.0 && self.energy[cell] < -added(cell);
        let fault = (0..self.energy.len())
            .find(|&cell| takes_too_much(cell))
            .map(|cell| Fault::new(cell, "takes more energy than the material has"));
        Fault::agree(&grid, fault.map_or(Ok(()), Err))?;
        let stage_start = self.start.to_vec();
        for (cell, (start, energy)) in self.start.iter_mut().zip(&*self.energy).enumerate() {
            *start = energy + added(cell);
        }
        let (temperature, energy) = (self.temperature.to_vec(), self.energy.to_vec());
        // An exchange that takes no time only inverts U(T).
        let found = self.exchange(0.0, &mut vec![0.0; energy.len()]);
        self.start.copy_from_slice(&stage_start);
        found.map(drop).inspect_err(|_| self.set_state(&temperature, &energy))
    }

    /// The material of the same problem with other values in its fields, at the same temperatures.
    pub fn restated(&self, problem: &Problem, time: f64) -> Result<Self, Fault> {
        let restated = self.medium.restated(problem).and_then(|medium| {
            // U(T) is odd in T.
            let mut matter = Self::new(medium, self.temperature.iter().map(|t| t.abs()).collect())?;
            matter.temperature.copy_from_slice(&self.temperature);
            matter.energy.iter_mut().zip(&*self.temperature).for_each(|(u, t)| *u = u.copysign(*t));
            Ok(matter)
        });
        let mut matter = Fault::agree(self.medium.grid(), restated)?;
        matter.refresh_opacity(time)?;
        Ok(matter)
    }
}
