//! The two stages of a step by SDIRK2, and the estimate of its error.

use radpn_mesh::Grid;
use radpn_parallel::rows::RowLoop;
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::{Drive, Matter};

use crate::{StepControl, Tiles};

/// Each stage of the L-stable SDIRK2 method is a backward-Euler step of γΔt, with γ = 1 − 1/√2.
pub const GAMMA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

/// The radiation alone may have this many times the tolerance, which leaves that to its temperature.
pub(crate) const RADIATION_ALLOWANCE: f64 = 4.0;
/// In one tile it may have this many times the tolerance.
pub(crate) const TILE_ALLOWANCE: f64 = 30.0;
/// Light that has entered by less than this share of a cell is not resolved by the mesh either.
const ENTERING_SHARE: f64 = 0.1;

/// When to sample a wall for the last stage: inside the step, so that a jump at its end belongs
/// to the next one.
pub fn just_before_end(time: f64, step: f64) -> f64 {
    (time + (1.0 - 1e-9) * step).min((time + step) * (1.0 - 8.0 * f64::EPSILON))
}

/// How the second stage follows the first. It starts from u° + `extrapolation` (u₁ − u°).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SecondStage {
    /// The weight of the first stage's change.
    pub extrapolation: f64,
    /// The length of the stage, as a share of the step.
    pub share: f64,
}

impl SecondStage {
    /// That of SDIRK2.
    pub const SDIRK: Self = Self { extrapolation: (1.0 - GAMMA) / GAMMA, share: GAMMA };
    /// The rest of the step at first order, which cannot overshoot.
    pub const BACKWARD_EULER: Self = Self { extrapolation: 1.0, share: 1.0 - GAMMA };
}

/// The distance of a step's result from the extrapolation of its first stage, in relative L1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    /// Of the energy in the whole mesh, or of the radiation alone over its allowance.
    pub whole: f64,
    /// Of the radiation in the worst tile, over the allowance for a tile.
    pub local: f64,
    /// Of the material's energy, in the worst cell whose opacity has gone over a cliff.
    pub at_cliff: f64,
}

impl Estimate {
    /// The error of a step that is `crossings` times the light crossing of a cell. Within that the
    /// mesh does not resolve a front that enters a dark tile, so tiles count only beyond it.
    pub fn error(self, crossings: f64) -> f64 {
        self.whole.max(self.local * (1.0 - 1.0 / crossings).max(0.0).powi(2)).max(self.at_cliff)
    }
}

/// The energy of the radiation and of the material through one step.
pub struct Stages {
    /// φ and U at the start, and T for a retry.
    phi: Aligned,
    energy: Aligned,
    temperature: Aligned,
    /// σₐ at the start, if it is gray and depends on T.
    absorption: Aligned,
    /// φ and U, extrapolated from the first stage to the end of the step.
    predicted_phi: Aligned,
    predicted_energy: Aligned,
    tiles: Tiles,
    /// The sum of φ that was too small to matter in the last estimate.
    pub(crate) negligible: f64,
}

fn rows(grid: &Grid) -> RowLoop {
    RowLoop::new(grid.rows(), grid.cells(0))
}

fn add<const N: usize>(a: [f64; N], b: [f64; N]) -> [f64; N] {
    std::array::from_fn(|k| a[k] + b[k])
}

impl Stages {
    /// Room for the fields of one problem.
    pub fn new(matter: &Matter) -> Self {
        let (grid, gray) = (matter.medium().grid(), matter.energy().len());
        Self {
            phi: Aligned::zeros(grid.cell_count(), 0),
            energy: Aligned::zeros(gray, 0),
            temperature: Aligned::zeros(gray, 0),
            absorption: Aligned::zeros(
                if matter.medium().opacity_follows_temperature() && matter.medium().groups() == 1 {
                    gray
                } else {
                    0
                },
                0,
            ),
            predicted_phi: Aligned::zeros(grid.cell_count(), 0),
            predicted_energy: Aligned::zeros(gray, 0),
            tiles: Tiles::new(matter.medium().metric()),
            negligible: 0.0,
        }
    }

    /// φ at the start of the step.
    pub fn phi(&self) -> &[f64] {
        &self.phi
    }

    /// T at the start of the step.
    pub fn temperature(&self) -> &[f64] {
        &self.temperature
    }

    /// Notes the state, given each row of φ, and starts the material's first stage from it.
    pub fn begin<'a>(&mut self, phi: impl Fn(usize) -> &'a [f64] + Sync, matter: &mut Matter) {
        let grid = matter.medium().grid();
        let data = (&mut self.phi[..], &mut self.energy[..], &mut self.temperature[..]);
        rows(grid).for_each(data, |row, (own_phi, energy, temperature)| {
            own_phi.copy_from_slice(phi(row));
            energy.copy_from_slice(grid.row(matter.energy(), row));
            temperature.copy_from_slice(grid.row(matter.temperature(), row));
        });
        let varying = self.absorption.len();
        self.absorption.copy_from_slice(&matter.absorption()[..varying]);
        matter.start_stage();
    }

    /// After the first stage: chooses the second, and starts the material's part of it. SDIRK2 gives
    /// way to backward Euler on the way to a steady state, at a cliff, and if its extrapolation would make more
    /// of the material's energy negative than the tolerance allows.
    pub fn begin_second(
        &mut self,
        phi: &[f64],
        matter: &mut Matter,
        control: &StepControl,
        step: f64,
    ) -> SecondStage {
        let (grid, slowness) = (*matter.medium().grid(), 1.0 / matter.medium().scaling().speed);
        let of_row = |row: usize, (predicted_phi, predicted_energy): (&mut [f64], &mut [f64])| {
            let [phi, phi0, energy, energy0] =
                [phi, &self.phi, matter.energy(), &self.energy].map(|field| grid.row(field, row));
            lanewise!(phi.len(), read[phi, phi0], write[predicted_phi], {
                predicted_phi = phi0 + (phi - phi0) * (1.0 / GAMMA);
            });
            let absorption = grid.row(matter.absorption(), row);
            let (across, volumes) = matter.medium().metric().volumes(row);
            let sums = lanewise!(energy.len(), read[phi, phi0, energy, energy0, absorption, volumes], write[predicted_energy], sum[deficit, size], {
                predicted_energy = energy0 + (energy - energy0) * (1.0 / GAMMA);
                // The material has its own energy to draw on, and the light that a stage absorbs.
                let absorbed = slowness - slowness / (1.0 + absorption * (GAMMA * step / slowness));
                let (before, after) = (energy0 + absorbed * phi0, energy + absorbed * phi);
                let start = before + SecondStage::SDIRK.extrapolation * (after - before);
                // What P_N itself makes negative is no fault of the step.
                deficit = deficit + after.if_below(0.0, 0.0, (0.0 - start).max(0.0)) * volumes;
                size = size + (absorption.if_below(f64::MIN_POSITIVE, 0.0, energy0) + slowness * phi0).abs() * volumes;
            });
            if grid.owns_row(row) { sums.map(|sum| across * sum) } else { [0.0; 2] }
        };
        let data = (&mut self.predicted_phi[..], &mut self.predicted_energy[..]);
        let [deficit, size] = grid.partition().totals(rows(&grid).reduce(data, of_row, add));
        let second = if control.seeks_steady_state()
            || control.retries_at_first_order()
            || deficit > control.tolerance() * size
        {
            SecondStage::BACKWARD_EULER
        } else {
            SecondStage::SDIRK
        };
        let (start, energy) = matter.start_and_energy();
        lanewise!(start.len(), read[energy], write[start], {
            start = start + second.extrapolation * (energy - start);
        });
        second
    }

    /// For a step without stages: predicts its end from its middle.
    pub fn predict_from_middle(&mut self, phi: &[f64], matter: &Matter) {
        let grid = matter.medium().grid();
        rows(grid).for_each((&mut self.predicted_phi[..], &mut self.predicted_energy[..]), |row, (own_phi, energy)| {
            for (out, middle, start) in [(own_phi, phi, &self.phi), (energy, matter.energy(), &self.energy)] {
                lanewise!(out.len(), read[middle = grid.row(middle, row), start = grid.row(start, row)], write[out], { out = 2.0 * middle - start; });
            }
        });
    }

    /// Whether the σₐ of some cell has changed by more than a share of itself since the start.
    pub fn absorption_has_changed(&self, matter: &Matter, share: f64) -> bool {
        let grid = matter.medium().grid();
        let of_row = |row: usize, ()| self.excess_change(matter, row, share);
        !self.absorption.is_empty()
            && grid.partition().largest(rows(grid).reduce((), of_row, f64::max)) > 0.0
    }

    /// By how much the largest change along a row exceeds that share.
    fn excess_change(&self, matter: &Matter, row: usize, share: f64) -> f64 {
        let [before, now] = [&self.absorption[..], matter.absorption()]
            .map(|field| matter.medium().grid().row(field, row));
        lanewise!(now.len(), read[before, now], max[most], { most = ((now - before).abs() - share * now.max(before)).max(most); })
            [0]
    }

    /// After the second stage: its distance from the prediction.
    pub fn estimate(
        &mut self,
        phi: &[f64],
        matter: &Matter,
        drives: &[Option<Drive>],
        control: &StepControl,
        step: f64,
    ) -> Estimate {
        let (grid, slowness) = (matter.medium().grid(), 1.0 / matter.medium().scaling().speed);
        let of_row = |row: usize, ()| {
            if !grid.owns_row(row) {
                return [0.0; 2];
            }
            let [phi, energy, predicted_phi, predicted_energy] =
                [phi, matter.energy(), &self.predicted_phi, &self.predicted_energy]
                    .map(|field| grid.row(field, row));
            let absorption = grid.row(matter.absorption(), row);
            let (across, volumes) = matter.medium().metric().volumes(row);
            lanewise!(phi.len(), read[phi, energy, predicted_phi, predicted_energy, absorption, volumes], sum[distance, size], {
                let material = energy - predicted_energy;
                // U is compared too, since the total is blind to the exchange.
                distance = distance + ((phi - predicted_phi) * slowness + material).abs().max(material.abs()) * volumes;
                // The energy of a void takes no part.
                size = size + (phi * slowness + absorption.if_below(f64::MIN_POSITIVE, 0.0, energy)).abs() * volumes;
            }).map(|sum| across * sum)
        };
        // Without a material, the energy is the radiation's, which the tiles add up.
        let [distance, size] =
            if matter.is_thermal() { rows(grid).reduce((), of_row, add) } else { [0.0; 2] };
        let entering = if step <= control.mean_crossing() { drives } else { &[] };
        let entering: f64 = entering.iter().flatten().map(Drive::sum).sum();
        let [distance, size, entering] = grid.partition().totals([distance, size, entering]);
        let negligible =
            control.negligible() * grid.whole().cell_count() as f64 + ENTERING_SHARE * entering;
        self.negligible = negligible;
        let radiation = self.tiles.relative_error(negligible, |row, cells, volumes| {
            let [phi, predicted] =
                [phi, &self.predicted_phi].map(|field| &grid.row(field, row)[cells.clone()]);
            lanewise!(phi.len(), read[phi, predicted, volumes], sum[distance, size], {
                (distance, size) = (distance + (phi - predicted).abs() * volumes, size + phi.abs() * volumes);
            })
        });
        let energy = if matter.is_thermal() {
            distance / (size + slowness * negligible + f64::MIN_POSITIVE)
        } else {
            radiation.whole
        };
        Estimate {
            whole: energy.max(radiation.whole / RADIATION_ALLOWANCE),
            local: radiation.worst / TILE_ALLOWANCE,
            at_cliff: self.error_at_cliffs(matter),
        }
    }

    /// A step that overshoots a cliff may never be undone, however few cells it is in.
    fn error_at_cliffs(&self, matter: &Matter) -> f64 {
        if self.absorption.is_empty() {
            return 0.0;
        }
        let grid = matter.medium().grid();
        let of_row = |row: usize, ()| {
            let cells = (row * grid.cells(0)..)
                .take(if self.excess_change(matter, row, 0.3) > 0.0 { grid.cells(0) } else { 0 });
            let steep =
                cells.filter(|&i| matter.is_steep(i, self.absorption[i], self.temperature[i]));
            let error = |i: usize| {
                let (energy, before) = (matter.energy()[i], self.energy[i]);
                (energy - self.predicted_energy[i]).abs()
                    / (energy.abs().max(before.abs()) + f64::MIN_POSITIVE)
            };
            steep.map(error).fold(0.0, f64::max)
        };
        grid.partition().largest(rows(grid).reduce((), of_row, f64::max))
    }

    /// Puts the material back as it was at the start.
    pub fn undo(&self, matter: &mut Matter) {
        matter.set_state(&self.temperature, &self.energy);
    }
}
