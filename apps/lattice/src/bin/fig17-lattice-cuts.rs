//! Figure 17: cuts of the lattice at ε = 1, on three meshes.

use radpn_figures::{Claim, Report, Role};
use radpn_lattice::{cut, cut_panel, kinetic, staggered};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let plane = kinetic(session);
        let (role, reference) = (Role::Other("staggered P_{N}"), staggered(&plane)?);
        let (mut panels, mut claims) = (Vec::new(), Vec::new());
        for axis in 0..2 {
            let (compared, agreement) = cut(&plane, axis, &[(role, &reference)])?;
            let ((curves, by_mesh), exact) =
                (plane.refinement(3, |field| field.cut(axis, 3.5))?, reference.cut(axis, 3.5));
            panels.extend([compared, cut_panel(axis).curves(curves).curve(role.curve(&exact))]);
            let gain = by_mesh[1].distance(&exact) / by_mesh[2].distance(&exact);
            claims.extend(agreement.into_iter().chain([Claim::at_least(
                "2nd order's gain from the last halving of the cells",
                gain,
                1.5,
            )]));
        }
        Ok(Report::figure("Figure 17. The lattice at t = 3.2 with ε = 1", 2, panels).claims(claims))
    })
}
