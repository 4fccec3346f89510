//! The crooked pipe. No values are published for its plane form, so the reference is `sn`, on meshes
//! that come to resolve the heat wave in the walls.

use radpn::Solution;
use radpn_figures::{Claim, Field, Mark, Panel, Profile, Report, Result, Session, maps};

use crate::{filtered, line, staggered};

/// Along the pipe's middle, with the distance that light has come.
const POINTS: [([f64; 2], f64); 5] = [
    ([0.25, 0.0], 0.25),
    ([2.75, 0.0], 2.75),
    ([3.5, 1.25], 4.75),
    ([4.25, 0.0], 6.75),
    ([6.75, 0.0], 9.25),
];

fn along_pipe(solution: &Solution) -> Profile {
    let field = Field::of(solution.last(), "temperature");
    Profile {
        x: POINTS.iter().map(|point| point.1).collect(),
        y: POINTS.iter().map(|&([x, y], _)| field.at(x, y)).collect(),
    }
}

pub fn crooked_pipe(session: &Session) -> Result<Report> {
    let on_mesh =
        |order: usize, n: usize| staggered("crooked-pipe", order).set("mesh.cells", [7 * n, 2 * n]);
    let [coarse, fine] = session.pick([10, 40], [4, 8]);
    let own = session.solve(&filtered(&on_mesh(7, fine), 3.0))?;
    let own_coarse = along_pipe(&session.solve(&filtered(&on_mesh(7, coarse), 3.0))?);
    let plain = along_pipe(&session.solve(&on_mesh(3, coarse))?);
    let s_n = session.solve(&on_mesh(7, fine).ordinates(4))?;
    let s_n_coarse = along_pipe(&session.solve(&on_mesh(7, coarse).ordinates(4))?);

    let [map, reference] = [&own, &s_n].map(|run| Field::of(run.last(), "temperature"));
    let mut panels = maps("T (keV)", None, &[("P_{7}, filtered", &map), ("S_{N}", &reference)]);
    let (own_fine, s_n_fine) = (along_pipe(&own), along_pipe(&s_n));
    let cells = |n: usize| format!("{} × {}", 7 * n, 2 * n);
    let curves = [
        (format!("P_{{7}}, filtered, {}", cells(fine)), &own_fine),
        (format!("P_{{7}}, filtered, {}", cells(coarse)), &own_coarse),
        (format!("P_{{3}}, {}", cells(coarse)), &plain),
        (format!("S_{{N}}, {}", cells(fine)), &s_n_fine),
        (format!("S_{{N}}, {}", cells(coarse)), &s_n_coarse),
    ];
    let curves = curves
        .into_iter()
        .enumerate()
        .map(|(index, (label, profile))| line(label, profile).mark(Mark::series(index)));
    panels.push(Panel::new("Along the pipe", "distance (cm)", "T (keV)").curves(curves));

    let gap = |point: usize| (own_fine.y[point] / s_n_fine.y[point] - 1.0).abs();
    let energy = own.summary().energy.last / s_n.summary().energy.last;
    Ok(Report::figure("The crooked pipe at 100 ns", 1, panels).claims([
        Claim::at_most("T at the entrance, from S_N's", gap(0), 0.02),
        Claim::at_most("T at the first bend, from S_N's", gap(1), session.pick(0.02, 0.1)),
        Claim::measured("T at the top, from S_N's", gap(2)),
        Claim::measured("T at the last bend, from S_N's", gap(3)),
        Claim::measured("T at the exit, from S_N's", gap(4)),
        Claim::at_most(
            "the energy held, from S_N's",
            (energy - 1.0).abs(),
            session.pick(0.02, 0.1),
        ),
        Claim::at_most(
            "T along the pipe, coarse mesh to fine",
            own_coarse.distance(&own_fine),
            session.pick(0.01, 0.03),
        ),
        Claim::measured("the same for S_N", s_n_coarse.distance(&s_n_fine)),
        Claim::measured("T along the pipe, plain P3 to filtered P7", plain.distance(&own_fine)),
        Claim::at_most("the ledger's imbalance", own.summary().energy.imbalance(), 1e-10),
    ]))
}
