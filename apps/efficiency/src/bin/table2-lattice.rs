//! Table 2: the cost of the lattice at ε = 1e-6.

use radpn_efficiency::{Printed, table};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let printed = [
            Printed { cells: 100, steps: [2552, 18], seconds: [718, 12] },
            Printed { cells: 200, steps: [10204, 36], seconds: [12037, 122] },
        ];
        table(
            session,
            "Table 2. The cost of the lattice",
            &radpn_lattice::diffusive(session, 1e-6),
            &printed,
        )
    })
}
