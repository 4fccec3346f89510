//! The crooked pipe. No values are published for its plane form, so it is checked against itself.

use radpn_figures::{Claim, Field, Mark, Panel, Profile, Report, Result, Session, maps};

use crate::{line, staggered};

pub fn crooked_pipe(session: &Session) -> Result<Report> {
    let full = session.solve(
        &staggered("crooked-pipe", session.pick(7, 3))
            .set("mesh.cells", session.pick([280, 80], [56, 16])),
    )?;
    let [early, late] =
        [&full.snapshots()[1], full.last()].map(|snapshot| Field::of(snapshot, "temperature"));
    let mut panels = maps("T (keV)", None, &[("10 ns", &early), ("100 ns", &late)]);

    let coarse = staggered("crooked-pipe", 7).set("mesh.cells", session.pick([56, 16], [28, 8]));
    let exact = session.solve(&coarse.set("time.lag_tolerance", 0.0))?;
    let (tolerances, mut distances, mut steps) =
        (vec![1e-3, 3e-3, 1e-2, 3e-2, 0.1], Vec::new(), Vec::new());
    let mut claims =
        vec![Claim::at_most("the ledger's imbalance", full.summary().energy.imbalance(), 1e-10)];
    for tolerance in &tolerances {
        let solution = session.solve(&coarse.set("time.lag_tolerance", tolerance))?;
        let pairs = solution.snapshots().iter().zip(exact.snapshots());
        let distance = pairs
            .map(|(own, exact)| {
                Field::of(own, "temperature").distance(&Field::of(exact, "temperature"))
            })
            .fold(0.0, f64::max);
        claims.push(Claim::at_most(
            format!(
                "T with lag ≤ {tolerance}, in {} steps, to T with no lag, in {}",
                solution.summary().steps,
                exact.summary().steps
            ),
            distance,
            *tolerance,
        ));
        distances.push(distance);
        steps.push(solution.summary().steps as f64);
    }
    for (title, label, y) in [
        ("Distance from the run with no lag", "relative L1 in T", distances),
        ("Cost", "steps", steps),
    ] {
        let curve = line("", &Profile { x: tolerances.clone(), y }).mark(Mark::Circle);
        panels.push(Panel::new(title, "lag_tolerance", label).log_x(true).log_y(true).curve(curve));
    }
    Ok(Report::figure(
        "The crooked pipe, and its convergence in the lag on a coarse mesh",
        2,
        panels,
    )
    .claims(claims))
}
