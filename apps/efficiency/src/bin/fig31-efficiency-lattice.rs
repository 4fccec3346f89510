//! Figure 31: IMEX-EX and IMEX-IM give the same lattice at ε = 1e-6.

use radpn_efficiency::energies;
use radpn_figures::{Report, Role, maps};
use radpn_lattice::{RANGE, cut_panel, diffusive};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let ([explicit, implicit], claim) = energies(&diffusive(session, 1e-6))?;
        let mut panels =
            maps("E_{r}", Some(RANGE), &[("IMEX-EX", &explicit), ("IMEX-IM", &implicit)]);
        for axis in 0..2 {
            let curves = [
                Role::Imex.curve(&implicit.cut(axis, 3.5)),
                Role::Other("IMEX-EX").curve(&explicit.cut(axis, 3.5)),
            ];
            panels.push(cut_panel(axis).curves(curves));
        }
        Ok(Report::figure("Figure 31. The lattice with ε = 10^{−6} by both schemes", 2, panels)
            .claims([claim]))
    })
}
