//! IMEX-IM against its predecessor IMEX-EX at ε = 1e-6 (section 6.7 of the paper).

use radpn_figures::{Claim, Field, Plane, Report, Result, Run, Session};

/// The first-order runs of IMEX-EX and of IMEX-IM on one mesh.
fn both_schemes(plane: &Plane<'_>, cells: usize) -> [Run; 2] {
    let implicit = plane.imex_on(cells, 1);
    [implicit.set("method.scheme", "imex-ex"), implicit]
}

/// The energy by IMEX-EX and by IMEX-IM, and the claim that they are alike.
pub fn energies(plane: &Plane<'_>) -> Result<([Field; 2], Claim)> {
    let [explicit, implicit] =
        both_schemes(plane, plane.cells).map(|run| plane.session.energy(&run));
    let fields = [explicit?, implicit?];
    let claim = Claim::at_most(
        "IMEX-IM to IMEX-EX",
        fields[1].distance(&fields[0]),
        plane.session.pick(0.02, 0.08),
    );
    Ok((fields, claim))
}

/// One mesh of a table of the paper: the steps and the seconds of IMEX-EX and of IMEX-IM.
pub struct Printed {
    /// The cells along each axis.
    pub cells: usize,
    /// The steps.
    pub steps: [u64; 2],
    /// The run time on the paper's machine.
    pub seconds: [u32; 2],
}

/// The steps and run times on the paper's meshes, or with `--quick` on the first, beside the paper's.
pub fn table(
    session: &Session,
    title: &str,
    plane: &Plane<'_>,
    printed: &[Printed],
) -> Result<Report> {
    let mut rows = vec![
        ["mesh", "method", "step", "steps", "paper's steps", "seconds", "paper's seconds"]
            .map(String::from)
            .to_vec(),
    ];
    let mut claims = Vec::new();
    for Printed { cells, steps, seconds } in session.pick(printed, &printed[..1]) {
        for (index, run) in both_schemes(plane, *cells).iter().enumerate() {
            let (method, summary) =
                (["IMEX-EX", "IMEX-IM"][index], session.solve(run)?.summary().clone());
            let (step, wall) = (
                format!("{:.2e}", summary.time / summary.steps as f64),
                format!("{:.2}", summary.wall_seconds),
            );
            let counts = [summary.steps, steps[index]].map(|count| count.to_string());
            rows.push(
                [
                    vec![format!("{cells}x{cells}"), method.into(), step],
                    counts.to_vec(),
                    vec![wall, seconds[index].to_string()],
                ]
                .concat(),
            );
            // The paper stops its longest run one step short of the end.
            let allowed = f64::from(steps[index] > 10_000);
            claims.push(Claim::at_most(
                format!("{method} on {cells}², steps off the paper's"),
                summary.steps.abs_diff(steps[index]) as f64,
                allowed,
            ));
        }
    }
    Ok(Report::table(title, rows).claims(claims))
}
