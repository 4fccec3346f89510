//! Kobayashi's problem 3, a void duct with two bends.

use radpn_figures::{Claim, Mark, Panel, Profile, Report, Result, Session};

use crate::{filtered, line, published, staggered};

/// From Kobayashi, Sugimura and Nagaya, Prog. Nucl. Energy 39, 119 (2001): points on three lines, with
/// the scalar flux without scattering and with half of the opacity scattering.
const PUBLISHED: [([f64; 3], [f64; 2]); 21] = [
    ([5.0, 5.0, 5.0], [5.95659, 8.61578]),
    ([5.0, 15.0, 5.0], [1.37185, 2.16130]),
    ([5.0, 25.0, 5.0], [5.00871e-1, 8.93784e-1]),
    ([5.0, 35.0, 5.0], [2.52429e-1, 4.78052e-1]),
    ([5.0, 45.0, 5.0], [1.50260e-1, 2.89424e-1]),
    ([5.0, 55.0, 5.0], [9.91726e-2, 1.92698e-1]),
    ([5.0, 65.0, 5.0], [4.22623e-2, 1.04982e-1]),
    ([5.0, 75.0, 5.0], [1.14703e-2, 3.37544e-2]),
    ([5.0, 85.0, 5.0], [3.24662e-3, 1.08158e-2]),
    ([5.0, 95.0, 5.0], [9.48324e-4, 3.39632e-3]),
    ([15.0, 55.0, 5.0], [2.45041e-2, 6.72147e-2]),
    ([25.0, 55.0, 5.0], [4.54477e-3, 2.21799e-2]),
    ([35.0, 55.0, 5.0], [1.42960e-3, 9.90646e-3]),
    ([45.0, 55.0, 5.0], [2.64846e-4, 3.39066e-3]),
    ([55.0, 55.0, 5.0], [9.14210e-5, 1.05629e-3]),
    ([5.0, 95.0, 35.0], [3.27058e-5, 3.44804e-4]),
    ([15.0, 95.0, 35.0], [2.68415e-5, 2.91825e-4]),
    ([25.0, 95.0, 35.0], [1.70019e-5, 2.05793e-4]),
    ([35.0, 95.0, 35.0], [3.37981e-5, 2.62086e-4]),
    ([45.0, 95.0, 35.0], [6.04893e-6, 1.05367e-4]),
    ([55.0, 95.0, 35.0], [3.36460e-6, 4.44962e-5]),
];

pub fn dog_leg(session: &Session) -> Result<Report> {
    let x: Vec<f64> = (1..=21).map(f64::from).collect();
    let (mut panels, mut claims) = (Vec::new(), Vec::new());
    for (case, (albedo, name)) in
        [(0.0, "No scattering"), (0.5, "Half scattering")].into_iter().enumerate()
    {
        let mut panel = Panel::new(name, "point", "scalar flux over the published one")
            .x_range([0.5, 21.5])
            .y_range([0.0, 2.0]);
        // Each with the bounds on its largest and its mean error.
        let of_order = |order: usize| staggered("kobayashi", order);
        let order = [32, 24][case];
        let methods = [
            ("P7".into(), of_order(7), None),
            ("P15, filtered".into(), filtered(&of_order(15), 0.05), Some([0.5, 0.15])),
            (
                format!("S{order}"),
                of_order(order).ordinates(order),
                Some([[0.28, 0.065], [0.1, 0.035]][case]),
            ),
        ];
        // P_N takes minutes.
        for (index, (method, run, bounds)) in
            methods.into_iter().enumerate().skip(session.pick(0, 2))
        {
            let run = run.set("mesh.cells", [30, 50, 30]).set("parameters.albedo", albedo);
            let field = session.energy(&run)?;
            let ratios = Profile {
                x: x.clone(),
                y: PUBLISHED.iter().map(|(at, flux)| field.in_cell_at(*at) / flux[case]).collect(),
            };
            let errors = || ratios.y.iter().map(|ratio| (ratio - 1.0).abs());
            let (worst, mean) = (errors().fold(0.0, f64::max), errors().sum::<f64>() / 21.0);
            let what = |error: &str| format!("{name}, {method}, {error} error");
            claims.extend(match bounds {
                Some([largest, average]) => [
                    Claim::at_most(what("largest"), worst, largest),
                    Claim::at_most(what("mean"), mean, average),
                ],
                None => {
                    [Claim::measured(what("largest"), worst), Claim::measured(what("mean"), mean)]
                }
            });
            panel = panel.curve(line(method, &ratios).mark(Mark::series(index + 1)));
        }
        panels.push(panel.curve(published(&Profile::of(&x, |_| 1.0))));
    }
    Ok(Report::figure("Kobayashi's dog-leg at his 21 points", 2, panels).claims(claims))
}
