//! Figure 20: maps of the lattice at ε = 1e-6, beside the diffusion limit.

use radpn_figures::{Report, maps};
use radpn_lattice::{ENERGY, RANGE, diffusive};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let plane = diffusive(session, 1e-6);
        let ([first, second], limit) = (plane.both_orders(ENERGY)?, plane.by_diffusion(ENERGY)?);
        let panels = maps(
            "E_{r}",
            Some(RANGE),
            &[("1st order", &first), ("2nd order", &second), ("diffusion limit", &limit)],
        );
        Ok(Report::figure("Figure 20. The lattice at t = 0.5 with ε = 10^{−6}", 3, panels).claims(
            plane.agreement("the limit", [first.distance(&limit), second.distance(&limit)], 0.02),
        ))
    })
}
