//! The error of a step: the distance of its result from the extrapolation of its first part, in relative L1.

use radpn_coupling::{Carry, Columns, has_crossed_jump};
use radpn_mesh::Grid;
use radpn_parallel::rows::RowLoop;
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::{Drive, Matter, excess_change};
use radpn_transport::{Phase, RelativeError, ScalarFlux, State, Tiles};
use radpn_tuning::TUNING;

/// Each part is to be within the tolerance.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Estimate {
    /// Of the energy in the whole mesh, or of the radiation alone over its allowance.
    pub(crate) whole: f64,
    /// Of the radiation in the worst tile, over the allowance for a tile.
    pub(crate) local: f64,
    /// Of the material's energy, in the worst cell whose opacity has gone over a jump.
    pub(crate) at_jump: f64,
}

impl Estimate {
    /// The error of a step that is `crossings` times the light crossing of a cell. Within that the
    /// mesh does not resolve a front that enters a dark tile, so tiles count only beyond it.
    pub(crate) fn error(self, crossings: f64) -> f64 {
        self.whole.max(self.local * (1.0 - 1.0 / crossings).max(0.0).powi(2)).max(self.at_jump)
    }
}

pub(crate) struct Estimator {
    /// φ and U, extrapolated to the end of the step.
    phi: ScalarFlux,
    energy: Aligned,
    /// σₐ at the start, if it may jump with T.
    absorption: Aligned,
    tiles: Tiles,
}

pub(crate) fn rows(grid: &Grid) -> RowLoop {
    RowLoop::new(grid.rows(), grid.cells(0))
}

/// Sums over the whole mesh, given those of a row without its factor in the volumes.
pub(crate) fn sum_over_rows(
    matter: &Matter,
    of_row: impl Fn(usize, &[f64]) -> [f64; 2] + Sync,
) -> [f64; 2] {
    let (grid, metric) = (matter.medium().grid(), matter.medium().metric());
    let weighted = |row: usize, ()| {
        let (across, volumes) = metric.volumes(row);
        if grid.owns_row(row) { of_row(row, volumes).map(|sum| across * sum) } else { [0.0; 2] }
    };
    grid.partition().totals(rows(grid).reduce((), weighted, |a, b| [a[0] + b[0], a[1] + b[1]]))
}

impl Estimator {
    pub(crate) fn new(matter: &Matter) -> Self {
        let (medium, cells) = (matter.medium(), matter.energy().len());
        Self {
            phi: ScalarFlux::zeros(medium.grid(), medium.groups()),
            energy: Aligned::zeros(cells, 0),
            absorption: Aligned::default(),
            tiles: Tiles::new(medium.metric()),
        }
    }

    /// Notes the opacities at the start of a step.
    pub(crate) fn begin_step(&mut self, matter: &Matter) {
        let cells = if matter.medium().absorption_may_jump() { matter.energy().len() } else { 0 };
        self.absorption.fit(cells);
        self.absorption.copy_from_slice(&matter.absorption()[..cells]);
    }

    /// Extrapolates a state that has gone through a share of the step.
    pub(crate) fn predict(&mut self, state: &mut State, share: f64) {
        let (grid, factor) = (*state.grid(), 1.0 / share);
        self.phi.extrapolate(&state.start.phi, &state.phi, factor);
        // A flow's work on U is followed by its own substeps. That on φ may be made good at once, so φ counts as it is.
        let fields = [&state.origin().energy, state.matter.energy()];
        rows(&grid).for_each(&mut self.energy[..], |row, predicted| {
            let [start, now] = fields.map(|field| grid.row(field, row));
            lanewise!(now.len(), read[start, now], write[predicted], { predicted = start + factor * (now - start); });
        });
        state.accounts.lap(Phase::Control);
    }

    /// Takes what it has extrapolated along with a flow.
    pub(crate) fn follow(&mut self, carry: &Carry) {
        carry.energy(&mut self.energy);
    }

    /// At the end of the step: its distance from the prediction.
    pub(crate) fn estimate(&mut self, state: &mut State, walls: Option<&Columns>) -> Estimate {
        let negligible = negligible_light(state);
        let radiation = self.radiation_error(state, negligible);
        // Without a material, the energy is the radiation's.
        let energy = if state.matter.is_thermal() {
            self.energy_error(state, negligible, walls.map_or([0.0; 2], Columns::error))
        } else {
            radiation.whole
        };
        let at_jump = self.error_at_jumps(state);
        state.accounts.lap(Phase::Control);
        Estimate {
            whole: energy.max(radiation.whole / TUNING.radiation_allowance),
            local: radiation.worst / TUNING.tile_allowance,
            at_jump,
        }
    }

    /// Group by group, since their errors can cancel in the total.
    fn radiation_error(&mut self, state: &State, negligible: f64) -> RelativeError {
        let (grid, groups) = (state.grid(), state.phi.groups().iter().zip(self.phi.groups()));
        self.tiles.relative_error(negligible, |row, cells, volumes| {
            groups.clone().fold([0.0; 2], |sums, (phi, predicted)| {
                let [phi, predicted] = [phi, predicted].map(|field| &grid.row(field, row)[cells.clone()]);
                let own = lanewise!(phi.len(), read[phi, predicted, volumes], sum[distance, size], {
                    (distance, size) = (distance + (phi - predicted).abs() * volumes, size + phi.abs() * volumes);
                });
                [sums[0] + own[0], sums[1] + own[1]]
            })
        })
    }

    /// `of_walls` is the distance and the size in those.
    fn energy_error(&self, state: &State, negligible: f64, of_walls: [f64; 2]) -> f64 {
        let (grid, matter) = (state.grid(), &state.matter);
        let slowness = 1.0 / matter.medium().scaling().speed;
        let fields = [
            state.phi.total(),
            matter.energy(),
            self.phi.total(),
            &self.energy,
            matter.absorption(),
        ];
        let [distance, size] = sum_over_rows(matter, |row, volumes| {
            let [phi, energy, predicted_phi, predicted_energy, absorption] =
                fields.map(|field| grid.row(field, row));
            lanewise!(widely: phi.len(), read[phi, energy, predicted_phi, predicted_energy, absorption, volumes], sum[distance, size], {
                let material = energy - predicted_energy;
                // U is compared too, since the total is blind to the exchange.
                distance = distance + ((phi - predicted_phi) * slowness + material).abs().max(material.abs()) * volumes;
                // The energy of a void takes no part.
                size = size + (phi * slowness + absorption.if_below(f64::MIN_POSITIVE, 0.0, energy)).abs() * volumes;
            })
        });
        let size = size + if state.heats_voids() { matter.heated_voids()[0] } else { 0.0 };
        (distance + of_walls[0]) / (size + of_walls[1] + slowness * negligible + f64::MIN_POSITIVE)
    }

    /// No later step undoes an overshoot of a jump, so each cell counts by itself.
    fn error_at_jumps(&self, State { matter, start, step, .. }: &State) -> f64 {
        if self.absorption.is_empty() {
            return 0.0;
        }
        let (grid, time) = (matter.medium().grid(), step.time_at(1.0));
        let has_jumped = |&i: &usize| {
            has_crossed_jump(matter, (i, time), self.absorption[i], start.temperature[i])
        };
        let error = |i: usize| {
            let size = matter.energy()[i].abs().max(start.energy[i].abs());
            (matter.energy()[i] - self.energy[i]).abs() / (size + f64::MIN_POSITIVE)
        };
        let of_row = |row: usize, ()| {
            let opacities =
                [&self.absorption, matter.absorption()].map(|field| grid.row(field, row));
            let count =
                if excess_change(opacities, TUNING.steep_change) > 0.0 { grid.cells(0) } else { 0 };
            (row * grid.cells(0)..).take(count).filter(has_jumped).map(error).fold(0.0, f64::max)
        };
        grid.partition().largest(rows(grid).reduce((), of_row, f64::max))
    }
}

/// The sum of φ times the volumes that is too small to matter.
fn negligible_light(state @ State { matter, drives, step, .. }: &State) -> f64 {
    let (grid, speed) = (matter.medium().grid(), matter.medium().scaling().speed);
    let is_entering = speed * step.duration <= grid.smallest_spacing();
    let entering = drives.iter().flatten().filter(|_| is_entering).map(Drive::sum).sum();
    step.accuracy.negligible * grid.whole().cell_count() as f64
        + TUNING.entering_share * grid.partition().total(entering)
        + TUNING.uncollided_share * state.uncollided_light()
}
