//! What a colleague would point out about a problem, before it is run.

use radpn_imex::Collocated;
use radpn_io::Case;
use radpn_physics::Matter;
use radpn_scheme::{Choice, Scheme};
use radpn_staggered::Staggered;

use crate::schemes;

/// What [`Simulation::check`](crate::Simulation::check) finds at t = 0.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Assessment {
    /// The scheme.
    pub scheme: Scheme,
    /// The smallest and the largest optical depth of a cell, across its narrowest side.
    pub optical_depths: [f64; 2],
    /// The number of steps, if the user or a rule fixes their length.
    pub steps: Option<f64>,
    /// The number of steps at the light crossing. `staggered` takes about that many while light
    /// is travelling, and fewer once it has settled.
    pub light_crossings: Option<f64>,
    /// The memory that the run needs, roughly. That includes long steps if it is likely to take any.
    pub bytes: f64,
    /// What looks like a mistake.
    pub warnings: Vec<String>,
}

fn optical_depths(matter: &Matter) -> [f64; 2] {
    let grid = matter.medium().grid();
    let depths = matter
        .absorption()
        .iter()
        .zip(matter.scattering())
        .map(|(a, s)| (a + s) * grid.smallest_spacing());
    let [least, most] = grid
        .partition()
        .maxima(depths.fold([f64::NEG_INFINITY; 2], |[a, b], depth| [a.max(-depth), b.max(depth)]));
    [0.0 - least, most]
}

pub(crate) fn assess(case: &Case, matter: &Matter) -> Assessment {
    let Case { method, schedule, .. } = case;
    let bounded = |step: f64| {
        (schedule.end / step.min(schedule.max_step.unwrap_or(f64::INFINITY)) - 1e-6).ceil()
    };
    let by_rule = matches!(method.scheme, Scheme::ImexIm | Scheme::ImexEx)
        .then(|| bounded(Collocated::first_step(matter, method, schedule)));
    let crossing =
        (method.scheme == Scheme::Staggered).then(|| Staggered::explicit_limit(matter, method));
    Assessment {
        scheme: method.scheme,
        optical_depths: optical_depths(matter),
        steps: schedule
            .step
            .map(|step| (schedule.end / step - 1e-6).ceil())
            .or(by_rule)
            .filter(|steps| steps.is_finite()),
        light_crossings: crossing
            .filter(|step| step.is_finite())
            .map(bounded)
            .filter(|steps| steps.is_finite()),
        bytes: schemes::memory(case)
            + schemes::memory_of_long_steps(case, matter)
            + schemes::memory_of_likely_factors(case, matter),
        warnings: warnings(case, matter),
    }
}

/// A cell is a void if the whole mesh of it would have less optical depth than this.
const VOID_DEPTH: f64 = 0.05;

/// Whether a tenth of the mesh is a void beside other material, for longer than three crossings of light.
fn crosses_a_void_unfiltered(Case { method, schedule, .. }: &Case, matter: &Matter) -> bool {
    let (grid, speed) = (matter.medium().grid(), matter.medium().scaling().speed);
    let size = grid.longest_side();
    let is_void =
        |&cell: &usize| (matter.absorption()[cell] + matter.scattering()[cell]) * size < VOID_DEPTH;
    let voids = || grid.partition().total(grid.owned_cells().filter(is_void).count() as f64);
    method.scheme == Scheme::Staggered
        && grid.dimension() > 1
        && method.filter_opacity(method.angular_order) == 0.0
        && speed * schedule.end > 3.0 * size
        && (0.1..1.0).contains(&(voids() / grid.whole().cell_count() as f64))
}

pub(crate) fn warnings(case: &Case, matter: &Matter) -> Vec<String> {
    let (medium, mut warnings) = (matter.medium(), case.method.unused_settings(&case.schedule));
    let (grid, materials) = (medium.grid(), case.problem.material_count());
    let mut counts = vec![0.0; materials + 1];
    medium.cell_materials()[grid.owned_cells()]
        .iter()
        .for_each(|index| counts[index.unwrap_or(materials)] += 1.0);
    grid.partition().communicator().sum(&mut counts);
    for index in (0..materials).filter(|&index| counts[index] == 0.0) {
        warnings.push(format!("material[{index}] is at the centre of no cell, so only its source, if it has one, takes effect"));
    }
    if counts[materials] > 0.0 {
        let share = 100.0 * counts[materials] / counts.iter().sum::<f64>();
        warnings.push(format!("{share:.3} % of the cells lie in no material, and are void; an empty first [[material]] says that this is meant"));
    }
    // φ's dissipation is εcΔx/2, and the diffusion that it must stay below is c/3σ.
    let dissipation = 1.5 * medium.scaling().epsilon * optical_depths(matter)[1];
    if matches!(case.method.scheme, Scheme::ImexIm | Scheme::ImexEx) && dissipation > 1.5 {
        let name = case.method.scheme.name();
        warnings.push(format!("some cells are optically thick, where `{name}` adds more diffusion than the physics has; `staggered` does not"));
    }
    if crosses_a_void_unfiltered(case, matter) {
        warnings.push("light crosses a void many times, where P_N without a filter can be far off in a plane or a volume; compare with a weak `method.filter`, or a higher order".into());
    }
    warnings
}

/// A warning for each table that has been asked for a value beyond its range.
pub(crate) fn table_warnings(case: &Case) -> Vec<String> {
    let mut warnings = Vec::new();
    for (name, table) in &case.data.tables {
        let exceeded = case.problem.grid().partition().maxima(table.exceeded().map(f64::from));
        let ends = [
            ("below", table.arguments()[0]),
            ("above", table.arguments()[table.arguments().len() - 1]),
        ];
        for ((side, end), _) in
            ends.into_iter().zip(exceeded).filter(|(_, exceeded)| *exceeded > 0.0)
        {
            warnings.push(format!("tables.{name} was needed {side} its range, which ends at {end:?}; it keeps its end value there"));
        }
    }
    warnings
}
