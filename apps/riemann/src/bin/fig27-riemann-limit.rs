//! Figure 27: maps of both temperatures at ε = 1e-6, which are one.

use radpn_figures::{Claim, Report};
use radpn_riemann::{maps_of_both_orders, regime};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let plane = regime(session, 1e-6);
        let ([first, second], [_, radiation]) =
            (plane.both_orders("temperature")?, plane.both_orders("radiation_temperature")?);
        Ok(Report::figure(
            "Figure 27. The Riemann problem at t = 0.5 with ε = 10^{−6}",
            2,
            maps_of_both_orders(&plane)?,
        )
        .claims([
            Claim::at_most("T_r to T", radiation.distance(&second), 1e-6),
            Claim::at_most("1st order to 2nd", first.distance(&second), session.pick(0.02, 0.05)),
        ]))
    })
}
