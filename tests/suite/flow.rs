//! Matter that moves along one axis.

use std::f64::consts::PI;

use proptest::prelude::*;
use radpn::{
    Error, Existing, FlowSide, Grid, Material, Method, Model, Problem, Scheme, Simulation,
    Solution, Stepper, Wall, WarningKind,
};

use crate::support::{deviation, formula, mean, relative_l1, run, seeded};

/// A gas at rest between mirrors, in light that is too faint to matter.
const GAS: &str = "
model = 'gray'
constants = { c = 1e4, a = 1e-30 }
mesh = { lower = 0, upper = 1, cells = 40 }
material = [{ density = 1, gamma = 1.4, heat_capacity = 'density' }]
initial = { temperature = 2.5 }
boundary = { all = 'reflective' }
flow = {}
time = { end = 0.2 }
method = { scheme = 'sn', angular_order = 4 }
";

fn field<'a>(solution: &'a Solution, name: &str) -> &'a [f64] {
    solution.last().field(name).unwrap()
}

fn balanced(settings: &[&str]) -> Solution {
    let solution = run(GAS, settings);
    assert!(
        solution.summary().energy.imbalance() < 1e-12,
        "{settings:?}: {:?}",
        solution.summary().energy
    );
    solution
}

#[test]
fn sod_s_tube_has_its_plateaus_by_gamma_and_by_a_formula() {
    let tube = [
        "mesh.cells=200",
        "material[0].density='if(x < 0.5, 1, 0.125)'",
        "initial.temperature='if(x < 0.5, 2.5, 2)'",
    ];
    let by_formula = "material=[{ density = 'if(x < 0.5, 1, 0.125)', energy = 'density * T', pressure = '0.4 * density * T' }]";
    for more in [&[][..], &[by_formula]] {
        let solution = balanced(&[&tube, more].concat());
        for (x, density) in [(0.58, 0.42632), (0.77, 0.26557)] {
            let cell = solution.last().mesh().index_at(0, x);
            for (name, exact) in
                [("density", density), ("pressure", 0.30313), ("velocity", 0.92745)]
            {
                assert!(
                    deviation(&field(&solution, name)[cell..=cell], exact) < 3e-3,
                    "{name} at {x}"
                );
            }
        }
    }
}

/// The Hugoniot of p = K (ρ − 1), whose entropy does not count, is u² = K (ρ − 1)² / ρ.
#[test]
fn a_piston_drives_the_exact_shock_into_a_stiff_liquid() {
    let liquid =
        "material=[{ density = 1, heat_capacity = 'density', pressure = '8 * (density - 1)' }]";
    let solution =
        balanced(&["mesh.cells=100", liquid, "flow.x_min={ velocity = 2 }", "time.end=0.15"]);
    assert!(deviation(&field(&solution, "density")[15..45], 2.0) < 5e-3);
    // The piston's edge starts with its velocity, and so with a little of the work.
    let energy = solution.summary().energy;
    assert!(((energy.work + 0.01) / (8.0 * 2.0 * 0.15) - 1.0).abs() < 1e-2, "{energy:?}");
}

/// The error of a standing wave after a fifth of its period, which sound of some speed would give.
fn error_of_sound(speed: f64, cells: usize, settings: &[&str]) -> f64 {
    let (mesh, time) = (
        format!("mesh.cells={cells}"),
        format!("time={{ end = {0}, step = {1} }}", 0.4 / speed, 1.6 / speed / cells as f64),
    );
    let solution =
        balanced(&[&[&*mesh, &time, "initial.velocity='1e-5 * sin(pi * x)'"], settings].concat());
    let exact =
        solution.snapshots()[0].field("velocity").unwrap().iter().map(|own| own * (0.4 * PI).cos());
    relative_l1(field(&solution, "velocity"), &exact.collect::<Vec<_>>())
}

#[test]
fn sound_in_trapped_light_is_of_second_order() {
    let light =
        ["material[0].scattering='1e12 * density'", "initial.radiation_energy=6", "constants.a=1"];
    let [coarse, fine] =
        [20, 80].map(|cells| error_of_sound((1.4 + 4.0 / 3.0 * 2.0_f64).sqrt(), cells, &light));
    assert!(fine < 1e-3 && coarse / fine > 12.0, "{coarse} {fine}");
}

#[test]
fn sound_is_isothermal_where_light_or_conduction_evens_out_the_heat() {
    let light = ["material[0].absorption=1", "constants={ c = 1e10, a = 1e-7 }"];
    for settings in [&light[..], &["material[0].conductivity=1e5"]] {
        let error = error_of_sound(1.0, 80, settings);
        assert!(error < 1e-2, "{settings:?}: {error}");
    }
}

#[test]
fn the_coupled_flow_converges_at_second_order() {
    let hot = [
        "material[0].absorption='3 * density^2'",
        "constants={ c = 30, a = 0.01 }",
        "initial.temperature='2 + 0.5 * cos(pi * r)'",
    ];
    let ball = ["mesh.geometry=spherical", "material[0].conductivity=0.01", "time.end=0.4"];
    let found = |cells: usize| {
        let sizes = [format!("mesh.cells={cells}"), format!("time.step={}", 0.4 / cells as f64)];
        let solution = balanced(&[&hot[..], &ball, &[&*sizes[0], &sizes[1]]].concat());
        [
            solution.last().mesh().edge(0, cells / 2),
            solution.summary().energy.kinetic,
            solution.summary().energy_by_material[0].radiation,
        ]
    };
    let [coarse, middle, fine] = [40, 80, 160].map(found);
    let ratios = [0, 1, 2].map(|k| (coarse[k] - middle[k]) / (middle[k] - fine[k]));
    assert!(ratios.iter().all(|own| own.abs() > 3.3), "{ratios:?}");
}

/// Diffuse light of flux F presses on a black surface by 2F/3c.
#[test]
fn light_pushes_a_cold_black_foil() {
    let foil = "material=[{ density = 2, gamma = 1.000001, heat_capacity = '1e6 * density', absorption = '10 * density' }]";
    let solution = balanced(&[
        foil,
        "initial.temperature=0",
        "constants={ c = 1e3, a = 1 }",
        "boundary={ x_min = { flux = 30 }, x_max = 'vacuum' }",
        "flow={ x_min = 'free', x_max = 'free' }",
        "method.angular_order=32",
        "time.end=0.5",
    ]);
    let speed = mean(field(&solution, "velocity"));
    assert!((2.0 * speed / (2.0 / 3.0 * 30.0 / 1e3 * 0.5) - 1.0).abs() < 1e-2, "{speed}");
}

/// Photons that only scatter gain energy as the cube root of the density.
#[test]
fn compression_shifts_the_spectrum() {
    let solution = balanced(&[
        "model=multigroup",
        "groups={ from = 0.05, to = 100, count = 60 }",
        "mesh.cells=4",
        "constants={ c = 1e3, a = 1 }",
        "material[0].scattering='1e9 * density'",
        "initial.temperature=1",
        "flow.x_max={ velocity = -0.005 }",
        "time.end=175",
    ]);
    let [before, after] = [&solution.snapshots()[0], solution.last()].map(|own| {
        let groups = own.group_energies().zip(own.group_edges().windows(2));
        let total = mean(own.radiation_energy());
        [
            total,
            groups
                .map(|(energy, band)| mean(energy) / total * (band[0] * band[1]).sqrt().ln())
                .sum::<f64>()
                .exp(),
        ]
    });
    assert!(
        (after[0] / before[0] / 16.0 - 1.0).abs() < 2e-3
            && (after[1] / before[1] / 2.0 - 1.0).abs() < 2e-2,
        "{before:?} {after:?}"
    );
}

/// The mass that a beam crosses stays the same in a slab, and falls as 1/r² in a ball that expands evenly.
#[test]
fn beams_detectors_and_probes_follow_the_matter() {
    let cold = [
        "material=[{ density = 1, gamma = 1.000001, heat_capacity = '1e8 * density', absorption = 'density', source = '0 * density' }]",
        "initial.temperature=0",
        "time.end=1",
    ];
    let slab = [
        "initial.velocity='x'",
        "flow.x_max=free",
        "boundary.all=vacuum",
        "beam={ side = 'x_min', direction = [0.8, 0.6, 0], flux = 1 }",
        "probe={ name = 'p', at = 0.5 }",
    ];
    let solution = balanced(&[&cold[..], &slab].concat());
    assert!(
        deviation(
            &[solution.summary().power.as_ref().unwrap().outflow_by_side["x_max"]],
            (-1.25_f64).exp()
        ) < 1e-3
    );
    assert!(
        deviation(
            &solution.probes().column("x:p").unwrap()
                [solution.ledger().column("time").unwrap().len() - 1..],
            1.0
        ) < 1e-6
    );

    let ball = [
        "mesh.geometry=spherical",
        "initial.velocity='r'",
        "flow.r_max=free",
        "boundary.all=vacuum",
    ];
    let solution = balanced(&[&cold[..], &ball, &["beam={ at = 0, power = 1 }"]].concat());
    let passed = solution.summary().power.as_ref().unwrap().outflow;
    assert!(deviation(&[passed], (-0.25_f64).exp()) < 1e-3, "{passed}");

    let glowing = [
        "material[0].absorption=1e4",
        "material[0].gamma=1.000000000000001",
        "constants.a=1e-4",
        "initial.temperature=1",
        "detector={ name = 'eye', toward = [0, 0, 1] }",
    ];
    let seen = balanced(&[&cold[..], &ball, &glowing].concat())
        .detectors()
        .column("intensity:eye")
        .unwrap();
    assert!(deviation(&seen[seen.len() - 1..], 4.0 * seen[0]) < 2e-2, "{seen:?}");
}

#[test]
fn a_source_may_go_with_the_mass() {
    let solution = balanced(&[
        "material[0].source='3 * density'",
        "initial.velocity='x'",
        "flow.x_max=free",
        "boundary.all=vacuum",
    ]);
    assert!(deviation(&[solution.summary().energy.source], 0.6) < 1e-10);
}

#[test]
fn density_is_a_variable_of_still_matter_too_unless_the_user_has_one() {
    let slab = |material: &str, more: &str| {
        let text = format!(
            "model = 'linear'\nmesh = {{ lower = 0, upper = 1, cells = 8 }}\nboundary = {{ all = {{ flux = 1 }} }}\ntime = {{ end = 1 }}\nmaterial = [{{ {material} }}]\n{more}"
        );
        run(&text, &[]).last().radiation_energy().to_vec()
    };
    let plain = slab("absorption = '2 * (1 + x)'", "");
    assert_eq!(slab("absorption = '2 * density', density = '1 + x'", ""), plain);
    assert_eq!(slab("absorption = 'density * (1 + x)'", "parameters = { density = 2 }"), plain);
}

const FOIL: [&str; 3] = [
    "time={ end = 0.2, outputs = [0.1] }",
    "method={ scheme = 'sn', angular_order = 4 }",
    "output.formats=[]",
];

#[test]
fn a_resumed_flow_repeats_the_whole_one_and_is_read_back_on_its_moved_cells() {
    let laser = "beam={ side = 'x_min', direction = [1, 0, 0], flux = 1e-4 }";
    let (folder, settings) = (
        tempfile::tempdir().unwrap(),
        [&FOIL[..], &[laser, "material[0].conductivity='1e-6 * T'"]].concat(),
    );
    let foil =
        |more: &[&str]| Simulation::load("ablating-foil", &[&settings, more].concat()).unwrap();
    let whole = foil(&[]).solve().unwrap();
    foil(&["time.end=0.1"]).solve_into(folder.path(), Existing::Refuse).unwrap();
    foil(&[]).solve_into(folder.path(), Existing::Resume).unwrap();
    let resumed = Solution::open(folder.path()).unwrap();
    assert!(whole.last().mesh().edge(0, 0) < -1e-3);
    assert_eq!(whole.last(), resumed.last());
    assert_eq!(whole.summary().energy, resumed.summary().energy);
    assert!(
        foil(&["flow.x_max=fixed", "time.end=0.3"])
            .solve_into(folder.path(), Existing::Resume)
            .is_err()
    );
}

#[test]
fn a_host_steps_a_flow_and_heats_it() {
    let gas = Material::new().density(2.0).gamma(1.5).heat_capacity(formula("density"));
    let problem = Problem::new(Model::Gray, Grid::new(&[0.0], &[1.0], &[10]).unwrap())
        .material(gas)
        .initial_temperature(0.0)
        .walls(Wall::Reflective)
        .flow(FlowSide::Fixed, FlowSide::Velocity(formula("1e-4 * t")));
    let mut stepper = Stepper::new(problem, Method::new(Scheme::Auto)).unwrap();
    stepper.add_material_energy(&[8.0; 10]).unwrap();
    stepper.advance_to(100.0).unwrap();
    assert!(deviation(stepper.snapshot().temperature(), 4.0 / 1.5_f64.sqrt()) < 1e-3);
    stepper.add_material_energy(&[1.0; 10]).unwrap();
    let energy = stepper.summary().energy;
    assert!((energy.source - 9.5).abs() < 1e-9 && energy.imbalance() < 1e-13, "{energy:?}");
}

#[test]
fn what_cannot_move_is_refused_by_name() {
    for (settings, words) in [
        (
            &["mesh={ lower = [0, 0], upper = [1, 1], cells = [4, 4] }"][..],
            "flow: matter moves along one axis",
        ),
        (&["material=[{ gamma = 1.4, heat_capacity = 1 }]"], "material[0].density"),
        (&["material=[{ density = 1, heat_capacity = 1 }]"], "material[0].gamma"),
        (&["material=[{ density = 1, gamma = 2 }]"], "material[0].heat_capacity"),
        (&["material[0].density=-1"], "material[0].density"),
        (&["material[0].density='0.5 - x'"], "material[0].density"),
        (&["material[0].gamma=1"], "material[0].gamma"),
        (&["material[0].pressure='T'"], "either `gamma` or `pressure`"),
        (&["material[0].box=[0, 0.5]"], "needs matter in every cell"),
        (&["flow.r_min=free"], "flow.r_min"),
        (&["flow.x_min={ pressure = -1 }"], "flow.x_min.pressure"),
        (&["flow.x_min={}"], "either `velocity` or `pressure`"),
        (&["boundary.all=periodic"], "periodic"),
        (&["time.end=steady"], "no steady state"),
        (&["method.scheme=staggered"], "`sn` and `auto` do"),
        (&["mesh.geometry=spherical", "flow.r_min=free"], "r = 0 cannot move"),
        (&["mesh.geometry=spherical", "beam={ at = 0.5, power = 1 }"], "along a radius"),
    ] {
        let error = Simulation::parse(GAS, settings).and_then(|own| own.check()).expect_err(words);
        assert!(
            matches!(error, Error::Refused(_)) && error.to_string().contains(words),
            "{words}: {error}"
        );
    }
}

#[test]
fn a_flow_that_cannot_go_on_stops_with_its_place_and_keeps_what_it_wrote() {
    let crushed = ["mesh.cells=2", "flow.x_min={ velocity = 10 }", "time.outputs=[0.05]"];
    let hollow = [
        "mesh={ geometry = 'spherical', lower = 0.1, upper = 1, cells = 20 }",
        "flow.r_min=free",
        "time.outputs=[0.001]",
    ];
    for (settings, words) in [(crushed, "inside out"), (hollow, "has reached r = 0")] {
        let folder = tempfile::tempdir().unwrap();
        let error = Simulation::parse(GAS, &settings)
            .unwrap()
            .solve_into(folder.path(), Existing::Refuse)
            .unwrap_err();
        assert!(matches!(error, Error::Failed(_)) && error.to_string().contains(words), "{error}");
        assert!(Solution::open(folder.path()).unwrap().snapshots().len() >= 2);
    }
}

#[test]
fn matter_that_is_fast_is_warned_of() {
    let warns = |c: &str| {
        balanced(&["initial.velocity='sin(pi * x)'", c])
            .summary()
            .warnings_with_kinds()
            .iter()
            .any(|own| own.kind == WarningKind::FastFlow)
    };
    assert_eq!(["constants.c=10", "constants.c=100"].map(warns), [true, false]);
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn any_flow_keeps_its_energy_and_its_mass(
        geometry in prop::sample::select(&["cartesian", "cylindrical", "spherical"]),
        side in prop::sample::select(&["'fixed'", "'free'", "{ velocity = -0.5 }", "{ pressure = '3 * t' }"]),
        has_groups: bool,
        [opacity, contrast, radiation] in [-2.0..4.0, -2.0..1.0, -4.0..-0.5],
    ) {
        let axis = if geometry == "cartesian" { "x" } else { "r" };
        let settings = [
            format!("mesh.geometry={geometry}"),
            format!("flow={{ {axis}_max = {side} }}"),
            format!("boundary.{axis}_max={{ temperature = 4 }}"),
            format!("constants={{ c = 1e3, a = {} }}", 10_f64.powf(radiation)),
            format!("material[0].density='if({axis} < 0.5, 1, 10^{contrast})'"),
            format!("material[0].absorption='10^{opacity} * density^2 / T{}'", if has_groups { " / (1 + nu)" } else { "" }),
        ];
        let groups = ["model=multigroup", "groups={ from = 0.1, to = 100, count = 4 }"].into_iter().filter(|_| has_groups);
        let solution = balanced(&settings.iter().map(String::as_str).chain(groups).collect::<Vec<_>>());
        let masses = solution.snapshots().iter().map(|own| own.field("density").unwrap().iter().zip(own.mesh().volumes()).map(|(a, b)| a * b).sum());
        let masses: Vec<f64> = masses.collect();
        prop_assert!(deviation(&masses, masses[0]) < 1e-12 && solution.last().temperature().iter().all(|&own| own > 0.0));
    }
}
