//! The directions of one octant, four to a register.
//!
//! Slabs and spheres have the Gauss points of the cosine. Other meshes mostly have Gauss points in the polar angle θ from z
//! and in the azimuth ω, which crowd toward the axes, along which ducts tend to run.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use radpn_mesh::{Geometry, Mesh};
use radpn_moments::gauss_legendre;
use radpn_parallel::simd::Four;

/// The most blocks that one sweep of a straight mesh takes together. Checkpoints store intensities by bundle.
const BUNDLE: usize = 16;

/// Four directions, or those of two such blocks. A last block is filled up with copies of no weight.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Block<const W: usize = 4> {
    /// |Ω| along each axis of the mesh.
    pub(crate) cosines: [[f64; W]; 3],
    /// Those of all octants add up to 1.
    pub(crate) weights: [f64; W],
    /// On a curved mesh, for outward and inward light: κ, one over the place of μ between its borders, and the
    /// factor with which light on the next border leaves.
    pub(crate) turning: [[f64; W]; 2],
    pub(crate) reach: [[f64; W]; 2],
    pub(crate) onward: [[f64; W]; 2],
}

#[derive(Clone, Copy, Default)]
struct Direction {
    cosines: [f64; 3],
    weight: f64,
    turning: [f64; 2],
    reach: [f64; 2],
    onward: [f64; 2],
}

impl Block {
    fn of(directions: &[Direction]) -> Self {
        let lanes = |of: &dyn Fn(&Direction) -> f64| {
            std::array::from_fn(|lane| of(&directions[lane.min(directions.len() - 1)]))
        };
        Self {
            cosines: [0, 1, 2].map(|axis| lanes(&|own| own.cosines[axis])),
            weights: std::array::from_fn(|lane| directions.get(lane).map_or(0.0, |own| own.weight)),
            turning: [0, 1].map(|way| lanes(&|own| own.turning[way])),
            reach: [0, 1].map(|way| lanes(&|own| own.reach[way])),
            onward: [0, 1].map(|way| lanes(&|own| own.onward[way])),
        }
    }

    /// Its directions and then those of another, which have no weight unless they are new.
    pub(crate) fn beside(&self, other: &Self, is_new: bool) -> Block<8> {
        let join = |own: Four, other: Four| std::array::from_fn(|n| [own, other][n / 4][n % 4]);
        let both = |own: [Four; 2], other: [Four; 2]| [0, 1].map(|way| join(own[way], other[way]));
        Block {
            cosines: [0, 1, 2].map(|axis| join(self.cosines[axis], other.cosines[axis])),
            weights: join(self.weights, if is_new { other.weights } else { [0.0; 4] }),
            turning: both(self.turning, other.turning),
            reach: both(self.reach, other.reach),
            onward: both(self.onward, other.onward),
        }
    }
}

impl<const W: usize> Block<W> {
    /// The weighted sum of |Ω| along an axis times some values.
    #[inline]
    pub(crate) fn current(&self, axis: usize, values: &[f64; W]) -> f64 {
        (0..W).map(|lane| self.weights[lane] * self.cosines[axis][lane] * values[lane]).sum()
    }
}

/// Rising angles from 0 to π/2, with weights that add up to 1.
fn gauss_angles(count: usize) -> impl DoubleEndedIterator<Item = (f64, f64)> {
    gauss_legendre(count).into_iter().map(|(x, weight)| (0.5 * (1.0 + x) * FRAC_PI_2, 0.5 * weight))
}

/// Rising cosines of θ, with weights that add up to 1. They are stretched to a mean square of 1/3, which the
/// diffusion limit needs. That is a change of under 1e-4 from four levels on.
fn polar_levels(count: usize) -> Vec<(f64, f64)> {
    let levels: Vec<_> = gauss_angles(count)
        .rev()
        .map(|(theta, weight)| (theta.cos(), weight * theta.sin()))
        .collect();
    let [norm, square] =
        [0, 2].map(|power| levels.iter().map(|(xi, weight)| weight * xi.powi(power)).sum::<f64>());
    let stretch = (norm / (3.0 * square)).sqrt();
    levels.into_iter().map(|(xi, weight)| (stretch * xi, weight / norm)).collect()
}

/// Joins the directions of a level, which come by falling μ, by the weighted diamond of Morel and Montry (Transport
/// Theory Stat. Phys. 13, 1984). Light turns outward as it travels: with A the areas of a corner's faces, at the rate
/// (A₊ − A₋) κ (ψ − ψ₋), where ψ₋ is ψ on the border toward the direction before. `border` gives that μ from the
/// share of the weight before it. A direction of no weight comes first, which points inward and does not turn.
fn join(level: &mut Vec<Direction>, border: impl Fn(f64) -> f64) {
    let total: f64 = level.iter().map(|own| own.weight).sum();
    // α keeps a uniform ψ uniform.
    let (mut passed, mut alpha) = (0.0, 0.0);
    for own in level.iter_mut() {
        let (outer, inner) = (border(passed / total), border((passed + own.weight) / total));
        let next = alpha + own.cosines[0] * own.weight;
        let inward = (outer - own.cosines[0]) / (outer - inner);
        for (way, (place, [before, after])) in
            [(1.0 - inward, [next, alpha]), (inward, [alpha, next])].into_iter().enumerate()
        {
            own.turning[way] = (after * (1.0 - place) / place + before) / own.weight;
            (own.reach[way], own.onward[way]) = (1.0 / place, after / own.weight);
        }
        (passed, alpha) = (passed + own.weight, next);
    }
    let cosines = [border(0.0), level[0].cosines[1], 0.0];
    level.insert(0, Direction { cosines, reach: [1.0; 2], ..Direction::default() });
}

/// The directions of an octant.
pub(crate) struct Quadrature {
    pub(crate) blocks: Vec<Block>,
    /// Runs of blocks that can be swept apart. On a curved mesh each is four polar levels.
    pub(crate) bundles: Vec<Range<usize>>,
}

impl Quadrature {
    pub(crate) fn new(mesh: &Mesh, order: usize) -> Self {
        let (half, share) = (order.div_ceil(2), 1.0 / f64::from(1 << mesh.dimension()));
        // In r-z light turns smoothly through the azimuths, and only the polar angles make rays. Twice as many of those
        // and half as many azimuths are about as accurate as twice the order.
        let is_r_z = mesh.geometry().is_curved() && mesh.dimension() == 2;
        let trade = if is_r_z && half.is_multiple_of(2) { 2 } else { 1 };
        let direction =
            |cosines, weight| Direction { cosines, weight: share * weight, ..Direction::default() };
        let cosines = gauss_legendre(2 * half).split_off(half);
        let of_one_axis = || cosines.iter().map(|&(mu, weight)| direction([mu, 0.0, 0.0], weight));
        // Up to three points are too few to crowd, and Gauss cosines with even azimuths can have half the error.
        let is_sparse = half <= 3 && !mesh.geometry().is_curved();
        let even = |n: usize| ((n as f64 + 0.5) / half as f64 * FRAC_PI_2, 1.0 / half as f64);
        let azimuths: Vec<_> = match is_sparse {
            true => (0..half).map(even).collect(),
            false => gauss_angles(half / trade).collect(),
        };
        let polar = if is_sparse { cosines.clone() } else { polar_levels(half * trade) };
        let level = |&(xi, polar): &(f64, f64)| {
            let across = (1.0 - xi * xi).sqrt();
            let around = azimuths.iter().map(move |&(omega, weight)| {
                let (x, y) = (across * omega.cos(), across * omega.sin());
                let cosines = if mesh.geometry().is_curved() { [x, xi, 0.0] } else { [x, y, xi] };
                direction(cosines, polar * weight)
            });
            (across, around.collect::<Vec<_>>())
        };
        let levels = || polar.iter().map(level);
        match (mesh.geometry(), mesh.dimension()) {
            (Geometry::Spherical, _) => {
                let mut only = of_one_axis().rev().collect();
                join(&mut only, |passed| 1.0 - passed);
                Self::of_levels(&[only])
            }
            (Geometry::Cylindrical, _) => {
                let joined = levels().map(|(across, mut around)| {
                    join(&mut around, |passed| across * (FRAC_PI_2 * passed).cos());
                    around
                });
                Self::of_levels(&joined.collect::<Vec<_>>())
            }
            (_, 1) => Self::of_directions(&of_one_axis().collect::<Vec<_>>()),
            _ => Self::of_directions(&levels().flat_map(|level| level.1).collect::<Vec<_>>()),
        }
    }

    fn of_directions(directions: &[Direction]) -> Self {
        let blocks: Vec<_> = directions.chunks(4).map(Block::of).collect();
        Self { bundles: radpn_mesh::divide(blocks.len(), blocks.len().div_ceil(BUNDLE)), blocks }
    }

    fn of_levels(levels: &[Vec<Direction>]) -> Self {
        let steps = levels[0].len();
        let of_four = |four: &[Vec<Direction>]| {
            let across = |step| Block::of(&four.iter().map(|own| own[step]).collect::<Vec<_>>());
            (0..steps).map(across).collect::<Vec<_>>()
        };
        let blocks: Vec<_> = levels.chunks(4).flat_map(of_four).collect();
        let bundles = (0..blocks.len()).step_by(steps).map(|first| first..first + steps).collect();
        Self { blocks, bundles }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_set_has_the_moments_of_the_sphere() {
        use Geometry::{Cartesian, Cylindrical, Spherical};
        let meshes =
            [(Cartesian, 1), (Cartesian, 2), (Cartesian, 3), (Cylindrical, 2), (Spherical, 1)];
        for ((geometry, axes), order) in
            meshes.into_iter().flat_map(|own| [1, 4, 7, 32].map(|n| (own, n)))
        {
            let mesh = Mesh::new(geometry, &vec![[0.0, 1.0]; axes]).unwrap();
            let Quadrature { blocks, .. } = Quadrature::new(&mesh, order);
            let octants = f64::from(1 << axes);
            let weight: f64 = blocks.iter().flat_map(|block| block.weights).sum();
            assert!((octants * weight - 1.0).abs() < 1e-14);
            for axis in 0..axes {
                let square: f64 =
                    blocks.iter().map(|own| own.current(axis, &own.cosines[axis])).sum();
                assert!((octants * square - 1.0 / 3.0).abs() < 1e-14, "{geometry:?}, {order}");
                let mean: f64 = blocks.iter().map(|own| own.current(axis, &[octants; 4])).sum();
                assert!(
                    axes == 1 || order < 7 || (mean - 0.5).abs() < 1e-3,
                    "{geometry:?}: {mean}"
                );
            }
        }
    }
}
