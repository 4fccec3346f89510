//! `sn`: discrete ordinates with lumped linear discontinuous elements, which keep the thick
//! diffusion limit (Adams, Nucl. Sci. Eng. 137, 2001).
//!
//! Each corner of a cell is a cell of a grid twice as fine, with a temperature of its own. A stage
//! iterates on φ: a sweep gives the imbalance of energy at each corner, a diffusion solve turns
//! that into a correction, and Anderson acceleration mixes the corrections.

mod acceleration;
mod corners;
mod quadrature;
mod sphere;
mod sweep;

use radpn_linear::Solver;
use radpn_mesh::Grid;
use radpn_physics::{Fault, Matter, Problem, Refusal, Setup};
use radpn_scheme::{
    Accounts, Archive, BySide, Flow, GroupStages, Method, Outcome, Schedule, SolvedGroup,
};

use crate::implicit::{Discretisation, Implicit, Shared};
use corners::{Corners, MOST_SWEEPS};
use quadrature::Quadrature;

/// That of the iteration on T with several groups.
const GROUP_PRECISION: f64 = 1e-8;

/// Discrete ordinates in a slab, a plane or a sphere.
pub type Ordinates = Implicit<GroupOrdinates>;

struct Group {
    corners: Corners,
    /// Its φ, and that at the start of the stage.
    phi: Vec<f64>,
    start: Vec<f64>,
    outflow: BySide,
}

/// Their discretisation.
pub struct GroupOrdinates {
    groups: Vec<Group>,
    shared: Option<GroupStages>,
    is_second_stage: bool,
}

impl Ordinates {
    /// The scheme at t = 0. `solver` makes one solver, and with several groups another.
    pub fn new(
        problem: &Problem,
        method: &Method,
        schedule: &Schedule,
        mut solver: impl FnMut() -> Box<dyn Solver>,
    ) -> Result<Self, Refusal> {
        let setup = Setup::subdivided(problem, 2)?;
        if !setup.matter.anisotropy().is_empty() {
            return Err(Refusal::new(
                "method.scheme",
                "`sn` scatters isotropically, and a material has `anisotropy`",
            ));
        }
        let group = |index: usize| {
            let phi = setup.phi_by_group.get(index).unwrap_or(&setup.phi);
            Group {
                corners: Corners::new(&setup, method, index),
                phi: phi.clone(),
                start: phi.clone(),
                outflow: BySide::default(),
            }
        };
        let ordinates = GroupOrdinates {
            groups: (0..problem.group_count()).map(group).collect(),
            shared: GroupStages::new(&setup.matter, setup.periodic(), &setup.phi, &mut solver),
            is_second_stage: false,
        };
        Ok(Self::start(setup, ordinates, schedule, solver()))
    }

    /// The bytes that one group needs, roughly.
    pub fn memory(grid: &Grid, method: &Method) -> f64 {
        let (quadrants, directions) =
            (1 << grid.dimension(), Quadrature::new(grid.dimension(), method.angular_order).len());
        8.0 * (3 * quadrants * directions + 70) as f64 * quadrants as f64 * grid.cell_count() as f64
    }
}

impl GroupOrdinates {
    /// One iteration of a problem without groups. Returns the flow if that was the last.
    fn iterate_alone(
        &mut self,
        shared: &mut Shared,
        h: f64,
        iterations: usize,
        accounts: &mut Accounts,
    ) -> Result<Option<Flow>, Fault> {
        let Group { corners, phi, start: transported, .. } = &mut self.groups[0];
        if iterations == 1 {
            phi.copy_from_slice(&shared.phi);
        }
        let (outflow, converged) = corners.solve(shared, h, [phi, transported], accounts)?;
        shared.phi.copy_from_slice(transported);
        let exchange = shared.matter.exchange(h, &mut shared.phi)?;
        let flow = Flow {
            source: 0.0,
            absorbed: exchange.absorbed,
            outflow: outflow.map(|rate| h * rate),
        };
        Ok((shared.matter.settled(&exchange, iterations)? && converged).then_some(flow))
    }

    /// The same for several groups.
    fn iterate_groups(
        &mut self,
        shared: &mut Shared,
        h: f64,
        iterations: usize,
        accounts: &mut Accounts,
    ) -> Result<Option<Flow>, Fault> {
        let (speed, mut all_converged) = (shared.matter.medium().scaling().speed, true);
        for Group { corners, phi, start, outflow } in &mut self.groups {
            if iterations == 1 && !self.is_second_stage {
                start.copy_from_slice(phi);
            }
            shared.start.copy_from_slice(start);
            let (rates, converged) = corners.solve(shared, h, [&mut phi.clone(), phi], accounts)?;
            (*outflow, all_converged) =
                (rates.map(|rate| speed * h * rate), all_converged && converged);
        }
        let Some((stages, mut groups)) = self.groups() else { return Ok(None) };
        let settled = stages.iterate(
            &mut shared.matter,
            &mut groups,
            [h, 0.0, GROUP_PRECISION],
            iterations,
            accounts,
        )?;
        shared.phi.copy_from_slice(stages.total());
        let outflow = stages.outflow(&groups, &shared.drives, [h, speed]).map(|sum| sum / speed);
        Ok((settled && all_converged).then_some(Flow { outflow, ..Flow::default() }))
    }
}

impl Discretisation for GroupOrdinates {
    fn stage(
        &mut self,
        shared: &mut Shared,
        time: f64,
        h: f64,
        accounts: &mut Accounts,
    ) -> Result<Flow, Fault> {
        let iterate =
            if self.shared.is_some() { Self::iterate_groups } else { Self::iterate_alone };
        for iterations in 1..=MOST_SWEEPS {
            shared.matter.refresh_opacity(time)?;
            if let Some(flow) = iterate(self, shared, h, iterations, accounts)? {
                return Ok(flow);
            }
        }
        Err(Fault::new(0, "the sweeps did not converge; try a shorter step"))
    }

    fn begin_second_stage(&mut self, extrapolation: f64) {
        for Group { corners, phi, start, .. } in &mut self.groups {
            corners.begin_second_stage(extrapolation);
            start
                .iter_mut()
                .zip(phi)
                .for_each(|(start, phi)| *start += extrapolation * (*phi - *start));
        }
        self.is_second_stage = true;
    }

    fn finish(&mut self, outcome: Outcome) {
        for (index, group) in self.groups.iter_mut().enumerate() {
            group.corners.finish(outcome);
            if let (Outcome::Rejected, Some(shared)) = (outcome, &self.shared) {
                group.phi.copy_from_slice(shared.start(index));
            }
        }
        self.is_second_stage = false;
    }

    fn persist(&mut self, matter: &Matter, archive: &mut dyn Archive) {
        self.groups.iter_mut().for_each(|group| group.corners.persist(archive));
        if let Some(shared) = &mut self.shared {
            archive.field(
                "phi of the groups",
                self.groups.iter_mut().map(|group| &mut group.phi[..]).collect(),
            );
            shared.persist(matter, archive);
        }
    }

    fn groups(&mut self) -> Option<(&mut GroupStages, Vec<SolvedGroup<'_>>)> {
        let groups = self.groups.iter_mut().map(|Group { corners, phi, outflow, .. }| {
            SolvedGroup { phi, outflow, operator: &corners.operator, walls: &corners.walls }
        });
        Some((self.shared.as_mut()?, groups.collect()))
    }

    fn phi_of_group(&self, group: usize) -> Option<&[f64]> {
        self.shared.as_ref().map(|_| &self.groups[group].phi[..])
    }

    fn flux(&self, _: &Shared, axis: usize) -> Vec<f64> {
        let add = |sum: Vec<f64>, own: Vec<f64>| sum.iter().zip(own).map(|(a, b)| a + b).collect();
        self.groups.iter().map(|group| group.corners.flux(axis)).reduce(add).unwrap_or_default()
    }
}
