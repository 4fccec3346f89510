//! Gray walls. A specular share ρ multiplies every impedance by (1 + ρ)/(1 − ρ), and what is reflected diffusely is a
//! resistance to the net flux alone. So reflection is a part of the matrices, and takes no iteration.

use radpn_mesh::{End, Location, Side};
use radpn_moments::FLUX_COUPLING;
use radpn_physics::{Drive, WallResponse};

use super::patch::Patch;
use super::patches::Patches;
use crate::discretisation::{ByParity, Discretisation};

impl Patches {
    /// Takes what the walls now do to a group.
    pub(crate) fn follow_walls(
        &mut self,
        discretisation: &Discretisation,
        drives: &[Option<Drive>],
        group: usize,
    ) {
        let Self { faces, higher: ByParity { even, odd }, .. } = self;
        for patch in faces.iter_mut().chain(even).chain(odd).filter(|patch| patch.lies_on_a_wall())
        {
            patch.follow_walls(discretisation, drives, group);
        }
    }
}

impl Patch {
    fn follow_walls(
        &mut self,
        discretisation: &Discretisation,
        drives: &[Option<Drive>],
        group: usize,
    ) {
        let wall = |axis: usize| {
            let side = Side::pair(axis)[usize::from(self.walls[axis]? == End::Upper)];
            Some((side, drives[side.index()].as_ref().filter(|drive| drive.reflects())?))
        };
        let (walls, location): (Vec<_>, _) =
            ((0..3).filter_map(wall).collect(), self.damping.location);
        for index in (0..self.len()).filter(|_| !walls.is_empty()) {
            let point = &mut self.damping.points[index];
            let mut indices = discretisation.points.indices(point.row);
            (indices[0], point.mirroring) = (point.i, 0.0);
            for &(side, drive) in &walls {
                let around: Vec<_> = cells_around(discretisation, location, indices)
                    .map(|cell| drive.response(group, discretisation.grid().wall_face(side, cell)))
                    .collect();
                let mean = |of: fn(&WallResponse) -> f64| {
                    around.iter().map(of).sum::<f64>() / around.len() as f64
                };
                let (mirrored, gap) = (
                    mean(|own| own.mirrored),
                    discretisation.axes[side.axis()].gap(indices[side.axis()]),
                );
                point.mirroring += 2.0 * mirrored / ((1.0 - mirrored) * gap);
                if location.normal().is_some() {
                    point.wall_opacity =
                        mean(WallResponse::resistance) * FLUX_COUPLING.powi(2) / gap;
                    self.damping.resists_flux = true;
                }
            }
            self.set_rates(discretisation, index, &{ self.layers[index] });
        }
    }
}

/// The cells that touch a point. At a wall each is there twice.
fn cells_around(
    discretisation: &Discretisation,
    location: Location,
    indices: [usize; 3],
) -> impl Iterator<Item = usize> {
    let (points, grid) = (&discretisation.points, discretisation.grid());
    let shifts = points
        .locations()
        .filter(move |shift| shift.axes().all(move |axis| location.is_on_face(axis)));
    shifts.map(move |shift| {
        let index = |axis: usize| match indices[axis] {
            0 if shift.is_on_face(axis) && points.is_periodic(axis) => grid.cells(axis) - 1,
            own => {
                own.saturating_sub(usize::from(shift.is_on_face(axis))).min(grid.cells(axis) - 1)
            }
        };
        (0..3).map(|axis| index(axis) * grid.stride(axis)).sum()
    })
}
