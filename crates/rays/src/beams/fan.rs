//! The rays that stand for one beam.
//!
//! Two numbers pick a ray: a place on the side, or a polar angle and an azimuth about the point. Their ranges are cut into
//! patches, each with one ray, until neighbouring rays are close beside the cells that they cross.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use radpn_mesh::{Geometry, Mesh, Side};
use radpn_parallel::rows::RowLoop;
use radpn_physics::{Beam, Origin, Problem};
use radpn_tuning::TUNING;

use crate::tracer::{Ray, Tracer};
use crate::vector::{Frame, Vector, along, axis, cross, length, unit};

const GOLDEN: f64 = 0.618_033_988_749_894_9;
/// The patches of a polar angle before any is cut: where the mesh tells nothing of their spacing and it is the only angle,
/// and otherwise. A line source needs few, since that angle only stretches its rays.
const POLAR_PATCHES: [usize; 3] = [512, 32, 8];
/// The patches along the other number that are looked at, to judge one.
const PILOTS: usize = 12;
/// A patch is cut into no more parts at once, since the rays of those may meet other cells.
const MOST_PARTS: f64 = 4.0;
const MOST_ROUNDS: usize = 16;
/// Rays are not made closer for a part of a side that has less than this share of the highest flux.
const DIM: f64 = 1e-4;
/// A beam has not come to a cell that lies behind more mean free paths.
const REACHED_DEPTH: f64 = 4.0;

#[derive(Clone, Copy)]
enum Family {
    /// With the direction, and the axes of the mesh along the side.
    Parallel(Side, Vector, [usize; 2]),
    FromPoint(Vector, Frame),
}

pub(super) struct Fan<'a> {
    tracer: &'a Tracer,
    family: Family,
    /// Of the patches along each number. One that the symmetry makes needless has a single patch.
    edges: [Vec<f64>; 2],
    /// Along each axis of the mesh: 0 if a ray also stands for others, whose directions cancel its own there, and otherwise 1.
    pub(super) unmirrored: Vector,
}

fn even(end: f64, count: usize) -> Vec<f64> {
    (0..=count).map(|i| end * i as f64 / count as f64).collect()
}

fn cut(edges: &[f64], parts: impl Fn(usize) -> usize) -> Vec<f64> {
    let of_patch = |(i, pair): (usize, &[f64])| {
        let (count, from, width) = (parts(i), pair[0], pair[1] - pair[0]);
        (0..count).map(move |part| from + width * part as f64 / count as f64)
    };
    edges.windows(2).enumerate().flat_map(of_patch).chain(edges.last().copied()).collect()
}

/// Which cells of a problem's mesh one of its beams comes to, at some opacities.
pub fn reached_cells(problem: &Problem, index: usize, opacity: &dyn Fn(usize) -> f64) -> Vec<bool> {
    let (tracer, beam) = (Tracer::new(problem.mesh(), problem.borders()), &problem.beams()[index]);
    let (fan, mut known) =
        (Fan::new(&tracer, problem, beam), vec![None; problem.mesh().cell_count()]);
    let dim = fan.dim(&|region| beam.brightest_in(problem, region));
    for patch in (0..fan.len()).filter(|&patch| beam.brightest_in(problem, fan.region(patch)) > dim)
    {
        tracer.walk(fan.ray(patch)).try_fold(0.0, |depth, segment| {
            let own = *known[segment.cell].get_or_insert_with(|| opacity(segment.cell));
            Some(depth + own * segment.length).filter(|&depth| depth < REACHED_DEPTH)
        });
    }
    known.iter().map(Option::is_some).collect()
}

impl<'a> Fan<'a> {
    pub(super) fn new(tracer: &'a Tracer, problem: &Problem, beam: &Beam) -> Self {
        let brightness = |region| beam.brightest_in(problem, region);
        let mut fan = match beam.origin() {
            Origin::Side(side, direction) => Self::parallel(tracer, *side, unit(*direction)),
            Origin::Point(at, cone) => Self::from_point(tracer, at, *cone),
        };
        if fan.has_noise() {
            let dim = fan.dim(&brightness);
            for _ in 0..MOST_ROUNDS {
                if !fan.refine(&|fan, patch| brightness(fan.region(patch)) > dim) {
                    break;
                }
            }
        }
        fan
    }

    /// The flux below which a patch hardly matters.
    fn dim(&self, brightness: &dyn Fn([[f64; 2]; 3]) -> f64) -> f64 {
        let all = (0..self.len()).map(|patch| brightness(self.region(patch)));
        DIM * all.filter(|own| own.is_finite()).fold(0.0, f64::max)
    }

    fn parallel(tracer: &'a Tracer, side: Side, direction: Vector) -> Self {
        let mut others = (0..3).filter(|&axis| axis != side.axis());
        let axes = [(); 2].map(|()| others.next().unwrap_or(0));
        let family = Family::Parallel(side, direction, axes);
        // On a sphere, light is slanted toward all azimuths alike.
        let unmirrored =
            if tracer.mesh.geometry() == Geometry::Spherical { axis(0) } else { [1.0; 3] };
        let mut fan = Self { tracer, family, edges: [(); 2].map(|()| vec![0.0; 2]), unmirrored };
        // Two rays along a face place the edge of a shadow.
        let parts = if fan.keeps_to_its_cells() { 1 } else { 2 };
        for (edges, axis) in fan.edges.iter_mut().zip(axes).take(tracer.mesh.dimension() - 1) {
            *edges = cut(&tracer.edges[axis], |_| parts);
        }
        fan
    }

    fn from_point(tracer: &'a Tracer, at: &[f64], cone: Option<(Vector, f64)>) -> Self {
        let (mesh, from) = (&tracer.mesh, tracer.point(at));
        let has_one_cosine = mesh.dimension() == 1 && mesh.geometry() != Geometry::Cylindrical;
        let (symmetry, is_central) =
            (axis(if has_one_cosine { 0 } else { 2 }), mesh.geometry().is_curved() && at[0] == 0.0);
        let is_line =
            mesh.dimension() < 3 && !has_one_cosine && tracer.in_space(mesh.dimension() - 1) < 2;
        let (pole, widest) = match cone {
            Some((direction, degrees)) => (unit(direction), degrees.to_radians()),
            None => (symmetry, if is_line { FRAC_PI_2 } else { PI }),
        };
        let is_round = (has_one_cosine || is_central) && length(cross(pole, symmetry)) == 0.0;
        let polar = match () {
            _ if widest == 0.0 || is_central && has_one_cosine => 1,
            _ if is_round && mesh.dimension() == 1 => POLAR_PATCHES[0],
            _ if is_line && cone.is_none() => POLAR_PATCHES[2],
            _ => POLAR_PATCHES[1],
        };
        let azimuths = if is_round || polar == 1 { 1 } else { 2 * POLAR_PATCHES[1] };
        let edges = [even(widest, polar), even(TAU, azimuths)];
        let mut unmirrored = if is_round && has_one_cosine { axis(0) } else { [1.0; 3] };
        if is_line && cone.is_none() {
            unmirrored[if mesh.geometry().is_curved() { 1 } else { 2 }] = 0.0;
        }
        Self { tracer, family: Family::FromPoint(from, Frame::about(pole)), edges, unmirrored }
    }

    /// Whether it runs along the normal of its side, so that no ray leaves the row of its face.
    fn keeps_to_its_cells(&self) -> bool {
        let Family::Parallel(side, direction, _) = self.family else { return false };
        direction[self.tracer.in_space(side.axis())].abs() == 1.0
    }

    /// Whether cells that are lit alike can get different numbers of rays.
    fn has_noise(&self) -> bool {
        let mesh = &self.tracer.mesh;
        let is_even = |axes: [usize; 2]| {
            axes.iter().all(|&k| !mesh.is_graded(k)) && !mesh.geometry().is_curved()
        };
        mesh.dimension() > 1
            && !self.keeps_to_its_cells()
            && !matches!(self.family, Family::Parallel(.., axes) if is_even(axes))
    }

    fn counts(&self) -> [usize; 2] {
        self.edges.each_ref().map(|edges| edges.len() - 1)
    }

    pub(super) fn len(&self) -> usize {
        self.counts()[0] * self.counts()[1]
    }

    fn indices(&self, patch: usize) -> [usize; 2] {
        [patch % self.counts()[0], patch / self.counts()[0]]
    }

    fn bounds(&self, patch: usize) -> [[f64; 2]; 2] {
        let indices = self.indices(patch);
        [0, 1].map(|k| [self.edges[k][indices[k]], self.edges[k][indices[k] + 1]])
    }

    /// The box in the mesh's coordinates from which a patch shines.
    pub(super) fn region(&self, patch: usize) -> [[f64; 2]; 3] {
        match self.family {
            Family::Parallel(side, _, axes) => {
                let (mut region, bounds) = ([[self.tracer.wall(side); 2]; 3], self.bounds(patch));
                (region[axes[0]], region[axes[1]]) = (bounds[0], bounds[1]);
                region
            }
            Family::FromPoint(from, _) => self.tracer.coordinates(from).map(|at| [at; 2]),
        }
    }

    /// For a beam through a side: a mesh that has the patches as its faces there.
    pub(super) fn as_mesh(&self) -> Option<Mesh> {
        let (Family::Parallel(side, _, axes), mesh) = (self.family, &self.tracer.mesh) else {
            return None;
        };
        let along = |axis: usize| match axes.iter().position(|&own| own == axis) {
            Some(k) => self.edges[k].clone(),
            None => vec![mesh.grid().lower(side.axis()), mesh.grid().upper(side.axis())],
        };
        Mesh::new(mesh.geometry(), &(0..mesh.dimension()).map(along).collect::<Vec<_>>()).ok()
    }

    /// The area of a patch, or its share of the directions.
    pub(super) fn weight(&self, patch: usize) -> f64 {
        let (mesh, bounds) = (&self.tracer.mesh, self.bounds(patch));
        if let Family::Parallel(side, ..) = self.family {
            let measure = |(axis, [from, to]): (usize, [f64; 2])| {
                let width = if axis == side.axis() { 1.0 } else { to - from };
                width * mesh.geometry().mean_area(axis, 0.5 * (from + to), to - from)
            };
            let along = self.region(patch).into_iter().enumerate().take(mesh.dimension());
            return mesh.geometry().angle() * along.map(measure).product::<f64>();
        }
        let band = |[from, to]: [f64; 2]| (0.5 * (to + from)).sin() * (0.5 * (to - from)).sin();
        match self.edges[0][self.counts()[0]] {
            0.0 => 1.0,
            widest => band(bounds[0]) / band([0.0, widest]) * (bounds[1][1] - bounds[1][0]) / TAU,
        }
    }

    fn ray_at(&self, numbers: [f64; 2]) -> Ray {
        match self.family {
            Family::Parallel(_, direction, axes) => {
                let mut coordinates = self.region(0).map(|range| range[0]);
                (coordinates[axes[0]], coordinates[axes[1]]) = (numbers[0], numbers[1]);
                Ray { from: self.tracer.point(&coordinates), direction }
            }
            Family::FromPoint(from, frame) => Ray { from, direction: frame.direction(numbers) },
        }
    }

    /// Rays from a point are staggered from one row of patches to the next, or whole rows would miss a cell together.
    pub(super) fn ray(&self, patch: usize) -> Ray {
        let (indices, bounds, mut shares) = (self.indices(patch), self.bounds(patch), [0.5; 2]);
        if matches!(self.family, Family::FromPoint(..)) && self.counts()[1] > 1 {
            let staggered = |index: usize| (0.5 + GOLDEN * index as f64).fract();
            shares = [
                if self.tracer.mesh.dimension() == 3 { staggered(indices[1]) } else { 0.5 },
                staggered(indices[0]),
            ];
        }
        self.ray_at([0, 1].map(|k| bounds[k][0] + shares[k] * (bounds[k][1] - bounds[k][0])))
    }

    /// How many times too wide a patch is along one number, and the cells that its ray passes.
    ///
    /// Across the rays, the chord of a cell rises over a width B, stays level, and falls again after a width A. Rays a
    /// distance δ apart then get its mean wrong by the smaller of δ²/8AB and δ/A. The face through which it leaves has no B.
    fn excess(&self, patch: usize, number: usize) -> [f64; 2] {
        let (tracer, bounds) = (self.tracer, self.bounds(patch));
        let middle = bounds.map(|[from, to]| 0.5 * (from + to));
        let [own, next] = [middle[number], bounds[number][1]]
            .map(|value| self.ray_at([0, 1].map(|k| if k == number { value } else { middle[k] })));
        // The rays of the other number fall between these, where both move them across the same cells.
        let others =
            if tracer.mesh.dimension() == 2 { self.counts()[1 - number] as f64 } else { 1.0 };
        let (noise, [mut worst, mut passed, mut distance]) = (TUNING.ray_noise, [0.0_f64; 3]);
        let mut walk = tracer.walk(own);
        walk.allowance = 2 * tracer.edges.iter().map(Vec::len).sum::<usize>();
        while let Some(segment) = walk.next() {
            // Mirrors change no distances, so both rays go straight on here.
            let [here, beside] = [own, next]
                .map(|ray| along(ray.from, distance + 0.5 * segment.length, ray.direction));
            let gap = along(tracer.coordinates(beside), -1.0, tracer.coordinates(here));
            let direction = tracer.local(Ray { from: here, ..own });
            let width = |axis: usize| {
                tracer.edges[axis][segment.indices[axis] + 1]
                    - tracer.edges[axis][segment.indices[axis]]
            };
            for [a, b] in [[0, 1], [0, 2], [1, 2]].into_iter().take(2 * tracer.mesh.dimension() - 3)
            {
                let [first, second] =
                    [direction[a].abs() * width(b), direction[b].abs() * width(a)];
                let allowed = match walk.exit.map(Side::axis) {
                    Some(normal) if normal == a || normal == b => {
                        2.0 * noise * if normal == a { first } else { second }
                    }
                    _ => (8.0 * noise * first * second).sqrt().max(noise * first.max(second)),
                };
                let allowed = (allowed * others.sqrt())
                    .max(0.25 * noise * (first + second))
                    .min(0.5 * (first + second));
                worst = worst.max(
                    2.0 * (gap[a] * direction[b] - gap[b] * direction[a]).abs()
                        / (allowed + f64::MIN_POSITIVE),
                );
            }
            (passed, distance) = (passed + 1.0, distance + segment.length);
        }
        [worst, passed]
    }

    /// Cuts the patches that are too wide, as far as the budget of segments allows. Returns whether to go on.
    fn refine(&mut self, is_lit: &(dyn Fn(&Self, usize) -> bool + Sync)) -> bool {
        let (counts, cells) = (self.counts(), self.tracer.mesh.cell_count() as f64);
        // For each row of patches: its excess, and the mean number of cells that its lit rays pass.
        let judged = [0, 1].map(|number| {
            let mut rows = vec![[0.0_f64; 2]; counts[number]];
            let others = (0..counts[1 - number]).step_by(counts[1 - number].div_ceil(PILOTS));
            RowLoop::new(rows.len(), 4096).for_each(&mut rows[..], |index, row| {
                for other in others.clone() {
                    let other = (other + index) % counts[1 - number];
                    let patch = if number == 0 {
                        index + counts[0] * other
                    } else {
                        other + counts[0] * index
                    };
                    let [excess, passed] =
                        if is_lit(self, patch) { self.excess(patch, number) } else { [0.0; 2] };
                    row[0] = [
                        row[0][0].max(if counts[number] > 1 { excess } else { 0.0 }),
                        row[0][1] + passed / others.len() as f64,
                    ];
                }
            });
            rows
        });
        let parts = |excess: f64, lenience: f64| (excess / lenience).ceil().clamp(1.0, MOST_PARTS);
        let segments = |lenience: f64| {
            let [first, second] = judged
                .each_ref()
                .map(|rows| rows.iter().map(|row| row[1] * parts(row[0], lenience)).sum::<f64>());
            first * second / judged[1].iter().map(|row| row[1]).sum::<f64>().max(f64::MIN_POSITIVE)
                * counts[1] as f64
        };
        let budget = (TUNING.ray_segments[0] * cells).max(TUNING.ray_segments[1]);
        let Some(lenience) = (0..100).map(|n| 1.1_f64.powi(n)).find(|&own| segments(own) <= budget)
        else {
            return false;
        };
        // A patch is not cut to within the round-off of its edges.
        let is_wide = |edges: &[f64], i: usize| {
            edges[i + 1] - edges[i] > 1e-9 * edges[i + 1].abs().max(edges[i].abs())
        };
        for (edges, rows) in self.edges.iter_mut().zip(&judged) {
            *edges = cut(edges, |i| {
                if is_wide(edges, i) { parts(rows[i][0], lenience) as usize } else { 1 }
            });
        }
        self.counts() != counts
    }
}
