//! The user's statement of the groups.

use crate::Refusal;

/// How an opacity that depends on the photon energy becomes the value of a group.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum GroupMean {
    /// The value at the geometric mean of the edges.
    Centre,
    /// The mean with Planck's weight.
    Planck,
    /// The harmonic mean with Rosseland's weight.
    Rosseland,
    /// Planck's for the exchange with the material, and Rosseland's for the transport.
    Both,
    /// Rosseland's, but a group far above the material's temperature is weighted as by hotter light.
    #[default]
    Warm,
}

/// Groups of photon energy.
#[derive(Clone, Debug, PartialEq)]
pub struct Groups {
    /// One of these two is empty.
    edges: Vec<f64>,
    shares: Vec<f64>,
    pub(crate) mean: GroupMean,
}

impl Groups {
    /// The most groups that a problem may have.
    pub const MOST: usize = 10_000;
    /// The groups miss much of a spectrum if this share of it lies beyond them.
    #[doc(hidden)]
    pub const MISSED: f64 = 0.02;

    /// The groups between rising photon energies, which are in the unit of temperature. The first group also
    /// takes the emission below them, and the last one that above.
    pub fn with_edges(edges: &[f64]) -> Self {
        Self { edges: edges.into(), shares: Vec::new(), mean: GroupMean::default() }
    }

    /// Groups that are evenly spaced in the logarithm of the photon energy.
    pub fn logarithmic(from: f64, to: f64, count: usize) -> Self {
        let count = count.min(Self::MOST + 1);
        let inner = (0..count).map(|index| from * (to / from).powf(index as f64 / count as f64));
        Self::with_edges(&inner.chain([to]).collect::<Vec<_>>())
    }

    /// Groups that take fixed shares of the emission at any temperature, as in a picket fence or a
    /// sum of gray gases.
    pub fn with_shares(shares: &[f64]) -> Self {
        Self { edges: Vec::new(), shares: shares.into(), mean: GroupMean::default() }
    }

    /// Chooses the mean.
    pub fn mean(self, mean: GroupMean) -> Self {
        Self { mean, ..self }
    }

    /// The number of groups.
    pub fn count(&self) -> usize {
        self.shares.len().max(self.edges.len().saturating_sub(1))
    }

    /// The edges. Groups with fixed shares have none.
    pub fn edges(&self) -> &[f64] {
        &self.edges
    }

    pub(crate) fn shares(&self) -> &[f64] {
        &self.shares
    }

    /// The lower and the upper end of each group's integrals. Few opacities have a value at ν = 0, so they stop just short of it.
    pub(crate) fn bands(&self) -> impl Iterator<Item = [f64; 2]> {
        self.edges
            .windows(2)
            .map(|pair| [if pair[0] == 0.0 { 1e-12 * pair[1] } else { pair[0] }, pair[1]])
    }

    /// The photon energy at a share of the way through a group: in the logarithm, unless it starts at 0.
    pub(crate) fn within(&self, group: usize, share: f64) -> f64 {
        match [self.edges[group], self.edges[group + 1]] {
            [0.0, high] => share * high,
            [low, high] => low * (high / low).powf(share),
        }
    }

    pub(crate) fn centres(&self) -> impl Iterator<Item = f64> {
        (0..self.count()).map(|group| self.within(group, 0.5))
    }

    /// The share of Planck's spectrum at a temperature that lies between two photon energies.
    #[doc(hidden)]
    pub fn planck_share(band: [f64; 2], temperature: f64) -> f64 {
        super::planck::share(band, temperature)
    }

    pub(crate) fn validate(&self) -> Result<(), Refusal> {
        let key = if self.edges.is_empty() { "groups.shares" } else { "groups.edges" };
        if !(1..=Self::MOST).contains(&self.count()) {
            return Err(Refusal::new(key, format!("must make from 1 to {} groups", Self::MOST)));
        }
        let edges = self.edges.strip_prefix(&[0.0]).unwrap_or(&self.edges);
        if let Some(value) =
            edges.iter().chain(&self.shares).find(|value| !(1e-100..1e100).contains(*value))
        {
            let hint = if self.shares.is_empty() {
                "; only the first may be 0, and the last group reaches to infinity by itself"
            } else {
                ""
            };
            return Err(Refusal::new(
                key,
                format!("must be positive numbers, not {value:?}{hint}"),
            ));
        }
        if let Some([low, high]) = self.bands().find(|[low, high]| low >= high) {
            return Err(Refusal::new(key, format!("must rise, but {high:?} follows {low:?}")));
        }
        match self.shares.iter().sum::<f64>() {
            sum if self.edges.is_empty() && (sum - 1.0).abs() > 1e-4 => {
                Err(Refusal::new(key, format!("must add up to 1, not {sum:?}")))
            }
            _ => Ok(()),
        }
    }
}
