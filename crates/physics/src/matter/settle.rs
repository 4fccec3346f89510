//! The end of the iteration on T, and Aitken's relaxation of it, cell by cell.
//!
//! With σ(T) lagged, a cell's moves shrink only by a steady factor, or it swings for ever between
//! cold and opaque, and hot and transparent. Going on from the secant estimate cures both, and
//! leaves the solution as it is.

use radpn_parallel::{Aligned, lanewise};

use super::{Exchange, Matter, Pair};
use crate::Fault;

/// T has settled when no cell is further than this from its limit, relative to the largest |T|.
pub(super) const TEMPERATURE_TOLERANCE: f64 = 1e-8;
/// A slow cell may hide behind fast ones, so moves are never taken to shrink faster than this.
const FASTEST_RATE: f64 = 0.03;
/// A front needs an iteration for each cell that it crosses in a step.
const MOST_ITERATIONS: usize = 200;
/// Moves that shrink by less than this factor say too little about their limit.
const STEADY_RATE: f64 = 0.3;
/// Swings are left alone for this many iterations, in which a front may still arrive.
const UNDAMPED: usize = 5;
/// The smallest share of a move that is taken.
const LEAST_SHARE: f64 = 0.02;

/// What the iterations of one stage have shown.
#[derive(Default)]
pub(super) struct Settling {
    /// The last largest move, and the largest ratio of one such to the one before.
    change: f64,
    rate: f64,
    /// In each cell: the move before the last, and the share of it that was taken.
    pub(super) earlier: Aligned,
    share: Aligned,
}

impl Settling {
    pub(super) fn new(cells: usize) -> Self {
        Self {
            earlier: Aligned::zeros(cells, 0),
            share: Aligned::zeros(cells, 0),
            ..Self::default()
        }
    }

    /// Notes the largest move of an iteration, and estimates the sum of those still to come.
    fn remaining(&mut self, change: f64, iterations: usize) -> f64 {
        let before = std::mem::replace(&mut self.change, change);
        if iterations == 1 {
            self.rate = FASTEST_RATE;
            return change;
        }
        self.rate = self.rate.max(change / before).min(0.5);
        change * self.rate / (1.0 - self.rate)
    }
}

impl Matter {
    /// Whether T has settled in the last of `iterations` exchanges of a stage. If not, this
    /// prepares the next one, or gives up.
    pub fn settled(&mut self, exchange: &Exchange, iterations: usize) -> Result<bool, Fault> {
        self.settled_within(TEMPERATURE_TOLERANCE, exchange, iterations)
    }

    /// As [`Matter::settled`], for a distance from the limit, relative to the largest |T|.
    pub fn settled_within(
        &mut self,
        tolerance: f64,
        exchange: &Exchange,
        iterations: usize,
    ) -> Result<bool, Fault> {
        let remaining = self.settling.remaining(exchange.change, iterations);
        if !self.follow_cliffs(exchange, iterations, tolerance)
            && remaining <= tolerance * exchange.hottest
        {
            return Ok(true);
        }
        if iterations >= MOST_ITERATIONS {
            let cause = format!(
                "the temperature did not converge in {iterations} iterations and still moves by {:.1e}; try a shorter step",
                exchange.change
            );
            let partition = self.medium.grid().partition();
            return Err(Fault::at_worst(partition, exchange.own_change, exchange.cell, cause));
        }
        if iterations > 1 && self.opacity_varies[1] && self.medium.groups() == 1 {
            self.relax(iterations);
        } else {
            self.settling.share.fill(1.0);
        }
        std::mem::swap(&mut self.moved, &mut self.settling.earlier);
        Ok(false)
    }

    /// Replaces each cell's last move by a share of it.
    fn relax(&mut self, iterations: usize) {
        let (rows, width) = (self.rows(), self.medium.grid().cells(0));
        let Self { medium, heat: Some(heat), temperature, energy, moved, settling, .. } = self
        else {
            return;
        };
        let lowest_rate = if iterations > UNDAMPED { f64::NEG_INFINITY } else { -STEADY_RATE };
        let each = |row: usize, ((temperature, energy), (share, earlier)): (Pair, Pair)| {
            let moved = &moved[row * width..];
            // `earlier` is replaced by the temperature to go on from.
            lanewise!(width, read[temperature, moved], write[share, earlier], {
                let (rate, recovered) = (moved / earlier, (1.5 * share).min(1.0));
                // Only a small move is lengthened, so that T keeps its sign.
                let most = moved.abs().if_below(0.1 * temperature.abs(), 1.5, 1.0);
                let secant = (share / (1.0 - rate)).max(LEAST_SHARE).min(most);
                share = rate.if_below(STEADY_RATE, rate.if_below(lowest_rate, recovered, secant), recovered);
                earlier = temperature + (share - 1.0) * moved;
            });
            for segment in medium.segments(row) {
                if heat.powers[segment.material] == Some(0.0) {
                    let (next, factors) = (
                        &earlier[segment.cells.start..],
                        &heat.factors[row * width + segment.cells.start..],
                    );
                    let (temperature, energy) = (
                        &mut temperature[segment.cells.start..],
                        &mut energy[segment.cells.start..],
                    );
                    lanewise!(segment.cells.len(), read[next, factors], write[temperature, energy], {
                        (temperature, energy) = (next, factors * next);
                    });
                    continue;
                }
                for i in segment.cells.clone() {
                    let (found, next) = ([temperature[i], energy[i]], earlier[i]);
                    if next != found[0] && next != 0.0 {
                        let curve = heat.curve(medium, segment.material, row * width + i, found);
                        (temperature[i], energy[i]) =
                            (next, curve.at(next.abs())[0].copysign(next));
                    }
                }
            }
        };
        let Settling { share, earlier, .. } = settling;
        rows.for_each(
            ((&mut temperature[..], &mut energy[..]), (&mut share[..], &mut earlier[..])),
            each,
        );
    }
}
