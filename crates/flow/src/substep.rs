//! One substep: half a drift to find the forces, a kick by those, and a drift at the mean velocity.

use crate::{Fluid, Gas, Inverted, Light, Push, viscosity};

/// The share of a cell that a signal may cross. The scheme is stable to about 0.8 with its viscosity.
const COURANT: f64 = 0.6;
/// The closing of a cell counts as a signal this many times as fast, which keeps the change of its width to 12 %.
const CLOSING_SIGNAL: f64 = 5.0;
/// A substep in which a cell would still lose this share of its width is taken again, as when a piston starts.
const MOST_SQUEEZE: f64 = 0.25;

/// A cell that is narrower than this share of its coordinate has too few digits left to be squeezed.
const NARROWEST: f64 = 1e-12;

/// Work space.
pub(crate) struct Substep {
    /// By cell: the gradient of the velocity, the viscous pressure, and the pressures of the gas and the light halfway.
    gradients: Vec<f64>,
    viscous: Vec<f64>,
    pressures: Vec<[f64; 2]>,
    /// By edge: its area halfway, the force of the light and that of all, and its velocity at the end.
    areas: Vec<f64>,
    forces: Vec<[f64; 2]>,
    velocities: Vec<f64>,
}

impl Substep {
    pub(crate) fn new(cells: usize) -> Self {
        Self {
            gradients: vec![0.0; cells],
            viscous: vec![0.0; cells],
            pressures: vec![[0.0; 2]; cells],
            areas: vec![1.0; cells + 1],
            forces: vec![[0.0; 2]; cells + 1],
            velocities: vec![0.0; cells + 1],
        }
    }

    /// Finds the viscosity. Returns the longest stable substep within the time that is `left`, and the cell that sets it.
    pub(crate) fn prepare(
        &mut self,
        fluid: &Fluid,
        (gas, light): (&[Gas], &[Light]),
        left: f64,
    ) -> (f64, usize) {
        let (Fluid { edges: x, velocities: u, masses, .. }, last) = (fluid, gas.len() - 1);
        for (cell, gradient) in self.gradients.iter_mut().enumerate() {
            *gradient = (u[cell + 1] - u[cell]) / (x[cell + 1] - x[cell]);
        }
        let mut fastest = (0.0, 0);
        for (cell, own) in gas.iter().enumerate() {
            let (volume, closing) = (fluid.volume(cell), u[cell] - u[cell + 1]);
            let of_light =
                light.get(cell).map_or(0.0, |own| 4.0 / 9.0 * own.grip * own.energy.max(0.0));
            let sound_squared =
                |energy: f64| (own.law.stiffness(energy, volume) + of_light) / masses[cell];
            self.viscous[cell] = if closing > 0.0 {
                let around =
                    [cell.saturating_sub(1), cell, (cell + 1).min(last)].map(|i| self.gradients[i]);
                viscosity::share(around) * masses[cell] / volume
                    * viscosity::of_closing(closing, sound_squared(own.energy))
            } else {
                0.0
            };
            let sound = sound_squared(own.energy + left * own.heating.max(0.0)).sqrt();
            let rate = (sound + CLOSING_SIGNAL * closing.abs()) / (x[cell + 1] - x[cell]);
            if rate > fastest.0 {
                fastest = (rate, cell);
            }
        }
        (COURANT / fastest.0, fastest.1)
    }

    /// `ends` acts halfway and at the end. If it fails, nothing has moved.
    pub(crate) fn take(
        &mut self,
        fluid: &mut Fluid,
        (gas, light): (&mut [Gas], &mut [Light]),
        length: f64,
        ends: [[Push; 2]; 2],
    ) -> Result<(), Inverted> {
        self.predict(fluid, (gas, light), 0.5 * length);
        self.find_forces(light, 0.5 * length, fluid.lets_light_out);
        let (Fluid { edges: x, velocities: u, edge_masses, .. }, last) = (&*fluid, gas.len());
        for (edge, velocity) in self.velocities.iter_mut().enumerate() {
            *velocity = u[edge] + length * self.forces[edge][1] / edge_masses[edge];
        }
        // What each end gives to the matter, over the length and its mean velocity
        let mut outer_forces = [0.0; 2];
        for (end, (edge, inward)) in [(0, 1.0), (last, -1.0)].into_iter().enumerate() {
            let (free, response) = (self.velocities[edge], length / edge_masses[edge]);
            (self.velocities[edge], outer_forces[end]) = match (ends[0][end], ends[1][end]) {
                (_, Push::Velocity(given)) => (given, (given - free) / response),
                (Push::Pressure(outside) | Push::Velocity(outside), _) => {
                    let force = inward * outside * self.areas[edge];
                    (free + response * force, force)
                }
            };
        }
        let shift = |edge: usize| 0.5 * length * (u[edge] + self.velocities[edge]);
        let is_sound = |cell: usize| {
            let (squeeze, width) = (shift(cell) - shift(cell + 1), x[cell + 1] - x[cell]);
            squeeze <= MOST_SQUEEZE * width && (squeeze <= 0.0 || width > NARROWEST * x[cell].abs())
        };
        if fluid.geometry.is_curved() && x[0] + shift(0) < 0.0 {
            return Err(Inverted(0));
        } else if let Some(cell) = (0..last).find(|&cell| !is_sound(cell)) {
            return Err(Inverted(cell));
        }

        for (cell, own) in gas.iter_mut().enumerate() {
            let [lower, upper] = [shift(cell), shift(cell + 1)];
            let work =
                self.pressures[cell][0] * (self.areas[cell] * lower - self.areas[cell + 1] * upper);
            let dissipated = self.viscous_force(cell) * (lower - upper);
            (own.work, own.dissipated) = (own.work + work, own.dissipated + dissipated);
            own.energy += work + dissipated + length * own.heating;
        }
        let of_light = self.work_on_light(light, length, &shift);
        let shifts = [shift(0), shift(last)];
        for (end, work) in fluid.work_of_ends.iter_mut().enumerate() {
            *work = [work[0] + outer_forces[end] * shifts[end], work[1] + of_light[end]];
        }
        for ((x, u), next) in
            fluid.edges.iter_mut().zip(&mut fluid.velocities).zip(&self.velocities)
        {
            (*x, *u) = (*x + 0.5 * length * (*u + next), *next);
        }
        Ok(())
    }

    /// Finds the areas and the pressures after a time.
    fn predict(&mut self, fluid: &Fluid, (gas, light): (&[Gas], &[Light]), time: f64) {
        let at = |edge: usize| fluid.edges[edge] + time * fluid.velocities[edge];
        if fluid.geometry.is_curved() {
            for (edge, area) in self.areas.iter_mut().enumerate() {
                *area = fluid.geometry.mean_area(0, at(edge), 0.0);
            }
        }
        for (cell, own) in gas.iter().enumerate() {
            let (before, volume) =
                (fluid.volume(cell), fluid.volume_between(at(cell), at(cell + 1)));
            let pressure = own.law.pressure(own.energy, before) + self.viscous[cell];
            let energy = own.energy + time * own.heating - pressure * (volume - before);
            let of_light = light.get(cell).map_or(0.0, |own| {
                own.energy * (1.0 - (volume - before) / (3.0 * before)) + time * own.heating
            });
            self.pressures[cell] =
                [own.law.pressure(energy, volume), of_light.max(0.0) / (3.0 * volume)];
        }
    }

    /// It is the same on both edges, so that a shell which only converges is not heated.
    #[inline]
    fn viscous_force(&self, cell: usize) -> f64 {
        self.viscous[cell] * 0.5 * (self.areas[cell] + self.areas[cell + 1])
    }

    fn find_forces(&mut self, light: &[Light], time: f64, lets_light_out: [bool; 2]) {
        self.forces.fill([0.0; 2]);
        for (cell, own) in light.iter().enumerate() {
            let [lower, upper, pressure] = own.after(time);
            let beside = [(cell.wrapping_sub(1), lets_light_out[0]), (cell + 1, lets_light_out[1])];
            let grips = beside.map(|(other, is_open)| {
                own.grip.min(light.get(other).map_or(f64::from(is_open), |own| own.grip))
            });
            let change = self.pressures[cell][1] - pressure;
            self.forces[cell][0] += lower - grips[0] * self.areas[cell] * change;
            self.forces[cell + 1][0] += upper + grips[1] * self.areas[cell + 1] * change;
        }
        let cells = self.pressures.len();
        for edge in 0..=cells {
            let of_cell = |cell: usize| match cell < cells {
                true => self.pressures[cell][0] * self.areas[edge] + self.viscous_force(cell),
                false => 0.0,
            };
            self.forces[edge][1] =
                self.forces[edge][0] + (of_cell(edge.wrapping_sub(1)) - of_cell(edge));
        }
    }

    /// The light of each cell does work by its own pressure. Its force on the matter differs from the gradient of that while
    /// its flux changes. All light shares the work of that difference, which in one place would depend on the frame. Returns
    /// what has come in at each end.
    fn work_on_light(
        &self,
        light: &mut [Light],
        length: f64,
        shift: &impl Fn(usize) -> f64,
    ) -> [f64; 2] {
        let (cells @ 1.., pressure) = (light.len(), |cell: usize| self.pressures[cell][1]) else {
            return [0.0; 2];
        };
        let (swept, to_matter) = (
            |edge: usize| self.areas[edge] * shift(edge),
            |edge: usize| self.forces[edge][0] * shift(edge),
        );
        let rest: f64 = (1..cells)
            .map(|edge| (pressure(edge - 1) - pressure(edge)) * swept(edge) - to_matter(edge))
            .sum();
        let size = |own: &Light| own.energy.abs() + f64::MIN_POSITIVE;
        let total: f64 = light.iter().map(size).sum();
        for (cell, own) in light.iter_mut().enumerate() {
            let work =
                pressure(cell) * (swept(cell) - swept(cell + 1)) + rest * (size(own) / total);
            (own.work, own.energy) = (own.work + work, own.energy + work + length * own.heating);
            own.known = own.after(length);
        }
        [
            pressure(0) * swept(0) + to_matter(0),
            to_matter(cells) - pressure(cells - 1) * swept(cells),
        ]
    }
}
