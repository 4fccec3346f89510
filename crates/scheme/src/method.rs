//! How a problem is discretised and solved.

use radpn_mesh::Grid;
use radpn_moments::Filter;
use radpn_physics::Refusal;

use crate::Choice;

/// The highest angular order. The harmonics lose no accuracy up to here.
const HIGHEST_ORDER: usize = 399;

/// A discretisation of the equations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// The cell-centred IMEX P_N scheme of Fu, Cheng, Li, Xiong and Wang.
    #[default]
    ImexIm,
}

impl Choice for Scheme {
    const NAMES: &'static [(&'static str, Self)] = &[("imex-im", Self::ImexIm)];
}

/// How the cell-centred schemes limit the slopes of their linear reconstruction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limiter {
    /// No slopes: first order in space.
    None,
    /// The smaller of the two one-sided slopes.
    Minmod,
    /// Van Leer's monotonised central slope.
    #[default]
    Mc,
}

impl Choice for Limiter {
    const NAMES: &'static [(&'static str, Self)] =
        &[("none", Self::None), ("minmod", Self::Minmod), ("mc", Self::Mc)];
}

/// The back end that solves the implicit block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SolverKind {
    /// The one that suits the mesh and the regime.
    #[default]
    Auto,
    /// Banded elimination, for slabs.
    Banded,
    /// Sparse factorisation, reused while it helps.
    Direct,
    /// Sweeps and preconditioned Krylov iteration.
    Krylov,
}

impl Choice for SolverKind {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("auto", Self::Auto),
        ("banded", Self::Banded),
        ("direct", Self::Direct),
        ("krylov", Self::Krylov),
    ];
}

/// A scheme and its settings: the `[method]` table of a problem file.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Method {
    /// The scheme.
    pub scheme: Scheme,
    /// N of P_N.
    pub angular_order: usize,
    /// The order in time of `imex-im`: 1 or 2.
    pub time_order: usize,
    /// The limiter of the cell-centred schemes.
    pub limiter: Limiter,
    /// Extra damping of high degrees.
    pub filter: Option<Filter>,
    /// The solver of the implicit block.
    pub solver: SolverKind,
}

impl Default for Method {
    fn default() -> Self {
        Self::new(Scheme::default())
    }
}

impl Method {
    /// A scheme with its default settings: P_7, second order, no filter.
    pub fn new(scheme: Scheme) -> Self {
        let (limiter, solver) = Default::default();
        Self { scheme, angular_order: 7, time_order: 2, limiter, filter: None, solver }
    }

    /// Sets the angular order.
    pub fn angular_order(self, angular_order: usize) -> Self {
        Self { angular_order, ..self }
    }

    /// Sets the order in time.
    pub fn time_order(self, time_order: usize) -> Self {
        Self { time_order, ..self }
    }

    /// Sets the limiter.
    pub fn limiter(self, limiter: Limiter) -> Self {
        Self { limiter, ..self }
    }

    /// Sets the filter.
    pub fn filter(self, filter: Filter) -> Self {
        Self { filter: Some(filter), ..self }
    }

    /// Sets the solver.
    pub fn solver(self, solver: SolverKind) -> Self {
        Self { solver, ..self }
    }

    /// The opacity that the filter adds to one degree.
    #[doc(hidden)]
    pub fn filter_opacity(&self, degree: usize) -> f64 {
        self.filter.map_or(0.0, |filter| filter.opacity(degree, self.angular_order))
    }

    /// Refuses settings that cannot work on a grid.
    #[doc(hidden)]
    pub fn validate(&self, grid: &Grid) -> Result<(), Refusal> {
        let refuse = |key: &str, cause: String| Err(Refusal::new(format!("method.{key}"), cause));
        if !(1..=HIGHEST_ORDER).contains(&self.angular_order) {
            return refuse(
                "angular_order",
                format!("must be from 1 to {HIGHEST_ORDER}, not {}", self.angular_order),
            );
        }
        if !(1..=2).contains(&self.time_order) {
            return refuse("time_order", format!("must be 1 or 2, not {}", self.time_order));
        }
        if self.filter.is_some_and(|filter| !(0.0..f64::INFINITY).contains(&filter.strength)) {
            return refuse("filter.strength", "must be finite and not negative".into());
        }
        if grid.dimension() == 3 {
            return refuse(
                "scheme",
                format!("`{}` works in one and two dimensions", self.scheme.name()),
            );
        }
        if self.solver == SolverKind::Banded && grid.dimension() > 1 {
            return refuse("solver", "`banded` solves slabs only".into());
        }
        Ok(())
    }
}
