//! Figure 23: maps of both temperatures at ε = 1, beside S_N.

use radpn_figures::{Claim, Report, maps};
use radpn_riemann::{FIELDS, regime, thin_over_thick};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let plane = regime(session, 1.0);
        let (mut panels, mut claims) = (Vec::new(), Vec::new());
        for [name, symbol, plain] in FIELDS {
            let ([first, second], reference) =
                (plane.both_orders(name)?, plane.by_ordinates(name)?);
            panels.extend(maps(
                symbol,
                None,
                &[("1st order", &first), ("2nd order", &second), ("S_{N}", &reference)],
            ));
            claims.extend(plane.agreement(
                &format!("S_N in {plain}"),
                [first.distance(&reference), second.distance(&reference)],
                0.01,
            ));
        }
        Ok(Report::figure("Figure 23. The Riemann problem at t = 1 with ε = 1", 3, panels)
            .claims(claims)
            .claims([
                Claim::at_least(
                    "T_r in the thin quadrant over the thick, at a distance of 0.5",
                    thin_over_thick(&plane, FIELDS[0][0], 0.5)?,
                    1.0,
                ),
                Claim::at_most(
                    "T in the thin quadrant over the thick, at a distance of 0.1",
                    thin_over_thick(&plane, FIELDS[1][0], 0.1)?,
                    1.0,
                ),
                plane.ordinates_converged(FIELDS[0][0])?,
            ]))
    })
}
