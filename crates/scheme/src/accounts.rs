//! Where the energy and the run time went.

use std::time::{Duration, Instant};

use radpn_linear::Work;
use radpn_parallel::lanewise;
use radpn_parallel::rows::RowLoop;
use radpn_physics::Matter;

use crate::{Archive, SecondStage, StepControl};

/// A number for each side, in the order of `Side::ALL`.
pub type BySide = [f64; 6];

/// Energy that entered or left, as scaled energy density times relative volume.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flow {
    /// Given by sources.
    pub source: f64,
    /// Lost to absorption in the linear model.
    pub absorbed: f64,
    /// Carried out through each side, less what came in.
    pub outflow: BySide,
}

impl Flow {
    /// Adds `weight` times another flow.
    pub fn add(&mut self, weight: f64, other: Self) {
        self.source += weight * other.source;
        self.absorbed += weight * other.absorbed;
        self.outflow.iter_mut().zip(other.outflow).for_each(|(own, other)| *own += weight * other);
    }
}

/// A part of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// The moments beyond the block.
    Tail,
    /// The terms of walls and opaque surfaces.
    Walls,
    /// Building the implicit block.
    Block,
    /// Solving it.
    Solve,
    /// Opacities, sources and the exchange with the material.
    Matter,
    /// Checks, and the choice of the step.
    Control,
    /// Building and applying the preconditioner of a long step.
    Preconditioner,
}

impl Phase {
    /// Every phase, with its name in a summary.
    pub const ALL: [(&'static str, Self); 7] = [
        ("tail", Self::Tail),
        ("walls", Self::Walls),
        ("block", Self::Block),
        ("solve", Self::Solve),
        ("matter", Self::Matter),
        ("control", Self::Control),
        ("preconditioner", Self::Preconditioner),
    ];
}

/// The running totals of a run.
#[derive(Clone, Debug)]
pub struct Accounts {
    /// The energy ledger.
    pub flow: Flow,
    /// The outflow before a checkpoint of format 1, which did not keep the sides apart.
    pub earlier_outflow: f64,
    /// If there are several groups: what each has carried out through each side, not counting what came in.
    pub leaving: Vec<BySide>,
    /// Iterations on the temperature that several groups share.
    pub group_iterations: u64,
    /// Implicit solves: calls of the linear solver, of which the gray model makes one for each Newton
    /// iteration, and the halves of local steps, which solve each cell by itself.
    pub solves: u64,
    /// Iterations within those calls.
    pub linear_iterations: u64,
    /// Factorisations within those calls.
    pub factorisations: u64,
    /// Steps that were implicit in all the moments.
    pub long_steps: u64,
    /// Iterations on all the moments within those steps.
    pub transport_iterations: u64,
    /// Steps that backward Euler finished, to keep the energy positive.
    pub first_order_steps: u64,
    /// The sum over steps of their estimated error times their duration.
    pub error_integral: f64,
    spent: [Duration; Phase::ALL.len()],
    last_lap: Instant,
}

impl Default for Accounts {
    fn default() -> Self {
        let (flow, spent) = Default::default();
        Self {
            flow,
            earlier_outflow: 0.0,
            leaving: Vec::new(),
            group_iterations: 0,
            solves: 0,
            linear_iterations: 0,
            factorisations: 0,
            long_steps: 0,
            transport_iterations: 0,
            first_order_steps: 0,
            error_integral: 0.0,
            spent,
            last_lap: Instant::now(),
        }
    }
}

impl Accounts {
    /// Starts the clock, and charges nothing for the time since the last lap.
    pub fn start_clock(&mut self) {
        self.last_lap = Instant::now();
    }

    /// Charges the time since the last lap to a phase, and returns the present moment.
    #[inline]
    pub fn lap(&mut self, phase: Phase) -> Instant {
        let now = Instant::now();
        self.spent[phase as usize] += now - std::mem::replace(&mut self.last_lap, now);
        now
    }

    /// The time charged to a phase.
    pub fn spent(&self, phase: Phase) -> Duration {
        self.spent[phase as usize]
    }

    /// Takes over the work of some parts that ran side by side since the last lap, and resets them. That time
    /// is shared among the phases as theirs was.
    pub fn absorb(&mut self, parts: &mut [Self]) {
        let (mut spent, now) = ([0.0; Phase::ALL.len()], Instant::now());
        for part in parts.iter_mut().map(std::mem::take) {
            self.solves += part.solves;
            self.linear_iterations += part.linear_iterations;
            self.factorisations += part.factorisations;
            self.transport_iterations += part.transport_iterations;
            spent.iter_mut().zip(part.spent).for_each(|(sum, own)| *sum += own.as_secs_f64());
        }
        let (elapsed, total) = (
            now - std::mem::replace(&mut self.last_lap, now),
            spent.iter().sum::<f64>().max(1e-12),
        );
        self.spent
            .iter_mut()
            .zip(spent)
            .for_each(|(own, part)| *own += elapsed.mul_f64(part / total));
    }

    /// Saves or restores the totals.
    pub fn persist(&mut self, archive: &mut dyn Archive) {
        let Flow { source, absorbed, outflow } = &mut self.flow;
        let totals = [source, absorbed, &mut self.earlier_outflow, &mut self.error_integral];
        archive.numbers("ledger", &mut totals.into_iter().chain(outflow).collect::<Vec<_>>());
        archive.counts(
            "work",
            &mut [
                &mut self.solves,
                &mut self.linear_iterations,
                &mut self.factorisations,
                &mut self.long_steps,
                &mut self.transport_iterations,
                &mut self.first_order_steps,
            ],
        );
        if !self.leaving.is_empty() {
            archive.numbers(
                "leaving",
                &mut self.leaving.as_flattened_mut().iter_mut().collect::<Vec<_>>(),
            );
            archive.counts("group iterations", &mut [&mut self.group_iterations]);
        }
        let mut seconds = self.spent.map(|spent| spent.as_secs_f64());
        archive.numbers("phases", &mut seconds.each_mut());
        self.spent =
            seconds.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or_default());
    }

    /// Books a step of two stages that has been accepted, with its part of `error_integral`.
    pub fn took(&mut self, flow: Flow, second: SecondStage, error: f64, control: &StepControl) {
        self.error_integral += error;
        self.flow.add(1.0, flow);
        self.first_order_steps +=
            u64::from(second != SecondStage::SDIRK && !control.seeks_steady_state());
    }

    /// Counts one linear solve, and charges the time since the last lap to it.
    pub fn solved(&mut self, work: Work) {
        self.solves += 1;
        self.linear_iterations += work.iterations as u64;
        self.factorisations += work.factorisations as u64;
        self.lap(Phase::Solve);
    }
}

/// Sums over all cells of the scaled energy density φ/c + U times the relative volume.
#[derive(Clone, Copy, Debug)]
pub struct Census {
    /// The sum.
    pub total: f64,
    /// The sum of the magnitudes of both parts.
    pub magnitude: f64,
    /// The smallest φ.
    pub smallest_phi: f64,
}

impl Census {
    /// Counts the energy, given φ in every cell.
    pub fn of_field(matter: &Matter, phi: &[f64]) -> Self {
        let width = matter.medium().grid().cells(0);
        Self::take(matter, |row| &phi[row * width..][..width])
    }

    /// Counts the energy, given each row of φ.
    pub fn take<'a>(matter: &Matter, phi: impl Fn(usize) -> &'a [f64] + Sync) -> Self {
        let (grid, speed) = (matter.medium().grid(), matter.medium().scaling().speed);
        let of_row = |row: usize, ()| {
            let phi = if grid.owns_row(row) { phi(row) } else { &[] };
            let energy =
                matter.energy().get(row * phi.len()..(row + 1) * phi.len()).unwrap_or_default();
            let (across, volumes) = matter.medium().metric().volumes(row);
            let [radiation, material] = [phi, energy].map(|values| {
                lanewise!(values.len(), read[values, volumes], sum[total, magnitude], max[lowest], {
                    (total, magnitude) = (total + values * volumes, magnitude + values.abs() * volumes);
                    lowest = (0.0 - values).max(lowest);
                })
            });
            Self {
                total: across * (radiation[0] / speed + material[0]),
                magnitude: across * (radiation[1] / speed + material[1]),
                smallest_phi: -radiation[2],
            }
        };
        let own = RowLoop::new(grid.rows(), grid.cells(0)).reduce((), of_row, |a, b| Self {
            total: a.total + b.total,
            magnitude: a.magnitude + b.magnitude,
            smallest_phi: a.smallest_phi.min(b.smallest_phi),
        });
        let [total, magnitude] = grid.partition().totals([own.total, own.magnitude]);
        Self { total, magnitude, smallest_phi: -grid.partition().largest(-own.smallest_phi) }
    }
}
