//! A picture that is the same all round its middle, which needs rays along one radius only.

use std::f64::consts::{PI, TAU};

/// The steps across the ring between two edges of the mesh.
const STEPS: usize = 16;

/// The length of the part of a circle that lies within some half widths of the origin.
pub(super) fn arc_within([u, v]: [f64; 2], radius: f64, half: [f64; 2]) -> f64 {
    let mut angles = vec![0.0, TAU];
    for sign in [-1.0, 1.0] {
        let [across, up] =
            [((sign * half[0] - u) / radius).acos(), ((sign * half[1] - v) / radius).asin()];
        angles.extend(
            [across, -across, up, PI - up]
                .into_iter()
                .filter(|own| own.is_finite())
                .map(|own| own.rem_euclid(TAU)),
        );
    }
    angles.sort_by(f64::total_cmp);
    let is_within = |ends: &&[f64]| {
        let (sine, cosine) = (0.5 * (ends[0] + ends[1])).sin_cos();
        (u + radius * cosine).abs() <= half[0] && (v + radius * sine).abs() <= half[1]
    };
    radius * angles.windows(2).filter(is_within).map(|ends| ends[1] - ends[0]).sum::<f64>()
}

pub(super) struct Rings {
    /// From 0 on.
    edges: Vec<f64>,
    values: Vec<[f64; STEPS + 1]>,
}

impl Rings {
    /// The steps of a ring are even in the chord of its outer edge, in which the light of a shell is smooth.
    pub(super) fn new(edges: &[f64], mut value: impl FnMut(f64) -> f64) -> Self {
        let edges: Vec<_> =
            [0.0].into_iter().filter(|_| edges[0] > 0.0).chain(edges.iter().copied()).collect();
        let of_ring = |ends: &[f64]| {
            std::array::from_fn(|step| {
                let share = (step as f64 / STEPS as f64).clamp(1e-4, 1.0 - 1e-8);
                value(
                    (ends[1] * ends[1] - share * share * (ends[1] - ends[0]) * (ends[1] + ends[0]))
                        .max(0.0)
                        .sqrt(),
                )
            })
        };
        Self { values: edges.windows(2).map(of_ring).collect(), edges }
    }

    pub(super) fn at(&self, radius: f64) -> f64 {
        let ring = self.edges[1..].partition_point(|&edge| edge <= radius);
        let (Some(values), &[inner, outer, ..]) = (self.values.get(ring), &self.edges[ring..])
        else {
            return 0.0;
        };
        let place = STEPS as f64
            * ((outer - radius) * (outer + radius) / ((outer - inner) * (outer + inner))).sqrt();
        let step = (place as usize).min(STEPS - 1);
        values[step] + (place - step as f64) * (values[step + 1] - values[step])
    }
}
