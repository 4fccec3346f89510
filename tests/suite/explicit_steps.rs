//! Explicit steps, against the IMEX steps that a run takes if it names a solver.

use radpn::{
    Coefficient, Grid, Material, Mesh, Method, Model, Problem, Schedule, Side, Simulation,
    SolverKind, Wall,
};

use crate::support::*;

fn imex() -> Method {
    staggered(3).solver(SolverKind::Krylov)
}

/// A wall that brightens, a source, and a block with opaque surfaces.
fn room(model: Model, mesh: Mesh) -> Problem {
    let block = vec![[0.3, 0.6]; mesh.dimension()];
    let thermal = |material: Material| {
        if model == Model::Gray { material.heat_capacity(0.3) } else { material }
    };
    let opacity = if model == Model::Gray { "(1 + t) / T" } else { "1 + t" };
    let problem = Problem::on(model, mesh)
        .material(thermal(
            Material::new().absorption(formula(opacity)).scattering(0.5).source(formula("t")),
        ))
        .material(thermal(Material::new().in_box(&block).absorption(20.0).scattering(20.0)))
        .initial_radiation_energy(0.6_f64.powi(4))
        .walls(Wall::lit(0.6))
        .wall(Side::X_MAX, Wall::lit(formula("0.6 + t^2")));
    if model == Model::Gray { problem.initial_temperature(0.6) } else { problem }
}

#[test]
fn they_converge_to_the_imex_answer_at_second_order_and_conserve_energy() {
    for ((geometry, dimension), model) in
        GEOMETRIES.into_iter().flat_map(|kind| [(kind, Model::Linear), (kind, Model::Gray)])
    {
        let problem = room(
            model,
            Mesh::new(geometry, &vec![graded([0.0, 1.0], [0, 12, 8, 5][dimension]); dimension])
                .unwrap(),
        );
        let exact = solve(problem.clone(), Schedule::until(0.48).step(5e-4), imex());
        let [coarse, fine] = [8e-3, 4e-3].map(|step| {
            let own = solve(problem.clone(), Schedule::until(0.48).step(step), staggered(3));
            let summary = own.summary();
            assert!(
                summary.iterations["solves"] == 2 * summary.steps
                    && summary.iterations["linear"] + summary.iterations["factorisations"] == 0
            );
            assert!(
                summary.energy.imbalance() < 1e-13,
                "{geometry:?} {model:?}: {:?}",
                summary.energy
            );
            relative_l1(own.last().radiation_energy(), exact.last().radiation_energy())
        });
        assert!(
            fine < 0.33 * coarse && fine < 1e-4,
            "{geometry:?} {dimension} {model:?}: {coarse} then {fine}"
        );
    }
}

#[test]
fn a_flash_that_was_not_foreseen_is_met_by_rejecting_steps() {
    // Nothing shows this flash beforehand, since a closure is traced only in the middle of its wall.
    let flash = Coefficient::new(|at| if at.x < 0.25 && at.time > 0.3 { 2.0 } else { 0.6 });
    for model in [Model::Linear, Model::Gray] {
        let problem = room(model, cube([0.0, 1.0], &[8, 8]).into())
            .wall(Side::Y_MAX, Wall::lit(flash.clone()));
        let schedule = Schedule::until(0.5).outputs(&[0.3]);
        let exact = solve(problem.clone(), schedule.clone().step(2e-4), imex());
        let own = solve(problem, schedule.tolerance(1e-5), staggered(3));
        let error = relative_l1(own.last().radiation_energy(), exact.last().radiation_energy());
        assert!(
            own.summary().iterations["rejected_steps"] > 0 && error < 3e-4,
            "{model:?}: {error} in {:?}",
            own.summary().iterations
        );
        assert!(own.summary().energy.imbalance() < 1e-13);
    }
}

#[test]
fn what_a_rejected_step_leaves_in_darkness_is_not_taken_for_an_instability() {
    let flash = Coefficient::new(|at| f64::from(at.x < 0.25 && at.time > 0.3));
    let problem = Problem::new(Model::Linear, cube([0.0, 1.0], &[4]))
        .material(Material::new().scattering(1.0).source(flash))
        .walls(Wall::Reflective);
    let summary = solve(problem, Schedule::until(1.0), staggered(3)).summary().clone();
    assert!(summary.iterations["rejected_steps"] > 0 && summary.energy.imbalance() < 1e-12);
}

#[test]
fn a_stiff_exchange_does_not_ring() {
    for capacity in [1e-6, 1.0, 1e3] {
        let problem = Problem::new(Model::Gray, cube([0.0, 1.0], &[4]))
            .material(Material::new().absorption(1e7).rosseland(0.1).heat_capacity(capacity))
            .initial_temperature(0.01)
            .initial_radiation_energy(1.0)
            .walls(Wall::Reflective);
        let last = solve(problem, Schedule::until(0.1).step(0.1), staggered(3)).last().clone();
        assert!(
            relative_l1(last.temperature(), last.field("radiation_temperature").unwrap()) < 0.02,
            "{capacity}: {last:?}"
        );
    }
}

/// A source off the centre of a dark box, with an absorber that has opaque surfaces. `turn` moves each axis on to the next.
fn dark_box(cells: &[usize], turn: usize, wall: Wall) -> Problem {
    let turned = |mut each: Vec<[f64; 2]>| {
        each.rotate_right(turn);
        each
    };
    let place = |[from, to]: [f64; 2]| {
        turned(
            cells
                .iter()
                .map(|&count| [from, to].map(|share| (share * count as f64).round()))
                .collect(),
        )
    };
    let upper: Vec<_> = place([0.0, 1.0]).iter().map(|side| side[1]).collect();
    let counts: Vec<_> = upper.iter().map(|&side| side as usize).collect();
    Problem::new(Model::Linear, Grid::new(&vec![0.0; cells.len()], &upper, &counts).unwrap())
        .material(Material::new().scattering(0.05))
        .material(Material::new().in_box(&place([0.3, 0.6])).absorption(2.0))
        .material(Material::new().in_box(&place([0.05, 0.2])).source(1.0))
        .walls(wall)
}

#[test]
fn skipping_dark_cells_changes_nothing() {
    let walls = [
        Wall::Vacuum,
        Wall::Periodic,
        Wall::Reflective,
        Wall::lit(formula("if(t > 3 and x > 30, 1, 0)")),
    ];
    for (cells, wall) in [&[90][..], &[45, 38], &[35, 14, 17]]
        .into_iter()
        .flat_map(|cells| walls.clone().map(|wall| (cells, wall)))
    {
        let dark = dark_box(cells, 0, wall);
        let [dark, dim] = [dark.clone(), dark.initial_radiation_energy(1e-200)]
            .map(|problem| solve(problem, Schedule::until(9.0).step(0.5), staggered(5)));
        let pairs = dark.last().radiation_energy().iter().zip(dim.last().radiation_energy());
        assert!(
            pairs.clone().all(|(dark, dim)| (dark - dim).abs() <= 1e-150 + 1e-12 * dim.abs()),
            "{cells:?}"
        );
        assert!(
            dark.summary().iterations["long_steps"] == 0
                && pairs.clone().any(|(&dark, _)| dark > 0.1)
        );
    }
}

#[test]
fn meshes_that_are_taken_in_bands_keep_their_symmetry_on_any_number_of_threads() {
    for (cells, wall) in [&[400, 130][..], &[40, 24, 30]]
        .into_iter()
        .flat_map(|cells| [(cells, Wall::lit(0.5)), (cells, Wall::Periodic)])
    {
        let run = |turn: usize, threads: usize| {
            let problem = dark_box(cells, turn, wall.clone()).initial_radiation_energy(0.1);
            let simulation = Simulation::new(problem, Schedule::until(6.0).step(0.5));
            simulation.threads(threads).solve().unwrap().last().radiation_energy().to_vec()
        };
        let (own, turned, last) = (run(0, 1), run(1, 1), cells[cells.len() - 1]);
        let layer = own.len() / last;
        let back: Vec<_> =
            (0..own.len()).map(|cell| turned[cell / layer + last * (cell % layer)]).collect();
        assert!(relative_l1(&own, &back) < 1e-12, "{cells:?}: {}", relative_l1(&own, &back));
        assert!(own == run(0, 3), "{cells:?}");
    }
}

#[test]
fn they_are_stable_up_to_their_limit_in_a_closed_void() {
    for (order, cells) in
        [(1, &[40][..]), (2, &[40]), (3, &[12, 12]), (7, &[12, 12]), (20, &[8, 8]), (3, &[6, 6, 6])]
    {
        let rough = "1 + floor(1.7 * (1 + sin(97 * x + 41 * y + 59 * z)))";
        let rough = ["z", "y"][..3 - cells.len()]
            .iter()
            .fold(rough.to_string(), |text, axis| text.replace(axis, "0"));
        let problem = Problem::new(Model::Linear, cube([0.0, 1.0], cells))
            .material(Material::new())
            .initial_radiation_energy(formula(&rough))
            .walls(Wall::Periodic);
        let own = solve(
            problem,
            Schedule::until(300.0).tolerance(0.5).lag_tolerance(0.0),
            staggered(order),
        );
        let crossings = 300.0 * cells[0] as f64 * (cells.len() as f64).sqrt();
        assert!(
            (own.summary().steps as f64) < 1.05 * crossings,
            "P{order}: {}",
            own.summary().steps
        );
        assert!(own.last().radiation_energy().iter().all(|energy| energy.abs() < 10.0), "P{order}");
    }
}
