//! Steps by SDIRK2, and their control by an estimate of the error.

use radpn_parallel::rows::RowLoop;
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::{Fault, Matter};

use crate::{Archive, Schedule};

/// Each stage of the L-stable SDIRK2 method is a backward-Euler step of γΔt, with γ = 1 − 1/√2.
pub const GAMMA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

/// The default bound on the estimated error of a step.
const TOLERANCE: f64 = 1e-3;
/// The first step is at most this share of the run.
const FIRST_STEP: f64 = 1e-6;
/// A step that is within this share of the ideal one is kept, and its matrix with it.
const STEADY: f64 = 0.05;
/// A step is taken again if its estimate exceeds the tolerance by this factor.
const REJECTION: f64 = 30.0;
/// A failed iteration is retried with shorter steps, down to this share of the first step.
const SHORTEST_RETRY: f64 = 1e-4;

/// When to sample a wall for the last stage: inside the step, so that a jump at its end belongs
/// to the next one.
pub fn just_before_end(time: f64, step: f64) -> f64 {
    (time + (1.0 - 1e-9) * step).min((time + step) * (1.0 - 8.0 * f64::EPSILON))
}

/// How the second stage follows the first. It starts from u° + `reach` (u₁ − u°).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SecondStage {
    /// The weight of the first stage's change.
    pub reach: f64,
    /// The length of the stage, as a share of the step.
    pub share: f64,
}

impl SecondStage {
    /// That of SDIRK2.
    pub const SDIRK: Self = Self { reach: (1.0 - GAMMA) / GAMMA, share: GAMMA };
    const BACKWARD_EULER: Self = Self { reach: 1.0, share: 1.0 - GAMMA };
}

/// The total energy density through one step, from which its error is estimated.
pub struct Stages {
    /// φ and U at the start, and T for a retry.
    phi: Aligned,
    energy: Aligned,
    temperature: Aligned,
    /// φ/c + U, and U alone, extrapolated from the first stage to the end of the step.
    predicted: [Aligned; 2],
    /// Σ|φ| at the end.
    radiation: f64,
}

fn rows(matter: &Matter) -> RowLoop {
    RowLoop::new(matter.medium().grid().rows(), matter.medium().grid().cells(0))
}

fn row_of<'a>(matter: &Matter, field: &'a [f64], row: usize) -> &'a [f64] {
    let width = matter.medium().grid().cells(0);
    field.get(row * width..(row + 1) * width).unwrap_or_default()
}

impl Stages {
    /// Room for the fields of one problem.
    pub fn new(matter: &Matter) -> Self {
        let (cells, gray) = (matter.medium().grid().cell_count(), matter.energy().len());
        Self {
            phi: Aligned::zeros(cells, 0),
            energy: Aligned::zeros(gray, 0),
            temperature: Aligned::zeros(gray, 0),
            predicted: [Aligned::zeros(cells, 0), Aligned::zeros(gray, 0)],
            radiation: 0.0,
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

    /// Σ|φ| at the end of the step.
    pub fn radiation(&self) -> f64 {
        self.radiation
    }

    /// Notes the state, and starts the material's first stage from it.
    pub fn begin(&mut self, phi: &[f64], matter: &mut Matter) {
        let data = (&mut self.phi[..], &mut self.energy[..], &mut self.temperature[..]);
        rows(matter).for_each(data, |row, (own_phi, energy, temperature)| {
            own_phi.copy_from_slice(row_of(matter, phi, row));
            energy.copy_from_slice(row_of(matter, matter.energy(), row));
            temperature.copy_from_slice(row_of(matter, matter.temperature(), row));
        });
        matter.start_stage();
    }

    /// After the first stage: chooses the second, and starts the material's part of it. SDIRK2
    /// gives way to backward Euler if it would start a gray cell with negative energy.
    pub fn turn(&mut self, phi: &[f64], matter: &mut Matter) -> SecondStage {
        let (slowness, reach) = (1.0 / matter.medium().scaling().speed, SecondStage::SDIRK.reach);
        let of_row = |row: usize, (predicted, material): (&mut [f64], &mut [f64])| {
            let [phi, phi0, energy, energy0] =
                [phi, &self.phi, matter.energy(), &self.energy].map(|f| row_of(matter, f, row));
            lanewise!(phi.len(), read[phi, phi0], write[predicted], {
                predicted = slowness * (phi0 + (phi - phi0) * (1.0 / GAMMA));
            });
            lanewise!(energy.len(), read[phi, phi0, energy, energy0], write[predicted, material], max[deficit, most], {
                material = energy0 + (energy - energy0) * (1.0 / GAMMA);
                predicted = predicted + material;
                let start = energy0 + reach * (energy - energy0);
                deficit = (0.0 - start - slowness * (phi0 + reach * (phi - phi0))).max(deficit);
                most = start.max(most);
            })
        };
        let data = self.predicted.each_mut().map(|field| &mut field[..]);
        let [deficit, most] = rows(matter)
            .reduce(<(_, _)>::from(data), of_row, |a, b| [a[0].max(b[0]), a[1].max(b[1])]);
        let [deficit, most] = matter.medium().grid().partition().maxima([deficit, most]);
        let second =
            if deficit > 1e-6 * most { SecondStage::BACKWARD_EULER } else { SecondStage::SDIRK };
        let (start, energy) = matter.start_and_energy();
        lanewise!(start.len(), read[energy], write[start], {
            start = start + second.reach * (energy - start);
        });
        second
    }

    /// After the second stage: its distance from the prediction, in relative L1.
    pub fn error(&mut self, phi: &[f64], matter: &Matter) -> f64 {
        let slowness = 1.0 / matter.medium().scaling().speed;
        let grid = matter.medium().grid();
        let of_row = |row: usize, ()| {
            if !grid.owns_row(row) {
                return [0.0; 3];
            }
            let [phi, energy, predicted, material] =
                [phi, matter.energy(), &self.predicted[0], &self.predicted[1]]
                    .map(|f| row_of(matter, f, row));
            // The linear model has no U, and counts φ a second time with no weight.
            let (energy, material, weight) =
                if energy.is_empty() { (phi, phi, 0.0) } else { (energy, material, 1.0) };
            lanewise!(phi.len(), read[phi, energy, predicted, material], sum[distance, size, radiation], {
                let total = phi * slowness + energy * weight;
                // U is compared too, since the total is blind to the exchange.
                distance = distance + (total - predicted).abs().max((energy - material).abs());
                (size, radiation) = (size + total.abs(), radiation + phi.abs());
            })
        };
        let sums = rows(matter).reduce((), of_row, |a, b| [0, 1, 2].map(|k| a[k] + b[k]));
        let [distance, size, radiation] = grid.partition().totals(sums);
        self.radiation = radiation;
        distance / (size + f64::MIN_POSITIVE)
    }

    /// Puts φ and the material back as they were at the start.
    pub fn undo(&self, phi: &mut [f64], matter: &mut Matter) {
        phi.copy_from_slice(&self.phi);
        matter.set_state(&self.temperature, &self.energy);
    }
}

/// What became of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The state has advanced.
    Taken,
    /// The state is as it was, and the scheme now prefers a shorter step.
    Rejected,
}

/// The choice of the next step from the error of the last.
#[derive(Clone, Debug)]
pub struct StepControl {
    tolerance: f64,
    /// Whether the user has fixed the step, so that none may be rejected.
    fixed: bool,
    first: f64,
    next: f64,
}

impl StepControl {
    /// A control whose first step is no longer than `longest_first`.
    pub fn new(schedule: &Schedule, longest_first: f64) -> Self {
        let first = (FIRST_STEP * schedule.end).min(longest_first);
        Self {
            tolerance: schedule.tolerance.unwrap_or(TOLERANCE),
            fixed: schedule.step.is_some(),
            first,
            next: first,
        }
    }

    /// The step to try next.
    pub fn next(&self) -> f64 {
        self.next
    }

    /// Whether the user has fixed the step.
    pub fn is_fixed(&self) -> bool {
        self.fixed
    }

    /// The bound on the estimate.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// Saves or restores the next step.
    pub fn persist(&mut self, archive: &mut dyn Archive) {
        archive.numbers("next step", &mut [&mut self.next]);
    }

    /// Goes back to the first step, after a source or a wall has jumped.
    pub fn restart(&mut self) {
        self.next = self.first;
    }

    /// Judges a step by its estimated error, or by its failure. A fault that no shorter step can
    /// cure is passed on.
    pub fn judge(&mut self, step: f64, attempt: Result<f64, Fault>) -> Result<Outcome, Fault> {
        match attempt {
            Err(fault)
                if self.fixed || fault.key.is_some() || step < SHORTEST_RETRY * self.first =>
            {
                return Err(fault);
            }
            Err(_) => self.next = 0.25 * step,
            Ok(error) => {
                // On a problem that starts empty the estimate does not fall with the step.
                let floor = self.first.min(2.0 * step);
                let ideal = (self.tolerance / error).sqrt();
                if self.fixed || error <= REJECTION * self.tolerance || step <= 1.01 * self.first {
                    let factor =
                        if (ideal - 1.0).abs() > STEADY { ideal.clamp(0.5, 2.0) } else { 1.0 };
                    self.next = (step * factor).max(floor);
                    return Ok(Outcome::Taken);
                }
                self.next = (step * ideal.max(0.1)).max(floor);
            }
        }
        Ok(Outcome::Rejected)
    }
}
