//! Figure 18: maps of the lattice at ε = 0.1, beside S_N.

use radpn_figures::{Report, maps};
use radpn_lattice::{ENERGY, RANGE, diffusive};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let plane = diffusive(session, 0.1);
        let ([first, second], reference) =
            (plane.both_orders(ENERGY)?, plane.by_ordinates(ENERGY)?);
        let panels = maps(
            "E_{r}",
            Some(RANGE),
            &[("1st order", &first), ("2nd order", &second), ("S_{N}", &reference)],
        );
        Ok(Report::figure("Figure 18. The lattice at t = 0.5 with ε = 0.1", 3, panels)
            .claims(plane.agreement(
                "S_N",
                [first.distance(&reference), second.distance(&reference)],
                0.02,
            ))
            .claims([plane.ordinates_converged(ENERGY)?]))
    })
}
