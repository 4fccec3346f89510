//! Every figure of this case, in its quick form.

#[test]
fn the_claims_hold() {
    let binaries = [env!("CARGO_BIN_EXE_fig01-stability")];
    radpn_figures::assert_claims_hold(tempfile::tempdir().unwrap().path(), &binaries);
}
