//! What looks like a mistake in the way that a problem gives its spectra.

use radpn_formula::Variable;

use super::reduce::integral;
use super::{GroupMean, Groups};
use crate::{Coefficient, Problem, Warning, WarningKind};

/// A spectrum is looked at this factor beyond the edges.
const REACH: f64 = 100.0;

/// The share of a formula in ν that lies beyond the edges: of its shape, or else of what it is at a place at t = 0.
fn share_left_out(spectrum: &Coefficient, [lowest, highest]: [f64; 2], place: [f64; 3]) -> f64 {
    let shape = spectrum.spectral_factors().map_or_else(|| spectrum.clone(), |[_, shape]| shape);
    let bands = [[lowest / REACH, lowest], [lowest, highest], [highest, highest * REACH]];
    let [below, within, above] = bands.map(|band| integral(&shape, band).at(place, 0.0, 0.0).abs());
    (below + above) / (below + within + above)
}

/// A warning for each.
pub fn spectrum_warnings(problem: &Problem) -> Vec<Warning> {
    let (mut warnings, mut spectra, mut has_mean) = (Vec::new(), Vec::new(), false);
    let groups = problem.spectrum().filter(|groups| !groups.edges().is_empty());
    let (grid, ends) = (
        problem.mesh.grid(),
        groups.and_then(|groups| groups.bands().reduce(|all, own| [all[0], own[1]])),
    );
    let middle = [0, 1, 2].map(|axis| 0.5 * (grid.lower(axis) + grid.upper(axis)));
    for (index, material) in problem.materials.iter().enumerate() {
        if material.table.is_some() && !material.scattering.is_zero() {
            warnings.push(WarningKind::DoubleScattering.saying(format!("material[{index}].scattering adds to the Rosseland mean of its file, which has scattering in it already")));
        }
        for (name, value) in material.changing() {
            let key = format!("material[{index}].{name}");
            if let ("source_temperature", Some(ends)) = (name, ends) {
                let temperature = value.at(middle, 0.0, 0.0);
                let share = 1.0 - Groups::planck_share(ends, temperature);
                warnings.extend((temperature > 0.0 && share > Groups::MISSED).then(|| {
                    WarningKind::BeyondGroups.saying(format!("{key} puts {:.0} % of the source beyond the edges of the groups, where it goes to the outer ones", 100.0 * share))
                }));
            } else if name == "source" {
                spectra.push((key, value));
            } else if value.varies_with(Variable::PhotonEnergy) {
                has_mean = true;
                let is_slow = groups.is_some_and(|groups| groups.mean != GroupMean::Centre)
                    && value.spectral_factors().is_none();
                warnings.extend(is_slow.then(|| {
                    WarningKind::SlowMean.saying(format!("{key} is slow to average, since it is not a function of position and time times one of `nu` and `T`; write it as such a product, or set `groups.mean = \"centre\"`"))
                }));
            }
        }
    }
    if !has_mean && groups.is_some_and(|groups| groups.mean != GroupMean::default()) {
        warnings.push(
            WarningKind::UnusedSetting
                .saying("groups.mean has no effect, since no opacity is a formula in `nu`"),
        );
    }
    spectra.extend(problem.lit_walls().map(|(_, light, key)| (key, light)));
    spectra.extend(
        problem.radiation_energy.iter().map(|value| ("initial.radiation_energy".into(), value)),
    );
    for (key, spectrum) in
        spectra.into_iter().filter(|entry| entry.1.varies_with(Variable::PhotonEnergy))
    {
        let share = ends.map_or(0.0, |ends| share_left_out(spectrum, ends, middle));
        warnings.extend((share > Groups::MISSED).then(|| WarningKind::BeyondGroups.saying(format!("{key} has {:.0} % or more of its energy beyond the edges of the groups, which is left out", 100.0 * share))));
    }
    warnings
}
