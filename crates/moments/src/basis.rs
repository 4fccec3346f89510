//! Which harmonics a problem keeps, and in what order.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use crate::legendre::associated_legendre;

/// One real spherical harmonic: P̄ₗᵐ(μ) times 1, √2 cos mϕ or √2 sin mϕ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment {
    /// The degree l.
    pub degree: usize,
    /// The azimuthal order m ≥ 0.
    pub m: usize,
    /// Whether the azimuthal factor is a sine.
    pub sine: bool,
}

impl Moment {
    pub(crate) fn azimuthal(self, azimuth: f64) -> f64 {
        match (self.m, self.sine) {
            (0, _) => 1.0,
            (m, false) => SQRT_2 * (m as f64 * azimuth).cos(),
            (m, true) => SQRT_2 * (m as f64 * azimuth).sin(),
        }
    }
}

/// The harmonics up to one degree, sorted by degree and then by m.
///
/// A slab keeps m = 0 about the polar axis x. Otherwise the polar axis is z: a plane keeps the
/// harmonics that are even in Ω_z, and a volume keeps all.
#[derive(Clone, Debug)]
pub struct Basis {
    dimension: usize,
    order: usize,
    moments: Vec<Moment>,
}

impl Basis {
    /// The P_N basis of order N ≥ 1 in one, two or three dimensions.
    pub fn new(dimension: usize, order: usize) -> Self {
        assert!((1..=3).contains(&dimension) && order >= 1);
        let mut moments = Vec::with_capacity(Self::count(dimension, order));
        for degree in 0..=order {
            for m in 0..=if dimension == 1 { 0 } else { degree } {
                if dimension == 2 && (degree + m) % 2 == 1 {
                    continue;
                }
                moments.push(Moment { degree, m, sine: false });
                if m > 0 {
                    moments.push(Moment { degree, m, sine: true });
                }
            }
        }
        Self { dimension, order, moments }
    }

    /// The size of the basis that [`Basis::new`] would build.
    pub fn count(dimension: usize, order: usize) -> usize {
        match dimension {
            1 => order + 1,
            2 => (order + 1) * (order + 2) / 2,
            _ => (order + 1) * (order + 1),
        }
    }

    /// The number of space dimensions.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The highest degree, N.
    pub fn order(&self) -> usize {
        self.order
    }

    /// Every harmonic, in storage order.
    pub fn moments(&self) -> &[Moment] {
        &self.moments
    }

    /// The positions of the harmonics of one degree.
    pub fn of_degree(&self, degree: usize) -> Range<usize> {
        let start = if degree == 0 { 0 } else { Self::count(self.dimension, degree - 1) };
        start..Self::count(self.dimension, degree)
    }

    /// The position of the harmonic √3 Ωₖ, whose moment is √3 times the flux along `axis`.
    pub fn flux_moment(&self, axis: usize) -> usize {
        if self.dimension == 3 { [2, 3, 1][axis] } else { 1 + axis }
    }

    /// Whether a harmonic changes sign with Ωₖ.
    pub fn is_odd(&self, index: usize, axis: usize) -> bool {
        let Moment { degree, m, sine } = self.moments[index];
        match axis {
            _ if self.is_polar(axis) => (degree + m) % 2 == 1,
            0 => (m % 2 == 1) != sine,
            _ => sine,
        }
    }

    /// A bit for each axis along which a harmonic is odd.
    pub fn parity(&self, index: usize) -> usize {
        (0..self.dimension).map(|axis| usize::from(self.is_odd(index, axis)) << axis).sum()
    }

    /// Every harmonic at a unit vector.
    pub fn evaluate(&self, direction: [f64; 3]) -> Vec<f64> {
        let mu = direction[if self.dimension == 1 { 0 } else { 2 }];
        let azimuth = direction[1].atan2(direction[0]);
        let polar = self.polar_factors(mu);
        self.moments.iter().zip(polar).map(|(y, p)| p * y.azimuthal(azimuth)).collect()
    }

    pub(crate) fn polar_factors(&self, mu: f64) -> Vec<f64> {
        let largest_m = if self.dimension == 1 { 0 } else { self.order };
        let table = associated_legendre(self.order, largest_m, mu);
        self.moments.iter().map(|y| table[y.m][y.degree - y.m]).collect()
    }

    pub(crate) fn is_polar(&self, axis: usize) -> bool {
        self.dimension == 1 || axis == 2
    }

    pub(crate) fn position(&self, moment: Moment) -> Option<usize> {
        self.moments.binary_search(&moment).ok()
    }
}
