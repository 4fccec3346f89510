//! Figure 24: cuts of both temperatures at ε = 1.

use radpn_figures::Report;
use radpn_riemann::{cuts, regime};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let (panels, claims) = cuts(&regime(session, 1.0), false)?;
        Ok(Report::figure("Figure 24. The Riemann problem at t = 1 with ε = 1", 2, panels)
            .claims(claims))
    })
}
