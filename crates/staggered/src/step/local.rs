//! The local step: a short step in which φ and the flux leapfrog like the tail, so that nothing is solved
//! beyond one cell. It takes one group.
//!
//! ```text
//!                        t             t + Δt/2          t + Δt
//! 1. φ and T             ├─────────────────▶               │
//! 2. even tail   ────────┼────────────────▶ ╌╌╌╌╌╌╌╌╌╌╌╌╌╌╌┤   the rest merges with the next step
//! 3. odd degrees         ├─────────────────────────────────▶
//! 4. φ and T             │                 ├───────────────▶
//! ```

use radpn_parallel::rows::threads;
use radpn_physics::{Fault, Source};
use radpn_scheme::{BySide, Estimate, Flow, GAMMA, Phase, SecondStage};

use super::bands::Bands;
use super::group::GroupWork;
use super::{Attempt, Step, Work};
use crate::discretisation::{Degrees, Parity};
use crate::opacity::{Conditions, Wall, dot};
use crate::state::{Radiation, State};
use crate::sweep::{Rule, Update, stream_phi};

/// Where the implicit step estimates (1/2 − γ) Δt² φ″, the halves of this one differ by Δt² φ″/2.
const ESTIMATE_SHARE: f64 = 1.0 - 2.0 * GAMMA;
/// Opacities lag here, so a step in which one changes by this share of itself needs the iteration on T.
const STEEP: f64 = 0.1;

impl Step<'_> {
    /// Takes the whole step, unless an opacity changes too fast for it. [`Step::keep_local`] or
    /// [`Step::undo_local`] must follow an attempt.
    pub(crate) fn try_local(&mut self) -> Result<Option<Attempt>, Fault> {
        let middle = self.time + 0.5 * self.duration;
        self.sample_drives(middle)?;
        let Ok(mut flow) = self.advance_energy() else { return self.undo_energy() };
        let (Work { groups, stages, .. }, matter) = (&mut *self.work, &mut self.state.matter);
        stages.predict_from_middle(&groups[0].block.phi, matter);
        self.accounts.lap(Phase::Control);
        let ahead = matter
            .refresh_opacity_ahead(self.time + (1.0 - GAMMA) * self.duration, stages.temperature());
        if ahead.is_err() || stages.absorption_has_changed(matter, STEEP) {
            return self.undo_energy();
        }

        self.advance_moments(middle)?;
        let Ok(second) = self.advance_energy() else {
            self.undo_local();
            return self.undo_energy();
        };
        flow.add(1.0, Flow { outflow: self.outflow(), ..second });

        let Work { groups, stages, forcing, .. } = &mut *self.work;
        let Estimate { whole, local, at_cliff } = stages.estimate(
            &groups[0].block.phi,
            &self.state.matter,
            &forcing.drives,
            self.control,
            self.duration,
        );
        self.accounts.lap(Phase::Control);
        let estimate =
            Estimate { whole: ESTIMATE_SHARE * whole, local: ESTIMATE_SHARE * local, at_cliff };
        Ok(Some(Attempt { flow, second: SecondStage::SDIRK, estimate }))
    }

    /// Brings the even tail to the middle of the step, and the odd degrees to its end.
    fn advance_moments(&mut self, middle: f64) -> Result<(), Fault> {
        let (discretisation, length) = (self.discretisation, self.length());
        let (State { matter, radiation, even_delay }, Work { groups, forcing, lit, .. }) =
            (&mut *self.state, &mut *self.work);
        let (Radiation { even, odd }, GroupWork { block, opacities, sweep, .. }) =
            (&mut radiation[0], &mut groups[0]);
        let drives = &forcing.drives[..];
        let conditions = Conditions { matter, group: 0, phi: &block.phi, drives, time: middle };
        opacities.refresh(discretisation, conditions, None, |at| at.is_odd())?;
        opacities.follow_heat_waves(discretisation, conditions)?;
        self.accounts.lap(Phase::Matter);

        lit.iter_mut().for_each(|lit| lit.advance(&block.phi, drives));
        lit.take_if(|lit| lit.is_everywhere());
        let (lit, bands) = (lit.as_ref(), Bands::new(&discretisation.layouts, threads()));
        bands.visit(|band| {
            let Some((parity, rows)) = band else { return even.exchange() };
            let (update, target) = if parity == Parity::Even {
                (Update::new(Rule::Exact, parity, *even_delay + 0.5 * length, odd), &mut *even)
            } else {
                (
                    Update {
                        degrees: Degrees::All,
                        drives,
                        ..Update::new(Rule::Exact, parity, length, even)
                    },
                    &mut *odd,
                )
            };
            opacities.update_rows(
                discretisation,
                sweep,
                Update { lit, ..update },
                (rows, bands.batch),
                target,
                self.accounts,
            );
        });
        odd.exchange();
        Ok(())
    }

    /// Advances φ and the material by half the step, with the present flux.
    fn advance_energy(&mut self) -> Result<Flow, Fault> {
        let (discretisation, h, length) =
            (self.discretisation, 0.5 * self.duration, 0.5 * self.length());
        let (State { matter, radiation, .. }, Work { groups, forcing, .. }) =
            (&mut *self.state, &mut *self.work);
        let (radiation, block) = (&mut radiation[0], &mut groups[0].block);
        let source = forcing.source.as_ref();
        let exchange = matter.exchange_fitted(h, &mut block.phi, |row, phi| {
            stream_phi(discretisation, radiation, row, length, phi);
            source.inspect(|source| source.add_row(row, length, phi));
            radiation.even.phi(row)
        })?;
        radiation.even.set_from_cells(1, |_| &block.phi);
        self.accounts.solves += 1;
        self.accounts.lap(Phase::Block);
        Ok(Flow {
            source: h * source.map_or(0.0, Source::sum),
            absorbed: exchange.absorbed,
            ..Flow::default()
        })
    }

    /// What leaves in the whole step: half with the flux of its start, and half with that of its end.
    fn outflow(&self) -> BySide {
        let (discretisation, mut outflow) = (self.discretisation, BySide::default());
        let (grid, owned) = (discretisation.grid(), discretisation.layouts.odd.owned_rows());
        for patch in &self.work.groups[0].opacities.patches.faces {
            let Some(Wall { side, drain, .. }) = patch.wall(discretisation) else { continue };
            let (points, flux) = (&patch.damping.points, &patch.damping.modes.flux);
            let faces = points.iter().enumerate().filter(|(_, point)| owned.contains(&point.row));
            let sum: f64 = faces
                .map(|(k, point)| {
                    point.volume * (dot(flux, patch.start.at(k)) + dot(flux, patch.result.at(k)))
                })
                .sum();
            // Along a wall, the volumes of cells and faces keep one ratio.
            let cell =
                grid.wall_cells(side).next().map_or(0.0, |cell| discretisation.metric.volume(cell));
            outflow[side.index()] = 0.5 * self.duration * drain * sum * cell / points[0].volume;
        }
        grid.partition().totals(outflow)
    }

    /// Puts φ and the material back, for an implicit step to take over.
    fn undo_energy(&mut self) -> Result<Option<Attempt>, Fault> {
        self.state.radiation[0].even.set_from_cells(1, |_| self.work.stages.phi());
        self.undo_matter();
        self.prepare().map(|()| None)
    }

    pub(crate) fn keep_local(&mut self) {
        self.state.even_delay = 0.5 * self.length();
        self.work.groups[0].long.iter_mut().for_each(super::LongWork::forget_trend);
    }

    /// Takes the moments back to the start of the step, by inverting their updates.
    pub(crate) fn undo_local(&mut self) {
        let (length, GroupWork { opacities, sweep, .. }) =
            (self.length(), &mut self.work.groups[0]);
        let Radiation { even, odd } = &mut self.state.radiation[0];
        let update = Update {
            degrees: Degrees::All,
            ..Update::new(Rule::Rewind, Parity::Odd, length, even)
        };
        sweep.run(self.discretisation, &opacities.points, update, odd);
        opacities
            .patches
            .faces
            .iter_mut()
            .chain(&mut opacities.patches.tail.odd)
            .for_each(|patch| patch.restore(odd));
        odd.exchange();
        even.set_from_cells(1, |_| self.work.stages.phi());
        self.undo_short();
    }
}
