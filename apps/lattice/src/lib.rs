//! A source among absorbing squares (section 6.5 of the paper).

use radpn_figures::{Claim, Field, Panel, Plane, Result, Role, Run, Session};

/// The name of the field that every figure shows.
pub const ENERGY: &str = "radiation_energy";
/// The range of the maps.
pub const RANGE: [f64; 2] = [1e-7, 1.0];

/// ε = 1: P_39 on 280² cells.
pub fn kinetic(session: &Session) -> Plane<'_> {
    let (cells, order) = session.pick((280, 39), (112, 7));
    Plane { session, base: Run::of("lattice"), cells, order, ordinates: [0; 2] }
}

/// A smaller ε, with absorbers that scatter a little: P_7 on 200² cells.
pub fn diffusive(session: &Session, epsilon: f64) -> Plane<'_> {
    let (cells, points) = session.pick((200, 16), (42, 8));
    Plane {
        session,
        base: Run::of("lattice-diffusive").set("epsilon", epsilon),
        cells,
        order: 7,
        ordinates: [cells, points],
    }
}

/// The staggered-grid P_N solution at the same resolution, which stands where the paper has StaRMAP.
pub fn staggered(plane: &Plane<'_>) -> Result<Field> {
    plane.session.energy(&plane.imex_on(plane.cells, 2).set("method.scheme", "staggered"))
}

/// An empty panel for the cut through the middle, normal to `axis`.
pub fn cut_panel(axis: usize) -> Panel {
    let (title, along) = [("Along x = 3.5", "y"), ("Along y = 3.5", "x")][axis];
    Panel::new(title, along, "E_{r}").log_y(true).y_range([0.1 * RANGE[0], 3.0 * RANGE[1]])
}

/// Both orders on that cut beside references, and their distances in decades to the first.
pub fn cut(
    plane: &Plane<'_>,
    axis: usize,

    references: &[(Role, &Field)],
) -> Result<(Panel, Vec<Claim>)> {
    let [first, second] = plane.both_orders(ENERGY)?.map(|field| field.cut(axis, 3.5));
    let panel =
        cut_panel(axis).curves([Role::FirstOrder.curve(&first), Role::SecondOrder.curve(&second)]);
    let panel =
        panel.curves(references.iter().map(|(role, field)| role.curve(&field.cut(axis, 3.5))));
    let decades = [first, second]
        .map(|profile| profile.decades_from(&references[0].1.cut(axis, 3.5), 10.0 * RANGE[0]));
    let name = format!(
        "{} in decades, along {} = 3.5",
        references[0].0.name().replace(['{', '}'], ""),
        ["x", "y"][axis]
    );
    Ok((panel, plane.agreement(&name, decades, 0.1)))
}
