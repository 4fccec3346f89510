//! The keys of matter that moves.

use radpn_mesh::Side;
use radpn_method::Choice;
use radpn_physics::{FlowSide, Problem};
use schemars::JsonSchema;
use serde::Deserialize;

use super::InputError;
use super::resolve::Resolver;
use super::values::{NameOr, Quantity};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Support {
    Fixed,
    Free,
}

impl Choice for Support {
    const NAMES: &'static [(&'static str, Self)] = &[("fixed", Self::Fixed), ("free", Self::Free)];
}

/// A side that is driven.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct PistonTable {
    /// Its velocity along the axis.
    velocity: Option<Quantity>,
    /// In place of that: the pressure outside, in energy per volume.
    pressure: Option<Quantity>,
}

type Entry = Option<NameOr<Support, PistonTable>>;

/// Lets matter move along the one axis of the mesh. A side is fixed by default.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct FlowTable {
    x_min: Entry,
    x_max: Entry,
    r_min: Entry,
    r_max: Entry,
}

impl Resolver<'_> {
    pub(super) fn flow(&self, problem: Problem, table: &FlowTable) -> Result<Problem, InputError> {
        let entries = [
            ("x_min", &table.x_min),
            ("x_max", &table.x_max),
            ("r_min", &table.r_min),
            ("r_max", &table.r_max),
        ];
        let (names, mut sides) =
            (Side::pair(0).map(|side| problem.mesh().side_name(side)), <[FlowSide; 2]>::default());
        for (name, entry) in
            entries.into_iter().filter_map(|(name, entry)| Some((name, entry.as_ref()?)))
        {
            let key = format!("flow.{name}");
            let Some(end) = names.iter().position(|own| own == name) else {
                return Err(self
                    .refuse(key, &format!("this geometry has the sides {}", names.join(" and "))));
            };
            sides[end] = match entry {
                NameOr::Name(Support::Fixed) => FlowSide::Fixed,
                NameOr::Name(Support::Free) => FlowSide::Free,
                NameOr::Table(PistonTable { velocity: Some(value), pressure: None }) => {
                    FlowSide::Velocity(self.coefficient(&(key + ".velocity"), value)?)
                }
                NameOr::Table(PistonTable { velocity: None, pressure: Some(value) }) => {
                    FlowSide::Pressure(self.coefficient(&(key + ".pressure"), value)?)
                }
                NameOr::Table(_) => {
                    return Err(self.refuse(key, "needs either `velocity` or `pressure`"));
                }
            };
        }
        let [lower, upper] = sides;
        Ok(problem.flow(lower, upper))
    }
}
