//! The matter behind one face of a thick wall: a slab that takes up heat, and blows off.
//!
//! Its light diffuses, and holds no energy: what is in the plasma that has blown off is counted in the cavity. Energies are
//! per area. In a cell of optical depth τ, which gains D from beams,
//!
//! ```text
//! e − e° = h (τ (φ − B) + D),    τ (φ − B) = F at its front − F at its back,    F = −(1/3) dφ/dτ
//! ```

use radpn_flow::{Fluid, Gas, Inverted, PressureLaw, Push};
use radpn_mesh::Geometry;
use radpn_physics::WallMatter;

/// φ outside less φ at the surface, over the flux: three times Milne's extrapolated depth.
const MILNE: f64 = 3.0 * 0.7104;
/// Light goes on into the next cell once the last has changed its B by this share of the light in front.
const FAINT_FRONT: f64 = 1e-5;
/// Newton's method makes no more iterations before the cavity has its turn.
const MOST_ITERATIONS: usize = 12;

/// What all columns of a side have in common.
pub(super) struct Wall {
    pub(super) matter: WallMatter,
    /// The cells at t = 0.
    pub(super) widths: Vec<f64>,
    /// ac, and the logarithm of the least T at which the laws are evaluated.
    pub(super) emission: f64,
    pub(super) coldest: f64,
}

/// What a column keeps from step to step.
#[derive(Clone)]
pub(super) struct Held {
    pub(super) fluid: Fluid,
    pub(super) energies: Vec<f64>,
    /// The power that each cell has last gained from light.
    heating: Vec<f64>,
    /// The φ that falls on it, and that it gives back.
    pub(super) incident: f64,
    pub(super) glow: f64,
    /// The albedo and the emission that have stood for it in the transport.
    pub(super) response: [f64; 2],
    /// The cells that light has reached.
    reach: f64,
}

impl Held {
    pub(super) fn numbers(&mut self) -> impl Iterator<Item = &mut f64> {
        let lists = [
            &mut self.fluid.edges,
            &mut self.fluid.velocities,
            &mut self.energies,
            &mut self.heating,
        ];
        lists.into_iter().flatten().chain(&mut self.response).chain([
            &mut self.incident,
            &mut self.glow,
            &mut self.reach,
        ])
    }
}

/// One cell in a stage.
#[derive(Clone, Copy, Default)]
struct Cell {
    /// e at the start of the step and of the stage, and that foreseen for the end. Each has the work of the flow in it.
    origin: f64,
    start: f64,
    foreseen: f64,
    /// The logarithms of e and of τ at T = 1.
    logs: [f64; 2],
    /// At the last iterate: B, τ, and the mass of a free path.
    planck: f64,
    depth: f64,
    path: f64,
    /// The share of a beam that it takes.
    taken: f64,
    /// The flux into it is `admittance` φ − `offset`, and the resistance behind it.
    admittance: f64,
    offset: f64,
    resistance: f64,
}

pub(super) struct Column {
    pub(super) now: Held,
    pub(super) kept: Held,
    cells: Vec<Cell>,
    /// B at t = 0.
    first_planck: f64,
    /// The slope of the glow with the incident φ, the flux out of its back, and whether the last solve has converged.
    pub(super) albedo: f64,
    pub(super) leak: f64,
    pub(super) is_solved: bool,
}

impl Column {
    pub(super) fn new(Wall { matter, widths, emission, .. }: &Wall, temperature: f64) -> Self {
        let edges = [0.0].into_iter().chain(widths.iter().scan(0.0, |depth, width| {
            *depth += width;
            Some(*depth)
        }));
        let masses = widths.iter().map(|width| matter.inertia * matter.density * width);
        let energy = matter.energy.factor
            * temperature.powf(matter.energy.temperature)
            * matter.density.powf(matter.energy.density);
        let planck = emission * temperature.powi(4);
        let now = Held {
            fluid: Fluid::new(Geometry::Cartesian, edges.collect(), masses.collect()),
            energies: widths.iter().map(|width| energy * width).collect(),
            heating: vec![0.0; widths.len()],
            incident: planck,
            glow: planck,
            response: [0.0, planck],
            // One whose back is near may cool there.
            reach: if matter.thickness.is_some() { widths.len() as f64 } else { 1.0 },
        };
        let cells = vec![Cell::default(); widths.len()];
        Self {
            kept: now.clone(),
            now,
            cells,
            first_planck: planck,
            albedo: 0.0,
            leak: 0.0,
            is_solved: false,
        }
    }

    /// Begins a stage that starts from an extrapolation of the last, if there is one, and moves the matter from one time in the
    /// step to another. `duration` is that of the step.
    pub(super) fn begin_stage(
        &mut self,
        wall: &Wall,
        extrapolation: f64,
        [from, to, duration]: [f64; 3],
    ) -> Result<(), Inverted> {
        if from > 0.0 {
            self.learn_heating(from);
        }
        let Held { fluid, energies, heating, reach, .. } = &mut self.now;
        for (cell, &energy) in self.cells.iter_mut().zip(&*energies) {
            let origin = if from > 0.0 { cell.origin } else { energy };
            let foreseen =
                if from > 0.0 { origin + duration / from * (energy - origin) } else { origin };
            *cell = Cell {
                origin,
                start: origin + extrapolation * (energy - origin),
                foreseen,
                ..*cell
            };
        }
        if let Some(law) = wall.matter.gamma.map(PressureLaw::ideal) {
            let of_cell =
                |(&energy, &heating): (&f64, &f64)| Gas { law, energy, heating, ..Gas::default() };
            let mut gas: Vec<_> = energies.iter().zip(&*heating).map(of_cell).collect();
            fluid.advance(to - from, (&mut gas, &mut []), &|_| [Push::Pressure(0.0); 2])?;
            for ((cell, energy), gas) in self.cells.iter_mut().zip(&mut *energies).zip(gas) {
                let work = gas.work + gas.dissipated;
                (cell.origin, cell.start, cell.foreseen) =
                    (cell.origin + work, cell.start + work, cell.foreseen + work);
                *energy = gas.energy.max(0.5 * *energy);
            }
        }
        let reach = *reach as usize;
        for (cell, energy) in self.cells.iter().zip(&mut self.now.energies).skip(reach) {
            *energy = cell.start;
        }
        // Beams land where the opacities of the forecast put them, so that they cannot chase a front within the stage.
        let mut left = 1.0;
        for index in 0..reach {
            self.take_density(wall, index);
            self.evaluate(wall, index);
            let taken = if index + 1 < reach || reach == self.cells.len() {
                -left * (-self.cells[index].depth).exp_m1()
            } else {
                left
            };
            (self.cells[index].taken, left) = (taken, left - taken);
        }
        Ok(())
    }

    fn take_density(&mut self, Wall { matter, widths, .. }: &Wall, index: usize) {
        let width = self.now.fluid.volume(index);
        let (density, log_width) = ((matter.density * widths[index] / width).ln(), width.ln());
        self.cells[index].logs = [matter.energy, matter.opacity]
            .map(|law| law.factor.ln() + law.density * density + log_width);
    }

    /// Brings a cell's B, τ and free path to its energy.
    #[inline]
    fn evaluate(&mut self, wall: &Wall, index: usize) {
        let (cell, energy) = (&mut self.cells[index], self.now.energies[index]);
        let log = ((energy.max(f64::MIN_POSITIVE).ln() - cell.logs[0])
            / wall.matter.energy.temperature)
            .max(wall.coldest);
        cell.planck = wall.emission * (4.0 * log).exp();
        cell.depth = (cell.logs[1] + wall.matter.opacity.temperature * log).exp();
        cell.path = wall.widths[index] / cell.depth;
    }

    /// Solves the stage for the incident φ and the flux of beams, until its energy moves by less than a share.
    pub(super) fn solve(&mut self, wall: &Wall, [duration, beams, precision]: [f64; 3]) {
        for _ in 0..MOST_ITERATIONS {
            let [change, size] = self.iterate(wall, duration, beams);
            let reach = self.now.reach as usize;
            (0..reach).for_each(|index| self.evaluate(wall, index));
            let light = self.now.incident.max(self.now.glow);
            let has_reached_on = reach < self.cells.len()
                && (self.cells[reach - 1].planck - self.first_planck).abs() > FAINT_FRONT * light;
            if has_reached_on {
                self.take_density(wall, reach);
                self.evaluate(wall, reach);
                (self.cells[reach].taken, self.now.reach) = (0.0, self.now.reach + 1.0);
            }
            self.is_solved = change <= precision * size && !has_reached_on;
            if self.is_solved {
                break;
            }
        }
    }

    /// One step of Newton's method in e, with the opacities of the last. Returns the sums of the change and of e.
    fn iterate(&mut self, wall: &Wall, h: f64, beams: f64) -> [f64; 2] {
        let (Held { energies, incident, glow, reach, .. }, widths) = (&mut self.now, &wall.widths);
        let cells = &mut self.cells[..*reach as usize];
        let is_open = cells.len() == widths.len();
        // From the back, each cell and all behind it become one admittance.
        let [mut admittance, mut offset] =
            [if is_open { 1.0 / (MILNE + 1.5 * cells[cells.len() - 1].depth) } else { 0.0 }, 0.0];
        // A face has the mean free path of its two sides, so that a front can run into cold matter.
        let outside =
            (*incident / cells[0].planck).max(1.0).powf(-0.25 * wall.matter.opacity.temperature)
                * cells[0].path;
        for index in (0..cells.len()).rev() {
            let (before, width) =
                index.checked_sub(1).map_or((outside, 0.0), |i| (cells[i].path, widths[i]));
            let (cell, energy) = (&mut cells[index], energies[index]);
            let slope = if energy > 0.0 {
                4.0 * cell.planck / (wall.matter.energy.temperature * energy)
            } else {
                0.0
            };
            let exchange = cell.depth / (1.0 + h * cell.depth * slope);
            cell.admittance = admittance + exchange;
            cell.offset = offset
                + exchange * (cell.planck + slope * (cell.start + h * beams * cell.taken - energy));
            cell.resistance = 3.0 * (width + widths[index]) / (before + cell.path);
            if index == 0 {
                // No wall takes up more than a black one.
                cell.resistance = (MILNE + cell.resistance).max(4.0 - 1.0 / cell.admittance);
            }
            let through = 1.0 / (1.0 + cell.admittance * cell.resistance);
            (admittance, offset) = (through * cell.admittance, through * cell.offset);
        }
        let mut flux = admittance * *incident - offset;
        (*glow, self.albedo) =
            ((*incident - 4.0 * flux).max(0.0), (1.0 - 4.0 * admittance).max(0.0));
        let mut sums = [0.0; 2];
        for index in 0..cells.len() {
            let (cell, energy) = (&cells[index], &mut energies[index]);
            let phi = (flux + cell.offset) / cell.admittance;
            let onward = match cells.get(index + 1) {
                Some(next) => {
                    (next.admittance * phi - next.offset)
                        / (1.0 + next.admittance * next.resistance)
                }
                None => f64::from(is_open) * phi / (MILNE + 1.5 * cell.depth),
            };
            let next = cell.start + h * (beams * cell.taken + flux - onward);
            sums = [sums[0] + (next - *energy).abs(), sums[1] + next.abs()];
            (*energy, flux) = (next, onward);
        }
        self.leak = flux;
        sums
    }

    fn learn_heating(&mut self, elapsed: f64) {
        for ((heating, energy), cell) in
            self.now.heating.iter_mut().zip(&self.now.energies).zip(&self.cells)
        {
            *heating = (energy - cell.origin) / elapsed;
        }
    }

    /// At the end of a step: the sums of the distance of e from what was foreseen, and of e.
    pub(super) fn error(&self) -> [f64; 2] {
        let cells = self.cells.iter().zip(&self.now.energies).take(self.now.reach as usize);
        cells.fold([0.0; 2], |sums, (cell, energy)| {
            [sums[0] + (energy - cell.foreseen).abs(), sums[1] + energy.abs()]
        })
    }

    pub(super) fn commit(&mut self, duration: f64) {
        self.learn_heating(duration);
        self.kept.clone_from(&self.now);
    }

    /// The highest B in it, after a solve.
    pub(super) fn brightest(&self) -> f64 {
        self.cells[..self.now.reach as usize].iter().fold(0.0, |most, own| own.planck.max(most))
    }

    /// How far the surface that one sees, at an optical depth of 2/3, has come out of the wall.
    pub(super) fn blow_off(&self) -> f64 {
        let mut left = 2.0 / 3.0;
        for (cell, ends) in
            self.cells.iter().zip(self.now.fluid.edges.windows(2)).take(self.now.reach as usize)
        {
            if left <= cell.depth {
                return -(ends[0] + left / cell.depth * (ends[1] - ends[0]));
            }
            left -= cell.depth;
        }
        0.0
    }
}
