//! Means over the faces of a wall.

use std::sync::atomic::{AtomicU64, Ordering};

use radpn_formula::Line;
use radpn_mesh::{End, Geometry, Grid, Mesh, Metric, Side};

use crate::average::{Averager, LONGEST_LINE};
use crate::error::Allowed;
use crate::{Coefficient, Fault};

/// `weight` times `convert(given)`.
#[derive(Clone, Copy)]
pub(crate) struct Integrand<'a> {
    pub(crate) given: &'a Coefficient,
    pub(crate) convert: &'a (dyn Fn(f64) -> f64 + Sync),
    pub(crate) weight: Option<&'a Coefficient>,
    /// The values that `given` may have.
    pub(crate) allowed: Allowed,
}

impl<'a> Integrand<'a> {
    /// A coefficient that may not be negative, as it is.
    pub(crate) fn of(given: &'a Coefficient) -> Self {
        Self { given, convert: &|own| own, weight: None, allowed: Allowed::NotNegative }
    }
}

/// Takes checked means on one side of a rank's grid.
pub(super) struct Sampler {
    grid: Grid,
    side: Side,
    through: [f64; 3],
    /// If something varies along the wall.
    faces: Option<Faces>,
}

impl Sampler {
    pub(super) fn new(metric: &Metric, side: Side, varies_in_space: bool) -> Self {
        let mut through = metric.position(0);
        through[side.axis()] = wall_coordinate(metric.grid(), side);
        Self {
            grid: *metric.grid(),
            side,
            through,
            faces: varies_in_space.then(|| Faces::new(metric, side)).flatten(),
        }
    }

    pub(super) fn average(
        &mut self,
        integrand: Integrand<'_>,
        time: f64,
        key: impl Fn() -> String,
        out: &mut [f64],
    ) -> Result<(), Fault> {
        let Integrand { given, convert, weight, allowed } = integrand;
        if let Some(faces) = &mut self.faces {
            faces.average(integrand, (self.through, time), out);
        } else {
            let [value, weight] = [Some(given), weight]
                .map(|own| own.map_or(1.0, |own| own.at(self.through, time, 0.0)));
            out.fill(if allowed.range().0.contains(&value) {
                weight * convert(value)
            } else {
                value
            });
        }
        // The mean of shares of 1 may be above that by its round-off.
        out.iter_mut()
            .filter(|own| allowed == Allowed::Share && (1.0..1.0 + 1e-12).contains(*own))
            .for_each(|own| *own = 1.0);
        allowed.offender(out).map_or(Ok(()), |(face, _)| {
            allowed.check(
                self.grid.wall_cells(self.side).nth(face).unwrap_or(0),
                &out[face..=face],
                key,
            )
        })
    }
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

    /// Writes the averages on a wall through a point. Where a value is not allowed, they are one such value.
    pub(crate) fn average(
        &mut self,
        Integrand { given, convert, weight, allowed }: Integrand<'_>,
        (through, time): ([f64; 3], f64),
        out: &mut [f64],
    ) {
        let refused = AtomicU64::new(0);
        let integrand = |line: &Line<'_>, values: &mut [f64]| {
            let mut points = [(through, time); LONGEST_LINE];
            for ((place, _), &first) in points.iter_mut().zip(line.x) {
                self.axes.iter().zip([first, line.y]).for_each(|(&axis, at)| place[axis] = at);
            }
            let evaluate = |given: &Coefficient, values: &mut [f64]| match points[0].0 {
                [_, y, z] if self.axes[0] == 0 => given.evaluate(
                    &Line { y, z, time, temperature: &[0.0; LONGEST_LINE], ..*line },
                    values,
                ),
                _ => given.at_each(&points[..values.len()], 0.0, values),
            };
            let (weights, range) = (&mut [1.0; LONGEST_LINE][..values.len()], allowed.range().0);
            evaluate(given, values);
            weight.inspect(|weight| evaluate(weight, weights));
            for (value, weight) in values.iter_mut().zip(weights) {
                if !range.contains(value) && !value.is_nan() {
                    refused.fetch_max(value.to_bits(), Ordering::Relaxed);
                }
                *value = if range.contains(value) { *weight * convert(*value) } else { f64::NAN };
            }
        };
        self.averager.average(&integrand, &mut self.averages);
        let refused =
            Some(refused.into_inner()).filter(|&bits| bits > 0).map_or(f64::NAN, f64::from_bits);
        for (out, average) in out.iter_mut().zip(self.own.iter().map(|&face| self.averages[face])) {
            *out = if average.is_nan() { refused } else { average };
        }
    }
}

/// Where a wall stands along its normal.
pub(crate) fn wall_coordinate(grid: &Grid, side: Side) -> f64 {
    if side.end() == End::Upper { grid.upper(side.axis()) } else { grid.lower(side.axis()) }
}
