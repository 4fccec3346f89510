//! Every benchmark, in its quick form.

#[test]
fn the_claims_hold() {
    radpn_figures::assert_claims_hold(
        tempfile::tempdir().unwrap().path(),
        &[env!("CARGO_BIN_EXE_verify")],
    );
}
