//! Every figure of this case, in its quick form.

#[test]
fn the_claims_hold() {
    let binaries = [
        env!("CARGO_BIN_EXE_fig09-line-source"),
        env!("CARGO_BIN_EXE_fig10-line-source-cuts"),
        env!("CARGO_BIN_EXE_fig11-line-source-intermediate"),
        env!("CARGO_BIN_EXE_fig12-line-source-intermediate-cuts"),
        env!("CARGO_BIN_EXE_fig13-line-source-limit"),
        env!("CARGO_BIN_EXE_fig14-line-source-limit-cuts"),
    ];
    radpn_figures::assert_claims_hold(tempfile::tempdir().unwrap().path(), &binaries);
}
