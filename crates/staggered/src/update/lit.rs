//! Where light can be in a mesh that starts dark. An explicit step takes it one cell further along one axis,
//! so beyond that every moment is exactly zero, and a stencil update need not go there.

use std::ops::Range;

use radpn_mesh::{Location, PointGrid};
use radpn_physics::Drive;

/// The first point of a row and one past its last. The hull of anything with this is itself.
const DARK: [usize; 2] = [usize::MAX, 0];

fn hull(a: [usize; 2], b: [usize; 2]) -> [usize; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

pub(crate) struct Lit {
    points: PointGrid,
    /// By row of points: what light has reached, and that with a margin for the points around a cell.
    reached: Vec<[usize; 2]>,
    swept: Vec<[usize; 2]>,
}

impl Lit {
    /// For moments that are zero, but for φ.
    pub(crate) fn new(points: &PointGrid) -> Self {
        Self {
            points: *points,
            reached: vec![DARK; points.rows()],
            swept: vec![DARK; points.rows()],
        }
    }

    pub(super) fn along(&self, row: usize) -> Range<usize> {
        let [first, end] = self.swept[row];
        first.min(end)..end
    }

    pub(crate) fn is_everywhere(&self) -> bool {
        self.swept.iter().all(|&range| range == [0, self.points.grid().cells(0) + 1])
    }

    /// Goes on by a step, in whose middle φ and the walls are these.
    pub(crate) fn advance(&mut self, phi: &[f64], drives: &[Option<Drive>]) {
        let (points, grid) = (&self.points, self.points.grid());
        let width = grid.cells(0);
        let is_dark = |phi: &[f64]| phi.iter().fold(0, |any, phi| any | phi.to_bits()) == 0;
        for row in 0..grid.rows() {
            let (phi, own) = (grid.row(phi, row), &mut self.reached[points.row_of_cells(row)]);
            let [first, end] = own.map(|end| end.min(width));
            // Light may come from another rank at any time.
            if !grid.owns_row(row) {
                *own = hull(*own, [0, width]);
            } else if !(is_dark(&phi[..first]) && is_dark(&phi[end.max(first)..])) {
                let lit = phi.iter().enumerate().filter(|(_, phi)| **phi != 0.0);
                *own = lit.fold(*own, |own, (i, _)| hull(own, [i, i + 1]));
            }
        }
        for (side, drive) in grid.sides().zip(drives) {
            let incoming =
                grid.wall_cells(side).zip(drive.as_ref().map_or(&[][..], |drive| drive.levels(0)));
            for (cell, _) in incoming.filter(|(_, incoming)| **incoming != 0.0) {
                let own = &mut self.reached[points.row_of_cells(cell / width)];
                *own = hull(*own, [cell % width, cell % width + 1]);
            }
        }
        spread(points, &self.reached, &mut self.swept);
        self.reached.copy_from_slice(&self.swept);
        spread(points, &self.reached, &mut self.swept);
    }
}

/// Adds the points that are next to the others along one axis.
fn spread(points: &PointGrid, from: &[[usize; 2]], to: &mut [[usize; 2]]) {
    let (grid, width) = (points.grid(), points.grid().cells(0));
    for (row, (&[first, end], out)) in from.iter().zip(to).enumerate() {
        *out = match first {
            _ if first >= end => DARK,
            _ if points.is_periodic(0) && (first == 0 || end >= width) => [0, width + 1],
            _ => [first.saturating_sub(1), (end + 1).min(width + 1)],
        };
        for axis in 1..grid.dimension() {
            let (index, last) =
                (points.indices(row)[axis], points.count(Location::face(axis), axis) - 1);
            let [before_first, after_last] =
                if points.is_periodic(axis) { [last, 0] } else { [0, last] };
            for next in [
                index.checked_sub(1).unwrap_or(before_first),
                if index == last { after_last } else { index + 1 },
            ] {
                let mut indices = points.indices(row);
                indices[axis] = next;
                *out = hull(*out, from[points.row(indices)]);
            }
        }
    }
}
