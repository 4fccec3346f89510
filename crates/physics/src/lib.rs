//! A radiative transfer problem, and what it means on a grid.
//!
//! A [`Problem`] is the user's statement. [`Setup`] checks it and samples it in scaled units, in
//! which ε no longer appears: see [`Scaling`]. Nothing here knows of schemes or files.

mod average;
mod beam;
mod coefficient;
mod density;
mod detector;
mod drive;
mod error;
mod field;
mod fingerprint;
mod flow;
mod heat;
mod integral;
mod layers;
mod material;
mod matter;
mod medium;
mod outline;
mod points;
mod power_law;
mod problem;
mod resolution;
mod samples;
mod setup;
mod source;
mod spectrum;
mod steady;
mod substance;
mod survey;
mod thick_wall;
mod timeline;
mod trace;
mod units;
mod validate;
mod wall;
mod warning;
mod zoning;

pub use beam::{Beam, BeamPower, Origin, check_point};
pub use coefficient::{BatchFunction, Coefficient, Point};
pub use density::scope_with_density;
pub use detector::Detector;
pub use drive::{Drive, WallResponse};
pub use error::{Fault, Refusal};
pub use field::{cell_field, check_cell_values, with_field};
pub use flow::{FlowSide, FlowStart, Piston};
pub use layers::{ThinLayer, thinnest_layer, with_refined_mesh};
pub use material::Material;
pub use matter::{Exchange, Matter, excess_change};
pub use medium::{Medium, Opacity};
pub use outline::misplaced_box;
pub use points::{CellTemperatures, PointOpacity};
pub use problem::{Model, Problem};
pub use resolution::{
    has_staircase, with_merged_cells, with_merged_groups, with_split_cells, with_split_groups,
};
pub use setup::Setup;
pub use source::Source;
pub use spectrum::{GroupMean, Groups, OpacityData, OpacityTable, spectrum_warnings};
pub use steady::{check_autonomous, check_energy_can_leave};
pub use substance::{PowerLaw, Substance};
pub use survey::{highest_temperature, least_depth};
pub use thick_wall::{ThickWall, WallMatter};
pub use timeline::Timeline;
pub use units::{Constants, Scaling};
pub use wall::{Border, Wall};
pub use warning::{Warning, WarningKind};
pub use zoning::{Grading, Reach, Zoning};
