//! Fourier analysis of `imex-im` in a periodic slab, with c = σₛ = 1 and σₐ = 0.
//!
//! Writing the moment of degree l of a mode as iˡ times a real number makes the amplification
//! matrix real.

use std::f64::consts::PI;

use faer::Mat;
use radpn_moments::{Basis, FluxMatrix};

/// Wave numbers from 0 to π that are tried.
const MODES: usize = 100;

/// The settings whose stability is in question.
#[derive(Clone, Copy, Debug)]
pub struct Analysis {
    /// N of P_N.
    pub order: usize,
    /// ε
    pub epsilon: f64,
    /// Δx
    pub spacing: f64,
    /// Δt
    pub step: f64,
    /// Whether to use Crank–Nicolson with a midpoint, rather than backward Euler.
    pub second_order: bool,
    /// Whether to reconstruct, with the unlimited central slopes that smooth modes get.
    pub slopes: bool,
}

impl Analysis {
    /// The largest factor by which one step can multiply a mode.
    pub fn growth(&self) -> f64 {
        self.radii().fold(0.0, f64::max)
    }

    /// Whether no mode grows by more than round-off.
    pub fn is_stable(&self) -> bool {
        self.radii().all(|radius| radius <= 1.0 + 1e-10)
    }

    /// The spectral radius for each mode, the shortest waves first.
    fn radii(&self) -> impl Iterator<Item = f64> {
        let flux = FluxMatrix::new(&Basis::new(1, self.order), 0);
        let couplings: Vec<f64> =
            (0..self.order).map(|l| flux.row(l + 1)[0].weight).chain([0.0]).collect();
        (1..=MODES).rev().map(move |mode| {
            let eigenvalues =
                self.amplification(&couplings, PI * mode as f64 / MODES as f64).eigenvalues();
            eigenvalues.map_or(f64::INFINITY, |values| {
                values.iter().map(|z| z.re.hypot(z.im)).fold(0.0, f64::max)
            })
        })
    }

    fn amplification(&self, couplings: &[f64], xi: f64) -> Mat<f64> {
        let mut matrix = Mat::zeros(self.order + 1, self.order + 1);
        for column in 0..=self.order {
            let start: Vec<f64> = (0..=self.order).map(|l| f64::from(l == column)).collect();
            let stage = |h: f64, explicit: &[f64]| self.stage(couplings, xi, h, &start, explicit);
            let end = match self.second_order {
                false => stage(self.step, &start),
                true => {
                    let middle = stage(0.5 * self.step, &stage(0.5 * self.step, &start));
                    middle.iter().zip(&start).map(|(middle, start)| 2.0 * middle - start).collect()
                }
            };
            matrix.col_as_slice_mut(column).copy_from_slice(&end);
        }
        matrix
    }

    /// One backward-Euler stage. `couplings[l]` links degrees l and l + 1.
    fn stage(
        &self,
        couplings: &[f64],
        xi: f64,
        h: f64,
        start: &[f64],
        explicit: &[f64],
    ) -> Vec<f64> {
        let (courant, damping) =
            (h / (self.epsilon * self.spacing), 1.0 + h / self.epsilon.powi(2));
        // The symbols of the central difference and of the jumps, and what slopes add to each.
        let (central, jump) = (courant * xi.sin(), courant * (1.0 - xi.cos()));
        let slopes = f64::from(self.slopes);
        let (sloped_central, slope_jump) =
            (central * (1.0 + 0.5 * slopes * (1.0 - xi.cos())), 0.5 * slopes * central * xi.sin());
        let from_above =
            |l: usize| sloped_central * couplings[l] * explicit.get(l + 1).unwrap_or(&0.0);

        let (first, second, link) =
            (1.0 + self.epsilon * jump, damping + jump, central * couplings[0]);
        let rhs = [
            start[0] + self.epsilon * slope_jump * explicit[0],
            start[1] + slope_jump * explicit[1] + from_above(1),
        ];
        let determinant = first * second + link * link;
        let mut end = vec![
            (second * rhs[0] + link * rhs[1]) / determinant,
            (first * rhs[1] - link * rhs[0]) / determinant,
        ];
        for l in 2..=self.order {
            let streamed = from_above(l) - sloped_central * couplings[l - 1] * end[l - 1];
            end.push((start[l] + streamed - (jump - slope_jump) * explicit[l]) / damping);
        }
        end
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(optical_depth: f64, courant: f64, second_order: bool) -> Analysis {
        let (spacing, epsilon) = (0.01, 0.01 / optical_depth);
        Analysis {
            order: 7,
            epsilon,
            spacing,
            step: courant * epsilon * spacing,
            second_order,
            slopes: true,
        }
    }

    #[test]
    fn the_cap_on_the_step_is_stable_and_the_papers_rule_is_not() {
        for second_order in [false, true] {
            for depth in [1.0, 1.5, 2.0, 2.5, 2.9] {
                assert!(
                    at(depth, 1.0 / (1.5 - 0.5 * depth), second_order).is_stable(),
                    "τ = {depth}"
                );
            }
            for depth in [3.0, 4.0, 30.0, 1e4] {
                let papers_step = at(depth, 40.0 * depth, second_order);
                assert!(
                    papers_step.is_stable(),
                    "τ = {depth}: {}, {second_order}",
                    papers_step.growth()
                );
            }
            assert!(at(1.01, 0.4 * 101.0, second_order).growth() > 2.0);
        }
    }
}
