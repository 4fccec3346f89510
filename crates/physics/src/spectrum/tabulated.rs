//! A function of the temperature that is too dear to evaluate each time.
//!
//! A number's bits give its octave and its place in that, so a look-up needs no logarithm. An octave is
//! filled when it is first needed.

use std::sync::OnceLock;

/// Temperatures from 2⁻¹²⁸ to 2¹²⁸ have an octave. Others count as those ends.
const OCTAVES: usize = 256;
/// The pieces of an octave, before any is halved.
const PIECES: usize = 8;
/// A piece is halved until it is right to this share in its middle, or at most this often.
const ACCURACY: f64 = 3e-5;
const MOST_HALVINGS: usize = 16;

/// Something for each octave of temperature.
pub(super) struct Octaves<T>(Box<[OnceLock<T>; OCTAVES]>);

impl<T> Octaves<T> {
    pub(super) fn new() -> Self {
        Self(Box::new(std::array::from_fn(|_| OnceLock::new())))
    }

    /// That of a positive temperature, and the place in it from 0 to 1. `fill` gets the octave's start.
    #[inline(always)]
    pub(super) fn find(&self, temperature: f64, fill: impl FnOnce(f64) -> T) -> (&T, f64) {
        const FRACTION: u64 = (1 << 52) - 1;
        const LOWEST: u64 = (1023 - OCTAVES as u64 / 2) << 52;
        let bits = temperature.to_bits().clamp(LOWEST, LOWEST + ((OCTAVES as u64) << 52) - 1);
        let octave = &self.0[((bits - LOWEST) >> 52) as usize % OCTAVES];
        let place = f64::from_bits(bits & FRACTION | 1.0_f64.to_bits()) - 1.0;
        (octave.get_or_init(|| fill(f64::from_bits(bits & !FRACTION))), place)
    }
}

#[inline(always)]
pub(super) fn cubic([a, b, c, d]: [f64; 4], place: f64) -> f64 {
    a + place * (b + place * (c + place * d))
}

enum Piece {
    Cubic([f64; 4]),
    Halves(Box<[Piece; 2]>),
}

impl Piece {
    fn fit(
        function: &dyn Fn(f64) -> f64,
        [from, to]: [f64; 2],
        [a, d]: [f64; 2],
        halvings: usize,
    ) -> Self {
        let [b, middle, c] =
            [1.0 / 3.0, 0.5, 2.0 / 3.0].map(|place| function(from + place * (to - from)));
        let [b, c, rise] = [b - a, c - a, d - a];
        let through = [
            a,
            9.0 * b - 4.5 * c + rise,
            18.0 * c - 22.5 * b - 4.5 * rise,
            13.5 * (b - c) + 4.5 * rise,
        ];
        let is_right = (cubic(through, 0.5) - middle).abs() <= ACCURACY * middle.abs();
        if is_right && (0.1..=10.0).contains(&(a / d)) {
            return Self::Cubic(through);
        } else if halvings == MOST_HALVINGS
            || [a, middle, d].iter().all(|value| !(1e-200..=f64::MAX).contains(&value.abs()))
        {
            return Self::Cubic([middle, 0.0, 0.0, 0.0]);
        }
        let halves =
            [([from, 0.5 * (from + to)], [a, middle]), ([0.5 * (from + to), to], [middle, d])];
        Self::Halves(Box::new(
            halves.map(|(span, ends)| Self::fit(function, span, ends, halvings + 1)),
        ))
    }
}

/// A function of one sign, as cubics.
pub(crate) struct Tabulated {
    function: Box<dyn Fn(f64) -> f64 + Send + Sync>,
    octaves: Octaves<Box<[Piece; PIECES]>>,
}

impl Tabulated {
    pub(crate) fn new(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { function: Box::new(function), octaves: Octaves::new() }
    }

    #[cold]
    fn fill(&self, start: f64) -> Box<[Piece; PIECES]> {
        let end = |index: usize| start * (1.0 + index as f64 / PIECES as f64);
        let values: [f64; PIECES + 1] = std::array::from_fn(|index| (self.function)(end(index)));
        Box::new(std::array::from_fn(|i| {
            Piece::fit(&self.function, [end(i), end(i + 1)], [values[i], values[i + 1]], 0)
        }))
    }

    #[inline]
    pub(crate) fn at(&self, temperature: f64) -> f64 {
        let (pieces, place) = self.octaves.find(temperature, |start| self.fill(start));
        let index = (place * PIECES as f64) as u32;
        let (mut piece, mut place) =
            (&pieces[index as usize % PIECES], place * PIECES as f64 - f64::from(index));
        loop {
            match piece {
                Piece::Cubic(through) => return cubic(*through, place),
                Piece::Halves(halves) => {
                    (piece, place) =
                        (&halves[usize::from(place >= 0.5)], 2.0 * place - f64::from(place >= 0.5));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steep_laws_and_jumps_are_followed() {
        let laws: [fn(f64) -> f64; 3] =
            [|t| t.powf(-3.5), |t| (-1.0 / t).exp(), |t| if t < 0.7 { 1e4 } else { t }];
        for law in laws {
            let table = Tabulated::new(law);
            for t in (0..3000).map(|i| 0.01 * 1.003_f64.powi(i)) {
                assert!(
                    (table.at(t) / law(t) - 1.0).abs() < 1e-4,
                    "{t}: {} for {}",
                    table.at(t),
                    law(t)
                );
            }
        }
    }
}
