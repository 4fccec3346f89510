//! The Fourier stability of `imex-im` (section 5.3 of the paper).

mod fourier;

use radpn_figures::{Colour, ColourScale, Curve, Map, Panel};
use rayon::prelude::*;

use fourier::Analysis;

/// The ranges of η = log₁₀(ε/Δx) and χ = log₁₀(Δt/εΔx).
const EXTENT: [[f64; 2]; 2] = [[-4.0, 4.0], [-3.0, 3.0]];

/// Where the first-order scheme without slopes is stable, at ε = 1.
pub struct StabilityMap {
    order: usize,
    eta: Vec<f64>,
    chi: Vec<f64>,
    /// For each η: how many values of χ, from the smallest, are stable.
    stable: Vec<usize>,
}

fn is_stable(order: usize, eta: f64, chi: f64) -> bool {
    let spacing = 10_f64.powf(-eta);
    Analysis {
        order,
        epsilon: 1.0,
        spacing,
        step: 10_f64.powf(chi) * spacing,
        second_order: false,
        slopes: false,
    }
    .is_stable()
}

impl StabilityMap {
    /// The map for P_N, with this spacing of η and χ. The edge is found by bisection.
    pub fn new(order: usize, resolution: f64) -> Self {
        let [eta, chi] = EXTENT.map(|[from, to]| {
            (0..=((to - from) / resolution).round() as u32)
                .map(|i| from + f64::from(i) * resolution)
                .collect::<Vec<_>>()
        });
        let edge = |&eta: &f64| match is_stable(order, eta, EXTENT[1][1]) {
            true => chi.len(),
            false => chi.partition_point(|&chi| is_stable(order, eta, chi)),
        };
        Self { order, stable: eta.par_iter().map(edge).collect(), eta, chi }
    }

    /// How many points of a 21 × 21 sample, each analysed by itself, contradict the bisection.
    pub fn contradictions(&self) -> usize {
        let sample = |values: &[f64]| {
            (0..values.len()).step_by(values.len().div_ceil(21)).collect::<Vec<_>>()
        };
        let wrong = |&i: &usize| {
            sample(&self.chi)
                .into_iter()
                .filter(|&j| {
                    is_stable(self.order, self.eta[i], self.chi[j]) != (j < self.stable[i])
                })
                .count()
        };
        sample(&self.eta).par_iter().map(wrong).sum()
    }

    /// The largest η up to which every step is stable.
    pub fn unconditional_up_to(&self) -> f64 {
        self.eta[self
            .stable
            .iter()
            .take_while(|&&count| count == self.chi.len())
            .count()
            .saturating_sub(1)]
    }

    /// The largest χ that is stable for every η.
    pub fn always_stable_up_to(&self) -> f64 {
        self.chi[self.stable.iter().min().map_or(0, |count| count.saturating_sub(1))]
    }

    /// The share of the map on which another one differs.
    pub fn difference(&self, other: &Self) -> f64 {
        let points: usize =
            self.stable.iter().zip(&other.stable).map(|(a, b)| a.abs_diff(*b)).sum();
        points as f64 / (self.eta.len() * self.chi.len()) as f64
    }

    /// The map, with its edge.
    pub fn panel(&self) -> Panel {
        let values: Vec<f64> = (0..self.chi.len())
            .flat_map(|j| self.stable.iter().map(move |&count| f64::from(j >= count)))
            .collect();
        let scale = ColourScale::classes(&[
            ("stable", Colour::series(5)),
            ("unstable", Colour(240, 228, 66)),
        ]);
        let edge: Vec<f64> = self
            .stable
            .iter()
            .map(|&count| self.chi.get(count).copied().unwrap_or(f64::NAN))
            .collect();
        Panel::new(format!("M = {}", self.order), "η = log_{10}(ε/Δx)", "χ = log_{10}(Δt/εΔx)")
            .map(Map::new(&values, self.eta.len(), EXTENT, scale))
            .curve(Curve::new("", &self.eta, &edge).colour(Colour::BLACK))
    }
}

/// The growth in one step of P_7 with slopes on Δx = 0.01, for each ε/Δx. The step is the paper's,
/// or with `capped` the one that radpn takes.
pub fn growth(ratios: &[f64], second_order: bool, capped: bool) -> Vec<f64> {
    let spacing = 0.01;
    let at = |&ratio: &f64| {
        let epsilon = ratio * spacing;
        let paper = 0.4 * spacing * if ratio > 1.0 { epsilon } else { 1.0 };
        let cap = epsilon / (1.5 / spacing - 0.5 / epsilon).max(0.0);
        let step = if capped && ratio <= 1.0 { paper.min(cap) } else { paper };
        Analysis { order: 7, epsilon, spacing, step, second_order, slopes: true }.growth()
    };
    ratios.par_iter().map(at).collect()
}
