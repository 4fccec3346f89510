//! What a step needs if several groups share the material: the iteration that couples them, guesses of T,
//! and the spectra of its error and of its outflow.

mod correction;

use std::sync::{Mutex, PoisonError};

use radpn_linear::{DiffusionOperator, Solver};
use radpn_mesh::Side;
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::{Drive, Fault, Matter};

use crate::stages::{RADIATION_ALLOWANCE, TILE_ALLOWANCE};
use crate::{
    Accounts, Anderson, Archive, BySide, Estimate, GAMMA, Phase, SecondStage, Stages, Tiles,
};
use correction::{Correction, add_emission};

/// T settles to this many times the precision of a solve, relative to its largest value.
const ALLOWANCE: f64 = 10.0;
/// Opacities stand still while T is within this many times that precision of where they were taken. The groups'
/// matrices then stand too.
const OPACITY_ALLOWANCE: f64 = 1000.0;
/// After they have been taken this often in a stage, that distance grows by this factor each time.
const PATIENCE: usize = 6;
const IMPATIENCE: f64 = 1.3;

/// The conductance between a cell and what shines on it.
#[derive(Clone, Copy)]
pub struct WallLink {
    /// The wall.
    pub side: Side,
    /// The cell.
    pub cell: usize,
    /// As in the group's operator.
    pub conductance: f64,
}

/// A group that has been solved with the emission of the present T.
pub struct SolvedGroup<'a> {
    /// φ*, the effect of transport alone. [`GroupStages::iterate`] turns it into φ.
    pub phi: &'a mut [f64],
    /// What left through this rank's walls, as a sum of φ times volumes.
    pub outflow: &'a mut BySide,
    /// The diffusion that stands for its transport.
    pub operator: &'a DiffusionOperator,
    /// The walls of that, in the same order for all groups.
    pub walls: &'a [WallLink],
}

/// Several groups through one step.
pub struct GroupStages {
    correction: Correction,
    /// The lock is never taken. It lets threads share the rest.
    solver: Mutex<Box<dyn Solver>>,
    anderson: Anderson,
    /// By group: φ at the start, and as the first stage extrapolates to the end.
    start: Vec<Aligned>,
    predicted: Vec<Aligned>,
    /// The sum of the groups' last φ.
    total: Aligned,
    /// dT/dt in the last step.
    warming: Aligned,
    /// The T at which the opacities were taken, and how often that was done in this stage.
    sampled: Aligned,
    samplings: usize,
    /// A temperature, and a move of it.
    guess: Aligned,
    moves: Aligned,
    /// By stage and group: what left through this rank's walls.
    leaving: [Vec<BySide>; 2],
    tiles: Tiles,
}

fn exclusive(solver: &mut Mutex<Box<dyn Solver>>) -> &mut dyn Solver {
    &mut **solver.get_mut().unwrap_or_else(PoisonError::into_inner)
}

impl GroupStages {
    /// Room for the groups of a problem, if it has several. `phi` is their sum at the start.
    pub fn new(
        matter: &Matter,
        periodic: [bool; 3],
        phi: &[f64],
        solver: impl FnOnce() -> Box<dyn Solver>,
    ) -> Option<Self> {
        let (metric, count) = (matter.medium().metric(), matter.medium().groups());
        let zeros = || Aligned::zeros(phi.len(), 0);
        (count > 1).then(|| Self {
            correction: Correction::new(metric, periodic, count),
            solver: Mutex::new(solver()),
            anderson: Anderson::default(),
            start: (0..count).map(|_| zeros()).collect(),
            predicted: (0..count).map(|_| zeros()).collect(),
            total: phi.into(),
            warming: zeros(),
            sampled: zeros(),
            samplings: 0,
            guess: zeros(),
            moves: zeros(),
            leaving: [(); 2].map(|()| vec![BySide::default(); count]),
            tiles: Tiles::new(metric),
        })
    }

    /// The sum of the groups' φ at the start of the step, or after the last iteration.
    pub fn total(&self) -> &[f64] {
        &self.total
    }

    /// One group's φ at the start of the step.
    pub fn start(&self, group: usize) -> &[f64] {
        &self.start[group]
    }

    /// Sets [`GroupStages::total`], given each group's rows.
    pub fn add_up<'a>(&mut self, phi: impl Fn(usize, usize) -> &'a [f64] + Sync) {
        let count = self.start.len();
        self.correction.layout().row_loop().for_each(&mut self.total[..], |row, total| {
            total.copy_from_slice(phi(0, row));
            for group in 1..count {
                lanewise!(total.len(), read[own = phi(group, row)], write[total], {
                    total = total + own;
                });
            }
        });
    }

    /// Notes the state at the start of a step, given each group's rows.
    pub fn begin<'a>(&mut self, phi: impl Fn(usize, usize) -> &'a [f64] + Sync) {
        let rows = self.correction.layout().row_loop();
        for (group, start) in self.start.iter_mut().enumerate() {
            rows.for_each(&mut start[..], |row, start| start.copy_from_slice(phi(group, row)));
        }
        self.add_up(phi);
        self.samplings = 0;
    }

    /// Guesses T at the end of the first stage from the last step.
    pub fn guess_first(&mut self, matter: &mut Matter, step: f64) {
        self.guess.copy_from_slice(matter.temperature());
        self.correction.layout().combine(&mut self.guess, 1.0, GAMMA * step, &self.warming);
        matter.guess_temperature(&self.guess);
    }

    /// After [`Stages::begin_second`]: notes the first stage, and guesses T at the end of the step.
    pub fn begin_second(
        &mut self,
        stages: &Stages,
        second: SecondStage,
        matter: &mut Matter,
        groups: &[SolvedGroup<'_>],
    ) {
        let layout = self.correction.layout();
        for ((predicted, start), group) in self.predicted.iter_mut().zip(&self.start).zip(groups) {
            layout.copy(&*group.phi, predicted);
            layout.combine(predicted, 1.0 / GAMMA, 1.0 - 1.0 / GAMMA, start);
        }
        self.leaving.swap(0, 1);
        self.samplings = 0;
        if second == SecondStage::SDIRK {
            self.guess.copy_from_slice(matter.temperature());
            layout.combine(&mut self.guess, 1.0 / GAMMA, 1.0 - 1.0 / GAMMA, stages.temperature());
            matter.guess_temperature(&self.guess);
        }
    }

    /// Whether T is still so near to that of the opacities that those may stand. The more often they have
    /// been taken in a stage, the less is asked, since a cell near T = 0 or on a cliff may swing for ever.
    fn is_near_sampled(&self, matter: &Matter, precision: f64) -> bool {
        let layout = self.correction.layout();
        let distance = layout.largest((), |row, ()| {
            let [now, sampled] = [matter.temperature(), &self.sampled].map(|field| layout.row(field, row));
            lanewise!(now.len(), read[now, sampled], max[most], { most = (now - sampled).abs().max(most); })[0]
        });
        let patience = IMPATIENCE.powi(self.samplings.saturating_sub(PATIENCE) as i32);
        distance <= OPACITY_ALLOWANCE * precision * patience * matter.hottest()
    }

    /// One iteration on T, after the groups have been solved for a stage of duration `h`. Returns whether T has
    /// settled within `tolerance`, or as well as the `precision` of the solves asks for. If it has not, each φ is a guess for the next solve.
    pub fn iterate(
        &mut self,
        matter: &mut Matter,
        groups: &mut [SolvedGroup<'_>],
        [h, tolerance, precision]: [f64; 3],
        iterations: usize,
        accounts: &mut Accounts,
    ) -> Result<bool, Fault> {
        let layout = self.correction.layout();
        accounts.group_iterations += 1;
        groups.iter_mut().for_each(|group| layout.partition().exchange(group.phi));
        self.correction.apply(matter, groups, h, exclusive(&mut self.solver), accounts)?;
        self.guess.copy_from_slice(matter.temperature());
        if !matter.opacities_are_frozen() {
            self.sampled.copy_from_slice(matter.temperature());
            self.samplings += 1;
        }
        let exchange = matter.take_heat(h, &self.correction.heat)?;
        let ripples = &self.correction.ripples;
        let exchange = exchange.raised_to(
            layout.partition().largest(ripples.iter().fold(0.0, |most, own| own.abs().max(most))),
        );
        let is_near = self.is_near_sampled(matter, precision);
        let settled =
            matter.settled_within(tolerance.max(ALLOWANCE * precision), &exchange, iterations)?
                && is_near;
        matter.freeze_opacities(is_near);
        if iterations == 1 {
            self.anderson = Anderson::default();
        }
        if !settled {
            self.moves.copy_from_slice(matter.temperature());
            layout.combine(&mut self.moves, 1.0, -1.0, &self.guess);
            self.moves
                .iter_mut()
                .zip(&self.correction.ripples)
                .for_each(|(own, ripple)| *own += ripple);
            self.anderson.advance(layout, &mut self.guess, &self.moves);
            matter.guess_temperature(&self.guess);
        }
        matter.refresh_emission();
        add_emission(layout, matter, groups, h);
        self.add_up(|group, row| layout.row(groups[group].phi, row));
        accounts.lap(Phase::Matter);
        Ok(settled)
    }

    /// After a stage of duration `h` has settled: the net outflow of all groups through this rank's walls, as
    /// a sum of φ times volumes.
    pub fn outflow(
        &mut self,
        groups: &[SolvedGroup<'_>],
        drives: &[Option<Drive>],
        [h, speed]: [f64; 2],
    ) -> BySide {
        let mut total = BySide::default();
        for ((index, group), leaving) in groups.iter().enumerate().zip(&mut self.leaving[1]) {
            for (side, net) in group.outflow.iter().enumerate() {
                let entering = drives
                    .get(side)
                    .and_then(Option::as_ref)
                    .map_or(0.0, |drive| drive.inflow(index));
                (total[side], leaving[side]) = (total[side] + net, net / speed + h * entering);
            }
        }
        total
    }

    /// Raises an estimate to that of the spectrum, whose errors can cancel in the sum of the groups.
    pub fn estimate(
        &mut self,
        stages: &Stages,
        groups: &[SolvedGroup<'_>],
        of_total: Estimate,
    ) -> Estimate {
        let layout = self.correction.layout();
        let spectrum = self.tiles.relative_error(stages.negligible, |row, cells, volumes| {
            groups.iter().zip(&self.predicted).fold([0.0; 2], |sums, (group, predicted)| {
                let [phi, predicted] = [&*group.phi, predicted].map(|field| &layout.row(field, row)[cells.clone()]);
                let own = lanewise!(phi.len(), read[phi, predicted, volumes], sum[distance, size], {
                    (distance, size) = (distance + (phi - predicted).abs() * volumes, size + phi.abs() * volumes);
                });
                [sums[0] + own[0], sums[1] + own[1]]
            })
        });
        Estimate {
            whole: of_total.whole.max(spectrum.whole / RADIATION_ALLOWANCE),
            local: spectrum.worst / TILE_ALLOWANCE,
            ..of_total
        }
    }

    /// Books a step that has been accepted.
    pub fn keep(
        &mut self,
        stages: &Stages,
        second: SecondStage,
        matter: &Matter,
        step: f64,
        accounts: &mut Accounts,
    ) {
        let (layout, [first, last]) = (self.correction.layout(), &mut self.leaving);
        let rate = if second == SecondStage::SDIRK { 1.0 / step } else { 0.0 };
        self.warming.copy_from_slice(matter.temperature());
        layout.combine(&mut self.warming, rate, -rate, stages.temperature());
        let (first, last) = (first.as_flattened(), last.as_flattened_mut());
        last.iter_mut().zip(first).for_each(|(last, first)| *last += second.extrapolation * first);
        layout.partition().communicator().sum(last);
        accounts
            .leaving
            .as_flattened_mut()
            .iter_mut()
            .zip(last)
            .for_each(|(sum, step)| *sum += *step);
    }

    /// Saves or restores what steers later steps.
    pub fn persist(&mut self, matter: &Matter, archive: &mut dyn Archive) {
        archive.cells("warming", matter.medium().grid(), &mut self.warming);
        archive.solver(exclusive(&mut self.solver));
    }
}
