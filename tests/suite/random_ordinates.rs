//! `sn` on random problems, on rough meshes in every geometry.

use proptest::prelude::*;
use radpn::{Coefficient, Groups, Material, Mesh, Model, Problem, Schedule, Scheme, Side, Wall};

use crate::random_meshes::meshes;
use crate::support::*;

fn patches(phase: f64) -> Coefficient {
    Coefficient::of_position(move |[a, b, c]| {
        f64::from((7.0 * a + 5.0 * b + 3.0 * c + phase).sin() > 0.3)
    })
}

/// The upper side along the first axis is lit. The others are of a kind by axis: open, mirrors or periodic.
fn with_walls(problem: Problem, mesh: &Mesh, kinds: [u8; 3]) -> Problem {
    let walls = mesh.grid().sides().filter(|&side| side != Side::R_MIN || !mesh.is_solid());
    walls.fold(problem, |problem, side| {
        let wall = match (kinds[side.axis()], side.axis()) {
            _ if side == Side::X_MAX => Wall::lit(1.0),
            (0, _) => Wall::Vacuum,
            (2, 1..) => Wall::Periodic,
            _ => Wall::Reflective,
        };
        problem.wall(side, wall)
    })
}

fn model_of(kind: u8, mesh: &Mesh) -> Problem {
    match kind {
        0 => Problem::on(Model::Linear, mesh.clone()),
        1 => Problem::on(Model::Gray, mesh.clone()),
        _ => Problem::on(Model::Multigroup, mesh.clone())
            .groups(Groups::with_edges(&[0.02, 1.5, 5.0, 30.0])),
    }
}

fn material(kind: u8, [absorption, scattering]: [f64; 2], steepness: i32) -> Material {
    let law = ["".into(), format!(" / T^{steepness}"), format!(" / T^{steepness} / nu")];
    let material = Material::new()
        .absorption(formula(&format!("{absorption}{}", law[usize::from(kind)])))
        .scattering(scattering);
    if kind == 0 { material } else { material.heat_capacity(0.3) }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn voids_and_thick_walls_stay_positive_and_conserve_energy(
        mesh in meshes(),
        (kind, steepness, order) in (0_u8..3, 0..4, 1_usize..7),
        kinds in prop::array::uniform3(0_u8..3),
        powers in prop::array::uniform2(0.0..5.0),
        end in prop::option::weighted(0.7, 0.1..10.0),
    ) {
        let [wall, white] = powers.map(|power| 10_f64.powf(power));
        let mut problem = model_of(kind, &mesh)
            .material(if kind == 0 { Material::new() } else { Material::new().heat_capacity(1.0) })
            .material(material(kind, [0.1, white], 0).wherever(patches(2.0)))
            .material(material(kind, [wall, 0.0], steepness).wherever(patches(0.0)));
        if kind > 0 {
            problem = problem.initial_temperature(0.01);
        }
        let schedule = end.map_or(Schedule::steady(), Schedule::until).tolerance(0.02);
        let solution = solve(with_walls(problem, &mesh, kinds), schedule, p_n(Scheme::Sn, order));
        let (summary, last) = (solution.summary(), solution.last());
        prop_assert!(summary.smallest_radiation_energy >= 0.0 && summary.energy.imbalance() < 1e-11, "{:?}", summary.energy);
        prop_assert!(last.temperature().iter().chain(last.group_energies().flatten()).all(|&value| value >= 0.0));
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    /// The media are smooth and of moderate depth, so that both methods converge. What is left is the error of the orders.
    #[test]
    fn smooth_media_converge_to_p_n(
        (geometry, axes) in prop::sample::select(&GEOMETRIES[..]),
        kind in 0_u8..3,
        kinds in prop::array::uniform3(0_u8..3),
        [absorption, scattering, cosine] in [0.1..0.5, 3.0..5.0, -0.3..0.6],
        end in prop::option::weighted(0.6, 1.5..3.0),
    ) {
        // Groups in a volume would take most of the time.
        let kind = kind % if axes < 3 { 3 } else { 2 };
        let distance = |cells: usize| {
            let mesh = Mesh::new(geometry, &vec![graded([0.0, 1.0], cells); axes]).unwrap();
            let varied = Coefficient::of_position(move |[a, b, c]| scattering * (1.5 + (3.0 * a + 2.0 * b - c).sin()));
            let mut problem = model_of(kind, &mesh).material(material(kind, [absorption, 0.0], 1).scattering(varied).anisotropy(cosine));
            if kind > 0 {
                problem = problem.initial_temperature(0.6);
            }
            let schedule = end.map_or(Schedule::steady(), |end| Schedule::until(end).step(end / 6.0));
            let orders = [[32, 31], [12, 7], [6, 5]][axes - 1];
            let [own, other] = [p_n(Scheme::Sn, orders[0]), staggered(orders[1])]
                .map(|method| solve(with_walls(problem.clone(), &mesh, kinds), schedule.clone(), method));
            distance_on(&mesh, own.last().radiation_energy(), other.last().radiation_energy())
        };
        let [coarse, fine] = [1, 2].map(|factor| distance(factor * [32, 10, 4][axes - 1]));
        prop_assert!(fine < (0.5 * coarse).clamp([0.002, 0.01, 0.02][axes - 1], 0.06), "{coarse} then {fine}");
    }
}
