//! Every figure of this case, in its quick form.

#[test]
fn the_claims_hold() {
    let binaries = [
        env!("CARGO_BIN_EXE_fig06-marshak-2b"),
        env!("CARGO_BIN_EXE_fig07-marshak-2a"),
        env!("CARGO_BIN_EXE_fig08-marshak-2a-limit"),
    ];
    radpn_figures::assert_claims_hold(tempfile::tempdir().unwrap().path(), &binaries);
}
