//! Every figure of this case, in its quick form.

#[test]
fn the_claims_hold() {
    let binaries = [
        env!("CARGO_BIN_EXE_fig15-lattice-layout"),
        env!("CARGO_BIN_EXE_fig16-lattice"),
        env!("CARGO_BIN_EXE_fig17-lattice-cuts"),
        env!("CARGO_BIN_EXE_fig18-lattice-intermediate"),
        env!("CARGO_BIN_EXE_fig19-lattice-intermediate-cuts"),
        env!("CARGO_BIN_EXE_fig20-lattice-limit"),
        env!("CARGO_BIN_EXE_fig21-lattice-limit-cuts"),
    ];
    radpn_figures::assert_claims_hold(tempfile::tempdir().unwrap().path(), &binaries);
}
