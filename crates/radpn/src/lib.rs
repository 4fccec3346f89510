//! Time-dependent radiative transfer, linear, gray or multigroup, from free streaming to the diffusion limit.
//!
//! State a [`Problem`], give it a [`Schedule`], and solve the [`Simulation`]:
//!
//! ```
//! use radpn::{Coefficient, Constants, Grid, Material, Model, Problem, Schedule, Side, Simulation, Wall};
//!
//! let opacity = Coefficient::of_temperature(|t| 30.0 / t.powi(3));
//! let problem = Problem::new(Model::Gray, Grid::new(&[0.0], &[0.1], &[50])?)
//!     .constants(Constants::CM_NS_KEV)
//!     .material(Material::new().absorption(opacity).heat_capacity(0.3))
//!     .initial_temperature(0.01)
//!     .wall(Side::X_MIN, Wall::lit(1.0))
//!     .wall(Side::X_MAX, Wall::Vacuum);
//! let solution = Simulation::new(problem, Schedule::until(0.2)).solve()?;
//!
//! let temperature = solution.last().temperature();
//! assert!(temperature[0] > 0.8 && temperature[49] < 0.02);
//! assert!(solution.summary().energy.imbalance() < 1e-12);
//! # Ok::<(), radpn::Error>(())
//! ```
//!
//! [`Problem::on`] takes a graded or curved [`Mesh`] in place of the grid.
//! [`Simulation::load`] reads a problem file or a built-in problem instead, and
//! [`Simulation::solve_into`] writes the results to a folder, as the `radpn` command does. A program
//! that owns the time loop, such as a hydrodynamics code, takes a [`Stepper`].
//! [`Simulation::converge`] estimates how wrong an answer is.

mod advice;
mod auto;
mod back_end;
mod bounds;
mod converge;
mod driver;
mod error;
mod fields;
mod fronts;
mod histories;
mod inner_loops;
mod instruments;
mod ledger;
mod look;
mod memory;
mod moving;
mod observer;
mod picture;
mod ranks;
mod rates;
mod resume;
mod run;
mod schemes;
mod simulation;
mod solution;
mod spectra;
mod steady;
mod stepper;
mod threads;
mod voids;
mod watch;
#[cfg(feature = "mpi")]
mod world;

pub use advice::Assessment;
pub use converge::{Cause, Convergence, Ending, Estimate, Study};
pub use error::{Error, Failure};
/// The version of the `mpi` crate whose communicators [`Ranks::of`] takes.
#[cfg(feature = "mpi")]
pub use mpi;
#[doc(hidden)]
pub use observer::Message;
pub use picture::Picture;
pub use radpn_formula::FormulaError;
pub use radpn_io::{
    Chosen, Energy, Existing, Format, GroupOpacities, History, Image, InputError, MaterialEnergy,
    Output, OutputError, Power, Probe, Scale, Snapshot, SnapshotEntry, Status, Summary,
    read_opacities, read_substances, schema,
};
pub use radpn_mesh::{End, Geometry, Grid, GridError, Mesh, Refinement, Side};
pub use radpn_method::{Filter, FilterKind, Limiter, Method, Schedule, Scheme, SolverKind};
pub use radpn_physics::{
    Beam, Coefficient, Constants, Detector, FlowSide, GroupMean, Groups, Material, Model,
    OpacityTable, Point, PowerLaw, Problem, Substance, ThickWall, Wall, Warning, WarningKind,
};
pub use radpn_problems::BuiltIn;
pub use ranks::Ranks;
pub use run::Progress;
pub use simulation::Simulation;
pub use solution::Solution;
pub use stepper::Stepper;

/// What a linear solver of your own needs. Pass one to [`Simulation::solver`].
pub mod solver {
    pub use radpn_linear::{Operator, SolveError, Solver, Symmetry, Work};
}
