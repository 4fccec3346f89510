//! The benchmarks of Su and Olson, and of Reed.

use radpn_figures::{Claim, Field, Panel, Profile, Report, Result, Role, Session};

use crate::{line, published, staggered};

const SU_OLSON_PLACES: [f64; 3] = [0.01, 0.5, 1.0];
type AtOneTime = [[f64; 3]; 2];

/// From Su and Olson, Ann. Nucl. Energy 24, 1035 (1997): at t = 1 and 10, and at x = 0.01, 0.5 and
/// 1, the energy of the radiation and of the material.
const SU_OLSON: [(&str, &str, [AtOneTime; 2]); 2] = [
    (
        "su-olson",
        "absorbing",
        [
            [[0.64308, 0.35801, 0.03648], [0.27126, 0.14187, 0.00625]],
            [[2.23575, 1.73178, 0.98782], [2.11186, 1.61536, 0.88992]],
        ],
    ),
    (
        "su-olson-scattering",
        "half scattering",
        [
            [[0.72799, 0.40769, 0.04396], [0.17609, 0.09194, 0.00390]],
            [[2.26474, 1.76429, 1.02559], [2.00183, 1.52383, 0.83248]],
        ],
    ),
];

/// The radiation's energy at t = 10 in one of the two cases.
pub fn su_olson_at_the_end(case: usize) -> Profile {
    Profile { x: SU_OLSON_PLACES.to_vec(), y: SU_OLSON[case].2[1][0].to_vec() }
}

pub fn su_olson(session: &Session) -> Result<Report> {
    let (mut panels, mut claims) = (Vec::new(), Vec::new());
    for (problem, name, table) in SU_OLSON {
        let solution = session.solve(&staggered(problem, 31))?;
        let (mut panel, mut points, mut worst) =
            (Panel::new(name, "x", "energy density").x_range([0.0, 4.0]), Vec::new(), 0.0_f64);
        for (snapshot, values) in [&solution.snapshots()[1], solution.last()].into_iter().zip(table)
        {
            let mut material = Field::of(snapshot, "temperature").profile();
            material.y.iter_mut().for_each(|t| *t = t.powi(4));
            for ((what, own), y) in [
                ("radiation", Field::of(snapshot, "radiation_energy").profile()),
                ("material", material),
            ]
            .into_iter()
            .zip(values)
            {
                let known = Profile { x: SU_OLSON_PLACES.to_vec(), y: y.to_vec() };
                worst = worst.max(known.distance(&own));
                panel = panel.curve(line(format!("{what}, t = {}", snapshot.time()), &own));
                points.push(published(&known));
            }
        }
        panels.push(panel.curves(points));
        claims.push(Claim::at_most(
            format!("{name}, to the published values, worst of four curves"),
            worst,
            0.002,
        ));
    }
    Ok(Report::figure("Su and Olson's benchmark at P_{31}", 2, panels).claims(claims))
}

pub fn reed(session: &Session) -> Result<Report> {
    // The S_8 solution in github.com/CEMeNT-PSAAP/MCDC, which P_7 equals but for the outer wall.
    let known = Profile {
        x: vec![1.0, 2.5, 4.0, 5.5, 6.5, 7.5],
        y: vec![1.0, 0.030027, 1.105109, 1.935379, 1.030920, 0.456926],
    };
    let at_order = |order: usize| staggered("reed", order);
    let [low, high] =
        [session.energy(&at_order(7))?.profile(), session.energy(&at_order(31))?.profile()];
    let transport = session.energy(&at_order(7).ordinates(64))?.profile();
    let curves = [
        line("P_{7}", &low),
        line("P_{31}", &high),
        Role::Other("S_{64}").curve(&transport),
        published(&known).labelled("published S_{8}"),
    ];
    Ok(Report::figure("Reed's problem", 1, [Panel::new("", "x", "scalar flux").curves(curves)])
        .claims([
            Claim::at_most("P7 to the published S_8", known.distance(&low), 0.005),
            Claim::at_most("P7 to S_64", low.distance(&transport), 0.02),
            Claim::at_most("P31 to S_64", high.distance(&transport), 0.005),
        ]))
}
