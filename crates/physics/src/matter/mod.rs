//! The state of the material: its temperature, energy and opacities.

mod balance;
mod cliff;
mod exchange;
mod host;
mod settle;

use radpn_parallel::rows::RowLoop;
use radpn_parallel::{Aligned, lanewise};

use crate::error::Allowed;
use crate::heat::{CAPACITY, Heat};
use crate::medium::Sample;
use crate::{Fault, Medium, Model};

use cliff::Cliffs;
pub use exchange::Exchange;
use settle::Settling;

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
    /// Whether σₐ, and σₛ, is to be evaluated at the next refresh.
    due: [bool; 2],
    absorption: Aligned,
    scattering: Aligned,
    anisotropy: Aligned,
    temperature: Aligned,
    /// U(T)
    energy: Aligned,
    /// U°
    start: Aligned,
    /// How far the last exchange moved T, if an opacity depends on it.
    moved: Aligned,
    settling: Settling,
    cliffs: Cliffs,
}

impl Matter {
    /// The opacities are yet to be refreshed.
    pub(crate) fn new(medium: Medium, temperature: Vec<f64>) -> Result<Self, Fault> {
        let (cells, width) = (medium.grid().cell_count(), medium.grid().cells(0));
        let heat = (medium.model() == Model::Gray).then(|| Heat::new(&medium)).transpose()?;
        let (mut energy, mut capacities) = (Aligned::zeros(temperature.len(), 0), vec![0.0; width]);
        for (row, (heat, temperature)) in
            heat.iter().cycle().zip(temperature.chunks_exact(width)).enumerate()
        {
            let sample = Sample { row, time: 0.0, temperature, allowed: Allowed::NotNegative };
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
        let lagged = if medium.opacity_follows_temperature() { cells } else { 0 };
        Ok(Self {
            heat,
            opacity_varies: [medium.opacity_follows_time(), medium.opacity_follows_temperature()],
            refreshed: None,
            due: [true; 2],
            absorption: Aligned::zeros(cells, 0),
            scattering: Aligned::zeros(cells, 0),
            anisotropy: medium.anisotropy()?[..].into(),
            temperature: temperature[..].into(),
            start: energy[..].into(),
            moved: Aligned::zeros(lagged, 0),
            settling: Settling::new(lagged),
            cliffs: Cliffs::default(),
            energy,
            medium,
        })
    }

    /// The materials on the grid.
    #[inline]
    pub fn medium(&self) -> &Medium {
        &self.medium
    }

    /// Whether this is the gray model.
    #[inline]
    pub fn is_gray(&self) -> bool {
        self.heat.is_some()
    }

    /// Whether the implicit equations can differ between two stages of one length.
    #[inline]
    pub fn changes(&self) -> bool {
        self.is_gray() || self.opacity_varies[0]
    }

    /// T, or nothing in the linear model.
    pub fn temperature(&self) -> &[f64] {
        &self.temperature
    }

    /// U(T), or nothing in the linear model.
    pub fn energy(&self) -> &[f64] {
        &self.energy
    }

    /// U°, to set before a stage, along with U(T).
    pub fn start_and_energy(&mut self) -> (&mut [f64], &[f64]) {
        (&mut self.start, &self.energy)
    }

    /// Sets T and U(T) to values that they had before.
    pub fn set_state(&mut self, temperature: &[f64], energy: &[f64]) {
        self.temperature.copy_from_slice(temperature);
        self.energy.copy_from_slice(energy);
        self.refreshed = None;
    }

    /// T, U(T) and the opacities as last refreshed, with their names, for a checkpoint.
    pub fn state_mut(&mut self) -> [(&'static str, &mut [f64]); 4] {
        self.refreshed = None;
        [
            ("temperature", &mut self.temperature),
            ("energy", &mut self.energy),
            ("absorption", &mut self.absorption),
            ("scattering", &mut self.scattering),
        ]
    }

    /// Starts a stage from the present energy.
    pub fn start_stage(&mut self) {
        self.start.copy_from_slice(&self.energy);
    }

    /// σₐ′ in every cell, as last refreshed.
    pub fn absorption(&self) -> &[f64] {
        &self.absorption
    }

    /// σₛ′ in every cell, as last refreshed.
    pub fn scattering(&self) -> &[f64] {
        &self.scattering
    }

    /// The smallest opacity that any degree l ≥ 1 sees in any cell, as last refreshed.
    pub fn smallest_opacity(&self) -> f64 {
        let Self { absorption, scattering, anisotropy, .. } = self;
        let [own] = if anisotropy.is_empty() {
            lanewise!(absorption.len(), read[absorption, scattering], max[most], {
                most = (0.0 - absorption - scattering).max(most);
            })
        } else {
            lanewise!(absorption.len(), read[absorption, scattering, anisotropy], max[most], {
                most = (0.0 - absorption - scattering * (1.0 - anisotropy.abs())).max(most);
            })
        };
        -self.medium.grid().partition().largest(own)
    }

    /// Writes the smallest opacity that any degree l ≥ 1 sees along a row.
    pub fn smallest_opacities(&self, row: usize, out: &mut [f64]) {
        let [absorption, scattering, anisotropy] =
            [&self.absorption, &self.scattering, &self.anisotropy]
                .map(|field| self.row(field, row));
        lanewise!(absorption.len(), read[absorption, scattering], write[out], { out = absorption + scattering; });
        lanewise!(anisotropy.len(), read[scattering, anisotropy], write[out], { out = out - scattering * anisotropy.abs(); });
    }

    /// U(T) of one cell's material at any T > 0, or 0 in the linear model.
    pub(crate) fn energy_at(&self, cell: usize, temperature: f64) -> f64 {
        let curve =
            |heat: &Heat| heat.curve(&self.medium, self.medium.material_in(cell), cell, [0.0; 2]);
        self.heat.as_ref().map_or(0.0, |heat| curve(heat).at(temperature)[0])
    }

    /// σₐ′ + σₛ′ (1 − g) of one cell, for its absorption and its scattering.
    #[inline]
    pub fn transport_opacity(&self, cell: usize, [absorption, scattering]: [f64; 2]) -> f64 {
        absorption + scattering * (1.0 - self.anisotropy.get(cell).copied().unwrap_or(0.0))
    }

    /// The mean scattering cosine in every cell, or nothing if scattering is isotropic.
    pub fn anisotropy(&self) -> &[f64] {
        &self.anisotropy
    }

    #[inline]
    fn row<'a>(&self, field: &'a [f64], row: usize) -> &'a [f64] {
        self.medium.grid().row(field, row)
    }

    fn rows(&self) -> RowLoop {
        RowLoop::new(self.medium.grid().rows(), 4 * self.medium.grid().cells(0))
    }

    /// Evaluates the opacities at the present temperature, if they may have changed.
    pub fn refresh_opacity(&mut self, time: f64) -> Result<(), Fault> {
        let is_fresh = self.refreshed.is_some_and(|last| last == time || !self.opacity_varies[0]);
        if self.cliffs.are_frozen_at(time) || is_fresh {
            return Ok(());
        }
        self.refreshed = Some(time);
        let (rows, width) = (self.rows(), self.medium.grid().cells(0));
        let due = |due: bool| ..if due { width * self.medium.grid().rows() } else { 0 };
        let refreshed = rows.try_each(
            (&mut self.absorption[due(self.due[0])], &mut self.scattering[due(self.due[1])]),
            |row, (absorption, scattering)| {
                let temperature = self.temperature.get(row * width..).unwrap_or_default();
                self.medium.opacities(row, time, temperature, [absorption, scattering])
            },
        );
        Fault::agree(self.medium.grid(), refreshed)?;
        self.cliffs.hold(&mut self.absorption);
        self.due = self.medium.opacities_change();
        Ok(())
    }

    /// Writes `scale` (σₐ + σₛ (1 − gˡ)) + `shift` along a row, for a degree l ≥ 1.
    #[inline(always)]
    pub fn damping(&self, row: usize, degree: usize, [scale, shift]: [f64; 2], out: &mut [f64]) {
        let (absorption, scattering) =
            (self.row(&self.absorption, row), self.row(&self.scattering, row));
        lanewise!(absorption.len(), read[absorption, scattering], write[out], {
            out = scale * (absorption + scattering) + shift;
        });
        for (i, cosine) in self.row(&self.anisotropy, row).iter().enumerate() {
            out[i] = scale * (absorption[i] + scattering[i] * (1.0 - cosine.powi(degree as i32)))
                + shift;
        }
    }
}
