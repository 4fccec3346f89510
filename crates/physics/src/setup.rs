//! Turns a problem into the arrays that a scheme starts from.

use std::sync::Arc;

use radpn_formula::Line;
use radpn_mesh::{Grid, Metric, Side};

use crate::average::Averager;
use crate::error::Allowed;
use crate::spectrum::integrated;
use crate::{
    Coefficient, Drive, Fault, FlowStart, Matter, Medium, Model, Problem, Refusal, Scaling, Source,
    Wall, WallMatter, cell_field,
};

/// A checked problem on a grid, at t = 0 and in scaled units.
#[non_exhaustive]
pub struct Setup {
    /// The material.
    pub matter: Matter,
    /// By group: φ = cE in each cell.
    pub phi: Vec<Vec<f64>>,
    /// The source, if there is one.
    pub source: Option<Source>,
    /// The wall on each side of the grid.
    pub walls: Vec<Wall>,
    /// For each side, what shines in if the wall is open. For an extrapolated wall that is the
    /// initial φ of the cells beside it.
    pub drives: Vec<Option<Drive>>,
    /// Whether the cells are the corners of others, whose values belong to the vertices.
    pub has_corners: bool,
    /// If matter moves.
    pub flow: Option<FlowStart>,
    /// By side: its matter, if it is a thick wall.
    pub thick_walls: Vec<Option<WallMatter>>,
}

impl Setup {
    /// Samples a problem on its own grid.
    pub fn new(problem: &Problem) -> Result<Self, Refusal> {
        Self::subdivided(problem, 1)
    }

    /// Samples a problem with each cell cut into `factor` parts along every axis. The parts have
    /// their cell's material.
    pub fn subdivided(problem: &Problem, factor: usize) -> Result<Self, Refusal> {
        problem.validate()?;
        let metric = if factor > 1 {
            Metric::from(&problem.mesh.subdivided(factor))
        } else {
            problem.metric()
        };
        Self::sample(problem, &metric).map_err(|fault| fault.into_refusal(&metric))
    }

    fn sample(problem: &Problem, metric: &Metric) -> Result<Self, Fault> {
        let grid = metric.grid();
        let scaling = Scaling::new(problem.model, problem.constants, problem.epsilon);
        let mut temperature = match &problem.temperature {
            Some(value) => averages(metric, value, |t| t, "initial.temperature")?,
            None if problem.model == Model::Linear => Vec::new(),
            None => vec![0.0; grid.cell_count()],
        };
        let mut given = Vec::new();
        if problem.materials.iter().any(|own| own.temperature.is_some()) {
            let medium = Fault::agree(grid, Medium::new(problem, metric, scaling, 0.0))?;
            Fault::agree(grid, medium.give_temperatures(0.0, &mut temperature))?;
            given.extend(medium.given_cells().map(|cell| (cell, temperature[cell])));
        }
        let phi = initial_radiation(problem, metric, scaling, &given)?;
        let (walls, drives) = Fault::agree(grid, walls(problem, metric, scaling, &phi))?;
        let totals = (0..grid.cell_count()).map(|cell| phi.iter().map(|own| own[cell]).sum());
        let largest = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
        let brightest = drives
            .iter()
            .flatten()
            .map(|drive| largest(drive.values()))
            .chain(totals)
            .fold(0.0, f64::max);
        let hottest =
            grid.partition().largest(largest(&temperature).max(scaling.temperature_of(brightest)));
        let mut medium = Fault::agree(grid, Medium::new(problem, metric, scaling, hottest))?;
        let flow = problem.flow_start(&medium)?;
        let moving = flow.as_ref().map(|own| {
            (
                problem.with_moving_materials(),
                Arc::new(cell_field(&problem.mesh, own.densities.clone())),
            )
        });
        if let Some((problem, density)) = &moving {
            medium = Medium::new(problem, metric, scaling, hottest)?;
            medium.follow(metric, density);
        }
        let mut matter = Fault::agree(grid, Matter::new(medium, temperature))?;
        matter.refresh_opacity(0.0)?;
        matter.check_conductivities()?;
        let mut source = Source::unsampled(moving.as_ref().map_or(problem, |own| &own.0), metric)?;
        if let Some((_, density)) = &moving {
            matter.stated_pressures(matter.temperature())?;
            source.iter_mut().for_each(|own| own.follow(metric, density));
        }
        source.iter_mut().try_for_each(|own| own.sample(0.0))?;
        Ok(Self {
            thick_walls: grid
                .sides()
                .map(|side| problem.wall_matter(side, matter.medium()))
                .collect(),
            flow,
            matter,
            phi,
            source,
            walls,
            drives,
            has_corners: metric.mesh().cell_count() > problem.mesh.cell_count(),
        })
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        self.matter.medium().grid()
    }

    /// The sizes of its cells.
    pub fn metric(&self) -> &Metric {
        self.matter.medium().metric()
    }

    /// Whether each axis wraps round. One that the grid lacks does not.
    pub fn periodic(&self) -> [bool; 3] {
        [0, 1, 2]
            .map(|axis| matches!(self.walls.get(Side::pair(axis)[0].index()), Some(Wall::Periodic)))
    }
}

/// φ of each group at t = 0. `given` has the cells whose temperature is given, with that.
fn initial_radiation(
    problem: &Problem,
    metric: &Metric,
    scaling: Scaling,
    given: &[(usize, f64)],
) -> Result<Vec<Vec<f64>>, Fault> {
    let from_energy = |value: &Coefficient| {
        averages(metric, value, |e| scaling.constants.light_speed * e, "initial.radiation_energy")
    };
    let mut total = match (&problem.radiation_energy, &problem.temperature) {
        (Some(value), _) if value.is_spectral() => {
            return integrated(problem.groups.as_ref(), value).iter().map(from_energy).collect();
        }
        (Some(value), _) => from_energy(value)?,
        (None, Some(value)) => {
            averages(metric, value, |t| scaling.planck(t), "initial.temperature")?
        }
        (None, None) => vec![0.0; metric.grid().cell_count()],
    };
    if problem.radiation_energy.is_none() {
        given.iter().for_each(|&(cell, t)| total[cell] = scaling.planck(t));
    }
    if problem.group_count() == 1 {
        return Ok(vec![total]);
    }
    let mut by_group = vec![total.clone(); problem.group_count()];
    for (cell, &phi) in total.iter().enumerate() {
        let shares = problem.reduced().shares.values(scaling.temperature_of(phi));
        by_group.iter_mut().zip(shares).for_each(|(own, share)| own[cell] *= share);
    }
    Ok(by_group)
}

/// The wall and the drive of each side. A cut between ranks is a mirror behind the ghost layers.
fn walls(
    problem: &Problem,
    metric: &Metric,
    scaling: Scaling,
    phi_by_group: &[Vec<f64>],
) -> Result<(Vec<Wall>, Vec<Option<Drive>>), Fault> {
    let grid = metric.grid();
    let on_side = |(side, (wall, _)): (Side, (&Wall, String))| {
        let is_cut =
            side.axis() + 1 == grid.dimension() && grid.partition().cuts()[side.index() % 2];
        let wall = if is_cut { &Wall::Reflective } else { wall };
        let beside = |phi: &Vec<f64>| grid.wall_cells(side).map(|cell| phi[cell]).collect();
        let drive = match wall {
            Wall::Lit(_) | Wall::Spectrum(_) | Wall::Flux(_) | Wall::Finished(_) | Wall::Vacuum => {
                Some(Drive::new(problem, metric, side, scaling)?)
            }
            Wall::Extrapolation => Some(Drive::steady(
                metric,
                side,
                scaling,
                phi_by_group.iter().map(beside).collect(),
            )),
            Wall::Reflective | Wall::Periodic => None,
        };
        Ok((wall.clone(), drive))
    };
    grid.sides().filter_map(|side| Some((side, problem.wall_on(side)?))).map(on_side).collect()
}

/// The cell averages of `convert(value)`, which may not be negative.
fn averages(
    metric: &Metric,
    value: &Coefficient,
    convert: impl Fn(f64) -> f64 + Sync,
    key: &str,
) -> Result<Vec<f64>, Fault> {
    let grid = metric.grid();
    let mut averages = vec![value.constant().map_or(0.0, &convert); grid.cell_count()];
    if value.constant().is_none() {
        let integrand = |line: &Line<'_>, values: &mut [f64]| {
            value.evaluate(line, values);
            values.iter_mut().for_each(|value| *value = convert(*value));
        };
        Averager::new(metric, &[]).average(&integrand, &mut averages);
    }
    Fault::agree(grid, Allowed::NotNegative.check(0, &averages, || key.into()))?;
    Ok(averages)
}
