//! One row of cells, for one octant: what each cell is given, and what is kept of its light.

use radpn_parallel::simd::{Four, Fourfold, Lanes};

use super::cell::{Cell, Light, Response};
use super::load::Load;
use super::{Storage, Sweep, Tally};
use crate::equations::{JUMPS, OPACITY};
use crate::harmonics::Harmonic;

/// The data of a cell are asked for this many cells ahead.
const CELLS_AHEAD: isize = 3;

pub(super) struct Row<'a, const W: usize> {
    pub(super) sweep: Sweep<'a>,
    pub(super) load: Load<'a, W>,
    pub(super) octant: usize,
    /// Along y and z.
    pub(super) indices: [usize; 2],
    /// Where its stored intensities start, in blocks at all corners of a cell.
    pub(super) stored: usize,
    /// χ on the one face along x, and on the row's faces along y and z.
    pub(super) faces: [&'a mut [[f64; W]]; 3],
    /// See [`Light`].
    pub(super) turned: &'a mut [[f64; W]],
    pub(super) given: &'a mut [Four],
    pub(super) kept: &'a mut [[f64; W]],
    pub(super) responses: &'a mut [Response<W>],
}

fn by_corner<const C: usize>(values: &mut [f64]) -> &mut [[Four; C]] {
    values.as_chunks_mut().0.as_chunks_mut().0
}

/// Adds the sums of the lanes, times a sign, to the corners in their own order.
#[inline(always)]
fn add_sums<S: Fourfold, const C: usize>(
    simd: S,
    sums: [Lanes<S>; C],
    (octant, sign): (usize, f64),
    out: &mut [f64; C],
) {
    for first in (0..C).step_by(4) {
        let four =
            simd.sums([sums[first], sums[first + 1], sums[(first + 2) % C], sums[(first + 3) % C]]);
        for c in first..C.min(first + 4) {
            out[(c ^ octant) % C] += sign * four[c - first];
        }
    }
}

impl<const W: usize> Row<'_, W> {
    #[inline(always)]
    pub(super) fn run<
        S: Fourfold,
        const D: usize,
        const C: usize,
        const H: usize,
        const CURVED: bool,
    >(
        self,
        simd: S,
        tallies: &mut [Tally],
    ) {
        let Self { sweep: Sweep { plan, equations, storage, moments }, load, octant, .. } = self;
        let (blocks, nx, way) = (load.blocks, plan.cells[0], octant & 1);
        let (count, first) =
            (blocks.len(), nx * (self.indices[0] + plan.cells[1] * self.indices[1]));
        let mut per_width = [0.0; D];
        for axis in 1..D {
            per_width[axis] = 0.5 / plan.corners.axis(axis).widths[2 * self.indices[axis - 1]];
        }
        let [x, y, z] = self.faces.map(|faces| faces.as_chunks_mut::<H>().0);
        let [turned, kept] = [self.turned, self.kept].map(|own| own.as_chunks_mut::<C>().0);
        let given = self.given.as_chunks_mut::<C>().0;
        let [tally, others @ ..] = tallies else { return };
        // By part: the older and the newer intensities.
        let stored = [Some(&mut tally.stored), others.first_mut().map(|own| &mut own.stored)].map(
            |copies| {
                let of_row = |own| by_corner::<C>(own).get_mut(self.stored..).unwrap_or_default();
                copies.map(|[older, newer]| [of_row(older), of_row(newer)]).unwrap_or_default()
            },
        );
        let (stride, [other_part, other_block]) = (load.stride(), load.origin(1));
        let read = match storage {
            Storage::Read(copy) => Some(copy),
            Storage::Extrapolate(is_read, _) => is_read.then_some(0),
            Storage::Replace => Some(1),
            Storage::Unused => None,
        };
        let (all_lines, scattered) =
            (equations.cells.as_chunks::<C>().0, equations.scattered.as_chunks::<C>().0);
        let (means, tallied) =
            (tally.mean.as_chunks_mut::<C>().0, tally.moments.as_chunks_mut::<C>().0);
        let scatters = scattered.len() / means.len();
        let keeps = moments > 0 || matches!(storage, Storage::Extrapolate(..) | Storage::Replace);
        let kept = &mut kept[..if keeps { count } else { 0 }];
        // The opacity and the width of the uniform cell whose responses are at hand.
        let (mut unused, mut factored) = ([[0.0; W]; C], [f64::NAN; 2]);
        let ahead = if way == 1 { -CELLS_AHEAD } else { CELLS_AHEAD };
        for step in 0..nx {
            let i = if way == 1 { nx - 1 - step } else { step };
            let (index, at) = (first + i, [step * stride, step * stride + other_block]);
            let start = match read {
                Some(copy) => [
                    &stored[0][copy][at[0]..][..count],
                    &stored[other_part][copy][at[1]..][..count],
                ],
                None => [&[][..]; 2],
            };
            let mut source = (start, equations.inertia);
            let anisotropic = &scattered[index * scatters..][..scatters];
            if anisotropic.as_flattened().iter().any(|&moment| moment != 0.0) {
                expand(simd, (&plan.harmonics, anisotropic), (load, octant), source, given);
                source = (given.split_at(count).into(), 1.0);
            }
            let mut all = [
                &mut *x,
                y.get_mut(i * count..).unwrap_or_default(),
                z.get_mut(i * count..).unwrap_or_default(),
            ];
            let faces = std::array::from_fn(|axis| std::mem::take(&mut all[axis]));
            let turned = if CURVED { &mut turned[i] } else { &mut unused };
            let lines = &all_lines[index * (JUMPS + D)..][..JUMPS + D];
            for line in 0..lines.as_flattened().len().div_ceil(8) {
                simd.prefetch(
                    lines
                        .as_ptr()
                        .wrapping_offset(ahead * (JUMPS + D) as isize)
                        .cast::<f64>()
                        .wrapping_add(8 * line),
                );
            }
            simd.prefetch(means.as_ptr().wrapping_add(index).wrapping_offset(ahead).cast());
            let (shell, light) =
                (&plan.shells[i][way], Light::<D, C, H, W> { faces, given: source, kept, turned });
            let sums = if !CURVED && D > 1 && lines[OPACITY] == [lines[OPACITY][0]; C] {
                let (cell, key) = (
                    Cell::<D, C, false, true>::new(lines, octant, shell, per_width),
                    [lines[OPACITY][0], shell.middle],
                );
                if std::mem::replace(&mut factored, key) != key {
                    for m in 0..count {
                        self.responses[m] = cell.response(simd, &blocks[m]);
                    }
                }
                cell.sweep(simd, (blocks, self.responses), light)
            } else {
                let cell = Cell::<D, C, CURVED, false>::new(lines, octant, shell, per_width);
                cell.sweep(simd, (blocks, &[]), light)
            };
            add_sums(simd, sums, (octant, 1.0), &mut means[index]);
            for (harmonic, moment) in
                plan.harmonics.iter().zip(&mut tallied[index * moments..][..moments])
            {
                let mut sums = [Lanes::splat(simd, 0.0); C];
                for (m, (block, chi)) in blocks.iter().zip(&*kept).enumerate() {
                    let weights =
                        Lanes::load(simd, &block.weights) * values(simd, harmonic, load, m);
                    for c in 0..C {
                        sums[c] = Lanes::load(simd, &chi[c]).mul_add(weights, sums[c]);
                    }
                }
                add_sums(simd, sums, (octant, harmonic.sign(octant)), moment);
            }
            let (is_read, factor) = match storage {
                Storage::Extrapolate(is_read, factor) => (is_read, factor),
                Storage::Replace => (false, 1.0),
                _ => continue,
            };
            // The outward half of a curved mesh has no first direction.
            for m in usize::from(CURVED && way == 0)..count {
                let mut fours = [[[0.0; 4]; C]; 2];
                if is_read {
                    fours = [stored[0][0][at[0] + m], stored[other_part][0][at[1] + m]];
                }
                for c in 0..C {
                    let before = simd.join([&fours[0][c], &fours[1][c]]);
                    let after = (Lanes::load(simd, &kept[m][c]) - before).mul_add(factor, before);
                    [fours[0][c], fours[1][c]] = simd.split(after.flushed());
                }
                stored[0][1][at[0] + m] = fours[0];
                if W > 4 {
                    stored[other_part][1][at[1] + m] = fours[1];
                }
            }
        }
    }
}

/// Those of a harmonic in the directions of one register.
#[inline(always)]
fn values<S: Fourfold, const W: usize>(
    simd: S,
    harmonic: &Harmonic,
    load: Load<'_, W>,
    m: usize,
) -> Lanes<S> {
    simd.join([
        &harmonic.values[load.first_block(0) + m],
        &harmonic.values[load.first_block(1) + m],
    ])
}

/// Writes the source of each direction: what scatters into it beyond the isotropic part, and what it starts from.
#[inline(always)]
fn expand<S: Fourfold, const C: usize, const W: usize>(
    simd: S,
    (harmonics, moments): (&[Harmonic], &[[f64; C]]),
    (load, octant): (Load<'_, W>, usize),
    (start, inertia): ([&[[Four; C]]; 2], f64),
    out: &mut [[Four; C]],
) {
    let (first, last) = out.split_at_mut(load.blocks.len());
    for (m, (first, last)) in first.iter_mut().zip(last).enumerate() {
        let mut sums = [Lanes::splat(simd, 0.0); C];
        for (harmonic, moment) in harmonics.iter().zip(moments) {
            let values = values(simd, harmonic, load, m) * harmonic.sign(octant);
            for c in 0..C {
                sums[c] = values.mul_add(moment[(c ^ octant) % C], sums[c]);
            }
        }
        for c in 0..C {
            if let Some((own, other)) = start[0].get(m).zip(start[1].get(m)) {
                sums[c] = simd.join([&own[c], &other[c]]).mul_add(inertia, sums[c]);
            }
            [first[c], last[c]] = simd.split(sums[c]);
        }
    }
}
