//! Beams on gray walls.
//!
//! A face that a ray meets is a place, as a cell is. Where the ray goes on as from a mirror, the face is a segment
//! of no length whose optical depth takes what is not mirrored. What is reflected diffusely shines into the transport.

use radpn_mesh::{Grid, Side};
use radpn_physics::Drive;

use super::Beams;

/// The length of such a segment, which is lost in the round-off of any other.
pub(super) const SKIN: f64 = 1e-100;
/// A ray is mirrored until less than this share of it can be left. The last face reflects that diffusely.
pub(super) const LEAST_MIRRORED: f64 = 1e-4;

/// What stands for a face among the numbers of the cells, which all come before it.
pub(super) fn number_of_face(cells: usize, side: Side, cell: usize) -> usize {
    (1 + side.index()) * cells + cell
}

/// By side: the largest share of some groups that it can mirror, if it is gray. A thick wall takes all, and needs no group.
pub(super) fn mirroring(grid: &Grid, drives: &[Option<Drive>], groups: usize) -> [Option<f64>; 6] {
    let of_side = |index: usize| match drives
        .get(index)
        .and_then(Option::as_ref)
        .filter(|own| own.is_thick() || own.reflects() && groups > 0)
    {
        None => -1.0,
        Some(drive) if drive.mirrors() && drive.reflection_changes() => 1.0,
        Some(drive) => (0..groups)
            .flat_map(|group| drive.responses(group))
            .fold(0.0, |most, own| own.mirrored.max(most)),
    };
    grid.partition()
        .maxima(std::array::from_fn(of_side))
        .map(|own| Some(own).filter(|&own| own >= 0.0))
}

/// A face of this rank that rays meet.
#[derive(Clone, Copy)]
pub(super) struct HeldFace {
    pub(super) side: Side,
    pub(super) cell: usize,
    pub(super) place: usize,
}

impl Beams {
    /// The places of faces, each with its side and its cell of the whole mesh.
    pub(super) fn faces(&self) -> impl Iterator<Item = (usize, Side, usize)> + use<'_> {
        let cells = self.metric.mesh().cell_count();
        let numbers = self.cells.iter().enumerate().skip(self.first_face);
        numbers.map(move |(place, number)| (place, Side::ALL[number / cells - 1], number % cells))
    }

    /// Sets what the faces of this rank take of each group.
    pub(super) fn take_mirroring(&mut self, drives: &[Option<Drive>]) {
        let (grid, groups) = (self.metric.grid(), self.laser());
        for &HeldFace { side, cell, place } in
            self.held_faces.iter().filter(|own| grid.owned_cells().contains(&own.cell))
        {
            let Some(drive) = drives[side.index()].as_ref().filter(|own| !own.is_thick()) else {
                continue;
            };
            for group in 0..groups {
                let mirrored = drive.response(group, grid.wall_face(side, cell)).mirrored;
                (self.extinction[group][place], self.absorbing[group][place]) =
                    (-mirrored.max(1e-30).ln() / SKIN, 1.0);
            }
        }
    }

    /// Gives gray walls what they reflect diffusely, and thick ones what heats them. At a face, `absorbed` is what it has taken of rays that go on, and
    /// `scattered` what has ended there.
    pub(super) fn light_walls(&self, drives: &mut [Option<Drive>]) {
        for &HeldFace { side, cell, place } in &self.held_faces {
            let (Some(drive), face) =
                (&mut drives[side.index()], self.metric.grid().wall_face(side, cell))
            else {
                continue;
            };
            if drive.is_thick() {
                let landed: f64 = self.scattered.iter().filter_map(|own| own.get(place)).sum();
                drive.land(face, landed / self.metric.area(cell, side));
                continue;
            }
            for group in 0..self.laser() {
                let wall = drive.response(group, face);
                let rate = self.absorbed[group][place] * wall.diffused() / (1.0 - wall.mirrored)
                    + self.scattered[group][place] * (1.0 - wall.emissivity);
                drive.reflect_beams([group, face], 4.0 * rate / self.metric.area(cell, side));
            }
        }
    }
}
