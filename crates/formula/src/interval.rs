//! Interval arithmetic: bounds that a formula cannot leave while its variables stay within theirs.
//!
//! Samples can miss a narrow pulse, and bounds cannot. They may be too wide where a variable occurs
//! twice, by an amount that shrinks with the intervals. They are not rounded outward.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::tree::{Binary, Node, Unary};

/// The numbers from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The least.
    pub low: f64,
    /// The greatest.
    pub high: f64,
}

impl Interval {
    const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// One number.
    pub fn point(value: f64) -> Self {
        Self::around([value])
    }

    /// The smallest interval that holds some numbers. Those that are undefined are left out.
    pub fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let ends = [f64::INFINITY, f64::NEG_INFINITY];
        let [low, high] =
            values.into_iter().fold(ends, |[low, high], value| [low.min(value), high.max(value)]);
        if low <= high { Self { low, high } } else { Self::ALL }
    }

    /// How far it reaches beyond another, on either side.
    pub fn excess_over(self, other: Self) -> f64 {
        (self.high - other.high).max(other.low - self.low).max(0.0)
    }

    fn ends(self) -> [f64; 2] {
        [self.low, self.high]
    }

    fn holds(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    /// Whether it holds `phase` plus a whole number of periods.
    fn meets(self, phase: f64, period: f64) -> bool {
        ((self.low - phase) / period).ceil() <= ((self.high - phase) / period).floor()
    }

    /// The image under a function that only rises or only falls.
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self::around(self.ends().map(function))
    }

    /// The same for a function that is monotone in each of two arguments.
    fn combine(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        let corners = self.ends().map(|a| other.ends().map(|b| function(a, b)));
        Self::around(corners.into_iter().flatten())
    }

    fn magnitude(self) -> Self {
        Self::around([self.low.abs(), self.high.abs(), 0.0_f64.clamp(self.low, self.high).abs()])
    }

    fn not_negative(self) -> Self {
        self.map(|value| value.max(0.0))
    }

    fn reciprocal(self) -> Self {
        match (self.low, self.high) {
            (0.0, high) => Self::around([1.0 / high.abs(), f64::INFINITY]),
            _ if self.holds(0.0) => Self::ALL,
            _ => self.map(f64::recip),
        }
    }

    /// The image under sin or cos, which is 1 at `crest`.
    fn wave(self, function: fn(f64) -> f64, crest: f64) -> Self {
        let Self { low, high } = self.map(function);
        Self {
            low: if self.meets(crest + PI, TAU) { -1.0 } else { low },
            high: if self.meets(crest, TAU) { 1.0 } else { high },
        }
    }

    /// The value of a condition.
    fn truth(always: bool, ever: bool) -> Self {
        Self { low: f64::from(always), high: f64::from(ever) }
    }

    fn as_truth(self) -> Self {
        Self::truth(!self.holds(0.0), self != Self::point(0.0))
    }
}

fn of_unary(operator: Unary, a: Interval) -> Interval {
    match operator {
        Unary::Negate => a.map(|a| -a),
        Unary::Not => a.as_truth().map(|a| 1.0 - a),
        Unary::Abs => a.magnitude(),
        Unary::Sqrt => a.not_negative().map(f64::sqrt),
        Unary::Exp => a.map(f64::exp),
        Unary::Log => a.not_negative().map(f64::ln),
        Unary::Log10 => a.not_negative().map(f64::log10),
        Unary::Sin => a.wave(f64::sin, FRAC_PI_2),
        Unary::Cos => a.wave(f64::cos, 0.0),
        Unary::Tan if a.meets(FRAC_PI_2, PI) => Interval::ALL,
        Unary::Tan => a.map(f64::tan),
        Unary::Atan => a.map(f64::atan),
        Unary::Tanh => a.map(f64::tanh),
        Unary::Floor => a.map(f64::floor),
        Unary::Power(p @ ..0) => of_unary(Unary::Power(-p), a).reciprocal(),
        Unary::Power(p) => if p % 2 == 0 { a.magnitude() } else { a }.map(|a| a.powi(p)),
    }
}

fn of_binary(operator: Binary, a: Interval, b: Interval) -> Interval {
    match operator {
        Binary::Add => a.combine(b, |a, b| a + b),
        Binary::Subtract => a.combine(b, |a, b| a - b),
        Binary::Multiply => a.combine(b, |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b }),
        Binary::Divide if b.holds(0.0) => of_binary(Binary::Multiply, a, b.reciprocal()),
        Binary::Divide => a.combine(b, |a, b| a / b),
        Binary::Power if b.low == b.high && b.low.fract() == 0.0 && b.low.abs() < 1e9 => {
            of_unary(Unary::Power(b.low as i32), a)
        }
        // A negative number has only whole powers.
        Binary::Power if a.low < 0.0 && b.meets(0.0, 1.0) => Interval::ALL,
        Binary::Power => a.not_negative().combine(b, f64::powf),
        Binary::Min => a.combine(b, f64::min),
        Binary::Max => a.combine(b, f64::max),
        Binary::Less => Interval::truth(a.high < b.low, a.low < b.high),
        Binary::LessOrEqual => Interval::truth(a.high <= b.low, a.low <= b.high),
        Binary::Greater => of_binary(Binary::Less, b, a),
        Binary::GreaterOrEqual => of_binary(Binary::LessOrEqual, b, a),
        Binary::Equal => {
            Interval::truth(a == b && a.low == a.high, a.low <= b.high && b.low <= a.high)
        }
        Binary::NotEqual => of_unary(Unary::Not, of_binary(Binary::Equal, a, b)),
        Binary::And => a.as_truth().combine(b.as_truth(), f64::min),
        Binary::Or => a.as_truth().combine(b.as_truth(), f64::max),
    }
}

pub(crate) fn bounds(node: &Node, variables: &[Interval; 6]) -> Interval {
    let of = |node: &Node| bounds(node, variables);
    match node {
        Node::Sampled(_, part) => bounds(part, variables),
        Node::Number(value) => Interval::point(*value),
        Node::Variable(variable) => variables[*variable as usize],
        Node::Unary(operator, operand) => of_unary(*operator, of(operand)),
        Node::Binary(operator, operands) => {
            of_binary(*operator, of(&operands[0]), of(&operands[1]))
        }
        Node::If(operands) => match of(&operands[0]).as_truth().ends() {
            [1.0, _] => of(&operands[1]),
            [_, 0.0] => of(&operands[2]),
            _ => Interval::around([1, 2].into_iter().flat_map(|k| of(&operands[k]).ends())),
        },
        Node::Table(table, operand) => table.bounds(of(operand)),
        Node::Field(_, field) => field.bounds([variables[0], variables[1], variables[2]]),
    }
}
