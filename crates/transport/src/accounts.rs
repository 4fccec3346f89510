//! Where the energy and the run time went.

use std::time::{Duration, Instant};

use radpn_linear::Work;

use crate::Archive;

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
    /// Stencil updates of the moments, or sweeps of the ordinates.
    Streaming,
    /// The terms of walls and opaque surfaces.
    Walls,
    /// Building the P1 system, and finding the flux from its solution.
    Assembly,
    /// The linear solver.
    Solve,
    /// Opacities, sources and the exchange with the material.
    Matter,
    /// Checks, and the choice of the step.
    Control,
    /// Building and applying the preconditioner of an implicit step.
    Preconditioner,
}

impl Phase {
    /// The name of each in a summary, in their order.
    pub const NAMES: [&'static str; 7] =
        ["tail", "walls", "block", "solve", "matter", "control", "preconditioner"];
}

/// The work of the solvers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Iterations on the temperature.
    pub temperature_iterations: u64,
    /// Calls of the linear solver, and the halves of explicit steps, which solve each cell by itself.
    pub solves: u64,
    /// Iterations within those calls.
    pub linear_iterations: u64,
    /// Factorisations, and set-ups of a preconditioner.
    pub factorisations: u64,
    /// Iterations on all the moments, or sweeps of one group.
    pub transport_iterations: u64,
}

impl Counts {
    fn zip(self, other: Self, join: fn(u64, u64) -> u64) -> Self {
        Self {
            temperature_iterations: join(self.temperature_iterations, other.temperature_iterations),
            solves: join(self.solves, other.solves),
            linear_iterations: join(self.linear_iterations, other.linear_iterations),
            factorisations: join(self.factorisations, other.factorisations),
            transport_iterations: join(self.transport_iterations, other.transport_iterations),
        }
    }

    /// The work that has been added to an earlier count.
    pub fn since(self, earlier: Self) -> Self {
        self.zip(earlier, u64::saturating_sub)
    }
}

/// The running totals of a run.
#[derive(Clone, Debug, Default)]
pub struct Accounts {
    /// The energy ledger.
    pub flow: Flow,
    /// The outflow before a checkpoint of format 1, which did not keep the sides apart.
    pub earlier_outflow: f64,
    /// If there are several groups: what each has carried out through each side, not counting what came in.
    pub leaving: Vec<BySide>,
    /// The work, in rejected steps too.
    pub counts: Counts,
    /// Steps that were implicit in all the moments of P_N.
    pub implicit_steps: u64,
    /// Steps that backward Euler finished, to keep the energy positive.
    pub first_order_steps: u64,
    /// The sum over steps of their estimated error times their duration.
    pub error_integral: f64,
    spent: [Duration; Phase::NAMES.len()],
    last_lap: Option<Instant>,
}

impl Accounts {
    /// Those of a run that has not begun.
    pub fn new(groups: usize) -> Self {
        let leaving = vec![BySide::default(); if groups > 1 { groups } else { 0 }];
        Self { leaving, ..Self::default() }
    }

    /// Starts the clock again, and returns the time since the last lap, which no phase is charged for.
    #[inline]
    pub fn restart_clock(&mut self) -> Duration {
        let now = Instant::now();
        self.last_lap.replace(now).map_or(Duration::ZERO, |last| now - last)
    }

    /// Charges the time since the last lap to a phase.
    #[inline]
    pub fn lap(&mut self, phase: Phase) {
        let elapsed = self.restart_clock();
        self.spent[phase as usize] += elapsed;
    }

    /// The seconds that each phase has been charged, in the order of [`Phase::NAMES`].
    pub fn seconds(&self) -> [f64; Phase::NAMES.len()] {
        self.spent.map(|spent| spent.as_secs_f64())
    }

    /// Takes over the work of some parts that ran side by side since the last lap, and resets them. That time
    /// is shared among the phases as theirs was.
    pub fn absorb(&mut self, parts: &mut [Self]) {
        let mut spent = [0.0; Phase::NAMES.len()];
        for part in parts.iter_mut().map(std::mem::take) {
            self.counts = self.counts.zip(part.counts, u64::saturating_add);
            spent.iter_mut().zip(part.seconds()).for_each(|(sum, own)| *sum += own);
        }
        let (elapsed, total) = (self.restart_clock(), spent.iter().sum::<f64>().max(1e-12));
        for (own, part) in self.spent.iter_mut().zip(spent) {
            *own += elapsed.mul_f64(part / total);
        }
    }

    /// Saves or restores the totals.
    pub fn persist(&mut self, archive: &mut dyn Archive) {
        let Flow { source, absorbed, outflow } = &mut self.flow;
        let totals = [source, absorbed, &mut self.earlier_outflow, &mut self.error_integral];
        archive.numbers("ledger", &mut totals.into_iter().chain(outflow).collect::<Vec<_>>());
        let Self { counts, implicit_steps, first_order_steps, .. } = self;
        let Counts { solves, linear_iterations, factorisations, transport_iterations, .. } = counts;
        archive.counts(
            "work",
            &mut [
                solves,
                linear_iterations,
                factorisations,
                implicit_steps,
                transport_iterations,
                first_order_steps,
            ],
        );
        if !self.leaving.is_empty() {
            let mut leaving: Vec<_> = self.leaving.as_flattened_mut().iter_mut().collect();
            archive.numbers("leaving", &mut leaving);
            archive.counts("group iterations", &mut [&mut self.counts.temperature_iterations]);
        }
        let mut seconds = self.seconds();
        archive.numbers("phases", &mut seconds.each_mut());
        self.spent =
            seconds.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or_default());
    }

    /// Counts one linear solve, and charges the time since the last lap to it.
    pub fn solved(&mut self, work: Work) {
        self.counts.solves += 1;
        self.counts.linear_iterations += work.iterations as u64;
        self.counts.factorisations += work.factorisations as u64;
        self.lap(Phase::Solve);
    }
}
