//! Points of one location whose moments are damped by a matrix D: on the same open walls, or on
//! opaque surfaces with the same normals. Their equations are solved in the [`Modes`] of D.

use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use radpn_mesh::{End, Location, Side};
use radpn_moments::FLUX_COUPLING;
use radpn_parallel::simd::Ahead;
use radpn_parallel::{lanewise, vectorised};
use radpn_physics::{Drive, PointOpacity};
use radpn_scheme::{GAMMA, SecondStage};

use super::anisotropic::Anisotropic;
use super::sampled::Sampled;
use crate::discretisation::{Discretisation, LEAD, Modes};
use crate::state::Moments;
use crate::sweep::{Rule, Update};

/// Points that are read or written together. Their loads overlap, and their lines stay in cache.
const CHUNK: usize = 32;

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A vector of moments or of modes for each point.
#[derive(Default)]
pub(crate) struct Columns {
    len: usize,
    values: Vec<f64>,
}

impl Columns {
    pub(crate) fn resize(&mut self, len: usize, points: usize) {
        self.len = len;
        self.values.resize(len * points, 0.0);
    }

    #[inline]
    pub(crate) fn at(&self, point: usize) -> &[f64] {
        &self.values[point * self.len..][..self.len]
    }

    #[inline]
    pub(crate) fn at_mut(&mut self, point: usize) -> &mut [f64] {
        &mut self.values[point * self.len..][..self.len]
    }

    /// Sets the modes from a column of moments for each point.
    fn encode(&mut self, modes: &Modes, moments: MatRef<'_, f64>) {
        let (len, points) = moments.shape();
        self.resize(len, points);
        let out = MatMut::from_column_major_slice_mut(&mut self.values, len, points);
        matmul(out, Accum::Replace, modes.vectors.transpose(), moments, 1.0, Par::Seq);
    }

    /// The inverse of [`Columns::encode`].
    fn decode(&self, modes: &Modes, moments: &mut [f64]) {
        let (len, points) = (modes.len(), moments.len() / modes.len());
        let out = MatMut::from_row_major_slice_mut(moments, len, points);
        matmul(
            out,
            Accum::Replace,
            &modes.vectors,
            MatRef::from_column_major_slice(&self.values, len, points),
            1.0,
            Par::Seq,
        );
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Point {
    /// Its row, and its index along x.
    pub(crate) row: usize,
    pub(crate) i: usize,
    /// Its relative volume.
    pub(crate) volume: f64,
    /// The share of the plain mean opacity that it sees.
    pub(super) plain_share: f64,
    /// On a face that is a surface: which, and the opacity that only the net flux sees there.
    pub(super) surface: Option<usize>,
    pub(crate) flux_opacity: f64,
}

impl Point {
    pub(super) fn plain(
        discretisation: &Discretisation,
        location: Location,
        row: usize,
        i: usize,
    ) -> Self {
        let (across, volumes) = discretisation.volumes(location, row);
        Self {
            row,
            i,
            volume: across * volumes[i],
            plain_share: 1.0,
            surface: None,
            flux_opacity: 0.0,
        }
    }
}

/// D at each point, but for the net flux's own part.
pub(crate) struct Damping {
    pub(crate) location: Location,
    pub(crate) modes: Arc<Modes>,
    pub(crate) points: Vec<Point>,
    /// Of each mode, besides the plain opacity.
    pub(super) rates: Columns,
    anisotropic: Option<Anisotropic>,
}

impl Damping {
    /// What a point sees of σₐ + σₛ and of σₛ, and the mean cosine.
    #[inline]
    fn plain(&self, opacity: &PointOpacity, point: usize) -> [f64; 3] {
        let Point { row, i, plain_share, .. } = self.points[point];
        let [total, scattering, cosine] =
            opacity.lines(self.location, row).map(|line| line.get(i).copied().unwrap_or(0.0));
        [plain_share * total, plain_share * scattering, cosine]
    }

    /// Divides the modes of one point by 1 + τD.
    #[inline]
    pub(crate) fn solve(
        &mut self,
        opacity: &PointOpacity,
        point: usize,
        length: f64,
        x: &mut [f64],
    ) {
        let [total, scattering, cosine] = self.plain(opacity, point);
        let diagonal = self.rates.at(point).iter().map(|rate| 1.0 + length * (total + rate));
        if scattering * cosine == 0.0 {
            return x.iter_mut().zip(diagonal).for_each(|(x, diagonal)| *x /= diagonal);
        }
        let anisotropic = self.anisotropic.get_or_insert_with(|| Anisotropic::new(x.len()));
        anisotropic.solve(&self.modes, diagonal, length * scattering, cosine, x);
    }

    /// As [`Damping::solve`], with the net flux's own opacity too.
    pub(crate) fn solve_with_flux(
        &mut self,
        opacity: &PointOpacity,
        point: usize,
        length: f64,
        x: &mut [f64],
        spare: &mut [f64],
    ) {
        self.solve(opacity, point, length, x);
        let depth = length * self.points[point].flux_opacity;
        if depth != 0.0 {
            // The formula of Sherman and Morrison
            spare.copy_from_slice(&self.modes.flux);
            self.solve(opacity, point, length, spare);
            let factor =
                depth * dot(&self.modes.flux, x) / (1.0 + depth * dot(&self.modes.flux, spare));
            x.iter_mut().zip(spare).for_each(|(x, response)| *x -= factor * *response);
        }
    }

    /// Writes (1 + τD) `x` for one point.
    fn multiply(
        &mut self,
        opacity: &PointOpacity,
        point: usize,
        length: f64,
        x: &[f64],
        out: &mut [f64],
    ) {
        let ([total, scattering, cosine], rates) =
            (self.plain(opacity, point), self.rates.at(point));
        (0..x.len()).for_each(|j| out[j] = (1.0 + length * (total + rates[j])) * x[j]);
        if scattering * cosine != 0.0 {
            let anisotropic = self.anisotropic.get_or_insert_with(|| Anisotropic::new(x.len()));
            anisotropic.subtract(&self.modes, length * scattering, cosine, x, out);
        }
    }

    /// One opacity that stands for D in a preconditioner.
    pub(crate) fn typical(&self, opacity: &PointOpacity, point: usize) -> f64 {
        let [total, scattering, cosine] = self.plain(opacity, point);
        let rates = self.rates.at(point).iter().zip(&self.modes.flux);
        (total - scattering * cosine).max(0.0)
            + rates.map(|(rate, share)| rate * share * share).sum::<f64>()
    }
}

/// An open wall that faces lie on.
#[derive(Clone, Copy)]
pub(crate) struct Wall {
    pub(crate) side: Side,
    /// The rate at which F drains its cells: ±1/√3 times their area over their volume.
    pub(crate) drain: f64,
    /// G for each unit by which φ exceeds what shines in.
    pub(crate) force: f64,
}

/// 1/(1 + τD) of each mode at each point.
#[derive(Default)]
pub(super) struct Survival {
    values: Vec<f64>,
    /// The τ that it holds for, if opacities never change.
    pub(super) length: Option<f64>,
    /// Whether the net flux has an opacity of its own at any point.
    resists_flux: bool,
}

pub(crate) struct Patch {
    pub(crate) damping: Damping,
    /// The normals that its modes are for, and by axis the wall that it lies on.
    pub(super) normals: Location,
    pub(crate) walls: [Option<End>; 3],
    /// As modes: u at the start of an update, the streaming f, and the result.
    pub(crate) start: Columns,
    pub(crate) streaming: Columns,
    pub(crate) result: Columns,
    /// Any of them as moments, component by component.
    moments: Vec<f64>,
    /// u and f, as the sweep has found them.
    pub(super) sampled: [Sampled; 2],
    /// The index along x of each point, close together for the sweep.
    pub(super) along: Vec<usize>,
    pub(super) survival: Survival,
}

impl Patch {
    /// A patch with no points yet, unless no moment lives at the location.
    pub(super) fn new(
        discretisation: &Discretisation,
        location: Location,
        normals: Location,
        walls: [Option<End>; 3],
    ) -> Option<Self> {
        let (modes, (points, rates, anisotropic)) =
            (discretisation.modes(location, normals)?, Default::default());
        let ([start, streaming, result], moments, sampled, along, survival) = Default::default();
        Some(Self {
            damping: Damping { location, modes, points, rates, anisotropic },
            normals,
            walls,
            start,
            streaming,
            result,
            moments,
            sampled,
            along,
            survival,
        })
    }

    /// The number of points.
    pub(crate) fn len(&self) -> usize {
        self.damping.points.len()
    }

    /// The open wall that its points are the faces of, if they are.
    pub(crate) fn wall(&self, discretisation: &Discretisation) -> Option<Wall> {
        let normal = self.damping.location.normal()?;
        let (axis, end) = (&discretisation.axes[normal], self.walls[normal]?);
        let (side, face) = (Side::pair(normal)[usize::from(end == End::Upper)], axis.face_at(end));
        let [upper, lower] = axis.stencil(0, false).weights(face.saturating_sub(1));
        let drain = FLUX_COUPLING / discretisation.grid().spacing(normal)
            * if end == End::Upper { upper } else { lower };
        Some(Wall { side, drain, force: side.outward() * FLUX_COUPLING / axis.gap(face) })
    }

    /// Adds to `streaming` the force of what shines in, if these are the faces of a wall.
    pub(super) fn shine(&mut self, discretisation: &Discretisation, drives: &[Option<Drive>]) {
        let Some(Wall { side, force, .. }) = self.wall(discretisation) else { return };
        for (point, incoming) in
            drives.get(side.index()).into_iter().flatten().flat_map(Drive::values).enumerate()
        {
            let modes = self.streaming.at_mut(point).iter_mut().zip(&self.damping.modes.flux);
            modes.for_each(|(streaming, share)| *streaming -= force * incoming * share);
        }
    }

    /// Writes the start of its last update back into a field.
    pub(crate) fn restore(&mut self, field: &mut Moments) {
        if self.len() > 0 {
            self.start.decode(&self.damping.modes, &mut self.moments);
            self.store(field, true);
        }
    }

    pub(super) fn fit(&mut self) {
        let (len, points) = (self.damping.modes.len(), self.len());
        self.moments.resize(len * points, 0.0);
        self.result.resize(len, points);
        self.sampled.iter_mut().for_each(|sampled| sampled.resize(len * points));
        self.survival.values.resize(len * points, 0.0);
        self.along.clear();
        self.along.extend(self.damping.points.iter().map(|point| point.i));
    }

    /// The points in chunks, each with the number of its first.
    fn chunks(points: &[Point]) -> impl Iterator<Item = (usize, &[Point])> {
        (0..).step_by(CHUNK).zip(points.chunks(CHUNK))
    }

    /// Sets `streaming` from what the sweep has found, and `start` too if the rule has one.
    pub(super) fn take_over(&mut self, rule: Rule) {
        let (modes, points) = (&self.damping.modes, self.len());
        let pairs = [&mut self.start, &mut self.streaming].into_iter().zip(&mut self.sampled);
        for (columns, sampled) in pairs.skip(usize::from(rule == Rule::Response)) {
            sampled.move_to(&mut self.moments);
            columns
                .encode(modes, MatRef::from_column_major_slice(&self.moments, modes.len(), points));
        }
    }

    /// Reads `start` from a field.
    pub(crate) fn load(&mut self, field: &Moments) {
        let (Damping { modes, points, .. }, layout) = (&self.damping, field.layout);
        for (first, chunk) in Self::chunks(points) {
            for (line, component) in
                self.moments.chunks_exact_mut(points.len()).zip(&modes.components)
            {
                let values = &field.values[component * layout.pitch + LEAD..];
                line[first..]
                    .iter_mut()
                    .zip(chunk)
                    .for_each(|(out, point)| *out = values[point.row * layout.row_len + point.i]);
            }
        }
        self.start
            .encode(modes, MatRef::from_row_major_slice(&self.moments, modes.len(), points.len()));
    }

    /// Works out `streaming` from the even tail. Across a wall the derivative is over half a cell,
    /// and what stands on the wall is in D.
    pub(crate) fn stream(&mut self, discretisation: &Discretisation, other: &Moments) {
        self.moments.fill(0.0);
        let (Damping { location, modes, points, .. }, values) = (&self.damping, &other.values[..]);
        // For each axis: where the two sides of each point start, and by coupling their weights.
        let (mut sides, mut weights) = ([[[0; 2]; CHUNK]; 3], [[[0.0; 2]; CHUNK]; 3]);
        let (mut indices, mut differences) = ([[0; 3]; CHUNK], [0.0; CHUNK]);
        vectorised!(|_| for (first, chunk) in Self::chunks(points) {
            for (k, point) in chunk.iter().enumerate() {
                if k == 0 || point.row != chunk[k - 1].row {
                    indices[k] = discretisation.points.indices(point.row);
                    let own = other.layout.sides(*location, point.row);
                    (0..3).for_each(|axis| {
                        sides[axis][k] = own[axis].map(|start| start.wrapping_add(point.i))
                    });
                } else {
                    indices[k] = indices[k - 1];
                    sides.iter_mut().for_each(|along| {
                        along[k] =
                            along[k - 1].map(|start| start.wrapping_add(point.i - chunk[k - 1].i))
                    });
                }
                indices[k][0] = point.i;
            }
            let (differences, mut couplings) = (&mut differences[..chunk.len()], [usize::MAX; 3]);
            for (term, targets) in modes.sources.iter().filter(|(term, _)| term.degree > 0) {
                let (axis, values) = (term.axis, &values[term.offset - 1..]);
                if std::mem::replace(&mut couplings[axis], term.coupling) != term.coupling {
                    let stencil =
                        discretisation.axes[axis].stencil(term.coupling, location.is_on_face(axis));
                    (0..chunk.len())
                        .for_each(|k| weights[axis][k] = stencil.weights(indices[k][axis]));
                }
                for ((difference, [upper, lower]), [a, b]) in
                    differences.iter_mut().zip(&sides[axis]).zip(&weights[axis])
                {
                    *difference =
                        a * values[upper.wrapping_add(1)] + b * values[lower.wrapping_add(1)];
                }
                for &(target, weight) in targets {
                    let line = &mut self.moments[target * points.len() + first..];
                    line.iter_mut()
                        .zip(&*differences)
                        .for_each(|(sum, difference)| *sum += weight * difference);
                }
            }
        });
        self.streaming
            .encode(modes, MatRef::from_row_major_slice(&self.moments, modes.len(), points.len()));
    }

    /// Does for its points what the sweep does for the others, from `start` and `streaming`. In place
    /// of [`Rule::Exact`] it takes a step of SDIRK2, and [`Rule::Product`] is weighted by volume.
    pub(crate) fn apply(
        &mut self,
        opacity: &PointOpacity,
        &Update { rule, length, .. }: &Update<'_>,
    ) {
        if rule == Rule::Exact && !opacity.is_anisotropic() {
            return self.advance_isotropic(opacity, length);
        }
        let damping = &mut self.damping;
        for point in 0..damping.points.len() {
            let (streaming, result) = (self.streaming.at(point), self.result.at_mut(point));
            if rule == Rule::Response {
                result.iter_mut().zip(streaming).for_each(|(u, f)| *u = length * f);
                damping.solve_with_flux(
                    opacity,
                    point,
                    length,
                    result,
                    &mut self.moments[..streaming.len()],
                );
                continue;
            }
            let start = self.start.at(point);
            if rule == Rule::Product {
                damping.multiply(opacity, point, length, start, result);
                let volume = damping.points[point].volume;
                result.iter_mut().zip(streaming).for_each(|(u, f)| *u = volume * (*u - length * f));
                continue;
            }
            let length = if rule == Rule::BackwardEuler { length } else { GAMMA * length };
            (0..start.len()).for_each(|j| result[j] = start[j] + length * streaming[j]);
            let spare = &mut self.moments[..start.len()];
            damping.solve_with_flux(opacity, point, length, result, spare);
            if rule != Rule::BackwardEuler {
                let extrapolation = SecondStage::SDIRK.extrapolation;
                (0..start.len()).for_each(|j| {
                    result[j] =
                        start[j] + extrapolation * (result[j] - start[j]) + length * streaming[j]
                });
                damping.solve_with_flux(opacity, point, length, result, spare);
            }
        }
        self.finish();
    }

    /// The step of SDIRK2 where D is diagonal but for the net flux's part. All points go through each loop together.
    fn advance_isotropic(&mut self, opacity: &PointOpacity, length: f64) {
        let length = GAMMA * length;
        if self.survival.length != Some(length) {
            self.find_survival(opacity, length);
        }
        let Self { damping: Damping { modes, points, .. }, start, streaming, result, .. } = self;
        let Survival { values: ref survival, resists_flux, .. } = self.survival;
        let (start, streaming, values) = (&start.values, &streaming.values, &mut result.values);
        lanewise!(values.len(), read[start, streaming, survival], write[values], {
            values = (start + length * streaming) * survival;
        });
        // The formula of Sherman and Morrison
        let resist_flux = |values: &mut [f64]| {
            let points = if resists_flux { &points[..] } else { &[] };
            let columns =
                values.chunks_exact_mut(modes.len()).zip(survival.chunks_exact(modes.len()));
            for ((values, survival), point) in
                columns.zip(points).filter(|entry| entry.1.flux_opacity != 0.0)
            {
                let responses =
                    || modes.flux.iter().zip(survival).map(|(share, survival)| share * survival);
                let mobility: f64 =
                    responses().zip(&modes.flux).map(|(response, share)| response * share).sum();
                let depth = length * point.flux_opacity;
                let factor = depth * dot(&modes.flux, values) / (1.0 + depth * mobility);
                values
                    .iter_mut()
                    .zip(responses())
                    .for_each(|(value, response)| *value -= factor * response);
            }
        };
        resist_flux(values);
        lanewise!(values.len(), read[start, streaming, survival], write[values], {
            values = (start + SecondStage::SDIRK.extrapolation * (values - start) + length * streaming) * survival;
        });
        resist_flux(values);
        self.finish();
    }

    fn find_survival(&mut self, opacity: &PointOpacity, length: f64) {
        let (Damping { location, modes, points, rates, .. }, values) =
            (&self.damping, &mut self.survival.values);
        for (point, totals) in points.iter().zip(values.chunks_exact_mut(modes.len())) {
            totals.fill(point.plain_share * opacity.lines(*location, point.row)[0][point.i]);
        }
        lanewise!(values.len(), read[rates = &rates.values], write[values], {
            values = 1.0 / (1.0 + length * (values + rates));
        });
        self.survival.length = opacity.first_row_like(*location, 0).map(|_| length);
        self.survival.resists_flux = points.iter().any(|point| point.flux_opacity != 0.0);
    }

    /// Makes `result` ready for [`Patch::store`].
    pub(crate) fn finish(&mut self) {
        let values = &mut self.result.values;
        lanewise!(values.len(), write[values], {
            values = values.flushed();
        });
        self.result.decode(&self.damping.modes, &mut self.moments);
    }

    /// Writes the result into a field, and if asked its periodic ghosts.
    pub(crate) fn store(&self, field: &mut Moments, with_ghosts: bool) {
        let (Damping { modes, points, .. }, layout, values) =
            (&self.damping, field.layout, &mut field.values[..]);
        let (with_ghosts, mut places) = (with_ghosts && layout.points.is_periodic(0), [0; CHUNK]);
        for (first, chunk) in Self::chunks(points) {
            let places = &mut places[..chunk.len()];
            for (place, point) in places.iter_mut().zip(chunk) {
                *place = point.row * layout.row_len + LEAD + point.i;
            }
            // Stores wait for memory one after the other, and fetches do so together.
            if chunk[chunk.len() - 1].row > chunk[0].row + 1 {
                vectorised!(|simd| for component in &modes.components {
                    places.iter().for_each(|place| {
                        Ahead::new(simd, values, component * layout.pitch + place).fetch(0)
                    });
                });
            }
            for (moments, component) in
                self.moments.chunks_exact(points.len()).zip(&modes.components)
            {
                let values = &mut values[component * layout.pitch..];
                places
                    .iter()
                    .zip(&moments[first..])
                    .for_each(|(&place, &value)| values[place] = value);
                for point in if with_ghosts { chunk } else { &[] } {
                    layout.fill_ghosts(&mut values[point.row * layout.row_len..]);
                }
            }
        }
    }

    /// Sets its points in `residual` to `start`, weighted by volume, less `product`.
    pub(crate) fn store_residual(
        &self,
        start: &Moments,
        product: &Moments,
        residual: &mut Moments,
    ) {
        let layout = start.layout;
        for Point { row, i, volume, .. } in &self.damping.points {
            for component in &self.damping.modes.components {
                let at = row * layout.row_len + component * layout.pitch + LEAD + i;
                residual.values[at] = volume * start.values[at] - product.values[at];
            }
        }
    }
}
