//! Figure 21: cuts of the lattice at ε = 1e-6.

use radpn_figures::{Report, Role};
use radpn_lattice::{ENERGY, cut, diffusive};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let plane = diffusive(session, 1e-6);
        let references = [(Role::Diffusion, &plane.by_diffusion(ENERGY)?)];
        let (x, y) = (cut(&plane, 0, &references)?, cut(&plane, 1, &references)?);
        Ok(Report::figure("Figure 21. The lattice at t = 0.5 with ε = 10^{−6}", 2, [x.0, y.0])
            .claims([x.1, y.1].concat()))
    })
}
