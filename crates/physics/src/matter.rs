//! The state of the material, and its exchange of energy with radiation in one implicit stage:
//!
//! ```text
//! φ − φ* = c z (acT⁴ − φ),    U(T) − U° = z (φ − acT⁴),    z = h σₐ
//! ```
//!
//! φ* is φ after transport alone, and U° the energy at the start of the stage. The linear model
//! keeps the first equation, without acT⁴.

use radpn_mesh::rows::RowLoop;
use radpn_mesh::simd::{self, Span};
use radpn_mesh::vectorised;

use crate::error::Allowed;
use crate::exchange::{solve, solve_constant_capacity};
use crate::heat::{CAPACITY, Heat};
use crate::material::BATCH;
use crate::medium::{Run, Sample};
use crate::relax::Relaxation;
use crate::{Fault, Medium, Model};

/// The iteration on T has converged when no cell moves by more than this times the largest |T|.
const TEMPERATURE_TOLERANCE: f64 = 1e-8;

/// A front needs an iteration for each cell that it crosses in a step.
const MOST_ITERATIONS: usize = 200;

/// What one exchange did.
#[derive(Clone, Copy, Debug, Default)]
pub struct Exchange {
    /// The largest change of T.
    change: f64,
    /// The largest on this rank, and the cell that had it.
    own_change: f64,
    cell: usize,
    hottest: f64,
    /// The sum over cells of the energy density that the linear model lost.
    pub absorbed: f64,
}

impl Exchange {
    fn merge(self, other: Self) -> Self {
        let (change, cell) = if other.change > self.change {
            (other.change, other.cell)
        } else {
            (self.change, self.cell)
        };
        Self {
            change,
            own_change: change,
            cell,
            hottest: self.hottest.max(other.hottest),
            absorbed: self.absorbed + other.absorbed,
        }
    }
}

/// The temperature, energy and opacities of every cell. The linear model has opacities only.
pub struct Matter {
    medium: Medium,
    heat: Option<Heat>,
    /// Whether the opacities depend on the time, and on T.
    opacity_varies: [bool; 2],
    /// The time for which the opacities hold, unless T has moved since.
    refreshed: Option<f64>,
    absorption: Vec<f64>,
    scattering: Vec<f64>,
    anisotropy: Vec<f64>,
    temperature: Vec<f64>,
    /// U(T)
    energy: Vec<f64>,
    /// U°
    start: Vec<f64>,
    relaxation: Relaxation,
}

impl Matter {
    /// The opacities are yet to be refreshed.
    pub(crate) fn new(medium: Medium, temperature: Vec<f64>) -> Result<Self, Fault> {
        let (cells, width) = (medium.grid().cell_count(), medium.grid().cells(0));
        let heat = (medium.model() == Model::Gray).then(|| Heat::new(&medium)).transpose()?;
        let (mut energy, mut capacities) = (vec![0.0; temperature.len()], vec![0.0; width]);
        for (row, (heat, temperature)) in
            heat.iter().cycle().zip(temperature.chunks_exact(width)).enumerate()
        {
            let sample = Sample { row, time: 0.0, temperature, allowed: Allowed::NotNegative };
            medium.sample(sample, CAPACITY, 1.0, &mut capacities)?;
            for run in medium.runs(row) {
                let energy = &mut energy[row * width..];
                for i in run.cells.clone().filter(|&i| temperature[i] > 0.0) {
                    energy[i] = heat
                        .curve(&medium, run.material, row * width + i, [0.0; 2])
                        .at(temperature[i])[0];
                }
                let key = || format!("material[{}].heat_capacity", run.material);
                Allowed::NotNegative.check(
                    row * width + run.cells.start,
                    &energy[run.cells.clone()],
                    key,
                )?;
            }
        }
        Ok(Self {
            heat,
            opacity_varies: [medium.opacity_follows_time(), medium.opacity_follows_temperature()],
            refreshed: None,
            absorption: vec![0.0; cells],
            scattering: vec![0.0; cells],
            anisotropy: medium.anisotropy()?,
            temperature,
            start: energy.clone(),
            relaxation: Relaxation::default(),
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
        let (absorption, scattering) =
            (&self.absorption, &self.scattering[..self.absorption.len()]);
        let cosine = |i: usize| self.anisotropy.get(i).map_or(0.0, |g| g.abs());
        let own = vectorised!(|_| simd::largest(absorption.len(), |i| -absorption[i]
            - scattering[i] * (1.0 - cosine(i))));
        -self.medium.grid().partition().largest(own)
    }

    /// The mean scattering cosine in every cell, or nothing if scattering is isotropic.
    pub fn anisotropy(&self) -> &[f64] {
        &self.anisotropy
    }

    #[inline]
    fn row<'a>(&self, field: &'a [f64], row: usize) -> &'a [f64] {
        let width = self.medium.grid().cells(0);
        field.get(row * width..(row + 1) * width).unwrap_or_default()
    }

    fn rows(&self) -> RowLoop {
        RowLoop::new(self.medium.grid().rows(), 4 * self.medium.grid().cells(0))
    }

    /// Evaluates the opacities at the present temperature, if they may have changed.
    pub fn refresh_opacity(&mut self, time: f64) -> Result<(), Fault> {
        if self.refreshed.is_some_and(|last| last == time || !self.opacity_varies[0]) {
            return Ok(());
        }
        self.refreshed = Some(time);
        let (rows, width) = (self.rows(), self.medium.grid().cells(0));
        let refreshed = rows.try_each(
            (&mut self.absorption[..], &mut self.scattering[..]),
            |row, (absorption, scattering)| {
                let temperature = self.temperature.get(row * width..).unwrap_or_default();
                self.medium.opacities(row, time, temperature, [absorption, scattering])
            },
        );
        Fault::agree(self.medium.grid(), refreshed)
    }

    /// Writes `scale` (σₐ + σₛ (1 − gˡ)) + `shift` along a row, for a degree l ≥ 1.
    #[inline(always)]
    pub fn damping(&self, row: usize, degree: usize, [scale, shift]: [f64; 2], out: &mut [f64]) {
        let (absorption, scattering) =
            (self.row(&self.absorption, row), self.row(&self.scattering, row));
        for ((out, absorption), scattering) in out.iter_mut().zip(absorption).zip(scattering) {
            *out = scale * (absorption + scattering) + shift;
        }
        for (i, cosine) in self.row(&self.anisotropy, row).iter().enumerate() {
            out[i] = scale * (absorption[i] + scattering[i] * (1.0 - cosine.powi(degree as i32)))
                + shift;
        }
    }

    /// Linearises the exchange about the present T along a row, as φ − φ* = s − wφ.
    /// Writes 1 + w to `mass` and s to `emission`.
    pub fn linearise(&self, row: usize, h: f64, mass: &mut [f64], emission: &mut [f64]) {
        let (scaling, absorption) = (self.medium.scaling(), self.row(&self.absorption, row));
        let width = absorption.len();
        let (mass, emission) = (&mut mass[..width], &mut emission[..width]);
        let Some(heat) = &self.heat else {
            emission.fill(0.0);
            return mass
                .iter_mut()
                .zip(absorption)
                .for_each(|(m, sigma)| *m = 1.0 + scaling.speed * h * sigma);
        };
        let [temperature, energy, start, factors] =
            [&self.temperature, &self.energy, &self.start, &heat.factors]
                .map(|field| &self.row(field, row)[..width]);
        // `mass` first holds C_v. The exchange reports one that is not valid.
        for run in self.medium.runs(row) {
            let sample = Sample { row, time: 0.0, temperature, allowed: Allowed::NotNegative };
            if heat.powers[run.material] == Some(0.0) {
                mass[run.cells.clone()].copy_from_slice(&factors[run.cells.clone()]);
            } else if self.medium.sample_run(sample, run, CAPACITY, scaling.epsilon, mass).is_err()
            {
                mass[run.cells.clone()].fill(0.0);
            }
        }
        vectorised!(|_| for i in 0..width {
            let (z, floored) = (h * absorption[i], self.medium.floored(temperature[i]));
            let slope = 4.0 * scaling.emission * floored * floored * floored;
            let share = scaling.speed * z / (mass[i] + z * slope + f64::MIN_POSITIVE);
            let weight = share * mass[i];
            mass[i] = 1.0 + weight;
            emission[i] =
                weight * scaling.planck(temperature[i]) + share * slope * (start[i] - energy[i]);
        });
    }

    /// Solves the exchange exactly in every cell, with the opacity as last refreshed. Each row of
    /// `phi` starts with φ*, which becomes φ.
    pub fn exchange(&mut self, h: f64, phi: &mut [f64]) -> Result<Exchange, Fault> {
        self.exchange_above(h, 0.0, phi)
    }

    /// As [`Matter::exchange`], but cells with c h σₐ below `threshold` exchange nothing. They only
    /// take the temperature that U° stands for.
    pub fn exchange_above(
        &mut self,
        h: f64,
        threshold: f64,
        phi: &mut [f64],
    ) -> Result<Exchange, Fault> {
        // With φ* from their owners, ghost cells keep the same T as those.
        let (grid, partition) = (*self.medium.grid(), *self.medium.grid().partition());
        partition.exchange(phi);
        let (mut temperature, mut energy) =
            (std::mem::take(&mut self.temperature), std::mem::take(&mut self.energy));
        let each =
            |row: usize, (phi, temperature, energy): (&mut [f64], &mut [f64], &mut [f64])| {
                let Some(heat) = &self.heat else { return Ok(self.absorb(row, h, phi)) };
                let mut done = Exchange::default();
                for run in self.medium.runs(row) {
                    for first in run.cells.clone().step_by(BATCH) {
                        let batch = Run {
                            material: run.material,
                            cells: first..run.cells.end.min(first + BATCH),
                        };
                        let state = [&mut *phi, &mut *temperature, &mut *energy]
                            .map(|f| &mut f[batch.cells.clone()]);
                        done = done.merge(vectorised!(|simd| self.heat_batch(
                            simd,
                            heat,
                            row,
                            &batch,
                            [h, threshold],
                            state
                        ))?);
                    }
                }
                Ok(done)
            };
        let done =
            self.rows().reduce((phi, &mut temperature[..], &mut energy[..]), each, |a, b| {
                Ok(a?.merge(b?))
            });
        (self.temperature, self.energy) = (temperature, energy);
        self.refreshed.take_if(|_| self.opacity_varies[1]);
        let own = Fault::agree(&grid, done)?;
        if !self.is_gray() {
            return Ok(Exchange { absorbed: partition.total(own.absorbed), ..own });
        }
        let [change, hottest] = partition.maxima([own.change, own.hottest]);
        Ok(Exchange { change, hottest, ..own })
    }

    /// Whether T has settled in the last of `iterations` exchanges of a stage. If not, this
    /// prepares the next one, or gives up.
    pub fn settled(&mut self, exchange: &Exchange, iterations: usize) -> Result<bool, Fault> {
        let Some(heat) = self
            .heat
            .as_ref()
            .filter(|_| exchange.change > TEMPERATURE_TOLERANCE * exchange.hottest)
        else {
            return Ok(true);
        };
        if iterations >= MOST_ITERATIONS {
            let cause = format!(
                "the temperature did not converge in {iterations} iterations and still moves by {:.1e}; try a shorter step",
                exchange.change
            );
            return Err(Fault::at_worst(
                self.medium.grid().partition(),
                exchange.own_change,
                exchange.cell,
                cause,
            ));
        }
        if self.opacity_varies[1] && self.relaxation.prepare(iterations, &self.temperature) {
            let grid = self.medium.grid();
            for (row, run) in (0..grid.rows())
                .flat_map(|row| self.medium.runs(row).iter().map(move |run| (row, run)))
            {
                for cell in run.cells.clone().map(|i| row * grid.cells(0) + i) {
                    let found = [self.temperature[cell], self.energy[cell]];
                    let next = self.relaxation.next(cell, found[0]);
                    if next != found[0] && next != 0.0 {
                        let energy =
                            heat.curve(&self.medium, run.material, cell, found).at(next.abs())[0];
                        (self.temperature[cell], self.energy[cell]) = (next, energy.copysign(next));
                    }
                }
            }
        }
        Ok(false)
    }

    fn absorb(&self, row: usize, h: f64, phi: &mut [f64]) -> Exchange {
        let (absorption, length) =
            (self.row(&self.absorption, row), self.medium.scaling().speed * h);
        let phi = &mut phi[..absorption.len()];
        let absorbed = vectorised!(|_| {
            phi.iter_mut().zip(absorption).for_each(|(phi, sigma)| *phi /= 1.0 + length * sigma);
            h * simd::sum(phi.len(), |i| absorption[i] * phi[i])
        });
        Exchange {
            absorbed: if self.medium.grid().owns_row(row) { absorbed } else { 0.0 },
            ..Exchange::default()
        }
    }

    #[inline(always)]
    fn heat_batch<S: simd::Simd>(
        &self,
        simd: S,
        heat: &Heat,
        row: usize,
        batch: &Run,
        [h, threshold]: [f64; 2],
        [phi, temperature, energy]: [&mut [f64]; 3],
    ) -> Result<Exchange, Fault> {
        let (scaling, count) = (self.medium.scaling(), batch.cells.len().min(BATCH));
        let first = row * self.medium.grid().cells(0) + batch.cells.start;
        let (absorption, start) =
            (&self.absorption[first..][..count], &self.start[first..][..count]);
        let (phi, temperature, energy) =
            (&mut phi[..count], &mut temperature[..count], &mut energy[..count]);
        // Eliminating φ leaves U(T) + w acT⁴ = U° + w φ*, with w = z/(1 + cz).
        let [mut kept, mut quartic, mut total, mut new] = [[0.0; BATCH]; 4];
        for i in 0..count {
            let z =
                if scaling.speed * h * absorption[i] < threshold { 0.0 } else { h * absorption[i] };
            kept[i] = 1.0 / (1.0 + scaling.speed * z);
            (quartic[i], total[i]) =
                (z * kept[i] * scaling.emission, start[i] + z * kept[i] * phi[i]);
        }
        let factors = &heat.factors[first..][..count];
        if heat.powers[batch.material] == Some(0.0) {
            new[..count].copy_from_slice(temperature);
            let span = Span::within(simd, count);
            solve_constant_capacity(span, [factors, &quartic, &total], &mut new);
            solve_constant_capacity(span.remainder(count), [factors, &quartic, &total], &mut new);
            (0..count).for_each(|i| energy[i] = factors[i] * new[i]);
        } else {
            new.fill(f64::NAN);
        }
        if simd::sum(count, |i| new[i]).is_nan() {
            for i in 0..count {
                if new[i].is_nan() {
                    let known = [temperature[i], energy[i]];
                    [new[i], energy[i]] = self.heat_cell(
                        heat,
                        batch.material,
                        first + i,
                        known,
                        [quartic[i], total[i]],
                    )?;
                }
            }
        }
        let change = simd::largest(count, |i| (new[i] - temperature[i]).abs());
        let hottest = simd::largest(count, |i| new[i].abs());
        let unsettled = change > TEMPERATURE_TOLERANCE * hottest;
        let moved_most = |&i: &usize| (new[i] - temperature[i]).abs() == change;
        let cell = first + if unsettled { (0..count).find(moved_most).unwrap_or(0) } else { 0 };
        for i in 0..count {
            let emitted = scaling.speed * quartic[i] * (new[i] * new[i]) * (new[i] * new[i].abs());
            (phi[i], temperature[i]) = (kept[i] * phi[i] + emitted, new[i]);
        }
        Ok(Exchange { change, own_change: change, cell, hottest, absorbed: 0.0 })
    }

    /// The new T and U of one cell, for any heat capacity.
    fn heat_cell(
        &self,
        heat: &Heat,
        material: usize,
        cell: usize,
        known: [f64; 2],
        [quartic, total]: [f64; 2],
    ) -> Result<[f64; 2], Fault> {
        let (curve, guess) =
            (heat.curve(&self.medium, material, cell, known), self.medium.floored(known[0]));
        // Without absorption or heat capacity, a cell has no temperature to change.
        if quartic == 0.0 && total == 0.0 && curve.at(guess)[1] == 0.0 {
            return Ok([known[0], 0.0]);
        }
        let found = solve(&curve, quartic, total, guess);
        if !total.is_finite() {
            return Err(Fault::new(cell, "the energy is not finite"));
        }
        let capacity = if heat.powers[material].is_none() {
            curve.at(self.medium.floored(found[0]))[1]
        } else {
            0.0
        };
        if found[0].is_finite() && capacity >= 0.0 {
            return Ok(found);
        }
        let cause = format!(
            "no temperature near {guess:.3e} gives the material its energy; is the heat capacity positive there?"
        );
        Err(Fault { cell, key: Some(format!("material[{material}].heat_capacity")), cause })
    }
}
