//! A cut and the probes, each within its band of error.

use radpn_plot::{Curve, Figure, Panel};

use super::quantity::Kind;
use super::round::{Finding, Round};
use crate::Error;
use crate::picture::labels::{stating, with_unit, words};
use crate::picture::not_drawn;

pub(super) fn draw(round: &Round) -> Result<Vec<u8>, Error> {
    let (solution, mut panels) = (&*round.solution, Vec::new());
    let (mesh, energy) = (solution.last().mesh(), solution.last().radiation_energy());
    let (grid, units) = (mesh.grid(), solution.summary().units());
    // The cut follows the longest axis, through the brightest cell.
    let length = |axis: &usize| grid.upper(*axis) - grid.lower(*axis);
    let axis =
        (0..mesh.dimension()).rev().max_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or(0);
    let brightest =
        (0..energy.len()).rev().max_by(|&a, &b| energy[a].total_cmp(&energy[b])).unwrap_or(0);
    let stride = grid.stride(axis);
    let cut = |values: &[f64]| -> Vec<f64> {
        let line =
            values.iter().skip(brightest - stride * grid.indices(brightest)[axis]).step_by(stride);
        line.take(grid.cells(axis)).copied().collect()
    };
    let others = mesh
        .axis_names()
        .iter()
        .zip(mesh.position(brightest))
        .enumerate()
        .filter(|other| other.0 != axis);
    let place: String =
        others.map(|(_, (name, at))| format!(", {}", stating(name, at, units.length()))).collect();

    for field in ["radiation_energy", "temperature"] {
        let (title, symbol) = words(field, units);
        let mut probes = Vec::new();
        for Finding { quantity, band, .. } in &round.findings {
            let values = || quantity.values(solution, solution);
            match (quantity.kind, quantity.name.split_once(':')) {
                (Kind::Field, _) if quantity.name == field => {
                    let curve = Curve::new("", &mesh.centres(axis), &cut(&values()))
                        .band(&cut(band))
                        .band_above(0.0);
                    panels.push(
                        Panel::new(
                            format!("{title} at the end{place}"),
                            &with_unit(mesh.axis_names()[axis], units.length()),
                            &symbol,
                        )
                        .curve(curve),
                    );
                }
                (Kind::Probe, Some((own, name))) if own == field && !solution.summary().steady => {
                    probes.push(
                        Curve::new(name, &quantity.times(solution), &values())
                            .band(band)
                            .band_above(0.0),
                    );
                }
                _ => {}
            }
        }
        panels.extend((!probes.is_empty()).then(|| {
            Panel::new(format!("{title} at the probes"), &with_unit("t", units.time()), &symbol)
                .curves(probes)
        }));
    }
    let heading = format!("{}, with the estimated error", solution.summary().title);
    Figure::new(2, panels).heading(heading).to_png().map_err(not_drawn)
}
