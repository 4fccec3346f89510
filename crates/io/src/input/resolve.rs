//! Turns the keys of a file into a problem and its options.

use std::cell::OnceCell;

use radpn_formula::{Formula, Scope};
use radpn_mesh::{Mesh, Side};
use radpn_method::{Method, Schedule, Scheme};
use radpn_physics::{
    Coefficient, Constants, Material, Model, OpacityTable, Problem, Refusal, Substance, ThickWall,
    Wall, WarningKind, check_autonomous, scope_with_density, with_split_groups,
};

use super::document::Mark;
use super::file::{
    ConstantsTable, GroupsTable, ListOrder, LitWall, MaterialTable, ProblemFile, Refining,
    TimeTable, WallEntry, WallKind,
};
use super::values::{List, NameOr, Quantity, Spectral};
use super::{Attachment, Document, InputError, field, groups};
use crate::{Data, Output, Probe};

/// All that a problem file says.
#[derive(Clone, Debug)]
pub struct Case {
    /// The physics.
    pub problem: Problem,
    /// The times.
    pub schedule: Schedule,
    /// The discretisation.
    pub method: Method,
    /// What to write.
    pub output: Output,
    /// The tables and fields.
    pub data: Data,
    /// If the method is `auto` only because none is named: the one for a use that `auto` is not the default of.
    pub fallback: Option<Method>,
    /// Whether `auto` must add no cells.
    pub keeps_cells: bool,
    /// Once `auto` has put its own method and cells in the place of the user's: the user's mesh.
    pub stated_mesh: Option<Mesh>,
}

impl Case {
    /// Whether its method and cells are those that `auto` has chosen.
    pub fn is_chosen(&self) -> bool {
        self.stated_mesh.is_some()
    }

    /// The mesh of the results.
    pub fn users_mesh(&self) -> &Mesh {
        self.stated_mesh.as_ref().unwrap_or(self.problem.mesh())
    }

    /// Takes the fallback for good, if there is one.
    pub fn name_method(&mut self) {
        self.method = self.fallback.take().unwrap_or(self.method);
    }

    /// Refuses what cannot be run, as far as that shows without sampling on the mesh.
    pub fn validate(&self) -> Result<(), Refusal> {
        self.problem.validate()?;
        self.schedule.validate()?;
        if self.schedule.is_steady() {
            check_autonomous(&self.problem)?;
        }
        self.output.validate(&self.problem)?;
        self.method.validate(&self.problem)
    }
}

impl Document {
    /// Checks every key and parses every formula. Also says what is yet to be done to the mesh.
    pub fn resolve(&self) -> Result<(Case, MeshPlan), InputError> {
        let file = self.deserialise()?;
        let stated = self.stated_mesh(&file.mesh)?;
        let (scope, mut data) = self.scope(&file, &stated)?;
        let (mesh, refines_itself) = match &file.mesh.refine {
            Some(NameOr::Table(List(entries))) => (self.refined_mesh(&stated, entries)?, false),
            refine => (stated.clone(), matches!(refine, Some(NameOr::Name(Refining::Auto)))),
        };
        let has_groups = file.model.0 == Model::Multigroup;
        let bands = file.groups.as_ref().and_then(GroupsTable::rising_wavelengths);
        let order = file.groups.as_ref().and_then(|groups| Some(groups.lists?.0));
        let resolver = Resolver {
            document: self,
            scope_of_materials: scope_with_density(scope.clone()),
            scope,
            opacities: &data.opacities,
            substances: &data.substances,
            stated,
            has_groups,
            turns_lists: bands.is_some() && order == Some(ListOrder::AsEdges),
            first_list: OnceCell::new(),
        };
        let problem = resolver.problem(&file, mesh)?;
        let detectors = file
            .detector
            .0
            .iter()
            .enumerate()
            .map(|(index, table)| resolver.detector(index, table));
        let detectors = detectors.collect::<Result<_, _>>()?;
        if let (Some([first, last]), None, Some(key)) =
            (bands, order, resolver.first_list.into_inner())
        {
            data.warnings.push(WarningKind::ListOrder.saying(format!("lists by group go by rising energy, against the order of these wavelengths: the first entry of {key} is for {last}, and its last for {first}; `groups.lists = \"as-edges\"` turns them round, and \"rising-energy\" says that this is meant")));
        }
        let method = |default| file.method.method(default).map_err(|refusal| self.explain(refusal));
        let (named, is_implied) = (method(Scheme::Staggered)?, file.method.implies_auto());
        let only_sn = problem.first_moving_key().is_some() && file.method.scheme.is_none();
        let named = if only_sn { method(Scheme::Sn)? } else { named };
        let case = Case {
            problem,
            data,
            schedule: schedule(&file.time),
            method: if is_implied { method(Scheme::Auto)? } else { named },
            fallback: is_implied.then_some(named),
            keeps_cells: matches!(file.mesh.refine, Some(NameOr::Name(Refining::None))),
            stated_mesh: None,
            output: Output {
                detectors,
                ..output(&file, file.title.clone().unwrap_or_else(|| self.name()))
            },
        };
        case.validate().map_err(|refusal| self.explain(refusal))?;
        Ok((case, MeshPlan { refines_itself, split: file.mesh.split.map_or(1, |parts| parts.0) }))
    }
}

/// What is yet to be done to the mesh of a case, in this order.
pub struct MeshPlan {
    /// Whether it refines itself.
    pub refines_itself: bool,
    /// The parts that each cell is cut into along every axis.
    pub split: usize,
}

pub(super) struct Resolver<'a> {
    document: &'a Document,
    scope: Scope,
    scope_of_materials: Scope,
    opacities: &'a [(String, OpacityTable)],
    substances: &'a [Substance],
    /// The mesh that fields are given on.
    stated: Mesh,
    has_groups: bool,
    /// Whether lists by group are written by falling energy, and the key of the first one.
    turns_lists: bool,
    first_list: OnceCell<String>,
}

impl Resolver<'_> {
    pub(super) fn refuse(&self, key: impl Into<String>, cause: &str) -> InputError {
        self.document.explain(Refusal::new(key, cause))
    }

    pub(super) fn coefficient(
        &self,
        key: &str,
        quantity: &Quantity,
    ) -> Result<Coefficient, InputError> {
        let text = match quantity {
            Quantity::Number(value) => return Ok((*value).into()),
            Quantity::Formula(text) => text,
        };
        let scope =
            if key.starts_with("material[") { &self.scope_of_materials } else { &self.scope };
        match self.document.attachment(text) {
            Some(Attachment::Array { shape, values }) => self.field(key, shape, values),
            Some(Attachment::Function { arguments, function }) => {
                // U(T) is integrated and inverted cell by cell, so there would be no batches.
                let is_heat = key.ends_with(".heat_capacity") || key.ends_with(".energy");
                if is_heat && arguments.len() > 1 && arguments.iter().any(|name| name == "T") {
                    return Err(self.refuse(key, "as a function takes T alone; with more, write a formula such as \"rho * cv(T)\", and give `cv` under `tables`"));
                }
                let argument = |name: &String| {
                    let formula = Formula::parse(name, scope).map(Coefficient::from);
                    formula.map_err(|error| {
                        self.refuse(
                            key,
                            &format!("a function names its arguments as a formula would: {error}"),
                        )
                    })
                };
                Ok(Coefficient::call(
                    function.clone(),
                    arguments.iter().map(argument).collect::<Result<_, _>>()?,
                ))
            }
            None => Formula::parse(text, scope).map(Coefficient::from).map_err(|error| {
                self.document.point(Refusal::new(key, error.cause), Mark::Within(error.offset))
            }),
        }
    }

    /// A number, which may be written as a formula of parameters.
    fn number(&self, key: &str, quantity: &Quantity) -> Result<f64, InputError> {
        self.coefficient(key, quantity)?
            .constant()
            .ok_or_else(|| self.refuse(key, "must be the same everywhere and always"))
    }

    fn substance(&self, key: &str, name: &str) -> Result<Substance, InputError> {
        Substance::among(self.substances, name)
            .map_err(|cause| self.refuse(format!("{key}.substance"), &cause))
    }

    /// A coefficient with a value in each cell.
    fn field(&self, key: &str, shape: &[usize], values: &[f64]) -> Result<Coefficient, InputError> {
        let values = field::of_array(shape, values, &self.stated)
            .map_err(|cause| self.refuse(key, &cause))?;
        let formula = Coefficient::formula_on(&self.stated, "_", &[("_", &values)]);
        formula.map_err(|error| self.refuse(key, &error.cause))
    }

    fn list(&self, key: &str, mut entries: Vec<Coefficient>) -> Coefficient {
        self.first_list.get_or_init(|| key.into());
        if self.turns_lists {
            entries.reverse();
        }
        Coefficient::by_group(entries)
    }

    /// With groups, an array of one axis is a list by group, and so is one with an axis more than the mesh.
    fn array_by_group(
        &self,
        key: &str,
        quantity: &Quantity,
    ) -> Option<Result<Coefficient, InputError>> {
        let Quantity::Formula(name) = quantity else { return None };
        match self.document.attachment(name).filter(|_| self.has_groups)? {
            Attachment::Array { shape, values } if shape.len() == 1 => {
                Some(Ok(self.list(key, values.iter().map(|&value| value.into()).collect())))
            }
            Attachment::Array { shape, values }
                if shape.len() > self.stated.dimension() && !values.is_empty() =>
            {
                let fields = values
                    .chunks(values.len() / shape[0])
                    .map(|values| self.field(key, &shape[1..], values));
                Some(fields.collect::<Result<_, _>>().map(|entries| self.list(key, entries)))
            }
            _ => None,
        }
    }

    pub(super) fn spectral(&self, key: &str, value: &Spectral) -> Result<Coefficient, InputError> {
        match value {
            Spectral::Single(quantity) => self
                .array_by_group(key, quantity)
                .unwrap_or_else(|| self.coefficient(key, quantity)),
            Spectral::ByGroup(entries) => {
                let entry =
                    |(index, quantity)| self.coefficient(&format!("{key}[{index}]"), quantity);
                Ok(self.list(key, entries.iter().enumerate().map(entry).collect::<Result<_, _>>()?))
            }
        }
    }

    fn problem(&self, file: &ProblemFile, mesh: Mesh) -> Result<Problem, InputError> {
        let (names, mut problem) = (mesh.geometry().axis_names(), Problem::on(file.model.0, mesh));
        let constants = self.constants(&file.constants)?;
        problem = problem.epsilon(file.epsilon.unwrap_or(1.0)).constants(constants);
        if !self.opacities.is_empty() && constants.kev().is_none() {
            let key = format!("opacities.{}", self.opacities[0].0);
            return Err(self.refuse(
                key,
                "is in physical units, so `constants.units` must name those of the run",
            ));
        }
        if file.model.0 == Model::Multigroup {
            let groups = groups::resolve(
                file.groups.as_ref().unwrap_or(&GroupsTable::default()),
                self.opacities,
                constants,
            );
            problem = groups
                .map_err(|refusal| self.document.explain(refusal))?
                .into_iter()
                .fold(problem, Problem::groups);
            if let Some(parts) = file.groups.as_ref().and_then(|groups| groups.split) {
                problem = with_split_groups(&problem, parts.0)
                    .map_err(|refusal| self.document.explain(refusal))?;
            }
        } else if file.groups.is_some() {
            return Err(self.refuse("groups", "needs `model = \"multigroup\"`"));
        }
        for (index, table) in file.material.0.iter().enumerate() {
            problem = problem.material(self.material(&format!("material[{index}]"), table)?);
        }
        for (index, table) in file.beam.0.iter().enumerate() {
            problem = problem.beam(self.beam(index, table, &self.stated)?);
        }
        if let Some(value) = &file.initial.temperature {
            problem = problem.initial_temperature(self.coefficient("initial.temperature", value)?);
        }
        if let Some(value) = &file.initial.radiation_energy {
            problem =
                problem.initial_radiation_energy(self.spectral("initial.radiation_energy", value)?);
        }
        if let Some(value) = &file.initial.velocity {
            problem = problem.initial_velocity(self.coefficient("initial.velocity", value)?);
        }
        if let Some(table) = &file.flow {
            problem = self.flow(problem, table)?;
        }
        let walls = &file.boundary;
        if let Some(wall) = self.wall("all", &walls.all)? {
            problem = problem.walls(wall);
        }
        let entries = [
            ("x", [&walls.x_min, &walls.x_max]),
            ("y", [&walls.y_min, &walls.y_max]),
            ("z", [&walls.z_min, &walls.z_max]),
            ("r", [&walls.r_min, &walls.r_max]),
        ];
        for (name, pair) in entries {
            for (end, entry) in ["min", "max"].into_iter().zip(pair) {
                let side = format!("{name}_{end}");
                let Some(wall) = self.wall(&side, entry)? else { continue };
                let Some(axis) = names.iter().position(|known| *known == name) else {
                    let cause =
                        format!("this geometry has no {name} axis, but {}", names.join(", "));
                    return Err(self
                        .document
                        .point(Refusal::new(format!("boundary.{side}"), cause), Mark::Name));
                };
                problem = problem.wall(Side::pair(axis)[usize::from(end == "max")], wall);
            }
        }
        Ok(problem)
    }

    fn constants(&self, table: &ConstantsTable) -> Result<Constants, InputError> {
        match (table.units, table.c, table.a) {
            (Some(units), None, None) => Ok(units.0),
            (Some(_), ..) => {
                Err(self.refuse("constants.units", "give either `units`, or `c` and `a`"))
            }
            (None, c, a) => Ok(Constants::new(c.unwrap_or(1.0), a.unwrap_or(1.0))),
        }
    }

    fn material(&self, key: &str, table: &MaterialTable) -> Result<Material, InputError> {
        type Setter = fn(Material, Coefficient) -> Material;
        let entries: [(&str, _, Setter); 10] = [
            ("pressure", &table.pressure, Material::pressure),
            ("conductivity", &table.conductivity, Material::conductivity),
            ("max_heat_flux", &table.max_heat_flux, Material::max_heat_flux),
            ("temperature", &table.temperature, Material::temperature),
            ("laser_absorption", &table.laser_absorption, Material::laser_absorption),
            ("where", &table.condition, Material::wherever),
            ("anisotropy", &table.anisotropy, Material::anisotropy),
            ("heat_capacity", &table.heat_capacity, Material::heat_capacity),
            ("energy", &table.energy, Material::energy),
            ("source_temperature", &table.source_temperature, Material::source_temperature),
        ];
        let spectral: [(&str, _, Setter); 4] = [
            ("absorption", &table.absorption, Material::absorption),
            ("rosseland", &table.rosseland, Material::rosseland),
            ("scattering", &table.scattering, Material::scattering),
            ("source", &table.source, Material::source),
        ];
        let mut material =
            table.name.iter().fold(Material::new(), |material, name| material.named(name));
        for (name, value, set) in entries {
            if let Some(value) = value {
                material = set(material, self.coefficient(&format!("{key}.{name}"), value)?);
            }
        }
        for (name, value, set) in spectral {
            if let Some(value) = value {
                material = set(material, self.spectral(&format!("{key}.{name}"), value)?);
            }
        }
        if let Some(name) = &table.substance {
            material = material.substance(&self.substance(key, name)?);
        }
        if let Some(value) = &table.gamma {
            material = material.gamma(self.number(&format!("{key}.gamma"), value)?);
        }
        match (&table.opacity, &table.density) {
            (Some(name), Some(density)) => {
                let Some((_, opacities)) = self.opacities.iter().find(|known| known.0 == *name)
                else {
                    return Err(self.refuse(
                        format!("{key}.opacity"),
                        &format!("there is no `{name:.64}` under [opacities]"),
                    ));
                };
                material = material
                    .opacity(opacities, self.coefficient(&format!("{key}.density"), density)?);
            }
            (Some(_), None) => {
                return Err(self.refuse(format!("{key}.opacity"), "needs a `density`"));
            }
            (None, Some(density)) => {
                material = material.density(self.coefficient(&format!("{key}.density"), density)?)
            }
            (None, None) => {}
        }
        let Some(List(bounds)) = &table.bounds else { return Ok(material) };
        let pairs: Option<Vec<[f64; 2]>> = match &bounds[..] {
            // A slab's box, without the outer brackets
            [from, to] if from.0.len() == 1 && to.0.len() == 1 => Some(vec![[from.0[0], to.0[0]]]),
            pairs => pairs.iter().map(|pair| pair.0[..].try_into().ok()).collect(),
        };
        let pairs = pairs.ok_or_else(|| {
            self.refuse(format!("{key}.box"), "needs one [from, to] for each axis")
        })?;
        Ok(material.in_box(&pairs))
    }

    fn wall(&self, side: &str, entry: &WallEntry) -> Result<Option<Wall>, InputError> {
        let Some(entry) = entry else { return Ok(None) };
        Ok(Some(match entry {
            NameOr::Name(WallKind::Vacuum) => Wall::Vacuum,
            NameOr::Name(WallKind::Reflective) => Wall::Reflective,
            NameOr::Name(WallKind::Periodic) => Wall::Periodic,
            NameOr::Name(WallKind::Extrapolation) => Wall::Extrapolation,
            NameOr::Table(table) => self.lit_wall(&format!("boundary.{side}"), table)?,
        }))
    }

    /// That of a side, if it names a substance.
    fn thick_wall(&self, key: &str, table: &LitWall) -> Result<Option<ThickWall>, InputError> {
        let Some(name) = &table.substance else {
            let given = [
                ("density", table.density.is_some()),
                ("thickness", table.thickness.is_some()),
                ("ablates", table.ablates.is_some()),
            ];
            let stray = given.into_iter().find(|own| own.1);
            return stray.map_or(Ok(None), |own| {
                Err(self.refuse(format!("{key}.{}", own.0), "needs a `substance`"))
            });
        };
        let mut wall =
            ThickWall::of(&self.substance(key, name)?).ablates(table.ablates.unwrap_or(true));
        if let Some(value) = &table.density {
            wall = wall.density(self.number(&format!("{key}.density"), value)?);
        }
        if let Some(value) = &table.thickness {
            wall = wall.thickness(self.number(&format!("{key}.thickness"), value)?);
        }
        Ok(Some(wall))
    }

    fn lit_wall(&self, key: &str, table: &LitWall) -> Result<Wall, InputError> {
        let plain = |name: &str, value| self.coefficient(&format!("{key}.{name}"), value);
        let spectral = |name: &str, value| self.spectral(&format!("{key}.{name}"), value);
        let mut wall = match (
            &table.temperature,
            &table.spectrum,
            &table.flux,
            self.thick_wall(key, table)?,
        ) {
            (Some(temperature), None, None, None) => Wall::Lit(plain("temperature", temperature)?),
            (None, Some(spectrum), None, None) => Wall::Spectrum(spectral("spectrum", spectrum)?),
            (None, None, Some(flux), None) => Wall::Flux(spectral("flux", flux)?),
            (None, None, None, Some(thick)) => Wall::thick(thick),
            _ => {
                return Err(self.refuse(
                    key,
                    "needs either `temperature` or `spectrum`, or a `flux` or a `substance` in their place",
                ));
            }
        };
        if let Some(value) = &table.emissivity {
            wall = wall.emissivity(spectral("emissivity", value)?);
        }
        if let Some(value) = &table.specular {
            wall = wall.specular(plain("specular", value)?);
        }
        if let Some(value) = &table.open {
            wall = wall.open(plain("open", value)?);
        }
        Ok(if table.contact { wall.in_contact() } else { wall })
    }
}

fn schedule(table: &TimeTable) -> Schedule {
    let mut schedule = Schedule::until(table.end.0).outputs(&table.outputs.0);
    (schedule.step, schedule.max_step, schedule.cfl) = (table.step, table.max_step, table.cfl);
    (schedule.tolerance, schedule.lag_tolerance) = (table.tolerance, table.lag_tolerance);
    schedule
}

fn output(file: &ProblemFile, title: String) -> Output {
    let table = &file.output;
    Output {
        probes: file
            .probe
            .0
            .iter()
            .map(|probe| Probe { is_traced: probe.traced, ..Probe::new(&probe.name, &probe.at.0) })
            .collect(),
        detectors: Vec::new(),
        checkpoint_seconds: table.checkpoint_seconds,
        title,
        formats: table.formats.as_ref().map(|list| list.0.iter().map(|format| format.0).collect()),
        scale: table.scale.map(|scale| scale.0).unwrap_or_default(),
    }
}
