//! Fields and profiles, and the distances between them.

use radpn::{Grid, Mesh, Snapshot};
use radpn_mesh::Remap;

/// Values along a line.
#[derive(Clone, Debug)]
pub struct Profile {
    /// The positions, rising.
    pub x: Vec<f64>,
    /// The values.
    pub y: Vec<f64>,
}

/// Σ|a − b| / Σ|b|
fn relative_l1(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let [distance, size] =
        pairs.fold([0.0; 2], |[distance, size], (a, b)| [distance + (a - b).abs(), size + b.abs()]);
    distance / size
}

impl Profile {
    /// A function at some positions.
    pub fn of(x: &[f64], function: impl Fn(f64) -> f64) -> Self {
        Self { x: x.to_vec(), y: x.iter().map(|&x| function(x)).collect() }
    }

    /// Linear interpolation, constant beyond the ends.
    pub fn at(&self, x: f64) -> f64 {
        let next = self.x.partition_point(|&known| known < x).clamp(1, self.x.len() - 1);
        let share = ((x - self.x[next - 1]) / (self.x[next] - self.x[next - 1])).clamp(0.0, 1.0);
        self.y[next - 1] + share * (self.y[next] - self.y[next - 1])
    }

    /// The distance to a reference in relative L1, at this profile's positions.
    pub fn distance(&self, reference: &Self) -> f64 {
        relative_l1(self.x.iter().zip(&self.y).map(|(&x, &y)| (y, reference.at(x))))
    }

    /// The mean distance to a reference in decades, where that exceeds `floor`.
    pub fn decades_from(&self, reference: &Self, floor: f64) -> f64 {
        let pairs = self
            .x
            .iter()
            .zip(&self.y)
            .map(|(&x, &y)| (y, reference.at(x)))
            .filter(|pair| pair.1 > floor);
        let gaps: Vec<_> = pairs.map(|(a, b)| (a.max(0.1 * floor) / b).log10().abs()).collect();
        gaps.iter().sum::<f64>() / gaps.len() as f64
    }
}

/// One value for each cell of a grid.
#[derive(Clone, Debug)]
pub struct Field {
    /// The cells.
    pub grid: Grid,
    /// Their values, with x running fastest.
    pub values: Vec<f64>,
}

impl Field {
    /// One field of a snapshot.
    pub fn of(snapshot: &Snapshot, name: &str) -> Self {
        Self {
            grid: *snapshot.mesh().grid(),
            values: snapshot.field(name).unwrap_or_default().to_vec(),
        }
    }

    /// A function of x and y at the centres of a grid.
    pub fn from_fn(grid: &Grid, function: impl Fn(f64, f64) -> f64) -> Self {
        let values =
            (0..grid.cell_count()).map(|cell| grid.position(cell)).map(|[x, y, _]| function(x, y));
        Self { grid: *grid, values: values.collect() }
    }

    /// Its means over the cells of a coarser grid.
    pub fn averaged_onto(&self, grid: &Grid) -> Self {
        let remap = Remap::new(&self.grid.into(), &Mesh::from(*grid));
        Self { grid: *grid, values: remap.means_of_steps(&self.values) }
    }

    /// A slab's field as a profile.
    pub fn profile(&self) -> Profile {
        Profile { x: self.grid.centres(0), y: self.values.clone() }
    }

    /// Bilinear interpolation between the centres.
    pub fn at(&self, x: f64, y: f64) -> f64 {
        let [along, across] = [(0, x), (1, y)].map(|(axis, at)| {
            let last = self.grid.cells(axis) - 1;
            let index = ((at - self.grid.centre(axis, 0)) / self.grid.spacing(axis))
                .clamp(0.0, last as f64);
            [(index as usize, 1.0 - index.fract()), ((index as usize + 1).min(last), index.fract())]
        });
        let terms = along.into_iter().flat_map(|(i, a)| {
            across.map(|(j, b)| a * b * self.values[i + j * self.grid.cells(0)])
        });
        terms.sum()
    }

    /// The value in the cell that holds a point of a volume.
    pub fn in_cell_at(&self, point: [f64; 3]) -> f64 {
        let [i, j, k] = [0, 1, 2]
            .map(|axis| ((point[axis] - self.grid.lower(axis)) / self.grid.spacing(axis)) as usize);
        self.values[i + self.grid.cells(0) * (j + self.grid.cells(1) * k)]
    }

    /// The smallest value.
    pub fn smallest(&self) -> f64 {
        self.values.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// The values where the coordinate along `axis` is `position`.
    pub fn cut(&self, axis: usize, position: f64) -> Profile {
        Profile::of(&self.grid.centres(1 - axis), |q| {
            if axis == 0 { self.at(position, q) } else { self.at(q, position) }
        })
    }

    /// The distance to a reference in relative L1, at the centres of the coarser of the two.
    pub fn distance(&self, reference: &Self) -> f64 {
        let grid =
            if self.values.len() <= reference.values.len() { self.grid } else { reference.grid };
        relative_l1(
            (0..grid.cell_count())
                .map(|cell| grid.position(cell))
                .map(|[x, y, _]| (self.at(x, y), reference.at(x, y))),
        )
    }

    /// The distance to its own image under a change of x and y.
    pub fn asymmetry(&self, image: impl Fn(f64, f64) -> [f64; 2]) -> f64 {
        self.distance(&Self::from_fn(&self.grid, |x, y| {
            let [x, y] = image(x, y);
            self.at(x, y)
        }))
    }
}
