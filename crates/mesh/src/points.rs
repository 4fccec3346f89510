//! The points of a staggered grid.

use std::ops::Range;

use crate::{End, Grid, Location, Side};
use radpn_parallel::simd::WIDEST;

/// Centres, faces, edges and corners of a grid, which share one numbering.
///
/// Along an axis, point i is the lower face of cell i or its centre, as its [`Location`] says. An axis
/// that is not periodic has one point more than cells, which centres leave unused. Along x there is
/// always room for that point.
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

    /// Every location in a cell.
    #[inline]
    pub fn locations(&self) -> impl Iterator<Item = Location> + Clone + use<> {
        Location::all(self.grid.dimension())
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

    /// The number of points that a location has along an axis.
    #[inline]
    pub fn count(&self, location: Location, axis: usize) -> usize {
        if location.is_on_face(axis) { self.counts[axis] } else { self.grid.cells(axis) }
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

    /// The row of cells that has the indices of a row of points, unless that lies on an upper wall.
    #[inline]
    pub fn cells_of_row(&self, row: usize) -> Option<usize> {
        let [_, j, k] = self.indices(row);
        self.uses(Location::CENTRE, row).then(|| j + k * self.grid.cells(1))
    }

    /// Whether a location uses a row.
    #[inline]
    pub fn uses(&self, location: Location, row: usize) -> bool {
        let indices = self.indices(row);
        (1..3).all(|axis| indices[axis] < self.count(location, axis))
    }

    /// Whether a location uses a row, and that row does not lie on a wall.
    #[inline]
    pub fn is_inner_row(&self, location: Location, row: usize) -> bool {
        let indices = self.indices(row);
        let on_lower_wall =
            |axis: usize| location.is_on_face(axis) && indices[axis] == 0 && !self.periodic[axis];
        (1..3).all(|axis| indices[axis] < self.grid.cells(axis) && !on_lower_wall(axis))
    }

    /// The rows of cells that touch a row of points, and how many there are. At a wall the cell
    /// inside stands for the one beyond.
    #[inline]
    pub fn cell_rows(&self, location: Location, row: usize) -> ([usize; 4], usize) {
        let indices = self.indices(row);
        let (mut rows, mut count) = ([0; 4], 1);
        for (axis, stride) in [(1, 1), (2, self.grid.cells(1))] {
            let (index, last) = (indices[axis], self.grid.cells(axis) - 1);
            let before = index.checked_sub(1).unwrap_or(if self.periodic[axis] { last } else { 0 });
            let on_faces = location.is_on_face(axis);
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

    /// For the faces normal to a side: the points of a row that lie on that side, and the
    /// position of the first among [`Grid::wall_cells`].
    #[inline]
    pub fn wall_points(&self, side: Side, row: usize) -> Option<(Range<usize>, usize)> {
        let (axis, indices, width) = (side.axis(), self.indices(row), self.grid.cells(0));
        let face = if side.end() == End::Upper { self.grid.cells(axis) } else { 0 };
        match axis {
            _ if self.periodic[axis] || !self.uses(Location::face(axis), row) => None,
            0 => Some((face..face + 1, indices[1] + indices[2] * self.grid.cells(1))),
            _ => (indices[axis] == face).then(|| (0..width, indices[3 - axis] * width)),
        }
    }
}
