//! Figure 14: cuts of the line source at ε = 1e-6.

use radpn_figures::{Claim, Report, Role};
use radpn_line_source::{ENERGY, cuts, diffusive};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let plane = diffusive(session, 1e-6);
        let (ordinates, limit) = (plane.by_ordinates(ENERGY)?, plane.by_diffusion(ENERGY)?);
        let (panels, claims) =
            cuts(&plane, 2, &[(Role::Diffusion, &limit), (Role::Ordinates, &ordinates)], 0.01)?;
        Ok(Report::figure("Figure 14. The line source at t = 0.5 with ε = 10^{−6}", 2, panels)
            .claims(claims)
            .claims([
                Claim::at_most(
                    "S_N to the limit",
                    ordinates.distance(&limit),
                    session.pick(0.002, 0.02),
                ),
                plane.ordinates_converged(ENERGY)?,
            ]))
    })
}
