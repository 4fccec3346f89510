//! Heat waves on round meshes: one that converges in a sphere, and one that runs down a tube of foam.

use radpn::Solution;
use radpn_figures::{Claim, Field, Panel, Profile, Report, Result, Role, Run, Session};

use crate::line;

/// T of the similarity solution of Giron, Krief, Stone and Steinberg's test 2, at the end of the built-in
/// run. The fits are those of github.com/wbennett39/spectral_transport.
pub fn similarity(radius: f64) -> f64 {
    let before_collapse = 19.068532_f64;
    let xi = 200.0 * radius / before_collapse.powf(0.517651254);
    let [power, a, b, c] = match xi < 2.0 {
        true => [0.397741, 1.24353, -0.175717, 0.0318612],
        false => [0.34005, 1.02052, -0.000712269, 0.000172561],
    };
    0.8098924
        * before_collapse.powf(0.100238)
        * ((xi - 1.0).max(0.0).powf(power) * (a + (b + c * xi) * xi)).sqrt()
}

fn column(solution: &Solution, name: &str) -> Profile {
    let of = |name: &str| solution.ledger().column(name).or_else(|| solution.probes().column(name));
    Profile { x: of("time").unwrap_or_default(), y: of(name).unwrap_or_default() }
}

/// When the wave has brought the exit to 0.05 keV on the axis.
fn breakout(solution: &Solution) -> f64 {
    let Profile { x, y } = column(solution, "temperature:exit, on the axis");
    Profile { x: y.iter().map(|&t| t.max(0.01)).collect(), y: x }.at(0.05)
}

pub fn converging_and_in_foam(session: &Session) -> Result<Report> {
    let sphere = Run::staggered("converging-wave");
    let [own, s_n] = [sphere.clone(), sphere.ordinates(8)].map(|run| session.solve(&run));
    let [own, s_n] =
        [own?, s_n?].map(|solution| Field::of(solution.last(), "temperature").profile());
    let exact = Profile::of(&own.x, similarity);
    let curves = [
        line("P_{7}", &own),
        Role::Ordinates.curve(&s_n),
        Role::Other("similarity solution").curve(&exact),
    ];
    let converging =
        Panel::new("A converging wave at 66.4 ns", "r (cm)", "T (100 eV)").curves(curves);

    let tube = Run::staggered("foam-tube").set("method.angular_order", session.pick(7, 1));
    let tube = tube.set("mesh.cells", session.pick([16, 50], [4, 12]));
    let (usual, finer) = (session.solve(&tube)?, session.solve(&tube.subdivided(2)?)?);
    let exits = [("", &usual), (", cells halved", &finer)].into_iter().flat_map(|(mesh, run)| {
        ["on the axis", "by the wall"].map(|place| {
            line(format!("{place}{mesh}"), &column(run, &format!("temperature:exit, {place}")))
        })
    });
    let exits = Panel::new("The exit of the foam tube", "t (ns)", "T (keV)").curves(exits);
    let in_gold = |run: &Solution| {
        let energy = column(run, "material:gold");
        energy.at(3.0) - energy.y[0]
    };
    Ok(Report::figure("Heat waves on round meshes", 2, [converging, exits]).claims([
        Claim::at_most("converging wave, T to the similarity solution", own.distance(&exact), 0.01),
        Claim::at_most("converging wave, T to S_N", own.distance(&s_n), 0.01),
        Claim::measured("foam tube, breakout in ns", breakout(&usual)),
        Claim::at_most(
            "its change with the cells halved",
            (breakout(&usual) / breakout(&finer) - 1.0).abs(),
            session.pick(0.02, 0.1),
        ),
        Claim::at_most(
            "that of the energy lost to the gold",
            (in_gold(&usual) / in_gold(&finer) - 1.0).abs(),
            session.pick(0.03, 0.1),
        ),
    ]))
}
