//! The sides of a grid.

use std::fmt;

use crate::Geometry;

/// One end of an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// Where the coordinate is smallest.
    Lower,
    /// Where it is largest.
    Upper,
}

/// One side of a grid. It prints as its key in a problem file, such as `x_min`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Side {
    axis: usize,
    end: End,
}

impl Side {
    /// The side of smallest x.
    pub const X_MIN: Self = Self::new(0, End::Lower);
    /// The side of largest x.
    pub const X_MAX: Self = Self::new(0, End::Upper);
    /// The side of smallest y.
    pub const Y_MIN: Self = Self::new(1, End::Lower);
    /// The side of largest y.
    pub const Y_MAX: Self = Self::new(1, End::Upper);
    /// The side of smallest z.
    pub const Z_MIN: Self = Self::new(2, End::Lower);
    /// The side of largest z.
    pub const Z_MAX: Self = Self::new(2, End::Upper);
    /// The inner side of a hollow cylinder or sphere. The radius is the first axis, so this is [`Side::X_MIN`].
    pub const R_MIN: Self = Self::X_MIN;
    /// The outer side of a cylinder or a sphere.
    pub const R_MAX: Self = Self::X_MAX;
    /// Every side, in the order of [`Side::index`].
    pub const ALL: [Self; 6] =
        [Self::X_MIN, Self::X_MAX, Self::Y_MIN, Self::Y_MAX, Self::Z_MIN, Self::Z_MAX];

    const fn new(axis: usize, end: End) -> Self {
        Self { axis, end }
    }

    /// The lower and the upper side of an axis.
    pub fn pair(axis: usize) -> [Self; 2] {
        [Self::ALL[2 * axis], Self::ALL[2 * axis + 1]]
    }

    /// The axis normal to this side: 0, 1 or 2.
    pub fn axis(self) -> usize {
        self.axis
    }

    /// Which end of its axis this is.
    pub fn end(self) -> End {
        self.end
    }

    /// The position of this side in [`Side::ALL`].
    pub fn index(self) -> usize {
        2 * self.axis + usize::from(self.end == End::Upper)
    }

    /// The sign of the outward normal.
    pub fn outward(self) -> f64 {
        if self.end == End::Upper { 1.0 } else { -1.0 }
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = if self.end == End::Upper { "max" } else { "min" };
        write!(f, "{}_{end}", Geometry::Cartesian.axis_names()[self.axis])
    }
}
