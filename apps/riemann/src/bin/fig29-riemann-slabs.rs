//! Figure 29: the cuts of the plane beside the slab problems along the same lines.

use radpn_figures::{Claim, Report, Role, power_of_ten};
use radpn_riemann::{FIELDS, LINES, regime, slab};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let (mut panels, mut claims) = (Vec::new(), Vec::new());
        for epsilon in [1.0, 0.1, 1e-6] {
            let mut worst: f64 = 0.0;
            for ([name, symbol, _], line) in
                FIELDS.into_iter().flat_map(|field| LINES.map(|line| (field, line)))
            {
                let in_plane = line.cut(&regime(session, epsilon).both_orders(name)?[1]);
                let in_slab = session.field(&slab(session, epsilon, line), name)?.profile();
                let curves = [
                    Role::Imex.curve(&in_plane).labelled("plane"),
                    Role::Other("slab").curve(&in_slab),
                ];
                panels.push(
                    line.panel(symbol, &format!(", ε = {}", power_of_ten(epsilon))).curves(curves),
                );
                worst = worst.max(in_plane.distance(&in_slab));
            }
            claims.push(Claim::at_most(
                format!("plane to slab at ε = {epsilon:?}, worst of four"),
                worst,
                session.pick(0.02, 0.1),
            ));
        }
        Ok(Report::figure("Figure 29. The Riemann problem in a plane and in slabs", 4, panels)
            .claims(claims))
    })
}
