//! The iteration counts of multigrid, to a tolerance of 1e-10 from a rough guess.

use radpn::{End, Mesh, Refinement, Side};
use radpn_linear::DiffusionOperator;
use radpn_mesh::Metric;
use radpn_multigrid::Multigrid;

use crate::solvers::assert_solves;
use crate::support::*;

/// Unit mass, and a diffusion number that is `diffusion` times `medium` across the mean cell of the
/// finest axis. A face takes the harmonic mean of its cells, as it does of 1/σ.
pub fn scalar_block(
    mesh: impl Into<Mesh>,
    periodic: bool,
    diffusion: f64,
    medium: impl Fn([f64; 3]) -> f64,
) -> DiffusionOperator {
    let metric = Metric::from(&mesh.into());
    let (grid, mut operator) = (metric.grid(), DiffusionOperator::on(&metric, [periodic; 3]));
    let scale = diffusion * grid.smallest_spacing().powi(2);
    let resistance = |cell: usize, axis: usize| {
        metric.width(cell, axis) / (scale * medium(metric.position(cell)))
    };
    let (mass, conductances) = operator.coefficients();
    mass.iter_mut().enumerate().for_each(|(cell, mass)| *mass = metric.volume(cell));
    for (axis, conductance) in conductances.into_iter().enumerate().take(grid.dimension()) {
        let stride: usize = (0..axis).map(|k| grid.cells(k)).product();
        for (cell, g) in conductance.iter_mut().enumerate() {
            let is_first = grid.indices(cell)[axis] == 0;
            let other =
                if is_first { cell + stride * (grid.cells(axis) - 1) } else { cell - stride };
            let area = metric.area(cell, Side::pair(axis)[0]) * f64::from(periodic || !is_first);
            *g = 2.0 * area / (resistance(cell, axis) + resistance(other, axis));
        }
    }
    for cell in grid.wall_cells(Side::X_MIN).filter(|_| !periodic) {
        operator.add_wall(cell, metric.area(cell, Side::X_MIN) / resistance(cell, 0));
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
fn most_iterations(meshes: &[&[usize]], refinements: &[Refinement], medium: Medium) -> usize {
    let of = |(cells, periodic): (&&[usize], bool)| {
        let grid = cube([0.0, 1.0], cells);
        let own: Vec<_> =
            refinements.iter().filter(|entry| entry.check(&grid.into()).is_ok()).cloned().collect();
        let mesh = Mesh::from(grid).refined(&own).unwrap();
        let operator = scalar_block(mesh, periodic, grid.smallest_spacing().powi(-2), medium);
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
        [&GROWING[..], &STRETCHED, &VOLUMES].map(|meshes| most_iterations(meshes, &[], |_| 1.0));
    assert_eq!(counts, [11, 7, 10]);
}

#[test]
fn counts_around_opaque_blobs() {
    let counts = [&GROWING[..], &STRETCHED, &VOLUMES]
        .map(|meshes| most_iterations(meshes, &[], |at| if blobs(at) { 1e-8 } else { 1.0 }));
    assert_eq!(counts, [13, 13, 12]);
}

/// A blob that is one cell wide on a coarse level may have no cell on the next.
#[test]
fn counts_with_clear_blobs_in_an_opaque_medium() {
    let counts = [&GROWING[..], &STRETCHED, &VOLUMES]
        .map(|meshes| most_iterations(meshes, &[], |at| if blobs(at) { 1.0 } else { 1e-8 }));
    assert_eq!(counts, [15, 15, 17]);
}

/// Along each axis, cells jump to a thousandth of their width at two places, and then double.
#[test]
fn counts_on_cells_of_aspect_1000_in_every_direction() {
    let place =
        |axis: usize, at: f64| Refinement::new(axis, at, 1e-5).growth(2.0).toward(End::Upper);
    let refinements: Vec<_> =
        (0..3).flat_map(|axis| [place(axis, 0.3), place(axis, 0.7)]).collect();
    let media: [Medium; 3] =
        [|_| 1.0, |at| if blobs(at) { 1e-8 } else { 1.0 }, |at| if blobs(at) { 1.0 } else { 1e-8 }];
    let counts = media
        .map(|medium| most_iterations(&[&[32, 32], &[101, 97], &[6, 5, 7]], &refinements, medium));
    assert_eq!(counts, [11, 12, 10]);
}
