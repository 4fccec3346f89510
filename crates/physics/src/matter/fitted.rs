//! The exchange over a time h in one solve, at second order, for steps that need no iteration.
//!
//! With y = φ − acT⁴, the material gains hσₐ ((1 − θ) y° + θ y). Left alone, y decays by e⁻ᶻ with
//! z = hσₐ (c + 4acT³/C_v). The weight θ = (1 + z)/(2 + z) makes that 1/(1 + z + z²/2), which never overshoots.

use radpn_parallel::lanewise;

use super::balance::signed_fourth_power;
use super::heat_row::{Terms, Work};
use super::{Exchange, Matter};
use crate::Fault;

impl Matter {
    /// Advances φ and the material of one group by a time h. `begin(row, phi)` replaces a row of `phi` by the φ* that
    /// transport alone would give, and returns φ before that. Returns what was absorbed, as [`Matter::exchange`] does.
    pub fn exchange_fitted<'a>(
        &mut self,
        h: f64,
        phi: &mut [f64],
        begin: &(dyn Fn(usize, &mut [f64]) -> &'a [f64] + Sync),
    ) -> Result<Exchange, Fault> {
        let (scaling, partition) = (*self.medium.scaling(), *self.medium.grid().partition());
        let Some(heat) = &self.heat else {
            let lost = self.rows().sum(&mut *phi, |row, phi| {
                let (before, absorption, (across, volumes)) = (begin(row, phi), self.row(self.absorption(), row), self.medium.metric().volumes(row));
                let [lost] = lanewise!(widely: phi.len(), read[before, absorption, volumes], write[phi], sum[lost], {
                    let z = scaling.speed * h * absorption;
                    let after = ((phi + 0.5 * z * (phi - before)) / (1.0 + z + 0.5 * z * z)).flushed();
                    (phi, lost) = (after, lost + z.if_below(f64::MIN_POSITIVE, 0.0, phi - after) * volumes);
                });
                if self.medium.grid().owns_row(row) { across * lost } else { 0.0 }
            });
            partition.exchange(phi);
            return Ok(Exchange {
                absorbed: partition.total(lost) / scaling.speed,
                ..Exchange::default()
            });
        };
        let [mut temperature, mut energy] =
            [&mut self.temperature, &mut self.energy].map(std::mem::take);
        let mut work = std::mem::take(&mut self.work);
        let each = |row: usize,
                    (phi, temperature, energy): (&mut [f64], &mut [f64], &mut [f64]),
                    work: &mut Work| {
            if !self.medium.grid().owns_row(row) {
                return Ok(());
            }
            let Work { spare, lines: [implicit, start] } = work;
            let (before, absorption) = (begin(row, phi), self.row(self.absorption(), row));
            // `implicit` first holds C_v, and then θσₐ.
            self.capacities_at(row, [temperature, energy], implicit);
            lanewise!(widely: phi.len(), read[before, absorption, temperature, energy], write[phi, implicit, start], {
                let (floored, capacity) = (self.medium.floored_lanes(temperature), implicit + f64::MIN_POSITIVE);
                let slope = 4.0 * scaling.emission * floored * floored * floored;
                let explicit = absorption * capacity / (2.0 * capacity + h * absorption * (scaling.speed * capacity + slope));
                let gained = h * explicit * (before - scaling.emission * signed_fourth_power(temperature));
                (phi, implicit, start) = (phi - scaling.speed * gained, absorption - explicit, energy + gained);
            });
            self.add_heating(row, h, start);
            let terms = Terms { h, threshold: 0.0, is_iterated: false };
            self.heat_row(
                heat,
                row,
                terms,
                [implicit, start],
                [phi, temperature, energy, &mut []],
                spare,
            )
            .map(drop)
        };
        let data = (&mut *phi, &mut temperature[..], &mut energy[..]);
        let done = self.rows().reduce_with(&mut work, data, each, Result::and);
        [phi, &mut temperature, &mut energy]
            .into_iter()
            .for_each(|field| partition.exchange(field));
        (self.temperature, self.energy, self.work) = (temperature, energy, work);
        self.temperature_has_moved();
        Fault::agree(self.medium.grid(), done).map(|()| Exchange::default())
    }
}
