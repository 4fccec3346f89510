//! `radpn check`.

use std::fmt::Write;
use std::path::PathBuf;

use clap::Args;
use radpn::{Geometry, Mesh};

use crate::run::ProblemArguments;
use crate::{Stop, plot, print};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    problem: ProblemArguments,
    /// Draw the mesh, the materials and the opacities of the groups into this PNG file
    #[arg(long, value_name = "FILE")]
    picture: Option<PathBuf>,
    /// Print the edges of the mesh too, as a problem file takes them
    #[arg(long)]
    edges: bool,
}

/// The lines about a mesh, each with its name.
fn describe(mesh: &Mesh) -> Vec<(&'static str, String)> {
    let (grid, axes) = (mesh.grid(), mesh.axis_names().iter().enumerate());
    let cells: Vec<_> = axes.clone().map(|(axis, _)| grid.cells(axis).to_string()).collect();
    let kind = match mesh.geometry() {
        Geometry::Cylindrical => ", cylindrical",
        Geometry::Spherical => ", spherical",
        _ => "",
    };
    let along = |(axis, name): (usize, &&'static str)| {
        let [least, most] = mesh.width_range(axis);
        let narrowest = (0..grid.cells(axis)).find(|&index| mesh.width(axis, index) == least);
        let widths = match narrowest.filter(|_| mesh.is_graded(axis)) {
            Some(index) => {
                format!("{least:.2e} (near {:.4}) to {most:.2e}", mesh.centre(axis, index))
            }
            None => format!("{most:.2e}"),
        };
        (
            "",
            format!(
                "{name} from {} to {}, in widths of {widths}",
                short(grid.lower(axis)),
                short(grid.upper(axis))
            ),
        )
    };
    [("cells", cells.join(" x ") + kind)].into_iter().chain(axes.map(along)).collect()
}

pub fn check(arguments: &Arguments) -> Result<(), Stop> {
    arguments.picture.iter().try_for_each(|path| plot::check_ending("--picture", path))?;
    let simulation = arguments.problem.load()?;
    let (found, mesh) = (simulation.check()?, simulation.problem().mesh());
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
    let depths = format!("{thinnest:.2e} to {thickest:.2e} per cell at the start: {regime}");
    let memory = format!("about {:.0} MB", (found.bytes / 1e6).ceil());
    let lines = [("scheme", found.scheme.to_string())].into_iter().chain(describe(mesh));
    let groups = simulation.problem().spectrum().into_iter().flat_map(|groups| {
        found.optical_depths_by_group.iter().enumerate().map(|(group, [least, most])| {
            let band = groups
                .edges()
                .get(group..group + 2)
                .map(|band| format!(", from {:.3e} to {:.3e}", band[0], band[1]));
            ("", format!("{least:.2e} to {most:.2e} in group {group}{}", band.unwrap_or_default()))
        })
    });
    for (name, value) in lines
        .chain([("optical depth", depths)])
        .chain(groups)
        .chain([("steps", steps), ("memory", memory)])
    {
        let _ = writeln!(text, "  {name:15}{value}");
    }
    if let Some(chosen) = &found.chosen {
        let _ = writeln!(text, "{}", chosen.why);
    }
    if arguments.edges {
        let lists: String =
            (0..mesh.dimension()).map(|axis| format!("  {:?},\n", mesh.edges(axis))).collect();
        let _ = writeln!(text, "edges = [\n{lists}]");
    }
    found.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    print(&text)?;
    arguments.picture.iter().try_for_each(|path| plot::write(path, &simulation.preview()?))
}

fn short(length: f64) -> String {
    if length.abs() < 1e6 { format!("{length:?}") } else { format!("{length:e}") }
}
