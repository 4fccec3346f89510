//! The flux moment on the faces inside the mesh, along one axis. In a stage of length τ = ch,
//!
//! ```text
//! (1 + τσ) F = F° + τ f₂ − τ (φ − φ of the cell before)/(√3 Δx)
//! ```
//!
//! where f₂ is the frozen streaming of degree 2. A cell holds its lower face. The axis wraps round,
//! and a face on a wall stays zero here.

use radpn_linear::Shape;
use radpn_mesh::Location;
use radpn_moments::FLUX_COUPLING;
use radpn_parallel::{Aligned, Repeats, lanewise};
use radpn_physics::PointOpacity;
use radpn_transport::{GAMMA, Stage};

use crate::discretisation::{Axis, Discretisation, Stencil};
use crate::state::Moments;
use crate::update::add_streaming;

pub(super) struct Faces {
    axis: usize,
    shape: Shape,
    /// 1/(√3 Δx), for the mean width.
    pub(super) difference: f64,
    /// F after the last solve.
    pub(super) flux: Aligned,
    /// F° + τ f₂
    pub(super) explicit: Aligned,
    /// 1/(1 + τσ)
    pub(super) survival: Aligned,
    /// Of `survival`.
    repeats: Repeats,
}

impl Faces {
    pub(super) fn new(axis: usize, shape: Shape) -> Self {
        let [flux, explicit, survival] =
            [(); 3].map(|()| Aligned::zeros(shape.rows() * shape.cells[0], 0));
        let difference = FLUX_COUPLING / shape.spacing[axis];
        Self {
            axis,
            shape,
            difference,
            flux,
            explicit,
            survival,
            repeats: Repeats::new(shape.rows()),
        }
    }

    /// Runs `each` on one field of every axis, row by row, so that what they all read stays in cache.
    fn for_each_row(
        axes: &mut [Self],
        field: fn(&mut Self) -> &mut Aligned,
        each: impl Fn(&Self, usize, &mut [f64]) + Sync,
    ) {
        let mut fields: [Aligned; 3] = Default::default();
        axes.iter_mut().zip(&mut fields).for_each(|(faces, own)| std::mem::swap(field(faces), own));
        let [x, y, z] = fields.each_mut().map(|field| &mut field[..]);
        axes[0].shape.layout().row_loop().for_each((x, y, z), |row, (x, y, z)| {
            axes.iter().zip([x, y, z]).for_each(|(faces, out)| each(faces, row, out));
        });
        axes.iter_mut().zip(fields).for_each(|(faces, own)| *field(faces) = own);
    }

    /// Starts a stage, with F° from the odd degrees and f₂ from the even ones.
    pub(super) fn begin_stage(
        axes: &mut [Self],
        discretisation: &Discretisation,
        length: f64,
        odd: &Moments,
        even: &Moments,
    ) {
        let each = |faces: &Self, row: usize, explicit: &mut [f64]| {
            odd.fetch_ahead(row, faces.axis * odd.layout.pitch);
            explicit.copy_from_slice(odd.in_cells(row, faces.axis));
            add_streaming(
                discretisation,
                &discretisation.components.odd[faces.axis],
                even,
                row,
                length,
                explicit,
            );
        };
        Self::for_each_row(axes, |faces| &mut faces.explicit, each);
    }

    /// Starts a second stage with the f₂ of the first. `odd` still holds F at the start of the step.
    pub(super) fn begin_second_stage(axes: &mut [Self], second: Stage, odd: &Moments) {
        let each = |faces: &Self, row: usize, explicit: &mut [f64]| {
            odd.fetch_ahead(row, faces.axis * odd.layout.pitch);
            let (start, flux) =
                (odd.in_cells(row, faces.axis), faces.shape.layout().row(&faces.flux, row));
            lanewise!(explicit.len(), read[start, flux], write[explicit], {
                explicit = start + second.extrapolation * (flux - start) + (second.share / GAMMA) * (explicit - start);
            });
        };
        Self::for_each_row(axes, |faces| &mut faces.explicit, each);
    }

    /// Writes the conductances τ²/(3Δx² (1 + τσ)) that eliminating F leaves, times the faces' volumes.
    /// `extra` adds to σ.
    pub(super) fn eliminate(
        &mut self,
        discretisation: &Discretisation,
        length: f64,
        opacity: &PointOpacity,
        extra: f64,
        conductance: &mut [f64],
    ) {
        let (face, scale) = (Location::face(self.axis), (length * self.difference).powi(2));
        let each = |row: usize, (survival, conductance): (&mut [f64], &mut [f64])| {
            let sigma = &mut *survival;
            opacity.damping(face, discretisation.points.row_of_cells(row), 1, extra, sigma);
            lanewise!(survival.len(), write[survival, conductance], {
                survival = 1.0 / (1.0 + length * survival);
                conductance = scale * survival;
            });
            if !discretisation.metric.mesh().is_uniform() {
                let points = discretisation.points.row_of_cells(row);
                let (across, volumes) = discretisation.volumes(face, points);
                let across = across * discretisation.slopes(face, points)[self.axis].powi(2);
                let slopes = &discretisation.axes[0].stencil(0, true).slope;
                if self.axis == 0 {
                    lanewise!(survival.len(), read[volumes, slopes], write[conductance], {
                        conductance = conductance * (across * volumes) * (slopes * slopes);
                    });
                } else {
                    lanewise!(survival.len(), read[volumes], write[conductance], {
                        conductance = conductance * (across * volumes);
                    });
                }
            }
            self.shape.close_wall(self.axis, row, survival);
            self.shape.close_wall(self.axis, row, conductance);
        };
        self.shape.layout().row_loop().for_each((&mut self.survival[..], conductance), each);
        self.repeats.forget();
    }

    /// For coefficients that will serve for more than one solve.
    pub(super) fn find_repeats(&mut self) {
        self.repeats.find(self.shape.rows(), &[&self.survival]);
    }

    /// The row that holds the upper faces of a row of cells, and the first of them. Along x, that
    /// of the last cell has wrapped round.
    #[inline(always)]
    fn upper(&self, row: usize) -> (usize, usize) {
        if self.axis == 0 { (row, 1) } else { (self.shape.beside(row, self.axis)[1], 0) }
    }

    /// The factor on the differences of a row, on faces or at centres. Along an x that is not uniform
    /// there is none, but a line of them.
    #[inline(always)]
    fn slope(&self, axis: &Axis, on_faces: bool, row: usize) -> Option<f64> {
        match self.axis {
            0 => axis.is_uniform.then_some(1.0),
            _ => Some(axis.stencil(0, on_faces).slope[self.shape.index(row, self.axis)]),
        }
    }

    /// Takes from the last cell of a row `weight` times the divergence along x, which wraps round.
    #[inline(always)]
    fn take_last(axis: &Axis, weight: f64, [lower, upper]: [f64; 2], out: &mut [f64]) {
        let (stencil, last) = (axis.stencil(0, false), out.len() - 1);
        out[last] -= weight * (stencil.slope[last] * (upper - lower) + stencil.skew[last] * lower);
    }

    /// Takes from one row τ times the divergence of the part of F that φ does not drive.
    pub(super) fn take_free_divergence(
        &self,
        discretisation: &Discretisation,
        length: f64,
        row: usize,
        out: &mut [f64],
    ) {
        let (layout, weight, last) = (self.shape.layout(), length * self.difference, out.len() - 1);
        let lines = |(row, first): (usize, usize)| {
            (
                &layout.row(&self.explicit, row)[first..],
                &layout.row(&self.survival, self.repeats.of(row))[first..],
            )
        };
        let ((explicit, survival), (upper_explicit, upper_survival)) =
            (lines((row, 0)), lines(self.upper(row)));
        let axis = &discretisation.axes[self.axis];
        if let Some(slope) = self.slope(axis, false, row) {
            lanewise!(upper_explicit.len(), read[explicit, survival, upper_explicit, upper_survival], write[out], {
                out = out - (weight * slope) * (upper_explicit * upper_survival - explicit * survival);
            });
        } else {
            let Stencil { slope, skew } = axis.stencil(0, false);
            lanewise!(last, read[explicit, survival, upper_explicit, upper_survival, slope, skew], write[out], {
                let lower = explicit * survival;
                out = out - weight * (slope * (upper_explicit * upper_survival - lower) + skew * lower);
            });
        }
        if self.axis == 0 {
            Self::take_last(axis, weight, [last, 0].map(|i| explicit[i] * survival[i]), out);
        }
    }

    /// Finds F from φ, or adds to it what a correction of φ drives.
    pub(super) fn find_flux(
        axes: &mut [Self],
        discretisation: &Discretisation,
        length: f64,
        phi: &[f64],
        is_correction: bool,
    ) {
        let each = |faces: &Self, row: usize, flux: &mut [f64]| {
            let (layout, axis) = (faces.shape.layout(), &discretisation.axes[faces.axis]);
            let slope = faces.slope(axis, true, row);
            let weight = length * faces.difference * slope.unwrap_or(1.0);
            let lines =
                [(phi, row), (&faces.explicit, row), (&faces.survival, faces.repeats.of(row))]
                    .map(|(field, row)| layout.row(field, row));
            let fill = |first: usize, before: &[f64], flux: &mut [f64]| {
                let [here, explicit, survival] = lines.map(|line| &line[first..]);
                if slope.is_none() {
                    let slope = &axis.stencil(0, true).slope[first..];
                    lanewise!(flux.len(), read[here, before, explicit, survival, slope], write[flux], {
                        let start = if is_correction { flux } else { survival * explicit };
                        flux = start - survival * (weight * slope) * (here - before);
                    });
                } else if is_correction {
                    lanewise!(flux.len(), read[here, before, survival], write[flux], {
                        flux = flux - survival * weight * (here - before);
                    });
                } else {
                    lanewise!(flux.len(), read[here, before, explicit, survival], write[flux], {
                        flux = survival * (explicit - weight * (here - before));
                    });
                }
            };
            if faces.axis == 0 {
                fill(0, &lines[0][flux.len() - 1..], &mut flux[..1]);
                fill(1, lines[0], &mut flux[1..]);
            } else {
                fill(0, layout.row(phi, faces.shape.beside(row, faces.axis)[0]), flux);
            }
        };
        Self::for_each_row(axes, |faces| &mut faces.flux, each);
    }

    /// Takes τ ∇·F from one row.
    pub(super) fn take_divergence(
        &self,
        discretisation: &Discretisation,
        length: f64,
        row: usize,
        out: &mut [f64],
    ) {
        let (weight, last, axis) =
            (length * self.difference, out.len() - 1, &discretisation.axes[self.axis]);
        let (layout, (above, first)) = (self.shape.layout(), self.upper(row));
        let (lower, upper) = (layout.row(&self.flux, row), &layout.row(&self.flux, above)[first..]);
        if let Some(slope) = self.slope(axis, false, row) {
            lanewise!(upper.len(), read[lower, upper], write[out], { out = out - (weight * slope) * (upper - lower); });
        } else {
            let Stencil { slope, skew } = axis.stencil(0, false);
            lanewise!(last, read[lower, upper, slope, skew], write[out], {
                out = out - weight * (slope * (upper - lower) + skew * lower);
            });
        }
        if self.axis == 0 {
            Self::take_last(axis, weight, [lower[last], lower[0]], out);
        }
    }
}
