//! Figure 19: cuts of the lattice at ε = 0.1, which is not yet the diffusion limit.

use radpn_figures::{Claim, Report, Role};
use radpn_lattice::{ENERGY, cut, diffusive};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let plane = diffusive(session, 0.1);
        let (ordinates, limit) = (plane.by_ordinates(ENERGY)?, plane.by_diffusion(ENERGY)?);
        let references = [(Role::Ordinates, &ordinates), (Role::Diffusion, &limit)];
        let (x, y) = (cut(&plane, 0, &references)?, cut(&plane, 1, &references)?);
        Ok(Report::figure("Figure 19. The lattice at t = 0.5 with ε = 0.1", 2, [x.0, y.0])
            .claims([x.1, y.1].concat())
            .claims([Claim::at_least(
                "2nd order to the limit",
                plane.both_orders(ENERGY)?[1].distance(&limit),
                0.02,
            )]))
    })
}
