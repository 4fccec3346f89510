//! The intensity that arrives along one ray.

use radpn_mesh::Side;
use radpn_moments::Basis;
use radpn_parallel::ranks::Communicator;
use radpn_physics::Border;

use super::Scene;
use super::features::{Ball, balls};
use super::slopes::shading;
use crate::attenuation::Attenuation;
use crate::harmonics_on;
use crate::tracer::{Ray, Segment, Tracer, Walk};
use crate::vector::{Vector, dot};

/// A ray ends once less than this share of the light from further on could arrive.
const HIDDEN: f64 = 1e-14;

/// A scene that is ready to be looked at.
pub struct Sight<'a> {
    pub(super) scene: &'a Scene,
    pub(super) tracer: Tracer,
    /// Those that share the rays.
    pub(super) ranks: &'a dyn Communicator,
    pub(super) balls: Vec<Ball>,
    shading: Vec<f64>,
    basis: Option<Basis>,
}

/// The work space of one thread.
pub(super) struct Gatherer<'a> {
    sight: &'a Sight<'a>,
    /// Whether it is a detector's. A probe has the uncollided light of the beams already, with their forward peak.
    is_outside: bool,
    /// By group: the intensity so far, the share that gets through, and what a segment emits this way beyond the even part.
    intensities: Vec<f64>,
    passing: Vec<f64>,
    biased: Vec<f64>,
    /// The harmonics, and the direction that they are of.
    harmonics: Vec<f64>,
    known: Vector,
}

impl<'a> Sight<'a> {
    /// There is none if the scene is damaged.
    pub fn new(scene: &'a Scene, ranks: &'a dyn Communicator) -> Option<Self> {
        let tracer = scene.tracer()?;
        Some(Self {
            scene,
            ranks,
            balls: balls(&tracer, &scene.regions),
            shading: shading(scene, &tracer),
            basis: (scene.degree > 0).then(|| harmonics_on(&tracer.mesh, scene.degree)),
            tracer,
        })
    }

    /// What each side does to a ray.
    pub fn borders(&self) -> [Border; 6] {
        self.tracer.borders
    }

    /// The number of groups.
    pub fn groups(&self) -> usize {
        self.scene.groups
    }

    /// The share of a ray from outside that finds a way through the side on which it starts, in a cell.
    fn opening(&self, ray: Ray, cell: usize) -> f64 {
        let (grid, at) = (self.tracer.mesh.grid(), self.tracer.coordinates(ray.from));
        let distance = |side: &Side| (at[side.axis()] - self.tracer.wall(*side)).abs();
        let open = grid.sides().filter(|side| self.tracer.borders[side.index()] == Border::Open);
        let side = open.min_by(|a, b| distance(a).total_cmp(&distance(b)));
        1.0 - side
            .and_then(|side| self.scene.solid[side.index()].get(grid.wall_face(side, cell)))
            .unwrap_or(&0.0)
    }

    pub(super) fn gatherer(&self, is_outside: bool) -> Gatherer<'_> {
        let [intensities, passing, biased] = [(); 3].map(|()| vec![0.0; self.scene.groups]);
        let harmonics = vec![0.0; self.basis.as_ref().map_or(0, |own| own.moments().len())];
        Gatherer {
            sight: self,
            is_outside,
            intensities,
            passing,
            biased,
            harmonics,
            known: [f64::NAN; 3],
        }
    }
}

impl Gatherer<'_> {
    /// By group: the intensity at the start of a ray, of the light that comes against it.
    pub(super) fn gather(&mut self, ray: Option<Ray>) -> &[f64] {
        self.intensities.fill(0.0);
        match (ray, self.sight.tracer.mesh.dimension()) {
            (None, _) => {}
            (Some(ray), 1) => self.follow::<1>(ray),
            (Some(ray), 2) => self.follow::<2>(ray),
            (Some(ray), _) => self.follow::<3>(ray),
        }
        &self.intensities
    }

    fn follow<const D: usize>(&mut self, ray: Ray) {
        let (Sight { scene, tracer, .. }, mut walk) = (self.sight, self.sight.tracer.walk(ray));
        self.passing.fill(if self.is_outside { self.sight.opening(ray, walk.cell()) } else { 1.0 });
        while self.passing.iter().any(|&own| own >= HIDDEN) {
            self.cross_cells::<D>(&mut walk);
            // A ray that is caught between mirrors ends in the mean light of its cell.
            let (beyond, mirrored) = match walk.exit {
                Some(side) => {
                    let first = tracer.mesh.grid().wall_face(side, walk.cell()) * scene.groups;
                    (
                        &scene.walls[side.index()][first..],
                        scene.mirrored[side.index()].get(first..).unwrap_or_default(),
                    )
                }
                None => (&scene.phi[walk.cell() * scene.groups..], &[][..]),
            };
            for (group, (sum, passing)) in
                self.intensities.iter_mut().zip(&mut self.passing).enumerate()
            {
                *sum = (*sum + *passing * beyond[group]).max(0.0);
                *passing *= mirrored.get(group).unwrap_or(&0.0);
            }
            walk.bounce();
        }
    }

    /// Up to the next open side.
    fn cross_cells<const D: usize>(&mut self, walk: &mut Walk<'_>) {
        let Sight { scene, tracer, shading, .. } = self.sight;
        let groups = scene.groups;
        let (is_even, lamps) = (
            scene.degree == 0 && scene.glints.is_empty(),
            if self.is_outside { &scene.lamps[..] } else { &[] },
        );
        for segment in walk {
            let values = &shading[segment.cell * groups * (2 + D)..][..groups * (2 + D)];
            let is_biased = !is_even || lamps.iter().any(|lamp| lamp.cell == segment.cell);
            if !is_biased && values.iter().all(|&own| own == 0.0) {
                continue;
            } else if is_biased {
                self.find_bias(&segment);
            }
            // Where its ends lie in the cell, from −1/2 to 1/2.
            let ends: [[f64; D]; 2] = [0.0, 1.0].map(|share| {
                let at = tracer.coordinates(segment.at(share).from);
                std::array::from_fn(|axis| {
                    let edges = &tracer.edges[axis][segment.indices[axis]..][..2];
                    (at[axis] - edges[0]) / (edges[1] - edges[0]) - 0.5
                })
            });
            let mut most = 0.0;
            for (group, values) in values.chunks_exact(2 + D).enumerate() {
                let centre = values[1] + if is_biased { self.biased[group] } else { 0.0 };
                let [near, far] = ends
                    .map(|at| (0..D).fold(centre, |sum, axis| sum + at[axis] * values[2 + axis]));
                let Attenuation { passed, mean, moment, .. } =
                    Attenuation::of(values[0] * segment.length);
                self.intensities[group] +=
                    self.passing[group] * segment.length * (near * (mean - moment) + far * moment);
                self.passing[group] *= passed;
                most = if self.passing[group] > most { self.passing[group] } else { most };
            }
            if most < HIDDEN {
                self.passing.fill(0.0);
                break;
            }
        }
    }

    fn find_bias(&mut self, segment: &Segment) {
        let (Sight { scene, tracer, basis, .. }, cell) = (self.sight, segment.cell);
        let (toward, count) =
            (tracer.local(segment.at(0.5)).map(|own| -own), self.harmonics.len().saturating_sub(1));
        let moments = &scene.moments[cell * scene.groups * count..][..scene.groups * count];
        self.biased.fill(0.0);
        if let Some(basis) = basis.as_ref().filter(|_| moments.iter().any(|&own| own != 0.0)) {
            if std::mem::replace(&mut self.known, toward) != toward {
                basis.evaluate_into(toward, &mut self.harmonics);
            }
            for (sum, moments) in self.biased.iter_mut().zip(moments.chunks(count)) {
                *sum = moments
                    .iter()
                    .zip(&self.harmonics[1..])
                    .map(|(moment, value)| moment * value)
                    .sum();
            }
        }
        for glint in &scene.glints {
            let cosine = scene.cosines[cell];
            let peak = if self.is_outside {
                0.0
            } else {
                cosine.powi(scene.degree as i32 + 1).min(1.0 - 1e-9)
            };
            let lobe = glint.directions[cell].map(|own| own * (cosine - peak) / (1.0 - peak));
            let square = dot(lobe, lobe);
            let spread = (1.0 + square - 2.0 * dot(lobe, toward)).max(1e-12);
            let phase = (1.0 - peak) * (1.0 - square) / (spread * spread.sqrt());
            self.biased
                .iter_mut()
                .zip(&glint.scattered[cell * scene.groups..])
                .for_each(|(sum, own)| *sum += phase * own);
        }
        for lamp in scene.lamps.iter().filter(|lamp| {
            self.is_outside && lamp.cell == cell && dot(lamp.axis, toward) >= lamp.cosine
        }) {
            self.biased.iter_mut().zip(&lamp.emission).for_each(|(sum, own)| *sum += own);
        }
    }
}
