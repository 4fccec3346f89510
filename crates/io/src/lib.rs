//! Problem files in, results out. Nothing here knows how a scheme works.

mod input;
mod output;

pub use input::{Case, Document, InputError};
pub use output::{
    Energy, Existing, Folder, Format, Output, OutputError, Scale, Snapshot, SnapshotEntry, Status,
    Summary,
};
