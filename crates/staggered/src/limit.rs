//! The explicit limit δ: the longest step at which the tail is stable if it is explicit.
//!
//! With ρ = 2√(Σₖ 1/Δxₖ²) and x = σ/ρ for the least opacity σ, the limit is 2 artanh(x)/(cσ), of which
//! nine tenths are used. Beside an absorber that is too long as x nears 1, so x counts up to 0.75.
//! Any step is stable from x = 1 on, and 1.5 is asked for. P_1 has no tail.
//!
//! In a local step nothing damps φ, so its limit is that of x = 0.75 from there on, at any order.
//!
//! Whatever the opacity, a local step on equal Cartesian cells is stable up to 2/(cρμ), where μ is the
//! speed of the fastest wave of P_N. That needs hardly any margin, and counts where it is the longer.
//!
//! On a graded or curved mesh each cell has a ρ of its own, from the stencils, and the least δ counts.

use radpn_moments::gauss_legendre;
use radpn_parallel::lanewise;
use radpn_physics::Matter;
use radpn_scheme::Method;

use crate::discretisation::Axis;

/// The share of the limit that is used, and of the one that holds at any opacity.
const USED: f64 = 0.9;
const USED_IN_A_VOID: f64 = 0.97;
const MOST_COUNTED: f64 = 0.75;
const ALWAYS_STABLE: f64 = 1.5;

pub(crate) struct ExplicitLimit {
    has_tail: bool,
    /// μ, if short steps are local.
    fastest_wave: Option<f64>,
    filter: f64,
    line: Vec<f64>,
    /// The limit of a local step, as last found.
    pub(crate) local: f64,
}

impl ExplicitLimit {
    pub(crate) fn new(matter: &Matter, method: &Method, is_local: bool) -> Self {
        let line = vec![0.0; matter.medium().grid().cells(0)];
        Self {
            has_tail: method.angular_order > 1,
            fastest_wave: is_local.then(|| {
                gauss_legendre(method.angular_order + 1)
                    .iter()
                    .map(|node| node.0)
                    .fold(0.0, f64::max)
            }),
            filter: method.filter_opacity(1),
            line,
            local: 0.0,
        }
    }

    /// δ at the present opacities, or infinity.
    pub(crate) fn find(&mut self, axes: &[Axis; 3], matter: &Matter) -> f64 {
        let is_uniform = matter.medium().metric().mesh().is_uniform();
        let rates = if is_uniform {
            self.uniform_rates(axes, matter)
        } else {
            self.largest_rates(axes, matter)
        };
        let [tail, local] = rates.map(|rate| 2.0 * USED / (rate * matter.medium().scaling().speed));
        self.local = local;
        if self.has_tail { tail } else { f64::INFINITY }
    }

    /// ρ x/artanh(x), for the tail and for a local step.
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
            let [most, local] = lanewise!(self.line.len(), read[sigma = &self.line, along], max[most, local], {
                let (rho_squared, sigma) = (along + across, sigma + filter);
                let x_squared = sigma * sigma / rho_squared;
                let counted = x_squared.min(MOST_COUNTED * MOST_COUNTED);
                let stretch = 1.0 + counted * (1.0 / 3.0 + 0.2 * counted);
                let rate = rho_squared / (stretch * stretch);
                (most, local) = (x_squared.if_below(ALWAYS_STABLE * ALWAYS_STABLE, rate, 0.0).max(most), rate.max(local));
            });
            largest = [largest[0].max(most), largest[1].max(local)];
        }
        grid.partition().maxima(largest).map(f64::sqrt)
    }
}
