//! The part that the moments play in each kind of step. Its order and its length are not decided here.

mod bands;
mod explicit;
mod group;
mod imex;
mod implicit;

pub(crate) use group::GroupWork;
pub(crate) use implicit::ImplicitWork;
