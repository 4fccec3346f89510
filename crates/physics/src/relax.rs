//! Aitken's under-relaxation of the iteration on T, cell by cell.
//!
//! With σ(T) lagged, a cell can swing between cold and opaque, and hot and transparent, for ever.
//! Shortening its moves to the secant estimate ends that, and leaves the solution as it is.

/// Iterations that run undamped. Most stages need no more.
const UNDAMPED: usize = 5;
/// The smallest share of a move that is taken.
const LEAST_SHARE: f64 = 0.02;

#[derive(Clone, Copy, Default)]
struct Cell {
    /// The temperature that the last iteration started from.
    start: f64,
    /// The move that the iteration before it proposed, and the share of it that was taken.
    proposed: f64,
    share: f64,
}

#[derive(Default)]
pub(crate) struct Relaxation {
    cells: Vec<Cell>,
}

impl Relaxation {
    /// Whether [`Relaxation::next`] must see every cell after this many iterations.
    pub(crate) fn prepare(&mut self, iterations: usize, temperature: &[f64]) -> bool {
        if iterations == UNDAMPED {
            self.cells.clear();
            self.cells.extend(temperature.iter().map(|&start| Cell {
                start,
                proposed: 0.0,
                share: 1.0,
            }));
        }
        iterations > UNDAMPED
    }

    /// The temperature to go on from, given the one that the last iteration found.
    pub(crate) fn next(&mut self, cell: usize, found: f64) -> f64 {
        let Cell { start, proposed: earlier, share } = self.cells[cell];
        let proposed = found - start;
        let swings = proposed * earlier < 0.0;
        let share = if swings {
            (share * earlier / (earlier - proposed)).max(LEAST_SHARE)
        } else {
            (1.5 * share).min(1.0)
        };
        let next = if share == 1.0 { found } else { start + share * proposed };
        self.cells[cell] = Cell { start: next, proposed, share };
        next
    }
}
