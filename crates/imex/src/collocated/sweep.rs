//! The update of one degree, in place and in one pass over three degrees:
//!
//! ```text
//! (1 + chσₗ) uₗ = uₗ° + ch (dissipation of old uₗ − Σₖ Aₖ ∂ₖ (new uₗ₋₁, old uₗ₊₁))
//! ```
//!
//! Reconstructing old uₗ₊₁ yields its dissipation as well. So the pass for degree l also replaces
//! uₗ₊₁ by its first two terms, and every moment is reconstructed twice in a stage, not three times.

use radpn_mesh::rows::RowLoop;
use radpn_mesh::simd::{Ahead, Simd, Span};
use radpn_mesh::{Aligned, Grid, HALO, Slab, SlabField, widely_vectorised};
use radpn_moments::{Basis, FluxMatrix};
use radpn_physics::Matter;
use radpn_scheme::{Limiter, Method};

use super::faces::{FETCH_LINES, Faces, MINMOD, MONOTONISED_CENTRAL, NO_SLOPE, Weights};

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
struct Recipe {
    /// How many moments of the degrees below and above must have been differentiated.
    needs: [usize; 2],
    /// The line of a derivative, and its weight −Aₖ. Unused terms read a line of zeros.
    terms: [(usize, f64); TERMS],
}

fn derivative_line(source: usize, component: usize) -> usize {
    (source * RING + component % RING) * 2
}

/// One thread's work space, in lines of `pitch` values.
struct Scratch {
    derivatives: Aligned,
    /// Two lines for each moment of the degrees below and above.
    carried: Aligned,
    /// 1/(1 + chσₗ)
    survival: Aligned,
}

/// What is the same for every slab of one pass.
#[derive(Clone, Copy)]
struct Pass<'a> {
    width: usize,
    pitch: usize,
    degree: usize,
    /// ch
    length: f64,
    recipes: &'a [Recipe],
    /// The opacities, and the filter's. The block is damped elsewhere.
    damping: Option<(&'a Matter, f64)>,
    weights: Weights,
}

/// One slab of each field that a pass touches.
struct Slabs<'a> {
    below: Option<&'a Slab>,
    target: Option<&'a mut Slab>,
    above: Option<&'a mut Slab>,
    above_start: Option<&'a Slab>,
}

pub(super) struct Sweeper {
    grid: Grid,
    method: Method,
    /// By degree and moment. Degree 1 reads only degree 2, since the rest is implicit.
    recipes: Vec<Vec<Recipe>>,
    scratch: Vec<Scratch>,
}

impl Sweeper {
    pub(super) fn new(grid: &Grid, basis: &Basis, method: &Method, slabs: usize) -> Self {
        let matrices: Vec<_> =
            (0..grid.dimension()).map(|axis| FluxMatrix::new(basis, axis)).collect();
        let recipe = |moment: usize| {
            let mut recipe = Recipe { needs: [0; 2], terms: [(DERIVATIVES, 0.0); TERMS] };
            let entries = matrices
                .iter()
                .enumerate()
                .flat_map(|(k, a)| a.row(moment).iter().map(move |e| (k, e)));
            for (term, (axis, entry)) in
                entries.filter(|(_, e)| e.moment.max(moment) > grid.dimension()).enumerate()
            {
                let source = usize::from(entry.moment > moment);
                let component =
                    entry.moment - basis.of_degree(basis.moments()[entry.moment].degree).start;
                recipe.needs[source] = recipe.needs[source].max(component + 1);
                recipe.terms[term] = (derivative_line(source, component) + axis, -entry.weight);
            }
            recipe
        };
        let recipes = (0..=basis.order())
            .map(|degree| basis.of_degree(degree).map(recipe).collect())
            .collect();
        let lines = |count: usize| Aligned::zeros(count * SlabField::pitch(grid), 0);
        let scratch = |_| Scratch {
            derivatives: lines(DERIVATIVES + 1),
            carried: lines(2 * 2 * basis.of_degree(basis.order()).len()),
            survival: lines(1),
        };
        Self { grid: *grid, method: *method, recipes, scratch: (0..slabs).map(scratch).collect() }
    }

    /// Replaces degrees 0 and 1 by their start plus the slopes' part of their dissipation.
    /// `lengths` holds ch times the dissipation speed of each.
    pub(super) fn add_lagged_slopes(
        &mut self,
        moments: &mut [SlabField],
        start: Option<&[SlabField]>,
        lengths: [f64; 2],
    ) {
        for (degree, length) in lengths.into_iter().enumerate() {
            let pass = Pass::new(&self.grid, length, 0.0);
            let fields =
                (None, None, Some(&mut moments[degree]), start.map(|start| &start[degree]));
            run(&self.grid, self.method.limiter, &mut self.scratch, pass, fields);
        }
    }

    /// Completes one degree, which holds its start and its dissipation. Without `matter` it only
    /// adds the streaming from the degree above.
    pub(super) fn update(
        &mut self,
        degree: usize,
        length: f64,
        moments: &mut [SlabField],
        start: Option<&[SlabField]>,
        matter: Option<&Matter>,
    ) {
        let damping = matter.map(|matter| (matter, self.method.filter_opacity(degree)));
        let pass = Pass {
            degree,
            recipes: &self.recipes[degree],
            damping,
            ..Pass::new(&self.grid, length, 1.0)
        };
        let (lower, rest) = moments.split_at_mut(degree);
        let (target, higher) = rest.split_at_mut(1);
        let below = lower.last().filter(|_| matter.is_some());
        let fields = (
            below,
            target.first_mut(),
            higher.first_mut(),
            start.and_then(|start| start.get(degree + 1)),
        );
        run(&self.grid, self.method.limiter, &mut self.scratch, pass, fields);
        target[0].exchange_halos();
    }
}

/// The degree below, the target, the degree above, and what that one starts from.
type Fields<'a> = (
    Option<&'a SlabField>,
    Option<&'a mut SlabField>,
    Option<&'a mut SlabField>,
    Option<&'a SlabField>,
);

/// Runs a pass on every slab, with the kernels for the limiter and the dimension.
fn run(
    grid: &Grid,
    limiter: Limiter,
    scratch: &mut [Scratch],
    pass: Pass<'_>,
    (below, target, above, start): Fields<'_>,
) {
    let [target, above] =
        [target, above].map(|field| field.map(SlabField::slabs_mut).unwrap_or_default());
    let cost = grid.cell_count() / scratch.len() * 4 * pass.recipes.len().max(1);
    RowLoop::new(scratch.len(), cost).for_each(
        (target, above, scratch),
        |index, (target, above, scratch)| {
            let [below, above_start] =
                [below, start].map(|field| field.map(|field| &field.slabs()[index]));
            let slabs =
                Slabs { below, target: target.first_mut(), above: above.first_mut(), above_start };
            let kernel = match (limiter, grid.dimension() == 2) {
                (Limiter::None, false) => Pass::dispatch::<NO_SLOPE, false>,
                (Limiter::None, true) => Pass::dispatch::<NO_SLOPE, true>,
                (Limiter::Minmod, false) => Pass::dispatch::<MINMOD, false>,
                (Limiter::Minmod, true) => Pass::dispatch::<MINMOD, true>,
                (_, false) => Pass::dispatch::<MONOTONISED_CENTRAL, false>,
                (_, true) => Pass::dispatch::<MONOTONISED_CENTRAL, true>,
            };
            kernel(pass, slabs, &mut scratch[0]);
        },
    );
}

/// Lines `first` and `first + 1` of a buffer.
#[inline(always)]
fn line_pair(buffer: &mut [f64], first: usize, pitch: usize) -> [&mut [f64]; 2] {
    buffer[first * pitch..][..2 * pitch].split_at_mut(pitch).into()
}

impl Pass<'_> {
    fn new(grid: &Grid, length: f64, with_means: f64) -> Self {
        let weights =
            Weights { by_axis: [0, 1].map(|axis| 0.5 * length / grid.spacing(axis)), with_means };
        let (width, pitch) = (grid.cells(0), SlabField::pitch(grid));
        Self { width, pitch, degree: 0, length, recipes: &[], damping: None, weights }
    }

    fn dispatch<const LIMITER: u8, const PLANE: bool>(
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
        matter.damping(row, self.degree, [self.length, 1.0 + self.length * filter], survival);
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
