//! One transport sweep in a sphere, by a balance over each half of a cell (Adams, Transport Theory Stat.
//! Phys. 26, 1997).
//!
//! Light turns outward as it travels, so directions are solved in order of rising μ, from the pole at
//! μ = −1. They are joined by the weighted diamond of Morel and Montry (ibid. 13, 1984). With A the areas
//! of a half cell's faces, a direction turns by (A₊ − A₋) κ (ψ − ψ₋), where ψ₋ is ψ on its lower border in μ.

use super::sweep::{Fields, Quadrant};

/// One direction, in the order of the sweep.
struct Direction {
    quadrant: usize,
    slot: usize,
    /// κ
    turning: f64,
    /// Where μ lies between its borders, from 0 to 1.
    place: f64,
}

/// The pole, the inward directions and the outward ones.
fn directions(fields: &Fields<'_>) -> Vec<Direction> {
    let (cosines, weights) = (&fields.quadrature.cosines[0], &fields.quadrature.weights);
    let pole = weights.iter().filter(|&&weight| weight > 0.0).count();
    let slots = (0..pole).rev().map(|slot| (1, slot)).chain((0..pole).map(|slot| (0, slot)));
    // The lower border, and there the α that keeps a uniform ψ uniform.
    let (mut border, mut alpha) = (-1.0, 0.0);
    let others = slots.map(|(quadrant, slot)| {
        let (mu, weight) =
            (if quadrant == 0 { cosines[slot] } else { -cosines[slot] }, weights[slot]);
        let (place, next) = ((mu - border) / (2.0 * weight), alpha - mu * weight);
        let turning = (next * (1.0 - place) / place + alpha) / weight;
        (border, alpha) = (border + 2.0 * weight, next);
        Direction { quadrant, slot, turning, place }
    });
    [Direction { quadrant: 1, slot: pole, turning: 0.0, place: 1.0 }]
        .into_iter()
        .chain(others)
        .collect()
}

/// Sweeps stage 0 or 1 of the outward and the inward half of the directions.
pub(super) fn sweep(quadrants: &mut [Quadrant], fields: &Fields<'_>, stage: usize) {
    let (measures, count, phi) = (fields.corners.axis(0), fields.quadrature.len(), fields.phi);
    let area = |face: usize| measures.areas[face] / fields.corners.grid().spacing(0);
    let (directions, mut on_border) = (directions(fields), vec![0.0; phi.len()]);
    quadrants.iter_mut().for_each(|quadrant| quadrant.mean.fill(0.0));
    for &Direction { quadrant, slot, turning, place } in &directions {
        let (is_outward, Quadrant { upwind, chi, edges, mean }) =
            (quadrant == 0, &mut quadrants[quadrant]);
        let (mu, weight) = (fields.quadrature.cosines[0][slot], fields.quadrature.weights[slot]);
        let (mut inflow, mut phi_before) = (edges[0][slot], fields.beyond[upwind[0].index()][0]);
        for step in (0..phi.len()).step_by(2) {
            let lower = if is_outward { step } else { phi.len() - 2 - step };
            let [near, far] = if is_outward { [lower, lower + 1] } else { [lower + 1, lower] };
            let (entry, middle) =
                (mu * area(if is_outward { lower } else { lower + 2 }), 0.5 * mu * area(lower + 1));
            let [[own_near, rhs_near], [own_far, rhs_far]] = [near, far].map(|corner| {
                let (volume, turned) =
                    (measures.volumes[corner], turning * (area(corner + 1) - area(corner)));
                let given =
                    chi[stage][corner * count + slot] * fields.inertia + fields.source[corner];
                let streamed = middle * (phi[far] - phi[near]);
                [
                    volume * fields.opacity[corner] + turned,
                    volume * given + turned * on_border[corner] - streamed,
                ]
            });
            // Both halves have `middle` (χ far − χ near), and the near one `entry` (χ near − inflow) too.
            let (own_near, rhs_near) =
                (own_near + entry, rhs_near + entry * (inflow + phi_before - phi[near]));
            let scale = 1.0 / (own_near * own_far + middle * (own_near - own_far));
            let values = [
                scale * (own_far * rhs_near + middle * (rhs_near - rhs_far)),
                scale * (own_near * rhs_far + middle * (rhs_near - rhs_far)),
            ];
            for (corner, value) in [near, far].into_iter().zip(values) {
                chi[stage + 1][corner * count + slot] = value;
                mean[corner] += weight * value;
                on_border[corner] += (value - on_border[corner]) / place;
            }
            (inflow, phi_before) = (values[1], phi[far]);
        }
    }
    // The last border is the outward pole, which a mirror turns into the inward one.
    for (corner, value) in on_border.into_iter().enumerate() {
        quadrants[0].chi[stage + 1][corner * count + directions[0].slot] = value;
    }
}
