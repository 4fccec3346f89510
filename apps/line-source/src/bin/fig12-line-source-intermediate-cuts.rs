//! Figure 12: cuts of the line source at ε = 0.1, which is not yet the diffusion limit.

use radpn_figures::{Claim, Report, Role};
use radpn_line_source::{ENERGY, cuts, diffusive};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let plane = diffusive(session, 0.1);
        let (ordinates, limit) = (plane.by_ordinates(ENERGY)?, plane.by_diffusion(ENERGY)?);
        let (panels, claims) =
            cuts(&plane, 2, &[(Role::Ordinates, &ordinates), (Role::Diffusion, &limit)], 0.01)?;
        let gap = plane.both_orders(ENERGY)?[1].distance(&limit);
        Ok(Report::figure("Figure 12. The line source at t = 0.5 with ε = 0.1", 2, panels)
            .claims(claims)
            .claims([Claim::at_least("2nd order to the limit", gap, 0.003)]))
    })
}
