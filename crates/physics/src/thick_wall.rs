//! A side that is a wall of a substance.

use radpn_mesh::Side;

use crate::drive::wall_coordinate;
use crate::{Medium, Model, PowerLaw, Problem, Refusal, Substance};

/// A wall of a substance, for [`Wall::thick`](crate::Wall::thick). Each face of its side has a column of matter behind it,
/// which heat runs into and which blows off. The problem needs named units.
#[derive(Clone, Debug, PartialEq)]
pub struct ThickWall {
    pub(crate) substance: Substance,
    density: Option<f64>,
    thickness: Option<f64>,
    ablates: bool,
}

impl ThickWall {
    /// One at the usual density that ablates, and is so thick that no heat gets through.
    pub fn of(substance: &Substance) -> Self {
        Self { substance: substance.clone(), density: None, thickness: None, ablates: true }
    }

    /// Another density: in g/cm³, or with [`Constants::SI`](crate::Constants::SI) in kg/m³.
    pub fn density(self, density: f64) -> Self {
        Self { density: Some(density), ..self }
    }

    /// Its thickness. There is vacuum behind it.
    pub fn thickness(self, thickness: f64) -> Self {
        Self { thickness: Some(thickness), ..self }
    }

    /// Whether its matter moves.
    pub fn ablates(self, ablates: bool) -> Self {
        Self { ablates, ..self }
    }

    /// All that decides what it does.
    pub(crate) fn numbers(&self) -> impl Iterator<Item = f64> {
        let Substance { density, opacity, energy, gamma, .. } = self.substance;
        let laws = [opacity, energy]
            .into_iter()
            .flat_map(|law| [law.factor, law.temperature, law.density]);
        let others =
            [self.density.or(Some(density)), self.thickness, gamma.filter(|_| self.ablates)];
        laws.chain(others.map(|own| own.unwrap_or(0.0)))
    }

    pub(crate) fn validate(&self, problem: &Problem, key: &str) -> Result<(), Refusal> {
        let refuse = |name: &str, cause: &str| Err(Refusal::new(format!("{key}.{name}"), cause));
        if problem.model == Model::Linear {
            return refuse("substance", "the linear model has no temperature");
        } else if problem.constants.units().is_none() {
            return refuse(
                "substance",
                "is in physical units, so `constants.units` must name those of the run",
            );
        } else if problem.epsilon != 1.0 {
            return refuse("substance", "needs `epsilon = 1`");
        } else if problem.flow.is_some() {
            return refuse(
                "substance",
                "cannot stand on a side of matter that moves; make the wall a [[material]]",
            );
        } else if self.ablates && self.substance.gamma.is_none() {
            let name = &self.substance.name;
            return refuse(
                "substance",
                &format!("{name} has no known pressure, so it needs `ablates = false`"),
            );
        }
        self.substance.validate(&format!("{key}.substance"))?;
        let sizes = [("density", self.density), ("thickness", self.thickness)];
        sizes.into_iter().try_for_each(|(name, value)| {
            Refusal::unless_positive(&format!("{key}.{name}"), value.unwrap_or(1.0))
        })
    }
}

/// A thick wall in the units of its problem.
#[derive(Clone, Debug)]
pub struct WallMatter {
    /// Its key.
    pub key: String,
    /// The opacity per length, as a power of T and of the density.
    pub opacity: PowerLaw,
    /// The same for the energy per volume.
    pub energy: PowerLaw,
    /// γ, if it ablates.
    pub gamma: Option<f64>,
    /// Its density at t = 0.
    pub density: f64,
    /// The energy per volume for which a density times a squared velocity stands.
    pub inertia: f64,
    /// Its thickness, if that is stated.
    pub thickness: Option<f64>,
    /// 100 eV, about which fits are made.
    pub typical_temperature: f64,
    /// The temperature at t = 0 behind each face.
    pub temperatures: Vec<f64>,
}

impl Problem {
    pub(crate) fn thick_wall(&self, side: Side) -> Option<&ThickWall> {
        self.finish_on(side)?.0.thick.as_ref()
    }

    /// The number of faces on its thick walls.
    #[doc(hidden)]
    pub fn thick_faces(&self) -> usize {
        let sides = self.grid.sides().filter(|&side| self.thick_wall(side).is_some());
        sides.map(|side| self.mesh.grid().wall_cells(side).len()).sum()
    }

    /// The key of the first thing that moves or heats up with time, and that only `sn` can follow.
    #[doc(hidden)]
    pub fn first_moving_key(&self) -> Option<String> {
        let of_side =
            |side| Some(self.thick_wall(side).and(self.finish_on(side))?.1 + ".substance");
        self.flow.as_ref().map(|_| "flow".into()).or_else(|| self.grid.sides().find_map(of_side))
    }

    /// That of a side of a valid problem, for the cells of a medium.
    pub(crate) fn wall_matter(&self, side: Side, medium: &Medium) -> Option<WallMatter> {
        let (wall, units) = (self.thick_wall(side)?, self.constants.units()?);
        let [opacity, energy] = wall.substance.laws_in(units);
        let temperature = |cell: usize| {
            let mut place = medium.metric().position(cell);
            place[side.axis()] = wall_coordinate(medium.grid(), side);
            self.temperature.as_ref().map_or(0.0, |own| own.at(place, 0.0, 0.0)).max(0.0)
        };
        Some(WallMatter {
            key: self.finish_on(side)?.1,
            opacity,
            energy,
            gamma: wall.substance.gamma.filter(|_| wall.ablates),
            density: wall.density.unwrap_or(wall.substance.density / units.grams_per_cm3),
            inertia: self.constants.inertia(),
            thickness: wall.thickness,
            typical_temperature: 0.1 / units.kev,
            temperatures: medium.grid().wall_cells(side).map(temperature).collect(),
        })
    }
}
