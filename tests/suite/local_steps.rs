//! Local steps, against the implicit block that a run takes if it names a solver.

use radpn::{
    Coefficient, Material, Mesh, Method, Model, Problem, Schedule, Side, SolverKind, Wall,
};

use crate::support::*;

fn implicit() -> Method {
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
fn they_converge_to_the_implicit_answer_at_second_order_and_conserve_energy() {
    for ((geometry, dimension), model) in
        GEOMETRIES.into_iter().flat_map(|kind| [(kind, Model::Linear), (kind, Model::Gray)])
    {
        let problem = room(
            model,
            Mesh::new(geometry, &vec![graded([0.0, 1.0], [0, 12, 8, 5][dimension]); dimension])
                .unwrap(),
        );
        let exact = solve(problem.clone(), Schedule::until(0.48).step(5e-4), implicit());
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
fn one_that_is_rejected_leaves_no_trace() {
    // Nothing shows this flash beforehand, since a closure is traced only in the middle of its wall.
    let flash = Coefficient::new(|at| if at.x < 0.25 && at.time > 0.3 { 2.0 } else { 0.6 });
    for model in [Model::Linear, Model::Gray] {
        let problem = room(model, cube([0.0, 1.0], &[8, 8]).into())
            .wall(Side::Y_MAX, Wall::lit(flash.clone()));
        let schedule = Schedule::until(0.5).outputs(&[0.3]);
        let exact = solve(problem.clone(), schedule.clone().step(2e-4), implicit());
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
