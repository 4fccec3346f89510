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

use radpn_linear::Solver;
use radpn_mesh::{Grid, SlabField, divide};
use radpn_moments::{Basis, FLUX_COUPLING};
use radpn_parallel::rows::RowLoop;
use radpn_parallel::vectorised;
use radpn_physics::{Fault, Matter, Setup, Source};
use radpn_scheme::{
    Accounts, Archive, Census, Flow, Inputs, Integrator, Limit, Method, Outcome, Phase, Schedule,
    Scheme,
};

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
    matter: Matter,
    source: Option<Source>,
    moments: Moments,
    /// At second order, the moments at the start of the step.
    previous: Option<Moments>,
    block: Block,
    sweeper: Sweeper,
    walls: Walls,
    rule: StepRule,
    /// Steps since the start, or since a drive last jumped.
    steps: u64,
}

impl Collocated {
    /// The scheme at t = 0, with its rows divided among the threads of the current pool.
    pub fn new(
        setup: Setup,
        method: &Method,
        schedule: &Schedule,
        solver: Box<dyn Solver>,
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
            set_rows(&mut moments[0], |row, _| &setup.phi[row * grid.cells(0)..][..grid.cells(0)]);
            moments
        };
        let (moments, previous) = (at_start(), Self::keeps_previous(method).then(at_start));
        let walls = Walls::new(&grid, &basis, &setup.walls, setup.drives);
        let scaling = *setup.matter.medium().scaling();
        Self {
            block: Block::new(&grid, periodic, &scaling, method, &walls, solver),
            sweeper: Sweeper::new(&grid, &basis, method, division.len()),
            rule: StepRule::new(&grid, &scaling, method.scheme, schedule),
            matter: setup.matter,
            source: setup.source,
            moments,
            previous,
            walls,
            steps: 0,
        }
    }

    /// The step that the scheme would start a problem with.
    pub fn first_step(matter: &Matter, method: &Method, schedule: &Schedule) -> f64 {
        StepRule::new(matter.medium().grid(), matter.medium().scaling(), method.scheme, schedule)
            .preferred(matter)
    }

    fn keeps_previous(method: &Method) -> bool {
        method.scheme == Scheme::ImexIm && method.time_order == 2
    }

    /// The bytes that the scheme needs, roughly.
    pub fn memory(grid: &Grid, method: &Method) -> f64 {
        let moments = Basis::count(grid.dimension(), method.angular_order) as f64;
        let per_cell = moments * if Self::keeps_previous(method) { 2.0 } else { 1.0 }
            + 24.0 * (grid.dimension() + 1) as f64;
        let wall_matrices = 0.5 * moments * moments;
        8.0 * (per_cell * (SlabField::pitch(grid) * grid.rows()) as f64 + wall_matrices)
    }

    /// One backward-Euler stage of length `h`. Its explicit terms come from the present moments,
    /// and it starts from them too, or with `from_previous` from those at the start of the step.
    fn stage(
        &mut self,
        time: f64,
        h: f64,
        from_previous: bool,
        accounts: &mut Accounts,
    ) -> Result<Flow, Fault> {
        let Self { matter, moments, block, sweeper, walls, .. } = self;
        let start = self.previous.as_deref().filter(|_| from_previous);
        let scaling = *matter.medium().scaling();
        let length = scaling.speed * h;
        if !from_previous {
            matter.start_stage();
        }
        self.source.as_mut().map_or(Ok(()), |source| source.sample(time))?;
        accounts.lap(Phase::Matter);

        walls.begin_stage(time, moments)?;
        accounts.lap(Phase::Walls);

        // The block's explicit terms: its lagged slopes, degree 2, and the walls.
        block.take_guess(moments);
        sweeper.add_lagged_slopes(moments, start, [length * scaling.epsilon, length]);
        let through_walls = walls.add_terms(0, length, moments);
        walls.add_terms(1, length, moments);
        sweeper.update(1, length, moments, start, None);
        accounts.lap(Phase::Tail);

        let mut flow = block.solve(time, h, moments, matter, self.source.as_ref(), accounts)?;
        flow.add(1.0 / scaling.speed, Flow { outflow: through_walls, ..Flow::default() });
        flow.outflow = matter.medium().grid().partition().totals(flow.outflow);
        matter.refresh_opacity(time)?;
        accounts.lap(Phase::Matter);

        // The tail: each degree from the new one below it and the old one above.
        walls.record(0, moments);
        for degree in 2..moments.len() {
            walls.record(degree - 1, moments);
            walls.add_terms(degree, length, moments);
            sweeper.update(degree, length, moments, start, Some(matter));
        }
        accounts.lap(Phase::Tail);
        Ok(flow)
    }

    /// uⁿ⁺¹ = 2 u_mid − uⁿ, and likewise U, from which T follows.
    fn extrapolate(&mut self, step: f64) -> Result<(), Fault> {
        for (middle, start) in self.moments.iter_mut().zip(self.previous.iter_mut().flatten()) {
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
        if !self.matter.is_thermal() {
            return Ok(());
        }
        let (start, middle) = self.matter.start_and_energy();
        start.iter_mut().zip(middle).for_each(|(start, middle)| *start = 2.0 * middle - *start);
        self.block.exchange_alone(step, STIFF_EXCHANGE, &mut self.moments[0], &mut self.matter)?;
        self.remember(0..1);
        Ok(())
    }

    /// Makes the present values of some degrees the start of the next step.
    fn remember(&mut self, degrees: std::ops::Range<usize>) {
        let Some(previous) = &mut self.previous else { return };
        for degree in degrees {
            for (to, from) in
                previous[degree].slabs_mut().iter_mut().zip(self.moments[degree].slabs())
            {
                to.values_mut().copy_from_slice(from.values());
            }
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

impl Integrator for Collocated {
    fn preferred_step(&self, _: f64, _: f64) -> (f64, Limit) {
        (self.rule.preferred(&self.matter), Limit::Stability)
    }

    fn doubt_about(&self, step: f64) -> Option<String> {
        let limit = self.rule.stable(&self.matter);
        (step > 1.001 * limit).then(|| format!("a step of {step:.3e} is longer than the {limit:.3e} that is known to be stable, so errors may grow"))
    }

    fn restart(&mut self) {
        self.steps = 0;
    }

    fn advance(&mut self, time: f64, step: f64, accounts: &mut Accounts) -> Result<Outcome, Fault> {
        let (middle, half) = (time + 0.5 * step, 0.5 * step);
        let mut flow = Flow::default();
        if self.previous.is_none() {
            flow = self.stage(middle, step, false, accounts)?;
        } else if self.steps < DAMPING_STEPS {
            for _ in 0..2 {
                flow.add(1.0, self.stage(middle, half, false, accounts)?);
            }
            self.remember(0..self.moments.len());
        } else {
            self.stage(middle, half, false, accounts)?;
            flow.add(2.0, self.stage(middle, half, true, accounts)?);
            self.extrapolate(step)?;
        }
        accounts.lap(Phase::Tail);
        accounts.flow.add(1.0, flow);
        self.steps += 1;
        Ok(Outcome::Taken)
    }

    fn matter(&self) -> &Matter {
        &self.matter
    }

    fn inputs(&mut self) -> Inputs<'_> {
        Inputs {
            matter: &mut self.matter,
            source: &mut self.source,
            drives: self.walls.drives().collect(),
        }
    }

    fn phi(&self, row: usize) -> &[f64] {
        self.moments[0].cells(row, 0)
    }

    fn persist(&mut self, archive: &mut dyn Archive) {
        archive.counts("steps since a jump", &mut [&mut self.steps]);
        archive.matter_and_solver(&mut self.matter, &mut *self.block.solver);
        for (degree, field) in self.moments.iter_mut().enumerate() {
            archive.field(&format!("degree {degree}"), field.owned_lines());
        }
        if archive.is_restoring() {
            self.moments.iter_mut().for_each(SlabField::fill_all_ghosts);
            self.remember(0..self.moments.len());
        }
    }

    fn highest_degree_share(&self) -> Option<f64> {
        Some(radpn_scheme::share_of_degrees(self, |row, squares| {
            for field in self.moments[1..].iter().rev().take(2) {
                for component in 0..field.slabs()[0].components() {
                    squares
                        .iter_mut()
                        .zip(field.cells(row, component))
                        .for_each(|(square, u)| *square += u * u);
                }
            }
        }))
    }

    fn census(&self) -> Census {
        let phi = &self.moments[0];
        Census::take(&self.matter, |row| phi.cells(row, 0))
    }

    fn flux(&self, axis: usize) -> Vec<f64> {
        let rows = 0..self.matter.medium().grid().rows();
        rows.flat_map(|row| self.moments[1].cells(row, axis)).map(|u| FLUX_COUPLING * u).collect()
    }
}
