//! From one level to the next: a halving, or the gathering of a divided level on every rank.

use radpn_linear::{DiffusionOperator, Shape};
use radpn_mesh::ranks::Partition;

use crate::coarsen::Coarsening;

/// A level of at most this many cells takes less time to work on than to talk about.
const GATHERED_CELLS: usize = 4096;

pub(crate) enum Transfer {
    Halve(Box<Coarsening>),
    Gather(Shape),
}

impl Transfer {
    /// The next step down from a shape, and the shape that it leads to.
    pub(crate) fn new(fine: &Shape) -> (Self, Shape) {
        let (mut whole, last) = (*fine, fine.dimension - 1);
        (whole.cells[last], whole.periodic[last]) =
            (fine.partition.layers(), fine.partition.is_periodic());
        whole.partition = Partition::whole(whole.cells[last]);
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

    /// Takes `rhs − product` to the next level. It may spoil `product`.
    pub(crate) fn restrict_difference(&self, rhs: &[f64], product: &mut [f64], coarse: &mut [f64]) {
        match self {
            Self::Halve(coarsening) => coarsening.restrict_difference(rhs, product, coarse),
            Self::Gather(shape) => {
                shape.layout().combine(product, -1.0, 1.0, rhs);
                shape.partition.replicate(product, coarse);
            }
        }
    }

    /// Adds a correction from the next level.
    pub(crate) fn add_interpolated(&self, coarse: &[f64], fine: &mut [f64]) {
        match self {
            Self::Halve(coarsening) => coarsening.add_interpolated(coarse, fine),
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
