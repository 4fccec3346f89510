//! Whether a run may go on from an earlier one.

use radpn_io::{Case, Checkpoint, Folder, InputError, Summary};
use radpn_parallel::ranks::Communicator;
use radpn_physics::Refusal;
use serde_json::Value;

use crate::run::Run;

/// Attached functions are dear to call, so a fingerprint samples them in few cells.
const CELLS_OF_FUNCTIONS: usize = 200;

/// Keys that say how a run proceeds or what it writes, and not what it solves. The values behind
/// `tables`, `fields`, `opacities` and `substances` are compared by their checksums.
const MAY_CHANGE: [&str; 10] = [
    "$schema",
    "time",
    "output",
    "title",
    "format",
    "tables",
    "fields",
    "opacities",
    "substances",
    "method.solver",
];

/// What an earlier run has left in a folder.
pub(crate) struct Earlier {
    pub(crate) checkpoint: Option<Checkpoint>,
    pub(crate) written: Option<Summary>,
}

impl Earlier {
    pub(crate) fn in_folder(
        folder: &Folder,
        ranks: &'static dyn Communicator,
    ) -> Result<Self, InputError> {
        Ok(Self { checkpoint: folder.checkpoint(ranks)?, written: folder.read_summary().ok() })
    }

    pub(crate) fn summary(&self) -> Option<&Summary> {
        self.checkpoint.as_ref().map(|own| &own.summary).or(self.written.as_ref())
    }

    /// Whether it is a steady state, which a run to a time takes as its start.
    pub(crate) fn is_start_of(&self, case: &Case) -> bool {
        let is_steady = |own: &Checkpoint| is_steady_state(&own.summary, self.written.as_ref());
        !case.schedule.is_steady() && self.checkpoint.as_ref().is_some_and(is_steady)
    }
}

/// Refuses a problem that is not the one of an earlier run, and names the first key that differs.
pub(crate) fn check_same_problem(
    earlier: &Summary,
    now: &Summary,
    case: &Case,
    run: &Run,
) -> Result<(), Refusal> {
    let hint = "a run cannot resume with other physics";
    if let Some((key, was)) = difference("", &MAY_CHANGE, &earlier.problem, &now.problem) {
        let was = if was.is_null() { "not given".into() } else { was.to_string() };
        return Err(Refusal::new(key, format!("was {was:.200} in the earlier run; {hint}")));
    }
    let mut keys = earlier.data_checksums.keys().chain(now.data_checksums.keys());
    match keys.find(|&key| earlier.data_checksums.get(key) != now.data_checksums.get(key)) {
        Some(key) => Err(Refusal::new(key, format!("had other values in the earlier run; {hint}"))),
        None if earlier.mesh() != now.mesh() => {
            Err(Refusal::new("mesh", format!("was another in the earlier run; {hint}")))
        }
        None if earlier
            .fingerprint
            .is_some_and(|was| Some(was) != fingerprint(now, case, run, earlier.time)) =>
        {
            Err(Refusal::new(
                "",
                format!("the problem or its probes differ from those of the earlier run; {hint}"),
            ))
        }
        None => Ok(()),
    }
}

/// Whether a checkpoint holds a steady state. In earlier formats only the summary beside it says so.
fn is_steady_state(own: &Summary, beside: Option<&Summary>) -> bool {
    let says_so = |summary: &Summary| summary.is_steady_at(own.time) && summary.steps == own.steps;
    says_so(own) || beside.is_some_and(says_so)
}

/// Refuses a run that cannot start from the state of another, since its unknowns are others.
pub(crate) fn check_same_unknowns(
    earlier: &Summary,
    now: &Summary,
    run: &Run,
) -> Result<(), Refusal> {
    let free = [
        "parameters",
        "material",
        "initial",
        "boundary",
        "probe",
        "beam",
        "detector",
        "method.filter",
        "groups.mean",
        "groups.lists",
    ];
    // Mirrors and periodic sides hold some moments at 0, or tie them together.
    let periodic = |summary: &Summary| {
        let (mesh, walls) = (run.problem.mesh(), &summary.problem["boundary"]);
        let is_periodic = |side: &_| {
            walls
                .get(mesh.side_name(*side))
                .filter(|own| !own.is_null())
                .unwrap_or(&walls["all"])
                .as_str()
                .is_some_and(|own| own.eq_ignore_ascii_case("periodic"))
        };
        mesh.grid().sides().filter(is_periodic).collect::<Vec<_>>()
    };
    let key = if let Some((key, _)) =
        difference("", &[&MAY_CHANGE[..], &free].concat(), &earlier.problem, &now.problem)
    {
        key
    } else if earlier.mesh() != now.mesh() {
        "mesh".into()
    } else if earlier.group_edges != now.group_edges {
        "groups".into()
    } else if !earlier.outflow_by_side.keys().eq(run.power().outflow_by_side.keys())
        || periodic(earlier) != periodic(now)
    {
        "boundary".into()
    } else {
        return Ok(());
    };
    Err(Refusal::new(
        key,
        "was another in the steady run; one that starts from it may change the materials and the light on open walls, but not the mesh, the method, the units or the kinds of wall",
    ))
}

/// What stands for a problem that has no file, or has functions, up to a time.
pub(crate) fn fingerprint(summary: &Summary, case: &Case, run: &Run, time: f64) -> Option<u32> {
    if !case.data.has_functions && summary.problem.get("model").is_some() {
        return None;
    }
    // The cells of `auto` depend on the end, which may change.
    let stated = case.stated_mesh.clone().map(|mesh| case.problem.moved_to(mesh));
    let hottest = match &stated {
        Some(stated) => stated.sampled_temperature(),
        None => run.state().matter.medium().hottest(),
    };
    let (problem, hottest) =
        (stated.as_ref().unwrap_or(&case.problem), if hottest > 0.0 { hottest } else { 1.0 });
    let sampled = match case.data.has_functions {
        true => problem.fingerprint_in(CELLS_OF_FUNCTIONS, time, hottest),
        false => problem.fingerprint(time, hottest),
    };
    let mut hasher = crc32fast::Hasher::new_with_initial(sampled);
    for probe in &case.output.probes {
        hasher.update(probe.name.as_bytes());
        probe.at.iter().for_each(|at| hasher.update(&at.to_le_bytes()));
    }
    let traced =
        case.output.probes.iter().filter(|probe| probe.is_traced).map(|probe| probe.name.clone());
    let views = case.output.detectors.iter().map(|own| {
        format!(
            "{:?}",
            (&own.name, own.toward, own.centre, own.size, own.pixels, own.weights(problem, ""))
        )
    });
    traced.chain(views).for_each(|text| hasher.update(text.as_bytes()));
    Some(hasher.finalize())
}

/// The first key under `key` whose value differs, with its earlier value. Those that are `free` may.
fn difference(key: &str, free: &[&str], earlier: &Value, now: &Value) -> Option<(String, Value)> {
    let within = |name: &str| format!("{key}.{name}").trim_start_matches('.').to_owned();
    match (earlier, now) {
        _ if free.contains(&key) => None,
        (Value::Object(a), Value::Object(b)) => a
            .keys()
            .chain(b.keys())
            .find_map(|name| difference(&within(name), free, &earlier[name], &now[name])),
        (Value::Array(a), Value::Array(b)) if a.len() == b.len() => {
            (0..a.len()).find_map(|i| difference(&format!("{key}[{i}]"), free, &a[i], &b[i]))
        }
        // A list of one may be written without its brackets.
        (Value::Array(list), single) if list.len() == 1 && !single.is_array() => {
            difference(key, free, &list[0], single)
        }
        (single, Value::Array(list)) if list.len() == 1 && !single.is_array() => {
            difference(key, free, single, &list[0])
        }
        (Value::Number(a), Value::Number(b)) if a.as_f64() == b.as_f64() => None,
        _ => (earlier != now).then(|| (key.into(), earlier.clone())),
    }
}
