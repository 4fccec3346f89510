//! The keys of a problem file.

use std::collections::BTreeMap;

use radpn_mesh::{End, Geometry};
use radpn_method::{Choice, FilterKind, Limiter, Scheme, SolverKind};
use radpn_physics::{Constants, GroupMean, Model};
use schemars::JsonSchema;
use serde::Deserialize;

use super::flow::FlowTable;
use super::rays::{BeamTable, DetectorTable};
use super::values::{
    Column, Count, Edges, EndTime, List, NameOr, Named, Order, Quantity, Spectral,
};
use crate::{Format, Scale};

/// The version of the format.
pub(crate) const FORMAT: i64 = 1;

/// A radpn problem.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ProblemFile {
    /// Where an editor finds this schema.
    #[serde(rename = "$schema")]
    _schema: Option<String>,
    /// The version of the file format: 1.
    #[serde(rename = "format")]
    _format: Option<i64>,
    /// The heading of pictures.
    pub title: Option<String>,
    /// The equations to solve.
    pub model: Named<Model>,
    /// The scaling parameter ε, which tends to zero in the diffusion limit; 1 by default.
    pub epsilon: Option<f64>,
    #[serde(default)]
    pub constants: ConstantsTable,
    /// Named numbers for formulas.
    #[serde(default)]
    pub parameters: BTreeMap<String, f64>,
    /// Tables of two columns, which formulas call as functions.
    #[serde(default)]
    pub tables: BTreeMap<String, TableEntry>,
    /// NumPy .npy files with one value for each cell, which formulas use as variables.
    #[serde(default)]
    pub fields: BTreeMap<String, String>,
    /// Opacity files, which materials name.
    #[serde(default)]
    pub opacities: BTreeMap<String, OpacityEntry>,
    /// A file of substances of your own.
    pub substances: Option<String>,
    pub groups: Option<GroupsTable>,
    pub mesh: MeshTable,
    /// The materials. A later one replaces earlier ones wholly within its region.
    pub material: List<MaterialTable>,
    #[serde(default)]
    pub initial: InitialTable,
    pub boundary: BoundaryTable,
    pub flow: Option<FlowTable>,
    pub time: TimeTable,
    #[serde(default)]
    pub method: MethodTable,
    #[serde(default)]
    pub output: OutputTable,
    /// Points at which histories are recorded.
    #[serde(default)]
    pub probe: List<ProbeTable>,
    /// Light that is traced along rays until it first collides.
    #[serde(default)]
    pub beam: List<BeamTable>,
    /// Instruments far from the device.
    #[serde(default)]
    pub detector: List<DetectorTable>,
}

/// Whether each column of a table is interpolated in its logarithm.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Interpolation(pub [bool; 2]);

impl Choice for Interpolation {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("linear", Self([false; 2])),
        ("log-log", Self([true; 2])),
        ("log-x", Self([true, false])),
        ("log-y", Self([false, true])),
    ];
}

/// A function from a text file.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table such as { file = \"opacity.csv\" }")]
pub(crate) struct TableEntry {
    /// The file, relative to the problem file.
    pub file: Option<String>,
    /// In place of a file: a list of [argument, value].
    pub rows: Option<Vec<[f64; 2]>>,
    /// How values between rows are found; linear by default.
    pub interpolation: Option<Named<Interpolation>>,
    /// The columns of the argument and of the value, by their headings or counted from 1.
    pub columns: Option<[Column; 2]>,
}

/// A LANL TOPS or an IONMIX file.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table such as { file = \"foam.cn4\" }")]
pub(crate) struct OpacityEntry {
    /// The file, relative to the problem file.
    pub file: String,
    /// For IONMIX: the mean mass of an ion in atomic units; by default that of the file's elements.
    pub atomic_mass: Option<f64>,
    /// For IONMIX: which of its two Planck means couples the material to the radiation; absorption by default.
    pub planck: Option<Named<PlanckMean>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PlanckMean {
    Absorption,
    Emission,
}

impl Choice for PlanckMean {
    const NAMES: &'static [(&'static str, Self)] =
        &[("absorption", Self::Absorption), ("emission", Self::Emission)];
}

/// The order of the entries in a list by group.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ListOrder {
    RisingEnergy,
    AsEdges,
}

impl Choice for ListOrder {
    const NAMES: &'static [(&'static str, Self)] =
        &[("rising-energy", Self::RisingEnergy), ("as-edges", Self::AsEdges)];
}

/// A unit of photon energy.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PhotonUnit {
    Electronvolt,
    Kiloelectronvolt,
    Hertz,
    Micron,
}

impl Choice for PhotonUnit {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("eV", Self::Electronvolt),
        ("keV", Self::Kiloelectronvolt),
        ("Hz", Self::Hertz),
        ("um", Self::Micron),
    ];
    const ALIASES: &'static [(&'static str, Self)] =
        &[("µm", Self::Micron), ("μm", Self::Micron), ("micron", Self::Micron)];
}

/// The groups of the multigroup model: by `edges`, by `from`, `to` and `count`, or by `shares`.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct GroupsTable {
    /// The photon energies between the groups, and at both ends.
    pub edges: Option<Vec<f64>>,
    /// The lowest edge of groups that are even in the logarithm.
    pub from: Option<f64>,
    /// Their highest edge.
    pub to: Option<f64>,
    /// Their number.
    pub count: Option<Count>,
    /// The unit of the edges; by default that of temperature.
    pub unit: Option<Named<PhotonUnit>>,
    /// The order of lists by group, where the edges are wavelengths; rising-energy by default.
    pub lists: Option<Named<ListOrder>>,
    /// Fixed shares of the emission.
    pub shares: Option<List<f64>>,
    /// How a formula in nu becomes the values of the groups; warm by default.
    pub mean: Option<Named<GroupMean>>,
    /// The parts that each group is cut into, evenly in the logarithm; 1 by default.
    pub split: Option<Count>,
}

/// A point at which a history is recorded.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct ProbeTable {
    /// Its name in probes.csv.
    pub name: String,
    /// Its position.
    pub at: List<f64>,
    /// Whether its light comes from rays that are traced back from the point.
    #[serde(default)]
    pub traced: bool,
}

/// The units, by name or through c and a. Both are 1 by default.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct ConstantsTable {
    /// A system of units.
    pub units: Option<Named<Constants>>,
    /// The speed of light.
    pub c: Option<f64>,
    /// The radiation constant.
    pub a: Option<f64>,
}

/// The cells: equal ones in a box, or those between given edges. Lists have one entry for each axis.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct MeshTable {
    /// The coordinates: cartesian by default, cylindrical for r or r and z, spherical for r.
    pub geometry: Option<Named<Geometry>>,
    /// The lower corner.
    pub lower: Option<List<f64>>,
    /// The upper corner.
    pub upper: Option<List<f64>>,
    /// The number of cells along each axis. With `refine` it sets the widest cells.
    pub cells: Option<List<Count>>,
    /// In place of those three: a rising list of edges, or the name of a .npy or text file with one.
    pub edges: Option<List<Edges>>,
    /// "auto", "none" for no cells but the stated ones, or the places that get an edge and thin cells.
    pub refine: Option<NameOr<Refining, List<RefineEntry>>>,
    /// The equal parts that each cell is cut into along every axis, after all else; 1 by default.
    pub split: Option<Count>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Refining {
    Auto,
    None,
}

impl Choice for Refining {
    const NAMES: &'static [(&'static str, Self)] = &[("auto", Self::Auto), ("none", Self::None)];
}

/// The end of its axis toward which a place has thin cells, or both.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct RefinedSide(pub Option<End>);

impl Choice for RefinedSide {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("above", Self(Some(End::Upper))),
        ("below", Self(Some(End::Lower))),
        ("both", Self(None)),
    ];
}

/// A place that gets an edge, and thin cells beside it.
#[derive(Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { axis = \"r\", at = 0.5, width = 1e-4 }"
)]
pub(crate) struct RefineEntry {
    /// The name of the axis.
    pub axis: String,
    /// The coordinate of the edge.
    pub at: f64,
    /// The width of the cells beside it. Without this they are no thinner than others.
    pub width: Option<f64>,
    /// The factor from one cell to the next; 1.3 by default.
    pub growth: Option<f64>,
    /// Where the thin cells lie; both by default.
    pub side: Option<Named<RefinedSide>>,
}

/// A region and its coefficients. What is not given is 0.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct MaterialTable {
    /// Its name in results and pictures. Materials of one name count as one there.
    pub name: Option<String>,
    /// The region as a pair of from and to for each axis.
    #[serde(rename = "box")]
    pub bounds: Option<List<List<f64>>>,
    /// The region as a condition on the coordinates.
    #[serde(rename = "where")]
    pub condition: Option<Quantity>,
    /// The absorption opacity, per unit length.
    pub absorption: Option<Spectral>,
    /// What resists the flow of light in place of `absorption`.
    pub rosseland: Option<Spectral>,
    /// The name of an opacity file, in place of those two.
    pub opacity: Option<String>,
    /// The density, in g/cm³, or in SI in kg/m³. The material's formulas can read it.
    pub density: Option<Quantity>,
    /// The scattering opacity, per unit length.
    pub scattering: Option<Spectral>,
    /// What takes the light of lasers, per unit length.
    pub laser_absorption: Option<Quantity>,
    /// The mean scattering cosine.
    pub anisotropy: Option<Quantity>,
    /// Energy per volume and temperature.
    pub heat_capacity: Option<Quantity>,
    /// Energy per volume as a formula of T, in place of `heat_capacity`.
    pub energy: Option<Quantity>,
    /// Energy per volume and time, all directions together.
    pub source: Option<Spectral>,
    /// With groups: the temperature of the source's Planck spectrum.
    pub source_temperature: Option<Quantity>,
    /// The name of a substance, which gives the opacity and the energy unless other keys do.
    pub substance: Option<String>,
    /// The thermal conductivity.
    pub conductivity: Option<Quantity>,
    /// The most that the conducted flux can be.
    pub max_heat_flux: Option<Quantity>,
    /// Its temperature, if that is given and not solved for.
    pub temperature: Option<Quantity>,
    /// Where matter moves: the pressure is gamma - 1 times the energy per volume.
    pub gamma: Option<Quantity>,
    /// In its place: the pressure as a formula of density and T.
    pub pressure: Option<Quantity>,
}

/// The state at t = 0.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct InitialTable {
    /// The material's temperature, unless the model is linear.
    pub temperature: Option<Quantity>,
    /// The radiation energy density; by default a T⁴ (gray) or 0 (linear).
    pub radiation_energy: Option<Spectral>,
    /// Where matter moves: its velocity; 0 by default.
    pub velocity: Option<Quantity>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum WallKind {
    Vacuum,
    Reflective,
    Periodic,
    Extrapolation,
}

impl Choice for WallKind {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("vacuum", Self::Vacuum),
        ("reflective", Self::Reflective),
        ("periodic", Self::Periodic),
        ("extrapolation", Self::Extrapolation),
    ];
    const ALIASES: &'static [(&'static str, Self)] = &[("reflecting", Self::Reflective)];
}

/// A wall through which light shines in.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct LitWall {
    /// The black body's temperature.
    pub temperature: Option<Quantity>,
    /// In its place, with groups: the energy density of each, or per unit of nu.
    pub spectrum: Option<Spectral>,
    /// In place of those: the power per area of the diffuse light that comes in.
    pub flux: Option<Spectral>,
    /// With a temperature: the share of the light that it absorbs. It reflects the rest.
    pub emissivity: Option<Spectral>,
    /// The share of that reflection which is as from a mirror.
    pub specular: Option<Quantity>,
    /// Whether the material has the wall's temperature there.
    #[serde(default)]
    pub contact: bool,
    /// A condition on the coordinates. Where it holds, the side is a hole.
    pub open: Option<Quantity>,
    /// In place of a temperature: the substance of a thick wall, which takes up heat and glows.
    pub substance: Option<String>,
    /// Its density, in place of the usual one.
    pub density: Option<Quantity>,
    /// Its thickness; by default so much that no heat gets through.
    pub thickness: Option<Quantity>,
    /// Whether it blows off; true by default.
    pub ablates: Option<bool>,
}

pub(crate) type WallEntry = Option<NameOr<WallKind, Box<LitWall>>>;

/// The walls. A side overrides `all`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct BoundaryTable {
    pub all: WallEntry,
    pub x_min: WallEntry,
    pub x_max: WallEntry,
    pub y_min: WallEntry,
    pub y_max: WallEntry,
    pub r_min: WallEntry,
    pub r_max: WallEntry,
    pub z_min: WallEntry,
    pub z_max: WallEntry,
}

/// The end of the run, its snapshots and its steps.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct TimeTable {
    /// The time at which the run ends, or "steady" for the steady state.
    pub end: EndTime,
    /// Times of snapshots, besides 0 and the end.
    #[serde(default)]
    pub outputs: List<f64>,
    /// A fixed step.
    pub step: Option<f64>,
    /// A bound on the steps that the scheme chooses.
    pub max_step: Option<f64>,
    /// The Courant number of the cell-centred schemes; 0.4 by default.
    pub cfl: Option<f64>,
    /// The bound on a step's estimated error; 1e-3 by default.
    pub tolerance: Option<f64>,
    /// With 0, chosen steps stay within the stability limit. Other values change nothing.
    pub lag_tolerance: Option<f64>,
}

/// The discretisation.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct MethodTable {
    /// The scheme. It is auto, unless an order, a filter or a solver is given, which makes it staggered.
    pub scheme: Option<Named<Scheme>>,
    /// N of P_N or of S_N, or "auto". A named scheme has 7 by default.
    pub angular_order: Option<Order>,
    /// The order in time of imex-im: 1, or by default 2.
    pub time_order: Option<Count>,
    /// The slope limiter of the cell-centred schemes.
    pub limiter: Option<Named<Limiter>>,
    pub filter: Option<FilterTable>,
    /// The solver of the P1 system.
    pub solver: Option<Named<SolverKind>>,
    pub if_named: Option<IfNamedTable>,
}

/// The defaults of every scheme but auto, as far as each has a use for them.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct IfNamedTable {
    /// N of P_N or of S_N.
    pub angular_order: Option<Order>,
    /// The order in time of imex-im.
    pub time_order: Option<Count>,
    pub filter: Option<FilterTable>,
}

/// Extra damping of high degrees.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table with `kind` and `strength`")]
pub(crate) struct FilterTable {
    /// How the damping grows with the degree.
    pub kind: Option<Named<FilterKind>>,
    /// The extra opacity of the highest degree, per unit length.
    pub strength: Option<f64>,
}

/// What a run writes.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct OutputTable {
    /// The kinds of file; by default all that suit the mesh.
    pub formats: Option<List<Named<Format>>>,
    /// The scale on which pictures show values.
    pub scale: Option<Named<Scale>>,
    /// The wall time between checkpoints; 600 by default.
    pub checkpoint_seconds: Option<f64>,
}
