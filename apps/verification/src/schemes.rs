//! What each scheme's accuracy costs, on a kinetic problem and on a thick one.

use radpn_figures::{Claim, Field, Mark, Panel, Profile, Report, Result, Run, Session};
use radpn_reference::ganapol::GaussianPulse;

use crate::{line, staggered};

/// The error against the run time of both schemes on some meshes, and their errors on mesh `shown`.
fn costs(
    session: &Session,
    title: &str,
    base: &Run,
    (meshes, shown): (&[usize], usize),
    error: impl Fn(&radpn::Snapshot) -> f64,
) -> Result<(Panel, [f64; 2])> {
    let (mut panel, mut errors) =
        (Panel::new(title, "seconds", "error").log_x(true).log_y(true), [0.0; 2]);
    for (index, scheme) in ["staggered", "imex-im"].into_iter().enumerate() {
        let mut points = Profile { x: Vec::new(), y: Vec::new() };
        for cells in meshes {
            let solution =
                session.solve(&base.set("method.scheme", scheme).set("mesh.cells", cells))?;

            points.x.push(solution.summary().wall_seconds);
            points.y.push(error(solution.last()));
        }
        errors[index] = points.y[shown];
        panel = panel.curve(line(scheme, &points).mark(Mark::series(index)));
    }
    Ok((panel, errors))
}

pub fn error_against_time(session: &Session) -> Result<Report> {
    let pulse = GaussianPulse::new(1.28e-3, 1.0);
    let kinetic = costs(
        session,
        "Plane source to t = 1 at P_{59}",
        &crate::pulses::plane_source(),
        session.pick((&[300, 600, 1200, 2400, 4800], 4), (&[600, 1200], 1)),
        |last| {
            let own = Field::of(last, "radiation_energy").profile();
            own.distance(&Profile::of(&own.x, |x| pulse.plane(x)))
        },
    )?;

    let wave = staggered("marshak-2b", 7);
    let reference = session
        .field(&wave.ordinates(16).set("mesh.cells", session.pick(960, 240)), "temperature")?;
    let thick = costs(
        session,
        "Marshak 2B to 10 ns at P_{7}",
        &wave,
        (session.pick(&[15, 30, 60, 120, 240], &[15, 30]), 0),
        |last| {
            Field::of(last, "temperature").distance(&reference.averaged_onto(last.mesh().grid()))
        },
    )?;
    Ok(Report::figure("Error against run time, as the cells are halved", 2, [kinetic.0, thick.0])
        .claims([
            Claim::at_most(
                "plane source, staggered on the finest mesh",
                kinetic.1[0],
                session.pick(1e-3, 1e-2),
            ),
            Claim::at_most(
                "plane source, imex-im on the finest mesh",
                kinetic.1[1],
                session.pick(1e-3, 1e-2),
            ),
            Claim::at_least(
                "Marshak 2B, imex-im's error over staggered's on the thickest cells",
                thick.1[1] / thick.1[0],
                2.0,
            ),
        ]))
}
