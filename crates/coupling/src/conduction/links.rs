//! The heat that flows between cells, and into walls that the material touches.
//!
//! A face is the halves of its two cells in series. Each has the mean conductivity of its own material between their two
//! temperatures (Kirchhoff's transform). That is exact for layers of constant k and for one material of any k(T), and lets
//! a front run into matter whose k is 0.

use radpn_linear::Shape;
use radpn_mesh::{Metric, Side};
use radpn_physics::{Drive, Fault, Matter, Medium, Setup};
use radpn_transport::BySide;

/// The least share of a cell's resistance that each of its faces takes from its corners.
const LEAST_FACE_SHARE: f64 = 1e-3;

/// The distance of two Gauss points from the middle of a unit span.
const GAUSS: f64 = 0.288_675_134_594_812_9;

/// A cell that touches a wall.
pub(super) struct Contact {
    side: Side,
    pub(super) cell: usize,
    pub(super) conductance: f64,
    temperature: f64,
}

/// Conductances are the energy in a stage for each unit of T, times relative volume.
pub(super) struct Links {
    metric: Metric,
    shape: Shape,
    has_corners: bool,
    /// By axis: the cell before each, which wraps round.
    pub(super) before: Vec<Vec<usize>>,
    /// By axis and cell: the lengths that resist between its T and its lower and its upper face.
    lengths: Vec<Vec<[f64; 2]>>,
    /// By axis: the area of each cell's lower face, which is 0 on a wall, and its conductance.
    areas: Vec<Vec<f64>>,
    pub(super) conductances: Vec<Vec<f64>>,
    pub(super) contacts: Vec<Contact>,
}

/// The conductance per area of a length of material, given its k and its limit, and the size of ∇T.
fn limited(conductance: f64, length: f64, gradient: f64, most: f64) -> f64 {
    let flux = conductance * length * gradient;
    if flux > 0.0 { conductance / (1.0 + flux / most) } else { conductance }
}

impl Links {
    pub(super) fn new(setup: &Setup) -> Self {
        Self::on(
            setup.matter.medium(),
            Shape::of(setup.grid(), setup.periodic()),
            setup.has_corners,
        )
    }

    fn on(medium: &Medium, shape: Shape, has_corners: bool) -> Self {
        let (metric, grid) = (medium.metric().clone(), medium.grid());
        let (cells, axes) =
            (0..grid.cell_count(), 0..if medium.conducts() { grid.dimension() } else { 0 });
        let before = |axis: usize, cell: usize| match grid.indices(cell)[axis] {
            0 => cell + (grid.cells(axis) - 1) * grid.stride(axis),
            _ => cell - grid.stride(axis),
        };
        let area = |axis: usize, cell: usize| {
            let is_wall = grid.indices(cell)[axis] == 0 && !shape.periodic[axis];
            if is_wall { 0.0 } else { metric.area(cell, Side::pair(axis)[0]) }
        };
        Self {
            before: axes
                .clone()
                .map(|axis| cells.clone().map(|cell| before(axis, cell)).collect())
                .collect(),
            lengths: axes
                .clone()
                .map(|axis| cells.clone().map(|cell| [0.5 * metric.width(cell, axis); 2]).collect())
                .collect(),
            areas: axes
                .clone()
                .map(|axis| cells.clone().map(|cell| area(axis, cell)).collect())
                .collect(),
            conductances: axes.map(|_| vec![0.0; cells.len()]).collect(),
            contacts: Vec::new(),
            has_corners,
            metric,
            shape,
        }
    }

    pub(super) fn shape(&self) -> Shape {
        self.shape
    }

    /// In a thick cell the light ties each corner to those across its faces, so its T is that of a vertex, and all the fall
    /// of T is inside the cell. Heat must meet its resistance in the same places as light, or twice too much would flow.
    pub(super) fn place_resistance(&mut self, matter: &Matter) {
        if matter.medium().metric().has_moved() {
            *self = Self::on(matter.medium(), self.shape, self.has_corners);
        }
        let (medium, grid) = (matter.medium(), self.metric.grid());
        let opacity = |cell: usize| {
            medium.rosseland_mean(matter.temperature()[cell], |group| {
                let own = matter.opacity(group, cell);
                own.rosseland + own.scattering
            })
        };
        let opacities: Vec<_> = (0..grid.cell_count())
            .filter(|_| self.has_corners && !self.lengths.is_empty())
            .map(opacity)
            .collect();
        for (axis, lengths) in self.lengths.iter_mut().enumerate() {
            for upper in (0..opacities.len()).filter(|corner| corner / grid.stride(axis) % 2 == 1) {
                let (lower, width) =
                    (upper - grid.stride(axis), 2.0 * self.metric.width(upper, axis));
                let share = (1.0 / (4.0 + 1.5 * width * opacities[lower].min(opacities[upper])))
                    .max(LEAST_FACE_SHARE);
                let [outer, inner] = [share * width, (0.5 - share) * width];
                (lengths[lower], lengths[upper]) = ([outer, inner], [inner, outer]);
            }
        }
    }

    /// The distance over which T falls across a cell's lower face.
    fn gap(&self, axis: usize, cell: usize) -> f64 {
        self.lengths[axis][self.before[axis][cell]][1] + self.lengths[axis][cell][0]
    }

    /// By axis and cell: the square of the slope of T.
    fn squared_slopes(&self, temperature: &[f64]) -> Vec<Vec<f64>> {
        let of_axis = |axis: usize| {
            let (mut falls, mut gaps) =
                (vec![0.0; temperature.len()], vec![f64::MIN_POSITIVE; temperature.len()]);
            for (cell, &before) in
                self.before[axis].iter().enumerate().filter(|own| self.areas[axis][own.0] > 0.0)
            {
                for own in [cell, before] {
                    (falls[own], gaps[own]) = (
                        falls[own] + temperature[cell] - temperature[before],
                        gaps[own] + self.gap(axis, cell),
                    );
                }
            }
            falls.iter().zip(gaps).map(|(fall, gap)| (fall / gap).powi(2)).collect()
        };
        (0..self.before.len()).map(of_axis).collect()
    }

    /// k and the limit in every cell, as their means between its own temperature and another, by two Gauss points.
    fn sample(&self, matter: &Matter, time: f64, others: &[f64]) -> Result<[Vec<f64>; 2], Fault> {
        let (medium, layout) = (matter.medium(), self.shape.layout());
        let [mut k, mut most] =
            [true, medium.limits_heat_flux()].map(|is| vec![0.0; usize::from(is) * others.len()]);
        let of_row = |row: usize, (k, most): (&mut [f64], &mut [f64])| {
            let ends = layout.row(matter.temperature(), row).iter().zip(layout.row(others, row));
            let [near, far] = [-GAUSS, GAUSS].map(|share| {
                ends.clone().map(|(a, b)| 0.5 * (a + b) + share * (b - a)).collect::<Vec<_>>()
            });
            let [mut k_far, mut most_far] = [k.len(), most.len()].map(|count| vec![0.0; count]);
            medium.conductivities(row, time, &near, [k, most])?;
            medium.conductivities(row, time, &far, [&mut k_far, &mut most_far])?;
            k.iter_mut()
                .chain(most)
                .zip(k_far.iter().chain(&most_far))
                .for_each(|(near, far)| *near = 0.5 * (*near + far));
            Ok(())
        };
        Fault::agree(
            medium.grid(),
            layout.row_loop().try_each((&mut k[..], &mut most[..]), of_row),
        )?;
        Ok([k, most])
    }

    /// Brings the conductances to the present T, for a stage of length `h` that samples formulas at `time`.
    pub(super) fn update(
        &mut self,
        matter: &Matter,
        drives: &[Option<Drive>],
        [time, h]: [f64; 2],
    ) -> Result<(), Fault> {
        let (grid, temperature) = (*self.metric.grid(), matter.temperature());
        let slopes = if matter.medium().limits_heat_flux() {
            self.squared_slopes(temperature)
        } else {
            Vec::new()
        };
        self.contacts.clear();
        for axis in 0..self.before.len() {
            // The temperatures beyond the lower and the upper face of each cell
            let mut faces = [(); 2].map(|()| temperature.to_vec());
            for (cell, &before) in
                self.before[axis].iter().enumerate().filter(|own| self.areas[axis][own.0] > 0.0)
            {
                (faces[0][cell], faces[1][before]) = (temperature[before], temperature[cell]);
            }
            let touching = || {
                let walls = Side::pair(axis)
                    .into_iter()
                    .enumerate()
                    .filter_map(|(end, side)| Some((end, side, drives[side.index()].as_ref()?)));
                walls.flat_map(|(end, side, drive)| {
                    grid.wall_cells(side).zip(drive.contact()).map(move |own| (end, side, own))
                })
            };
            touching().for_each(|(end, _, (cell, [_, wall]))| faces[end][cell] = wall);
            let laws =
                [self.sample(matter, time, &faces[0])?, self.sample(matter, time, &faces[1])?];
            let across = |cell: usize| {
                (0..slopes.len())
                    .filter(|&other| other != axis)
                    .map(|other| slopes[other][cell])
                    .sum::<f64>()
            };
            let most =
                |end: usize, cell: usize| laws[end][1].get(cell).copied().unwrap_or(f64::INFINITY);
            for (cell, &before) in self.before[axis].iter().enumerate() {
                let (lengths, gap) = (&self.lengths[axis], self.gap(axis, cell));
                let mut own = 1.0
                    / (lengths[before][1] / laws[1][0][before]
                        + lengths[cell][0] / laws[0][0][cell]);
                if !slopes.is_empty() {
                    let square = ((temperature[cell] - temperature[before]) / gap).powi(2)
                        + 0.5 * (across(cell) + across(before));
                    own = limited(own, gap, square.sqrt(), most(0, cell).min(most(1, before)));
                }
                self.conductances[axis][cell] = h * self.areas[axis][cell] * own;
            }
            for (end, side, (cell, [share, wall])) in touching() {
                let length = self.lengths[axis][cell][end];
                let square = ((temperature[cell] - wall) / length).powi(2) + across(cell);
                let own =
                    limited(laws[end][0][cell] / length, length, square.sqrt(), most(end, cell));
                self.contacts.push(Contact {
                    side,
                    cell,
                    conductance: h * share * self.metric.area(cell, side) * own,
                    temperature: wall,
                });
            }
        }
        Ok(())
    }

    /// Calls `visit` with the two cells of every face, and its conductance.
    pub(super) fn for_each_face(&self, mut visit: impl FnMut(usize, [usize; 2], f64)) {
        for (axis, (before, conductances)) in self.before.iter().zip(&self.conductances).enumerate()
        {
            before
                .iter()
                .zip(conductances)
                .enumerate()
                .for_each(|(cell, (&before, &own))| visit(axis, [before, cell], own));
        }
    }

    /// Writes the heat that each cell gains in the stage, per volume, at some temperatures.
    pub(super) fn heat(&self, temperature: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.for_each_face(|_, [before, cell], conductance| {
            let flow = conductance * (temperature[before] - temperature[cell]);
            out[before] -= flow;
            out[cell] += flow;
        });
        self.contacts.iter().for_each(|own| {
            out[own.cell] += own.conductance * (own.temperature - temperature[own.cell])
        });
        self.per_volume(out);
    }

    /// Writes by how much that falls as a cell's own T rises.
    pub(super) fn stiffness(&self, out: &mut [f64]) {
        out.fill(0.0);
        self.for_each_face(|_, cells, conductance| {
            cells.into_iter().for_each(|cell| out[cell] += conductance)
        });
        self.contacts.iter().for_each(|own| out[own.cell] += own.conductance);
        self.per_volume(out);
    }

    pub(super) fn per_volume(&self, field: &mut [f64]) {
        for (row, values) in field.chunks_exact_mut(self.shape.cells[0]).enumerate() {
            let (across, volumes) = self.metric.volumes(row);
            values.iter_mut().zip(volumes).for_each(|(own, volume)| *own /= across * volume);
        }
        self.shape.partition.exchange(field);
    }

    /// The heat that leaves through each side in the stage, on all ranks.
    pub(super) fn outflow(&self, temperature: &[f64]) -> BySide {
        let (owned, mut sums) = (self.metric.grid().owned_cells(), BySide::default());
        for own in self.contacts.iter().filter(|own| owned.contains(&own.cell)) {
            sums[own.side.index()] += own.conductance * (temperature[own.cell] - own.temperature);
        }
        self.shape.partition.totals(sums)
    }
}
