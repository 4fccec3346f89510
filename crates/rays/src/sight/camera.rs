//! A detector far from the device: its field of view, and where its rays enter the mesh.
//!
//! The device is the mesh with its images in its flat mirrors and its periodic sides.

use std::f64::consts::TAU;

use radpn_mesh::{Geometry, Mesh, Side};
use radpn_physics::{Border, Detector, Refusal};
use radpn_tuning::TUNING;

use super::Sight;
use super::cubature::{Cubature, overall};
use super::gather::Gatherer;
use super::rings::{Rings, arc_within};
use crate::tracer::{Ray, Tracer};
use crate::vector::{Frame, Vector, along, dot, length, unit};

/// The cells that a field of view starts with along each axis: if the light varies along both, and along one.
const FIRST_CELLS: [usize; 2] = [16, 128];

/// The device along one of x, y and z that is no part of a radius.
#[derive(Clone, Copy)]
struct Span {
    /// The mesh, and the device or one period of it.
    mesh: [f64; 2],
    whole: [f64; 2],
    is_endless: bool,
    /// The axis of the mesh, if it has one here.
    axis: Option<usize>,
}

impl Span {
    fn of(tracer: &Tracer, k: usize) -> Option<Self> {
        let axes = usize::from(tracer.mesh.geometry().is_curved())..tracer.mesh.dimension();
        let Some(axis) = axes.into_iter().find(|&axis| tracer.in_space(axis) == k) else {
            let is_round = tracer.across([1.0; 3])[k] > 0.0;
            return (!is_round).then_some(Self {
                mesh: [-0.5, 0.5],
                whole: [-0.5, 0.5],
                is_endless: true,
                axis: None,
            });
        };
        let (mesh @ [low, high], borders) = (
            Side::pair(axis).map(|side| tracer.wall(side)),
            Side::pair(axis).map(|side| tracer.borders[side.index()]),
        );
        let whole = match borders {
            [Border::Mirror, _] => [2.0 * low - high, high],
            [_, Border::Mirror] => [low, 2.0 * high - low],
            _ => mesh,
        };
        Some(Self { mesh, whole, is_endless: !borders.contains(&Border::Open), axis: Some(axis) })
    }

    fn width(&self) -> f64 {
        self.whole[1] - self.whole[0]
    }

    /// The coordinate in the mesh of which one is the image, and whether that is in a mirror.
    fn folded(&self, at: f64) -> (f64, bool) {
        let at = if self.is_endless {
            self.whole[0] + (at - self.whole[0]).rem_euclid(self.width())
        } else {
            at
        };
        match self.mesh {
            [low, high] if at < low && self.whole[0] < low => ((2.0 * low - at).min(high), true),
            [low, high] if at > high && self.whole[1] > high => ((2.0 * high - at).max(low), true),
            [low, high] => (at.clamp(low, high), false),
        }
    }
}

/// A detector before a mesh.
pub struct Camera {
    tracer: Tracer,
    spans: [Option<Span>; 3],
    /// To the right and upward in the image, and toward the detector.
    frame: Frame,
    centre: Vector,
    size: [f64; 2],
}

impl Camera {
    /// Refuses a detector that would see nothing. `key` is that of its table.
    pub fn new(
        mesh: &Mesh,
        borders: [Border; 6],
        detector: &Detector,
        key: &str,
    ) -> Result<Self, Refusal> {
        detector.validate_view(key)?;
        let (tracer, frame) = (Tracer::new(mesh, borders), Frame::about(unit(detector.toward)));
        let spans = [0, 1, 2].map(|k| Span::of(&tracer, k));
        let middle = spans.map(|span| span.map_or(0.0, |own| 0.5 * (own.whole[0] + own.whole[1])));
        let mut camera = Self {
            tracer,
            spans,
            frame,
            centre: detector.centre.unwrap_or(middle),
            size: [0.0; 2],
        };
        if camera.silhouette(frame.0[2]) <= 1e-9 * camera.silhouette([1.0; 3]) {
            return Err(Refusal::new(
                format!("{key}.toward"),
                "no light leaves in this direction: it points through no open side",
            ));
        }
        let (half, offset) =
            (camera.half_widths(), frame.parts(along(middle, -1.0, camera.centre)));
        let whole = [0, 1]
            .map(|k| 2.0 * (half[k] + if camera.varies()[k] { offset[k].abs() } else { 0.0 }));
        camera.size = detector.size.unwrap_or(whole);
        let shares = || (0..=32).map(|i| (f64::from(i) / 32.0 - 0.5) * (1.0 - 1e-6));
        // The part of the field of view in which the device can lie.
        let overlap = [0, 1].map(|k| {
            [
                (offset[k] - half[k]).max(-0.5 * camera.size[k]),
                (offset[k] + half[k]).min(0.5 * camera.size[k]),
            ]
        });
        let within = |k: usize, share: f64| match overlap[k] {
            [low, high] if low <= high => 0.5 * (low + high) + share * (high - low),
            _ => share * camera.size[k],
        };
        if !shares().any(|u| shares().any(|v| camera.entry([within(0, u), within(1, v)]).is_some()))
        {
            let cause = format!(
                "the field of view misses the device, whose middle is at {:?}",
                middle.map(radpn_mesh::rounded)
            );
            return Err(Refusal::new(format!("{key}.centre"), cause));
        }
        Ok(camera)
    }

    fn radius(&self) -> f64 {
        if self.tracer.mesh.geometry().is_curved() { self.tracer.wall(Side::R_MAX) } else { 0.0 }
    }

    /// The area with which its open sides face one way: of one period, or of a unit length, where it is endless.
    fn silhouette(&self, toward: Vector) -> f64 {
        let radius = self.radius();
        let others = |but: usize| {
            (0..3)
                .filter(|&k| k != but)
                .filter_map(|k| self.spans[k])
                .map(|own| own.width())
                .product::<f64>()
        };
        let (disc, is_open) =
            (0.5 * TAU * radius * radius, self.tracer.borders[Side::R_MAX.index()] == Border::Open);
        let flat = (0..3)
            .filter(|&k| self.spans[k].is_some_and(|own| !own.is_endless))
            .map(|k| toward[k].abs() * others(k));
        match self.tracer.mesh.geometry() {
            Geometry::Cartesian => flat.sum(),
            Geometry::Cylindrical => {
                disc * flat.sum::<f64>()
                    + f64::from(is_open)
                        * 2.0
                        * radius
                        * length(self.tracer.across(toward))
                        * others(3)
            }
            _ => f64::from(is_open) * disc,
        }
    }

    /// Those of the device in the image. Of a layer only one face counts, since what lies behind it is seen through others.
    fn half_widths(&self) -> [f64; 2] {
        let is_layer = self.spans.iter().flatten().filter(|own| own.is_endless).count() == 2;
        let reach = |way: Vector| {
            let flat = (0..3).filter_map(|k| {
                Some(
                    0.5 * way[k].abs()
                        * self.spans[k].filter(|own| own.is_endless || !is_layer)?.width(),
                )
            });
            flat.sum::<f64>() + self.radius() * length(self.tracer.across(way))
        };
        let [across, up] = [0, 1].map(|k| reach(self.frame.0[k]));
        [
            across,
            if self.spans[2].is_some_and(|own| own.is_endless) {
                0.25 * self.silhouette(self.frame.0[2]) / across
            } else {
                up
            },
        ]
    }

    /// Whether the light varies across the image, and upward.
    fn varies(&self) -> [bool; 2] {
        let is_missing = |k: usize| self.spans[k].is_some_and(|own| own.axis.is_none());
        [!is_missing(1), !is_missing(2)]
    }

    /// The width and the height of the field of view.
    pub fn size(&self) -> [f64; 2] {
        self.size
    }

    /// The backward ray of a point of the image, from where it enters the mesh.
    fn entry(&self, [u, v]: [f64; 2]) -> Option<Ray> {
        let [right, up, toward] = self.frame.0;
        let (point, mut direction) =
            (along(along(self.centre, u, right), v, up), toward.map(|own| -own));
        let [mut enters, mut leaves] = [f64::NEG_INFINITY, f64::INFINITY];
        for (k, span) in
            (0..3).filter_map(|k| Some((k, self.spans[k].filter(|own| !own.is_endless)?)))
        {
            let [a, b] = span.whole.map(|wall| (wall - point[k]) / direction[k]);
            (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
        }
        if self.radius() > 0.0 {
            let [from, across] = [point, direction].map(|own| self.tracer.across(own));
            let square = dot(across, across).max(1e-60);
            let (closest, nearest) =
                (-dot(from, across) / square, along(from, -dot(from, across) / square, across));
            let chord = Some((self.radius().powi(2) - dot(nearest, nearest)) / square)
                .filter(|&own| own > 0.0)?
                .sqrt();
            if closest - chord > enters && self.tracer.borders[Side::R_MAX.index()] != Border::Open
            {
                return None;
            }
            (enters, leaves) = (enters.max(closest - chord), leaves.min(closest + chord));
        }
        let mut from = along(point, enters, direction);
        for (k, span) in (0..3).filter_map(|k| Some((k, self.spans[k]?))) {
            let (at, is_mirrored) = span.folded(from[k]);
            (from[k], direction[k]) = (at, if is_mirrored { -direction[k] } else { direction[k] });
        }
        let is_in_hole =
            self.radius() > 0.0 && self.tracer.coordinates(from)[0] < self.tracer.wall(Side::R_MIN);
        (enters < leaves && enters.is_finite() && !is_in_hole).then_some(Ray { from, direction })
    }

    fn cubature(&self, sight: &Sight<'_>, cells: [usize; 2], functions: usize) -> Cubature {
        let feature = |ball: &super::features::Ball| {
            let [u, v, _] = self.frame.parts(along(ball.centre, -1.0, self.centre));
            [[u, v], [ball.radius; 2]]
        };
        Cubature {
            bounds: self.size.map(|own| [-0.5 * own, 0.5 * own]),
            cells: [0, 1].map(|k| if self.varies()[k] { cells[k] } else { 0 }),
            features: sight.balls.iter().map(feature).collect(),
            functions: [functions; 2],
            tolerance: TUNING.sight_tolerance,
            budget: TUNING.sight_rays[0] as usize,
        }
    }

    /// By group: the mean radiance over the field of view.
    pub fn radiances(&self, sight: &Sight<'_>) -> Vec<f64> {
        let (groups, radius) = (sight.groups(), self.radius());
        let mut cubature =
            self.cubature(sight, [FIRST_CELLS[usize::from(self.varies() != [true; 2])]; 2], groups);
        let (rings, half) = (self.middle_of_rings(), self.size.map(|own| 0.5 * own));
        if let Some([u, v]) = rings {
            let nearest = (u.abs() - half[0]).max(0.0).hypot((v.abs() - half[1]).max(0.0));
            let furthest = (u.abs() + half[0]).hypot(v.abs() + half[1]);
            (cubature.bounds[0], cubature.cells) =
                ([nearest, furthest.min(radius)], [FIRST_CELLS[1], 0]);
            cubature
                .features
                .iter_mut()
                .for_each(|[middle, _]| middle[0] = (middle[0] - u).hypot(middle[1] - v));
        }
        let density =
            (cubature.bounds[0][1] - cubature.bounds[0][0]) / (self.size[0] * self.size[1]);
        let means = cubature.means(
            sight.ranks,
            || sight.gatherer(true),
            |gatherer, at, out| {
                let (at, weight) = rings.map_or((at, 1.0), |[u, v]| {
                    ([u + at[0], v], density * arc_within([u, v], at[0], half))
                });
                out.iter_mut()
                    .zip(gatherer.gather(self.entry(at)))
                    .for_each(|(out, own)| *out = weight * sight.scene.unit() * own);
            },
        );
        overall(&means, groups)
    }

    /// A sphere looks like rings about some point of the image, and so does a cylinder along its axis.
    fn middle_of_rings(&self) -> Option<[f64; 2]> {
        let is_round = self.tracer.mesh.geometry() == Geometry::Spherical
            || self.radius() > 0.0 && self.frame.0[2][2].abs() == 1.0;
        let [u, v, _] = self.frame.parts(self.centre.map(|own| -own));
        is_round.then_some([u, v])
    }

    /// The mean radiance of each pixel, row by row from the bottom, with a weight for each group.
    pub fn image(&self, sight: &Sight<'_>, pixels: [usize; 2], weights: &[f64]) -> Vec<f64> {
        // A picture of few pixels must find what the mean over all of it does.
        let parts = pixels.map(|own| FIRST_CELLS[0].div_ceil(own));
        let cubature = self.cubature(sight, [0, 1].map(|k| pixels[k] * parts[k]), 1);
        let radiance = |gatherer: &mut Gatherer<'_>, at: [f64; 2]| {
            sight.scene.unit()
                * gatherer
                    .gather(self.entry(at))
                    .iter()
                    .zip(weights)
                    .map(|(own, weight)| own * weight)
                    .sum::<f64>()
        };
        let means = match self.middle_of_rings() {
            Some([u, v]) => {
                let mut gatherer = sight.gatherer(true);
                let rings = Rings::new(&sight.tracer.edges[0], |radius| {
                    radiance(&mut gatherer, [u + radius, v])
                });
                cubature.means(
                    sight.ranks,
                    || (),
                    |(), at, out| out[0] = rings.at((at[0] - u).hypot(at[1] - v)),
                )
            }
            None => cubature.means(
                sight.ranks,
                || sight.gatherer(true),
                |gatherer, at, out| out[0] = radiance(gatherer, at),
            ),
        };
        let ([across, up], mut image) =
            (cubature.cells.map(|own| own.max(1)), vec![0.0; pixels[0] * pixels[1]]);
        for (i, j) in
            (0..pixels[1] * parts[1]).flat_map(|j| (0..pixels[0] * parts[0]).map(move |i| (i, j)))
        {
            image[i / parts[0] + pixels[0] * (j / parts[1])] +=
                means[i % across + across * (j % up)] / (parts[0] * parts[1]) as f64;
        }
        image
    }
}
