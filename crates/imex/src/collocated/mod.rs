//! `imex-im`: cell-centred moments with a local Lax–Friedrichs flux (Fu et al., arXiv:2410.23650).
//!
//! `imex-ex` is its first-order form with φ's convection and the block's dissipation explicit.

mod block;
mod faces;
mod pass;
mod step_rule;
mod sweep;
#[cfg(test)]
mod tests;
mod walls;

use radpn_coupling::Coupling;
use radpn_linear::Solver;
use radpn_mesh::{Grid, SlabField, divide};
use radpn_method::{Method, Schedule, Scheme};
use radpn_moments::{Basis, FLUX_COUPLING};
use radpn_parallel::rows::RowLoop;
use radpn_parallel::{lanewise, vectorised};
use radpn_physics::{Fault, Matter, Setup};
use radpn_timestep::OwnStages;
use radpn_transport::{Archive, Context, Flow, Phase, Radiation, Stage, State, WallFace};

use block::Block;
use step_rule::StepRule;
use sweep::Sweeper;
use walls::Walls;

/// Crank–Nicolson does not damp stiff modes, so this many first steps are backward Euler.
const DAMPING_STEPS: u64 = 2;
/// After Crank–Nicolson, gray cells with cσₐΔt above this are put back on equilibrium.
const STIFF_EXCHANGE: f64 = 20.0;
/// Fewer rows to a slab would spend too much memory on halos.
const FEWEST_ROWS: usize = 24;

/// The moments, as one field for each degree.
type Moments = Vec<SlabField>;

/// The cell-centred scheme in one or two dimensions.
pub struct Collocated {
    moments: Moments,
    /// Those at the start of the step, if it is of second order or may have to be undone. Otherwise none.
    previous: Moments,
    is_second_order: bool,
    block: Block,
    sweeper: Sweeper,
    walls: Walls,
    rule: StepRule,
    /// Steps since the start, or since a drive last jumped.
    steps: u64,
    /// At second order with a material: the power per volume that it gained in the last step, or NaN before the first.
    gains: Vec<f64>,
}

impl Collocated {
    /// The scheme at t = 0, with its rows divided among the threads of the current pool. At first order
    /// a step that fails can be undone only if `is_recoverable`, which costs a copy of the moments.
    pub fn new(
        setup: &Setup,
        method: &Method,
        schedule: &Schedule,
        solver: Box<dyn Solver>,
        is_recoverable: bool,
    ) -> Self {
        let grid = *setup.grid();
        let periodic = [setup.periodic()[0], setup.periodic()[1]];
        let basis = Basis::symmetric(grid.dimension(), method.angular_order);
        let division =
            divide(grid.rows(), radpn_parallel::rows::threads().min(grid.rows() / FEWEST_ROWS));
        let at_start = || {
            let field =
                |degree| SlabField::new(&grid, periodic, &division, basis.of_degree(degree).len());
            let mut moments: Moments = (0..=basis.order()).map(field).collect();
            set_rows(&mut moments[0], |row, _| grid.row(&setup.phi[0], row));
            moments
        };
        let is_second_order = Self::is_second_order(method);
        let walls = Walls::new(&grid, &basis, &setup.walls, &setup.drives);
        let scaling = *setup.matter.medium().scaling();
        Self {
            block: Block::new(&grid, periodic, &scaling, method, &walls, solver),
            sweeper: Sweeper::new(&grid, &basis, method, division.len()),
            rule: StepRule::new(&grid, &scaling, method.scheme, schedule),
            moments: at_start(),
            previous: if is_second_order || is_recoverable { at_start() } else { Vec::new() },
            is_second_order,
            walls,
            steps: 0,
            gains: vec![f64::NAN; if is_second_order { setup.matter.energy().len() } else { 0 }],
        }
    }

    /// The step that the scheme would start a problem with.
    pub fn first_step(matter: &Matter, method: &Method, schedule: &Schedule) -> f64 {
        StepRule::new(matter.medium().grid(), matter.medium().scaling(), method.scheme, schedule)
            .preferred(matter)
    }

    fn is_second_order(method: &Method) -> bool {
        method.scheme == Scheme::ImexIm && method.time_order == 2
    }

    /// The bytes that the scheme needs, roughly.
    pub fn memory(grid: &Grid, method: &Method) -> f64 {
        let moments = Basis::count(grid.dimension(), method.angular_order) as f64;
        let per_cell = moments * if Self::is_second_order(method) { 2.0 } else { 1.0 }
            + 24.0 * (grid.dimension() + 1) as f64;
        let wall_matrices = 0.5 * moments * moments;
        8.0 * (per_cell * (SlabField::pitch(grid) * grid.rows()) as f64 + wall_matrices)
    }

    /// One backward-Euler stage, over a share of the step. Its explicit terms come from the present moments,
    /// and it starts from them too, or with `from_previous` from those at the start of the step.
    fn stage(
        &mut self,
        state: &mut State,
        coupling: &mut Coupling,
        share: f64,
        from_previous: bool,
    ) -> Result<Flow, Fault> {
        let Self { moments, block, sweeper, walls, .. } = self;
        let start = from_previous.then_some(&self.previous[..]);
        let (stage, scaling) = (
            Stage::first(state.step, share, state.step.time_at(0.5)),
            *state.matter.medium().scaling(),
        );
        let length = scaling.speed * stage.duration;
        if !from_previous {
            state.matter.start_stage();
        }
        state.sample_source(stage.time)?;
        state.sample_drives(stage.time)?;
        state.accounts.lap(Phase::Matter);
        walls.begin_stage(&state.drives, moments);
        state.accounts.lap(Phase::Walls);

        // The P1 system's explicit terms: its lagged slopes, degree 2, and the walls.
        block.take_guess(moments);
        sweeper.add_lagged_slopes(moments, start, [length * scaling.epsilon, length]);
        let through_walls = walls.add_terms(0, length, moments);
        walls.add_terms(1, length, moments);
        sweeper.update(1, length, moments, start, None);
        block.begin_stage(state.lend(), stage, moments, through_walls);
        state.accounts.lap(Phase::Streaming);

        let flow = coupling.solve_stage(state, block, stage)?;
        block.store(state.phi.total(), moments);
        coupling.refresh_opacity(&mut state.matter, stage.time)?;
        state.accounts.lap(Phase::Matter);

        // The higher moments: each degree from the new one below it and the old one above.
        walls.record(0, moments);
        for degree in 2..moments.len() {
            walls.record(degree - 1, moments);
            walls.add_terms(degree, length, moments);
            sweeper.update(degree, length, moments, start, Some(&state.matter));
        }
        state.accounts.lap(Phase::Streaming);
        Ok(flow)
    }

    /// Whether the step is one of the midpoint rule.
    fn extrapolates(&self) -> bool {
        self.is_second_order && self.steps >= DAMPING_STEPS
    }
}

/// uⁿ⁺¹ = 2 u_mid − uⁿ for φ and U, from which T follows.
fn extrapolate_energy(state: &mut State) -> Result<(), Fault> {
    let (grid, State { matter, phi, start, step, .. }) = (*state.grid(), state);
    let phi = &mut phi.groups_mut()[0][..];
    RowLoop::new(grid.rows(), grid.cells(0)).for_each(&mut *phi, |row, phi| {
        lanewise!(phi.len(), read[start = grid.row(start.phi.total(), row)], write[phi], {
            phi = 2.0 * phi - start;
        });
    });
    if matter.is_thermal() {
        matter.extrapolate_start(2.0);
        matter.exchange_above(step.duration, STIFF_EXCHANGE, phi)?;
    }
    Ok(())
}

/// The same for some degrees, whose start becomes the result too.
fn extrapolate(middle: &mut [SlabField], start: &mut [SlabField]) {
    for (middle, start) in middle.iter_mut().zip(start) {
        let slabs = RowLoop::new(middle.slabs().len(), middle.slabs()[0].values().len());
        slabs.for_each((middle.slabs_mut(), start.slabs_mut()), |_, (middle, start)| {
            vectorised!(|_| for (middle, start) in
                middle[0].values_mut().iter_mut().zip(start[0].values_mut())
            {
                *middle = 2.0 * *middle - *start;
                *start = *middle;
            });
        });
    }
}

/// Copies the degrees that both have.
fn copy(from: &[SlabField], to: &mut [SlabField]) {
    for (from, to) in from.iter().zip(to) {
        for (to, from) in to.slabs_mut().iter_mut().zip(from.slabs()) {
            to.values_mut().copy_from_slice(from.values());
        }
    }
}

/// Sets every line of a field from `line(row, component)`, and fills its ghosts.
fn set_rows<'a>(field: &mut SlabField, line: impl Fn(usize, usize) -> &'a [f64] + Sync) {
    let slabs = RowLoop::new(field.slabs().len(), field.slabs()[0].values().len());
    slabs.for_each(field.slabs_mut(), |_, slab| {
        for row in slab[0].rows() {
            (0..slab[0].components())
                .for_each(|component| slab[0].set_cells(row, component, line(row, component)));
        }
    });
    field.exchange_halos();
}

impl OwnStages for Collocated {
    fn preferred_step(&self, matter: &Matter) -> f64 {
        self.rule.preferred(matter)
    }

    fn stable_step(&self, matter: &Matter) -> f64 {
        self.rule.stable(matter)
    }

    fn can_roll_back(&self) -> bool {
        !self.previous.is_empty()
    }

    fn restart(&mut self) {
        self.steps = 0;
    }

    fn attempt(&mut self, state: &mut State, coupling: &mut Coupling) -> Result<Flow, Fault> {
        if !self.is_second_order {
            return self.stage(state, coupling, 1.0, false);
        }
        let first = self.stage(state, coupling, 0.5, false)?;
        let mut flow = self.stage(state, coupling, 0.5, self.extrapolates())?;
        if self.extrapolates() {
            flow.add(1.0, flow);
            extrapolate_energy(state)?;
        } else {
            flow.add(1.0, first);
        }
        Ok(flow)
    }
}

impl Radiation for Collocated {
    fn commit(&mut self, context: Context<'_>) -> Result<(), Fault> {
        let Context { matter, phi, accounts, start, step, .. } = context;
        let (gains, rate) = (&mut self.gains[..], 1.0 / step.duration);
        lanewise!(gains.len(), read[now = matter.energy(), before = &start.energy], write[gains], {
            gains = (now - before) * rate;
        });
        if self.extrapolates() {
            let (grid, phi) = (matter.medium().grid(), phi.total());
            set_rows(&mut self.moments[0], |row, _| grid.row(phi, row));
            copy(&self.moments[..1], &mut self.previous);
            extrapolate(&mut self.moments[1..], &mut self.previous[1..]);
        } else {
            copy(&self.moments, &mut self.previous);
        }
        self.steps += 1;
        accounts.lap(Phase::Streaming);
        Ok(())
    }

    fn roll_back(&mut self, _: Context<'_>) {
        copy(&self.previous, &mut self.moments);
    }

    fn persist(&mut self, state: &mut State, archive: &mut dyn Archive) {
        archive.counts("steps since a jump", &mut [&mut self.steps]);
        archive.solver(&mut *self.block.solver);
        if archive.format() >= 3 {
            archive.cells("gains", state.grid(), &mut self.gains);
        }
        for (degree, field) in self.moments.iter_mut().enumerate() {
            archive.field(&format!("degree {degree}"), field.owned_lines());
        }
        if archive.is_restoring() {
            self.moments.iter_mut().for_each(SlabField::fill_all_ghosts);
            copy(&self.moments, &mut self.previous);
            let width = state.grid().cells(0);
            for (row, phi) in state.phi.groups_mut()[0].chunks_exact_mut(width).enumerate() {
                phi.copy_from_slice(self.moments[0].cells(row, 0));
            }
        }
    }

    fn flux(&self, state: &State, axis: usize, cell: usize) -> f64 {
        let [i, row, _] = state.grid().indices(cell);
        FLUX_COUPLING * self.moments[1].cells(row, axis)[i]
    }

    fn wall_flux(&self, state: &State, _: usize, face: WallFace) -> f64 {
        let WallFace { side, cell, .. } = face;
        let repeated = || side.outward() * self.flux(state, side.axis(), cell);
        self.walls.marshak_flux(&self.moments, face).unwrap_or_else(repeated)
    }

    /// The midpoint rule ends by bringing stiff cells to equilibrium, so their exchange no longer shows what they gain.
    fn heating(&self, state: &State, cell: usize) -> f64 {
        let [absorbed, emitted] = state.exchange_rates(cell);
        self.gains.get(cell).copied().filter(|gain| !gain.is_nan()).unwrap_or(absorbed - emitted)
    }

    fn highest_degrees(&self, row: usize) -> Option<Vec<f64>> {
        let mut squares = vec![0.0; self.moments[0].cells(row, 0).len()];
        for field in self.moments[1..].iter().rev().take(2) {
            for component in 0..field.slabs()[0].components() {
                squares
                    .iter_mut()
                    .zip(field.cells(row, component))
                    .for_each(|(square, u)| *square += u * u);
            }
        }
        Some(squares)
    }
}
