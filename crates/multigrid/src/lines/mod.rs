//! Multigrid that solves lines along x exactly, and halves y and z (Schaffer, SIAM J. Sci. Comput. 20, 1998).
//!
//! In a plane that copes with cells of any shape, and with islands of high conductance. A volume needs
//! whole planes relaxed for that, and only z halved. A cycle is
//! symmetric, and the same on any number of threads and ranks.

mod batch;
mod halving;
mod layers;
mod level;
mod line;

use radpn_linear::Shape;

pub(crate) use batch::{Field, Stored};
use halving::Halving;
pub use layers::Layers;
pub(crate) use level::{Kind, Level};

/// A level whose links across lines are at most this many times its mass needs no coarser one.
const RELAXATION_SUFFICES: f64 = 1.0;

/// The way from one level to the next. A level too small to divide is gathered on every rank.
enum Transfer<T> {
    Halve(Halving<T>),
    Gather,
}

/// Some batches of operators, and their coarser levels.
pub(crate) struct Lines<T> {
    /// Of which the first `depth` are in use.
    levels: Vec<Level<T>>,
    transfers: Vec<Transfer<T>>,
    depth: usize,
}

impl<T: Stored> Lines<T> {
    pub(crate) fn new(shape: Shape, batches: usize, kind: Kind, layers: [Vec<Layers>; 3]) -> Self {
        Self {
            levels: vec![Level::new(shape, batches, kind, layers)],
            transfers: Vec::new(),
            depth: 1,
        }
    }

    /// The finest level, whose masses and links are to be set before [`Lines::build`].
    pub(crate) fn finest(&mut self) -> &mut Level<T> {
        &mut self.levels[0]
    }

    pub(crate) fn build(&mut self) {
        self.depth = 1;
        while self.levels[self.depth - 1].finish() > RELAXATION_SUFFICES {
            self.add_level();
        }
    }

    fn add_level(&mut self) {
        if self.depth == self.levels.len() {
            let fine = &self.levels[self.depth - 1];
            let (transfer, coarse) = match Halving::new(fine) {
                Some((halving, coarse)) => (Transfer::Halve(halving), coarse),
                None => (
                    Transfer::Gather,
                    Level::new(fine.shape.whole(), fine.batches, fine.kind, fine.layers.clone()),
                ),
            };
            self.transfers.push(transfer);
            self.levels.push(coarse);
        }
        let [.., fine, coarse] = &mut self.levels[..=self.depth] else { return };
        match &mut self.transfers[self.depth - 1] {
            Transfer::Halve(halving) => halving.coarsen(fine, coarse),
            Transfer::Gather => {
                gather(&fine.shape, &fine.mass, &mut coarse.mass);
                let links = fine.links.iter().zip(&mut coarse.links).take(fine.shape.dimension);
                links.for_each(|(part, whole)| gather(&fine.shape, part, whole));
            }
        }
        self.depth += 1;
    }

    /// Runs a cycle on the right-hand side that `fill` writes row by row.
    pub(crate) fn cycle(&mut self, fill: impl Fn(usize, &mut [T]) + Sync) {
        self.levels[0].rewrite(|level| &mut level.rhs, |_, row, out| fill(row, out));
        cycle(&mut self.levels[..self.depth], &self.transfers);
    }

    /// One row of the last cycle's result.
    #[inline]
    pub(crate) fn solution(&self, row: usize) -> &[T] {
        self.levels[0].solution(row)
    }
}

/// Every rank adds zeros to the others' values, which leaves a pair of singles as it is.
fn gather<T>(shape: &Shape, part: &Field<T>, whole: &mut Field<T>) {
    shape.partition.replicate(&part.doubles, &mut whole.doubles);
}

fn cycle<T: Stored>(levels: &mut [Level<T>], transfers: &[Transfer<T>]) {
    let Some((fine, coarser)) = levels.split_first_mut() else { return };
    match (coarser.first_mut(), transfers.first()) {
        (Some(whole), Some(Transfer::Gather)) => {
            gather(&fine.shape, &fine.rhs, &mut whole.rhs);
            cycle(coarser, &transfers[1..]);
            let (whole, last) = (&coarser[0], fine.shape.dimension - 1);
            let per_layer = fine.shape.rows() / fine.shape.cells[last];
            fine.set_solution(|fine, row| {
                whole.solution(fine.index(row, last) * per_layer + row % per_layer)
            });
        }
        (Some(coarse), Some(Transfer::Halve(halving))) => {
            fine.relax_down();
            fine.find_residual();
            halving.restrict(fine, coarse);
            cycle(coarser, &transfers[1..]);
            halving.interpolate(&coarser[0], fine);
            fine.relax_up();
        }
        _ => {
            fine.relax_down();
            fine.relax_up();
        }
    }
}
