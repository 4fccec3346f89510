//! Elimination along a line of cells with one unknown each, which are linked by conductances.
//!
//! Removing a cell shares its mass and its links out among its neighbours. Nothing is subtracted, so a
//! mass that is tiny beside the conductances is not lost. Cell 0 goes last, which closes a ring.

/// One cell as it was removed: one over its pivot, and its links over that pivot.
#[derive(Clone, Copy)]
struct Removed {
    inverse_pivot: f64,
    to_first: f64,
    to_next: f64,
}

#[derive(Default)]
pub(crate) struct ScalarLine {
    /// The cells from 1 on, and the mass that they leave to cell 0.
    removed: Vec<Removed>,
    first_mass: f64,
}

impl ScalarLine {
    /// `links[i]` joins cell i to the one before, and `links[0]` the first to the last.
    pub(crate) fn factor(&mut self, masses: &[f64], links: &[f64]) {
        let (last, mut carried, mut to_first) =
            (masses.len() - 1, 0.0, links.get(1).copied().unwrap_or(0.0));
        self.first_mass = masses[0];
        self.removed.clear();
        self.removed.extend((1..=last).map(|i| {
            let (mass, to_next) = (masses[i] + carried, links[if i < last { i + 1 } else { 0 }]);
            let inverse_pivot = 1.0 / (mass + (to_first + to_next));
            let removed = Removed {
                inverse_pivot,
                to_first: to_first * inverse_pivot,
                to_next: to_next * inverse_pivot,
            };
            self.first_mass += removed.to_first * mass;
            (carried, to_first) = (removed.to_next * mass, flushed(removed.to_next * to_first));
            removed
        }));
        self.first_mass += carried;
    }

    /// Turns a right-hand side into the solution.
    pub(crate) fn solve(&self, x: &mut [f64]) {
        let Some((first, rest)) = x.split_first_mut() else { return };
        let mut carried = 0.0;
        for (x, cell) in rest.iter_mut().zip(&self.removed) {
            *x += carried;
            *first += cell.to_first * *x;
            carried = cell.to_next * *x;
        }
        *first = (*first + carried) / self.first_mass;
        let mut next = *first;
        for (x, cell) in rest.iter_mut().zip(&self.removed).rev() {
            next = (cell.inverse_pivot * *x + cell.to_first * *first) + cell.to_next * next;
            *x = next;
        }
    }
}

/// The link to cell 0 dies away along the line, and arithmetic on denormals is very slow.
#[inline]
fn flushed(link: f64) -> f64 {
    if link < 1e-150 { 0.0 } else { link }
}
