//! The stability limit δ: the longest step at which the higher moments are stable if they are explicit.
//!
//! With ρ = 2√(Σₖ 1/Δxₖ²) and x = σ/ρ for the least opacity σ, the limit is 2 artanh(x)/(cσ), of which
//! nine tenths are used. Beside an absorber that is too long as x nears 1, so x counts up to 0.75.
//! Any step is stable from x = 1 on, and 1.5 is asked for. P_1 has none.
//!
//! In an explicit step nothing damps φ, so its limit is that of x = 0.75 from there on, at any order.
//!
//! Whatever the opacity, an explicit step on equal Cartesian cells is stable up to 2/(cρμ), where μ is the
//! speed of the fastest wave of P_N. That needs hardly any margin, and counts where it is the longer.
//!
//! On a graded or curved mesh each cell has a ρ of its own, from the stencils, and the least δ counts.

use radpn_method::{Method, SolverKind};
use radpn_moments::gauss_legendre;
use radpn_parallel::lanewise;
use radpn_physics::{Matter, Setup};
use radpn_transport::StabilityLimits;

use crate::discretisation::Axis;

/// The share of the limit that is used, and of the one that holds at any opacity.
const USED: f64 = 0.9;
const USED_IN_A_VOID: f64 = 0.97;
const MOST_COUNTED: f64 = 0.75;
const ALWAYS_STABLE: f64 = 1.5;

/// δ of a problem at t = 0, which is about the time in which light crosses its thinnest cells.
pub fn stability_limit(setup: &Setup, method: &Method) -> f64 {
    let axes = [0, 1, 2].map(|axis| Axis::new(setup, axis, method.angular_order));
    let mut limit = ExplicitLimit::new(&setup.matter, method, method.solver != SolverKind::Auto);
    limit.find(&axes, &setup.matter).imex
}

pub(crate) struct ExplicitLimit {
    has_higher_moments: bool,
    /// μ, if explicit steps are taken.
    fastest_wave: Option<f64>,
    filter: f64,
    line: Vec<f64>,
}

impl ExplicitLimit {
    /// An explicit step takes one group and a T that answers to the light alone, and would not call a solver that the user has chosen.
    pub(crate) fn new(matter: &Matter, method: &Method, has_chosen_solver: bool) -> Self {
        let is_explicit =
            !has_chosen_solver && matter.medium().groups() == 1 && !matter.medium().is_anchored();
        let line = vec![0.0; matter.medium().grid().cells(0)];
        Self {
            has_higher_moments: method.angular_order > 1,
            fastest_wave: is_explicit.then(|| {
                gauss_legendre(method.angular_order + 1)
                    .iter()
                    .map(|node| node.0)
                    .fold(0.0, f64::max)
            }),
            filter: method.filter_opacity(1),
            line,
        }
    }

    /// The limits at the present opacities.
    pub(crate) fn find(&mut self, axes: &[Axis; 3], matter: &Matter) -> StabilityLimits {
        let is_uniform = matter.medium().metric().mesh().is_uniform();
        let rates = if is_uniform {
            self.uniform_rates(axes, matter)
        } else {
            self.largest_rates(axes, matter)
        };
        let [imex, explicit] =
            rates.map(|rate| 2.0 * USED / (rate * matter.medium().scaling().speed));
        StabilityLimits {
            explicit: if self.fastest_wave.is_some() { explicit } else { 0.0 },
            imex: if self.has_higher_moments { imex } else { f64::INFINITY },
        }
    }

    /// ρ x/artanh(x), for the higher moments and for an explicit step.
    fn uniform_rates(&self, axes: &[Axis; 3], matter: &Matter) -> [f64; 2] {
        let rho = axes.iter().map(|axis| axis.squared_rates[0]).sum::<f64>().sqrt();
        let x = (matter.smallest_opacity() + self.filter) / rho;
        let counted = x.clamp(1e-9, MOST_COUNTED);
        let rate = rho * counted / counted.atanh();
        let rate =
            self.fastest_wave.map_or(rate, |speed| rate.min(rho * speed * USED / USED_IN_A_VOID));
        [if x >= ALWAYS_STABLE { 0.0 } else { rate }, rate]
    }

    /// The same in the worst cell, with a series for artanh that errs on the safe side.
    fn largest_rates(&mut self, axes: &[Axis; 3], matter: &Matter) -> [f64; 2] {
        let (grid, filter, mut largest) = (matter.medium().grid(), self.filter, [0.0_f64; 2]);
        for row in (0..grid.rows()).filter(|&row| grid.owns_row(row)) {
            let [_, j, k] = grid.indices(row * grid.cells(0));
            let (along, across) =
                (&axes[0].squared_rates, axes[1].squared_rates[j] + axes[2].squared_rates[k]);
            matter.smallest_opacities(row, &mut self.line);
            let [most, explicit] = lanewise!(self.line.len(), read[sigma = &self.line, along], max[most, explicit], {
                let (rho_squared, sigma) = (along + across, sigma + filter);
                let x_squared = sigma * sigma / rho_squared;
                let counted = x_squared.min(MOST_COUNTED * MOST_COUNTED);
                let stretch = 1.0 + counted * (1.0 / 3.0 + 0.2 * counted);
                let rate = rho_squared / (stretch * stretch);
                (most, explicit) = (x_squared.if_below(ALWAYS_STABLE * ALWAYS_STABLE, rate, 0.0).max(most), rate.max(explicit));
            });
            largest = [largest[0].max(most), largest[1].max(explicit)];
        }
        grid.partition().maxima(largest).map(f64::sqrt)
    }
}
