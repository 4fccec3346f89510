//! What every scheme shares: the options that choose it, the trait behind which the time loop
//! drives it, and the accounts that it keeps.

mod accounts;
mod choice;
mod integrator;
mod method;
mod schedule;

pub use accounts::{Accounts, Census, Flow, Phase};
pub use choice::Choice;
pub use integrator::{Integrator, SOLVER_TOLERANCE, solver_fault};
pub use method::{Limiter, Method, Scheme, SolverKind};
pub use radpn_moments::{Filter, FilterKind};
pub use schedule::Schedule;
