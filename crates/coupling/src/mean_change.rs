//! How far an iteration has moved the material and the light, in the norms that judge a step.
//!
//! The last cells to converge are the few thinnest ones at a lit surface. They hold next to no energy.

use radpn_parallel::{Aligned, lanewise};
use radpn_physics::Setup;
use radpn_transport::{State, Tiles};
use radpn_tuning::TUNING;

pub(crate) struct MeanChange {
    /// U and φ, as the last iteration has left them.
    energy: Aligned,
    phi: Aligned,
    tiles: Tiles,
}

impl MeanChange {
    pub(crate) fn new(setup: &Setup) -> Self {
        let [energy, phi] = [(); 2].map(|()| Aligned::zeros(setup.matter.energy().len(), 0));
        Self { energy, phi, tiles: Tiles::new(setup.metric()) }
    }

    /// Notes an iterate, and returns its relative distance from the one before.
    pub(crate) fn measure(&mut self, State { matter, phi, .. }: &State) -> f64 {
        let grid = matter.medium().grid();
        // The energy of a void takes no part.
        let mut distance = |now: &[f64], before: &mut [f64], least_absorption: f64| {
            let error = self.tiles.relative_error(0.0, |row, cells, volumes| {
                let [now, before, absorption] = [now, before, matter.absorption()].map(|field| &grid.row(field, row)[cells.clone()]);
                lanewise!(now.len(), read[now, before, absorption, volumes], sum[distance, size], {
                    let counted = absorption.if_below(least_absorption, 0.0, now.abs());
                    (distance, size) = (distance + (now - before).abs() * volumes, size + counted * volumes);
                })
            });
            before.copy_from_slice(now);
            error.whole.max(error.worst / TUNING.tile_allowance)
        };
        let of_light = distance(phi.total(), &mut self.phi, 0.0) / TUNING.radiation_allowance;
        of_light.max(distance(matter.energy(), &mut self.energy, f64::MIN_POSITIVE))
    }
}
