//! Does for the points of a patch what the stencil update does for the others.

use std::ops::Range;

use radpn_parallel::lanewise;
use radpn_physics::{Drive, PointOpacity};
use radpn_transport::{GAMMA, Stage};

use super::columns::{Columns, dot};
use super::damping::Damping;
use super::patch::{Patch, Wall};
use crate::discretisation::Discretisation;
use crate::update::{Rule, Update};

/// 1/(1 + τD) of each mode at each point.
#[derive(Default)]
pub(super) struct Survival {
    values: Columns,
    /// The τ that it holds for, if opacities never change.
    pub(super) length: Option<f64>,
}

impl Patch {
    /// Updates some points from what the stencil update has found there, ready for [`Patch::store`].
    pub(crate) fn take_over(
        &mut self,
        discretisation: &Discretisation,
        opacity: &PointOpacity,
        update: &Update<'_>,
        points: &Range<usize>,
    ) {
        let held = self.held(points);
        let pairs = [&mut self.start, &mut self.streaming].into_iter().zip(&mut self.sampled);
        let modes = &self.damping.modes;
        for (columns, sampled) in pairs.skip(usize::from(update.rule == Rule::Response)) {
            if sampled.move_to(held.start * modes.len(), self.moments.of_mut(&held)) {
                columns.encode(modes, points, self.moments.matrix(&held));
            } else {
                columns.of_mut(points).fill(0.0);
            }
        }
        self.shine(discretisation, update.drives, points);
        self.apply(opacity, update, points);
    }

    /// Adds to `streaming` the force of what shines in, if these are the faces of a wall.
    fn shine(
        &mut self,
        discretisation: &Discretisation,
        drives: &[Option<Drive>],
        points: &Range<usize>,
    ) {
        let Some(Wall { side, force, .. }) = self.wall(discretisation) else { return };
        let Some(Some(drive)) = drives.get(side.index()) else { return };
        for (point, incoming) in points.clone().zip(&drive.levels(0)[points.start..]) {
            let modes = self.streaming.at_mut(point).iter_mut().zip(&self.damping.modes.flux);
            modes.for_each(|(streaming, share)| *streaming -= force * incoming * share);
        }
    }

    /// Finds `result` from `start` and `streaming`. In place of [`Rule::Exact`] it takes a step of
    /// SDIRK2, and [`Rule::Product`] is weighted by volume.
    pub(crate) fn apply(
        &mut self,
        opacity: &PointOpacity,
        update: &Update<'_>,
        points: &Range<usize>,
    ) {
        if update.rule == Rule::Exact && !opacity.is_anisotropic() {
            self.advance_isotropic(opacity, GAMMA * update.length, points);
        } else {
            points.clone().for_each(|point| self.apply_at(opacity, update, point));
        }
        self.finish(points);
    }

    fn apply_at(
        &mut self,
        opacity: &PointOpacity,
        &Update { rule, length, .. }: &Update<'_>,
        point: usize,
    ) {
        let (start, streaming) = (self.start.at(point), self.streaming.at(point));
        let (damping, result, spare) =
            (&mut self.damping, self.result.at_mut(point), self.moments.at_mut(point));
        if rule == Rule::Response {
            result.iter_mut().zip(streaming).for_each(|(u, f)| *u = length * f);
            return damping.solve_with_flux(opacity, point, length, result, spare);
        }
        if rule == Rule::Product {
            damping.multiply(opacity, point, length, start, result);
            let volume = damping.points[point].volume;
            return result
                .iter_mut()
                .zip(streaming)
                .for_each(|(u, f)| *u = volume * (*u - length * f));
        }
        let length = if rule == Rule::BackwardEuler { length } else { GAMMA * length };
        (0..start.len()).for_each(|j| result[j] = start[j] + length * streaming[j]);
        damping.solve_with_flux(opacity, point, length, result, spare);
        if rule != Rule::BackwardEuler {
            let extrapolation = Stage::SDIRK_EXTRAPOLATION;
            (0..start.len()).for_each(|j| {
                result[j] =
                    start[j] + extrapolation * (result[j] - start[j]) + length * streaming[j]
            });
            damping.solve_with_flux(opacity, point, length, result, spare);
        }
    }

    /// Both stages, each of `length`, where D is diagonal but for the net flux's part. All points go through each loop together.
    fn advance_isotropic(&mut self, opacity: &PointOpacity, length: f64, points: &Range<usize>) {
        if self.survival.length != Some(length) {
            // Opacities that never change are worked out for all points at once.
            self.survival.length = opacity.first_row_like(self.damping.location, 0).map(|_| length);
            let wanted = self.survival.length.map_or(points.clone(), |_| 0..self.len());
            self.find_survival(opacity, length, &wanted);
        }
        let (start, streaming) = (self.start.of(points), self.streaming.of(points));
        let (survival, values) = (self.survival.values.of(points), self.result.of_mut(points));
        lanewise!(values.len(), read[start, streaming, survival], write[values], {
            values = (start + length * streaming) * survival;
        });
        resist_flux(&self.damping, points, length, survival, values);
        lanewise!(values.len(), read[start, streaming, survival], write[values], {
            values = (start + Stage::SDIRK_EXTRAPOLATION * (values - start) + length * streaming) * survival;
        });
        resist_flux(&self.damping, points, length, survival, values);
    }

    fn find_survival(&mut self, opacity: &PointOpacity, length: f64, wanted: &Range<usize>) {
        let Damping { location, modes, points, rates, .. } = &self.damping;
        self.survival.values.resize(modes.len(), points.len());
        let values = self.survival.values.of_mut(wanted);
        for (point, totals) in
            points[wanted.clone()].iter().zip(values.chunks_exact_mut(modes.len()))
        {
            totals.fill(point.plain_share * opacity.lines(*location, point.row)[0][point.i]);
        }
        lanewise!(values.len(), read[rates = rates.of(wanted)], write[values], {
            values = 1.0 / (1.0 + length * (values + rates));
        });
    }

    /// Makes `result` ready for [`Patch::store`].
    pub(crate) fn finish(&mut self, points: &Range<usize>) {
        let (held, values) = (self.held(points), self.result.of_mut(points));
        let [size] = lanewise!(values.len(), write[values], sum[size], {
            values = values.flushed();
            size = size + values.abs();
        });
        if size == 0.0 {
            return self.moments.of_mut(&held).fill(0.0);
        }
        self.moments.decode(&self.damping.modes, &held, self.result.matrix(points));
    }
}

/// Takes the net flux's own opacity into a stage, by the formula of Sherman and Morrison.
fn resist_flux(
    damping: &Damping,
    points: &Range<usize>,
    length: f64,
    survival: &[f64],
    values: &mut [f64],
) {
    let flux = &damping.modes.flux;
    if !damping.resists_flux {
        return;
    }
    let columns = values.chunks_exact_mut(flux.len()).zip(survival.chunks_exact(flux.len()));
    for ((values, survival), point) in
        columns.zip(&damping.points[points.clone()]).filter(|entry| entry.1.flux_opacity() != 0.0)
    {
        let responses = || flux.iter().zip(survival).map(|(share, survival)| share * survival);
        let mobility: f64 = responses().zip(flux).map(|(response, share)| response * share).sum();
        let depth = length * point.flux_opacity();
        let factor = depth * dot(flux, values) / (1.0 + depth * mobility);
        values
            .iter_mut()
            .zip(responses())
            .for_each(|(value, response)| *value -= factor * response);
    }
}
