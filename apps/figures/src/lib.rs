//! What the binaries that reproduce the paper share: their runs, their panels and their reports.
//!
//! A binary passes [`make`] a function that says which runs and which panels its figure has.

mod field;
mod panels;
mod plane;
mod report;
mod run;
mod session;

pub use field::{Field, Profile};
pub use panels::{Role, layout, maps, power_of_ten};
pub use plane::Plane;
pub use radpn_plot::{Colour, ColourScale, Curve, Map, Mark, Panel};
pub use report::{Claim, Report, assert_claims_hold};
pub use run::Run;
pub use session::{Result, Session, make, make_each};
