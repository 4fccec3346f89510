//! Kobayashi's problem 3, a void duct with two bends.

use radpn_figures::{Claim, Mark, Panel, Profile, Report, Result, Session};

use crate::{filtered, line, published, staggered};

/// From Kobayashi, Sugimura and Nagaya, Prog. Nucl. Energy 39, 119 (2001): points along the duct and
/// beyond it, with the scalar flux without scattering and with half of the opacity scattering.
const PUBLISHED: [([f64; 3], [f64; 2]); 7] = [
    ([5.0, 5.0, 5.0], [5.95659, 8.61578]),
    ([5.0, 25.0, 5.0], [0.500871, 0.893784]),
    ([5.0, 55.0, 5.0], [9.91726e-2, 0.192698]),
    ([15.0, 55.0, 5.0], [2.45041e-2, 6.72147e-2]),
    ([35.0, 55.0, 5.0], [1.42960e-3, 9.90646e-3]),
    ([5.0, 95.0, 5.0], [9.48324e-4, 3.39632e-3]),
    ([35.0, 95.0, 35.0], [3.37981e-5, 2.62086e-4]),
];

pub fn dog_leg(session: &Session) -> Result<Report> {
    let x: Vec<f64> = (1..=7).map(f64::from).collect();
    let (mut panels, mut claims) = (Vec::new(), Vec::new());
    for (case, (albedo, name)) in
        [(0.0, "No scattering"), (0.5, "Half scattering")].into_iter().enumerate()
    {
        let known =
            Profile { x: x.clone(), y: PUBLISHED.iter().map(|point| point.1[case]).collect() };
        let mut panel = Panel::new(name, "point", "scalar flux over the published one")
            .x_range([0.5, 7.5])
            .y_range([-0.5, 2.0]);
        for (index, (order, strength)) in session
            .pick([(7, 0.0), (15, 0.0), (15, 0.05)], [(5, 0.0), (7, 0.0), (7, 0.05)])
            .into_iter()
            .enumerate()
        {
            let run = staggered("kobayashi", order)
                .set("mesh.cells", session.pick([30, 50, 30], [18, 30, 18]))
                .set("parameters.albedo", albedo);
            let field = session.energy(&filtered(&run, strength))?;
            let ratios = Profile {
                x: x.clone(),
                y: PUBLISHED.iter().map(|(at, flux)| field.in_cell_at(*at) / flux[case]).collect(),
            };
            let method = if strength > 0.0 { ", filtered" } else { "" };
            let worst =
                |points: &[f64]| points.iter().map(|ratio| (ratio - 1.0).abs()).fold(0.0, f64::max);
            claims.push(Claim::at_most(
                format!("{name}, P{order}{method}, error in the source"),
                worst(&ratios.y[..1]),
                session.pick(0.03, 0.1),
            ));
            claims.push(Claim::measured(
                format!("{name}, P{order}{method}, largest error in the first leg"),
                worst(&ratios.y[1..3]),
            ));
            claims.push(Claim::measured(
                format!("{name}, P{order}{method}, largest error beyond it"),
                worst(&ratios.y[3..]),
            ));
            panel = panel.curve(
                line(format!("P_{{{order}}}{method}"), &ratios).mark(Mark::series(index + 1)),
            );
        }
        panels.push(panel.curve(published(&Profile::of(&known.x, |_| 1.0))));
    }
    Ok(Report::figure("Kobayashi's dog-leg at seven points", 2, panels).claims(claims))
}
