//! What a colleague would point out about a problem, before it is run.

use radpn_imex::Collocated;
use radpn_io::{Case, Chosen};
use radpn_method::{Choice, Scheme};
use radpn_physics::{
    Matter, Setup, ThinLayer, Warning, WarningKind, highest_temperature, misplaced_box,
    spectrum_warnings, thinnest_layer,
};
use radpn_staggered::stability_limit;

use crate::spectra::edge_warning;
use crate::{instruments, schemes, voids};

/// What [`Simulation::check`](crate::Simulation::check) finds at t = 0.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Assessment {
    /// The scheme.
    pub scheme: Scheme,
    /// If the method is left to radpn: what a run starts with. Its measured error may then raise the order and the cells.
    pub chosen: Option<Chosen>,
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

pub(crate) fn total_opacity(matter: &Matter, group: usize, cell: usize) -> f64 {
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

/// `setup` is that of the case, and `stated` the matter on the user's cells.
pub(crate) fn assess(case: &Case, setup: &Setup, stated: &Matter) -> Assessment {
    let (Case { method, schedule, .. }, matter) = (case, &setup.matter);
    let bounded = |step: f64| {
        (schedule.end / step.min(schedule.max_step.unwrap_or(f64::INFINITY)) - 1e-6).ceil()
    };
    let by_rule = method
        .scheme
        .is_collocated()
        .then(|| bounded(Collocated::first_step(matter, method, schedule)));
    let crossing = (method.scheme == Scheme::Staggered).then(|| stability_limit(setup, method));
    let by_group: Vec<_> =
        (0..case.problem.group_count()).map(|group| optical_depths(stated, group)).collect();
    let mut warnings = [warnings(case, matter), table_warnings(case)].concat();
    warnings.retain(|own| !(case.is_chosen() && is_guess(own.kind)));
    Assessment {
        scheme: method.scheme,
        chosen: None,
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

/// Whether a warning guesses at an error that `auto` measures, or acts on.
pub(crate) fn is_guess(kind: WarningKind) -> bool {
    use WarningKind::{CoarseShape, FirstOrder, LowOrder, NegativeTemperature, ThinLayer, Void};
    matches!(kind, CoarseShape | FirstOrder | LowOrder | NegativeTemperature | ThinLayer | Void)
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
    if case.method.scheme.is_collocated() && dissipation > 1.5 {
        let name = case.method.scheme.name();
        warnings.push(WarningKind::NumericalDiffusion.saying(format!("some cells are optically thick, where `{name}` adds more diffusion than the physics has; `staggered` does not")));
    }
    warnings.extend(voids::warning(case, matter));
    warnings.extend(misplaced_box(&case.problem));
    warnings.extend(unresolved_layer(case, matter, None));
    if case.problem.spectrum().is_some() {
        warnings.extend(edge_warning(
            &case.problem,
            highest_temperature(&case.problem, medium, case.schedule.end),
        ));
    }
    warnings.extend(spectrum_warnings(&case.problem));
    warnings.extend(instruments::warnings(case));
    warnings
}

/// A heated layer is not resolved if its cell is this many times as wide: by a guess at its temperature, and by the one reached.
const UNRESOLVED: [f64; 2] = [10.0, 3.0];

/// The warning for a wall whose layer is still thinner than its cell at the first snapshot after it is lit.
pub(crate) fn unresolved_layer(
    Case { problem, method, schedule, keeps_cells, .. }: &Case,
    matter: &Matter,
    reached: Option<f64>,
) -> Option<Warning> {
    // The cell-centred schemes cannot take a graded mesh.
    if method.scheme.is_collocated() {
        return None;
    }
    let ThinLayer { cell, width, depth, time } =
        thinnest_layer(problem, matter, &schedule.snapshot_times(), reached)?;
    let mesh = matter.medium().metric().mesh();
    let cure = match reached.is_some() && !*keeps_cells {
        true => {
            "thin cells cannot follow a slanted surface, so the energy that it takes up may be several times off; state it as boxes, or give `mesh.cells` more"
        }
        false => "`mesh.refine = \"auto\"` resolves surfaces that follow the mesh",
    };
    (width > UNRESOLVED[usize::from(reached.is_some())] * depth).then(|| {
        WarningKind::ThinLayer.saying(format!(
            "a heated layer is far thinner than its cell: at t = {time:?} it is about {depth:.1e} deep in {}, which is {width:.1e} wide; {cure}",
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
