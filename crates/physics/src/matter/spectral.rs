//! The exchange with several groups. In one implicit stage, with z = hσₐ for each group,
//!
//! ```text
//! φ − φ* = c z (B(T) − φ),    U(T) − U° = Σ z (φ − B(T))
//! ```
//!
//! Eliminating each φ leaves U(T) + Σ w B(T) = U° + Σ w φ*, with w = z/(1 + cz). B is odd in T, as U is.

use radpn_parallel::lanewise;
use radpn_parallel::simd::fetch_next_row;

use super::balance::solve;
use super::{Exchange, Matter, Pair};
use crate::Fault;

impl Matter {
    /// B and dB/dT of one group along a row, if there are several.
    #[inline(always)]
    pub fn emission(&self, group: usize, row: usize) -> [&[f64]; 2] {
        let width = self.medium.grid().cells(0);
        self.emission[2 * (row * self.opacities.len() + group) * width..][..2 * width]
            .split_at(width)
            .into()
    }

    /// B of each group at the present T of a cell. It is 0 in the linear model.
    pub fn planck_spectrum(&self, cell: usize) -> impl Iterator<Item = f64> {
        let temperature = self.temperature.get(cell).copied().unwrap_or(0.0);
        let whole = self.medium.scaling().planck(temperature);
        self.medium
            .shares()
            .values(self.medium.floored(temperature))
            .map(move |share| share * whole)
    }

    /// Brings [`Matter::emission`] to the present T.
    pub fn refresh_emission(&mut self) {
        if self.emission.is_empty() || std::mem::replace(&mut self.emission_is_fresh, true) {
            return;
        }
        let (rows, medium, width) = (self.rows(), &self.medium, self.medium.grid().cells(0));
        rows.for_each(&mut self.emission[..], |row, lines| {
            for (i, &temperature) in medium.grid().row(&self.temperature, row).iter().enumerate() {
                let floored = medium.floored(temperature);
                let (whole, rise) = (
                    medium.scaling().planck(temperature),
                    medium.scaling().planck(floored) / floored,
                );
                for (lines, [share, rate]) in
                    lines.chunks_exact_mut(2 * width).zip(medium.shares().at(floored).iter())
                {
                    (lines[i], lines[width + i]) = (share * whole, rate * rise);
                }
            }
        });
    }

    pub(super) fn refresh_mean_absorption(&mut self) {
        let mut mean = std::mem::take(&mut self.mean_absorption);
        if !mean.is_empty() {
            self.rows().for_each(&mut mean[..], |row, mean| {
                let mut per_slope = self.row(&self.temperature, row).to_vec();
                lanewise!(mean.len(), write[per_slope], {
                    let floored = self.medium.floored_lanes(per_slope);
                    per_slope = 1.0
                        / (floored * floored * floored * (4.0 * self.medium.scaling().emission));
                });
                mean.fill(0.0);
                for group in 0..self.opacities.len() {
                    let (absorption, [_, slope]) =
                        (self.row(self.absorption_of(group), row), self.emission(group, row));
                    // The weight is that of a change in the emission. Every group that absorbs has some.
                    lanewise!(mean.len(), read[absorption, slope, per_slope], write[mean], {
                        mean = mean + absorption * slope.mul_add(per_slope, 1e-30);
                    });
                }
            });
        }
        self.mean_absorption = mean;
    }

    /// Raises U(T) + Σ w B(T) in each cell by `heat`, and finds the T that goes with it.
    /// A heat below `negligible` counts as no change, though it moves T far where that is all but 0 and U goes as T⁴.
    pub fn take_heat(&mut self, h: f64, heat: &[f64], negligible: f64) -> Result<Exchange, Fault> {
        let [mut temperature, mut energy, mut moved] =
            [&mut self.temperature, &mut self.energy, &mut self.moved].map(std::mem::take);
        let each = |row: usize, ((temperature, energy), moved): (Pair, &mut [f64])| {
            let (Some(laws), medium) = (&self.heat, &self.medium) else {
                return Ok(Exchange::default());
            };
            let (scaling, mut done, mut weights) =
                (medium.scaling(), Exchange::default(), vec![0.0; self.opacities.len()]);
            let mut by_group = vec![0.0; weights.len() * moved.len()];
            for (own, weight) in self.opacities.iter().zip(by_group.chunks_exact_mut(moved.len())) {
                let absorption = self.row(&own.absorption, row);
                fetch_next_row(absorption);
                lanewise!(weight.len(), read[absorption], write[weight], {
                    weight = h * absorption / (1.0 + scaling.speed * (h * absorption));
                });
            }
            for (material, i) in medium
                .materials_along(row)
                .flat_map(|(material, cells)| cells.map(move |i| (material, i)))
            {
                let (cell, known) = (row * moved.len() + i, [temperature[i], energy[i]]);
                for (group, weight) in weights.iter_mut().enumerate() {
                    *weight = by_group[group * moved.len() + i];
                }
                let shares = medium.shares().weighted(&weights);
                let stiffness = self.stiffness.get(cell).copied().unwrap_or(0.0);
                let emitted = |t: f64| {
                    shares
                        .at(medium.floored(t))
                        .map(|share| share * scaling.planck(t) + stiffness * t)
                };
                let total = known[1] + emitted(known[0])[0] + heat[cell];
                let absorbs = stiffness > 0.0 || weights.iter().any(|&weight| weight > 0.0);
                [temperature[i], energy[i]] = self.heat_cell(
                    laws,
                    [material, cell],
                    known,
                    absorbs,
                    |curve, guess| solve(curve, emitted, total, guess),
                    total,
                )?;
                moved[i] = temperature[i] - known[0];
                done = done.merge(Exchange::of_cell(
                    cell,
                    if heat[cell].abs() < negligible { 0.0 } else { moved[i].abs() },
                    temperature[i].abs() * if absorbs { 1.0 } else { 1e-6 },
                ));
            }
            Ok(done)
        };
        let done = self.rows().reduce(
            ((&mut temperature[..], &mut energy[..]), &mut moved[..]),
            each,
            |a, b| Ok(a?.merge(b?)),
        );
        (self.temperature, self.energy, self.moved) = (temperature, energy, moved);
        self.agree_on(done)
    }
}
