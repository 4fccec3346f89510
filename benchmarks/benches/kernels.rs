//! The hot kernels, on one thread. Throughput is in values, or in cells.

use criterion::{Criterion, Throughput};
use radpn::{Grid, Method, Schedule, Scheme, Simulation};
use radpn_formula::{Formula, Line, Scope};
use radpn_linear::{DiffusionOperator, Operator, Shape, Solver};
use radpn_multigrid::Multigrid;
use radpn_physics::Setup;

const CELLS: usize = 128;

fn load(problem: &str) -> Simulation {
    Simulation::load(problem, &[&format!("mesh.cells=[{CELLS},{CELLS}]")])
        .expect("a built-in problem")
}

fn steps(criterion: &mut Criterion) {
    let (step, mut group) = (1e-3, criterion.benchmark_group("step at P19"));
    group.throughput(Throughput::Elements((210 * CELLS * CELLS) as u64));
    for scheme in [Scheme::Staggered, Scheme::ImexIm] {
        let simulation =
            Simulation::new(load("lattice").problem().clone(), Schedule::steady().step(step));
        let simulation = simulation.method(Method::new(scheme).angular_order(19)).threads(1);
        let mut stepper = simulation.stepper().expect("it starts");
        group.bench_function(scheme.to_string(), |bench| {
            bench.iter(|| stepper.advance_to(stepper.time() + step))
        });
    }
}

fn cells(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("cells");
    group.throughput(Throughput::Elements((CELLS * CELLS) as u64));
    let Setup { mut matter, phi, .. } = Setup::new(load("riemann").problem()).expect("it is valid");
    let mut phi = phi.concat();
    let (start, mut out) = (phi.clone(), phi.clone());
    group.bench_function("exchange", |bench| {
        bench.iter(|| {
            phi.iter_mut().zip(&start).for_each(|(phi, start)| *phi = 2.0 * start - 0.9 * *phi);
            matter.exchange(1e-2, &mut phi)
        });
    });
    let opacity = Formula::parse("300 / T^3", &Scope::default()).expect("a formula");
    group.bench_function("opacity formula", |bench| {
        bench.iter(|| opacity.evaluate(&Line { temperature: &start, ..Line::default() }, &mut out))
    });

    let mut operator = DiffusionOperator::new(Shape::of(
        &Grid::new(&[0.0; 2], &[1.0; 2], &[CELLS; 2]).expect("a grid"),
        [true; 3],
    ));
    let (mass, conductances) = operator.coefficients();
    mass.fill(1.0);
    conductances.into_iter().for_each(|conductance| conductance.fill(100.0));
    operator.finish();
    group.bench_function("Jacobi sweep", |bench| {
        bench.iter(|| operator.relax(&start, &phi, &mut out))
    });
    let mut multigrid = Multigrid::default();
    group.bench_function("multigrid solve", |bench| {
        bench.iter(|| {
            out.fill(0.0);
            multigrid.solve(&operator, &start, &mut out, 1e-10)
        });
    });
}

fn main() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("one thread");
    pool.install(|| {
        let mut criterion = Criterion::default().sample_size(20).configure_from_args();
        steps(&mut criterion);
        cells(&mut criterion);
        criterion.final_summary();
    });
}
