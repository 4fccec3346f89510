//! The cells along one axis, and the walls at its ends.

use radpn_mesh::{End, Side};
use radpn_parallel::simd::{WIDEST, WIDEST_OF_ALL};
use radpn_physics::Setup;

use super::stencil::{Sizes, Stencil};

/// Face i is the lower one of cell i. Lines are padded with zeros to whole registers.
pub(crate) struct Axis {
    cells: usize,
    /// Whether it ends in walls. One that wraps round does not, nor one that the mesh lacks.
    has_walls: bool,
    periodic: bool,
    /// Whether light passes the lower wall, and the upper. Otherwise that is a mirror.
    open: [bool; 2],
    /// Whether it is straight with equal cells, and whether it is a radius.
    pub(crate) is_uniform: bool,
    pub(crate) is_curved: bool,
    gaps: Vec<f64>,
    /// Of centres, and of faces.
    volumes: [Vec<f64>; 2],
    stencils: Vec<[Stencil; 2]>,
    /// The square of its part of ρ in each cell.
    pub(crate) squared_rates: Vec<f64>,
}

impl Axis {
    /// One rank's part of an axis, for moments up to an order.
    pub(crate) fn new(setup: &Setup, axis: usize, order: usize) -> Self {
        let (metric, grid, periodic) = (setup.metric(), setup.grid(), setup.periodic()[axis]);
        let (cells, spacing) = (grid.cells(axis), grid.spacing(axis));
        let wraps = periodic || axis + 1 == grid.dimension() && grid.partition().is_periodic();
        let (sizes, is_curved) =
            (Sizes::new(metric.mesh(), axis, wraps), metric.mesh().geometry().power(axis) > 0);
        let couplings = if is_curved { order } else { 1 };
        let rates = sizes.rates(couplings);
        let held = |whole: &[f64], scale: f64| {
            let has_last_face = whole.len() > rates.len();
            let last_face = has_last_face.then(|| grid.global_index(axis, cells - 1) + 1);
            let indices = (0..cells).map(|index| grid.global_index(axis, index)).chain(last_face);
            let mut line: Vec<_> = indices.map(|index| scale * whole[index]).collect();
            line.resize((cells + 1).next_multiple_of(WIDEST), 0.0);
            line
        };
        let widely_held =
            |whole: &[f64]| [held(whole, 1.0), vec![0.0; WIDEST_OF_ALL - WIDEST]].concat();
        let stencils = |coupling: usize| {
            let whole = sizes.stencils(coupling, &rates);
            whole.map(|Stencil { slope, skew }| Stencil {
                slope: widely_held(&slope),
                skew: widely_held(&skew),
            })
        };
        let is_there = axis < grid.dimension();
        Self {
            cells,
            has_walls: is_there && !periodic,
            periodic,
            open: Side::pair(axis)
                .map(|side| setup.drives.get(side.index()).is_some_and(Option::is_some)),
            is_uniform: metric.axis(axis).is_uniform,
            is_curved,
            gaps: held(&sizes.gaps, spacing),
            volumes: sizes.volumes.each_ref().map(|volumes| held(volumes, 1.0)),
            stencils: (0..couplings).map(stencils).collect(),
            squared_rates: held(&rates, f64::from(is_there) / spacing)
                .iter()
                .map(|rate| rate * rate)
                .collect(),
        }
    }

    /// The distance between the centres beside a face, or half a cell on a wall.
    #[inline]
    pub(crate) fn gap(&self, face: usize) -> f64 {
        self.gaps[face]
    }

    /// The relative volumes of the faces, or of the cells.
    #[inline]
    pub(crate) fn volumes(&self, on_faces: bool) -> &[f64] {
        &self.volumes[usize::from(on_faces)]
    }

    /// The derivative in one coupling, on the faces or at the centres, in units of one over the mean width.
    /// Coupling 0 is that of φ and the flux.
    #[inline(always)]
    pub(crate) fn stencil(&self, coupling: usize, on_faces: bool) -> &Stencil {
        &self.stencils[coupling][usize::from(on_faces)]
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
