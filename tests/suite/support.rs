//! Short ways to state problems and to measure errors.

use proptest::prelude::ProptestConfig;
use proptest::test_runner::RngSeed;
use radpn::{
    BuiltIn, Coefficient, Error, Geometry, Grid, Mesh, Method, Problem, Schedule, Scheme,
    Simulation, Solution,
};

/// The P_N schemes, which share most tests.
pub const SCHEMES: [Scheme; 2] = [Scheme::ImexIm, Scheme::Staggered];

/// A few cases from a fixed seed.
pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

pub fn formula(text: &str) -> Coefficient {
    Coefficient::formula(text).unwrap()
}

/// The same range along every axis.
pub fn cube([from, to]: [f64; 2], cells: &[usize]) -> Grid {
    Grid::new(&vec![from; cells.len()], &vec![to; cells.len()], cells).unwrap()
}

/// Every geometry, with each number of axes that it can have.
pub const GEOMETRIES: [(Geometry, usize); 6] = [
    (Geometry::Cartesian, 1),
    (Geometry::Cartesian, 2),
    (Geometry::Cartesian, 3),
    (Geometry::Cylindrical, 1),
    (Geometry::Cylindrical, 2),
    (Geometry::Spherical, 1),
];

/// Edges whose spacing varies smoothly, by a factor 4.
pub fn graded([from, to]: [f64; 2], cells: usize) -> Vec<f64> {
    let edge = |x: f64| from + (to - from) * (x + 0.1 * (std::f64::consts::TAU * x).sin());
    (0..cells).map(|i| edge(i as f64 / cells as f64)).chain([to]).collect()
}

/// The distance between two fields in relative L1, over the volumes of a mesh.
pub fn distance_on(mesh: &Mesh, values: &[f64], exact: &[f64]) -> f64 {
    let weighted = |field: &[f64]| {
        field.iter().zip(mesh.volumes()).map(|(value, volume)| value * volume).collect::<Vec<_>>()
    };
    relative_l1(&weighted(values), &weighted(exact))
}

pub fn p_n(scheme: Scheme, order: usize) -> Method {
    Method::new(scheme).angular_order(order)
}

pub fn staggered(order: usize) -> Method {
    p_n(Scheme::Staggered, order)
}

pub fn solve(problem: Problem, schedule: Schedule, method: Method) -> Solution {
    Simulation::new(problem, schedule)
        .method(method)
        .threads(1)
        .solve()
        .unwrap_or_else(|error| panic!("{error}"))
}

/// A file by `staggered`, unless it or a setting names a scheme.
pub fn parse(text: &str, settings: &[&str]) -> Result<Simulation, Error> {
    let scheme = if text.contains("scheme") { &[][..] } else { &["method.scheme=staggered"] };
    Simulation::parse(text, &[scheme, settings].concat())
}

pub fn run(text: &str, settings: &[&str]) -> Solution {
    parse(text, settings)
        .and_then(|run| run.threads(1).solve())
        .unwrap_or_else(|error| panic!("{settings:?}: {error}"))
}

/// A built-in problem by the paper's scheme if it is the paper's, and otherwise by `staggered`, unless a setting names one.
pub fn named(name: &str, settings: &[&str]) -> Result<Simulation, Error> {
    let is_papers = BuiltIn::named(name).is_some_and(|problem| problem.text().contains("imex-im"));
    let scheme = if is_papers { "method.scheme=imex-im" } else { "method.scheme=staggered" };
    Simulation::load(name, &[&[scheme], settings].concat())
}

pub fn built_in(name: &str, settings: &[&str]) -> Solution {
    named(name, settings)
        .and_then(|run| run.threads(1).solve())
        .unwrap_or_else(|error| panic!("{name}: {error}"))
}

/// A function at the cell centres.
pub fn at_centres(grid: &Grid, f: impl Fn([f64; 3]) -> f64) -> Vec<f64> {
    (0..grid.cell_count()).map(|cell| f(grid.position(cell))).collect()
}

pub fn relative_l1(values: &[f64], exact: &[f64]) -> f64 {
    assert_eq!(values.len(), exact.len());
    values.iter().zip(exact).map(|(a, b)| (a - b).abs()).sum::<f64>()
        / exact.iter().map(|b| b.abs()).sum::<f64>()
}

/// The largest distance of any value from `expected`, relative to that.
pub fn deviation(values: &[f64], expected: f64) -> f64 {
    assert!(!values.is_empty() && values.iter().all(|value| value.is_finite()));
    values.iter().map(|value| (value / expected - 1.0).abs()).fold(0.0, f64::max)
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Fourth-order Runge–Kutta from 0 to `end`.
pub fn integrate(
    mut y: Vec<f64>,
    end: f64,
    steps: u32,
    rate: impl Fn(&[f64]) -> Vec<f64>,
) -> Vec<f64> {
    let h = end / f64::from(steps);
    let ahead =
        |y: &[f64], k: &[f64], h: f64| y.iter().zip(k).map(|(y, k)| y + h * k).collect::<Vec<_>>();
    for _ in 0..steps {
        let a = rate(&y);
        let b = rate(&ahead(&y, &a, 0.5 * h));
        let c = rate(&ahead(&y, &b, 0.5 * h));
        let d = rate(&ahead(&y, &c, h));
        (0..y.len()).for_each(|i| y[i] += h / 6.0 * (a[i] + 2.0 * (b[i] + c[i]) + d[i]));
    }
    y
}

/// The exact P_N amplitude at time `t` of an isotropic mode of wave number `k`, with c = 1, in any
/// dimension. `damping` holds the opacity of each degree from 1 to N.
pub fn exact_mode(k: f64, t: f64, damping: &[f64]) -> f64 {
    let coupling = |l: usize| k * l as f64 / (4.0 * (l * l) as f64 - 1.0).sqrt();
    let rate = |u: &[f64]| {
        let from_below =
            |l: usize| if l == 0 { 0.0 } else { coupling(l) * u[l - 1] - damping[l - 1] * u[l] };
        (0..u.len())
            .map(|l| from_below(l) - u.get(l + 1).map_or(0.0, |above| coupling(l + 1) * above))
            .collect()
    };
    let mut start = vec![0.0; damping.len() + 1];
    start[0] = 1.0;
    integrate(start, t, 4000, rate)[0]
}
