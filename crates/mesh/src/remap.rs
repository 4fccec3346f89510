//! Cell means carried from one mesh to another of the same box.

use crate::{Geometry, Mesh, Side};

/// Edges that are closer than this share of their cells are one.
const SAME_EDGE: f64 = 1e-9;

/// Where a cell of each mesh overlaps along one axis.
#[derive(Clone, Copy)]
struct Piece {
    from: usize,
    to: usize,
    /// Its share of the volume of `to`, and its centre of volume less that of `from`.
    share: f64,
    offset: f64,
}

struct Along {
    pieces: Vec<Piece>,
    /// The edges and the centres of volume of the first mesh, and the number of cells of the second.
    edges: Vec<f64>,
    centroids: Vec<f64>,
    cells: usize,
}

/// The volume between two coordinates, and its centre.
fn measure(geometry: Geometry, axis: usize, [low, high]: [f64; 2]) -> [f64; 2] {
    let (centre, width, power) = (0.5 * (low + high), high - low, geometry.power(axis));
    let area = geometry.mean_area(axis, centre, width);
    let moment = [0.0, 1.0, 2.0 * centre][usize::from(power)] * width * width / 12.0;
    [width * area, centre + moment / area]
}

impl Along {
    fn new(from: &Mesh, to: &Mesh, axis: usize) -> Self {
        let (old, new) = (from.edges(axis), to.edges(axis));
        let measure = |ends| measure(to.geometry(), axis, ends);
        let centroids: Vec<_> = old.windows(2).map(|ends| measure([ends[0], ends[1]])[1]).collect();
        let (mut pieces, mut i, mut j) = (Vec::new(), 0, 0);
        while i + 1 < old.len() && j + 1 < new.len() {
            let (ends, near) = (
                [old[i].max(new[j]), old[i + 1].min(new[j + 1])],
                SAME_EDGE * (old[i + 1] - old[i]).min(new[j + 1] - new[j]),
            );
            let [volume, centroid] = measure(ends);
            let is_whole = ends[1] - ends[0] >= old[i + 1] - old[i] - 2.0 * near;
            let offset = if is_whole { 0.0 } else { centroid - centroids[i] };
            pieces.push(Piece { from: i, to: j, share: volume, offset });
            (i, j) = (
                i + usize::from(old[i + 1] <= ends[1] + near),
                j + usize::from(new[j + 1] <= ends[1] + near),
            );
        }
        for of_cell in pieces.chunk_by_mut(|a, b| a.to == b.to) {
            let volume: f64 = of_cell.iter().map(|piece| piece.share).sum();
            of_cell.iter_mut().for_each(|piece| piece.share /= volume);
        }
        Self { pieces, edges: old, centroids, cells: new.len() - 1 }
    }

    /// The slope in a cell, which makes no new extreme at its edges.
    fn slope(&self, cell: usize, value: impl Fn(usize) -> f64) -> f64 {
        if cell == 0 || cell + 1 == self.centroids.len() {
            return 0.0;
        }
        let (below, above) = (value(cell) - value(cell - 1), value(cell + 1) - value(cell));
        let centroid = self.centroids[cell];
        let slopes = [
            (below + above) / (self.centroids[cell + 1] - self.centroids[cell - 1]),
            below / (centroid - self.edges[cell]),
            above / (self.edges[cell + 1] - centroid),
        ];
        let least = slopes.map(f64::abs).into_iter().fold(f64::INFINITY, f64::min);
        if below * above > 0.0 { least.copysign(above) } else { 0.0 }
    }

    /// `stride` values lie between neighbours along this axis.
    fn carry(&self, values: &[f64], stride: usize, with_slopes: bool) -> Vec<f64> {
        let blocks = values.chunks_exact(stride * self.centroids.len());
        let mut means = vec![0.0; blocks.len() * stride * self.cells];
        for (block, means) in blocks.zip(means.chunks_exact_mut(stride * self.cells)) {
            for &Piece { from, to, share, offset } in &self.pieces {
                for (i, mean) in means[to * stride..][..stride].iter_mut().enumerate() {
                    let value = |cell: usize| block[cell * stride + i];
                    let is_cut = with_slopes && offset != 0.0;
                    let rise = if is_cut { offset * self.slope(from, value) } else { 0.0 };
                    *mean += share * (value(from) + rise);
                }
            }
        }
        means
    }
}

/// The overlaps of two meshes. All that it does keeps the integral over the volume.
pub struct Remap {
    axes: Vec<Along>,
}

impl Remap {
    /// From the cells of one mesh to those of another.
    pub fn new(from: &Mesh, to: &Mesh) -> Self {
        Self { axes: (0..to.dimension()).map(|axis| Along::new(from, to, axis)).collect() }
    }

    fn carry(&self, values: &[f64], skipped: Option<usize>, with_slopes: bool) -> Vec<f64> {
        let axes = self.axes.iter().enumerate().filter(|(axis, _)| Some(*axis) != skipped);
        let (mut means, mut stride) = (None::<Vec<f64>>, 1);
        for (_, along) in axes {
            means = Some(along.carry(means.as_deref().unwrap_or(values), stride, with_slopes));
            stride *= along.cells;
        }
        means.unwrap_or_else(|| values.into())
    }

    /// The means of a field that is linear within each cell that is cut.
    pub fn means(&self, values: &[f64]) -> Vec<f64> {
        self.carry(values, None, true)
    }

    /// The means of one that is constant there.
    pub fn means_of_steps(&self, values: &[f64]) -> Vec<f64> {
        self.carry(values, None, false)
    }

    /// The means of values on the faces of a side.
    pub fn means_on(&self, side: Side, values: &[f64]) -> Vec<f64> {
        self.carry(values, Some(side.axis()), true)
    }

    /// Calls `visit` with each pair of cells that overlap, and with the share of the second that this is.
    pub fn for_each_overlap(&self, mut visit: impl FnMut([usize; 2], f64)) {
        let whole = [Piece { from: 0, to: 0, share: 1.0, offset: 0.0 }];
        let [x, y, z] = [0, 1, 2].map(|axis| match self.axes.get(axis) {
            Some(own) => (&own.pieces[..], own.centroids.len(), own.cells),
            None => (&whole[..], 1, 1),
        });
        for (k, j) in z.0.iter().flat_map(|k| y.0.iter().map(move |j| (k, j))) {
            let (from, to) = ((k.from * y.1 + j.from) * x.1, (k.to * y.2 + j.to) * x.2);
            x.0.iter().for_each(|i| visit([from + i.from, to + i.to], k.share * j.share * i.share));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn integral(values: &[f64], mesh: &Mesh) -> f64 {
        values.iter().zip(mesh.volumes()).map(|(value, volume)| value * volume).sum()
    }

    #[test]
    fn means_on_other_rings_keep_the_energy_and_the_bounds() {
        let rings = |r: &[f64], z: &[f64]| Mesh::new(Geometry::Cylindrical, &[r, z]).unwrap();
        let from = rings(&[0.0, 0.3, 0.5, 1.0], &[0.0, 1.0, 3.0]);
        let to = rings(&[0.0, 0.4, 1.0], &[0.0, 0.5, 2.0, 3.0]);
        let (remap, values) = (Remap::new(&from, &to), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
        assert!((remap.means_of_steps(&values)[0] - (0.09 + 2.0 * 0.07) / 0.16).abs() < 1e-14);
        let means = remap.means(&values);
        assert!((integral(&means, &to) / integral(&values, &from) - 1.0).abs() < 1e-14);
        assert!(means.iter().all(|mean| (1.0..=6.0).contains(mean)));
        let mut by_overlaps = [0.0; 6];
        remap.for_each_overlap(|[from, to], share| by_overlaps[to] += share * values[from]);
        let steps = remap.means_of_steps(&values);
        assert!(by_overlaps.iter().zip(steps).all(|(a, b)| (a - b).abs() < 1e-14));
    }

    #[test]
    fn a_linear_field_is_cut_exactly_in_a_sphere() {
        let from = Mesh::new(Geometry::Spherical, &[[0.0, 1.0, 2.5, 3.0]]).unwrap();
        let mean_radius = |mesh: &Mesh| -> Vec<f64> {
            let of_shell =
                |r: &[f64]| 0.75 * (r[1].powi(4) - r[0].powi(4)) / (r[1].powi(3) - r[0].powi(3));
            mesh.edges(0).windows(2).map(of_shell).collect()
        };
        let to = from.subdivided(2);
        let (found, right) = (Remap::new(&from, &to).means(&mean_radius(&from)), mean_radius(&to));
        assert!((2..4).all(|cell| (found[cell] - right[cell]).abs() < 1e-14), "{found:?}");
    }
}
