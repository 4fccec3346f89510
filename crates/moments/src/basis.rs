//! Which harmonics a problem keeps, and in what order.

use std::f64::consts::SQRT_2;
use std::ops::Range;
use std::sync::OnceLock;

use crate::legendre::{associated_legendre, recurrence};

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
    fn is_odd(self, local_axis: usize) -> bool {
        match local_axis {
            0 => (self.degree + self.m) % 2 == 1,
            1 => (self.m % 2 == 1) != self.sine,
            _ => self.sine,
        }
    }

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
/// A slab keeps m = 0, a plane keeps the harmonics that are even in Ω_z, and a volume keeps all.
#[derive(Clone, Debug)]
pub struct Basis {
    dimension: usize,
    order: usize,
    /// For each axis: 0 if it is the polar one, 1 if ϕ is measured from it, and otherwise 2.
    local_axes: [usize; 3],
    moments: Vec<Moment>,
    rungs: OnceLock<Vec<Rung>>,
}

/// One step of the recurrence over m and then the degree, and where its cosine and its sine are kept.
#[derive(Clone, Copy, Debug)]
struct Rung {
    degree: usize,
    m: usize,
    factors: [f64; 2],
    places: [Option<usize>; 2],
}

impl Basis {
    /// The P_N basis of order N ≥ 1 in one, two or three dimensions. Its polar axis is x, which
    /// gives A_x two entries a row instead of four.
    pub fn new(dimension: usize, order: usize) -> Self {
        Self::about([0, 1, 2], dimension, order)
    }

    /// As [`Basis::new`], but a plane's polar axis is z. Swapping x and y then only permutes the
    /// moments, so a scheme that limits them one by one keeps that symmetry.
    pub fn symmetric(dimension: usize, order: usize) -> Self {
        Self::about(if dimension == 2 { [1, 2, 0] } else { [0, 1, 2] }, dimension, order)
    }

    /// The basis of a cylinder, whose first axis is the radius and whose second is the polar one. It is a
    /// plane's, and an infinite cylinder keeps the harmonics of that which are even along its axis.
    pub fn cylindrical(dimension: usize, order: usize) -> Self {
        let mut basis = Self { dimension, ..Self::about([1, 0, 2], 2, order) };
        basis.moments.retain(|moment| dimension == 2 || !moment.is_odd(0));
        basis
    }

    fn about(local_axes: [usize; 3], dimension: usize, order: usize) -> Self {
        assert!((1..=3).contains(&dimension) && order >= 1);
        let mut basis =
            Self { dimension, order, local_axes, moments: Vec::new(), rungs: OnceLock::new() };
        for degree in 0..=order {
            for m in 0..=if dimension == 1 { 0 } else { degree } {
                for moment in [false, true].map(|sine| Moment { degree, m, sine }) {
                    if (m > 0 || !moment.sine)
                        && (dimension == 3 || !moment.is_odd(basis.local_axis(2)))
                    {
                        basis.moments.push(moment);
                    }
                }
            }
        }
        basis
    }

    pub(crate) fn local_axis(&self, axis: usize) -> usize {
        self.local_axes[axis]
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

    /// Every harmonic, in storage order. Those of degree 1 are √3 Ωₖ, whose moment is √3 times the flux.
    /// Except in a cylinder, that for axis k is at 1 + k.
    pub fn moments(&self) -> &[Moment] {
        &self.moments
    }

    /// The positions of the harmonics of one degree.
    pub fn of_degree(&self, degree: usize) -> Range<usize> {
        let start = |degree: usize| self.moments.partition_point(|moment| moment.degree < degree);
        start(degree)..start(degree + 1)
    }

    /// Whether a harmonic changes sign with Ωₖ.
    pub fn is_odd(&self, index: usize, axis: usize) -> bool {
        self.moments[index].is_odd(self.local_axis(axis))
    }

    /// A bit for each axis along which a harmonic is odd.
    pub fn parity(&self, index: usize) -> usize {
        (0..self.dimension).map(|axis| usize::from(self.is_odd(index, axis)) << axis).sum()
    }

    /// Every harmonic at a unit vector.
    pub fn evaluate(&self, unit: [f64; 3]) -> Vec<f64> {
        let mut values = vec![0.0; self.moments.len()];
        self.evaluate_into(unit, &mut values);
        values
    }

    /// The same without allocating. Of a slab's vector only the first component is read.
    pub fn evaluate_into(&self, unit: [f64; 3], values: &mut [f64]) {
        let mut direction = [0.0; 3];
        (0..3).for_each(|axis| direction[self.local_axes[axis]] = unit[axis]);
        // P̄ₗᵐ is the m-th power of the sine times a polynomial in μ, and x + iy has both that sine and the azimuth.
        let ([mu, x, y], mut power, mut polynomials) = (direction, [1.0, 0.0], [0.0; 2]);
        for &Rung { degree, m, factors: [a, b], places } in
            self.rungs.get_or_init(|| self.find_rungs())
        {
            if degree == m && m > 0 {
                power =
                    [power[0] * x - power[1] * y, power[0] * y + power[1] * x].map(|own| a * own);
            }
            polynomials = if degree == m {
                [1.0, 0.0]
            } else {
                [a * mu * polynomials[0] - b * polynomials[1], polynomials[0]]
            };
            for (place, part) in places.into_iter().zip(power) {
                place.inspect(|&place| values[place] = polynomials[0] * part);
            }
        }
    }

    fn find_rungs(&self) -> Vec<Rung> {
        let rung = |(m, degree): (usize, usize)| {
            let factors = match degree - m {
                0 => [(1.0 + 0.5 / m as f64).sqrt() * if m == 1 { SQRT_2 } else { 1.0 }, 0.0],
                _ => [1.0, if degree > m + 1 { recurrence(degree - 1, m) } else { 0.0 }]
                    .map(|own| own / recurrence(degree, m)),
            };
            Rung {
                degree,
                m,
                factors,
                places: [false, true].map(|sine| self.position(Moment { degree, m, sine })),
            }
        };
        let orders = 0..=self.moments.last().map_or(0, |last| last.m);
        orders.flat_map(|m| (m..=self.order).map(move |degree| (m, degree))).map(rung).collect()
    }

    pub(crate) fn polar_factors(&self, mu: f64) -> Vec<f64> {
        let largest_m = self.moments.last().map_or(0, |last| last.m);
        let table = associated_legendre(self.order, largest_m, mu);
        self.moments.iter().map(|y| table[y.m][y.degree - y.m]).collect()
    }

    pub(crate) fn position(&self, moment: Moment) -> Option<usize> {
        self.moments.binary_search(&moment).ok()
    }
}
