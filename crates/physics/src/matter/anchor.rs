//! What ties a cell's T to more than its light: conduction, or a temperature that is given.
//!
//! In one iteration on T both are an extra capacity κ about the present T₀, so that the exchange solves
//!
//! ```text
//! U(T) + κ (T − T₀) − U° − heat = z (φ − B(T))
//! ```

use super::Matter;
use crate::Fault;

impl Matter {
    /// Sets κ and the heat of each cell, until [`Matter::weigh_anchor`].
    pub fn anchor(&mut self, stiffness: &[f64], heat: &[f64]) {
        self.weigh_anchor();
        self.stiffness.extend(stiffness);
        self.unanchored.extend(&*self.start);
        self.start.iter_mut().zip(heat).for_each(|(start, heat)| *start += heat);
    }

    /// Undoes that.
    pub fn weigh_anchor(&mut self) {
        self.start[..self.unanchored.len()].copy_from_slice(&self.unanchored);
        self.stiffness.clear();
        self.unanchored.clear();
    }

    /// The longest time C_v L²/k of any cell that conducts and does not absorb, with the L of the mesh.
    pub fn conduction_time(&self, time: f64) -> f64 {
        let (grid, mut longest) = (self.medium.grid(), 0.0_f64);
        let (mut line, size) = (vec![0.0; grid.cells(0)], grid.longest_side());
        // A cold cell conducts once the heat has come.
        let warm = vec![self.hottest().max(self.medium.hottest()); line.len()];
        for row in (0..grid.rows()).filter(|_| self.medium.conducts()) {
            let is_valid =
                self.medium.conductivities(row, time, &warm, [&mut line, &mut []]).is_ok();
            for (cell, k) in (row * line.len()..)
                .zip(&line)
                .filter(|own| is_valid && *own.1 > 0.0 && self.absorption()[own.0] == 0.0)
            {
                longest = longest.max(self.capacity_and_slope(cell)[0] * size * size / k);
            }
        }
        grid.partition().largest(longest)
    }

    /// Finds a conductivity or a limit that is not valid at t = 0.
    pub(crate) fn check_conductivities(&self) -> Result<(), Fault> {
        let (medium, grid) = (&self.medium, self.medium.grid());
        let ([mut k, mut most], mut rows) = (
            [(); 2].map(|()| vec![0.0; grid.cells(0)]),
            (0..grid.rows()).filter(|_| medium.conducts()),
        );
        Fault::agree(
            grid,
            rows.try_for_each(|row| {
                medium.conductivities(
                    row,
                    0.0,
                    self.row(&self.temperature, row),
                    [&mut k, &mut most],
                )
            }),
        )
    }

    /// Brings the temperatures that are given to a time.
    pub fn take_given_temperatures(&mut self, time: f64) -> Result<(), Fault> {
        let mut next = self.temperature.to_vec();
        Fault::agree(self.medium.grid(), self.medium.give_temperatures(time, &mut next))?;
        self.medium.given_cells().for_each(|cell| next[cell] = self.medium.floored(next[cell]));
        if next != *self.temperature {
            self.set_temperature(&next);
        }
        Ok(())
    }
}
