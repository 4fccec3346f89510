//! `auto`, against exact answers: what it chooses, what it promises, and that it keeps its choices.

use std::f64::consts::PI;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use radpn::{
    BuiltIn, Chosen, Error, Existing, Method, Scheme, Simulation, Solution, Stepper, Study,
    WarningKind,
};

use crate::support::*;

const BALL: &str = r#"
    model = "linear"
    mesh = { geometry = "spherical", lower = 1, upper = 10, cells = 45 }
    material = [{}]
    boundary = { r_min = { temperature = 1 }, r_max = "vacuum" }
    time = { end = "steady" }
"#;

/// A void before gold, whose heated layer is a twentieth of a cell.
const WALL: &str = r#"
    model = "gray"
    constants = { units = "cm-ns-keV" }
    mesh = { lower = 0, upper = 0.02, cells = 5 }
    initial = { temperature = 1e-3 }
    boundary = { x_min = { temperature = 0.15 }, x_max = "vacuum" }
    time = { end = 1, outputs = [0.3] }
    probe = [{ name = "before", at = 0.002 }]
    material = [
        { heat_capacity = 1e-9 },
        { box = [0.009, 1], absorption = "2.5e5 * (10 * T)^-1.5", energy = "0.043 * (10 * T)^1.6" },
    ]
"#;

/// A small source in a void, beside a block that heats.
const LAMP: &str = r#"
    model = "gray"
    mesh = { lower = [0, 0], upper = [1, 1], cells = [8, 8] }
    initial = { temperature = 0.2 }
    boundary = { all = "vacuum", y_min = "reflective" }
    time = { end = 8, outputs = [4] }
    material = [
        { heat_capacity = 1 },
        { box = [[0.125, 0.375], [0, 0.25]], heat_capacity = 1, source = 1 },
        { box = [[0.75, 1], [0, 1]], absorption = 8, heat_capacity = 1 },
    ]
"#;

fn simulation(text: &str, settings: &[&str]) -> Simulation {
    Simulation::parse(text, settings).unwrap().threads(1)
}

fn chosen(text: &str, settings: &[&str]) -> (Solution, Chosen) {
    let solution = simulation(text, settings).solve().unwrap();
    let chosen = solution.summary().chosen.clone().unwrap();
    (solution, chosen)
}

fn kinds(solution: &Solution) -> Vec<WarningKind> {
    solution.summary().warnings_with_kinds().iter().map(|warning| warning.kind).collect()
}

fn outflow(solution: &Solution, side: &str) -> f64 {
    solution.summary().power.as_ref().unwrap().outflow_by_side[side]
}

fn assert_same(own: &Solution, other: &Solution) {
    assert_eq!(own.summary().chosen, other.summary().chosen);
    assert_eq!((own.snapshots(), own.ledger()), (other.snapshots(), other.ledger()));
}

#[test]
fn a_black_ball_has_its_luminosity_and_dilution() {
    let (solution, chosen) = chosen(BALL, &[]);
    let mesh = solution.last().mesh();
    let exact: Vec<_> =
        mesh.centres(0).iter().map(|r| 0.5 * (1.0 - (1.0 - 1.0 / (r * r)).sqrt())).collect();
    assert!(distance_on(mesh, solution.last().radiation_energy(), &exact) < 0.02);
    assert!((outflow(&solution, "r_max") / PI - 1.0).abs() < 0.01);
    assert!(
        chosen.scheme == Scheme::Sn && chosen.why.contains("void") && kinds(&solution).is_empty()
    );
    assert!(chosen.errors["radiation_energy"] < 0.05);
}

#[test]
fn a_hot_ball_far_smaller_than_a_cell_has_its_power() {
    let text = r#"
        model = "gray"
        mesh = { geometry = "spherical", lower = 0, upper = 2, cells = 20 }
        material = [{ absorption = 0.5, heat_capacity = 1e12 }, { box = [0, 0.001], absorption = 1e6, heat_capacity = 1e12 }]
        initial = { temperature = "if(r < 0.001, 1, 1e-6)" }
        boundary = { r_max = "vacuum" }
        time = { end = 10 }
    "#;
    let (solution, _) = chosen(text, &[]);
    assert!((outflow(&solution, "r_max") / (PI * 1e-6 * (-1.0_f64).exp()) - 1.0).abs() < 0.02);
    let named = simulation(text, &["method.angular_order=7", "mesh.refine=auto"]).check().unwrap();
    assert!(named.warnings_with_kinds().iter().any(|warning| warning.kind == WarningKind::Void));
}

#[test]
fn a_wall_takes_up_the_same_however_it_is_stated() {
    let resolved = run(
        WALL,
        &["method={ scheme = 'sn', angular_order = 16 }", "mesh.refine=auto", "mesh.split=2"],
    );
    let taken = -resolved.summary().energy.outflow;
    let formula = "material=[{ absorption = 'if(x > 0.009, 2.5e5 * (10 * T)^-1.5, 0)', energy = 'if(x > 0.009, 0.043 * (10 * T)^1.6, 1e-9 * T)' }]";
    for settings in
        [&[][..], &["material[1].box=[0, 1]", "material[1].where=x > 0.009"], &[formula]]
    {
        let (solution, chosen) = chosen(WALL, settings);
        let (energy, last) = (solution.summary().energy, solution.last());
        assert!(
            (-energy.outflow / taken - 1.0).abs() < 0.01 && energy.imbalance() < 1e-12,
            "{settings:?}"
        );
        assert!(
            chosen.cells[0] > 20 && last.temperature().len() == 5 && kinds(&solution).is_empty()
        );
        // T is that of the mean energy, so it gives back the ledger's. A quarter of the third cell is void.
        let gold = [0.0, 0.0, 0.003, 0.004, 0.004].iter().zip(last.temperature());
        let held: f64 = gold.map(|(width, t)| width * 0.043 * (10.0 * t).powf(1.6)).sum();
        let light = 0.004 * last.radiation_energy().iter().sum::<f64>();
        assert!(((held + light) / energy.last - 1.0).abs() < 1e-5, "{settings:?}");
    }
    assert!(kinds(&run(WALL, &[])).contains(&WarningKind::ThinLayer));
}

#[test]
fn a_material_needs_no_opacity_at_a_temperature_that_it_never_has() {
    let text = r#"
        model = "gray"
        tables = { kappa = { file = "KAPPA" } }
        mesh = { lower = 0, upper = 1, cells = 20 }
        initial = { temperature = 0.9 }
        boundary = { x_min = { temperature = 1 }, x_max = "reflective" }
        time = { end = 0.1 }
        material = [
            { absorption = "kappa(T)", heat_capacity = 10 },
            { box = [0.8, 1], absorption = "100 * sqrt(0.95 - T)", heat_capacity = 10 },
        ]
    "#;
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("kappa.csv");
    std::fs::write(&file, "0.85,30\n1.1,20\n").unwrap();
    let (solution, _) = chosen(&text.replace("\"KAPPA\"", &format!("{file:?}")), &[]);
    assert_eq!(solution.summary().warnings, [""; 0]);
}

#[test]
fn a_line_pulse_gets_the_order_that_it_needs() {
    let settings =
        ["mesh.cells=[32,32]", "initial.radiation_energy=exp(-(x^2 + y^2) / 0.008) / (0.008 * pi)"];
    let load = |more: &[&str]| {
        Simulation::load("line-source", &[&settings, more].concat()).unwrap().solve().unwrap()
    };
    let (own, resolved) = (load(&[]), load(&["method={ angular_order = 31 }", "mesh.split=2"]));
    let (mesh, chosen) = (own.last().mesh(), own.summary().chosen.as_ref().unwrap());
    let right = radpn_mesh::Remap::new(resolved.last().mesh(), mesh)
        .means(resolved.last().radiation_energy());
    assert!(relative_l1(own.last().radiation_energy(), &right) < 0.04);
    assert!(
        chosen.scheme == Scheme::Staggered && chosen.angular_order > 7 && chosen.filter.is_some()
    );
    assert!(own.last().radiation_energy().iter().all(|&energy| energy >= 0.0));
    let held: f64 = own
        .last()
        .radiation_energy()
        .iter()
        .zip(mesh.volumes())
        .map(|(e, volume)| e * volume)
        .sum();
    assert!((held / own.summary().energy.last - 1.0).abs() < 1e-12);
}

/// Each ray keeps its distance from the centre at the mirror. Coarse cells blur that, and hide the error of the order.
#[test]
fn an_order_is_checked_again_on_finer_cells() {
    let gallery = r#"
        model = "linear"
        mesh = { geometry = "spherical", lower = 0.3, upper = 1, cells = 9 }
        material = [{ absorption = 0.217 }, { box = [0.3, 0.5333333333333333], source = 4.29 }]
        boundary = { r_min = "vacuum", r_max = "reflective" }
        time = { end = "steady" }
    "#;
    let resolved = ["method={ scheme = 'sn', angular_order = 398 }", "mesh.split=64"];
    let [own, exact] =
        [&[][..], &resolved].map(|settings| simulation(gallery, settings).solve().unwrap());
    let error = outflow(&own, "r_min") / outflow(&exact, "r_min") - 1.0;
    assert!(error.abs() < 0.03 || kinds(&own) == [WarningKind::Inaccurate], "{error}");
}

/// Through each end of a source q in an absorber, q/(4σ) leaks. The light beyond holds that over cσ.
#[test]
fn what_leaks_from_a_source_into_opaque_matter_is_resolved() {
    let buried = r#"
        model = "linear"
        mesh = { lower = 0, upper = 1, cells = 50 }
        material = [{ name = "around", absorption = 7000 }, { box = [0.4, 0.44], absorption = 5000, source = 1 }]
        boundary = { all = "vacuum" }
        time = { end = "steady" }
    "#;
    let (solution, _) = chosen(buried, &[]);
    let light = *solution.ledger().column("radiation:around").unwrap().last().unwrap();
    let error = light * 2.0 * 5000.0 * 7000.0 - 1.0;
    assert!(error.abs() < 0.05, "{error}");
}

/// The power is that of `sn` at S16 on 276 × 311 graded cells. On 134 × 148, S16, S32 and P31 are within 0.7 % of it.
#[test]
fn cells_are_added_where_the_error_falls_only_at_first_order() {
    let pulse = r#"
        model = "linear"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [13, 21] }
        initial = { radiation_energy = "exp(-((x - 0.49)^2 + (y - 0.26)^2) / 0.0133)" }
        boundary = { all = "vacuum", x_min = "reflective", y_max = "reflective" }
        time = { end = 0.047287 }
        method = { scheme = "auto", angular_order = 31 }
        material = [
            { absorption = 500 },
            { box = [[0, 0.630978], [0.122381, 0.455715]], absorption = 0.924, scattering = 8.316 },
            { box = [[0.07692307692307693, 0.5384615384615385], [0.2857142857142857, 0.7619047619047619]], absorption = 107, scattering = 963 },
        ]
    "#;
    let (solution, _) = chosen(pulse, &[]);
    let error = solution.summary().power.as_ref().unwrap().absorbed / 0.0876 - 1.0;
    assert!(error.abs() < 0.03, "{error}");
}

#[test]
fn harmonics_give_way_to_ordinates_where_their_order_hardly_helps() {
    let lit = r#"
        model = "gray"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [12, 10] }
        material = [{ absorption = "1.96 / T^1.5", energy = "1.06 * T^4" }]
        initial = { temperature = 0.1 }
        boundary = { all = "vacuum", y_min = { temperature = 1 } }
        time = { end = 0.772, outputs = [0.2316] }
    "#;
    let (solution, chosen) = chosen(lit, &[]);
    assert!(
        chosen.why.contains("P15 was too low") && kinds(&solution).is_empty(),
        "{}",
        chosen.why
    );
}

#[test]
fn harmonics_give_way_to_ordinates_where_they_would_make_t_negative() {
    let text = r#"
        model = "gray"
        mesh = { lower = 0, upper = 1, cells = 20 }
        material = [{ heat_capacity = 1e-6 }, { box = [0.6, 1], absorption = 10, heat_capacity = 1e-6 }]
        initial = { temperature = 1e-6, radiation_energy = "if(abs(x - 0.525) < 0.025, 20, 0)" }
        boundary = { all = "reflective" }
        time = { end = 0.5 }
    "#;
    for (settings, reason) in
        [(&[][..], "too low"), (&["method={ scheme = 'auto', angular_order = 3 }"], "T negative")]
    {
        let (solution, chosen) = chosen(text, settings);
        assert!(chosen.scheme == Scheme::Sn && chosen.why.contains(reason), "{}", chosen.why);
        assert!(solution.last().temperature().iter().all(|&t| t > 0.0));
    }
}

#[test]
fn what_it_may_not_mend_it_warns_of_with_a_size_and_a_key() {
    let (held, _) = chosen(WALL, &["mesh.refine=none"]);
    assert_eq!(held.summary().chosen.as_ref().unwrap().cells, [5]);
    assert!(kinds(&held).contains(&WarningKind::ThinLayer));
    let (low, chosen) = chosen(BALL, &["method={ scheme = 'auto', angular_order = 4 }"]);
    let warning = &low.summary().warnings[0];
    assert!(kinds(&low) == [WarningKind::Inaccurate] && chosen.angular_order == 4);
    assert!(warning.contains('%') && warning.contains("angular_order = 8"), "{warning}");
    // The light of a source in an empty slab grows with the order for ever.
    let endless = [
        "mesh={ lower = 0, upper = 1, cells = 8 }",
        "material.source=1",
        "boundary={ all = 'vacuum' }",
    ];
    assert_eq!(kinds(&simulation(BALL, &endless).solve().unwrap()), [WarningKind::Inaccurate]);
}

#[test]
fn a_method_that_is_named_in_any_way_stays() {
    for setting in [
        "method.angular_order=7",
        "method.solver=banded",
        "method.filter={ kind = 'lanczos', strength = 1 }",
    ] {
        let solution = simulation(BALL, &[setting]).solve().unwrap();
        assert!(
            solution.summary().chosen.is_none()
                && solution.summary().highest_degree_share.is_some()
        );
        assert!(kinds(&solution).contains(&WarningKind::Void), "{setting}");
    }
    assert_eq!(Method::default().scheme, Scheme::Staggered);
    assert!(Stepper::parse(WALL, &[]).unwrap().summary().chosen.is_none());
    let (_, order_alone) = chosen(BALL, &["method={ scheme = 'sn', angular_order = 'auto' }"]);
    assert!(order_alone.angular_order >= 8 && order_alone.cells == [45]);
    for setting in
        ["method.angular_order=0", "method.angular_order=1e30", "method.angular_order=best"]
    {
        let Err(Error::Refused(refusal)) = Simulation::parse(BALL, &[setting]) else {
            panic!("{setting}")
        };
        assert_eq!(refusal.key(), "method.angular_order");
    }
}

#[test]
fn built_in_problems_leave_the_method_open_and_know_the_papers() {
    for problem in BuiltIn::ALL {
        let found = Simulation::parse(problem.text(), &[]).unwrap().check().unwrap();
        assert!(found.chosen.is_some_and(|own| own.why.contains("since")), "{}", problem.name());
    }
    let paper =
        Simulation::load("marshak-2b", &["method.scheme=imex-im"]).unwrap().stepper().unwrap();
    let method = &paper.summary().problem["method"];
    assert!(method["time_order"] == 1 && method["angular_order"] == 7);
}

#[test]
fn a_run_repeats_on_any_threads_and_after_any_interrupt() {
    let whole = tempfile::tempdir().unwrap();
    simulation(LAMP, &[]).threads(2).solve_into(&whole, Existing::Refuse).unwrap();
    let whole = Solution::open(&whole).unwrap();
    assert!(whole.summary().chosen.as_ref().unwrap().angular_order > 4);
    // Before the trials, and then in each run that is made.
    let (folder, stop) = (tempfile::tempdir().unwrap(), Arc::new(AtomicBool::new(true)));
    let mut interrupts = 0;
    loop {
        let flag = stop.clone();
        let stop_once_under_way = move |progress: radpn::Progress| {
            flag.fetch_or(progress.steps > 0 && interrupts < 4, Ordering::Relaxed);
        };
        let run = simulation(LAMP, &[]).stop_when(stop.clone()).on_progress(stop_once_under_way);
        match run.solve_into(&folder, Existing::Resume) {
            Err(Error::Interrupted { .. }) => interrupts += 1,
            ended => break ended.map(drop).unwrap(),
        }
        stop.store(false, Ordering::Relaxed);
    }
    assert_eq!(interrupts, 4);
    assert_same(&Solution::open(&folder).unwrap(), &whole);
}

#[test]
fn a_longer_run_and_a_stepper_keep_the_choices() {
    let folder = tempfile::tempdir().unwrap();
    let solve = |end: &str| {
        let settings = ["output.checkpoint_seconds=100", end];
        simulation(WALL, &settings).solve_into(&folder, Existing::Resume).unwrap()
    };
    let first = solve("time.end=1");
    let mut stepper =
        Stepper::parse(WALL, &[]).unwrap().resume(folder.path().join("checkpoint")).unwrap();
    let longer = solve("time.end=4");
    let [before, after] = [&first, &longer].map(|own| own.chosen.clone().unwrap());
    assert_eq!((before.cells, before.angular_order), (after.cells.clone(), after.angular_order));
    assert!(longer.snapshots.len() == 4 && !after.errors.is_empty());

    stepper.advance_to(4.0).unwrap();
    let held = stepper.summary().energy.last;
    assert!((held / longer.energy.last - 1.0).abs() < 1e-3 && stepper.mesh().cell_count() == 5);
    stepper.add_material_energy(&[0.0, 0.0, 0.0, 0.0, 1e-3]).unwrap();
    assert!((stepper.summary().energy.last - held - 4e-6).abs() < 1e-15);
}

#[test]
fn a_dear_heat_wave_takes_long_steps_and_keeps_them() {
    let wave = r#"
        model = "gray"
        mesh = { lower = [0, 0], upper = [1, 1], cells = [48, 48] }
        initial = { temperature = 0.1 }
        boundary = { all = "vacuum", x_min = { temperature = 1 } }
        output = { checkpoint_seconds = 100 }
        time = { end = 100 }
        material = [
            { absorption = 0.3, heat_capacity = 0.1 },
            { box = [[0.5, 1], [0, 0.5]], absorption = "3 / T", heat_capacity = 30 },
        ]
    "#;
    let folder = tempfile::tempdir().unwrap();
    let solve = |end| simulation(wave, &[end]).solve_into(&folder, Existing::Resume).unwrap();
    let has_long_steps =
        |chosen: &Option<Chosen>| chosen.as_ref().unwrap().why.contains("long steps");
    assert!(has_long_steps(&solve("time.end=100").chosen));
    let (own, (fine, _)) =
        (Solution::open(&folder).unwrap(), chosen(wave, &["time.tolerance=1e-3"]));
    assert!(
        !has_long_steps(&fine.summary().chosen) && 2 * own.summary().steps < fine.summary().steps
    );
    assert!(relative_l1(own.last().temperature(), fine.last().temperature()) < 0.005);
    assert!(has_long_steps(&solve("time.end=101").chosen));
}

#[test]
fn a_checkpoint_of_a_named_method_keeps_it() {
    let folder = tempfile::tempdir().unwrap();
    let solve =
        |settings: &[&str]| simulation(WALL, settings).solve_into(&folder, Existing::Resume);
    solve(&["method.angular_order=7", "output.checkpoint_seconds=100"]).unwrap();
    assert!(solve(&["time.end=2"]).unwrap().chosen.is_none());
    assert!(matches!(solve(&["time.end=3", "method.scheme=auto"]), Err(Error::Refused(_))));
}

#[test]
fn a_run_from_a_steady_state_says_that_it_is_not_measured() {
    let folder = tempfile::tempdir().unwrap();
    let solve = |settings: &[&str]| {
        simulation(BALL, settings).solve_into(&folder, Existing::Resume).unwrap()
    };
    let steady = solve(&[]).chosen.unwrap();
    let later = solve(&["time.end=1", "boundary.r_min.temperature=2"]);
    assert_eq!(later.chosen.as_ref().unwrap().angular_order, steady.angular_order);
    assert!(later.warnings[0].contains("has not been measured") && later.energy.initial > 0.0);
}

#[test]
fn a_study_is_about_what_was_chosen() {
    let found = simulation(BALL, &[]).converge(Study::new()).unwrap();
    assert_eq!(found.solution().last(), chosen(BALL, &[]).0.last());
    assert!(found.estimate("radiation_energy").unwrap().total() < 0.03);
    let advice: Vec<_> = found.advice().iter().map(String::as_str).collect();
    assert_eq!(chosen(BALL, &advice).1.scheme, Scheme::Sn);
}
