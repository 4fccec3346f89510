//! Nothing but a user's formula may depend on when the clock was started.

use radpn::{Solution, WarningKind};

use crate::support::*;

/// Marshak 2B on coarse cells, for 0.03 ns after its wall comes on.
fn lit_at(start: f64, switch: &str, settings: &[&str]) -> Solution {
    let wall =
        format!("boundary.x_min.temperature={}", switch.replace("t0", &format!("{start:?}")));
    let end = format!("time.end={:?}", start + 0.03);
    let common = [
        "method.scheme=staggered",
        "mesh.upper=0.18",
        "mesh.cells=20",
        "time.outputs=[]",
        &wall,
        &end,
    ];
    built_in("marshak-2b", &[&common, settings].concat())
}

#[test]
fn a_wall_that_is_lit_late_takes_up_what_it_would_have_early() {
    let jump = "if(t < t0, 0, 1)";
    for (switch, late, settings) in [
        (jump, 1e6, &[][..]),
        (jump, 1e6, &["method.scheme=sn"]),
        ("(1 + tanh((t - t0) / 0.002)) / 2", 1e4, &[]),
        ("if(t < t0, 0.3, 1)", 1e6, &["initial.temperature=0.3", "boundary.x_max=reflective"]),
    ] {
        let [early, late] = [0.05, late].map(|start| lit_at(start, switch, settings));
        let ratio = late.summary().energy.outflow / early.summary().energy.outflow;
        assert!((ratio - 1.0).abs() < 2e-3, "{switch}, {settings:?}: {ratio}");
    }
}

#[test]
fn a_layer_that_is_lit_late_is_as_thin_as_one_that_is_lit_early() {
    for start in [0.0, 1e6] {
        let solution = lit_at(start, "if(t < t0, 0, 1)", &["mesh.upper=3"]);
        let warnings = solution.summary().warnings_with_kinds();
        assert!(
            warnings.iter().any(|warning| warning.kind == WarningKind::ThinLayer),
            "{start}: {warnings:?}"
        );
    }
}
