//! Figure 5: the plane source on its way to the diffusion limit.

use radpn_figures::{Claim, Panel, Report, Role, power_of_ten};
use radpn_plane_source::Pulse;

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let (mut panels, mut claims, mut gaps) = (Vec::new(), Vec::new(), Vec::new());
        for epsilon in [1.0, 0.8, 0.6, 0.4, 1e-3, 1e-6] {
            let pulse = Pulse::new(session, epsilon, 1.0);
            let ([_, imex], ordinates, limit) =
                (pulse.imex()?, pulse.ordinates(1)?, pulse.diffusion()?);
            let curves = [
                Role::Imex.curve(&imex),
                Role::Ordinates.curve(&ordinates),
                Role::Diffusion.curve(&limit),
            ];
            panels.push(
                Panel::new(format!("ε = {}", power_of_ten(epsilon)), "x", "I_{0}")
                    .x_range([-3.5, 3.5])
                    .curves(curves),
            );
            claims.push(Claim::at_most(
                format!("IMEX-IM to S_N at ε = {epsilon:?}"),
                imex.distance(&ordinates),
                session.pick(0.01, 0.03),
            ));
            gaps.push(imex.distance(&limit));
        }
        let kinetic = Pulse::new(session, 1.0, 1.0);
        let worst_trend = gaps[..5].windows(2).map(|pair| pair[1] / pair[0]).fold(0.0, f64::max);
        Ok(Report::figure("Figure 5. The plane source at t = 1 as ε falls", 3, panels)
            .claims(claims)
            .claims([
                Claim::at_most(
                    "largest ratio of successive distances to the limit, down to ε = 0.001",
                    worst_trend,
                    1.0,
                ),
                Claim::at_most(
                    "IMEX-IM to the limit at ε = 1e-6",
                    gaps[5],
                    session.pick(0.001, 0.005),
                ),
                Claim::at_most(
                    "S_N with half its directions to S_N",
                    kinetic.ordinates(2)?.distance(&kinetic.ordinates(1)?),
                    0.01,
                ),
            ]))
    })
}
