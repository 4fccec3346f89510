//! Whether the cells resolve the heat that a run has put into opaque material.

use radpn_physics::{Matter, Warning, WarningKind};

use crate::advice::total_opacity;

/// A heat wave that spans fewer cells is off by a tenth or more.
const FEWEST_CELLS: f64 = 5.0;
/// A material counts if it holds this share of all the heat.
const LEAST_SHARE: f64 = 0.05;

/// The warning for a material whose heat falls off within a few thick cells. Heat is U above the material's lowest.
pub(crate) fn warning(matter: &Matter, names: &[String]) -> Option<Warning> {
    let (medium, energy) = (matter.medium(), Some(matter.energy()).filter(|own| !own.is_empty())?);
    let (metric, grid, materials) = (medium.metric(), medium.grid(), medium.cell_materials());
    let cells = || grid.owned_cells().filter_map(|cell| Some((cell, materials[cell]?)));
    let mut lowest = vec![f64::MIN; names.len()];
    cells().for_each(|(cell, material)| lowest[material] = lowest[material].max(-energy[cell]));
    grid.partition().communicator().max(&mut lowest);
    let is_thick = |cell: usize, axis: usize| {
        let opacity = medium
            .rosseland_mean(matter.temperature()[cell], |group| total_opacity(matter, group, cell));
        opacity * metric.width(cell, axis) > 1.0
    };
    // By material: the heat, and its steps from cell to cell.
    let mut sums = vec![[0.0; 2]; names.len()];
    for (cell, material) in cells() {
        sums[material][0] += (energy[cell] + lowest[material]) * metric.volume(cell);
        for axis in (0..grid.dimension()).filter(|&axis| grid.indices(cell)[axis] > 0) {
            let before = cell - grid.stride(axis);
            let [cold, hot] =
                if energy[before] < energy[cell] { [before, cell] } else { [cell, before] };
            if materials[before] == Some(material)
                && energy[hot] > energy[cold]
                && is_thick(cold, axis)
            {
                sums[material][1] += (energy[hot] - energy[cold]) * metric.volume(hot);
            }
        }
    }
    grid.partition().communicator().sum(sums.as_flattened_mut());
    let total: f64 = sums.iter().map(|own| own[0]).sum();
    // Round-off in a uniform material is no heat.
    let least = (LEAST_SHARE * total).max(1e-6 * grid.partition().total(metric.sums(energy)[1]));
    let spans = names
        .iter()
        .zip(sums)
        .filter(|(_, [heat, _])| *heat > least)
        .map(|(name, [heat, steps])| (name, heat / steps));
    let (name, span) =
        spans.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|own| own.1 < FEWEST_CELLS)?;
    Some(WarningKind::ThinLayer.saying(format!(
        "a heat wave spans few cells: {span:.1} in {name}, so its energy may be off by a tenth or more; use finer cells there, or leave out `[method]`"
    )))
}
