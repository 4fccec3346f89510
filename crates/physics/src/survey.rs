//! A problem's opacities at the highest temperature that it gives, and the faces at which light enters opaque material.

use radpn_formula::{Line, Variable};
use radpn_mesh::{End, Side};

use crate::drive::wall_coordinate;
use crate::{Beam, Coefficient, Material, Medium, Problem, Refusal, Scaling, Timeline, Wall};

/// A face is an entrance if one side is this many times as opaque as the other.
pub(crate) const CONTRAST: f64 = 4.0;
/// A wall has a layer if it, or the material beside it, has this share of the highest temperature.
const BRIGHT: f64 = 0.25;
/// Walls and sources are looked at in this many cells along a wall, and at this many times.
const WALL_SAMPLES: usize = 1024;
const TIME_SAMPLES: usize = 32;

/// One face at which light meets a far thicker cell.
pub(crate) struct Entrance {
    pub(crate) axis: usize,
    /// The opaque cell, the way into it, and the cell outside unless that is a wall.
    pub(crate) cell: usize,
    pub(crate) inward: End,
    pub(crate) outside: Option<usize>,
    /// σ_R′ + σₛ′ at the highest temperature, as Rosseland's mean over the groups.
    pub(crate) opacity: f64,
}

/// A problem's materials, at the highest temperature that it gives.
pub(crate) struct Survey<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) medium: &'a Medium,
    times: Vec<f64>,
    /// By side: the temperature that shines on it.
    walls: Vec<Option<Coefficient>>,
    pub(crate) hottest: f64,
}

impl<'a> Survey<'a> {
    pub(crate) fn new(problem: &'a Problem, medium: &'a Medium, end: f64) -> Self {
        let times = match end.is_finite() {
            true => Timeline::new(problem, [0.0, end]).telling_times(TIME_SAMPLES),
            false => vec![0.0],
        };
        let grid = medium.grid();
        let walls = grid.sides().map(|side| problem.shining_temperature(side)).collect();
        let survey = Self { problem, medium, times, walls, hottest: 0.0 };
        Self { hottest: survey.find_hottest(), ..survey }
    }

    fn find_hottest(&self) -> f64 {
        let grid = self.medium.grid();
        let of_walls =
            grid.sides().flat_map(|side| self.wall_samples(side).map(move |cell| (side, cell)));
        let of_walls = of_walls.map(|(side, cell)| self.wall_temperature(side, cell));
        let of_rows = (0..grid.rows()).map(|row| self.hottest_in(row));
        let of_points =
            self.medium.scaling().temperature_of(self.problem.light_of_points(&self.times));
        grid.partition().largest(of_walls.chain(of_rows).fold(of_points, f64::max))
    }

    /// The first of its times just after which something is bright.
    pub(crate) fn onset(&self) -> f64 {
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
        let given = self.medium.materials_along(row).filter_map(|(material, cells)| {
            Some(largest(self.medium.materials()[material].temperature.as_ref()?, &x[cells]))
        });
        let temperature = given.fold(temperature, f64::max);
        let source =
            scaling.epsilon * metric.grid().smallest_spacing() * sources.fold(0.0, f64::max);
        temperature.max(scaling.temperature_of(source.max(scaling.constants.light_speed * energy)))
    }

    /// Writes the opacity along a row, at a share of the highest temperature.
    fn opacities(&self, warmth: f64, row: usize, out: &mut [f64]) {
        let (temperature, line) = (vec![warmth * self.hottest; out.len()], vec![0.0; out.len()]);
        let mut lines = vec![[line.clone(), line]; self.medium.groups()];
        let is_valid = lines.iter_mut().enumerate().all(|(group, [rosseland, scattering])| {
            self.medium.opacities([group, row], 0.0, &temperature, [rosseland, scattering]).is_ok()
        });
        let first = row * out.len();
        for (i, out) in out.iter_mut().enumerate() {
            *out = match is_valid {
                true => self
                    .medium
                    .rosseland_mean(self.hottest, |group| lines[group][0][i] + lines[group][1][i]),
                false => self.opacity_in(warmth, first + i),
            };
        }
    }

    /// The same in one cell. A material need have no opacity at a temperature that it never reaches, so lower ones are tried.
    pub(crate) fn opacity_in(&self, warmth: f64, cell: usize) -> f64 {
        let at = |temperature: f64| {
            let of_group =
                |group: usize| self.medium.opacities_in([group, cell], 0.0, temperature).ok();
            let by_group = (0..self.medium.groups()).map(of_group).collect::<Option<Vec<_>>>()?;
            Some(self.medium.rosseland_mean(self.hottest, |group| {
                by_group[group].rosseland + by_group[group].scattering
            }))
        };
        (0..16)
            .find_map(|halvings| at(warmth * self.hottest * 0.5_f64.powi(halvings)))
            .unwrap_or(0.0)
    }

    /// The opacity that the light of a beam meets in a cell, at a share of the highest temperature.
    pub(crate) fn opacity_for(&self, beam: &Beam, warmth: f64) -> impl Fn(usize) -> f64 {
        let (medium, spectrum) = (self.medium, beam.spectrum(self.problem, &self.times));
        let (temperature, is_laser) = (medium.floored(warmth * self.hottest), beam.is_laser());
        move |cell| {
            let of_group = |(group, share): (usize, &f64)| {
                let own = medium.opacities_in([group, cell], 0.0, temperature).unwrap_or_default();
                share * (own.absorption.max(own.rosseland) + own.scattering)
            };
            let laser = &medium.materials()[medium.material_in(cell)].laser_absorption;
            match is_laser {
                true => {
                    medium.scaling().absorption
                        * laser.at(medium.metric().position(cell), 0.0, temperature).max(0.0)
                }
                false => spectrum.iter().enumerate().map(of_group).sum(),
            }
        }
    }

    /// Calls `visit` with the axis of every face between this rank's cells, and with its two cells and their opacities.
    pub(crate) fn for_each_face(
        &self,
        warmth: f64,
        mut visit: impl FnMut(usize, [usize; 2], [f64; 2]),
    ) {
        let (grid, width) = (self.medium.grid(), self.medium.grid().cells(0));
        let (mut upper, mut lower) = (vec![0.0; width], vec![0.0; width]);
        for row in 0..grid.rows() {
            self.opacities(warmth, row, &mut upper);
            for axis in 0..grid.dimension() {
                let stride = grid.stride(axis);
                if axis == 0 {
                    lower[1..].copy_from_slice(&upper[..width - 1]);
                } else if grid.indices(row * width)[axis] > 0 {
                    self.opacities(warmth, row - stride / width, &mut lower);
                } else {
                    continue;
                }
                for i in usize::from(axis == 0)..width {
                    visit(axis, [row * width + i - stride, row * width + i], [lower[i], upper[i]]);
                }
            }
        }
    }

    /// Calls `visit` with every entrance whose cell has more than some optical depth. `is_lit` picks those on the sides.
    pub(crate) fn for_each_entrance(
        &self,
        warmth: f64,
        depth: f64,
        is_lit: impl Fn(Side, usize) -> bool,
        mut visit: impl FnMut(Entrance),
    ) {
        let (metric, grid) = (self.medium.metric(), self.medium.grid());
        let mut offer = |entrance: Entrance| {
            if entrance.opacity * metric.width(entrance.cell, entrance.axis) > depth {
                visit(entrance);
            }
        };
        self.for_each_face(warmth, |axis, [below, above], opacities| {
            let (cell, inward, outside, opacity) = match opacities {
                [b, a] if a > CONTRAST * b => (above, End::Upper, below, a),
                [b, a] if b > CONTRAST * a => (below, End::Lower, above, b),
                _ => return,
            };
            offer(Entrance { axis, cell, inward, outside: Some(outside), opacity });
        });
        for side in grid.sides() {
            for cell in self.wall_samples(side).filter(|&cell| is_lit(side, cell)) {
                let inward = if side.end() == End::Lower { End::Upper } else { End::Lower };
                let opacity = self.opacity_in(warmth, cell);
                offer(Entrance { axis: side.axis(), cell, inward, outside: None, opacity });
            }
        }
    }

    /// The same for both cells of each face at which a source ends within opaque matter. What leaks across comes from
    /// one free path, so thick cells let next to nothing through, and finer ones agree with them.
    pub(crate) fn for_each_end_of_source(
        &self,
        warmth: f64,
        depth: f64,
        mut visit: impl FnMut(Entrance),
    ) {
        let (medium, metric) = (self.medium, self.medium.metric());
        let is_source = |own: &Material| !own.source.is_zero() || own.temperature.is_some();
        if !medium.materials().iter().any(is_source) {
            return;
        }
        let shines = |cell: usize| is_source(&medium.materials()[medium.material_in(cell)]);
        self.for_each_face(warmth, |axis, cells, opacities| {
            for (own, inward) in [(0, End::Lower), (1, End::Upper)] {
                let (cell, outside, opacity) = (cells[own], cells[1 - own], opacities[own]);
                if opacity * metric.width(cell, axis) > depth && shines(cell) != shines(outside) {
                    visit(Entrance { axis, cell, inward, outside: Some(outside), opacity });
                }
            }
        });
    }

    /// Whether much light passes a wall at a cell, inward or outward.
    pub(crate) fn is_bright(&self, side: Side, cell: usize) -> bool {
        let place = self.medium.metric().position(cell);
        let own = self.problem.temperature.as_ref().map_or(0.0, |value| value.at(place, 0.0, 0.0));
        self.is_open(side) && own.max(self.wall_temperature(side, cell)) > BRIGHT * self.hottest
    }

    pub(crate) fn is_open(&self, side: Side) -> bool {
        matches!(
            self.problem.wall_on(side),
            Some((Wall::Lit(_) | Wall::Spectrum(_) | Wall::Flux(_) | Wall::Vacuum, _))
        )
    }

    /// The opacity at any place, in the user's units.
    pub(crate) fn opacity_at(&self, place: [f64; 3]) -> f64 {
        let temperature = self.medium.floored(self.hottest);
        let Some(index) = self.problem.material_at(place) else { return 0.0 };
        self.medium.rosseland_mean(temperature, |group| {
            let Material { absorption, rosseland, scattering, .. } =
                &self.medium.materials_by_group()[group][index];
            [rosseland.as_ref().unwrap_or(absorption), scattering]
                .iter()
                .map(|opacity| opacity.at(place, 0.0, temperature).max(0.0))
                .sum()
        })
    }
}

/// Surveys a problem on its own mesh, for a run to `end`.
pub(crate) fn with_survey<T>(
    problem: &Problem,
    end: f64,
    look: impl FnOnce(&Survey<'_>) -> T,
) -> Result<T, Refusal> {
    let (metric, scaling) =
        (problem.metric(), Scaling::new(problem.model, problem.constants, problem.epsilon));
    Medium::new(problem, &metric, scaling, 0.0)
        .map(|medium| look(&Survey::new(problem, &medium, end)))
        .map_err(|fault| fault.into_refusal(&metric))
}

/// The highest temperature that the walls, the sources or the initial state give in a run to `end`.
pub fn highest_temperature(problem: &Problem, medium: &Medium, end: f64) -> f64 {
    Survey::new(problem, medium, end).hottest.max(medium.hottest())
}

/// The optical depth that the mesh would have along its longest side, if it were all as clear as its clearest cell
/// at that temperature.
pub fn least_depth(problem: &Problem, end: f64) -> Result<f64, Refusal> {
    with_survey(problem, end, |survey| {
        let (grid, mut least) = (survey.medium.grid(), f64::INFINITY);
        let mut opacities = vec![0.0; grid.cells(0)];
        for row in 0..grid.rows() {
            survey.opacities(1.0, row, &mut opacities);
            least = opacities.iter().copied().fold(least, f64::min);
        }
        least * grid.longest_side()
    })
}
