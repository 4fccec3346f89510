//! Sources and drives that samples would miss.

use radpn::{Material, Model, Problem, Schedule, Scheme, Side, Wall};

use crate::support::*;

fn closed_box(source: &str, cells: &[usize]) -> Problem {
    let material = Material::new().scattering(1e3).source(formula(source));
    Problem::new(Model::Linear, cube([0.0, 1.0], cells)).material(material).walls(Wall::Reflective)
}

#[test]
fn sources_give_their_whole_energy() {
    let root_pi = std::f64::consts::PI.sqrt();
    // The integral of exp(−x²) from 0 to 1
    let bell = 0.746_824_13;
    for (source, cells, total) in [
        ("if(t - floor(t) < 0.01, 0.1, 0)", &[2][..], 1.0),
        ("if(sin(t / 10) > 0.999999, 1, 0)", &[2], 16.0 * 20.0 * 0.999_999_f64.acos()),
        ("exp(-(t - 700)^2 - x^2)", &[4], root_pi * bell),
        ("-exp(-((t - 333.3) / 1e-3)^2 - x^2 - y^2)", &[3, 2], -1e-3 * root_pi * bell * bell),
        ("exp(-(t - 500 - 3 * x)^2)", &[8], root_pi),
        ("1e-3 + max(0, 1 - abs(t - 123.456) * 1e4) * 1e4 * x", &[4], 1.5),
    ] {
        for scheme in [Scheme::Staggered, Scheme::Diffusion] {
            let summary = solve(closed_box(source, cells), Schedule::until(1e3), p_n(scheme, 1))
                .summary()
                .clone();
            let given = summary.energy.source;
            assert!(
                (given / total - 1.0).abs() < 2e-3,
                "{source}, {scheme:?}: {given} for {total}"
            );
        }
    }
}

#[test]
fn a_wall_that_flashes_late_acts_as_one_that_does_so_early() {
    let [early, late] = [5.0, 700.0].map(|when: f64| {
        let flash = Wall::lit(formula(&format!("exp(-(t - {when})^2 - y^2)")));
        let problem = closed_box("0", &[6, 4]).wall(Side::X_MIN, flash);
        solve(problem, Schedule::until(when + 20.0), staggered(1)).summary().energy.last
    });
    assert!(early > 1e-3 && (late / early - 1.0).abs() < 5e-3, "{early}, {late}");
}

#[test]
fn a_source_of_both_signs_is_no_instability() {
    for scheme in [Scheme::Staggered, Scheme::ImexIm, Scheme::ImexEx, Scheme::Sn, Scheme::Diffusion]
    {
        let solution = solve(closed_box("x - 0.5", &[4]), Schedule::until(0.1), p_n(scheme, 2));
        let energy = solution.last().radiation_energy();
        assert!(mean(energy).abs() < 1e-10 && energy[3] > 0.02, "{scheme:?}: {energy:?}");
    }
}
