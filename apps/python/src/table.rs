//! A function of one positive number, tabulated piece by piece as a run comes to need it.
//!
//! A piece is an eighth of an octave. Each of its intervals has a cubic through four values, which a fifth
//! checks. Where that fails, as at a jump or a kink, the function itself is called.

use std::sync::OnceLock;

/// The bits of a number below those that name its piece.
const WITHIN: u32 = f64::MANTISSA_DIGITS - 1 - 3;
const PIECES: usize = 1 << (63 - WITHIN);
const INTERVALS: usize = 32;
/// The relative error that an interval may have in its middle.
const TOLERANCE: f64 = 1e-9;

/// Newton's form of the cubic through the values at 0, 1/4, 3/4 and 1 of an interval.
#[derive(Clone, Copy)]
struct Cubic([f64; 4]);

impl Cubic {
    fn through(&[a, b, middle, c, d]: &[f64; 5]) -> Option<Self> {
        let slopes = [4.0 * (b - a), 2.0 * (c - b), 4.0 * (d - c)];
        let bends = [slopes[1] - slopes[0], slopes[2] - slopes[1]].map(|change| change / 0.75);
        let cubic = Self([a, slopes[0], bends[0], bends[1] - bends[0]]);
        ((cubic.at(0.5) - middle).abs() <= TOLERANCE * middle.abs()).then_some(cubic)
    }

    fn at(&self, share: f64) -> f64 {
        let [a, b, c, d] = self.0;
        a + share * (b + (share - 0.25) * (c + (share - 0.75) * d))
    }
}

type Piece = Box<[Option<Cubic>]>;

pub struct LazyTable(Vec<OnceLock<Piece>>);

impl Default for LazyTable {
    fn default() -> Self {
        Self(vec![OnceLock::new(); PIECES])
    }
}

impl LazyTable {
    /// `tabulate` gives the values at the nodes of a piece, if it can. `call` gets the arguments that are left over.
    pub fn evaluate(
        &self,
        arguments: &[f64],
        values: &mut [f64],
        tabulate: impl Fn(&[f64], &mut [f64]) -> bool,
        call: impl FnOnce(&[f64], &mut [f64]),
    ) {
        let mut left = Vec::new();
        for (point, &argument) in arguments.iter().enumerate() {
            match self.look_up(argument, &tabulate) {
                Some(value) => values[point] = value,
                None => left.push(point),
            }
        }
        if !left.is_empty() {
            let (rest, mut found) = (
                left.iter().map(|&point| arguments[point]).collect::<Vec<_>>(),
                vec![0.0; left.len()],
            );
            call(&rest, &mut found);
            left.into_iter().zip(found).for_each(|(point, value)| values[point] = value);
        }
    }

    fn look_up(
        &self,
        argument: f64,
        tabulate: &impl Fn(&[f64], &mut [f64]) -> bool,
    ) -> Option<f64> {
        if !(1e-300..1e300).contains(&argument) {
            return None;
        }
        let index = argument.to_bits() >> WITHIN;
        let [from, to] = [index, index + 1].map(|index| f64::from_bits(index << WITHIN));
        let piece = self.0[index as usize].get_or_init(|| {
            let nodes: [f64; 4 * INTERVALS + 1] =
                std::array::from_fn(|k| from + (to - from) * k as f64 / (4 * INTERVALS) as f64);
            let mut values = [0.0; 4 * INTERVALS + 1];
            let intervals = if tabulate(&nodes, &mut values) { INTERVALS } else { 0 };
            values.array_windows().step_by(4).take(intervals).map(Cubic::through).collect()
        });
        let place = (argument - from) / (to - from) * INTERVALS as f64;
        Some(piece.get(place as usize)?.as_ref()?.at(place.fract()))
    }
}
