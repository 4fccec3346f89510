//! What every scheme shares: the options that choose it, the trait behind which the time loop
//! drives it, and the accounts that it keeps.

mod accounts;
mod anderson;
mod archive;
mod choice;
mod control;
mod groups;
mod integrator;
mod method;
mod schedule;
mod stages;
mod tiles;

pub use accounts::{Accounts, BySide, Census, Flow, Phase};
pub use anderson::Anderson;
pub use archive::Archive;
pub use choice::Choice;
pub use control::{Outcome, StepControl, TOLERANCE};
pub use groups::{GroupStages, SolvedGroup, WallLink};
pub use integrator::{
    Inputs, Integrator, Limit, SOLVER_TOLERANCE, share_of_degrees, solve_on_cells, solver_fault,
};
pub use method::{Limiter, Method, Scheme, SolverKind};
pub use radpn_moments::{Filter, FilterKind};
pub use schedule::Schedule;
pub use stages::{Estimate, GAMMA, SecondStage, Stages, just_before_end};
pub use tiles::{RelativeError, Tiles};
