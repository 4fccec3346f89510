//! The iteration on T that couples the radiation to the material in one implicit stage, for any number of groups.
//!
//! It knows its transport only as [`StageEquations`](radpn_transport::StageEquations).

mod aitken;
mod anderson;
mod conduction;
mod explicit;
mod gray;
mod iteration;
mod jumps;
mod multigroup;
mod positivity;
#[cfg(test)]
mod tests;

pub use anderson::Anderson;
pub use explicit::exchange_explicitly;
pub use iteration::{Coupling, Need};
pub use jumps::has_crossed_jump;
