//! The state of the material: its temperature, energy and opacities.

mod anchor;
mod balance;
mod exchange;
mod fitted;
mod heat_row;
mod heating;
mod host;
mod mean_temperature;
mod moving;
mod opacities;
mod spectral;

use radpn_parallel::rows::{RowLoop, work_spaces};
use radpn_parallel::{Aligned, lanewise};

use crate::error::Allowed;
use crate::heat::{CAPACITY, Heat, energy_of_power_law};
use crate::medium::{Sample, Segment};
use crate::{Fault, Medium, Model};

pub use exchange::Exchange;
use heat_row::Work;
use heating::Heated;
use opacities::CellOpacities;
pub use opacities::excess_change;

/// One row of two fields.
type Pair<'a> = (&'a mut [f64], &'a mut [f64]);

/// The temperature, energy and opacities of every cell. The linear model has opacities only.
pub struct Matter {
    medium: Medium,
    heat: Option<Heat>,
    /// Whether the opacities depend on the time, and on T.
    opacity_varies: [bool; 2],
    /// The time for which the opacities hold, unless T has moved since.
    refreshed: Option<f64>,
    /// Whether σₐ and σ_R, and σₛ, are to be evaluated at the next refresh.
    due: [bool; 2],
    /// By group.
    opacities: Vec<CellOpacities>,
    /// If there are several groups: Planck's mean of σₐ, and by row and group a line each of B and dB/dT.
    mean_absorption: Aligned,
    emission: Aligned,
    emission_is_fresh: bool,
    anisotropy: Aligned,
    /// It is empty if no material takes lasers.
    laser_absorption: Aligned,
    /// The cells that beams heat.
    heated: Vec<Heated>,
    /// While it is anchored: κ, and U° without the heat.
    stiffness: Vec<f64>,
    unanchored: Vec<f64>,
    temperature: Aligned,
    /// U(T)
    energy: Aligned,
    /// U°
    start: Aligned,
    /// How far the last exchange moved T, if an opacity depends on it.
    moved: Aligned,
    /// Lines for the exchange and the opacities.
    work: Vec<Work>,
}

impl Matter {
    /// The opacities are yet to be refreshed.
    pub(crate) fn new(medium: Medium, temperature: Vec<f64>) -> Result<Self, Fault> {
        let (cells, width) = (medium.grid().cell_count(), medium.grid().cells(0));
        let heat = (medium.model() != Model::Linear).then(|| Heat::new(&medium)).transpose()?;
        let (mut energy, mut capacities) = (Aligned::zeros(temperature.len(), 0), vec![0.0; width]);
        for (row, (heat, temperature)) in
            heat.iter().cycle().zip(temperature.chunks_exact(width)).enumerate()
        {
            let sample =
                Sample { group: 0, row, time: 0.0, temperature, allowed: Allowed::NotNegative };
            medium.sample(sample, CAPACITY, 1.0, &mut capacities)?;
            for segment in medium.segments(row) {
                let energy = &mut energy[row * width..];
                let material = &medium.materials()[segment.material];
                let is_uniform =
                    material.heat_capacity.as_ref().is_some_and(|c| !c.varies_in_space());
                for i in segment.cells.clone().filter(|&i| temperature[i] > 0.0) {
                    // An integral is dear, and the cell before may have needed the same.
                    let repeats = is_uniform
                        && i > segment.cells.start
                        && temperature[i] == temperature[i - 1];
                    let curve = heat.curve(&medium, segment.material, row * width + i, [0.0; 2]);
                    energy[i] = if repeats { energy[i - 1] } else { curve.at(temperature[i])[0] };
                }
                let key = || format!("material[{}].{}", segment.material, material.heat_key());
                Allowed::NotNegative.check(
                    row * width + segment.cells.start,
                    &energy[segment.cells.clone()],
                    key,
                )?;
            }
        }
        let spectral = if medium.groups() > 1 { cells } else { 0 };
        let lagged = if medium.opacity_follows_temperature() { cells } else { spectral };
        Ok(Self {
            heat,
            opacity_varies: [medium.opacity_follows_time(), medium.opacity_follows_temperature()],
            refreshed: None,
            due: [true; 2],
            opacities: (0..medium.groups()).map(|_| CellOpacities::new(&medium)).collect(),
            mean_absorption: Aligned::zeros(spectral, 0),
            emission: Aligned::zeros(2 * medium.groups() * spectral, 0),
            emission_is_fresh: false,
            anisotropy: medium.anisotropy()?[..].into(),
            laser_absorption: Aligned::zeros(if medium.takes_lasers() { cells } else { 0 }, 0),
            heated: Vec::new(),
            stiffness: Vec::new(),
            unanchored: Vec::new(),
            temperature: temperature[..].into(),
            start: energy[..].into(),
            moved: Aligned::zeros(lagged, 0),
            work: work_spaces(|| Work::new(width)),
            energy,
            medium,
        })
    }

    /// The materials on the grid.
    #[inline]
    pub fn medium(&self) -> &Medium {
        &self.medium
    }

    /// Whether it has a temperature, as it does in all models but the linear one.
    #[inline]
    pub fn is_thermal(&self) -> bool {
        self.heat.is_some()
    }

    /// Whether the implicit equations can differ between two stages of one length.
    #[inline]
    pub fn changes(&self) -> bool {
        self.is_thermal() || self.opacity_varies[0]
    }

    /// T, or nothing in the linear model.
    pub fn temperature(&self) -> &[f64] {
        &self.temperature
    }

    /// U(T), or nothing in the linear model.
    pub fn energy(&self) -> &[f64] {
        &self.energy
    }

    /// U°
    pub fn start(&self) -> &[f64] {
        &self.start
    }

    /// The largest |T| on any rank.
    pub fn hottest(&self) -> f64 {
        let [own] =
            lanewise!(self.temperature.len(), read[temperature = &self.temperature], max[most], {
                most = temperature.abs().max(most);
            });
        self.medium.grid().partition().largest(own).max(0.0)
    }

    /// How far the last exchange moved T, if an opacity depends on it.
    pub fn moved(&self) -> &[f64] {
        &self.moved
    }

    /// Starts a further stage from U° + `extrapolation` (U − U°).
    pub fn extrapolate_start(&mut self, extrapolation: f64) {
        self.take_back_heating();
        let Self { start, energy, .. } = self;
        lanewise!(start.len(), read[energy], write[start], {
            start = start + extrapolation * (energy - start);
        });
    }

    /// Goes on from other temperatures, and from the U that goes with them. A cell whose T stays keeps its U,
    /// which matters on a latent heat.
    pub fn set_temperature(&mut self, next: &[f64]) {
        let (rows, width) = (self.rows(), self.medium.grid().cells(0));
        let Self { medium, heat: Some(heat), temperature, energy, .. } = self else { return };
        rows.for_each((&mut temperature[..], &mut energy[..]), |row, (temperature, energy)| {
            for Segment { material, cells } in medium.segments(row) {
                let (first, count) = (row * width + cells.start, cells.len());
                let (temperature, energy) = (&mut temperature[cells.clone()], &mut energy[cells.clone()]);
                let next = &next[first..][..count];
                if heat.powers[*material] == Some(0.0) {
                    lanewise!(count, read[next, factors = &heat.factors[first..]], write[temperature, energy], {
                        (temperature, energy) = (next, factors * next);
                    });
                    continue;
                }
                if let Some(power) = heat.powers[*material] {
                    lanewise!(count, read[next], write[temperature], { temperature = next.abs().if_below(f64::MIN_POSITIVE, temperature, next); });
                    energy_of_power_law(power, &heat.factors[first..], temperature, energy);
                    continue;
                }
                for i in 0..count {
                    if next[i] != temperature[i] && next[i] != 0.0 {
                        let curve = heat.curve(medium, *material, first + i, [temperature[i], energy[i]]);
                        (temperature[i], energy[i]) = (next[i], curve.at(next[i].abs())[0].copysign(next[i]));
                    }
                }
            }
        });
        self.temperature_has_moved();
    }

    /// Sets T and U(T) to values that they had before.
    pub fn set_state(&mut self, temperature: &[f64], energy: &[f64]) {
        self.temperature.copy_from_slice(temperature);
        self.energy.copy_from_slice(energy);
        (self.refreshed, self.emission_is_fresh) = (None, false);
    }

    /// T, U(T) and the opacities as last refreshed, with their names, for a checkpoint.
    pub fn state_mut(&mut self) -> Vec<(&'static str, &mut [f64])> {
        (self.refreshed, self.emission_is_fresh) = (None, false);
        let mut fields =
            vec![("temperature", &mut self.temperature[..]), ("energy", &mut self.energy)];
        for CellOpacities { absorption, rosseland, scattering } in &mut self.opacities {
            fields.extend([("absorption", &mut absorption[..]), ("scattering", scattering)]);
            fields.extend((!rosseland.is_empty()).then_some(("rosseland", &mut rosseland[..])));
        }
        fields.extend(
            (!self.laser_absorption.is_empty())
                .then_some(("laser absorption", &mut self.laser_absorption[..])),
        );
        fields.extend(
            (!self.emission.is_empty())
                .then_some(("mean absorption", &mut self.mean_absorption[..])),
        );
        fields
    }

    /// Gives the materials of opacity files the U that goes with their T. Earlier versions counted it from another zero.
    pub fn recount_tabulated_energies(&mut self) {
        for cell in 0..self.energy.len() {
            if self.medium.materials()[self.medium.material_in(cell)].table.is_some() {
                let t = self.temperature[cell];
                // A cell may stand on a latent heat.
                let [low, high] = [1.0 - 1e-12, 1.0 + 1e-12]
                    .map(|near| self.energy_at(cell, near * self.medium.floored(t)));
                self.energy[cell] = self.energy[cell].abs().max(low).min(high).copysign(t);
            }
        }
    }

    /// Starts a stage from the present energy.
    pub fn start_stage(&mut self) {
        self.take_back_heating();
        self.start.copy_from_slice(&self.energy);
    }

    /// C_v and dB/dT of a cell at its present T, of all groups together. The first is 0 in the linear model.
    pub fn capacity_and_slope(&self, cell: usize) -> [f64; 2] {
        let (medium, t) =
            (&self.medium, self.medium.floored(self.temperature.get(cell).copied().unwrap_or(0.0)));
        let curve = |heat: &Heat| {
            heat.curve(medium, medium.material_in(cell), cell, [t, self.energy[cell]]).at(t)[1]
        };
        [self.heat.as_ref().map_or(0.0, curve), 4.0 * medium.scaling().planck(t) / t]
    }

    /// U(T) of one cell's material at any T > 0, or 0 in the linear model.
    pub(crate) fn energy_at(&self, cell: usize, temperature: f64) -> f64 {
        let curve =
            |heat: &Heat| heat.curve(&self.medium, self.medium.material_in(cell), cell, [0.0; 2]);
        self.heat.as_ref().map_or(0.0, |heat| curve(heat).at(temperature)[0])
    }

    #[inline]
    fn row<'a>(&self, field: &'a [f64], row: usize) -> &'a [f64] {
        self.medium.grid().row(field, row)
    }

    fn rows(&self) -> RowLoop {
        RowLoop::new(self.medium.grid().rows(), 4 * self.medium.grid().cells(0))
    }
}
