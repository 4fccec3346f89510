//! Figure 2: the first-order scheme converges at its order for every ε.

use radpn_figures::Report;

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let (panels, claims) = radpn_convergence::errors(session, 1, 0.9)?;
        Ok(Report::figure("Figure 2. Convergence of the first-order scheme", 2, panels)
            .claims(claims))
    })
}
