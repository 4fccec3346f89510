//! A run's folder of results, and the files in it.

mod folder;
mod options;
mod snapshot;
mod summary;

pub use folder::{Existing, Folder, OutputError};
pub use options::{Format, Output, Scale};
pub use snapshot::Snapshot;
pub use summary::{Energy, SnapshotEntry, Status, Summary};
