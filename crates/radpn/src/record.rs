//! Where the snapshots and the summary of a run go.

use std::io::Write;

use radpn_io::{Folder, Format, Output, OutputError, Snapshot, Status, Summary};

use crate::overview;

/// Snapshots of a slab that the picture overlays, at most.
const MOST_CURVES: usize = 7;

pub(crate) enum Record {
    Memory(Vec<Snapshot>),
    Disk(Folder),
}

impl Record {
    /// Makes room, once the input is known to be good.
    pub(crate) fn begin(&self) -> Result<(), OutputError> {
        if let Self::Disk(folder) = self { folder.clear() } else { Ok(()) }
    }

    pub(crate) fn snapshot(
        &mut self,
        snapshot: Snapshot,
        output: &Output,
        summary: &mut Summary,
    ) -> Result<(), OutputError> {
        match self {
            Self::Disk(folder) => folder.write_snapshot(&snapshot, output, summary)?,
            Self::Memory(snapshots) => {
                summary.add_snapshot(snapshot.time());
                snapshots.push(snapshot);
            }
        }
        Ok(())
    }

    pub(crate) fn summary(&self, summary: &Summary) -> Result<(), OutputError> {
        if let Self::Disk(folder) = self { folder.write_summary(summary) } else { Ok(()) }
    }

    /// Draws the picture of a completed run.
    pub(crate) fn picture(
        &self,
        grid: &radpn_mesh::Grid,
        output: &Output,
        summary: &Summary,
    ) -> Result<(), OutputError> {
        let Self::Disk(folder) = self else { return Ok(()) };
        if summary.status != Status::Completed || !output.writes(Format::Png, grid) {
            return Ok(());
        }
        let count = summary.snapshots.len();
        let stride = if grid.dimension() == 1 { count.div_ceil(MOST_CURVES) } else { count };
        let shown = summary.snapshots.iter().rev().step_by(stride).rev();
        let snapshots = shown
            .map(|entry| folder.read_snapshot(summary, entry))
            .collect::<Result<Vec<_>, _>>()?;
        folder.write(Folder::PICTURE, |file| {
            file.write_all(&overview::draw(&snapshots, output).to_png()?)
        })
    }
}
