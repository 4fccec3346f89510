//! Figure 9: maps of the line source at ε = 1, beside Ganapol's solution.

use radpn_figures::{Report, maps};
use radpn_line_source::{ENERGY, ganapol, kinetic, roundness};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let plane = kinetic(session);
        let [first, second] = plane.both_orders(ENERGY)?;
        let exact = ganapol(&second.grid);
        let panels = maps(
            "E_{r}",
            None,
            &[("1st order", &first), ("2nd order", &second), ("Ganapol", &exact)],
        );
        Ok(Report::figure("Figure 9. The line source at t = 0.5 with ε = 1", 3, panels)
            .claims(plane.agreement(
                "Ganapol",
                [first.distance(&exact), second.distance(&exact)],
                0.05,
            ))
            .claims([roundness(&second, session.pick(0.03, 0.1))]))
    })
}
