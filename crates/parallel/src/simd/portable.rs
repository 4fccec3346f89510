//! Machines for which kernels have no special version.

/// No machine has it.
pub type Fast = super::Scalar;
/// No machine has it.
pub type Wide = super::Scalar;

pub(super) fn fast() -> Option<Fast> {
    None
}

pub(super) fn wide() -> Option<Wide> {
    None
}

pub(super) fn fourfold(_: Fast) -> super::Plain {
    super::Plain
}

pub(super) fn eightfold(_: Wide) -> super::Plain {
    super::Plain
}
