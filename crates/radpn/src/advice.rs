//! What a colleague would point out about a problem, before it is run.

use radpn_imex::Collocated;
use radpn_io::Case;
use radpn_method::{Choice, Scheme};
use radpn_physics::{
    Matter, Setup, ThinLayer, Warning, WarningKind, highest_temperature, spectrum_warnings,
    thinnest_layer,
};
use radpn_staggered::stability_limit;

use crate::schemes;
use crate::spectra::edge_warning;

/// What [`Simulation::check`](crate::Simulation::check) finds at t = 0.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Assessment {
    /// The scheme.
    pub scheme: Scheme,
    /// The smallest and the largest optical depth of a cell, across its narrowest side.
    pub optical_depths: [f64; 2],
    /// The same for each group.
    pub optical_depths_by_group: Vec<[f64; 2]>,
    /// The number of steps, if the user or a rule fixes their length.
    pub steps: Option<f64>,
    /// The number of steps at the light crossing. `staggered` takes about that many while light
    /// is travelling, and fewer once it changes slowly.
    pub light_crossings: Option<f64>,
    /// The memory that the run needs, roughly. That includes implicit steps if it is likely to take any.
    pub bytes: f64,
    /// What looks like a mistake.
    pub warnings: Vec<String>,
    kinds: Vec<WarningKind>,
}

impl Assessment {
    /// Each warning with its kind.
    pub fn warnings_with_kinds(&self) -> Vec<Warning> {
        self.kinds.iter().zip(&self.warnings).map(|(kind, message)| kind.saying(message)).collect()
    }
}

fn total_opacity(matter: &Matter, group: usize, cell: usize) -> f64 {
    let opacity = matter.opacity(group, cell);
    opacity.rosseland + opacity.scattering
}

fn optical_depths(matter: &Matter, group: usize) -> [f64; 2] {
    let (metric, grid) = (matter.medium().metric(), matter.medium().grid());
    let depths = (0..grid.rows()).flat_map(|row| {
        let widths = (1..grid.dimension()).map(|axis| metric.width(row * grid.cells(0), axis));
        let across = widths.fold(f64::INFINITY, f64::min);
        let cells = metric.axis(0).widths.iter().zip(row * grid.cells(0)..);
        cells.map(move |(width, cell)| total_opacity(matter, group, cell) * width.min(across))
    });
    let [least, most] = grid
        .partition()
        .maxima(depths.fold([f64::NEG_INFINITY; 2], |[a, b], depth| [a.max(-depth), b.max(depth)]));
    [0.0 - least, most]
}

pub(crate) fn assess(case: &Case, setup: &Setup) -> Assessment {
    let (Case { method, schedule, .. }, matter) = (case, &setup.matter);
    let bounded = |step: f64| {
        (schedule.end / step.min(schedule.max_step.unwrap_or(f64::INFINITY)) - 1e-6).ceil()
    };
    let by_rule = matches!(method.scheme, Scheme::ImexIm | Scheme::ImexEx)
        .then(|| bounded(Collocated::first_step(matter, method, schedule)));
    let crossing = (method.scheme == Scheme::Staggered).then(|| stability_limit(setup, method));
    let by_group: Vec<_> =
        (0..case.problem.group_count()).map(|group| optical_depths(matter, group)).collect();
    let warnings = [warnings(case, matter), table_warnings(case)].concat();
    Assessment {
        scheme: method.scheme,
        optical_depths: by_group
            .iter()
            .fold(by_group[0], |all, own| [all[0].min(own[0]), all[1].max(own[1])]),
        optical_depths_by_group: by_group,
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
            + schemes::memory_of_implicit_steps(case, setup)
            + schemes::memory_of_likely_factors(case, matter),
        kinds: warnings.iter().map(|warning| warning.kind).collect(),
        warnings: warnings.into_iter().map(|warning| warning.message).collect(),
    }
}

/// A cell is a void if the whole mesh of it would have less optical depth than this.
const VOID_DEPTH: f64 = 0.05;

/// The warning for a void that light crosses more than three times: at an even order, or if it is a tenth of
/// a plane or a volume that has other material too.
fn void_warning(Case { method, schedule, .. }: &Case, matter: &Matter) -> Option<Warning> {
    let (metric, grid) = (matter.medium().metric(), matter.medium().grid());
    let size = grid.longest_side();
    if method.scheme != Scheme::Staggered
        || method.filter_opacity(method.angular_order) > 0.0
        || matter.medium().scaling().speed * schedule.end <= 3.0 * size
    {
        return None;
    }
    let medium = matter.medium();
    let is_void = |&cell: &usize| {
        medium.rosseland_mean(medium.hottest(), |group| total_opacity(matter, group, cell)) * size
            < VOID_DEPTH
    };
    let voids = grid.owned_cells().filter(is_void).map(|cell| metric.volume(cell)).sum();
    match grid.partition().total(voids) / grid.whole().cell_count() as f64 {
        share if share > 0.0 && method.angular_order.is_multiple_of(2) => Some(
            WarningKind::Void.saying("at an even order some of the light in a void stands still, so a long run can be far off there; use an odd `method.angular_order`"),
        ),
        share if grid.dimension() > 1 && (0.1..1.0 - 1e-9).contains(&share) => Some(
            WarningKind::Void.saying("light crosses a void many times, where P_N without a filter can be far off in a plane or a volume; compare with a weak `method.filter`, or a higher order"),
        ),
        _ => None,
    }
}

pub(crate) fn warnings(case: &Case, matter: &Matter) -> Vec<Warning> {
    let (medium, mut warnings) = (matter.medium(), case.method.unused_settings(&case.schedule));
    warnings.extend(case.data.warnings.iter().cloned());
    let (grid, materials) = (medium.grid(), case.problem.material_count());
    let mut counts = vec![0.0; materials + 1];
    medium.cell_materials()[grid.owned_cells()]
        .iter()
        .for_each(|index| counts[index.unwrap_or(materials)] += 1.0);
    grid.partition().communicator().sum(&mut counts);
    for index in (0..materials).filter(|&index| counts[index] == 0.0) {
        warnings.push(WarningKind::UnusedMaterial.saying(format!("material[{index}] is at the centre of no cell, so only its source, if it has one, takes effect")));
    }
    if counts[materials] > 0.0 {
        let share = 100.0 * counts[materials] / counts.iter().sum::<f64>();
        warnings.push(WarningKind::UnstatedVoid.saying(format!("{share:.3} % of the cells lie in no material, and are void; an empty first [[material]] says that this is meant")));
    }
    // φ's dissipation is εcΔx/2, and the diffusion that it must stay below is c/3σ.
    let dissipation = 1.5 * medium.scaling().epsilon * optical_depths(matter, 0)[1];
    if matches!(case.method.scheme, Scheme::ImexIm | Scheme::ImexEx) && dissipation > 1.5 {
        let name = case.method.scheme.name();
        warnings.push(WarningKind::NumericalDiffusion.saying(format!("some cells are optically thick, where `{name}` adds more diffusion than the physics has; `staggered` does not")));
    }
    warnings.extend(void_warning(case, matter));
    warnings.extend(unresolved_layer(case, matter));
    if case.problem.spectrum().is_some() {
        warnings.extend(edge_warning(
            &case.problem,
            highest_temperature(&case.problem, medium, case.schedule.end),
        ));
    }
    warnings.extend(spectrum_warnings(&case.problem));
    warnings
}

/// A heated layer is not resolved if its cell is this many times as wide.
const UNRESOLVED: f64 = 10.0;

/// The warning for a wall whose layer is still far thinner than its cell at the first snapshot after it is lit.
fn unresolved_layer(
    Case { problem, method, schedule, .. }: &Case,
    matter: &Matter,
) -> Option<Warning> {
    // The cell-centred schemes cannot take a graded mesh.
    if matches!(method.scheme, Scheme::ImexIm | Scheme::ImexEx) {
        return None;
    }
    let ThinLayer { cell, width, depth, time } =
        thinnest_layer(problem, matter, &schedule.snapshot_times())?;
    let mesh = matter.medium().metric().mesh();
    (width > UNRESOLVED * depth).then(|| {
        WarningKind::ThinLayer.saying(format!(
            "a heated layer is far thinner than its cell: at t = {time:?} it is about {depth:.1e} deep in {}, which is {width:.1e} wide; `mesh.refine = \"auto\"` resolves surfaces that follow the mesh",
            mesh.describe_cell(cell)
        ))
    })
}

/// A warning for each table that has been asked for a value beyond its range.
pub(crate) fn table_warnings(case: &Case) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for (name, table) in &case.data.tables {
        let exceeded =
            case.problem.local_grid().partition().maxima(table.exceeded().map(f64::from));
        let ends = [
            ("below", table.arguments()[0]),
            ("above", table.arguments()[table.arguments().len() - 1]),
        ];
        for ((side, end), _) in
            ends.into_iter().zip(exceeded).filter(|(_, exceeded)| *exceeded > 0.0)
        {
            warnings.push(WarningKind::BeyondTable.saying(format!("tables.{name} was needed {side} its range, which ends at {end:?}; it keeps its end value there")));
        }
    }
    for (name, table) in &case.data.opacities {
        warnings.extend(
            table.warnings(&format!("opacities.{name}"), case.problem.local_grid().partition()),
        );
    }
    warnings
}
