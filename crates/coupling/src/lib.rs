//! The iteration on T that couples the radiation to the material in one implicit stage, for any number of groups.
//!
//! It knows its transport only as [`StageEquations`](radpn_transport::StageEquations).

mod aitken;
mod anderson;
mod columns;
mod conduction;
mod explicit;
mod forecast;
mod gray;
mod iteration;
mod jumps;
mod mean_change;
mod motion;
mod multigroup;
mod positivity;
#[cfg(test)]
mod tests;

pub use anderson::Anderson;
pub use columns::{Columns, WallRecord};
pub use explicit::exchange_explicitly;
pub use iteration::{Coupling, Need};
pub use jumps::has_crossed_jump;
pub use motion::{Carry, Motion};
