//! Whether a run fits in memory, and how much it took.

use radpn_mesh::Grid;
use radpn_physics::Refusal;
use sysinfo::System;

/// Any machine has this much, so a run below it need not spend time on asking.
const ALWAYS_FITS: f64 = 256e6;

/// Refuses a run that needs more bytes than this process can ever have.
pub(crate) fn check(needed: f64, grid: &Grid) -> Result<(), Refusal> {
    let needed = grid.partition().largest(needed);
    if needed < ALWAYS_FITS {
        return Ok(());
    }
    let mut system = System::new();
    system.refresh_memory();
    let limits = [
        Some(system.total_memory()),
        system.cgroup_limits().map(|group| group.total_memory),
        reported("/proc/self/limits", "Max address space"),
    ];
    let own = limits
        .into_iter()
        .flatten()
        .filter(|&limit| limit > 0)
        .min()
        .map_or(f64::INFINITY, |limit| limit as f64);
    let limit = -grid.partition().largest(-own);
    if needed <= limit {
        return Ok(());
    }
    let (needed, limit) = (describe(needed), describe(limit));
    let cause = format!(
        "the run needs about {needed} of memory in one process, which may have {limit}; use fewer cells, a lower order or more ranks"
    );
    Err(Refusal::new("mesh.cells", cause))
}

/// The largest resident size of any rank so far, in bytes.
pub(crate) fn peak(grid: &Grid) -> Option<u64> {
    let own =
        reported("/proc/self/status", "VmHWM:").map_or(0.0, |kilobytes| 1024.0 * kilobytes as f64);
    Some(grid.partition().largest(own) as u64).filter(|&bytes| bytes > 0)
}

/// The number after a label in one of the system's files, where there is one.
fn reported(file: &str, label: &str) -> Option<u64> {
    std::fs::read_to_string(file)
        .ok()?
        .lines()
        .find_map(|line| line.strip_prefix(label))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}

fn describe(bytes: f64) -> String {
    let (unit, size) =
        [("TB", 1e12), ("GB", 1e9)].into_iter().find(|unit| bytes >= unit.1).unwrap_or(("MB", 1e6));
    format!("{:.1} {unit}", bytes / size)
}
