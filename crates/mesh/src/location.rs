//! Where in its cell a point of a staggered grid lies.

/// The centre of a cell, one of its faces, an edge or a corner: the set of axes along which a point
/// lies on the cell's lower face, and not halfway between two faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location(usize);

impl Location {
    /// The number of locations in three dimensions.
    pub const MOST: usize = 8;
    /// The centre.
    pub const CENTRE: Self = Self(0);

    /// The face that is normal to an axis.
    #[inline]
    pub fn face(axis: usize) -> Self {
        Self(1 << axis)
    }

    /// The location that is on a face along each axis for which `on_face` holds.
    #[inline]
    pub fn of(on_face: impl Fn(usize) -> bool) -> Self {
        Self((0..3).map(|axis| usize::from(on_face(axis)) << axis).sum())
    }

    /// Every location of a grid, in the order of [`Location::index`].
    #[inline]
    pub fn all(dimension: usize) -> impl Iterator<Item = Self> + Clone {
        (0..1 << dimension).map(Self)
    }

    /// A number below [`Location::MOST`], for tables.
    #[inline]
    pub fn index(self) -> usize {
        self.0
    }

    /// Whether it is on a face along an axis.
    #[inline]
    pub fn is_on_face(self, axis: usize) -> bool {
        self.0 >> axis & 1 == 1
    }

    /// The axes along which it is on a face.
    #[inline]
    pub fn axes(self) -> impl Iterator<Item = usize> + Clone {
        (0..3).filter(move |&axis| self.is_on_face(axis))
    }

    /// Its normal, if it is a face and not an edge or a corner.
    #[inline]
    pub fn normal(self) -> Option<usize> {
        self.0.is_power_of_two().then(|| self.0.trailing_zeros() as usize)
    }

    /// Whether it is on a face along one axis or along three.
    #[inline]
    pub fn is_odd(self) -> bool {
        self.0.count_ones() % 2 == 1
    }
}
