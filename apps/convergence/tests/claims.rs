//! Every figure of this case, in its quick form.

#[test]
fn the_claims_hold() {
    let binaries =
        [env!("CARGO_BIN_EXE_fig02-first-order"), env!("CARGO_BIN_EXE_fig03-second-order")];
    radpn_figures::assert_claims_hold(tempfile::tempdir().unwrap().path(), &binaries);
}
