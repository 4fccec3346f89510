//! Figure 6: Marshak wave 2B against S_N and the diffusion limit.

use radpn_figures::{Claim, Report, Role};
use radpn_marshak::{distance, front, ordinates_converged, panels, wave_2b};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let wave = wave_2b(session);
        let (imex, ordinates, limit) = (wave.imex(7, 1), wave.ordinates(16), wave.diffusion());
        let panels = panels(
            session,
            &[
                (Role::Imex, &imex, 3),
                (Role::Ordinates, &ordinates, 3),
                (Role::Diffusion, &limit, 3),
            ],
        )?;
        let title = session.pick(
            "Figure 6. Marshak wave 2B at 10, 50 and 100 ns",
            "Figure 6. Marshak wave 2B at 1, 5 and 10 ns",
        );
        let (similarity_front, bound) = session.pick((0.4616, 0.05), (0.1460, 0.2));
        Ok(Report::figure(title, 2, panels).claims([
            Claim::at_most("IMEX-IM to S_N", distance(session, &imex, &ordinates)?, bound),
            Claim::at_most("IMEX-IM to the limit", distance(session, &imex, &limit)?, bound),
            Claim::at_most(
                "the limit's front from the similarity solution's, in cm",
                (front(session, &limit)? - similarity_front).abs(),
                0.003,
            ),
            ordinates_converged(session, &wave)?,
        ]))
    })
}
