//! Figure 28: cuts of both temperatures at ε = 1e-6.

use radpn_figures::{Claim, Report};
use radpn_riemann::{cuts, regime};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let (plane, field) = (regime(session, 1e-6), "temperature");
        let (panels, claims) = cuts(&plane, true)?;
        let gap = plane.both_orders(field)?[1].distance(&plane.by_diffusion(field)?);
        Ok(Report::figure("Figure 28. The Riemann problem at t = 0.5 with ε = 10^{−6}", 2, panels)
            .claims(claims)
            .claims([
                Claim::at_most("2nd order to the limit in T", gap, session.pick(0.01, 0.05)),
                plane.ordinates_converged(field)?,
            ]))
    })
}
