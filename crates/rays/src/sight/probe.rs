//! The light at a point of the mesh, from rays in all directions.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use radpn_mesh::Geometry;
use radpn_tuning::TUNING;

use super::Sight;
use super::cubature::{Cubature, overall};
use crate::tracer::Ray;
use crate::vector::{Frame, along, axis, length};

/// The polar angles that it starts with: with twice as many azimuths, and where those are all alike.
const FIRST_ANGLES: [usize; 2] = [24, 128];

impl Sight<'_> {
    /// φ of each group, and then the flux of all along each axis of the mesh. The uncollided light of beams is not in them.
    pub fn light_at(&self, at: &[f64]) -> Vec<f64> {
        let (tracer, groups, axes) = (&self.tracer, self.groups(), at.len());
        let (geometry, from) = (tracer.mesh.geometry(), tracer.point(at));
        let (has_one_cosine, is_central) =
            (axes == 1 && geometry != Geometry::Cylindrical, geometry.is_curved() && at[0] == 0.0);
        let (frame, is_round) = (
            Frame::about(axis(if has_one_cosine { 0 } else { 2 })),
            (has_one_cosine || is_central) && self.scene.glints.is_empty(),
        );
        let mut features = Vec::new();
        for ball in &self.balls {
            let [x, y, z] = frame.parts(along(ball.centre, -1.0, from));
            let (polar, half) = (x.hypot(y).atan2(z), ball.radius / length([x, y, z]));
            // Azimuths meet at the poles, so a feature there spans them all.
            let around = if 2.0 * half < polar.sin() { half / polar.sin() } else { TAU };
            features.extend([0.0, TAU].map(|turn| [[polar, y.atan2(x) + turn], [half, around]]));
        }
        let cubature = Cubature {
            bounds: [[0.0, PI], [0.0, TAU]],
            cells: if is_round {
                [FIRST_ANGLES[1], 0]
            } else {
                [FIRST_ANGLES[0], 2 * FIRST_ANGLES[0]]
            },
            features,
            functions: [groups + axes, groups],
            tolerance: TUNING.sight_tolerance,
            budget: TUNING.sight_rays[1] as usize,
        };
        let means = cubature.means(
            self.ranks,
            || self.gatherer(false),
            |gatherer, angles, out| {
                let (direction, weight) = (frame.direction(angles), FRAC_PI_2 * angles[0].sin());
                let (phi, flux) = out.split_at_mut(groups);
                phi.iter_mut()
                    .zip(gatherer.gather(Some(Ray { from, direction })))
                    .for_each(|(out, own)| *out = weight * own);
                let total: f64 = phi.iter().sum();
                for (k, out) in flux.iter_mut().enumerate().skip(usize::from(is_central)) {
                    *out = -total * direction[tracer.in_space(k)];
                }
            },
        );
        overall(&means, groups + axes)
    }
}
