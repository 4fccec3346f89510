//! Table 1: the cost of the line source at ε = 1e-6.

use radpn_efficiency::{Printed, table};

fn main() -> std::process::ExitCode {
    radpn_figures::make(env!("CARGO_BIN_NAME"), |session| {
        let printed = [
            Printed { cells: 64, steps: [320, 20], seconds: [45, 5] },
            Printed { cells: 128, steps: [1280, 40], seconds: [692, 44] },
            Printed { cells: 256, steps: [5120, 80], seconds: [11901, 452] },
        ];
        table(
            session,
            "Table 1. The cost of the line source",
            &radpn_line_source::diffusive(session, 1e-6),
            &printed,
        )
    })
}
