//! Matter whose cells move.

use std::sync::Arc;

use radpn_formula::CellField;
use radpn_mesh::Metric;

use super::Matter;
use crate::Fault;
use crate::error::Allowed;
use crate::heat::{Heat, energy_of_power_law};
use crate::medium::{Sample, Segment};

impl Matter {
    /// Takes cells that have moved, and their density. T stays, and U is what goes with both. The opacities are yet to be refreshed.
    pub fn follow(&mut self, metric: &Metric, density: &Arc<CellField>) -> Result<(), Fault> {
        self.medium.follow(metric, density);
        (self.refreshed, self.due) = (None, [true; 2]);
        let heat = self.heat.insert(Heat::new(&self.medium)?);
        for Segment { material, cells } in self.medium.segments(0) {
            let (temperature, energy) =
                (&self.temperature[cells.clone()], &mut self.energy[cells.clone()]);
            if let Some(power) = heat.powers[*material] {
                energy_of_power_law(power, &heat.factors[cells.start..], temperature, energy);
                continue;
            }
            for ((cell, &t), energy) in cells.clone().zip(temperature).zip(energy) {
                let curve = heat.curve(&self.medium, *material, cell, [0.0; 2]);
                *energy = if t == 0.0 { 0.0 } else { curve.at(t.abs())[0].copysign(t) };
            }
        }
        Ok(())
    }

    /// U°, to change.
    pub fn start_mut(&mut self) -> &mut [f64] {
        self.take_back_heating();
        &mut self.start
    }

    /// The pressure in each cell by its material's formula, at some temperatures. It is 0 where there is none.
    pub fn stated_pressures(&self, temperature: &[f64]) -> Result<Vec<f64>, Fault> {
        let mut pressures = vec![0.0; temperature.len()];
        let sample = Sample { group: 0, row: 0, time: 0.0, temperature, allowed: Allowed::Finite };
        self.medium.sample(
            sample,
            ("pressure", |own| own.pressure.as_ref()),
            1.0,
            &mut pressures,
        )?;
        Ok(pressures)
    }
}
