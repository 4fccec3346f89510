//! The diagram of position against time, for matter that moves.

use radpn_io::{Folder, Summary};
use radpn_plot::{Colour, Curve, Panel};

use super::labels::with_unit;
use super::refuse;
use crate::Error;

/// The second panel shows the matter where it started, and this share of that on either side.
const MARGIN: f64 = 0.15;

/// One for each run, and a closer one if its matter has gone far beyond where it started.
pub(super) fn panels(runs: &[(Folder, Summary)]) -> Result<Vec<Panel>, Error> {
    let mut panels = Vec::new();
    for (folder, summary) in runs {
        let (history, mesh, units) =
            (folder.read_history(Folder::PATHS)?, summary.mesh()?, summary.units());
        let times = history
            .column("time")
            .filter(|own| !own.is_empty())
            .ok_or_else(|| refuse("the run has no paths; its problem has no [flow]"))?;
        let columns: Vec<_> = history.all_names()[1..]
            .iter()
            .filter_map(|name| Some((name, history.column(name)?)))
            .collect();
        let curves = columns.iter().map(|(name, places)| {
            Curve::new("", &times, places).colour(if name.starts_with("surface") {
                Colour::series(1)
            } else {
                Colour::series(0)
            })
        });
        let panel = |title: &str| {
            let run = if runs.len() > 1 {
                format!(", {}", folder.file("").display())
            } else {
                String::new()
            };
            Panel::new(
                format!("{title}{run}"),
                &with_unit("t", units.time()),
                &with_unit(mesh.axis_names()[0], units.length()),
            )
            .curves(curves.clone())
        };
        let (lower, upper) = (mesh.grid().lower(0), mesh.grid().upper(0));
        let is_far = |place: &f64| (place - 0.5 * (lower + upper)).abs() > 2.0 * (upper - lower);
        panels.push(panel("Paths of the matter and of its surfaces"));
        if columns.iter().flat_map(|own| &own.1).any(is_far) {
            let from = if mesh.is_solid() { 0.0 } else { lower - MARGIN * (upper - lower) };
            panels.push(panel("A closer look").y_range([from, upper + MARGIN * (upper - lower)]));
        }
    }
    Ok(panels)
}
