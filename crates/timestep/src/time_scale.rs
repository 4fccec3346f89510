//! A bound on the time that the slowest process of a problem needs.

use radpn_transport::State;
use radpn_tuning::TUNING;

/// Beyond this many light crossings of the mesh, the square of a step would overflow.
const LONGEST: f64 = 1e100;

/// Heat must pass from the material to the light, diffuse through the mesh, and leave it, and light that P_N holds still
/// must wait for a collision. Heat may have to be conducted through the mesh too. Each of these is taken at the worst of the present opacities and heat capacities.
pub(crate) fn slowest_time_scale(state: &State) -> f64 {
    let (matter, grid) = (&state.matter, state.grid());
    let (medium, metric, size) = (matter.medium(), matter.medium().metric(), grid.longest_side());
    let ([mut exchange, mut storage, mut opacity], mut drain) = ([0.0_f64; 3], 0.0);
    let mut free_path: f64 = 0.0;
    for cell in grid.owned_cells() {
        for own in (0..medium.groups()).map(|group| matter.opacity(group, cell)) {
            opacity = opacity.max(own.rosseland + own.scattering);
            free_path = free_path.max(1.0 / (own.rosseland + own.scattering));
        }
        let absorption = matter.absorption()[cell];
        if !matter.is_thermal() {
            drain += absorption * metric.volume(cell);
        } else if absorption > 0.0 {
            let [capacity, slope] = matter.capacity_and_slope(cell);
            (storage, exchange) =
                (storage.max(capacity / slope), exchange.max(capacity / (slope * absorption)));
        }
    }
    let faces = grid
        .sides()
        .flat_map(|side| state.wall_faces(side, 0))
        .filter(|face| grid.owned_cells().contains(&face.cell));
    drain += faces
        .map(|face| 0.25 * face.response.emissivity * metric.area(face.cell, face.side))
        .sum::<f64>();
    let free_path = free_path.min(size / TUNING.least_depth);
    let [exchange, storage, opacity, free_path] =
        grid.partition().maxima([exchange, storage, opacity, free_path]);
    let [drain, volume] =
        grid.partition().totals([drain, grid.owned_cells().map(|cell| metric.volume(cell)).sum()]);
    let path = size + 3.0 * opacity * size * size + if drain > 0.0 { volume / drain } else { 0.0 };
    let slowness = 1.0 / medium.scaling().speed;
    (exchange
        + matter.conduction_time(state.step.time_at(1.0))
        + storage * path
        + slowness * (path + free_path))
        .min(LONGEST * size * slowness)
}
