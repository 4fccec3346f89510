//! The radiation that shines in through an open wall.

use radpn_formula::Variable;
use radpn_mesh::{End, Grid, Metric, Side};

use crate::error::Allowed;
use crate::{Coefficient, Fault, Problem, Scaling, Wall};

/// φ_b = acT_b⁴ at the middle of each cell face on one wall.
pub struct Drive {
    metric: Metric,
    side: Side,
    scaling: Scaling,
    /// The temperature and its key, if it changes with time.
    changing: Option<(Coefficient, String)>,
    values: Vec<f64>,
}

/// Where a wall stands along its normal.
pub(crate) fn wall_coordinate(grid: &Grid, side: Side) -> f64 {
    if side.end() == End::Upper { grid.upper(side.axis()) } else { grid.lower(side.axis()) }
}

impl Drive {
    pub(crate) fn steady(metric: &Metric, side: Side, scaling: Scaling, values: Vec<f64>) -> Self {
        Self { metric: metric.clone(), side, scaling, changing: None, values }
    }

    pub(crate) fn lit(
        metric: &Metric,
        side: Side,
        scaling: Scaling,
        temperature: &Coefficient,
        key: String,
    ) -> Result<Self, Fault> {
        let mut drive =
            Self::steady(metric, side, scaling, vec![0.0; metric.grid().wall_cells(side).len()]);
        drive.changing = Some((temperature.clone(), key));
        drive.sample(0.0)?;
        drive.changing.take_if(|_| !temperature.varies_with(Variable::Time));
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
        let Some((temperature, key)) = &self.changing else { return Ok(()) };
        let (grid, axis) = (self.metric.grid(), self.side.axis());
        let wall = wall_coordinate(grid, self.side);
        for (index, cell) in grid.wall_cells(self.side).enumerate() {
            let mut position = self.metric.position(cell);
            position[axis] = wall;
            let value = temperature.at(position, time, 0.0);
            Allowed::NotNegative.check(cell, &[value], || key.clone())?;
            self.values[index] = self.scaling.planck(value);
            if !temperature.varies_in_space() {
                self.values.fill(self.scaling.planck(value));
                break;
            }
        }
        Ok(())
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
        match problem.wall_on(*side) {
            Some((Wall::Lit(value), key)) => {
                Self::lit(metric, *side, *scaling, value, key + ".temperature")
            }
            _ => Ok(Self::steady(metric, *side, *scaling, self.values.clone())),
        }
    }

    /// φ_b, in the order of [`Grid::wall_cells`].
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}
