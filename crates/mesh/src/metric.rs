//! The sizes of the cells that one rank holds, as tables for kernels.
//!
//! Volumes and areas are relative to the mean cell of the whole mesh, so that a uniform mesh has ones.

use std::sync::Arc;

use radpn_parallel::lanewise;

use crate::{End, Grid, Mesh, Side};

/// The cells along one axis.
#[derive(Clone, Debug)]
pub struct Measures {
    /// The coordinate of each centre.
    pub centres: Vec<f64>,
    /// The width of each cell.
    pub widths: Vec<f64>,
    /// ∫ rᵍ dr over each cell, over the mean of that.
    pub volumes: Vec<f64>,
    /// rᵍ on each face, over its mean. Face i is the lower one of cell i, and there is one more.
    pub areas: Vec<f64>,
    /// Whether all those are ones.
    pub is_uniform: bool,
}

/// The mean of rᵍ along a whole axis.
fn mean_area(mesh: &Mesh, axis: usize) -> f64 {
    let (lower, upper) = (mesh.grid().lower(axis), mesh.grid().upper(axis));
    mesh.geometry().mean_area(axis, 0.5 * (lower + upper), upper - lower)
}

impl Measures {
    fn new(mesh: &Mesh, grid: &Grid, axis: usize) -> Self {
        let (power, mean) = (mesh.geometry().power(axis), mean_area(mesh, axis));
        let held = || (0..grid.cells(axis)).map(|index| grid.global_index(axis, index));
        let volume = |index: usize| {
            let width = mesh.width(axis, index);
            width / grid.spacing(axis)
                * mesh.geometry().mean_area(axis, mesh.centre(axis, index), width)
                / mean
        };
        let faces = held().chain([grid.global_index(axis, grid.cells(axis) - 1) + 1]);
        Self {
            centres: held().map(|index| mesh.centre(axis, index)).collect(),
            widths: held().map(|index| mesh.width(axis, index)).collect(),
            volumes: held().map(volume).collect(),
            areas: faces.map(|face| mesh.edge(axis, face).powi(power.into()) / mean).collect(),
            is_uniform: power == 0 && !mesh.is_graded(axis),
        }
    }
}

/// A mesh, or one rank's part of it.
#[derive(Clone, Debug)]
pub struct Metric {
    mesh: Mesh,
    grid: Grid,
    axes: Arc<[Measures; 3]>,
    smallest_width: f64,
    /// Where the edges are now, if the cells have moved.
    moved: Option<Arc<[f64]>>,
}

impl From<&Mesh> for Metric {
    fn from(mesh: &Mesh) -> Self {
        Self::new(mesh, mesh.grid())
    }
}

impl Metric {
    /// The cells of `grid`, which is the mesh's own or a part of it.
    pub fn new(mesh: &Mesh, grid: &Grid) -> Self {
        let widths = (0..mesh.dimension()).map(|axis| mesh.width_range(axis)[0]);
        Self {
            mesh: mesh.clone(),
            grid: *grid,
            axes: Arc::new([0, 1, 2].map(|axis| Measures::new(mesh, grid, axis))),
            smallest_width: widths.fold(f64::INFINITY, f64::min),
            moved: None,
        }
    }

    /// The cells of a mesh of one axis, once they have moved to other edges. The mesh, the grid, the centres and the unit of
    /// volume stay as they were, so that a position goes on naming the matter that started there.
    pub fn moved_to(&self, edges: &[f64]) -> Self {
        let (geometry, mean) = (self.mesh.geometry(), mean_area(&self.mesh, 0));
        let widths: Vec<_> = edges.windows(2).map(|ends| ends[1] - ends[0]).collect();
        let volume = |(lower, width): (&f64, &f64)| {
            width * geometry.mean_area(0, lower + 0.5 * width, *width)
                / (mean * self.grid.spacing(0))
        };
        let smallest_width = widths.iter().copied().fold(f64::INFINITY, f64::min);
        let along = Measures {
            centres: self.axes[0].centres.clone(),
            volumes: edges.iter().zip(&widths).map(volume).collect(),
            areas: edges.iter().map(|edge| geometry.mean_area(0, *edge, 0.0) / mean).collect(),
            widths,
            is_uniform: false,
        };
        let axes = Arc::new([along, self.axes[1].clone(), self.axes[2].clone()]);
        Self { axes, smallest_width, moved: Some(edges.into()), ..self.clone() }
    }

    /// Whether it comes from [`Metric::moved_to`].
    #[inline]
    pub fn has_moved(&self) -> bool {
        self.moved.is_some()
    }

    /// The whole mesh, where its cells are now.
    pub fn present_mesh(&self) -> Mesh {
        self.moved
            .as_ref()
            .map_or_else(|| self.mesh.clone(), |edges| self.mesh.with_edges(edges.clone()))
    }

    /// The whole mesh.
    #[inline]
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The numbering of this rank's cells. Its spacings are the mean widths.
    #[inline]
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The cells along an axis. One that the mesh lacks has a single cell of unit width.
    #[inline]
    pub fn axis(&self, axis: usize) -> &Measures {
        &self.axes[axis]
    }

    /// The least width of any cell along any axis.
    #[inline]
    pub fn smallest_width(&self) -> f64 {
        self.smallest_width
    }

    /// The true volume for which a relative one of 1 stands.
    pub fn unit_volume(&self) -> f64 {
        self.mesh.geometry().angle() * mean_area(&self.mesh, 0) * self.grid.cell_volume()
    }

    /// The centre of a cell.
    #[inline]
    pub fn position(&self, cell: usize) -> [f64; 3] {
        let indices = self.grid.indices(cell);
        std::array::from_fn(|axis| self.axes[axis].centres[indices[axis]])
    }

    /// The width of a cell along an axis.
    #[inline]
    pub fn width(&self, cell: usize, axis: usize) -> f64 {
        self.axes[axis].widths[self.grid.indices(cell)[axis]]
    }

    /// The relative volume of a cell.
    #[inline]
    pub fn volume(&self, cell: usize) -> f64 {
        let (across, along) = self.volumes(cell / self.grid.cells(0));
        across * along[cell % self.grid.cells(0)]
    }

    /// The area of one face of a cell, in relative volume per length.
    #[inline]
    pub fn area(&self, cell: usize, side: Side) -> f64 {
        let (axis, mut indices) = (side.axis(), self.grid.indices(cell));
        indices[axis] += usize::from(side.end() == End::Upper);
        let along = |k: usize| if k == axis { &self.axes[k].areas } else { &self.axes[k].volumes };
        (0..3).map(|k| along(k)[indices[k]]).product::<f64>() / self.grid.spacing(axis)
    }

    /// The relative volumes of a row of cells: a factor, and a line that is the same for all rows.
    #[inline]
    pub fn volumes(&self, row: usize) -> (f64, &[f64]) {
        let [x, y, z] = &*self.axes;
        let across = if z.volumes.len() == 1 {
            y.volumes[row]
        } else {
            y.volumes[row % y.volumes.len()] * z.volumes[row / y.volumes.len()]
        };
        (across, &x.volumes)
    }

    /// Multiplies one row of a field by the relative volumes.
    #[inline]
    pub fn weigh(&self, row: usize, values: &mut [f64]) {
        if !self.mesh.is_uniform() || self.has_moved() {
            let (across, volumes) = self.volumes(row);
            lanewise!(values.len(), read[volumes], write[values], {
                values = values * (across * volumes);
            });
        }
    }

    /// The sums over this rank's own cells of a field times the relative volume, with signs and without.
    pub fn sums(&self, field: &[f64]) -> [f64; 2] {
        let rows = (0..self.grid.rows()).filter(|&row| self.grid.owns_row(row));
        rows.fold([0.0; 2], |sums, row| {
            let ((across, volumes), values) = (self.volumes(row), self.grid.row(field, row));
            let [total, size] = lanewise!(values.len(), read[values, volumes], sum[total, size], {
                (total, size) = (total + values * volumes, size + values.abs() * volumes);
            });
            [sums[0] + across * total, sums[1] + across * size]
        })
    }
}
