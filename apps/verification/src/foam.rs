//! Heat waves in foam tubes, beside those that were measured.

use radpn::Snapshot;
use radpn_figures::{Claim, Field, Panel, Profile, Report, Result, Run, Session};

use crate::{line, published};

/// Back et al., Phys. Rev. Lett. 84, 274 (2000), read from their figures at second hand: the foam, and the times in ns at
/// which the wave broke out of tubes of some lengths in mm.
const BREAKOUTS: [(&str, &[f64], &[f64]); 2] = [
    ("SiO2", &[1.05, 1.87, 2.53], &[0.49, 1.0, 1.25]),
    ("Ta2O5", &[0.7, 1.21, 1.56, 2.48], &[0.25, 0.5, 0.75, 1.0]),
];

/// The depth in mm at which T on the axis is half of its highest.
fn front(snapshot: &Snapshot) -> f64 {
    let Profile { x, y } = Field::of(snapshot, "temperature").cut(0, 0.0);
    let half = 0.5 * y.iter().copied().fold(0.0, f64::max);
    let Some(i) = y.windows(2).position(|pair| pair[1] < half) else { return 0.0 };
    10.0 * (x[i] + (x[i + 1] - x[i]) * (y[i] - half) / (y[i] - y[i + 1]))
}

pub fn against_back(session: &Session) -> Result<Report> {
    let (mut panels, mut claims) = (Vec::new(), Vec::new());
    for (foam, times, depths) in &BREAKOUTS[..session.pick(2, 1)] {
        let tube =
            Run::of("back-tube").set("method.scheme", "auto").set("material[1].substance", foam);
        let quick = tube.ordinates(4).set("mesh.cells", [33, 10]).set("time.tolerance", 0.03);
        let solution = session.solve(&session.pick(tube, quick))?;
        let (x, y) = solution.snapshots().iter().map(|own| (own.time(), front(own))).unzip();
        let (own, measured) = (Profile { x, y }, Profile { x: times.to_vec(), y: depths.to_vec() });
        let curves = [line("radpn", &own), published(&measured).labelled("measured")];
        panels.push(Panel::new(*foam, "t (ns)", "depth of the front (mm)").curves(curves));
        let pairs = times.iter().zip(*depths);
        claims.extend(pairs.map(|(&time, depth)| {
            Claim::measured(
                format!("{foam} at {time} ns, the depth over the measured one"),
                own.at(time) / depth,
            )
        }));
    }
    Ok(Report::figure("Heat waves in Back's gold tubes", 2, panels).claims(claims))
}
