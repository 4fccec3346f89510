//! The cells that a scalar operator acts on.

use radpn_mesh::Grid;
use radpn_parallel::ranks::Partition;

use crate::Layout;

/// The cells of a box that wraps round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    /// The number of axes.
    pub dimension: usize,
    /// The number of cells along each.
    pub cells: [usize; 3],
    /// Their width along each.
    pub spacing: [f64; 3],
    /// Whether conductances may link the two ends of each.
    pub periodic: [bool; 3],
    /// How the last axis is divided among ranks.
    pub partition: Partition,
}

impl Shape {
    /// The cells of a grid.
    pub fn of(grid: &Grid, periodic: [bool; 3]) -> Self {
        let (cells, spacing) =
            ([0, 1, 2].map(|k| grid.cells(k)), [0, 1, 2].map(|k| grid.spacing(k)));
        Self { dimension: grid.dimension(), cells, spacing, periodic, partition: *grid.partition() }
    }

    /// The shape of which each rank has a part.
    pub fn whole(mut self) -> Self {
        let last = self.dimension - 1;
        (self.cells[last], self.periodic[last]) =
            (self.partition.layers(), self.partition.is_periodic());
        Self { partition: Partition::whole(self.cells[last]), ..self }
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.cells[1] * self.cells[2]
    }

    /// How a vector is cut into rows.
    #[inline]
    pub fn layout(&self) -> Layout {
        Layout::new(self.rows(), self.cells[0], self.partition)
    }

    /// The index of a row along y or z.
    #[inline(always)]
    pub fn index(&self, row: usize, axis: usize) -> usize {
        match (axis, self.dimension) {
            (1, 3) => row % self.cells[1],
            (1, _) => row,
            (_, 3) => row / self.cells[1],
            _ => 0,
        }
    }

    /// Zeroes the lower faces of a row that lie on a wall.
    #[inline(always)]
    pub fn close_wall(&self, axis: usize, row: usize, faces: &mut [f64]) {
        match axis {
            _ if self.periodic[axis] => {}
            0 => faces[0] = 0.0,
            _ if self.index(row, axis) == 0 => faces.fill(0.0),
            _ => {}
        }
    }

    /// The rows before and after one along y or z.
    #[inline(always)]
    pub fn beside(&self, row: usize, axis: usize) -> [usize; 2] {
        let (stride, last) = (if axis == 1 { 1 } else { self.cells[1] }, self.cells[axis] - 1);
        let index = self.index(row, axis);
        [
            if index == 0 { row + last * stride } else { row - stride },
            if index == last { row - last * stride } else { row + stride },
        ]
    }
}
