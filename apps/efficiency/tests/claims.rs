//! Every figure of this case, in its quick form.

#[test]
fn the_claims_hold() {
    let binaries = [
        env!("CARGO_BIN_EXE_fig30-efficiency-line-source"),
        env!("CARGO_BIN_EXE_fig31-efficiency-lattice"),
        env!("CARGO_BIN_EXE_table1-line-source"),
        env!("CARGO_BIN_EXE_table2-lattice"),
    ];
    radpn_figures::assert_claims_hold(tempfile::tempdir().unwrap().path(), &binaries);
}
