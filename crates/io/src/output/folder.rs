//! The folder of one run. A file in it appears only when it is whole.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::{Format, InputError, Output, Snapshot, Summary};

const SUMMARY: &str = "summary.json";
/// The ending of a file that is still being written.
const PARTIAL: &str = ".partial";

/// A result that could not be written or read.
#[derive(Debug, thiserror::Error)]
#[error("cannot {action} {}: {cause}", path.display())]
pub struct OutputError {
    action: &'static str,
    path: PathBuf,
    cause: io::Error,
}

impl OutputError {
    fn on(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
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
}

/// A folder of results.
#[derive(Clone, Debug)]
pub struct Folder {
    path: PathBuf,
}

/// Whether radpn writes a file of this name.
fn is_result(name: &str) -> bool {
    let name = name.strip_suffix(PARTIAL).unwrap_or(name);
    let snapshot = name.strip_prefix("snapshot_").and_then(|rest| rest.split_once('.'));
    [SUMMARY, Folder::PICTURE].contains(&name)
        || snapshot.is_some_and(|(number, ending)| {
            number.len() >= 4
                && number.bytes().all(|b| b.is_ascii_digit())
                && ["npz", "csv"].contains(&ending)
        })
}

impl Folder {
    /// The name of the picture of a run.
    pub const PICTURE: &str = "overview.png";

    /// A folder, which need not exist yet.
    pub fn at(path: &Path) -> Self {
        Self { path: path.into() }
    }

    fn results(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        entries
            .filter(|entry| entry.file_name().to_str().is_some_and(is_result))
            .map(|entry| entry.path())
            .collect()
    }

    /// Refuses a folder that holds a run, unless `existing` says what to do with it.
    pub fn check(&self, existing: Existing) -> Result<(), InputError> {
        if existing == Existing::Refuse && !self.results().is_empty() {
            let cause = "already holds a run; choose another folder, or use --overwrite";
            return Err(InputError::of_file(self.path.display(), cause));
        }
        Ok(())
    }

    /// Creates the folder, and removes the files of an earlier run.
    pub fn clear(&self) -> Result<(), OutputError> {
        fs::create_dir_all(&self.path).map_err(OutputError::on("create", &self.path))?;
        let mut results = self.results();
        // The summary goes first, so that it never lists a file that is gone.
        results.sort_by_key(|path| !path.ends_with(SUMMARY));
        results
            .iter()
            .try_for_each(|path| fs::remove_file(path).map_err(OutputError::on("remove", path)))
    }

    /// Writes a file under another name, and renames it when it is whole.
    pub fn write(
        &self,
        name: &str,
        fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<(), OutputError> {
        let (path, partial) = (self.path.join(name), self.path.join(format!("{name}{PARTIAL}")));
        let written = File::create(&partial).map(BufWriter::new).and_then(|mut file| {
            fill(&mut file)?;
            file.flush()?;
            drop(file);
            fs::rename(&partial, &path)
        });
        if written.is_err() {
            // It is of no use, and may be what fills the disk.
            let _ = fs::remove_file(&partial);
        }
        written.map_err(OutputError::on("write", &path))
    }

    /// Writes the files of the snapshot that comes after those in `summary`, and lists it there.
    pub fn write_snapshot(
        &self,
        snapshot: &Snapshot,
        output: &Output,
        summary: &mut Summary,
    ) -> Result<(), OutputError> {
        let stem = format!("snapshot_{:04}", summary.snapshots.len());
        self.write(&format!("{stem}.npz"), |file| snapshot.write_npz(file))?;
        if output.writes(Format::Csv, snapshot.grid()) {
            self.write(&format!("{stem}.csv"), |file| snapshot.write_csv(file))?;
        }
        summary.add_snapshot(snapshot.time());
        Ok(())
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
        let known = |summary: Summary| match summary.format() {
            Summary::FORMAT => Ok(summary),
            other => Err(io::Error::other(format!(
                "this version of radpn reads format {}, not {other}",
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
        let read = summary.grid().map_err(io::Error::other);
        let read = read.and_then(|grid| {
            Snapshot::read_npz(BufReader::new(File::open(&path)?), entry.time, grid)
        });
        read.map_err(OutputError::on("read", &path))
    }
}
