//! What one advance of the flow does to the energies in the cells.

use radpn_flow::{Gas, Light};
use radpn_transport::{ScalarFlux, State};

/// The width, in the logarithm, that stands for a group which has no end. Below the peak of a spectrum νE_ν is 3E.
const ENDLESS_GROUP: f64 = 1.0 / 3.0;

/// A map from energies per volume before the advance to those after it. It is linear but for what it adds, so it may be applied
/// to the start of a step, to a stage and to any extrapolation of those.
pub struct Carry {
    /// By corner: the relative volume before and after.
    volumes: [Vec<f64>; 2],
    /// What each corner gains, times relative volume: in U, and in the φ of each group.
    material: Vec<f64>,
    light: Vec<Vec<f64>>,
}

/// Shares an amount by the sizes of some weights, or evenly if there are none.
fn shared(
    amount: f64,
    weights: impl ExactSizeIterator<Item = f64> + Clone,
) -> impl Iterator<Item = f64> {
    let (total, count) = (weights.clone().map(f64::abs).sum::<f64>(), weights.len() as f64);
    weights.map(move |own| if total > 0.0 { amount * (own.abs() / total) } else { amount / count })
}

impl Carry {
    /// `state` is that before the advance, and `expected` the energy that each corner's matter should have had halfway.
    /// `unit` is the volume for which a relative one stands.
    pub(super) fn new(
        (state, expected): (&State, &[f64]),
        (gas, light): (&[Gas], &[Light]),
        (after, unit): (&[f64], f64),
        group_edges: &[f64],
    ) -> Self {
        let (medium, groups) = (state.matter.medium(), state.phi.groups());
        let before = &medium.metric().axis(0).volumes;
        let mut carry = Self {
            volumes: [before.clone(), after.into()],
            material: Vec::with_capacity(after.len()),
            light: vec![vec![0.0; after.len()]; groups.len()],
        };
        for (cell, (gas, light)) in gas.iter().zip(light).enumerate() {
            let corners = 2 * cell..2 * cell + 2;
            // Each corner does work by its own pressure, but a shock heats both alike.
            let work = shared(gas.work / unit, expected[corners.clone()].iter().copied());
            let dissipated = shared(gas.dissipated / unit, after[corners.clone()].iter().copied());
            carry.material.extend(work.zip(dissipated).map(|(a, b)| a + b));

            let parts = (0..2 * groups.len()).map(|n| (n / 2, corners.start + n % 2));
            let held = parts.clone().map(|(group, corner)| groups[group][corner] * before[corner]);
            let gains = shared(medium.scaling().speed * light.work / unit, held);
            parts.zip(gains).for_each(|((group, corner), gain)| carry.light[group][corner] = gain);
            let [from, to] = [before, after].map(|own| own[corners.clone()].iter().sum::<f64>());
            for corner in corners.filter(|_| groups.len() > 1 && !group_edges.is_empty()) {
                carry.shift_spectrum(&state.phi, corner, (from / to).ln() / 3.0, group_edges);
            }
        }
        carry
    }

    /// Compression raises the energy of every photon by a factor, of which `shift` is the logarithm. Each group hands on
    /// the part that crosses its edge.
    fn shift_spectrum(&mut self, phi: &ScalarFlux, corner: usize, shift: f64, edges: &[f64]) {
        for (group, (phi, band)) in phi.groups().iter().zip(edges.windows(2)).enumerate() {
            let next = if shift > 0.0 { group + 1 } else { group.wrapping_sub(1) };
            if next < self.light.len() {
                let width = Some((band[1] / band[0]).ln())
                    .filter(|own| own.is_finite())
                    .unwrap_or(ENDLESS_GROUP);
                let moved =
                    (shift.abs() / width).min(1.0) * phi[corner].max(0.0) * self.volumes[0][corner];
                self.light[group][corner] -= moved;
                self.light[next][corner] += moved;
            }
        }
    }

    fn apply(&self, field: &mut [f64], gains: &[f64]) {
        let [before, after, gains] =
            [&self.volumes[0][..], &self.volumes[1], gains].map(|own| own.as_chunks::<2>().0);
        for (((values, before), after), gains) in
            field.as_chunks_mut::<2>().0.iter_mut().zip(before).zip(after).zip(gains)
        {
            // In a shell the middle is not that of the mass, so some matter changes its corner.
            let crossing = after[0] / (after[0] + after[1]) * (before[0] + before[1]) - before[0];
            let carried = crossing * values[usize::from(crossing > 0.0)];
            *values = [
                (values[0] * before[0] + carried + gains[0]) / after[0],
                (values[1] * before[1] - carried + gains[1]) / after[1],
            ];
        }
    }

    /// Takes an energy of the material along.
    pub fn energy(&self, field: &mut [f64]) {
        self.apply(field, &self.material);
    }

    pub(super) fn light(&self, phi: &mut ScalarFlux) {
        phi.groups_mut()
            .iter_mut()
            .zip(&self.light)
            .for_each(|(phi, gains)| self.apply(phi, gains));
        phi.add_up();
    }
}
