//! Each kind of wall, against an exact answer.

use radpn::{Material, Model, Problem, Schedule, Side, Wall};

use crate::support::*;

/// The exponential integral E₂(x) = ∫₀¹ exp(−x/μ) dμ.
fn e2(x: f64) -> f64 {
    (0..4000).map(|i| (-x * 4000.0 / (f64::from(i) + 0.5)).exp()).sum::<f64>() / 4000.0
}

/// The error of the steady E in an absorber lit from one side, which is E₂(depth)/2.
pub fn lit_absorber_error(dimension: usize, side: Side, method: radpn::Method) -> f64 {
    let cells: Vec<_> =
        (0..dimension).map(|axis| if axis == side.axis() { 80 } else { 2 }).collect();
    let grid = cube([0.0, 2.0], &cells);
    let problem = Problem::new(Model::Linear, grid)
        .material(Material::new().absorption(1.0))
        .walls(Wall::Periodic);
    let problem = Side::pair(side.axis())
        .into_iter()
        .fold(problem, |problem, end| problem.wall(end, Wall::Vacuum));
    let solution = solve(problem.wall(side, Wall::lit(1.0)), Schedule::until(10.0), method);
    let exact = at_centres(&grid, |at| 0.5 * e2(1.0 - side.outward() * (at[side.axis()] - 1.0)));
    relative_l1(solution.last().radiation_energy(), &exact)
}

#[test]
fn a_lit_wall_feeds_an_absorber_from_any_side() {
    for scheme in SCHEMES {
        let slab = lit_absorber_error(1, Side::X_MIN, p_n(scheme, 7));
        assert!(slab < 0.02, "{scheme:?}: {slab}");
        assert!(lit_absorber_error(1, Side::X_MAX, p_n(scheme, 19)) < 0.6 * slab);
        for side in cube([0.0, 1.0], &[1, 1]).sides() {
            let plane = lit_absorber_error(2, side, p_n(scheme, 7));
            assert!((plane - slab).abs() < 2e-3, "{scheme:?} from {side}: {plane} against {slab}");
        }
    }
}

/// The distance between a symmetric problem and its quarter between two mirrors.
fn mirror_error(scheme: radpn::Scheme, cells: usize) -> f64 {
    let [whole, quarter] = [(-1.0, 2 * cells, Wall::Vacuum), (0.0, cells, Wall::Reflective)].map(
        |(from, cells, inner)| {
            let problem = Problem::new(Model::Linear, cube([from, 1.0], &[cells; 2]))
                .material(Material::new().scattering(1.0))
                .initial_radiation_energy(formula("exp(-4 * (x^2 + 2 * y^2))"))
                .walls(Wall::Vacuum)
                .wall(Side::X_MIN, inner.clone())
                .wall(Side::Y_MIN, inner);
            solve(problem, Schedule::until(1.0).step(0.005), p_n(scheme, 5))
                .last()
                .radiation_energy()
                .to_vec()
        },
    );
    let corner: Vec<_> =
        whole.chunks(2 * cells).skip(cells).flat_map(|row| &row[cells..]).copied().collect();
    relative_l1(&quarter, &corner)
}

/// The wall cell of `imex-im` has no slope, so its mirror is right only to first order.
#[test]
fn a_reflective_wall_is_a_mirror() {
    let [coarse, fine] = [20, 40].map(|cells| mirror_error(radpn::Scheme::ImexIm, cells));
    assert!(fine < 5e-3 && fine < 0.55 * coarse, "{coarse}, {fine}");
    assert!(mirror_error(radpn::Scheme::Staggered, 20) < 1e-9);
}

#[test]
fn a_periodic_domain_has_no_preferred_place() {
    for scheme in SCHEMES {
        let [centred, shifted] =
            ["exp(3 * cos(pi * x))", "exp(3 * cos(pi * (x - 0.5)))"].map(|start| {
                let problem = Problem::new(Model::Linear, cube([-1.0, 1.0], &[40]))
                    .material(Material::new().scattering(0.5));
                let problem =
                    problem.initial_radiation_energy(formula(start)).walls(Wall::Periodic);
                solve(problem, Schedule::until(2.0), p_n(scheme, 5))
                    .last()
                    .radiation_energy()
                    .to_vec()
            });
        assert!(
            relative_l1(&[&shifted[10..], &shifted[..10]].concat(), &centred) < 1e-10,
            "{scheme:?}"
        );
    }
}

#[test]
fn a_pulse_leaves_a_void_and_nothing_grows_back() {
    for (scheme, (wall, background)) in SCHEMES
        .into_iter()
        .flat_map(|s| [(s, (Wall::Vacuum, 0.0)), (s, (Wall::Extrapolation, 1.0))])
    {
        let problem = Problem::new(Model::Linear, cube([-1.0, 1.0], &[80]))
            .material(Material::new())
            .initial_radiation_energy(formula(&format!("{background} + exp(-30 * x^2)")))
            .walls(wall);
        let solution = solve(problem, Schedule::until(60.0), p_n(scheme, 7));
        let left = solution
            .last()
            .radiation_energy()
            .iter()
            .map(|e| (e - background).abs())
            .fold(0.0, f64::max);
        // Extrapolation keeps a tenth of the pulse, spread evenly.
        assert!(
            left < 0.002 + 0.02 * background,
            "{scheme:?} on a background of {background}: {left}"
        );
    }
}
