//! The material's energy U(T), the integral of its heat capacity, extended as an odd function.

use radpn_formula::Line;

use crate::error::Allowed;
use crate::medium::{Pick, Sample};
use crate::{Coefficient, Fault, Medium};

pub(crate) const CAPACITY: Pick = ("heat_capacity", |material| material.heat_capacity.as_ref());

/// The heat capacities of a medium.
pub(crate) struct Heat {
    /// For each material: p if C_v = k Tᵖ, which integrates in closed form.
    pub(crate) powers: Vec<Option<f64>>,
    /// For each cell with such a material: k′.
    pub(crate) factors: Vec<f64>,
}

impl Heat {
    pub(crate) fn new(medium: &Medium) -> Result<Self, Fault> {
        let power =
            |material| CAPACITY.1(material).map_or(Some(0.0), Coefficient::power_of_temperature);
        let powers: Vec<_> = medium.materials().iter().map(power).collect();
        let width = medium.grid().cells(0);
        let (ones, mut factors) = (vec![1.0; width], vec![0.0; medium.grid().cell_count()]);
        for (row, factors) in factors.chunks_exact_mut(width).enumerate() {
            let sample =
                Sample { row, time: 0.0, temperature: &ones, allowed: Allowed::NotNegative };
            for segment in
                medium.segments(row).iter().filter(|segment| powers[segment.material].is_some())
            {
                medium.sample_segment(
                    sample,
                    segment,
                    CAPACITY,
                    medium.scaling().epsilon,
                    factors,
                )?;
            }
        }
        Ok(Self { powers, factors })
    }

    /// U(T) in one cell. `known` is a point (T, U) on it, from which a general law is integrated.
    pub(crate) fn curve<'a>(
        &self,
        medium: &'a Medium,
        material: usize,
        cell: usize,
        known: [f64; 2],
    ) -> Curve<'a> {
        match (self.powers[material], CAPACITY.1(&medium.materials()[material])) {
            (None, Some(capacity)) => {
                Curve::General { medium, capacity, cell, known: known.map(f64::abs) }
            }
            (power, _) => Curve::Power { factor: self.factors[cell], power: power.unwrap_or(0.0) },
        }
    }
}

/// U(T) in one cell.
pub(crate) enum Curve<'a> {
    Power { factor: f64, power: f64 },
    General { medium: &'a Medium, capacity: &'a Coefficient, cell: usize, known: [f64; 2] },
}

impl Curve<'_> {
    /// U and C_v at T > 0.
    pub(crate) fn at(&self, temperature: f64) -> [f64; 2] {
        match *self {
            Self::Power { factor, power } => {
                let whole = power as i32;
                let raised = if f64::from(whole) == power {
                    temperature.powi(whole)
                } else {
                    temperature.powf(power)
                };
                [factor * raised * temperature / (power + 1.0), factor * raised]
            }
            Self::General { medium, capacity, cell, known: [from, energy] } => {
                let [x, y, z] = medium.grid().position(cell);
                let epsilon = medium.scaling().epsilon;
                let capacities = |temperatures: [f64; 7]| {
                    let (temperature, mut values) =
                        (temperatures.map(|t| medium.floored(t)), [0.0; 7]);
                    let line = Line { x: &[x; 7], y, z, time: 0.0, temperature: &temperature };
                    capacity.evaluate(&line, &mut values);
                    values.map(|value| epsilon * value)
                };
                let mut budget = MOST_PANELS;
                let (gain, last) = integrate(&capacities, [from, temperature], energy, &mut budget);
                [energy + gain, last]
            }
        }
    }
}

/// Bounds the work on a heat capacity that is rough everywhere.
const MOST_PANELS: usize = 20_000;

/// The integral of `f` and its value at the interval's end, by adaptive Gauss–Lobatto–Kronrod
/// quadrature (Gander and Gautschi, 2000). The error is small beside `scale` plus the result.
fn integrate(
    f: &impl Fn([f64; 7]) -> [f64; 7],
    [from, to]: [f64; 2],
    scale: f64,
    budget: &mut usize,
) -> (f64, f64) {
    let (middle, radius) = (0.5 * (from + to), 0.5 * (to - from));
    let (outer, inner) = ((2.0_f64 / 3.0).sqrt() * radius, 0.2_f64.sqrt() * radius);
    let y = f([from, middle - outer, middle - inner, middle, middle + inner, middle + outer, to]);
    let (ends, outers, inners) = (y[0] + y[6], y[1] + y[5], y[2] + y[4]);
    let fine = radius * (77.0 * ends + 432.0 * outers + 625.0 * inners + 672.0 * y[3]) / 1470.0;
    let coarse = radius * (ends + 5.0 * inners) / 6.0;
    let scale = scale.max(fine.abs());
    let in_doubt = (fine - coarse).abs() > 1e-13 * scale;
    if !in_doubt || *budget == 0 || middle == from || middle == to {
        return (fine, y[6]);
    }
    *budget -= 1;
    (
        integrate(f, [from, middle], scale, budget).0 + integrate(f, [middle, to], scale, budget).0,
        y[6],
    )
}
