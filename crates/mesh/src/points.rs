//! The points of a staggered grid.

use std::ops::Range;

use crate::{End, Grid, Side};
use radpn_parallel::simd::WIDEST;

/// Centres, faces, edges and corners of a grid, in classes that share one numbering.
///
/// Bit k of a class is set if its points lie on faces along axis k. Point i of an axis is then the
/// lower face of cell i, and otherwise its centre. An axis that is not periodic has one point more
/// than cells, which a class of centres leaves unused. Along x there is always room for that point.
#[derive(Clone, Copy, Debug)]
pub struct PointGrid {
    grid: Grid,
    periodic: [bool; 3],
    counts: [usize; 3],
}

impl PointGrid {
    /// The points of a grid.
    pub fn new(grid: &Grid, periodic: [bool; 3]) -> Self {
        let counts =
            [0, 1, 2].map(|k| grid.cells(k) + usize::from(k < grid.dimension() && !periodic[k]));
        Self { grid: *grid, periodic, counts }
    }

    /// The grid of cells.
    #[inline]
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Whether an axis wraps round.
    #[inline]
    pub fn is_periodic(&self, axis: usize) -> bool {
        self.periodic[axis]
    }

    /// The number of classes.
    #[inline]
    pub fn classes(&self) -> usize {
        1 << self.grid.dimension()
    }

    /// The number of rows of points.
    #[inline]
    pub fn rows(&self) -> usize {
        self.counts[1] * self.counts[2]
    }

    /// The stored length of a row: its points, padded to whole registers.
    #[inline]
    pub fn pitch(&self) -> usize {
        (self.grid.cells(0) + 1).next_multiple_of(WIDEST)
    }

    /// The number of points that a class has along an axis.
    #[inline]
    pub fn count(&self, class: usize, axis: usize) -> usize {
        if class >> axis & 1 == 1 { self.counts[axis] } else { self.grid.cells(axis) }
    }

    /// A row's index along each axis; 0 for x.
    #[inline]
    pub fn indices(&self, row: usize) -> [usize; 3] {
        if self.counts[2] == 1 {
            [0, row, 0]
        } else {
            [0, row % self.counts[1], row / self.counts[1]]
        }
    }

    /// The row with these indices along y and z.
    #[inline]
    pub fn row(&self, [_, j, k]: [usize; 3]) -> usize {
        j + k * self.counts[1]
    }

    /// The row of points that has the indices of a row of cells.
    #[inline]
    pub fn row_of_cells(&self, row: usize) -> usize {
        if self.counts[2] == 1 {
            row
        } else {
            row + row / self.grid.cells(1) * (self.counts[1] - self.grid.cells(1))
        }
    }

    /// Whether a class uses a row.
    #[inline]
    pub fn uses(&self, class: usize, row: usize) -> bool {
        let indices = self.indices(row);
        (1..3).all(|axis| indices[axis] < self.count(class, axis))
    }

    /// Whether a class uses a row, and that row does not lie on a wall.
    #[inline]
    pub fn is_inner_row(&self, class: usize, row: usize) -> bool {
        let indices = self.indices(row);
        let on_lower_wall =
            |axis: usize| class >> axis & 1 == 1 && indices[axis] == 0 && !self.periodic[axis];
        (1..3).all(|axis| indices[axis] < self.grid.cells(axis) && !on_lower_wall(axis))
    }

    /// The rows of cells that touch a row of points, and how many there are. At a wall the cell
    /// inside stands for the one beyond.
    #[inline]
    pub fn cell_rows(&self, class: usize, row: usize) -> ([usize; 4], usize) {
        let indices = self.indices(row);
        let (mut rows, mut count) = ([0; 4], 1);
        for (axis, stride) in [(1, 1), (2, self.grid.cells(1))] {
            let (index, last) = (indices[axis], self.grid.cells(axis) - 1);
            let before = index.checked_sub(1).unwrap_or(if self.periodic[axis] { last } else { 0 });
            let on_faces = class >> axis & 1 == 1;
            for k in 0..count {
                if on_faces {
                    rows[count + k] = rows[k] + before * stride;
                }
                rows[k] += index.min(last) * stride;
            }
            count *= 1 + usize::from(on_faces);
        }
        (rows, count)
    }

    /// For the class of faces normal to a side: the points of a row that lie on that side, and the
    /// position of the first among [`Grid::wall_cells`].
    #[inline]
    pub fn wall_points(&self, side: Side, row: usize) -> Option<(Range<usize>, usize)> {
        let (axis, indices, width) = (side.axis(), self.indices(row), self.grid.cells(0));
        let face = if side.end() == End::Upper { self.grid.cells(axis) } else { 0 };
        match axis {
            _ if self.periodic[axis] || !self.uses(1 << axis, row) => None,
            0 => Some((face..face + 1, indices[1] + indices[2] * self.grid.cells(1))),
            _ => (indices[axis] == face).then(|| (0..width, indices[3 - axis] * width)),
        }
    }
}
