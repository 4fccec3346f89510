//! The radiation that shines in through an open wall.

mod faces;
mod surface;

use std::sync::Arc;

use radpn_formula::Variable;
use radpn_mesh::{Grid, Metric, Side};

use crate::spectrum::{PlanckShares, integrated};
use crate::{Coefficient, Fault, Medium, Problem, Scaling, Wall};
use faces::Sampler;
pub(crate) use faces::{Faces, Integrand, wall_coordinate};
use surface::Surface;
pub use surface::WallResponse;

/// What lights a wall. Each has the φ for which a unit of it stands, unless it is a temperature.
enum Light {
    Temperature(Coefficient, Arc<PlanckShares>),
    /// That of all groups together, with the spectrum of the black body that gives as much.
    Total(Coefficient, f64, Arc<PlanckShares>),
    ByGroup(Vec<Coefficient>, f64),
}

/// φ_b, which is acT_b⁴ for a black body, averaged over each cell face on one wall.
pub struct Drive {
    metric: Metric,
    side: Side,
    scaling: Scaling,
    /// The light and its key, if it changes with time.
    changing: Option<(Light, String)>,
    sampler: Sampler,
    /// Unless the wall is black and whole, and nothing touches it.
    surface: Option<Surface>,
    values: Vec<f64>,
    /// Each group's part of those, if there are several.
    by_group: Vec<Vec<f64>>,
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
            sampler: Sampler::new(metric, side, false),
            surface: None,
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
        let shares = problem.reduced().shares.clone();
        let light = match problem.wall_on(side).map(|wall| wall.0) {
            None | Some(Wall::Lit(_)) => Light::Temperature(given.clone(), shares),
            Some(wall) if given.is_spectral() => Light::ByGroup(
                integrated(problem.groups.as_ref(), given),
                wall.phi_per_unit(problem),
            ),
            Some(wall) => Light::Total(given.clone(), wall.phi_per_unit(problem), shares),
        };
        let all = || problem.wall_coefficients().filter(|own| own.0 == side).map(|own| own.1);
        drive.sampler = Sampler::new(metric, side, all().any(Coefficient::varies_in_space));
        drive.surface = Surface::new(problem, side, given, drive.values.len());
        drive.changing = Some((light, key));
        drive.sample(0.0)?;
        drive.changing.take_if(|_| !all().any(|own| own.varies_with(Variable::Time)));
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
        let scaling = self.scaling;
        if let Some(surface) = &mut self.surface {
            surface.sample(&mut self.sampler, time, key)?;
        }
        for group in 0..self.by_group.len().max(1) {
            let given = match light {
                Light::Temperature(given, _) | Light::Total(given, ..) => given,
                Light::ByGroup(given, _) => &given[group],
            };
            let convert = &|own: f64| match light {
                Light::Temperature(_, shares) => scaling.planck(own) * shares.of_group(group, own),
                Light::Total(_, unit, shares) => {
                    unit * own * shares.of_group(group, scaling.temperature_of(unit * own))
                }
                Light::ByGroup(_, unit) => unit * own,
            };
            let values = self.by_group.get_mut(group).unwrap_or(&mut self.values);
            let integrand = Integrand {
                convert,
                weight: self.surface.as_ref().map(|own| own.emitting(group)),
                ..Integrand::of(given)
            };
            self.sampler.average(integrand, time, || key.clone(), values)?;
            self.surface.iter_mut().for_each(|surface| surface.take_emission(group, values));
        }
        for (face, total) in
            self.values.iter_mut().enumerate().filter(|_| !self.by_group.is_empty())
        {
            *total = self.by_group.iter().map(|own| own[face]).sum();
        }
        Ok(())
    }

    /// The energy that one group's own light carries in during a unit of time, as scaled energy density times relative volume.
    pub fn inflow(&self, group: usize) -> f64 {
        let (cells, owned) =
            (self.metric.grid().wall_cells(self.side), self.metric.grid().owned_cells());
        let own = cells
            .zip(self.responses(group))
            .filter(|(cell, own)| own.emitted != 0.0 && owned.contains(cell));
        own.map(|(cell, own)| 0.25 * own.emitted * self.metric.area(cell, self.side)).sum()
    }

    /// What each face does to one group, in the order of [`Grid::wall_cells`].
    pub fn responses(&self, group: usize) -> impl ExactSizeIterator<Item = WallResponse> {
        (0..self.values.len()).map(move |face| self.response(group, face))
    }

    /// That of one face.
    #[inline]
    pub fn response(&self, group: usize, face: usize) -> WallResponse {
        let phi = self.of_group(group)[face];
        self.surface.as_ref().map_or(WallResponse::black(phi), |own| own.response(group, face, phi))
    }

    /// In each face, the φ of one group with which the net flux through it would vanish. That is φ_b, unless it reflects a beam.
    pub fn levels(&self, group: usize) -> &[f64] {
        self.surface.as_ref().map_or(self.of_group(group), |own| &own.levels[group])
    }

    /// Whether it is gray.
    pub fn reflects(&self) -> bool {
        self.surface.as_ref().is_some_and(Surface::reflects)
    }

    /// Whether it is a wall of a substance.
    pub fn is_thick(&self) -> bool {
        self.surface.as_ref().is_some_and(|own| own.is_thick)
    }

    /// Lets a face of such a wall reflect a share of the light, and emit some φ with the spectrum of a black body that gives as much.
    pub fn glow(&mut self, medium: &Medium, face: usize, albedo: f64, emitted: f64) {
        let (Some(surface), temperature) =
            (&mut self.surface, self.scaling.temperature_of(emitted))
        else {
            return;
        };
        if self.by_group.is_empty() {
            self.values[face] = surface.glow([0, face], albedo, emitted);
            return;
        }
        for (group, values) in self.by_group.iter_mut().enumerate() {
            values[face] = surface.glow(
                [group, face],
                albedo,
                emitted * medium.shares().of_group(group, temperature),
            );
        }
        self.values[face] = self.by_group.iter().map(|own| own[face]).sum();
    }

    /// Sets the flux of the beams that land on a face of such a wall.
    pub fn land(&mut self, face: usize, flux: f64) {
        self.surface.iter_mut().for_each(|own| own.landed[face] = flux);
    }

    /// That flux.
    pub fn landed(&self, face: usize) -> f64 {
        self.surface.as_ref().map_or(0.0, |own| own.landed[face])
    }

    /// Takes cells that have moved.
    pub fn follow(&mut self, metric: &Metric) {
        self.metric = metric.clone();
    }

    /// Whether some of that may be as from a mirror.
    pub fn mirrors(&self) -> bool {
        self.surface.as_ref().is_some_and(Surface::mirrors)
    }

    /// Whether what it reflects changes with time.
    pub fn reflection_changes(&self) -> bool {
        self.surface.as_ref().is_some_and(|own| own.changes)
    }

    /// If it is gray or has holes: the share of each face that is no hole.
    pub fn solid_shares(&self) -> Option<&[f64]> {
        self.surface.as_ref().filter(|own| own.is_opaque).map(|own| &own.solid[..])
    }

    /// If the material touches it: the share of each face that is no hole, and its temperature there.
    pub fn contact(&self) -> impl Iterator<Item = [f64; 2]> {
        self.surface
            .iter()
            .flat_map(|own| own.solid.iter().zip(&own.contact).map(|(share, t)| [*share, *t]))
    }

    /// Sets the φ that a face of a gray wall gives off for the light of beams that falls on it.
    pub fn reflect_beams(&mut self, [group, face]: [usize; 2], phi: f64) {
        let own = self.of_group(group)[face];
        self.surface
            .iter_mut()
            .for_each(|surface| surface.reflect_beams([group, face], [own, phi]));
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
            let mut drive = Self::new(problem, metric, *side, *scaling)?;
            // Nothing that was worked out from the old reflection is kept.
            drive.surface.iter_mut().for_each(|surface| surface.changes = true);
            return Ok(drive);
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
