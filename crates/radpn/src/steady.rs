//! The judge of a steady state.
//!
//! An endless step solves the steady equations, whatever the heat capacities are. What it still changes, and what the
//! powers leave unbalanced, are their residual. Where steps cannot grow, the run marches, and the residual is that of
//! the exchange with the material too.

use radpn_io::Power;
use radpn_mesh::Grid;
use radpn_physics::Fault;
use radpn_timestep::Integrator;
use radpn_transport::{Archive, State, Tiles};
use radpn_tuning::TUNING;

pub(crate) struct SteadyWatch {
    allowed: f64,
    tiles: Tiles,
    /// φ and U when they were last looked at, that time, and the largest sum of each so far.
    fields: [Vec<f64>; 2],
    looked: f64,
    most: [f64; 2],
    /// The last residual to have halved the one before, or 0, and the looks since.
    best: f64,
    idle_looks: f64,
    is_steady: f64,
}

fn fields(state: &State) -> [Vec<f64>; 2] {
    [state.phi.total().to_vec(), state.matter.energy().to_vec()]
}

impl SteadyWatch {
    pub(crate) fn new(state: &State, tolerance: f64) -> Self {
        Self {
            allowed: TUNING.steady_allowance * tolerance,
            tiles: Tiles::new(state.matter.medium().metric()),
            fields: fields(state),
            looked: 0.0,
            most: [0.0; 2],
            best: 0.0,
            idle_looks: 0.0,
            is_steady: 0.0,
        }
    }

    pub(crate) fn is_steady(&self) -> bool {
        self.is_steady == 1.0
    }

    /// Whether the last step is to be judged. A march is, whenever its time has doubled.
    pub(crate) fn is_due(&self, integrator: &Integrator) -> bool {
        integrator.can_take_endless_steps() || integrator.clock().time >= 2.0 * self.looked
    }

    /// In the worst tile: the sum of one part of a pair in each cell, over that of the other.
    fn worst_ratio(tiles: &mut Tiles, grid: &Grid, pair: impl Fn(usize) -> [f64; 2] + Sync) -> f64 {
        let of_cells = |row: usize, cells: std::ops::Range<usize>, volumes: &[f64]| {
            cells.zip(volumes).fold([0.0; 2], |[error, size], (i, volume)| {
                let own = pair(row * grid.cells(0) + i);
                [error + own[0].abs() * volume, size + own[1].abs() * volume]
            })
        };
        tiles.relative_error(0.0, of_cells).worst
    }

    /// The relative change since the last look, and the cell where φ has moved most. There is none if all has died away.
    fn look(&mut self, state: &State) -> Option<(f64, usize)> {
        let (grid, before) = (state.grid(), std::mem::replace(&mut self.fields, fields(state)));
        let mut change: Option<f64> = None;
        for ((now, before), most) in
            self.fields.iter().zip(&before).zip(&mut self.most).filter(|own| !own.0.0.is_empty())
        {
            let sizes = [now, before].map(|field| state.matter.medium().metric().sums(field)[1]);
            let [size, earlier] = grid.partition().totals(sizes);
            *most = most.max(size).max(earlier);
            if size > TUNING.extinct_share * *most {
                let own = Self::worst_ratio(&mut self.tiles, grid, |cell| {
                    [now[cell] - before[cell], now[cell]]
                });
                change = Some(own.max(change.unwrap_or(0.0)));
            }
        }
        let moved = |cell: &usize| (self.fields[0][*cell] - before[0][*cell]).abs();
        Some((
            change?,
            grid.owned_cells().max_by(|a, b| moved(a).total_cmp(&moved(b))).unwrap_or(0),
        ))
    }

    /// Judges the last step. Fails if the search makes no headway.
    pub(crate) fn observe(&mut self, integrator: &Integrator, power: &Power) -> Result<(), Fault> {
        let (state, marches) = (integrator.state(), !integrator.can_take_endless_steps());
        let is_first_look = std::mem::replace(&mut self.looked, integrator.clock().time) == 0.0;
        // Without a way in or out, the powers are round-off of nothing. With no way in, they fall as the light does.
        let is_fed = power.incoming > 0.0 || state.source.is_some() || state.heats_voids();
        let Some((mut change, cell)) = self.look(state).or(is_fed.then_some((0.0, 0))) else {
            // A solver of steady states takes its flux from the step that confirms one.
            self.is_steady = f64::from(!(is_first_look && integrator.solves_steady_states()));
            return Ok(());
        };
        if marches && state.matter.is_thermal() {
            change = change.max(Self::worst_ratio(&mut self.tiles, state.grid(), |cell| {
                let [absorbed, emitted] = state.exchange_rates(cell);
                [absorbed - emitted, absorbed.abs() + emitted.abs()]
            }));
        } else if !marches && state.step.duration < 0.5 * integrator.endless_step() {
            return Ok(());
        }
        let imbalance = if is_fed && (power.absorbed != 0.0 || !power.outflow_by_side.is_empty()) {
            power.imbalance()
        } else {
            0.0
        };
        let [mut wanted_change, wanted_imbalance] = TUNING.steady_residuals;
        if integrator.solves_steady_states() {
            // The step before has solved the steady equations, and this one only confirms that.
            wanted_change = wanted_change.max(self.allowed);
        }
        let residual = (change / wanted_change).max(imbalance / wanted_imbalance);
        tracing::trace!(
            "residuals of the steady state: change {change:.1e}, imbalance {imbalance:.1e}"
        );
        let has_halved = self.best == 0.0 || residual < 0.5 * self.best;
        (self.best, self.idle_looks) =
            if has_halved { (residual, 0.0) } else { (self.best, self.idle_looks + 1.0) };
        let steps = integrator.tally().steps as f64;
        // In a short march nothing has had the time to move.
        let has_stalled =
            self.idle_looks >= 2.0 && (!marches || steps >= TUNING.longest_idle_march);
        self.is_steady =
            f64::from(residual <= 1.0 || has_stalled && change.max(imbalance) <= self.allowed);
        let patience = if marches { 5.0 } else { TUNING.most_idle_steps };
        if self.is_steady() || !has_stalled || self.idle_looks < patience {
            return Ok(());
        }
        let advice = match marches {
            true => "these steps cannot grow; try `staggered`, without `time.lag_tolerance`",
            false => {
                "a cell may swing between two states; try finer cells there, or a finite `time.end`"
            }
        };
        let cause = format!(
            "the search makes no headway, with residuals of {change:.1e} in the fields and {imbalance:.1e} in the powers; {advice}"
        );
        Err(Fault::at_worst(state.grid().partition(), self.fields[0][cell].abs(), cell, cause))
    }

    /// Earlier formats judged by other means, so their search starts again from its last state.
    pub(crate) fn persist(&mut self, grid: &Grid, archive: &mut dyn Archive) {
        if archive.format() < 3 {
            return;
        }
        let Self { looked, most: [phi, energy], best, idle_looks, is_steady, .. } = self;
        archive.numbers("steady watch", &mut [looked, phi, energy, best, idle_looks, is_steady]);
        self.fields.iter_mut().for_each(|field| archive.cells("watched field", grid, field));
    }
}

/// Gives the material that absorbs the temperature of its light, so that a march need not wait for its heat capacity.
/// That is right only for one group, and where energy can come and go.
pub(crate) fn relax_material(State { matter, phi, .. }: &mut State) {
    let scaling = matter.medium().scaling();
    let of_cell = |((&own, &absorption), &phi): ((&f64, &f64), &f64)| {
        if absorption > 0.0 { scaling.temperature_of(phi) } else { own }
    };
    let next: Vec<_> = matter
        .temperature()
        .iter()
        .zip(matter.absorption())
        .zip(phi.total())
        .map(of_cell)
        .collect();
    matter.set_temperature(&next);
}
