//! The memory of a run, before any of it is taken.

use radpn_mesh::Side;
use radpn_physics::Problem;
use radpn_tuning::TUNING;

use crate::harmonics::{harmonic_count, scattering_degree};
use crate::plan::{Border, parts};
use crate::quadrature::Quadrature;

/// The values at each corner that a group has whatever its order, and those that all groups share.
const FIELDS: [f64; 2] = [31.0, 24.0];

/// The most harmonics in which a problem's scattering is expanded.
pub fn scattered_moments(problem: &Problem, order: usize) -> usize {
    harmonic_count(problem.mesh(), scattering_degree(order, problem.largest_anisotropy()))
}

/// The bytes that a problem needs on one of some ranks, roughly. Intensities are stored if it `follows_time`.
pub fn memory(problem: &Problem, order: usize, follows_time: bool, ranks: usize) -> f64 {
    let (mesh, groups) = (problem.mesh(), problem.group_count() as f64);
    let border =
        |side: Side| problem.wall_on(side).map_or(Border::Open, |(wall, _)| Border::of(wall));
    let parts = parts(
        mesh,
        &mesh.grid().sides().map(border).collect::<Vec<_>>(),
        &Quadrature::new(mesh, order),
    );
    let (axes, corners) =
        (mesh.dimension() as f64, mesh.cell_count() as f64 * f64::from(1 << mesh.dimension()));
    let moments = scattered_moments(problem, order) as f64;
    let lagged = 4.0 * parts.last().map_or(0, |part| part.lagged.end) as f64;
    let directions: usize =
        parts.iter().map(|part| 8 * part.passes.len() * part.blocks.len()).sum();
    let stored = if follows_time { 2.0 * directions as f64 } else { 0.0 };
    let swept = corners * (stored + parts.len() as f64 * (1.0 + moments.max(axes))) + lagged;
    let iterated = (corners * (1.0 + moments) + lagged) * (6 + 2 * TUNING.sweep_depth) as f64;
    let own_share = ((groups * parts.len() as f64) / ranks as f64).ceil() / parts.len() as f64;
    8.0 * (own_share * swept
        + groups * (iterated + corners * (FIELDS[0] + 4.0 * axes))
        + corners * FIELDS[1])
}
