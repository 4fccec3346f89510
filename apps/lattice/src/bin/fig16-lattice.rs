//! Figure 16: maps of the lattice at ε = 1, beside a staggered-grid P_N solution.

use radpn_figures::{Claim, Report, maps};
use radpn_lattice::{ENERGY, RANGE, kinetic, staggered};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let plane = kinetic(session);
        let ([first, second], reference) = (plane.both_orders(ENERGY)?, staggered(&plane)?);
        let panels = maps(
            "E_{r}",
            Some(RANGE),
            &[
                ("1st order", &first),
                ("2nd order", &second),
                ("radpn's staggered P_{N}", &reference),
            ],
        );
        Ok(Report::figure("Figure 16. The lattice at t = 3.2 with ε = 1", 3, panels)
            .claims(plane.agreement(
                "staggered",
                [first.distance(&reference), second.distance(&reference)],
                0.02,
            ))
            .claims([Claim::at_most(
                "2nd order to its mirror image",
                second.asymmetry(|x, y| [7.0 - x, y]),
                1e-6,
            )]))
    })
}
