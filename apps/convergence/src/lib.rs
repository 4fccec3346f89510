//! The order of convergence on a smooth periodic problem (section 6.1 of the paper).

use radpn_figures::{Claim, Colour, Curve, Field, Mark, Panel, Result, Run, Session, power_of_ten};

/// The l₂ errors of T_r and T against the finest mesh, for four values of ε. The claims say that
/// each falls at `least_order` or faster between the last two meshes.
pub fn errors(
    session: &Session,
    time_order: usize,
    least_order: f64,
) -> Result<(Vec<Panel>, Vec<Claim>)> {
    let (meshes, finest) = ([32, 64, 128, 256], session.pick(1024, 512));
    let (mut panels, mut claims, x) = (Vec::new(), Vec::new(), meshes.map(f64::from));
    for (name, title, symbol) in [
        ("radiation_temperature", "Radiation temperature T_{r}", "T_r"),
        ("temperature", "Material temperature T", "T"),
    ] {
        let (mut panel, mut smallest) =
            (Panel::new(title, "N", "l_{2} error").log_x(true).log_y(true), f64::INFINITY);
        for (index, epsilon) in [1.0, 0.1, 1e-3, 1e-6].into_iter().enumerate() {
            let on = |cells: u32| {
                session.field(
                    &Run::of("periodic-wave")
                        .set("epsilon", epsilon)
                        .set("mesh.cells", cells)
                        .imex(7, time_order),
                    name,
                )
            };
            let reference = on(finest)?;
            let errors = meshes
                .iter()
                .map(|&cells| Ok(l2_error(&on(cells)?, &reference)))
                .collect::<Result<Vec<_>>>()?;
            claims.push(Claim::at_least(
                format!("order of {symbol} at ε = {epsilon:?}"),
                (errors[2] / errors[3]).log2(),
                least_order,
            ));
            panel = panel.curve(
                Curve::new(format!("ε = {}", power_of_ten(epsilon)), &x, &errors)
                    .mark(Mark::series(index)),
            );
            smallest = smallest.min(errors[3]);
        }
        let slope = x.map(|cells| 0.5 * smallest * (x[3] / cells).powi(time_order as i32));
        panels.push(panel.curve(
            Curve::new(format!("slope −{time_order}"), &x, &slope).colour(Colour::BLACK).dashed(),
        ));
    }
    Ok((panels, claims))
}

fn l2_error(field: &Field, finer: &Field) -> f64 {
    let reference = finer.averaged_onto(&field.grid).values;
    (field.values.iter().zip(reference).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
        * field.grid.spacing(0))
    .sqrt()
}
