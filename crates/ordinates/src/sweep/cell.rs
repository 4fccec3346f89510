//! One cell, for a bundle of directions of one octant.
//!
//! Along a straight axis, with a = |Ω|/width, the near corner streams a (near + far − 2 inflow), and the far one
//! a (far − near). Along a radius each face counts with its area.

use radpn_parallel::simd::{Four, Fourfold, Lanes};
use radpn_tuning::TUNING;

use super::elimination::{Balance, Factors, substitute};
use super::fix_up::fix_up;
use crate::equations::{JUMPS, OPACITY, PHI, ROOM, SOURCE};
use crate::plan::Shell;
use crate::quadrature::Block;

/// Stored intensities are asked for this many values ahead.
const AHEAD: usize = 512;

/// The data of a cell, as an octant sees them. It is `UNIFORM` if it is straight and has one opacity.
pub(super) struct Cell<'a, const D: usize, const C: usize, const CURVED: bool, const UNIFORM: bool>
{
    /// See [`Equations::cells`](crate::equations::Equations::cells).
    lines: &'a [[f64; C]],
    octant: usize,
    shell: Shell,
    /// One over its width along each axis but the first.
    per_width: [f64; D],
    opacity: [f64; C],
}

/// What a cell does to one block of directions.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Response<const W: usize> {
    /// By axis, at the near and the far corners along the first: the factor on the inflow, which on a straight axis
    /// is 2a. A radius has the link in the second place.
    entries: [[[f64; W]; 2]; 3],
    /// On a curved mesh, at those corners: the rate of turning.
    turning: [[f64; W]; 2],
    factors: Factors<W>,
}

impl<const W: usize> Response<W> {
    pub(super) const NONE: Self =
        Self { entries: [[[0.0; W]; 2]; 3], turning: [[0.0; W]; 2], factors: [[0.0; W]; 17] };
}

/// The light of a bundle at a cell, by block.
pub(super) struct Light<'a, const D: usize, const C: usize, const H: usize, const W: usize> {
    /// By axis: χ as it enters, and then as it leaves.
    pub(super) faces: [&'a mut [[[f64; W]; H]]; D],
    /// For each half of a register: a source for each direction, or nothing. Then their factor.
    pub(super) given: ([&'a [[Four; C]]; 2], f64),
    /// Room for χ at every corner, or nothing.
    pub(super) kept: &'a mut [[[f64; W]; C]],
    /// On a curved mesh: χ on the border toward the direction before.
    pub(super) turned: &'a mut [[f64; W]; C],
}

/// The place of a corner on a face that is normal to an axis.
#[inline(always)]
const fn on_face(corner: usize, axis: usize) -> usize {
    (corner >> (axis + 1) << axis) | (corner & ((1 << axis) - 1))
}

impl<'a, const D: usize, const C: usize, const CURVED: bool, const UNIFORM: bool>
    Cell<'a, D, C, CURVED, UNIFORM>
{
    #[inline(always)]
    pub(super) fn new(
        lines: &'a [[f64; C]],
        octant: usize,
        shell: &Shell,
        per_width: [f64; D],
    ) -> Self {
        let mut cell = Self { lines, octant, shell: *shell, per_width, opacity: [0.0; C] };
        for c in 0..C {
            cell.opacity[c] = cell.weighted(OPACITY, if UNIFORM { 0 } else { c });
        }
        cell
    }

    #[inline(always)]
    fn at(&self, line: usize, corner: usize) -> f64 {
        self.lines[line][(corner ^ self.octant) % C]
    }

    /// The same times the corner's share of the volume.
    #[inline(always)]
    fn weighted(&self, line: usize, corner: usize) -> f64 {
        if CURVED {
            self.at(line, corner) * self.shell.volumes[corner & 1]
        } else {
            self.at(line, corner)
        }
    }

    /// The blocks that it solves. Outward light has no direction that does not turn.
    #[inline(always)]
    fn first_block(&self) -> usize {
        usize::from(CURVED && self.octant & 1 == 0)
    }

    #[inline(always)]
    fn balance<S: Fourfold, const W: usize>(&self, simd: S, block: &Block<W>) -> Balance<S, D, C> {
        let (zero, shell) = (Lanes::splat(simd, 0.0), &self.shell);
        let mut balance = Balance { diagonal: [zero; C], links: [[zero; 2]; D] };
        for end in 0..2 {
            let cosine = Lanes::load(simd, &block.cosines[0]);
            balance.links[0][end] = cosine * shell.middle;
            let mut streamed = if CURVED && end == 0 {
                cosine * (shell.entry - shell.middle)
            } else {
                balance.links[0][end]
            };
            if CURVED {
                streamed = Lanes::load(simd, &block.turning[self.octant & 1])
                    .mul_add(shell.flares[end], streamed);
            }
            for axis in 1..D {
                let per_width =
                    self.per_width[axis] * if CURVED { shell.volumes[end] } else { 1.0 };
                balance.links[axis][end] = Lanes::load(simd, &block.cosines[axis]) * per_width;
                streamed = streamed + balance.links[axis][end];
            }
            for layer in 0..C / 2 {
                balance.diagonal[2 * layer + end] = streamed + self.opacity[2 * layer + end];
            }
        }
        balance
    }

    /// The factors with which the light of each corner, and that on its next border, counts in the cell's balance.
    #[inline(always)]
    fn losses<S: Fourfold, const W: usize>(&self, simd: S, block: &Block<W>) -> [[Lanes<S>; C]; 2] {
        let (Balance { diagonal, links }, way) = (self.balance(simd, block), self.octant & 1);
        let mut losses = [diagonal; 2];
        for c in 0..C {
            for axis in 0..D {
                let link = links[axis][c & 1];
                losses[0][c] =
                    if c >> axis & 1 == 1 { losses[0][c] + link } else { losses[0][c] - link };
            }
            if CURVED {
                losses[1][c] = Lanes::load(simd, &block.onward[way]) * self.shell.flares[c & 1];
                losses[0][c] =
                    losses[0][c].less_product(losses[1][c], Lanes::load(simd, &block.reach[way]));
            }
        }
        losses
    }

    #[inline(always)]
    pub(super) fn response<S: Fourfold, const W: usize>(
        &self,
        simd: S,
        block: &Block<W>,
    ) -> Response<W> {
        let (balance, mut out) = (self.balance(simd, block), Response::NONE);
        balance.factor::<UNIFORM, W>(&mut out.factors);
        for end in 0..1 + usize::from(CURVED) {
            for axis in usize::from(CURVED)..D {
                (balance.links[axis][end] * 2.0).store(&mut out.entries[axis][end]);
            }
            if CURVED {
                let area = [self.shell.entry, self.shell.middle][end];
                (Lanes::load(simd, &block.cosines[0]) * area).store(&mut out.entries[0][end]);
                let turning = Lanes::load(simd, &block.turning[self.octant & 1]);
                (turning * self.shell.flares[end]).store(&mut out.turning[end]);
            }
        }
        out
    }

    /// By axis and corner: what φ streams, over the factor in [`Response::entries`].
    #[inline(always)]
    fn slopes(&self) -> [[f64; C]; D] {
        let mut slopes = [[0.0; C]; D];
        for axis in 0..D {
            for c in 0..C {
                let fall = self.at(PHI, c & !(1 << axis)) - self.at(PHI, c | 1 << axis);
                slopes[axis][c] = match (c >> axis & 1, CURVED && axis == 0) {
                    (0, true) => self.at(JUMPS, c),
                    (0, false) => self.at(JUMPS + axis, c) + 0.5 * fall,
                    (_, true) => fall,
                    (_, false) => 0.5 * fall,
                };
            }
        }
        slopes
    }

    /// Solves it, with the responses that are given if it is uniform. Returns the weighted sum of χ at each corner.
    #[inline(always)]
    pub(super) fn sweep<S: Fourfold, const H: usize, const W: usize>(
        &self,
        simd: S,
        (blocks, responses): (&[Block<W>], &[Response<W>]),
        Light { mut faces, given: (given, factor), kept, turned }: Light<'_, D, C, H, W>,
    ) -> [Lanes<S>; C] {
        let (zero, slopes, responses) = (
            Lanes::splat(simd, 0.0),
            self.slopes(),
            &responses[..if UNIFORM { blocks.len() } else { 0 }],
        );
        let (mut source, mut room, mut border, mut sums) =
            ([0.0; C], [0.0; C], [zero; C], [zero; C]);
        for c in 0..C {
            (source[c], room[c]) = (self.weighted(SOURCE, c), self.at(ROOM, c));
            if CURVED && self.first_block() == 1 {
                border[c] = Lanes::load(simd, &turned[(c ^ self.octant) % C]);
            }
        }
        for axis in 0..D {
            faces[axis] = &mut std::mem::take(&mut faces[axis])[..blocks.len()];
        }
        let factors = if CURVED {
            [factor * self.shell.volumes[0], factor * self.shell.volumes[1]]
        } else {
            [factor; 2]
        };
        for step in self.first_block()..blocks.len() {
            let m = if self.first_block() == 1 { blocks.len() - step } else { step };
            let (block, mut chi) = (&blocks[m], [zero; C]);
            let response = if UNIFORM { &responses[m] } else { &self.response(simd, block) };
            for c in 0..C {
                chi[c] = Lanes::splat(simd, source[c]);
            }
            if let Some((first, last)) = given[0].get(m).zip(given[W / 8].get(m)) {
                for c in 0..C {
                    chi[c] = simd.join([&first[c], &last[c]]).mul_add(factors[c & 1], chi[c]);
                }
                for half in 0..W / 4 {
                    for line in 0..H {
                        let ahead = AHEAD + 8 * (H * step + line);
                        simd.prefetch(given[half].as_ptr().cast::<f64>().wrapping_add(ahead));
                    }
                }
            }
            for c in 0..C {
                for axis in (0..D).rev() {
                    let entry =
                        Lanes::load(simd, &response.entries[axis][if CURVED { c & 1 } else { 0 }]);
                    let mut slope = Lanes::splat(simd, slopes[axis][c]);
                    if c >> axis & 1 == 0 {
                        slope = slope + Lanes::load(simd, &faces[axis][m][on_face(c, axis)]);
                    }
                    chi[c] = entry.mul_add(slope, chi[c]);
                }
                if CURVED {
                    if c & 1 == 0 {
                        chi[c] = Lanes::load(simd, &response.entries[0][1])
                            .mul_add(slopes[0][c | 1], chi[c]);
                    }
                    chi[c] = Lanes::load(simd, &response.turning[c & 1]).mul_add(border[c], chi[c]);
                }
            }
            substitute::<S, UNIFORM, W>(&response.factors, &mut chi);
            let mut above = [chi; 2];
            for c in 0..C {
                if CURVED {
                    let reach = Lanes::load(simd, &block.reach[self.octant & 1]);
                    border[c] = chi[c].mul_add(reach, border[c].less_product(reach, border[c]));
                    above[1][c] = border[c] + room[c];
                }
                above[0][c] = chi[c] + room[c];
            }
            if simd.any_negative(above[..1 + usize::from(CURVED)].as_flattened()) {
                std::hint::cold_path();
                if TUNING.fixes_negative_light {
                    fix_up(self.losses(simd, block), above, [&mut chi, &mut border], CURVED);
                }
            }
            let weights = Lanes::load(simd, &block.weights);
            for c in 0..C {
                sums[c] = chi[c].mul_add(weights, sums[c]);
                for axis in 0..D {
                    if c >> axis & 1 == 1 {
                        chi[c].store(&mut faces[axis][m][on_face(c, axis)]);
                    }
                }
            }
            if let Some(kept) = kept.get_mut(m) {
                for c in 0..C {
                    chi[c].store(&mut kept[c]);
                }
            }
        }
        for c in 0..if CURVED { C } else { 0 } {
            border[c].store(&mut turned[(c ^ self.octant) % C]);
            // A mirror turns what points straight out into the first direction. That is extrapolated from the last two. The
            // border there has the errors of all directions in it, and would grow on each return. No other side has one.
            if self.first_block() == 1 && c & 1 == 1 {
                let second = 2.min(blocks.len() - 1);
                let [straight, last, before] =
                    [0, 1, second].map(|m| Lanes::load(simd, &blocks[m].cosines[0]));
                let [own, other] = [1, second].map(|m| Lanes::load(simd, &faces[0][m][c >> 1]));
                let share = (straight - last) / last.if_same(before, f64::INFINITY, last - before);
                share.mul_add(own - other, own).store(&mut faces[0][0][c >> 1]);
                faces[1..].iter_mut().for_each(|face| face[0][c >> 1] = [0.0; W]);
            }
        }
        sums
    }
}
