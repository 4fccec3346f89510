//! Tests of radpn as a whole.

mod conservation;
mod data;
mod failure;
mod imex_im;
mod input;
mod matter;
mod multigrid;
mod references;
mod resume;
mod solvers;
mod staggered;
mod support;
mod walls;
