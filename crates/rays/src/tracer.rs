//! The walk of a straight ray through the cells of a mesh, by way of its mirrors and periodic sides.
//!
//! Rays are in x, y and z whatever the mesh is. A cylinder stands about z, and a sphere about the origin.

use radpn_mesh::{Geometry, Mesh, Side};
use radpn_physics::Border;

use crate::vector::{Vector, along, dot};

/// A ray is given up after it has passed this many times the cells along all axes, or so many cells.
const MOST_CROSSINGS: [usize; 2] = [64, 4096];
/// The length of a ray that meets nothing, over that of the mesh.
const ENDLESS: f64 = 1e30;

/// A point, and a unit direction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ray {
    pub(crate) from: Vector,
    pub(crate) direction: Vector,
}

/// A whole mesh with its walls.
pub(crate) struct Tracer {
    pub(crate) mesh: Mesh,
    pub(crate) borders: [Border; 6],
    pub(crate) edges: [Vec<f64>; 3],
    strides: [usize; 3],
    dimension: usize,
    /// 1 for each of x, y and z that counts in the radius. All are 0 on a Cartesian mesh.
    round: Vector,
    is_curved: bool,
}

/// The part of a ray within one cell. One that passes its least radius has two there.
#[derive(Clone, Copy)]
pub(crate) struct Segment {
    pub(crate) cell: usize,
    pub(crate) indices: [usize; 3],
    pub(crate) length: f64,
    pub(crate) ray: Ray,
}

pub(crate) struct Walk<'a> {
    tracer: &'a Tracer,
    /// The straight leg since the last wall, and how far along it the walk has come.
    leg: Ray,
    travelled: f64,
    /// One over each part of its direction.
    secants: Vector,
    indices: [usize; 3],
    /// Where the leg next meets an edge along each axis.
    next: [f64; 3],
    /// Where it passes its least radius, the square of that, and one over that of its part across the axis.
    closest: f64,
    least_square: f64,
    stretch: f64,
    is_inward: bool,
    /// The cells that it may still pass.
    pub(crate) allowance: usize,
    /// The side through which it has left.
    pub(crate) exit: Option<Side>,
}

impl Tracer {
    pub(crate) fn new(mesh: &Mesh, borders: [Border; 6]) -> Self {
        let dimension = mesh.dimension();
        Self {
            borders,
            edges: [0, 1, 2]
                .map(|axis| if axis < dimension { mesh.edges(axis) } else { Vec::new() }),
            strides: [0, 1, 2].map(|axis| mesh.grid().stride(axis)),
            dimension,
            round: match mesh.geometry() {
                Geometry::Cartesian => [0.0; 3],
                Geometry::Cylindrical => [1.0, 1.0, 0.0],
                _ => [1.0; 3],
            },
            is_curved: mesh.geometry().is_curved(),
            mesh: mesh.clone(),
        }
    }

    /// Which of x, y and z a straight axis of the mesh runs along.
    #[inline]
    pub(crate) fn in_space(&self, axis: usize) -> usize {
        if self.is_curved { 2 * axis } else { axis }
    }

    /// Where a side stands along its axis.
    pub(crate) fn wall(&self, side: Side) -> f64 {
        let edges = &self.edges[side.axis()];
        edges[if side.outward() > 0.0 { edges.len() - 1 } else { 0 }]
    }

    /// The part of a vector that counts in the radius.
    #[inline]
    pub(crate) fn across(&self, vector: Vector) -> Vector {
        [0, 1, 2].map(|k| self.round[k] * vector[k])
    }

    /// The point with some coordinates of the mesh. On a curved one it lies in the plane of x and z.
    pub(crate) fn point(&self, coordinates: &[f64]) -> Vector {
        let [a, b, c] = [0, 1, 2].map(|axis| {
            coordinates.get(axis).filter(|_| axis < self.dimension).copied().unwrap_or(0.0)
        });
        if self.is_curved { [a, 0.0, b] } else { [a, b, c] }
    }

    /// The coordinates of a point along the axes of the mesh.
    #[inline]
    pub(crate) fn coordinates(&self, point: Vector) -> Vector {
        if self.is_curved { [dot(self.across(point), point).sqrt(), point[2], 0.0] } else { point }
    }

    /// A direction at a point, along the axes of the mesh. The azimuth of a cylinder comes last, and a sphere has only
    /// the radial part.
    #[inline]
    pub(crate) fn local(&self, Ray { from, direction }: Ray) -> Vector {
        if !self.is_curved {
            return direction;
        }
        let across = self.across(from);
        let inverse = 1.0 / dot(across, across).sqrt().max(f64::MIN_POSITIVE);
        let radial = (dot(across, direction) * inverse).clamp(-1.0, 1.0);
        match self.mesh.geometry() {
            Geometry::Cylindrical => {
                [radial, direction[2], (from[0] * direction[1] - from[1] * direction[0]) * inverse]
            }
            _ => [radial, 0.0, 0.0],
        }
    }

    /// The cell that holds a point, or the nearest.
    pub(crate) fn indices(&self, point: Vector) -> [usize; 3] {
        let coordinates = self.coordinates(point);
        [0, 1, 2].map(|axis| match &self.edges[axis][..] {
            [_, inner @ .., _] => inner.partition_point(|&edge| edge <= coordinates[axis]),
            _ => 0,
        })
    }

    #[inline]
    pub(crate) fn cell(&self, indices: [usize; 3]) -> usize {
        indices[0] + indices[1] * self.strides[1] + indices[2] * self.strides[2]
    }

    /// From a point of the mesh or of its sides.
    pub(crate) fn walk(&self, ray: Ray) -> Walk<'_> {
        let cells: usize = self.edges.iter().map(Vec::len).sum();
        let mut walk = Walk {
            tracer: self,
            leg: ray,
            travelled: 0.0,
            secants: [0.0; 3],
            indices: self.indices(ray.from),
            next: [f64::INFINITY; 3],
            closest: 0.0,
            least_square: 0.0,
            stretch: 0.0,
            is_inward: false,
            allowance: (MOST_CROSSINGS[0] * cells).max(MOST_CROSSINGS[1]),
            exit: None,
        };
        walk.begin_leg(ray);
        walk
    }
}

impl Segment {
    /// Its ray from a share of its length on.
    #[inline]
    pub(crate) fn at(&self, share: f64) -> Ray {
        Ray { from: along(self.ray.from, share * self.length, self.ray.direction), ..self.ray }
    }
}

impl Walk<'_> {
    /// The cell that it is in, or has left from.
    pub(crate) fn cell(&self) -> usize {
        self.tracer.cell(self.indices)
    }

    fn begin_leg(&mut self, leg: Ray) {
        (self.leg, self.travelled, self.secants) = (leg, 0.0, leg.direction.map(f64::recip));
        if self.tracer.is_curved {
            let [from, direction] = [leg.from, leg.direction].map(|own| self.tracer.across(own));
            self.stretch = 1.0 / dot(direction, direction).max(1.0 / (ENDLESS * ENDLESS));
            self.closest = -dot(from, direction) * self.stretch;
            let nearest = along(from, self.closest, direction);
            (self.least_square, self.is_inward) = (dot(nearest, nearest), self.closest > 0.0);
        }
        (0..self.tracer.dimension).for_each(|axis| self.next[axis] = self.next_edge(axis));
    }

    /// Whether the leg passes its least radius within the present shell.
    #[inline]
    fn turns(&self) -> bool {
        self.is_inward && self.least_square >= self.tracer.edges[0][self.indices[0]].powi(2)
    }

    #[inline(always)]
    fn next_edge(&self, axis: usize) -> f64 {
        let edges = &self.tracer.edges[axis][self.indices[axis]..];
        if axis == 0 && self.tracer.is_curved {
            let chord = |r: f64| ((r * r - self.least_square).max(0.0) * self.stretch).sqrt();
            return self.closest + if self.is_inward { -chord(edges[0]) } else { chord(edges[1]) };
        }
        let k = self.tracer.in_space(axis);
        match self.secants[k] {
            secant if secant.is_infinite() => f64::INFINITY,
            secant => (edges[usize::from(secant > 0.0)] - self.leg.from[k]) * secant,
        }
    }

    /// Goes through the edge that has been reached along an axis.
    #[inline(always)]
    fn cross(&mut self, axis: usize) {
        let is_radius = axis == 0 && self.tracer.is_curved;
        let is_upward = if is_radius {
            !self.is_inward
        } else {
            self.leg.direction[self.tracer.in_space(axis)] > 0.0
        };
        if is_radius && self.turns() {
            self.is_inward = false;
        } else if is_upward && self.indices[axis] + 2 < self.tracer.edges[axis].len() {
            self.indices[axis] += 1;
        } else if !is_upward && self.indices[axis] > 0 {
            self.indices[axis] -= 1;
        } else {
            let side = Side::pair(axis)[usize::from(is_upward)];
            return self.meet(side, self.tracer.borders[side.index()]);
        }
        self.next[axis] = self.next_edge(axis);
    }

    /// Goes on from the side through which it has left, as if that were a mirror.
    pub(crate) fn bounce(&mut self) {
        self.exit.take().into_iter().for_each(|side| self.meet(side, Border::Mirror));
    }

    #[cold]
    fn meet(&mut self, side: Side, border: Border) {
        let (axis, Ray { from, mut direction }) = (side.axis(), self.leg);
        let (mut from, edges) = (along(from, self.travelled, direction), &self.tracer.edges[axis]);
        let k = self.tracer.in_space(axis);
        match border {
            Border::Open => return self.exit = Some(side),
            Border::Mirror if axis == 0 && self.tracer.is_curved => {
                let normal = self.tracer.across(from);
                direction =
                    along(direction, -2.0 * dot(direction, normal) / dot(normal, normal), normal);
            }
            Border::Mirror => direction[k] = -direction[k],
            Border::Periodic => {
                let last = edges.len() - 1;
                (self.indices[axis], from[k]) =
                    if side.outward() > 0.0 { (0, edges[0]) } else { (last - 1, edges[last]) };
            }
        }
        self.begin_leg(Ray { from, direction });
    }
}

impl Iterator for Walk<'_> {
    type Item = Segment;

    #[inline(always)]
    fn next(&mut self) -> Option<Segment> {
        while self.exit.is_none() && self.allowance > 0 {
            self.allowance -= 1;
            let [x, y, z] = self.next;
            let axis = if x <= y && x <= z { 0 } else { 1 + usize::from(z < y) };
            let (start, end) = (self.travelled, self.next[axis].max(self.travelled));
            let mut segment = Segment {
                cell: self.cell(),
                indices: self.indices,
                length: end - start,
                ray: Ray { from: along(self.leg.from, start, self.leg.direction), ..self.leg },
            };
            self.travelled = end;
            if end == f64::INFINITY {
                (segment.length, self.allowance) =
                    (ENDLESS * self.tracer.mesh.grid().longest_side(), 0);
            } else {
                self.cross(axis);
            }
            if segment.length > 0.0 {
                return Some(segment);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::{Frame, length};

    fn meshes() -> Vec<Mesh> {
        use Geometry::{Cartesian, Cylindrical, Spherical};
        let [solid, hollow] = [[0.0, 1e-6, 0.3, 0.35, 1.0], [0.2, 0.3, 0.300_001, 0.7, 1.0]];
        let kinds = [
            (Cartesian, 1),
            (Cartesian, 2),
            (Cartesian, 3),
            (Cylindrical, 1),
            (Cylindrical, 2),
            (Spherical, 1),
        ];
        let of_kind = |(geometry, axes)| {
            [solid, hollow].map(|edges| Mesh::new(geometry, &vec![edges; axes]).unwrap())
        };
        kinds.into_iter().flat_map(of_kind).collect()
    }

    /// Some hundred rays from points of a mesh, of which some lie on edges or run along them.
    fn rays(tracer: &Tracer) -> Vec<Ray> {
        let points =
            [[0.3, 0.3, 0.3], [0.55, 0.9, 0.21], [1.0, 0.5, 1.0]].map(|own| tracer.point(&own));
        let angles = (1..9).flat_map(|i| {
            (0..16).map(move |j| [i, j].map(|n| f64::from(n) * std::f64::consts::PI / 8.0))
        });
        let directions =
            angles.map(|own| Frame::about([0.0, 0.0, 1.0]).direction([0.97 * own[0], own[1]]));
        directions.flat_map(|direction| points.map(|from| Ray { from, direction })).collect()
    }

    #[test]
    fn every_segment_lies_in_its_cell_whatever_the_walls_are() {
        for (mesh, border) in meshes().iter().flat_map(|mesh| {
            [Border::Open, Border::Mirror, Border::Periodic].map(|own| (mesh, own))
        }) {
            let mut borders = [border; 6];
            if mesh.geometry().is_curved() && border == Border::Periodic {
                borders[..2].fill(Border::Mirror);
            }
            let tracer = Tracer::new(mesh, borders);
            for ray in rays(&tracer) {
                for segment in tracer.walk(ray).take(60).filter(|own| own.length < 1e3) {
                    assert!((length(segment.ray.direction) - 1.0).abs() < 1e-12);
                    for (axis, share) in (0..mesh.dimension())
                        .flat_map(|axis| [0.0, 0.5, 1.0].map(|own| (axis, own)))
                    {
                        let (at, edges) = (
                            tracer.coordinates(segment.at(share).from)[axis],
                            &tracer.edges[axis][segment.indices[axis]..],
                        );
                        assert!(
                            (edges[0] - 1e-9..=edges[1] + 1e-9).contains(&at),
                            "{mesh:?} {border:?} {ray:?}"
                        );
                    }
                }
            }
        }
    }

    #[test]
    fn a_ray_leaves_through_the_side_that_its_length_reaches() {
        for mesh in meshes() {
            let tracer = Tracer::new(&mesh, [Border::Open; 6]);
            for ray in rays(&tracer) {
                let mut walk = tracer.walk(ray);
                let total: f64 = walk.by_ref().map(|segment| segment.length).sum();
                let Some(side) = walk.exit.filter(|_| total < 1e3) else { continue };
                let (end, wall) =
                    (tracer.coordinates(along(ray.from, total, ray.direction)), tracer.wall(side));
                assert!((end[side.axis()] - wall).abs() < 1e-12, "{mesh:?} {ray:?}");
            }
        }
    }
}
