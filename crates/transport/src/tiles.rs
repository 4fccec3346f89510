//! Relative errors in each part of the mesh, so that a bright place cannot hide those of a dim one.

use std::ops::Range;

use radpn_mesh::Metric;
use radpn_parallel::rows::RowLoop;
use radpn_tuning::TUNING;

/// Tiles along each axis.
const ALONG: usize = 8;

/// The sums of an error and of the size that it is relative to.
type Sums = [f64; 2];

/// An error relative to the size of what it is in.
#[derive(Clone, Copy, Debug)]
pub struct RelativeError {
    /// In the whole mesh.
    pub whole: f64,
    /// In the worst tile.
    pub worst: f64,
}

/// A grid, cut into at most 8 parts along each axis. The cuts do not depend on the ranks.
pub struct Tiles {
    metric: Metric,
    by_row: Vec<[Sums; ALONG]>,
    by_tile: Vec<[Sums; ALONG]>,
}

impl Tiles {
    /// The tiles of a mesh.
    pub fn new(metric: &Metric) -> Self {
        let grid = metric.grid();
        let zeros = |count: usize| vec![[[0.0; 2]; ALONG]; count];
        let by_tile = zeros(ALONG.pow(grid.dimension() as u32 - 1));
        Self { metric: metric.clone(), by_row: zeros(grid.rows()), by_tile }
    }

    /// Compares an error with a size. `sums` adds up the error and the size over some cells
    /// of a row, times the volumes that it is given. A size of `negligible` in the whole mesh is too small to matter.
    pub fn relative_error(
        &mut self,
        negligible: f64,
        sums: impl Fn(usize, Range<usize>, &[f64]) -> Sums + Sync,
    ) -> RelativeError {
        let (grid, width) = (self.metric.grid(), self.metric.grid().cells(0));
        RowLoop::new(grid.rows(), 2 * width).for_each(&mut self.by_row[..], |row, tiles| {
            let cut = |tile: usize| tile * width / ALONG;
            let (across, volumes) = self.metric.volumes(row);
            tiles[0] = std::array::from_fn(|tile| {
                sums(row, cut(tile)..cut(tile + 1), &volumes[cut(tile)..]).map(|sum| across * sum)
            });
        });
        self.by_tile.fill([[0.0; 2]; ALONG]);
        let whole = grid.whole();
        for row in (0..grid.rows()).filter(|&row| grid.owns_row(row)) {
            let indices = whole.indices(grid.global_cell(row * width));
            let [j, k] = [1, 2].map(|axis| indices[axis] * ALONG / whole.cells(axis));
            let totals = self.by_tile[j + ALONG * k].as_flattened_mut();
            totals
                .iter_mut()
                .zip(self.by_row[row].as_flattened())
                .for_each(|(sum, part)| *sum += part);
        }
        let tiles = self.by_tile.as_flattened_mut();
        grid.partition().communicator().sum(tiles.as_flattened_mut());
        let [error, size] =
            tiles.iter().fold([0.0; 2], |sums, tile| [sums[0] + tile[0], sums[1] + tile[1]]);
        let relative = |error: f64, size: f64| {
            let ratio = error / (size + negligible + f64::MIN_POSITIVE);
            if ratio.is_nan() { f64::INFINITY } else { ratio }
        };
        let errors =
            tiles.iter().map(|tile| relative(tile[0], tile[1] + TUNING.dimmest_tile * size));
        RelativeError { whole: relative(error, size), worst: errors.fold(0.0, f64::max) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dim_tile_is_judged_by_its_own_size() {
        let grid = radpn_mesh::Grid::new(&[0.0; 2], &[1.0; 2], &[16, 8]).unwrap();
        let mut tiles = Tiles::new(&Metric::new(&grid.into(), &grid));
        let error = tiles.relative_error(0.0, |row, cells, _| match (row, cells.start) {
            (0, 0) => [1.0, 1e4],
            (7, 14) => [0.099, 0.98],
            _ => [0.0, 0.0],
        });
        assert!(
            (error.worst - 0.1).abs() < 1e-6 && (error.whole - 1.099e-4).abs() < 1e-7,
            "{error:?}"
        );
    }
}
