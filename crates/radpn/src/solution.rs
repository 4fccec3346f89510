//! The results of a run, in memory.

use std::path::Path;

use radpn_io::{Folder, History, InputError, Snapshot, Summary};

use crate::Error;

/// Every snapshot of a run, and its summary.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(crate) summary: Summary,
    /// Never empty.
    pub(crate) snapshots: Vec<Snapshot>,
    pub(crate) probes: History,
    pub(crate) ledger: History,
    pub(crate) spectra: History,
    pub(crate) detectors: History,
    pub(crate) paths: History,
}

impl Solution {
    /// Reads a folder of results. The summary's status says whether that run was completed.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let folder = Folder::at(path.as_ref());
        let summary = folder.read_summary()?;
        if summary.snapshots.is_empty() {
            return Err(InputError::of_file(path.as_ref().display(), "holds no snapshot").into());
        }
        let snapshots = summary.snapshots.iter().map(|entry| folder.read_snapshot(&summary, entry));
        Ok(Self {
            snapshots: snapshots.collect::<Result<_, _>>()?,
            probes: folder.read_history(Folder::PROBES)?,
            ledger: folder.read_history(Folder::LEDGER)?,
            spectra: folder.read_history(Folder::SPECTRA)?,
            detectors: folder.read_history(Folder::DETECTORS)?,
            paths: folder.read_history(Folder::PATHS)?,
            summary,
        })
    }

    /// One without histories, unless there is no snapshot.
    #[doc(hidden)]
    pub fn of_snapshots(summary: Summary, snapshots: Vec<Snapshot>) -> Option<Self> {
        let [probes, ledger, spectra, detectors, paths] =
            [(); 5].map(|()| History::new([].into_iter()));
        (!snapshots.is_empty()).then_some(Self {
            summary,
            snapshots,
            probes,
            ledger,
            spectra,
            detectors,
            paths,
        })
    }

    /// The counts, the ledger and the warnings.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The snapshots: at t = 0, at each output time, and at the end.
    pub fn snapshots(&self) -> &[Snapshot] {
        &self.snapshots
    }

    /// The histories at the probes.
    pub fn probes(&self) -> &History {
        &self.probes
    }

    /// The history of the ledger, with the outflow through each side and the energy in each material.
    pub fn ledger(&self) -> &History {
        &self.ledger
    }

    /// With several groups: the history of each at the probes and the detectors, and of what it has carried out through each side.
    pub fn spectra(&self) -> &History {
        &self.spectra
    }

    /// The histories of the detectors: `radiance:NAME`, `intensity:NAME` and `brightness_temperature:NAME`.
    pub fn detectors(&self) -> &History {
        &self.detectors
    }

    /// If matter moves: where some of it is over time. `path:X` started at X, and so did `surface:X`, where a material ends.
    pub fn paths(&self) -> &History {
        &self.paths
    }

    /// All five, with the names of their files.
    #[doc(hidden)]
    pub fn histories(&self) -> [(&'static str, &History); 5] {
        [
            (Folder::PROBES, &self.probes),
            (Folder::LEDGER, &self.ledger),
            (Folder::SPECTRA, &self.spectra),
            (Folder::DETECTORS, &self.detectors),
            (Folder::PATHS, &self.paths),
        ]
    }

    /// The last snapshot.
    pub fn last(&self) -> &Snapshot {
        &self.snapshots[self.snapshots.len() - 1]
    }
}
