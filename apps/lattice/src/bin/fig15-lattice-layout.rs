//! Figure 15: the layout of the lattice, as the solver samples it.

use radpn::Simulation;
use radpn_figures::{Claim, Colour, Field, Report, layout};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let cells = format!("mesh.cells={:?}", [session.pick(280, 56); 2]);
        let simulation = Simulation::load("lattice", &[&cells])?;
        let materials = simulation.materials()?;
        let regions = Field {
            grid: *simulation.problem().local_grid(),
            values: materials.iter().map(|m| m.map_or(f64::NAN, |m| m as f64)).collect(),
        };
        let area = |material: usize| {
            materials.iter().filter(|&&m| m == Some(material)).count() as f64
                * regions.grid.cell_volume()
        };
        let classes = [
            ("σ_{s} = 1", Colour::series(0)),
            ("σ_{a} = 10", Colour::series(2)),
            ("σ_{s} = 1, G = 1", Colour(140, 20, 20)),
        ];
        Ok(Report::figure(
            "Figure 15. The layout of the lattice",
            1,
            [layout("", &regions, &classes)],
        )
        .claims([
            Claim::at_most("the absorbers' area, off 11", (area(1) - 11.0).abs(), 1e-9),
            Claim::at_most("the source's area, off 1", (area(2) - 1.0).abs(), 1e-9),
        ]))
    })
}
