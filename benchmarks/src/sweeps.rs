//! What discrete ordinates cost: a sweep, a steady solve and two whole devices.

use radpn_figures::Result;

use crate::job::{Cost, Job, memory_pass};
use crate::row;

/// The mesh and the order on which a peer's sweep is compared with ours.
pub const VOLUME: ([usize; 3], usize) = ([32; 3], 20);
/// An array of this many values is far larger than any cache.
const UNCACHED: usize = 20_000_000;

/// The steady state of scattering blocks with voids between them, lit from one side.
pub fn blocks(cells: &[usize], order: usize, [opacity, ratio]: [f64; 2]) -> Job {
    let waves = ["sin(9 * x)", "sin(11 * y)", "sin(13 * z)"][..cells.len()].join(" * ");
    let (scattering, absorption) = (opacity * ratio, opacity * (1.0 - ratio));
    Job::patchy(false, order, cells, 0.0).with(&[
        "method.scheme=sn",
        "time.end=steady",
        "initial={}",
        &format!("material=[{{}}, {{ where = '{waves} > 0.1', scattering = {scattering}, absorption = {absorption} }}]"),
    ])
}

/// The r-z crooked pipe to the last published time.
pub fn pipe(method: &str) -> Job {
    Job::new("crooked-pipe-rz", 7, &[8, 28]).with(&["time={ end = 917 }", method])
}

pub const S8: &str = "method={ scheme = 'sn', angular_order = 8 }";

/// The directions of all octants, in more than one axis.
pub fn directions(axes: usize, order: usize) -> usize {
    (order / 2).pow(2) << axes
}

/// The whole run's time for each sweep, cell and direction.
pub fn seconds_a_cell(cost: &Cost, order: usize) -> f64 {
    let (mesh, sweeps) = (cost.solution.last().mesh(), cost.summary().sweeps.unwrap_or(1));
    cost.seconds
        / (sweeps as usize * mesh.cell_count() * directions(mesh.dimension(), order)) as f64
}

pub fn measure() -> Result<()> {
    let (pass, usual) = (memory_pass(UNCACHED) / UNCACHED as f64, [20.0, 0.9]);
    let varied = |cells: &[usize], order| {
        Job::patchy(false, order, cells, 0.0).with(&["method.scheme=sn", "time.end=steady"])
    };
    for (name, order, job) in [
        ("blocks, S32 on 160²", 32, blocks(&[160; 2], 32, usual)),
        ("blocks, S20 on 32³", VOLUME.1, blocks(&VOLUME.0, VOLUME.1, usual)),
        ("an opacity that differs at every corner, S32 on 160²", 32, varied(&[160; 2], 32)),
        (
            "an opacity that differs at every corner, S20 on 32³",
            VOLUME.1,
            varied(&VOLUME.0, VOLUME.1),
        ),
        ("the r-z pipe in time, S8", 8, pipe(S8)),
    ] {
        let cost = job.best()?;
        let (cell, corners) =
            (seconds_a_cell(&cost, order), f64::from(1 << cost.solution.last().mesh().dimension()));
        let detail = format!(
            "{:.2} ns a corner, {:.1} ns a cell; {:.2} s",
            1e9 * cell / corners,
            1e9 * cell,
            cost.seconds
        );
        row(&format!("A sweep of {name}, in memory passes"), cell / corners / pass, &detail);
    }
    let [small, large] = [126, 400].map(|side| blocks(&[side; 2], 16, usual).best());
    row(
        "Time a corner, 400² over 126²",
        seconds_a_cell(&large?, 16) / seconds_a_cell(&small?, 16),
        "S16",
    );
    for medium @ [opacity, ratio] in [[3.0, 1.0], [100.0, 0.99], [1e4, 0.9999], [1e6, 1.0]] {
        let sweeps = blocks(&[48; 2], 8, medium).once()?.summary().sweeps.unwrap_or(0);
        row(
            "Sweeps to the steady state",
            sweeps as f64,
            &format!("opacity {opacity:e}, scattering ratio {ratio}"),
        );
    }
    let [own, p_n] = Job::in_turns([&pipe(S8), &pipe("method.angular_order=7")])?;
    row("The r-z pipe to 917 ns, S8 over P7", own / p_n, &format!("{own:.2} s and {p_n:.2} s"));
    shared("threads", |job| job.on(1, 2))
}

/// Prints what two threads or two ranks gain.
pub fn shared(how: &str, on_two: impl Fn(&Job) -> Job) -> Result<()> {
    let duct = Job::new("kobayashi", 24, &[30, 50, 30]).with(&["method.scheme=sn"]);
    let groups = Job::new("thermal-lattice", 8, &[28, 28])
        .with(&["method.scheme=sn", "time={ end = 0.05 }"]);
    for (name, job) in [
        ("Kobayashi's duct at S24", duct),
        ("the r-z pipe at S8", pipe(S8)),
        ("the start of the thermal lattice at S8", groups),
    ] {
        let [one, two] = [job.best()?.seconds, on_two(&job).best()?.seconds];
        row(
            &format!("Speed of two {how} over one, {name}"),
            one / two,
            &format!("{two:.2} s and {one:.2} s"),
        );
    }
    Ok(())
}
