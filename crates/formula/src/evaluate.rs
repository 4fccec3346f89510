//! Evaluation of a tree on many points at once, so that walking it costs little per point.

use std::cell::RefCell;

use crate::Variable;
use crate::tree::{Binary, Node, Unary};

/// Points handled in one walk of the tree. Their intermediate values live on the stack.
const BATCH: usize = 128;

/// Points along x at one y, z and time. A slice that the formula does not read may be empty.
#[derive(Clone, Copy, Debug, Default)]
pub struct Line<'a> {
    /// `x` at each point.
    pub x: &'a [f64],
    /// `y`
    pub y: f64,
    /// `z`
    pub z: f64,
    /// `t`
    pub time: f64,
    /// `T` at each point.
    pub temperature: &'a [f64],
    /// `nu` at each point.
    pub photon_energy: &'a [f64],
    /// If the points are the centres of cells: the first of those.
    pub first_cell: Option<usize>,
}

pub(crate) fn along(root: &Node, line: &Line<'_>, values: &mut [f64]) {
    for (batch, values) in values.chunks_mut(BATCH).enumerate() {
        if let Some(value) = walk(root, line, batch * BATCH, values) {
            values.fill(value);
        }
    }
}

/// The values of a node that has them in memory, and so needs no copy.
fn stored<'a>(node: &'a Node, line: &Line<'a>, first: usize, count: usize) -> Option<&'a [f64]> {
    let all = match node {
        Node::Variable(Variable::X) => line.x,
        Node::Variable(Variable::Temperature) => line.temperature,
        Node::Variable(Variable::PhotonEnergy) => line.photon_energy,
        Node::Sampled(samples, _) => &samples[line.first_cell?..],
        _ => return None,
    };
    Some(&all[first..][..count])
}

/// Returns the value if it is the same along the line, and otherwise writes `out`.
fn walk(node: &Node, line: &Line<'_>, first: usize, out: &mut [f64]) -> Option<f64> {
    match node {
        Node::Number(value) => return Some(*value),
        Node::Variable(Variable::Y) => return Some(line.y),
        Node::Variable(Variable::Z) => return Some(line.z),
        Node::Variable(Variable::Time) => return Some(line.time),
        Node::Variable(_) => out.copy_from_slice(stored(node, line, first, out.len())?),
        Node::Unary(operator, operand) => match (operator, stored(operand, line, first, out.len()))
        {
            (Unary::Power(2), Some(base)) => combine(out, base, |_, a| a * a),
            (Unary::Power(3), Some(base)) => combine(out, base, |_, a| a * a * a),
            _ => match walk(operand, line, first, out) {
                Some(value) => {
                    let mut value = [value];
                    apply_unary(*operator, &mut value);
                    return Some(value[0]);
                }
                None if is_costly(*operator) => apply_remembering(*operator, out),
                None => apply_unary(*operator, out),
            },
        },
        Node::Binary(operator, operands) => {
            return walk_binary(*operator, operands, line, first, out);
        }
        Node::Field(_, field) => field.along(&line.x[first..], [line.y, line.z], out),
        Node::Table(table, operand) => match walk(operand, line, first, out) {
            Some(value) => return Some(table.at(value)),
            None => out.iter_mut().for_each(|value| *value = table.at(*value)),
        },
        Node::Sampled(_, part) => match stored(node, line, first, out.len()) {
            Some(samples) => out.copy_from_slice(samples),
            None => return walk(part, line, first, out),
        },
        Node::If(operands) => return walk_choice(operands, line, first, out),
    }
    None
}

fn walk_binary(
    operator: Binary,
    [left, right]: &[Node; 2],
    line: &Line<'_>,
    first: usize,
    out: &mut [f64],
) -> Option<f64> {
    if let Some(left) = stored(left, line, first, out.len()) {
        let Some(right) = walk(right, line, first, out) else {
            apply_binary(operator, out, Other::LeftEach(left));
            return None;
        };
        out.copy_from_slice(left);
        apply_binary(operator, out, Other::Right(right));
        return None;
    } else if let Some(left) = walk(left, line, first, out) {
        let Some(right) = walk(right, line, first, out) else {
            apply_binary(operator, out, Other::Left(left));
            return None;
        };
        let mut value = [left];
        apply_binary(operator, &mut value, Other::Right(right));
        return Some(value[0]);
    }
    let spare = &mut [0.0; BATCH][..out.len()];
    let right = walk(right, line, first, spare).map_or(Other::RightEach(spare), Other::Right);
    apply_binary(operator, out, right);
    None
}

fn walk_choice(
    [test, then, otherwise]: &[Node; 3],
    line: &Line<'_>,
    first: usize,
    out: &mut [f64],
) -> Option<f64> {
    match walk(test, line, first, out) {
        Some(0.0) => return walk(otherwise, line, first, out),
        Some(test) if test.is_nan() => return Some(test),
        Some(_) => return walk(then, line, first, out),
        None => {}
    }
    let mut branches = [[0.0; BATCH]; 2];
    for (node, values) in [then, otherwise].into_iter().zip(&mut branches) {
        if let Some(value) = walk(node, line, first, &mut values[..out.len()]) {
            values.fill(value);
        }
    }
    for (i, test) in out.iter_mut().enumerate().filter(|(_, test)| !test.is_nan()) {
        *test = branches[usize::from(*test == 0.0)][i];
    }
    None
}

/// Replaces each value, with the widest instructions of this machine.
fn map(values: &mut [f64], f: impl Fn(f64) -> f64) {
    crate::power::with_widest_instructions(
        #[inline(always)]
        move || values.iter_mut().for_each(|value| *value = f(*value)),
    );
}

/// The same with another value for each.
fn combine(values: &mut [f64], others: &[f64], f: impl Fn(f64, f64) -> f64) {
    crate::power::with_widest_instructions(
        #[inline(always)]
        move || values.iter_mut().zip(others).for_each(|(own, other)| *own = f(*own, *other)),
    );
}

fn is_costly(operator: Unary) -> bool {
    use Unary::{Atan, Cos, Exp, Log, Log10, Sin, Tan, Tanh};
    matches!(operator, Exp | Log | Log10 | Sin | Cos | Tan | Atan | Tanh)
}

/// A function of x alone meets the same values on line after line, so each thread keeps the last results.
fn apply_remembering(operator: Unary, values: &mut [f64]) {
    type Memory = (Option<(Unary, usize)>, [f64; BATCH], [f64; BATCH]);
    const KEPT: usize = 127;
    thread_local! {
        static LAST: RefCell<Vec<Memory>> = RefCell::new(vec![(None, [0.0; BATCH], [0.0; BATCH]); KEPT]);
    }
    LAST.with_borrow_mut(|all| {
        let (place, len) =
            (values.last().map_or(0, |own| own.to_bits()) % KEPT as u64, values.len());
        let (kind, given, found) = &mut all[place as usize];
        let is_same = |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits();
        if *kind == Some((operator, len)) && given.iter().zip(&*values).all(is_same) {
            return values.copy_from_slice(&found[..len]);
        }
        *kind = Some((operator, len));
        given[..len].copy_from_slice(values);
        apply_unary(operator, values);
        found[..len].copy_from_slice(values);
    });
}

fn apply_unary(operator: Unary, values: &mut [f64]) {
    match operator {
        Unary::Negate => map(values, |a| -a),
        Unary::Not => map(values, |a| defined(a, a, f64::from(a == 0.0))),
        Unary::Abs => map(values, f64::abs),
        Unary::Sqrt => map(values, f64::sqrt),
        Unary::Exp => map(values, f64::exp),
        Unary::Log => map(values, f64::ln),
        Unary::Log10 => map(values, f64::log10),
        Unary::Sin => map(values, f64::sin),
        Unary::Cos => map(values, f64::cos),
        Unary::Tan => map(values, f64::tan),
        Unary::Atan => map(values, f64::atan),
        Unary::Tanh => map(values, f64::tanh),
        Unary::Floor => map(values, f64::floor),
        Unary::Power(-3) => map(values, |a| 1.0 / (a * a * a)),
        Unary::Power(-2) => map(values, |a| 1.0 / (a * a)),
        Unary::Power(-1) => map(values, |a| 1.0 / a),
        Unary::Power(2) => map(values, |a| a * a),
        Unary::Power(3) => map(values, |a| a * a * a),
        Unary::Power(4) => map(values, |a| (a * a) * (a * a)),
        Unary::Power(p) => map(values, |a| a.powi(p)),
    }
}

/// The operand of a binary operator that is not being overwritten.
#[derive(Clone, Copy)]
enum Other<'a> {
    Left(f64),
    Right(f64),
    LeftEach(&'a [f64]),
    RightEach(&'a [f64]),
}

/// Keeps an undefined operand from vanishing in a comparison.
fn defined(a: f64, b: f64, result: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { result }
}

fn apply_binary(operator: Binary, values: &mut [f64], other: Other<'_>) {
    fn map(values: &mut [f64], other: Other<'_>, f: impl Fn(f64, f64) -> f64) {
        match other {
            Other::Left(a) => self::map(values, move |b| f(a, b)),
            Other::Right(b) => self::map(values, move |a| f(a, b)),
            Other::LeftEach(a) => combine(values, a, move |b, a| f(a, b)),
            Other::RightEach(b) => combine(values, b, f),
        }
    }
    fn test(values: &mut [f64], other: Other<'_>, f: impl Fn(f64, f64) -> bool) {
        map(values, other, |a, b| defined(a, b, f64::from(f(a, b))));
    }
    match operator {
        Binary::Add => map(values, other, |a, b| a + b),
        Binary::Subtract => map(values, other, |a, b| a - b),
        Binary::Multiply => map(values, other, |a, b| a * b),
        Binary::Divide => map(values, other, |a, b| a / b),
        Binary::Power => match other {
            Other::Right(power) => crate::power::raise(values, power),
            _ => map(values, other, f64::powf),
        },
        Binary::Min => map(values, other, |a, b| defined(a, b, a.min(b))),
        Binary::Max => map(values, other, |a, b| defined(a, b, a.max(b))),
        Binary::Less => test(values, other, |a, b| a < b),
        Binary::LessOrEqual => test(values, other, |a, b| a <= b),
        Binary::Greater => test(values, other, |a, b| a > b),
        Binary::GreaterOrEqual => test(values, other, |a, b| a >= b),
        Binary::Equal => test(values, other, |a, b| a == b),
        Binary::NotEqual => test(values, other, |a, b| a != b),
        // The left operand may guard the right one, as in `x > 0 and log(x) < 1`.
        Binary::And => map(values, other, |a, b| match a {
            0.0 => 0.0,
            _ => defined(a, b, f64::from(b != 0.0)),
        }),
        Binary::Or => map(values, other, |a, b| match a {
            0.0 => defined(a, b, f64::from(b != 0.0)),
            _ => defined(a, a, 1.0),
        }),
    }
}
