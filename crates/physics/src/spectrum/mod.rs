//! Groups of photon energy, and how what a user gives of a spectrum becomes one value for each.

mod band;
mod groups;
mod planck;
mod reduce;
mod table;
mod tabulated;
mod warnings;

pub use groups::{GroupMean, Groups};
pub(crate) use planck::PlanckShares;
pub(crate) use reduce::{
    Reduced, at_centres, at_temperature, by_planck_shares, integrated, pair, planck_means,
};
pub use table::{OpacityData, OpacityTable};
pub use warnings::spectrum_warnings;
