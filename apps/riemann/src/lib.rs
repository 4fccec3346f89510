//! A hot half plane beside two cold quadrants (section 6.6 of the paper).

use std::f64::consts::SQRT_2;

use radpn_figures::{Claim, Field, Panel, Plane, Profile, Result, Role, Run, Session};

/// The two temperatures: each one's field, its symbol in pictures, and that in plain text.
pub const FIELDS: [[&str; 3]; 2] =
    [["radiation_temperature", "T_{r}", "T_r"], ["temperature", "T", "T"]];

/// A line y = x + `offset` across the interface.
#[derive(Clone, Copy)]
pub struct Line {
    /// Its equation.
    pub name: &'static str,
    /// y − x along it.
    pub offset: f64,
    /// The opacity on its cold side.
    pub opacity: f64,
}

/// The paper's two lines.
pub const LINES: [Line; 2] = [
    Line { name: "y = x + 0.5", offset: 0.5, opacity: 1.0 },
    Line { name: "y = x − 0.5", offset: -0.5, opacity: 10.0 },
];

impl Line {
    /// A field along the line, against the distance s from the interface.
    pub fn cut(self, field: &Field) -> Profile {
        let inside = field.grid.centres(0).into_iter().filter(|x| (x + self.offset).abs() < 1.5);
        let distances: Vec<f64> = inside.map(|x| (2.0 * x + self.offset) / SQRT_2).collect();
        Profile::of(&distances, |s| {
            field.at(s / SQRT_2 - 0.5 * self.offset, s / SQRT_2 + 0.5 * self.offset)
        })
    }

    /// An empty panel for it.
    pub fn panel(self, symbol: &str, remark: &str) -> Panel {
        Panel::new(format!("{}{remark}", self.name), "distance from the interface", symbol)
            .y_range([0.0, 1.1])
    }
}

fn timed(problem: &'static str, epsilon: f64) -> Run {
    Run::of(problem).set("epsilon", epsilon).set("time.end", if epsilon == 1.0 { 1.0 } else { 0.5 })
}

/// ε = 1: P_39 on 300² cells to t = 1. Otherwise P_7 on 200² cells to t = 0.5.
pub fn regime(session: &Session, epsilon: f64) -> Plane<'_> {
    let (cells, order, ordinates) = match epsilon {
        1.0 => session.pick((300, 39, [150, 16]), (48, 7, [36, 8])),
        0.1 => session.pick((200, 7, [200, 8]), (48, 7, [36, 4])),
        _ => session.pick((200, 7, [200, 4]), (48, 7, [36, 4])),
    };
    Plane { session, base: timed("riemann", epsilon), cells, order, ordinates }
}

/// The slab problem along one line, on 1000 cells.
pub fn slab(session: &Session, epsilon: f64, line: Line) -> Run {
    let run = timed("riemann-slab", epsilon)
        .set("parameters.sigma", line.opacity)
        .set("mesh.cells", session.pick(1000, 200));
    run.imex(regime(session, epsilon).order, 2)
}

/// Both temperatures along both lines beside S_N, and the diffusion limit if that is wanted.
pub fn cuts(plane: &Plane<'_>, with_limit: bool) -> Result<(Vec<Panel>, Vec<Claim>)> {
    let (mut panels, mut claims) = (Vec::new(), Vec::new());
    for [name, symbol, plain] in FIELDS {
        let ([first, second], ordinates) = (plane.both_orders(name)?, plane.by_ordinates(name)?);
        let mut shown = vec![
            (Role::FirstOrder, first),
            (Role::SecondOrder, second),
            (Role::Ordinates, ordinates),
        ];
        if with_limit {
            shown.push((Role::Diffusion, plane.by_diffusion(name)?));
        }
        panels.extend(LINES.map(|line| {
            line.panel(symbol, "")
                .curves(shown.iter().map(|(role, field)| role.curve(&line.cut(field))))
        }));
        let distance = |index: usize| {
            LINES
                .map(|line| line.cut(&shown[index].1).distance(&line.cut(&shown[2].1)))
                .iter()
                .sum::<f64>()
                / 2.0
        };
        claims.extend(plane.agreement(
            &format!("S_N in {plain}"),
            [distance(0), distance(1)],
            0.01,
        ));
    }
    Ok((panels, claims))
}

/// The second-order temperature in the thin cold quadrant over that in the thick one, at a distance
/// from the interface.
pub fn thin_over_thick(plane: &Plane<'_>, field: &str, distance: f64) -> Result<f64> {
    let [_, second] = plane.both_orders(field)?;
    let [thin, thick] = LINES.map(|line| line.cut(&second).at(distance));
    Ok(thin / thick)
}

/// Maps of both temperatures at both orders.
pub fn maps_of_both_orders(plane: &Plane<'_>) -> Result<Vec<Panel>> {
    let mut panels = Vec::new();
    for [name, symbol, _] in FIELDS {
        let [first, second] = plane.both_orders(name)?;
        panels.extend(radpn_figures::maps(
            symbol,
            None,
            &[("1st order", &first), ("2nd order", &second)],
        ));
    }
    Ok(panels)
}
