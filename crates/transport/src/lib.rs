//! What a transport offers to the time step, and what it is lent in return.
//!
//! A transport owns its angular unknowns. It reads the material but never changes it, and knows nothing
//! of the error estimate or of files.

mod accounts;
mod archive;
mod interface;
mod scalar_flux;
mod solve;
mod state;
mod step;
mod tiles;

pub use accounts::{Accounts, BySide, Counts, Flow, Phase};
pub use archive::{Archive, Replicated};
pub use interface::{
    Explicit, Iteration, LowOrder, Radiation, StabilityLimits, StageEquations, Streaming,
    Transport, WallFace, WallLink,
};
pub use radpn_rays::{Beams, Lit};
pub use scalar_flux::ScalarFlux;
pub use solve::{SOLVER_TOLERANCE, solve_on_cells, solver_fault};
pub use state::{Context, Start, State};
pub use step::{Accuracy, GAMMA, Stage, Step, StepKind};
pub use tiles::{RelativeError, Tiles};
