//! The flux matrices Aₖ = ⟨Ωₖ Y Yᵀ⟩, from the recurrences of the harmonics.

use std::f64::consts::SQRT_2;

use crate::legendre::recurrence;
use crate::{Basis, Moment};

/// One entry in a row of a sparse moment matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coupling {
    /// The column.
    pub moment: usize,
    /// The entry.
    pub weight: f64,
}

/// Aₖ: symmetric, with at most four entries a row, linking degree l to l ± 1.
#[derive(Clone, Debug)]
pub struct FluxMatrix {
    rows: Vec<Vec<Coupling>>,
}

impl FluxMatrix {
    /// The matrix for streaming along `axis`.
    pub fn new(basis: &Basis, axis: usize) -> Self {
        let mut rows = vec![Vec::new(); basis.moments().len()];
        for (from, &moment) in basis.moments().iter().enumerate() {
            for (raised, weight) in raise(moment, basis.local_axis(axis)) {
                if let Some(to) = basis.position(raised) {
                    rows[from].push(Coupling { moment: to, weight });
                    rows[to].push(Coupling { moment: from, weight });
                }
            }
        }
        for row in &mut rows {
            row.sort_by_key(|entry| entry.moment);
        }
        Self { rows }
    }

    /// The entries of one row, by rising column.
    pub fn row(&self, moment: usize) -> &[Coupling] {
        &self.rows[moment]
    }
}

/// The part of Ωₖ Y that has the next degree, for one of the basis's local axes.
fn raise(moment: Moment, axis: usize) -> Vec<(Moment, f64)> {
    let Moment { degree, m, sine } = moment;
    if axis == 0 {
        return vec![(Moment { degree: degree + 1, m, sine }, recurrence(degree + 1, m))];
    }
    // The other two are sin θ times cos ϕ and sin ϕ, which move m by one.
    let l = degree as f64;
    let from_sine_theta =
        |m: f64| ((l + m + 1.0) * (l + m + 2.0) / ((2.0 * l + 1.0) * (2.0 * l + 3.0))).sqrt();
    let (sign_up, sign_down) = match (axis, sine) {
        (1, _) => (1.0, 1.0),
        (_, false) => (1.0, -1.0),
        (_, true) => (-1.0, 1.0),
    };
    let term = |to: usize, weight: f64| {
        let norm = if m == 0 || to == 0 { SQRT_2 } else { 1.0 };
        (Moment { degree: degree + 1, m: to, sine: sine != (axis == 2) }, 0.5 * norm * weight)
    };
    let mut terms = vec![term(m + 1, sign_up * from_sine_theta(m as f64))];
    if m > 0 {
        terms.push(term(m - 1, -sign_down * from_sine_theta(-(m as f64))));
    }
    terms
}
