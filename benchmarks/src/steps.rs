//! The cost of one step on one core, between open walls and in an opacity that differs in every cell.

use radpn_figures::Result;

use crate::job::{Cost, FIRST_ORDER, Job, memory_pass, values};
use crate::row;

/// Prints the cost of a step in passes over memory, with its time by phase.
fn report(kind: &str, order: usize, cells: &[usize], cost: &Cost, note: &str) {
    let count = values(order, cells);
    let shares = cost
        .summary()
        .phase_seconds
        .iter()
        .map(|(name, seconds)| (name, 100.0 * seconds / cost.seconds));
    let phases: Vec<_> = shares
        .filter(|phase| phase.1 >= 5.0)
        .map(|(name, share)| format!("{name} {share:.0} %"))
        .collect();
    let detail = format!(
        "{:.2} ns a value{note}; {}",
        1e9 * cost.per_step() / count as f64,
        phases.join(", ")
    );
    let what = format!(
        "{kind}, P{order} on {}{}, in memory passes",
        cells[0],
        if cells.len() == 2 { "²" } else { "³" }
    );
    row(&what, cost.per_step() / memory_pass(count), &detail);
}

pub fn explicit() -> Result<()> {
    let cases: [(bool, usize, &[usize], f64); 5] = [
        (false, 7, &[512; 2], 0.25),
        (false, 19, &[256; 2], 0.4),
        (false, 59, &[128; 2], 0.4),
        (false, 7, &[64; 3], 0.6),
        (true, 7, &[256; 2], 0.4),
    ];
    for (is_gray, order, cells, end) in cases {
        let kind = if is_gray { "Gray explicit step" } else { "Linear explicit step" };
        report(kind, order, cells, &Job::patchy(is_gray, order, cells, end).best()?, "");
    }
    let paper = Job::patchy(false, 19, &[256; 2], 0.1).with(&FIRST_ORDER).best()?;
    report("Linear step of first-order `imex-im`", 19, &[256; 2], &paper, "");
    Ok(())
}

/// In each of these steps light crosses a fifth of the mesh.
pub fn implicit() -> Result<()> {
    for (is_gray, cells) in [(false, &[128; 2][..]), (true, &[128; 2]), (false, &[24; 3])] {
        let cost = Job::patchy(is_gray, 7, cells, 0.8).with(&["time.step=0.2"]).best()?;
        let iterations = cost.summary().iterations["transport"] / cost.summary().steps;
        let kind = if is_gray { "Gray implicit step" } else { "Linear implicit step" };
        report(kind, 7, cells, &cost, &format!(", in {iterations} iterations"));
    }
    Ok(())
}
