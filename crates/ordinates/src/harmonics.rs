//! The angular functions in which scattering and the flux are expanded.
//!
//! They are the polynomials of the cosines, made orthonormal degree by degree under the quadrature itself. Those are the
//! spherical harmonics wherever the quadrature is exact, and scattering conserves energy even where it is not.

use radpn_mesh::{Geometry, Mesh};
use radpn_parallel::simd::Four;

use crate::quadrature::Quadrature;

/// A moment of degree 1 over the flux.
pub(crate) const SQRT_3: f64 = 1.732_050_807_568_877_2;

/// One function of degree l ≥ 1.
pub(crate) struct Harmonic {
    pub(crate) degree: usize,
    /// Bit k is set if it is odd along axis k.
    parity: usize,
    /// By block, in the octant of positive cosines.
    pub(crate) values: Vec<Four>,
}

impl Harmonic {
    /// Its sign in the octant that runs down the axes whose bits are set.
    #[inline(always)]
    pub(crate) fn sign(&self, octant: usize) -> f64 {
        if (self.parity & octant).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }
    }
}

/// The highest degree L that scatters, for mean cosines of up to some size. The quadrature resolves no more.
pub(crate) fn scattering_degree(order: usize, largest_cosine: f64) -> usize {
    radpn_moments::scattering_degree(order.div_ceil(2) - 1, largest_cosine)
}

/// Those of degrees 1 to `highest`, and at least those of degree 1. The first are √3 Ωₖ, one for each axis.
pub(crate) fn harmonics(mesh: &Mesh, quadrature: &Quadrature, highest: usize) -> Vec<Harmonic> {
    let (blocks, axes) = (&quadrature.blocks, mesh.dimension());
    // A cylinder of one axis still has a polar angle, in which the light is even.
    let cosines = if mesh.geometry() == Geometry::Cylindrical { 2 } else { axes };
    let dot = |a: &[Four], b: &[Four]| {
        let of_block =
            |(m, lane): (usize, usize)| blocks[m].weights[lane] * a[m][lane] * b[m][lane];
        let all = (0..blocks.len()).flat_map(|m| (0..4).map(move |lane| (m, lane)));
        f64::from(1 << axes) * all.map(of_block).sum::<f64>()
    };
    let mut found = vec![Harmonic { degree: 0, parity: 0, values: vec![[1.0; 4]; blocks.len()] }];
    for degree in 1..=highest.max(1) {
        let below: Vec<_> = (0..found.len()).filter(|&i| found[i].degree + 1 == degree).collect();
        for (axis, &index) in (0..cosines).flat_map(|axis| below.iter().map(move |i| (axis, i))) {
            let parity = found[index].parity ^ 1 << axis;
            let mut values = found[index].values.clone();
            for (four, block) in values.iter_mut().zip(blocks) {
                (0..4).for_each(|lane| four[lane] *= block.cosines[axis][lane]);
            }
            // The second pass removes the round-off of the first.
            for other in found.iter().chain(&found).filter(|other| other.parity == parity) {
                let share = dot(&values, &other.values);
                let pairs = values.as_flattened_mut().iter_mut().zip(other.values.as_flattened());
                pairs.for_each(|(own, other)| *own -= share * other);
            }
            let norm = dot(&values, &values).sqrt();
            if norm > 1e-7 {
                values.as_flattened_mut().iter_mut().for_each(|own| *own /= norm);
                found.push(Harmonic { degree, parity, values });
            }
        }
    }
    found.retain(|own| own.degree > 0 && own.parity >> axes == 0);
    found
}

/// The numbers of one of those and of a spherical harmonic from degree 1 on, and the mean of their product, wherever that
/// is not 0. It turns the moments in either set into those in the other.
pub(crate) fn overlaps(
    mesh: &Mesh,
    quadrature: &Quadrature,
    own: &[Harmonic],
    highest: usize,
) -> Vec<(usize, usize, f64)> {
    if highest == 0 {
        return Vec::new();
    }
    let (basis, octants) =
        (radpn_rays::harmonics_on(mesh, highest), f64::from(1 << mesh.dimension()));
    let count = basis.moments().len() - 1;
    let mut means = vec![0.0; own.len() * count];
    for (m, block, lane) in quadrature
        .blocks
        .iter()
        .enumerate()
        .flat_map(|(m, block)| (0..4).map(move |lane| (m, block, lane)))
    {
        let [a, b] = [0, 1].map(|axis| block.cosines[axis][lane]);
        let values = basis.evaluate([a, b, (1.0 - a * a - b * b).max(0.0).sqrt()]);
        for (harmonic, means) in own.iter().zip(means.chunks_mut(count)) {
            let weight = octants * block.weights[lane] * harmonic.values[m][lane];
            means.iter_mut().zip(&values[1..]).for_each(|(mean, value)| *mean += weight * value);
        }
    }
    let all =
        means.into_iter().enumerate().map(|(index, mean)| (index / count, index % count, mean));
    all.filter(|&(n, j, mean)| own[n].parity == basis.parity(j + 1) && mean.abs() > 1e-9).collect()
}

/// How many of those there are up to a degree.
pub(crate) fn harmonic_count(mesh: &Mesh, highest: usize) -> usize {
    let of_degree = |degree: usize| match (mesh.geometry(), mesh.dimension()) {
        (Geometry::Cylindrical, 1) => degree / 2 + 1,
        (_, 1) => 1,
        (_, 2) => degree + 1,
        _ => 2 * degree + 1,
    };
    (1..=highest).map(of_degree).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_degree_has_as_many_functions_as_the_geometry_allows() {
        use Geometry::{Cartesian, Cylindrical, Spherical};
        let meshes = [
            (Cartesian, 1),
            (Cartesian, 2),
            (Cartesian, 3),
            (Cylindrical, 1),
            (Cylindrical, 2),
            (Spherical, 1),
        ];
        for ((geometry, axes), order) in
            meshes.into_iter().flat_map(|own| [4, 6, 48].map(|n| (own, n)))
        {
            let mesh = Mesh::new(geometry, &vec![[0.0, 1.0]; axes]).unwrap();
            let (quadrature, degree) =
                (Quadrature::new(&mesh, order), scattering_degree(order, 0.99));
            let found = harmonics(&mesh, &quadrature, degree);
            assert_eq!(found.len(), harmonic_count(&mesh, degree), "{geometry:?}, {axes}, {order}");
            let flux = found[axes - 1].values[1 % quadrature.blocks.len()][0];
            let cosine = quadrature.blocks[1 % quadrature.blocks.len()].cosines[axes - 1][0];
            assert!((flux - SQRT_3 * cosine).abs() < 1e-13);
        }
    }
}
