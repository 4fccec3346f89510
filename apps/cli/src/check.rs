//! `radpn check`.

use std::fmt::Write;

use crate::run::ProblemArguments;
use crate::{Stop, print};

pub fn check(arguments: &ProblemArguments) -> Result<(), Stop> {
    let simulation = arguments.load()?;
    let (found, grid) = (simulation.check()?, simulation.problem().grid());
    let cells: Vec<_> = (0..grid.dimension()).map(|axis| grid.cells(axis).to_string()).collect();
    let [thinnest, thickest] = found.optical_depths;
    let regime = match (thinnest < 1.0, thickest < 1.0) {
        (_, true) => "kinetic",
        (true, false) => "mixed",
        (false, _) => "diffusive",
    };
    let steps = match (found.steps, found.light_crossings) {
        (Some(steps), _) => format!("{steps:.0}"),
        (None, Some(crossings)) => format!(
            "about {crossings:.0} at the light crossing; fewer where the radiation changes slowly"
        ),
        (None, None) => {
            "chosen as the run goes; often hundreds to thousands, and tens to a steady state".into()
        }
    };
    let mut text = format!("The problem is valid, with {} warning(s).\n", found.warnings.len());
    for (name, value) in [
        ("scheme", found.scheme.to_string()),
        ("cells", cells.join(" x ")),
        (
            "optical depth",
            format!("{thinnest:.2e} to {thickest:.2e} per cell at the start: {regime}"),
        ),
        ("steps", steps),
        ("memory", format!("about {:.0} MB", (found.bytes / 1e6).ceil())),
    ] {
        let _ = writeln!(text, "  {name:15}{value}");
    }
    found.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    print(&text)
}
