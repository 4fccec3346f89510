//! A beam: light that starts from a side or a point, and is traced along rays until it first collides.

use std::f64::consts::PI;

use radpn_formula::{Interval, Variable};
use radpn_mesh::{Geometry, Mesh, Metric, Side};

use crate::drive::{Faces, Integrand, wall_coordinate};
use crate::error::Allowed;
use crate::spectrum::{by_planck_shares, integrated};
use crate::{Border, Coefficient, Fault, Groups, Problem, Refusal, Scaling};

/// Where a beam starts.
#[derive(Clone, Debug)]
pub enum Origin {
    /// A side, with the direction.
    Side(Side, [f64; 3]),
    /// A point, with the axis and the half angle of a cone.
    Point(Vec<f64>, Option<([f64; 3], f64)>),
}

/// Parallel light through a side, or light from a point. It starts to shine at t = 0.
///
/// A direction has three components, of any length. In a cylinder they are radial, azimuthal and axial where the light
/// starts, and in a sphere the first is radial.
#[derive(Clone, Debug)]
pub struct Beam {
    pub(crate) origin: Origin,
    /// The flux, or the power.
    pub(crate) strength: Coefficient,
    pub(crate) temperature: Option<Coefficient>,
    is_laser: bool,
}

impl Beam {
    fn new(origin: Origin, strength: Coefficient) -> Self {
        Self { origin, strength, temperature: None, is_laser: false }
    }

    /// Parallel light through an open side. `flux` is its power per area of that side.
    pub fn through(side: Side, direction: [f64; 3], flux: impl Into<Coefficient>) -> Self {
        Self::new(Origin::Side(side, direction), flux.into())
    }

    /// Light from a point to all sides. The point has one coordinate for each axis, and stands for all places that have those.
    pub fn from_point(at: &[f64], power: impl Into<Coefficient>) -> Self {
        Self::new(Origin::Point(at.into(), None), power.into())
    }

    /// The same within a cone, whose half angle is in degrees.
    pub fn in_cone(
        at: &[f64],
        direction: [f64; 3],
        half_angle: f64,
        power: impl Into<Coefficient>,
    ) -> Self {
        Self::new(Origin::Point(at.into(), Some((direction, half_angle))), power.into())
    }

    /// With groups: gives it the spectrum of a black body.
    pub fn temperature(self, value: impl Into<Coefficient>) -> Self {
        Self { temperature: Some(value.into()), ..self }
    }

    /// Makes it light of another colour, which only [`Material::laser_absorption`](crate::Material::laser_absorption)
    /// takes. That heats the material, and is no part of the radiation energy.
    pub fn laser(self) -> Self {
        Self { is_laser: true, ..self }
    }

    #[doc(hidden)]
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    #[doc(hidden)]
    pub fn is_laser(&self) -> bool {
        self.is_laser
    }

    pub(crate) fn strength_key(&self) -> &'static str {
        if matches!(self.origin, Origin::Side(..)) { "flux" } else { "power" }
    }

    /// Its coefficients, with their keys.
    pub(crate) fn coefficients(&self) -> impl Iterator<Item = (&'static str, &Coefficient)> {
        [(self.strength_key(), &self.strength)]
            .into_iter()
            .chain(self.temperature.iter().map(|own| ("temperature", own)))
    }

    /// The box in the mesh's coordinates from which it shines.
    pub(crate) fn region(&self, mesh: &Mesh) -> [Interval; 3] {
        let grid = mesh.grid();
        std::array::from_fn(|axis| match &self.origin {
            Origin::Point(at, _) => Interval::point(at.get(axis).copied().unwrap_or(0.0)),
            Origin::Side(side, _) if side.axis() == axis => {
                Interval::point(wall_coordinate(grid, *side))
            }
            Origin::Side(..) => Interval { low: grid.lower(axis), high: grid.upper(axis) },
        })
    }

    /// A bound on its flux in a box, at any time. It is infinite if none is known.
    #[doc(hidden)]
    pub fn brightest_in(&self, problem: &Problem, region: [[f64; 2]; 3]) -> f64 {
        let region = region.map(|[low, high]| Interval { low, high });
        let band =
            Interval::around(problem.spectrum().map_or(&[][..], Groups::edges).iter().copied());
        let others = [Interval { low: 0.0, high: 1e100 }, Interval::point(0.0), band];
        let of_entry = |own: &Coefficient| match (own.constant(), own.bounds_over(region, others)) {
            (Some(value), _) => value,
            (None, Some(bounds)) if !bounds.high.is_nan() => bounds.high,
            _ => f64::INFINITY,
        };
        self.strength
            .entries()
            .unwrap_or(std::slice::from_ref(&self.strength))
            .iter()
            .map(of_entry)
            .fold(0.0, f64::max)
    }

    /// Its flux or its power in each group. A laser has one colour.
    pub(crate) fn by_colour(&self, problem: &Problem) -> Vec<Coefficient> {
        match &self.temperature {
            _ if self.is_laser => vec![self.strength.clone()],
            Some(temperature) => by_planck_shares(
                &self.strength,
                temperature,
                &problem.reduced().shares,
                problem.group_count(),
            ),
            None => integrated(problem.spectrum(), &self.strength),
        }
    }

    /// The share of each colour in its light, where and when that is brightest among some samples.
    pub(crate) fn spectrum(&self, problem: &Problem, times: &[f64]) -> Vec<f64> {
        let (parts, region) = (self.by_colour(problem), self.region(problem.mesh()));
        let places = (0..=16).map(|i| {
            region.map(|along| along.low + (along.high - along.low) * f64::from(i) / 16.0)
        });
        let samples = places.flat_map(|at| times.iter().map(move |&time| (at, time)));
        let spectra = samples
            .map(|(at, time)| parts.iter().map(|own| own.at(at, time, 0.0)).collect::<Vec<_>>());
        let brightest = spectra
            .map(|own| (own.iter().sum::<f64>(), own))
            .filter(|own| own.0.is_normal())
            .max_by(|a, b| a.0.total_cmp(&b.0));
        brightest.map_or(vec![1.0 / parts.len() as f64; parts.len()], |(total, own)| {
            own.iter().map(|part| part / total).collect()
        })
    }

    /// Refuses a place or a direction that the mesh does not have.
    pub(crate) fn validate_origin(
        &self,
        problem: &Problem,
        key: &dyn Fn(&str) -> String,
    ) -> Result<(), Refusal> {
        let (mesh, refuse) =
            (problem.mesh(), |name: &str, cause: String| Err(Refusal::new(key(name), cause)));
        match &self.origin {
            Origin::Side(side, direction) => {
                if side.axis() >= mesh.dimension()
                    || problem.borders()[side.index()] != Border::Open
                {
                    let open: Vec<_> =
                        problem.open_sides().map(|own| mesh.side_name(own)).collect();
                    return refuse(
                        "side",
                        format!(
                            "must be an open side; this mesh has {}",
                            if open.is_empty() { "none".into() } else { open.join(", ") }
                        ),
                    );
                }
                let size = check_direction(&key("direction"), *direction)?;
                let normal = direction
                    [if mesh.geometry().is_curved() { 2 * side.axis() } else { side.axis() }];
                if normal * side.outward() >= -1e-9 * size {
                    return refuse(
                        "direction",
                        format!("must point into the mesh through {}", mesh.side_name(*side)),
                    );
                }
            }
            Origin::Point(at, cone) => {
                check_point(&key("at"), mesh, at)?;
                let Some((direction, half_angle)) = cone else { return Ok(()) };
                check_direction(&key("direction"), *direction)?;
                if !(0.0..=180.0).contains(half_angle) {
                    return refuse(
                        "half_angle",
                        format!("must be from 0 to 180 degrees, not {half_angle:?}"),
                    );
                } else if mesh.geometry() == Geometry::Spherical
                    && (direction[1..] != [0.0; 2] || at[0] == 0.0)
                {
                    return refuse("direction", "a sphere is the same all round, so a cone must start off its centre and be about the radius".into());
                }
            }
        }
        Ok(())
    }
}

impl Problem {
    /// The temperature of the black body that shines on a side as strongly as its wall and its beams do.
    pub(crate) fn shining_temperature(&self, side: Side) -> Option<Coefficient> {
        let beams = self
            .beams
            .iter()
            .filter(|beam| matches!(beam.origin, Origin::Side(own, _) if own == side));
        let (fluxes, wall): (Vec<_>, _) =
            (beams.flat_map(|beam| beam.by_colour(self)).collect(), self.wall_temperature(side));
        if fluxes.is_empty() {
            return wall;
        }
        let scaling = Scaling::new(self.model, self.constants, self.epsilon);
        Some(Coefficient::new(move |at| {
            let value = |own: &Coefficient| own.at([at.x, at.y, at.z], at.time, 0.0);
            let flux: f64 = fluxes.iter().map(value).sum();
            scaling.temperature_of(
                4.0 * scaling.epsilon * flux
                    + wall.as_ref().map_or(0.0, |own| scaling.planck(value(own))),
            )
        }))
    }

    /// The highest φ that the beams from points would give a black body half the mesh away, at some times.
    pub(crate) fn light_of_points(&self, times: &[f64]) -> f64 {
        let (size, axes) = (
            self.grid.whole().longest_side(),
            self.mesh.dimension() + usize::from(self.mesh.geometry().power(0)),
        );
        let area = if axes == 1 { 2.0 } else { PI * size.powi(axes as i32 - 1) };
        let of_beam = |beam: &Beam| {
            let (parts, at) =
                (beam.by_colour(self), beam.region(&self.mesh).map(|along| along.low));
            let powers = times
                .iter()
                .map(|&time| parts.iter().map(|own| own.at(at, time, 0.0)).sum::<f64>());
            powers.filter(|own| own.is_finite()).fold(0.0, f64::max)
        };
        let points = self.beams.iter().filter(|beam| matches!(beam.origin, Origin::Point(..)));
        4.0 * self.epsilon * points.map(of_beam).sum::<f64>() / area
    }
}

/// Refuses a vector that has no direction, and otherwise returns its length.
pub(crate) fn check_direction(key: &str, [x, y, z]: [f64; 3]) -> Result<f64, Refusal> {
    Some(x.hypot(y).hypot(z))
        .filter(|size| size.is_normal())
        .ok_or_else(|| Refusal::new(key, "must have three finite components that are not all 0"))
}

/// Refuses coordinates that are not those of a point of a mesh.
pub fn check_point(key: &str, mesh: &Mesh, at: &[f64]) -> Result<(), Refusal> {
    let inside =
        |(axis, q): (usize, &f64)| (mesh.grid().lower(axis)..=mesh.grid().upper(axis)).contains(q);
    if at.len() == mesh.dimension() && at.iter().enumerate().all(inside) {
        return Ok(());
    }
    Err(Refusal::new(
        key,
        format!("must be a point of the mesh, with {} coordinate(s)", mesh.dimension()),
    ))
}

/// The flux of a beam on the patches of its side, or its power.
pub struct BeamPower {
    key: String,
    by_colour: Vec<Coefficient>,
    /// If the flux varies along the side.
    faces: Option<Faces>,
    through: [f64; 3],
    epsilon: f64,
    /// By colour and patch, as last sampled.
    values: Vec<f64>,
}

impl BeamPower {
    /// For one beam of a valid problem. `patches` is a mesh that has those as its faces on the beam's side.
    pub fn new(problem: &Problem, index: usize, patches: Option<&Mesh>) -> Self {
        let (beam, by_colour) = (&problem.beams[index], problem.beams[index].by_colour(problem));
        let patches = patches.filter(|_| by_colour.iter().any(Coefficient::varies_in_space));
        let (faces, count) = match (&beam.origin, patches) {
            (Origin::Side(side, _), Some(mesh)) => {
                (Faces::new(&Metric::from(mesh), *side), mesh.cell_count())
            }
            _ => (None, 1),
        };
        Self {
            key: format!("beam[{index}].{}", beam.strength_key()),
            values: vec![0.0; count * by_colour.len()],
            through: beam.region(problem.mesh()).map(|along| along.low),
            epsilon: problem.epsilon,
            by_colour,
            faces,
        }
    }

    /// The scaled power for which one of the user's stands, times the volume.
    pub fn unit(&self) -> f64 {
        self.epsilon
    }

    /// Whether it depends on the time.
    pub fn follows_time(&self) -> bool {
        self.by_colour.iter().any(|own| own.varies_with(Variable::Time))
    }

    /// Whether patches differ.
    pub fn varies_in_space(&self) -> bool {
        self.faces.is_some()
    }

    /// Brings [`BeamPower::at`] to a time. A fault has a patch in the place of its cell.
    pub fn sample(&mut self, time: f64) -> Result<(), Fault> {
        let count = self.values.len() / self.by_colour.len();
        for (given, values) in self.by_colour.iter().zip(self.values.chunks_mut(count)) {
            match &mut self.faces {
                Some(faces) => faces.average(Integrand::of(given), (self.through, time), values),
                None => values.fill(given.at(self.through, time, 0.0)),
            }
        }
        self.values
            .chunks(count)
            .try_for_each(|values| Allowed::NotNegative.check(0, values, || self.key.clone()))
    }

    /// The value of a colour on a patch.
    pub fn at(&self, colour: usize, patch: usize) -> f64 {
        let count = self.values.len() / self.by_colour.len();
        self.values[colour * count + patch % count]
    }
}
