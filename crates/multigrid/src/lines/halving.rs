//! One halving of y or z. A row that is dropped takes from each side what its own
//! lines answer to a value of 1 there (Schaffer, SIAM J. Sci. Comput. 20, 1998), and its mass and its
//! other links are shared out by the same weights.

use radpn_linear::Shape;
use radpn_parallel::vectorised;

use super::batch::{Batch, Field, Stored};
use super::layers::Selection;
use super::level::{Level, add, add_product, clear_outer_ghosts};
use super::line;

pub(super) struct Halving<T> {
    axis: usize,
    selection: Selection,
    /// In each dropped row: the weights of the rows before and after it.
    weights: [Field<T>; 2],
}

impl<T: Stored> Halving<T> {
    /// The halving of the axis with the narrowest cells, and the level that it leads to. There is none
    /// if that would leave a rank too few layers.
    pub(super) fn new(fine: &Level<T>) -> Option<(Self, Level<T>)> {
        let (shape, mut coarse, mut layers) = (&fine.shape, fine.shape, fine.layers.clone());
        let axes = fine.across().filter(|&axis| fine.count(axis) > 1);
        let axis = axes.min_by(|&a, &b| shape.spacing[a].total_cmp(&shape.spacing[b]))?;
        let selection = Selection::new(fine.count(axis), &layers[axis]);
        layers[axis].iter_mut().for_each(|kind| *kind = kind.thinned(&selection));
        (coarse.cells[axis], coarse.spacing[axis]) =
            (selection.kept.len(), 2.0 * shape.spacing[axis]);
        if axis + 1 == shape.dimension {
            coarse.partition = shape.partition.thinned(|layer| selection.kept_below[layer])?;
            coarse.cells[axis] = coarse.partition.held();
        }
        let weights = [(); 2].map(|()| Field::zeros(shape.rows(), fine.batches * shape.cells[0]));
        Some((
            Self { axis, selection, weights },
            Level::new(coarse, fine.batches, fine.kind, layers),
        ))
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

    fn fine_row(&self, coarse: &Level<T>, row: usize, fine: &Level<T>) -> usize {
        self.moved(
            &coarse.shape,
            row,
            &fine.shape,
            self.selection.kept[coarse.index(row, self.axis)],
        )
    }

    fn is_dropped(&self, fine: &Level<T>, row: usize) -> bool {
        self.selection.drops(fine.index(row, self.axis))
    }

    /// The dropped rows beside a kept one, each with the weight that the kept one has in it.
    fn dropped_neighbours<'a>(
        &'a self,
        fine: &'a Level<T>,
        row: usize,
    ) -> impl Iterator<Item = (usize, &'a [T])> {
        let [before, after] = fine.shape.beside(row, self.axis);
        [(before, 1), (after, 0)]
            .into_iter()
            .filter(|&(row, _)| self.is_dropped(fine, row))
            .map(|(row, side)| (row, self.weights[side].row(row)))
    }

    /// Three cycles give what each plane answers to its two sides and to its mass. Those must add up to 1.
    fn find_weights_by_planes(&mut self, fine: &mut Level<T>) {
        let Some(mut planes) = fine.planes.take() else { return };
        let (shape, batches) = (fine.shape, fine.batches);
        for (side, weights) in self.weights.iter_mut().enumerate() {
            planes.cycle(|row, out| out.copy_from_slice(fine.neighbours(row, 2)[side].1));
            Level::<T>::for_each_row(&shape, batches, weights.all_mut(), |row, out| {
                out.copy_from_slice(planes.solution(row))
            });
        }
        planes.cycle(|row, out| out.copy_from_slice(fine.mass.row(row)));
        let [before, after] = self.weights.each_mut().map(Field::all_mut);
        Level::<T>::for_each_row(&shape, batches, (before, after), |row, (before, after)| {
            vectorised!(|_| for ((before, after), &own) in
                before.iter_mut().zip(after).zip(planes.solution(row))
            {
                let whole = Batch(*before) + Batch(*after) + Batch(own);
                (*before, *after) = ((Batch(*before) / whole).0, (Batch(*after) / whole).0);
            });
        });
        fine.planes = Some(planes);
    }

    fn find_weights_by_lines(&mut self, fine: &mut Level<T>) {
        let (axis, width, [before, after]) = (self.axis, fine.shape.cells[0], &mut self.weights);
        let batches = fine.batches;
        // No cycle is under way, so the pivots can stand where its red lines do.
        let mut pivots = std::mem::take(&mut fine.red);
        Level::<T>::for_each_row(
            &fine.shape,
            batches,
            (before.all_mut(), after.all_mut(), pivots.all_mut()),
            |row, (before, after, pivots)| {
                if !self.selection.drops(fine.index(row, axis)) {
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
    }

    fn find_weights(&mut self, fine: &mut Level<T>) {
        if fine.planes.is_some() {
            self.find_weights_by_planes(fine)
        } else {
            self.find_weights_by_lines(fine)
        }
        for weights in &mut self.weights {
            fine.shape.partition.exchange(&mut weights.doubles);
            clear_outer_ghosts(&fine.shape, weights);
        }
    }

    /// Sets the coarse level's coefficients.
    pub(super) fn coarsen(&mut self, fine: &mut Level<T>, coarse: &mut Level<T>) {
        self.find_weights(fine);
        let (fine, batches) = (&*fine, fine.batches);
        let (shape, width, half) = (coarse.shape, fine.shape.cells[0], Batch::<T>::splat(0.5));
        let (mut mass, mut links) =
            (std::mem::take(&mut coarse.mass), std::mem::take(&mut coarse.links));
        let [x, y, z] = links.each_mut().map(Field::all_mut);
        Level::<T>::for_each_row(
            &shape,
            batches,
            (mass.all_mut(), (x, y, z)),
            |row, (mass, (x, y, z))| {
                let own = self.fine_row(coarse, row, fine);
                vectorised!(|_| {
                    mass.copy_from_slice(fine.mass.row(own));
                    self.dropped_neighbours(fine, own)
                        .for_each(|(odd, weight)| add_product(weight, fine.mass.row(odd), mass));
                    for (axis, out) in [x, y, z].into_iter().enumerate().take(fine.linked()) {
                        let links = &fine.links[axis];
                        out.copy_from_slice(links.row(own));
                        if axis == self.axis {
                            // The two links through a dropped row become one.
                            let odd = fine.shape.beside(own, axis)[0];
                            if self.is_dropped(fine, odd) {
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
                        for ((odd, weight), (_, other_weight)) in self
                            .dropped_neighbours(fine, own)
                            .zip(self.dropped_neighbours(fine, other))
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
    pub(super) fn restrict(&self, fine: &Level<T>, coarse: &mut Level<T>) {
        coarse.rewrite(
            |level| &mut level.rhs,
            |coarse, row, out| {
                let own = self.fine_row(coarse, row, fine);
                if fine.is_red(own) {
                    out.copy_from_slice(fine.last.row(own));
                } else {
                    out.fill(Batch::<T>::splat(0.0).0);
                }
                for (odd, weight) in
                    self.dropped_neighbours(fine, own).filter(|(odd, _)| fine.is_red(*odd))
                {
                    vectorised!(|_| add_product(weight, fine.last.row(odd), out));
                }
            },
        );
    }

    /// Adds the coarse solution to the red lines. The black ones are about to be relaxed.
    pub(super) fn interpolate(&self, coarse: &Level<T>, fine: &mut Level<T>) {
        fine.rewrite(
            |level| &mut level.red,
            |fine, row, out| {
                if !fine.is_red(row) {
                    return;
                }
                let below = self.moved(
                    &fine.shape,
                    row,
                    &coarse.shape,
                    self.selection.kept_below[fine.index(row, self.axis) + 1] - 1,
                );
                vectorised!(|_| if self.is_dropped(fine, row) {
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
