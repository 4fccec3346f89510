//! Figure 8: Marshak wave 2A at ε = 1e-6 is the diffusion limit.

use radpn_figures::{Claim, Report, Role};
use radpn_marshak::{distance, panels, wave_2a};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let wave = wave_2a(session, 1e-6);
        let (imex, limit) = (wave.imex(7, 1), wave.diffusion());
        let panels = panels(session, &[(Role::Imex, &imex, 5), (Role::Diffusion, &limit, 5)])?;
        Ok(Report::figure(
            "Figure 8. Marshak wave 2A with ε = 10^{−6} at 0.2, 0.4, 0.6, 0.8 and 1 ns",
            2,
            panels,
        )
        .claims([Claim::at_most(
            "IMEX-IM to the limit",
            distance(session, &imex, &limit)?,
            session.pick(0.01, 0.04),
        )]))
    })
}
