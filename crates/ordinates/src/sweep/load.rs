//! What one pass over the mesh takes together, and how that lies in registers.
//!
//! Light is stored in blocks of four directions on every machine. Where a register holds eight, a pass takes the two
//! halves of a bundle side by side. On a curved mesh each block needs the one before, so it takes two bundles.

use radpn_parallel::simd::eightfold;

use crate::plan::{Part, Plan};
use crate::quadrature::Block;

/// The blocks of one part or two, `W` directions to a register.
#[derive(Clone, Copy)]
pub(super) struct Load<'a, const W: usize> {
    pub(super) parts: &'a [Part],
    pub(super) blocks: &'a [Block<W>],
}

/// Whether a machine and a mesh have passes of eight directions. On one axis there are too few for that to pay.
fn is_wide(plan: &Plan) -> bool {
    plan.dimension() > 1 && eightfold().is_some()
}

/// How many of some parts the next pass takes.
pub(crate) fn taken_together(plan: &Plan, parts: &[Part]) -> usize {
    match parts {
        [first, next, ..] if is_wide(plan) && plan.is_curved() && first.passes == next.passes => 2,
        _ => 1,
    }
}

/// The blocks of a pass, eight directions to each, if it is one of those.
pub(super) fn wide_blocks(plan: &Plan, parts: &[Part]) -> Option<Vec<Block<8>>> {
    let (first, last) = (plan.blocks(&parts[0]), plan.blocks(&parts[parts.len() - 1]));
    let shift = if parts.len() == 2 || plan.is_curved() { 0 } else { first.len() / 2 };
    // Of an odd number, the middle one is in both halves.
    let is_new = |m: usize| shift == 0 || m + 2 * shift >= first.len();
    let pairs = first.iter().zip(&last[shift..]).enumerate();
    (is_wide(plan) && (parts.len() == 2 || shift > 0))
        .then(|| pairs.map(|(m, (own, other))| own.beside(other, is_new(m))).collect())
}

impl<const W: usize> Load<'_, W> {
    /// The blocks that each of its parts has.
    #[inline(always)]
    pub(super) fn stride(&self) -> usize {
        self.parts[0].blocks.len()
    }

    /// For the first or the last four directions of its registers: their part, and their first block in that.
    #[inline(always)]
    pub(super) fn origin(&self, half: usize) -> [usize; 2] {
        if W == 4 || half == 0 {
            [0, 0]
        } else {
            [self.parts.len() - 1, self.stride() - self.blocks.len()]
        }
    }

    /// The same block's place in the quadrature.
    #[inline(always)]
    pub(super) fn first_block(&self, half: usize) -> usize {
        let [part, block] = self.origin(half);
        self.parts[part].blocks.start + block
    }

    /// Calls `each` with the part of every four values on some faces, their place among its lagged light there, and
    /// their place among the faces.
    pub(super) fn for_each_four<const H: usize>(
        &self,
        faces: std::ops::Range<usize>,
        mut each: impl FnMut(usize, usize, usize),
    ) {
        let count = H * self.blocks.len();
        for half in 0..W / 4 {
            let [part, block] = self.origin(half);
            for (index, face) in faces.clone().enumerate() {
                let lagged = H * (face * self.stride() + block);
                (0..count)
                    .for_each(|n| each(part, lagged + n, (index * count + n) * (W / 4) + half));
            }
        }
    }
}
