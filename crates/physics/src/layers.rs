//! The layers in which light enters opaque material: where they are, and a mesh that resolves them.

use radpn_mesh::{End, Refinement};

use crate::survey::{CONTRAST, Entrance, Survey, with_survey};
use crate::{Matter, Model, Problem, Refusal};

/// By dimension: the mean free paths in the first cell of a layer, and the factor by which cells grow from there. They
/// cost the least on one axis.
const FIRST_DEPTHS: [f64; 3] = [0.2, 2.0, 2.0];
const GROWTHS: [f64; 3] = [1.15, 2.0, 2.0];
/// Outside a surface the first cell is this share of the widest, and cells grow by this factor. A wide cell
/// there cannot follow the shadow of a corner, and makes the light beside it negative.
const OUTSIDE: [f64; 2] = [0.06, 3.0];
/// No cell is refined to less than this share of its axis.
const THINNEST: f64 = 1e-6;
/// At this share of the temperature that shines on it, a surface gives back a few per cent.
const GLOWING: f64 = 0.45;
/// A surface follows the mesh if this many lines of cells cross it at the same place.
const ALIGNED_LINES: usize = 3;

impl Survey<'_> {
    /// The coordinate at which the opacity jumps: on the face, or by bisection between the two centres.
    fn place_of(&self, &Entrance { axis, cell, inward, outside, .. }: &Entrance) -> f64 {
        let metric = self.medium.metric();
        let index = metric.grid().indices(cell)[axis] + usize::from(inward == End::Lower);
        let (face, centre) = (metric.mesh().edge(axis, index), metric.position(cell));
        let Some(outside) = outside else { return face };
        let opacity = |coordinate: f64| {
            let mut place = centre;
            place[axis] = coordinate;
            self.opacity_at(place)
        };
        let (mut inner, mut outer) = (centre[axis], metric.position(outside)[axis]);
        let least = opacity(inner) / CONTRAST;
        for _ in 0..52 {
            let middle = 0.5 * (inner + outer);
            if opacity(middle) >= least { inner = middle } else { outer = middle }
        }
        if (inner - face).abs() < 1e-9 * metric.width(cell, axis) { face } else { inner }
    }
}

/// The same problem on a mesh that has an edge on every side of a material's box, and thin cells
/// wherever light enters opaque material. `end` is the last time at which walls and sources count.
pub fn with_refined_mesh(problem: &Problem, end: f64) -> Result<Problem, Refusal> {
    problem.validate()?;
    let (mesh, grid) = (&problem.mesh, problem.mesh.grid());
    let sides = problem.materials.iter().flat_map(|m| m.bounds.iter().flatten().enumerate());
    let sides = sides.flat_map(|(axis, pair)| pair.map(|at| (axis, at)));
    let inner = sides.filter(|&(axis, at)| grid.lower(axis) < at && at < grid.upper(axis));
    let mut refinements: Vec<_> = inner.map(|(axis, at)| Refinement::edge(axis, at)).collect();

    let aligned = problem.moved_to(mesh.refined(&refinements)?);
    refinements.extend(with_survey(&aligned, end, layers)?);
    Ok(problem.moved_to(mesh.refined(&refinements)?))
}

/// The refinements for each surface that follows the mesh.
fn layers(survey: &Survey<'_>) -> Vec<Refinement> {
    let (metric, grid, mut found) = (survey.medium.metric(), survey.medium.grid(), Vec::new());
    let depth = FIRST_DEPTHS[grid.dimension() - 1];
    survey.for_each_entrance(
        1.0,
        depth,
        |side, cell| survey.is_bright(side, cell),
        |entrance| found.push((survey.place_of(&entrance), entrance)),
    );
    let kind = |entrance: &Entrance| (entrance.axis, entrance.inward == End::Upper);
    found.sort_by(|a, b| kind(&a.1).cmp(&kind(&b.1)).then(a.0.total_cmp(&b.0)));
    let length = |axis: usize| grid.upper(axis) - grid.lower(axis);
    let surfaces =
        found.chunk_by(|a, b| kind(&a.1) == kind(&b.1) && b.0 - a.0 <= 1e-10 * length(a.1.axis));
    let refinement = |faces: &[(f64, Entrance)]| {
        let (at, Entrance { axis, inward, outside, .. }) = faces[0];
        let is_edge = metric.mesh().edge(axis, metric.mesh().index_at(axis, at)) == at
            || at == grid.upper(axis);
        let opacity = faces.iter().map(|face| face.1.opacity).fold(0.0, f64::max);
        let width = (FIRST_DEPTHS[grid.dimension() - 1] / opacity)
            .max(THINNEST * length(axis))
            .max(1e-10 * at.abs());
        let inside =
            Refinement::new(axis, at, width).growth(GROWTHS[grid.dimension() - 1]).toward(inward);
        let outside = outside.filter(|_| grid.dimension() > 1).map(|cell| {
            let outward = if inward == End::Upper { End::Lower } else { End::Upper };
            Refinement::new(axis, at, width.max(OUTSIDE[0] * metric.width(cell, axis)))
                .growth(OUTSIDE[1])
                .toward(outward)
        });
        let follows_mesh =
            is_edge || faces.len() >= ALIGNED_LINES.min(grid.cell_count() / grid.cells(axis));
        [inside].into_iter().chain(outside).filter(move |_| follows_mesh)
    };
    surfaces.flat_map(refinement).collect()
}

/// The heated layer that is thinnest beside its cell.
#[derive(Clone, Copy, Debug)]
pub struct ThinLayer {
    /// That cell of the whole mesh.
    pub cell: usize,
    /// The cell's width across the layer.
    pub width: f64,
    /// How deep the heat has gone,
    pub depth: f64,
    /// and when.
    pub time: f64,
}

/// Finds that layer at the first of some rising times by which the drive is on. Its depth is that of a Marshak
/// wave at the highest temperature, and at least a mean free path. That temperature is the one that a run has `reached`,
/// or else the one that the problem gives. A surface that stays too cold to glow has no layer.
pub fn thinnest_layer(
    problem: &Problem,
    matter: &Matter,
    times: &[f64],
    reached: Option<f64>,
) -> Option<ThinLayer> {
    if problem.model == Model::Linear {
        return None;
    }
    let medium = matter.medium();
    let (mut survey, grid) = (Survey::new(problem, medium, *times.last()?), medium.grid());
    let (onset, end) = (survey.onset(), *times.last()?);
    survey.hottest = reached.unwrap_or(survey.hottest);
    let time = times
        .iter()
        .copied()
        .find(|time| time - onset > f64::MIN_POSITIVE)
        .filter(|time| time.is_finite())?;
    let mut worst = ThinLayer { cell: 0, width: 0.0, depth: 1.0, time };
    let phi = medium.scaling().planck(survey.hottest);
    let visit = |Entrance { axis, cell, opacity, .. }: Entrance| {
        // A quarter of φ falls on it, and heats one mean free path at first.
        let glows = || {
            0.25 * phi * (end - onset) * opacity > matter.energy_at(cell, GLOWING * survey.hottest)
        };
        if matter.absorption()[cell] > 0.0 && phi > 0.0 && (reached.is_none() || glows()) {
            let energy = matter.energy_at(cell, survey.hottest) + phi / medium.scaling().speed;
            let depth =
                (2.0 * phi * (time - onset) / (3.0 * opacity * energy)).sqrt().max(1.0 / opacity);
            let width = medium.metric().width(cell, axis);
            if width / depth > worst.width / worst.depth {
                worst = ThinLayer { cell: grid.global_cell(cell), width, depth, time };
            }
        }
    };
    survey.for_each_entrance(
        1.0,
        FIRST_DEPTHS[grid.dimension() - 1],
        |side, cell| survey.is_bright(side, cell),
        visit,
    );
    let (partition, ratio) = (grid.partition(), worst.width / worst.depth);
    let own = f64::from(partition.largest(ratio) == ratio);
    let [cell, width, depth] =
        partition.maxima([worst.cell as f64, worst.width, worst.depth].map(|value| own * value));
    (width > 0.0).then_some(ThinLayer { cell: cell as usize, width, depth, time })
}
