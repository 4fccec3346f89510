//! The exchange of energy between the material and radiation in one implicit stage:
//!
//! ```text
//! φ − φ* = c z (acT⁴ − φ),    U(T) − U° = z (φ − acT⁴),    z = h σₐ
//! ```
//!
//! φ* is φ after transport alone, and U° the energy at the start of the stage. The linear model
//! keeps the first equation, without acT⁴.

use radpn_parallel::lanewise;

use super::balance::signed_fourth_power;
use super::heat_row::{Terms, Work};
use super::{Matter, Pair};
use crate::Fault;
use crate::error::Allowed;
use crate::heat::CAPACITY;
use crate::medium::Sample;

/// What one exchange did.
#[derive(Clone, Copy, Debug, Default)]
pub struct Exchange {
    /// The largest change of T.
    pub change: f64,
    /// The largest on this rank.
    pub own_change: f64,
    /// The cell that had that.
    pub cell: usize,
    /// The largest |T| of a cell that absorbs.
    pub hottest: f64,
    /// The energy that the linear model lost, in relative volumes.
    pub absorbed: f64,
}

impl Exchange {
    pub(super) fn of_cell(cell: usize, change: f64, hottest: f64) -> Self {
        Self { change, own_change: change, cell, hottest, absorbed: 0.0 }
    }

    pub(super) fn merge(self, other: Self) -> Self {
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

impl Matter {
    /// Writes C_v′ along a row, and κ with it while it is anchored. The exchange reports one that is not valid.
    pub fn capacities(&self, row: usize, out: &mut [f64]) {
        let state = [&self.temperature, &self.energy].map(|field| self.row(field, row));
        self.capacities_at(row, state, out);
    }

    /// The same, given T and U along the row.
    pub(super) fn capacities_at(
        &self,
        row: usize,
        [temperature, energy]: [&[f64]; 2],
        out: &mut [f64],
    ) {
        let Some(heat) = &self.heat else { return };
        let factors = self.row(&heat.factors, row);
        for segment in self.medium.segments(row) {
            let sample =
                Sample { group: 0, row, time: 0.0, temperature, allowed: Allowed::NotNegative };
            if heat.powers[segment.material] == Some(0.0) {
                out[segment.cells.clone()].copy_from_slice(&factors[segment.cells.clone()]);
            } else if let Some(power) = heat.powers[segment.material] {
                let [temperature, energy, factors] =
                    [temperature, energy, factors].map(|own| &own[segment.cells.clone()]);
                let floor = self.medium.floored(0.0);
                let (coldest, out) = (floor.powf(power), &mut out[segment.cells.clone()]);
                lanewise!(out.len(), read[temperature, energy, factors], write[out], {
                    out = temperature.abs().if_below(floor, factors * coldest, (power + 1.0) * (energy / temperature).abs());
                });
            } else if self.medium.materials()[segment.material].energy.is_some() {
                for i in segment.cells.clone() {
                    let curve = heat.curve(
                        &self.medium,
                        segment.material,
                        row * factors.len() + i,
                        [0.0; 2],
                    );
                    out[i] = curve.at(self.medium.floored(temperature[i]))[1].max(0.0);
                }
            } else if self
                .medium
                .sample_segment(sample, segment, CAPACITY, self.medium.scaling().epsilon, out)
                .is_err()
            {
                out[segment.cells.clone()].fill(0.0);
            }
        }
        out.iter_mut()
            .zip(self.row(&self.stiffness, row))
            .for_each(|(own, stiffness)| *own += stiffness);
    }

    /// Linearises one group's exchange about the present T along a row, as φ − φ* = s − wφ.
    /// Writes 1 + w to `mass` and s to `emission`. T follows φ only if there is no other group.
    /// Otherwise w does not depend on T, and `mass` may be empty.
    pub fn linearise(
        &self,
        [group, row]: [usize; 2],
        h: f64,
        mass: &mut [f64],
        emission: &mut [f64],
    ) {
        let (scaling, absorption) =
            (self.medium.scaling(), self.row(self.absorption_of(group), row));
        let width = absorption.len();
        let emission = &mut emission[..width];
        if !self.is_thermal() {
            emission.fill(0.0);
            lanewise!(width, read[absorption], write[mass], {
                mass = 1.0 + scaling.speed * h * absorption;
            });
            return;
        } else if self.medium.groups() > 1 {
            lanewise!(mass.len().min(width), read[absorption], write[mass], {
                mass = 1.0 + scaling.speed * h * absorption;
            });
            lanewise!(width, read[absorption, planck = self.emission(group, row)[0]], write[emission], {
                emission = scaling.speed * h * absorption * planck;
            });
            return;
        }
        let [temperature, energy, start] = [&self.temperature[..], &self.energy, &self.start]
            .map(|field| &self.row(field, row)[..width]);
        // `mass` first holds C_v.
        self.capacities(row, mass);
        let (speed, constant) = (scaling.speed, scaling.emission);
        lanewise!(widely: width, read[absorption, temperature, start, energy], write[mass, emission], {
            let (z, floored) = (h * absorption, self.medium.floored_lanes(temperature));
            let slope = 4.0 * constant * floored * floored * floored;
            let share = speed * z / (mass + z * slope + f64::MIN_POSITIVE);
            let (weight, planck) = (share * mass, constant * signed_fourth_power(temperature));
            (mass, emission) = (1.0 + weight, weight * planck + share * slope * (start - energy));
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
        self.medium.grid().partition().exchange(phi);
        let [mut temperature, mut energy, mut moved] =
            [&mut self.temperature, &mut self.energy, &mut self.moved].map(std::mem::take);
        let mut work = std::mem::take(&mut self.work);
        let each =
            |row: usize, ((phi, moved), (temperature, energy)): (Pair, Pair), work: &mut Work| {
                let spare = &mut work.spare;
                let Some(heat) = &self.heat else { return Ok(self.absorb(row, h, phi)) };
                let given = [self.absorption(), &self.start].map(|field| self.row(field, row));
                let terms = Terms { h, threshold, is_iterated: true };
                self.heat_row(heat, row, terms, given, [phi, temperature, energy, moved], spare)
            };
        let data = ((phi, &mut moved[..]), (&mut temperature[..], &mut energy[..]));
        let done = self.rows().reduce_with(&mut work, data, each, |a, b| Ok(a?.merge(b?)));
        (self.temperature, self.energy, self.moved, self.work) = (temperature, energy, moved, work);
        self.agree_on(done)
    }

    pub(super) fn temperature_has_moved(&mut self) {
        self.refreshed.take_if(|_| self.opacity_varies[1]);
        self.emission_is_fresh = false;
    }

    /// Ends an exchange, with what all ranks have found.
    pub(super) fn agree_on(&mut self, done: Result<Exchange, Fault>) -> Result<Exchange, Fault> {
        self.temperature_has_moved();
        let (own, partition) =
            (Fault::agree(self.medium.grid(), done)?, self.medium.grid().partition());
        if !self.is_thermal() {
            return Ok(Exchange { absorbed: partition.total(own.absorbed), ..own });
        }
        let [change, hottest] = partition.maxima([own.change, own.hottest]);
        Ok(Exchange { change, hottest, ..own })
    }

    fn absorb(&self, row: usize, h: f64, phi: &mut [f64]) -> Exchange {
        let (absorption, length) =
            (self.row(self.absorption(), row), self.medium.scaling().speed * h);
        let (across, volumes) = self.medium.metric().volumes(row);
        let [rate] = lanewise!(absorption.len(), read[absorption, volumes], write[phi], sum[rate], {
            phi = phi / (1.0 + length * absorption);
            rate = rate + absorption * phi * volumes;
        });
        Exchange {
            absorbed: if self.medium.grid().owns_row(row) { h * across * rate } else { 0.0 },
            ..Exchange::default()
        }
    }
}
