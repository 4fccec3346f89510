//! A quantity that a user gives as a number, a formula or a closure.

use std::fmt;
use std::sync::Arc;

use radpn_formula::{CellField, Formula, FormulaError, Interval, Line, Scope, Variable};
use radpn_mesh::Mesh;

use crate::{cell_field, check_cell_values, scope_with_density};

/// Where a coefficient is evaluated. What has no meaning for that coefficient is zero.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Point {
    /// The position along x, or the radius on a curved mesh.
    pub x: f64,
    /// The position along y. In r and z this is z too.
    pub y: f64,
    /// The position along z.
    pub z: f64,
    /// The time.
    pub time: f64,
    /// The material's temperature.
    pub temperature: f64,
    photon_energy: f64,
}

/// How a coefficient follows from others, such as a group's mean of one.
pub(crate) trait Law: Send + Sync {
    /// Whether the value may change with a variable, given whether an input does.
    fn reads(&self, variable: Variable, by_inputs: bool) -> bool;

    fn evaluate(&self, inputs: &[Coefficient], line: &Line<'_>, values: &mut [f64]);

    /// The exponent p, if the value is known to be k Tᵖ.
    fn power_of_temperature(&self) -> Option<f64> {
        None
    }
}

/// Writes one value for each point of a batch, given a slice for each argument.
pub type BatchFunction = Arc<dyn Fn(&[&[f64]], &mut [f64]) + Send + Sync>;

#[derive(Clone)]
enum Rule {
    Number(f64),
    Formula(Formula),
    Closure {
        reads: &'static [Variable],
        function: Arc<dyn Fn(Point) -> f64 + Send + Sync>,
    },
    /// This has no value of its own.
    ByGroup(Vec<Coefficient>),
    Derived(Arc<dyn Law>, Vec<Coefficient>),
    /// A function of the values of other coefficients.
    Call(BatchFunction, Vec<Coefficient>),
}

/// A number, a formula or a closure. Any `f64` converts into one.
#[derive(Clone)]
pub struct Coefficient(Rule);

impl Coefficient {
    /// A closure of everything. One that states what it reads, such as
    /// [`Coefficient::of_position`], is evaluated less often.
    pub fn new(function: impl Fn(Point) -> f64 + Send + Sync + 'static) -> Self {
        Self(Rule::Closure { reads: &Variable::ALL[..5], function: Arc::new(function) })
    }

    /// A closure of `[x, y, z]`, or on a curved mesh of `[r, z, _]`.
    pub fn of_position(function: impl Fn([f64; 3]) -> f64 + Send + Sync + 'static) -> Self {
        let function = Arc::new(move |p: Point| function([p.x, p.y, p.z]));
        Self(Rule::Closure { reads: &[Variable::X, Variable::Y, Variable::Z], function })
    }

    /// A closure of the time.
    pub fn of_time(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        let function = Arc::new(move |p: Point| function(p.time));
        Self(Rule::Closure { reads: &[Variable::Time], function })
    }

    /// A closure of the material's temperature.
    pub fn of_temperature(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        let function = Arc::new(move |p: Point| function(p.temperature));
        Self(Rule::Closure { reads: &[Variable::Temperature], function })
    }

    /// A closure of the photon energy and the material's temperature, for a problem with groups.
    pub fn of_photon_energy(function: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        let function = Arc::new(move |p: Point| function(p.photon_energy, p.temperature));
        Self(Rule::Closure { reads: &[Variable::PhotonEnergy, Variable::Temperature], function })
    }

    /// One value for each group.
    pub fn by_group(values: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self(Rule::ByGroup(values.into_iter().map(Into::into).collect()))
    }

    /// A function that is called on batches of points, with the values of its arguments there.
    #[doc(hidden)]
    pub fn call(function: BatchFunction, arguments: Vec<Self>) -> Self {
        Self(Rule::Call(function, arguments))
    }

    pub(crate) fn derived(law: impl Law + 'static, inputs: impl Into<Vec<Self>>) -> Self {
        Self(Rule::Derived(Arc::new(law), inputs.into()))
    }

    /// The coefficients that it is made of.
    fn inputs(&self) -> &[Self] {
        if let Rule::ByGroup(inputs) | Rule::Derived(_, inputs) | Rule::Call(_, inputs) = &self.0 {
            inputs
        } else {
            &[]
        }
    }

    /// Its entries, if it is a list by group.
    pub(crate) fn entries(&self) -> Option<&[Self]> {
        if let Rule::ByGroup(entries) = &self.0 { Some(entries) } else { None }
    }

    /// Whether it differs between groups.
    pub(crate) fn is_spectral(&self) -> bool {
        self.entries().is_some() || self.varies_with(Variable::PhotonEnergy)
    }

    /// Its value at one photon energy.
    pub(crate) fn at_photon_energy(&self, photon_energy: f64) -> Self {
        match self.0.clone() {
            Rule::Formula(formula) => {
                formula.with_value(Variable::PhotonEnergy, photon_energy).into()
            }
            Rule::Closure { reads: [Variable::PhotonEnergy, reads @ ..], function } => {
                let function = Arc::new(move |point| function(Point { photon_energy, ..point }));
                Self(Rule::Closure { reads, function })
            }
            Rule::Call(function, arguments) => Self::call(
                function,
                arguments.iter().map(|own| own.at_photon_energy(photon_energy)).collect(),
            ),
            rule => Self(rule),
        }
    }

    /// See [`Formula::spectral_factors`].
    pub(crate) fn spectral_factors(&self) -> Option<[Self; 2]> {
        match &self.0 {
            Rule::Formula(formula) => Some(formula.spectral_factors()?.map(Self::from)),
            _ => (!self.varies_in_space() && !self.varies_with(Variable::Time))
                .then(|| [1.0.into(), self.clone()]),
        }
    }

    /// Whether both are known to be the same function.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Rule::Number(a), Rule::Number(b)) => a == b,
            (Rule::Formula(a), Rule::Formula(b)) => a == b,
            (Rule::Closure { function: a, .. }, Rule::Closure { function: b, .. }) => {
                Arc::ptr_eq(a, b)
            }
            (Rule::Call(a, own), Rule::Call(b, others)) => {
                Arc::ptr_eq(a, b) && own.iter().zip(others).all(|(own, other)| own.is_same(other))
            }
            (Rule::ByGroup(a), Rule::ByGroup(b)) => {
                a.len() == b.len() && a.iter().zip(b.iter()).all(|(a, b)| a.is_same(b))
            }
            _ => false,
        }
    }

    /// A formula, written as in a problem file with a Cartesian mesh.
    pub fn formula(text: &str) -> Result<Self, FormulaError> {
        Formula::parse(text, &scope_with_density(Scope::default().with_photon_energy()))
            .map(Self::from)
    }

    /// A formula in the coordinates of a mesh, which may also read named fields. Each of those has one
    /// value for each cell, and a `Stepper` can replace them as it goes.
    pub fn formula_on(
        mesh: impl Into<Mesh>,
        text: &str,
        fields: &[(&str, &[f64])],
    ) -> Result<Self, FormulaError> {
        let mesh = &mesh.into();
        let mut scope = Scope::with_coordinates(mesh.geometry().axis_names()).with_photon_energy();
        for &(name, values) in fields {
            check_cell_values(name, mesh, values)
                .map_err(|refusal| refusal.to_string())
                .and_then(|()| scope.define_field(name, cell_field(mesh, values.to_vec())))
                .map_err(|cause| FormulaError { offset: 0, cause })?;
        }
        Formula::parse(text, &scope_with_density(scope)).map(Self::from)
    }

    /// Lets a closure find the second coordinate under the name z too.
    pub(crate) fn mirror_y_in_z(&mut self) {
        match &mut self.0 {
            Rule::Closure { reads: [Variable::X, ..], function } => {
                let inner = function.clone();
                *function = Arc::new(move |point: Point| inner(Point { z: point.y, ..point }));
            }
            Rule::ByGroup(entries) => entries.iter_mut().for_each(Self::mirror_y_in_z),
            _ => {}
        }
    }

    /// The names of the coordinates in which it is written, if it is a formula.
    pub(crate) fn coordinates(&self) -> Option<&'static [&'static str]> {
        if let Rule::Formula(formula) = &self.0 { Some(formula.coordinates()) } else { None }
    }

    /// See [`Formula::replace_field`].
    pub(crate) fn replace_field(&mut self, name: &str, field: &Arc<CellField>) -> bool {
        match &mut self.0 {
            Rule::Formula(formula) => formula.replace_field(name, field),
            Rule::ByGroup(inputs) | Rule::Derived(_, inputs) | Rule::Call(_, inputs) => inputs
                .iter_mut()
                .fold(false, |found, input| input.replace_field(name, field) | found),
            _ => false,
        }
    }

    /// Whether it reads a field.
    pub(crate) fn reads_field(&self, name: &str) -> bool {
        match &self.0 {
            Rule::Formula(formula) => formula.reads_field(name),
            _ => self.inputs().iter().any(|input| input.reads_field(name)),
        }
    }

    /// Puts a number or a formula in the place of a field. It leaves the field for any other value.
    pub(crate) fn bind(&mut self, field: &str, value: &Self) {
        match (&mut self.0, &value.0) {
            (Rule::Formula(formula), _) if !formula.reads_field(field) => {}
            (Rule::Formula(formula), Rule::Formula(other)) => {
                *self = formula.with_formula(field, other).into()
            }
            (Rule::Formula(formula), Rule::Number(number)) => {
                *self = formula.with_formula(field, &Formula::of_number(*number)).into();
            }
            (Rule::ByGroup(inputs) | Rule::Derived(_, inputs) | Rule::Call(_, inputs), _) => {
                inputs.iter_mut().for_each(|input| input.bind(field, value))
            }
            _ => {}
        }
    }

    /// See [`Formula::keep_samples`].
    pub(crate) fn keep_samples(&mut self, sample: &mut dyn FnMut(Formula) -> Option<Arc<[f64]>>) {
        match &mut self.0 {
            Rule::Formula(formula) => formula.keep_samples(sample),
            Rule::Derived(_, inputs) => {
                inputs.iter_mut().for_each(|input| input.keep_samples(sample))
            }
            _ => {}
        }
    }

    /// Its value, if it is a number.
    #[doc(hidden)]
    pub fn constant(&self) -> Option<f64> {
        if let Rule::Number(value) = self.0 { Some(value) } else { None }
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.constant() == Some(0.0)
    }

    /// Whether the value may change with a variable.
    pub(crate) fn varies_with(&self, variable: Variable) -> bool {
        let by_inputs = || self.inputs().iter().any(|input| input.varies_with(variable));
        match &self.0 {
            Rule::Number(_) => false,
            Rule::Formula(formula) => formula.depends_on(variable),
            Rule::Closure { reads, .. } => reads.contains(&variable),
            Rule::ByGroup(_) | Rule::Call(..) => by_inputs(),
            Rule::Derived(law, _) => law.reads(variable, by_inputs()),
        }
    }

    /// Whether the user asked for a variable by name, so that it is an error if it has no meaning.
    pub(crate) fn names(&self, variable: Variable) -> bool {
        let takes_several = matches!(self.0, Rule::Closure { reads: [_, _, ..], .. });
        match self.entries() {
            Some(entries) => entries.iter().any(|entry| entry.names(variable)),
            None => {
                (!takes_several || variable == Variable::PhotonEnergy) && self.varies_with(variable)
            }
        }
    }

    pub(crate) fn varies_in_space(&self) -> bool {
        Variable::ALL[..3].iter().any(|&axis| self.varies_with(axis))
    }

    /// The exponent p, if the coefficient is known to be k Tᵖ.
    pub(crate) fn power_of_temperature(&self) -> Option<f64> {
        match &self.0 {
            Rule::Formula(formula) => formula.power_of(Variable::Temperature),
            Rule::Derived(law, _) if law.power_of_temperature().is_some() => {
                law.power_of_temperature()
            }
            _ => (!self.varies_with(Variable::Temperature)).then_some(0.0),
        }
    }

    /// The parts that depend on the time alone. A closure that reads the time is one such part.
    pub(crate) fn parts_in_time(&self) -> Vec<Self> {
        match &self.0 {
            Rule::Formula(formula) => formula.parts_in_time().into_iter().map(Self::from).collect(),
            Rule::Closure { .. } | Rule::Call(..) if self.varies_with(Variable::Time) => {
                vec![self.clone()]
            }
            _ => self.inputs().iter().flat_map(Self::parts_in_time).collect(),
        }
    }

    /// Bounds on the value in a box, a span of time and a range of T. A closure has none.
    pub(crate) fn bounds(
        &self,
        place: [Interval; 3],
        time: Interval,
        temperature: Interval,
    ) -> Option<Interval> {
        self.bounds_over(place, [time, temperature, Interval::point(0.0)])
    }

    /// The same for a span of time, a range of T and one of photon energy.
    pub(crate) fn bounds_over(
        &self,
        [x, y, z]: [Interval; 3],
        [time, temperature, photon_energy]: [Interval; 3],
    ) -> Option<Interval> {
        match &self.0 {
            Rule::Number(value) => Some(Interval::point(*value)),
            Rule::Formula(formula) => {
                Some(formula.bounds(&[x, y, z, time, temperature, photon_energy]))
            }
            _ => None,
        }
    }

    /// The times at which a table that it reads has a row.
    pub(crate) fn knots(&self) -> Vec<f64> {
        if let Rule::Formula(formula) = &self.0 { formula.knots() } else { Vec::new() }
    }

    pub(crate) fn evaluate(&self, line: &Line<'_>, values: &mut [f64]) {
        match &self.0 {
            Rule::Number(value) => values.fill(*value),
            Rule::Formula(formula) => formula.evaluate(line, values),
            Rule::Closure { function, .. } => {
                for (i, value) in values.iter_mut().enumerate() {
                    let at = |values: &[f64]| values.get(i).copied().unwrap_or(0.0);
                    let (x, temperature) = (at(line.x), at(line.temperature));
                    let (&Line { y, z, time, .. }, photon_energy) = (line, at(line.photon_energy));
                    *value = function(Point { x, y, z, time, temperature, photon_energy });
                }
            }
            Rule::Call(function, arguments) if !values.is_empty() => {
                let mut given = vec![0.0; arguments.len() * values.len()];
                let columns = arguments.iter().zip(given.chunks_mut(values.len()));
                columns.for_each(|(argument, column)| argument.evaluate(line, column));
                function(&given.chunks(values.len()).collect::<Vec<_>>(), values);
            }
            Rule::ByGroup(_) | Rule::Call(..) => values.fill(f64::NAN),
            Rule::Derived(law, inputs) => law.evaluate(inputs, line, values),
        }
    }

    /// The values at some places, each with its time, at one temperature. A function is called once for all.
    pub(crate) fn at_each(&self, points: &[([f64; 3], f64)], temperature: f64, values: &mut [f64]) {
        let (Rule::Call(function, arguments), [_, ..]) = (&self.0, points) else {
            return values
                .iter_mut()
                .zip(points)
                .for_each(|(value, &(place, time))| *value = self.at(place, time, temperature));
        };
        let column = |argument: &Self| {
            points
                .iter()
                .map(|&(place, time)| argument.at(place, time, temperature))
                .collect::<Vec<_>>()
        };
        let given: Vec<_> = arguments.iter().map(column).collect();
        function(&given.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut values[..points.len()]);
    }

    pub(crate) fn at(&self, [x, y, z]: [f64; 3], time: f64, temperature: f64) -> f64 {
        let mut value = [0.0];
        self.evaluate(
            &Line { x: &[x], y, z, time, temperature: &[temperature], ..Line::default() },
            &mut value,
        );
        value[0]
    }
}

impl Default for Coefficient {
    fn default() -> Self {
        0.0.into()
    }
}

impl From<f64> for Coefficient {
    fn from(value: f64) -> Self {
        Self(Rule::Number(value))
    }
}

#[doc(hidden)]
impl From<Formula> for Coefficient {
    fn from(formula: Formula) -> Self {
        Self(formula.constant().map_or(Rule::Formula(formula), Rule::Number))
    }
}

impl fmt::Debug for Coefficient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Rule::Number(value) => value.fmt(f),
            Rule::Formula(formula) => formula.fmt(f),
            Rule::Closure { reads, .. } => write!(f, "closure of {reads:?}"),
            Rule::ByGroup(entries) => entries.fmt(f),
            Rule::Derived(_, inputs) | Rule::Call(_, inputs) => write!(f, "function of {inputs:?}"),
        }
    }
}
