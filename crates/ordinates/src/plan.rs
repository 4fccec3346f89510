//! The order of the sweeps, and their division into parts that threads and ranks can share.
//!
//! An octant is a set of bits: bit k is set if its light runs down axis k. Light is swept toward a mirror first, and
//! then back. A gray wall that mirrors some light counts as a mirror here, and as open too. What enters through a second mirror or a periodic side is lagged: it is an unknown of the iteration.

use std::ops::Range;

use radpn_mesh::{Grid, Mesh, Metric, Side};

pub(crate) use radpn_physics::Border;
use radpn_physics::Drive;

use crate::harmonics::{Harmonic, harmonics, overlaps};
use crate::quadrature::{Block, Quadrature};

/// The side through which an octant enters along an axis.
pub(crate) fn upwind(octant: usize, axis: usize) -> Side {
    Side::pair(axis)[octant >> axis & 1]
}

pub(crate) fn opposite(side: Side) -> Side {
    Side::ALL[side.index() ^ 1]
}

/// Some octants of one bundle of directions, which need nothing from the others.
pub(crate) struct Part {
    pub(crate) blocks: Range<usize>,
    /// The bits along y and z of its octants, in the order of the sweep. Each stands for both ways along x.
    pub(crate) passes: Vec<usize>,
    /// By octant and axis: where its lagged light starts among the part's, in blocks.
    pub(crate) lagged_at: [[Option<usize>; 3]; 8],
    /// The part's place among the lagged light of a group, in blocks.
    pub(crate) lagged: Range<usize>,
}

/// The lagged light of one part and octant at one corner of a wall.
pub(crate) struct Crossing {
    /// Its first block among the lagged ones. The others follow at the number of corners on a face.
    pub(crate) first: usize,
    pub(crate) blocks: Range<usize>,
    pub(crate) axis: usize,
    /// The corner that it has left, the one that it enters, and the area between them.
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) area: f64,
    /// The place of that among the corners of the open sides, if it is one.
    pub(crate) place: Option<usize>,
}

/// A cell along the first axis, for light that runs one way. All is divided by the mean volume of its two corners.
#[derive(Clone, Copy)]
pub(crate) struct Shell {
    /// The area of the face where the light enters, and half of that between the corners.
    pub(crate) entry: f64,
    pub(crate) middle: f64,
    /// Of the near and the far corner: the volume, and the area of the outer face less that of the inner.
    pub(crate) volumes: [f64; 2],
    pub(crate) flares: [f64; 2],
}

impl Shell {
    fn both_ways(corners: &Metric, cell: usize) -> [Self; 2] {
        let (along, lower) = (corners.axis(0), 2 * cell);
        let mean = 0.5 * (along.volumes[lower] + along.volumes[lower + 1]);
        let area = |face: usize| along.areas[face] / (corners.grid().spacing(0) * mean);
        [[lower, lower + 1], [lower + 1, lower]].map(|order| Self {
            entry: area(if order[0] == lower { lower } else { lower + 2 }),
            middle: 0.5 * area(lower + 1),
            volumes: order.map(|corner| along.volumes[corner] / mean),
            flares: order.map(|corner| area(corner + 1) - area(corner)),
        })
    }
}

/// The parts of a sweep, which need no more than the mesh, its sides and the order.
pub(crate) fn parts(mesh: &Mesh, borders: &[Border], quadrature: &Quadrature) -> Vec<Part> {
    let (axes, first) = (mesh.dimension(), first_octant(mesh, borders));
    let has_mirror =
        |axis: usize| Side::pair(axis).iter().any(|side| borders[side.index()] == Border::Mirror);
    let tied: usize = (1..axes).filter(|&axis| has_mirror(axis)).map(|axis| 1 << axis).sum();
    let all = || (0..1 << axes).step_by(2);
    let (mut parts, mut end) = (Vec::new(), 0);
    for apart in all().filter(|bits| bits & tied == 0) {
        for blocks in &quadrature.bundles {
            let passes: Vec<_> =
                all().filter(|bits| bits & !tied == apart).map(|bits| bits ^ first & !1).collect();
            let (mut lagged_at, mut count) = ([[None; 3]; 8], 0);
            for octant in passes.iter().flat_map(|bits| [*bits, bits | 1]) {
                for axis in 0..axes {
                    let is_lagged = match borders[upwind(octant, axis).index()] {
                        Border::Open => false,
                        Border::Mirror => (octant ^ first) >> axis & 1 == 0,
                        Border::Periodic => true,
                    };
                    if is_lagged {
                        lagged_at[octant][axis] = Some(count);
                        count +=
                            (mesh.cell_count() / mesh.cells(axis) * blocks.len()) << (axes - 1);
                    }
                }
            }
            parts.push(Part {
                blocks: blocks.clone(),
                passes,
                lagged_at,
                lagged: end..end + count,
            });
            end += count;
        }
    }
    parts
}

/// The way along each axis that is swept first. On a curved mesh that is inward, since light turns outward.
fn first_octant(mesh: &Mesh, borders: &[Border]) -> usize {
    let is_down = |&axis: &usize| {
        borders[Side::pair(axis)[0].index()] == Border::Mirror || mesh.geometry().power(axis) > 0
    };
    (0..mesh.dimension()).filter(is_down).map(|axis| 1 << axis).sum()
}

/// All that the sweeps of a run have in common.
pub(crate) struct Plan {
    /// The grid of corners, and the cells along each axis.
    pub(crate) corners: Metric,
    pub(crate) cells: [usize; 3],
    pub(crate) borders: Vec<Border>,
    /// Whether any open side is gray.
    pub(crate) reflects: bool,
    pub(crate) first_octant: usize,
    pub(crate) quadrature: Quadrature,
    pub(crate) parts: Vec<Part>,
    pub(crate) crossings: Vec<Crossing>,
    pub(crate) shells: Vec<[Shell; 2]>,
    /// The highest degree that scatters, and how many of the harmonics do. There is at least one for each axis.
    pub(crate) degree: usize,
    pub(crate) scattered: usize,
    pub(crate) harmonics: Vec<Harmonic>,
    /// See [`overlaps`].
    pub(crate) overlaps: Vec<(usize, usize, f64)>,
    /// By axis: the flux one way of isotropic light with φ = 1. It is 1/4 but for the error of the quadrature.
    pub(crate) currents: [f64; 3],
    /// By side: where its corners start in a list of those of all open sides. The last entry is the length of that.
    pub(crate) wall_starts: Vec<usize>,
}

impl Plan {
    /// `mesh` is the user's, and `corners` the same cut in halves.
    pub(crate) fn new(
        mesh: &Mesh,
        corners: &Metric,
        (mut borders, drives): (Vec<Border>, &[Option<Drive>]),
        [order, degree]: [usize; 2],
    ) -> Self {
        let (quadrature, grid) = (Quadrature::new(mesh, order), corners.grid());
        let current = |axis| {
            let of_octant: f64 =
                quadrature.blocks.iter().map(|own| own.current(axis, &[1.0; 4])).sum();
            of_octant * f64::from(1 << (mesh.dimension() - 1))
        };
        let harmonics = harmonics(mesh, &quadrature, degree);
        let mut wall_starts = vec![0];
        for side in grid.sides() {
            let count =
                if borders[side.index()] == Border::Open { grid.wall_cells(side).len() } else { 0 };
            wall_starts.push(wall_starts[side.index()] + count);
            if drives[side.index()].as_ref().is_some_and(Drive::mirrors) {
                borders[side.index()] = Border::Mirror;
            }
        }
        let mut plan = Self {
            corners: corners.clone(),
            cells: [0, 1, 2].map(|axis| mesh.cells(axis)),
            reflects: drives.iter().flatten().any(Drive::reflects),
            first_octant: first_octant(mesh, &borders),
            parts: parts(mesh, &borders, &quadrature),
            crossings: Vec::new(),
            shells: (0..mesh.cells(0)).map(|cell| Shell::both_ways(corners, cell)).collect(),
            degree,
            scattered: if degree > 0 { harmonics.len() } else { 0 },
            overlaps: overlaps(mesh, &quadrature, &harmonics, degree),
            harmonics,
            currents: [0, 1, 2].map(current),
            wall_starts,
            borders,
            quadrature,
        };
        plan.crossings = plan.parts.iter().flat_map(|part| plan.crossings_of(part)).collect();
        plan
    }

    /// Takes corners that have moved.
    pub(crate) fn follow(&mut self, corners: &Metric) {
        self.corners = corners.clone();
        self.shells = (0..self.cells[0]).map(|cell| Shell::both_ways(corners, cell)).collect();
        self.crossings = self.parts.iter().flat_map(|part| self.crossings_of(part)).collect();
    }

    fn crossings_of(&self, part: &Part) -> Vec<Crossing> {
        let (mut crossings, on_face) = (Vec::new(), self.per_cell() / 2);
        for (octant, axis) in (0..8).flat_map(|octant| (0..3).map(move |axis| (octant, axis))) {
            let Some(start) = part.lagged_at[octant][axis] else { continue };
            let side = upwind(octant, axis);
            let exit =
                if self.borders[side.index()] == Border::Periodic { opposite(side) } else { side };
            let [to, from] =
                [side, exit].map(|side| self.grid().wall_cells(side).collect::<Vec<_>>());
            for (face, place) in (0..to.len()).map(|n| (n / on_face, n % on_face)) {
                let index = self.wall_corner(axis, octant, face, place);
                crossings.push(Crossing {
                    first: part.lagged.start + start + face * part.blocks.len() * on_face + place,
                    blocks: part.blocks.clone(),
                    axis,
                    from: from[index],
                    to: to[index],
                    area: self.corners.area(to[index], side),
                    place: self.is_open(side).then(|| self.wall_starts[side.index()] + index),
                });
            }
        }
        crossings
    }

    /// The place among a wall's corners of one corner of a face, which is counted from upwind.
    #[inline]
    pub(crate) fn wall_corner(
        &self,
        axis: usize,
        octant: usize,
        face: usize,
        place: usize,
    ) -> usize {
        let [a, b] = [[1, 2], [0, 2], [0, 1]][axis];
        match self.dimension() {
            1 => 0,
            2 => 2 * face + (place ^ octant >> a & 1),
            _ => {
                let (i, j) = (face % self.cells[a], face / self.cells[a]);
                2 * i
                    + ((place ^ octant >> a) & 1)
                    + 2 * self.cells[a] * (2 * j + ((place >> 1 ^ octant >> b) & 1))
            }
        }
    }

    /// The grid of corners.
    #[inline]
    pub(crate) fn grid(&self) -> &Grid {
        self.corners.grid()
    }

    #[inline]
    pub(crate) fn dimension(&self) -> usize {
        self.grid().dimension()
    }

    /// The corners of a cell.
    #[inline]
    pub(crate) fn per_cell(&self) -> usize {
        1 << self.dimension()
    }

    pub(crate) fn is_curved(&self) -> bool {
        self.corners.mesh().geometry().is_curved()
    }

    pub(crate) fn blocks(&self, part: &Part) -> &[Block] {
        &self.quadrature.blocks[part.blocks.clone()]
    }

    /// The number of lagged values of a group.
    pub(crate) fn lagged_len(&self) -> usize {
        self.parts.last().map_or(0, |part| 4 * part.lagged.end)
    }

    /// The factor on lagged light among the unknowns, so that all directions at a corner count about as much as φ there.
    pub(crate) fn lagged_scale(&self) -> f64 {
        0.5 / (self.quadrature.blocks.len() as f64).sqrt()
    }

    /// The number of intensities of a part.
    pub(crate) fn stored_len(&self, part: &Part) -> usize {
        2 * part.passes.len() * 4 * part.blocks.len() * self.grid().cell_count()
    }

    /// The place among a part's stored intensities of a row of cells. They stand in the order of the sweep.
    #[inline]
    pub(crate) fn stored_row(&self, pass: usize, octant: usize, indices: [usize; 2]) -> usize {
        let [j, k] = [1, 2].map(|axis| {
            if octant >> axis & 1 == 1 {
                self.cells[axis] - 1 - indices[axis - 1]
            } else {
                indices[axis - 1]
            }
        });
        2 * ((pass * self.cells[2] + k) * self.cells[1] + j) + ((octant ^ self.first_octant) & 1)
    }

    /// The row of corners that holds some corners of a row of cells. Bit 0 of `layer` is along y, and bit 1 along z.
    #[inline(always)]
    pub(crate) fn corner_row(&self, row: usize, layer: usize) -> usize {
        let (j, k) = (row % self.cells[1], row / self.cells[1]);
        2 * j + (layer & 1) + self.grid().cells(1) * (2 * k + (layer >> 1))
    }

    /// The row of cells and the layer that a row of corners has.
    #[inline(always)]
    pub(crate) fn cell_row(&self, corner_row: usize) -> (usize, usize) {
        let (j, k) = (corner_row % self.grid().cells(1), corner_row / self.grid().cells(1));
        (j / 2 + k / 2 * self.cells[1], j % 2 + 2 * (k % 2))
    }

    /// The cell of a corner, and which of its corners that is.
    #[inline]
    pub(crate) fn cell_of(&self, corner: usize) -> (usize, usize) {
        let width = self.grid().cells(0);
        let (row, layer) = self.cell_row(corner / width);
        (row * self.cells[0] + corner % width / 2, corner % 2 + 2 * layer)
    }

    /// Whether light can leave through a side.
    #[inline]
    pub(crate) fn is_open(&self, side: Side) -> bool {
        self.wall_starts[side.index() + 1] > self.wall_starts[side.index()]
    }

    /// The number of corners on the open sides, if any of those is gray.
    pub(crate) fn returned_len(&self) -> usize {
        self.wall_starts.last().copied().filter(|_| self.reflects).unwrap_or(0)
    }

    /// Whether any gray wall mirrors.
    pub(crate) fn has_dull_mirror(&self) -> bool {
        self.grid()
            .sides()
            .any(|side| self.is_open(side) && self.borders[side.index()] == Border::Mirror)
    }

    /// Each corner on an open side, with that side, in the order of [`Plan::wall_starts`].
    pub(crate) fn open_corners(&self) -> impl Iterator<Item = (Side, usize)> {
        let open = self.grid().sides().filter(|&side| self.is_open(side));
        open.flat_map(|side| self.grid().wall_cells(side).map(move |corner| (side, corner)))
    }
}
