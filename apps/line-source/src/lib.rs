//! A pulse in a scattering plane (section 6.4 of the paper).

use radpn::Grid;
use radpn_figures::{Claim, Field, Panel, Plane, Profile, Result, Role, Run, Session};
use radpn_reference::ganapol::GaussianPulse;

/// The name of the field that every figure shows.
pub const ENERGY: &str = "radiation_energy";

/// ε = 1: P_59 on 256² cells.
pub fn kinetic(session: &Session) -> Plane<'_> {
    let (cells, order) = session.pick((256, 59), (96, 35));
    Plane { session, base: Run::of("line-source"), cells, order, ordinates: [0; 2] }
}

/// A smaller ε, in a wider box: P_7 on 256² cells, and S_N on 200².
pub fn diffusive(session: &Session, epsilon: f64) -> Plane<'_> {
    let ordinates = session.pick([200, if epsilon > 0.01 { 8 } else { 4 }], [40, 4]);
    Plane {
        session,
        base: Run::of("line-source-diffusive").set("epsilon", epsilon),
        cells: session.pick(256, 64),
        order: 7,
        ordinates,
    }
}

/// Ganapol's solution at t = 0.5, for the Gaussian of the built-in problem.
pub fn ganapol(grid: &Grid) -> Field {
    let (pulse, radii) = (
        GaussianPulse::new(3.2e-4, 0.5),
        (0..=900).map(|i| f64::from(i) * 1e-3).collect::<Vec<_>>(),
    );
    let profile = Profile::of(&radii, |radius| pulse.line(radius));
    Field::from_fn(grid, |x, y| profile.at(x.hypot(y)))
}

/// That a field is round: a turn by 45° leaves it as it is.
pub fn roundness(field: &Field, bound: f64) -> Claim {
    let turned = |x: f64, y: f64| [x - y, x + y].map(|q| q * std::f64::consts::FRAC_1_SQRT_2);
    Claim::at_most("2nd order to itself turned by 45°", field.asymmetry(turned), bound)
}

/// The cut along x = 0 beside references, and on `meshes` meshes beside the first reference.
pub fn cuts(
    plane: &Plane<'_>,
    meshes: usize,
    references: &[(Role, &Field)],
    bound: f64,
) -> Result<([Panel; 2], Vec<Claim>)> {
    let cut = |field: &Field| field.cut(0, 0.0);
    let ([first, second], (role, reference)) =
        (plane.both_orders(ENERGY)?.each_ref().map(cut), (references[0].0, cut(references[0].1)));
    let (curves, by_mesh) = plane.refinement(meshes, cut)?;
    let top = [&first, &second, &reference]
        .into_iter()
        .flat_map(|profile| &profile.y)
        .fold(0.0, |top: f64, y| top.max(*y));
    let panel =
        |title: &str, room: f64| Panel::new(title, "y", "E_{r}").y_range([-0.05 * top, room * top]);
    let compared = panel("Along x = 0", 1.4)
        .curves([Role::FirstOrder.curve(&first), Role::SecondOrder.curve(&second)]);
    let compared = compared.curves(references.iter().map(|(role, field)| role.curve(&cut(field))));
    let name = role.name().replace(['{', '}'], "");
    let mut claims =
        plane.agreement(&name, [first.distance(&reference), second.distance(&reference)], bound);
    let gain = by_mesh[meshes - 2].distance(&reference) / second.distance(&reference);
    claims.push(Claim::at_least("2nd order's gain from the last halving of the cells", gain, 1.5));
    Ok((
        [
            compared,
            panel("On finer meshes", 1.4 + 0.12 * meshes as f64)
                .curves(curves)
                .curve(role.curve(&reference)),
        ],
        claims,
    ))
}
