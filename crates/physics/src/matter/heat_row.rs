//! The exchange along one row, in batches of cells that share a material.

use radpn_parallel::{Aligned, lanewise};

use super::balance::{signed_fourth_power, solve, solve_constant_capacity, solve_power_law};
use super::{Exchange, Matter};
use crate::Fault;
use crate::heat::{Curve, Heat};
use crate::material::BATCH;
use crate::medium::Segment;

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
