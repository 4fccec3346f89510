//! The cells along one axis, and the walls at its ends.

use radpn_mesh::{End, PointGrid};

/// Face i is the lower one of cell i.
#[derive(Clone, Copy)]
pub(crate) struct Axis {
    cells: usize,
    width: f64,
    /// Whether it ends in walls. One that wraps round does not, nor one that the mesh lacks.
    has_walls: bool,
    periodic: bool,
    /// Whether light passes the lower wall, and the upper. Otherwise that is a mirror.
    open: [bool; 2],
}

impl Axis {
    pub(super) fn new(points: &PointGrid, axis: usize, open: [bool; 2]) -> Self {
        let (grid, periodic) = (points.grid(), points.is_periodic(axis));
        let has_walls = axis < grid.dimension() && !periodic;
        Self { cells: grid.cells(axis), width: grid.spacing(axis), has_walls, periodic, open }
    }

    #[inline]
    pub(crate) fn width(&self, _cell: usize) -> f64 {
        self.width
    }

    /// The distance between the centres beside a face, or half a cell on a wall.
    #[inline]
    pub(crate) fn gap(&self, face: usize) -> f64 {
        if self.wall_at(face).is_some() { 0.5 * self.width } else { self.width }
    }

    /// The wall that a face lies on.
    #[inline]
    pub(crate) fn wall_at(&self, face: usize) -> Option<End> {
        match face {
            _ if !self.has_walls => None,
            0 => Some(End::Lower),
            _ => (face == self.cells).then_some(End::Upper),
        }
    }

    /// The face at one end.
    pub(crate) fn face_at(&self, end: End) -> usize {
        if end == End::Lower { 0 } else { self.cells }
    }

    #[inline]
    pub(crate) fn is_open(&self, end: End) -> bool {
        self.has_walls && self.open[usize::from(end == End::Upper)]
    }

    /// Whether a face lies on a mirror, where every moment that is odd along this axis is zero.
    #[inline]
    pub(crate) fn is_mirror(&self, face: usize) -> bool {
        self.wall_at(face).is_some_and(|end| !self.is_open(end))
    }

    /// The faces that lie on no wall.
    pub(crate) fn inner_faces(&self) -> std::ops::Range<usize> {
        usize::from(self.has_walls)..self.cells
    }

    /// The face at the upper end of a cell.
    #[inline]
    pub(crate) fn upper_face(&self, cell: usize) -> usize {
        if self.periodic && cell + 1 == self.cells { 0 } else { cell + 1 }
    }

    /// The cell next to one, toward an end, unless a wall is in the way.
    #[inline]
    pub(crate) fn next(&self, cell: usize, toward: End) -> Option<usize> {
        match toward {
            End::Lower => cell.checked_sub(1).or(self.periodic.then_some(self.cells - 1)),
            End::Upper => Some(self.upper_face(cell)).filter(|&next| next < self.cells),
        }
    }
}
