//! A material and the region that it fills.

use radpn_formula::Line;

use crate::{Coefficient, OpacityTable};

/// Points that are evaluated together, in buffers on the stack.
pub(crate) const BATCH: usize = 128;

/// The coefficients in one region. What is not given is zero, and no region means everywhere.
#[derive(Clone, Debug, Default)]
pub struct Material {
    pub(crate) name: Option<String>,
    pub(crate) bounds: Option<Vec<[f64; 2]>>,
    pub(crate) condition: Option<Coefficient>,
    pub(crate) absorption: Coefficient,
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
        self.absorption = value.into();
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

    /// The coefficients that may depend on the time, with their keys.
    pub(crate) fn changing(&self) -> impl Iterator<Item = (&'static str, &Coefficient)> {
        let optional = [
            ("rosseland", self.rosseland.as_ref()),
            ("density", self.table.as_ref().map(|table| &table.1)),
            ("source_temperature", self.source_temperature.as_ref()),
        ];
        [
            ("absorption", &self.absorption),
            ("scattering", &self.scattering),
            ("source", &self.source),
            ("laser_absorption", &self.laser_absorption),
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
            ..
        } = self;
        let optional =
            [heat_capacity, energy, condition, rosseland, source_temperature].into_iter().flatten();
        let optional = optional.chain(table.as_mut().map(|table| &mut table.1));
        [absorption, scattering, laser_absorption, anisotropy, source].into_iter().chain(optional)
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
