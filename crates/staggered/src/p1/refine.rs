//! The solution of a stiff P1 system, by iterative refinement of φ and the flux together.
//!
//! φ* comes from the fluxes, so it inherits the residual of the solve, and the round-off in φ times
//! (τ/Δx)². Solving for corrections, and adding their flux to what there is, removes both.

use radpn_linear::{Layout, Operator};
use radpn_mesh::Metric;
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::{Fault, Matter};
use radpn_transport::{Accounts, BySide, Phase, Tiles, solve_on_cells};
use radpn_tuning::TUNING;

use super::faces::Faces;
use super::patch_faces::on_walls;
use super::{Coefficients, P1System, Surroundings};
use crate::boundary::Wall;
use crate::discretisation::Discretisation;

/// A sum of φ* that is off by less than this share is left alone.
const PLAIN_ROUND_OFF: f64 = 1e-14;

pub(super) struct Refinement {
    /// 1 + w and s of the linearised exchange, φ − φ* = s − wφ.
    mass: Aligned,
    emission: Aligned,
    correction: Aligned,
    tiles: Tiles,
}

impl Refinement {
    pub(super) fn new(metric: &Metric) -> Self {
        let [mass, emission, correction] =
            [(); 3].map(|()| Aligned::zeros(metric.grid().cell_count(), 0));
        Self { mass, emission, correction, tiles: Tiles::new(metric) }
    }

    pub(super) fn mass(&self) -> &[f64] {
        &self.mass
    }

    /// Linearises the exchange, and gives the operator its mass.
    pub(super) fn linearise(
        &mut self,
        layout: Layout,
        matter: &Matter,
        group: usize,
        stage: Coefficients,
        operator_mass: &mut [f64],
    ) {
        layout.row_loop().for_each(
            (&mut self.mass[..], &mut self.emission[..], operator_mass),
            |row, (mass, emission, copy)| {
                matter.linearise([group, row], stage.duration, mass, emission);
                copy.copy_from_slice(&mass[..copy.len()]);
                matter.medium().metric().weigh(row, copy);
            },
        );
    }

    /// Writes the residual φ* + s − (1 + w) φ times the volumes, and returns the relative error in φ that it
    /// stands for. Small cells count as much as large ones, since their T follows from their φ*.
    fn measure(
        &mut self,
        discretisation: &Discretisation,
        [transported, solution, all_groups]: [&[f64]; 3],
        residual: &mut [f64],
    ) -> f64 {
        let (Self { mass, emission, tiles, .. }, layout) = (self, discretisation.shape.layout());
        layout.row_loop().for_each(&mut *residual, |row, residual| {
            let [transported, emission, mass, solution] = [transported, emission, mass, solution].map(|field| layout.row(field, row));
            lanewise!(residual.len(), read[transported, emission, mass, solution], write[residual], {
                residual = transported + emission - mass * solution;
            });
        });
        layout.partition().exchange(residual);
        let error = tiles.relative_error(0.0, |row, cells, _| {
            let [residual, mass, solution] =
                [&*residual, mass, solution].map(|field| &layout.row(field, row)[cells.clone()]);
            let [error, size] = lanewise!(cells.len(), read[residual, mass, solution], sum[error, size], {
                (error, size) = (error + residual.abs() / mass, size + solution.abs());
            });
            let others = discretisation.grid().row(all_groups, row).get(cells).unwrap_or_default();
            [error, size + TUNING.faint_group_share * others.iter().sum::<f64>().abs()]
        });
        if !discretisation.metric.mesh().is_uniform() {
            layout
                .row_loop()
                .for_each(residual, |row, residual| discretisation.metric.weigh(row, residual));
        }
        error.worst
    }
}

impl P1System {
    /// Ends a refinement that has stalled, because far more energy passes through a cell in the step than it holds. φ*
    /// then comes from the solution and not from the fluxes. A constant is added first, which makes the residual sum to
    /// zero, so that no energy is lost with it. Returns the outflow, corrected for that constant.
    fn drop_residual(
        &mut self,
        discretisation: &Discretisation,
        phi: &mut [f64],
        mut outflow: BySide,
    ) -> BySide {
        let stage = self.assembled;
        let (layout, owned) = (self.layout, discretisation.grid().owned_cells());
        let [residual, mass] =
            [&self.rhs, self.operator.mass()].map(|field| field[owned.clone()].iter().sum::<f64>());
        let [residual, mass] = layout.partition().totals([residual, mass]);
        let rise = residual / mass;
        let Some(Refinement { mass, emission, correction, .. }) = &mut self.refinement else {
            return outflow;
        };
        correction.fill(rise);
        layout.combine(&mut self.solution, 1.0, 1.0, correction);
        let solution = &self.solution;
        lanewise!(phi.len(), read[mass, solution, emission], write[phi], { phi = mass * solution - emission; });
        for (Wall { side, drain, force }, face) in on_walls(&mut self.patches) {
            let flux = face.mobility() * force * rise;
            face.flux += flux;
            outflow[side.index()] += if owned.contains(&face.cell) {
                stage.length * drain * flux * face.volume
            } else {
                0.0
            };
        }
        outflow
    }

    /// In a very long step the flux through a void carries so much energy that its round-off shows in the ledger. This
    /// spreads that over φ* and the flows through the walls, in proportion to their sizes. Returns this rank's outflow.
    fn close_balance(
        &mut self,
        discretisation: &Discretisation,
        phi: &mut [f64],
        mut outflow: BySide,
    ) -> BySide {
        let stage = self.assembled;
        let (owned, mut gross) = (discretisation.grid().owned_cells(), BySide::default());
        for (wall, face) in
            on_walls(&mut self.patches).filter(|(_, face)| owned.contains(&face.cell))
        {
            gross[wall.side.index()] += (stage.length * wall.drain * face.flux * face.volume).abs();
        }
        let layout = self.layout;
        let of_row = |[gain, size]: [f64; 2], row: usize| {
            let (across, volumes) = discretisation.metric.volumes(row);
            let [phi, explicit] = [&*phi, &self.explicit].map(|field| layout.row(field, row));
            let sums = lanewise!(phi.len(), read[phi, explicit, volumes], sum[gain, size], {
                (gain, size) = (gain + (phi - explicit) * volumes, size + phi.abs() * volumes);
            });
            [gain + across * sums[0], size + across * sums[1]]
        };
        let rows = (0..discretisation.grid().rows()).filter(|&row| layout.owns(row));
        let [gain, size] = rows.fold([0.0; 2], of_row);
        let sums = [gain + outflow.iter().sum::<f64>(), size, gross.iter().sum()];
        let [excess, held, flowed] = layout.partition().totals(sums);
        let size = held + flowed;
        if excess.abs() > PLAIN_ROUND_OFF * held && size > 0.0 {
            phi.iter_mut().for_each(|phi| *phi -= excess / size * phi.abs());
            outflow.iter_mut().zip(gross).for_each(|(net, gross)| *net -= excess / size * gross);
        }
        outflow
    }

    /// As [`P1System::solve`], once the matrix has been built.
    pub(super) fn refine(
        &mut self,
        discretisation: &Discretisation,
        Surroundings { drives, all_groups, .. }: Surroundings<'_>,
        phi: &mut [f64],
        accounts: &mut Accounts,
    ) -> Result<BySide, Fault> {
        self.find_flux(discretisation, drives);
        let (stage, mut last_error) = (self.assembled, None);
        loop {
            let outflow = self.transport_phi(discretisation, phi);
            let Some(refinement) = &mut self.refinement else { return Ok(outflow) };
            let error = refinement.measure(
                discretisation,
                [phi, &self.solution, all_groups],
                &mut self.rhs,
            );
            if last_error.is_some() && error <= stage.precision {
                return Ok(self.close_balance(discretisation, phi, outflow));
            }
            if last_error
                .replace(error)
                .is_some_and(|last| error >= TUNING.refinement_stall * last && error.is_finite())
            {
                let outflow = self.drop_residual(discretisation, phi, outflow);
                return Ok(self.close_balance(discretisation, phi, outflow));
            }
            let [least, most] = TUNING.refinement_reductions;
            // A solver's tolerance is relative to the scale, which discounts the cells on walls.
            let discount =
                (self.operator.norm(&self.rhs) / self.operator.scale(&self.rhs)).max(1.0);
            let tolerance = (0.1 * stage.precision / error).clamp(least, most) * discount;
            let correction = &mut refinement.correction;
            correction.fill(0.0);
            accounts.lap(Phase::Assembly);
            solve_on_cells(
                &mut *self.solver,
                &self.operator,
                &self.rhs,
                correction,
                tolerance,
                accounts,
            )?;
            self.layout.combine(&mut self.solution, 1.0, 1.0, correction);
            Faces::find_flux(&mut self.faces, discretisation, stage.length, correction, true);
            for (wall, face) in on_walls(&mut self.patches) {
                face.flux += face.mobility() * wall.force * correction[face.cell];
            }
        }
    }
}
