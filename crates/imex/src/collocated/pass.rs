//! The update of one degree, in place and in one pass over three degrees:
//!
//! ```text
//! (1 + chσₗ) uₗ = uₗ° + ch (dissipation of old uₗ − Σₖ Aₖ ∂ₖ (new uₗ₋₁, old uₗ₊₁))
//! ```
//!
//! Reconstructing old uₗ₊₁ yields its dissipation as well. So the pass for degree l also replaces
//! uₗ₊₁ by its first two terms, and every moment is reconstructed twice in a stage, not three times.

use radpn_mesh::{Grid, HALO, Slab, SlabField};
use radpn_moments::{Basis, FluxMatrix};
use radpn_parallel::simd::{Ahead, Simd, Span};
use radpn_parallel::{Aligned, widely_vectorised};
use radpn_physics::Matter;

use super::faces::{FETCH_LINES, Faces, Weights};

/// A moment reads at most four neighbours in storage order from each adjacent degree, so that
/// many derivatives are kept, in a ring that stays in cache.
const RING: usize = 4;
/// Lines of derivatives: a ring for the degree below and one for that above, along two axes.
const DERIVATIVES: usize = 2 * RING * 2;
/// The entries in a row of A_x and of A_y.
const TERMS: usize = 4 + 4;
const BELOW: usize = 0;
const ABOVE: usize = 1;

/// How one moment is streamed.
#[derive(Clone)]
pub(super) struct Recipe {
    /// How many moments of the degrees below and above must have been differentiated.
    needs: [usize; 2],
    /// The line of a derivative, and its weight −Aₖ. Unused terms read a line of zeros.
    terms: [(usize, f64); TERMS],
}

fn derivative_line(source: usize, component: usize) -> usize {
    (source * RING + component % RING) * 2
}

/// One thread's work space, in lines of `pitch` values.
pub(super) struct Scratch {
    derivatives: Aligned,
    /// Two lines for each moment of the degrees below and above.
    carried: Aligned,
    /// 1/(1 + chσₗ)
    survival: Aligned,
}

/// What is the same for every slab of one pass.
#[derive(Clone, Copy)]
pub(super) struct Pass<'a> {
    pub(super) width: usize,
    pub(super) pitch: usize,
    pub(super) degree: usize,
    /// ch
    pub(super) length: f64,
    pub(super) recipes: &'a [Recipe],
    /// The opacities, and the filter's. The block is damped elsewhere.
    pub(super) damping: Option<(&'a Matter, f64)>,
    pub(super) weights: Weights,
}

/// One slab of each field that a pass touches.
pub(super) struct Slabs<'a> {
    pub(super) below: Option<&'a Slab>,
    pub(super) target: Option<&'a mut Slab>,
    pub(super) above: Option<&'a mut Slab>,
    pub(super) above_start: Option<&'a Slab>,
}

impl Recipe {
    pub(super) fn new(basis: &Basis, matrices: &[FluxMatrix], moment: usize) -> Self {
        let mut recipe = Self { needs: [0; 2], terms: [(DERIVATIVES, 0.0); TERMS] };
        let entries = matrices
            .iter()
            .enumerate()
            .flat_map(|(k, a)| a.row(moment).iter().map(move |e| (k, e)));
        for (term, (axis, entry)) in
            entries.filter(|(_, e)| e.moment.max(moment) > basis.dimension()).enumerate()
        {
            let source = usize::from(entry.moment > moment);
            let component =
                entry.moment - basis.of_degree(basis.moments()[entry.moment].degree).start;
            recipe.needs[source] = recipe.needs[source].max(component + 1);
            recipe.terms[term] = (derivative_line(source, component) + axis, -entry.weight);
        }
        recipe
    }
}

impl Scratch {
    pub(super) fn new(grid: &Grid, basis: &Basis) -> Self {
        let lines = |count: usize| Aligned::zeros(count * SlabField::pitch(grid), 0);
        Self {
            derivatives: lines(DERIVATIVES + 1),
            carried: lines(2 * 2 * basis.of_degree(basis.order()).len()),
            survival: lines(1),
        }
    }
}

/// Lines `first` and `first + 1` of a buffer.
#[inline(always)]
fn line_pair(buffer: &mut [f64], first: usize, pitch: usize) -> [&mut [f64]; 2] {
    buffer[first * pitch..][..2 * pitch].split_at_mut(pitch).into()
}

impl Pass<'_> {
    pub(super) fn new(grid: &Grid, length: f64, with_means: f64) -> Self {
        let weights =
            Weights { by_axis: [0, 1].map(|axis| 0.5 * length / grid.spacing(axis)), with_means };
        let (width, pitch) = (grid.cells(0), SlabField::pitch(grid));
        Self { width, pitch, degree: 0, length, recipes: &[], damping: None, weights }
    }

    pub(super) fn dispatch<const LIMITER: u8, const PLANE: bool>(
        self,
        slabs: Slabs<'_>,
        scratch: &mut Scratch,
    ) {
        widely_vectorised!(|simd| self.sweep(
            Faces::<_, LIMITER, PLANE> { simd, width: self.width },
            slabs,
            scratch
        ));
    }

    #[inline(always)]
    fn sweep<S: Simd, const LIMITER: u8, const PLANE: bool>(
        self,
        faces: Faces<S, LIMITER, PLANE>,
        mut slabs: Slabs<'_>,
        scratch: &mut Scratch,
    ) {
        let Some(rows) = slabs.target.as_deref().or(slabs.above.as_deref()).map(Slab::rows) else {
            return;
        };
        for (source, slab) in [(BELOW, slabs.below), (ABOVE, slabs.above.as_deref())] {
            let Some(slab) = slab.filter(|_| PLANE) else { continue };
            for component in 0..slab.components() {
                let lines = [-2, -1, 0, 1].map(|shift| slab.line(rows.start, shift, component));
                faces.start_y(
                    lines,
                    self.weights.with_means,
                    line_pair(&mut scratch.carried, 4 * component + 2 * source, self.pitch),
                );
            }
        }
        let all_above = slabs.above.as_deref().map_or(0, Slab::components);
        for row in rows {
            self.fill_survival(row, &mut scratch.survival);
            let mut done = [0; 2];
            // One round more than there are targets, for a pass that has none.
            for component in 0..=self.recipes.len() {
                let recipe = self.recipes.get(component);
                let needs = recipe.map_or([0, all_above], |recipe| recipe.needs);
                while let Some(slab) = slabs.below.filter(|_| done[BELOW] < needs[BELOW]) {
                    self.differentiate_below(faces, slab, [row, done[BELOW]], scratch);
                    done[BELOW] += 1;
                }
                while let Some(slab) =
                    slabs.above.as_deref_mut().filter(|_| done[ABOVE] < needs[ABOVE])
                {
                    let target = slabs.target.as_deref().unwrap_or(slab).line(row, 0, 0);
                    let also =
                        Ahead::new(faces.simd, target, (done[ABOVE] + FETCH_LINES) * self.pitch);
                    self.differentiate_above(
                        faces,
                        slab,
                        slabs.above_start,
                        [row, done[ABOVE]],
                        scratch,
                        also,
                    );
                    done[ABOVE] += 1;
                }
                if let (Some(recipe), Some(target)) = (recipe, slabs.target.as_deref_mut()) {
                    self.stream::<S, PLANE>(
                        faces.simd,
                        recipe,
                        scratch,
                        target.line_mut(row, component),
                    );
                    target.fill_ghosts(row, component);
                }
            }
        }
    }

    #[inline(always)]
    fn fill_survival(self, row: usize, survival: &mut [f64]) {
        let Some((matter, filter)) = self.damping else { return survival.fill(1.0) };
        matter.damping([0, row], self.degree, [self.length, 1.0 + self.length * filter], survival);
        survival[..self.width].iter_mut().for_each(|value| *value = 1.0 / *value);
    }

    #[inline(always)]
    fn differentiate_below<S: Simd, const LIMITER: u8, const PLANE: bool>(
        self,
        faces: Faces<S, LIMITER, PLANE>,
        slab: &Slab,
        [row, component]: [usize; 2],
        scratch: &mut Scratch,
    ) {
        let own = slab.line(row, 0, component);
        let lines = if PLANE {
            [own, slab.line(row, 1, component), slab.line(row, 2, component)]
        } else {
            [own; 3]
        };
        let carried = line_pair(&mut scratch.carried, 4 * component + 2 * BELOW, self.pitch);
        let out =
            line_pair(&mut scratch.derivatives, derivative_line(BELOW, component), self.pitch);
        faces.differentiate(lines, carried, out, self.weights);
    }

    #[inline(always)]
    fn differentiate_above<S: Simd, const LIMITER: u8, const PLANE: bool>(
        self,
        faces: Faces<S, LIMITER, PLANE>,
        slab: &mut Slab,
        start: Option<&Slab>,
        [row, component]: [usize; 2],
        scratch: &mut Scratch,
        also: Ahead<S>,
    ) {
        let start = start.map(|start| start.line(row, 0, component));
        let unread = [&scratch.survival[..]; 2];
        let lines = if PLANE {
            slab.line_and_above(row, component)
        } else {
            (slab.line_mut(row, component), unread)
        };
        let carried = line_pair(&mut scratch.carried, 4 * component + 2 * ABOVE, self.pitch);
        let out =
            line_pair(&mut scratch.derivatives, derivative_line(ABOVE, component), self.pitch);
        faces.differentiate_and_dissipate(lines, carried, out, self.weights, start, also);
    }

    /// u ← (u − ch Σ A ∂u) / (1 + chσ) along one line.
    #[inline(always)]
    fn stream<S: Simd, const PLANE: bool>(
        self,
        simd: S,
        recipe: &Recipe,
        scratch: &Scratch,
        line: &mut [f64],
    ) {
        let span = Span::covering(simd, self.width);
        let ahead = Ahead::new(simd, line, FETCH_LINES * self.pitch);
        let (mut own, survival) = (span.write(&mut line[HALO..]), span.read(&scratch.survival));
        let mut terms = [(survival, span.splat(0.0)); TERMS];
        let count = if PLANE { TERMS } else { 2 };
        for k in 0..count {
            let (line, weight) = recipe.terms[k];
            terms[k] = (span.read(&scratch.derivatives[line * self.pitch..]), span.splat(weight));
        }
        for i in span.steps() {
            ahead.fetch(i);
            // Two sums, which need not wait for each other.
            let mut sums = [own.at(i), terms[0].0.at(i) * terms[0].1];
            for k in 1..count {
                sums[1 - k % 2] = terms[k].0.at(i).mul_add(terms[k].1, sums[1 - k % 2]);
            }
            own.set(i, ((sums[0] + sums[1]) * survival.at(i)).flushed());
        }
    }
}
