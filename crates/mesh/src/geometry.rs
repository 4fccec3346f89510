//! The kinds of coordinates.

use std::f64::consts::PI;

/// What the coordinates of a mesh mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Geometry {
    /// A slab along x, a plane of x and y, or a volume.
    #[default]
    Cartesian,
    /// The radius r of an infinite cylinder, or r and the height z.
    Cylindrical,
    /// The radius r of a sphere.
    Spherical,
}

impl Geometry {
    /// The names of the axes that it can have, as in formulas and results.
    pub fn axis_names(self) -> &'static [&'static str] {
        match self {
            Self::Cartesian => &["x", "y", "z"],
            Self::Cylindrical => &["r", "z"],
            Self::Spherical => &["r"],
        }
    }

    /// Whether the first axis is a radius.
    pub fn is_curved(self) -> bool {
        self != Self::Cartesian
    }

    /// The power g of a coordinate in the element of volume, rᵍ dr.
    pub fn power(self, axis: usize) -> u8 {
        match (self, axis) {
            (Self::Cylindrical, 0) => 1,
            (Self::Spherical, 0) => 2,
            _ => 0,
        }
    }

    /// The angle that the radius sweeps.
    #[doc(hidden)]
    pub fn angle(self) -> f64 {
        [1.0, 2.0 * PI, 4.0 * PI][usize::from(self.power(0))]
    }

    /// The mean of rᵍ over an interval. It loses no digits in a thin shell.
    pub fn mean_area(self, axis: usize, centre: f64, width: f64) -> f64 {
        [1.0, centre, centre * centre + width * width / 12.0][usize::from(self.power(axis))]
    }
}
