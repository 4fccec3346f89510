//! Physical constants, and the change of units that removes ε.

use crate::Model;

/// The speed of light c and the radiation constant a, which fix the units of a problem.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Constants {
    /// c
    pub light_speed: f64,
    /// a, with E = aT⁴ in equilibrium.
    pub radiation: f64,
}

impl Constants {
    /// Metres, seconds, kelvin and joules. In the SI both constants are exact.
    pub const SI: Self = Self::new(299_792_458.0, 7.565_733_250_280_007e-16);
    /// Centimetres, seconds, kelvin and ergs.
    pub const CGS: Self = Self::new(Self::SI.light_speed * 1e2, Self::SI.radiation * 1e1);
    /// Centimetres, nanoseconds, keV and gigajoules.
    pub const CM_NS_KEV: Self = {
        let kelvin_per_kev = 1.602_176_634e-16 / 1.380_649e-23;
        let squared = kelvin_per_kev * kelvin_per_kev;
        Self::new(Self::SI.light_speed * 1e-7, Self::SI.radiation * 1e-15 * squared * squared)
    };

    /// What the units are, if these are the constants of a named system.
    pub(crate) fn units(self) -> Option<Units> {
        let kelvin = 1.380_649e-23 / 1.602_176_634e-16;
        let [kev, cm, grams_per_cm3, joules_per_cm3] = match self {
            Self::SI => [kelvin, 100.0, 1e-3, 1e-6],
            Self::CGS => [kelvin, 1.0, 1.0, 1e-7],
            Self::CM_NS_KEV => [1.0, 1.0, 1.0, 1e9],
            _ => return None,
        };
        Some(Units { kev, cm, grams_per_cm3, joules_per_cm3 })
    }

    /// The unit of temperature in keV, if these are the constants of a named system.
    #[doc(hidden)]
    pub fn kev(self) -> Option<f64> {
        Some(self.units()?.kev)
    }

    /// The energy per volume for which a density times a squared velocity stands.
    pub(crate) fn inertia(self) -> f64 {
        // 1 g (cm/ns)² is 1e18 erg.
        if self == Self::CM_NS_KEV { 100.0 } else { 1.0 }
    }

    /// Constants in units of your own.
    pub const fn new(light_speed: f64, radiation: f64) -> Self {
        Self { light_speed, radiation }
    }
}

/// The units of temperature, length, density and energy density of a run, in those of opacity files.
#[derive(Clone, Copy, Default)]
pub(crate) struct Units {
    pub(crate) kev: f64,
    pub(crate) cm: f64,
    pub(crate) grams_per_cm3: f64,
    pub(crate) joules_per_cm3: f64,
}

impl Default for Constants {
    /// c = a = 1
    fn default() -> Self {
        Self::new(1.0, 1.0)
    }
}

/// The units inside the schemes: c′ = c/ε, σₛ′ = σₛ/ε, G′ = εG and C_v′ = εC_v, with ac kept,
/// and σₐ′ = εσₐ in the linear model or σₐ/ε in the gray one. φ and T are the user's, and
/// energies are ε times the user's.
#[derive(Clone, Copy, Debug)]
pub struct Scaling {
    /// ε
    pub epsilon: f64,
    /// The user's c and a.
    pub constants: Constants,
    /// c′
    pub speed: f64,
    /// ac, with φ = acT⁴ in equilibrium.
    pub emission: f64,
    /// σₐ′/σₐ
    pub(crate) absorption: f64,
}

impl Scaling {
    pub(crate) fn new(model: Model, constants: Constants, epsilon: f64) -> Self {
        Self {
            epsilon,
            constants,
            speed: constants.light_speed / epsilon,
            emission: constants.light_speed * constants.radiation,
            absorption: if model == Model::Linear { epsilon } else { 1.0 / epsilon },
        }
    }

    /// acT⁴, extended to negative T as acT|T|³.
    #[inline(always)]
    pub fn planck(&self, temperature: f64) -> f64 {
        self.emission * (temperature * temperature) * (temperature * temperature.abs())
    }

    /// The inverse of [`Scaling::planck`].
    pub fn temperature_of(&self, phi: f64) -> f64 {
        (phi.abs() / self.emission).sqrt().sqrt().copysign(phi)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn presets_match_their_definitions() {
        let (h, k, c) = (6.626_070_15e-34_f64, 1.380_649e-23_f64, 299_792_458.0_f64);
        let a = 8.0 * std::f64::consts::PI.powi(5) * k.powi(4) / (15.0 * (h * c).powi(3));
        assert!((Constants::SI.radiation / a - 1.0).abs() < 1e-14);
        assert!((Constants::CGS.radiation / 7.5657e-15 - 1.0).abs() < 1e-5);
        assert!((Constants::CM_NS_KEV.radiation / 0.01372 - 1.0).abs() < 1e-4);
        assert!((Constants::CM_NS_KEV.light_speed / 29.98 - 1.0).abs() < 1e-4);
    }
}
