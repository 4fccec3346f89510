//! The faces of one patch: on an open wall, or on opaque surfaces. All their moments are in the P1 system.
//!
//! In a stage those are linear in the force G = −∇φ/√3 on the flux moment, so they reduce to
//! F = `free` + `mobility` · G. On a wall, the gradient is between the cell's φ and what shines in.

use radpn_moments::FLUX_COUPLING;
use radpn_physics::PointOpacity;

use crate::boundary::{Columns, Patch, Wall, dot};
use crate::discretisation::Discretisation;

#[derive(Clone, Copy, Default)]
pub(super) struct Face {
    /// The cell above it, or the one inside a wall.
    pub(super) cell: usize,
    /// The relative volume of that cell.
    pub(super) volume: f64,
    /// What multiplies τ and the mobility in its conductance: its own volume over 3 gap².
    pub(super) opening: f64,
    /// Both without the net flux's own opacity, which lets `passing` of F through.
    free: f64,
    mobility: f64,
    passing: f64,
    /// F after the last solve.
    pub(super) flux: f64,
}

impl Face {
    pub(super) fn free(&self) -> f64 {
        self.passing * self.free
    }

    pub(super) fn mobility(&self) -> f64 {
        self.passing * self.mobility
    }

    /// The G that would drive the free flux.
    pub(super) fn free_force(&self) -> f64 {
        self.free / self.mobility
    }
}

#[derive(Default)]
pub(super) struct PatchFaces {
    pub(super) axis: usize,
    pub(super) wall: Option<Wall>,
    pub(super) faces: Vec<Face>,
    /// The modes if G = 0, and their rise with G.
    free: Columns,
    response: Columns,
}

/// The faces on all the open walls, each with its wall.
pub(super) fn on_walls(patches: &mut [PatchFaces]) -> impl Iterator<Item = (Wall, &mut Face)> {
    let walls = patches.iter_mut().filter_map(|patch| Some((patch.wall?, &mut patch.faces)));
    walls.flat_map(|(wall, faces)| faces.iter_mut().map(move |face| (wall, face)))
}

impl PatchFaces {
    /// Follows a patch whose points may have changed.
    pub(super) fn fit(&mut self, discretisation: &Discretisation, patch: &Patch) {
        let (grid, damping) = (discretisation.grid(), &patch.damping);
        self.axis = damping.location.normal().unwrap_or_default();
        let axis = &discretisation.axes[self.axis];
        self.wall = patch.wall(discretisation);
        self.faces.clear();
        self.faces.extend(damping.points.iter().map(|point| {
            let mut indices = discretisation.points.indices(point.row);
            indices[0] = point.i;
            let [i, j, k] = [0, 1, 2].map(|axis| indices[axis].min(grid.cells(axis) - 1));
            let (across, volumes) = discretisation.metric.volumes(j + grid.cells(1) * k);
            Face {
                cell: i + grid.cells(0) * (j + grid.cells(1) * k),
                volume: across * volumes[i],
                opening: point.volume * (FLUX_COUPLING / axis.gap(indices[self.axis])).powi(2),
                ..Face::default()
            }
        }));
        self.free.resize(damping.modes.len(), patch.len());
        self.response.resize(damping.modes.len(), patch.len());
    }

    /// Eliminates the moments, for a stage of length τ.
    pub(super) fn eliminate(&mut self, patch: &mut Patch, opacity: &PointOpacity, length: f64) {
        for (point, face) in self.faces.iter_mut().enumerate() {
            let (start, streaming) = (patch.start.at(point), patch.streaming.at(point));
            let (free, response) = (self.free.at_mut(point), self.response.at_mut(point));
            for (mode, flux) in patch.damping.modes.flux.iter().enumerate() {
                (free[mode], response[mode]) =
                    (start[mode] + length * streaming[mode], length * flux);
            }
            patch.damping.solve(opacity, point, length, free);
            patch.damping.solve(opacity, point, length, response);
            let flux = &patch.damping.modes.flux;
            (face.free, face.mobility) = (dot(flux, free), dot(flux, response));
            face.passing = 1.0 / (1.0 + patch.damping.points[point].flux_opacity() * face.mobility);
        }
    }

    /// Writes the modes that go with each face's flux to the patch's `result`.
    pub(super) fn find_result(&self, patch: &mut Patch) {
        for (point, face) in self.faces.iter().enumerate() {
            let force = (face.flux - face.free) / face.mobility;
            let parts = self.free.at(point).iter().zip(self.response.at(point));
            for (result, (free, response)) in patch.result.at_mut(point).iter_mut().zip(parts) {
                *result = free + force * response;
            }
        }
    }
}
