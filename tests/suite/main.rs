//! Tests of radpn as a whole.

mod auto;
mod beams;
mod clock;
mod conduction;
mod conservation;
mod converge;
mod curved;
mod data;
mod detectors;
mod explicit_steps;
mod failure;
mod flow;
mod gray_walls;
mod groups;
mod imex_im;
mod implicit_steps;
mod input;
mod jumps_with_temperature;
mod matter;
mod meshes;
mod multigrid;
mod opacity_files;
mod ordinates;
mod photons;
mod pulses;
mod random_meshes;
mod random_ordinates;
mod random_problems;
mod rates;
mod references;
// Programs written against releases. They are never edited.
#[allow(deprecated)]
#[path = "../release_1.rs"]
mod release_1;
#[allow(deprecated)]
#[path = "../release_2.rs"]
mod release_2;
mod resume;
mod solvers;
mod staggered;
mod steady;
mod step_control;
mod stepper;
mod substances;
mod support;
mod surfaces;
mod thick_walls;
mod walls;
mod warnings;
