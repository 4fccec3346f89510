//! The layers in which light enters opaque material: where they are, and a mesh that resolves them.

use radpn_formula::{Line, Variable};
use radpn_mesh::{End, Refinement, Side};

use crate::drive::wall_coordinate;
use crate::{
    Coefficient, Fault, Material, Matter, Medium, Model, Problem, Refusal, Scaling, Timeline, Wall,
};

/// A face has a layer if one side is this many times as opaque as the other,
const CONTRAST: f64 = 4.0;
/// and its cell is thicker than the first of a refined mesh. By dimension: the mean free paths in that, and the
/// factor by which cells grow from there. They cost the least on one axis.
const FIRST_DEPTHS: [f64; 3] = [0.2, 2.0, 2.0];
const GROWTHS: [f64; 3] = [1.15, 2.0, 2.0];
/// Outside a surface the first cell is this share of the widest, and cells grow by this factor. A wide cell
/// there cannot follow the shadow of a corner, and makes the light beside it negative.
const OUTSIDE: [f64; 2] = [0.06, 3.0];
/// No cell is refined to less than this share of its axis.
const THINNEST: f64 = 1e-6;
/// A wall has a layer if it, or the material beside it, has this share of the highest temperature.
const BRIGHT: f64 = 0.25;
/// A surface follows the mesh if this many lines of cells cross it at the same place.
const ALIGNED_LINES: usize = 3;
/// Walls and sources are looked at in this many cells along a wall, and at this many times.
const WALL_SAMPLES: usize = 1024;
const TIME_SAMPLES: usize = 32;

/// One face at which light meets a far thicker cell.
struct Entrance {
    axis: usize,
    /// The opaque cell, the way into it, and the cell outside unless that is a wall.
    cell: usize,
    inward: End,
    outside: Option<usize>,
    /// σ_R′ + σₛ′ at the highest temperature, as Rosseland's mean over the groups.
    opacity: f64,
}

/// A problem's materials, at the highest temperature that it gives.
struct Survey<'a> {
    problem: &'a Problem,
    medium: &'a Medium,
    times: Vec<f64>,
    /// By side: the temperature that shines on it.
    walls: Vec<Option<Coefficient>>,
    hottest: f64,
}

impl<'a> Survey<'a> {
    fn new(problem: &'a Problem, medium: &'a Medium, end: f64) -> Self {
        let times = match end.is_finite() {
            true => Timeline::new(problem, [0.0, end]).telling_times(TIME_SAMPLES),
            false => vec![0.0],
        };
        let grid = medium.grid();
        let walls = grid.sides().map(|side| problem.wall_temperature(side)).collect();
        let survey = Self { problem, medium, times, walls, hottest: 0.0 };
        Self { hottest: survey.find_hottest(), ..survey }
    }

    fn find_hottest(&self) -> f64 {
        let grid = self.medium.grid();
        let of_walls =
            grid.sides().flat_map(|side| self.wall_samples(side).map(move |cell| (side, cell)));
        let of_walls = of_walls.map(|(side, cell)| self.wall_temperature(side, cell));
        let of_rows = (0..grid.rows()).map(|row| self.hottest_in(row));
        grid.partition().largest(of_walls.chain(of_rows).fold(0.0, f64::max))
    }

    /// The first of its times just after which something is bright.
    fn onset(&self) -> f64 {
        let mut times = [&[0.0], &self.times[..]].concat();
        times.sort_by(f64::total_cmp);
        let is_bright = |time: &f64| {
            let then =
                Self { times: vec![time * (1.0 + 1e-11)], walls: self.walls.clone(), ..*self };
            then.find_hottest() >= BRIGHT * self.hottest
        };
        times.into_iter().find(is_bright).unwrap_or(0.0)
    }

    fn times_of(&self, value: &Coefficient) -> &[f64] {
        if value.varies_with(Variable::Time) { &self.times } else { &[0.0] }
    }

    /// The same cells on any number of ranks.
    fn wall_samples(&self, side: Side) -> impl Iterator<Item = usize> + use<'a> {
        let grid = self.medium.grid();
        let (whole, last) = (grid.whole(), side.axis() + 1 == grid.dimension());
        let stride = (whole.wall_cells(side).len() / WALL_SAMPLES) | 1;
        let is_cut = last && grid.partition().cuts()[side.index() % 2];
        let is_sample = move |&cell: &usize| {
            whole.indices(grid.global_cell(cell)).iter().sum::<usize>().is_multiple_of(stride)
        };
        grid.wall_cells(side).filter(move |_| !is_cut).filter(is_sample)
    }

    /// The highest temperature that shines on a cell.
    fn wall_temperature(&self, side: Side, cell: usize) -> f64 {
        let Some(value) = &self.walls[side.index()] else { return 0.0 };
        let mut place = self.medium.metric().position(cell);
        place[side.axis()] = wall_coordinate(self.medium.grid(), side);
        self.times_of(value).iter().map(|&time| value.at(place, time, 0.0)).fold(0.0, f64::max)
    }

    /// The highest temperature at the start along a row. A source stands for what it gives while light
    /// crosses a cell.
    fn hottest_in(&self, row: usize) -> f64 {
        let (metric, scaling) = (self.medium.metric(), self.medium.scaling());
        let [_, y, z] = metric.position(row * metric.grid().cells(0));
        let largest = |value: &Coefficient, x: &[f64]| {
            let x = if value.varies_in_space() { x } else { &x[..1] };
            let mut values = vec![0.0; x.len()];
            let at = |&time: &f64| {
                value.evaluate(&Line { x, y, z, time, ..Line::default() }, &mut values);
                values.iter().copied().filter(|value| value.is_finite()).fold(0.0, f64::max)
            };
            self.times_of(value).iter().map(at).fold(0.0, f64::max)
        };
        let x = &metric.axis(0).centres;
        let [temperature, energy] = [&self.problem.temperature, &self.problem.radiation_energy]
            .map(|value| {
                value
                    .as_ref()
                    .filter(|value| !value.is_spectral())
                    .map_or(0.0, |value| largest(value, x))
            });
        let sources = self.medium.materials_along(row).map(|(material, cells)| {
            let by_group = self.medium.materials_by_group().iter();
            by_group
                .map(|materials| largest(&materials[material].source, &x[cells.clone()]))
                .sum::<f64>()
        });
        let source =
            scaling.epsilon * metric.grid().smallest_spacing() * sources.fold(0.0, f64::max);
        temperature.max(scaling.temperature_of(source.max(scaling.constants.light_speed * energy)))
    }

    /// Writes the opacity along a row.
    fn opacities(&self, row: usize, out: &mut [f64]) -> Result<(), Fault> {
        let (temperature, line) = (vec![self.hottest; out.len()], vec![0.0; out.len()]);
        let mut lines = vec![[line.clone(), line]; self.medium.groups()];
        for (group, [rosseland, scattering]) in lines.iter_mut().enumerate() {
            self.medium.opacities([group, row], 0.0, &temperature, [rosseland, scattering])?;
        }
        for (i, out) in out.iter_mut().enumerate() {
            *out = self
                .medium
                .rosseland_mean(self.hottest, |group| lines[group][0][i] + lines[group][1][i]);
        }
        Ok(())
    }

    /// Calls `visit` with every entrance of this rank's cells.
    fn for_each_entrance(&self, mut visit: impl FnMut(Entrance)) -> Result<(), Fault> {
        let (metric, grid) = (self.medium.metric(), self.medium.grid());
        let mut offer = |entrance: Entrance| {
            if entrance.opacity * metric.width(entrance.cell, entrance.axis)
                > FIRST_DEPTHS[grid.dimension() - 1]
            {
                visit(entrance);
            }
        };
        let width = grid.cells(0);
        let (mut upper, mut lower) = (vec![0.0; width], vec![0.0; width]);
        for row in 0..grid.rows() {
            self.opacities(row, &mut upper)?;
            for axis in 0..grid.dimension() {
                let stride: usize = (0..axis).map(|k| grid.cells(k)).product();
                if axis == 0 {
                    lower[1..].copy_from_slice(&upper[..width - 1]);
                } else if grid.indices(row * width)[axis] > 0 {
                    self.opacities(row - stride / width, &mut lower)?;
                } else {
                    continue;
                }
                for i in usize::from(axis == 0)..width {
                    let (above, below) = (row * width + i, row * width + i - stride);
                    let (cell, inward, outside, opacity) = match (upper[i], lower[i]) {
                        (a, b) if a > CONTRAST * b => (above, End::Upper, below, a),
                        (a, b) if b > CONTRAST * a => (below, End::Lower, above, b),
                        _ => continue,
                    };
                    offer(Entrance { axis, cell, inward, outside: Some(outside), opacity });
                }
            }
        }
        for side in grid.sides() {
            for cell in self.wall_samples(side).filter(|&cell| self.is_bright(side, cell)) {
                let inward = if side.end() == End::Lower { End::Upper } else { End::Lower };
                let of_group =
                    |group: usize| self.medium.opacities_in([group, cell], 0.0, self.hottest);
                let by_group =
                    (0..self.medium.groups()).map(of_group).collect::<Result<Vec<_>, _>>()?;
                let opacity = self.medium.rosseland_mean(self.hottest, |group| {
                    by_group[group].rosseland + by_group[group].scattering
                });
                offer(Entrance { axis: side.axis(), cell, inward, outside: None, opacity });
            }
        }
        Ok(())
    }

    /// Whether much light passes a wall at a cell, inward or outward.
    fn is_bright(&self, side: Side, cell: usize) -> bool {
        let is_open = matches!(
            self.problem.wall_on(side),
            Some((Wall::Lit(_) | Wall::Spectrum(_) | Wall::Vacuum, _))
        );
        let place = self.medium.metric().position(cell);
        let own = self.problem.temperature.as_ref().map_or(0.0, |value| value.at(place, 0.0, 0.0));
        is_open && own.max(self.wall_temperature(side, cell)) > BRIGHT * self.hottest
    }

    /// The opacity at any place, in the user's units.
    fn opacity_at(&self, place: [f64; 3]) -> f64 {
        let temperature = self.medium.floored(self.hottest);
        let Some(index) = self.problem.material_at(place) else { return 0.0 };
        self.medium.rosseland_mean(temperature, |group| {
            let Material { absorption, rosseland, scattering, .. } =
                &self.medium.materials_by_group()[group][index];
            [rosseland.as_ref().unwrap_or(absorption), scattering]
                .iter()
                .map(|opacity| opacity.at(place, 0.0, temperature))
                .sum()
        })
    }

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
    let (metric, scaling) =
        (aligned.metric(), Scaling::new(problem.model, problem.constants, problem.epsilon));
    let found = Medium::new(&aligned, &metric, scaling, 0.0)
        .and_then(|medium| layers(&Survey::new(&aligned, &medium, end)));
    refinements.extend(found.map_err(|fault| fault.into_refusal(&metric))?);
    Ok(problem.moved_to(mesh.refined(&refinements)?))
}

/// The refinements for each surface that follows the mesh.
fn layers(survey: &Survey<'_>) -> Result<Vec<Refinement>, Fault> {
    let (metric, grid, mut found) = (survey.medium.metric(), survey.medium.grid(), Vec::new());
    survey.for_each_entrance(|entrance| found.push((survey.place_of(&entrance), entrance)))?;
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
    Ok(surfaces.flat_map(refinement).collect())
}

/// The highest temperature that the walls, the sources or the initial state give in a run to `end`.
pub fn highest_temperature(problem: &Problem, medium: &Medium, end: f64) -> f64 {
    Survey::new(problem, medium, end).hottest.max(medium.hottest())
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
/// wave at the highest temperature, and at least a mean free path.
pub fn thinnest_layer(problem: &Problem, matter: &Matter, times: &[f64]) -> Option<ThinLayer> {
    if problem.model == Model::Linear {
        return None;
    }
    let medium = matter.medium();
    let (survey, grid) = (Survey::new(problem, medium, *times.last()?), medium.grid());
    let onset = survey.onset();
    let time = times
        .iter()
        .copied()
        .find(|time| time - onset > f64::MIN_POSITIVE)
        .filter(|time| time.is_finite())?;
    let mut worst = ThinLayer { cell: 0, width: 0.0, depth: 1.0, time };
    let phi = medium.scaling().planck(survey.hottest);
    let visit = |Entrance { axis, cell, opacity, .. }: Entrance| {
        if matter.absorption()[cell] > 0.0 && phi > 0.0 {
            let energy = matter.energy_at(cell, survey.hottest) + phi / medium.scaling().speed;
            let depth =
                (2.0 * phi * (time - onset) / (3.0 * opacity * energy)).sqrt().max(1.0 / opacity);
            let width = medium.metric().width(cell, axis);
            if width / depth > worst.width / worst.depth {
                worst = ThinLayer { cell: grid.global_cell(cell), width, depth, time };
            }
        }
    };
    // An opacity that has no value at that temperature fails the run only if it is needed.
    let _ = survey.for_each_entrance(visit);
    let (partition, ratio) = (grid.partition(), worst.width / worst.depth);
    let own = f64::from(partition.largest(ratio) == ratio);
    let [cell, width, depth] =
        partition.maxima([worst.cell as f64, worst.width, worst.depth].map(|value| own * value));
    (width > 0.0).then_some(ThinLayer { cell: cell as usize, width, depth, time })
}
