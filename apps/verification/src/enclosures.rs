//! The classic problems of radiative heat transfer, with a = c = 1.
//!
//! The reference values were computed anew for the published problems, by integral equations and by Monte Carlo.

use radpn::{Simulation, Solution};
use radpn_figures::{Claim, Field, Panel, Profile, Report, Result, Session};

use crate::{line, published};

const SLAB: &str = r#"
    model = "gray"
    parameters = { depth = 1, N = 0, emissivity = 1 }
    mesh = { lower = 0, upper = 1, cells = 100 }
    material = { absorption = "depth", conductivity = "N / depth", heat_capacity = 1 }
    initial = { temperature = 0.7 }
    time = { end = "steady" }
    boundary.x_min = { temperature = 1, emissivity = "emissivity", contact = true }
    boundary.x_max = { temperature = 0.5, emissivity = "emissivity", contact = true }
"#;
/// Viskanta and Grosh, J. Heat Transfer 84, 63 (1962): the optical depth, N, the emissivity, the flux over σT₁⁴, and T at
/// 0.1, 0.5 and 0.9 of the width.
const VISKANTA: [([f64; 4], [f64; 3]); 3] = [
    ([1.0, 0.01, 1.0, 0.56749], [0.93132, 0.84556, 0.67615]),
    ([10.0, 0.1, 1.0, 0.13347], [0.96275, 0.83820, 0.62296]),
    ([1.0, 0.1, 0.1, 0.40289], [0.92999, 0.77816, 0.58300]),
];

const SQUARE: &str = r#"
    model = "linear"
    parameters = { emissivity = 1 }
    mesh = { lower = [0, 0], upper = [1, 1], cells = [45, 45] }
    material = { scattering = 1 }
    time = { end = "steady" }
    boundary.all = { temperature = 0, emissivity = "emissivity" }
    boundary.y_min = { temperature = 1, emissivity = "emissivity" }
    method = { scheme = "sn", angular_order = 16 }
"#;
/// The emissivity, and E over that of the hot wall's black body at y = 0.1, 0.5 and 0.9 along the middle.
const SQUARES: [(f64, [f64; 3]); 3] = [
    (1.0, [0.51862, 0.24988, 0.11454]),
    (0.5, [0.39008, 0.25017, 0.17514]),
    (0.1, [0.28038, 0.24886, 0.23304]),
];

/// Burns and Christon, Numer. Heat Transfer B 31, 401 (1997). Mirrors leave one octant.
const CUBE: &str = r#"
    model = "gray"
    mesh = { lower = [0, 0, 0], upper = [0.5, 0.5, 0.5], cells = [1, 1, 1] }
    material = { absorption = "0.9 * (1 - 2 * x) * (1 - 2 * y) * (1 - 2 * z) + 0.1", temperature = "sqrt(2)" }
    time = { end = "steady" }
    boundary = { all = "vacuum", x_min = "reflective", y_min = "reflective", z_min = "reflective" }
    method = { scheme = "sn", angular_order = 16 }
"#;
/// The cooling at x = 0.1 to 0.4 on the axis.
const COOLING: [f64; 4] = [2.57197, 2.08180, 1.56180, 0.99443];

fn solve(text: &str, settings: &[String]) -> Result<Solution> {
    Ok(Simulation::parse(text, &settings.iter().map(String::as_str).collect::<Vec<_>>())?
        .solve()?)
}

fn slabs() -> Result<(Panel, [Claim; 2])> {
    let (mut panel, mut worst) = (Panel::new("Conduction and radiation", "x", "T"), [0.0_f64; 2]);
    for ([depth, n, emissivity, flux], y) in VISKANTA {
        let solution = solve(
            SLAB,
            &[format!("parameters={{ depth = {depth}, N = {n}, emissivity = {emissivity} }}")],
        )?;
        let (own, known) = (
            Field::of(solution.last(), "temperature").profile(),
            Profile { x: vec![0.1, 0.5, 0.9], y: y.into() },
        );
        let found = solution
            .summary()
            .power
            .as_ref()
            .map_or(0.0, |power| 4.0 * power.outflow_by_side["x_max"]);
        worst = [worst[0].max((found / flux - 1.0).abs()), worst[1].max(known.distance(&own))];
        panel = panel.curves([
            line(format!("τ = {depth}, N = {n}, ε = {emissivity}"), &own),
            published(&known).labelled(""),
        ]);
    }
    Ok((
        panel,
        [
            Claim::at_most("slabs by auto, the worst flux", worst[0], 0.01),
            Claim::at_most("slabs by auto, the worst T", worst[1], 0.005),
        ],
    ))
}

fn squares() -> Result<(Panel, Claim)> {
    let (mut panel, mut worst) = (Panel::new("A square with gray walls", "y", "E"), 0.0_f64);
    for (emissivity, y) in SQUARES {
        let solution = solve(SQUARE, &[format!("parameters.emissivity={emissivity}")])?;
        let (own, known) = (
            Field::of(solution.last(), "radiation_energy").cut(0, 0.5),
            Profile { x: vec![0.1, 0.5, 0.9], y: y.into() },
        );
        worst = worst.max(known.distance(&own));
        panel =
            panel.curves([line(format!("ε = {emissivity}"), &own), published(&known).labelled("")]);
    }
    Ok((panel, Claim::at_most("squares at S16, the worst E", worst, 0.01)))
}

/// The opacity has a ridge along the axis, so the cells beside that are thin.
fn cube(session: &Session) -> Result<(Panel, Claim)> {
    let cells = session.pick(20, 10);
    let refine = "mesh.refine=[{ axis = 'y', at = 0, width = 1e-3, growth = 3 }, { axis = 'z', at = 0, width = 1e-3, growth = 3 }]";
    let solution = solve(CUBE, &[format!("mesh.cells={:?}", [cells; 3]), refine.into()])?;
    let heating = Field::of(solution.last(), "heating");
    let x: Vec<_> = (0..cells).map(|i| solution.last().mesh().position(i)[0]).collect();
    let (own, known) = (
        Profile::of(&x, |x| -heating.in_cell_at([x, 1e-6, 1e-6])),
        Profile { x: vec![0.1, 0.2, 0.3, 0.4], y: COOLING.into() },
    );
    let panel = Panel::new("Burns and Christon's cube", "x", "cooling")
        .curves([line("S_{16}", &own), published(&known).labelled("reference")]);
    Ok((panel, Claim::at_most("the cube at S16, the cooling", known.distance(&own), 0.01)))
}

pub fn heat_transfer(session: &Session) -> Result<Report> {
    let (slabs, squares, cube) = (slabs()?, squares()?, cube(session)?);
    Ok(Report::figure("Walls, conduction and a given temperature", 3, [slabs.0, squares.0, cube.0])
        .claims(slabs.1)
        .claims([squares.1, cube.1]))
}
