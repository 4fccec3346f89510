//! What a user chooses besides the problem: the method, and the schedule. Nothing here solves anything.

mod choice;
mod method;
mod schedule;

pub use choice::Choice;
pub use method::{HIGHEST_ORDER, Limiter, Method, Scheme, SolverKind};
pub use radpn_moments::{Filter, FilterKind};
pub use schedule::Schedule;
