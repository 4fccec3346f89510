//! Every figure of this case, in its quick form.

#[test]
fn the_claims_hold() {
    let binaries =
        [env!("CARGO_BIN_EXE_fig04-plane-source"), env!("CARGO_BIN_EXE_fig05-plane-source-limit")];
    radpn_figures::assert_claims_hold(tempfile::tempdir().unwrap().path(), &binaries);
}
