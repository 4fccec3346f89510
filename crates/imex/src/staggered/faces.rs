//! The flux moment on the faces inside the mesh, along one axis. With a = c·p·h for the pace p:
//!
//! ```text
//! (1 + aσ) F = F° + a f₂ − a (φ − φ of the cell before)/(√3 Δx)
//! ```
//!
//! where f₂ is the frozen streaming of degree 2. A cell holds its lower face. The axis wraps round,
//! and a face on a wall stays zero here.

use radpn_linear::Shape;
use radpn_mesh::PointGrid;
use radpn_moments::FLUX_COUPLING;
use radpn_parallel::rows::RowLoop;
use radpn_parallel::simd::{Ahead, Lanes, Simd, Span};
use radpn_parallel::{Aligned, Repeats, lanewise, vectorised};
use radpn_physics::PointOpacity;

use super::half::Half;
use super::pace::Pace;

/// Lines of degree 2 lie a whole row of moments apart, so they are fetched this many rows ahead.
const FETCH_ROWS: usize = 2;

pub(super) struct Faces {
    axis: usize,
    shape: Shape,
    points: PointGrid,
    /// 1/(√3 Δx)
    difference: f64,
    /// cδ, at the start of the step.
    own: Aligned,
    /// F at the start of the step, and after the last stage. Between steps they swap.
    pub(super) flux: Aligned,
    pub(super) next: Aligned,
    /// F° + a f₂
    pushed: Aligned,
    /// 1/(1 + aσ)
    survival: Aligned,
    /// Of `own` and `survival`.
    repeats: Repeats,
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
    fn paced<S: Simd>(self, own: Lanes<S>) -> Lanes<S> {
        self.share * own.min(self.step)
    }
}

impl Faces {
    pub(super) fn new(axis: usize, shape: Shape, points: &PointGrid) -> Self {
        let [own, flux, next, pushed, survival] =
            [(); 5].map(|()| Aligned::zeros(points.grid().cell_count(), 0));
        let difference = FLUX_COUPLING / shape.spacing[axis];
        Self {
            axis,
            shape,
            points: *points,
            difference,
            own,
            flux,
            next,
            pushed,
            survival,
            repeats: Repeats::new(shape.rows()),
        }
    }

    fn rows(&self) -> RowLoop {
        self.shape.layout().row_loop()
    }

    /// Finds every face's own step, and returns the shortest.
    pub(super) fn set_own_steps(&mut self, pace: &Pace, opacity: &PointOpacity) -> f64 {
        self.repeats.forget();
        let of_row = |row: usize, own: &mut [f64]| {
            pace.own_steps(opacity.lines(1 << self.axis, self.points.row_of_cells(row)), own);
            lanewise!(own.len(), read[own], max[most], {
                most = (0.0 - own).max(most);
            })[0]
        };
        -self.shape.layout().largest(&mut self.own[..], of_row)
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
        axes[0].rows().for_each((x, y, z), |row, (x, y, z)| {
            axes.iter().zip([x, y, z]).for_each(|(faces, out)| each(faces, row, out));
        });
        axes.iter_mut().zip(fields).for_each(|(faces, own)| *field(faces) = own);
    }

    /// Starts the first stage of a step, with f₂ from the even degrees.
    pub(super) fn begin_step(axes: &mut [Self], length: StageLength, odd: &Half, even: &Half) {
        let values = &even.values[..];
        Self::for_each_row(
            axes,
            |faces| &mut faces.pushed,
            |faces, row, pushed| {
                let (layout, points_row) = (faces.shape.layout(), faces.points.row_of_cells(row));
                let (terms, sides) =
                    (&odd.components[faces.axis].terms, even.sides(1 << faces.axis, points_row));
                let ahead = even.newest_row(points_row + FETCH_ROWS);
                // `pushed` first holds f₂.
                for (index, term) in terms.iter().enumerate() {
                    let [upper, lower] = term.ends(&sides).map(|start| &values[start..]);
                    vectorised!(|simd| {
                        let span = Span::covering(simd, pushed.len());
                        span.steps()
                            .for_each(|i| Ahead::new(simd, values, ahead + term.offset).fetch(i));
                    });
                    lanewise!(pushed.len(), read[upper, lower], write[pushed], {
                        let part = (upper - lower) * term.weight;
                        pushed = if index == 0 { part } else { pushed + part };
                    });
                }
                let (flux, own) =
                    (layout.row(&faces.flux, row), layout.row(&faces.own, faces.repeats.of(row)));
                lanewise!(pushed.len(), read[flux, own], write[pushed], {
                    pushed = if terms.is_empty() { flux } else { flux + length.paced(own) * pushed };
                });
            },
        );
    }

    /// Starts the second stage from F° = `flux` + `reach` (`next` − `flux`). It is `longer` times as
    /// long as the first, and so is a f₂.
    pub(super) fn turn(axes: &mut [Self], reach: f64, longer: f64) {
        Self::for_each_row(
            axes,
            |faces| &mut faces.pushed,
            |faces, row, pushed| {
                let [flux, next] =
                    [&faces.flux, &faces.next].map(|f| faces.shape.layout().row(f, row));
                lanewise!(pushed.len(), read[flux, next], write[pushed], {
                    pushed = flux + reach * (next - flux) + longer * (pushed - flux);
                });
            },
        );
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
        let each = |row: usize, (survival, conductance): (&mut [f64], &mut [f64])| {
            // `survival` first holds σ.
            opacity.damping(1 << self.axis, self.points.row_of_cells(row), 1, filter, survival);
            lanewise!(survival.len(), read[own = layout.row(&self.own, row)], write[survival, conductance], {
                survival = 1.0 / (1.0 + length.paced(own) * survival);
                conductance = scale * length.paced(own) * survival;
            });
            self.shape.close_wall(self.axis, row, survival);
            self.shape.close_wall(self.axis, row, conductance);
        };
        self.rows().for_each((&mut self.survival[..], conductance), each);
        self.repeats.forget();
    }

    /// For coefficients that will serve for more than one solve.
    pub(super) fn find_repeats(&mut self) {
        self.repeats.find(self.shape.rows(), &[&self.own, &self.survival]);
    }

    /// The row that holds the upper faces of a row of cells, and the first of them. Along x, that
    /// of the last cell has wrapped round.
    #[inline(always)]
    fn upper(&self, row: usize) -> (usize, usize) {
        if self.axis == 0 { (row, 1) } else { (self.shape.beside(row, self.axis)[1], 0) }
    }

    /// Takes from one row ch times the divergence of the part of F that φ does not drive.
    pub(super) fn take_free_divergence(&self, length: f64, row: usize, out: &mut [f64]) {
        let (layout, weight, last) = (self.shape.layout(), length * self.difference, out.len() - 1);
        let lines = |(row, first): (usize, usize)| {
            (
                &layout.row(&self.pushed, row)[first..],
                &layout.row(&self.survival, self.repeats.of(row))[first..],
            )
        };
        let ((pushed, survival), (upper_pushed, upper_survival)) =
            (lines((row, 0)), lines(self.upper(row)));
        lanewise!(upper_pushed.len(), read[pushed, survival, upper_pushed, upper_survival], write[out], {
            out = out - weight * (upper_pushed * upper_survival - pushed * survival);
        });
        if self.axis == 0 {
            out[last] -= weight * (pushed[0] * survival[0] - pushed[last] * survival[last]);
        }
    }

    /// Finds F from the solution for φ.
    pub(super) fn find_flux(axes: &mut [Self], length: StageLength, phi: &[f64]) {
        Self::for_each_row(
            axes,
            |faces| &mut faces.next,
            |faces, row, next| {
                let (layout, difference) = (faces.shape.layout(), faces.difference);
                let like = faces.repeats.of(row);
                let lines =
                    [(phi, row), (&faces.pushed, row), (&faces.survival, like), (&faces.own, like)]
                        .map(|(f, row)| layout.row(f, row));
                let fill = |first: usize, before: &[f64], next: &mut [f64]| {
                    let [here, pushed, survival, own] = lines.map(|line| &line[first..]);
                    lanewise!(next.len(), read[here, before, pushed, survival, own], write[next], {
                        next = survival * (pushed - length.paced(own) * difference * (here - before));
                    });
                };
                if faces.axis == 0 {
                    fill(0, &lines[0][next.len() - 1..], &mut next[..1]);
                    fill(1, lines[0], &mut next[1..]);
                } else {
                    fill(0, layout.row(phi, faces.shape.beside(row, faces.axis)[0]), next);
                }
            },
        );
    }

    /// Takes ch ∇·F from one row.
    pub(super) fn take_divergence(&self, length: f64, row: usize, out: &mut [f64]) {
        let (weight, last) = (length * self.difference, out.len() - 1);
        let (layout, (above, first)) = (self.shape.layout(), self.upper(row));
        let (lower, upper) = (layout.row(&self.next, row), &layout.row(&self.next, above)[first..]);
        lanewise!(upper.len(), read[lower, upper], write[out], { out = out - weight * (upper - lower); });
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
            let [flux, next] = [&self.flux, &self.next].map(|f| layout.row(f, row));
            let own = layout.row(&self.own, self.repeats.of(row));
            lanewise!(own.len(), read[flux, next, own], sum[changes, rates], {
                let change = own.if_below(step, (flux - next).abs(), 0.0);
                (changes, rates) = (changes + change, rates + change / own);
            })
        };
        layout.partition().totals(self.rows().reduce((), of_row, |a, b| [a[0] + b[0], a[1] + b[1]]))
    }
}
