//! The energy in the mesh, and the test for a run that has gone unstable.

use radpn_parallel::lanewise;
use radpn_parallel::rows::RowLoop;
use radpn_physics::Fault;
use radpn_transport::{Beams, Flow, State};
use radpn_tuning::TUNING;

/// The share of its energy that a step which is undone may leave behind.
const ROUND_OFF: f64 = 1e-8;

/// Sums over all cells of the scaled energy density φ/c + U times the relative volume.
#[derive(Clone, Copy, Debug)]
pub struct Census {
    /// The sum at t = 0.
    pub initial: f64,
    /// The sum now.
    pub total: f64,
    /// The smallest φ after any step.
    pub smallest_phi: f64,
    /// The most energy that the run has had to do with, counted without signs.
    pub(crate) most: f64,
}

/// The sum, that of the magnitudes of both parts, and the smallest φ. The beams count with what they have in flight,
/// and a flow with its kinetic energy.
fn count(state: &State, in_flight: fn(&Beams) -> f64) -> [f64; 3] {
    let (grid, medium) = (state.grid(), state.matter.medium());
    let (speed, fields) = (medium.scaling().speed, [state.phi.total(), state.matter.energy()]);
    let of_row = |row: usize, ()| {
        let (across, volumes) = medium.metric().volumes(row);
        let [radiation, material] = fields.map(|field| {
            let values = if grid.owns_row(row) { grid.row(field, row) } else { &[] };
            lanewise!(values.len(), read[values, volumes], sum[total, magnitude], max[lowest], {
                (total, magnitude) = (total + values * volumes, magnitude + values.abs() * volumes);
                lowest = (0.0 - values).max(lowest);
            })
        });
        let [total, magnitude] = [0, 1].map(|k| across * (radiation[k] / speed + material[k]));
        [total, magnitude, radiation[2]]
    };
    let merge = |a: [f64; 3], b: [f64; 3]| [a[0] + b[0], a[1] + b[1], a[2].max(b[2])];
    let own = RowLoop::new(grid.rows(), grid.cells(0)).reduce((), of_row, merge);
    let [total, magnitude] = grid.partition().totals([own[0], own[1]]);
    let in_motion = state.beams.as_ref().map_or(0.0, in_flight) + state.kinetic_energy;
    [total + in_motion, magnitude + in_motion, -grid.partition().largest(own[2])]
}

impl Census {
    /// That of a state that no step has led to.
    pub(crate) fn take(state: &State) -> Self {
        let [total, most, smallest_phi] = count(state, Beams::energy);
        Self { initial: total, total, smallest_phi, most }
    }

    /// Counts the flow of a step that was undone, since that leaves its round-off behind.
    pub(crate) fn note_undone(&mut self, flow: &Flow) {
        self.most = flow
            .outflow
            .iter()
            .chain([&flow.source])
            .fold(self.most, |most, own| most.max(ROUND_OFF * own.abs()));
    }

    /// That of the attempted step, whose flow is given, unless its energy cannot be right.
    pub(crate) fn after(self, state: &State, flow: &Flow) -> Result<Self, Fault> {
        let [total, magnitude, smallest_phi] = count(state, Beams::attempted_energy);
        // Sources of both signs give energy that cancels in the total.
        let hidden =
            state.source.as_ref().map_or(0.0, |source| source.magnitude() - source.sum().abs());
        let given = (state.accounts.flow.source + flow.source).abs();
        let most = (self.most + state.step.duration * hidden).max(total.abs() + given);
        if magnitude.is_finite() && magnitude <= TUNING.runaway * most {
            return Ok(Self {
                total,
                smallest_phi: smallest_phi.min(self.smallest_phi),
                most,
                ..self
            });
        }
        let (phi, grid) = (state.phi.total(), state.grid());
        let cell =
            grid.owned_cells().max_by(|&a, &b| phi[a].abs().total_cmp(&phi[b].abs())).unwrap_or(0);
        let cause = if magnitude.is_finite() { "grows without bound" } else { "is not finite" };
        let cause = format!("the energy {cause}; the step may be too long to be stable");
        Err(Fault::at_worst(grid.partition(), phi[cell].abs(), cell, cause))
    }
}
