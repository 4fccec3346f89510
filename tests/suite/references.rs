//! The schemes that the paper compares itself with.

use radpn::{Material, Method, Model, Problem, Schedule, Scheme, Side, Wall};

use crate::imex_im::mode_error;
use crate::support::*;
use crate::walls::lit_absorber_error;

#[test]
fn ordinates_in_a_slab_equal_p_n_of_one_order_less() {
    let exact = |k| exact_mode(k, 0.5, &[1.0; 7]);
    let error = mode_error(&[100], Material::new().scattering(1.0), 1.0, p_n(Scheme::Sn, 8), exact);
    assert!(error < 3e-4, "{error}");
}

#[test]
fn ordinates_in_a_plane_converge_to_transport() {
    let exact = |k| exact_mode(k, 0.5, &[1.0; 31]);
    let [coarse, fine] = [[16, 12], [32, 24]].map(|cells| {
        mode_error(&cells, Material::new().scattering(1.0), 1.0, p_n(Scheme::Sn, 8), exact)
    });
    assert!(fine < 5e-3 && fine < coarse / 2.5, "{coarse}, {fine}");
}

#[test]
fn every_reference_has_the_diffusion_limit() {
    for method in [p_n(Scheme::Sn, 4), Method::new(Scheme::Diffusion), p_n(Scheme::ImexEx, 3)] {
        for cells in [&[60][..], &[40, 48]] {
            let exact = |k: f64| (-k * k * 0.5 / 3.0).exp();
            let error = mode_error(cells, Material::new().scattering(1.0), 1e-6, method, exact);
            assert!(error < 1.5e-3, "{:?} on {cells:?}: {error}", method.scheme);
        }
    }
}

#[test]
fn ordinates_carry_light_into_an_absorber() {
    for (dimension, side) in [(1, Side::X_MIN), (2, Side::X_MAX), (2, Side::Y_MIN)] {
        let error = lit_absorber_error(dimension, side, p_n(Scheme::Sn, 16));
        assert!(error < 6e-3, "from {side}: {error}");
    }
}

/// The similarity solution puts the front of Marshak 2B at 0.1460 cm after 10 ns.
#[test]
fn thick_cells_carry_the_marshak_wave_at_the_right_speed() {
    for scheme in ["method.scheme=sn", "method.scheme=diffusion"] {
        let solution = built_in("marshak-2b", &[scheme]);
        let front = solution.last().mesh().grid().coordinate(
            0,
            solution.last().temperature().iter().filter(|&&t| t > 0.3).count() as f64,
        );
        assert!((front - 0.146).abs() < 0.005, "{scheme}: {front}");
        assert!(
            solution.summary().energy.imbalance() < 1e-9,
            "{scheme}: {:?}",
            solution.summary().energy
        );
    }
}

#[test]
fn ordinates_see_a_reflective_wall_as_a_mirror() {
    let [whole, quarter] =
        [(-1.0, 12, Wall::Vacuum), (0.0, 6, Wall::Reflective)].map(|(from, cells, inner)| {
            let problem = Problem::new(Model::Linear, cube([from, 1.0], &[cells; 2]))
                .material(Material::new().scattering(3.0));
            let problem = problem
                .initial_radiation_energy(formula("exp(-4 * (x^2 + 2 * y^2))"))
                .walls(Wall::Vacuum);
            let problem = problem.wall(Side::X_MIN, inner.clone()).wall(Side::Y_MIN, inner);
            solve(problem, Schedule::until(1.0).step(0.05), p_n(Scheme::Sn, 4))
        });
    let corner: Vec<_> = whole
        .last()
        .radiation_energy()
        .chunks(12)
        .skip(6)
        .flat_map(|row| &row[6..])
        .copied()
        .collect();
    assert!(relative_l1(quarter.last().radiation_energy(), &corner) < 1e-6);
    assert!(
        whole.summary().energy.imbalance() < 1e-9 && quarter.summary().energy.imbalance() < 1e-7
    );
}

#[test]
fn explicit_step_counts_are_those_of_the_papers_tables() {
    for (name, cells, steps) in
        [("line-source-diffusive", 64, 320), ("lattice-diffusive", 100, 2552)]
    {
        let settings = [
            &format!("mesh.cells=[{cells},{cells}]"),
            "method.scheme=imex-ex",
            "method.angular_order=2",
        ];
        assert_eq!(built_in(name, &settings).summary().steps, steps, "{name}");
    }
}

#[test]
fn a_setting_that_a_scheme_does_not_use_is_warned_of() {
    let solution = built_in("periodic-wave", &["method.scheme=diffusion", "time.cfl=0.2"]);
    assert_eq!(solution.summary().warnings, ["time.cfl has no effect on `diffusion`"]);
}
