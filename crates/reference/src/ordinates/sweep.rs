//! One transport sweep with lumped linear discontinuous elements, which have an unknown at each
//! corner of a cell. Along one axis, with a = |Ωₖ|/Δxₖ, the corners nearer to and further from
//! the inflow have the streaming terms a (near + far − 2 inflow) and a (far − near).
//!
//! The sweep solves for χ = ψ − φ rather than for ψ. In thick cells ψ is φ to many digits, and
//! those digits would be lost.

use radpn_mesh::{Grid, Metric, Side};
use radpn_parallel::simd::{Lanes, Simd, Span, View};
use radpn_parallel::vectorised;

use super::quadrature::Quadrature;

/// The fields of a sweep, on the grid of corners.
pub(super) struct Fields<'a> {
    pub(super) corners: &'a Metric,
    pub(super) quadrature: &'a Quadrature,
    pub(super) phi: &'a [f64],
    /// σₐ + σₛ + 1/ch
    pub(super) opacity: &'a [f64],
    /// The isotropic source of χ.
    pub(super) source: &'a [f64],
    /// 1/ch
    pub(super) inertia: f64,
    /// By side: φ beyond each corner on it.
    pub(super) beyond: &'a [Vec<f64>],
}

/// The directions of one quadrant. χ is stored `[corner][direction]`.
pub(super) struct Quadrant {
    /// The sides through which it enters.
    pub(super) upwind: [Side; 2],
    /// χ at the start of the step, after the first stage, and after the second.
    pub(super) chi: [Vec<f64>; 3],
    /// By axis: χ beyond the corners where it enters, and then at those where it has left.
    pub(super) edges: [Vec<f64>; 2],
    /// The weighted sum of χ at each corner.
    pub(super) mean: Vec<f64>,
}

impl Quadrant {
    /// Bit k of `index` is set if the quadrant runs down axis k.
    pub(super) fn new(index: usize, corners: &Grid, directions: usize) -> Self {
        Self {
            upwind: [0, 1].map(|axis| Side::pair(axis)[index >> axis & 1]),
            chi: [(); 3].map(|()| vec![0.0; corners.cell_count() * directions]),
            edges: [0, 1].map(|axis| vec![0.0; corners.cells(1 - axis) * directions]),
            mean: vec![0.0; corners.cell_count()],
        }
    }

    /// Sweeps stage 0 or 1.
    pub(super) fn sweep(&mut self, fields: &Fields<'_>, stage: usize) {
        vectorised!(|simd| match fields.corners.grid().dimension() {
            1 => self.sweep_with::<_, 2>(simd, fields, stage),
            _ => self.sweep_with::<_, 4>(simd, fields, stage),
        });
    }

    /// The corners of a cell are numbered with bit k set on the far side along axis k.
    #[inline(always)]
    fn sweep_with<S: Simd, const CORNERS: usize>(
        &mut self,
        simd: S,
        fields: &Fields<'_>,
        stage: usize,
    ) {
        let (grid, count) = (fields.corners.grid(), fields.quadrature.len());
        let (span, [earlier, later]) =
            (Span::covering(simd, count), <[_; 2]>::from(self.chi.split_at_mut(stage + 1)));
        let (start, chi) = (&earlier[stage], &mut later[0]);
        let cosines =
            [span.read(&fields.quadrature.cosines[0]), span.read(&fields.quadrature.cosines[1])];
        let weights = span.read(&fields.quadrature.weights);
        let upwind = self.upwind;
        let downwind = |axis: usize, n: usize| {
            if upwind[axis].outward() < 0.0 { n } else { grid.cells(axis) - 1 - n }
        };
        for (j, i) in (0..grid.cells(1))
            .step_by(2)
            .flat_map(|j| (0..grid.cells(0)).step_by(2).map(move |i| (j, i)))
        {
            let place: [[usize; 2]; CORNERS] =
                std::array::from_fn(|c| [downwind(0, i + (c & 1)), downwind(1, j + (c >> 1))]);
            let at = place.map(|[x, y]| x + y * grid.cells(0));
            let per_width = [0, 1].map(|k| 0.5 / fields.corners.axis(k).widths[place[0][k]]);
            // The streaming terms of φ, for a = 1.
            let slope = |axis: usize, c: usize| {
                let (phi, first) = (fields.phi, [i, j][axis] == 0);
                if c >> axis & 1 == 1 {
                    return phi[at[c]] - phi[at[c ^ 1 << axis]];
                }
                let far = at[c | 1 << axis];
                let inflow = if first {
                    fields.beyond[upwind[axis].index()][place[c][1 - axis]]
                } else {
                    phi[2 * at[c] - far]
                };
                (phi[at[c]] - inflow) + (phi[far] - inflow)
            };
            let slopes: [[f64; 2]; CORNERS] = std::array::from_fn(|c| {
                [slope(0, c), if CORNERS == 4 { slope(1, c) } else { 0.0 }]
            });
            let mut old: [View<'_, S>; CORNERS] = [weights; CORNERS];
            (0..CORNERS).for_each(|c| old[c] = span.read(&start[at[c] * count..]));
            let (mut means, mut opacity) = ([span.splat(0.0); CORNERS], [span.splat(0.0); CORNERS]);
            for c in 0..CORNERS {
                opacity[c] = span.splat(fields.opacity[at[c]]);
            }
            for m in span.steps() {
                let rates = [cosines[0].at(m) * per_width[0], cosines[1].at(m) * per_width[1]];
                let mut values = opacity;
                for c in 0..CORNERS {
                    values[c] = old[c].at(m) * fields.inertia + fields.source[at[c]]
                        - rates[0] * slopes[c][0]
                        - rates[1] * slopes[c][1];
                    for axis in 0..CORNERS / 2 {
                        if c >> axis & 1 == 0 {
                            values[c] = values[c]
                                + rates[axis]
                                    * span
                                        .read(&self.edges[axis][place[c][1 - axis] * count..])
                                        .at(m)
                                    * 2.0;
                        }
                    }
                }
                solve_cell(span.splat(1.0), rates, &opacity, &mut values);
                for c in 0..CORNERS {
                    let value = values[c].flushed();
                    span.write(&mut chi[at[c] * count..]).set(m, value);
                    means[c] = value.mul_add(weights.at(m), means[c]);
                    for axis in 0..CORNERS / 2 {
                        if c >> axis & 1 == 1 {
                            span.write(&mut self.edges[axis][place[c][1 - axis] * count..])
                                .set(m, value);
                        }
                    }
                }
            }
            for c in 0..CORNERS {
                self.mean[at[c]] = means[c].sum();
            }
        }
    }
}

/// Turns the right-hand sides of a cell's two or four corners into their values.
#[inline(always)]
fn solve_cell<S: Simd>(
    one: Lanes<S>,
    [a, b]: [Lanes<S>; 2],
    opacity: &[Lanes<S>],
    r: &mut [Lanes<S>],
) {
    if let [near, far] = r {
        let (first, second) = (opacity[0] + a, opacity[1] + a);
        let scale = one / (first * second + a * a);
        (*near, *far) = ((second * *near - a * *far) * scale, (first * *far + a * *near) * scale);
        return;
    }
    // Corners 1 and 2 touch only 0 and 3, and are eliminated first.
    let (inverse1, inverse2) = (one / (opacity[1] + a + b), one / (opacity[2] + a + b));
    let (a1, a2, b1, b2) = (a * inverse1, a * inverse2, b * inverse1, b * inverse2);
    let (first, last) =
        (opacity[0] + a + b + a * a1 + b * b2, opacity[3] + a + b + a * a2 + b * b1);
    let (link, near, far) =
        (b * (a1 + a2), r[0] - a1 * r[1] - b2 * r[2], r[3] + a2 * r[2] + b1 * r[1]);
    let scale = one / (first * last - link * link);
    (r[0], r[3]) = ((last * near + link * far) * scale, (first * far + link * near) * scale);
    (r[1], r[2]) =
        (inverse1 * r[1] + a1 * r[0] - b1 * r[3], inverse2 * r[2] + b2 * r[0] - a2 * r[3]);
}
