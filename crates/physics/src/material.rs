//! A material and the region that it fills.

use std::sync::Arc;

use radpn_formula::Line;

use crate::{Coefficient, Constants, OpacityTable, Substance};

/// Points that are evaluated together, in buffers on the stack.
pub(crate) const BATCH: usize = 128;

/// The coefficients in one region. What is not given is zero, and no region means everywhere.
#[derive(Clone, Debug, Default)]
pub struct Material {
    pub(crate) name: Option<String>,
    pub(crate) bounds: Option<Vec<[f64; 2]>>,
    pub(crate) condition: Option<Coefficient>,
    pub(crate) absorption: Coefficient,
    /// Whether that has been given, if only as 0.
    pub(crate) has_absorption: bool,
    pub(crate) rosseland: Option<Coefficient>,
    pub(crate) scattering: Coefficient,
    pub(crate) laser_absorption: Coefficient,
    /// With the density.
    pub(crate) table: Option<(OpacityTable, Coefficient)>,
    pub(crate) anisotropy: Coefficient,
    pub(crate) heat_capacity: Option<Coefficient>,
    pub(crate) energy: Option<Coefficient>,
    pub(crate) source: Coefficient,
    pub(crate) source_temperature: Option<Coefficient>,
    pub(crate) conductivity: Coefficient,
    pub(crate) max_heat_flux: Option<Coefficient>,
    pub(crate) temperature: Option<Coefficient>,
    pub(crate) substance: Option<Substance>,
    pub(crate) density: Option<Coefficient>,
    pub(crate) gamma: Option<f64>,
    pub(crate) pressure: Option<Coefficient>,
    /// In a problem: the material before `density` in its formulas was given a meaning.
    pub(crate) unbound: Option<Arc<Material>>,
}

impl Material {
    /// A void that fills the mesh.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names it in results. Materials of one name count as one there.
    pub fn named(mut self, name: &str) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Limits the material to a box, given as `[from, to]` for each axis.
    pub fn in_box(mut self, bounds: &[[f64; 2]]) -> Self {
        self.bounds = Some(bounds.to_vec());
        self
    }

    /// Limits the material to the positions where `condition` is not zero.
    pub fn wherever(mut self, condition: impl Into<Coefficient>) -> Self {
        self.condition = Some(condition.into());
        self
    }

    /// σₐ, per unit length.
    pub fn absorption(mut self, value: impl Into<Coefficient>) -> Self {
        (self.absorption, self.has_absorption) = (value.into(), true);
        self
    }

    /// σ_R, per unit length: what resists the flow of light in place of σₐ, which then only couples it
    /// to the material. Scattering adds to it.
    pub fn rosseland(mut self, value: impl Into<Coefficient>) -> Self {
        self.rosseland = Some(value.into());
        self
    }

    /// Takes σₐ and σ_R from a file, at a density in g/cm³, or with [`Constants::SI`](crate::Constants::SI) in kg/m³.
    /// If the file has the material's energy, that serves unless another is given.
    pub fn opacity(mut self, table: &OpacityTable, density: impl Into<Coefficient>) -> Self {
        self.table = Some((table.clone(), density.into()));
        self
    }

    /// σₛ, per unit length.
    pub fn scattering(mut self, value: impl Into<Coefficient>) -> Self {
        self.scattering = value.into();
        self
    }

    /// What takes the light of a [laser](crate::Beam::laser), per unit length.
    pub fn laser_absorption(mut self, value: impl Into<Coefficient>) -> Self {
        self.laser_absorption = value.into();
        self
    }

    /// The mean cosine g of Henyey–Greenstein scattering, a function of position.
    pub fn anisotropy(mut self, value: impl Into<Coefficient>) -> Self {
        self.anisotropy = value.into();
        self
    }

    /// C_v, in energy per volume and temperature. The material's energy is its integral from 0.
    pub fn heat_capacity(mut self, value: impl Into<Coefficient>) -> Self {
        self.heat_capacity = Some(value.into());
        self
    }

    /// U(T), the energy per volume, in place of a heat capacity. It must not fall as T rises, and a
    /// jump is a latent heat.
    pub fn energy(mut self, value: impl Into<Coefficient>) -> Self {
        self.energy = Some(value.into());
        self
    }

    /// The key of whichever gives the material its energy.
    pub(crate) fn heat_key(&self) -> &'static str {
        if self.energy.is_some() { "energy" } else { "heat_capacity" }
    }

    /// G, in energy per volume and time, all directions together.
    pub fn source(mut self, value: impl Into<Coefficient>) -> Self {
        self.source = value.into();
        self
    }

    /// Gives the source the spectrum of a black body.
    pub fn source_temperature(mut self, value: impl Into<Coefficient>) -> Self {
        self.source_temperature = Some(value.into());
        self
    }

    /// The thermal conductivity k, with which the heat flux is −k∇T.
    pub fn conductivity(mut self, value: impl Into<Coefficient>) -> Self {
        self.conductivity = value.into();
        self
    }

    /// The most that the conducted flux can be. One over the flux is the sum of one over this and one over k|∇T|.
    pub fn max_heat_flux(mut self, value: impl Into<Coefficient>) -> Self {
        self.max_heat_flux = Some(value.into());
        self
    }

    /// Gives it a temperature, which is then not solved for. The ledger books what that takes as a source.
    pub fn temperature(mut self, value: impl Into<Coefficient>) -> Self {
        self.temperature = Some(value.into());
        self
    }

    /// Takes the opacity and the energy of a substance, as far as it has none of its own. The problem needs named units.
    pub fn substance(mut self, substance: &Substance) -> Self {
        self.substance = Some(substance.clone());
        self
    }

    /// Its density, or where matter moves that at t = 0: in g/cm³, or with [`Constants::SI`] in kg/m³. Its formulas can read
    /// it as `density`, and its substance has it in place of the usual one.
    pub fn density(mut self, value: impl Into<Coefficient>) -> Self {
        self.density = Some(value.into());
        self
    }

    /// Makes it an ideal gas where matter moves: its pressure is γ − 1 times its energy per volume.
    pub fn gamma(mut self, gamma: f64) -> Self {
        self.gamma = Some(gamma);
        self
    }

    /// In place of that, its pressure as a formula of `density` and `T`, in energy per volume.
    pub fn pressure(mut self, value: impl Into<Coefficient>) -> Self {
        self.pressure = Some(value.into());
        self
    }

    /// Its own density, or else that of its substance.
    pub(crate) fn density_in(&self, constants: Constants) -> Option<Coefficient> {
        let usual = || Some(self.substance.as_ref()?.density / constants.units()?.grams_per_cm3);
        self.stated_density().cloned().or_else(|| usual().map(Into::into))
    }

    /// γ, unless it has a formula for its pressure.
    pub(crate) fn ideal_gamma(&self) -> Option<f64> {
        self.gamma
            .or(self.substance.as_ref().and_then(|own| own.gamma))
            .filter(|_| self.pressure.is_none())
    }

    /// The same material, with what it takes from its substance as its own.
    pub(crate) fn with_laws_of_substance(&self, constants: Constants) -> Self {
        let (mut own, Some(substance), Some(units)) =
            (self.clone(), &self.substance, constants.units())
        else {
            return self.clone();
        };
        let [opacity, energy] = substance.laws(units, self.stated_density());
        if !self.has_absorption && self.table.is_none() {
            own.absorption = opacity;
        }
        if self.heat_capacity.is_none()
            && !self.table.as_ref().is_some_and(|table| table.0.has_energy())
        {
            own.energy.get_or_insert(energy);
        }
        own
    }

    /// Whether its T answers to more than the light in its cell.
    pub(crate) fn is_anchored(&self) -> bool {
        !self.conductivity.is_zero() || self.temperature.is_some()
    }

    /// The coefficients that may depend on the time, with their keys.
    pub(crate) fn changing(&self) -> impl Iterator<Item = (&'static str, &Coefficient)> {
        let optional = [
            ("rosseland", self.rosseland.as_ref()),
            ("density", self.table.as_ref().map(|table| &table.1)),
            ("source_temperature", self.source_temperature.as_ref()),
            ("max_heat_flux", self.max_heat_flux.as_ref()),
            ("temperature", self.temperature.as_ref()),
        ];
        [
            ("absorption", &self.absorption),
            ("scattering", &self.scattering),
            ("source", &self.source),
            ("laser_absorption", &self.laser_absorption),
            ("conductivity", &self.conductivity),
        ]
        .into_iter()
        .chain(optional.into_iter().filter_map(|(name, value)| Some((name, value?))))
    }

    /// Every coefficient that it has.
    pub(crate) fn coefficients_mut(&mut self) -> impl Iterator<Item = &mut Coefficient> {
        let Self {
            absorption,
            scattering,
            laser_absorption,
            anisotropy,
            source,
            heat_capacity,
            energy,
            condition,
            rosseland,
            source_temperature,
            table,
            conductivity,
            max_heat_flux,
            temperature,
            density,
            pressure,
            ..
        } = self;
        let optional = [
            heat_capacity,
            energy,
            condition,
            rosseland,
            source_temperature,
            max_heat_flux,
            temperature,
            density,
            pressure,
        ]
        .into_iter()
        .flatten();
        let optional = optional.chain(table.as_mut().map(|table| &mut table.1));
        [absorption, scattering, laser_absorption, anisotropy, source, conductivity]
            .into_iter()
            .chain(optional)
    }

    /// Writes 1 for the points inside the region, 0 outside, and NaN where that is undefined.
    pub(crate) fn covers(&self, line: &Line<'_>, inside: &mut [f64]) {
        let bounds = self.bounds.as_deref().unwrap_or_default();
        let within = |axis: usize, q: f64| bounds.get(axis).is_none_or(|b| b[0] <= q && q <= b[1]);
        if !(within(1, line.y) && within(2, line.z)) {
            return inside.fill(0.0);
        }
        match &self.condition {
            Some(condition) => condition.evaluate(line, inside),
            None => inside.fill(1.0),
        }
        for (inside, &x) in inside.iter_mut().zip(line.x) {
            *inside = if !within(0, x) || *inside == 0.0 { 0.0 } else { inside.abs().signum() };
        }
    }
}
