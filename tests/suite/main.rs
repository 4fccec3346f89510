//! Tests of radpn as a whole.

mod conservation;
mod curved;
mod data;
mod failure;
mod groups;
mod imex_im;
mod input;
mod jumps_with_temperature;
mod long_steps;
mod matter;
mod meshes;
mod multigrid;
mod pulses;
mod random_meshes;
mod random_problems;
mod references;
mod resume;
mod solvers;
mod staggered;
mod steady;
mod step_control;
mod stepper;
mod support;
mod surfaces;
mod walls;
mod warnings;
