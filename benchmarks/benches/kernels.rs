//! The hot kernels, on one thread. Throughput is in values, or in cells.

use criterion::{Criterion, Throughput};
use radpn::{Grid, Method, Schedule, Scheme, Simulation};
use radpn_formula::{Formula, Line, Scope};
use radpn_imex::Collocated;
use radpn_krylov::Krylov;
use radpn_linear::{DiffusionOperator, Operator, Shape, Solver};
use radpn_multigrid::Multigrid;
use radpn_physics::Setup;
use radpn_scheme::{Accounts, Integrator};
use radpn_staggered::{Solvers, Staggered};

const CELLS: usize = 128;

fn setup(problem: &str) -> Setup {
    let simulation = Simulation::load(problem, &[&format!("mesh.cells=[{CELLS},{CELLS}]")])
        .expect("a built-in problem");
    Setup::new(simulation.problem()).expect("it is valid")
}

fn steps(criterion: &mut Criterion) {
    let (schedule, mut group) =
        (Schedule::until(1.0).step(1e-3), criterion.benchmark_group("step at P19"));
    let [staggered, collocated] = [Scheme::Staggered, Scheme::ImexIm]
        .map(|scheme| Method::new(scheme).angular_order(19).time_order(1));
    let integrators: [(&str, Box<dyn Integrator>); 2] = [
        (
            "staggered",
            Box::new(
                Staggered::new(
                    setup("lattice"),
                    &staggered,
                    &schedule,
                    Solvers {
                        make: &mut || Box::<Krylov>::default(),
                        are_independent: true,
                        are_chosen: false,
                    },
                )
                .expect("it starts"),
            ),
        ),
        (
            "imex-im",
            Box::new(Collocated::new(
                setup("lattice"),
                &collocated,
                &schedule,
                Box::<Krylov>::default(),
            )),
        ),
    ];
    group.throughput(Throughput::Elements((210 * CELLS * CELLS) as u64));
    for (name, mut integrator) in integrators {
        group.bench_function(name, |bench| {
            bench.iter(|| integrator.advance(0.0, 1e-3, &mut Accounts::default()))
        });
    }
}

fn cells(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("cells");
    group.throughput(Throughput::Elements((CELLS * CELLS) as u64));
    let Setup { mut matter, mut phi, .. } = setup("riemann");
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
