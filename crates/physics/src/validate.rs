//! The checks of a problem that need no sampling on its grid.

use radpn_formula::Variable;
use radpn_mesh::Side;

use crate::density::UNBOUND;
use crate::error::Allowed;
use crate::{Beam, Coefficient, Fault, Material, Model, Problem, Refusal, Wall};

const TIME: Variable = Variable::Time;
const TEMPERATURE: Variable = Variable::Temperature;
const PHOTON_ENERGY: Variable = Variable::PhotonEnergy;
const NEEDS_GROUPS: &str = "needs `model = \"multigroup\"`";

impl Problem {
    /// Refuses what cannot be run on any grid of this dimension.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<(), Refusal> {
        Refusal::unless_positive("epsilon", self.epsilon)?;
        Refusal::unless_positive("constants.c", self.constants.light_speed)?;
        Refusal::unless_positive("constants.a", self.constants.radiation)?;
        match (self.model, &self.groups) {
            (Model::Multigroup, Some(groups)) => groups.validate()?,
            (Model::Multigroup, None) => {
                return Err(Refusal::new(
                    "groups",
                    "the multigroup model needs `edges`, `shares`, or an opacity file with groups",
                ));
            }
            (_, Some(_)) => return Err(Refusal::new("groups", NEEDS_GROUPS)),
            (_, None) => {}
        }
        if self.materials.is_empty() {
            return Err(Refusal::new("material", "give at least one; an empty one is a void"));
        }
        for (index, material) in self.materials.iter().enumerate() {
            self.validate_material(material, &|key| format!("material[{index}].{key}"))?;
        }
        self.validate_start()?;
        self.validate_walls()?;
        for (index, beam) in self.beams.iter().enumerate() {
            self.validate_beam(beam, &|key| format!("beam[{index}].{key}"))?;
        }
        self.validate_flow()
    }

    fn validate_beam(&self, beam: &Beam, key: &dyn Fn(&str) -> String) -> Result<(), Refusal> {
        beam.validate_origin(self, key)?;
        let (name, strength) = (beam.strength_key(), &beam.strength);
        if beam.is_laser() && (strength.is_spectral() || beam.temperature.is_some()) {
            let name = if strength.is_spectral() { name } else { "temperature" };
            return Err(Refusal::new(key(name), "a laser has one colour, and no spectrum"));
        }
        self.validate_value(&key(name), strength, Allowed::NotNegative, &[TIME, PHOTON_ENERGY])?;
        let temperature = beam.temperature.as_ref();
        if beam.is_laser() {
            Ok(())
        } else {
            self.validate_spectrum([name, "temperature"], strength, temperature, key)
        }
    }

    fn validate_material(
        &self,
        material: &Material,
        key: &dyn Fn(&str) -> String,
    ) -> Result<(), Refusal> {
        if material.name.as_ref().is_some_and(|name| name.trim().is_empty()) {
            return Err(Refusal::new(key("name"), "is empty"));
        }
        if let Some(bounds) = &material.bounds {
            let dimension = self.grid.dimension();
            if bounds.len() != dimension {
                let cause = format!("needs one [from, to] for each of the mesh's {dimension} axes");
                return Err(Refusal::new(key("box"), cause));
            }
            let rises = |&[from, to]: &[f64; 2]| from < to;
            if let Some(axis) = bounds.iter().position(|pair| !rises(pair)) {
                let cause = format!(
                    "{:?} along {} is not a rising [from, to]",
                    bounds[axis],
                    self.mesh.axis_names()[axis]
                );
                return Err(Refusal::new(key("box"), cause));
            }
        }
        if let Some(density) = &material.density {
            self.validate_value(&key("density"), density, Allowed::NotNegative, &[])?;
        }
        if let Some(condition) = &material.condition {
            self.validate_value(&key("where"), condition, Allowed::Finite, &[])?;
        }
        let opacities =
            [("absorption", &material.absorption), ("scattering", &material.scattering)];
        for (name, opacity) in
            opacities.into_iter().chain(material.rosseland.iter().map(|value| ("rosseland", value)))
        {
            self.validate_value(
                &key(name),
                opacity,
                Allowed::NotNegative,
                &[TIME, TEMPERATURE, PHOTON_ENERGY],
            )?;
        }
        if self.model == Model::Linear && (material.rosseland.is_some() || material.table.is_some())
        {
            let name = if material.table.is_some() { "opacity" } else { "rosseland" };
            return Err(Refusal::new(
                key(name),
                "the linear model has only `absorption` and `scattering`",
            ));
        }
        if let Some((table, density)) = &material.table {
            if !material.absorption.is_zero() || material.rosseland.is_some() {
                return Err(Refusal::new(
                    key("opacity"),
                    "give either this, or `absorption` and `rosseland`",
                ));
            }
            table.validate(&key("opacity"), self.constants, self.groups.as_ref())?;
            let gives_energy = material.energy.is_none() && material.heat_capacity.is_none();
            self.validate_value(
                &key("density"),
                density,
                Allowed::NotNegative,
                if gives_energy { &[] } else { &[TIME] },
            )?;
        }
        self.validate_value(&key("anisotropy"), &material.anisotropy, Allowed::Cosine, &[])?;
        self.validate_value(
            &key("laser_absorption"),
            &material.laser_absorption,
            Allowed::NotNegative,
            &[TIME, TEMPERATURE],
        )?;
        self.validate_source(material, key)?;
        self.validate_anchors(material, key)?;
        self.validate_substance(material, key)?;
        self.validate_pressure(material, key)?;
        self.validate_heat(material, key(material.heat_key()))
    }

    fn validate_anchors(
        &self,
        material: &Material,
        key: &dyn Fn(&str) -> String,
    ) -> Result<(), Refusal> {
        let conductivity = Some(&material.conductivity).filter(|own| !own.is_zero());
        let all: [(_, _, &[_]); 3] = [
            ("conductivity", conductivity, &[TIME, TEMPERATURE]),
            ("max_heat_flux", material.max_heat_flux.as_ref(), &[TIME, TEMPERATURE]),
            ("temperature", material.temperature.as_ref(), &[TIME]),
        ];
        for (name, value, also) in all {
            let Some(value) = value else { continue };
            if self.model == Model::Linear {
                return Err(Refusal::new(key(name), "the linear model has no temperature"));
            }
            self.validate_value(&key(name), value, Allowed::NotNegative, also)?;
        }
        if material.max_heat_flux.is_some() && conductivity.is_none() {
            return Err(Refusal::new(key("max_heat_flux"), "has no use without `conductivity`"));
        }
        Ok(())
    }

    fn validate_substance(
        &self,
        material: &Material,
        key: &dyn Fn(&str) -> String,
    ) -> Result<(), Refusal> {
        let refuse = |name: &str, cause: &str| Err(Refusal::new(key(name), cause));
        let is_read = || {
            let mut stated = material.unbound.as_deref().unwrap_or(material).clone();
            stated.coefficients_mut().any(|own| own.reads_field(UNBOUND))
        };
        match &material.substance {
            None if material.density.is_none() || self.flow.is_some() || is_read() => Ok(()),
            None => refuse(
                "density",
                "has no use without `opacity`, `substance`, [flow] or a formula that reads it",
            ),
            _ if self.model == Model::Linear => {
                refuse("substance", "the linear model has no temperature")
            }
            _ if self.constants.units().is_none() => refuse(
                "substance",
                "is in physical units, so `constants.units` must name those of the run",
            ),
            Some(substance) => substance.validate(&key("substance")),
        }
    }

    /// Both keys may stand without [flow], so that one file serves with it and without.
    fn validate_pressure(
        &self,
        material: &Material,
        key: &dyn Fn(&str) -> String,
    ) -> Result<(), Refusal> {
        match (material.gamma, &material.pressure) {
            (Some(_), Some(_)) => {
                Err(Refusal::new(key("pressure"), "give either `gamma` or `pressure`"))
            }
            (Some(gamma), _) if !(gamma > 1.0 && gamma.is_finite()) => {
                Err(Refusal::new(key("gamma"), format!("must be above 1, not {gamma:?}")))
            }
            (_, Some(pressure)) => {
                self.validate_value(&key("pressure"), pressure, Allowed::Finite, &[TEMPERATURE])
            }
            _ => Ok(()),
        }
    }

    fn validate_source(
        &self,
        material: &Material,
        key: &dyn Fn(&str) -> String,
    ) -> Result<(), Refusal> {
        let (source, temperature) = (&material.source, material.source_temperature.as_ref());
        self.validate_value(&key("source"), source, Allowed::Finite, &[TIME, PHOTON_ENERGY])?;
        self.validate_spectrum(["source", "source_temperature"], source, temperature, key)
    }

    /// With groups, light needs a spectrum of its own or a temperature. `names` are their keys.
    fn validate_spectrum(
        &self,
        [name, warmth]: [&str; 2],
        light: &Coefficient,
        temperature: Option<&Coefficient>,
        key: &dyn Fn(&str) -> String,
    ) -> Result<(), Refusal> {
        match temperature {
            Some(_) if self.groups.is_none() => Err(Refusal::new(key(warmth), NEEDS_GROUPS)),
            Some(_) if light.is_spectral() => {
                Err(Refusal::new(key(warmth), format!("`{name}` has a spectrum already")))
            }
            Some(temperature) => {
                self.validate_value(&key(warmth), temperature, Allowed::NotNegative, &[TIME])
            }
            None if self.group_count() > 1 && !light.is_zero() && !light.is_spectral() => {
                Err(Refusal::new(
                    key(name),
                    format!("needs a spectrum: a list by group, a formula in `nu`, or `{warmth}`"),
                ))
            }
            None => Ok(()),
        }
    }

    fn validate_heat(&self, material: &Material, key: String) -> Result<(), Refusal> {
        let needs_none = material.temperature.is_some()
            || material.substance.is_some()
            || material.table.as_ref().map_or(
                [&material.absorption, &material.laser_absorption, &material.conductivity]
                    .iter()
                    .all(|own| own.is_zero()),
                |table| table.0.has_energy(),
            );
        match (self.model, material.energy.as_ref().or(material.heat_capacity.as_ref())) {
            (Model::Linear, None) => Ok(()),
            (Model::Linear, Some(_)) => {
                Err(Refusal::new(key, "the linear model has no temperature"))
            }
            (_, None) if needs_none => Ok(()),
            (_, None) => Err(Refusal::new(
                key,
                "is needed where a material with a temperature absorbs or conducts, unless `energy` is given",
            )),
            (_, Some(energy)) if material.energy.is_some() => {
                if material.heat_capacity.is_some() {
                    return Err(Refusal::new(key, "give either `energy` or `heat_capacity`"));
                } else if !energy.varies_with(TEMPERATURE) {
                    return Err(Refusal::new(key, "must depend on `T`, as in \"3 * T\""));
                }
                self.validate_value(&key, energy, Allowed::Finite, &[TEMPERATURE])
            }
            (_, Some(capacity)) => {
                if capacity.power_of_temperature().is_some_and(|power| power <= -1.0) {
                    return Err(Refusal::new(key, "has no finite integral from T = 0"));
                }
                self.validate_value(&key, capacity, Allowed::NotNegative, &[TEMPERATURE])
            }
        }
    }

    fn has_only_given_temperatures(&self) -> bool {
        let is_void = |own: &Material| {
            own.heat_capacity.is_none()
                && own.energy.is_none()
                && own.table.is_none()
                && own.substance.is_none()
        };
        let (given, others): (Vec<_>, Vec<_>) =
            self.materials.iter().partition(|own| own.temperature.is_some());
        !given.is_empty() && others.into_iter().all(is_void)
    }

    fn validate_finish(&self, side: Side) -> Result<(), Refusal> {
        let (Some((wall, _)), Some((finish, key))) = (self.wall_on(side), self.finish_on(side))
        else {
            return Ok(());
        };
        let refuse = |name: &str, cause: &str| Err(Refusal::new(format!("{key}.{name}"), cause));
        let is_lit = matches!(wall, Wall::Lit(_));
        finish.thick.iter().try_for_each(|own| own.validate(self, &key))?;
        if finish.thick.is_some() && (finish.emissivity.is_some() || finish.is_in_contact) {
            let name = if finish.is_in_contact { "contact" } else { "emissivity" };
            return refuse(name, "has no use on a wall of a `substance`");
        } else if finish.emissivity.is_some() && !is_lit {
            return refuse("emissivity", "needs a `temperature`, which may be 0");
        } else if finish.specular.is_some() && finish.emissivity.is_none() {
            return refuse(
                "specular",
                "needs an `emissivity`, since a black wall reflects nothing",
            );
        } else if finish.is_in_contact && !is_lit {
            return refuse("contact", "needs a `temperature`");
        } else if finish.is_in_contact
            && self.materials.iter().all(|own| own.conductivity.is_zero())
        {
            return refuse("contact", "has no use, since no material has a `conductivity`");
        } else if wall.light().is_none() {
            return refuse("open", "needs a wall with a `temperature`, a `flux` or a `spectrum`");
        }
        finish.coefficients().try_for_each(|(name, value)| {
            let (allowed, also): (_, &[_]) = match name {
                "emissivity" => (Allowed::Share, &[TIME, PHOTON_ENERGY]),
                "specular" => (Allowed::Share, &[TIME]),
                _ => (Allowed::Finite, &[]),
            };
            self.validate_value(&format!("{key}.{name}"), value, allowed, also)
        })
    }

    fn validate_start(&self) -> Result<(), Refusal> {
        let key = "initial.temperature";
        match (self.model, &self.temperature) {
            (Model::Linear, None) => {}
            (Model::Linear, Some(_)) => {
                return Err(Refusal::new(
                    key,
                    "the linear model has no temperature; give `radiation_energy`",
                ));
            }
            (_, None) if self.has_only_given_temperatures() => {}
            (_, None) => {
                return Err(Refusal::new(key, "this model needs it; it may be 0"));
            }
            (_, Some(value)) => self.validate_value(key, value, Allowed::NotNegative, &[])?,
        }
        self.radiation_energy.as_ref().map_or(Ok(()), |value| {
            self.validate_value(
                "initial.radiation_energy",
                value,
                Allowed::NotNegative,
                &[PHOTON_ENERGY],
            )
        })
    }

    fn validate_walls(&self) -> Result<(), Refusal> {
        let dimension = self.grid.dimension();
        if let Some(side) =
            Side::ALL[2 * dimension..].iter().find(|s| self.walls[s.index()].is_some())
        {
            let name = self.mesh.side_name(*side);
            return Err(Refusal::new(
                self.wall_key(*side),
                format!("the mesh has no {} axis", &name[..1]),
            ));
        }
        if self.mesh.is_solid() && self.walls[Side::R_MIN.index()].is_some() {
            let cause = "there is no wall at r = 0, which light passes through; leave this key out";
            return Err(Refusal::new(self.wall_key(Side::R_MIN), cause));
        }
        for side in Side::pair(0).into_iter().filter(|_| self.mesh.geometry().is_curved()) {
            if let Some((Wall::Periodic, key)) = self.wall_on(side) {
                let cause = format!(
                    "a radius cannot be periodic; give {} another wall",
                    self.mesh.side_name(side)
                );
                return Err(Refusal::new(key, cause));
            }
        }
        for side in self.grid.sides() {
            match self.wall_on(side) {
                None => {
                    return Err(Refusal::new(self.wall_key(side), "is missing, and so is `all`"));
                }
                Some((Wall::Lit(temperature), key)) => {
                    self.validate_value(
                        &(key + ".temperature"),
                        temperature,
                        Allowed::NotNegative,
                        &[TIME],
                    )?;
                }
                Some((Wall::Spectrum(spectrum), key)) => {
                    let key = key + ".spectrum";
                    self.validate_value(
                        &key,
                        spectrum,
                        Allowed::NotNegative,
                        &[TIME, PHOTON_ENERGY],
                    )?;
                    if !spectrum.is_spectral() {
                        return Err(Refusal::new(
                            key,
                            "must be a list by group, or a formula in `nu`",
                        ));
                    }
                }
                Some((Wall::Flux(flux), key)) => {
                    self.validate_value(
                        &(key + ".flux"),
                        flux,
                        Allowed::NotNegative,
                        &[TIME, PHOTON_ENERGY],
                    )?;
                }
                Some(_) => {}
            }
            self.validate_finish(side)?;
        }
        for sides in (0..dimension).map(Side::pair) {
            let periodic =
                |side| self.wall_on(side).filter(|(wall, _)| matches!(wall, Wall::Periodic));
            for (side, other) in [(sides[0], sides[1]), (sides[1], sides[0])] {
                if let (Some((_, key)), None) = (periodic(side), periodic(other)) {
                    let [side, other] = [side, other].map(|side| self.mesh.side_name(side));
                    return Err(Refusal::new(
                        key,
                        format!("{side} is periodic, so {other} must be too"),
                    ));
                }
            }
        }
        Ok(())
    }

    /// Checks a constant's value, and that only the mesh's axes and `also` are read.
    pub(crate) fn validate_value(
        &self,
        key: &str,
        value: &Coefficient,
        allowed: Allowed,
        also: &[Variable],
    ) -> Result<(), Refusal> {
        if let Some(entries) = value.entries() {
            let cause = match (also.split_last(), &self.groups) {
                (Some((&PHOTON_ENERGY, also)), Some(groups)) if groups.count() == entries.len() => {
                    let each = |(index, entry)| {
                        self.validate_value(&format!("{key}[{index}]"), entry, allowed, also)
                    };
                    return entries.iter().enumerate().try_for_each(each);
                }
                (Some((&PHOTON_ENERGY, _)), Some(groups)) => {
                    format!(
                        "has {} entries, but there are {} groups",
                        entries.len(),
                        groups.count()
                    )
                }
                (Some((&PHOTON_ENERGY, _)), None) => format!("a list by group {NEEDS_GROUPS}"),
                _ => "cannot be a list".into(),
            };
            return Err(Refusal::new(key, cause));
        }
        if value.reads_field(UNBOUND) {
            return Err(Refusal::new(
                key,
                "reads `density`, which needs a material whose `density` is a number, a formula or a field",
            ));
        }
        let own = self.mesh.geometry().axis_names();
        let written = value.coordinates().unwrap_or(own);
        for (index, variable) in
            Variable::ALL.into_iter().enumerate().filter(|&(_, v)| value.names(v))
        {
            let reason = match variable {
                TEMPERATURE if self.model == Model::Linear => {
                    ": the linear model has no temperature"
                }
                TIME | TEMPERATURE | PHOTON_ENERGY if !also.contains(&variable) => "",
                PHOTON_ENERGY
                    if self.groups.as_ref().is_none_or(|groups| groups.edges().is_empty()) =>
                {
                    ": that needs groups with edges"
                }
                _ if index < 3 && written.get(index) != own.get(index) => {
                    ": the formula is in the coordinates of another geometry; use `Coefficient::formula_on`"
                }
                _ if index < 3 && index >= self.grid.dimension() => ": the mesh has no such axis",
                _ => continue,
            };
            let name = written.get(index).copied().unwrap_or(variable.name());
            return Err(Refusal::new(key, format!("cannot depend on `{name}`{reason}")));
        }
        let checked = allowed.check(0, value.constant().as_slice(), String::new);
        checked.map_err(|Fault { cause, .. }| Refusal::new(key, cause))
    }
}
