//! The combinations of moments that a wall or an opaque surface damps one by one.
//!
//! Marshak's condition damps the moments on a wall by L⁻¹ over the gap to the next centre, with L the
//! half-range matrix. In its eigenvectors, that and every function of it is diagonal. Where walls meet,
//! L⁻¹ is the mean of theirs. The filter is diagonalised along with it.

use std::collections::BTreeMap;

use radpn_direct::dense::{self, Mat};
use radpn_moments::HalfRangeBlock;

use super::layout::{Component, Term};

pub(crate) struct Modes {
    /// The components that they combine, and the degree of each.
    pub(crate) components: Vec<usize>,
    pub(crate) degrees: Vec<usize>,
    /// Each difference that streams into them, with the places in `components` of those that take it,
    /// and its weight there.
    pub(crate) sources: Vec<(Term, Vec<(usize, f64)>)>,
    /// V, with an orthonormal column for each mode.
    pub(crate) vectors: Mat<f64>,
    /// The first component in each mode. On a face that is the flux.
    pub(crate) flux: Vec<f64>,
    /// Z, the diagonal of Vᵀ L⁻¹ V.
    pub(crate) impedances: Vec<f64>,
    /// What the filter adds to the opacity of each.
    pub(crate) filter: Vec<f64>,
}

impl Modes {
    /// For some of `all` the components, from L and the narrowest cell's width for each normal, and the filter's opacity by degree.
    pub(super) fn new(
        components: Vec<usize>,
        all: &[Component],
        normals: &[(&HalfRangeBlock, f64)],
        filter: &[f64],
    ) -> Self {
        let (size, degrees): (_, Vec<_>) =
            (components.len(), components.iter().map(|&c| all[c].degree).collect());
        let mut sources = BTreeMap::new();
        for (place, term) in components
            .iter()
            .enumerate()
            .flat_map(|(place, &c)| all[c].terms.iter().map(move |term| (place, term)))
        {
            sources
                .entry((term.component, term.axis, term.coupling))
                .or_insert((*term, Vec::new()))
                .1
                .push((place, term.weight));
        }
        let mut walls = Mat::<f64>::zeros(size, size);
        for (block, width) in normals {
            let half_range =
                Mat::from_fn(size, size, |i, j| 0.5 * width * block.matrix[i * size + j]);
            walls += dense::inverse(half_range.as_ref());
        }
        let filtered = Mat::from_fn(size, size, |i, j| {
            walls[(i, j)] + if i == j { filter[degrees[i]] } else { 0.0 }
        });
        // Only a matrix that is not finite has none, and then the first step fails.
        let vectors = dense::symmetric_eigen(filtered.as_ref())
            .map_or_else(|| Mat::full(size, size, f64::NAN), |eigen| eigen.1);
        let damped = dense::product(walls.as_ref(), vectors.as_ref());
        let rate: f64 = normals.iter().map(|(_, width)| 2.0 / width).sum();
        let diagonal = |entry: &dyn Fn(usize, usize) -> f64| -> Vec<f64> {
            (0..size)
                .map(|mode| (0..size).map(|i| vectors[(i, mode)] * entry(i, mode)).sum())
                .collect()
        };
        Self {
            flux: (0..size).map(|mode| vectors[(0, mode)]).collect(),
            impedances: diagonal(&|i, mode| damped[(i, mode)] / rate),
            filter: diagonal(&|i, mode| filter[degrees[i]] * vectors[(i, mode)]),
            sources: sources.into_values().collect(),
            components,
            degrees,
            vectors,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.components.len()
    }
}
