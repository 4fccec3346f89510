//! The paper's IMEX P_N integrators. Each solves the block of degrees 0 and 1 implicitly, through any
//! [`radpn_linear::Solver`], and updates the tail of higher degrees at explicit cost.

mod collocated;

pub use collocated::Collocated;
