//! The test for a steady state. It watches the fields, so it serves every scheme.

use radpn_physics::Fault;
use radpn_transport::{Archive, State, Tiles};

/// Fields are quiet if they change by less than this share of the tolerance while the time doubles.
const QUIET_SHARE: f64 = 0.1;
/// They must stay so while the time grows by this factor, in case a far slower process is under way,
const QUIET_SPAN: f64 = 1e6;
/// or for this many steps, where steps cannot grow.
const QUIET_STEPS: f64 = 1000.0;
/// A field has died away once it is this share of the most that it held.
const EXTINCT: f64 = 1e-9;
/// The search is given up when the time has doubled this often.
const MOST_DOUBLINGS: f64 = 400.0;

pub(crate) struct SteadyWatch {
    threshold: f64,
    tiles: Tiles,
    /// φ and U when they were last looked at, that time, and the largest sum of each so far.
    fields: [Vec<f64>; 2],
    looked: f64,
    most: [f64; 2],
    /// The time and the step count at the last look that found a change.
    quiet_since: [f64; 2],
    looks: f64,
    is_steady: f64,
}

fn fields(state: &State) -> [Vec<f64>; 2] {
    [state.phi.total().to_vec(), state.matter.energy().to_vec()]
}

impl SteadyWatch {
    pub(crate) fn new(state: &State, tolerance: f64) -> Self {
        Self {
            threshold: QUIET_SHARE * tolerance,
            tiles: Tiles::new(state.matter.medium().metric()),
            fields: fields(state),
            looked: 0.0,
            most: [0.0; 2],
            quiet_since: [0.0; 2],
            looks: 0.0,
            is_steady: 0.0,
        }
    }

    pub(crate) fn is_steady(&self) -> bool {
        self.is_steady == 1.0
    }

    /// Looks at the fields after a step, if the time has doubled. Fails if they never come to rest.
    pub(crate) fn observe(&mut self, state: &State, time: f64, steps: u64) -> Result<(), Fault> {
        if time < 2.0 * self.looked {
            return Ok(());
        }
        let (grid, steps) = (state.matter.medium().grid(), steps as f64);
        let (before, mut change) = (std::mem::replace(&mut self.fields, fields(state)), 0.0_f64);
        for ((now, before), most) in self
            .fields
            .iter()
            .zip(&before)
            .zip(&mut self.most)
            .filter(|field| !field.0.0.is_empty())
        {
            let size = grid.partition().total(state.matter.medium().metric().sums(now)[1]);
            *most = most.max(size);
            let moved = self.tiles.relative_error(0.0, |row, cells, volumes| {
                let pairs =
                    grid.row(now, row)[cells.clone()].iter().zip(&grid.row(before, row)[cells]);
                pairs.zip(volumes).fold([0.0; 2], |[moved, size], ((now, before), volume)| {
                    [moved + (now - before).abs() * volume, size + now.abs() * volume]
                })
            });
            change = change.max(if size <= EXTINCT * *most { 0.0 } else { moved.worst });
        }
        if change > self.threshold || self.looks == 0.0 {
            self.quiet_since = [time, steps];
        }
        (self.looked, self.looks) = (time, self.looks + 1.0);
        self.is_steady = f64::from(
            time >= QUIET_SPAN * self.quiet_since[0] || steps >= self.quiet_since[1] + QUIET_STEPS,
        );
        if self.is_steady() || self.looks < MOST_DOUBLINGS && time < 1e200 {
            return Ok(());
        }
        let moved = |cell: usize| (self.fields[0][cell] - before[0][cell]).abs();
        let cell = grid.owned_cells().max_by(|&a, &b| moved(a).total_cmp(&moved(b))).unwrap_or(0);
        let cause =
            format!("the energy still changes by {change:.1e} of itself while the time doubles");
        Err(Fault::at_worst(grid.partition(), moved(cell), cell, cause))
    }

    pub(crate) fn persist(&mut self, grid: &radpn_mesh::Grid, archive: &mut dyn Archive) {
        let Self {
            looked, most: [phi, energy], quiet_since: [time, steps], looks, is_steady, ..
        } = self;
        archive.numbers("steady watch", &mut [looked, phi, energy, time, steps, looks, is_steady]);
        self.fields.iter_mut().for_each(|field| archive.cells("watched field", grid, field));
    }
}
