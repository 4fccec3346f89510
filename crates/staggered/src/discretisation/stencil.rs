//! The derivative along one axis, on cells of any width, straight or curved.
//!
//! Along a radius with volume rᵍ dr a moment's terms in 1/r depend on its azimuthal order k, or in a sphere on its
//! degree. Even orders live at centres and odd ones on faces. Coupling k joins the orders k and k + 1:
//!
//! ```text
//! from k to k + 1:  ∂ᵣ − k/r          from k + 1 to k:  ∂ᵣ + (k + g)/r
//!
//! B f = (A₊ + β S₊) f₊ − (A₋ − β S₋) f₋,    β = k if k is even, and −(k + g) if it is odd
//! at centres: V⁻¹ B                         on faces: −W⁻¹ Bᵀ
//! ```
//!
//! V is a cell's volume, A = rᵍ a face's area, W that times the gap between its centres, and S∓ the cell's
//! integrals of rᵍ⁻¹ times the linear function that is 1 on its lower or upper face. The operator is skew, so nothing
//! can grow. A straight axis has one coupling, with g = 0 and S∓ = 0. Lengths here are in mean widths.

use radpn_mesh::{Mesh, Metric};

/// Couplings below this are never weakened, since their moments do not vanish fast enough at r = 0.
const EXACT_COUPLINGS: usize = 2;
/// High ranks may oscillate this many times faster than they could on a straight axis.
const HEADROOM: f64 = 1.2;

/// A derivative at each point of an axis: `slope` (u₊ − u₋) + `skew` u₋. Beyond a wall u has no weight.
pub(crate) struct Stencil {
    pub(crate) slope: Vec<f64>,
    pub(crate) skew: Vec<f64>,
}

impl Stencil {
    fn new(weights: impl Iterator<Item = [f64; 2]>) -> Self {
        let (slope, skew) = weights.map(|[lower, upper]| (upper, upper - lower)).unzip();
        Self { slope, skew }
    }

    /// The weights of u₊ and of u₋.
    #[inline]
    pub(crate) fn weights(&self, point: usize) -> [f64; 2] {
        [self.slope[point], self.skew[point] - self.slope[point]]
    }
}

/// For each cell: the entries of B for its lower and its upper face, with the sign of the first dropped.
type Entries = Vec<[f64; 2]>;

/// Sums of |B|/√(VW), which bound how fast moments can oscillate: at centres, and on faces.
type RowSums = [Vec<f64>; 2];

/// The sizes of a whole axis.
pub(super) struct Sizes {
    /// V and W.
    pub(super) volumes: [Vec<f64>; 2],
    pub(super) gaps: Vec<f64>,
    widths: Vec<f64>,
    areas: Vec<f64>,
    /// S₋ and S₊.
    shares: Entries,
    power: u8,
    periodic: bool,
}

impl Sizes {
    pub(super) fn new(mesh: &Mesh, axis: usize, periodic: bool) -> Self {
        let (metric, power) = (Metric::from(mesh), mesh.geometry().power(axis));
        let (measures, cells) = (metric.axis(axis), mesh.grid().cells(axis));
        let per_area = measures.areas[cells] / mesh.edge(axis, cells).powi(power.into());
        let shares = |(cell, &width): (usize, &f64)| match power {
            0 => [0.0; 2],
            1 => [0.5 * width * per_area; 2],
            _ => [6.0, 3.0]
                .map(|part| width * (0.5 * mesh.edge(axis, cell) + width / part) * per_area),
        };
        let widths: Vec<_> =
            measures.widths.iter().map(|w| w / mesh.grid().spacing(axis)).collect();
        let beyond = if periodic { [widths[cells - 1], widths[0]] } else { [0.0; 2] };
        let below = [beyond[0]].into_iter().chain(widths.iter().copied());
        let gaps: Vec<_> =
            below.zip(widths.iter().chain(&beyond[1..])).map(|(a, b)| 0.5 * (a + b)).collect();
        let on_faces = gaps.iter().zip(&measures.areas).map(|(gap, area)| gap * area).collect();
        Self {
            volumes: [measures.volumes.clone(), on_faces],
            shares: measures.widths.iter().enumerate().map(shares).collect(),
            areas: measures.areas.clone(),
            gaps,
            widths,
            power,
            periodic,
        }
    }

    /// The same cells, as if the axis were straight.
    fn straightened(&self) -> Self {
        Self {
            volumes: [self.widths.clone(), self.gaps.clone()],
            gaps: self.gaps.clone(),
            widths: self.widths.clone(),
            areas: vec![1.0; self.areas.len()],
            shares: vec![[0.0; 2]; self.widths.len()],
            power: 0,
            periodic: self.periodic,
        }
    }

    /// The cells below and above a face.
    fn beside(&self, face: usize) -> [Option<usize>; 2] {
        let (cells, wraps) = (self.widths.len(), self.periodic);
        [
            face.checked_sub(1).or(wraps.then_some(cells - 1)),
            (face < cells || wraps).then_some(face % cells),
        ]
    }

    fn entries(&self, coupling: usize) -> Entries {
        let k = coupling as f64;
        let beta = if coupling.is_multiple_of(2) { k } else { -(k + f64::from(self.power)) };
        let of_cell = |(areas, [lower, upper]): (&[f64], &[f64; 2])| {
            // Odd ranks are zero at r = 0.
            [if areas[0] > 0.0 { areas[0] - beta * lower } else { 0.0 }, areas[1] + beta * upper]
        };
        self.areas.windows(2).zip(&self.shares).map(of_cell).collect()
    }

    /// A face on a wall counts as a whole cell with a neighbour on each side.
    fn row_sums(&self, entries: &Entries) -> RowSums {
        let copies = |face: usize| if self.beside(face).contains(&None) { 2.0 } else { 1.0 };
        let part = |cell: usize, end: usize| {
            let volumes = self.volumes[0][cell] * self.volumes[1][cell + end] * copies(cell + end);
            if volumes > 0.0 { entries[cell][end].abs() / volumes.sqrt() } else { 0.0 }
        };
        let on_face = |face: usize| {
            let [below, above] = self.beside(face);
            copies(face)
                * (below.map_or(0.0, |cell| part(cell, 1))
                    + above.map_or(0.0, |cell| part(cell, 0)))
        };
        [
            (0..entries.len()).map(|cell| part(cell, 0) + part(cell, 1)).collect(),
            (0..=entries.len()).map(on_face).collect(),
        ]
    }

    /// For each cell: the largest row sum of some couplings at its centre and on its faces.
    fn largest_sums(&self, couplings: std::ops::Range<usize>) -> Vec<f64> {
        let mut largest = vec![0.0_f64; self.widths.len()];
        for [centres, faces] in couplings.map(|coupling| self.row_sums(&self.entries(coupling))) {
            for (cell, most) in largest.iter_mut().enumerate() {
                *most = most.max(centres[cell]).max(faces[cell]).max(faces[cell + 1]);
            }
        }
        largest
    }

    /// This axis's part of ρ in each cell. It is 2 where cells are equal and straight.
    pub(super) fn rates(&self, couplings: usize) -> Vec<f64> {
        let exact = self.largest_sums(0..couplings.min(EXACT_COUPLINGS));
        let (high, straight) =
            (self.largest_sums(0..couplings), self.straightened().largest_sums(0..1));
        (0..exact.len())
            .map(|cell| exact[cell].max(high[cell].min(HEADROOM * straight[cell])))
            .collect()
    }

    /// Within about k/2 cells of r = 0 the terms k/r would exceed `rates`, and shorten the step. Moments of
    /// order k vanish there as rᵏ, so their coupling is weakened to fit. All the entries of a point of the
    /// higher order share a factor, which keeps the cancellation in ∂ᵣ − k/r.
    fn weaken(&self, coupling: usize, rates: &[f64], entries: &mut Entries) {
        let [centres, faces] = self.row_sums(entries);
        let of_centre = |cell: usize| (rates[cell] / centres[cell]).min(1.0);
        let around = |face: usize| self.beside(face).into_iter().flatten();
        let of_face =
            |face: usize| around(face).map(|cell| rates[cell] / faces[face]).fold(1.0, f64::min);
        for (cell, pair) in entries.iter_mut().enumerate() {
            for (face, entry) in (cell..).zip(pair) {
                *entry *= if coupling.is_multiple_of(2) {
                    around(face).map(of_centre).fold(of_face(face), f64::min)
                } else {
                    of_centre(cell).min(of_face(cell)).min(of_face(cell + 1))
                };
            }
        }
    }

    /// The derivatives of one coupling, at centres and on faces.
    pub(super) fn stencils(&self, coupling: usize, rates: &[f64]) -> [Stencil; 2] {
        let mut entries = self.entries(coupling);
        if coupling >= EXACT_COUPLINGS {
            self.weaken(coupling, rates, &mut entries);
        }
        let over = |pair: [f64; 2], volume: f64| {
            pair.map(|entry| if volume > 0.0 { entry / volume } else { 0.0 })
        };
        let on_face = |(face, &volume): (usize, &f64)| {
            let [below, above] = self.beside(face);
            over(
                [
                    below.map_or(0.0, |cell| entries[cell][1]),
                    above.map_or(0.0, |cell| entries[cell][0]),
                ],
                volume,
            )
        };
        [
            Stencil::new(
                entries.iter().zip(&self.volumes[0]).map(|(&pair, &volume)| over(pair, volume)),
            ),
            Stencil::new(self.volumes[1].iter().enumerate().map(on_face)),
        ]
    }
}
