//! Figure 10: cuts of the line source at ε = 1, on three meshes.

use radpn_figures::{Report, Role};
use radpn_line_source::{ENERGY, cuts, ganapol, kinetic};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let plane = kinetic(session);
        let exact = ganapol(&plane.both_orders(ENERGY)?[1].grid);
        let (panels, claims) = cuts(&plane, 3, &[(Role::Other("Ganapol"), &exact)], 0.05)?;
        Ok(Report::figure("Figure 10. The line source at t = 0.5 with ε = 1", 2, panels)
            .claims(claims))
    })
}
