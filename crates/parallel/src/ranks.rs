//! The division of a grid among processes, along its last axis.
//!
//! A rank's grid holds its own layers and [`GHOSTS`] more beyond each cut. Kernels treat those as
//! any other cells, with a mirror behind them. What that spoils is replaced by
//! [`Partition::exchange`], and sums leave them out.

use std::fmt;
use std::ops::Range;

/// Layers beyond a cut, and so the fewest that a rank can own.
pub const GHOSTS: usize = 2;

/// Messages between the processes of one run. Every rank makes the same calls in the same order.
pub trait Communicator: Sync {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn ranks(&self) -> usize;

    /// Sends to one rank while receiving from another.
    fn shift(&self, send: Option<(usize, &[f64])>, receive: Option<(usize, &mut [f64])>);

    /// Replaces each value by its sum over all ranks.
    fn sum(&self, values: &mut [f64]);

    /// Replaces each value by its largest on any rank.
    fn max(&self, values: &mut [f64]);

    /// Whether a thread other than the one that started MPI may make these calls.
    fn allows_other_threads(&self) -> bool {
        true
    }

    /// The message of the lowest rank that has one.
    fn first_message(&self, own: Option<String>) -> Option<String> {
        let mut lowest = [if own.is_some() { -(self.rank() as f64) } else { f64::NEG_INFINITY }];
        self.max(&mut lowest);
        if !lowest[0].is_finite() || self.ranks() == 1 {
            return own;
        }
        let own = own.filter(|_| -lowest[0] == self.rank() as f64).unwrap_or_default();
        let mut length = [own.len() as f64];
        self.sum(&mut length);
        let mut bytes: Vec<f64> = own.bytes().map(f64::from).collect();
        bytes.resize(length[0] as usize, 0.0);
        self.sum(&mut bytes);
        Some(
            String::from_utf8_lossy(&bytes.iter().map(|&byte| byte as u8).collect::<Vec<_>>())
                .into(),
        )
    }
}

/// One value from each rank, on all of them.
pub fn from_each(ranks: &dyn Communicator, own: f64) -> Vec<f64> {
    let mut values = vec![0.0; ranks.ranks()];
    values[ranks.rank()] = own;
    ranks.sum(&mut values);
    values
}

/// Whether each condition holds on any rank.
pub fn on_any<const N: usize>(ranks: &dyn Communicator, conditions: [bool; N]) -> [bool; N] {
    let mut values = conditions.map(f64::from);
    ranks.max(&mut values);
    values.map(|value| value > 0.0)
}

/// A process by itself.
pub struct Serial;

impl Communicator for Serial {
    fn rank(&self) -> usize {
        0
    }

    fn ranks(&self) -> usize {
        1
    }

    fn shift(&self, send: Option<(usize, &[f64])>, receive: Option<(usize, &mut [f64])>) {
        if let (Some((_, send)), Some((_, receive))) = (send, receive) {
            receive.copy_from_slice(send);
        }
    }

    fn sum(&self, _: &mut [f64]) {}

    fn max(&self, _: &mut [f64]) {}
}

/// One rank's share of the layers.
#[derive(Clone, Copy)]
pub struct Partition {
    communicator: &'static dyn Communicator,
    world: &'static dyn Communicator,
    layers: usize,
    periodic: bool,
    /// The first layer that it owns, and how many.
    first: usize,
    count: usize,
    /// The ghost layers below and above.
    ghosts: [usize; 2],
}

impl Partition {
    /// All layers, in one process.
    pub fn whole(layers: usize) -> Self {
        Self {
            communicator: &Serial,
            world: &Serial,
            layers,
            periodic: false,
            first: 0,
            count: layers,
            ghosts: [0; 2],
        }
    }

    /// All layers, in each of several processes.
    pub fn replicated(&self, world: &'static dyn Communicator) -> Self {
        Self { world, ..Self::whole(self.layers) }
    }

    /// This rank's even share, unless that is too thin.
    pub fn divide(
        layers: usize,
        periodic: bool,
        communicator: &'static dyn Communicator,
    ) -> Option<Self> {
        let (rank, ranks) = (communicator.rank(), communicator.ranks());
        if ranks == 1 {
            return Some(Self::whole(layers));
        }
        let [first, end] = [rank, rank + 1].map(|rank| rank * layers / ranks);
        let ghosts =
            [rank > 0, rank + 1 < ranks].map(|cut| if cut || periodic { GHOSTS } else { 0 });
        (layers >= GHOSTS * ranks).then_some(Self {
            communicator,
            world: communicator,
            layers,
            periodic,
            first,
            count: end - first,
            ghosts,
        })
    }

    /// Some of the layers, unless that leaves any rank too few. `kept_below` counts those below a layer.
    pub fn thinned(&self, kept_below: impl Fn(usize) -> usize) -> Option<Self> {
        let [first, end, layers] =
            [self.first, self.first + self.count, self.layers].map(kept_below);
        let enough = !self.is_divided() || -self.largest(-((end - first) as f64)) >= GHOSTS as f64;
        enough.then_some(Self { layers, first, count: end - first, ..*self })
    }

    /// The same with a layer added at the upper end, which the last rank owns.
    pub fn with_one_more_layer(self) -> Self {
        Self {
            layers: self.layers + 1,
            count: self.count + usize::from(self.ghosts[1] == 0),
            ..self
        }
    }

    /// All the processes of the run.
    pub fn world(&self) -> &'static dyn Communicator {
        self.world
    }

    /// Those that divide the layers, which is this one alone if each has them all.
    pub fn communicator(&self) -> &'static dyn Communicator {
        self.communicator
    }

    /// Whether other ranks hold other layers.
    #[inline]
    pub fn is_divided(&self) -> bool {
        self.count < self.layers
    }

    /// Whether the divided axis wraps round.
    pub fn is_periodic(&self) -> bool {
        self.periodic
    }

    /// The number of layers on all ranks together.
    #[inline]
    pub fn layers(&self) -> usize {
        self.layers
    }

    /// The number of layers that this rank holds, ghosts included.
    #[inline]
    pub fn held(&self) -> usize {
        self.ghosts[0] + self.count + self.ghosts[1]
    }

    /// Whether the lower and the upper end of what it holds are cuts.
    pub fn cuts(&self) -> [bool; 2] {
        self.ghosts.map(|ghosts| ghosts > 0)
    }

    /// The part that it owns of a field with `per_layer` entries in each layer.
    #[inline]
    pub fn owned(&self, per_layer: usize) -> Range<usize> {
        self.ghosts[0] * per_layer..(self.ghosts[0] + self.count) * per_layer
    }

    /// The number among all layers of the first that it holds. It may be negative.
    #[inline]
    pub fn offset(&self) -> isize {
        self.first as isize - self.ghosts[0] as isize
    }

    /// The number among all layers of one that it holds.
    #[inline]
    pub fn global(&self, layer: usize) -> usize {
        (layer as isize + self.offset()).rem_euclid(self.layers as isize) as usize
    }

    /// The ranks below and above.
    pub fn neighbours(&self) -> [Option<usize>; 2] {
        let (rank, ranks) = (self.communicator.rank(), self.communicator.ranks());
        [
            (self.ghosts[0] > 0).then(|| (rank + ranks - 1) % ranks),
            (self.ghosts[1] > 0).then(|| (rank + 1) % ranks),
        ]
    }

    /// Fills the ghost layers of a field that has whole layers and nothing else.
    #[inline]
    pub fn exchange(&self, field: &mut [f64]) {
        if self.is_divided() {
            self.exchange_layers(field, field.len() / self.held());
        }
    }

    /// Fills the ghost layers of a field that starts with layers of `per_layer` values.
    pub fn exchange_layers(&self, field: &mut [f64], per_layer: usize) {
        if !self.is_divided() || per_layer == 0 {
            return;
        }
        let (owned, size, [below, above]) =
            (self.owned(per_layer), GHOSTS * per_layer, self.neighbours());
        let (lower, rest) = field.split_at_mut(owned.start);
        let (own, upper) = rest.split_at_mut(owned.len());
        self.communicator.shift(
            above.map(|rank| (rank, &own[own.len() - size..])),
            below.map(|rank| (rank, lower)),
        );
        self.communicator.shift(
            below.map(|rank| (rank, &own[..size])),
            above.map(|rank| (rank, &mut upper[..size])),
        );
    }

    /// The sums over all ranks.
    #[inline]
    pub fn totals<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.communicator.sum(&mut values);
        values
    }

    /// The sum over all ranks.
    #[inline]
    pub fn total(&self, value: f64) -> f64 {
        self.totals([value])[0]
    }

    /// The largest values on any rank.
    #[inline]
    pub fn maxima<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.communicator.max(&mut values);
        values
    }

    /// The largest value on any rank.
    #[inline]
    pub fn largest(&self, value: f64) -> f64 {
        self.maxima([value])[0]
    }

    /// The whole of a field on rank 0, and nothing on the others.
    pub fn collect(&self, field: Vec<f64>) -> Vec<f64> {
        if !self.is_divided() {
            return field;
        }
        let (per_layer, ranks) = (field.len() / self.held(), self.communicator.ranks());
        let own = &field[self.owned(per_layer)];
        if self.communicator.rank() > 0 {
            self.communicator.shift(Some((0, own)), None);
            return Vec::new();
        }
        let mut whole = own.to_vec();
        for rank in 1..ranks {
            let start = whole.len();
            whole.resize((rank + 1) * self.layers / ranks * per_layer, 0.0);
            self.communicator.shift(None, Some((rank, &mut whole[start..])));
        }
        whole
    }

    /// Writes the whole of a small field on every rank.
    pub fn replicate(&self, field: &[f64], whole: &mut [f64]) {
        let per_layer = field.len() / self.held();
        whole.fill(0.0);
        whole[self.first * per_layer..][..self.count * per_layer]
            .copy_from_slice(&field[self.owned(per_layer)]);
        self.communicator.sum(whole);
    }
}

impl PartialEq for Partition {
    fn eq(&self, other: &Self) -> bool {
        (self.layers, self.first, self.count, self.ghosts)
            == (other.layers, other.first, other.count, other.ghosts)
    }
}

impl fmt::Debug for Partition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "layers {:?} of {}", self.first..self.first + self.count, self.layers)
    }
}
