//! `staggered`: each moment lives on faces along the axes in which it is odd, and at centres along
//! the others. Every derivative is then a two-point difference, with no dissipation.
//!
//! A step updates the even degrees over Δt/2, the block over Δt by SDIRK2, the odd degrees over
//! Δt, and the even ones over Δt/2. That last part waits, and merges with the next step's first.

mod block;
mod chain;
mod faces;
mod half;
mod lag;
mod pace;
mod patch;
mod surroundings;
mod tail;
mod wall_damping;
mod wall_face;

use radpn_linear::Solver;
use radpn_mesh::{Grid, PointGrid, Side};
use radpn_moments::{Basis, FLUX_COUPLING, HalfRange};
use radpn_parallel::rows::RowLoop;
use radpn_physics::{Fault, Matter, Setup};
use radpn_scheme::{
    Accounts, Archive, Census, Flow, GAMMA, Integrator, Limit, Method, Outcome, Phase, Schedule,
    Stages, StepControl, just_before_end,
};

use block::Block;
use faces::StageLength;
use half::Half;
use lag::Lag;
use pace::{Pace, Stretch};
use patch::Patch;
use surroundings::Surroundings;
use tail::Tail;

const EVEN: usize = 0;
const ODD: usize = 1;
/// At the light crossing, this many times the tolerance on the error is accepted.
const LENIENCE: f64 = 10.0;
/// A step of the user's is warned of if its lag exceeds this.
const LARGE_LAG: f64 = 0.1;
/// A medium with less optical depth than this across the whole mesh is a void.
const VOID_DEPTH: f64 = 0.01;

/// The staggered scheme in one, two or three dimensions.
pub struct Staggered {
    around: Surroundings,
    halves: [Half; 2],
    /// The points of each half on open walls, but for those of the block.
    patches: [Vec<Patch>; 2],
    block: Block,
    tail: Tail,
    pace: Pace,
    stages: Stages,
    control: StepControl,
    lag_tolerance: f64,
    /// The last step, and the one of which the even degrees have done half, both as cΔt.
    waiting: Stretch,
    /// Whether the even degrees have already begun the step, because it was rejected.
    retrying: bool,
    /// The shortest cδ of any face.
    crossing: f64,
    preferred: (f64, Limit),
}

impl Staggered {
    /// The scheme at t = 0.
    pub fn new(
        setup: Setup,
        method: &Method,
        schedule: &Schedule,
        solver: Box<dyn Solver>,
    ) -> Result<Self, Fault> {
        let (grid, order) = (*setup.grid(), method.angular_order);
        let (points, basis) =
            (PointGrid::new(&grid, setup.periodic()), Basis::new(grid.dimension(), order));
        let Setup { matter, phi, source, drives, .. } = setup;
        let open: Vec<bool> = drives.iter().map(Option::is_some).collect();
        let around = Surroundings::new(&points, matter, source, drives)?;
        let filter: Vec<f64> = (0..=order).map(|degree| method.filter_opacity(degree)).collect();
        let pace = Pace::new(&grid, order, filter[1]);

        let halves = [EVEN, ODD].map(|remainder| Half::new(&points, &basis, remainder));
        let half_range = |axis| {
            Side::pair(axis)
                .iter()
                .any(|side| open[side.index()])
                .then(|| HalfRange::new(&basis, axis))
        };
        let half_ranges: Vec<_> = (0..grid.dimension()).map(half_range).collect();
        let [even, odd] = halves.each_ref().map(|half| {
            Patch::all(half, &open, &half_ranges, &filter, around.opacity.is_anisotropic())
        });
        let (in_block, odd) = odd.into_iter().partition(|patch| patch.class.is_power_of_two());

        let mut block = Block::new(&points, &phi, in_block, filter[1], solver);
        let crossing = block.set_own_steps(&pace, &around.opacity);
        let control = StepControl::new(schedule, crossing / around.matter.medium().scaling().speed);
        Ok(Self {
            tail: Tail::new(&halves, pace, filter, &around.opacity),
            stages: Stages::new(&around.matter),
            preferred: (control.next(), Limit::Error),
            lag_tolerance: schedule.lag_tolerance.unwrap_or(lag::TOLERANCE),
            waiting: Stretch::default(),
            retrying: false,
            patches: [even, odd],
            around,
            halves,
            block,
            pace,
            control,
            crossing,
        })
    }

    /// The step at which light crosses the thinnest cells of a problem, below which there is no lag.
    pub fn light_crossing(matter: &Matter, method: &Method) -> f64 {
        let pace =
            Pace::new(matter.medium().grid(), method.angular_order, method.filter_opacity(1));
        let mut own = [0.0];
        pace.own_steps([&[matter.smallest_opacity()], &[], &[]], &mut own);
        own[0] / matter.medium().scaling().speed
    }

    /// The bytes that the scheme needs, roughly.
    pub fn memory(grid: &Grid, method: &Method) -> f64 {
        let (points, dimension) = (PointGrid::new(grid, [false; 3]), grid.dimension());
        let moments = Basis::count(dimension, method.angular_order) as f64;
        let per_point = moments + (18 + 9 * dimension + points.classes()) as f64;
        let on_walls: f64 = grid.sides().map(|side| grid.wall_cells(side).len() as f64).sum();
        8.0 * (per_point * (Half::pitch(&points) * points.rows()) as f64
            + 2.0 * moments * on_walls
            + 1.5 * moments * moments)
    }

    fn speed(&self) -> f64 {
        self.around.matter.medium().scaling().speed
    }

    /// Updates the degrees l ≥ 2 of one half, on the walls and inside.
    fn update_half(&mut self, which: usize, stretch: Stretch, accounts: &mut Accounts) {
        let [even, odd] = &mut self.halves;
        let (half, other) = if which == EVEN { (even, &*odd) } else { (odd, &*even) };
        let (patches, opacity) = (&mut self.patches[which], &self.around.opacity);
        self.tail.update(half, other, opacity, stretch);
        accounts.lap(Phase::Tail);
        if let Some(first) = patches.first() {
            RowLoop::new(patches.len(), 10 * first.state.nrows() * first.state.ncols()).for_each(
                &mut patches[..],
                |_, patch| {
                    patch[0].load(half, other);
                    patch[0].advance(&self.pace, opacity, stretch);
                },
            );
            patches.iter().for_each(|patch| patch.store(half));
            accounts.lap(Phase::Walls);
        }
    }

    /// The block over one step. Returns its flow of energy and its estimated error.
    fn attempt_block(
        &mut self,
        time: f64,
        step: f64,
        accounts: &mut Accounts,
    ) -> Result<(Flow, f64), Fault> {
        let Self { around, block, stages, halves, pace, .. } = self;
        let mut length =
            StageLength { share: GAMMA, step: around.matter.medium().scaling().speed * step };
        around.source.as_mut().map_or(Ok(()), |source| source.sample(time + 0.5 * step))?;
        block.begin_step(length, [&halves[ODD], &halves[EVEN]], pace, around);
        accounts.lap(Phase::Block);
        let first = block.solve_stage(time + GAMMA * step, length, around, accounts)?;

        let second = stages.turn(&block.phi, &mut around.matter);
        accounts.lap(Phase::Control);
        length.share = second.share;
        around.sample_drives(just_before_end(time, step))?;
        block.turn(length, second.reach, stages.phi(), around);
        accounts.lap(Phase::Block);
        let mut flow = block.solve_stage(just_before_end(time, step), length, around, accounts)?;
        flow.add(second.reach, first);
        Ok((flow, stages.error(&block.phi, &around.matter)))
    }

    fn longest_side(&self) -> f64 {
        let grid = self.around.matter.medium().grid();
        (0..grid.dimension()).map(|axis| grid.upper(axis) - grid.lower(axis)).fold(0.0, f64::max)
    }

    fn lag(&self) -> Lag<'_> {
        Lag {
            faces: &self.block.faces,
            scale: self.longest_side() / (self.waiting.taken * self.stages.radiation()),
        }
    }

    /// The next step, after one that was taken with this estimated error.
    fn choose_step(&self, error: f64) -> (f64, Limit) {
        let (speed, by_error) = (self.speed(), self.speed() * self.control.next());
        // The estimate grows as the square of the step.
        let ahead = (self.crossing / self.waiting.taken).max(1.0);
        let to_crossing =
            ahead <= 2.0 && error * ahead * ahead < LENIENCE * self.control.tolerance();
        let wanted = if to_crossing { by_error.max(self.crossing) } else { by_error };
        let step = self.lag().longest_step([self.crossing, wanted], self.lag_tolerance);
        let limit = match step {
            _ if step == self.crossing => Limit::Stability,
            _ if step < wanted => Limit::Lag,
            _ => Limit::Error,
        };
        (step / speed, limit)
    }
}

impl Integrator for Staggered {
    fn preferred_step(&self) -> (f64, Limit) {
        self.preferred
    }

    fn doubt_about(&self, step: f64) -> Option<String> {
        let beyond = self.speed() * step / self.crossing;
        let lag = if beyond > 1.0 && self.stages.radiation() > 0.0 {
            self.lag().of(self.speed() * step)[0]
        } else {
            0.0
        };
        (lag > LARGE_LAG).then(|| {
            format!("a step of {step:.3e} is {beyond:.1} times the light crossing, and makes the flux lag by {lag:.1e}; fast changes are smeared")
        })
    }

    fn blind_spot(&self) -> Option<String> {
        let is_slowed =
            self.waiting.taken > 3.0 * self.crossing && !self.halves[EVEN].components.is_empty();
        (is_slowed && self.around.matter.smallest_opacity() * self.longest_side() < VOID_DEPTH).then(|| {
            "steps pass the light crossing of a void, where grazing radiation can lag by more than time.lag_tolerance; set it to 0 to check".into()
        })
    }

    fn restart(&mut self) {
        self.control.restart();
        self.preferred = (self.control.next(), Limit::Drive);
    }

    fn advance(&mut self, time: f64, step: f64, accounts: &mut Accounts) -> Result<Outcome, Fault> {
        let length = self.speed() * step;
        self.around.sample_drives(time + GAMMA * step)?;
        if self.around.refresh_all(time, time + GAMMA * step, &self.block.phi)? {
            self.crossing = self.block.set_own_steps(&self.pace, &self.around.opacity);
        }
        self.stages.begin(&self.block.phi, &mut self.around.matter);
        accounts.lap(Phase::Matter);
        if !self.retrying {
            self.update_half(EVEN, Stretch { next: length, ..self.waiting }, accounts);
            self.halves[EVEN].exchange();
            self.waiting.begun = length;
        }

        let attempt = self.attempt_block(time, step, accounts);
        let outcome = self.control.judge(step, attempt.clone().map(|(_, error)| error))?;
        self.retrying = outcome == Outcome::Rejected;
        let (Outcome::Taken, Ok((flow, error))) = (outcome, attempt) else {
            self.stages.undo(&mut self.block.phi, &mut self.around.matter);
            self.preferred = (self.control.next(), Limit::Error);
            return Ok(outcome);
        };
        accounts.flow.add(1.0, flow);
        accounts.lap(Phase::Control);

        if self.halves[ODD].components.last().is_some_and(|last| last.degree > 1) {
            self.around.refresh_at_middle(time + 0.5 * step, self.stages.temperature())?;
            accounts.lap(Phase::Matter);
        }
        self.update_half(ODD, Stretch { taken: length, ..Stretch::default() }, accounts);
        self.block.commit(&mut self.halves[ODD]);
        self.halves[ODD].exchange();
        accounts.lap(Phase::Block);
        self.waiting.taken = length;
        if !self.control.is_fixed() {
            self.preferred = self.choose_step(error);
        }
        Ok(outcome)
    }

    fn matter(&self) -> &Matter {
        &self.around.matter
    }

    fn phi(&self, row: usize) -> &[f64] {
        let width = self.halves[ODD].points.grid().cells(0);
        &self.block.phi[row * width..][..width]
    }

    fn persist(&mut self, archive: &mut dyn Archive) {
        let (mut retrying, mut limit) = (u64::from(self.retrying), self.preferred.1 as u64);
        archive.counts("step state", &mut [&mut retrying, &mut limit]);
        (self.retrying, self.preferred.1) =
            (retrying == 1, Limit::ALL[limit as usize % Limit::ALL.len()].1);
        archive.numbers(
            "steps",
            &mut [&mut self.waiting.taken, &mut self.waiting.begun, &mut self.preferred.0],
        );
        self.control.persist(archive);
        archive.matter_and_solver(&mut self.around.matter, &mut *self.block.solver);
        archive.cells("phi", self.around.matter.medium().grid(), &mut self.block.phi);
        self.halves[EVEN].persist("even degrees", archive);
        self.halves[ODD].persist("odd degrees", archive);
        if archive.is_restoring() {
            self.block.restore_flux(&self.halves[ODD]);
        }
    }

    fn flux(&self, axis: usize) -> Vec<f64> {
        let (odd, points) = (&self.halves[ODD], &self.halves[ODD].points);
        let at = |cell: usize| {
            let on_face = |indices: [usize; 3]| odd.line(points.row(indices), axis)[indices[0]];
            let (lower, mut upper) = (points.grid().indices(cell), points.grid().indices(cell));
            upper[axis] = (upper[axis] + 1) % points.count(1 << axis, axis);
            0.5 * FLUX_COUPLING * (on_face(lower) + on_face(upper))
        };
        (0..points.grid().cell_count()).map(at).collect()
    }

    fn census(&self) -> Census {
        Census::of_field(&self.around.matter, &self.block.phi)
    }
}
