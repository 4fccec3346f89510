//! Powers of many values at once. The library's `powf` takes them one by one, and is five times slower.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

/// Adding this rounds to a whole number, which then stands in the lowest bits.
const ROUNDING: f64 = 6_755_399_441_055_744.0;

/// ln x of a normal positive number, by the series of artanh around the nearest power of 2.
#[inline(always)]
fn logarithm(x: f64) -> f64 {
    let exponent = (x * SQRT_2).to_bits() >> 52;
    let near_one =
        f64::from_bits(x.to_bits().wrapping_sub(exponent << 52).wrapping_add(1023 << 52));
    let ratio = (near_one - 1.0) / (near_one + 1.0);
    let series = [19.0, 17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0]
        .iter()
        .fold(0.0, |sum, k| sum * (ratio * ratio) + 2.0 / k);
    (f64::from_bits(ROUNDING.to_bits() + exponent) - (ROUNDING + 1023.0)) * LN_2 + ratio * series
}

/// eˣ for |x| < 700.
#[inline(always)]
fn exponential(x: f64) -> f64 {
    let rounded = x * LOG2_E + ROUNDING;
    let rest = x - (rounded - ROUNDING) * LN_2;
    let series = [12.0, 11.0, 10.0, 9.0, 8.0, 7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0]
        .iter()
        .fold(1.0, |sum, k| 1.0 + sum * (rest * (1.0 / k)));
    f64::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 52))
}

/// The bound makes the closure `FnOnce` alone. Any other kind is called through a shim, which is compiled for the least machine.
#[inline(always)]
pub(crate) fn with_widest_instructions(kernel: impl FnOnce()) {
    pulp::Arch::new().dispatch(kernel);
}

/// Raises each value to a power, to within about 1e-15 of the result's logarithm.
pub fn raise(values: &mut [f64], power: f64) {
    let is_ordinary = |all: bool, value: &f64| all & (1e-30..1e30).contains(value);
    if values.len() < 4 || !(-10.0..10.0).contains(&power) || !values.iter().fold(true, is_ordinary)
    {
        return values.iter_mut().for_each(|value| *value = value.powf(power));
    }
    with_widest_instructions(
        #[inline(always)]
        move || {
            // Two short loops overlap better than one long chain.
            for value in values.iter_mut() {
                *value = power * logarithm(*value);
            }
            for value in values {
                *value = exponential(*value);
            }
        },
    );
}

#[cfg(test)]
mod tests {
    #[test]
    fn powers_are_those_of_the_library() {
        let bases: Vec<_> = (-2000..2000).map(|i| 1.0345_f64.powi(i)).collect();
        for power in [-9.9, -3.53, -0.5, 1e-9, 0.25, 1.6, 9.9] {
            let mut values = bases.clone();
            super::raise(&mut values, power);
            for (value, base) in values.iter().zip(&bases) {
                let allowed = 1e-15 * (1.0 + (power * base.ln()).abs());
                assert!(
                    (value / base.powf(power) - 1.0).abs() < allowed,
                    "{base} to {power}: {value}"
                );
            }
        }
    }
}
