//! The time step, and its one owner.
//!
//! [`Integrator::step_toward`] chooses a length, attempts the step, judges it, and commits it or rolls it back.
//! Nothing here knows of space or angle, which are the [`Transport`](radpn_transport::Transport)'s, or of files.

mod clock;
mod energy;
mod error_control;
mod estimate;
mod integrator;
mod kinds;
mod log;
mod plan;
mod sdirk;
#[cfg(test)]
mod tests;
mod time_scale;

pub use clock::Clock;
pub use energy::Census;
pub use integrator::{Integrator, OwnStages, Scheme};
pub use plan::{Limit, Tally};
pub use radpn_coupling::{Motion, Need};
