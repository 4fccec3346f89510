//! The exchange of energy between the material and radiation in one implicit stage:
//!
//! ```text
//! φ − φ* = c z (acT⁴ − φ),    U(T) − U° = z (φ − acT⁴),    z = h σₐ
//! ```
//!
//! φ* is φ after transport alone, and U° the energy at the start of the stage. The linear model
//! keeps the first equation, without acT⁴.

use radpn_parallel::{Aligned, lanewise};

use super::balance::{signed_fourth_power, solve, solve_constant_capacity, solve_power_law};

use super::{Matter, Pair};
use crate::Fault;
use crate::error::Allowed;
use crate::heat::{CAPACITY, Curve, Heat};
use crate::material::BATCH;
use crate::medium::{Sample, Segment};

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

/// How one exchange is made.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub(super) h: f64,
    /// See [`Matter::exchange_above`].
    pub(super) threshold: f64,
    /// Whether an iteration asks how far T has moved.
    pub(super) is_iterated: bool,
}

/// Lines for a batch of cells.
#[repr(align(64))]
pub(super) struct Spare([[f64; BATCH]; 5]);

/// One thread's work space.
pub(super) struct Work {
    pub(super) spare: Spare,
    pub(super) lines: [Aligned; 2],
}

impl Work {
    pub(super) fn new(width: usize) -> Self {
        Self { spare: Spare([[0.0; BATCH]; 5]), lines: [(); 2].map(|()| Aligned::zeros(width, 0)) }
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

    /// The exchange along a row, given σₐ and U° there. It changes φ, T, U and, unless that is empty, how far T has moved.
    pub(super) fn heat_row(
        &self,
        heat: &Heat,
        row: usize,
        terms: Terms,
        given: [&[f64]; 2],
        mut state: [&mut [f64]; 4],
        spare: &mut Spare,
    ) -> Result<Exchange, Fault> {
        let mut done = Exchange::default();
        for &Segment { material, ref cells } in self.medium.segments(row) {
            for first in cells.clone().step_by(BATCH) {
                let cells = first..cells.end.min(first + BATCH);
                let given = given.map(|line| &line[cells.clone()]);
                let state =
                    state.each_mut().map(|line| line.get_mut(cells.clone()).unwrap_or_default());
                let batch = Segment { material, cells };
                done =
                    done.merge(self.heat_batch(heat, (row, &batch), terms, given, state, spare)?);
            }
        }
        Ok(done)
    }

    fn heat_batch(
        &self,
        heat: &Heat,
        (row, batch): (usize, &Segment),
        Terms { h, threshold, is_iterated }: Terms,
        [absorption, start]: [&[f64]; 2],
        [phi, temperature, energy, moved]: [&mut [f64]; 4],
        Spare([kept, quartic, total, new, anchored]): &mut Spare,
    ) -> Result<Exchange, Fault> {
        let (scaling, count) = (self.medium.scaling(), batch.cells.len().min(BATCH));
        let first = row * self.medium.grid().cells(0) + batch.cells.start;
        // Eliminating φ leaves U(T) + w acT⁴ = U° + w φ*, with w = z/(1 + cz).
        let (speed, constant) = (scaling.speed, scaling.emission);
        lanewise!(widely: count, read[absorption, start, phi, temperature], write[kept, quartic, total, new], {
            let z = (speed * h * absorption).if_below(threshold, 0.0, h * absorption);
            kept = 1.0 / (1.0 + speed * z);
            (quartic, total, new) = (z * kept * constant, start + z * kept * phi, temperature);
        });
        let (factors, mut check) = (&heat.factors[first..][..count], f64::NAN);
        let stiffness = self.stiffness.get(first..first + count).unwrap_or_default();
        lanewise!(stiffness.len(), read[stiffness, temperature, factors], write[total, anchored], {
            (total, anchored) = (total + stiffness * temperature, factors + stiffness);
        });
        if heat.powers[batch.material] == Some(0.0) {
            solve_constant_capacity(
                [if stiffness.is_empty() { factors } else { anchored }, quartic, total],
                &mut new[..count],
            );
            [check] = lanewise!(widely: count, read[factors, new], write[energy], sum[check], {
                (energy, check) = (factors * new, check + new);
            });
        } else if let Some(power) = heat.powers[batch.material] {
            anchored[..count].copy_from_slice(energy);
            let stiffness = if stiffness.is_empty() { &[0.0; BATCH] } else { stiffness };
            solve_power_law(
                power,
                [factors, stiffness, quartic, total],
                &mut new[..count],
                &mut anchored[..count],
            );
            [check] = lanewise!(count, read[new, found = anchored], write[energy], sum[check], {
                (energy, check) = (new.if_below(f64::INFINITY, found, energy), check + new);
            });
        } else {
            new.fill(f64::NAN);
        }
        if check.is_nan() {
            for i in 0..count {
                if new[i].is_nan() {
                    let known = [temperature[i], energy[i]];
                    let stiffness = stiffness.get(i).copied().unwrap_or(0.0);
                    let emitted = |t: f64| {
                        [1.0, 4.0]
                            .map(|factor| factor * quartic[i] * (t * t) * (t * t) + stiffness * t)
                    };
                    let root = |curve: &Curve<'_>, guess| solve(curve, emitted, total[i], guess);
                    [new[i], energy[i]] = self.heat_cell(
                        heat,
                        [batch.material, first + i],
                        known,
                        quartic[i] != 0.0 || stiffness > 0.0,
                        root,
                        total[i],
                    )?;
                }
            }
        }
        let [change, hottest] = lanewise!(widely: if is_iterated { count } else { 0 }, read[new, temperature, absorption], max[change, hottest], {
            // Nothing ties a void's T to the rest, so it only sets the scale of its own round-off.
            let scale = absorption.if_below(f64::MIN_POSITIVE, 1e-6, 1.0) * new.abs();
            (change, hottest) = ((new - temperature).abs().max(change), scale.max(hottest));
        });
        lanewise!(moved.len(), read[new, temperature], write[moved], { moved = new - temperature; });
        // Only an iteration that fails needs the cell, so the search is saved where none can.
        let is_moving = is_iterated && change > 1e-10 * hottest;
        let moved_most = |&i: &usize| (new[i] - temperature[i]).abs() == change;
        let cell = first + if is_moving { (0..count).find(moved_most).unwrap_or(0) } else { 0 };
        lanewise!(widely: count, read[kept, quartic, new], write[phi, temperature], {
            (phi, temperature) = (kept * phi + speed * quartic * signed_fourth_power(new), new);
        });
        Ok(Exchange::of_cell(cell, change, hottest))
    }

    /// The new T and U of one cell, for any heat capacity. `root` finds them for the energy `total`.
    pub(super) fn heat_cell(
        &self,
        heat: &Heat,
        [material, cell]: [usize; 2],
        known: [f64; 2],
        absorbs: bool,
        root: impl FnOnce(&Curve<'_>, f64) -> [f64; 2],
        total: f64,
    ) -> Result<[f64; 2], Fault> {
        let (curve, guess) =
            (heat.curve(&self.medium, material, cell, known), self.medium.floored(known[0]));
        // Without absorption or heat capacity, a cell has no temperature to change.
        if !absorbs && total == 0.0 && curve.at(guess)[1] == 0.0 {
            return Ok([known[0], 0.0]);
        }
        let found = root(&curve, guess);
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
        let key = self.medium.materials()[material].heat_key();
        Err(Fault { cell, key: Some(format!("material[{material}].{key}")), cause })
    }
}
