//! What a cell holds, as far as the flow needs to know.

/// p = `offset` + (`of_mass` + `of_energy` × energy) / volume. It is exact for an ideal gas, and otherwise a tangent.
#[derive(Clone, Copy, Debug, Default)]
#[allow(missing_docs)]
pub struct PressureLaw {
    pub offset: f64,
    pub of_mass: f64,
    pub of_energy: f64,
}

impl PressureLaw {
    /// That of an ideal gas.
    pub fn ideal(gamma: f64) -> Self {
        Self { of_energy: gamma - 1.0, ..Self::default() }
    }

    /// The pressure. A negative energy, which only a forecast of cooling can lead to, counts as none.
    #[inline]
    pub fn pressure(&self, energy: f64, volume: f64) -> f64 {
        self.offset + (self.of_mass + self.of_energy * energy.max(0.0)) / volume
    }

    /// The mass times the square of the speed of sound.
    #[inline]
    pub(crate) fn stiffness(&self, energy: f64, volume: f64) -> f64 {
        let enthalpy =
            (1.0 + self.of_energy) * energy.max(0.0) + self.of_mass + self.offset * volume;
        (self.of_mass + self.of_energy * enthalpy).max(0.0)
    }
}

/// The matter of one cell.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gas {
    /// Its pressure.
    pub law: PressureLaw,
    /// Its internal energy.
    pub energy: f64,
    /// The power that it is expected to gain from elsewhere. That only steers the pressure.
    pub heating: f64,
    /// What it has gained by compression, and by viscosity.
    pub work: f64,
    /// See [`Gas::work`].
    pub dissipated: f64,
}

/// The light in one cell, which is a gas of γ = 4/3.
#[derive(Clone, Copy, Debug, Default)]
pub struct Light {
    /// As for a [`Gas`].
    pub energy: f64,
    /// As for a [`Gas`].
    pub heating: f64,
    /// What it has gained from the flow.
    pub work: f64,
    /// What its transport has been found to do, and the rate at which that is expected to change.
    pub known: Thrust,
    /// See [`Light::known`].
    pub trend: Thrust,
    /// The share of any other change in its pressure that acts on the matter: 1 if that is opaque, and 0 if it is clear.
    pub grip: f64,
}

/// The force of light on the lower and on the upper half of a cell, and its pressure there.
pub type Thrust = [f64; 3];

impl Light {
    /// What is known of it, after a time.
    #[inline]
    pub(crate) fn after(&self, time: f64) -> Thrust {
        std::array::from_fn(|k| self.known[k] + time * self.trend[k])
    }
}
