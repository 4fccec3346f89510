//! The syntax tree, and what can be learnt from it without evaluating.

use std::sync::Arc;

use crate::evaluate::{self, Line};
use crate::{CellField, Table, Variable};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unary {
    Negate,
    Not,
    Abs,
    Sqrt,
    Exp,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Atan,
    Tanh,
    Floor,
    /// A small whole power, worked out by multiplying.
    Power(i32),
}

impl Unary {
    pub(crate) const FUNCTIONS: [(&'static str, Self); 11] = [
        ("abs", Self::Abs),
        ("sqrt", Self::Sqrt),
        ("exp", Self::Exp),
        ("log", Self::Log),
        ("log10", Self::Log10),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("atan", Self::Atan),
        ("tanh", Self::Tanh),
        ("floor", Self::Floor),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Node {
    Number(f64),
    Variable(Variable),
    Unary(Unary, Box<Node>),
    Binary(Binary, Box<[Node; 2]>),
    If(Box<[Node; 3]>),
    Table(Arc<Table>, Box<Node>),
    /// A field under its name.
    Field(Arc<str>, Arc<CellField>),
    /// A part of position alone, with its value in every cell.
    Sampled(Arc<[f64]>, Box<Node>),
}

impl Node {
    pub(crate) fn unary(operator: Unary, operand: Self) -> Self {
        Self::Unary(operator, Box::new(operand)).folded()
    }

    pub(crate) fn binary(operator: Binary, left: Self, right: Self) -> Self {
        match (operator, right.constant()) {
            (Binary::Power, Some(p)) if p.fract() == 0.0 && p.abs() <= 16.0 => {
                Self::unary(Unary::Power(p as i32), left)
            }
            _ => Self::Binary(operator, Box::new([left, right])).folded(),
        }
    }

    pub(crate) fn choice([test, then, otherwise]: [Self; 3]) -> Self {
        match test.constant() {
            Some(0.0) => otherwise,
            Some(value) if !value.is_nan() => then,
            _ => Self::If(Box::new([test, then, otherwise])).folded(),
        }
    }

    pub(crate) fn table(table: Arc<Table>, operand: Self) -> Self {
        Self::Table(table, Box::new(operand)).folded()
    }

    /// a and b, if the tree is a t + b.
    pub(crate) fn as_line_in_time(&self) -> Option<[f64; 2]> {
        let line = |index: usize| self.operands()[index].as_line_in_time();
        match self {
            Self::Number(value) => Some([0.0, *value]),
            Self::Variable(Variable::Time) => Some([1.0, 0.0]),
            Self::Unary(Unary::Negate, _) => Some(line(0)?.map(|value| -value)),
            Self::Binary(operator, _) => match (operator, line(0)?, line(1)?) {
                (Binary::Add, [a, b], [c, d]) => Some([a + c, b + d]),
                (Binary::Subtract, [a, b], [c, d]) => Some([a - c, b - d]),
                (Binary::Multiply, [0.0, k], line) | (Binary::Multiply, line, [0.0, k]) => {
                    Some(line.map(|value| value * k))
                }
                (Binary::Divide, line, [0.0, k]) => Some(line.map(|value| value / k)),
                _ => None,
            },
            _ => None,
        }
    }

    fn folded(self) -> Self {
        if !self.operands().iter().all(|operand| operand.constant().is_some()) {
            return self;
        }
        let mut value = [0.0];
        evaluate::along(&self, &Line::default(), &mut value);
        Self::Number(value[0])
    }

    fn operands(&self) -> &[Self] {
        match self {
            Self::Number(_) | Self::Variable(_) | Self::Field(..) => &[],
            Self::Unary(_, operand) | Self::Table(_, operand) | Self::Sampled(_, operand) => {
                std::slice::from_ref(operand)
            }
            Self::Binary(_, operands) => &operands[..],
            Self::If(operands) => &operands[..],
        }
    }

    pub(crate) fn constant(&self) -> Option<f64> {
        if let Self::Number(value) = self { Some(*value) } else { None }
    }

    pub(crate) fn depth(&self) -> usize {
        1 + self.operands().iter().map(Self::depth).max().unwrap_or(0)
    }

    /// Whether the tree holds a chained comparison. Such a tree is not copied into another
    /// chain, since nested copies would double its size again and again.
    pub(crate) fn compares(&self) -> bool {
        matches!(self, Self::Binary(Binary::And, _)) || self.operands().iter().any(Self::compares)
    }

    pub(crate) fn depends_on(&self, variable: Variable) -> bool {
        matches!(self, Self::Variable(own) if *own == variable)
            || matches!(self, Self::Field(_, field) if (variable as usize) < field.dimension())
            || self.operands().iter().any(|operand| operand.depends_on(variable))
    }

    pub(crate) fn depends_on_time_alone(&self) -> bool {
        Variable::ALL
            .into_iter()
            .all(|variable| self.depends_on(variable) == (variable == Variable::Time))
    }

    /// Visits this node, and its operands if `enter` says so.
    pub(crate) fn visit(&self, enter: &mut impl FnMut(&Self) -> bool) {
        if enter(self) {
            self.operands().iter().for_each(|operand| operand.visit(enter));
        }
    }

    /// Lets every use of a name read another field. Returns whether there is one.
    pub(crate) fn replace_field(&mut self, name: &str, new: &Arc<CellField>) -> bool {
        if let Self::Field(own, field) = self
            && **own == *name
        {
            *field = new.clone();
            return true;
        }
        self.operands_mut()
            .iter_mut()
            .fold(false, |found, operand| operand.replace_field(name, new) | found)
    }

    fn is_dear(&self) -> bool {
        use Unary::{Atan, Cos, Exp, Log, Log10, Sin, Tan, Tanh};
        matches!(
            self,
            Self::Unary(Exp | Log | Log10 | Sin | Cos | Tan | Atan | Tanh, _)
                | Self::Binary(Binary::Power, _)
                | Self::Table(..)
                | Self::Field(..)
        ) && self.depends_on(Variable::X)
            || self.operands().iter().any(Self::is_dear)
    }

    pub(crate) fn keep_samples(&mut self, sample: &mut dyn FnMut(&Self) -> Option<Arc<[f64]>>) {
        if Variable::ALL[3..].iter().any(|&variable| self.depends_on(variable)) {
            self.operands_mut().iter_mut().for_each(|operand| operand.keep_samples(sample));
        } else if self.is_dear()
            && let Some(samples) = sample(self)
        {
            *self = Self::Sampled(samples, Box::new(self.clone()));
        }
    }

    fn operands_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Number(_) | Self::Variable(_) | Self::Field(..) => &mut [][..],
            Self::Unary(_, operand) | Self::Table(_, operand) | Self::Sampled(_, operand) => {
                std::slice::from_mut(&mut **operand)
            }
            Self::Binary(_, operands) => &mut operands[..],
            Self::If(operands) => &mut operands[..],
        }
    }

    /// The tree with another in the place of each leaf for which `is_replaced` holds.
    pub(crate) fn substituted(&self, is_replaced: &dyn Fn(&Self) -> bool, other: &Self) -> Self {
        let operand = |index: usize| self.operands()[index].substituted(is_replaced, other);
        match self {
            _ if is_replaced(self) => other.clone(),
            Self::Unary(operator, _) => Self::unary(*operator, operand(0)),
            Self::Binary(operator, _) => Self::binary(*operator, operand(0), operand(1)),
            Self::If(_) => Self::choice([0, 1, 2].map(operand)),
            Self::Table(table, _) => Self::table(table.clone(), operand(0)),
            _ => self.clone(),
        }
    }

    pub(crate) fn spectral_factors(&self) -> Option<[Self; 2]> {
        if !Variable::ALL[..4].iter().any(|&variable| self.depends_on(variable)) {
            return Some([Self::Number(1.0), self.clone()]);
        } else if !self.depends_on(Variable::PhotonEnergy) {
            return Some([self.clone(), Self::Number(1.0)]);
        }
        let factors = |index: usize| self.operands()[index].spectral_factors();
        match self {
            Self::Unary(operator @ (Unary::Abs | Unary::Sqrt | Unary::Power(_)), _) => {
                Some(factors(0)?.map(|factor| Self::unary(*operator, factor)))
            }
            Self::Binary(Binary::Power, operands) if operands[1].constant().is_some() => Some(
                factors(0)?.map(|factor| Self::binary(Binary::Power, factor, operands[1].clone())),
            ),
            Self::Binary(operator @ (Binary::Multiply | Binary::Divide), _) => {
                let ([a, b], [c, d]) = (factors(0)?, factors(1)?);
                Some([Self::binary(*operator, a, c), Self::binary(*operator, b, d)])
            }
            _ => None,
        }
    }

    pub(crate) fn power_of(&self, variable: Variable) -> Option<f64> {
        if !self.depends_on(variable) {
            return Some(0.0);
        }
        let power = |index: usize| self.operands()[index].power_of(variable);
        let shared = |a: usize, b: usize| power(a).filter(|&p| Some(p) == power(b));
        match self {
            Self::Variable(_) => Some(1.0),
            Self::Unary(Unary::Negate | Unary::Abs, _) => power(0),
            Self::Unary(Unary::Sqrt, _) => Some(0.5 * power(0)?),
            Self::Unary(Unary::Power(p), _) => Some(f64::from(*p) * power(0)?),
            Self::Binary(Binary::Power, operands) => Some(operands[1].constant()? * power(0)?),
            Self::Binary(Binary::Multiply, _) => Some(power(0)? + power(1)?),
            Self::Binary(Binary::Divide, _) => Some(power(0)? - power(1)?),
            Self::Binary(Binary::Add | Binary::Subtract, _) => shared(0, 1),
            Self::If(operands) if !operands[0].depends_on(variable) => shared(1, 2),
            _ => None,
        }
    }
}
