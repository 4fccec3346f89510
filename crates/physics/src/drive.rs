//! The radiation that shines in through an open wall.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use radpn_formula::{Line, Variable};
use radpn_mesh::{End, Geometry, Grid, Mesh, Metric, Side};

use crate::average::{Averager, LONGEST_LINE};
use crate::error::Allowed;
use crate::spectrum::{PlanckShares, integrated};
use crate::{Coefficient, Fault, Problem, Scaling, Wall};

/// What lights a wall.
enum Light {
    Temperature(Coefficient, Arc<PlanckShares>),
    /// The energy density of each group.
    Spectrum(Vec<Coefficient>),
}

/// φ_b, which is acT_b⁴ for a black body, averaged over each cell face on one wall.
pub struct Drive {
    metric: Metric,
    side: Side,
    scaling: Scaling,
    /// The light and its key, if it changes with time.
    changing: Option<(Light, String)>,
    /// If the light varies along the wall.
    faces: Option<Faces>,
    values: Vec<f64>,
    /// Each group's part of those, if there are several.
    by_group: Vec<Vec<f64>>,
}

/// The faces of a wall, as the cells of a mesh with one axis less. Each rank has them all, so that ranks need not meet.
pub(crate) struct Faces {
    /// The axes along the wall.
    axes: Vec<usize>,
    averager: Averager,
    averages: Vec<f64>,
    /// Those of this rank's wall cells.
    own: Vec<usize>,
}

impl Faces {
    /// The wall of a mesh with one axis is a point, and has none.
    pub(crate) fn new(metric: &Metric, side: Side) -> Option<Self> {
        let (mesh, grid) = (metric.mesh(), metric.grid());
        let axes: Vec<_> = (0..mesh.dimension()).filter(|&axis| axis != side.axis()).collect();
        let geometry = if *axes.first()? == 0 { mesh.geometry() } else { Geometry::Cartesian };
        let edges: Vec<_> = axes.iter().map(|&axis| mesh.edges(axis)).collect();
        let wall = Mesh::new(geometry, &edges).ok()?;
        let face = |cell: usize| mesh.grid().wall_face(side, grid.global_cell(cell));
        Some(Self {
            averager: Averager::new(&Metric::from(&wall), &[]),
            averages: vec![0.0; wall.cell_count()],
            own: grid.wall_cells(side).map(face).collect(),
            axes,
        })
    }

    /// Writes the averages of `convert(given)` on a wall through a point. Where `given` is negative, they are one
    /// of its negative values.
    pub(crate) fn average(
        &mut self,
        given: &Coefficient,
        (through, time): ([f64; 3], f64),
        convert: &(dyn Fn(f64) -> f64 + Sync),
        out: &mut [f64],
    ) {
        let negative = AtomicU64::new(f64::NAN.to_bits());
        let integrand = |line: &Line<'_>, values: &mut [f64]| {
            let mut points = [(through, time); LONGEST_LINE];
            for ((place, _), &first) in points.iter_mut().zip(line.x) {
                self.axes.iter().zip([first, line.y]).for_each(|(&axis, at)| place[axis] = at);
            }
            if self.axes[0] == 0 {
                let [_, y, z] = points[0].0;
                given.evaluate(
                    &Line { y, z, time, temperature: &[0.0; LONGEST_LINE], ..*line },
                    values,
                );
            } else {
                given.at_each(&points[..values.len()], 0.0, values);
            }
            for value in values {
                if *value < 0.0 {
                    negative.fetch_max(value.to_bits(), Ordering::Relaxed);
                }
                *value = if *value < 0.0 { f64::NAN } else { convert(*value) };
            }
        };
        self.averager.average(&integrand, &mut self.averages);
        let negative = f64::from_bits(negative.into_inner());
        for (out, average) in out.iter_mut().zip(self.own.iter().map(|&face| self.averages[face])) {
            *out = if average.is_nan() { negative } else { average };
        }
    }
}

/// Where a wall stands along its normal.
pub(crate) fn wall_coordinate(grid: &Grid, side: Side) -> f64 {
    if side.end() == End::Upper { grid.upper(side.axis()) } else { grid.lower(side.axis()) }
}

impl Drive {
    /// From the values of each group.
    pub(crate) fn steady(
        metric: &Metric,
        side: Side,
        scaling: Scaling,
        mut by_group: Vec<Vec<f64>>,
    ) -> Self {
        let values = (0..by_group[0].len())
            .map(|place| by_group.iter().map(|own| own[place]).sum())
            .collect();
        by_group.truncate(if by_group.len() > 1 { usize::MAX } else { 0 });
        Self {
            metric: metric.clone(),
            side,
            scaling,
            changing: None,
            faces: None,
            values,
            by_group,
        }
    }

    /// That of a side at t = 0. It is dark unless the problem lights it.
    pub(crate) fn new(
        problem: &Problem,
        metric: &Metric,
        side: Side,
        scaling: Scaling,
    ) -> Result<Self, Fault> {
        let dark = vec![vec![0.0; metric.grid().wall_cells(side).len()]; problem.group_count()];
        let mut drive = Self::steady(metric, side, scaling, dark);
        let Some((_, given, key)) = problem.lit_walls().find(|wall| wall.0 == side) else {
            return Ok(drive);
        };
        let light = match problem.wall_on(side) {
            Some((Wall::Spectrum(_), _)) => {
                Light::Spectrum(integrated(problem.groups.as_ref(), given))
            }
            _ => Light::Temperature(given.clone(), problem.reduced().shares.clone()),
        };
        drive.faces = given.varies_in_space().then(|| Faces::new(metric, side)).flatten();
        drive.changing = Some((light, key));
        drive.sample(0.0)?;
        drive.changing.take_if(|_| !given.varies_with(Variable::Time));
        Ok(drive)
    }

    /// Brings [`Drive::values`] of all the walls of a grid to a time.
    pub fn sample_all<'a>(
        grid: &Grid,
        drives: impl IntoIterator<Item = &'a mut Self>,
        time: f64,
    ) -> Result<(), Fault> {
        Fault::agree(grid, drives.into_iter().try_for_each(|drive| drive.sample(time)))
    }

    fn sample(&mut self, time: f64) -> Result<(), Fault> {
        let Some((light, key)) = &self.changing else { return Ok(()) };
        let (grid, scaling) = (self.metric.grid(), self.scaling);
        let mut through = self.metric.position(0);
        through[self.side.axis()] = wall_coordinate(grid, self.side);
        for group in 0..self.by_group.len().max(1) {
            let (given, convert): (_, &(dyn Fn(f64) -> f64 + Sync)) = match light {
                Light::Temperature(given, shares) => {
                    (given, &|t| scaling.planck(t) * shares.of_group(group, t))
                }
                Light::Spectrum(given) => (&given[group], &|e| scaling.constants.light_speed * e),
            };
            let values = self.by_group.get_mut(group).unwrap_or(&mut self.values);
            if let Some(faces) = &mut self.faces {
                faces.average(given, (through, time), convert, values);
            } else {
                let value = given.at(through, time, 0.0);
                values.fill(if value < 0.0 { value } else { convert(value) });
            }
            if let Some(face) =
                values.iter().position(|value| !(0.0..f64::INFINITY).contains(value))
            {
                let cell = grid.wall_cells(self.side).nth(face).unwrap_or(0);
                return Allowed::NotNegative.check(cell, &values[face..=face], || key.clone());
            }
        }
        for (face, total) in
            self.values.iter_mut().enumerate().filter(|_| !self.by_group.is_empty())
        {
            *total = self.by_group.iter().map(|own| own[face]).sum();
        }
        Ok(())
    }

    /// The energy that one group carries in during a unit of time, as scaled energy density times relative volume.
    pub fn inflow(&self, group: usize) -> f64 {
        let (cells, owned) =
            (self.metric.grid().wall_cells(self.side), self.metric.grid().owned_cells());
        let own = cells
            .zip(self.of_group(group))
            .filter(|(cell, phi)| **phi != 0.0 && owned.contains(cell));
        own.map(|(cell, phi)| 0.25 * phi * self.metric.area(cell, self.side)).sum()
    }

    /// The sum of [`Drive::values`] times the relative volume, over the cells that are not ghosts.
    pub fn sum(&self) -> f64 {
        let (cells, owned) =
            (self.metric.grid().wall_cells(self.side), self.metric.grid().owned_cells());
        let own = cells.zip(&self.values).filter(|(cell, _)| owned.contains(cell));
        own.map(|(cell, phi)| phi * self.metric.volume(cell)).sum()
    }

    /// The drive of the same problem with other values in its fields.
    pub fn restated(&self, problem: &Problem) -> Result<Self, Fault> {
        let Self { metric, side, scaling, .. } = self;
        if problem.lit_walls().any(|wall| wall.0 == *side) {
            return Self::new(problem, metric, *side, *scaling);
        }
        let by_group = (0..problem.group_count()).map(|group| self.of_group(group).to_vec());
        Ok(Self::steady(metric, *side, *scaling, by_group.collect()))
    }

    /// One group's part of [`Drive::values`].
    pub fn of_group(&self, group: usize) -> &[f64] {
        self.by_group.get(group).unwrap_or(&self.values)
    }

    /// φ_b, in the order of [`Grid::wall_cells`].
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}
