//! The radiation that shines in through an open wall.

use std::sync::Arc;

use radpn_formula::Variable;
use radpn_mesh::{End, Grid, Metric, Side};

use crate::error::Allowed;
use crate::spectrum::{PlanckShares, integrated};
use crate::{Coefficient, Fault, Problem, Scaling, Wall};

/// The faces whose light is evaluated together.
const BATCH: usize = 64;

/// What lights a wall.
enum Light {
    Temperature(Coefficient, Arc<PlanckShares>),
    /// The energy density of each group.
    Spectrum(Vec<Coefficient>),
}

/// φ_b, which is acT_b⁴ for a black body, at the middle of each cell face on one wall.
pub struct Drive {
    metric: Metric,
    side: Side,
    scaling: Scaling,
    /// The light and its key, if it changes with time.
    changing: Option<(Light, String)>,
    varies_in_space: bool,
    values: Vec<f64>,
    /// Each group's part of those, if there are several.
    by_group: Vec<Vec<f64>>,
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
            varies_in_space: true,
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
        (drive.changing, drive.varies_in_space) = (Some((light, key)), given.varies_in_space());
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
        let (grid, axis) = (self.metric.grid(), self.side.axis());
        let wall = wall_coordinate(grid, self.side);
        let (mut cells, mut points, mut values) =
            ([0; BATCH], [([0.0; 3], time); BATCH], [0.0; BATCH]);
        let mut along = grid.wall_cells(self.side);
        let distinct =
            if self.varies_in_space { self.values.len() } else { self.values.len().min(1) };
        for first in (0..distinct).step_by(BATCH) {
            let count = BATCH.min(distinct - first);
            for (k, cell) in along.by_ref().take(count).enumerate() {
                (cells[k], points[k].0) = (cell, self.metric.position(cell));
                points[k].0[axis] = wall;
            }
            let evaluate = |given: &Coefficient, values: &mut [f64]| {
                given.at_each(&points[..count], 0.0, values);
                (0..count).try_for_each(|k| {
                    Allowed::NotNegative.check(cells[k], &[values[k]], || key.clone())
                })
            };
            match light {
                Light::Temperature(temperature, shares) => {
                    evaluate(temperature, &mut values)?;
                    for (index, &temperature) in (first..).zip(&values[..count]) {
                        self.values[index] = self.scaling.planck(temperature);
                        for (own, share) in self.by_group.iter_mut().zip(shares.values(temperature))
                        {
                            own[index] = share * self.values[index];
                        }
                    }
                }
                Light::Spectrum(energies) => {
                    self.values[first..][..count].fill(0.0);
                    for (group, energy) in energies.iter().enumerate() {
                        evaluate(energy, &mut values)?;
                        for (index, energy) in (first..).zip(&values[..count]) {
                            let phi = self.scaling.constants.light_speed * energy;
                            self.values[index] += phi;
                            self.by_group
                                .get_mut(group)
                                .into_iter()
                                .for_each(|own| own[index] = phi);
                        }
                    }
                }
            }
        }
        if distinct < self.values.len() {
            for values in self.by_group.iter_mut().chain([&mut self.values]) {
                let first = values[0];
                values.fill(first);
            }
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
