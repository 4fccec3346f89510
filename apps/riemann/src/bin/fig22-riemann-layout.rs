//! Figure 22: the layout of the Riemann problem, and of its two slabs.

use radpn::Simulation;
use radpn_figures::{Claim, Colour, Curve, Field, Panel, Profile, Report, layout};
use radpn_riemann::LINES;

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let simulation = Simulation::load(
            "riemann",
            &[&format!("mesh.cells={:?}", [session.pick(300, 100); 2])],
        )?;
        let (grid, materials) = (*simulation.problem().local_grid(), simulation.materials()?);
        let hot = Field::from_fn(&grid, |x, y| f64::from(x + y < 0.0));
        let values = hot
            .values
            .iter()
            .zip(&materials)
            .map(|(hot, &material)| 1.0 - hot + f64::from(material == Some(1)))
            .collect();
        let regions = Field { grid, values };
        let classes = [
            ("T = 1, σ = 1", Colour(45, 45, 45)),
            ("T = 0.1, σ = 1", Colour(170, 170, 170)),
            ("T = 0.1, σ = 10", Colour::WHITE),
        ];
        let (mut plane, mut slabs) = (
            layout("The plane", &regions, &classes),
            Panel::new("The slabs", "distance from the interface", "σ"),
        );
        for (line, colour) in LINES.into_iter().zip([Colour::series(1), Colour::series(0)]) {
            plane = plane.curve(
                Curve::new(line.name, &[-2.0, 2.0], &[line.offset - 2.0, line.offset + 2.0])
                    .colour(colour),
            );
            let opacity =
                Profile::of(&line.cut(&regions).x, |s| if s < 0.0 { 1.0 } else { line.opacity });
            let curve = Curve::new(line.name, &opacity.x, &opacity.y).colour(colour);
            slabs = slabs.curve(if line.offset < 0.0 { curve.dashed() } else { curve });
        }
        let thick = materials.iter().filter(|&&material| material == Some(1)).count() as f64
            / materials.len() as f64;
        Ok(Report::figure(
            "Figure 22. The layout of the Riemann problem",
            2,
            [plane, slabs.y_range([0.0, 11.0])],
        )
        .claims([Claim::at_most(
            "the thick quadrant's share of the area, off 1/4",
            (thick - 0.25).abs(),
            0.011,
        )]))
    })
}
