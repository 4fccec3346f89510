//! What the user says of matter that moves, and what that comes to on a mesh.

use std::sync::Arc;

use radpn_formula::Variable;
use radpn_mesh::{Geometry, Metric, Side};

use crate::drive::wall_coordinate;
use crate::error::Allowed;
use crate::{Coefficient, Fault, Material, Medium, Model, Origin, Problem, Refusal, Wall};

/// What holds one side of matter that moves.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum FlowSide {
    /// It stays where it is.
    #[default]
    Fixed,
    /// There is vacuum outside.
    Free,
    /// A piston moves it along the axis, at a velocity that may change with time.
    Velocity(Coefficient),
    /// This pressure is outside, in energy per volume. It may change with time.
    Pressure(Coefficient),
}

impl FlowSide {
    /// What drives it, with the name and the values that this may have.
    fn drive(&self) -> Option<(&'static str, &Coefficient, Allowed)> {
        match self {
            Self::Velocity(value) => Some(("velocity", value, Allowed::Finite)),
            Self::Pressure(value) => Some(("pressure", value, Allowed::NotNegative)),
            _ => None,
        }
    }
}

/// One side on a mesh.
#[derive(Clone)]
pub struct Piston {
    /// Whether its velocity is given, and not the pressure on it.
    pub has_velocity: bool,
    /// Whether light passes through it.
    pub is_open: bool,
    drive: Option<(String, Coefficient, Allowed)>,
    place: [f64; 3],
    cell: usize,
}

impl Piston {
    /// Its velocity or its pressure at a time.
    pub fn at(&self, time: f64) -> Result<f64, Fault> {
        let Some((key, drive, allowed)) = &self.drive else { return Ok(0.0) };
        let value = drive.at(self.place, time, 0.0);
        allowed.check(self.cell, &[value], || key.clone()).map(|()| value)
    }
}

/// Matter that moves, at t = 0.
#[derive(Clone)]
pub struct FlowStart {
    /// The density in each of the problem's own cells.
    pub densities: Vec<f64>,
    /// The velocity of each of their edges.
    pub velocities: Vec<f64>,
    /// The lower and the upper side.
    pub pistons: [Piston; 2],
    /// The energy per volume for which a density times a squared velocity stands.
    pub inertia: f64,
    /// The edges of the groups, if they have any.
    pub group_edges: Vec<f64>,
}

impl Problem {
    /// Whether its matter moves.
    #[doc(hidden)]
    pub fn has_flow(&self) -> bool {
        self.flow.is_some()
    }

    /// The velocities and pressures that drive its sides, each with its side, its key and the values that it may have.
    pub(crate) fn flow_drives(
        &self,
    ) -> impl Iterator<Item = (Side, String, &Coefficient, Allowed)> {
        self.flow.iter().flatten().zip(Side::pair(0)).filter_map(|(own, side)| {
            let (name, value, allowed) = own.drive()?;
            Some((side, format!("flow.{}.{name}", self.mesh.side_name(side)), value, allowed))
        })
    }

    /// The same problem, with a density in its formulas that follows the cells.
    pub(crate) fn with_moving_materials(&self) -> Self {
        Self {
            materials: self.materials.iter().map(Material::moving).collect(),
            reduced: Arc::default(),
            ..self.clone()
        }
    }

    pub(crate) fn validate_flow(&self) -> Result<(), Refusal> {
        let Some(sides) = &self.flow else {
            let unused = self
                .velocity
                .as_ref()
                .map(|_| Refusal::new("initial.velocity", "has no use without [flow]"));
            return unused.map_or(Ok(()), Err);
        };
        let is_periodic = matches!(self.wall_on(Side::X_MIN), Some((Wall::Periodic, _)));
        let axes = self.mesh.dimension();
        let rules = [
            (
                axes > 1,
                &*format!(
                    "matter moves along one axis only, and the mesh has {axes}; a side with a `substance` ablates on any mesh"
                ),
            ),
            (
                self.model == Model::Linear,
                "the linear model has no temperature, and so no pressure",
            ),
            (self.epsilon != 1.0, "needs `epsilon = 1`"),
            (is_periodic, "cannot have periodic sides"),
        ];
        rules
            .iter()
            .find(|rule| rule.0)
            .map_or(Ok(()), |rule| Err(Refusal::new("flow", rule.1)))?;
        if self.mesh.is_solid() && !matches!(sides[0], FlowSide::Fixed) {
            return Err(Refusal::new("flow.r_min", "r = 0 cannot move; leave this key out"));
        }
        self.flow_drives().try_for_each(|(_, key, value, allowed)| {
            self.validate_value(&key, value, allowed, &[Variable::Time])
        })?;
        self.velocity.iter().try_for_each(|own| {
            self.validate_value("initial.velocity", own, Allowed::Finite, &[])
        })?;
        for (index, material) in self.materials.iter().enumerate() {
            self.validate_moving(material).map_err(|(name, cause)| {
                Refusal::new(format!("material[{index}].{name}"), cause)
            })?;
        }
        match self.beams.iter().position(|beam| !self.keeps_its_cells(beam.origin())) {
            Some(index) => Err(Refusal::new(
                format!("beam[{index}]"),
                "must run along a radius, since the shells that it crosses move",
            )),
            None => Ok(()),
        }
    }

    fn validate_moving(&self, material: &Material) -> Result<(), (&'static str, &'static str)> {
        let laws = material.with_laws_of_substance(self.constants);
        let has_energy = laws.energy.is_some()
            || laws.heat_capacity.is_some()
            || laws.table.as_ref().is_some_and(|own| own.0.has_energy());
        match material.density_in(self.constants) {
            None => Err((
                "density",
                "is needed under [flow]; a side that is \"free\" has vacuum beyond it",
            )),
            Some(density) if density.names(Variable::Time) => {
                Err(("density", "is that at t = 0 under [flow], and cannot depend on `t`"))
            }
            _ if material.ideal_gamma().is_none() && material.pressure.is_none() => {
                Err(("gamma", "is needed under [flow], unless `pressure` is given"))
            }
            _ if !has_energy => {
                Err(("heat_capacity", "is needed under [flow], unless `energy` is given"))
            }
            _ => Ok(()),
        }
    }

    /// Whether the rays of a beam cross the same cells wherever those move to.
    fn keeps_its_cells(&self, origin: &Origin) -> bool {
        match (self.mesh.geometry(), origin) {
            (Geometry::Cartesian, _) => true,
            (_, Origin::Point(at, _)) => at[0] == 0.0,
            (Geometry::Cylindrical, Origin::Side(_, direction)) => direction[1] == 0.0,
            (_, Origin::Side(_, direction)) => direction[1..] == [0.0; 2],
        }
    }

    /// That of a valid problem, given its stated materials on some subdivision of its cells.
    pub(crate) fn flow_start(&self, medium: &Medium) -> Result<Option<FlowStart>, Fault> {
        let Some(sides) = &self.flow else { return Ok(None) };
        let (metric, cells) = (medium.metric(), self.mesh.cell_count());
        let parts = metric.grid().cell_count() / cells;
        let stated: Vec<_> =
            self.materials.iter().map(|own| own.density_in(self.constants)).collect();
        let of_part = |part: usize| {
            let material = medium.material_in(part);
            let Some(Some(density)) = stated.get(material) else {
                return Err(Fault {
                    key: Some("flow".into()),
                    ..Fault::new(part, "needs matter in every cell, and there is no material")
                });
            };
            let value = density.at(metric.position(part), 0.0, 0.0);
            let key = || format!("material[{material}].density");
            if value > 0.0 && value.is_finite() {
                Ok(value)
            } else {
                Err(Fault::of_value(part, key(), value, "positive under [flow]"))
            }
        };
        let of_cell = |cell: usize| {
            let (mut mass, mut volume) = (0.0, 0.0);
            for part in cell * parts..(cell + 1) * parts {
                (mass, volume) =
                    (mass + of_part(part)? * metric.volume(part), volume + metric.volume(part));
            }
            Ok(mass / volume)
        };
        let densities = (0..cells).map(of_cell).collect::<Result<_, Fault>>()?;
        let pistons = [0, 1].map(|end| self.piston(&sides[end], Side::pair(0)[end], metric));
        let mut velocities = vec![0.0; cells + 1];
        for (edge, velocity) in velocities.iter_mut().enumerate() {
            *velocity = self
                .velocity
                .as_ref()
                .map_or(0.0, |own| own.at([self.mesh.edge(0, edge), 0.0, 0.0], 0.0, 0.0));
            Allowed::Finite
                .check(edge.min(cells - 1) * parts, &[*velocity], || "initial.velocity".into())?;
        }
        for (piston, edge) in pistons.iter().zip([0, cells]) {
            let given = piston.at(0.0)?;
            velocities[edge] = if piston.has_velocity { given } else { velocities[edge] };
        }
        let group_edges = self.groups.as_ref().map(|own| own.edges().into()).unwrap_or_default();
        Ok(Some(FlowStart {
            densities,
            velocities,
            pistons,
            inertia: self.constants.inertia(),
            group_edges,
        }))
    }

    fn piston(&self, stated: &FlowSide, side: Side, metric: &Metric) -> Piston {
        let drive = self.flow_drives().find(|own| own.0 == side);
        Piston {
            has_velocity: matches!(stated, FlowSide::Fixed | FlowSide::Velocity(_)),
            is_open: self.open_sides().any(|own| own == side),
            drive: drive.map(|(_, key, value, allowed)| (key, value.clone(), allowed)),
            place: [wall_coordinate(metric.grid(), side), 0.0, 0.0],
            cell: metric.grid().wall_cells(side).next().unwrap_or(0),
        }
    }
}
