//! Where each moment is stored, and which others stream into it.
//!
//! The moments of even degree are driven only by those of odd degree, and the other way round. So
//! each parity is a field of its own, which can be updated in place.

use std::ops::{Index, IndexMut};

use radpn_mesh::{Geometry, Location, PointGrid};
use radpn_moments::{Basis, FluxMatrix, Moment};
use radpn_parallel::simd::{WIDEST, WIDEST_OF_ALL};

/// Values before a line's first point. The last of them is the periodic ghost.
pub(crate) const LEAD: usize = WIDEST;

/// Of a moment's degree.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Parity {
    Even,
    Odd,
}

impl Parity {
    /// That of the moments that live at a location.
    #[inline]
    pub(crate) fn at(location: Location) -> Self {
        if location.is_odd() { Self::Odd } else { Self::Even }
    }

    pub(crate) fn other(self) -> Self {
        if self == Self::Even { Self::Odd } else { Self::Even }
    }
}

/// One thing for the even degrees, and one for the odd.
pub(crate) struct ByParity<T> {
    pub(crate) even: T,
    pub(crate) odd: T,
}

impl<T> ByParity<T> {
    pub(crate) fn from_fn(make: impl Fn(Parity) -> T) -> Self {
        Self { even: make(Parity::Even), odd: make(Parity::Odd) }
    }

    /// One to change, and the other to read.
    pub(crate) fn split(&mut self, parity: Parity) -> (&mut T, &T) {
        let Self { even, odd } = self;
        if parity == Parity::Even { (even, odd) } else { (odd, even) }
    }
}

impl<T> Index<Parity> for ByParity<T> {
    type Output = T;

    #[inline]
    fn index(&self, parity: Parity) -> &T {
        if parity == Parity::Even { &self.even } else { &self.odd }
    }
}

impl<T> IndexMut<Parity> for ByParity<T> {
    fn index_mut(&mut self, parity: Parity) -> &mut T {
        self.split(parity).0
    }
}

/// One term of −Σₖ Aₖ ∂ₖu: a two-point difference of one component of the other parity.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub(crate) axis: usize,
    /// That component, and its degree.
    pub(crate) component: usize,
    pub(crate) degree: usize,
    /// Where its first point lies within a row.
    pub(crate) offset: usize,
    /// −Aₖ/Δxₖ, for the mean width.
    pub(crate) weight: f64,
    /// Which of the axis's stencils it takes: along a radius, the lower of the two ranks.
    pub(crate) coupling: usize,
}

impl Term {
    /// Where the lines on its upper and its lower side start.
    #[inline(always)]
    pub(crate) fn ends(&self, sides: &Sides) -> [usize; 2] {
        [
            sides[self.axis][0].wrapping_add(self.offset),
            sides[self.axis][1].wrapping_add(self.offset),
        ]
    }
}

/// One moment.
pub(crate) struct Component {
    /// Its position in the basis.
    pub(crate) moment: usize,
    pub(crate) degree: usize,
    /// Its order m about the axis of a cylinder. The degree takes its place in a sphere, and 0 on a Cartesian mesh.
    pub(crate) azimuthal_order: usize,
    /// It lives on faces along the axes in which it is odd.
    pub(crate) location: Location,
    pub(crate) terms: Vec<Term>,
}

impl Component {
    /// The moments of one parity. First comes φ, or the flux along each axis. The higher moments follow in
    /// the order of the stencil update, chain by chain.
    pub(super) fn all(
        points: &PointGrid,
        geometry: Geometry,
        basis: &Basis,
        parity: Parity,
    ) -> Vec<Self> {
        let grid = points.grid();
        let location = |moment: usize| {
            Location::of(|axis| axis < grid.dimension() && basis.is_odd(moment, axis))
        };
        let place = |&moment: &usize| {
            let Moment { degree, m, sine } = basis.moments()[moment];
            if degree > 1 {
                (Location::MOST, m, sine, degree)
            } else {
                (location(moment).index(), 0, false, 0)
            }
        };
        let azimuthal_order = |moment: usize| match geometry {
            Geometry::Cylindrical => basis.moments()[moment].m,
            Geometry::Spherical => basis.moments()[moment].degree,
            _ => 0,
        };
        let sorted = |parity: Parity| {
            let all = 0..basis.moments().len();
            let mut moments: Vec<_> =
                all.filter(|&moment| Parity::at(location(moment)) == parity).collect();
            moments.sort_by_key(place);
            moments
        };
        let others = sorted(parity.other());
        let matrices: Vec<_> =
            (0..grid.dimension()).map(|axis| FluxMatrix::new(basis, axis)).collect();
        let component = |moment: usize| {
            let entries = matrices
                .iter()
                .enumerate()
                .flat_map(|(axis, a)| a.row(moment).iter().map(move |entry| (axis, entry)));
            let terms = entries.filter_map(|(axis, entry)| {
                let component = others.binary_search_by_key(&place(&entry.moment), place).ok()?;
                Some(Term {
                    axis,
                    component,
                    degree: basis.moments()[entry.moment].degree,
                    offset: component * Layout::pitch_on(points) + LEAD,
                    weight: -entry.weight / grid.spacing(axis),
                    coupling: if axis == 0 {
                        azimuthal_order(moment).min(azimuthal_order(entry.moment))
                    } else {
                        0
                    },
                })
            });
            Self {
                moment,
                degree: basis.moments()[moment].degree,
                azimuthal_order: azimuthal_order(moment),
                location: location(moment),
                terms: terms.collect(),
            }
        };
        sorted(parity).into_iter().map(component).collect()
    }

    /// Its terms, less φ's.
    #[inline]
    pub(crate) fn higher_terms(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter().filter(|term| term.degree > 0)
    }
}

/// For each axis: where the rows on the upper and on the lower side of a point start in a field.
pub(crate) type Sides = [[usize; 2]; 3];

/// The storage of one parity: `[row][component][x]`. A line is one component of one row.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub(crate) points: PointGrid,
    pub(crate) components: usize,
    /// The stored length of a line, and of a row.
    pub(crate) pitch: usize,
    pub(crate) row_len: usize,
}

impl Layout {
    pub(super) fn new(points: &PointGrid, components: usize) -> Self {
        let pitch = Self::pitch_on(points);
        Self { points: *points, components, pitch, row_len: components * pitch }
    }

    /// Each line's first point starts a cache line, and the widest registers may overrun its last.
    pub(crate) fn pitch_on(points: &PointGrid) -> usize {
        points.grid().cells(0).next_multiple_of(WIDEST_OF_ALL) + WIDEST_OF_ALL
    }

    /// The rows of points in one layer along the last axis.
    pub(crate) fn rows_per_layer(&self) -> usize {
        if self.points.grid().dimension() == 3 { self.points.row([0, 0, 1]) } else { 1 }
    }

    /// The rows that are not ghosts. The last rank has those on the upper wall.
    pub(crate) fn owned_rows(&self) -> std::ops::Range<usize> {
        let partition = self.points.grid().partition();
        if !partition.is_divided() {
            return 0..self.points.rows();
        }
        let rows = partition.owned(self.rows_per_layer());
        rows.start..if partition.cuts()[1] { rows.end } else { self.points.rows() }
    }

    /// Where the row starts that a stencil update reads for the first time when it comes to `row`.
    #[inline]
    pub(crate) fn newest_row(&self, row: usize) -> usize {
        (row + self.rows_per_layer()).min(self.points.rows() - 1) * self.row_len
    }

    /// How many rows from its own a stencil update finds the lines of a location that it does not have in
    /// cache: the furthest along y, and in 3D the one in another layer.
    pub(super) fn unread_rows(&self, location: Location) -> [isize; 2] {
        let layer = self.rows_per_layer() as isize;
        [location.is_on_face(1).into(), if location.is_on_face(2) { layer } else { -layer }]
    }

    /// Where this parity lies around a row of points of the other. Beyond a wall along y or z it
    /// is the last row, which centres leave zero.
    #[inline]
    pub(crate) fn sides(&self, location: Location, row: usize) -> Sides {
        let (points, indices, own) = (&self.points, self.points.indices(row), row * self.row_len);
        let mut sides =
            [if location.is_on_face(0) { [own, own.wrapping_sub(1)] } else { [own + 1, own] }; 3];
        for axis in 1..points.grid().dimension() {
            let (index, last, periodic) =
                (indices[axis], points.grid().cells(axis) - 1, points.is_periodic(axis));
            let pair = if location.is_on_face(axis) {
                [index, index.checked_sub(1).unwrap_or(last + usize::from(!periodic))]
            } else {
                [if periodic && index == last { 0 } else { index + 1 }, index]
            };
            sides[axis] = pair.map(|index| {
                let mut moved = indices;
                moved[axis] = index;
                points.row(moved) * self.row_len
            });
        }
        sides
    }

    /// Wraps a stored line round, if x is periodic.
    #[inline(always)]
    pub(crate) fn fill_ghosts(&self, line: &mut [f64]) {
        if self.points.is_periodic(0) {
            let width = self.points.grid().cells(0);
            (line[LEAD - 1], line[LEAD + width]) = (line[LEAD + width - 1], line[LEAD]);
        }
    }
}
