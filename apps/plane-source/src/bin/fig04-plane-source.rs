//! Figure 4: the plane source against S_N and Ganapol's solution.

use radpn_figures::{Claim, Panel, Profile, Report, Role};
use radpn_plane_source::{Pulse, VARIANCE};
use radpn_reference::ganapol::GaussianPulse;

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let panel = |time: f64, reach: f64| {
            Panel::new(format!("t = {time}"), "x", "I_{0}").x_range([-reach, reach])
        };
        let [start, _] = Pulse::new(session, 1.0, 1.0).imex()?;
        let (mut panels, mut claims) =
            (vec![panel(0.0, 1.5).curve(Role::Imex.curve(&start))], Vec::new());
        for (time, reach) in [(1.0, 1.5), (5.0, 6.0)] {
            let (pulse, ganapol) =
                (Pulse::new(session, 1.0, time), GaussianPulse::new(VARIANCE, time));
            let ([_, imex], ordinates) = (pulse.imex()?, pulse.ordinates(1)?);
            let exact = Profile::of(&imex.x, |x| ganapol.plane(x));
            let curves = [
                Role::Imex.curve(&imex),
                Role::Ordinates.curve(&ordinates),
                Role::Other("Ganapol").curve(&exact),
            ];
            panels.push(panel(time, reach).curves(curves));
            for (name, profile) in [("IMEX-IM", imex), ("S_N", ordinates)] {
                claims.push(Claim::at_most(
                    format!("{name} to Ganapol at t = {time}"),
                    profile.distance(&exact),
                    session.pick(0.01, 0.03),
                ));
            }
        }
        Ok(Report::figure("Figure 4. The plane source", 3, panels).claims(claims))
    })
}
