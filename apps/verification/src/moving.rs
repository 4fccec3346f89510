//! Matter that moves: gold that ablates, a radiative shock, and a hohlraum beside its balance of power.

use std::f64::consts::PI;

use radpn::{Constants, Solution};
use radpn_figures::{Claim, Field, Panel, Profile, Report, Result, Run, Session};

use crate::{line, published};

/// Gold whose surface is at 100 eV takes up this many GJ/cm² in 1 ns, which grows by these powers of T and of the time
/// (Shussman and Heizler, Phys. Plasmas 22, 082109, 2015). That is for diffusion.
const UPTAKE: [f64; 3] = [5.836e-6, 3.35, 0.59];
/// The black body that holds such a surface at 100 eV.
const BATH: &str = "0.1 * (1 + 0.1691 * max(t, 1e-3)^-0.4115)^0.25";
/// The radius and half the length of the can, the radius of its hole, and that of the capsule, which is as high.
const CAN: [f64; 4] = [0.08, 0.12, 0.048, 0.024];
const LASER: f64 = 4e-6;

fn history(solution: &Solution, name: &str, factor: f64) -> Profile {
    let table = if solution.ledger().column(name).is_some() {
        solution.ledger()
    } else {
        solution.probes()
    };
    let [x, y] = ["time", name].map(|own| table.column(own).unwrap_or_default());
    Profile { x, y: y.into_iter().map(|own| factor * own).collect() }
}

fn gold(session: &Session) -> Result<(Panel, Vec<Claim>)> {
    let foil = Run::of("ablating-foil")
        .set("method.scheme", "auto")
        .set("boundary.x_min.temperature", BATH);
    let times: Vec<_> = (1..=10).map(|i| 0.1 * f64::from(i)).collect();
    let exact = Profile {
        y: times.iter().map(|t| 1e5 * UPTAKE[0] * t.powf(UPTAKE[2])).collect(),
        x: times,
    };
    let slab = history(&session.solve(&foil)?, "outflow:x_min", -1e5);
    let wall = Run::of("gold-wall").set("method.scheme", "auto");
    let column = history(&session.solve(&wall)?, "outflow:x_max", 1e5);
    let still =
        history(&session.solve(&wall.set("boundary.x_max.ablates", false))?, "outflow:x_max", 1e5);
    let claims = vec![
        Claim::at_most(
            "gold as a slab, off the energy that diffusion takes up at 1 ns",
            (slab.at(1.0) / exact.at(1.0) - 1.0).abs(),
            0.06,
        ),
        Claim::at_most(
            "gold as a wall, off the slab",
            (column.at(1.0) / slab.at(1.0) - 1.0).abs(),
            0.02,
        ),
        Claim::measured("the wall over one that stands still", column.at(1.0) / still.at(1.0)),
    ];
    let curves = [
        line("slab with [flow]", &slab),
        line("wall", &column).dashed(),
        line("wall at rest", &still),
        published(&exact),
    ];
    Ok((Panel::new("Gold at 100 eV", "t (ns)", "energy taken up (hJ/mm²)").curves(curves), claims))
}

/// Behind the shock of Lowrie and Edwards (Shock Waves 18, 2008) the density is 3.0019 and T is 3.6619 times that ahead.
fn shock(session: &Session) -> Result<(Panel, Vec<Claim>)> {
    // The gas by the piston has paid for the precursor, so the shock must get far from it.
    let shock = Run::of("radiative-shock").set("mesh.upper", 0.16).set("time.end", 2.2);
    let shock = shock.ordinates(8).set("mesh.cells", session.pick(3000, 600));
    let solution =
        session.solve(&session.pick(shock.clone().set("time.tolerance", 1e-4), shock))?;
    let ratio = |name: &str, ahead: f64| {
        let Profile { x, y } = Field::of(solution.last(), name).profile();
        Profile { x, y: y.into_iter().map(|own| own / ahead).collect() }
    };
    let [matter, light, density] =
        [("temperature", 0.12156), ("radiation_temperature", 0.12156), ("density", 1.0)]
            .map(|own| ratio(own.0, own.1));
    let claims = vec![
        Claim::at_most(
            "T behind the shock, off the jump",
            (matter.at(0.125) / 3.6619 - 1.0).abs(),
            0.01,
        ),
        Claim::at_most(
            "the density there, off the jump",
            (density.at(0.125) / 3.0019 - 1.0).abs(),
            0.01,
        ),
        Claim::measured(
            "the highest T over that ahead",
            matter.y.iter().copied().fold(0.0, f64::max),
        ),
    ];
    let curves = [line("T", &matter), line("T_{r}", &light).dashed(), line("density", &density)];
    Ok((
        Panel::new("A shock at Mach 3", "x (cm)", "over the value ahead")
            .curves(curves)
            .x_range([0.12, 0.145]),
        claims,
    ))
}

/// The history of the T at which the wall, the hole and a black capsule have taken what the laser has given. The wall holds
/// what it would if it had always had its present T.
fn balance_of_power() -> Profile {
    const STEP: f64 = 0.002;
    let [radius, length, hole, capsule] = CAN;
    let wall = 2.0 * PI * radius * length + PI * (radius * radius - hole * hole);
    let black = PI * (hole * hole + 3.0 * capsule * capsule);
    let sigma = 0.25 * Constants::CM_NS_KEV.radiation * Constants::CM_NS_KEV.light_speed;
    let times: Vec<_> = (1..=500).map(|i| STEP * f64::from(i)).collect();
    let (mut in_wall, mut temperature) = (0.0, 0.0_f64);
    let at = |&time: &f64| {
        let laser = LASER * ((time - 0.5 * STEP) / 0.1).min(1.0);
        in_wall += STEP * (laser - black * sigma * temperature.powi(4));
        temperature =
            0.1 * (in_wall / (wall * UPTAKE[0] * time.powf(UPTAKE[2]))).powf(1.0 / UPTAKE[1]);
        1e3 * temperature
    };
    Profile { y: times.iter().map(at).collect(), x: times }
}

fn hohlraum(session: &Session) -> Result<(Panel, Vec<Claim>)> {
    let can = Run::of("ablating-hohlraum").set("method.scheme", "auto");
    let can = session
        .pick(can.clone(), can.ordinates(4).set("mesh.refine", "auto").set("time.tolerance", 0.01));
    let still = can.set("boundary.r_max.ablates", false).set("boundary.z_max.ablates", false);
    let [own, still] = [session.solve(&can)?, session.solve(&still)?]
        .map(|own| history(&own, "radiation_temperature:cavity", 1e3));
    let estimate = balance_of_power();
    let claims = vec![
        Claim::at_most(
            "the cavity at 1 ns, off the balance of power",
            (own.at(1.0) / estimate.at(1.0) - 1.0).abs(),
            0.08,
        ),
        Claim::measured("its eV", own.at(1.0)),
        Claim::measured("those with walls at rest", still.at(1.0)),
    ];
    let curves = [
        line("walls that ablate", &own),
        line("walls at rest", &still),
        line("balance of power", &estimate).dashed(),
    ];
    Ok((Panel::new("A laser-driven hohlraum", "t (ns)", "T_{r} (eV)").curves(curves), claims))
}

pub fn flows(session: &Session) -> Result<Report> {
    let (panels, claims): (Vec<_>, Vec<_>) =
        [gold(session)?, shock(session)?, hohlraum(session)?].into_iter().unzip();
    Ok(Report::figure("Matter that moves", 3, panels).claims(claims.concat()))
}
