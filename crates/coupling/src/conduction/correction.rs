//! What T still lacks after an exchange in which each cell has taken its neighbours' T as fixed.
//!
//! Let R be the heat that this leaves unbalanced, A = C_v − ∇·k∇, P = zB′, and D the diffusion of the light. Then
//!
//! ```text
//! (A + P) δT = R + z e,        (1 + D + cz) e = c P δT
//! ```
//!
//! The first is solved with the light held still, then the second with the material's response taken into it, and then
//! the first again. In a uniform medium that leaves at most a quarter of any wave, whichever of heat and light carries more.

use radpn_linear::{DiffusionOperator, Operator, Solver};
use radpn_mesh::Metric;
use radpn_parallel::Aligned;
use radpn_physics::{Fault, Matter, Setup};
use radpn_transport::{Accounts, Archive, solve_on_cells};
use radpn_tuning::TUNING;

use super::links::Links;

/// This share of a cell's conductances adds to its capacity, so that an insulated body has an equation for its mean.
const GROUNDING: f64 = 1e-13;

/// The light of all groups together, as a correction of T sees it.
#[derive(Default)]
pub(crate) struct GrayLight {
    /// D: by axis, and of each cell on an open wall.
    conductances: [Vec<f64>; 3],
    walls: Vec<(usize, f64)>,
    /// z and P of each cell.
    exchange: Vec<[f64; 2]>,
}

impl GrayLight {
    pub(crate) fn describe(
        &mut self,
        operator: &DiffusionOperator,
        walls: impl Iterator<Item = (usize, f64)>,
        exchange: impl Fn(usize) -> [f64; 2],
    ) {
        self.conductances
            .iter_mut()
            .enumerate()
            .for_each(|(axis, own)| operator.conductance(axis).clone_into(own));
        self.walls = walls.collect();
        self.exchange = (0..operator.unknowns()).map(exchange).collect();
    }

    /// The share of P in all that resists the longest wave of T in a cell.
    fn share_of_emission(
        &self,
        metric: &Metric,
        cell: usize,
        [capacities, stiffness]: [&[f64]; 2],
    ) -> f64 {
        let (grid, emission) = (metric.grid(), self.exchange[cell][1]);
        let width = (0..grid.dimension())
            .map(|axis| metric.width(cell, axis))
            .fold(f64::INFINITY, f64::min);
        emission
            / (emission
                + capacities[cell]
                + stiffness[cell] * (width / grid.longest_side()).powi(2)
                + f64::MIN_POSITIVE)
    }
}

pub(super) struct Correction {
    pub(super) light: GrayLight,
    /// Of the material, and of the light.
    operators: [DiffusionOperator; 2],
    solvers: [Box<dyn Solver>; 2],
    rhs: Aligned,
    solution: Aligned,
}

impl Correction {
    pub(super) fn new(setup: &Setup, solver: &mut dyn FnMut() -> Box<dyn Solver>) -> Self {
        let [rhs, solution] = [(); 2].map(|()| Aligned::zeros(setup.grid().cell_count(), 0));
        Self {
            light: GrayLight::default(),
            operators: [(); 2].map(|()| DiffusionOperator::on(setup.metric(), setup.periodic())),
            solvers: [(); 2].map(|()| solver()),
            rhs,
            solution,
        }
    }

    fn assemble_material(
        &mut self,
        matter: &Matter,
        links: &Links,
        [capacities, stiffness]: [&[f64]; 2],
    ) {
        let (operator, metric) = (&mut self.operators[0], matter.medium().metric());
        let (mass, conductances) = operator.coefficients();
        for (cell, own) in mass.iter_mut().enumerate() {
            let sum = capacities[cell] + self.light.exchange[cell][1] + GROUNDING * stiffness[cell];
            *own = if sum > 0.0 { sum } else { 1.0 };
        }
        mass.chunks_exact_mut(metric.grid().cells(0))
            .enumerate()
            .for_each(|(row, mass)| metric.weigh(row, mass));
        conductances
            .into_iter()
            .zip(&links.conductances)
            .for_each(|(out, own)| out.copy_from_slice(own));
        links.contacts.iter().for_each(|own| operator.add_wall(own.cell, own.conductance));
        operator.finish();
    }

    /// The material resists e by the harmonic sum of A and P, over B′. That is its conduction where the two are tied
    /// together. What flows to a neighbour that is not counts as lost.
    fn assemble_light(
        &mut self,
        matter: &Matter,
        links: &Links,
        [capacities, stiffness]: [&[f64]; 2],
    ) {
        let (metric, speed, exchange) =
            (matter.medium().metric(), matter.medium().scaling().speed, &self.light.exchange);
        let (grid, operator) = (metric.grid(), &mut self.operators[1]);
        let tied: Vec<_> = (0..exchange.len())
            .map(|cell| self.light.share_of_emission(metric, cell, [capacities, stiffness]).powi(2))
            .collect();
        let (mass, mut conductances) = operator.coefficients();
        conductances
            .iter_mut()
            .zip(&self.light.conductances)
            .for_each(|(out, own)| out.copy_from_slice(own));
        mass.fill(0.0);
        links.for_each_face(|axis, cells, conductance| {
            let share = tied[cells[0]].min(tied[cells[1]]);
            if share > 0.0 {
                let [a, b] = cells.map(|cell| exchange[cell][0] / exchange[cell][1]);
                conductances[axis][cells[1]] += speed * conductance * share * a.min(b);
            }
            cells.into_iter().for_each(|cell| mass[cell] += conductance * (tied[cell] - share));
        });
        links.contacts.iter().for_each(|own| mass[own.cell] += own.conductance);
        links.per_volume(mass);
        for ((own, capacity), [z, emission]) in mass.iter_mut().zip(capacities).zip(exchange) {
            *own = 1.0
                + speed
                    * z
                    * ((capacity + *own) / (capacity + *own + emission + f64::MIN_POSITIVE));
        }
        mass.chunks_exact_mut(grid.cells(0))
            .enumerate()
            .for_each(|(row, mass)| metric.weigh(row, mass));
        self.light
            .walls
            .iter()
            .for_each(|&(cell, conductance)| operator.add_wall(cell, conductance));
        operator.finish();
    }

    /// Solves one of the two systems for what `rhs` has per volume.
    fn solve(
        &mut self,
        system: usize,
        matter: &Matter,
        accounts: &mut Accounts,
    ) -> Result<(), Fault> {
        let metric = matter.medium().metric();
        self.rhs
            .chunks_exact_mut(metric.grid().cells(0))
            .enumerate()
            .for_each(|(row, rhs)| metric.weigh(row, rhs));
        metric.grid().partition().exchange(&mut self.rhs);
        self.solution.fill(0.0);
        let (solver, operator) = (&mut *self.solvers[system], &self.operators[system]);
        solve_on_cells(
            solver,
            operator,
            &self.rhs,
            &mut self.solution,
            TUNING.conduction_tolerance,
            accounts,
        )
    }

    /// δT, from R per volume. `coefficients` are C_v, and the sum of each cell's conductances.
    pub(super) fn find(
        &mut self,
        (matter, links): (&Matter, &Links),
        coefficients: [&[f64]; 2],
        unbalanced: &[f64],
        accounts: &mut Accounts,
    ) -> Result<&[f64], Fault> {
        self.assemble_material(matter, links, coefficients);
        self.rhs.copy_from_slice(unbalanced);
        self.solve(0, matter, accounts)?;
        let (speed, exchange) = (matter.medium().scaling().speed, &self.light.exchange);
        if matter
            .medium()
            .grid()
            .partition()
            .largest(exchange.iter().fold(0.0, |most, own| own[0].max(most)))
            > 0.0
        {
            self.rhs
                .iter_mut()
                .zip(&*self.solution)
                .zip(exchange)
                .for_each(|((rhs, change), own)| *rhs = speed * own[1] * change);
            self.assemble_light(matter, links, coefficients);
            self.solve(1, matter, accounts)?;
            for (cell, rhs) in self.rhs.iter_mut().enumerate() {
                *rhs = unbalanced[cell] + self.light.exchange[cell][0] * self.solution[cell];
            }
            self.solve(0, matter, accounts)?;
        }
        // Emission rises as T⁴, so a cold cell needs far less of a rise than its tangent says.
        for (cell, change) in self.solution.iter_mut().enumerate().filter(|own| *own.1 > 0.0) {
            let (medium, t) =
                (matter.medium(), matter.medium().floored(matter.temperature()[cell]));
            let rise = 4.0 * *change
                / (t * self.light.share_of_emission(medium.metric(), cell, coefficients));
            *change = change.min(t * (0.25 * rise.ln_1p()).exp_m1());
        }
        Ok(&self.solution)
    }

    pub(super) fn persist(&mut self, archive: &mut dyn Archive) {
        self.solvers.iter_mut().for_each(|solver| archive.solver(&mut **solver));
    }
}
