//! Filters, which damp high degrees to tame the oscillations of a truncated expansion.

/// The filter function f(η), with η = l/(N + 1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FilterKind {
    /// sin(η)/η.
    Lanczos,
    /// 1/(1 + η⁴).
    SphericalSpline,
    /// exp(−η⁴).
    Exponential,
}

/// An extra opacity that grows with the degree and leaves the energy alone.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Filter {
    /// How the opacity grows.
    pub kind: FilterKind,
    /// The opacity that the highest degree sees, per unit length.
    pub strength: f64,
}

impl Filter {
    /// A filter of one kind and strength.
    pub fn new(kind: FilterKind, strength: f64) -> Self {
        Self { kind, strength }
    }

    /// σ_f ln f(l/(N + 1)) / ln f(N/(N + 1)), for degree l of P_N.
    pub fn opacity(&self, degree: usize, order: usize) -> f64 {
        if degree == 0 {
            return 0.0;
        }
        let log_filter = |degree: usize| {
            let eta = degree as f64 / (order + 1) as f64;
            match self.kind {
                FilterKind::Lanczos => (eta.sin() / eta).ln(),
                FilterKind::SphericalSpline => -eta.powi(4).ln_1p(),
                FilterKind::Exponential => -eta.powi(4),
            }
        };
        self.strength * log_filter(degree) / log_filter(order)
    }
}
