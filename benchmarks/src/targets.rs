//! The ratios that radpn is held to.

use radpn_figures::Result;

use crate::Target::{AtLeast, AtMost};
use crate::job::{Job, memory_pass, values};
use crate::row;

const FIRST_ORDER: [&str; 2] = ["method.scheme=imex-im", "method.time_order=1"];

pub fn steps() -> Result<()> {
    let cases: [(&str, usize, &[usize], f64, _); 6] = [
        ("Linear", 7, &[512; 2], 0.12, AtMost(4.3, 2.0)),
        ("Linear", 19, &[256; 2], 0.2, AtMost(3.9, 2.0)),
        ("Linear", 59, &[128; 2], 0.2, AtMost(6.0, 2.5)),
        ("Linear", 7, &[64; 3], 0.4, AtMost(9.7, 3.0)),
        ("Gray", 7, &[256; 2], 0.4, AtMost(21.0, 6.0)),
        ("Linear first-order `imex-im`", 19, &[256; 2], 0.1, AtMost(12.0, 6.0)),
    ];
    for (scheme, order, cells, end, target) in cases {
        let cost = Job::patchy(scheme == "Gray", order, cells, end)
            .with(if scheme.contains("imex") { &FIRST_ORDER } else { &[] })
            .best()?;
        let (count, summary) = (values(order, cells), cost.summary());
        let shares = summary
            .phase_seconds
            .iter()
            .map(|(name, seconds)| (name, 100.0 * seconds / cost.seconds));
        let phases: Vec<_> = shares
            .filter(|phase| phase.1 >= 1.0)
            .map(|(name, share)| format!("{name} {share:.0} %"))
            .collect();
        let detail = format!(
            "{:.2} ns a value; {}",
            1e9 * cost.per_step() / count as f64,
            phases.join(", ")
        );
        let what = format!(
            "{scheme} step, P{order} on {}{}, in memory passes",
            cells[0],
            if cells.len() == 2 { "²" } else { "³" }
        );
        row(&what, cost.per_step() / memory_pass(count), target, &detail);
    }
    Ok(())
}

/// A short step between walls, on meshes that are not uniform, and the r-z pipe.
pub fn meshes() -> Result<()> {
    let plane = Job::new("point-source", 7, &[384; 2]).with(&[
        "mesh.lower=[0,0]",
        "mesh.upper=[1,1]",
        "material=[{ absorption = 0.5, scattering = 2 }]",
        "initial={ radiation_energy = 1 }",
        "boundary={ all = 'vacuum' }",
        "time={ end = 0.2, step = 1e-3 }",
    ]);
    let edges: Vec<_> =
        (0..=384).map(|i| f64::from(i) / 384.0).map(|x| x + 0.03 * (6.0 * x).sin()).collect();
    let graded = plane.with(&[&format!("mesh={{ edges = [{edges:?}, {edges:?}] }}")]);
    let round = graded.with(&["mesh.geometry=cylindrical"]);
    let mut best = [f64::INFINITY; 3];
    for (index, job) in [&plane, &graded, &round].into_iter().enumerate().cycle().take(12) {
        best[index] = best[index].min(job.once()?.per_step());
    }
    for (what, cost) in [("graded", best[1]), ("graded r-z", best[2])] {
        let what = format!("A short step on a {what} mesh over one on a uniform mesh");
        row(&what, cost / best[0], AtMost(1.3, 1.1), "P7 on 384²");
    }
    let pipe = Job::new("crooked-pipe-rz", 7, &[8, 28]).on(1, 2).best()?;
    let detail = format!(
        "{} steps on {} cells",
        pipe.summary().steps,
        pipe.solution.last().temperature().len()
    );
    row(
        "The r-z pipe to 1000 ns on two cores, in seconds",
        pipe.seconds,
        AtMost(60.0, 5.0),
        &detail,
    );
    Ok(())
}

/// A heat wave that meets a block in r and z, in long steps: gray, and with the same opacities falling with ν.
pub fn groups() -> Result<()> {
    let stated = |law: &str| {
        format!(
            "material=[{{ absorption = '{law}', heat_capacity = 0.01 }}, {{ box = [[1, 3], [1, 2]], absorption = '300 * {law}', heat_capacity = 0.3 }}]"
        )
    };
    let common = [
        "mesh={ geometry = 'cylindrical', lower = [0, 0], upper = [4, 4], cells = [32, 32], refine = [{ axis = 'z', at = 1, width = 2e-3, growth = 2 }] }",
        "initial.temperature=0.05",
        "boundary={ all = 'vacuum', z_min = { temperature = 1 } }",
        "time={ end = 1 }",
        "probe=[]",
    ];
    let job = Job::new("crooked-pipe-rz", 7, &[32; 2]).with(&common);
    let gray = job.with(&[&stated("1 / sqrt(T)")]).best()?;
    let [few, many] = [4, 40].map(|count| {
        let groups = format!("groups={{ from = 0.1, to = 20, count = {count} }}");
        job.with(&[&stated("30 / nu^3 / sqrt(T)"), "model=multigroup", &groups]).once()
    });
    let (few, many) = (few?, many?);
    for (count, cost) in [(4.0, &few), (40.0, &many)] {
        let detail = format!(
            "{:.1} s in {} steps; gray {:.1} s in {}",
            cost.seconds,
            cost.summary().steps,
            gray.seconds,
            gray.summary().steps
        );
        row(
            &format!("One of {count} groups over a gray run"),
            cost.seconds / count / gray.seconds,
            AtMost(1.3, 1.0),
            &detail,
        );
    }
    let [less, more] =
        [&few, &many].map(|cost| cost.summary().peak_memory_bytes.unwrap_or(0) as f64);
    row("Time for each group, 40 over 4", many.seconds / few.seconds / 10.0, AtMost(1.0, 0.8), "");
    row(
        "Memory for each group, 40 over 4",
        more / less / 10.0,
        AtMost(1.0, 0.8),
        &format!("{:.0} MB and {:.0} MB", more / 1e6, less / 1e6),
    );
    Ok(())
}

pub fn ratios() -> Result<()> {
    let table =
        Job::new("line-source-diffusive", 7, &[256; 2]).with(&FIRST_ORDER).on(1, 2).best()?.seconds;
    row(
        "The paper's 452 s for table 1's 256² run, over ours on two cores",
        452.0 / table,
        AtLeast(100.0, 300.0),
        &format!("{table:.2} s"),
    );

    let gray = Job::patchy(true, 7, &[256; 2], 0.4);
    let mut side_by_side = gray.clone();
    side_by_side.copies = 2;
    let [threaded, pair] = [gray.on(1, 2).best()?.seconds, side_by_side.best()?.seconds];
    let gray = gray.best()?;
    row(
        "Speed of two threads over one, gray P7 on 256²",
        gray.seconds / threaded,
        AtLeast(1.7, 1.9),
        "",
    );
    row(
        "Two threads, over half of two one-thread runs side by side",
        2.0 * threaded / pair,
        AtMost(1.2, 1.05),
        &format!("{threaded:.2} s and {pair:.2} s"),
    );

    let blobs = [
        "material[1]={ where = 'sin(9 * x) * sin(7 * y) > 0.3', scattering = 1e4 }",
        "parameters.variance=0.01",
        "time.step=0.025",
        "boundary.all=periodic",
    ];
    let per_cell = |n: usize| {
        Job::new("line-source-diffusive", 3, &[n; 2])
            .with(&blobs)
            .best()
            .map(|cost| 1e6 * cost.seconds / (n * n) as f64)
    };
    let [small, large] = [per_cell(316)?, per_cell(1000)?];
    row(
        "Time per cell when diffusive, 1000² over 316²",
        large / small,
        AtMost(1.5, 1.1),
        &format!("{large:.1} µs and {small:.1} µs"),
    );

    for (scheme, order, cells, target) in [
        ("staggered", 7, 512, AtMost(2.5, 1.5)),
        ("staggered", 39, 256, AtMost(1.3, 1.1)),
        ("imex-im", 39, 256, AtMost(2.5, 2.1)),
    ] {
        let peak = Job::patchy(false, order, &[cells; 2], 0.002)
            .with(&[&format!("method.scheme={scheme}")])
            .once()?
            .summary()
            .peak_memory_bytes;
        let copies = peak.ok_or("this system does not report peak memory")? as f64
            / (8 * values(order, &[cells; 2])) as f64;
        row(
            &format!("Peak memory of `{scheme}`, in copies of the moments"),
            copies,
            target,
            &format!("P{order} on {cells}²"),
        );
    }

    let groups = ["model=multigroup", "groups={ from = 0.1, to = 15, count = 4 }", "time.end=0.1"];
    let split = Job::patchy(true, 7, &[256; 2], 0.4).with(&groups).once()?;
    row(
        "A short step of one of 4 groups over a gray one",
        split.per_step() / 4.0 / gray.per_step(),
        AtMost(1.3, 1.0),
        "P7 on 256²",
    );

    let wave = Job::new("marshak-2b", 7, &[400]).with(&["mesh.upper=0.6", "time={ end = 100 }"]);
    let [default, paper] = [
        wave.best()?.seconds,
        100.0 * wave.with(&FIRST_ORDER).with(&["time.end=1"]).once()?.seconds,
    ];
    let detail = format!("{default:.2} s, and {paper:.0} s from a run to 1 ns");
    row(
        "Marshak 2B to 100 ns, `imex-im` over `staggered`",
        paper / default,
        AtLeast(50.0, 200.0),
        &detail,
    );
    Ok(())
}
