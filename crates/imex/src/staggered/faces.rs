//! The flux moment on the faces inside the mesh, along one axis. With a = c·p·h for the pace p:
//!
//! ```text
//! (1 + aσ) F = F° + a f₂ − a (φ − φ of the cell before)/(√3 Δx)
//! ```
//!
//! where f₂ is the frozen streaming of degree 2. A cell holds its lower face. The axis wraps round,
//! and a face on a wall stays zero here.

use radpn_linear::Shape;
use radpn_mesh::rows::RowLoop;
use radpn_mesh::simd::{self, Simd, Span};
use radpn_mesh::{PointGrid, vectorised};
use radpn_moments::FLUX_COUPLING;
use radpn_physics::PointOpacity;

use super::half::Half;
use super::pace::Pace;

pub(super) struct Faces {
    axis: usize,
    shape: Shape,
    points: PointGrid,
    /// 1/(√3 Δx)
    difference: f64,
    /// cδ, at the start of the step.
    own: Vec<f64>,
    /// F at the start of the step, and after the last stage. Between steps they swap.
    pub(super) flux: Vec<f64>,
    pub(super) next: Vec<f64>,
    /// f₂
    forcing: Vec<f64>,
    /// F° + a f₂
    pushed: Vec<f64>,
    /// 1/(1 + aσ)
    survival: Vec<f64>,
}

/// The length of a stage: its share of a step of length cΔt.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct StageLength {
    pub(super) share: f64,
    pub(super) step: f64,
}

impl StageLength {
    /// ch
    #[inline(always)]
    pub(super) fn whole(self) -> f64 {
        self.share * self.step
    }

    /// a, for a point whose own step is cδ = `own`.
    #[inline(always)]
    fn paced(self, own: f64) -> f64 {
        self.share * if own < self.step { own } else { self.step }
    }
}

impl Faces {
    pub(super) fn new(axis: usize, shape: Shape, points: &PointGrid) -> Self {
        let [own, flux, next, forcing, pushed, survival] =
            [(); 6].map(|()| vec![0.0; points.grid().cell_count()]);
        let difference = FLUX_COUPLING / shape.spacing[axis];
        Self {
            axis,
            shape,
            points: *points,
            difference,
            own,
            flux,
            next,
            forcing,
            pushed,
            survival,
        }
    }

    fn rows(&self) -> RowLoop {
        self.shape.layout().row_loop()
    }

    /// Finds every face's own step, and returns the shortest.
    pub(super) fn set_own_steps(&mut self, pace: &Pace, opacity: &PointOpacity) -> f64 {
        let of_row = |row: usize, own: &mut [f64]| {
            pace.own_steps(opacity.lines(1 << self.axis, self.points.row_of_cells(row)), own);
            vectorised!(|_| simd::largest(own.len(), |i| -own[i]))
        };
        -self.shape.layout().largest(&mut self.own[..], of_row)
    }

    /// Works out f₂.
    pub(super) fn find_forcing(&mut self, odd: &Half, even: &Half) {
        self.rows().for_each(&mut self.forcing[..], |row, out| {
            let sides = even.sides(1 << self.axis, self.points.row_of_cells(row));
            out.fill(0.0);
            vectorised!(|_| for term in &odd.components[self.axis].terms {
                let [upper, lower] = term.ends(&sides).map(|start| &even.values[start..]);
                // These lines lie a whole row of moments apart, which the processor does not foresee.
                simd::prefetch(
                    upper
                        .get(2 * even.row_len()..2 * even.row_len() + out.len())
                        .unwrap_or_default(),
                );
                out.iter_mut()
                    .zip(upper)
                    .zip(lower)
                    .for_each(|((out, upper), lower)| *out += term.weight * (upper - lower));
            });
        });
    }

    /// Starts a stage from F° = `flux` + `reach` (`next` − `flux`).
    pub(super) fn begin_stage(&mut self, length: StageLength, reach: f64) {
        let layout = self.shape.layout();
        self.rows().for_each(&mut self.pushed[..], |row, out| {
            let next = if reach == 0.0 { &self.flux } else { &self.next };
            let [flux, next, own, forcing] = [&self.flux, next, &self.own, &self.forcing]
                .map(|f| &layout.row(f, row)[..out.len()]);
            vectorised!(|_| for i in 0..out.len() {
                out[i] = flux[i] + reach * (next[i] - flux[i]) + length.paced(own[i]) * forcing[i];
            });
        });
    }

    /// Writes the conductances ch a/(3Δx² (1 + aσ)) that eliminating F leaves.
    pub(super) fn eliminate(
        &mut self,
        length: StageLength,
        opacity: &PointOpacity,
        filter: f64,
        conductance: &mut [f64],
    ) {
        let (layout, scale) =
            (self.shape.layout(), length.whole() * self.difference * self.difference);
        self.rows().for_each(
            (&mut self.survival[..], conductance),
            |row, (survival, conductance)| {
                vectorised!(|_| {
                    opacity.damping(
                        1 << self.axis,
                        self.points.row_of_cells(row),
                        1,
                        filter,
                        survival,
                    );
                    for ((survival, conductance), &own) in
                        survival.iter_mut().zip(&mut *conductance).zip(layout.row(&self.own, row))
                    {
                        *survival = 1.0 / (1.0 + length.paced(own) * *survival);
                        *conductance = scale * length.paced(own) * *survival;
                    }
                });
                self.shape.close_wall(self.axis, row, survival);
                self.shape.close_wall(self.axis, row, conductance);
            },
        );
    }

    /// Takes from one row ch times the divergence of the part of F that φ does not drive.
    #[inline(always)]
    pub(super) fn take_free_divergence(&self, length: f64, row: usize, out: &mut [f64]) {
        let (layout, weight, last) = (self.shape.layout(), length * self.difference, out.len() - 1);
        let lines = |row: usize| [layout.row(&self.pushed, row), layout.row(&self.survival, row)];
        let [pushed, survival] = lines(row);
        let [upper_pushed, upper_survival] = if self.axis == 0 {
            [&pushed[1..], &survival[1..]]
        } else {
            lines(self.shape.beside(row, self.axis)[1])
        };
        let (lower, upper) = (pushed.iter().zip(survival), upper_pushed.iter().zip(upper_survival));
        out.iter_mut()
            .zip(lower.zip(upper))
            .for_each(|(out, ((a, b), (c, d)))| *out -= weight * (c * d - a * b));
        if self.axis == 0 {
            out[last] -= weight * (pushed[0] * survival[0] - pushed[last] * survival[last]);
        }
    }

    /// Finds F from the solution for φ.
    pub(super) fn find_flux(&mut self, length: StageLength, phi: &[f64]) {
        let layout = self.shape.layout();
        self.rows().for_each(&mut self.next[..], |row, out| {
            let count = out.len();
            let [phi_here, pushed, survival, own] = [phi, &self.pushed, &self.survival, &self.own]
                .map(|f| &layout.row(f, row)[..count]);
            let before = layout
                .row(phi, if self.axis == 0 { row } else { self.shape.beside(row, self.axis)[0] });
            let difference = self.difference;
            vectorised!(|_| {
                if self.axis == 0 {
                    out[0] = before[count - 1];
                    out[1..].copy_from_slice(&before[..count - 1]);
                } else {
                    out.copy_from_slice(before);
                }
                let known = phi_here.iter().zip(pushed).zip(survival.iter().zip(own));
                for (out, ((here, pushed), (survival, &own))) in out.iter_mut().zip(known) {
                    *out = survival * (pushed - length.paced(own) * difference * (here - *out));
                }
            });
        });
    }

    /// Takes ch ∇·F from one row.
    #[inline(always)]
    pub(super) fn take_divergence(&self, length: f64, row: usize, out: &mut [f64]) {
        let (layout, weight, last) = (self.shape.layout(), length * self.difference, out.len() - 1);
        let lower = layout.row(&self.next, row);
        let upper = if self.axis == 0 {
            &lower[1..]
        } else {
            layout.row(&self.next, self.shape.beside(row, self.axis)[1])
        };
        out.iter_mut()
            .zip(lower.iter().zip(upper))
            .for_each(|(out, (lower, upper))| *out -= weight * (upper - lower));
        if self.axis == 0 {
            out[last] -= weight * (lower[0] - lower[last]);
        }
    }

    /// Σ |ΔF| and Σ |ΔF|/cδ of the last step, over the faces whose own step is below cΔt = `step`.
    pub(super) fn lagging_change(&self, step: f64) -> [f64; 2] {
        let layout = self.shape.layout();
        let of_row = |row: usize, ()| {
            if !layout.owns(row) {
                return [0.0; 2];
            }
            let [flux, next, own] = [&self.flux, &self.next, &self.own].map(|f| layout.row(f, row));
            vectorised!(|simd| {
                let span = Span::within(simd, own.len());
                let (most, rest) = (
                    lagging(span, step, [flux, next, own]),
                    lagging(span.remainder(own.len()), step, [flux, next, own]),
                );
                [most[0] + rest[0], most[1] + rest[1]]
            })
        };
        layout.partition().totals(self.rows().reduce((), of_row, |a, b| [a[0] + b[0], a[1] + b[1]]))
    }
}

#[inline(always)]
fn lagging<S: Simd>(span: Span<S>, step: f64, [flux, next, own]: [&[f64]; 3]) -> [f64; 2] {
    let (flux, next, own, zero) =
        (span.read(flux), span.read(next), span.read(own), span.splat(0.0));
    let mut sums = [zero; 2];
    for i in span.steps() {
        let change = own.at(i).if_below(span.splat(step), (flux.at(i) - next.at(i)).abs(), zero);
        sums = [sums[0] + change, sums[1] + change / own.at(i)];
    }
    [sums[0].sum(), sums[1].sum()]
}
