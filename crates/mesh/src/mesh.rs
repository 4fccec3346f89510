//! Cells between given edges, in straight or curved coordinates.

use std::sync::Arc;

use crate::{End, Geometry, Grid, GridError, Side, rounded};

/// A cell narrower than this share of its coordinate has too few digits to its width.
pub(crate) const NARROWEST: f64 = 1e-12;

/// The cells of a problem: a slab, a plane or a volume, a cylinder or a sphere, with cells of equal or
/// of graded widths.
///
/// Cells are numbered with the first axis fastest. On a curved mesh that is r, and the second is z.
/// A [`Grid`] converts into the Cartesian mesh with its equal cells.
///
/// ```
/// use radpn_mesh::{Geometry, Mesh};
///
/// let shell = Mesh::new(Geometry::Spherical, &[[1.0, 1.1, 1.4, 2.0]])?;
/// let volume: f64 = shell.volumes().iter().sum();
/// assert!((volume - 4.0 / 3.0 * std::f64::consts::PI * 7.0).abs() < 1e-12);
/// # Ok::<(), radpn_mesh::GridError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    geometry: Geometry,
    grid: Grid,
    /// Of the axes whose cells are not equal.
    edges: [Option<Arc<[f64]>>; 3],
}

impl From<Grid> for Mesh {
    fn from(grid: Grid) -> Self {
        Self { geometry: Geometry::Cartesian, grid, edges: Default::default() }
    }
}

impl From<&Self> for Mesh {
    fn from(mesh: &Self) -> Self {
        mesh.clone()
    }
}

fn check_edges(name: &str, edges: &[f64]) -> Result<(), String> {
    if edges.len() < 2 {
        return Err(format!("needs at least two along {name}, not {}", edges.len()));
    }
    if let Some(index) = edges.iter().position(|edge| !edge.is_finite()) {
        return Err(format!("edge {index} along {name} is {}", edges[index]));
    }
    for (index, pair) in edges.windows(2).enumerate() {
        let (from, to, next) = (pair[0], pair[1], index + 1);
        let cause = if to <= from {
            "they must rise"
        } else if to - from < NARROWEST * from.abs().max(to.abs()) || !(to - from).is_normal() {
            "that leaves the cell's width too few digits"
        } else {
            continue;
        };
        return Err(format!(
            "edges {index} and {next} along {name} are {from:?} and {to:?}; {cause}"
        ));
    }
    Ok(())
}

/// Refuses more axes than a geometry has, and a radius that starts below zero.
fn check_axes(
    geometry: Geometry,
    dimension: usize,
    lowest: f64,
    [count_key, radius_key]: [&'static str; 2],
) -> Result<(), GridError> {
    let names = geometry.axis_names();
    if !(1..=names.len()).contains(&dimension) {
        let cause = format!("has {dimension} axes, and this geometry has {}", names.join(", "));
        return Err(GridError { key: count_key, cause });
    }
    if geometry.is_curved() && lowest < 0.0 {
        let cause = format!("a radius cannot be negative, but r starts at {lowest:?}");
        return Err(GridError { key: radius_key, cause });
    }
    Ok(())
}

impl Mesh {
    /// The mesh with a rising list of edges for each axis.
    pub fn new(geometry: Geometry, edges: &[impl AsRef<[f64]>]) -> Result<Self, GridError> {
        let edges: Vec<&[f64]> = edges.iter().map(AsRef::as_ref).collect();
        let refuse = |cause| GridError { key: "edges", cause };
        let lowest = edges.first().and_then(|edges| edges.first()).copied().unwrap_or(0.0);
        check_axes(geometry, edges.len(), lowest, ["edges"; 2])?;
        for (name, edges) in geometry.axis_names().iter().zip(&edges) {
            check_edges(name, edges).map_err(refuse)?;
        }
        let lower: Vec<_> = edges.iter().map(|edges| edges[0]).collect();
        let upper: Vec<_> = edges.iter().map(|edges| edges[edges.len() - 1]).collect();
        let cells: Vec<_> = edges.iter().map(|edges| edges.len() - 1).collect();
        let grid = Grid::new(&lower, &upper, &cells).map_err(|error| refuse(error.cause))?;
        let mut mesh = Self { geometry, ..grid.into() };
        for (axis, edges) in edges.into_iter().enumerate() {
            let round_off = 8.0 * f64::EPSILON * lower[axis].abs().max(upper[axis].abs());
            let is_even = |(i, edge): (usize, &f64)| (edge - mesh.edge(axis, i)).abs() <= round_off;
            mesh.edges[axis] = (!edges.iter().enumerate().all(is_even)).then(|| edges.into());
        }
        Ok(mesh)
    }

    /// The mesh with the equal cells of a grid.
    pub fn uniform(geometry: Geometry, grid: Grid) -> Result<Self, GridError> {
        check_axes(geometry, grid.dimension(), grid.lower(0), ["cells", "lower"])?;
        Ok(Self { geometry, ..grid.into() })
    }

    /// A mesh of one axis, with its cells between other edges that rise.
    #[doc(hidden)]
    pub fn with_edges(&self, edges: Arc<[f64]>) -> Self {
        let cells = edges.len() - 1;
        let grid = Grid::new(&edges[..1], &edges[cells..], &[cells]).unwrap_or(self.grid);
        Self { geometry: self.geometry, grid, edges: [Some(edges), None, None] }
    }

    /// The same with each cell cut into equal parts along every axis.
    pub fn subdivided(&self, parts: usize) -> Self {
        let cut = |edges: &Arc<[f64]>| -> Arc<[f64]> {
            let of_cell = |pair: &[f64]| {
                let (from, width) = (pair[0], (pair[1] - pair[0]) / parts as f64);
                (0..parts.max(1)).map(move |part| from + part as f64 * width)
            };
            edges.windows(2).flat_map(of_cell).chain(edges.last().copied()).collect()
        };
        let edges = self.edges.each_ref().map(|edges| edges.as_ref().map(cut));
        Self { geometry: self.geometry, grid: self.grid.refined(parts), edges }
    }

    /// What its coordinates mean.
    #[inline]
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// Its box, and the numbering of its cells. Positions and sizes that the grid gives hold only if the
    /// mesh [is uniform](Mesh::is_uniform).
    #[inline]
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The number of axes.
    #[inline]
    pub fn dimension(&self) -> usize {
        self.grid.dimension()
    }

    /// The number of cells along an axis.
    pub fn cells(&self, axis: usize) -> usize {
        self.grid.cells(axis)
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.grid.cell_count()
    }

    /// Whether the cells along an axis differ in width.
    #[inline]
    pub fn is_graded(&self, axis: usize) -> bool {
        self.edges[axis].is_some()
    }

    /// Whether it is Cartesian with equal cells, as a [`Grid`] is.
    #[inline]
    pub fn is_uniform(&self) -> bool {
        !self.geometry.is_curved() && self.edges.iter().all(Option::is_none)
    }

    /// The name of each axis.
    pub fn axis_names(&self) -> &'static [&'static str] {
        &self.geometry.axis_names()[..self.dimension()]
    }

    /// The key of one of its sides in a problem file, such as `r_max`.
    pub fn side_name(&self, side: Side) -> String {
        match self.geometry.axis_names().get(side.axis()) {
            Some(name) => {
                format!("{name}_{}", if side.end() == End::Upper { "max" } else { "min" })
            }
            None => side.to_string(),
        }
    }

    /// Whether it is a cylinder or a sphere that reaches r = 0, where it has no wall.
    pub fn is_solid(&self) -> bool {
        self.geometry.is_curved() && self.grid.lower(0) == 0.0
    }

    /// The lower edge of a cell along an axis, or the upper edge of the last.
    #[inline]
    pub fn edge(&self, axis: usize, index: usize) -> f64 {
        match &self.edges[axis] {
            Some(edges) => edges[index],
            None if index == 0 => self.grid.lower(axis),
            None if index == self.grid.cells(axis) => self.grid.upper(axis),
            None => self.grid.coordinate(axis, index as f64),
        }
    }

    /// All the edges along an axis.
    pub fn edges(&self, axis: usize) -> Vec<f64> {
        (0..=self.grid.cells(axis)).map(|index| self.edge(axis, index)).collect()
    }

    /// The width of a cell along an axis.
    #[inline]
    pub fn width(&self, axis: usize, index: usize) -> f64 {
        self.edges[axis].as_ref().map_or(self.grid.spacing(axis), |e| e[index + 1] - e[index])
    }

    /// The least and the greatest width along an axis.
    pub fn width_range(&self, axis: usize) -> [f64; 2] {
        let distinct = if self.is_graded(axis) { self.grid.cells(axis) } else { 1 };
        let widths = (0..distinct).map(|index| self.width(axis, index));
        widths.fold([f64::INFINITY, 0.0], |[least, most], w| [least.min(w), most.max(w)])
    }

    /// The coordinate halfway between the edges of a cell.
    #[inline]
    pub fn centre(&self, axis: usize, index: usize) -> f64 {
        match &self.edges[axis] {
            Some(edges) => 0.5 * edges[index] + 0.5 * edges[index + 1],
            None => self.grid.centre(axis, index),
        }
    }

    /// The coordinates of all cell centres along an axis.
    pub fn centres(&self, axis: usize) -> Vec<f64> {
        (0..self.grid.cells(axis)).map(|index| self.centre(axis, index)).collect()
    }

    /// The centre of a cell. An axis that the mesh lacks has 0.
    pub fn position(&self, cell: usize) -> [f64; 3] {
        let indices = self.grid.indices(cell);
        std::array::from_fn(|axis| self.centre(axis, indices[axis]))
    }

    /// The index along an axis of the cell that holds a coordinate, or of the nearest one.
    pub fn index_at(&self, axis: usize, coordinate: f64) -> usize {
        let index = match &self.edges[axis] {
            Some(edges) => edges[1..].partition_point(|&edge| edge <= coordinate),
            None => ((coordinate - self.grid.lower(axis)) / self.grid.spacing(axis)) as usize,
        };
        index.min(self.grid.cells(axis) - 1)
    }

    /// The volume of each cell. Along a straight axis that the mesh lacks, it is per unit length.
    pub fn volumes(&self) -> Vec<f64> {
        let along = |axis: usize, index: usize| {
            let width = self.width(axis, index);
            width * self.geometry.mean_area(axis, self.centre(axis, index), width)
        };
        let volume = |cell: usize| {
            let indices = self.grid.indices(cell);
            (0..3).map(|axis| along(axis, indices[axis])).product::<f64>()
        };
        (0..self.grid.cell_count()).map(|cell| self.geometry.angle() * volume(cell)).collect()
    }

    /// Words for a cell in messages, such as `cell [3, 7] (x = 0.25, y = 1)`.
    pub fn describe_cell(&self, cell: usize) -> String {
        let (indices, position) = (self.grid.indices(cell), self.position(cell));
        let coordinates = self.axis_names().iter().zip(position);
        let words: Vec<_> =
            coordinates.map(|(name, q)| format!("{name} = {:?}", rounded(q))).collect();
        format!("cell {:?} ({})", &indices[..self.dimension()], words.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn even_edges_make_a_uniform_mesh() {
        let even: Vec<_> = (0..=30).map(|i| 0.1 * f64::from(i)).collect();
        assert!(Mesh::new(Geometry::Cartesian, &[&even]).unwrap().is_uniform());
        let mesh = Mesh::new(Geometry::Cartesian, &[&even[..], &[0.0, 1.0, 2.0 + 1e-9]]).unwrap();
        assert_eq!((mesh.is_graded(0), mesh.is_graded(1)), (false, true));
    }

    #[test]
    fn impossible_edges_are_refused_with_their_cause() {
        for (geometry, edges, cause) in [
            (Geometry::Cartesian, &[&[0.0, 2.0, 1.0][..]][..], "1 and 2 along x"),
            (Geometry::Cylindrical, &[&[0.0, 1.0], &[1.0, 1.0]], "along z"),
            (Geometry::Cartesian, &[&[1.0, 1.0 + 1e-15]], "digits"),
            (Geometry::Cartesian, &[&[0.0, f64::NAN]], "NaN"),
            (Geometry::Cartesian, &[&[0.0]], "at least two"),
            (Geometry::Cartesian, &[], "0 axes"),
            (Geometry::Spherical, &[&[-1.0, 1.0]], "negative"),
            (Geometry::Spherical, &[&[0.0, 1.0], &[0.0, 1.0]], "2 axes"),
        ] {
            let error = Mesh::new(geometry, edges).unwrap_err();
            assert!(error.key == "edges" && error.cause.contains(cause), "{error}");
        }
    }
}
