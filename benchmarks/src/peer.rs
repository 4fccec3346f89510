//! Another code's time, against ours on the same mesh and to the same accuracy.

use std::process::Command;
use std::time::Instant;

use radpn::Grid;
use radpn_figures::{Field, Result};

use crate::job::Job;
use crate::row;
use crate::sweeps::{VOLUME, blocks, directions, seconds_a_cell};

/// The seconds that a command takes, and the numbers that it writes.
fn run(command: &str) -> Result<(f64, Vec<f64>)> {
    let (out, started) = (tempfile::NamedTempFile::new()?, Instant::now());
    let done = Command::new("sh")
        .args(["-c", command])
        .env("OUT", out.path())
        .env("OMP_NUM_THREADS", "1")
        .output()?;
    if !done.status.success() {
        return Err(format!("`{command}` failed").into());
    }
    let (seconds, text) = (started.elapsed().as_secs_f64(), std::fs::read_to_string(out.path())?);
    Ok((seconds, text.split_whitespace().map(str::parse).collect::<std::result::Result<_, _>>()?))
}

/// Both times are those of a whole process, for each sweep, cell and direction.
fn compare_sweeps(command: &str) -> Result<()> {
    let ((first, _), (second, written), (cells, order)) = (run(command)?, run(command)?, VOLUME);
    let [sweeps] = written[..] else {
        return Err(format!("`{command}` must write the number of its sweeps").into());
    };
    let peer = first.min(second)
        / (sweeps * (cells.iter().product::<usize>() * directions(3, order)) as f64);
    let own = seconds_a_cell(&blocks(&cells, order, [20.0, 0.9]).best()?, order);
    let detail =
        format!("{:.1} ns; ours {:.1} ns for a cell of eight unknowns", 1e9 * peer, 1e9 * own);
    row("The peer's sweep over ours, for each cell", peer / own, &detail);
    Ok(())
}

/// Runs `PROBLEM=COMMAND`. Errors are relative L1 distances from the cell means of a resolved solution of ours.
pub fn compare(peer: &str) -> Result<()> {
    let (name, command) = peer.split_once('=').unwrap_or_default();
    if name == "sweeps" {
        return compare_sweeps(command);
    }
    // In a plane, our meshes go in strides that keep the centre, and the lattice's squares, on cell faces.
    let (problem, side, stride) =
        match name {
            "line-source" => ("line-source", Some(256), 8),
            "lattice" => ("lattice", Some(280), 14),
            "marshak-2a" => ("marshak-2a", None, 5),
            "marshak-2b" => ("marshak-2b", None, 5),
            _ => return Err(
                "--peer takes PROBLEM=COMMAND, for line-source, lattice, marshak-2a, marshak-2b or sweeps"
                    .into(),
            ),
        };
    let ((first, _), (second, values)) = (run(command)?, run(command)?);
    let (seconds, cells) = (first.min(second), side.unwrap_or(values.len()));
    let (dimension, field) =
        if side.is_some() { (2, "radiation_energy") } else { (1, "temperature") };
    if values.is_empty() || values.len() != cells.pow(dimension as u32) {
        return Err(format!(
            "`{command}` wrote {} values, which do not fill its mesh",
            values.len()
        )
        .into());
    }
    let on =
        |cells: usize| Job::new(problem, 7, &vec![cells; dimension]).with(&["time.outputs=[]"]);
    let solve = |job: Job| job.once().map(|cost| Field::of(cost.solution.last(), field));
    let reference = solve(match side {
        Some(side) => on(3 * side).on(1, 2),
        None => on(2400).with(&["method.angular_order=15", "time.tolerance=1e-5"]),
    })?;
    let error = |own: &Field| {
        let exact = reference.averaged_onto(&own.grid).values;
        own.values.iter().zip(&exact).map(|(own, exact)| (own - exact).abs()).sum::<f64>()
            / exact.iter().map(|exact| exact.abs()).sum::<f64>()
    };
    let grid: Grid = solve(on(cells).with(&["time.end=1e-9"]))?.grid;
    let goal = error(&Field { grid, values });
    let report = |how: &str, mesh: usize, reached: f64| -> Result<()> {
        let [own] = Job::in_turns([&on(mesh)])?;
        let detail = format!(
            "{seconds:.3} s for {:.2} % with {cells} cells a side; ours {own:.3} s for {:.2} % with {mesh}",
            100.0 * goal,
            100.0 * reached
        );
        row(&format!("The peer's time over ours {how}, {problem}"), seconds / own, &detail);
        Ok(())
    };
    report("on its mesh", cells, error(&solve(on(cells))?))?;
    for mesh in (side.map_or(10, |side| side / 2)..=2 * cells).step_by(stride) {
        let reached = error(&solve(on(mesh))?);
        if reached <= goal {
            return report("to its accuracy", mesh, reached);
        }
    }
    Err(format!("no mesh up to twice as fine reaches the peer's error of {goal:.1e}").into())
}
