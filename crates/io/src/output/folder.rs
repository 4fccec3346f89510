//! The folder of one run. A file in it appears only when it is whole.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

use radpn_parallel::ranks::Communicator;

use super::lock::Lock;
use super::vtk;
use crate::{Format, History, InputError, Output, Snapshot, Summary};

const SUMMARY: &str = "summary.json";
const LOCK: &str = "radpn.lock";
const SERIES: &str = "snapshots.pvd";

/// The ending of a file that is still being written.
pub(super) const PARTIAL: &str = ".partial";

/// A result that could not be written or read.
#[derive(Debug, thiserror::Error)]
#[error("cannot {action} {}: {cause}", path.display())]
pub struct OutputError {
    action: &'static str,
    path: PathBuf,
    cause: io::Error,
}

impl OutputError {
    /// Makes every rank fail if one has.
    #[doc(hidden)]
    pub fn agree(ranks: &dyn Communicator, result: Result<(), Self>) -> Result<(), Self> {
        let failed = ranks.first_message(result.as_ref().err().map(Self::to_string));
        result.and(failed.map_or(Ok(()), |cause| {
            Err(Self::on("write", Path::new("results"))(io::Error::other(cause)))
        }))
    }

    pub(super) fn on(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self { action, path: path.into(), cause }
    }
}

/// What to do if the folder already holds a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Refuse to start.
    #[default]
    Refuse,
    /// Remove the files that radpn wrote, and no others.
    Overwrite,
    /// Go on from its checkpoint, or from the start if it has none.
    Resume,
}

/// A folder of results.
#[derive(Clone, Debug)]
pub struct Folder {
    path: PathBuf,
}

/// The number of the snapshot that a file of this name belongs to.
fn snapshot_number(name: &str) -> Option<usize> {
    let (number, ending) = name.strip_prefix("snapshot_")?.split_once('.')?;
    number.parse().ok().filter(|parsed| {
        format!("{parsed:04}") == number && ["npz", "csv", "vti", "vtr"].contains(&ending)
    })
}

/// Whether radpn writes a file of this name.
fn is_result(name: &str) -> bool {
    let name = name.strip_suffix(PARTIAL).unwrap_or(name);
    [
        SUMMARY,
        SERIES,
        Folder::PROBES,
        Folder::LEDGER,
        Folder::SPECTRA,
        Folder::DETECTORS,
        Folder::PATHS,
        Folder::CHECKPOINT,
        Folder::PICTURE,
    ]
    .contains(&name)
        || snapshot_number(name).is_some()
}

impl Folder {
    /// The file of the checkpoint.
    pub const CHECKPOINT: &str = "checkpoint";
    /// The name of the picture of a run.
    pub const PICTURE: &str = "overview.png";
    /// The name of the histories at the probes.
    pub const PROBES: &str = "probes.csv";
    /// The name of the history of the ledger.
    pub const LEDGER: &str = "ledger.csv";
    /// The name of the history of the spectra, at the probes and through the sides.
    pub const SPECTRA: &str = "spectra.csv";

    /// The name of the histories of the detectors.
    pub const DETECTORS: &str = "detectors.csv";
    /// The name of the paths of matter that moves.
    pub const PATHS: &str = "paths.csv";

    /// A folder, which need not exist yet.
    pub fn at(path: &Path) -> Self {
        Self { path: path.into() }
    }

    /// The path of a file in it.
    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    fn results(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        entries
            .filter(|entry| entry.file_name().to_str().is_some_and(is_result))
            .map(|entry| entry.path())
            .collect()
    }

    /// Refuses a folder that holds a run, unless `existing` says what to do with it. Where the
    /// system has locks, other runs are kept out for as long as the result is held.
    pub fn claim(&self, existing: Existing) -> Result<Option<Lock>, InputError> {
        let refuse = |cause: &str| Err(InputError::of_file(self.path.display(), cause));
        // A folder that cannot be made is reported when it is first written to.
        let lock = match fs::create_dir_all(&self.path).and_then(|()| Lock::take(self.file(LOCK))) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                return refuse("is in use by a run that is still going");
            }
            lock => lock.ok(),
        };
        if existing == Existing::Refuse && !self.results().is_empty() {
            return refuse(
                "already holds a run; choose another folder, or use --resume or --overwrite",
            );
        }
        Ok(lock)
    }

    /// Creates the folder, and removes the files of an earlier run. For a run that resumes with
    /// `kept` snapshots it removes only the picture and the later snapshots, which are made again.
    pub fn clear(&self, kept: Option<usize>) -> Result<(), OutputError> {
        fs::create_dir_all(&self.path).map_err(OutputError::on("create", &self.path))?;
        let mut results = self.results();
        if let Some(kept) = kept {
            let later = |name: &str| {
                name == Self::PICTURE || snapshot_number(name).is_some_and(|number| number >= kept)
            };
            results
                .retain(|path| path.file_name().and_then(|name| name.to_str()).is_some_and(later));
        }
        // The summary goes first, so that it never lists a file that is gone.
        results.sort_by_key(|path| !path.ends_with(SUMMARY));
        results
            .iter()
            .try_for_each(|path| fs::remove_file(path).map_err(OutputError::on("remove", path)))
    }

    /// Moves the results into the first free one of the folders `NAME`, `NAME-2` and so on within it, and returns that.
    /// The checkpoint stays too.
    pub fn set_aside(&self, name: &str) -> Result<PathBuf, OutputError> {
        let mut free = [self.file(name)]
            .into_iter()
            .chain((2..).map(|number| self.file(&format!("{name}-{number}"))));
        let aside = free.find(|path| !path.exists()).unwrap_or_default();
        fs::create_dir(&aside).map_err(OutputError::on("create", &aside))?;
        for path in self.results() {
            let to = aside.join(path.file_name().unwrap_or_default());
            let done = if path.ends_with(Self::CHECKPOINT) {
                fs::copy(&path, &to).map(drop)
            } else {
                rename(&path, &to)
            };
            done.map_err(OutputError::on("move", &path))?;
        }
        Ok(aside)
    }

    /// Writes a file under another name, and renames it when it is whole on disk.
    pub fn write(
        &self,
        name: &str,
        fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<(), OutputError> {
        let (path, partial) = (self.path.join(name), self.path.join(format!("{name}{PARTIAL}")));
        let written = File::create(&partial).map(BufWriter::new).and_then(|mut file| {
            fill(&mut file)?;
            file.into_inner()?.sync_all()?;
            rename(&partial, &path)
        });
        if written.is_err() {
            // It is of no use, and may be what fills the disk.
            let _ = fs::remove_file(&partial);
        }
        written.map_err(OutputError::on("write", &path))
    }

    /// Looks at the snapshots that a summary lists. One that is damaged is refused, and the names of
    /// those that are gone are returned.
    pub fn check_snapshots(&self, summary: &Summary) -> Result<Vec<String>, InputError> {
        let mut missing = Vec::new();
        for entry in &summary.snapshots {
            let path = self.file(&entry.file);
            let damage = if path.exists() {
                self.read_snapshot(summary, entry)
                    .err()
                    .map(|error| (path.clone(), error.cause.to_string()))
            } else {
                missing.push(entry.file.clone());
                None
            };
            let mut others =
                ["csv", "vti", "vtr"].into_iter().map(|ending| path.with_extension(ending));
            let empty = others.find(|path| path.metadata().is_ok_and(|file| file.len() == 0));
            if let Some((path, cause)) = damage.or(empty.map(|path| (path, "it is empty".into()))) {
                let hint = "remove `checkpoint` to run again from the start, or this file to go on without it";
                return Err(InputError::of_file(
                    path.display(),
                    format!("is damaged: {cause}; {hint}"),
                ));
            }
        }
        Ok(missing)
    }

    /// Writes the files of the snapshot that comes after those in `summary`.
    pub fn write_snapshot(
        &self,
        snapshot: &Snapshot,
        output: &Output,
        summary: &Summary,
    ) -> Result<(), OutputError> {
        let stem = format!("snapshot_{:04}", summary.snapshots.len());
        self.write(&format!("{stem}.npz"), |file| snapshot.write_npz(file))?;
        if output.writes(Format::Csv, snapshot.mesh().grid()) {
            self.write(&format!("{stem}.csv"), |file| snapshot.write_csv(file))?;
        }
        if output.writes(Format::Vtk, snapshot.mesh().grid()) {
            let ending = vtk::ending(snapshot.mesh());
            self.write(&format!("{stem}.{ending}"), |file| vtk::write_snapshot(snapshot, file))?;
            let times: Vec<_> =
                summary.snapshots.iter().map(|entry| entry.time).chain([snapshot.time()]).collect();
            self.write(SERIES, |file| vtk::write_series(&times, ending, file))?;
        }
        Ok(())
    }

    /// Replaces a file of histories, if there are any.
    pub fn write_history(&self, name: &str, history: &History) -> Result<(), OutputError> {
        if history.values.is_empty() {
            Ok(())
        } else {
            self.write(name, |file| history.write(file))
        }
    }

    /// Reads a file of histories. They are empty if the run had none.
    pub fn read_history(&self, name: &str) -> Result<History, OutputError> {
        let path = self.file(name);
        if path.exists() {
            File::open(&path).and_then(History::read).map_err(OutputError::on("read", &path))
        } else {
            Ok(History::new([].into_iter()))
        }
    }

    /// Replaces the summary.
    pub fn write_summary(&self, summary: &Summary) -> Result<(), OutputError> {
        self.write(SUMMARY, |file| {
            serde_json::to_writer_pretty(&mut *file, summary)
                .map_err(io::Error::from)
                .and_then(|()| writeln!(file))
        })
    }

    /// Reads the summary.
    pub fn read_summary(&self) -> Result<Summary, OutputError> {
        let path = self.path.join(SUMMARY);
        let read = fs::read(&path).and_then(|bytes| Ok(serde_json::from_slice::<Summary>(&bytes)?));
        let known = |mut summary: Summary| match summary.format() {
            1..=Summary::FORMAT => {
                summary.complete_warning_kinds();
                Ok(summary)
            }
            other => Err(io::Error::other(format!(
                "this version of radpn reads formats 1 to {}, not {other}",
                Summary::FORMAT
            ))),
        };
        read.and_then(known).map_err(OutputError::on("read", &path))
    }

    /// Reads one of the snapshots that a summary lists.
    pub fn read_snapshot(
        &self,
        summary: &Summary,
        entry: &crate::SnapshotEntry,
    ) -> Result<Snapshot, OutputError> {
        let path = self.path.join(&entry.file);
        let read = summary.mesh().map_err(io::Error::other);
        let read = read.and_then(|mesh| {
            Snapshot::read_npz(BufReader::new(File::open(&path)?), entry.time, mesh)
        });
        read.map_err(OutputError::on("read", &path))
    }
}

/// Moves a file to its name, so that the move outlasts a crash.
pub(super) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)?;
    let folder = to.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    // Not every system can sync a folder.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}
