//! The faces on one open wall, whose moments are part of the implicit block.
//!
//! In a stage they are linear in the difference between φ in the wall's cell and the φ_b that
//! shines in, so they reduce to a Robin condition: F = `free` + `mobility` · G, with
//! G = ±2 (φ − φ_b)/(√3 Δx).

use faer::Mat;
use radpn_mesh::{Grid, Side};
use radpn_moments::FLUX_COUPLING;
use radpn_physics::PointOpacity;

use super::pace::Pace;
use super::patch::Patch;
use super::wall_damping::dot;

/// One face of the wall.
#[derive(Clone, Copy, Default)]
struct Face {
    cell: usize,
    /// c min(Δt, δ)
    paced: f64,
    free: f64,
    mobility: f64,
    gradient: f64,
}

pub(super) struct WallFace {
    pub(super) patch: Patch,
    pub(super) side: Side,
    /// ±1/(√3 Δx): the rate at which the flux moment drains the wall's cell.
    drain: f64,
    /// The flux moment, as a vector of the patch.
    flux: Mat<f64>,
    faces: Vec<Face>,
    /// The cells that are not ghosts.
    owned: std::ops::Range<usize>,
    /// The moments at the start of the stage, at its end if G = 0, and their rise with G.
    start: Mat<f64>,
    free: Mat<f64>,
    response: Mat<f64>,
}

impl WallFace {
    pub(super) fn new(grid: &Grid, patch: Patch) -> Self {
        let (side, size) = (patch.sides[0], patch.state.nrows());
        let mut flux = Mat::zeros(size, 1);
        patch.damping.encode(&Mat::from_fn(size, 1, |i, _| f64::from(i == 0)), &mut flux);
        let faces = grid.wall_cells(side).map(|cell| Face { cell, ..Face::default() }).collect();
        let [start, free, response] = [(); 3].map(|()| patch.state.clone());
        let drain = side.outward() * FLUX_COUPLING / grid.spacing(side.axis());
        Self { patch, side, drain, flux, faces, owned: grid.owned_cells(), start, free, response }
    }

    /// Starts a step of length cΔt. The patch must have been loaded.
    pub(super) fn begin(&mut self, pace: &Pace, opacity: &PointOpacity, step: f64) {
        for (point, face) in self.faces.iter_mut().enumerate() {
            face.paced = self.patch.own_step(pace, opacity, point).sum().min(step);
        }
        self.start.copy_from(&self.patch.state);
    }

    /// Eliminates the moments, for a stage that is `share` of the step.
    pub(super) fn eliminate(&mut self, opacity: &PointOpacity, share: f64) {
        let flux = self.flux.col_as_slice(0);
        for (point, face) in self.faces.iter_mut().enumerate() {
            let (length, medium) = (share * face.paced, self.patch.opacities(opacity, point));
            let (start, forcing) =
                (self.start.col_as_slice(point), self.patch.forcing.col_as_slice(point));
            let (free, response) =
                (self.free.col_as_slice_mut(point), self.response.col_as_slice_mut(point));
            (0..flux.len()).for_each(|j| {
                (free[j], response[j]) = (start[j] + length * forcing[j], length * flux[j])
            });
            self.patch.damping.solve(length, medium, free);
            self.patch.damping.solve(length, medium, response);
            (face.free, face.mobility) = (dot(flux, free), dot(flux, response));
        }
    }

    /// For ch = 1: each cell, its conductance to the wall, and what it gains if its φ is zero.
    pub(super) fn robin<'a>(
        &'a self,
        incoming: &'a [f64],
    ) -> impl Iterator<Item = (usize, f64, f64)> {
        self.faces.iter().zip(incoming).map(|(face, incoming)| {
            let conductance = 2.0 * self.drain * self.drain * face.mobility;
            (face.cell, conductance, conductance * incoming - self.drain * face.free)
        })
    }

    /// Takes ch times the flux that the solution drives from the cells of `phi`. Returns the sum.
    pub(super) fn drain(
        &mut self,
        length: f64,
        solution: &[f64],
        incoming: &[f64],
        phi: &mut [f64],
    ) -> f64 {
        let mut total = 0.0;
        for (face, incoming) in self.faces.iter_mut().zip(incoming) {
            face.gradient = 2.0 * self.drain * (solution[face.cell] - incoming);
            let lost = length * self.drain * (face.free + face.mobility * face.gradient);
            phi[face.cell] -= lost;
            total += if self.owned.contains(&face.cell) { lost } else { 0.0 };
        }
        total
    }

    /// Moves the start `reach` of the way to the result of the stage.
    pub(super) fn move_start(&mut self, reach: f64) {
        for (point, face) in self.faces.iter().enumerate() {
            let results =
                self.free.col_as_slice(point).iter().zip(self.response.col_as_slice(point));
            for (start, (free, response)) in
                self.start.col_as_slice_mut(point).iter_mut().zip(results)
            {
                *start += reach * (free + face.gradient * response - *start);
            }
        }
    }

    /// Makes the result of the last stage the state.
    pub(super) fn commit(&mut self) {
        self.move_start(1.0);
        std::mem::swap(&mut self.start, &mut self.patch.state);
        self.patch.decode();
    }
}
