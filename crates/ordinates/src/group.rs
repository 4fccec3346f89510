//! The light of one group: what it carries from step to step, and its sweeps.

use radpn_linear::Solver;
use radpn_parallel::ranks::Communicator;
use radpn_parallel::rows::RowLoop;
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::Drive;
use radpn_transport::{Context, Stage};

use crate::equations::{Coefficients, Equations};
use crate::iteration::Iteration;
use crate::plan::Plan;
use crate::rest::Rest;
use crate::sweep::{Storage, Sweep, Tally, WorkSpaces, taken_together};

/// What the last accepted step has left, besides φ and the stored intensities.
pub(crate) struct Kept {
    /// dφ/dt, for the next guess, and ⟨χ⟩.
    pub(crate) trend: Aligned,
    pub(crate) drift: Aligned,
    /// The moments of degree 1, by cell, axis and corner.
    pub(crate) flux: Aligned,
    /// The flux out through each corner of the open sides. What comes in is not taken off.
    pub(crate) leaving: Vec<f64>,
    /// The unknowns other than φ.
    pub(crate) others: Vec<f64>,
}

pub(crate) struct Group {
    pub(crate) coefficients: Coefficients,
    pub(crate) equations: Equations,
    pub(crate) iteration: Iteration,
    pub(crate) kept: Kept,
    pub(crate) rest: Rest,
    /// This rank's parts of the plan, from `first_part` on.
    pub(crate) tallies: Vec<Tally>,
    pub(crate) first_part: usize,
    /// The flux as the last sweep that took it has found it.
    flux: Aligned,
}

impl Group {
    pub(crate) fn new(
        plan: &Plan,
        (index, drives): (usize, &[Option<Drive>]),
        phi: &[f64],
        parts: std::ops::Range<usize>,
        solver: Box<dyn Solver>,
    ) -> Self {
        let iteration = Iteration::new(plan, solver);
        let [trend, drift, flux] =
            [1, 1, plan.dimension()].map(|each| Aligned::zeros(each * phi.len(), 0));
        let mut coefficients = Coefficients::new(plan, index);
        coefficients.take_drives(drives);
        let leaving = plan
            .open_corners()
            .zip(&coefficients.walls)
            .map(|((side, corner), wall)| {
                plan.currents[side.axis()] * wall.emissivity * phi[corner]
            })
            .collect();
        Self {
            coefficients,
            equations: Equations::default(),
            kept: Kept {
                trend,
                drift,
                flux,
                leaving,
                others: vec![0.0; iteration.unknowns.len() - phi.len()],
            },
            iteration,
            rest: Rest::default(),
            tallies: parts.clone().map(|_| Tally::default()).collect(),
            first_part: parts.start,
            flux: Aligned::default(),
        }
    }

    /// Makes room for the stored intensities, or frees it.
    pub(crate) fn fit_storage(&mut self, plan: &Plan, is_needed: bool) {
        for (tally, part) in self.tallies.iter_mut().zip(&plan.parts[self.first_part..]) {
            tally
                .stored
                .iter_mut()
                .for_each(|copy| copy.fit(if is_needed { plan.stored_len(part) } else { 0 }));
        }
    }

    /// Sets what a stage starts from, and guesses its φ. The last sweep has recorded the stage before, if any.
    pub(crate) fn begin_stage(&mut self, context: &Context<'_>, stage: Stage) {
        let Self { coefficients, iteration, kept, .. } = self;
        let [start, now] =
            [&context.start.phi, context.phi].map(|phi| &phi.groups()[coefficients.group][..]);
        stage.write_start(start, now, &mut coefficients.start);
        let recorded = if stage.is_first() { &kept.drift } else { iteration.mean() };
        stage.write_start(&kept.drift, recorded, &mut coefficients.drift);
        coefficients.fixes_up = true;
        let (guess, others) = iteration.unknowns.split_at_mut(now.len());
        let (ahead, further) = match stage.is_first() {
            true => (stage.duration, 0.0),
            false => (0.0, if stage.is_second_order() { 1.0 / stage.share - 1.0 } else { 0.0 }),
        };
        lanewise!(now.len(), read[start, now, trend = &kept.trend], write[guess], {
            guess = now + (ahead * trend + further * (now - start)).max(-0.5 * now.abs());
        });
        if stage.is_first() {
            others.copy_from_slice(&kept.others);
        }
    }

    /// Goes on without the fix-up until the stage ends. φ is still kept from going negative.
    pub(crate) fn give_up_fix_up(&mut self) {
        if std::mem::take(&mut self.coefficients.fixes_up) {
            self.iteration.forget_sweeps();
        }
    }

    /// Writes the equations of χ about the present unknowns.
    pub(crate) fn prepare(&mut self, plan: &Plan, context: &Context<'_>) {
        self.coefficients.prepare(plan, context, self.iteration.split(plan), &mut self.equations);
    }

    /// Sweeps this rank's parts, and adds up what they have found.
    pub(crate) fn sweep(
        &mut self,
        plan: &Plan,
        spaces: &WorkSpaces,
        storage: Storage,
        takes_flux: bool,
    ) {
        let moments = plan.scattered.max(if takes_flux { plan.dimension() } else { 0 });
        let (sweep, parts) = (
            Sweep { plan, equations: &self.equations, storage, moments },
            &plan.parts[self.first_part..],
        );
        let (mut rest, mut passes) =
            ((&parts[..self.tallies.len()], &mut self.tallies[..]), Vec::new());
        while !rest.0.is_empty() {
            let count = taken_together(plan, rest.0);
            let (parts, tallies) = (rest.0.split_at(count), rest.1.split_at_mut(count));
            passes.push((parts.0, tallies.0));
            rest = (parts.1, tallies.1);
        }
        if !passes.is_empty() {
            RowLoop::new(passes.len(), plan.stored_len(&parts[0]))
                .for_each(&mut passes[..], |_, pass| sweep.run(pass[0].0, pass[0].1, spaces));
        }
        let tallies: Vec<_> = passes.iter().map(|pass| &pass.1[0]).collect();
        let (per_cell, corners) = (plan.per_cell(), plan.grid().cell_count());
        let (mean, others) = self.iteration.correction.split_at_mut(corners);
        RowLoop::new(plan.grid().rows(), tallies.len() * plan.grid().cells(0)).for_each(
            mean,
            |row, mean| {
                let (row, layer) = plan.cell_row(row);
                mean.fill(0.0);
                for tally in &tallies {
                    let pairs =
                        tally.mean[row * plan.cells[0] * per_cell + 2 * layer..].chunks(per_cell);
                    mean.as_chunks_mut::<2>()
                        .0
                        .iter_mut()
                        .zip(pairs)
                        .for_each(|(sum, own)| *sum = [sum[0] + own[0], sum[1] + own[1]]);
                }
            },
        );
        others.fill(0.0);
        self.iteration.leaving.fill(0.0);
        for (part, tally) in passes.iter().flat_map(|pass| pass.0.iter().zip(&*pass.1)) {
            others[4 * part.lagged.start..4 * part.lagged.end].copy_from_slice(&tally.lagged);
        }
        for tally in &tallies {
            self.iteration
                .leaving
                .iter_mut()
                .zip(&tally.leaving)
                .for_each(|(sum, own)| *sum += own);
        }
        let add_moments = |count: usize, sums: &mut [f64]| {
            for tally in tallies.iter().filter(|_| count > 0) {
                for (sums, own) in sums
                    .chunks_exact_mut(count * per_cell)
                    .zip(tally.moments.chunks_exact(moments * per_cell))
                {
                    sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
                }
            }
        };
        add_moments(plan.scattered, &mut others[plan.lagged_len()..][..plan.scattered * corners]);
        if takes_flux {
            self.flux.fit(plan.dimension() * corners);
            self.flux.fill(0.0);
            add_moments(plan.dimension(), &mut self.flux);
        }
    }

    /// Adds what the other ranks have found in that sweep.
    pub(crate) fn add_ranks(&mut self, ranks: &dyn Communicator, takes_flux: bool) {
        ranks.sum(&mut self.iteration.correction);
        ranks.sum(&mut self.iteration.leaving);
        if takes_flux {
            ranks.sum(&mut self.flux);
        }
    }

    /// Makes the intensities that the last sweep has recorded those that a step starts from.
    pub(crate) fn keep_intensities(&mut self) {
        self.tallies.iter_mut().for_each(|tally| tally.stored.swap(0, 1));
        self.kept.drift.copy_from_slice(self.iteration.mean());
    }

    pub(crate) fn keep_flux(&mut self) {
        self.kept.flux.copy_from_slice(&self.flux);
    }

    /// Keeps what a step has found, but for the intensities.
    pub(crate) fn commit(&mut self, plan: &Plan, context: &Context<'_>) {
        self.keep_flux();
        let Self { coefficients, iteration, kept: Kept { trend, leaving, others, .. }, .. } = self;
        let [start, now] =
            [&context.start.phi, context.phi].map(|phi| &phi.groups()[coefficients.group][..]);
        let rate = if context.step.accuracy.is_steady { 0.0 } else { 1.0 / context.step.duration };
        lanewise!(now.len(), read[start, now], write[trend], { trend = rate * (now - start); });
        others.copy_from_slice(&iteration.unknowns[now.len()..]);
        for (place, (side, _)) in plan.open_corners().enumerate() {
            leaving[place] = iteration.outflow[place]
                + plan.currents[side.axis()] * coefficients.walls[place].emitted;
        }
    }
}
