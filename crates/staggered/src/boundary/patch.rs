//! Points of one location whose moments are damped by a matrix D: on the same open walls, or on
//! opaque surfaces with the same normals. Their equations are solved in the modes of D.

use std::ops::Range;

use radpn_direct::dense::MatRef;
use radpn_mesh::{End, Location, Side};
use radpn_moments::FLUX_COUPLING;
use radpn_parallel::vectorised;

use super::advance::Survival;
use super::columns::Columns;
use super::damping::{Damping, Point};
use super::patches::Layer;
use super::sampled::Sampled;
use crate::discretisation::{Discretisation, LEAD};
use crate::state::Moments;

/// Points that are read or written together. Their loads overlap, and their lines stay in cache.
const CHUNK: usize = 32;

/// An open wall that faces lie on.
#[derive(Clone, Copy)]
pub(crate) struct Wall {
    pub(crate) side: Side,
    /// The rate at which F drains its cells: ±1/√3 times their area over their volume.
    pub(crate) drain: f64,
    /// G for each unit by which φ exceeds what shines in.
    pub(crate) force: f64,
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
    /// Any of them as moments. Like `sampled`, it starts with the first point of `band`.
    pub(super) moments: Columns,
    /// u and f, as the stencil update has found them.
    pub(super) sampled: [Sampled; 2],
    /// The index along x and the row of each point, close together so that they stay in cache.
    pub(super) along: Vec<usize>,
    rows: Vec<u32>,
    /// The points in the rows that are being updated. Between updates it starts at 0.
    pub(super) band: Range<usize>,
    pub(super) survival: Survival,
    /// If it lies on a wall: the surfaces around each point.
    pub(super) layers: Vec<Layer>,
}

impl Patch {
    /// A patch with no points yet, unless no moment lives at the location.
    pub(super) fn new(
        discretisation: &Discretisation,
        location: Location,
        normals: Location,
        walls: [Option<End>; 3],
    ) -> Option<Self> {
        let ([start, streaming, result, moments], sampled, along, rows, band, survival) =
            Default::default();
        Some(Self {
            damping: Damping::new(location, discretisation.modes(location, normals)?),
            normals,
            walls,
            start,
            streaming,
            result,
            moments,
            sampled,
            along,
            rows,
            band,
            survival,
            layers: Vec::new(),
        })
    }

    /// The number of points.
    pub(crate) fn len(&self) -> usize {
        self.damping.points.len()
    }

    /// All its points.
    pub(crate) fn all(&self) -> Range<usize> {
        0..self.len()
    }

    /// Starts an update of some rows. They usually follow the last ones, so the search goes on from there.
    pub(crate) fn enter_band(&mut self, rows: &Range<usize>) {
        let (before, after) = self.rows.split_at(self.band.end);
        let skip = |from: &[u32], row| from.iter().take_while(|&&own| (own as usize) < row).count();
        let first = match before.last() {
            Some(&last) if last as usize >= rows.start => skip(before, rows.start),
            _ => before.len() + skip(after, rows.start),
        };
        self.band = first..first + skip(&self.rows[first..], rows.end);
    }

    /// Writes the result of that update into a field, and if asked its periodic ghosts.
    pub(crate) fn leave_band(&mut self, field: &mut Moments, with_ghosts: bool) {
        self.store(&self.band, field, with_ghosts);
        self.band.start = 0;
    }

    /// The points in some rows of the band.
    pub(crate) fn in_rows(&self, rows: &Range<usize>) -> Range<usize> {
        let own = &self.rows[self.band.clone()];
        let before = |row| self.band.start + own.partition_point(|&own| (own as usize) < row);
        before(rows.start)..before(rows.end)
    }

    /// Where `moments` and `sampled` hold some points. Every band uses the same memory, which stays in cache.
    #[inline]
    pub(super) fn held(&self, points: &Range<usize>) -> Range<usize> {
        points.start - self.band.start..points.end - self.band.start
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

    /// Writes the start of its last update back into a field.
    pub(crate) fn restore(&mut self, field: &mut Moments) {
        if self.len() > 0 {
            self.moments.decode(&self.damping.modes, &self.all(), self.start.matrix(&self.all()));
            self.store(&self.all(), field, true);
        }
    }

    pub(super) fn fit(&mut self) {
        let (len, points) = (self.damping.modes.len(), self.len());
        for columns in [&mut self.start, &mut self.streaming, &mut self.result, &mut self.moments] {
            columns.resize(len, points);
        }
        self.sampled.iter_mut().for_each(|sampled| sampled.resize(len * points));
        self.band = 0..0;
        self.rows.clear();
        self.rows.extend(self.damping.points.iter().map(|point| point.row as u32));
        self.along.clear();
        self.along.extend(self.damping.points.iter().map(|point| point.i));
    }

    /// The points in chunks, each with the number of its first.
    fn chunks(points: &[Point]) -> impl Iterator<Item = (usize, &[Point])> {
        (0..).step_by(CHUNK).zip(points.chunks(CHUNK))
    }

    /// Reads `start` from a field.
    pub(crate) fn load(&mut self, field: &Moments) {
        let (Damping { modes, points, .. }, layout) = (&self.damping, field.layout);
        // Here the moments lie component by component.
        let moments = self.moments.of_mut(&(0..points.len()));
        for (first, chunk) in Self::chunks(points) {
            for (line, component) in moments.chunks_exact_mut(points.len()).zip(&modes.components) {
                let values = &field.values[component * layout.pitch + LEAD..];
                line[first..]
                    .iter_mut()
                    .zip(chunk)
                    .for_each(|(out, point)| *out = values[point.row * layout.row_len + point.i]);
            }
        }
        self.start.encode(
            modes,
            &(0..points.len()),
            MatRef::from_row_major_slice(moments, modes.len(), points.len()),
        );
    }

    /// Works out `streaming` from the higher even moments. Across a wall the derivative is over half a cell,
    /// and what stands on the wall is in D.
    pub(crate) fn stream(&mut self, discretisation: &Discretisation, other: &Moments) {
        let moments = self.moments.of_mut(&self.all());
        moments.fill(0.0);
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
                    let line = &mut moments[target * points.len() + first..];
                    line.iter_mut()
                        .zip(&*differences)
                        .for_each(|(sum, difference)| *sum += weight * difference);
                }
            }
        });
        self.streaming.encode(
            modes,
            &(0..points.len()),
            MatRef::from_row_major_slice(moments, modes.len(), points.len()),
        );
    }

    /// Writes the result at some points into a field, and if asked their periodic ghosts.
    pub(crate) fn store(&self, points: &Range<usize>, field: &mut Moments, with_ghosts: bool) {
        let (components, layout, values) =
            (&self.damping.modes.components, field.layout, &mut field.values[..]);
        let with_ghosts = with_ghosts && layout.points.is_periodic(0);
        let columns = self.moments.of(&self.held(points)).chunks_exact(components.len());
        let places = self.rows[points.clone()].iter().zip(&self.along[points.clone()]);
        for ((&row, i), moments) in places.zip(columns) {
            let row = &mut values[row as usize * layout.row_len..];
            for (component, &value) in components.iter().zip(moments) {
                row[component * layout.pitch + LEAD + i] = value;
                if with_ghosts {
                    layout.fill_ghosts(&mut row[component * layout.pitch..]);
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
