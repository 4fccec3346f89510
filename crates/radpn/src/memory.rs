//! Whether a run fits in memory.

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
        address_limit(),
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

/// What `ulimit -v` allows, where the system tells.
fn address_limit() -> Option<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    limits
        .lines()
        .find_map(|line| line.strip_prefix("Max address space"))?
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
