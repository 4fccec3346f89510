//! What can go wrong before a run, and during one.

use radpn_mesh::{Grid, GridError, Metric, rounded};
use radpn_parallel::lanewise;
use radpn_parallel::ranks::Partition;

/// Input that cannot be run.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{key}: {cause}")]
#[non_exhaustive]
pub struct Refusal {
    /// The key at fault as a problem file spells it, such as `material[1].absorption`.
    pub key: String,
    /// What is wrong with it.
    pub cause: String,
}

impl Refusal {
    #[doc(hidden)]
    pub fn new(key: impl Into<String>, cause: impl Into<String>) -> Self {
        Self { key: key.into(), cause: cause.into() }
    }

    /// Refuses a value that is not a positive, finite number.
    #[doc(hidden)]
    pub fn unless_positive(key: &str, value: f64) -> Result<(), Self> {
        if value > 0.0 && value.is_finite() {
            return Ok(());
        }
        Err(Self::new(key, format!("must be a positive number, not {value:?}")))
    }
}

impl From<GridError> for Refusal {
    fn from(error: GridError) -> Self {
        Self::new(format!("mesh.{}", error.key), error.cause)
    }
}

/// What stopped a step, and where.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    /// The cell where it shows most.
    pub cell: usize,
    /// The key of the coefficient at fault, if one is.
    pub key: Option<String>,
    /// What happened.
    pub cause: String,
}

impl Fault {
    /// A failure of the numerics, which a shorter step may cure.
    pub fn new(cell: usize, cause: impl Into<String>) -> Self {
        Self { cell, key: None, cause: cause.into() }
    }

    /// A coefficient with an impossible value.
    pub(crate) fn of_value(cell: usize, key: String, value: f64, rule: &str) -> Self {
        let value =
            if value.is_nan() { "undefined".into() } else { format!("{:?}", rounded(value)) };
        Self { cell, key: Some(key), cause: format!("must be {rule}, but is {value}") }
    }

    /// The cell of a fault that another rank can place.
    const ELSEWHERE: usize = usize::MAX;

    /// The same fault, which every rank has met, if its cell is one of the whole grid.
    pub fn of_whole(self, grid: &Grid) -> Self {
        let cell = grid.owned_cells().find(|&cell| grid.global_cell(cell) == self.cell);
        Self { cell: cell.unwrap_or(Self::ELSEWHERE), ..self }
    }

    /// A failure that every rank sees. It lies at the cell of the rank with the largest `severity`.
    pub fn at_worst(
        partition: &Partition,
        severity: f64,
        cell: usize,
        cause: impl Into<String>,
    ) -> Self {
        let severity = if severity.is_nan() { f64::INFINITY } else { severity };
        Self::new(
            if partition.largest(severity) == severity { cell } else { Self::ELSEWHERE },
            cause,
        )
    }

    /// Makes every rank fail if one has, so that they go on together.
    #[inline]
    pub fn agree<T>(grid: &Grid, result: Result<T, Self>) -> Result<T, Self> {
        if !grid.partition().is_divided() {
            return result;
        }
        let own =
            result.as_ref().map_or_else(|fault| 1.0 + f64::from(fault.key.is_some()), |_| 0.0);
        let worst = grid.partition().largest(own);
        if own == worst {
            return result;
        }
        Err(Self {
            cell: Self::ELSEWHERE,
            key: (worst == 2.0).then(String::new),
            cause: String::new(),
        })
    }

    /// The one fault that all ranks report, with its cell numbered in the whole grid.
    pub fn placed(self, grid: &Grid) -> Self {
        let text = |cell: usize| {
            format!(
                "{} {} {}",
                grid.global_cell(cell),
                self.key.as_deref().unwrap_or_default(),
                self.cause
            )
        };
        let shared = grid
            .partition()
            .communicator()
            .first_message((self.cell != Self::ELSEWHERE).then(|| text(self.cell)));
        let mut parts = shared.as_deref().unwrap_or_default().splitn(3, ' ');
        let cell = parts.next().and_then(|cell| cell.parse().ok()).unwrap_or(0);
        let key = parts.next().filter(|key| !key.is_empty()).map(String::from);
        Self { cell, key, cause: parts.next().unwrap_or_default().into() }
    }

    /// The same fault, found before the first step.
    pub fn into_refusal(self, metric: &Metric) -> Refusal {
        let Self { cell, key, cause } = self.placed(metric.grid());
        Refusal::new(
            key.unwrap_or_else(|| "initial".into()),
            format!("{cause} in {}", metric.mesh().describe_cell(cell)),
        )
    }
}

/// The values that a coefficient may take.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Allowed {
    Finite,
    NotNegative,
    Cosine,
    Share,
}

impl Allowed {
    /// The values, and that rule in words.
    #[inline]
    pub(crate) fn range(self) -> (std::ops::RangeInclusive<f64>, &'static str) {
        match self {
            Self::Finite => (f64::MIN..=f64::MAX, "finite"),
            Self::NotNegative => (0.0..=f64::MAX, "finite and not negative"),
            Self::Cosine => (-1.0..=1.0, "between -1 and 1"),
            Self::Share => (0.0..=1.0, "between 0 and 1"),
        }
    }

    /// The first value that is not allowed, with the rule that it breaks.
    #[inline]
    pub(crate) fn offender(self, values: &[f64]) -> Option<(usize, &'static str)> {
        let (range, rule) = self.range();
        let (least, most) = (*range.start(), *range.end());
        // The excess is NaN for NaN.
        let [excess] = lanewise!(values.len(), read[values], sum[excess], {
            excess = excess + (values - values.max(least).min(most)).abs();
        });
        if excess == 0.0 {
            return None;
        }
        values.iter().position(|value| !range.contains(value)).map(|index| (index, rule))
    }

    /// Checks the values of the cells from `first` on.
    #[inline]
    pub(crate) fn check(
        self,
        first: usize,
        values: &[f64],
        key: impl Fn() -> String,
    ) -> Result<(), Fault> {
        match self.offender(values) {
            Some((i, rule)) => Err(Fault::of_value(first + i, key(), values[i], rule)),
            None => Ok(()),
        }
    }
}
