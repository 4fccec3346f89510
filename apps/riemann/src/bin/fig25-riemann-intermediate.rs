//! Figure 25: maps of both temperatures at ε = 0.1.

use radpn_figures::{Claim, Report};
use radpn_riemann::{maps_of_both_orders, regime, thin_over_thick};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let plane = regime(session, 0.1);
        Ok(Report::figure(
            "Figure 25. The Riemann problem at t = 0.5 with ε = 0.1",
            2,
            maps_of_both_orders(&plane)?,
        )
        .claims([Claim::at_least(
            "T in the thin quadrant over the thick, at a distance of 0.3",
            thin_over_thick(&plane, "temperature", 0.3)?,
            1.0,
        )]))
    })
}
