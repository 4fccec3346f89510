//! Figure 30: IMEX-EX and IMEX-IM give the same line source at ε = 1e-6.

use radpn_efficiency::energies;
use radpn_figures::{Panel, Report, Role, maps};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let ([explicit, implicit], claim) = energies(&radpn_line_source::diffusive(session, 1e-6))?;
        let mut panels = maps("E_{r}", None, &[("IMEX-EX", &explicit), ("IMEX-IM", &implicit)]);
        let curves = [
            Role::Imex.curve(&implicit.cut(0, 0.0)),
            Role::Other("IMEX-EX").curve(&explicit.cut(0, 0.0)),
        ];
        panels.push(Panel::new("Along x = 0", "y", "E_{r}").curves(curves));
        Ok(Report::figure("Figure 30. The line source with ε = 10^{−6} by both schemes", 3, panels)
            .claims([claim]))
    })
}
