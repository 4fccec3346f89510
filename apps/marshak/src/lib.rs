//! The Marshak waves (section 6.3 of the paper).

use radpn_figures::{Claim, Field, Panel, Profile, Result, Role, Run, Session};

/// Wave 2B, to 10, 50 and 100 ns. The quick form is a tenth as long in time.
pub fn wave_2b(session: &Session) -> Run {
    let (length, cells, times) =
        session.pick((0.6, 400, [10.0, 50.0, 100.0]), (0.19, 100, [1.0, 5.0, 10.0]));
    Run::of("marshak-2b")
        .set("mesh.upper", length)
        .set("mesh.cells", cells)
        .set("time.end", times[2])
        .set("time.outputs", times)
}

/// Wave 2A, to 1 ns.
pub fn wave_2a(session: &Session, epsilon: f64) -> Run {
    Run::of("marshak-2a").set("mesh.cells", session.pick(400, 100)).set("epsilon", epsilon)
}

/// One field at every output time after the start.
fn profiles(session: &Session, run: &Run, field: &str) -> Result<Vec<Profile>> {
    Ok(session.solve(run)?.snapshots()[1..]
        .iter()
        .map(|snapshot| Field::of(snapshot, field).profile())
        .collect())
}

/// T_r and T of some runs, each shown at its last `times` output times.
pub fn panels(session: &Session, runs: &[(Role, &Run, usize)]) -> Result<Vec<Panel>> {
    let mut panels = Vec::new();
    for (field, title, symbol) in [
        ("radiation_temperature", "Radiation temperature", "T_{r} (keV)"),
        ("temperature", "Material temperature", "T (keV)"),
    ] {
        let mut panel = Panel::new(title, "x (cm)", symbol).y_range([-0.03, 1.3]);
        for &(role, run, times) in runs {
            let shown = profiles(session, run, field)?;
            panel = panel.curves(shown.iter().rev().take(times).map(|profile| role.curve(profile)));
        }
        panels.push(panel);
    }
    Ok(panels)
}

/// The largest distance between two runs' T over the output times.
pub fn distance(session: &Session, run: &Run, reference: &Run) -> Result<f64> {
    let pairs = profiles(session, run, "temperature")?.into_iter().zip(profiles(
        session,
        reference,
        "temperature",
    )?);
    Ok(pairs.map(|(own, reference)| own.distance(&reference)).fold(0.0, f64::max))
}

/// Where T has fallen to 0.3 keV at the end.
pub fn front(session: &Session, run: &Run) -> Result<f64> {
    let field = session.field(run, "temperature")?;
    Ok(field.grid.coordinate(0, field.values.iter().filter(|&&t| t > 0.3).count() as f64))
}

/// That S_8 has enough directions.
pub fn ordinates_converged(session: &Session, wave: &Run) -> Result<Claim> {
    Ok(Claim::at_most(
        "S_8 to S_16",
        distance(session, &wave.ordinates(8), &wave.ordinates(16))?,
        0.002,
    ))
}
