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
                Claim::measured(smallest, field.smallest()),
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
    let on_mesh = |order: usize| {
        staggered("thermal-hohlraum", order).set("mesh.cells", session.pick([100, 40], [40, 16]))
    };
    let (solution, finer) =
        (session.solve(&on_mesh(7))?, session.field(&on_mesh(15), "temperature")?);
    let [radiation, material] =
        ["radiation_temperature", "temperature"].map(|name| Field::of(solution.last(), name));
    let panels = maps(
        "keV",
        None,
        &[("Radiation temperature", &radiation), ("Material temperature", &material)],
    );
    Ok(Report::figure("The thermal hohlraum at 3 ns", 1, panels).claims([
        Claim::at_most("T at P7 to T at P15", material.distance(&finer), 0.02),
        Claim::at_most("the ledger's imbalance", solution.summary().energy.imbalance(), 1e-10),
    ]))
}
