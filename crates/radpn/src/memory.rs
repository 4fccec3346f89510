//! Whether a run fits in memory, and how much it took.

use std::fs;
use std::path::Path;

use radpn_mesh::Grid;
use radpn_parallel::ranks::from_each;
use radpn_physics::Refusal;
use sysinfo::System;

/// Any machine has this much, so a run below it need not spend time on asking.
const ALWAYS_FITS: f64 = 256e6;

/// Refuses a run that needs more bytes on this rank than it can ever have, beside the other ranks of
/// its machine.
pub(crate) fn check(needed: f64, grid: &Grid) -> Result<(), Refusal> {
    let ranks = grid.partition().world();
    let by_rank = from_each(ranks, needed);
    if by_rank.iter().sum::<f64>() < ALWAYS_FITS {
        return Ok(());
    }
    let machine = f64::from(crc32fast::hash(System::host_name().unwrap_or_default().as_bytes()));
    let of_ranks = from_each(ranks, machine).into_iter().zip(by_rank);
    let on_machine = of_ranks.filter(|rank| rank.0 == machine).map(|rank| rank.1).sum();

    let mut system = System::new();
    system.refresh_memory();
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = [
        (on_machine, Some(system.total_memory()), "on one machine, which has"),
        (
            on_machine,
            group_limit(&groups, Path::new("/sys/fs/cgroup")),
            "on one machine, where the job may have",
        ),
        (
            needed,
            reported("/proc/self/limits", "Max address space"),
            "in one process, which may have",
        ),
    ];
    let cause = limits.into_iter().find_map(|(needed, limit, place)| {
        let limit = limit.map(|limit| limit as f64).filter(|&limit| 0.0 < limit && limit < needed)?;
        let (needed, limit) = (describe(needed), describe(limit));
        Some(format!("the run needs about {needed} of memory {place} {limit}; use fewer cells, a lower order or more machines"))
    });
    ranks.first_message(cause).map_or(Ok(()), |cause| Err(Refusal::new("mesh.cells", cause)))
}

/// The tightest limit of the control groups that `listing` names and of those above them, which is where
/// Slurm and containers put theirs. Both versions of the hierarchy are read.
fn group_limit(listing: &str, root: &Path) -> Option<u64> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (folder, file) = match controllers {
            "" => ("", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("memory", "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let limit = |group: &Path| {
            fs::read_to_string(root.join(folder).join(group).join(file))
                .ok()?
                .trim()
                .parse::<u64>()
                .ok()
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit).min()
    };
    listing.lines().filter_map(of_line).min()
}

/// The largest resident size of any rank so far, in bytes.
pub(crate) fn peak(grid: &Grid) -> Option<u64> {
    let own =
        reported("/proc/self/status", "VmHWM:").map_or(0.0, |kilobytes| 1024.0 * kilobytes as f64);
    from_each(grid.partition().world(), own)
        .into_iter()
        .map(|bytes| bytes as u64)
        .max()
        .filter(|&bytes| bytes > 0)
}

/// The number after a label in one of the system's files, where there is one.
fn reported(file: &str, label: &str) -> Option<u64> {
    fs::read_to_string(file)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_of_a_job_is_found_above_its_task() {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("slurm/job_7/memory.max", "4000\n"),
            ("slurm/job_7/step_0/memory.max", "max\n"),
            ("slurm/job_8/memory.max", "10\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/job_9/memory.limit_in_bytes", "3000\n"),
        ] {
            fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            fs::write(root.path().join(file), text).unwrap();
        }
        assert_eq!(group_limit("0::/slurm/job_7/step_0/task_0\n", root.path()), Some(4000));
        assert_eq!(
            group_limit("5:cpu:/job_8\n4:memory:/job_9/task\n0::/\n", root.path()),
            Some(3000)
        );
        assert_eq!(group_limit("0::/user\n", root.path()), None);
    }
}
