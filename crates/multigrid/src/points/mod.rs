//! Multigrid with Jacobi sweeps (Ashby and Falgout, Nucl. Sci. Eng. 124, 1996): the cheapest cycle, for equal cells.
//!
//! Each level halves the axis with the narrowest cells, which copes with stretched cells.
//! Interpolation follows the conductances, which copes with jumps. Every level is again a
//! [`DiffusionOperator`], so all share its vectorised kernels. Across ranks the fine levels are
//! divided, and the small ones are gathered.

mod coarsen;
mod in_step;
mod transfer;

use std::ops::Range;

use radpn_linear::{DiffusionOperator, Operator};
use radpn_parallel::Aligned;

use in_step::{in_step, next_turn, over};
use transfer::Transfer;

/// A level this close to diagonal needs no coarser one.
const SMOOTHER_SUFFICES: f64 = 6.0;
/// The weights of the two Jacobi sweeps on each side of a coarse correction: the roots of a
/// Chebyshev polynomial on the upper part of the spectrum, which ends at 2.
const WEIGHTS: [f64; 2] = [0.56, 1.6];

struct Level {
    transfer: Transfer,
    operator: DiffusionOperator,
    rhs: Aligned,
    correction: Aligned,
}

#[derive(Default)]
pub(crate) struct Points {
    /// The coarse levels, of which the first `depth` are in use.
    levels: Vec<Level>,
    depth: usize,
    spare: Aligned,
}

impl Points {
    /// Sets `x` to an approximation of A⁻¹ `rhs`.
    pub(crate) fn cycle(&mut self, finest: &DiffusionOperator, rhs: &[f64], x: &mut [f64]) {
        cycle(finest, &mut self.levels[..self.depth], rhs, x, &mut self.spare);
    }

    pub(crate) fn build(&mut self, finest: &DiffusionOperator) {
        self.spare.fit(self.spare.len().max(finest.unknowns()));
        self.depth = 0;
        loop {
            let fine = self.levels[..self.depth].last().map_or(finest, |level| &level.operator);
            if fine.stiffness() <= SMOOTHER_SUFFICES || fine.unknowns() == 1 {
                return;
            }
            if self.depth == self.levels.len() {
                let (transfer, shape) = Transfer::new(fine.shape());
                let operator = DiffusionOperator::new(shape);
                let [rhs, correction] =
                    std::array::from_fn(|_| Aligned::zeros(operator.unknowns(), 0));
                self.levels.push(Level { transfer, operator, rhs, correction });
            }
            let (finer, rest) = self.levels.split_at_mut(self.depth);
            let Level { transfer, operator, .. } = &mut rest[0];
            transfer.coarsen(finer.last().map_or(finest, |level| &level.operator), operator);
            // A level that is gathered from the ranks may be larger than a rank's finest.
            self.spare.fit(self.spare.len().max(operator.unknowns()));
            self.depth += 1;
        }
    }
}

/// The cycle is symmetric, as conjugate gradients need.
fn cycle(
    operator: &DiffusionOperator,
    coarser: &mut [Level],
    rhs: &[f64],
    x: &mut [f64],
    all_spare: &mut [f64],
) {
    let spare = &mut all_spare[..x.len()];
    // Two layers of ghosts last for two sweeps. A transfer across ranks waits for new ones.
    let (shape, partition) = (operator.shape(), operator.shape().partition);
    let (mut next, whole) = (coarser.split_first_mut(), 0..shape.rows());
    let ahead = Some(next_turn(shape));
    let sweep =
        |weight: f64, from: &[f64], rows: Range<usize>, ahead: Option<usize>, to: &mut [f64]| {
            over(shape, rows, to, |row, out| {
                _ = operator.sweep_row(weight, rhs, from, row, ahead, out)
            });
        };
    in_step(shape, 4, |pass, rows| match (pass, &mut next) {
        (0, _) => over(shape, rows, spare, |row, out| {
            operator.sweep_row_from_zero(WEIGHTS[0], rhs, row, out)
        }),
        (1, _) => sweep(WEIGHTS[1], spare, rows, None, x),
        (2, Some(_)) => {
            over(shape, rows, spare, |row, out| operator.residual_row(rhs, x, row, ahead, out))
        }
        (3, Some((level, _))) if !partition.is_divided() => {
            level.transfer.restrict(spare, rows, &mut level.rhs)
        }
        _ => {}
    });
    if let Some((level, rest)) = &mut next {
        if partition.is_divided() {
            partition.exchange(spare);
            level.transfer.restrict(spare, whole.clone(), &mut level.rhs);
            level.operator.shape().partition.exchange(&mut level.rhs);
        }
        cycle(&level.operator, rest, &level.rhs, &mut level.correction, all_spare);
        if partition.is_divided() {
            level.transfer.add_interpolated(&level.correction, whole, x);
        }
    }
    partition.exchange(x);
    let spare = &mut all_spare[..x.len()];
    in_step(shape, 3, |pass, rows| match (pass, &next) {
        (0, Some((level, _))) if !partition.is_divided() => {
            level.transfer.add_interpolated(&level.correction, rows, x)
        }
        (1, _) => sweep(WEIGHTS[1], x, rows, None, spare),
        (2, _) => sweep(WEIGHTS[0], spare, rows, ahead, x),
        _ => {}
    });
    partition.exchange(x);
}
