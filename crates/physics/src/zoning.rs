//! The cells that `auto` solves on: the stated ones, with an edge on every surface and thin cells where light needs them.

use radpn_mesh::{End, Mesh, Refinement, Side};

use crate::outline::Outline;
use crate::survey::{CONTRAST, Entrance, Survey, with_survey};
use crate::{Model, Origin, Problem, Refusal, Wall};

/// How fine the added cells are.
#[derive(Clone, Copy)]
pub struct Grading {
    /// The mean free paths in the first cell behind a surface, and the factor by which cells grow from there.
    pub first_depth: f64,
    /// See [`Grading::first_depth`].
    pub growth: f64,
    /// The share of the highest temperature at which those paths are taken.
    pub warmth: f64,
    /// The fewest cells across a box or a hole, and along a slanted surface.
    pub across_shapes: [f64; 2],
    /// Before a surface the first cell is this share of the stated one, since the shadows of corners fall there.
    pub outside: f64,
}

/// Says which cells of a problem's mesh one of its beams comes to, given the opacity of each.
pub type Reach = fn(&Problem, usize, &dyn Fn(usize) -> f64) -> Vec<bool>;

/// A stated edge gives way to a surface that is nearer than this share of a cell. Slivers would shorten explicit steps.
const SLIVER: f64 = 0.3;
/// No cell is refined to less than this share of its axis: at rest, and where sound must cross it in many substeps.
const THINNEST: [f64; 2] = [1e-7, 1e-5];
/// Cells grow by this factor away from a small shape, and from the outside of a surface.
const GROWTHS: [f64; 2] = [1.4, 3.0];
/// The added cells may bring the mesh to this many times the stated ones, or to this many in all.
const MOST_CELLS: [usize; 2] = [8, 30_000];
/// Where a beam lands, the first cell is at least this share of the one that the thermal light needs. All that a thinner
/// layer absorbs is within the first cell anyway.
const THINNEST_LANDING: f64 = 0.03;
/// No stated cell along a slanted surface is cut into more parts.
const MOST_PARTS: f64 = 4.0;

/// A mesh, and the edges along each axis that its coarser forms keep.
#[derive(Clone, Debug, PartialEq)]
pub struct Zoning {
    /// The mesh.
    pub mesh: Mesh,
    /// The places at which a material ends or an opacity jumps.
    pub surfaces: Vec<Vec<f64>>,
}

impl Zoning {
    /// The cells for a run to `end`. Without a grading they are the stated ones.
    pub fn new(
        problem: &Problem,
        end: f64,
        grading: Option<Grading>,
        reach: Reach,
    ) -> Result<Self, Refusal> {
        problem.validate()?;
        let stated = problem.mesh();
        let boxed = problem.moved_to(with_surfaces(stated, &Outline::of_boxes(problem), 0.0)?);
        let outline = with_survey(&boxed, end, Outline::find)?;
        let Some(mut grading) = grading else {
            return Ok(Self { mesh: stated.clone(), surfaces: outline.surfaces });
        };
        let aligned = problem.moved_to(with_surfaces(stated, &outline, grading.across_shapes[1])?);
        let shapes = shapes(&aligned, grading.across_shapes[0]);
        let most = (MOST_CELLS[0] * stated.cell_count()).max(MOST_CELLS[1]);
        // A field may have so many surfaces that only thicker layers fit, or none.
        for _ in 0..4 {
            let layers = with_survey(&aligned, end, |survey| {
                [layers(survey, &outline, grading), landings(survey, &outline, grading, reach)]
                    .concat()
            })?;
            let mesh = aligned.mesh().refined_between_edges(&[&shapes[..], &layers].concat());
            if let Some(mesh) = mesh.ok().filter(|mesh| mesh.cell_count() <= most) {
                return Ok(Self { mesh, surfaces: outline.surfaces });
            }
            (grading.first_depth, grading.growth) =
                (4.0 * grading.first_depth, grading.growth + 0.5);
            grading.outside = 1.0;
        }
        Ok(Self { mesh: aligned.mesh().clone(), surfaces: outline.surfaces })
    }

    /// The mesh with its cells halved so many times, or for a negative level joined in pairs. There is none if that would
    /// change too little.
    pub fn at_level(&self, level: i32) -> Option<Mesh> {
        if level >= 0 {
            let mesh = self.mesh.subdivided(1 << level);
            let edges: Vec<_> = (0..mesh.dimension()).map(|axis| mesh.edges(axis)).collect();
            return Mesh::new(mesh.geometry(), &edges).is_ok().then_some(mesh);
        }
        let finer = self.at_level(level + 1)?;
        let along = |axis: usize| {
            let edges = finer.edges(axis);
            let index = |at: &f64| {
                let near = 1e-6 * finer.width(axis, finer.index_at(axis, *at));
                let next = edges.partition_point(|edge| *edge < at - near);
                edges.get(next).is_some_and(|edge| *edge <= at + near).then_some(next)
            };
            let kept: Vec<_> = self.surfaces[axis].iter().filter_map(index).collect();
            let are_few = 2 * kept.len() < finer.cells(axis);
            finer.merged_edges(axis, if are_few || level < -1 { &kept } else { &[] })
        };
        let edges: Vec<_> = (0..finer.dimension()).map(along).collect();
        let mesh = Mesh::new(finer.geometry(), &edges).ok()?;
        (3 * mesh.cell_count() <= 2 * finer.cell_count()).then_some(mesh)
    }
}

/// The stated mesh with an edge on each surface, and with at least `steps` cells along each slanted one.
fn with_surfaces(stated: &Mesh, outline: &Outline, steps: f64) -> Result<Mesh, Refusal> {
    let along = |axis: usize| {
        let mut edges = vec![stated.edge(axis, 0)];
        for cell in 0..stated.cells(axis) {
            let parts = outline.slanted[axis].iter().fold(1.0, |most: f64, &[low, high]| {
                let [first, last] = [low, high].map(|at| stated.index_at(axis, at));
                let wanted = (steps / (last - first + 1) as f64).ceil().min(MOST_PARTS);
                if (first..=last).contains(&cell) { most.max(wanted) } else { most }
            });
            let (from, width) = (stated.edge(axis, cell), stated.width(axis, cell) / parts);
            edges.extend((1..parts as usize).map(|part| from + part as f64 * width));
            edges.push(stated.edge(axis, cell + 1));
        }
        let surfaces = &outline.surfaces[axis];
        let is_clear = |around: &&[f64]| {
            let reach = SLIVER * (around[1] - around[0]).min(around[2] - around[1]);
            let next = surfaces.partition_point(|&at| at < around[1] - reach);
            surfaces.get(next).is_none_or(|&at| at > around[1] + reach)
        };
        let inner = edges.windows(3).filter(is_clear).map(|around| around[1]);
        let ends = [edges[0], edges[edges.len() - 1]];
        let mut all: Vec<_> = inner.chain(ends).chain(surfaces.iter().copied()).collect();
        all.sort_by(f64::total_cmp);
        all
    };
    let edges: Vec<_> = (0..stated.dimension()).map(along).collect();
    Ok(Mesh::new(stated.geometry(), &edges)?)
}

/// Several cells across each box, each hole about r = 0, and each axis through whose sides light passes.
fn shapes(problem: &Problem, across: f64) -> Vec<Refinement> {
    let (mesh, grid) = (problem.mesh(), problem.mesh().grid());
    let boxes = problem.materials.iter().flat_map(|own| own.bounds.iter().flatten().enumerate());
    let within = boxes
        .map(|(axis, &[from, to])| (axis, [from.max(grid.lower(axis)), to.min(grid.upper(axis))]));
    let is_open = |&axis: &usize| {
        let is_closed = |side: Side| {
            matches!(problem.wall_on(side), Some((Wall::Reflective | Wall::Periodic, _)))
        };
        !Side::pair(axis).into_iter().all(is_closed)
    };
    let whole = |axis: usize| (axis, [grid.lower(axis), grid.upper(axis)]);
    let open = (0..mesh.dimension()).filter(is_open).map(whole);
    let parts = within.filter(|&own| own != whole(own.0));
    let hole = (mesh.geometry().is_curved() && !mesh.is_solid()).then(|| (0, [0.0, grid.lower(0)]));
    let of_ends = |(axis, ends): (usize, [f64; 2])| {
        let width = thinnest(problem, axis, ends[1]).max((ends[1] - ends[0]) / across);
        let inside = ends.into_iter().filter(move |at| *at >= grid.lower(axis));
        inside.map(move |at| Refinement::new(axis, at, width).growth(GROWTHS[0]))
    };
    parts.chain(open).chain(hole).filter(|(_, ends)| ends[0] < ends[1]).flat_map(of_ends).collect()
}

fn thinnest(problem: &Problem, axis: usize, at: f64) -> f64 {
    let grid = problem.mesh().grid();
    (THINNEST[usize::from(problem.has_flow())] * (grid.upper(axis) - grid.lower(axis)))
        .max(1e-9 * at.abs())
}

/// Whether linear light comes to a surface through thick cells, and diffuses on for many more. It then has no layer.
fn diffuses_across(
    survey: &Survey<'_>,
    &Entrance { axis, cell, outside, opacity, .. }: &Entrance,
) -> bool {
    let Some(outside) = outside.filter(|_| survey.medium.model() == Model::Linear) else {
        return false;
    };
    let opacities = [cell, outside]
        .map(|cell| survey.medium.opacities_in([0, cell], 0.0, 0.0).unwrap_or_default());
    let [width, before] = [cell, outside].map(|cell| survey.medium.metric().width(cell, axis));
    let is_thick = (opacities[1].rosseland + opacities[1].scattering) * before > 1.0;
    is_thick && 3.0 * opacities[0].absorption * opacity * width * width < 0.1
}

/// Thin cells behind each surface or lit side at which light meets thick cells, and on both sides of the end of a source.
fn layers(survey: &Survey<'_>, outline: &Outline, grading: Grading) -> Vec<Refinement> {
    let (metric, mut found) = (survey.medium.metric(), std::collections::BTreeMap::new());
    let mesh = metric.mesh();
    // Light may come to leave through any side, but only on one axis is it cheap to provide for that.
    let is_lit = |side: Side, cell: usize| {
        let source = &survey.medium.materials()[survey.medium.material_in(cell)].source;
        let (grid, indices) = (metric.grid(), metric.grid().indices(cell));
        let touches = |other: &Side| {
            indices[other.axis()]
                == if other.end() == End::Lower { 0 } else { grid.cells(other.axis()) - 1 }
        };
        let is_bright = grid.sides().filter(touches).any(|other| survey.is_bright(other, cell));
        survey.is_open(side) && (is_bright || mesh.dimension() == 1 || !source.is_zero())
    };
    let mut note = |entrance: Entrance| {
        let Entrance { axis, cell, inward, outside, opacity } = entrance;
        let edge = metric.grid().indices(cell)[axis] + usize::from(inward == End::Lower);
        if (outside.is_none() || outline.has_surface(mesh, axis, edge))
            && !diffuses_across(survey, &entrance)
        {
            let (most, before) =
                found.entry((axis, edge, inward == End::Upper)).or_insert((0.0, None));
            (*most, *before) = (opacity.max(*most), outside.map(|cell| metric.width(cell, axis)));
        }
    };
    survey.for_each_entrance(grading.warmth, grading.first_depth, is_lit, &mut note);
    survey.for_each_end_of_source(grading.warmth, grading.first_depth, note);
    let mut refinements = Vec::new();
    for ((axis, edge, is_upward), (opacity, before)) in found {
        let ([inward, outward], at) = (
            if is_upward { [End::Upper, End::Lower] } else { [End::Lower, End::Upper] },
            mesh.edge(axis, edge),
        );
        let width = (grading.first_depth / opacity).max(thinnest(survey.problem, axis, at));
        refinements.push(Refinement::new(axis, at, width).growth(grading.growth).toward(inward));
        refinements.extend(before.filter(|_| mesh.dimension() > 1).map(|before| {
            let width = width.max(grading.outside * before);
            Refinement::new(axis, at, width).growth(GROWTHS[1]).toward(outward)
        }));
    }
    refinements
}

/// Thin cells behind each surface or side at which a beam lands in cells that are thick for its own colour.
fn landings(
    survey: &Survey<'_>,
    outline: &Outline,
    grading: Grading,
    reach: Reach,
) -> Vec<Refinement> {
    let (metric, mut widths) = (survey.medium.metric(), std::collections::BTreeMap::new());
    let (mesh, grid) = (metric.mesh(), metric.grid());
    for (index, beam) in survey.problem.beams.iter().enumerate() {
        let opacity = survey.opacity_for(beam, grading.warmth);
        let reached = reach(survey.problem, index, &opacity);
        for (cell, side) in (0..reached.len())
            .filter(|&cell| reached[cell])
            .flat_map(|cell| grid.sides().map(move |side| (cell, side)))
        {
            let (axis, is_upward) = (side.axis(), side.end() == End::Lower);
            let (edge, width) =
                (grid.indices(cell)[axis] + usize::from(!is_upward), metric.width(cell, axis));
            let is_entrance = if edge == 0 || edge == grid.cells(axis) {
                matches!(beam.origin(), Origin::Side(own, _) if *own == side)
            } else {
                let before =
                    if is_upward { cell - grid.stride(axis) } else { cell + grid.stride(axis) };
                reached[before]
                    && outline.has_surface(mesh, axis, edge)
                    && opacity(cell) > CONTRAST * opacity(before)
            };
            if is_entrance && opacity(cell) * width > grading.first_depth {
                let thermal =
                    width.min(grading.first_depth / survey.opacity_in(grading.warmth, cell));
                let wanted = (grading.first_depth / opacity(cell)).max(THINNEST_LANDING * thermal);
                let least = widths.entry((axis, edge, is_upward)).or_insert(wanted);
                *least = wanted.min(*least);
            }
        }
    }
    let refinement = |((axis, edge, is_upward), width): ((usize, usize, bool), f64)| {
        let (at, inward) = (mesh.edge(axis, edge), if is_upward { End::Upper } else { End::Lower });
        Refinement::new(axis, at, width.max(thinnest(survey.problem, axis, at)))
            .growth(grading.growth)
            .toward(inward)
    };
    widths.into_iter().map(refinement).collect()
}
