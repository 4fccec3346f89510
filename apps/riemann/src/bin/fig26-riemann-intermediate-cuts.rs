//! Figure 26: cuts of both temperatures at ε = 0.1, which is not yet the diffusion limit.

use radpn_figures::{Claim, Report};
use radpn_riemann::{cuts, regime};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let (plane, field) = (regime(session, 0.1), "radiation_temperature");
        let (panels, claims) = cuts(&plane, true)?;
        let gap = plane.both_orders(field)?[1].distance(&plane.by_diffusion(field)?);
        Ok(Report::figure("Figure 26. The Riemann problem at t = 0.5 with ε = 0.1", 2, panels)
            .claims(claims)
            .claims([
                Claim::at_least("2nd order to the limit in T_r", gap, 0.01),
                plane.ordinates_converged(field)?,
            ]))
    })
}
