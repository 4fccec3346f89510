//! The equations of the diffusion limit, with two-point fluxes between cell centres:
//!
//! ```text
//! linear:  ∂ₜφ/c      = ∇·(∇φ/3σ) − σₐφ + G
//! gray:    ∂ₜ(φ/c + U) = ∇·(∇φ/3σ) + G,    φ = acT⁴ wherever the material absorbs
//! ```
//!
//! An open wall fixes φ at what shines in. A gray one adds what it resists the net flux by, beyond a black one.

use radpn_linear::{DiffusionOperator, Operator, Solver};
use radpn_mesh::{End, Grid, Location, Metric, PointGrid, Side};
use radpn_physics::{Drive, Fault, Matter, PointOpacity, Refusal, Setup};
use radpn_transport::{
    Archive, BySide, Context, Iteration, LowOrder, Phase, Radiation, SOLVER_TOLERANCE, Stage,
    StageEquations, State, Transport, WallFace, WallLink, solve_on_cells,
};

/// The gray exchange runs this many times faster than it would, which is equilibrium.
const INSTANTLY: f64 = 1e30;
/// The residual goes into φ, to conserve energy, up to this share of the largest φ. Beyond that it is
/// the round-off of a step so long that far more passes through a cell than the cell holds.
const LARGEST_RESIDUAL: f64 = 1e-9;
const NEEDS_OPACITY: &str = "`diffusion` needs a positive opacity, and there is none";

/// The diffusion limit in one, two or three dimensions.
pub struct Diffusion {
    metric: Metric,
    points: PointGrid,
    /// By axis: the area of each cell's lower face, over the gap between the centres beside it.
    openings: Vec<Vec<f64>>,
    opacity: PointOpacity,
    operator: DiffusionOperator,
    walls: Vec<WallLink>,
    solver: Box<dyn Solver>,
    /// φ at the start of the stage.
    start: Vec<f64>,
    /// 1 + w and s of the linearised exchange.
    mass: Vec<f64>,
    emission: Vec<f64>,
    rhs: Vec<f64>,
    solution: Vec<f64>,
}

impl Diffusion {
    /// The scheme at t = 0.
    pub fn new(setup: &Setup, solver: Box<dyn Solver>) -> Result<Self, Refusal> {
        let (metric, grid, matter) = (setup.metric().clone(), setup.grid(), &setup.matter);
        let points = PointGrid::new(grid, setup.periodic());
        let opacity = PointOpacity::new(&points, matter, 0, |at| at.normal().is_some());
        if let Some(cell) = (0..grid.cell_count())
            .map(|cell| matter.opacity(0, cell))
            .position(|own| own.rosseland + own.scattering == 0.0)
        {
            return Err(Refusal::new(
                "method.scheme",
                format!("{NEEDS_OPACITY} in {}", metric.mesh().describe_cell(cell)),
            ));
        }
        let operator = DiffusionOperator::on(&metric, setup.periodic());
        let opening = |cell: usize, axis: usize| {
            metric.area(cell, Side::pair(axis)[0]) / gap(&metric, cell, axis)
        };
        let of_axis =
            |axis: usize| (0..grid.cell_count()).map(|cell| opening(cell, axis)).collect();
        let openings = (0..grid.dimension()).map(of_axis).collect();
        let [start, mass, emission, rhs, solution] = [(); 5].map(|()| vec![0.0; grid.cell_count()]);
        let mut own = Self {
            metric,
            points,
            openings,
            opacity,
            operator,
            walls: Vec::new(),
            solver,
            start,
            mass,
            emission,
            rhs,
            solution,
        };
        own.update_opacity(matter, 0.0, &setup.drives)
            .map_err(|fault| fault.into_refusal(setup.metric()))?;
        Ok(own)
    }

    /// The bytes that the scheme needs, roughly.
    pub fn memory(grid: &Grid) -> f64 {
        8.0 * 48.0 * grid.cell_count() as f64
    }
}

/// The distance from a cell's centre to that of the one before it, as if the axis wrapped round.
fn gap(metric: &Metric, cell: usize, axis: usize) -> f64 {
    let (widths, index) = (&metric.axis(axis).widths, metric.grid().indices(cell)[axis]);
    0.5 * (widths[index] + widths[index.checked_sub(1).unwrap_or(widths.len() - 1)])
}

impl Diffusion {
    /// Brings the opacities on the faces to the present T.
    fn update_opacity(
        &mut self,
        matter: &Matter,
        time: f64,
        drives: &[Option<Drive>],
    ) -> Result<(), Fault> {
        (0..self.points.grid().dimension()).try_for_each(|axis| {
            self.opacity.update(
                Location::face(axis),
                matter,
                time,
                matter.temperature().into(),
                drives,
            )
        })
    }

    /// 1/3σ on one side of a cell.
    fn diffusivity(&self, cell: usize, side: Side) -> f64 {
        let mut indices = self.points.grid().indices(cell);
        indices[side.axis()] += usize::from(side.end() == End::Upper);
        indices[side.axis()] %= self.points.count(Location::face(side.axis()), side.axis());
        let [total, scattering, cosine] =
            self.opacity.lines(Location::face(side.axis()), self.points.row(indices));
        let forward =
            scattering.get(indices[0]).zip(cosine.get(indices[0])).map_or(0.0, |(s, g)| s * g);
        1.0 / (3.0 * (total[indices[0]] - forward))
    }

    /// The flux through a wall for each unit by which a cell's φ exceeds its level, and that level.
    fn transfer(&self, drive: &Drive, cell: usize, side: Side) -> [f64; 2] {
        let face = self.points.grid().wall_face(side, cell);
        let black = 2.0 * self.diffusivity(cell, side) / self.metric.width(cell, side.axis());
        [
            black / (1.0 + 4.0 * black * (1.0 / drive.response(0, face).emissivity - 1.0)),
            drive.levels(0)[face],
        ]
    }

    /// The flux out through one side of a cell.
    fn flux_out(&self, state: &State, cell: usize, side: Side) -> f64 {
        let (grid, axis, phi) = (self.points.grid(), side.axis(), state.phi.total());
        let (index, count) = (grid.indices(cell)[axis], grid.cells(axis));
        let (stride, is_upper): (usize, _) = (grid.stride(axis), side.end() == End::Upper);
        if index == if is_upper { count - 1 } else { 0 } && !self.points.is_periodic(axis) {
            let drive = state.drives[side.index()].as_ref();
            return drive.map_or(0.0, |drive| {
                let [transfer, level] = self.transfer(drive, cell, side);
                transfer * (phi[cell] - level)
            });
        }
        let other =
            cell - index * stride + (index + if is_upper { 1 } else { count - 1 }) % count * stride;
        self.diffusivity(cell, side) * (phi[cell] - phi[other])
            / gap(&self.metric, if is_upper { other } else { cell }, axis)
    }

    /// Each cell on an open wall, with its side, what shines in, and its [`Diffusion::transfer`].
    fn open_walls<'a>(
        &'a self,
        drives: &'a [Option<Drive>],
    ) -> impl Iterator<Item = (usize, Side, f64, f64)> {
        let grid = self.points.grid();
        let open =
            grid.sides().zip(drives).filter_map(|(side, drive)| Some((side, drive.as_ref()?)));
        open.flat_map(move |(side, drive)| {
            grid.wall_cells(side).map(move |cell| {
                let [transfer, level] = self.transfer(drive, cell, side);
                (cell, side, level, transfer)
            })
        })
    }

    fn assemble(&mut self, context: &Context<'_>, stage: Stage) {
        let (grid, length) = (*self.points.grid(), context.length(stage.duration));
        let (layout, matter) = (self.operator.layout(), context.matter);
        let exchange_h = self.exchange_time(matter, stage);
        layout.row_loop().for_each(
            (&mut self.mass[..], &mut self.emission[..]),
            |row, (mass, emission)| {
                matter.linearise([0, row], exchange_h, mass, emission);
            },
        );
        layout.copy(&self.start, &mut self.rhs);
        layout.combine(&mut self.rhs, 1.0, 1.0, &self.emission);
        if let Some(source) = context.source {
            layout.combine(&mut self.rhs, 1.0, length, source.of_group(0));
        }
        let (shape, (mass, conductances)) = (*self.operator.shape(), self.operator.coefficients());
        mass.copy_from_slice(&self.mass);
        layout.row_loop().for_each((mass, &mut self.rhs[..]), |row, (mass, rhs)| {
            self.metric.weigh(row, mass);
            self.metric.weigh(row, rhs);
        });
        for (axis, conductance) in conductances.into_iter().enumerate().take(grid.dimension()) {
            layout.row_loop().for_each(conductance, |row, out| {
                self.opacity.damping(
                    Location::face(axis),
                    self.points.row_of_cells(row),
                    1,
                    0.0,
                    out,
                );
                for (sigma, opening) in out.iter_mut().zip(layout.row(&self.openings[axis], row)) {
                    *sigma = length * opening / (3.0 * *sigma);
                }
                shape.close_wall(axis, row, out);
            });
        }
        let walls: Vec<_> = self.open_walls(context.drives).collect();
        self.walls.clear();
        for (cell, side, phi, transfer) in walls {
            let conductance = length * transfer * self.metric.area(cell, side);
            self.operator.add_wall(cell, conductance);
            self.walls.push(WallLink { side, cell, conductance });
            self.rhs[cell] += conductance * phi;
        }
        self.operator.finish();
    }
}

impl Transport for Diffusion {
    fn begin_stage(&mut self, Context { phi, start, .. }: Context<'_>, stage: Stage) {
        stage.write_start(start.phi.total(), phi.total(), &mut self.start);
        self.solution.copy_from_slice(phi.total());
    }
}

impl StageEquations for Diffusion {
    fn solve(
        &mut self,
        context: Context<'_>,
        stage: Stage,
        iteration: Iteration,
    ) -> Result<bool, Fault> {
        if !iteration.opacities_are_frozen {
            self.update_opacity(context.matter, stage.time, context.drives)?;
        }
        context.accounts.lap(Phase::Matter);
        self.assemble(&context, stage);
        let (length, Context { phi, outflow, drives, accounts, .. }) =
            (context.length(stage.duration), context);
        accounts.lap(Phase::Assembly);
        solve_on_cells(
            &mut *self.solver,
            &self.operator,
            &self.rhs,
            &mut self.solution,
            SOLVER_TOLERANCE,
            accounts,
        )?;

        // φ* is the right-hand side less the transport: the residual, plus (1 + w)φ − s.
        let (layout, phi) = (self.operator.layout(), &mut phi.groups_mut()[0][..]);
        self.operator.apply(&self.solution, phi);
        layout.combine(phi, -1.0, 1.0, &self.rhs);
        let most =
            LARGEST_RESIDUAL * self.solution.iter().fold(0.0, |peak, phi| phi.abs().max(peak));
        layout.row_loop().for_each(phi, |row, phi| {
            let (across, volumes) = self.metric.volumes(row);
            let [mass, emission, solution] =
                [&self.mass, &self.emission, &self.solution].map(|field| layout.row(field, row));
            for i in 0..phi.len() {
                phi[i] = (phi[i] / (across * volumes[i])).clamp(-most, most) - emission[i]
                    + mass[i] * solution[i];
            }
        });
        outflow[0] = BySide::default();
        for (cell, side, incoming, transfer) in self.open_walls(drives) {
            outflow[0][side.index()] +=
                length * transfer * (self.solution[cell] - incoming) * self.metric.area(cell, side);
        }
        Ok(true)
    }

    fn low_order(&self) -> Vec<LowOrder<'_>> {
        vec![LowOrder { operator: &self.operator, walls: &self.walls }]
    }

    fn exchange_time(&self, matter: &Matter, stage: Stage) -> f64 {
        stage.duration * if matter.is_thermal() { INSTANTLY } else { 1.0 }
    }
}

impl Radiation for Diffusion {
    fn persist(&mut self, state: &mut State, archive: &mut dyn Archive) {
        archive.solver(&mut *self.solver);
        archive.field("phi", vec![&mut state.phi.groups_mut()[0]]);
    }

    fn flux(&self, state: &State, axis: usize, cell: usize) -> f64 {
        Side::pair(axis)
            .iter()
            .map(|&side| 0.5 * side.outward() * self.flux_out(state, cell, side))
            .sum()
    }

    fn wall_flux(&self, state: &State, _: usize, face: WallFace) -> f64 {
        self.flux_out(state, face.cell, face.side)
    }

    /// In equilibrium the material and the radiation share what a cell gains, as their heat capacities say.
    fn heating(&self, state: &State, cell: usize) -> f64 {
        let (matter, [absorbed, _]) = (&state.matter, state.exchange_rates(cell));
        if !matter.is_thermal() || matter.absorption()[cell] == 0.0 {
            return absorbed;
        }
        let lost = state
            .grid()
            .sides()
            .map(|side| self.flux_out(state, cell, side) * self.metric.area(cell, side));
        let given = state.source.as_ref().map_or(0.0, |source| source.of_group(0)[cell]);
        let of_beams = state.beams.as_ref().map_or(0.0, |beams| beams.heating(matter, cell));
        let ([capacity, slope], speed) =
            (matter.capacity_and_slope(cell), matter.medium().scaling().speed);
        (given + of_beams - lost.sum::<f64>() / self.metric.volume(cell)) * capacity
            / (capacity + slope / speed)
            - of_beams
    }
}
