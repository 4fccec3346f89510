//! A checksum of what a problem means, for one that has no file to compare.

use crate::drive::wall_coordinate;
use crate::spectrum::at_centres;
use crate::{Coefficient, FlowSide, Origin, Problem, ThickWall, Wall};

/// Coefficients are sampled in up to this many cells, and at several times and temperatures in every
/// so many of those.
const MOST_CELLS: usize = 1 << 16;
const THOROUGH: usize = 61;

impl Problem {
    /// The highest temperature at t = 0 in a few cells, and on the lit walls in line with them.
    #[doc(hidden)]
    pub fn sampled_temperature(&self) -> f64 {
        let (grid, mut hottest) = (self.grid.whole(), 0.0_f64);
        let walls =
            grid.sides().filter_map(|side| Some((Some(side), self.wall_temperature(side)?)));
        for (side, value) in walls.chain(self.temperature.clone().map(|value| (None, value))) {
            for cell in (0..grid.cell_count()).step_by(grid.cell_count().div_ceil(THOROUGH) | 1) {
                let mut place = self.mesh.position(cell);
                side.inspect(|&side| place[side.axis()] = wall_coordinate(&grid, side));
                hottest = hottest.max(value.at(place, 0.0, 0.0));
            }
        }
        hottest
    }

    /// A checksum of its constants, and of samples of its coefficients up to a time and a temperature.
    /// Values are rounded to single precision, so that another machine finds the same.
    #[doc(hidden)]
    pub fn fingerprint(&self, time: f64, temperature: f64) -> u32 {
        self.fingerprint_in(MOST_CELLS, time, temperature)
    }

    /// The same in at most so many cells.
    #[doc(hidden)]
    pub fn fingerprint_in(&self, cells: usize, time: f64, temperature: f64) -> u32 {
        let (grid, mut hasher) = (self.grid.whole(), crc32fast::Hasher::new());
        let mut add = |value: f64| hasher.update(&(value.to_bits() >> 29).to_le_bytes());
        let model = f64::from(self.model != crate::Model::Linear);
        [model, self.epsilon, self.constants.light_speed, self.constants.radiation]
            .into_iter()
            .for_each(&mut add);
        if let Some(groups) = &self.groups {
            groups.edges().iter().chain(groups.shares()).copied().for_each(&mut add);
        }
        let by_group = |value: &Coefficient| match value.is_spectral() {
            true => at_centres(self.groups.as_ref(), value),
            false => vec![value.clone()],
        };
        let initial = [&self.temperature, &self.radiation_energy]
            .map(|value| by_group(value.as_ref().unwrap_or(&(-1.0).into())));
        let shares = |index: usize| {
            let all: &[[f64; 2]] = &[[1.0, 0.9], [0.0, 0.1], [0.37, 0.3], [0.71, 0.6]];
            let some = &all[..if index.is_multiple_of(THOROUGH) { all.len() } else { 1 }];
            some.iter().map(move |share| (share[0] * time, share[1] * temperature))
        };
        for (index, cell) in
            (0..grid.cell_count()).step_by(grid.cell_count().div_ceil(cells) | 1).enumerate()
        {
            let place = self.mesh.position(cell);
            initial.iter().flatten().for_each(|value| add(value.at(place, 0.0, 0.0)));
            let owner = self.material_at(place);
            let materials =
                self.reduced().by_group.iter().filter_map(|materials| Some(&materials[owner?]));
            for (m, (time, temperature)) in
                materials.flat_map(|m| shares(index).map(move |at| (m, at)))
            {
                let at = |value: &Coefficient| value.at(place, time, temperature);
                [&m.absorption, &m.scattering, &m.anisotropy, &m.source]
                    .into_iter()
                    .chain(&m.rosseland)
                    .chain(
                        [&m.laser_absorption, &m.conductivity]
                            .into_iter()
                            .filter(|own| !own.is_zero()),
                    )
                    .chain([&m.max_heat_flux, &m.temperature].into_iter().flatten())
                    .map(at)
                    .for_each(&mut add);
                [&m.heat_capacity, &m.energy]
                    .into_iter()
                    .for_each(|heat| add(heat.as_ref().map_or(-1.0, at)));
                if self.flow.is_some() {
                    let moving =
                        [m.density_in(self.constants), m.pressure.clone(), self.velocity.clone()];
                    moving.iter().flatten().map(at).chain(m.ideal_gamma()).for_each(&mut add);
                }
            }
        }
        for side in grid.sides() {
            let wall = self.wall_on(side).map(|wall| wall.0);
            add(match wall {
                Some(Wall::Reflective) => 1.0,
                Some(Wall::Periodic) => 2.0,
                Some(Wall::Extrapolation) => 3.0,
                Some(Wall::Flux(_)) => 4.0,
                _ if self.finish_on(side).is_some_and(|own| own.0.is_in_contact) => 5.0,
                _ => 0.0,
            });
            let own = self.wall_coefficients().filter(|own| own.0 == side);
            let values: Vec<_> = own.flat_map(|own| by_group(own.1)).collect();
            for (index, cell) in grid.wall_cells(side).enumerate().take(cells) {
                let mut place = self.mesh.position(cell);
                place[side.axis()] = wall_coordinate(&grid, side);
                shares(index).for_each(|(time, _)| {
                    values.iter().for_each(|value| add(value.at(place, time, 0.0)))
                });
            }
        }
        for side in self.flow.iter().flatten() {
            add(f64::from(matches!(side, FlowSide::Fixed | FlowSide::Velocity(_))));
        }
        for (side, _, value, _) in self.flow_drives() {
            shares(0).for_each(|(time, _)| {
                add(value.at([wall_coordinate(&grid, side), 0.0, 0.0], time, 0.0))
            });
        }
        grid.sides()
            .filter_map(|side| self.thick_wall(side))
            .flat_map(ThickWall::numbers)
            .for_each(&mut add);
        for beam in &self.beams {
            let (region, parts) = (beam.region(&self.mesh), beam.by_colour(self));
            let (direction, half_angle) = match beam.origin {
                Origin::Side(_, direction) => (direction, 0.0),
                Origin::Point(_, cone) => cone.unwrap_or_default(),
            };
            let corner = region.map(|along| along.low);
            direction
                .into_iter()
                .chain(corner)
                .chain([half_angle, f64::from(beam.is_laser())])
                .for_each(&mut add);
            for index in 0..THOROUGH {
                let share = (index as f64 + 0.5) / THOROUGH as f64;
                let place = region.map(|along| along.low + share * (along.high - along.low));
                shares(0).for_each(|(time, _)| {
                    parts.iter().for_each(|own| add(own.at(place, time, 0.0)))
                });
            }
        }
        hasher.finalize()
    }
}
