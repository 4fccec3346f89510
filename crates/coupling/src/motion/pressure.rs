//! The pressure of the matter, from its corners.

use radpn_flow::PressureLaw;
use radpn_physics::{Fault, Matter};

/// The slopes of a formula are taken over this share of T and of the density.
pub(super) const NUDGE: f64 = 1e-6;

/// In each corner.
pub(super) fn of_corners(matter: &Matter) -> Result<Vec<f64>, Fault> {
    let mut pressures = matter.stated_pressures(matter.temperature())?;
    for (corner, (pressure, energy)) in pressures.iter_mut().zip(matter.energy()).enumerate() {
        *pressure = matter.medium().gamma(corner).map_or(*pressure, |gamma| (gamma - 1.0) * energy);
    }
    Ok(pressures)
}

/// The integral of a field over a cell, in relative volume.
pub(super) fn in_cell(matter: &Matter, field: &[f64], cell: usize) -> f64 {
    let volumes = &matter.medium().metric().axis(0).volumes;
    field[2 * cell] * volumes[2 * cell] + field[2 * cell + 1] * volumes[2 * cell + 1]
}

/// The law of each cell. `compress` gives the matter a multiple of its density. The matter is left as it was.
pub(super) fn laws(
    matter: &mut Matter,
    unit: f64,
    compress: &dyn Fn(&mut Matter, f64) -> Result<(), Fault>,
) -> Result<Vec<PressureLaw>, Fault> {
    let cells = 0..matter.energy().len() / 2;
    let ideal: Vec<_> =
        cells.map(|cell| matter.medium().gamma(2 * cell).map(PressureLaw::ideal)).collect();
    if let Some(laws) = ideal.iter().copied().collect() {
        return Ok(laws);
    }
    let (temperature, energy) = (matter.temperature().to_vec(), matter.energy().to_vec());
    let floored: Vec<_> = temperature.iter().map(|&own| matter.medium().floored(own)).collect();
    let warmer: Vec<_> = floored.iter().map(|own| own * (1.0 + NUDGE)).collect();
    let (pressures, when_warmer) =
        (matter.stated_pressures(&floored)?, matter.stated_pressures(&warmer)?);
    let capacities: Vec<_> =
        (0..energy.len()).map(|corner| matter.capacity_and_slope(corner)[0]).collect();
    compress(matter, 1.0 + NUDGE)?;
    let (when_denser, denser) = (matter.stated_pressures(&floored)?, matter.energy().to_vec());
    compress(matter, 1.0)?;
    let unstrained = matter.energy().to_vec();
    matter.set_state(&temperature, &energy);

    // (∂p/∂U) at a fixed density, and ρ (∂p/∂ρ) at a fixed U
    let by_energy: Vec<_> = (0..energy.len())
        .map(|i| (when_warmer[i] - pressures[i]) / (NUDGE * floored[i] * capacities[i]))
        .map(|own| if own.is_finite() { own } else { 0.0 })
        .collect();
    let by_density: Vec<_> = (0..energy.len())
        .map(|i| {
            (when_denser[i] - pressures[i] - by_energy[i] * (denser[i] - unstrained[i])) / NUDGE
        })
        .collect();
    let ones = vec![1.0; energy.len()];
    let tangent = |cell: usize| {
        let [volume, pressure, energy, by_energy, by_density] =
            [&ones, &pressures, &energy, &by_energy, &by_density]
                .map(|own| in_cell(matter, own, cell));
        let of_energy = by_energy / volume;
        PressureLaw {
            offset: (pressure - by_density - of_energy * energy) / volume,
            of_mass: unit * by_density,
            of_energy,
        }
    };
    Ok(ideal
        .into_iter()
        .enumerate()
        .map(|(cell, own)| own.unwrap_or_else(|| tangent(cell)))
        .collect())
}
