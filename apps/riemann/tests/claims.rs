//! Every figure of this case, in its quick form.

#[test]
fn the_claims_hold() {
    let binaries = [
        env!("CARGO_BIN_EXE_fig22-riemann-layout"),
        env!("CARGO_BIN_EXE_fig23-riemann"),
        env!("CARGO_BIN_EXE_fig24-riemann-cuts"),
        env!("CARGO_BIN_EXE_fig25-riemann-intermediate"),
        env!("CARGO_BIN_EXE_fig26-riemann-intermediate-cuts"),
        env!("CARGO_BIN_EXE_fig27-riemann-limit"),
        env!("CARGO_BIN_EXE_fig28-riemann-limit-cuts"),
        env!("CARGO_BIN_EXE_fig29-riemann-slabs"),
    ];
    radpn_figures::assert_claims_hold(tempfile::tempdir().unwrap().path(), &binaries);
}
