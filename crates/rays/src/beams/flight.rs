//! The light of one colour along one ray, through one step.
//!
//! Without matter, the history of the power tells exactly what passes each end of a segment in the step, F₀ and F₁, and
//! what the segment holds afterwards, M. Matter leaves a share A of all that at the segment's entry, which falls as
//! e⁻ᵗᵃᵘ within it. With a = e⁻ᵗᵃᵘ and its mean m over the segment,
//!
//! ```text
//! held before + entered = A (M m  +  F₁ a  +  F₀ (1 − m) + F₁ (m − a))
//!                            held    passed   collided
//! ```
//!
//! That gives A. No term is negative, a front stays sharp at any step, and fixed opacities give the exact attenuation.

use super::history::Cursor;
use crate::attenuation::Attenuation;

/// Light that has fallen to this share is dropped. That is far below the round-off of the ledger.
const FAINT: f64 = 1e-20;

/// A segment, with the place of its cell among those that beams cross.
#[derive(Clone, Copy)]
pub(super) struct Chord {
    pub(super) place: u32,
    pub(super) length: f64,
}

/// The energy in each segment as far as there is any, and the power at the ray's end.
#[derive(Clone, Default)]
pub(super) struct Held {
    pub(super) energies: Vec<f64>,
    pub(super) leaving: f64,
}

#[derive(Clone, Default)]
pub(super) struct Flight {
    /// The power for which a strength of 1 stands.
    pub(super) weight: f64,
    /// At the start of the step, at its end by the last opacities, and the mean of that over the stages.
    pub(super) start: Held,
    pub(super) end: Held,
    pub(super) mean: Held,
    /// The energies of the step: what has collided in each segment, what has entered, and what has reached the end.
    pub(super) collided: Vec<f64>,
    pub(super) entered: f64,
    pub(super) left: f64,
}

impl Flight {
    /// Goes from `start` to `end`. Both cursors are new, and the history has the step in it.
    pub(super) fn advance(
        &mut self,
        path: &[Chord],
        extinction: &[f64],
        [duration, slowness]: [f64; 2],
        [mut now, mut before]: [Cursor<'_>; 2],
    ) {
        let Self { weight, start, end, collided, .. } = self;
        let (weight, mut age, mut emitted) = (*weight, 0.0, 0.0);
        let mut inflow = weight * before.since(duration);
        let mut entering = inflow;
        (self.entered, end.leaving) = (inflow, 0.0);
        end.energies.clear();
        collided.clear();
        for (k, chord) in path.iter().enumerate() {
            age += slowness * chord.length;
            let (later, earlier) = (now.since(age), before.since(age + duration));
            let (unscathed, outflow) =
                (weight * (later - emitted).max(0.0), weight * (earlier - later).max(0.0));
            let total = entering + start.energies.get(k).unwrap_or(&0.0);
            if total == 0.0 && k >= start.energies.len() {
                break;
            }
            let depth = extinction[chord.place as usize] * chord.length;
            let Attenuation { passed, mean, moment, mean_loss } = Attenuation::of(depth);
            let terms =
                [unscathed * mean, outflow * passed, inflow * mean_loss + outflow * depth * moment];
            let sum = terms[0] + terms[1] + terms[2];
            let share = if sum > f64::MIN_POSITIVE { total * sum.recip() } else { f64::INFINITY };
            let [held, onward, lost] = match share {
                ..FAINT => [0.0; 3],
                // Round-off has left light where the history has none.
                f64::INFINITY => [0.0, total * passed, total * depth * mean],
                _ => terms.map(|term| share * term),
            };
            end.energies.push(held);
            collided.push(lost);
            if k + 1 == path.len() && share.is_finite() {
                end.leaving = share * passed * weight * now.strength();
            }
            (entering, inflow, emitted) = (onward, outflow, later);
        }
        if path.is_empty() {
            end.leaving = weight * now.strength();
        }
        self.left = entering;
        let lit = end.energies.iter().rposition(|&own| own > 0.0).map_or(0, |last| last + 1);
        end.energies.truncate(lit);
    }

    /// Gives `end` a share in `mean`.
    pub(super) fn blend(&mut self, share: f64) {
        let Self { end, mean, .. } = self;
        mean.energies.resize(mean.energies.len().max(end.energies.len()), 0.0);
        mean.energies.iter_mut().for_each(|own| *own *= 1.0 - share);
        mean.energies.iter_mut().zip(&end.energies).for_each(|(own, end)| *own += share * end);
        mean.leaving = (1.0 - share) * mean.leaving + share * end.leaving;
    }
}
