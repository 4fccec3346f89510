//! One halving of y or z. The rows of even index stay. An odd row takes from each side what its own
//! lines answer to a value of 1 there (Schaffer, SIAM J. Sci. Comput. 20, 1998), and its mass and its
//! other links are shared out by the same weights.

use radpn_linear::Shape;
use radpn_parallel::vectorised;

use super::batch::{Batch, Field, Stored};
use super::level::{Level, add, add_product, clear_outer_ghosts};
use super::line;

pub(super) struct Halving {
    axis: usize,
    /// In each odd row: the weights of the rows before and after it.
    weights: [Field; 2],
}

impl Halving {
    /// The halving of the axis with the narrowest cells, and the shape that it leads to. There is none
    /// if that would leave a rank too few layers.
    pub(super) fn new(fine: &Level, batches: usize) -> Option<(Self, Shape)> {
        let (shape, mut coarse) = (&fine.shape, fine.shape);
        let axes = (1..shape.dimension).filter(|&axis| fine.count(axis) > 1);
        let axis = axes.min_by(|&a, &b| shape.spacing[a].total_cmp(&shape.spacing[b]))?;
        (coarse.cells[axis], coarse.spacing[axis]) =
            (shape.cells[axis].div_ceil(2), 2.0 * shape.spacing[axis]);
        if axis + 1 == shape.dimension {
            coarse.partition = shape.partition.halved()?;
            coarse.cells[axis] = coarse.partition.held();
        }
        let weights = [(); 2].map(|()| Field::zeros(shape.rows(), batches * shape.cells[0]));
        Some((Self { axis, weights }, coarse))
    }

    /// The row of one level that has the indices of a row of another, but `index` along the halved axis.
    fn moved(&self, from: &Shape, row: usize, to: &Shape, index: usize) -> usize {
        let offset = if self.axis + 1 == to.dimension { to.partition.offset() } else { 0 };
        let [j, k] = [1, 2].map(|axis| {
            if axis == self.axis {
                index.wrapping_add_signed(-offset)
            } else {
                from.index(row, axis)
            }
        });
        j + k * to.cells[1]
    }

    fn fine_row(&self, coarse: &Level, row: usize, fine: &Level) -> usize {
        self.moved(&coarse.shape, row, &fine.shape, 2 * coarse.index(row, self.axis))
    }

    fn is_odd(&self, fine: &Level, row: usize) -> bool {
        fine.index(row, self.axis) % 2 == 1
    }

    /// The odd rows beside an even one, each with the weight that the even one has in it.
    fn odd_neighbours<'a>(
        &'a self,
        fine: &'a Level,
        row: usize,
    ) -> impl Iterator<Item = (usize, &'a [Stored])> {
        let [before, after] = fine.shape.beside(row, self.axis);
        [(before, 1), (after, 0)]
            .into_iter()
            .filter(|&(row, _)| self.is_odd(fine, row))
            .map(|(row, side)| (row, self.weights[side].row(row)))
    }

    fn find_weights(&mut self, fine: &mut Level, batches: usize) {
        let (axis, width, [before, after]) = (self.axis, fine.shape.cells[0], &mut self.weights);
        // No cycle is under way, so the pivots can stand where its red lines do.
        let mut pivots = std::mem::take(&mut fine.red);
        Level::for_each_row(
            &fine.shape,
            batches,
            (before.all_mut(), after.all_mut(), pivots.all_mut()),
            |row, (before, after, pivots)| {
                if fine.index(row, axis).is_multiple_of(2) {
                    return;
                }
                vectorised!(|_| {
                    fine.factor_row(row, axis..axis + 1, pivots);
                    for (weights, (_, link)) in
                        [before, after].into_iter().zip(fine.neighbours(row, axis))
                    {
                        weights.copy_from_slice(link);
                        for (batch, weights) in weights.chunks_exact_mut(width).enumerate() {
                            line::substitute(
                                &fine.links[0].row(row)[batch * width..],
                                &pivots[batch * width..],
                                weights,
                            );
                        }
                    }
                });
            },
        );
        fine.red = pivots;
        for weights in &mut self.weights {
            fine.shape.partition.exchange(&mut weights.doubles);
            clear_outer_ghosts(&fine.shape, weights);
        }
    }

    /// Sets the coarse level's coefficients.
    pub(super) fn coarsen(&mut self, fine: &mut Level, coarse: &mut Level, batches: usize) {
        self.find_weights(fine, batches);
        let fine = &*fine;
        let (shape, width, half) = (coarse.shape, fine.shape.cells[0], Batch::splat(0.5));
        let (mut mass, mut links) =
            (std::mem::take(&mut coarse.mass), std::mem::take(&mut coarse.links));
        let [x, y, z] = links.each_mut().map(Field::all_mut);
        Level::for_each_row(
            &shape,
            batches,
            (mass.all_mut(), (x, y, z)),
            |row, (mass, (x, y, z))| {
                let own = self.fine_row(coarse, row, fine);
                vectorised!(|_| {
                    mass.copy_from_slice(fine.mass.row(own));
                    self.odd_neighbours(fine, own)
                        .for_each(|(odd, weight)| add_product(weight, fine.mass.row(odd), mass));
                    for (axis, out) in [x, y, z].into_iter().enumerate().take(shape.dimension) {
                        let links = &fine.links[axis];
                        out.copy_from_slice(links.row(own));
                        if axis == self.axis {
                            // The two links through an odd row become one.
                            let odd = fine.shape.beside(own, axis)[0];
                            if self.is_odd(fine, odd) {
                                let (lower, [before, after]) =
                                    (links.row(odd), self.weights.each_ref().map(|w| w.row(odd)));
                                for i in 0..out.len() {
                                    out[i] = (half
                                        * (Batch(lower[i]) * Batch(after[i])
                                            + Batch(out[i]) * Batch(before[i])))
                                    .0;
                                }
                            }
                            continue;
                        }
                        // Any other link takes the mean of the weights at its two ends.
                        let other = if axis == 0 { own } else { fine.shape.beside(own, axis)[0] };
                        for ((odd, weight), (_, other_weight)) in
                            self.odd_neighbours(fine, own).zip(self.odd_neighbours(fine, other))
                        {
                            let link = links.row(odd);
                            for (first, i) in (0..out.len())
                                .step_by(width)
                                .flat_map(|first| (0..width).map(move |i| (first, i)))
                            {
                                let j = if axis > 0 {
                                    i
                                } else {
                                    i.checked_sub(1).unwrap_or(width - 1)
                                };
                                let mean = half
                                    * (Batch(weight[first + i]) + Batch(other_weight[first + j]));
                                out[first + i] =
                                    (Batch(out[first + i]) + mean * Batch(link[first + i])).0;
                            }
                        }
                    }
                });
            },
        );
        (coarse.mass, coarse.links) = (mass, links);
    }

    /// Sets the coarse right-hand side from the residual, which only red lines have.
    pub(super) fn restrict(&self, fine: &Level, coarse: &mut Level) {
        coarse.rewrite(
            |level| &mut level.rhs,
            |coarse, row, out| {
                let own = self.fine_row(coarse, row, fine);
                if fine.is_red(own) {
                    return out.copy_from_slice(fine.last.row(own));
                }
                out.fill(Batch::ZERO.0);
                vectorised!(|_| self
                    .odd_neighbours(fine, own)
                    .for_each(|(odd, weight)| add_product(weight, fine.last.row(odd), out)));
            },
        );
    }

    /// Adds the coarse solution to the red lines. The black ones are about to be relaxed.
    pub(super) fn interpolate(&self, coarse: &Level, fine: &mut Level) {
        fine.rewrite(
            |level| &mut level.red,
            |fine, row, out| {
                if !fine.is_red(row) {
                    return;
                }
                let below =
                    self.moved(&fine.shape, row, &coarse.shape, fine.index(row, self.axis) / 2);
                vectorised!(|_| if self.is_odd(fine, row) {
                    add_product(self.weights[0].row(row), coarse.solution(below), out);
                    add_product(
                        self.weights[1].row(row),
                        coarse.solution(coarse.shape.beside(below, self.axis)[1]),
                        out,
                    );
                } else {
                    add(coarse.solution(below), out);
                });
            },
        );
    }
}
