//! Moments between the cells, where beams and detectors have them, and the points, where they live.

use radpn_physics::Drive;

use crate::discretisation::{Discretisation, LEAD, Parity};
use crate::state::GroupMoments;

/// The source of the moments from degree 1 on, by cell and then by harmonic.
pub(crate) struct Directed<'a> {
    pub(crate) discretisation: &'a Discretisation,
    pub(crate) drives: &'a [Option<Drive>],
    pub(crate) moments: &'a [f64],
}

impl Directed<'_> {
    /// The two cells along an axis that a point takes its value from, with their weights. A moment that lives on a mirror is 0.
    fn around(&self, axis: usize, index: usize, is_on_face: bool) -> [(usize, f64); 2] {
        let (widths, points) =
            (&self.discretisation.metric.axis(axis).widths, &self.discretisation.points);
        let (count, is_open) =
            (widths.len(), |end: usize| f64::from(self.drives[2 * axis + end].is_some()));
        match index {
            _ if !is_on_face => [(index, 1.0), (0, 0.0)],
            0 if !points.is_periodic(axis) => [(0, is_open(0)), (0, 0.0)],
            _ if index == count => [(count - 1, is_open(1)), (0, 0.0)],
            _ => {
                let cells = [(index + count - 1) % count, index];
                cells.map(|cell| (cell, widths[cell] / (widths[cells[0]] + widths[cells[1]])))
            }
        }
    }

    /// Writes `start` plus `length` times the source.
    pub(crate) fn add(&self, start: &GroupMoments, length: f64, out: &mut GroupMoments) {
        let (points, grid) = (&self.discretisation.points, self.discretisation.grid());
        let count = self.moments.len() / grid.cell_count();
        for parity in [Parity::Even, Parity::Odd] {
            let (layout, (rows, values)) = (start[parity].layout, out[parity].rows_mut());
            rows.for_each(values, |row, values| {
                values.copy_from_slice(start[parity].row(row));
                let (indices, lines) = (points.indices(row), values.chunks_exact_mut(layout.pitch));
                for (line, own) in lines.zip(&self.discretisation.components[parity]) {
                    if !(1..=count).contains(&own.moment)
                        || (1..3).any(|axis| indices[axis] >= points.count(own.location, axis))
                    {
                        continue;
                    }
                    let [y, z] = [1, 2].map(|axis| {
                        self.around(axis, indices[axis], own.location.is_on_face(axis))
                    });
                    for ((j, a), (k, b)) in y
                        .into_iter()
                        .flat_map(|y| z.map(|z| (y, z)))
                        .filter(|(y, z)| y.1 * z.1 != 0.0)
                    {
                        let moments = &self.moments
                            [(j * grid.stride(1) + k * grid.stride(2)) * count + own.moment - 1..];
                        for i in 0..points.count(own.location, 0) {
                            let x = self.around(0, i, own.location.is_on_face(0));
                            line[LEAD + i] += length
                                * a
                                * b
                                * x.iter()
                                    .map(|&(cell, weight)| weight * moments[cell * count])
                                    .sum::<f64>();
                        }
                    }
                    if points.is_periodic(0) {
                        layout.fill_ghosts(line);
                    }
                }
            });
            out[parity].exchange();
        }
    }
}

/// The inverse: the first `count` moments from degree 1 on, as the means over the points around each cell.
pub(crate) fn in_cells(
    discretisation: &Discretisation,
    moments: &GroupMoments,
    count: usize,
) -> Vec<f64> {
    let (points, grid) = (&discretisation.points, discretisation.grid());
    let mut means = vec![0.0; grid.cell_count() * count];
    for parity in [Parity::Even, Parity::Odd] {
        for (index, own) in discretisation.components[parity]
            .iter()
            .enumerate()
            .filter(|own| (1..=count).contains(&own.1.moment))
        {
            let corners = (0..8).filter(|corner| {
                (0..3).all(|axis| corner >> axis & 1 == 0 || own.location.is_on_face(axis))
            });
            let share = 1.0 / corners.clone().count() as f64;
            for (corner, row) in
                corners.flat_map(|corner| (0..grid.rows()).map(move |row| (corner, row)))
            {
                let (first, indices) = (row * grid.cells(0), grid.indices(row * grid.cells(0)));
                let next = |axis: usize, index: usize| {
                    (index + (corner >> axis & 1)) % points.count(own.location, axis)
                };
                let line = moments[parity]
                    .line(points.row([0, 1, 2].map(|axis| next(axis, indices[axis]))), index);
                (0..grid.cells(0)).for_each(|i| {
                    means[(first + i) * count + own.moment - 1] += share * line[next(0, i)]
                });
            }
        }
    }
    means
}
