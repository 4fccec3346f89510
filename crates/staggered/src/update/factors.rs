//! The factors `keep` and `gain` of a stencil update, along a row of one location.

use radpn_mesh::Location;
use radpn_parallel::simd::{Span, WIDEST, WIDEST_OF_ALL, fetch_values};
use radpn_parallel::{Aligned, lanewise, vectorised, widely_vectorised};
use radpn_physics::PointOpacity;

use super::decay::write_decay;
use super::{Rule, Update};
use crate::discretisation::Discretisation;
use crate::state::FETCH_ROWS;

/// Rewinding multiplies round-off by eᶻ. Beyond this z a moment has forgotten its start anyway.
const DEEPEST_REWIND: f64 = 18.0;

/// They are kept for the next row, which often has the same opacities.
pub(super) struct Factors {
    location: Location,
    pitch: usize,
    /// The rule, τ and the row's volume that they are for, and the first row with their opacities.
    hold_for: Option<(Rule, f64, f64, usize)>,
    /// A line of each, for each degree if degrees differ in their opacity.
    lines: Aligned,
    /// σ of one degree, if scattering is anisotropic.
    opacity: Vec<f64>,
    /// The places that pass f for now, with what stood there.
    set_aside: Vec<(usize, [f64; 2])>,
}

impl Factors {
    pub(super) fn new(location: Location, slots: usize, pitch: usize) -> Self {
        let (lines, set_aside) =
            (Aligned::zeros(2 * slots * pitch, 0), Vec::with_capacity(slots * pitch));
        Self { location, pitch, hold_for: None, lines, opacity: vec![0.0; pitch], set_aside }
    }

    pub(super) fn lines(&self) -> &[f64] {
        &self.lines
    }

    /// Brings them to one row.
    pub(super) fn find(
        &mut self,
        discretisation: &Discretisation,
        opacity: &PointOpacity,
        update: &Update<'_>,
        row: usize,
    ) {
        let (Discretisation { points, filter, .. }, &Update { rule, length, floor, .. }) =
            (discretisation, update);
        let (location, width) = (self.location, points.grid().cells(0));
        let is_weighted = rule == Rule::Product && !discretisation.metric.mesh().is_uniform();
        let (across, volumes) =
            if is_weighted { discretisation.volumes(location, row) } else { (1.0, &[][..]) };
        let wanted = opacity.first_row_like(location, row).map(|row| (rule, length, across, row));
        if std::mem::replace(&mut self.hold_for, wanted) == wanted && wanted.is_some() {
            return;
        }
        for (slot, lines) in self.lines.chunks_exact_mut(2 * self.pitch).enumerate() {
            let degree = (2 * slot + usize::from(location.is_odd())).min(filter.len() - 1);
            let (keep, gain) = lines.split_at_mut(self.pitch);
            let [mut sigma, _, cosine] = opacity.lines(location, row);
            let mut shift = filter[degree] + floor;
            if !cosine.is_empty() {
                opacity.damping(location, row, degree, shift, &mut self.opacity[..points.pitch()]);
                (sigma, shift) = (&self.opacity[..points.pitch()], 0.0);
            }
            write_factors(
                rule,
                length,
                (&sigma[..width.next_multiple_of(WIDEST)], shift),
                keep,
                gain,
            );
            lanewise!(volumes.len(), read[volumes], write[keep, gain], {
                (keep, gain) = (keep * (across * volumes), gain * (across * volumes));
            });
            // Walls and the padding stay as they are, or zero.
            let kept = f64::from(matches!(rule, Rule::Exact | Rule::Rewind));
            if location.is_on_face(0) && !points.is_periodic(0) {
                (keep[0], gain[0]) = (kept, 0.0);
            }
            keep[width..][..WIDEST_OF_ALL].fill(kept);
            gain[width..][..WIDEST_OF_ALL].fill(0.0);
        }
        fetch_values(opacity.lines(location, row)[0], FETCH_ROWS * points.pitch(), points.pitch());
    }

    /// Makes the stencil update leave f at some points, until [`Factors::stop_passing`].
    pub(super) fn pass_streaming(&mut self, points: &[usize]) {
        let lines = &mut self.lines[..];
        for slot in (0..lines.len()).step_by(2 * self.pitch) {
            for at in points.iter().map(|i| slot + i) {
                self.set_aside.push((at, [lines[at], lines[at + self.pitch]]));
                (lines[at], lines[at + self.pitch]) = (0.0, 1.0);
            }
        }
    }

    pub(super) fn stop_passing(&mut self) {
        for (at, [keep, gain]) in self.set_aside.drain(..) {
            (self.lines[at], self.lines[at + self.pitch]) = (keep, gain);
        }
    }
}

/// The opacity is σ + `shift`, where σ fills whole registers.
fn write_factors(
    rule: Rule,
    length: f64,
    (sigma, shift): (&[f64], f64),
    keep: &mut [f64],
    gain: &mut [f64],
) {
    match rule {
        Rule::Exact => {
            let done = sigma.len() / WIDEST_OF_ALL * WIDEST_OF_ALL;
            widely_vectorised!(|simd| write_decay(
                Span::covering(simd, done),
                length,
                (sigma, shift),
                [keep, gain]
            ));
            let (sigma, out) = (&sigma[done..], [&mut keep[done..], &mut gain[done..]]);
            vectorised!(|simd| write_decay(
                Span::covering(simd, sigma.len()),
                length,
                (sigma, shift),
                out
            ));
        }
        Rule::Rewind => {
            for ((keep, gain), sigma) in keep.iter_mut().zip(gain).zip(sigma) {
                let z = (length * (sigma + shift)).min(DEEPEST_REWIND);
                (*keep, *gain) =
                    (z.exp(), if z > 0.0 { -z.exp_m1() / (sigma + shift) } else { -length });
            }
        }
        Rule::BackwardEuler | Rule::Response => {
            let from_start = f64::from(rule == Rule::BackwardEuler);
            lanewise!(sigma.len(), read[sigma], write[keep, gain], {
                let survival = 1.0 / (1.0 + length * (sigma + shift));
                (keep, gain) = (from_start * survival, length * survival);
            });
        }
        Rule::Product => {
            lanewise!(sigma.len(), read[sigma], write[keep], {
                keep = 1.0 + length * (sigma + shift);
            });
            gain.fill(-length);
        }
    }
}
