//! One sweep of one part of the directions, row by row.

mod cell;
mod elimination;
mod fix_up;
mod load;
mod row;

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use radpn_parallel::simd::{eightfold, enter};
use radpn_parallel::{Aligned, fourfold};

use crate::equations::Equations;
use crate::plan::{Border, Part, Plan, opposite, upwind};
use cell::Response;
pub(crate) use load::taken_together;
use load::{Load, wide_blocks};
use row::Row;

/// In a volume, a few rows are taken through all layers, so that this many values between layers stay in cache.
const CACHED: usize = 1 << 15;

/// What a sweep does with the stored intensities. Those at the start of the step are `[0]`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Storage {
    /// The light starts isotropic.
    Unused,
    /// It starts from one copy.
    Read(usize),
    /// It starts from the first, if that is to be read, and this extrapolation of the result goes into the second.
    Extrapolate(bool, f64),
    /// It starts from the second, which the result replaces.
    Replace,
}

/// What one part has found in its last sweep. Of two that are swept together, the first has the sums of both.
#[derive(Default)]
pub(crate) struct Tally {
    /// ⟨χ⟩ by cell and corner.
    pub(crate) mean: Aligned,
    /// The moments of χ by cell, harmonic and corner.
    pub(crate) moments: Aligned,
    /// The flux of χ out through the open sides.
    pub(crate) leaving: Vec<f64>,
    /// χ where it is lagged.
    pub(crate) lagged: Vec<f64>,
    /// χ by [`Plan::stored_row`], cell from upwind, block, and corner from upwind.
    pub(crate) stored: [Aligned; 2],
}

/// The light between cells, while one part is being swept.
#[derive(Default)]
struct WorkSpace {
    faces: [Aligned; 3],
    turned: Aligned,
    given: Aligned,
    kept: Aligned,
}

/// One for each thread that has been at work.
#[derive(Default)]
pub(crate) struct WorkSpaces(Mutex<Vec<WorkSpace>>);

/// One sweep.
#[derive(Clone, Copy)]
pub(crate) struct Sweep<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) equations: &'a Equations,
    pub(crate) storage: Storage,
    /// How many harmonics to take moments of.
    pub(crate) moments: usize,
}

fn at_least<const W: usize>(buffer: &mut Aligned, blocks: usize) -> &mut [[f64; W]] {
    buffer.fit(buffer.len().max(W * blocks));
    &mut buffer.as_chunks_mut().0[..blocks]
}

/// The indices of a range, from upwind.
fn from_upwind(range: Range<usize>, is_down: bool) -> impl Iterator<Item = usize> {
    range.clone().map(move |n| if is_down { range.end - 1 - (n - range.start) } else { n })
}

impl Sweep<'_> {
    /// Sweeps parts that are [`taken_together`].
    pub(crate) fn run(self, parts: &[Part], tallies: &mut [Tally], spaces: &WorkSpaces) {
        let (plan, tally) = (self.plan, &mut tallies[0]);
        let lock = || spaces.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut space, corners) =
            (lock().pop().unwrap_or_default(), self.plan.grid().cell_count());
        tally.mean.fit(corners);
        tally.mean.fill(0.0);
        tally.moments.fit(tally.moments.len().max(self.moments * corners));
        tally.moments[..self.moments * corners].fill(0.0);
        tally.leaving.clear();
        tally.leaving.resize(self.plan.wall_starts.last().copied().unwrap_or(0), 0.0);
        for (tally, part) in tallies.iter_mut().zip(parts) {
            tally.lagged.resize(4 * part.lagged.len(), 0.0);
        }
        if let Some((blocks, simd)) = wide_blocks(plan, parts).zip(eightfold()) {
            let load = Load { parts, blocks: &blocks };
            macro_rules! passes {
                ($axes:literal, $curved:literal) => {
                    crate::by_dimension!(@ $axes, self.passes::<D, C, H, 8>(load, tallies, &mut space, |row, tallies| {
                        enter(simd, #[inline(always)] || row.run::<_, D, C, H, $curved>(simd, tallies))
                    }))
                };
            }
            match (plan.dimension(), plan.is_curved()) {
                (2, true) => passes!(2, true),
                (2, false) => passes!(2, false),
                _ => passes!(3, false),
            }
        } else {
            let load = Load { parts, blocks: plan.blocks(&parts[0]) };
            crate::by_dimension!(
                plan.dimension(),
                self.passes::<D, C, H, 4>(load, tallies, &mut space, |row, tallies| {
                    if D < 3 && plan.is_curved() {
                        fourfold!(|simd| row.run::<_, D, C, H, true>(simd, tallies));
                    } else {
                        fourfold!(|simd| row.run::<_, D, C, H, false>(simd, tallies));
                    }
                })
            );
        }
        lock().push(space);
    }

    fn passes<const D: usize, const C: usize, const H: usize, const W: usize>(
        self,
        load: Load<'_, W>,
        tallies: &mut [Tally],
        space: &mut WorkSpace,
        sweep_row: impl Fn(Row<'_, W>, &mut [Tally]),
    ) {
        let (plan, part, count) = (self.plan, &load.parts[0], load.blocks.len());
        let [nx, ny, nz] = plan.cells;
        // Each way along x has faces of its own. What a mirror along y turns must outlast the other way along z.
        let (line, [x, y, z]) = (nx * count * H, &mut space.faces);
        let (y_len, z_len) =
            (if D > 1 { 2 * nz * line } else { 0 }, if D > 2 { 2 * ny * line } else { 0 });
        let (x, y, z) =
            (at_least(x, count * H), at_least(y, y_len * D.saturating_sub(1)), at_least(z, z_len));
        let turned = at_least(&mut space.turned, if plan.is_curved() { nx * C } else { 0 });
        let (given, kept) =
            (at_least(&mut space.given, 2 * count * C), at_least(&mut space.kept, count * C));
        let mut responses =
            vec![Response::NONE; if plan.is_curved() || D == 1 { 0 } else { count }];
        let band = if D > 2 { (CACHED / (2 * W * line)).max(1) } else { ny };
        // Both ways along z come before the other way along y.
        let mut order: Vec<_> = (0..part.passes.len()).collect();
        order.sort_by_key(|&pass| (part.passes[pass] ^ plan.first_octant) & 2);
        for (pass, bits) in order.into_iter().map(|pass| (pass, part.passes[pass])) {
            let y = &mut y[(bits >> 2) * y_len..][..y_len];
            for (axis, faces) in [(1, &mut *y), (2, &mut *z)].into_iter().take(D - 1) {
                for (way, faces) in faces.chunks_exact_mut(faces.len() / 2).enumerate() {
                    self.enter::<H, W>(load, [bits | way, axis, 0], faces);
                }
            }
            for first in from_upwind(0..ny.div_ceil(band), bits & 2 != 0).map(|n| n * band) {
                for k in from_upwind(0..nz, bits & 4 != 0) {
                    for j in from_upwind(first..ny.min(first + band), bits & 2 != 0) {
                        for way in [plan.first_octant & 1, !plan.first_octant & 1] {
                            let (octant, row) = (bits | way, j + ny * k);
                            self.enter::<H, W>(load, [octant, 0, row], x);
                            let row_of = Row {
                                sweep: self,
                                load,
                                octant,
                                indices: [j, k],
                                stored: plan.stored_row(pass, octant, [j, k]) * nx * load.stride(),
                                faces: [
                                    &mut *x,
                                    y.get_mut((way * nz + k) * line..).unwrap_or_default(),
                                    z.get_mut((way * ny + j) * line..).unwrap_or_default(),
                                ],
                                turned,
                                given,
                                kept,
                                responses: &mut responses,
                            };
                            sweep_row(row_of, tallies);
                            self.leave::<H, W>(load, [octant, 0, row], x, &mut *tallies);
                        }
                    }
                }
            }
            for (axis, faces) in [(1, &*y), (2, &*z)].into_iter().take(D - 1) {
                for (way, faces) in faces.chunks_exact(faces.len() / 2).enumerate() {
                    self.leave::<H, W>(load, [bits | way, axis, 0], faces, &mut *tallies);
                }
            }
        }
    }

    /// Sets χ on some faces of a side, from the `first` on. At an open side that is 0, since φ beyond it is what
    /// shines in. A mirror that has just been reached finds it in place.
    fn enter<const H: usize, const W: usize>(
        &self,
        load: Load<'_, W>,
        [octant, axis, first]: [usize; 3],
        faces: &mut [[f64; W]],
    ) {
        let count = load.blocks.len();
        if let Some(start) = load.parts[0].lagged_at[octant][axis] {
            let (range, lagged) = (
                first..first + faces.len() / (H * count),
                self.equations.lagged.as_chunks::<4>().0,
            );
            let fours = faces.as_flattened_mut().as_chunks_mut().0;
            load.for_each_four::<H>(range, |part, from, to| {
                fours[to] = lagged[load.parts[part].lagged.start + start + from]
            });
        } else if self.plan.borders[upwind(octant, axis).index()] == Border::Open {
            return faces.fill([0.0; W]);
        }
        let (plan, side) = (self.plan, upwind(octant, axis));
        if plan.is_open(side) {
            let mirrored = &self.equations.mirrored[plan.wall_starts[side.index()]..];
            for (face, blocks) in faces.as_chunks_mut::<H>().0.chunks_exact_mut(count).enumerate() {
                for place in 0..H {
                    let share = mirrored[plan.wall_corner(axis, octant, first + face, place)];
                    blocks
                        .iter_mut()
                        .for_each(|chi| chi[place] = chi[place].map(|own| share * own));
                }
            }
        }
    }

    /// Books χ where it has left.
    fn leave<const H: usize, const W: usize>(
        &self,
        load: Load<'_, W>,
        [octant, axis, first]: [usize; 3],
        faces: &[[f64; W]],
        tallies: &mut [Tally],
    ) {
        let (plan, side) = (self.plan, opposite(upwind(octant, axis)));
        if plan.is_open(side) {
            let (blocks, leaving) =
                (load.blocks, &mut tallies[0].leaving[plan.wall_starts[side.index()]..]);
            for (face, chi) in faces.as_chunks::<H>().0.chunks_exact(blocks.len()).enumerate() {
                for place in 0..H {
                    let flux =
                        blocks.iter().zip(chi).map(|(block, chi)| block.current(axis, &chi[place]));
                    leaving[plan.wall_corner(axis, octant, first + face, place)] +=
                        flux.sum::<f64>();
                }
            }
        }
        let next = match plan.borders[side.index()] {
            Border::Mirror => octant ^ 1 << axis,
            Border::Periodic => octant,
            Border::Open => return,
        };
        if let Some(start) = load.parts[0].lagged_at[next][axis] {
            let (range, fours) = (
                first..first + faces.len() / (H * load.blocks.len()),
                faces.as_flattened().as_chunks::<4>().0,
            );
            load.for_each_four::<H>(range, |part, to, from| {
                tallies[part].lagged.as_chunks_mut().0[start + to] = fours[from]
            });
        }
    }
}
