//! Planck's spectrum, and each group's share of it.

use std::cell::Cell;
use std::f64::consts::PI;

use super::Groups;
use super::band::{Weight, weight_of};
use super::tabulated::{Octaves, cubic};

/// One over ∫ x³/(eˣ − 1) dx.
const NORM: f64 = 15.0 / (PI * PI * PI * PI);
/// The cubics of an octave of T. Shares are then right to 1e-7 of the whole.
const PIECES: usize = 32;
/// A group whose lower edge is this many times T has no share.
const FURTHEST: f64 = 80.0;

/// The share of the spectrum at a temperature that lies in a band.
pub(super) fn share([low, high]: [f64; 2], temperature: f64) -> f64 {
    let start = low / temperature;
    if start < FURTHEST {
        NORM * (-start).exp() * weight_of(Weight::Planck, [low, high], temperature)
    } else {
        0.0
    }
}

/// The rate at which the share above an edge grows with ln T.
fn passing(edge: f64, temperature: f64) -> f64 {
    let x = edge / temperature;
    if x > 0.0 && x < FURTHEST { NORM * x.powi(4) / x.exp_m1() } else { 0.0 }
}

/// The share of acT⁴ that each group takes.
pub(crate) struct PlanckShares {
    /// With the outer ones at 0 and at infinity. It is empty if the shares are fixed.
    edges: Vec<f64>,
    fixed: Vec<[f64; 4]>,
    /// Hermite's cubics, by piece and group. Like the shares, they add up to 1.
    octaves: Octaves<Vec<[f64; 4]>>,
}

/// The shares at one temperature.
#[derive(Clone, Copy)]
pub(crate) struct Shares<'a> {
    cubics: &'a [[f64; 4]],
    place: f64,
    /// The rate at which that grows with ln T.
    rate: f64,
}

impl Shares<'_> {
    /// For each group: its share, and the rate at which its emission grows with ln T, over acT⁴.
    #[inline(always)]
    pub(crate) fn iter(self) -> impl Iterator<Item = [f64; 2]> {
        self.cubics.iter().map(move |&through| self.of(through))
    }

    #[inline(always)]
    fn of(self, through @ [_, b, c, d]: [f64; 4]) -> [f64; 2] {
        let (share, slope) =
            (cubic(through, self.place), b + self.place * (2.0 * c + 3.0 * d * self.place));
        [share.max(0.0), (4.0 * share + self.rate * slope).max(0.0)]
    }
}

/// The sum over the groups of what [`Shares::iter`] gives, with a weight for each.
pub(crate) struct WeightedShares<'a> {
    shares: &'a PlanckShares,
    weights: &'a [f64],
    /// The last piece that was asked for, and its sum. A search for T seldom leaves it.
    last: Cell<(&'a [[f64; 4]], [f64; 4])>,
}

impl WeightedShares<'_> {
    #[inline(always)]
    pub(crate) fn at(&self, temperature: f64) -> [f64; 2] {
        let own = self.shares.at(temperature);
        if !std::ptr::eq(own.cubics, self.last.get().0) {
            let add = |sum: [f64; 4], (through, weight): (&[f64; 4], &f64)| {
                std::array::from_fn(|k| sum[k] + weight * through[k])
            };
            self.last.set((own.cubics, own.cubics.iter().zip(self.weights).fold([0.0; 4], add)));
        }
        own.of(self.last.get().1)
    }
}

impl PlanckShares {
    /// Without groups there is one, which takes all.
    pub(crate) fn new(groups: Option<&Groups>) -> Self {
        let (mut edges, shares) = groups
            .map_or((Vec::new(), &[1.0][..]), |groups| (groups.edges().to_vec(), groups.shares()));
        if let [first, .., last] = &mut edges[..] {
            (*first, *last) = (0.0, f64::INFINITY);
        }
        let sum: f64 = shares.iter().sum();
        Self {
            edges,
            fixed: shares.iter().map(|share| [share / sum, 0.0, 0.0, 0.0]).collect(),
            octaves: Octaves::new(),
        }
    }

    #[cold]
    fn fill(&self, start: f64) -> Vec<[f64; 4]> {
        let at = |index: usize| {
            let temperature = start * (1.0 + index as f64 / PIECES as f64);
            let of_group = |pair: &[f64]| {
                let slope = passing(pair[0], temperature) - passing(pair[1], temperature);
                [share([pair[0], pair[1]], temperature), slope / (PIECES + index) as f64]
            };
            let values: Vec<_> = self.edges.windows(2).map(of_group).collect();
            let sum: f64 = values.iter().map(|value| value[0]).sum();
            values.into_iter().map(|[share, slope]| [share / sum, slope]).collect()
        };
        let ends: Vec<Vec<_>> = (0..=PIECES).map(at).collect();
        let pairs = ends.windows(2).flat_map(|pair| pair[0].iter().zip(&pair[1]));
        pairs
            .map(|(&[a, p], &[b, q])| [a, p, 3.0 * (b - a) - 2.0 * p - q, 2.0 * (a - b) + p + q])
            .collect()
    }

    /// The shares at a temperature that is not negative.
    #[inline(always)]
    pub(crate) fn at(&self, temperature: f64) -> Shares<'_> {
        if self.edges.is_empty() {
            return Shares { cubics: &self.fixed, place: 0.0, rate: 0.0 };
        }
        let (cubics, place) = self.octaves.find(temperature, |start| self.fill(start));
        let (place, count) = (place * PIECES as f64, self.edges.len() - 1);
        let index = place as u32;
        Shares {
            cubics: &cubics[index as usize * count..][..count],
            place: place - f64::from(index),
            rate: place + PIECES as f64,
        }
    }

    pub(crate) fn weighted<'a>(&'a self, weights: &'a [f64]) -> WeightedShares<'a> {
        WeightedShares { shares: self, weights, last: Cell::new((&[], [0.0; 4])) }
    }

    /// One group's share.
    pub(crate) fn of_group(&self, group: usize, temperature: f64) -> f64 {
        let shares = self.at(temperature.abs());
        shares.of(shares.cubics[group])[0]
    }

    /// Each group's share alone.
    pub(crate) fn values(&self, temperature: f64) -> impl Iterator<Item = f64> {
        self.at(temperature.abs()).iter().map(|pair| pair[0])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share above x, by its series.
    fn above(x: f64) -> f64 {
        let term = |n: f64| {
            (-n * x).exp()
                * (x.powi(3) / n + 3.0 * x * x / (n * n) + 6.0 * x / n.powi(3) + 6.0 / n.powi(4))
        };
        NORM * (1..4000).map(|n| term(f64::from(n))).sum::<f64>()
    }

    #[test]
    fn shares_follow_the_series_and_add_up_to_one() {
        let shares = PlanckShares::new(Some(&Groups::with_edges(&[0.5, 1.0, 1.1, 7.0, 9.0])));
        for t in (0..500).map(|i| 0.003 * 1.021_f64.powi(i)) {
            let exact = |t: f64| {
                let [a, b, c] = [1.0, 1.1, 7.0].map(|edge| above(edge / t));
                [1.0 - a, a - b, b - c, c]
            };
            for (group, [share, rate]) in shares.at(t).iter().enumerate() {
                let rise = (1.001_f64.powi(4) * exact(1.001 * t)[group]
                    - 0.999_f64.powi(4) * exact(0.999 * t)[group])
                    / 0.002;
                assert!(
                    (share - exact(t)[group]).abs() < 1e-7 && (rate - rise).abs() < 1e-4,
                    "group {group} at {t}"
                );
            }
            assert!((shares.values(t).sum::<f64>() - 1.0).abs() < 1e-14);
        }
        assert_eq!(shares.values(0.0).map(f64::round).collect::<Vec<_>>(), [1.0, 0.0, 0.0, 0.0]);
    }
}
