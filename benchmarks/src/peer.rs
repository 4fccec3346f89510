//! Another code's time, against ours to the same accuracy.

use std::process::Command;
use std::time::Instant;

use radpn_figures::{Field, Result};

use crate::job::{Cost, Job};
use crate::{Target, row};

fn energy(cost: &Cost) -> Field {
    Field::of(cost.solution.last(), "radiation_energy")
}

/// Runs `PROBLEM=COMMAND`. Errors are measured from our P7 solution on a mesh three times as fine.
pub fn compare(peer: &str) -> Result<()> {
    // Our meshes go in strides that keep the centre, and the lattice's squares, on cell faces.
    let (problem, cells, stride, command) = match peer.split_once('=') {
        Some(("line-source", command)) => ("line-source", 256, 8, command),
        Some(("lattice", command)) => ("lattice", 280, 14, command),
        _ => return Err("--peer takes line-source=COMMAND or lattice=COMMAND".into()),
    };
    let (out, started) = (tempfile::NamedTempFile::new()?, Instant::now());
    if !Command::new("sh")
        .args(["-c", command])
        .env("OUT", out.path())
        .env("OMP_NUM_THREADS", "1")
        .output()?
        .status
        .success()
    {
        return Err(format!("`{command}` failed").into());
    }
    let seconds = started.elapsed().as_secs_f64();
    let values = std::fs::read_to_string(out.path())?
        .split_whitespace()
        .map(str::parse)
        .collect::<std::result::Result<Vec<f64>, _>>()?;
    if values.len() != cells * cells {
        return Err(format!("`{command}` wrote {} values, not {cells}²", values.len()).into());
    }
    let on = |cells: usize| Job::new(problem, 7, &[cells; 2]);
    let reference = energy(&on(3 * cells).on(1, 2).once()?);
    let goal = Field { grid: energy(&on(cells).with(&["time.end=1e-9"]).once()?).grid, values }
        .distance(&reference);
    for mesh in (cells / 2..=2 * cells).step_by(stride) {
        let error = energy(&on(mesh).once()?).distance(&reference);
        if error <= goal {
            let own = on(mesh).best()?.seconds;
            let detail = format!(
                "{seconds:.1} s for {:.2} %; ours {own:.2} s for {:.2} % on {mesh}²",
                100.0 * goal,
                100.0 * error
            );
            row(
                &format!("The peer's time over ours to its accuracy, {problem}"),
                seconds / own,
                Target::AtLeast(15.0, 40.0),
                &detail,
            );
            return Ok(());
        }
    }
    Err(format!("no mesh up to twice as fine reaches the peer's error of {goal:.1e}").into())
}
