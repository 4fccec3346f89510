//! Problem files in, results out. Nothing here knows how a scheme works.

mod input;
mod output;

pub use input::{
    Attachment, Case, Data, Document, InputError, MeshPlan, check_shape, method_of, method_table,
    read_opacities, read_substances, schema,
};
pub use output::{
    Checkpoint, Chosen, Energy, Existing, Folder, Format, GroupOpacities, History, Image,
    MaterialEnergy, Output, OutputError, Power, Probe, Scale, Snapshot, SnapshotEntry, Status,
    Summary, Units,
};
