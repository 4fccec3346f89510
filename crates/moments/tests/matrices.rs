//! The moment matrices against direct quadrature over the sphere.

use std::f64::consts::PI;

use faer::{Mat, Side};
use radpn_moments::{
    Basis, FLUX_COUPLING, Filter, FilterKind, FluxMatrix, HalfRange, gauss_legendre,
};

/// ⟨f(Ωₖ) Y Yᵀ⟩ over the half sphere where Ωₖ has the given sign.
fn half_sphere(basis: &Basis, axis: usize, sign: f64, f: impl Fn(f64) -> f64) -> Mat<f64> {
    let size = basis.moments().len();
    let azimuths = 2 * basis.order() + 3;
    let mut sum = Mat::zeros(size, size);
    for (x, weight) in gauss_legendre(basis.order() + 2) {
        let mu = sign * 0.5 * (x + 1.0);
        for j in 0..azimuths {
            let (sin, cos) = (2.0 * PI * j as f64 / azimuths as f64).sin_cos();
            let across = (1.0 - mu * mu).sqrt();
            let mut direction = [mu, across * cos, across * sin];
            direction.rotate_right(axis);
            let y = basis.evaluate(direction);
            let weight = weight * f(mu) / (4.0 * azimuths as f64);
            sum += Mat::from_fn(size, size, |a, b| weight * y[a] * y[b]);
        }
    }
    sum
}

fn sphere(basis: &Basis, axis: usize, f: impl Fn(f64) -> f64 + Copy) -> Mat<f64> {
    half_sphere(basis, axis, 1.0, f) + half_sphere(basis, axis, -1.0, f)
}

fn dense_flux(basis: &Basis, axis: usize) -> Mat<f64> {
    let (size, flux) = (basis.moments().len(), FluxMatrix::new(basis, axis));
    let mut dense = Mat::zeros(size, size);
    for a in 0..size {
        assert!(flux.row(a).len() <= 4);
        for entry in flux.row(a) {
            dense[(a, entry.moment)] = entry.weight;
        }
    }
    dense
}

fn small_cases() -> impl Iterator<Item = (Basis, usize)> {
    let bases = (1..=3).flat_map(|d| [1, 2, 3, 6, 9].map(|order| Basis::new(d, order)));
    let bases = bases.chain([1, 2, 3, 6, 9].map(|order| Basis::symmetric(2, order)));
    bases.flat_map(|basis| (0..basis.dimension()).map(move |axis| (basis.clone(), axis)))
}

#[test]
fn harmonics_are_orthonormal() {
    for (basis, axis) in small_cases() {
        let size = Basis::count(basis.dimension(), basis.order());
        let error = sphere(&basis, axis, |_| 1.0) - Mat::<f64>::identity(size, size);
        assert!(error.norm_max() < 1e-13, "{basis:?}");
    }
}

#[test]
fn flux_matrices_match_quadrature() {
    for (basis, axis) in small_cases() {
        let flux = dense_flux(&basis, axis);
        assert!((flux[(0, 1 + axis)] - FLUX_COUPLING).abs() < 1e-15);
        assert!((flux - sphere(&basis, axis, |mu| mu)).norm_max() < 1e-13, "{basis:?} {axis}");
    }
}

#[test]
fn half_range_matrices_match_quadrature() {
    for (basis, axis) in small_cases() {
        let mut error = half_sphere(&basis, axis, 1.0, |mu| 2.0 / mu);
        let half_range = HalfRange::new(&basis, axis);
        let odd: Vec<_> = (0..basis.moments().len()).filter(|&a| basis.is_odd(a, axis)).collect();
        for &a in &odd {
            half_range.row(a).for_each(|(b, entry)| error[(a, b)] -= entry);
            assert!(odd.iter().all(|&b| error[(a, b)].abs() < 1e-12), "{basis:?} {axis} {a}");
        }
    }
}

#[test]
fn characteristic_speeds_are_gauss_nodes() {
    for (dimension, order) in [(1, 1), (1, 8), (1, 99), (1, 200), (2, 7), (2, 20), (3, 6)] {
        let basis = Basis::new(dimension, order);
        for axis in 0..dimension {
            let speeds = dense_flux(&basis, axis).self_adjoint_eigenvalues(Side::Lower).unwrap();
            let nodes = gauss_legendre(order + 1);
            for (node, _) in &nodes {
                assert!(speeds.iter().any(|speed| (speed - node).abs() < 1e-12));
            }
            assert!((speeds[speeds.len() - 1] - nodes[order].0).abs() < 1e-12);
        }
    }
}

/// A quarter turn about z swaps the axes and mixes no degrees, so the traces agree degree by degree.
#[test]
fn half_range_is_rotation_invariant_at_order_99() {
    let basis = Basis::symmetric(2, 99);
    let trace = |axis: usize| {
        let half_range = HalfRange::new(&basis, axis);
        let diagonal = |a| half_range.row(a).find(|&(b, _)| b == a).map_or(0.0, |(_, l)| l);
        [1, 98, 99].map(|degree| basis.of_degree(degree).map(diagonal).sum::<f64>())
    };
    let (x, y) = (trace(0), trace(1));
    assert!((x[0] - 1.5).abs() < 1e-12);
    assert!((0..3).all(|i| (x[i] / y[i] - 1.0).abs() < 1e-11), "{x:?} {y:?}");
}

#[test]
fn filters_rise_from_zero_to_their_strength() {
    for kind in [FilterKind::Lanczos, FilterKind::SphericalSpline, FilterKind::Exponential] {
        let opacities: Vec<_> = (0..=7).map(|l| Filter::new(kind, 20.0).opacity(l, 7)).collect();
        assert!(opacities.is_sorted() && opacities[0] == 0.0);
        assert!((opacities[7] - 20.0).abs() < 1e-13);
    }
    let quartic = Filter::new(FilterKind::Exponential, 16.0).opacity(4, 8);
    assert!((quartic - 1.0).abs() < 1e-14);
}
