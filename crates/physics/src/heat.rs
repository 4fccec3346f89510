//! The material's energy U(T), given or the integral of its heat capacity, and extended as an odd function.

use radpn_formula::{Interval, Line, raise};
use radpn_parallel::lanewise;

use crate::error::Allowed;
use crate::integral::{Integral, MOST_PANELS};
use crate::medium::{Pick, Sample};
use crate::{Coefficient, Fault, Material, Medium};

pub(crate) const CAPACITY: Pick = ("heat_capacity", |material| material.heat_capacity.as_ref());
const ENERGY: Pick = ("energy", |material| material.energy.as_ref());

/// The heat capacities of a medium.
pub(crate) struct Heat {
    /// For each material: p if C_v = k Tᵖ, which integrates in closed form.
    pub(crate) powers: Vec<Option<f64>>,
    /// For each cell with such a material: k′.
    pub(crate) factors: Vec<f64>,
}

impl Heat {
    pub(crate) fn new(medium: &Medium) -> Result<Self, Fault> {
        let power = |material: &Material| match (&material.energy, &material.heat_capacity) {
            (Some(energy), _) => {
                energy.power_of_temperature().filter(|&power| power > 0.0).map(|power| power - 1.0)
            }
            (None, capacity) => {
                capacity.as_ref().map_or(Some(0.0), Coefficient::power_of_temperature)
            }
        };
        let powers: Vec<_> = medium.materials().iter().map(power).collect();
        let width = medium.grid().cells(0);
        let (ones, mut factors) = (vec![1.0; width], vec![0.0; medium.grid().cell_count()]);
        for (row, factors) in factors.chunks_exact_mut(width).enumerate() {
            let sample = Sample {
                group: 0,
                row,
                time: 0.0,
                temperature: &ones,
                allowed: Allowed::NotNegative,
            };
            for segment in
                medium.segments(row).iter().filter(|segment| powers[segment.material].is_some())
            {
                // U = k Tᵖ has C_v = p k at T = 1.
                let (pick, scale) = match (
                    &medium.materials()[segment.material].energy,
                    powers[segment.material],
                ) {
                    (Some(_), Some(power)) => (ENERGY, power + 1.0),
                    _ => (CAPACITY, 1.0),
                };
                medium.sample_segment(
                    sample,
                    segment,
                    pick,
                    scale * medium.scaling().epsilon,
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
        match (self.powers[material], &medium.materials()[material]) {
            (None, Material { energy: Some(energy), .. }) => Curve::Given { medium, energy, cell },
            (None, Material { heat_capacity: Some(capacity), .. }) => {
                Curve::General { medium, capacity, cell, known: known.map(f64::abs) }
            }
            (power, _) => Curve::Power { factor: self.factors[cell], power: power.unwrap_or(0.0) },
        }
    }
}

/// Writes U for C_v = k Tᵖ, given each cell's k.
pub(crate) fn energy_of_power_law(power: f64, k: &[f64], temperature: &[f64], energy: &mut [f64]) {
    lanewise!(energy.len(), read[temperature], write[energy], {
        energy = temperature.abs().if_below(f64::MIN_POSITIVE, 1.0, temperature.abs());
    });
    raise(energy, power);
    lanewise!(energy.len(), read[k, temperature], write[energy], { energy = k * energy * temperature * (1.0 / (power + 1.0)); });
}

/// The heat capacity of a given U(T) is its slope over this share of T on either side.
const SLOPE_SPAN: f64 = 1e-6;

/// U(T) in one cell.
pub(crate) enum Curve<'a> {
    Power { factor: f64, power: f64 },
    General { medium: &'a Medium, capacity: &'a Coefficient, cell: usize, known: [f64; 2] },
    Given { medium: &'a Medium, energy: &'a Coefficient, cell: usize },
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
                let [x, y, z] = medium.metric().position(cell);
                let epsilon = medium.scaling().epsilon;
                let capacities = |temperatures: [f64; 7]| {
                    let (temperature, mut values) =
                        (temperatures.map(|t| medium.floored(t)), [0.0; 7]);
                    let line =
                        Line { x: &[x; 7], y, z, temperature: &temperature, ..Line::default() };
                    capacity.evaluate(&line, &mut values);
                    values.map(|value| epsilon * value)
                };
                let bounds = |Interval { low, high }: Interval| {
                    let (place, range) =
                        ([x, y, z].map(Interval::point), [low, high].map(|t| medium.floored(t)));
                    let bounds =
                        capacity.bounds(place, Interval::point(0.0), Interval::around(range))?;
                    Some(Interval { low: epsilon * bounds.low, high: epsilon * bounds.high })
                };
                let mut integral = Integral { values: capacities, bounds, budget: MOST_PANELS };
                let (gain, last) = integral.over([from, temperature], energy);
                [energy + gain, last]
            }
            Self::Given { medium, energy, cell } => {
                let ([x, y, z], span) = (medium.metric().position(cell), SLOPE_SPAN * temperature);
                let (temperature, mut values) =
                    ([0.0, temperature - span, temperature, temperature + span], [0.0; 4]);
                let line = Line { x: &[x; 4], y, z, temperature: &temperature, ..Line::default() };
                energy.evaluate(&line, &mut values);
                let [zero, below, own, above] = values;
                let zero = if zero.is_finite() {
                    zero
                } else {
                    energy.at([x, y, z], 0.0, medium.floored(0.0))
                };
                let is_flat = (above - below).abs() <= 1e-14 * own.abs();
                let slope = if is_flat { 0.0 } else { (above - below) / (2.0 * span) };
                [own - zero, slope].map(|value| medium.scaling().epsilon * value)
            }
        }
    }
}
