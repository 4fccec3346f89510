//! A Monte Carlo solution, which shares nothing with radpn: a beam into the top of a can that scatters with a bias.

use std::f64::consts::{PI, TAU};

use crate::support::run;

const CAN: &str = r#"
    model = "linear"
    mesh = { geometry = "cylindrical", lower = [0, 0], upper = [1, 1], cells = [16, 16] }
    material = { absorption = 0.4, scattering = 1.6, anisotropy = 0.6 }
    boundary = { all = "vacuum" }
    beam = { side = "z_max", direction = [-0.6, 0, -0.8], flux = "if(0.25 < r < 0.75, 2 / pi, 0)" }
    detector = [{ name = "above", toward = [0.6, 0, 0.8] }, { name = "below", toward = [0, 0.8, -0.6] }]
    time = { end = "steady" }
"#;
const TOWARD: [[f64; 3]; 2] = [[0.6, 0.0, 0.8], [0.0, 0.8, -0.6]];

/// The distance to the side through which a ray leaves, and whether that is r_max, z_min or z_max.
fn way_out([x, y, z]: [f64; 3], [u, v, w]: [f64; 3]) -> (f64, usize) {
    let (a, b) = (u * u + v * v, x * u + y * v);
    let radial = ((b * b + a * (1.0 - x * x - y * y)).max(0.0).sqrt() - b) / a;
    let axial = if w > 0.0 { ((1.0 - z) / w, 2) } else { (-z / w, 1) };
    if radial < axial.0 { (radial, 0) } else { axial }
}

/// What leaves through the three sides, and the intensities toward the detectors.
fn follow_photons(count: u32) -> ([f64; 3], [f64; 2]) {
    let (mut seed, g) = (1_u64, 0.6_f64);
    let mut random = || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        ((seed >> 11) as f64 + 0.5) / (1_u64 << 53) as f64
    };
    let (mut leaving, mut seen) = ([0.0; 3], [0.0; 2]);
    for _ in 0..count {
        let (radius, (sine, cosine)) =
            ((0.0625 + 0.5 * random()).sqrt(), (TAU * random()).sin_cos());
        let (mut at, mut way) =
            ([radius * cosine, radius * sine, 1.0], [-0.6 * cosine, -0.6 * sine, -0.8]);
        let mut weight = 1.0 / f64::from(count);
        loop {
            let (free, (distance, side)) = (-random().ln() / 2.0, way_out(at, way));
            if free > distance {
                break leaving[side] += weight;
            }
            (at, weight) = ([0, 1, 2].map(|k| at[k] + free * way[k]), 0.8 * weight);
            for (sum, toward) in seen.iter_mut().zip(TOWARD) {
                let mu: f64 = (0..3).map(|k| way[k] * toward[k]).sum();
                let phase = (1.0 - g * g) / (4.0 * PI * (1.0 + g * g - 2.0 * g * mu).powf(1.5));
                *sum += weight * phase * (-2.0 * way_out(at, toward).0).exp();
            }
            let mu = (1.0 + g * g - ((1.0 - g * g) / (1.0 - g + 2.0 * g * random())).powi(2))
                / (2.0 * g);
            let ([u, v, w], (b, a), side) =
                (way, (TAU * random()).sin_cos(), (1.0 - mu * mu).sqrt());
            let level = u.hypot(v);
            way = [
                mu * u + side * (a * u * w - b * v) / level,
                mu * v + side * (a * v * w + b * u) / level,
                mu * w - side * a * level,
            ];
        }
    }
    (leaving, seen)
}

#[test]
fn a_slanted_beam_scatters_in_a_can_as_photons_do() {
    let (leaving, seen) = follow_photons(400_000);
    for method in [
        "method={ scheme = 'sn', angular_order = 12 }",
        "method={ scheme = 'staggered', angular_order = 9 }",
    ] {
        let solution = run(CAN, &[method]);
        let sides = &solution.summary().power.as_ref().unwrap().outflow_by_side;
        let found = [sides["r_max"], sides["z_min"], sides["z_max"] + 1.0];
        assert!(
            found.iter().zip(leaving).all(|(a, b)| (a - b).abs() < 4e-3),
            "{method}: {found:?} {leaving:?}"
        );
        let found = ["above", "below"]
            .map(|name| solution.detectors().column(&format!("intensity:{name}")).unwrap()[1]);
        assert!(
            found.iter().zip(seen).all(|(a, b)| (a / b - 1.0).abs() < 0.02),
            "{method}: {found:?} {seen:?}"
        );
    }
}
