//! The crooked pipe in r and z, over the published histories.

use radpn::Solution;
use radpn_figures::{Claim, Mark, Panel, Profile, Report, Result, Session};

use crate::{line, published, staggered};

const PROBES: [&str; 5] = ["entrance", "first bend", "top", "last bend", "exit"];

/// Times in ns, each with the material's T in keV at the probes. Both sets are Monte Carlo results, as
/// github.com/maormizrachi/STORM read them from a figure to 0.005–0.01 keV.
type Published = [(f64, [f64; 5]); 11];

/// Gentile, J. Comput. Phys. 172, 543 (2001).
const GENTILE: Published = [
    (1.01, [0.416, 0.083, 0.050, 0.050, 0.050]),
    (2.02, [0.431, 0.149, 0.050, 0.050, 0.050]),
    (5.09, [0.452, 0.235, 0.051, 0.050, 0.050]),
    (10.2, [0.455, 0.263, 0.072, 0.050, 0.050]),
    (20.3, [0.460, 0.285, 0.136, 0.058, 0.050]),
    (30.5, [0.466, 0.296, 0.164, 0.090, 0.050]),
    (49.7, [0.470, 0.307, 0.192, 0.141, 0.055]),
    (99.4, [0.471, 0.324, 0.230, 0.191, 0.097]),
    (199.0, [0.476, 0.342, 0.267, 0.237, 0.138]),
    (500.0, [0.482, 0.366, 0.315, 0.287, 0.181]),
    (917.0, [0.488, 0.377, 0.340, 0.315, 0.202]),
];

/// Steinberg and Heizler, Astrophys. J. Suppl. 258, 14 (2022).
const STEINBERG: Published = [
    (1.01, [0.418, 0.076, 0.050, 0.050, 0.050]),
    (2.02, [0.434, 0.120, 0.050, 0.050, 0.050]),
    (5.09, [0.444, 0.225, 0.050, 0.050, 0.049]),
    (10.2, [0.457, 0.264, 0.055, 0.049, 0.048]),
    (20.3, [0.461, 0.279, 0.111, 0.051, 0.049]),
    (30.5, [0.460, 0.292, 0.151, 0.059, 0.048]),
    (49.7, [0.467, 0.308, 0.185, 0.128, 0.043]),
    (99.4, [0.469, 0.323, 0.226, 0.183, 0.079]),
    (199.0, [0.473, 0.341, 0.261, 0.234, 0.129]),
    (500.0, [0.472, 0.364, 0.308, 0.281, 0.180]),
    (917.0, [0.479, 0.377, 0.334, 0.309, 0.198]),
];

fn history(solution: &Solution, probe: usize) -> Profile {
    let column = |name: &str| solution.probes().column(name).unwrap_or_default();
    Profile { x: column("time"), y: column(&format!("temperature:{}", PROBES[probe])) }
}

/// The largest difference from some values at the published times, within a span.
fn gap(solution: &Solution, [from, to]: [f64; 2], other: impl Fn(usize, usize) -> f64) -> f64 {
    let rows = (0..GENTILE.len()).filter(|&row| (from..to).contains(&GENTILE[row].0));
    let points = rows.flat_map(|row| (0..PROBES.len()).map(move |probe| (row, probe)));
    points
        .map(|(row, probe)| (history(solution, probe).at(GENTILE[row].0) - other(row, probe)).abs())
        .fold(0.0, f64::max)
}

fn between(a: &Solution, b: &Solution) -> f64 {
    gap(a, [0.0, 1e3], |row, probe| history(b, probe).at(GENTILE[row].0))
}

pub fn histories(session: &Session) -> Result<Report> {
    let [low, middle, high] = session.pick([3, 7, 15], [1, 3, 5]);
    let on_mesh = |order: usize, n: usize| {
        staggered("crooked-pipe-rz", order).set("mesh.cells", [2 * n, 7 * n])
    };
    let (usual, coarse) = (4, 2);
    let runs = [
        on_mesh(low, usual),
        on_mesh(middle, usual),
        on_mesh(high, usual),
        on_mesh(middle, coarse),
        session.pick(on_mesh(middle, usual).subdivided(2)?, on_mesh(middle, 8)),
        on_mesh(8, usual).ordinates(8),
    ];
    let runs = runs.iter().map(|run| session.solve(run)).collect::<Result<Vec<_>>>()?;
    let label = |run: &Solution, method: &str| {
        let grid = run.last().mesh().grid();
        format!("{method}, {} × {}", grid.cells(0), grid.cells(1))
    };
    let panel = |probe: usize| {
        let own = [low, middle, high, middle, middle].map(|order| format!("P_{{{order}}}"));
        let own = runs.iter().zip(own.into_iter().chain(["S_{8}".into()]));
        let own = own.map(|(run, method)| line(label(run, &method), &history(run, probe)));
        let marks = [
            ("Gentile", &GENTILE, Mark::Circle),
            ("Steinberg, Heizler", &STEINBERG, Mark::Triangle),
        ]
        .map(|(name, table, mark)| {
            let (x, y) = table.iter().map(|row| (row.0, row.1[probe])).unzip();
            published(&Profile { x, y }).scattered(mark).labelled(name)
        });
        let curves =
            own.chain(marks).map(|curve| if probe == 4 { curve } else { curve.labelled("") });
        Panel::new(PROBES[probe], "t (ns)", "T (keV)")
            .log_x(true)
            .x_range([0.5, 1000.0])
            .curves(curves)
    };
    let [lowest, usual, highest, coarse, fine, ordinates] = &runs[..] else {
        return Err("six runs are needed".into());
    };
    let from = |run, span, table: &Published| gap(run, span, |row, probe| table[row].1[probe]);
    let (early, late) = ([0.0, 150.0], [150.0, 1e3]);
    let (by_mesh, by_order) = (between(coarse, fine), between(lowest, highest));
    Ok(Report::figure("The crooked pipe in r and z", 3, (0..5).map(panel)).claims([
        Claim::measured("the coarse mesh from the finest, in keV", by_mesh),
        Claim::at_most("the usual mesh from the finest", between(usual, fine), by_mesh),
        Claim::measured(format!("P{low} from P{high}"), by_order),
        Claim::at_most(format!("P{middle} from P{high}"), between(usual, highest), 0.5 * by_order),
        Claim::at_most(
            format!("P{middle} from Gentile, from 150 ns on"),
            from(usual, late, &GENTILE),
            session.pick(0.03, 0.07),
        ),
        Claim::at_most(
            format!("P{high} from Gentile, from 150 ns on"),
            from(highest, late, &GENTILE),
            session.pick(0.02, 0.04),
        ),
        Claim::measured(
            format!("P{middle} from Gentile, before that"),
            from(usual, early, &GENTILE),
        ),
        Claim::measured(
            format!("P{high} from Gentile, before that"),
            from(highest, early, &GENTILE),
        ),
        Claim::measured(
            format!("P{high} from Steinberg and Heizler, before that"),
            from(highest, early, &STEINBERG),
        ),
        Claim::at_most("S8 from Gentile, from 150 ns on", from(ordinates, late, &GENTILE), 0.025),
        Claim::measured("S8 from Gentile, before that", from(ordinates, early, &GENTILE)),
    ]))
}
