//! Figure 7: Marshak wave 2A follows S_N, and trails the diffusion limit.

use radpn_figures::{Claim, Report, Role};
use radpn_marshak::{distance, front, ordinates_converged, panels, wave_2a};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let wave = wave_2a(session, 1.0);
        let (imex, ordinates, limit) = (wave.imex(7, 1), wave.ordinates(16), wave.diffusion());
        let panels = panels(
            session,
            &[
                (Role::Imex, &imex, 5),
                (Role::Ordinates, &ordinates, 5),
                (Role::Diffusion, &limit, 1),
            ],
        )?;
        Ok(Report::figure(
            "Figure 7. Marshak wave 2A at 0.2, 0.4, 0.6, 0.8 and 1 ns, and the limit at 1 ns",
            2,
            panels,
        )
        .claims([
            Claim::at_most(
                "IMEX-IM to S_N",
                distance(session, &imex, &ordinates)?,
                session.pick(0.05, 0.2),
            ),
            Claim::at_least(
                "the limit's front over IMEX-IM's at 1 ns",
                front(session, &limit)? / front(session, &imex)?,
                1.1,
            ),
            ordinates_converged(session, &wave)?,
        ]))
    })
}
