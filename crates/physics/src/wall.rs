//! What the user says of a side.

use crate::{Coefficient, Problem, ThickWall};

/// What happens at one side of the mesh.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Wall {
    /// Radiation leaves, and none enters.
    Vacuum,
    /// A mirror.
    Reflective,
    /// What leaves enters at the opposite side, which must be periodic too.
    Periodic,
    /// Radiation leaves, and the far field stays as it began.
    Extrapolation,
    /// Radiation leaves, and a black body of this temperature shines in.
    Lit(Coefficient),
    /// Radiation leaves, and isotropic light of this energy density shines in: by group, or per unit of
    /// photon energy.
    Spectrum(Coefficient),
    /// Radiation leaves, and diffuse light of this power per area comes in. With groups it has the spectrum of the
    /// black body that gives as much, unless it is given by group or per unit of photon energy.
    Flux(Coefficient),
    /// Another wall, which [`Wall::emissivity`] or the like has changed.
    #[doc(hidden)]
    Finished(Box<(Wall, Finish)>),
}

/// What sets a wall apart from a whole, black one that nothing touches.
#[derive(Clone, Debug, Default)]
pub struct Finish {
    pub(crate) emissivity: Option<Coefficient>,
    pub(crate) specular: Option<Coefficient>,
    pub(crate) holes: Option<Coefficient>,
    pub(crate) is_in_contact: bool,
    pub(crate) thick: Option<ThickWall>,
}

impl Finish {
    /// Whether it is a solid surface, and no window.
    pub(crate) fn is_opaque(&self) -> bool {
        self.emissivity.is_some() || self.thick.is_some()
    }

    pub(crate) fn coefficients(&self) -> impl Iterator<Item = (&'static str, &Coefficient)> {
        let all =
            [("emissivity", &self.emissivity), ("specular", &self.specular), ("open", &self.holes)];
        all.into_iter().filter_map(|(name, value)| Some((name, value.as_ref()?)))
    }
}

impl Wall {
    /// A wall lit by a black body, whose temperature may vary with position and time.
    pub fn lit(temperature: impl Into<Coefficient>) -> Self {
        Self::Lit(temperature.into())
    }

    /// A wall of a substance, which takes up heat and glows. It may have [holes](Wall::open).
    pub fn thick(wall: ThickWall) -> Self {
        Self::lit(0.0).finished(|finish| finish.thick = Some(wall))
    }

    /// Makes a [lit](Wall::lit) wall gray. It reflects the rest, diffusely unless [`Wall::specular`] says otherwise.
    pub fn emissivity(self, emissivity: impl Into<Coefficient>) -> Self {
        self.finished(|finish| finish.emissivity = Some(emissivity.into()))
    }

    /// The share of a gray wall's reflection that is as from a mirror.
    pub fn specular(self, share: impl Into<Coefficient>) -> Self {
        self.finished(|finish| finish.specular = Some(share.into()))
    }

    /// Makes a hole wherever a condition on the position is not zero.
    pub fn open(self, condition: impl Into<Coefficient>) -> Self {
        self.finished(|finish| finish.holes = Some(condition.into()))
    }

    /// Gives the material the temperature of a lit wall where it touches that.
    pub fn in_contact(self) -> Self {
        self.finished(|finish| finish.is_in_contact = true)
    }

    fn finished(self, change: impl FnOnce(&mut Finish)) -> Self {
        let mut parts = if let Self::Finished(parts) = self {
            parts
        } else {
            Box::new((self, Finish::default()))
        };
        change(&mut parts.1);
        Self::Finished(parts)
    }

    pub(crate) fn bare(&self) -> &Self {
        if let Self::Finished(parts) = self { &parts.0 } else { self }
    }

    pub(crate) fn finish(&self) -> Option<&Finish> {
        if let Self::Finished(parts) = self { Some(&parts.1) } else { None }
    }

    /// The φ for which a unit of its spectrum or its flux stands.
    pub(crate) fn phi_per_unit(&self, problem: &Problem) -> f64 {
        if let Self::Flux(_) = self { 4.0 * problem.epsilon } else { problem.constants.light_speed }
    }

    /// What lights it, and the ending of that key.
    pub(crate) fn light(&self) -> Option<(&Coefficient, &'static str)> {
        match self {
            Self::Lit(temperature) => Some((temperature, ".temperature")),
            Self::Spectrum(spectrum) => Some((spectrum, ".spectrum")),
            Self::Flux(flux) => Some((flux, ".flux")),
            _ => None,
        }
    }

    pub(crate) fn coefficients_mut(&mut self) -> Vec<&mut Coefficient> {
        match self {
            Self::Lit(light) | Self::Spectrum(light) | Self::Flux(light) => vec![light],
            Self::Finished(parts) => {
                let (bare, Finish { emissivity, specular, holes, .. }) = &mut **parts;
                [emissivity, specular, holes]
                    .into_iter()
                    .flatten()
                    .chain(bare.coefficients_mut())
                    .collect()
            }
            _ => Vec::new(),
        }
    }
}

/// What a side does to a ray.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Border {
    /// It leaves.
    Open,
    /// It is reflected.
    Mirror,
    /// It enters at the opposite side.
    Periodic,
}

impl Border {
    /// That of a wall.
    pub fn of(wall: &Wall) -> Self {
        match wall {
            Wall::Reflective => Self::Mirror,
            Wall::Periodic => Self::Periodic,
            _ => Self::Open,
        }
    }
}
