//! Aitken's relaxation of T, cell by cell.
//!
//! With σ(T) lagged, a cell's changes shrink only by a steady factor, or it oscillates for ever between
//! cold and opaque, and hot and transparent. Going on from the secant estimate cures both, and
//! leaves the solution as it is.

use radpn_parallel::rows::RowLoop;
use radpn_parallel::{Aligned, lanewise};
use radpn_physics::Matter;
use radpn_tuning::TUNING;

pub(crate) struct Aitken {
    /// In each cell: the change before the last, and the share of it that was taken.
    earlier: Aligned,
    share: Aligned,
}

impl Aitken {
    pub(crate) fn new(matter: &Matter) -> Self {
        let [earlier, share] = [(); 2].map(|()| Aligned::zeros(matter.temperature().len(), 0));
        Self { earlier, share }
    }

    /// Replaces each cell's change in the last of some iterations by a share of it.
    pub(crate) fn relax(&mut self, matter: &mut Matter, iterations: usize) {
        let Self { earlier, share } = self;
        if iterations == 1 {
            share.fill(1.0);
            return earlier.copy_from_slice(matter.moved());
        }
        let (grid, highest) = (*matter.medium().grid(), TUNING.aitken_rate);
        let lowest = if iterations > TUNING.aitken_delay { -TUNING.aitken_swing } else { -highest };
        let rows = RowLoop::new(grid.rows(), 4 * grid.cells(0));
        rows.for_each((&mut share[..], &mut earlier[..]), |row, (share, earlier)| {
            let [temperature, moved] =
                [matter.temperature(), matter.moved()].map(|field| grid.row(field, row));
            // `earlier` is replaced by the temperature to go on from.
            lanewise!(share.len(), read[temperature, moved], write[share, earlier], {
                let (rate, recovered) = (moved / earlier, (1.5 * share).min(1.0));
                // Only a small change is lengthened, so that T keeps its sign.
                let most = moved.abs().if_below(0.1 * temperature.abs(), 1.5, 1.0);
                let secant = (share / (1.0 - rate)).min(most);
                share = rate.if_below(highest, rate.if_below(lowest, recovered, secant), recovered);
                earlier = temperature + (share - 1.0) * moved;
            });
        });
        matter.set_temperature(earlier);
        rows.for_each(&mut earlier[..], |row, earlier| {
            earlier.copy_from_slice(grid.row(matter.moved(), row))
        });
    }
}
