//! Formulas such as `100 * rho / T^3`, parsed once and evaluated along lines of points.
//!
//! ```
//! use radpn_formula::{Formula, Line, Scope};
//!
//! let formula = Formula::parse("if(x < 1, 2 * T^2, 0)", &Scope::default()).unwrap();
//! let mut values = [0.0; 2];
//! formula.evaluate(&Line { x: &[0.5, 1.5], temperature: &[3.0, 3.0], ..Line::default() }, &mut values);
//! assert_eq!(values, [18.0, 0.0]);
//! ```

mod data;
mod evaluate;
mod interval;
mod lexer;
mod parser;
mod power;
mod scope;
mod tree;

pub use data::{CellField, Table};
pub use evaluate::Line;
pub use interval::Interval;
pub use power::raise;
pub use scope::{Scope, Variable, nearest_name};

use tree::Node;

/// Why a text is not a formula.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{cause}")]
pub struct FormulaError {
    /// The byte of the text at which the fault starts.
    pub offset: usize,
    /// What is wrong there.
    pub cause: String,
}

/// A parsed formula, with its constant parts already worked out.
#[derive(Clone, Debug, PartialEq)]
pub struct Formula {
    root: Node,
    coordinates: &'static [&'static str],
}

impl Formula {
    /// Parses a text, whose names must be variables, functions or entries of `scope`.
    pub fn parse(text: &str, scope: &Scope) -> Result<Self, FormulaError> {
        Ok(Self { root: parser::parse(text, scope)?, coordinates: scope.coordinates() })
    }

    /// The names that it was written with.
    pub fn coordinates(&self) -> &'static [&'static str] {
        self.coordinates
    }

    /// The value, if it is the same everywhere and always.
    pub fn constant(&self) -> Option<f64> {
        self.root.constant()
    }

    /// Whether the formula reads a variable.
    pub fn depends_on(&self, variable: Variable) -> bool {
        self.root.depends_on(variable)
    }

    /// The exponent p, if the formula has the form k · `variable`ᵖ with k free of that variable.
    pub fn power_of(&self, variable: Variable) -> Option<f64> {
        self.root.power_of(variable)
    }

    /// The formula with a number in place of a variable.
    pub fn with_value(&self, variable: Variable, value: f64) -> Self {
        let is_variable = |node: &Node| *node == Node::Variable(variable);
        Self { root: self.root.substituted(&is_variable, &Node::Number(value)), ..*self }
    }

    /// Whether it reads a field.
    pub fn reads_field(&self, field: &str) -> bool {
        let mut reads = false;
        self.root.visit(&mut |node| {
            reads |= matches!(node, Node::Field(name, _) if **name == *field);
            !reads
        });
        reads
    }

    /// The formula with another in place of a field.
    pub fn with_formula(&self, field: &str, other: &Self) -> Self {
        let is_field = |node: &Node| matches!(node, Node::Field(name, _) if **name == *field);
        Self { root: self.root.substituted(&is_field, &other.root), ..*self }
    }

    /// One that is a number.
    pub fn of_number(value: f64) -> Self {
        Self { root: Node::Number(value), coordinates: Scope::default().coordinates() }
    }

    /// Two factors whose product it is, if there are such: one that is free of `nu`, and one that reads
    /// nothing but `nu` and `T`.
    pub fn spectral_factors(&self) -> Option<[Self; 2]> {
        Some(self.root.spectral_factors()?.map(|root| Self { root, ..*self }))
    }

    /// Lets `sample` give the value in every cell for each largest part that is dear, and changes along x but not
    /// with time or temperature. A [`Line`] that names its cells then reads those.
    pub fn keep_samples(&mut self, sample: &mut dyn FnMut(Self) -> Option<std::sync::Arc<[f64]>>) {
        let coordinates = self.coordinates;
        self.root.keep_samples(&mut |part| sample(Self { root: part.clone(), coordinates }));
    }

    /// The largest parts of the formula that depend on the time and on nothing else.
    pub fn parts_in_time(&self) -> Vec<Self> {
        let mut parts = Vec::new();
        self.root.visit(&mut |node| {
            let is_part = node.depends_on_time_alone();
            parts.extend(is_part.then(|| Self { root: node.clone(), ..*self }));
            !is_part
        });
        parts
    }

    /// The times at which a table that is read at a t + b passes from one row to the next.
    pub fn knots(&self) -> Vec<f64> {
        let mut knots = Vec::new();
        self.root.visit(&mut |node| {
            if let Node::Table(table, operand) = node
                && let Some([a, b]) = operand.as_line_in_time().filter(|line| line[0] != 0.0)
            {
                knots.extend(table.arguments().iter().map(|argument| (argument - b) / a));
            }
            true
        });
        knots
    }

    /// Bounds on the value, given those on each of [`Variable::ALL`].
    pub fn bounds(&self, variables: &[Interval; 6]) -> Interval {
        interval::bounds(&self.root, variables)
    }

    /// Lets it read other values under a field's name. Returns whether it reads that field.
    pub fn replace_field(&mut self, name: &str, field: &std::sync::Arc<CellField>) -> bool {
        self.root.replace_field(name, field)
    }

    /// Writes the value at each point of a line. It allocates nothing.
    pub fn evaluate(&self, line: &Line<'_>, values: &mut [f64]) {
        evaluate::along(&self.root, line, values);
    }
}
