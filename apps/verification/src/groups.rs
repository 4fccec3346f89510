//! Problems with groups of photon energy: the picket fence, Densmore's slab, and Brunner's lattice.

use radpn::Solution;
use radpn_figures::{Claim, Field, Mark, Panel, Profile, Report, Result, Role, Run, Session};

use crate::{line, published};

/// From Su and Olson, JQSRT 62, 279 (1999): at t = 1 and 3, and at these x, the energy of each group and
/// of the material.
const PLACES: [f64; 4] = [0.0, 0.45, 0.75, 1.35];
const PICKET_FENCE: [[[f64; 4]; 3]; 2] = [
    [
        [0.3989, 0.28118, 0.09013, 0.0025],
        [0.26676, 0.18496, 0.03736, 0.00054],
        [0.23884, 0.16752, 0.0227, 7e-5],
    ],
    [
        [0.65095, 0.52264, 0.31167, 0.1541],
        [0.51786, 0.3758, 0.15017, 0.03199],
        [0.81005, 0.58601, 0.21608, 0.04604],
    ],
];

/// Brunner's discrete-ordinates run, read from the curves of LLNL-TR-858450 (2023): the time in ns, the
/// radiation's energy in GJ, and T in keV at three of the probes.
const LATTICE: [[f64; 5]; 7] = [
    [0.5, 1.808, 0.054, 0.007, 0.5],
    [1.0, 2.259, 0.409, 0.147, 0.5],
    [2.0, 2.721, 0.548, 0.481, 0.5],
    [3.0, 3.03, 0.607, 0.539, 0.501],
    [5.0, 3.488, 0.688, 0.609, 0.526],
    [7.0, 3.814, 0.746, 0.641, 0.603],
    [10.0, 4.236, 0.808, 0.673, 0.697],
];
const LATTICE_PROBES: [&str; 3] = ["foam by the axis", "outer foam", "hot iron"];

/// The energy of both groups at t = 3.
pub fn picket_fence_at_the_end() -> Profile {
    let [thin, thick, _] = PICKET_FENCE[1];
    Profile {
        x: PLACES.to_vec(),
        y: thin.iter().zip(thick).map(|(thin, thick)| thin + thick).collect(),
    }
}

fn profile(solution: &Solution, field: &str) -> Profile {
    Field::of(solution.last(), field).profile()
}

pub fn slabs(session: &Session) -> Result<Report> {
    let (fence, mut worst) = (session.solve(&Run::staggered("picket-fence"))?, 0.0_f64);
    let mut panels = Vec::new();
    for (snapshot, table) in fence.snapshots()[1..].iter().zip(PICKET_FENCE) {
        let mut fields = ["group_energy_0", "group_energy_1", "temperature"]
            .map(|name| Field::of(snapshot, name).profile());
        fields[2].y.iter_mut().for_each(|t| *t = t.powi(4));
        let known = table.map(|y| Profile { x: PLACES.to_vec(), y: y.to_vec() });
        worst =
            known.iter().zip(&fields).map(|(known, own)| known.distance(own)).fold(worst, f64::max);
        let curves = ["thin group", "thick group", "material"]
            .into_iter()
            .zip(&fields)
            .map(|(name, own)| line(name, own));
        let panel =
            Panel::new(format!("Picket fence, t = {}", snapshot.time()), "x", "energy density");
        panels.push(panel.x_range([0.0, 2.5]).curves(curves.chain(known.iter().map(published))));
    }
    let mut claims = vec![Claim::at_most(
        "picket fence, to the published values, worst of six curves",
        worst,
        0.005,
    )];

    for (sigma, reach) in [(10.0, 5.0), (1000.0, 1.0)] {
        let run = Run::staggered("densmore")
            .set("parameters.sigma", sigma)
            .set("mesh.cells", session.pick(200, 60));
        let run = run.set("mesh.upper", [reach]).set("probe", Vec::<f64>::new());
        let runs = [
            run.clone(),
            run.ordinates(session.pick(16, 8)),
            run.set("groups.count", session.pick(192, 72)),
        ];
        let [own, s_n, many] =
            runs.map(|run| session.solve(&run).map(|solution| profile(&solution, "temperature")));
        let (own, s_n, many) = (own?, s_n?, many?);
        let curves = [
            line("P_{7}, 24 groups", &own),
            Role::Ordinates.curve(&s_n),
            Role::Other("many groups").curve(&many),
        ];
        panels.push(
            Panel::new(format!("Densmore's slab, σ_{{0}} = {sigma}"), "x (cm)", "T (keV)")
                .x_range([0.0, reach])
                .curves(curves),
        );
        claims.push(Claim::at_most(
            format!("Densmore {sigma}, T to S_N"),
            own.distance(&s_n),
            0.01,
        ));
        claims.push(Claim::measured(
            format!("Densmore {sigma}, T to many groups"),
            own.distance(&many),
        ));
    }
    Ok(Report::figure("Slabs with groups", 2, panels).claims(claims))
}

/// The histories that [`LATTICE`] has.
fn histories(solution: &Solution) -> [Profile; 4] {
    let (ledger, probes) = (solution.ledger(), solution.probes());
    let parts = ledger
        .names()
        .iter()
        .filter(|name| name.starts_with("radiation:"))
        .filter_map(|name| ledger.column(name));
    let radiation = parts.reduce(|sum, own| sum.iter().zip(own).map(|(a, b)| a + b).collect());
    let [a, b, c] = LATTICE_PROBES.map(|probe| probes.column(&format!("temperature:{probe}")));
    [radiation, a, b, c]
        .map(|y| Profile { x: ledger.column("time").unwrap_or_default(), y: y.unwrap_or_default() })
}

pub fn lattice(session: &Session) -> Result<Report> {
    let end = session.pick(10.0, 2.0);
    let usual = Run::staggered("thermal-lattice").set("time.end", end).set("time.outputs", [1.0]);
    let usual = usual.set("mesh.cells", [session.pick(21, 14); 2]);
    let runs = [
        usual.clone(),
        session.pick(usual.set("mesh.cells", [42; 2]), usual.set("method.angular_order", 3)),
    ];
    let [first, second] = runs.map(|run| session.solve(&run).map(|solution| histories(&solution)));
    let (runs, rows) = ([first?, second?], || LATTICE.iter().filter(|row| row[0] <= end));
    let labels = session.pick(["21 × 21", "42 × 42"], ["P_{7}", "P_{3}"]);
    let panel = |index: usize| {
        let (title, unit) = index
            .checked_sub(1)
            .map_or(("All radiation", "energy (GJ)"), |probe| (LATTICE_PROBES[probe], "T (keV)"));
        let (x, y) = rows().map(|row| (row[0], row[1 + index])).unzip();
        let marks = published(&Profile { x, y }).scattered(Mark::Circle).labelled("Brunner");
        Panel::new(title, "t (ns)", unit).curves(
            labels.iter().zip(&runs).map(|(label, run)| line(*label, &run[index])).chain([marks]),
        )
    };
    let mut claims = Vec::new();
    for (label, run) in labels.iter().zip(&runs).take(session.pick(2, 1)) {
        let late = || rows().filter(|row| row[0] >= 2.0);
        let energy = late().map(|row| (run[0].at(row[0]) / row[1] - 1.0).abs()).fold(0.0, f64::max);
        let temperature = late()
            .flat_map(|row| (1..4).map(|k| (run[k].at(row[0]) - row[1 + k]).abs()))
            .fold(0.0, f64::max);
        claims.push(Claim::at_most(
            format!("{label}, the radiation's energy from 2 ns on"),
            energy,
            session.pick(0.04, 0.08),
        ));
        claims.push(Claim::at_most(
            format!("{label}, T from 2 ns on, in keV"),
            temperature,
            session.pick(0.04, 0.08),
        ));
    }
    Ok(Report::figure("Brunner's thermal lattice", 2, (0..4).map(panel)).claims(claims))
}
