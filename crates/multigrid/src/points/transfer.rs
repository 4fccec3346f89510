//! From one level to the next: a halving, or the gathering of a divided level on every rank.

use std::ops::Range;

use radpn_linear::{DiffusionOperator, Shape};

use super::coarsen::Coarsening;

/// A level of at most this many cells takes less time to work on than to talk about.
const GATHERED_CELLS: usize = 4096;

pub(crate) enum Transfer {
    Halve(Box<Coarsening>),
    Gather(Shape),
}

impl Transfer {
    /// The next step down from a shape, and the shape that it leads to.
    pub(crate) fn new(fine: &Shape) -> (Self, Shape) {
        let whole = fine.whole();
        let small =
            fine.partition.is_divided() && whole.cells.iter().product::<usize>() <= GATHERED_CELLS;
        match (!small).then(|| Coarsening::new(fine)).flatten() {
            Some(coarsening) => {
                let coarse = coarsening.coarse;
                (Self::Halve(Box::new(coarsening)), coarse)
            }
            None => (Self::Gather(*fine), whole),
        }
    }

    /// Sets the next level's operator.
    pub(crate) fn coarsen(&mut self, fine: &DiffusionOperator, coarse: &mut DiffusionOperator) {
        match self {
            Self::Halve(coarsening) => coarsening.coarsen(fine, coarse),
            Self::Gather(shape) => {
                let (mass, conductances) = coarse.coefficients();
                shape.partition.replicate(fine.mass(), mass);
                for (axis, whole) in conductances.into_iter().enumerate().take(shape.dimension) {
                    shape.partition.replicate(fine.conductance(axis), whole);
                }
                coarse.finish();
            }
        }
    }

    /// Takes some rows of a residual to the next level. A gathering takes them all.
    pub(crate) fn restrict(&self, residual: &[f64], rows: Range<usize>, coarse: &mut [f64]) {
        match self {
            Self::Halve(coarsening) => coarsening.restrict(residual, rows, coarse),
            Self::Gather(shape) => shape.partition.replicate(residual, coarse),
        }
    }

    /// Adds a correction from the next level to some rows. A gathering adds it to all.
    pub(crate) fn add_interpolated(&self, coarse: &[f64], rows: Range<usize>, fine: &mut [f64]) {
        match self {
            Self::Halve(coarsening) => coarsening.add_interpolated(coarse, rows, fine),
            Self::Gather(Shape { partition, .. }) => {
                let per_layer = fine.len() / partition.held();
                for (layer, fine) in fine.chunks_exact_mut(per_layer).enumerate() {
                    fine.iter_mut()
                        .zip(&coarse[partition.global(layer) * per_layer..])
                        .for_each(|(x, correction)| *x += correction);
                }
            }
        }
    }
}
