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

use radpn_parallel::widely_vectorised;

use super::history::Cursor;
use crate::attenuation::Attenuation;

/// Light that has fallen to this share is dropped. That is far below the round-off of the ledger.
const FAINT: f64 = 1e-20;

/// Segments whose shares are found together.
const RUN: usize = 32;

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

/// What becomes of the light in a run of segments.
struct Shares {
    /// Without matter: M of each, and F at each end.
    unscathed: [f64; RUN],
    flows: [f64; RUN + 1],
    depths: [f64; RUN],
    /// The shares that are held, pass and collide, and A for each unit of light.
    held: [f64; RUN],
    passing: [f64; RUN],
    colliding: [f64; RUN],
    scales: [f64; RUN],
}

impl Shares {
    #[inline(always)]
    fn set(&mut self, k: usize, Attenuation { passed, mean, moment, mean_loss }: Attenuation) {
        let (inflow, outflow) = (self.flows[k], self.flows[k + 1]);
        let terms = [
            self.unscathed[k] * mean,
            outflow * passed,
            inflow * mean_loss + outflow * self.depths[k] * moment,
        ];
        let scale = 1.0 / (terms[0] + terms[1] + terms[2]);
        (self.held[k], self.passing[k], self.colliding[k], self.scales[k]) =
            (scale * terms[0], scale * terms[1], scale * terms[2], scale);
    }

    fn find(&mut self, count: usize) {
        widely_vectorised!(|_| for k in 0..RUN {
            self.set(k, Attenuation::of_thin(self.depths[k].min(Attenuation::LIMIT_OF_THIN)));
        });
        for k in 0..count {
            if self.depths[k] > Attenuation::LIMIT_OF_THIN {
                self.set(k, Attenuation::of(self.depths[k]));
            }
        }
    }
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
        let (weight, mut age, mut emitted, zeros) = (*weight, 0.0, 0.0, [0.0; RUN]);
        let mut entering = weight * before.since(duration);
        let mut run = Shares {
            unscathed: zeros,
            flows: [entering; RUN + 1],
            depths: zeros,
            held: zeros,
            passing: zeros,
            colliding: zeros,
            scales: zeros,
        };
        (self.entered, end.leaving) = (entering, 0.0);
        end.energies.clear();
        collided.clear();
        for (first, chords) in (0..).step_by(RUN).zip(path.chunks(RUN)) {
            let had = start.energies.get(first..).unwrap_or_default();
            if entering == 0.0 && had.is_empty() {
                break;
            }
            run.flows[0] = run.flows[RUN];
            for (k, chord) in (0..RUN).zip(chords) {
                age += slowness * chord.length;
                let (later, earlier) = (now.since(age), before.since(age + duration));
                run.unscathed[k] =
                    weight * (later - std::mem::replace(&mut emitted, later)).max(0.0);
                run.flows[k + 1] = weight * (earlier - later).max(0.0);
                run.depths[k] = extinction[chord.place as usize] * chord.length;
            }
            run.find(chords.len());
            let mut share = 0.0;
            for k in 0..chords.len().min(RUN) {
                let total = entering + had.get(k).unwrap_or(&0.0);
                share = total * run.scales[k];
                [run.held[k], entering, run.colliding[k]] =
                    if (FAINT..f64::INFINITY).contains(&share) {
                        [run.held[k], run.passing[k], run.colliding[k]].map(|own| own * total)
                    } else if share < FAINT || total == 0.0 {
                        [0.0; 3]
                    } else {
                        // Round-off has left light where the history has none.
                        let passed = total * (-run.depths[k]).exp();
                        [0.0, passed, total - passed]
                    };
            }
            end.energies.extend(&run.held[..chords.len()]);
            collided.extend(&run.colliding[..chords.len()]);
            if first + chords.len() == path.len() && share.is_finite() {
                end.leaving = share
                    * Attenuation::of(run.depths[chords.len() - 1]).passed
                    * weight
                    * now.strength();
            }
        }
        if path.is_empty() {
            end.leaving = weight * now.strength();
        }
        self.left = entering;
        let lit = end.energies.iter().rposition(|&own| own > 0.0).map_or(0, |last| last + 1);
        end.energies.truncate(lit);
    }

    /// Gives `end` a share in `mean`. The power that leaves is only reported, and is that of the last opacities.
    pub(super) fn blend(&mut self, share: f64) {
        let Self { end, mean, .. } = self;
        mean.energies.resize(mean.energies.len().max(end.energies.len()), 0.0);
        mean.energies.iter_mut().for_each(|own| *own *= 1.0 - share);
        mean.energies.iter_mut().zip(&end.energies).for_each(|(own, end)| *own += share * end);
        mean.leaving = end.leaving;
    }
}
