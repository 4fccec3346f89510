//! The explicit step, in which φ and the flux leapfrog like the higher moments. It takes one group.
//!
//! ```text
//!                              t             t + Δt/2          t + Δt
//! 1. φ and T                   ├─────────────────▶               │
//! 2. higher even moments ──────┼────────────────▶ ╌╌╌╌╌╌╌╌╌╌╌╌╌╌╌┤   the rest merges with the next step
//! 3. odd moments               ├─────────────────────────────────▶
//! 4. φ and T                   │                 ├───────────────▶
//! ```

use radpn_parallel::rows::threads;
use radpn_physics::Fault;
use radpn_transport::{BySide, Context, Phase};

use super::GroupWork;
use super::bands::Bands;
use crate::Staggered;
use crate::boundary::{Conditions, Wall, dot};
use crate::discretisation::{Degrees, Parity};
use crate::state::{Field, GroupMoments};
use crate::transport::Advanced;
use crate::update::{Rule, Update};

impl Staggered {
    /// Parts 2 and 3. Returns the outflow of the whole step.
    pub(crate) fn advance_explicitly(&mut self, context: Context<'_>) -> Result<BySide, Fault> {
        let (length, Context { matter, drives, phi, step, accounts, .. }) =
            (context.length(context.step.duration), context);
        let Field { discretisation, moments, even_delay } = &mut self.field;
        let (GroupWork { opacities, updater, .. }, phi) = (&mut self.groups[0], phi.total());
        let conditions = Conditions {
            matter,
            group: 0,
            phi,
            drives,
            time: step.time_at(0.5),
            elapsed: 0.5 * step.duration,
        };
        opacities.refresh(discretisation, conditions, None, |at| at.is_odd())?;
        opacities.follow_walls(discretisation, conditions);
        opacities.follow_heat_waves(discretisation, conditions)?;
        accounts.lap(Phase::Matter);

        self.advanced = Advanced::Both;
        moments[0].set_phi(phi);
        self.lit.iter_mut().for_each(|lit| lit.advance(phi, drives));
        self.lit.take_if(|lit| lit.is_everywhere());
        let (GroupMoments { even, odd }, lit) = (&mut moments[0], self.lit.as_ref());
        let bands = Bands::new(&discretisation.layouts, threads());
        bands.visit(|band| {
            let Some((parity, rows)) = band else { return even.exchange() };
            let (update, target) = if parity == Parity::Even {
                (Update::new(Rule::Exact, parity, *even_delay + 0.5 * length, odd), &mut *even)
            } else {
                let update = Update::new(Rule::Exact, parity, length, even);
                (Update { degrees: Degrees::All, drives, ..update }, &mut *odd)
            };
            let update = Update { lit, ..update };
            opacities.update_rows(
                discretisation,
                updater,
                update,
                (rows, bands.batch),
                target,
                accounts,
            );
        });
        odd.exchange();
        Ok(self.outflow(step.duration))
    }

    /// What leaves in the whole step: half with the flux of its start, and half with that of its end.
    fn outflow(&self, duration: f64) -> BySide {
        let (discretisation, mut outflow) = (&self.field.discretisation, BySide::default());
        let (grid, owned) = (discretisation.grid(), discretisation.layouts.odd.owned_rows());
        for patch in &self.groups[0].opacities.patches.faces {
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
            outflow[side.index()] = 0.5 * duration * drain * sum * cell / points[0].volume;
        }
        grid.partition().totals(outflow)
    }

    /// Undoes part 3, and puts φ back.
    pub(crate) fn rewind_odd_moments(&mut self, context: Context<'_>) {
        let length = context.length(context.step.duration);
        self.with_groups(context, |group| {
            group.rewind(Parity::Odd, Degrees::All, length);
            group.moments.set_phi(group.phi);
        });
    }
}
