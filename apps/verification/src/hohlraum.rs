//! A capsule's shadow, which P_N fills with negative energy.

use radpn_figures::{Claim, Field, Report, Result, Session, maps};

use crate::{filtered, staggered};

/// No table is published, so the reference is S_N, which has ray effects of its own.
pub fn linear(session: &Session) -> Result<Report> {
    let on_mesh =
        |order: usize| staggered("hohlraum", order).set("mesh.cells", [session.pick(130, 52); 2]);
    let reference = session
        .energy(&on_mesh(7).ordinates(session.pick(12, 8)).set("method.filter.strength", 0.0))?;
    let (mut fields, mut claims) = (Vec::new(), Vec::new());
    for (order, strength) in [(7, 0.0), (7, 10.0), (15, 0.0), (15, 10.0), (31, 10.0)] {
        let field = session.energy(&filtered(&on_mesh(order), strength))?;
        let name = if strength > 0.0 { ", filtered" } else { "" };
        let (to_reference, smallest) =
            (format!("P{order}{name} to S_N"), format!("P{order}{name}, smallest E"));
        claims.extend(if strength > 0.0 {
            [
                Claim::at_most(to_reference, field.distance(&reference), session.pick(0.25, 0.5)),
                Claim::at_least(smallest, field.smallest(), if order > 7 { 0.0 } else { -2e-4 }),
            ]
        } else {
            [
                Claim::measured(to_reference, field.distance(&reference)),
                Claim::at_most(smallest, field.smallest(), 0.0),
            ]
        });
        fields.push((format!("P_{{{order}}}{name}"), field));
    }
    let shown: Vec<_> = fields
        .iter()
        .map(|(title, field)| (title.as_str(), field))
        .chain([("S_{N}", &reference)])
        .collect();
    Ok(Report::figure(
        "The linear hohlraum at t = 2; negative energy has the darkest colour",
        3,
        maps("E", Some([1e-5, 1.0]), &shown),
    )
    .claims(claims))
}

pub fn thermal(session: &Session) -> Result<Report> {
    let on_mesh = |order: usize, n: usize| {
        staggered("thermal-hohlraum", order).set("mesh.cells", [5 * n, 2 * n])
    };
    let n = session.pick(20, 8);
    let (own, finer) =
        (session.solve(&on_mesh(7, n))?, session.solve(&on_mesh(7, session.pick(4, 2) * n))?);
    let s_n = session.solve(
        &on_mesh(7, session.pick(2, 1) * n)
            .ordinates(session.pick(6, 4))
            .set("method.filter.strength", 0.0),
    )?;
    let (mut panels, mut claims) = (Vec::new(), Vec::new());
    for (name, title) in [("radiation_temperature", "Radiation"), ("temperature", "Material")] {
        let [own, s_n] = [&own, &s_n].map(|run| Field::of(run.last(), name));
        panels.extend(maps(
            "T (keV)",
            None,
            &[(&format!("{title}, P_{{7}}"), &own), (&format!("{title}, S_{{N}}"), &s_n)],
        ));
    }
    for (name, other, bound) in
        [("a finer mesh", &finer, session.pick(0.03, 0.1)), ("S_N", &s_n, session.pick(0.05, 0.2))]
    {
        let means =
            Field::of(other.last(), "radiation_energy").averaged_onto(own.last().mesh().grid());
        let held = own.summary().energy.last / other.summary().energy.last;
        claims.extend([
            Claim::at_most(
                format!("E to {name}"),
                Field::of(own.last(), "radiation_energy").distance(&means),
                bound,
            ),
            Claim::at_most(
                format!("the energy held, from that of {name}"),
                (held - 1.0).abs(),
                bound,
            ),
        ]);
    }
    claims.push(Claim::at_most("the ledger's imbalance", own.summary().energy.imbalance(), 1e-10));
    Ok(Report::figure("The thermal hohlraum at 3 ns", 2, panels).claims(claims))
}
