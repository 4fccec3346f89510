//! Where a material ends or an opacity jumps, whether a box, a condition, a formula or a field says so.

use std::collections::BTreeMap;

use radpn_mesh::Mesh;

use crate::survey::Survey;
use crate::{Problem, Warning, WarningKind};

/// An opacity jumps if it changes by this factor at one place.
const JUMP: f64 = 1.3;
/// Places that are closer than this share of their axis are one.
const SAME_PLACE: f64 = 1e-9;

/// A box is misplaced if its cells have this share more or less of its volume.
const MISPLACED: f64 = 0.05;

/// By axis.
pub(crate) struct Outline {
    /// The rising places of the surfaces that lie across it.
    pub(crate) surfaces: Vec<Vec<f64>>,
    /// The range along it of each material's other surfaces, which the mesh makes a staircase.
    pub(crate) slanted: Vec<Vec<[f64; 2]>>,
}

/// What fills a place.
#[derive(Clone, Copy)]
struct Filling {
    material: Option<usize>,
    opacity: f64,
}

impl Filling {
    /// It is infinite between two materials.
    fn contrast(self, other: Self) -> f64 {
        let [least, most] = [f64::min, f64::max].map(|pick| pick(self.opacity, other.opacity));
        match self.material == other.material {
            true => (most + f64::MIN_POSITIVE) / (least + f64::MIN_POSITIVE),
            false => f64::INFINITY,
        }
    }
}

fn near(mesh: &Mesh, axis: usize) -> f64 {
    let (lower, upper) = (mesh.grid().lower(axis), mesh.grid().upper(axis));
    (SAME_PLACE * (upper - lower)).max(1e-11 * lower.abs().max(upper.abs()))
}

/// A line along one axis through a place.
#[derive(Clone, Copy)]
struct Line<'a> {
    survey: &'a Survey<'a>,
    through: [f64; 3],
    axis: usize,
}

impl Line<'_> {
    fn at(mut self, coordinate: f64) -> Filling {
        self.through[self.axis] = coordinate;
        let material = self.survey.problem.material_at(self.through);
        Filling { material, opacity: self.survey.opacity_at(self.through) }
    }

    fn jumps_at(self, coordinate: f64) -> bool {
        let near = near(self.survey.problem.mesh(), self.axis);
        self.at(coordinate - near).contrast(self.at(coordinate + near)) > JUMP
    }

    /// The place of the jump between two coordinates, unless the change is smooth.
    fn jump_within(self, mut ends: [f64; 2]) -> Option<f64> {
        let mut fillings = ends.map(|end| self.at(end));
        for _ in 0..52 {
            let middle = 0.5 * (ends[0] + ends[1]);
            let filling = self.at(middle);
            let moved = usize::from(fillings[0].contrast(filling) >= fillings[1].contrast(filling));
            (ends[moved], fillings[moved]) = (middle, filling);
            if fillings[0].contrast(fillings[1]) <= JUMP {
                return None;
            }
        }
        Some(ends[1])
    }
}

impl Outline {
    /// The sides of the boxes alone.
    pub(crate) fn of_boxes(problem: &Problem) -> Self {
        let axes = problem.mesh().dimension();
        let mut outline =
            Self { surfaces: vec![Vec::new(); axes], slanted: vec![Vec::new(); axes] };
        for bounds in problem.materials.iter().filter_map(|material| material.bounds.as_ref()) {
            outline.surfaces.iter_mut().zip(bounds).for_each(|(own, ends)| own.extend(ends));
        }
        outline.tidy(problem.mesh());
        outline
    }

    /// Sorts the surfaces, and keeps one at each place inside the mesh.
    fn tidy(&mut self, mesh: &Mesh) {
        for (axis, surfaces) in self.surfaces.iter_mut().enumerate() {
            let (grid, near) = (mesh.grid(), 2.0 * near(mesh, axis));
            surfaces.retain(|at| grid.lower(axis) + near < *at && *at < grid.upper(axis) - near);
            surfaces.sort_by(f64::total_cmp);
            surfaces.dedup_by(|next, last| *next - *last <= near);
        }
    }

    /// Those, and all that lies between the centres of two cells.
    pub(crate) fn find(survey: &Survey<'_>) -> Self {
        let (mut outline, metric) = (Self::of_boxes(survey.problem), survey.medium.metric());
        let (mesh, materials) = (metric.mesh(), survey.medium.cell_materials());
        let mut slanted = BTreeMap::new();
        let mut is_known = [0, 1, 2].map(|axis| vec![false; mesh.cells(axis)]);
        survey.for_each_face(1.0, |axis, cells, opacities| {
            let [below, above] =
                [0, 1].map(|k| Filling { material: materials[cells[k]], opacity: opacities[k] });
            if below.contrast(above) <= JUMP {
                return;
            }
            let (edge, through) =
                (metric.grid().indices(cells[1])[axis], metric.position(cells[1]));
            let (line, face) = (Line { survey, through, axis }, mesh.edge(axis, edge));
            let is_on_face = line.jumps_at(face);
            if is_on_face && is_known[axis][edge] {
                return;
            }
            let between = || line.jump_within([mesh.centre(axis, edge - 1), through[axis]]);
            let Some(at) = is_on_face.then_some(face).or_else(between) else { return };
            // A surface lies across the axis if it is at the same place a little to the side.
            let is_there = |other: usize| {
                let mut beside = line;
                beside.through[other] += 0.25 * metric.width(cells[1], other);
                other == axis || beside.jumps_at(at)
            };
            if (0..mesh.dimension()).all(is_there) {
                is_known[axis][edge] |= is_on_face;
                outline.surfaces[axis].push(at);
            } else {
                let range =
                    slanted.entry((axis, below.material.max(above.material))).or_insert([at; 2]);
                *range = [range[0].min(at), range[1].max(at)];
            }
        });
        slanted.into_iter().for_each(|((axis, _), range)| outline.slanted[axis].push(range));
        outline.tidy(mesh);
        outline
    }

    /// Whether a surface lies on one edge of a mesh.
    pub(crate) fn has_surface(&self, mesh: &Mesh, axis: usize, edge: usize) -> bool {
        let (at, near, surfaces) = (mesh.edge(axis, edge), near(mesh, axis), &self.surfaces[axis]);
        surfaces
            .get(surfaces.partition_point(|&own| own < at - near))
            .is_some_and(|&own| own <= at + near)
    }
}

/// The warning for the box that its cells fit worst. A cell belongs to a box if its centre does. One that has a
/// condition too may mean only a part of itself.
pub fn misplaced_box(problem: &Problem) -> Option<Warning> {
    let mesh = problem.mesh();
    let along = |(axis, &[from, to]): (usize, &[f64; 2])| {
        let volume = |low: f64, high: f64| {
            (high - low) * mesh.geometry().mean_area(axis, 0.5 * (low + high), high - low)
        };
        let centres = mesh.centres(axis);
        let [first, end] =
            [centres.partition_point(|&at| at < from), centres.partition_point(|&at| at <= to)];
        volume(mesh.edge(axis, first), mesh.edge(axis, end))
            / volume(from.max(mesh.grid().lower(axis)), to.min(mesh.grid().upper(axis)))
    };
    let boxes = problem
        .materials
        .iter()
        .enumerate()
        .filter(|(_, own)| own.condition.is_none())
        .filter_map(|(index, own)| Some((index, own.bounds.as_ref()?)));
    let ratios =
        boxes.map(|(index, bounds)| (index, bounds.iter().enumerate().map(along).product::<f64>()));
    // One that has no cell at all has a warning of its own.
    let misplaced =
        ratios.filter(|own| own.1 > 0.0 && own.1.is_finite() && (own.1 - 1.0).abs() > MISPLACED);
    let (index, ratio) = misplaced.max_by(|a, b| a.1.ln().abs().total_cmp(&b.1.ln().abs()))?;
    Some(WarningKind::CoarseShape.saying(format!(
        "the cells do not fit a box: those of material[{index}] have {ratio:.2} times its volume; `mesh.refine = \"auto\"` puts edges on its sides"
    )))
}
