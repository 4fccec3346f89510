//! The claims of Fu et al. about their scheme, and its accuracy against exact solutions.

use std::f64::consts::PI;

use radpn::{Filter, FilterKind, Material, Model, Problem, Schedule, Scheme, Wall};

use crate::support::*;

/// The order of convergence on the paper's periodic test, for T and for T_r, from three runs that
/// each halve the last one's step. Each is compared with the next.
fn observed_orders(epsilon: f64, time_order: usize, refinements: [String; 3]) -> [f64; 2] {
    let [coarse, middle, fine] = refinements.map(|refinement| {
        built_in(
            "periodic-wave",
            &[
                &format!("epsilon={epsilon:e}"),
                &format!("method.time_order={time_order}"),
                &refinement,
            ],
        )
    });
    ["temperature", "radiation_temperature"].map(|name| {
        let error = |pair: [&radpn::Solution; 2]| {
            let [coarse, fine] = pair.map(|solution| solution.last().field(name).unwrap());
            let differences =
                coarse.iter().zip(fine.chunks(fine.len() / coarse.len())).map(|(a, b)| a - mean(b));
            mean(&differences.map(|difference| difference * difference).collect::<Vec<_>>()).sqrt()
        };
        (error([&coarse, &middle]) / error([&middle, &fine])).log2()
    })
}

fn finer_meshes() -> [String; 3] {
    [128, 256, 512].map(|cells| format!("mesh.cells={cells}"))
}

/// The error in space is of second order and may lead, so the step is also refined alone.
#[test]
fn first_order_for_every_epsilon() {
    for epsilon in [1.0, 0.1, 1e-3, 1e-6] {
        let in_time =
            observed_orders(epsilon, 1, [0.4, 0.2, 0.1].map(|cfl| format!("time.cfl={cfl}")));
        assert!(
            in_time.iter().all(|order| (0.9..1.1).contains(order)),
            "ε = {epsilon}: {in_time:?}"
        );
        let together = observed_orders(epsilon, 1, finer_meshes());
        assert!(together.iter().all(|&order| order > 0.9), "ε = {epsilon}: {together:?}");
    }
}

#[test]
fn second_order_for_every_epsilon() {
    for epsilon in [1.0, 0.1, 1e-3, 1e-6] {
        let orders = observed_orders(epsilon, 2, finer_meshes());
        assert!(orders.iter().all(|order| (1.8..2.6).contains(order)), "ε = {epsilon}: {orders:?}");
    }
}

#[test]
fn step_counts_are_those_of_the_papers_tables() {
    let tables = [
        ("line-source-diffusive", [(64, 20), (128, 40), (256, 80)].as_slice()),
        ("lattice-diffusive", &[(100, 18), (200, 36)]),
    ];
    for (name, rows) in tables {
        for (cells, steps) in rows {
            let mesh = format!("mesh.cells=[{cells},{cells}]");
            assert_eq!(
                built_in(name, &[&mesh, "method.time_order=1"]).summary().steps,
                *steps,
                "{name} on {cells}²"
            );
        }
    }
}

/// The error in the amplitude of E = 2 + cos(πx)cos(πy)..., against `exact(|k|)` at t = 0.5.
pub fn mode_error(
    cells: &[usize],
    material: Material,
    epsilon: f64,
    method: radpn::Method,
    exact: impl Fn(f64) -> f64,
) -> f64 {
    let grid = cube([-1.0, 1.0], cells);
    let wave = |at: [f64; 3]| at.iter().map(|q| (PI * q).cos()).product::<f64>();
    let start = radpn::Coefficient::of_position(move |at| 2.0 + wave(at));
    let problem =
        Problem::new(Model::Linear, grid).epsilon(epsilon).material(material).walls(Wall::Periodic);
    let solution = solve(
        problem.initial_radiation_energy(start),
        Schedule::until(0.5).max_step(0.5 * grid.smallest_spacing()),
        method,
    );
    let amplitude = exact(PI * (cells.len() as f64).sqrt());
    let [first, last] = [&solution.snapshots()[0], solution.last()].map(|s| s.radiation_energy());
    mean(
        &first
            .iter()
            .zip(last)
            .map(|(first, last)| (last - 2.0 - amplitude * (first - 2.0)).abs())
            .collect::<Vec<_>>(),
    )
}

#[test]
fn a_wave_follows_the_exact_p_n_solution_at_odd_and_even_orders() {
    for (scheme, order) in
        SCHEMES.into_iter().flat_map(|scheme| [1, 2, 5, 8].map(|order| (scheme, order)))
    {
        for meshes in [[&[50][..], &[100]], [&[40, 30], &[80, 60]]] {
            let exact = |k| exact_mode(k, 0.5, &vec![1.0; order]);
            let [coarse, fine] = meshes.map(|cells| {
                mode_error(cells, Material::new().scattering(1.0), 1.0, p_n(scheme, order), exact)
            });
            assert!(
                fine < 1e-3 && fine < coarse / 3.0,
                "{scheme:?} P{order} on {meshes:?}: {coarse}, {fine}"
            );
        }
    }
}

#[test]
fn order_99_works_with_open_walls() {
    let settings =
        ["mesh.cells=[12,12]", "method.angular_order=99", "boundary.all=vacuum", "time.end=0.2"];
    let [high, low] = [99, 31].map(|order| {
        built_in(
            "line-source",
            &[&settings[..], &[&format!("method.angular_order={order}")]].concat(),
        )
    });
    assert!(relative_l1(high.last().radiation_energy(), low.last().radiation_energy()) < 1e-6);
}

#[test]
fn small_epsilon_gives_the_diffusion_limit() {
    for (scheme, epsilon) in
        SCHEMES.into_iter().flat_map(|scheme| [1e-4, 1e-6, 1e-9].map(|epsilon| (scheme, epsilon)))
    {
        for cells in [&[200][..], &[64, 64]] {
            let exact = |k: f64| (-k * k * 0.5 / (3.0 * 2.0)).exp();
            let error =
                mode_error(cells, Material::new().scattering(2.0), epsilon, p_n(scheme, 3), exact);
            assert!(error < 1e-3, "{scheme:?}, ε = {epsilon} on {cells:?}: {error}");
        }
    }
}

/// The similarity solution puts the front of Marshak 2A at 0.1460 cm after 1 ns.
#[test]
fn the_marshak_front_is_that_of_the_diffusion_limit() {
    let solution = built_in("marshak-2a", &["epsilon=1e-6"]);
    let (grid, temperature) = (solution.last().mesh().grid(), solution.last().temperature());
    let front = grid.coordinate(0, temperature.iter().filter(|&&t| t > 0.3).count() as f64);
    assert!((front - 0.146).abs() < 0.005, "{front}");
    assert!(temperature.iter().all(|t| (0.0..1.001).contains(t)));
}

#[test]
fn the_step_is_stable_where_the_papers_rule_is_not() {
    for ratio in [0.3, 0.5, 0.7, 0.99] {
        let epsilon = ratio * 2.0 / 100.0;
        let exact = |k: f64| (-k * k * 0.5 / 3.0).exp();
        let error = mode_error(
            &[100],
            Material::new().scattering(1.0),
            epsilon,
            p_n(Scheme::ImexIm, 7),
            exact,
        );
        assert!(error < 1e-3, "ε = {ratio} Δx: {error}");
    }
}

#[test]
fn anisotropy_and_filters_damp_each_degree() {
    for scheme in SCHEMES {
        let forward: Vec<_> = (1..=7).map(|l| 5.0 * (1.0 - 0.8_f64.powi(l))).collect();
        let material = Material::new().scattering(5.0).anisotropy(0.8);
        assert!(
            mode_error(&[200], material, 1.0, p_n(scheme, 7), |k| exact_mode(k, 0.5, &forward))
                < 1e-4
        );

        let filtered: Vec<_> = (1..=7).map(|l| 400.0 * (f64::from(l) / 7.0).powi(4)).collect();
        let method = p_n(scheme, 7).filter(Filter::new(FilterKind::Exponential, 400.0));
        assert!(
            mode_error(&[200], Material::new(), 1.0, method, |k| exact_mode(k, 0.5, &filtered))
                < 1e-4
        );
    }
}

#[test]
fn results_do_not_depend_on_the_thread_count() {
    for scheme in ["imex-im", "staggered"] {
        let settings = [
            "mesh.cells=[70,83]",
            "method.angular_order=4",
            "time.end=0.1",
            &format!("method.scheme={scheme}"),
        ];
        let [one, three] = [1, 3]
            .map(|threads| named("riemann", &settings).unwrap().threads(threads).solve().unwrap());
        assert!(
            one.snapshots() == three.snapshots() && one.summary().energy == three.summary().energy,
            "{scheme}"
        );
    }
}

#[test]
fn output_times_are_met_exactly_and_without_slivers() {
    let solution = built_in("periodic-wave", &["time.outputs=[0.3,0.1,0.1]", "time.step=0.003"]);
    let times: Vec<_> = solution.snapshots().iter().map(radpn::Snapshot::time).collect();
    assert_eq!(times, [0.0, 0.1, 0.3, 0.5]);
    assert_eq!(solution.summary().steps, 34 + 67 + 67);
}
