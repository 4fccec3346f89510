//! No code, only dependencies.
//!
//! Cargo compiles a crate again, with all that depends on it, whenever its features differ. The command, the tests,
//! MPI and the wheel would each turn on other ones far below faer, which takes a minute. This crate turns on all of
//! them for every build. `cargo tree -f '{p} {f}'` shows them.
