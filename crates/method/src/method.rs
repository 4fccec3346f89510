//! How a problem is discretised and solved.

use radpn_moments::Filter;
use radpn_physics::{Problem, Refusal, Warning, WarningKind};

use crate::{Choice, Schedule};

/// The highest angular order. The harmonics lose no accuracy up to here.
pub const HIGHEST_ORDER: usize = 399;

/// A discretisation of the equations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// IMEX P_N on a staggered grid. It keeps the diffusion limit in thick cells at any ε, and is
    /// stable at any step.
    #[default]
    Staggered,
    /// The cell-centred IMEX P_N scheme of Fu, Cheng, Li, Xiong and Wang.
    ImexIm,
    /// Its first-order predecessor, which needs no global solve but steps as Δx² when diffusive.
    ImexEx,
    /// Discrete ordinates, for voids and shadows. E and T never go negative.
    Sn,
    /// The equation of the diffusion limit, as a reference.
    Diffusion,
    /// radpn chooses between `Staggered` and `Sn`, adds cells where they are needed, and measures the error.
    Auto,
}

impl Choice for Scheme {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("auto", Self::Auto),
        ("staggered", Self::Staggered),
        ("imex-im", Self::ImexIm),
        ("imex-ex", Self::ImexEx),
        ("sn", Self::Sn),
        ("diffusion", Self::Diffusion),
    ];
}

impl Scheme {
    /// Whether it is one of the paper's, which keep all moments at the centres of equal cells.
    #[doc(hidden)]
    pub fn is_collocated(self) -> bool {
        matches!(self, Self::ImexIm | Self::ImexEx)
    }
}

impl std::fmt::Display for Scheme {
    /// Writes its name in a problem file.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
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

/// The back end that solves the P1 system.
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
    /// Conjugate gradients with multigrid, for every scheme but the cell-centred ones.
    Multigrid,
}

impl Choice for SolverKind {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("auto", Self::Auto),
        ("banded", Self::Banded),
        ("direct", Self::Direct),
        ("krylov", Self::Krylov),
        ("multigrid", Self::Multigrid),
    ];
}

/// A scheme and its settings: the `[method]` table of a problem file.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Method {
    /// The scheme.
    pub scheme: Scheme,
    /// N of P_N. For `sn` it is rounded up to even, and gives N directions in a slab or a
    /// sphere, and otherwise (N/2)² in each octant. With [`Method::AUTO_ORDER`] radpn chooses it.
    pub angular_order: usize,
    /// The order in time of `imex-im`: 1 or 2.
    pub time_order: usize,
    /// The limiter of the cell-centred schemes.
    pub limiter: Limiter,
    /// Extra damping of high degrees.
    pub filter: Option<Filter>,
    /// The solver of the P1 system.
    pub solver: SolverKind,
}

impl Default for Method {
    fn default() -> Self {
        Self::new(Scheme::default())
    }
}

impl Method {
    /// The angular order that leaves the choice to radpn.
    pub const AUTO_ORDER: usize = usize::MAX;

    /// A scheme with its default settings: P_7, second order, no filter. [`Scheme::Auto`] chooses its order too.
    pub fn new(scheme: Scheme) -> Self {
        let (limiter, solver) = Default::default();
        let time_order = if scheme == Scheme::ImexEx { 1 } else { 2 };
        let angular_order = if scheme == Scheme::Auto { Self::AUTO_ORDER } else { 7 };
        Self { scheme, angular_order, time_order, limiter, filter: None, solver }
    }

    /// Whether it leaves the scheme or the order to radpn.
    #[doc(hidden)]
    pub fn is_automatic(&self) -> bool {
        self.scheme == Scheme::Auto
            || self.angular_order == Self::AUTO_ORDER && self.scheme != Scheme::Diffusion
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

    /// The order that resolves angles some times as finely. P_N has N + 1 waves, and stays odd. S_N stays even.
    #[doc(hidden)]
    pub fn order_times(&self, factor: f64) -> usize {
        let times = |count: usize| ((count as f64 * factor) as usize).next_multiple_of(2);
        match self.scheme {
            _ if factor == 1.0 => self.angular_order,
            Scheme::Sn => times(self.angular_order.next_multiple_of(2)),
            _ => times(self.angular_order + 1).saturating_sub(1),
        }
    }

    /// The opacity that the filter adds to one degree.
    #[doc(hidden)]
    pub fn filter_opacity(&self, degree: usize) -> f64 {
        self.filter.map_or(0.0, |filter| filter.opacity(degree, self.angular_order))
    }

    /// A warning for each setting that is not the default, and that this scheme does not use.
    #[doc(hidden)]
    pub fn unused_settings(&self, schedule: &Schedule) -> Vec<Warning> {
        let (scheme, plain) = (self.scheme, Self::new(self.scheme));
        let collocated = scheme.is_collocated();
        let is_unfiltered = matches!(scheme, Scheme::Sn | Scheme::Diffusion);
        let by_scheme = [
            (
                "method.angular_order",
                self.angular_order != plain.angular_order && scheme == Scheme::Diffusion,
            ),
            ("method.time_order", self.time_order != plain.time_order && scheme != Scheme::ImexIm),
            ("method.limiter", self.limiter != plain.limiter && !collocated),
            ("method.filter", self.filter.is_some() && is_unfiltered),
            ("method.solver", self.solver != plain.solver && scheme == Scheme::ImexEx),
            ("time.cfl", schedule.cfl.is_some() && !collocated),
            ("time.tolerance", schedule.tolerance.is_some() && collocated),
            ("time.lag_tolerance", schedule.lag_tolerance.is_some() && scheme != Scheme::Staggered),
        ];
        let by_step = [
            ("time.cfl", schedule.cfl),
            ("time.tolerance", schedule.tolerance),
            ("time.lag_tolerance", schedule.lag_tolerance),
            ("time.max_step", schedule.max_step),
        ];
        let by_step = by_step.into_iter().filter(|setting| schedule.step.and(setting.1).is_some());
        let by_scheme = by_scheme.into_iter().filter(|setting| setting.1);
        let warnings =
            by_scheme.map(|(key, _)| format!("{key} has no effect on `{}`", scheme.name()));
        warnings
            .chain(by_step.map(|(key, _)| format!("{key} has no effect when time.step is given")))
            .map(|message| WarningKind::UnusedSetting.saying(message))
            .collect()
    }

    /// Refuses settings that cannot work on a problem's mesh.
    #[doc(hidden)]
    pub fn validate(&self, problem: &Problem) -> Result<(), Refusal> {
        let (mesh, grid) = (problem.mesh(), problem.local_grid());
        let refuse = |key: &str, cause: String| Err(Refusal::new(format!("method.{key}"), cause));
        if !(1..=HIGHEST_ORDER).contains(&self.angular_order)
            && self.angular_order != Self::AUTO_ORDER
        {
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
        if self.solver == SolverKind::Multigrid && self.scheme == Scheme::ImexIm {
            return refuse(
                "solver",
                "`multigrid` solves a scalar system, which `imex-im` does not have".into(),
            );
        }
        if problem.group_count() > 1
            && !matches!(self.scheme, Scheme::Staggered | Scheme::Sn | Scheme::Auto)
        {
            return refuse(
                "scheme",
                format!("`{}` has one group; `staggered` and `sn` take several", self.scheme),
            );
        }
        if let Some(key) =
            problem.first_moving_key().filter(|_| !matches!(self.scheme, Scheme::Sn | Scheme::Auto))
        {
            return refuse(
                "scheme",
                format!("`{}` cannot take {key}; `sn` and `auto` do", self.scheme),
            );
        }
        if !problem.beams().is_empty() && self.scheme.is_collocated() {
            return refuse(
                "scheme",
                format!("`{}` takes no beams; `staggered`, `sn` and `diffusion` do", self.scheme),
            );
        }
        if let Some(key) = problem.first_real_key().filter(|_| self.scheme.is_collocated()) {
            return refuse(
                "scheme",
                format!(
                    "`{}` cannot take {key}; `staggered`, `sn` and `diffusion` do",
                    self.scheme
                ),
            );
        }
        if grid.dimension() == 3 && self.scheme.is_collocated() {
            return refuse(
                "scheme",
                format!("`{}` works in one and two dimensions", self.scheme.name()),
            );
        }
        if !mesh.is_uniform() && self.scheme.is_collocated() {
            let kind = if mesh.geometry().is_curved() { mesh.geometry().name() } else { "graded" };
            let cause = format!(
                "`{}` needs equal Cartesian cells, and this mesh is {kind}; `staggered` solves it",
                self.scheme
            );
            return refuse("scheme", cause);
        }
        if grid.partition().is_divided() && self.scheme == Scheme::Diffusion {
            return refuse("scheme", format!("`{}` cannot be divided among ranks", self.scheme));
        }
        if grid.partition().is_divided() && self.solver == SolverKind::Direct {
            return refuse("solver", "`direct` cannot be divided among ranks".into());
        }
        if self.solver == SolverKind::Banded && grid.dimension() > 1 {
            return refuse(
                "solver",
                "`banded` solves slabs only, and other meshes of one axis".into(),
            );
        }
        Ok(())
    }
}
