//! A run's folder of results, and the files in it.

mod checkpoint;
mod chosen;
mod folder;
mod history;
mod image;
mod lock;
mod options;
mod snapshot;
mod summary;
mod units;
mod vtk;

pub use checkpoint::Checkpoint;
pub use chosen::Chosen;
pub use folder::{Existing, Folder, OutputError};
pub use history::History;
pub use image::Image;
pub use options::{Format, Output, Probe, Scale};
pub use snapshot::Snapshot;
pub use summary::{Energy, GroupOpacities, MaterialEnergy, Power, SnapshotEntry, Status, Summary};
pub use units::Units;
