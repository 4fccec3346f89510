//! A box divided into equal cells.

use crate::{End, Geometry, Side};
use radpn_parallel::ranks::Partition;

/// More cells than any machine holds, and few enough that sizes in bytes cannot overflow.
const MOST_CELLS: f64 = 1e13;

/// Why a grid or a mesh cannot be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{key}: {cause}")]
#[non_exhaustive]
pub struct GridError {
    /// The argument at fault: such as `lower`, `cells` or `edges`.
    pub key: &'static str,
    /// What is wrong with it.
    pub cause: String,
}

/// A number to six digits, for messages.
pub fn rounded(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

/// A uniform Cartesian grid in one, two or three dimensions.
///
/// Cells are numbered with x fastest. A row is a line of cells along x. An axis that the grid
/// lacks has one cell of unit width, centred on zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    dimension: usize,
    lower: [f64; 3],
    upper: [f64; 3],
    cells: [usize; 3],
    spacing: [f64; 3],
    partition: Partition,
}

impl Grid {
    /// The grid between two corners. Each argument has one entry for each dimension.
    pub fn new(lower: &[f64], upper: &[f64], cells: &[usize]) -> Result<Self, GridError> {
        let refuse = |key, cause: String| Err(GridError { key, cause });
        let dimension = cells.len();
        if !(1..=3).contains(&dimension) {
            return refuse("cells", format!("needs one, two or three entries, not {dimension}"));
        }
        for (key, corner) in [("lower", lower), ("upper", upper)] {
            if corner.len() != dimension {
                let found = corner.len();
                return refuse(key, format!("has {found} entries, but `cells` has {dimension}"));
            }
            if !corner.iter().all(|x| x.is_finite()) {
                return refuse(key, "must be finite".into());
            }
        }
        let mut grid = Self {
            dimension,
            lower: [-0.5; 3],
            upper: [0.5; 3],
            cells: [1; 3],
            spacing: [1.0; 3],
            partition: Partition::whole(1),
        };
        for (axis, name) in Geometry::Cartesian.axis_names().iter().enumerate().take(dimension) {
            let (from, to) = (lower[axis], upper[axis]);
            if cells[axis] == 0 {
                return refuse("cells", format!("needs at least one cell along {name}"));
            }
            if to <= from || !(to - from).is_finite() {
                let cause = format!("must exceed `lower`, but {name} runs from {from:?} to {to:?}");
                return refuse("upper", cause);
            }
            (grid.lower[axis], grid.upper[axis], grid.cells[axis]) = (from, to, cells[axis]);
        }
        let total: f64 = cells.iter().map(|&n| n as f64).product();
        if total > MOST_CELLS {
            return refuse("cells", format!("{total:.1e} cells cannot fit in any memory"));
        }
        Ok(grid.undivided())
    }

    /// Sets what follows from the box and the counts of its cells.
    fn undivided(mut self) -> Self {
        self.spacing =
            [0, 1, 2].map(|axis| (self.upper[axis] - self.lower[axis]) / self.cells[axis] as f64);
        self.partition = Partition::whole(self.cells[self.dimension - 1]);
        self
    }

    /// One rank's part of this grid, with its ghost layers. Its box stays that of the whole.
    #[doc(hidden)]
    pub fn part(mut self, partition: Partition) -> Self {
        (self.cells[self.dimension - 1], self.partition) = (partition.held(), partition);
        self
    }

    /// The grid of which this is a part.
    #[doc(hidden)]
    pub fn whole(mut self) -> Self {
        self.cells[self.dimension - 1] = self.partition.layers();
        self.undivided()
    }

    /// How the last axis is divided among ranks.
    #[doc(hidden)]
    #[inline]
    pub fn partition(&self) -> &Partition {
        &self.partition
    }

    /// The cells that are not ghosts.
    #[doc(hidden)]
    #[inline]
    pub fn owned_cells(&self) -> std::ops::Range<usize> {
        self.partition.owned(self.cells[..self.dimension - 1].iter().product())
    }

    /// Whether a row is not one of ghosts.
    #[doc(hidden)]
    #[inline]
    pub fn owns_row(&self, row: usize) -> bool {
        self.owned_cells().contains(&(row * self.cells[0]))
    }

    /// One row of a field, or nothing if the field is empty.
    #[doc(hidden)]
    #[inline]
    pub fn row<'a>(&self, field: &'a [f64], row: usize) -> &'a [f64] {
        field.get(row * self.cells[0]..(row + 1) * self.cells[0]).unwrap_or_default()
    }

    /// The index that a cell has along an axis of the whole grid.
    #[doc(hidden)]
    #[inline]
    pub fn global_index(&self, axis: usize, index: usize) -> usize {
        let is_divided = axis + 1 == self.dimension && self.partition.is_divided();
        if is_divided { self.partition.global(index) } else { index }
    }

    /// The number that a cell has in the whole grid.
    #[doc(hidden)]
    pub fn global_cell(&self, cell: usize) -> usize {
        let per_layer = self.cell_count() / self.partition.held();
        self.partition.global(cell / per_layer) * per_layer + cell % per_layer
    }

    /// The same box with each cell cut into `factor` parts along every axis.
    pub(crate) fn refined(mut self, factor: usize) -> Self {
        if factor <= 1 {
            return self;
        }
        self.cells[..self.dimension].iter_mut().for_each(|n| *n *= factor);
        self.undivided()
    }

    /// The cell that holds one of this grid's, in a grid from which this one was refined.
    #[doc(hidden)]
    pub fn coarse_cell(&self, coarse: &Self, cell: usize) -> usize {
        let [i, j, k] =
            [0, 1, 2].map(|axis| self.indices(cell)[axis] * coarse.cells[axis] / self.cells[axis]);
        i + coarse.cells[0] * (j + coarse.cells[1] * k)
    }

    /// The number of axes.
    #[inline]
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The smallest coordinate along an axis.
    pub fn lower(&self, axis: usize) -> f64 {
        self.lower[axis]
    }

    /// The largest coordinate along an axis.
    pub fn upper(&self, axis: usize) -> f64 {
        self.upper[axis]
    }

    /// The number of cells along an axis.
    #[inline]
    pub fn cells(&self, axis: usize) -> usize {
        self.cells[axis]
    }

    /// The number of cells in all.
    #[inline]
    pub fn cell_count(&self) -> usize {
        self.cells.iter().product()
    }

    /// How far apart the numbers of two neighbours along an axis are.
    #[doc(hidden)]
    #[inline]
    pub fn stride(&self, axis: usize) -> usize {
        (0..axis).map(|k| self.cells(k)).product()
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.cells[1] * self.cells[2]
    }

    /// The width of a cell along an axis.
    #[inline]
    pub fn spacing(&self, axis: usize) -> f64 {
        self.spacing[axis]
    }

    /// The width of a cell along the axis where it is narrowest.
    pub fn smallest_spacing(&self) -> f64 {
        (0..self.dimension).map(|axis| self.spacing(axis)).fold(f64::INFINITY, f64::min)
    }

    /// The length of the box along the axis where it is longest.
    #[doc(hidden)]
    pub fn longest_side(&self) -> f64 {
        (0..self.dimension).map(|axis| self.upper(axis) - self.lower(axis)).fold(0.0, f64::max)
    }

    /// The length, area or volume of a cell.
    pub fn cell_volume(&self) -> f64 {
        (0..self.dimension).map(|axis| self.spacing(axis)).product()
    }

    /// The coordinate that lies `cells` cell widths above the lower side.
    #[inline]
    pub fn coordinate(&self, axis: usize, cells: f64) -> f64 {
        // Measured from the middle, so that a symmetric box has exactly symmetric points.
        let middle = 0.5 * self.lower[axis] + 0.5 * self.upper[axis];
        let count =
            if axis + 1 == self.dimension { self.partition.layers() } else { self.cells[axis] };
        middle + (cells - 0.5 * count as f64) * self.spacing(axis)
    }

    /// The coordinate of the centre of cell `index` along an axis.
    #[inline]
    pub fn centre(&self, axis: usize, index: usize) -> f64 {
        self.coordinate(axis, self.global_index(axis, index) as f64 + 0.5)
    }

    /// The coordinates of all cell centres along an axis.
    pub fn centres(&self, axis: usize) -> Vec<f64> {
        (0..self.cells[axis]).map(|index| self.centre(axis, index)).collect()
    }

    /// A cell's index along each axis.
    #[inline]
    pub fn indices(&self, cell: usize) -> [usize; 3] {
        let row = cell / self.cells[0];
        [cell % self.cells[0], row % self.cells[1], row / self.cells[1]]
    }

    /// The centre of a cell.
    pub fn position(&self, cell: usize) -> [f64; 3] {
        let indices = self.indices(cell);
        std::array::from_fn(|axis| self.centre(axis, indices[axis]))
    }

    /// The sides that this grid has.
    pub fn sides(&self) -> impl Iterator<Item = Side> + use<> {
        Side::ALL.into_iter().take(2 * self.dimension)
    }

    /// The place of a cell among those that touch a side, or of the one there that is in line with it.
    #[doc(hidden)]
    pub fn wall_face(&self, side: Side, cell: usize) -> usize {
        let stride = self.stride(side.axis());
        cell % stride + cell / (stride * self.cells[side.axis()]) * stride
    }

    /// The cells that touch a side, in rising order.
    pub fn wall_cells(&self, side: Side) -> impl ExactSizeIterator<Item = usize> + use<> {
        let stride = self.stride(side.axis());
        let across = self.cells[side.axis()];
        let offset = if side.end() == End::Upper { (across - 1) * stride } else { 0 };
        (0..self.cell_count() / across)
            .map(move |i| i / stride * stride * across + i % stride + offset)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wall_cells_touch_their_side() {
        let grid = Grid::new(&[0.0; 3], &[1.0; 3], &[3, 4, 5]).unwrap();
        for side in grid.sides() {
            let across = grid.cells(side.axis());
            let layer = if side.end() == End::Upper { across - 1 } else { 0 };
            let touching = (0..60).filter(|&cell| grid.indices(cell)[side.axis()] == layer);
            assert!(grid.wall_cells(side).eq(touching), "{side}");
        }
    }

    #[test]
    fn impossible_grids_name_the_key() {
        let key = |lower: &[f64], upper: &[f64], cells: &[usize]| {
            Grid::new(lower, upper, cells).unwrap_err().key
        };
        assert_eq!(key(&[0.0], &[1.0], &[0]), "cells");
        assert_eq!(key(&[0.0], &[-1.0], &[2]), "upper");
        assert_eq!(key(&[f64::NAN], &[1.0], &[2]), "lower");
        assert_eq!(key(&[0.0], &[1.0, 1.0], &[2, 2]), "lower");
        assert_eq!(key(&[0.0; 3], &[1.0; 3], &[usize::MAX; 3]), "cells");
    }
}
