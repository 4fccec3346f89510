//! How the emission varies within each cell, so that a thick one shows its surface.
//!
//! What is smooth from cell to cell is the source function S, the emission over the opacity.

use radpn_parallel::rows::RowLoop;
use radpn_physics::Border;

use super::Scene;
use crate::tracer::Tracer;

/// Across a face at which the opacity changes by more than this factor, S says nothing of the other side.
const CONTRAST: f64 = 4.0;

/// By cell and group: the opacity, the emission at the centre, and its rise across the cell along each axis.
pub(super) fn shading(scene: &Scene, tracer: &Tracer) -> Vec<f64> {
    let (grid, groups, axes) = (tracer.mesh.grid(), scene.groups, tracer.mesh.dimension());
    let mut shading = vec![0.0; scene.emission.len() * (2 + axes)];
    RowLoop::new(grid.rows(), 16 * grid.cells(0) * groups).for_each(
        &mut shading[..],
        |row, lines| {
            let mut indices = grid.indices(row * grid.cells(0));
            for (k, out) in lines.chunks_exact_mut(2 + axes).enumerate() {
                indices[0] = k / groups;
                let at = row * grid.cells(0) * groups + k;
                let (opacity, mut emission) = (scene.extinction[at], scene.emission[at]);
                for axis in (0..axes).filter(|_| opacity > 0.0) {
                    let line = Line {
                        scene,
                        tracer,
                        axis,
                        at,
                        index: indices[axis],
                        stride: grid.stride(axis) * groups,
                    };
                    out[2 + axis] = opacity
                        * if scene.has_corners { line.between_corners() } else { line.limited() };
                    // The value of a corner belongs to its outer end.
                    emission += if scene.has_corners {
                        (0.5 - (indices[axis] % 2) as f64) * out[2 + axis]
                    } else {
                        0.0
                    };
                }
                let reach = 0.5 * out[2..].iter().map(|rise| rise.abs()).sum::<f64>();
                if reach > emission.abs() && !scene.has_corners {
                    out[2..].iter_mut().for_each(|rise| *rise *= emission.abs() / reach);
                }
                (out[0], out[1]) = (opacity, emission);
            }
        },
    );
    shading
}

/// The cells along one axis through one of them.
struct Line<'a> {
    scene: &'a Scene,
    tracer: &'a Tracer,
    axis: usize,
    /// Where that one's values lie, its index along the axis, and the distance to the values of the next.
    at: usize,
    index: usize,
    stride: usize,
}

impl Line<'_> {
    /// The opacity and S, so many cells on.
    fn values(&self, offset: isize) -> [f64; 2] {
        let at = self.at.wrapping_add_signed(offset * self.stride as isize);
        [
            self.scene.extinction[at],
            self.scene.emission[at] / self.scene.extinction[at].max(f64::MIN_POSITIVE),
        ]
    }

    /// The rise of S across a corner. It fades as the opacities of the two part, or the clear one would make the other glow.
    fn between_corners(&self) -> f64 {
        let lower = -((self.index % 2) as isize);
        let [[a, low], [b, high]] = [lower, lower + 1].map(|offset| self.values(offset));
        if a > 0.0 && b > 0.0 { 2.0 * (a / (a + b)) * (b / (a + b)) * (high - low) } else { 0.0 }
    }

    /// The slope of S between the cells that are `offset` and one more on, if they are alike. A mirror levels it.
    fn slope(&self, offset: isize) -> Option<f64> {
        let edges = &self.tracer.edges[self.axis];
        let Some(&[from, _, to, ..]) =
            self.index.checked_add_signed(offset).and_then(|first| edges.get(first..))
        else {
            let border = self.tracer.borders[2 * self.axis + usize::from(offset >= 0)];
            return (border == Border::Mirror).then_some(0.0);
        };
        let [[a, low], [b, high]] = [offset, offset + 1].map(|offset| self.values(offset));
        (a <= CONTRAST * b && b <= CONTRAST * a).then(|| 2.0 * (high - low) / (to - from))
    }

    /// The rise of S across a cell: van Leer's between two neighbours, and at a surface the lesser of the two next slopes inward.
    fn limited(&self) -> f64 {
        let lesser = |near: f64, far: Option<f64>| {
            far.map_or(near, |far| near.clamp(far.min(0.0), far.max(0.0)))
        };
        let slope = match (self.slope(-1), self.slope(0)) {
            (Some(below), Some(above)) if below * above > 0.0 => {
                2.0 * below * (above / (below + above))
            }
            (None, Some(above)) if above.is_finite() && above != 0.0 => {
                lesser(above, self.slope(1).filter(|own| own.is_finite()))
            }
            (Some(below), None) if below.is_finite() && below != 0.0 => {
                lesser(below, self.slope(-2).filter(|own| own.is_finite()))
            }
            _ => 0.0,
        };
        slope
            * (self.tracer.edges[self.axis][self.index + 1]
                - self.tracer.edges[self.axis][self.index])
    }
}
