//! The iteration counts of multigrid, to a tolerance of 1e-10 from a rough guess.

use radpn::Grid;
use radpn_linear::{DiffusionOperator, Shape};
use radpn_multigrid::Multigrid;

use crate::solvers::assert_solves;
use crate::support::*;

/// Unit mass, and a diffusion number that is `diffusion` times `medium` across the narrowest cells.
/// A face takes the harmonic mean of its cells, as it does of 1/σ.
pub fn scalar_block(
    grid: &Grid,
    periodic: bool,
    diffusion: f64,
    medium: impl Fn([f64; 3]) -> f64,
) -> DiffusionOperator {
    let shape = Shape::of(grid, [periodic; 3]);
    let (mut operator, values, width) =
        (DiffusionOperator::new(shape), at_centres(grid, medium), grid.cells(0));
    let (mass, conductances) = operator.coefficients();
    mass.fill(1.0);
    for (axis, conductance) in conductances.into_iter().enumerate().take(grid.dimension()) {
        let scale = diffusion * (grid.smallest_spacing() / grid.spacing(axis)).powi(2);
        for (row, line) in conductance.chunks_mut(width).enumerate() {
            for (i, g) in line.iter_mut().enumerate() {
                let other = if axis == 0 {
                    row * width + (i + width - 1) % width
                } else {
                    shape.beside(row, axis)[0] * width + i
                };
                *g = 2.0 * scale / (1.0 / values[row * width + i] + 1.0 / values[other]);
            }
            shape.close_wall(axis, row, line);
        }
    }
    if !periodic {
        grid.wall_cells(radpn::Side::X_MIN)
            .for_each(|cell| operator.add_wall(cell, diffusion * values[cell]));
    }
    operator.finish();
    operator
}

type Medium = fn([f64; 3]) -> f64;

fn blobs([x, y, z]: [f64; 3]) -> bool {
    (19.0 * x).sin() * (13.0 * y).sin() * (7.0 * z).cos() > 0.3
}

/// The most iterations on any of the meshes, with or without periodic sides. Diffusion spans the
/// whole box, so that every level is in use.
fn most_iterations(meshes: &[&[usize]], medium: Medium) -> usize {
    let of = |(cells, periodic): (&&[usize], bool)| {
        let grid = cube([0.0, 1.0], cells);
        let operator = scalar_block(&grid, periodic, grid.smallest_spacing().powi(-2), medium);
        let iterations =
            assert_solves(&mut Multigrid::default(), &operator, &format!("{cells:?}")).iterations;
        println!("{cells:?}, periodic: {periodic}: {iterations}");
        iterations
    };
    meshes.iter().flat_map(|cells| [(cells, false), (cells, true)]).map(of).max().unwrap()
}

const GROWING: [&[usize]; 4] = [&[32, 32], &[101, 97], &[256, 256], &[509, 511]];
const STRETCHED: [&[usize]; 3] = [&[600, 7], &[13, 1009], &[5, 211, 17]];
const VOLUMES: [&[usize]; 2] = [&[16, 16, 16], &[47, 53, 43]];

#[test]
fn counts_in_a_uniform_medium() {
    let counts =
        [&GROWING[..], &STRETCHED, &VOLUMES].map(|meshes| most_iterations(meshes, |_| 1.0));
    assert_eq!(counts, [11, 11, 10]);
}

#[test]
fn counts_around_opaque_blobs() {
    let counts = [&GROWING[..], &STRETCHED, &VOLUMES]
        .map(|meshes| most_iterations(meshes, |at| if blobs(at) { 1e-8 } else { 1.0 }));
    assert_eq!(counts, [13, 13, 12]);
}

/// The hardest case: a blob that is one cell wide on a coarse level may have no cell on the next.
#[test]
fn counts_with_clear_blobs_in_an_opaque_medium() {
    let counts = [&GROWING[..], &STRETCHED, &VOLUMES]
        .map(|meshes| most_iterations(meshes, |at| if blobs(at) { 1.0 } else { 1e-8 }));
    assert_eq!(counts, [26, 27, 49]);
}
