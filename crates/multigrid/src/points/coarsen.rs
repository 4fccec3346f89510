//! One halving of one axis. The cells of even index stay, and each odd cell is eliminated as if it
//! were linked along that axis only. That gives its weights w = g/(g_before + g_after + m), the
//! conductance that replaces it, and the shares of its mass and of its links across that go to its
//! neighbours.

use std::ops::Range;

use radpn_linear::{DiffusionOperator, Shape};
use radpn_parallel::{Aligned, lanewise};

use super::in_step::over;

pub(crate) struct Coarsening {
    axis: usize,
    /// The fine cells along it on all ranks, and the number among them of this rank's first fine and
    /// first coarse one.
    count: usize,
    offsets: [isize; 2],
    fine: Shape,
    pub(crate) coarse: Shape,
    /// For each coarse cell: its weight in the odd cell before it and in the one after, or 0 if
    /// there is none.
    weights: [Aligned; 2],
}

impl Coarsening {
    /// The halving that suits a shape of more than one cell, unless it leaves a rank too few layers.
    pub(crate) fn new(fine: &Shape) -> Option<Self> {
        let axes = (0..fine.dimension).rev().filter(|&axis| fine.cells[axis] > 1);
        let axis = axes.min_by(|&a, &b| fine.spacing[a].total_cmp(&fine.spacing[b]))?;
        let (mut coarse, mut count, mut offsets) = (*fine, fine.cells[axis], [0; 2]);
        coarse.cells[axis] = count.div_ceil(2);
        coarse.spacing[axis] *= 2.0;
        if axis + 1 == fine.dimension {
            coarse.partition = fine.partition.thinned(|layer| layer.div_ceil(2))?;
            (coarse.cells[axis], count) = (coarse.partition.held(), fine.partition.layers());
            offsets = [fine.partition.offset(), coarse.partition.offset()];
        }
        let weights = std::array::from_fn(|_| Aligned::zeros(coarse.rows() * coarse.cells[0], 0));
        Some(Self { axis, count, offsets, fine: *fine, coarse, weights })
    }

    /// The row of `to` that has a row's indices in `from`, but `index` along the halved axis. Only
    /// ghosts can ask for one that this rank does not hold, and their values are replaced later.
    fn moved(&self, [from, to]: [&Shape; 2], row: usize, index: isize) -> usize {
        let index = index.clamp(0, to.cells[self.axis] as isize - 1) as usize;
        let [j, k] =
            [1, 2].map(|axis| if axis == self.axis { index } else { from.index(row, axis) });
        j + k * to.cells[1]
    }

    /// The fine row of a coarse one, when y or z is halved.
    fn fine_row(&self, row: usize) -> usize {
        let index =
            2 * (self.coarse.index(row, self.axis) as isize + self.offsets[1]) - self.offsets[0];
        self.moved([&self.coarse, &self.fine], row, index)
    }

    /// Calls `each(i, [before, own, after])` with the fine cells around each cell of a coarse row.
    #[inline(always)]
    fn around(&self, row: usize, mut each: impl FnMut(usize, [usize; 3])) {
        let (width, count) = (self.fine.cells[0], self.coarse.cells[0]);
        if self.axis > 0 {
            let own = self.fine_row(row);
            let [before, after] = self.fine.beside(own, self.axis).map(|row| row * width);
            return (0..count).for_each(|i| each(i, [before + i, own * width + i, after + i]));
        }
        let (first, last) = (row * width, count - 1);
        each(0, [first + width - 1, first, first + 1]);
        (1..last).for_each(|i| each(i, [first + 2 * i - 1, first + 2 * i, first + 2 * i + 1]));
        if last > 0 {
            each(last, [first + 2 * last - 1, first + 2 * last, first + (2 * last + 1) % width]);
        }
    }

    /// Whether the fine cells before and after a coarse one are odd. With an odd count, the first
    /// and the last are both even, and touch.
    #[inline(always)]
    fn odd_neighbours(&self, row: usize, i: usize) -> [bool; 2] {
        let index = if self.axis == 0 { i } else { self.coarse.index(row, self.axis) };
        let index = index as isize + self.offsets[1];
        [index > 0 || self.count.is_multiple_of(2), 2 * index + 1 < self.count as isize]
    }

    /// Finds the weights and the coarse operator.
    pub(crate) fn coarsen(&mut self, fine: &DiffusionOperator, coarse: &mut DiffusionOperator) {
        let (layout, mut weights) = (self.coarse.layout(), std::mem::take(&mut self.weights));
        let (m, g, (mass, conductance)) =
            (fine.mass(), fine.conductance(self.axis), coarse.coefficients());
        let alone = self.coarse.cells[self.axis] == 1;
        let [from_before, from_after] = &mut weights;
        let data =
            ((&mut from_before[..], &mut from_after[..]), mass, &mut *conductance[self.axis]);
        layout.row_loop().for_each(data, |row, ((from_before, from_after), mass, along)| {
            let next_row = if self.axis == 0 { row } else { self.coarse.beside(row, self.axis)[1] };
            // `mass` first holds the conductance of the lower face of the next coarse cell.
            self.around(next_row, |i, [_, own, _]| mass[i] = g[own]);
            mass.rotate_left(usize::from(self.axis == 0));
            self.around(row, |i, [before, own, after]| {
                let odd = self.odd_neighbours(row, i);
                from_before[i] =
                    if odd[0] { g[own] / (g[before] + g[own] + m[before]) } else { 0.0 };
                from_after[i] =
                    if odd[1] { g[after] / (g[after] + mass[i] + m[after]) } else { 0.0 };
                mass[i] = m[own] + from_before[i] * m[before] + from_after[i] * m[after];
                along[i] = match (alone, odd[0]) {
                    (true, _) => 0.0,
                    (false, true) => from_before[i] * g[before],
                    (false, false) => g[own],
                };
            });
        });
        weights.iter_mut().for_each(|weights| self.coarse.partition.exchange(weights));
        for (axis, across) in conductance
            .into_iter()
            .enumerate()
            .take(self.fine.dimension)
            .filter(|a| a.0 != self.axis)
        {
            let g = fine.conductance(axis);
            layout.row_loop().for_each(across, |row, across| {
                let (other_row, last) = (
                    if axis == 0 { row } else { self.coarse.beside(row, axis)[0] },
                    across.len() - 1,
                );
                let [own, other] =
                    [row, other_row].map(|row| weights.each_ref().map(|w| layout.row(w, row)));
                self.around(row, |i, [before, cell, after]| {
                    // A link across takes the mean of the weights at its two ends.
                    let j = if axis > 0 { i } else { i.checked_sub(1).unwrap_or(last) };
                    across[i] = g[cell]
                        + 0.5
                            * ((own[0][i] + other[0][j]) * g[before]
                                + (own[1][i] + other[1][j]) * g[after]);
                });
            });
        }
        self.weights = weights;
        coarse.finish();
    }

    /// The number of coarse rows that lie before a fine row, or before the end.
    fn kept_before(&self, row: usize) -> usize {
        let (j, k) = (row % self.fine.cells[1], row / self.fine.cells[1]);
        match self.axis {
            _ if row == self.fine.rows() => self.coarse.rows(),
            0 => row,
            1 => k * self.coarse.cells[1] + j.div_ceil(2),
            _ => k.div_ceil(2) * self.coarse.cells[1] + if k % 2 == 0 { j } else { 0 },
        }
    }

    /// Restricts to the coarse rows among some fine ones, by the transpose of the interpolation.
    pub(crate) fn restrict(&self, residual: &[f64], rows: Range<usize>, coarse: &mut [f64]) {
        over(
            &self.coarse,
            self.kept_before(rows.start)..self.kept_before(rows.end),
            coarse,
            |row, out| {
                let [from_before, from_after] =
                    self.weights.each_ref().map(|weights| self.coarse.layout().row(weights, row));
                if self.axis == 0 {
                    return self.around(row, |i, [before, own, after]| {
                        out[i] = residual[own]
                            + from_before[i] * residual[before]
                            + from_after[i] * residual[after];
                    });
                }
                let [before, after] = self.fine.beside(self.fine_row(row), self.axis);
                let [own, before, after] = [self.fine_row(row), before, after]
                    .map(|row| self.fine.layout().row(residual, row));
                lanewise!(out.len(), read[own, before, after, from_before, from_after], write[out], {
                    out = own + from_before * before + from_after * after;
                });
            },
        );
    }

    /// Adds the interpolation of a coarse vector to some rows of a fine one.
    pub(crate) fn add_interpolated(&self, coarse: &[f64], rows: Range<usize>, fine: &mut [f64]) {
        let layout = self.coarse.layout();
        let lines = |row: usize| {
            [coarse, &self.weights[0], &self.weights[1]].map(|vector| layout.row(vector, row))
        };
        over(&self.fine, rows, fine, |row, out| {
            if self.axis == 0 {
                let ([values, from_before, from_after], last) =
                    (lines(row), self.coarse.cells[0] - 1);
                for (i, pair) in out.chunks_mut(2).enumerate() {
                    pair[0] += values[i];
                    if let [_, odd] = pair {
                        let next = if i == last { 0 } else { i + 1 };
                        *odd += from_after[i] * values[i] + from_before[next] * values[next];
                    }
                }
                return;
            }
            let index = self.fine.index(row, self.axis) as isize + self.offsets[0];
            let below =
                self.moved([&self.fine, &self.coarse], row, index.div_euclid(2) - self.offsets[1]);
            let ([values, _, from_after], [next, from_before, _]) =
                (lines(below), lines(self.coarse.beside(below, self.axis)[1]));
            if index % 2 == 0 {
                lanewise!(out.len(), read[values], write[out], {
                    out = out + values;
                });
            } else {
                lanewise!(out.len(), read[values, from_after, next, from_before], write[out], {
                    out = out + (from_after * values + from_before * next);
                });
            }
        });
    }
}
