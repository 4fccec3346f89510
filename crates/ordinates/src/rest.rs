//! Groups that carry little of the energy rest while T is far from its limit. What their last sweep has found stands
//! meanwhile, and they are swept again before a stage ends.

use radpn_mesh::Metric;
use radpn_parallel::{Aligned, lanewise};
use radpn_transport::{BySide, Iteration};
use radpn_tuning::TUNING;

/// That of one group.
#[derive(Default)]
pub(crate) struct Rest {
    /// The energy that it has moved from corner to corner in the first solve of a stage, times c.
    carried: f64,
    is_faint: bool,
    pub(crate) is_resting: bool,
    /// Whether T was near its limit at its last solve, and has been since.
    is_current: bool,
    /// What that solve has found: φ* without the source, and the outflow.
    streamed: Aligned,
    outflow: BySide,
}

impl Rest {
    /// Decides whether it rests in an iteration. `has_converged` is that of its own sweeps.
    pub(crate) fn begin(&mut self, iteration: Iteration, has_converged: bool) {
        // If waking has thrown T far from its limit again, it mattered after all. Another rest would repeat that.
        let has_mattered = self.is_current && !iteration.is_closing;
        self.is_faint &= iteration.done > 0 && !has_mattered;
        self.is_resting =
            self.is_faint && (!iteration.is_closing || self.is_current && has_converged);
        self.is_current = iteration.is_closing;
    }

    /// Whether a stage may end with what it has.
    pub(crate) fn may_stand(&self) -> bool {
        self.is_current || !self.is_resting
    }

    /// Notes φ* and the outflow of a solve, or restores them if it rests. The source, which may be empty, acts for τ = `length`.
    pub(crate) fn exchange(
        &mut self,
        (source, length): (&[f64], f64),
        transported: &mut [f64],
        outflow: &mut BySide,
    ) {
        self.streamed.fit(transported.len());
        let streamed = &mut self.streamed;
        if self.is_resting {
            transported.copy_from_slice(streamed);
            lanewise!(source.len(), read[source], write[transported], {
                transported = source.mul_add(length, transported);
            });
            *outflow = self.outflow;
        } else {
            streamed.copy_from_slice(transported);
            lanewise!(source.len(), read[source], write[streamed], {
                streamed = streamed.less_product(source, length);
            });
            self.outflow = *outflow;
        }
    }

    /// Measures what it has carried since φ°.
    pub(crate) fn weigh(&mut self, corners: &Metric, start: &[f64]) {
        let of_row = |row: usize| {
            let ([streamed, start], (across, volumes)) = (
                [&self.streamed, start].map(|field| corners.grid().row(field, row)),
                corners.volumes(row),
            );
            across
                * lanewise!(start.len(), read[streamed, start, volumes], sum[moved], { moved = moved + (streamed - start).abs() * volumes; })
                    [0]
        };
        self.carried = (0..corners.grid().rows()).map(of_row).sum();
    }

    /// Picks the faint ones among all that have been weighed.
    pub(crate) fn pick_faint(mut all: Vec<&mut Self>) {
        all.sort_by(|a, b| a.carried.total_cmp(&b.carried));
        let mut left = TUNING.resting_share * all.iter().map(|own| own.carried).sum::<f64>();
        for own in all {
            left -= own.carried;
            own.is_faint = left > 0.0;
        }
    }
}
