//! The names that a formula may use.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::tree::{Node, Unary};
use crate::{CellField, Table};

/// What a formula may vary with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    /// `x`, or the radius `r`
    X,
    /// `y`, or a cylinder's `z`
    Y,
    /// `z`
    Z,
    /// `t`
    Time,
    /// `T`
    Temperature,
    /// `nu`, where a problem has groups
    PhotonEnergy,
}

impl Variable {
    /// Every variable, the coordinates first.
    pub const ALL: [Self; 6] =
        [Self::X, Self::Y, Self::Z, Self::Time, Self::Temperature, Self::PhotonEnergy];

    /// How formulas on a Cartesian mesh spell it.
    pub fn name(self) -> &'static str {
        ["x", "y", "z", "t", "T", "nu"][self as usize]
    }
}

const CARTESIAN: [&str; 3] = ["x", "y", "z"];
pub(crate) const KEYWORDS: [&str; 6] = ["and", "or", "not", "if", "min", "max"];

/// Named values and tables, besides the variables and `pi`.
#[derive(Clone, Debug)]
pub struct Scope {
    values: BTreeMap<String, Node>,
    tables: BTreeMap<String, Arc<Table>>,
    coordinates: &'static [&'static str],
}

impl Default for Scope {
    fn default() -> Self {
        Self::with_coordinates(&CARTESIAN)
    }
}

impl Scope {
    /// A scope in which the first coordinates have these names, and the others none.
    pub fn with_coordinates(coordinates: &'static [&'static str]) -> Self {
        let others = [Variable::Time, Variable::Temperature].map(|v| (v.name(), v));
        let variables = coordinates.iter().copied().zip(Variable::ALL).chain(others);
        let mut values: BTreeMap<_, _> =
            variables.map(|(name, v)| (name.to_owned(), Node::Variable(v))).collect();
        values.insert("pi".into(), Node::Number(std::f64::consts::PI));
        Self { values, tables: BTreeMap::new(), coordinates }
    }

    /// Lets formulas use `nu`. Without groups that name is free for a parameter.
    pub fn with_photon_energy(mut self) -> Self {
        self.values
            .insert(Variable::PhotonEnergy.name().into(), Node::Variable(Variable::PhotonEnergy));
        self
    }

    pub(crate) fn coordinates(&self) -> &'static [&'static str] {
        self.coordinates
    }

    /// Why a name that is a variable in other problems is none here.
    pub(crate) fn foreign_variable(&self, name: &str) -> Option<String> {
        if name == Variable::PhotonEnergy.name() {
            return Some("`nu`, the photon energy, needs `model = \"multigroup\"`".into());
        }
        (name == "r" || CARTESIAN.contains(&name)).then(|| {
            format!(
                "`{name}` is not a coordinate of this geometry, which has {}",
                self.coordinates.join(", ")
            )
        })
    }

    /// Gives a number a name, or says why that name cannot be used.
    pub fn define_number(&mut self, name: &str, value: f64) -> Result<(), String> {
        self.check_free(name)?;
        self.values.insert(name.to_owned(), Node::Number(value));
        Ok(())
    }

    /// Makes a field a variable.
    pub fn define_field(&mut self, name: &str, field: CellField) -> Result<(), String> {
        self.check_free(name)?;
        self.values.insert(name.to_owned(), Node::Field(name.into(), Arc::new(field)));
        Ok(())
    }

    /// Lets a name that is still free stand for a field whose values come later, under the name `field`.
    pub fn with_placeholder(mut self, name: &str, field: &str) -> Self {
        if self.check_free(name).is_ok() {
            let unknown = CellField::new(vec![vec![0.0, 1.0]], vec![f64::NAN]);
            self.values.insert(name.to_owned(), Node::Field(field.into(), Arc::new(unknown)));
        }
        self
    }

    /// Makes a table a function.
    pub fn define_table(&mut self, name: &str, table: Arc<Table>) -> Result<(), String> {
        self.check_free(name)?;
        self.tables.insert(name.to_owned(), table);
        Ok(())
    }

    pub(crate) fn table(&self, name: &str) -> Option<Arc<Table>> {
        self.tables.get(name).cloned()
    }

    fn check_free(&self, name: &str) -> Result<(), String> {
        let starts_well = name.starts_with(|c: char| c.is_alphabetic() || c == '_');
        if !starts_well || !name.chars().all(crate::lexer::continues_name) {
            return Err(
                "a name has letters, digits and `_`, and does not start with a digit".into()
            );
        }
        if self.names().any(|taken| taken == name) {
            return Err(format!("`{name}` already has a meaning in formulas"));
        }
        Ok(())
    }

    pub(crate) fn value(&self, name: &str) -> Option<Node> {
        self.values.get(name).cloned()
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        let functions = Unary::FUNCTIONS.iter().map(|&(name, _)| name);
        self.values
            .keys()
            .chain(self.tables.keys())
            .map(String::as_str)
            .chain(functions)
            .chain(KEYWORDS)
    }
}

/// The known name that a misspelt one most likely stands for.
pub fn nearest_name<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = typed.chars().count();
    if length > 64 {
        return None;
    }
    let distance = |name: &str| {
        let ignoring_case = strsim::osa_distance(&typed.to_lowercase(), &name.to_lowercase());
        (ignoring_case, strsim::osa_distance(typed, name))
    };
    (known.into_iter())
        .filter(|name| distance(name).0 <= (length + 1) / 3 || name.starts_with(typed))
        .min_by_key(|name| distance(name))
}
