//! What is told of a problem's groups: their opacities and depths, and how much of the spectrum they hold.

use radpn_io::{Case, GroupOpacities};
use radpn_physics::{Groups, Matter, Problem, Warning, WarningKind, highest_temperature};

use crate::ledger::distinct_names;

/// The opacities of each material in its first cell, at the highest temperature that the problem gives.
pub(crate) fn opacities(
    Case { problem, schedule, .. }: &Case,
    matter: &Matter,
) -> Vec<GroupOpacities> {
    let Some(groups) = problem.spectrum() else { return Vec::new() };
    let (medium, (names, places)) = (matter.medium(), distinct_names(problem, false));
    let (temperature, materials, grid) = (
        highest_temperature(problem, medium, schedule.end),
        medium.cell_materials(),
        medium.grid(),
    );
    let of_name = |(place, name): (usize, String)| {
        let cell = grid
            .owned_cells()
            .find(|&cell| materials[cell].is_some_and(|index| places[index] == place));
        let lateness = cell.map_or(f64::INFINITY, |cell| grid.global_cell(cell) as f64);
        let first = -grid.partition().largest(-lateness);
        let mut values = vec![[0.0; 2]; groups.count()];
        for (cell, (group, pair)) in cell
            .filter(|_| lateness == first)
            .into_iter()
            .cycle()
            .zip(values.iter_mut().enumerate())
        {
            let opacity = medium.opacities_in([group, cell], 0.0, temperature).unwrap_or_default();
            *pair = [opacity.absorption, matter.transport_opacity(cell, opacity)]
                .map(|scaled| scaled * medium.scaling().epsilon);
        }
        grid.partition().communicator().sum(values.as_flattened_mut());
        let mut own = GroupOpacities::default();
        (own.material, own.temperature, (own.absorption, own.transport)) =
            (name, temperature, values.into_iter().map(<(f64, f64)>::from).unzip());
        first.is_finite().then_some(own)
    };
    names.into_iter().enumerate().filter_map(of_name).collect()
}

/// The warning for groups that miss much of Planck's spectrum at the highest temperature so far.
pub(crate) fn edge_warning(problem: &Problem, hottest: f64) -> Option<Warning> {
    let &[lowest, .., highest] = problem.spectrum()?.edges() else { return None };
    let beyond = [("below", lowest, [0.0, lowest]), ("above", highest, [highest, f64::INFINITY])];
    let shares = beyond.map(|(side, edge, band)| (side, edge, Groups::planck_share(band, hottest)));
    let (side, edge, share) =
        shares.into_iter().find(|entry| hottest > 0.0 && entry.2 > Groups::MISSED)?;
    Some(WarningKind::BeyondGroups.saying(format!(
        "the groups miss much of the spectrum: at T = {hottest:.3e}, {:.0} % of it lies {side} their edge at {edge:.3e}, and takes the opacity of the outer group",
        100.0 * share
    )))
}
