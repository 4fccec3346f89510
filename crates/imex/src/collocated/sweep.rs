//! The passes over the degrees of a stage, shared among threads by slabs.

use radpn_mesh::{Grid, SlabField};
use radpn_method::{Limiter, Method};
use radpn_moments::{Basis, FluxMatrix};
use radpn_parallel::rows::RowLoop;
use radpn_physics::Matter;

use super::faces::{MINMOD, MONOTONISED_CENTRAL, NO_SLOPE};
use super::pass::{Pass, Recipe, Scratch, Slabs};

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
        let recipe = |moment| Recipe::new(basis, &matrices, moment);
        let recipes = (0..=basis.order())
            .map(|degree| basis.of_degree(degree).map(recipe).collect())
            .collect();
        let scratch = |_| Scratch::new(grid, basis);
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
