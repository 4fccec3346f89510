//! The scheme as the time loop sees it.

use radpn_mesh::{Geometry, Grid, Location, PointGrid};
use radpn_moments::FLUX_COUPLING;
use radpn_physics::{Fault, Matter, Setup};
use radpn_scheme::{
    Accounts, Archive, Census, Inputs, Integrator, Limit, Method, Outcome, Schedule, SolverKind,
    StepControl, share_of_degrees,
};

use crate::choice::{Counts, Report, StepChoice};
use crate::discretisation::{Axis, Discretisation, Layout, Parity};
use crate::limit::ExplicitLimit;
use crate::state::{Radiation, State};
use crate::step::{Attempt, Forcing, LongWork, Solvers, Step, Work};

/// The explicit limit leaves a margin, of which a step may use this much at its start and at its end.
const SHORT_AT_START: f64 = 1.03;
const SHORT_AT_END: f64 = 1.1;

/// After an opacity has changed too fast for a local step, this many are implicit.
const RESPITE: u64 = 16;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Local,
    Short,
    Long,
}

/// The kind of a short step, and what came of it.
type Tried = (Kind, Result<Attempt, Fault>);

/// The staggered scheme in one, two or three dimensions.
pub struct Staggered {
    discretisation: Discretisation,
    state: State,
    work: Work,
    control: StepControl,
    choice: StepChoice,
    limit: ExplicitLimit,
    /// Whether short steps may be local, and how many are to be implicit first.
    may_be_local: bool,
    respite: u64,
    /// Whether the work space of long steps would not fit in memory.
    lacks_memory: bool,
    warning: Option<String>,
}

impl Staggered {
    /// The scheme at t = 0.
    pub fn new(
        setup: Setup,
        method: &Method,
        schedule: &Schedule,
        solvers: Solvers<'_>,
    ) -> Result<Self, Fault> {
        let discretisation = Discretisation::new(&setup, method);
        let Setup { matter, phi, phi_by_group, source, drives, .. } = setup;
        let of_group = |group: usize| {
            let mut radiation = Radiation::zeros(&discretisation);
            radiation.even.set_from_cells(1, |_| phi_by_group.get(group).unwrap_or(&phi));
            radiation
        };
        let radiation = (0..matter.medium().groups()).map(of_group).collect();
        let state = State { matter, radiation, even_delay: 0.0 };
        let may_be_local = !solvers.are_chosen && state.radiation.len() == 1;
        let work =
            Work::new(&discretisation, &state.matter, &phi, Forcing { source, drives }, solvers)?;
        let control = StepControl::new(schedule, state.matter.medium());
        let mut choice = StepChoice::new(
            &discretisation,
            &state.matter,
            &control,
            schedule.lag_tolerance != Some(0.0),
        );
        let mut limit = ExplicitLimit::new(&state.matter, method, may_be_local);
        choice.set_limit(limit.find(&discretisation.axes, &state.matter));
        Ok(Self {
            discretisation,
            state,
            work,
            control,
            choice,
            limit,
            may_be_local,
            respite: 0,
            lacks_memory: false,
            warning: None,
        })
    }

    /// Keeps to short steps, because [`Staggered::memory_of_long_steps`] is not to be had.
    pub fn forgo_long_steps(&mut self) {
        (self.lacks_memory, self.choice.may_go_long) = (true, false);
    }

    /// The longest short step of a problem, about the time in which light crosses its thinnest cells.
    pub fn explicit_limit(setup: &Setup, method: &Method) -> f64 {
        let axes = [0, 1, 2].map(|axis| Axis::new(setup, axis, method.angular_order));
        let is_local = method.solver == SolverKind::Auto && setup.matter.medium().groups() == 1;
        ExplicitLimit::new(&setup.matter, method, is_local).find(&axes, &setup.matter)
    }

    /// The bytes that the short steps of one group need, roughly.
    pub fn memory(grid: &Grid, geometry: Geometry, method: &Method) -> f64 {
        let (dimension, moments) = (grid.dimension(), count_moments(grid, geometry, method, 1));
        let on_walls: f64 = grid.sides().map(|side| grid.wall_cells(side).len() as f64).sum();
        let per_point = moments + (22 + 7 * dimension + (1 << dimension)) as f64;
        let couplings = if geometry.is_curved() { method.angular_order } else { 1 };
        let stencils = (4 * couplings + 12) as f64 * grid.cells(0) as f64;
        8.0 * (per_point * stored_points(grid)
            + stencils
            + 3.0 * moments * on_walls
            + 1.5 * moments * moments)
    }

    /// The bytes that its long steps need besides, roughly.
    pub fn memory_of_long_steps(grid: &Grid, geometry: Geometry, method: &Method) -> f64 {
        let [all, even] = [1, 2].map(|stride| count_moments(grid, geometry, method, stride));
        let preconditioner = match grid.dimension() {
            1 => even * even * if geometry.is_curved() { 4.0 } else { 3.0 },
            dimension => (8 + dimension) as f64 * (even / 8.0).ceil() * 8.0,
        };
        8.0 * stored_points(grid) * (2.0 * all + 5.0 * even + preconditioner + 30.0)
    }

    fn refresh_limit(&mut self) -> f64 {
        let Self { discretisation, state: State { matter, .. }, choice, limit, .. } = self;
        if matter.medium().opacity_varies() {
            choice.set_limit(limit.find(&discretisation.axes, matter));
        }
        choice.limit
    }

    fn step<'a>(&'a mut self, time: f64, duration: f64, accounts: &'a mut Accounts) -> Step<'a> {
        let Self { discretisation, state, work, control, .. } = self;
        Step { discretisation, state, work, control, accounts, time, duration }
    }

    /// Tries a short step, unless it is too long for the opacities at its start or at its end.
    fn try_short(
        &mut self,
        time: f64,
        step: f64,
        accounts: &mut Accounts,
    ) -> Result<Option<Tried>, Fault> {
        self.step(time, step, accounts).prepare()?;
        if step > SHORT_AT_START * self.refresh_limit() {
            return Ok(None);
        }
        self.respite = self.respite.saturating_sub(1);
        if self.may_be_local && self.respite == 0 && step <= SHORT_AT_START * self.limit.local {
            if let Some(attempt) = self.step(time, step, accounts).try_local()? {
                return Ok(Some((Kind::Local, Ok(attempt))));
            }
            self.respite = RESPITE;
        }
        let attempt = self.step(time, step, accounts).try_short();
        if attempt.is_err() || step <= SHORT_AT_END * self.refresh_limit() {
            return Ok(Some((Kind::Short, attempt)));
        }
        let mut step = self.step(time, step, accounts);
        step.undo_short();
        step.undo_matter();
        step.prepare().map(|()| None)
    }

    fn try_long(
        &mut self,
        time: f64,
        step: f64,
        accounts: &mut Accounts,
    ) -> Result<Attempt, Fault> {
        if !self.choice.may_go_long && (self.lacks_memory || !self.control.is_fixed()) {
            let cause = format!(
                "a step beyond {:.3e} needs more memory than this process may have",
                self.choice.limit
            );
            return Err(Fault::new(0, cause));
        }
        self.step(time, step, accounts).try_long()
    }

    /// Reads what format 1 kept of the steps. Its even tail could be ahead, or slowed by a long step.
    fn restore_steps_of_format_1(&mut self, archive: &mut dyn Archive) {
        let (mut retrying, [mut taken, mut begun]) = (0, [0.0; 2]);
        archive.counts("step state", &mut [&mut retrying]);
        archive.numbers("steps", &mut [&mut taken, &mut begun]);
        let longest = self.choice.limit * self.state.matter.medium().scaling().speed;
        let delay = taken.min(longest) - 0.5 * begun.min(longest);
        self.state.even_delay = if retrying == 1 { 0.0 } else { delay.max(0.0) };
    }
}

/// The number of moments in every `stride`th degree.
fn count_moments(grid: &Grid, geometry: Geometry, method: &Method, stride: usize) -> f64 {
    let of_degree = |degree: usize| match (grid.dimension(), geometry) {
        (1, Geometry::Cylindrical) => degree / 2 + 1,
        (1, _) => 1,
        (2, _) => degree + 1,
        _ => 2 * degree + 1,
    };
    (0..=method.angular_order).step_by(stride).map(of_degree).sum::<usize>() as f64
}

fn stored_points(grid: &Grid) -> f64 {
    let points = PointGrid::new(grid, [false; 3]);
    Layout::pitch_on(&points) as f64 * points.rows() as f64
}

impl Integrator for Staggered {
    fn preferred_step(&self, longest: f64, remaining: f64) -> (f64, Limit) {
        self.choice.preferred(&self.control, longest, remaining)
    }

    fn control(&mut self) -> Option<&mut StepControl> {
        Some(&mut self.control)
    }

    fn warning(&self) -> Option<String> {
        self.warning.clone()
    }

    fn restart(&mut self) {
        self.control.restart();
        self.choice.restart(&self.control);
    }

    fn advance(&mut self, time: f64, step: f64, accounts: &mut Accounts) -> Result<Outcome, Fault> {
        let before = (accounts.solves, accounts.transport_iterations);
        let short = self.try_short(time, step, accounts)?;
        let (kind, attempt) =
            short.unwrap_or_else(|| (Kind::Long, self.try_long(time, step, accounts)));
        let is_long = kind == Kind::Long;
        self.work.lit.take_if(|_| kind != Kind::Local);

        let estimate = attempt.as_ref().ok().map(|attempt| attempt.estimate);
        let crossings = step
            / if self.choice.limit.is_finite() {
                self.choice.limit
            } else {
                self.control.crossing()
            };
        let judged = attempt.clone().map(|attempt| attempt.estimate);
        let outcome =
            self.control.judge(step, judged, crossings, self.choice.allowance(step, is_long));
        let kept = attempt.ok().filter(|_| outcome == Ok(Outcome::Taken));
        let mut this = self.step(time, step, accounts);
        kept.into_iter().for_each(|attempt| this.book(attempt));
        match (kept.is_some(), kind) {
            (true, Kind::Local) => this.keep_local(),
            (true, Kind::Short) => this.keep_short()?,
            (true, Kind::Long) => this.keep_long(),
            (false, Kind::Local) => this.undo_local(),
            (false, Kind::Short) => this.undo_short(),
            (false, Kind::Long) => {}
        }
        if kept.is_none() {
            this.undo_matter();
        }
        // A cell on a cliff needs the iteration on T.
        if estimate.is_some_and(|estimate| estimate.at_cliff > 0.0) {
            self.respite = RESPITE;
        }
        let outcome = outcome?;

        let groups = self.work.groups.len() as u64;
        let counts = Counts {
            solves: (accounts.solves - before.0) / groups,
            transport_iterations: (accounts.transport_iterations - before.1) / groups,
        };
        if kind != Kind::Short && outcome == Outcome::Taken {
            self.refresh_limit();
        }
        self.choice.learn(
            &self.control,
            &Report { step, outcome, long: is_long.then_some(counts), estimate },
        );
        if self.lacks_memory && self.warning.is_none() && self.choice.would_go_long() {
            self.warning = Some(
                "long steps would be faster, but need more memory than this process may have"
                    .into(),
            );
        }
        Ok(outcome)
    }

    fn matter(&self) -> &Matter {
        &self.state.matter
    }

    fn inputs(&mut self) -> Inputs<'_> {
        let Forcing { source, drives } = &mut self.work.forcing;
        Inputs {
            matter: &mut self.state.matter,
            source,
            drives: drives.iter_mut().flatten().collect(),
        }
    }

    fn phi(&self, row: usize) -> &[f64] {
        match &self.work.shared {
            Some(shared) => self.discretisation.grid().row(shared.total(), row),
            None => self.phi_of_group(0, row),
        }
    }

    fn phi_of_group(&self, group: usize, row: usize) -> &[f64] {
        self.state.radiation[group].even.phi(row)
    }

    fn persist(&mut self, archive: &mut dyn Archive) {
        self.work.lit.take_if(|_| archive.is_restoring());
        if archive.format() == 1 {
            self.restore_steps_of_format_1(archive);
        } else {
            archive.numbers("even delay", &mut [&mut self.state.even_delay]);
            self.choice.persist(archive);
            archive.counts("respite", &mut [&mut self.respite]);
            for group in &mut self.work.groups {
                LongWork::persist(&mut group.long, &self.discretisation, archive);
            }
        }
        self.control.persist(archive);
        archive.matter_and_solver(&mut self.state.matter, &mut *self.work.groups[0].block.solver);
        self.state.persist_radiation(&self.discretisation, archive);
        if let Some(shared) = &mut self.work.shared {
            self.work.groups[1..]
                .iter_mut()
                .for_each(|group| archive.solver(&mut *group.block.solver));
            shared.persist(&self.state.matter, archive);
            shared.add_up(|group, row| self.state.radiation[group].even.phi(row));
        }
        if archive.format() == 1 {
            self.refresh_limit();
            self.choice.restart(&self.control);
        }
    }

    fn flux(&self, axis: usize) -> Vec<f64> {
        let (groups, points) = (&self.state.radiation, &self.discretisation.points);
        let at = |cell: usize| {
            let on_face = |indices: [usize; 3]| {
                groups
                    .iter()
                    .map(|own| own.odd.line(points.row(indices), axis)[indices[0]])
                    .sum::<f64>()
            };
            let (lower, mut upper) = (points.grid().indices(cell), points.grid().indices(cell));
            upper[axis] = (upper[axis] + 1) % points.count(Location::face(axis), axis);
            0.5 * FLUX_COUPLING * (on_face(lower) + on_face(upper))
        };
        (0..points.grid().cell_count()).map(at).collect()
    }

    fn highest_degree_share(&self) -> Option<f64> {
        let lowest = (self.discretisation.order() - 1).max(1);
        let mut total = vec![0.0; self.discretisation.grid().cells(0)];
        Some(share_of_degrees(self, |row, squares| {
            for parity in [Parity::Even, Parity::Odd] {
                let components = self.discretisation.components[parity].iter().enumerate();
                for (index, _) in components.filter(|(_, component)| component.degree >= lowest) {
                    total.fill(0.0);
                    for own in &self.state.radiation {
                        total
                            .iter_mut()
                            .zip(own[parity].in_cells(row, index))
                            .for_each(|(sum, u)| *sum += u);
                    }
                    squares.iter_mut().zip(&total).for_each(|(square, u)| *square += u * u);
                }
            }
        }))
    }

    fn census(&self) -> Census {
        let (State { matter, radiation, .. }, total) =
            (&self.state, self.work.shared.as_ref().map(|shared| shared.total()));
        total.map_or_else(
            || Census::take(matter, |row| radiation[0].even.phi_in_turn(row)),
            |total| Census::of_field(matter, total),
        )
    }
}
