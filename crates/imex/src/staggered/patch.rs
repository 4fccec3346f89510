//! The points of one class that lie on one open wall, or on the edge or corner where several meet.

use faer::Mat;
use radpn_mesh::{End, PointGrid, Side};
use radpn_moments::HalfRange;
use radpn_parallel::simd::{Ahead, Lanes, Scalar};
use radpn_parallel::vectorised;
use radpn_physics::PointOpacity;
use radpn_scheme::{GAMMA, SecondStage};

use super::half::{Half, LEAD};
use super::pace::{Pace, Stretch};
use super::wall_damping::WallDamping;

/// Matrices have a column for each point.
pub(super) struct Patch {
    pub(super) class: usize,
    /// The walls that it lies on.
    pub(super) sides: Vec<Side>,
    /// Each point's row, and its index along x.
    pub(super) points: Vec<[usize; 2]>,
    /// The components of its class in its half, in the order of the basis.
    components: Vec<usize>,
    pub(super) damping: WallDamping,
    /// The moments and their streaming terms, as [`WallDamping`] holds vectors.
    pub(super) state: Mat<f64>,
    pub(super) forcing: Mat<f64>,
    /// Either of them as plain moments.
    plain: Mat<f64>,
}

/// Each way in which points of a class can lie on open walls and on no mirror.
fn placements(points: &PointGrid, class: usize, open: &[bool]) -> Vec<Vec<Side>> {
    let mut found = vec![Vec::new()];
    for axis in (0..points.grid().dimension()).filter(|axis| class >> axis & 1 == 1) {
        let sides = Side::pair(axis).into_iter().filter(|side| open[side.index()]);
        let more: Vec<_> = sides
            .flat_map(|side| found.iter().map(move |earlier| [&earlier[..], &[side]].concat()))
            .collect();
        found.extend(more);
    }
    found.split_off(1)
}

impl Patch {
    /// Every patch of one half. `open` tells by side, and `half_ranges` is empty for a closed axis.
    pub(super) fn all(
        half: &Half,
        open: &[bool],
        half_ranges: &[Option<HalfRange>],
        filter: &[f64],
        anisotropic: bool,
    ) -> Vec<Self> {
        let (points, grid, mut patches) = (&half.points, half.points.grid(), Vec::new());
        for class in 1..points.classes() {
            let mut components: Vec<_> =
                (0..half.components.len()).filter(|&c| half.components[c].class == class).collect();
            components.sort_by_key(|&c| half.components[c].moment);
            let Some(first) = components.first().map(|&c| half.components[c].moment) else {
                continue;
            };
            let moments: Vec<_> = components
                .iter()
                .map(|&c| half.components[c].degree)
                .map(|l| (l, filter[l]))
                .collect();
            for sides in placements(points, class, open) {
                let range = |axis: usize| match sides
                    .iter()
                    .find(|side| side.axis() == axis)
                    .map(|side| side.end())
                {
                    Some(End::Lower) => 0..1,
                    Some(End::Upper) => grid.cells(axis)..grid.cells(axis) + 1,
                    None => {
                        usize::from(class >> axis & 1 == 1 && !points.is_periodic(axis))
                            ..grid.cells(axis)
                    }
                };
                let rows = range(2).flat_map(|k| range(1).map(move |j| points.row([0, j, k])));
                let places: Vec<_> = rows.flat_map(|row| range(0).map(move |i| [row, i])).collect();
                let blocks = sides.iter().filter_map(|side| {
                    let block = half_ranges[side.axis()]
                        .as_ref()?
                        .blocks()
                        .iter()
                        .find(|block| block.moments[0] == first)?;
                    Some((block, grid.spacing(side.axis())))
                });
                let damping = WallDamping::new(&blocks.collect::<Vec<_>>(), &moments, anisotropic);
                let [state, forcing, plain] =
                    [(); 3].map(|()| Mat::zeros(components.len(), places.len()));
                patches.push(Self {
                    class,
                    sides,
                    points: places,
                    components: components.clone(),
                    damping,
                    state,
                    forcing,
                    plain,
                });
            }
        }
        patches
    }

    /// Reads the moments, and works out −Σₖ Aₖ ∂ₖu from the other half. Across a wall, the derivative is over half a
    /// cell, and what stands on the wall is in the damping.
    pub(super) fn load(&mut self, half: &Half, other: &Half) {
        let mut weights = [[1.0, -1.0]; 3];
        for side in &self.sides {
            weights[side.axis()] = if side.end() == End::Lower { [2.0, 0.0] } else { [0.0, -2.0] };
        }
        // On a wall across x every value has a line of the cache to itself, so those are fetched ahead.
        let fetch_rows = if self.sides[0].axis() == 0 { 4 } else { 0 };
        let (own, values, pitch) = (&half.values[..], &other.values[..], Half::pitch(&half.points));
        vectorised!(|simd| for (point, &[row, i]) in self.points.iter().enumerate() {
            let start = row * half.row_len() + LEAD + i;
            for (out, &component) in
                self.plain.col_as_slice_mut(point).iter_mut().zip(&self.components)
            {
                *out = own[start + component * pitch];
                Ahead::new(simd, own, start + component * pitch + fetch_rows * half.row_len())
                    .fetch(0);
            }
        });
        self.damping.encode(&self.plain, &mut self.state);
        vectorised!(|simd| for (point, &[row, i]) in self.points.iter().enumerate() {
            let (sides, ahead) = (other.sides(self.class, row), fetch_rows * other.row_len());
            for (out, &component) in
                self.plain.col_as_slice_mut(point).iter_mut().zip(&self.components)
            {
                let mut sum = 0.0;
                for term in &half.components[component].terms {
                    let ([upper, lower], [a, b]) = (term.ends(&sides), weights[term.axis]);
                    sum += term.weight * (a * values[upper + i] + b * values[lower + i]);
                    Ahead::new(simd, values, upper + i + ahead).fetch(0);
                }
                *out = sum;
            }
        });
        self.damping.encode(&self.plain, &mut self.forcing);
    }

    /// σₐ + σₛ, σₛ and the mean cosine at one point.
    #[inline]
    pub(super) fn opacities(&self, opacity: &PointOpacity, point: usize) -> [f64; 3] {
        let [row, i] = self.points[point];
        opacity.lines(self.class, row).map(|line| line.get(i).copied().unwrap_or(0.0))
    }

    /// cδ of one point.
    #[inline]
    pub(super) fn own_step(
        &self,
        pace: &Pace,
        opacity: &PointOpacity,
        point: usize,
    ) -> Lanes<Scalar> {
        pace.own_step(Lanes::splat(Scalar, Pace::least_opacity(self.opacities(opacity, point))))
    }

    /// One SDIRK2 step of each point, with the forcing frozen.
    pub(super) fn advance(&mut self, pace: &Pace, opacity: &PointOpacity, stretch: Stretch) {
        for point in 0..self.points.len() {
            let length = GAMMA * stretch.length(self.own_step(pace, opacity, point)).sum();
            let (medium, forcing) =
                (self.opacities(opacity, point), self.forcing.col_as_slice(point));
            let (state, first) =
                (self.state.col_as_slice_mut(point), self.plain.col_as_slice_mut(point));
            (0..state.len()).for_each(|j| first[j] = state[j] + length * forcing[j]);
            self.damping.solve(length, medium, first);
            (0..state.len()).for_each(|j| {
                state[j] += SecondStage::SDIRK.reach * (first[j] - state[j]) + length * forcing[j]
            });
            self.damping.solve(length, medium, state);
        }
        self.decode();
    }

    /// Makes the state ready for [`Patch::store`].
    pub(super) fn decode(&mut self) {
        for column in self.state.col_iter_mut() {
            column
                .iter_mut()
                .for_each(|value| *value = Lanes::splat(Scalar, *value).flushed().sum());
        }
        self.damping.decode(&self.state, &mut self.plain);
    }

    /// Writes the moments into their half.
    pub(super) fn store(&self, half: &mut Half) {
        for (point, &[row, i]) in self.points.iter().enumerate() {
            for (&component, &value) in self.components.iter().zip(self.plain.col_as_slice(point)) {
                half.set(row, component, i, value);
            }
        }
    }
}
