//! `summary.json`: what a run did.

use std::collections::BTreeMap;

use radpn_mesh::{Geometry, Grid, GridError, Mesh};
use radpn_physics::{Groups, Warning, WarningKind};
use serde::{Deserialize, Serialize};

use crate::Chosen;
use crate::input::Named;

/// How far a run got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It is under way, or was killed.
    #[default]
    Running,
    /// It reached the end time.
    Completed,
    /// It stopped with an error.
    Failed,
    /// It was asked to stop, and left a checkpoint.
    Interrupted,
}

/// One snapshot of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SnapshotEntry {
    /// Its time.
    pub time: f64,
    /// The name of its `.npz` file.
    pub file: String,
}

/// The energy ledger, of separately summed terms: final = initial + source + work − absorbed − outflow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Energy {
    /// In radiation and material at t = 0.
    pub initial: f64,
    /// In radiation and material at the last time.
    #[serde(rename = "final")]
    pub last: f64,
    /// Given by sources.
    pub source: f64,
    /// Lost to absorption in the linear model.
    pub absorbed: f64,
    /// Carried out through the walls, less what came in.
    pub outflow: f64,
    /// Where matter moves: its kinetic energy at the last time, which is a part of `last`.
    #[serde(default)]
    pub kinetic: f64,
    /// Done on such matter by the sides.
    #[serde(default)]
    pub work: f64,
}

impl Energy {
    /// How far the ledger is from closing, relative to its largest term.
    pub fn imbalance(&self) -> f64 {
        let terms =
            [self.initial, self.source, self.work, -self.absorbed, -self.outflow, -self.last];
        let largest = terms.iter().fold(f64::MIN_POSITIVE, |most, term| most.max(term.abs()));
        terms.iter().sum::<f64>().abs() / largest
    }
}

/// The rates of the ledger's terms at the last time. In a steady state source = absorbed + outflow.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Power {
    /// Given by sources.
    pub source: f64,
    /// Lost to absorption in the linear model.
    pub absorbed: f64,
    /// Carried out through the walls, less what comes in.
    pub outflow: f64,
    /// That by the key of each open side.
    pub outflow_by_side: BTreeMap<String, f64>,
    /// What shines in through all sides.
    pub incoming: f64,
    /// For each open side: what each of several groups carries out. What comes in is not taken off.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub leaving_by_side: BTreeMap<String, Vec<f64>>,
}

impl Power {
    /// The power that goes into storage, relative to the largest term. In an equilibrium, where none is left, the
    /// terms count as at least 1e-4 of what shines in.
    pub fn imbalance(&self) -> f64 {
        let terms = [self.source, self.absorbed, 1e-4 * self.incoming]
            .into_iter()
            .chain(self.outflow_by_side.values().copied());
        (self.source - self.absorbed - self.outflow).abs()
            / terms.fold(f64::MIN_POSITIVE, |most, term| most.max(term.abs()))
    }
}

/// The energy in the cells of one material.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MaterialEnergy {
    /// The material's name, or its key if it has none. Cells in no material go by `void`.
    pub name: String,
    /// In the material itself. It is 0 in the linear model.
    pub material: f64,
    /// In the radiation.
    pub radiation: f64,
}

impl From<(String, [f64; 2])> for MaterialEnergy {
    fn from((name, [material, radiation]): (String, [f64; 2])) -> Self {
        Self { name, material, radiation }
    }
}

/// The opacities of one material's groups at one temperature, per unit length.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GroupOpacities {
    /// The material's name.
    pub material: String,
    /// The temperature.
    pub temperature: f64,
    /// What couples each group to the material.
    pub absorption: Vec<f64>,
    /// What resists its flow, with scattering.
    pub transport: Vec<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct MeshRecord {
    /// Only if the mesh is not uniform.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    geometry: Option<Named<Geometry>>,
    /// Only if it is graded.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    edges: Vec<Vec<f64>>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    cells: Vec<usize>,
}

/// The record of a run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Summary {
    format: u32,
    /// The version of radpn.
    pub version: String,
    /// The problem's title.
    pub title: String,
    /// How far the run got.
    pub status: Status,
    /// Why it failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// What the user should know before trusting the result. [`Summary::warnings_with_kinds`] is for a program to match on.
    pub warnings: Vec<String>,
    /// The name of the kind of each.
    warning_kinds: Vec<String>,
    /// Whether the run goes to the steady state. Once it is completed, that is its last snapshot, whose
    /// time only says how long the steps had become.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub steady: bool,
    /// What radpn has chosen, if the method was left to it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chosen: Option<Chosen>,
    /// The time reached.
    pub time: f64,
    /// The steps taken.
    pub steps: u64,
    /// The run time.
    pub wall_seconds: f64,
    /// The number of processes.
    pub ranks: usize,
    /// The number of threads in each.
    pub threads: usize,
    /// The most memory that any one process has held, where the system tells.
    pub peak_memory_bytes: Option<u64>,
    /// The snapshots, in order of time.
    pub snapshots: Vec<SnapshotEntry>,
    /// The energy ledger.
    pub energy: Energy,
    /// Its rates at the last time. Results of formats 1 and 2 have none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub power: Option<Power>,
    /// The ledger's outflow, by the key of each open side. It is empty after a checkpoint of format 1.
    pub outflow_by_side: BTreeMap<String, f64>,
    /// The ledger's final energy, by material.
    pub energy_by_material: Vec<MaterialEnergy>,
    /// The edges of the groups, in the unit of temperature, if they have any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub group_edges: Vec<f64>,
    /// For each open side: the energy that each of several groups has carried out. What came in is not taken off.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub leaving_by_side: BTreeMap<String, Vec<f64>>,
    /// With groups: those of each material in one of its cells, at the highest temperature that the problem gives.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub opacities: Vec<GroupOpacities>,
    /// The smallest radiation energy density after any step. P_N can make it negative.
    pub smallest_radiation_energy: f64,
    /// For a P_N scheme: the size of the two highest degrees over that of the energy density, at the last snapshot.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub highest_degree_share: Option<f64>,
    /// Counts of solves, iterations, factorisations and rejected steps.
    pub iterations: BTreeMap<String, u64>,
    /// For `sn`: the sweeps, each over all directions and groups.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sweeps: Option<u64>,
    /// How many steps each cause kept from being longer.
    pub steps_limited_by: BTreeMap<String, u64>,
    /// The run time by phase.
    pub phase_seconds: BTreeMap<String, f64>,
    /// A checksum of the values of each table and field.
    #[doc(hidden)]
    pub data_checksums: BTreeMap<String, u32>,
    /// For a problem that was built in Rust: a checksum of samples of it up to `time`.
    #[doc(hidden)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fingerprint: Option<u32>,
    mesh: MeshRecord,
    /// The problem file as it was run, with overrides and the method's defaults. A problem that was
    /// built in Rust has the method alone.
    #[doc(hidden)]
    pub problem: serde_json::Value,
}

impl Summary {
    /// Format 2 added graded and curved meshes, and groups. Format 3 added rates and the choices of `auto`.
    pub(crate) const FORMAT: u32 = 3;

    #[doc(hidden)]
    pub fn new(mesh: &Mesh, groups: Option<&Groups>) -> Self {
        let (grid, is_uniform) = (mesh.grid(), mesh.is_uniform());
        let axes = || 0..grid.dimension();
        let (lower, upper) =
            (axes().map(|k| grid.lower(k)).collect(), axes().map(|k| grid.upper(k)).collect());
        let is_graded = axes().any(|k| mesh.is_graded(k));
        let mesh = MeshRecord {
            geometry: (!is_uniform).then_some(Named(mesh.geometry())),
            edges: axes().filter(|_| is_graded).map(|k| mesh.edges(k)).collect(),
            lower,
            upper,
            cells: axes().map(|k| grid.cells(k)).collect(),
        };
        Self {
            group_edges: groups.map(|groups| groups.edges().into()).unwrap_or_default(),
            format: Self::FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            mesh,
            ..Self::default()
        }
    }

    /// Lists a snapshot under the next free name.
    #[doc(hidden)]
    pub fn add_snapshot(&mut self, time: f64) {
        self.snapshots.push(SnapshotEntry {
            time,
            file: format!("snapshot_{:04}.npz", self.snapshots.len()),
        });
    }

    /// Each warning with its kind.
    pub fn warnings_with_kinds(&self) -> Vec<Warning> {
        let kinds = self.warning_kinds.iter().map(|name| WarningKind::named(name));
        let kinds = kinds.chain(std::iter::repeat(WarningKind::Other));
        kinds.zip(&self.warnings).map(|(kind, message)| kind.saying(message)).collect()
    }

    /// Gives a kind to each warning of a version that had none.
    pub(crate) fn complete_warning_kinds(&mut self) {
        self.warning_kinds.resize(self.warnings.len(), WarningKind::Other.name().into());
    }

    /// Records a warning, in place of an earlier one with its subject. Returns whether there was none.
    #[doc(hidden)]
    pub fn warn(&mut self, warning: &Warning) -> bool {
        self.complete_warning_kinds();
        let known = self
            .warnings_with_kinds()
            .iter()
            .position(|known| known.subject() == warning.subject());
        let place =
            known.map_or(self.warnings.len()..self.warnings.len(), |place| place..place + 1);
        self.warnings.splice(place.clone(), [warning.message.clone()]);
        self.warning_kinds.splice(place, [warning.kind.name().into()]);
        known.is_none()
    }

    /// Whether the snapshot at a time is the steady state.
    pub fn is_steady_at(&self, time: f64) -> bool {
        self.steady && self.status == Status::Completed && time == self.time
    }

    pub(crate) fn format(&self) -> u32 {
        self.format
    }

    /// The mesh.
    pub fn mesh(&self) -> Result<Mesh, GridError> {
        let MeshRecord { geometry, edges, lower, upper, cells } = &self.mesh;
        let geometry = geometry.map(|geometry| geometry.0).unwrap_or_default();
        match &edges[..] {
            [] => Mesh::uniform(geometry, Grid::new(lower, upper, cells)?),
            edges => Mesh::new(geometry, edges),
        }
    }

    /// The box of the mesh, and the numbering of its cells: see [`Mesh::grid`].
    #[deprecated(note = "its centres and spacings are wrong on a graded mesh; use `mesh()`")]
    pub fn grid(&self) -> Result<Grid, GridError> {
        self.mesh().map(|mesh| *mesh.grid())
    }
}
