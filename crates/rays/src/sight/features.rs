//! The places that rays must not miss, however small they look: each material, its ends, and the brightest cells.

use std::f64::consts::{PI, TAU};

use radpn_mesh::{Geometry, Side};
use radpn_physics::{Border, Medium};

use serde::{Deserialize, Serialize};

use super::Scene;
use crate::tracer::Tracer;
use crate::vector::Vector;

/// A box in the coordinates of the mesh.
#[derive(Serialize, Deserialize)]
pub(super) struct Region {
    bounds: [[f64; 2]; 3],
    /// Whether it may shine alone. The brightest cell seldom does.
    is_apart: bool,
}

/// No more materials are looked for. So many fill the mesh well enough to be met.
const MOST_MATERIALS: usize = 32;
/// A thin ring is looked for at no more places, and at no more than the second if it may shine alone.
const MOST_ON_RING: [f64; 2] = [8.0, 2048.0];

#[derive(Clone, Copy)]
pub(super) struct Ball {
    pub(super) centre: Vector,
    pub(super) radius: f64,
}

pub(super) fn regions(medium: &Medium, scene: &Scene) -> Vec<Region> {
    let (grid, mesh) = (medium.grid(), medium.metric().present_mesh());
    let of_cell = |cell: usize| {
        let indices = mesh.grid().indices(cell);
        [0, 1, 2].map(|axis| {
            [0, 1].map(|end| {
                if axis < mesh.dimension() { mesh.edge(axis, indices[axis] + end) } else { 0.0 }
            })
        })
    };
    // Lower ends are negated, so that the hull is a maximum.
    let mut hulls = [[[f64::NEG_INFINITY; 2]; 3]; MOST_MATERIALS];
    for row in (0..grid.rows()).filter(|&row| grid.owns_row(row)) {
        for (material, cells) in medium.materials_along(row).filter(|own| own.0 < MOST_MATERIALS) {
            let [first, last] = [cells.start, cells.end - 1]
                .map(|i| of_cell(grid.global_cell(row * grid.cells(0) + i)));
            for (axis, hull) in hulls[material].iter_mut().enumerate() {
                *hull = [hull[0].max(-first[axis][0]), hull[1].max(last[axis][1])];
            }
        }
    }
    grid.partition().communicator().max(hulls.as_flattened_mut().as_flattened_mut());
    let materials = hulls
        .into_iter()
        .filter(|hull| hull[0][1].is_finite())
        .map(|hull| hull.map(|[low, high]| [-low, high]));
    let brightest = |values: &[f64]| {
        (0..values.len())
            .max_by(|&a, &b| values[a].total_cmp(&values[b]))
            .filter(|&i| values[i] > 0.0)
    };
    let glow: Vec<_> = scene
        .emission
        .iter()
        .zip(&scene.extinction)
        .map(|(own, opacity)| own / (opacity + 1.0 / grid.longest_side()))
        .collect();
    let faces = mesh.grid().sides().filter_map(|side| {
        mesh.grid().wall_cells(side).nth(brightest(&scene.walls[side.index()])? / scene.groups)
    });
    let cells = brightest(&glow).map(|index| index / scene.groups).into_iter().chain(faces);
    let apart = materials.chain(scene.lamps.iter().map(|lamp| of_cell(lamp.cell)));
    let cells = cells.map(|cell| Region { bounds: of_cell(cell), is_apart: false });
    apart.map(|bounds| Region { bounds, is_apart: true }).chain(cells).collect()
}

/// Balls in x, y and z, such that rays which are closer than its radius around each one find its region.
pub(super) fn balls(tracer: &Tracer, regions: &[Region]) -> Vec<Ball> {
    let (mesh, mut balls) = (&tracer.mesh, Vec::new());
    for Region { bounds: region, is_apart } in regions {
        let (middle, half) = (
            region.map(|[low, high]| 0.5 * (low + high)),
            region.map(|[low, high]| 0.5 * (high - low)),
        );
        let ball = |centre, radius| Ball { centre, radius };
        match mesh.geometry() {
            Geometry::Spherical => balls.extend(region[0].map(|radius| ball([0.0; 3], radius))),
            Geometry::Cylindrical => {
                let heights = [region[1][0], middle[1], region[1][1]];
                balls.extend(
                    heights
                        .iter()
                        .flat_map(|&z| region[0].map(|radius| ball([0.0, 0.0, z], radius))),
                );
                let radius = half[0].max(half[1]);
                let count = if radius < 0.25 * middle[0] {
                    (PI * middle[0] / radius).ceil().min(MOST_ON_RING[usize::from(*is_apart)])
                } else {
                    0.0
                };
                let around = (0..count as usize).map(|n| (TAU * n as f64 / count).sin_cos());
                balls.extend(around.map(|(sine, cosine)| {
                    ball([middle[0] * cosine, middle[0] * sine, middle[1]], radius)
                }));
            }
            _ => {
                let least = |but: usize| {
                    (0..mesh.dimension())
                        .filter(|&axis| axis != but)
                        .map(|axis| half[axis])
                        .fold(f64::INFINITY, f64::min)
                };
                balls.push(ball(middle, least(3)));
                for (axis, end) in
                    (0..mesh.dimension()).flat_map(|axis| region[axis].map(|end| (axis, end)))
                {
                    balls.push(ball(
                        std::array::from_fn(|k| if k == axis { end } else { middle[k] }),
                        least(axis),
                    ));
                }
            }
        }
    }
    balls.retain(|ball| ball.radius > 0.0 && ball.radius.is_finite());
    let is_flat = |side: &Side| side.axis() > 0 || !mesh.geometry().is_curved();
    for side in mesh
        .grid()
        .sides()
        .filter(|side| is_flat(side) && tracer.borders[side.index()] == Border::Mirror)
    {
        let (k, wall) = (tracer.in_space(side.axis()), tracer.wall(side));
        let image = |mut ball: Ball| {
            ball.centre[k] = 2.0 * wall - ball.centre[k];
            ball
        };
        balls.extend(balls.clone().into_iter().map(image));
    }
    balls
}
