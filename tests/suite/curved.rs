//! Cylinders, spheres and graded meshes, against exact answers.

use std::f64::consts::PI;

use radpn::{Coefficient, Geometry, Material, Mesh, Model, Problem, Schedule, Scheme, Side, Wall};

use crate::support::*;

fn bessel_j0(x: f64) -> f64 {
    (0..32).map(|i| (x * (PI * (f64::from(i) + 0.5) / 32.0).sin()).cos()).sum::<f64>() / 32.0
}

/// A sum of plane waves that all have the wave number 5, so that it keeps its shape.
fn standing_wave(geometry: Geometry, dimension: usize, [a, b, c]: [f64; 3]) -> f64 {
    match (geometry, dimension) {
        (Geometry::Spherical, _) => (5.0 * a).sin() / (5.0 * a),
        (Geometry::Cylindrical, 1) => bessel_j0(5.0 * a),
        (Geometry::Cylindrical, _) => bessel_j0(4.0 * a) * (3.0 * b).cos(),
        (_, 1) => (5.0 * a).cos(),
        (_, 2) => (4.0 * a).cos() * (3.0 * b).cos(),
        _ => (4.0 * a).cos() * (1.8 * b).cos() * (2.4 * c).cos(),
    }
}

/// The largest error of that wave against exact P_5, in the cells that the outer walls cannot have reached.
fn wave_error(mesh: Mesh, schedule: Schedule) -> f64 {
    let (geometry, dimension, end) = (mesh.geometry(), mesh.dimension(), schedule.end);
    let start = Coefficient::of_position(move |at| 1.0 + standing_wave(geometry, dimension, at));
    let problem = Problem::on(Model::Linear, mesh.clone())
        .material(Material::new().scattering(0.5))
        .initial_radiation_energy(start)
        .walls(Wall::Reflective);
    let solution = solve(problem, schedule, staggered(5));
    let [first, last] = [0, 1].map(|index| solution.snapshots()[index].radiation_energy());
    let amplitude = exact_mode(5.0, end, &[0.5; 5]);
    let inner = (0..first.len()).filter(|&cell| mesh.position(cell).iter().all(|&q| q < 0.7));
    inner.map(|cell| (last[cell] - 1.0 - amplitude * (first[cell] - 1.0)).abs()).fold(0.0, f64::max)
}

#[test]
fn short_steps_are_second_order_up_to_the_axis() {
    for (geometry, dimension) in GEOMETRIES {
        let [coarse, fine] = [1, 2].map(|factor| {
            let cells = factor * if dimension == 3 { 14 } else { 30 };
            let mesh = Mesh::new(geometry, &vec![graded([0.0, 1.5], cells); dimension]).unwrap();
            wave_error(mesh, Schedule::until(0.5).lag_tolerance(0.0).max_step(0.3 / cells as f64))
        });
        assert!(
            fine < 0.3 * coarse && fine < 0.01,
            "{geometry:?} {dimension}: {coarse} then {fine}"
        );
    }
}

#[test]
fn long_steps_are_second_order_too() {
    for (geometry, dimension) in GEOMETRIES.into_iter().filter(|kind| kind.1 < 3) {
        let [coarse, fine] = [30, 60].map(|cells| {
            let mesh = Mesh::new(geometry, &vec![graded([0.0, 1.5], cells); dimension]).unwrap();
            wave_error(mesh, Schedule::until(0.5).step(1.5 / cells as f64))
        });
        assert!(
            fine < 0.3 * coarse && fine < 0.005,
            "{geometry:?} {dimension}: {coarse} then {fine}"
        );
    }
}

#[test]
fn heat_crosses_a_thick_shell_as_diffusion_says() {
    let cases = [Geometry::Cartesian, Geometry::Cylindrical, Geometry::Spherical];
    for (geometry, scheme) in cases
        .into_iter()
        .flat_map(|g| [Scheme::Staggered, Scheme::Diffusion, Scheme::Sn].map(|s| (g, s)))
    {
        // The potential, and the area that goes with its slope.
        let (potential, area): (fn(f64) -> f64, _) = match geometry {
            Geometry::Cylindrical => (f64::ln, 2.0 * PI),
            Geometry::Spherical => (|r| -1.0 / r, 4.0 * PI),
            _ => (|x| x, 1.0),
        };
        let flow = area / (3e5 * (potential(2.0) - potential(0.5)));
        let [coarse, fine] = [20, 40].map(|cells| {
            let mesh = Mesh::new(geometry, &[graded([0.5, 2.0], cells)]).unwrap();
            let problem = Problem::on(Model::Linear, mesh.clone())
                .material(Material::new().scattering(1e5))
                .wall(Side::R_MIN, Wall::lit(1.0))
                .wall(Side::R_MAX, Wall::Vacuum);
            let solution = solve(problem, Schedule::steady(), p_n(scheme, 3));
            let summary = solution.summary();
            let outer = summary.outflow_by_side[&mesh.side_name(Side::R_MAX)] / summary.time;
            assert!((outer / flow - 1.0).abs() < 0.02, "{geometry:?} {scheme}: {outer} for {flow}");
            let exact =
                |r: &f64| (potential(2.0) - potential(*r)) / (potential(2.0) - potential(0.5));
            distance_on(
                &mesh,
                solution.last().radiation_energy(),
                &mesh.centres(0).iter().map(exact).collect::<Vec<_>>(),
            )
        });
        assert!(fine < (0.3 * coarse).max(3e-5), "{geometry:?} {scheme}: {coarse} then {fine}");
    }
}

/// The mean intensity around a unit ball that emits and absorbs at the rate 4: an integral over chords.
fn glowing_ball(r: f64) -> f64 {
    let along = |mu: f64| {
        let half = (1.0 - r * r * (1.0 - mu * mu)).max(0.0).sqrt();
        let chord = if r < 1.0 { r * mu + half } else { 2.0 * half * f64::from(mu > 0.0) };
        1.0 - (-4.0 * chord).exp()
    };
    (0..2000).map(|i| along((f64::from(i) + 0.5) / 1000.0 - 1.0)).sum::<f64>() / 2000.0
}

#[test]
fn a_glowing_ball_shines_into_a_void() {
    let line = Mesh::new(Geometry::Spherical, &[graded([0.0, 2.0], 100)]).unwrap();
    let plane = Mesh::new(Geometry::Cylindrical, &[graded([0.0, 2.0], 40), graded([0.0, 2.0], 40)])
        .unwrap();
    let filtered = staggered(17).filter(radpn::Filter::new(radpn::FilterKind::Lanczos, 0.5));
    for (mesh, method, bound) in [
        (&line, staggered(31), 0.015),
        (&line, p_n(Scheme::Sn, 64), 0.005),
        (&plane, filtered, 0.05),
    ] {
        let ball = Coefficient::of_position(|[r, z, _]| f64::from(r.hypot(z) < 1.0));
        let mut problem = Problem::on(Model::Linear, mesh.clone())
            .material(Material::new())
            .material(Material::new().wherever(ball).absorption(4.0).source(4.0))
            .walls(Wall::Vacuum);
        if mesh.dimension() == 2 {
            problem = problem.wall(Side::Z_MIN, Wall::Reflective);
        }
        let solution = solve(problem, Schedule::steady(), method);
        let exact: Vec<_> = (0..mesh.grid().cell_count())
            .map(|cell| mesh.position(cell))
            .map(|[r, z, _]| glowing_ball(r.hypot(z)))
            .collect();
        let error = relative_l1(solution.last().radiation_energy(), &exact);
        assert!(error < bound, "{:?} {}: {error}", mesh.geometry(), method.scheme);
    }
}

/// A lit wall, a clear gap and an opaque layer that heats up, all along one axis.
fn layered(mesh: Mesh, axis: usize) -> Problem {
    let wall = Coefficient::of_position(move |at| f64::from(at[axis] < 0.4));
    Problem::on(Model::Gray, mesh)
        .material(Material::new().absorption(0.3).heat_capacity(0.1))
        .material(Material::new().wherever(wall).absorption(formula("40 / T")).heat_capacity(1.0))
        .initial_temperature(0.2)
        .walls(Wall::Reflective)
        .wall(Side::pair(axis)[1], Wall::lit(1.0))
}

#[test]
fn r_and_z_reduce_to_a_slab_and_to_an_infinite_cylinder() {
    let (edges, across) = (graded([0.0, 1.0], 16), graded([0.0, 1.0], 6));
    for schedule in [Schedule::until(1.0).step(0.004), Schedule::until(4.0).step(0.1)] {
        for (axis, geometry) in [(0, Geometry::Cylindrical), (1, Geometry::Cartesian)] {
            let both = if axis == 0 { [&edges, &across] } else { [&across, &edges] };
            let problems = [
                layered(Mesh::new(geometry, &[&edges]).unwrap(), 0),
                layered(Mesh::new(Geometry::Cylindrical, &both).unwrap(), axis),
            ];
            let [line, plane] =
                problems.map(|problem| solve(problem, schedule.clone(), staggered(5)));
            let spread = |cell: usize| {
                line.last().temperature()[plane.last().mesh().grid().indices(cell)[axis]]
            };
            let expected: Vec<_> = (0..96).map(spread).collect();
            let error = relative_l1(plane.last().temperature(), &expected);
            assert!(error < 1e-5, "along axis {axis} in {schedule:?}: {error}");
        }
    }
}

#[test]
fn a_closure_finds_z_under_its_name() {
    let mesh = Mesh::new(Geometry::Cylindrical, &[[0.0, 1.0], [0.0, 2.0]]).unwrap();
    let energies =
        [Coefficient::new(|at| at.x * at.z), Coefficient::formula_on(&mesh, "r * z", &[]).unwrap()];
    for energy in energies {
        let problem = Problem::on(Model::Linear, mesh.clone())
            .material(Material::new())
            .walls(Wall::Reflective);
        let solution =
            solve(problem.initial_radiation_energy(energy), Schedule::until(0.1), staggered(1));
        assert!((solution.summary().energy.initial / (4.0 * PI / 3.0) - 1.0).abs() < 1e-12);
    }
}
