//! One group's ordinates at the corners of the cells, and the iteration that solves them.

use radpn_coupling::Anderson;
use radpn_linear::{DiffusionOperator, Operator, Solver};
use radpn_mesh::{Grid, Metric, Side};
use radpn_method::Method;
use radpn_parallel::heartbeat;
use radpn_parallel::rows::RowLoop;
use radpn_physics::{Fault, Setup};
use radpn_transport::{
    Archive, BySide, Context, LowOrder, Phase, Stage, WallFace, WallLink, solve_on_cells,
};
use radpn_tuning::TUNING;

use super::quadrature::Quadrature;
use super::sweep::{Fields, Quadrant};
use super::{acceleration, sphere};

/// The tolerance of the diffusion solve.
const PRECONDITIONER_TOLERANCE: f64 = 1e-7;

/// At each corner ψ = φ − ⟨χ⟩ + χ, where ⟨χ⟩ is as small as the tolerance.
pub(super) struct Corners {
    group: usize,
    metric: Metric,
    grid: Grid,
    quadrature: Quadrature,
    /// ⟨|Ωₖ|⟩/2
    current: f64,
    quadrants: Vec<Quadrant>,
    stage: usize,
    /// ⟨χ⟩, as [`Quadrant::chi`] is.
    drift: [Vec<f64>; 3],
    /// φ at the start of the stage, and that of the last solve.
    start: Vec<f64>,
    solution: Vec<f64>,
    operator: DiffusionOperator,
    walls: Vec<WallLink>,
    /// 1 + w and s of the linearised exchange.
    mass: Vec<f64>,
    emission: Vec<f64>,
    opacity: Vec<f64>,
}

fn opposite(side: Side) -> Side {
    Side::ALL[side.index() ^ 1]
}

impl Corners {
    pub(super) fn new(setup: &Setup, method: &Method, group: usize) -> Self {
        let grid = *setup.grid();
        let quadrature = match setup.metric().mesh().geometry().is_curved() {
            true => Quadrature::with_pole(method.angular_order),
            false => Quadrature::new(grid.dimension(), method.angular_order),
        };
        let zeros = || vec![0.0; grid.cell_count()];
        Self {
            group,
            metric: setup.metric().clone(),
            grid,
            current: grid.dimension() as f64 * quadrature.current(0, |_| 1.0),
            quadrants: (0..1 << grid.dimension())
                .map(|index| Quadrant::new(index, &grid, quadrature.len()))
                .collect(),
            quadrature,
            stage: 0,
            drift: [zeros(), zeros(), zeros()],
            start: zeros(),
            solution: zeros(),
            operator: DiffusionOperator::on(setup.metric(), setup.periodic()),
            walls: Vec::new(),
            mass: zeros(),
            emission: zeros(),
            opacity: zeros(),
        }
    }

    fn linearise(&mut self, context: &Context<'_>, h: f64, length: f64) {
        let (layout, matter) = (self.operator.layout(), context.matter);
        let data = (&mut self.mass[..], &mut self.emission[..], &mut self.opacity[..]);
        layout.row_loop().for_each(data, |row, (mass, emission, opacity)| {
            matter.linearise([self.group, row], h, mass, emission);
            matter.damping([self.group, row], 1, [1.0, 1.0 / length], opacity);
        });
        acceleration::set_conductances(
            &mut self.operator,
            &self.metric,
            length,
            self.current,
            &self.opacity,
        );
        layout.row_loop().for_each(self.operator.coefficients().0, |row, mass| {
            mass.copy_from_slice(layout.row(&self.mass, row));
            self.metric.weigh(row, mass);
        });
        self.walls.clear();
        for side in self.grid.sides().filter(|side| context.drives[side.index()].is_some()) {
            for corner in self.grid.wall_cells(side) {
                let conductance = length * self.current * self.metric.area(corner, side);
                self.operator.add_wall(corner, conductance);
                self.walls.push(WallLink { side, cell: corner, conductance });
            }
        }
        self.operator.finish();
    }

    /// Gives each quadrant the χ that enters it: none at an open wall, and otherwise what last left
    /// through the opposite side or toward the mirror. Returns the largest change.
    fn feed(&mut self, context: &Context<'_>, last: &mut [[Vec<f64>; 2]]) -> f64 {
        let (count, mut change) = (self.quadrature.len(), 0.0_f64);
        for (index, axis) in
            (0..self.quadrants.len()).flat_map(|q| (0..self.grid.dimension()).map(move |k| (q, k)))
        {
            let (side, fed) = (self.quadrants[index].upwind[axis], &mut last[index][axis]);
            fed.resize(self.quadrants[index].edges[axis].len(), 0.0);
            if context.drives[side.index()].is_none() {
                let (from, exit) = if self.operator.shape().periodic[axis] {
                    (index, opposite(side))
                } else {
                    (index ^ 1 << axis, side)
                };
                let chi = &self.quadrants[from].chi[self.stage + 1];
                for (fed, &new) in fed
                    .iter_mut()
                    .zip(self.grid.wall_cells(exit).flat_map(|c| &chi[c * count..][..count]))
                {
                    change = change.max((new - std::mem::replace(fed, new)).abs());
                }
            }
            self.quadrants[index].edges[axis].copy_from_slice(fed);
        }
        change
    }

    /// Finds χ and ⟨χ⟩ for a φ. With mirrors or periodic sides that takes more than one sweep.
    fn sweep(&mut self, context: &Context<'_>, phi: &[f64], length: f64) -> Result<(), Fault> {
        let source = |i: usize| {
            let given = context.source.map_or(0.0, |source| source.of_group(self.group)[i]);
            given
                + (self.start[i] - self.drift[self.stage][i] + self.emission[i]
                    - self.mass[i] * phi[i])
                    / length
        };
        let source: Vec<f64> = (0..phi.len()).map(source).collect();
        let beyond = |side: Side| match &context.drives[side.index()] {
            Some(drive) => drive.of_group(self.group).to_vec(),
            None => {
                let from =
                    if self.operator.shape().periodic[side.axis()] { opposite(side) } else { side };
                self.grid.wall_cells(from).map(|corner| phi[corner]).collect()
            }
        };
        let beyond: Vec<_> = self.grid.sides().map(beyond).collect();
        let mut fed = vec![Default::default(); self.quadrants.len()];
        let (size, mut first_change) = (self.feed(context, &mut fed), None);
        for _ in (0..TUNING.most_sweeps).take_while(|_| !heartbeat::is_to_stop()) {
            let (corners, quadrature, opacity) =
                (&self.metric, &self.quadrature, &self.opacity[..]);
            let fields = Fields {
                corners,
                quadrature,
                phi,
                opacity,
                source: &source,
                inertia: 1.0 / length,
                beyond: &beyond,
            };
            if corners.mesh().geometry().is_curved() {
                sphere::sweep(&mut self.quadrants, &fields, self.stage);
            } else {
                let quadrants = RowLoop::new(self.quadrants.len(), phi.len() * quadrature.len());
                quadrants.for_each(&mut self.quadrants[..], |_, quadrant| {
                    quadrant[0].sweep(&fields, self.stage)
                });
            }
            let change = self.feed(context, &mut fed);
            if change <= (1e-3 * *first_change.get_or_insert(change)).max(1e-12 * size) {
                for (i, drift) in self.drift[self.stage + 1].iter_mut().enumerate() {
                    *drift = self.quadrants.iter().map(|quadrant| quadrant.mean[i]).sum();
                }
                return Ok(());
            }
        }
        Err(Fault::new(
            0,
            "the radiation between mirrors or periodic sides did not converge; try a shorter step",
        ))
    }

    /// The correction to φ after a sweep: ⟨χ⟩, and the diffusion of the part of it that scatters.
    /// Returns the energy that the correction sends out through the walls.
    fn correct(
        &self,
        context: &mut Context<'_>,
        solver: &mut dyn Solver,
        length: f64,
        correction: &mut [f64],
    ) -> Result<BySide, Fault> {
        let drift = &self.drift[self.stage + 1];
        let mut scattered: Vec<f64> = (0..drift.len())
            .map(|i| (length * self.opacity[i] - self.mass[i]) * drift[i])
            .collect();
        for (row, values) in scattered.chunks_exact_mut(self.grid.cells(0)).enumerate() {
            self.metric.weigh(row, values);
        }
        correction.fill(0.0);
        solve_on_cells(
            solver,
            &self.operator,
            &scattered,
            correction,
            PRECONDITIONER_TOLERANCE,
            context.accounts,
        )?;
        let mut leaked = BySide::default();
        for (side, corner, _) in self.open_corners(context) {
            leaked[side.index()] +=
                self.current * correction[corner] * self.metric.area(corner, side);
        }
        correction.iter_mut().zip(drift).for_each(|(correction, drift)| *correction += drift);
        Ok(leaked)
    }

    fn open_corners<'a>(
        &'a self,
        context: &'a Context<'a>,
    ) -> impl Iterator<Item = (Side, usize, f64)> {
        let open = self
            .grid
            .sides()
            .zip(context.drives)
            .filter_map(|(side, drive)| Some((side, drive.as_ref()?)));
        open.flat_map(|(side, drive)| {
            self.grid
                .wall_cells(side)
                .zip(drive.of_group(self.group))
                .map(move |(corner, &phi)| (side, corner, phi))
        })
    }

    /// What ψ = `isotropic` + χ of a stage carries out through a face, less what comes in.
    fn net_flux(
        &self,
        stage: usize,
        isotropic: f64,
        WallFace { side, cell, incoming }: WallFace,
    ) -> f64 {
        let (count, axis) = (self.quadrature.len(), side.axis());
        let leaving = self.quadrants.iter().filter(|quadrant| quadrant.upwind[axis] != side);
        let of_chi = leaving.map(|quadrant| {
            self.quadrature.current(axis, |m| quadrant.chi[stage][cell * count + m])
        });
        self.current * (isotropic - incoming) + of_chi.sum::<f64>()
    }

    /// Adds the rate at which the last sweep carries energy out through each side.
    fn add_outflow(&self, context: &Context<'_>, phi: &[f64], outflow: &mut BySide) {
        for (side, cell, incoming) in self.open_corners(context) {
            let flux = self.net_flux(self.stage + 1, phi[cell], WallFace { side, cell, incoming });
            outflow[side.index()] += flux * self.metric.area(cell, side);
        }
    }

    /// Iterates on φ for one linearisation. Returns the rate of outflow, and whether the full
    /// tolerance is met.
    fn iterate(
        &mut self,
        context: &mut Context<'_>,
        solver: &mut dyn Solver,
        phi: &mut [f64],
        length: f64,
    ) -> Result<(BySide, bool), Fault> {
        let (layout, mut anderson) = (self.operator.layout(), Anderson::default());
        let (mut correction, mut first) = (vec![0.0; phi.len()], None);
        let largest = |values: &[f64]| {
            (0..values.len())
                .max_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()))
                .unwrap_or(0)
        };
        for _ in (0..TUNING.most_sweeps).take_while(|_| !heartbeat::is_to_stop()) {
            self.sweep(context, phi, length)?;
            context.accounts.counts.transport_iterations += 1;
            context.accounts.lap(Phase::Streaming);
            let mut outflow = self.correct(context, solver, length, &mut correction)?;
            let size = correction[largest(&correction)].abs();
            let converged = size <= TUNING.sweep_tolerance * phi[largest(phi)].abs();
            if converged
                || context.matter.is_thermal()
                    && size <= TUNING.provisional_sweep_reduction * *first.get_or_insert(size)
            {
                // The last correction goes in unmixed, which balances the energy.
                self.add_outflow(context, phi, &mut outflow);
                layout.combine(phi, 1.0, 1.0, &correction);
                return Ok((outflow, converged));
            }
            anderson.advance(layout, phi, &correction);
            context.accounts.lap(Phase::Assembly);
        }
        Err(Fault::new(largest(&correction), "the sweeps did not converge; try a shorter step"))
    }

    /// Solves a stage at the present T, from φ if it `takes_guess` and otherwise from its last solution. Writes φ*
    /// and the outflow, and returns whether the full tolerance is met.
    pub(super) fn solve(
        &mut self,
        context: &mut Context<'_>,
        solver: &mut dyn Solver,
        stage: Stage,
        takes_guess: bool,
    ) -> Result<bool, Fault> {
        let (length, mut phi) =
            (context.length(stage.duration), std::mem::take(&mut self.solution));
        if takes_guess {
            phi.copy_from_slice(&context.phi.groups()[self.group]);
        }
        self.linearise(context, stage.duration, length);
        context.accounts.lap(Phase::Matter);
        let solved = self.iterate(context, solver, &mut phi, length);
        let transported = &mut context.phi.groups_mut()[self.group];
        (0..phi.len()).for_each(|i| transported[i] = self.mass[i] * phi[i] - self.emission[i]);
        self.solution = phi;
        let (rates, has_converged) = solved?;
        context.outflow[self.group] = rates.map(|rate| length * rate);
        Ok(has_converged)
    }

    pub(super) fn low_order(&self) -> LowOrder<'_> {
        LowOrder { operator: &self.operator, walls: &self.walls }
    }

    /// χ of each quadrant, and ⟨χ⟩.
    fn unknowns(&mut self) -> impl Iterator<Item = &mut [Vec<f64>; 3]> {
        self.quadrants.iter_mut().map(|quadrant| &mut quadrant.chi).chain([&mut self.drift])
    }

    pub(super) fn begin_stage(&mut self, context: &Context<'_>, stage: Stage) {
        let [start, now] = [&context.start.phi, context.phi].map(|phi| &phi.groups()[self.group]);
        stage.write_start(start, now, &mut self.start);
        self.stage = usize::from(!stage.is_first());
        for [start, first, _] in self.unknowns().filter(|_| !stage.is_first()) {
            let pairs = first.iter_mut().zip(start);
            pairs.for_each(|(first, start)| {
                *first = *start + stage.extrapolation * (*first - *start)
            });
        }
    }

    pub(super) fn commit(&mut self) {
        self.unknowns().for_each(|unknown| unknown.swap(0, 2));
    }

    pub(super) fn persist(&mut self, archive: &mut dyn Archive) {
        // The stages' last results are the first guess of what crosses mirrors and periodic sides.
        archive.field("ordinates", self.unknowns().flatten().map(|field| &mut field[..]).collect());
    }

    pub(super) fn flux(&self, axis: usize, corner: usize) -> f64 {
        let count = self.quadrature.len();
        let of = |q: &Quadrant| {
            -q.upwind[axis].outward()
                * self.quadrature.current(axis, |m| q.chi[0][corner * count + m])
        };
        self.quadrants.iter().map(of).sum()
    }

    /// Between steps, where the corner has this φ.
    pub(super) fn wall_flux(&self, phi: f64, face: WallFace) -> f64 {
        self.net_flux(0, phi - self.drift[0][face.cell], face)
    }
}
