//! Figure 3: the second-order scheme converges at its order for every ε.

use radpn_figures::Report;

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let (panels, claims) = radpn_convergence::errors(session, 2, 1.8)?;
        Ok(Report::figure("Figure 3. Convergence of the second-order scheme", 2, panels)
            .claims(claims))
    })
}
