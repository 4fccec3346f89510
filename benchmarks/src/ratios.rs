//! One run against another: meshes, groups, threads, memory and schemes.

use radpn_figures::Result;

use crate::job::{FIRST_ORDER, Job, values};
use crate::row;

/// An explicit step between walls, on meshes that are not uniform, and the r-z pipe.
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
    let best = Job::in_turns([&plane, &graded, &round])?;
    for (what, cost) in [("graded", best[1]), ("graded r-z", best[2])] {
        let what = format!("An explicit step on a {what} mesh over one on a uniform mesh");
        row(&what, cost / best[0], "P7 on 384²");
    }
    let pipe = Job::new("crooked-pipe-rz", 7, &[8, 28]).on(1, 2).best()?;
    let detail = format!(
        "{} steps on {} cells",
        pipe.summary().steps,
        pipe.solution.last().temperature().len()
    );
    row("The r-z pipe to 1000 ns on two cores, in seconds", pipe.seconds, &detail);
    Ok(())
}

/// A heat wave that meets a block in r and z, in implicit steps: gray, and with the same opacities falling with ν.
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
            &detail,
        );
    }
    let [less, more] =
        [&few, &many].map(|cost| cost.summary().peak_memory_bytes.unwrap_or(0) as f64);
    row("Time for each group, 40 over 4", many.seconds / few.seconds / 10.0, "");
    row(
        "Memory for each group, 40 over 4",
        more / less / 10.0,
        &format!("{:.0} MB and {:.0} MB", more / 1e6, less / 1e6),
    );
    Ok(())
}

pub fn others() -> Result<()> {
    let table =
        Job::new("line-source-diffusive", 7, &[256; 2]).with(&FIRST_ORDER).on(1, 2).best()?.seconds;
    row(
        "The paper's 452 s for table 1's 256² run, over ours on two cores",
        452.0 / table,
        &format!("{table:.2} s"),
    );

    let gray = Job::patchy(true, 7, &[256; 2], 0.4);
    let mut side_by_side = gray.clone();
    side_by_side.copies = 2;
    let [single, threaded, pair] = Job::in_turns([&gray, &gray.on(1, 2), &side_by_side])?;
    row(
        "Speed of two threads over one, gray P7 on 256²",
        single / threaded,
        &format!("{threaded:.2} s and {single:.2} s"),
    );
    row(
        "Two threads, over half of two one-thread runs side by side",
        2.0 * threaded / pair,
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
        &format!("{large:.1} µs and {small:.1} µs"),
    );

    for (scheme, order, cells) in
        [("staggered", 7, 512), ("staggered", 39, 256), ("imex-im", 39, 256)]
    {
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
            &format!("P{order} on {cells}²"),
        );
    }

    let groups = ["model=multigroup", "groups={ from = 0.1, to = 15, count = 4 }", "time.end=0.1"];
    let split = Job::patchy(true, 7, &[256; 2], 0.4).with(&groups).once()?;
    row(
        "An explicit step of one of 4 groups over a gray one",
        split.per_step() / 4.0 / gray.best()?.per_step(),
        "P7 on 256²",
    );

    let wave = Job::new("marshak-2b", 7, &[400]).with(&["mesh.upper=0.6", "time={ end = 100 }"]);
    let [default, paper] = [
        wave.best()?.seconds,
        100.0 * wave.with(&FIRST_ORDER).with(&["time.end=1"]).once()?.seconds,
    ];
    let detail = format!("{default:.2} s, and {paper:.0} s extrapolated from a run to 1 ns");
    row("Marshak 2B to 100 ns, `imex-im` over `staggered`", paper / default, &detail);
    Ok(())
}
